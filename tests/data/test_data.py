import gzip
import hashlib
import http.server
import socket
import ssl
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest

from fogkit import FogkitError, Recording
from fogkit.data import (
    daphnet,
    download,
    find_data,
    read_daphnet,
    read_tdcsfog,
    read_turning,
    source,
    synthetic_cohort,
)
from fogkit.data.synthetic import FREEZES, _patient, _script
from fogkit.evaluation import count, cross_validate, estimate, patient_folds
from fogkit.methods import Bachlin, GaitAssist, Mazilu


def daphnet_text(annotations, skip=()):
    rows = [
        f"{int((i + 1) * 15.625)} {i} 1000 -5 1 2 3 4 5 6 {a}\n" for i, a in enumerate(annotations) if i not in skip
    ]
    return "".join(rows).encode()


def test_daphnet_is_split_at_annotation_0_and_at_jumps(tmp_path):
    (tmp_path / "S03R01.txt").write_bytes(daphnet_text([0, 0, 1, 2, 2, 0, 1, 1, 1, 1, 1], skip=[8]))
    parts = read_daphnet(tmp_path)
    assert [(r.start_s * 64, len(r), r.subject) for r in parts] == [(2, 3, "03"), (6, 2, "03"), (9, 2, "03")]
    assert parts[0].select("ankle").acc_g[0].tolist() == [0.002, 1, -0.005]
    assert parts[0].select("trunk").acc_g[0].tolist() == [0.004, 0.005, 0.006]
    assert (parts[0].episodes_s * 64).tolist() == [[3, 5]]


@pytest.mark.parametrize("archive_name", ["daphnet.zip", "dataset_fog_release.zip"])
def test_daphnet_reads_alike_from_zip_deep_folder_gzip_and_crlf(tmp_path, archive_name):
    text = daphnet_text([1, 2, 1])
    for folder, name, content in [
        ("deep/release/dataset", "S01R01.txt", text),
        ("gz", "S01R01.txt.gz", gzip.compress(text)),
        ("crlf", "S01R01.txt", text.replace(b"\n", b"\r\n")),
    ]:
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / name).write_bytes(content)
    (tmp_path / "zip").mkdir()
    with zipfile.ZipFile(tmp_path / "zip" / archive_name, "w") as archive:
        archive.writestr("dataset_fog_release/dataset/S01R01.txt", text)
        archive.writestr("__MACOSX/dataset/._S01R01.txt", b"\0")
    places = ("deep", "gz", "crlf", "zip", f"zip/{archive_name}")
    assert len({read_daphnet(tmp_path / place)[0].digest for place in places}) == 1


@pytest.mark.parametrize("content", [b"", b"1 2 3\n", daphnet_text([1, 1])[:-6], daphnet_text([7]), b"\xff\xfe\0"])
def test_a_damaged_daphnet_file_is_named(tmp_path, content):
    (tmp_path / "S01R01.txt").write_bytes(content)
    with pytest.raises(FogkitError, match="S01R01 is damaged"):
        read_daphnet(tmp_path)


def test_real_daphnet_has_the_originals_episodes(real):
    reference = pd.read_csv(real("../reference/daphnet_recordings.csv"))
    assert {r.recording: (r.episodes, r.git_blob_sha1) for r in reference.itertuples()} == daphnet.ORIGINALS
    recordings, inventory = read_daphnet(real("daphnet")), daphnet.daphnet_inventory(real("daphnet"))
    assert inventory.set_index("recording").state["S02R01"] == "intact"
    for row in inventory.query("state != 'absent'").itertuples():
        assert sum(len(r.episodes_s) for r in recordings if r.name == row.recording) == row.original_episodes


@pytest.mark.parametrize("ending", ["", ".gz"])
def test_trial_sets_in_their_official_layouts(tmp_path, ending):
    (tmp_path / "train/tdcsfog").mkdir(parents=True)
    (tmp_path / "tdcsfog_metadata.csv").write_text("Id,Subject,Visit\n0012345678,1e5000,1\n")
    trial = {"Time": [0, 1, 2, 5], "AccV": -9.80665, "AccML": 0.980665, "AccAP": 0, "StartHesitation": [0, 1, 0, 0]}
    pd.DataFrame(trial | {"Turn": [0, 0, 1, 0], "Walking": 0}).to_csv(
        tmp_path / f"train/tdcsfog/0012345678.csv{ending}"
    )
    first, second = read_tdcsfog(tmp_path)
    assert (first.subject, first.labels.tolist(), second.start_s) == ("1e5000", [False, True, True], 5 / 128)
    assert first.acc_g[0] == pytest.approx([0, 1, 0.1])

    (tmp_path / "IMU").mkdir()
    trial = pd.DataFrame({"Frame #": [1, 2, 3], "ACC ML [g]": 0.1, "ACC AP [g]": [0.2, None, 0.2], "ACC SI [g]": 1})
    trial.to_csv(tmp_path / f"IMU/SUB01_standing.txt{ending}", sep="\t")
    trial.assign(**{"Freezing event [flag]": 1}).to_csv(tmp_path / f"IMU/SUB01_1.txt{ending}", sep="\t")
    assert [(r.subject, r.acc_g.tolist(), r.labels.all()) for r in read_turning(tmp_path)] == 2 * [
        ("SUB01", [[0.2, 1, 0.1]], True)
    ]
    assert not read_turning(tmp_path, standing=True)[0].labels.any()


