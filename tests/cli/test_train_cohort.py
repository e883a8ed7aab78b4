"""`fogkit train --cohort`, and labels as intervals in `train` and `detect`."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from test_detect import run, write  # noqa: F401 (a fixture)

from fogkit import FogkitError, load_model, read_recordings
from fogkit.evaluation import cross_validate, patient_folds
from fogkit.evaluation.splits import PATIENT_GROUPS
from fogkit.laboratory.training import divide, held_out
from fogkit.methods import GaitAssist

# ruff: noqa: F811


def write_intervals(path, recording, offset_s=0.0):
    pd.DataFrame(recording.episodes_s - offset_s, columns=["start_s", "end_s"]).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def folder(cohort, tmp_path_factory):
    """Four patients' files, all of one name. The last patient never freezes."""
    root = tmp_path_factory.mktemp("cohort")
    for number, recording in enumerate(cohort[:4]):
        write(root / str(number) / "walk.csv", recording, labels=False)
        write_intervals(root / str(number) / "video.csv", recording)
    return root


def table(folder, patients, sensors=("", "", "", "")):
    """A cohort file in which the files with these numbers belong to these patients."""
    rows = [f"{number}/walk.csv,{name},{number}/video.csv,{sensors[number]}" for number, name in patients.items()]
    path = folder / "cohort.csv"
    path.write_text("\n".join(["file,patient,intervals,sensor", *rows]))
    return path


def test_whole_patients_are_left_out_and_those_who_freeze_spread_evenly(cohort):
    kinds = [cohort[0] if number % PATIENT_GROUPS == 0 else cohort[3] for number in range(23)]
    recordings = [replace(kind, subject=f"p{number}") for number, kind in enumerate(kinds) for _ in range(2)]
    division = divide(recordings)
    assert (division.parts, len(division.folds)) == ("patients", PATIENT_GROUPS)
    assert sorted(id(each) for _, test in division.folds for each in test) == sorted(map(id, recordings))
    for train, test in division.folds:
        assert not {each.subject for each in train} & {each.subject for each in test}
        assert len({each.subject for each in test if len(each.episodes_s)}) <= 1


def test_the_estimate_is_that_of_cross_validation_by_patient(cohort):
    expected = dict(cross_validate(GaitAssist(), patient_folds(cohort[:4])))
    found = dict(held_out(GaitAssist(), divide(cohort[:4])))
    assert found.keys() == expected.keys()
    assert all(found[recording].equals(expected[recording]) for recording in found)


@pytest.mark.parametrize(
    ("patients", "said"),
    [
        ({0: "Ann", 1: "Ann", 2: "Bo", 3: "Cy"}, ["3 of 3 patients", "for new patients", "Only 2 of them"]),
        ({0: "Ann", 1: "Ann"}, ["has one patient", "5 blocks of time", "this patient only"]),
        ({0: "Ann", 3: "Cy"}, ["Only one of the 2 patients freezes", "blocks of time", "these patients only"]),
    ],
)
def test_a_cohorts_estimate_says_whom_it_speaks_for(run, folder, tmp_path, patients, said):
    model = tmp_path / "model.json"
    done = run("train", "--cohort", table(folder, patients), "--out", model, "--method", "gaitassist")
    assert done.exit_code == 0 and all(words in done.stdout for words in said), done.stdout
    assert "patient(s)" in load_model(model).about_ and "Ann" not in model.read_text()


def test_adapting_to_a_cohort_takes_the_rows_of_one_sensor(run, folder, tmp_path):
    mixed = table(folder, {0: "Ann", 1: "Bo", 2: "Cy"}, ["ankle", "ankle", "trunk"])
    words = ("train", "--cohort", mixed, "--out", tmp_path / "model.json", "--adapt", "--hindsight")
    for more in ([], ["--sensor", "thigh"]):
        with pytest.raises(FogkitError, match="has ankle, trunk"):
            run(*words, *more)
    said = run(*words, "--sensor", "ankle").stdout
    assert "2 of 2 patients" in said and "Before" in said and "Adapting helped." not in said
    model = load_model(tmp_path / "model.json")
    assert (model.sensor, model.hindsight) == ("ankle", True)


