"""What `--again` and `--like` take from a run, and what an index page says of one."""

import json
import logging
import shutil
from pathlib import Path

import pytest
from own_notebook import record_in, write_own

from fogkit import FogkitError
from fogkit.data import find_data
from fogkit.places import REFERENCE
from fogkit.reporting.pages.repeating import methods_of
from fogkit.reporting.runs.against import compare
from fogkit.reporting.runs.folder import read_run
from fogkit.reporting.runs.request import Order, checked
from fogkit.reporting.runs.run_data import listing_of, unlike
from fogkit.reporting.runs.stored import StoredRun

STORED = Path(__file__).parents[1] / "stored"
PEPA = "01_threshold_cadence"


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("fogkit"), "propagate", True)
    return caplog


def edited(name, folder, change):
    run = record_in(STORED / name)
    change(run)
    folder.mkdir(exist_ok=True)
    (folder / "run.json").write_text(json.dumps(run))
    return folder


def with_other_parameters(run):
    run["seed"] = 7
    for record in run["studies"].values():
        if "window_s" in record["parameters"]:
            record["parameters"] |= {"window_s": 3.0, "patients": [2, 3]}


@pytest.mark.parametrize("name", [folder.name for folder in sorted(STORED.glob("run-v*"))])
def test_every_format_gives_its_studies_parameters_profile_and_seed(name, tmp_path):
    folder = edited(name, tmp_path, with_other_parameters)
    run = record_in(folder)
    notebooks, plan, settings = checked(Order([], {}, {}, again=folder))
    assert [notebook.study for notebook in notebooks] == list(run["studies"])
    assert (settings["profile"], settings["seed"], settings["like"]) == (run["profile"], 7, str(folder))
    for notebook in notebooks:
        values = {name: each.default for name, each in notebook.parameters.items()} | plan[notebook.study] | settings
        recorded = run["studies"][notebook.study]["parameters"] | {"seed": 7}
        assert {name: values[name] for name in recorded} == recorded


def test_what_is_given_beside_again_takes_the_place_of_what_the_run_had(tmp_path):
    folder = edited("run-v3", tmp_path, with_other_parameters)
    _, plan, settings = checked(Order(["01"], {"window_s": "5"}, {"profile": "quick"}, again=folder))
    assert plan == {PEPA: {"window_s": 5, "patients": [2, 3]}} and settings["profile"] == "quick"
    with pytest.raises(FogkitError, match="has no study 02_ml_classifiers"):
        checked(Order(["02"], {}, {}, again=folder))


def test_a_users_notebook_is_repeated_only_if_it_is_named(tmp_path, warnings):
    def add_a_notebook(run):
        run["studies"]["mine"] = {"users": True, "file": "mine.ipynb", "code": "other", "files": [], "parameters": {}}
        run["studies"]["00_data"] |= {"users": True, "file": "00_data.ipynb"}  # a copy under its original's name

    folder = edited("run-v4", tmp_path, add_a_notebook)
    file = write_own(folder)
    assert [each.study for each in checked(Order([], {}, {}, again=folder)).notebooks] == [PEPA]
    assert "only if you name it" in warnings.text
    assert [each.study for each in checked(Order([str(file)], {}, {}, again=folder)).notebooks] == [PEPA, "mine"]
    assert "mine.ipynb has changed since" in warnings.text
    with pytest.raises(FogkitError, match="was a user's copy"):
        checked(Order(["00"], {}, {}, again=folder))


def test_like_warns_of_each_parameter_that_it_does_not_take(tmp_path, warnings):
    folder = edited("run-v4", tmp_path, with_other_parameters)
    checked(Order(["01"], {"window_s": "3", "seed": "7"}, {}, like=folder))
    assert not warnings.text
    checked(Order(["01"], {}, {}, like=folder))
    for words in ("seed was 7, and is now 0", f"window_s in {PEPA} was 3.0, and is now 2.56", "--again"):
        assert words in warnings.text


def test_a_run_without_a_manifest_still_gives_its_recordings(tmp_path):
    rows = "".join(f"{15 * i} 1 2 3 4 5 6 7 8 {i % 7} 1\n" for i in range(300))
    for name in ("S01R01", "S02R01"):  # the stored run had only the second, with other values
        (tmp_path / f"{name}.txt").write_text(rows)
    like = shutil.copytree(STORED / "run-v2", tmp_path / "old", ignore=shutil.ignore_patterns("tables"))
    with listing_of({"like": str(like), "data": str(tmp_path), "jobs": 1}) as (listing, run):
        source = find_data(tmp_path, listing)
    assert {recording.name for recording in source.recordings()} == {"S02R01"}
    missing, other = unlike(source, run["data"], [], 1)
    assert "S01R02" in missing and "tdcsfog" in missing and other.endswith("in other files here: S02R01.")


def test_the_methods_paragraph_credits_just_the_data_that_was_read():
    run = record_in(STORED / "run-v4")
    del run["studies"]["00_data"]
    run["studies"][PEPA]["data_sets"] = ["daphnet", "turning"]
    run["studies"][PEPA]["parameters"] |= {"patients": [2], "window_s": 4.0}
    text = methods_of(run)
    assert "Daphnet (Bächlin et al. 2010; 2 of its 17 recordings) and the turning set (Ribeiro" in text
    assert "tDCS" not in text and "by patients = 2 and window_s = 4." in text
    assert f"version {run['versions']['fogkit']}" in text and "leak-free test, the trial" in text
    assert "readings of Pepa et al. were found only after seeing scores" in text and "inferred" not in text


def test_the_methods_paragraph_owns_up_to_what_was_chosen_with_scores_in_sight():
    text = methods_of(read_run(REFERENCE))
    assert "For Mazilu et al. 2012, fogkit's step between windows was inferred from the published scores" in text
    assert "after seeing scores" in text and "any choice" not in text


def test_a_study_without_claims_is_compared_by_its_saved_values(tmp_path):
    def only_a_figure(checksum):
        record = {"users": True, "code": "c", "error": "", "claims": {}, "parameters": {}, "synthetic": True}
        return lambda run: run.update(studies={"mine": record | {"checksums": {"figures/a.csv": checksum}}})

    first, same, other = (
        StoredRun(edited("run-v4", tmp_path / name, only_a_figure(name[0]))) for name in ("a1", "a2", "b")
    )
    assert compare(first, same)[1:] == (1, 0) and compare(first, other)[1:] == (1, 1)