def test_real_trial_sets_are_upright(real):
    for recordings in (read_tdcsfog(real("tdcsfog"), patients=3), read_turning(real("turning"), patients=3)):
        assert len({r.subject for r in recordings}) == 3
        assert all(0.8 < np.median(r.acc_g[:, 1]) < 1.2 for r in recordings)


@pytest.mark.parametrize(
    "arguments",
    [
        {"acc_g": np.zeros((4, 2))},
        {"acc_g": np.full((4, 3), np.nan)},
        {"rate_hz": 0},
        {"labels": [0, 1]},
        {"labels": [1, 1, 2, 2]},
    ],
)
def test_a_recording_refuses_what_would_mislead_later(arguments):
    with pytest.raises(FogkitError):
        Recording(**{"acc_g": np.zeros((4, 3)), "rate_hz": 64} | arguments)


def test_the_synthetic_cohort_is_seeded_and_shaped_like_daphnet(cohort):
    _patient.cache_clear()
    assert [r.digest for r in cohort] == [r.digest for r in synthetic_cohort()]
    assert cohort[0].digest != synthetic_cohort(seed=1)[0].digest
    assert [r.subject for r in cohort if not r.labels.any()] == ["04", "10"]
    assert {r.acc_g.shape[1] for r in cohort} == {9}
    assert {bout.activity for bout in _script(np.random.default_rng(0), 3000, True)} > {*FREEZES, "turning", "standing"}


@pytest.mark.parametrize("detector", [Bachlin(), GaitAssist(), Mazilu(hop_s=0.5)], ids=repr)
def test_the_synthetic_cohort_is_learnable_but_hard(cohort, detector):
    assert 0.6 < estimate(count(cross_validate(detector, patient_folds(cohort, 3))), "auroc", "mean").value < 0.97


@pytest.fixture
def server(monkeypatch):
    """Serves b"content" on loopback: whole at /ok, cut short at /half."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(404 if self.path == "/gone" else 200)
            self.send_header("Content-Length", str(len(self.server.content) + 9 * (self.path == "/half")))
            self.end_headers()
            self.wfile.write(self.server.content)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("FOGKIT_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.content, httpd.url = b"content", f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield httpd
        httpd.shutdown()


SHA256 = hashlib.sha256(b"content").hexdigest()


def test_a_download_arrives_with_a_progress_bar(server, tmp_path, capsys):
    assert download.fetch(f"{server.url}/ok", tmp_path / "a", SHA256).read_bytes() == b"content"
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(("path", "sha256"), [("ok", "0"), ("half", SHA256), ("gone", SHA256)])
def test_a_failed_download_leaves_nothing_and_says_what_to_do(server, tmp_path, path, sha256):
    with pytest.raises(FogkitError, match="by hand and save it as"):
        download.fetch(f"{server.url}/{path}", tmp_path / "a", sha256)
    assert not list(tmp_path.iterdir())


def test_a_refused_connection_is_explained(server, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(FogkitError, match="no connection"):
            download.fetch(f"http://127.0.0.1:{closed.getsockname()[1]}/", tmp_path / "a", SHA256)


def test_a_refused_certificate_is_named_however_long_the_wrappers_are(server, tmp_path, monkeypatch):
    def refuse(*_, **__):
        cause = ssl.SSLCertVerificationError()
        cause.verify_message = "self-signed certificate"
        raise OSError("Max retries exceeded " * 30) from cause

    monkeypatch.setattr("requests.Session.get", refuse)
    with pytest.raises(FogkitError, match=r"self-signed certificate.*REQUESTS_CA_BUNDLE"):
        download.fetch(f"{server.url}/ok", tmp_path / "a", SHA256)


def test_a_repacked_daphnet_zip_is_recognised_by_content(server, tmp_path, monkeypatch):
    text = daphnet_text([1, 2])
    with zipfile.ZipFile(tmp_path / "new.zip", "w") as archive:
        archive.writestr("x/S01R01.txt", text)
    server.content = (tmp_path / "new.zip").read_bytes()
    with pytest.raises(FogkitError, match="checksum"):
        daphnet.download_daphnet(tmp_path / "data", f"{server.url}/ok")
    monkeypatch.setattr(
        daphnet, "ORIGINALS", {"S01R01": (1, hashlib.sha1(b"blob %d\0%s" % (len(text), text)).hexdigest())}
    )
    assert len(read_daphnet(daphnet.download_daphnet(tmp_path / "data", f"{server.url}/ok").parent)) == 1


def test_data_is_found_in_the_documented_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(source, "download_folder", lambda: tmp_path / "downloads")
    assert find_data().synthetic and "FOGKIT_OFFLINE" in find_data().reason
    for name in ("data", "variable", "flag"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "S01R01.txt").write_bytes(daphnet_text([1]))
    assert find_data().root.name == "data"
    monkeypatch.setenv("FOGKIT_DATA", "variable")
    assert (find_data().root.name, find_data("flag").root.name) == ("variable", "flag")
    with pytest.raises(FogkitError, match="does not exist"):
        find_data("nowhere")