@pytest.mark.parametrize(("names", "minutes"), [(["p1_ankle", "p1_thigh"], "1.5"), (["first", "second"], "4.8")])
def test_sensor_chooses_among_named_placements_and_else_states_it(run, cohort, tmp_path, names, minutes):
    for name, recording in zip(names, [cohort[0], cohort[1].between(0, 90)], strict=True):
        write(tmp_path / f"{name}.csv", recording)
    listed = tmp_path / "cohort.csv"
    listed.write_text("file,patient\n" + "".join(f"{name}.csv,Ann\n" for name in names))
    run("train", "--cohort", listed, "--out", tmp_path / "model.json", "--sensor", "thigh", "--method", "bachlin")
    model = load_model(tmp_path / "model.json")
    assert model.sensor == "thigh" and f"on {minutes} min" in model.about_


def test_training_never_writes_over_what_it_reads_and_refuses_a_muddle(run, folder, tmp_path):
    listed = table(folder, {0: "Ann"})
    walk = folder / "0/walk.csv"
    video = folder / "0/video.csv"
    model = tmp_path / "model.json"
    for words, message in [
        (["--cohort", listed, "--out", listed], "one of the inputs"),
        (["--cohort", listed, "--out", walk], "one of the inputs"),
        (["--cohort", listed, "--out", video], "one of the inputs"),
        ([walk, "--intervals", video, "--out", video], "one of the inputs"),
        (["--out", model], "nothing to train on"),
        ([walk, "--cohort", listed, "--out", model], "Both files and --cohort"),
        (["--cohort", listed, "--intervals", video, "--out", model], "whole cohort"),
    ]:
        with pytest.raises(FogkitError, match=message):
            run("train", *words, "--overwrite")
    assert not model.exists()


def test_files_of_one_name_in_different_folders_are_different_files(run, cohort, tmp_path):
    files = [write(tmp_path / str(number) / "walk.csv", cohort[number]) for number in range(3)]
    assert "3 of 3 groups of files" in run("train", *files, "--out", tmp_path / "model.json", "--adapt").stdout


def test_intervals_score_and_train_as_the_same_labels_in_a_column_do(run, cohort, folder, tmp_path):
    video = write_intervals(tmp_path / "video.csv", cohort[0], offset_s=-5)
    ways = {
        "column": [write(tmp_path / "walk.csv", cohort[0])],
        "intervals": [folder / "0/walk.csv", "--intervals", video, "--interval-offset", -5],
    }
    results = []
    for name, words in ways.items():
        run("detect", *words, "--method", "bachlin", "--out", tmp_path / name)
        said = run("train", *words, "--method", "gaitassist", "--out", tmp_path / name / "model.json").stdout
        results.append([said, *((tmp_path / name / file).read_text() for file in ("summary.csv", "model.json"))])
    assert results[0] == results[1] and "sensitivity" in results[0][1]


def test_the_elan_file_holds_the_printed_episodes_on_the_videos_clock(run, folder, tmp_path):
    walk = folder / "0/walk.csv"
    words = ("detect", walk, "--method", "bachlin", "--out", tmp_path, "--interval-offset", -5)
    printed_s = pd.read_csv(io.StringIO(run(*words).stdout))[["start_s", "end_s"]].to_numpy()
    elan = tmp_path / "walk.detected.eaf"
    assert f'TIME_VALUE="{round(1000 * (printed_s[0, 0] + 5))}"' in elan.read_text()
    (recording,) = read_recordings(walk, intervals=elan, interval_offset=-5)
    assert np.allclose(recording.episodes_s, printed_s, atol=1 / recording.rate_hz)
    with pytest.raises(FogkitError, match="one of the inputs"):
        run(*words, "--intervals", elan, "--overwrite")


def test_rows_of_intervals_are_chosen_on_the_command_line(run, folder, tmp_path, caplog):
    walk = folder / "0/walk.csv"
    video = tmp_path / "video.csv"
    video.write_text("patient,visit,start,end\nAnna,1,10,20\nAnna,2,10,15\nAnna,2,30,40\n")
    for command in ("detect", "train"):
        words = (command, walk, "--method", "gaitassist" if command == "train" else "bachlin", "--intervals", video)
        caplog.clear()
        run(*words, "--interval-rows", "visit=2", "--out", tmp_path / f"{command}.json")
        assert "2 freeze(s) from video.csv, rows visit=2" in caplog.text
    with pytest.raises(FogkitError, match="which of the files"):
        run("detect", walk, folder / "1/walk.csv", "--intervals", video, "--interval-rows", "visit=2")
