"""Data sets are found however they are packed, and never go stale."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from archives import (
    TDCSFOG,
    as_text,
    blob_sha1,
    daphnet_files,
    daphnet_rows,
    foot_files,
    put,
    sisfall_files,
    tdcsfog_files,
    turning_files,
    under,
    zipped,
)

from fogkit import FogkitError, Recording
from fogkit.data import archives, daphnet, find_data, read_everyday, read_tdcsfog, read_turning, source
from fogkit.data.foot import find_foot_data

TRIALS = tdcsfog_files()
TURNS = turning_files()
ZENODO = zipped(under("Competition Dataset/", TRIALS))
FIGSHARE = zipped(TURNS | {"__MACOSX/IMU/._SUB01_1.txt": "\0"})
LAYOUTS = {
    "as downloaded": {"Competition Dataset.zip": ZENODO, "IMU.zip": FIGSHARE},
    "unpacked as it comes": under("Competition Dataset/", TRIALS) | TURNS,
    "Kaggle's, at the top": TRIALS | TURNS,
    "deep and gzipped": under("a/b/c/", TRIALS | TURNS, ".gz"),
    "zips within a zip": {"all.zip": zipped({"x/Competition Dataset.zip": ZENODO, "IMU.zip": FIGSHARE})},
    "named by a download tool": {"content": ZENODO, "33413717": FIGSHARE},
    "zipped and half unpacked": {"a.ZIP": ZENODO, "b.zip": FIGSHARE} | tdcsfog_files(trials=["011322847a"]),
    "with backslashes": {"a.zip": zipped({name.replace("/", "\\"): text for name, text in (TRIALS | TURNS).items()})},
    "in renamed folders": {
        name.replace("train/tdcsfog", "x").replace("IMU", "y"): (TRIALS | TURNS)[name] for name in TRIALS | TURNS
    },
}


@pytest.fixture(autouse=True)
def no_downloads(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "download_folder", lambda: tmp_path / "downloads")
    monkeypatch.setattr("fogkit.data.foot.download_folder", lambda: tmp_path / "downloads")


def digests(recordings):
    return [recording.digest for recording in recordings]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_recordings(tmp_path, layout):
    plain = put(tmp_path / "plain", TRIALS | TURNS)
    found = find_data(put(tmp_path / "data", LAYOUTS[layout] | daphnet_files()))
    assert (found.cohorts, found.notices) == (["daphnet", "tdcsfog", "turning"], [])
    assert {recording.name: recording.subject for recording in found.recordings("tdcsfog")} == TDCSFOG
    assert digests(found.recordings("tdcsfog")) == digests(read_tdcsfog(plain))
    assert digests(found.recordings("turning", standing=True)) == digests(read_turning(plain, standing=True))


def test_walks_and_everyday_sets_are_found_in_zips(tmp_path):
    files = {"code.zip": zipped(foot_files()), "x/SisFall_dataset.zip": zipped(sisfall_files())}
    found = find_data(put(tmp_path / "data", files | daphnet_files()))
    folder = find_foot_data(found)
    assert (folder / "gaitmap/imu_sample.csv").read_text() == "imu_sample.csv"
    assert (folder / "xio/short_walk.csv").read_text() == "loop"
    assert [recording.subject for recording in source.everyday_of(found)] == ["sisfall SA01"]


def test_sisfalls_misnamed_file_does_not_replace_the_right_one(tmp_path):
    files = {
        "SA15/D17_SE15_R01.txt": "1,1,1;\n",
        "SA15/D01_SA15_R01.txt": "1,1,1;\n",
        "SE15/D17_SE15_R01.txt": "2,2,2;\n" * 2,
    }
    assert [(r.subject, len(r)) for r in read_everyday(put(tmp_path, files))] == [
        ("sisfall SA15", 1),
        ("sisfall SE15", 2),
    ]


def test_the_fuller_copy_of_a_set_and_the_intact_copy_of_a_recording_win(tmp_path, monkeypatch):
    original = as_text(daphnet_rows([0, 1, 1, 1, 1]))
    monkeypatch.setattr(daphnet, "ORIGINALS", {"S01R01": (0, blob_sha1(original))})
    cut_down = tdcsfog_files(lambda trial: trial[:9], ["003f117e14"]) | daphnet_files()
    found = find_data(put(tmp_path, cut_down | {"z.zip": ZENODO, "daphnet.zip": zipped({"S01R01.txt": original})}))
    assert [len(recording) for recording in found.recordings() + found.recordings("tdcsfog")] == [4, 400, 400, 400]
    put(tmp_path, {"daphnet.zip": zipped({"S01R01.txt": original[:-2] + b"2\n"})})
    with pytest.raises(FogkitError, match="two different copies of S01R01"):
        found.recordings()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"Competition Dataset.zip": ZENODO[:-200]}, "Competition Dataset.zip: it is no zip, or it is damaged"),
        ({"IMU.zip": ""}, "IMU.zip looks meant for the turning set"),
        ({"IMU.zip": zipped({"readme.txt": "words"})}, "IMU.zip looks meant for the turning set"),
        ({"tdcsfog/notes.txt": ""}, "tdcsfog looks meant for tDCS-FOG"),
        ({"tdcsfog_metadata.csv": TRIALS["tdcsfog_metadata.csv"]}, "looks meant for tDCS-FOG"),
        ({"x/train/tdcsfog/003f117e14.csv": ""}, "lack tdcsfog_metadata.csv"),
        (TRIALS | {"train/tdcsfog/ffffffffff.csv": ""}, "no row for the trial ffffffffff"),
        ({"SisFall_dataset.rar": "Rar!"}, "Unpack it there"),
        ({"everyday/notes.txt": ""}, "fogkit data get everyday"),
        ({"foot/gaitmap/imu_sample.csv": ""}, "gaitmap looks meant for gaitmap's walk"),
        ({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.zip": FIGSHARE})})})}, "unpack the outer one"),
    ],
)
def test_what_looks_meant_for_a_data_set_and_yields_nothing_gets_a_message(tmp_path, caplog, files, message):
    found = find_data(put(tmp_path, files | daphnet_files()))
    assert found.cohorts == ["daphnet"]
    assert message in " ".join(found.notices) and message in caplog.text


def test_links_that_lead_in_a_circle_or_upwards_are_not_followed(tmp_path):
    put(tmp_path, under("beside/", TURNS))
    folder = put(tmp_path / "data", daphnet_files())
    (folder / "circle").symlink_to(folder)
    (folder / "up").symlink_to(tmp_path)
    assert [file.name for file in archives.list_files(folder).files] == ["S01R01.txt"]
    (folder / "linked").symlink_to(tmp_path / "beside")
    assert find_data(folder).cohorts == ["daphnet", "turning"]


def test_a_source_follows_its_folder(tmp_path):
    found = find_data(put(tmp_path, daphnet_files()))
    assert (len(found.recordings()), found.cohorts, list(found.checksums)) == (1, ["daphnet"], ["S01R01"])
    put(tmp_path, {"S02R01.txt": as_text(daphnet_rows([1, 1])), "S01R01.txt": as_text(daphnet_rows([1] * 9))} | TURNS)
    assert [(recording.name, len(recording)) for recording in found.recordings()] == [("S01R01", 9), ("S02R01", 2)]
    assert (found.inventory.state != "absent").sum() == 2 and len(found.recordings("turning")) == 2
    (tmp_path / "IMU/SUB02_1.txt").unlink()
    assert len(found.recordings("turning")) == 1


def read_only_view(array):
    view = array.view()
    view.flags.writeable = False
    return view


@pytest.mark.parametrize("handed", [np.asarray, read_only_view, lambda array: array[::-1]])
@pytest.mark.parametrize("made", [np.array, np.asfortranarray, lambda array: pickle.loads(pickle.dumps(array, 4))])
def test_a_recording_does_not_change_with_the_callers_arrays(made, handed):
    arrays = {name: made(np.ones((2000, 3))) for name in ("acc_g", "gyro_dps")}
    arrays |= {name: made(np.ones(2000, bool)) for name in ("labels", "scored")}
    sensors = ["ankle"]
    recording = Recording(rate_hz=64, sensors=sensors, **{name: handed(array) for name, array in arrays.items()})
    digest = recording.digest
    for array in arrays.values():
        array[:] = 0
    sensors[0] = "trunk"
    assert all(getattr(recording, name).all() for name in arrays) and replace(recording).digest == digest


@pytest.mark.parametrize("again", [lambda same: same, copy.deepcopy, lambda old: pickle.loads(pickle.dumps(old, 4))])
def test_a_recording_cannot_be_written_to_and_its_slices_cost_no_copy(again):
    recording = again(Recording(np.ones((2000, 3)), 64))
    with pytest.raises(ValueError, match="WRITEABLE"):
        recording.acc_g.flags.writeable = True
    assert np.shares_memory(recording.slice(5, 50).acc_g, recording.acc_g)


@pytest.mark.parametrize("packing", ["gzip", "zip", "gzip in a zip"])
def test_a_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch, packing):
    monkeypatch.setattr("fogkit.data.archives.LARGEST_UNPACKED_BYTES", 10**6)
    text = b"15 0 0 0 0 0 0 0 0 0 1\n" * 50_000
    files = {"S01R01.txt": text} if packing == "zip" else {"S01R01.txt.gz": text}
    put(tmp_path, files if packing == "gzip" else {"a.zip": zipped(files)})
    with pytest.raises(FogkitError, match=r"^Cannot read \S*S01R01\S* it unpacks to over 1 MB"):
        find_data(tmp_path).recordings()
