"""A user's notebook, a user's paper, and a student's version of a method."""

import json
import os
import shutil
from contextlib import suppress
from importlib import import_module

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sklearn.linear_model import LogisticRegression
from worked_example import write_example

from fogkit import FogkitError
from fogkit.evaluation import count, cross_validate, detect, estimate, patient_folds
from fogkit.methods import Bachlin, FromFunctions, GaitAssist
from fogkit.methods.provenance import UNKNOWN
from fogkit.online import Stream
from fogkit.places import NOTEBOOKS
from fogkit.reporting import Study
from fogkit.reporting.judging.paper_file import read_paper
from fogkit.reporting.runs import runner
from fogkit.reporting.runs.check import check_run
from fogkit.reporting.runs.notebooks import chosen_notebooks
from fogkit.reporting.runs.plan import distribute, settings_of


def write_notebook(file, parameters, *code):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})] if parameters else []
    file.parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=[*cells, *map(new_code_cell, code)]), file)
    return str(file)


def record_of(folder, study):
    return json.loads((folder / "run.json").read_bytes())["studies"][study]


@pytest.mark.slow
def test_a_plain_notebook_runs_beside_its_files_and_no_future_warning_reaches_its_page(cli, tmp_path):
    code = """
import warnings, matplotlib.pyplot as plt, helper
for text in ("knob will go", "dial will go"):
    warnings.warn(text, FutureWarning)
    warnings.warn(text, FutureWarning, stacklevel=1)
warnings.warn("mind the " + "gap")
print(helper.WORD, open(data).read(), 2 * gain, "<b>")
plt.plot([1, 2]);
"""
    file = tmp_path / "lab" / "my <notes>.ipynb"
    write_notebook(file, '%config Completer.use_jedi = False\ngain = 1.5\ndata = "beside.txt"\nlater = 2 * 3', code)
    (tmp_path / "lab/helper.py").write_text("WORD = 'imported'")
    (tmp_path / "lab/beside.txt").write_text("found")
    before = file.read_bytes()
    done = cli("report", file, "-p", "gain", "4", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0 and "SYNTHETIC" not in done.stderr, done.stderr
    assert done.stderr.count("knob will go") == done.stderr.count("dial will go") == 1
    page = (tmp_path / "run/my_notes_.html").read_text("utf-8")
    assert "imported found 8.0 &lt;b&gt;" in page and "A user's notebook" in page and "my &lt;notes&gt;" in page
    assert "FutureWarning:" not in page and "mind the gap" in page
    record = record_of(tmp_path / "run", "my_notes_")
    assert record["users"] and record["parameters"]["gain"] == 4 and record["files"] == ["figures/my_notes__1.png"]
    assert file.read_bytes() == before and check_run(tmp_path / "run")[1]
    assert "Five papers" not in (tmp_path / "run/index.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["00_data", "renamed"])
@pytest.mark.slow
def test_an_edited_copy_is_what_runs_and_never_passes_for_the_reference(name, tmp_path, monkeypatch):
    copy = nbformat.read(NOTEBOOKS / "00_data.ipynb", 4)
    set_up = next(place for place, cell in enumerate(copy.cells) if "= Study(" in cell.source)
    copy.cells[set_up + 1 :] = [new_markdown_cell("My edit."), new_code_cell("study.claim('mazilu.data.episodes', 7)")]
    copy.cells.append(new_code_cell("study.show_claims()"))
    monkeypatch.chdir(tmp_path)
    nbformat.write(copy, f"{name}.ipynb")
    index, failed = runner.report([f"{name}.ipynb"], {"window_s": "2"}, {"data": "synthetic", "out": "run"})
    assert not failed and "My edit." in (tmp_path / f"run/{name}.html").read_text("utf-8")
    assert f'href="{name}.html#mazilu.data.episodes"' in index.with_name("claim_counts.html").read_text("utf-8")
    assert record_of(index.parent, name)["copy_of"] == "00_data"
    assert pd.read_csv("run/claims.csv", index_col="id").reproduced["mazilu.data.episodes"] == 7
    lines, agrees = check_run(index.parent)
    assert agrees and "is a user's notebook" in lines[0] and "nothing in it could be compared" in lines[-1]
    with pytest.raises(FogkitError, match="would both write"):
        chosen_notebooks([f"{name}.ipynb", "00"])
    with pytest.raises(FogkitError, match="would replace"):
        runner.report([f"{name}.ipynb"], {}, {"out": "."})


@pytest.mark.slow
def test_the_worked_example_gets_verdicts_and_can_be_checked_anywhere(cli, real, tmp_path):
    write_example(tmp_path)
    environment = os.environ | {"FOGKIT_DATA": str(real("daphnet"))}
    done = cli("report", "08_bachlin.ipynb", "--out", "run", cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    claims = pd.read_csv(tmp_path / "run/claims.csv")
    assert list(claims.id) == ["bachlin.sensitivity", "bachlin.specificity"] and claims.verdict.notna().any()
    assert pd.read_csv(tmp_path / "run/tables/readings.csv").reading.nunique() == 4
    (tmp_path / "08_bachlin.toml").unlink()
    sent = shutil.copytree(tmp_path / "run", tmp_path / "sent")
    assert "no disagreement" in check_run(sent, tmp_path / "run")[0][-1]
    (sent / "08_bachlin.toml").write_text((sent / "08_bachlin.toml").read_text("utf-8").replace("73.1", "50"), "utf-8")
    lines, agrees = check_run(sent)
    assert not agrees and "08_bachlin.toml is not as" in "\n".join(lines)


@pytest.mark.parametrize(
    ("given", "message"),
    [({"gian": "2"}, "Did you mean 'gain'"), ({"gain": "high"}, "a number"), ({"sizes": "1,x"}, "whole number")],
)
def test_a_users_parameters_are_checked(tmp_path, given, message):
    notebooks = chosen_notebooks([write_notebook(tmp_path / "a.ipynb", "gain = 1.5\nsizes = [1]\nwindow = 7")])
    assert distribute(notebooks, {"window": "9", "sizes": "2,2"}) == {"a": {"window": 9, "sizes": [2, 2]}}
    with pytest.raises(FogkitError, match=message):
        distribute(notebooks, given)


def test_a_lone_mark_is_text_unless_its_parameter_names_a_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = write_notebook(
        tmp_path / "lab/a.ipynb", 'decimal = ","\nsep = ";"\nraw_folder = ""\nsource = ""\nmissing_data = ""'
    )
    given = {"decimal": ".", "sep": "/", "raw_folder": ".", "source": "./", "missing_data": "."}
    here = str(tmp_path.resolve())
    assert distribute(chosen_notebooks([file]), given)["a"] == given | {"raw_folder": here, "source": here}


@pytest.mark.slow
def test_an_exit_before_the_last_cell_fails_and_a_name_need_not_be_utf_8(tmp_path):
    file = write_notebook(tmp_path / "a.ipynb", 'file = ""', "import sys\nsys.exit(0)\nprint('never')")
    index, failed = runner.report([file], {"file": "caf\udce9.csv"}, {"out": str(tmp_path / "run")})
    assert "sys.exit before its end" in failed["a"]
    assert record_of(index.parent, "a")["parameters"]["file"] == "caf\udce9.csv"
    assert not list(index.parent.glob(".*"))


KILLED = """
import os, pathlib, subprocess, sys
worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
pathlib.Path("worker").write_text(str(worker.pid))
print("an unrelated warning", file=sys.__stderr__, flush=True)
os._exit(1)
"""


@pytest.mark.slow
def test_a_dead_kernel_leaves_no_worker_and_a_plain_message(tmp_path):
    _, failed = runner.report([write_notebook(tmp_path / "a.ipynb", "", KILLED)], {}, {"out": str(tmp_path / "run")})
    assert failed == {"a": "Its kernel stopped. If memory ran out, lower --jobs."}
    with suppress(psutil.NoSuchProcess):
        _, alive = psutil.wait_procs([psutil.Process(int((tmp_path / "worker").read_text()))], timeout=1)
        assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)


def test_a_notebooks_own_settings_hold_unless_others_are_given(tmp_path):
    notebooks = chosen_notebooks(
        [write_notebook(tmp_path / "a.ipynb", 'profile = "quick"\nseed = 4', "Study('a', {})")]
    )
    settings = settings_of(notebooks, {"seed": "5"}, {})
    assert (settings["profile"], settings["seed"]) == ("quick", 5)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("a.ipynb", "{", "damaged"), ("a.ipynb", "[]", "damaged"), ("a.py", "", "no notebook"), ("", "", "not exist")],
)
def test_what_is_no_notebook_is_refused(tmp_path, name, text, message):
    if name:
        (tmp_path / name).write_text(text)
    with pytest.raises(FogkitError, match=message):
        chosen_notebooks([str(tmp_path / (name or "00_data.ipynb"))])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("published = 73.1", 'published = "73.1"', "must be a number"),
        ("lead =", "leed =", "Did you mean 'lead'"),
        ('"gate", "average"', '"gaet"', "Did you mean 'gate'"),
        ('data = "daphnet"', 'data = "Daphnet"', "Did you mean 'daphnet'"),
        ('id = "specificity"', 'id = "sensitivity"', "only once"),
        ("[[table]]", "[[table]", "line 7"),
    ],
)
def test_a_mistake_in_a_papers_file_is_named(tmp_path, old, new, message):
    write_example(tmp_path)
    file = tmp_path / "08_bachlin.toml"
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(FogkitError, match=message):
        read_paper(file, "08_bachlin")


def spread(window):
    return window.std(axis=0)


@pytest.fixture(scope="module")
def three(cohort):
    return [recording.slice(0, 6000) for recording in cohort[:3]]


@pytest.mark.slow
def test_only_the_librarys_method_earns_a_verdict(three, monkeypatch):
    class FifthFeature(GaitAssist):
        def features(self, windows):
            return np.c_[super().features(windows), windows[:, 0].max(axis=1)]

    def experiment_with(method):
        return lambda reading, leak_free: {"offline": count(cross_validate(method, patient_folds(three)))}

    study = Study("04_gaitassist", {"data": "synthetic", "jobs": 1})
    monkeypatch.setattr(study, "_synthetic", False)  # as if these were patients
    assert study.judge("Section II-C", experiment_with(GaitAssist())).verdict.ne("").any()
    yours = study.judge("Section II-C", experiment_with(FifthFeature()))
    assert yours.verdict.eq("").all() and yours.value.notna().all()
    functions = experiment_with(FromFunctions(spread, classifier=LogisticRegression()))
    assert study.judge("Section II-C", functions).verdict.eq("").all()


def test_the_verdict_goes_by_what_ran_wherever_it_came_from(three, monkeypatch, tmp_path):
    (tmp_path / "beside.py").write_text("from fogkit.methods import GaitAssist\nclass Mine(GaitAssist): pass")
    monkeypatch.syspath_prepend(tmp_path)
    beside = import_module("beside")
    study = Study("04_gaitassist", {"data": "synthetic", "jobs": 1})
    monkeypatch.setattr(study, "_synthetic", False)  # as if these were patients

    def counts_of(method):
        return count(cross_validate(method, patient_folds(three)))

    def has_verdicts(counts):
        return study.judge("Section II-C", lambda reading, leak_free: {"offline": counts()}).verdict.ne("").any()

    made_earlier = counts_of(beside.Mine())
    assert not has_verdicts(lambda: made_earlier)
    assert not has_verdicts(lambda: pd.DataFrame(counts_of(beside.Mine()).to_dict()))
    assert not has_verdicts(lambda: counts_of(Bachlin()))
    assert has_verdicts(lambda: counts_of(GaitAssist() if beside.Mine else None))  # named, but never run
    assert has_verdicts(lambda: (counts_of(Bachlin()), counts_of(GaitAssist()))[1])  # run, but not judged
    unmarked = pd.DataFrame(made_earlier.to_dict())
    assert not has_verdicts(lambda: unmarked)
    librarys = cross_validate(GaitAssist(), patient_folds(three))
    by_hand = [(recording, pd.DataFrame(windows.to_dict())) for recording, windows in librarys]
    assert not has_verdicts(lambda: count(librarys[:1] + by_hand[1:]))
    assert not has_verdicts(lambda: (counts_of(GaitAssist()), count(by_hand))[1])
    with monkeypatch.context() as patch:
        patch.setattr(GaitAssist, "rate_hz", 50.0)
        made_while_edited = counts_of(GaitAssist())
    assert not has_verdicts(lambda: made_while_edited)
    study.claim("gaitassist.offline.specificity", estimate(made_earlier, "specificity"))
    assert study._record["claims"]["gaitassist.offline.specificity"]["verdict"] == ""
    assert study._record["methods"] == ["Bachlin", "GaitAssist", UNKNOWN, "your GaitAssist.rate_hz", "your Mine"]


def test_your_version_shows_the_paired_difference(three, tmp_path):
    def experiment(method, leak_free):
        return count(detect(method, three))

    always = FromFunctions(spread, lambda rows: np.ones(len(rows), bool))
    never = FromFunctions(spread, lambda rows: np.zeros(len(rows), bool))
    study = Study("mine", {"out": str(tmp_path), "jobs": 1})
    assert study.your_version(experiment, never, never, {"Specificity": "specificity"})
    assert not study.your_version(experiment, never, always, {"Specificity": "specificity"})
    table = pd.read_csv(tmp_path / "tables/mine_your_version.csv")
    assert table[["The library", "Yours", "Yours less the library"]].to_numpy().tolist() == [
        [0.5, 0.5, 0],
        [100, 0, -100],
    ]
    assert study.agrees([1, 2], np.array([1.0, 2.0]), "x") and not study.agrees(np.ones(5), np.ones(4), "x")


def test_plain_functions_stream_as_they_predict_and_survive_a_patient_who_never_freezes(three):
    def rising(rows):
        return np.diff(rows[:, 0], prepend=0) > 0

    method = FromFunctions(spread, rising)
    recording = three[0].select("ankle").slice(0, 1024)
    stream = Stream(method, rate_hz=64)
    live = [decision.frozen for chunk in recording.acc_g.reshape(-1, 16, 3) for decision in stream.push(chunk)]
    assert live == method.predict(recording).frozen.tolist() and 0 < sum(live) < len(live)
    learner = FromFunctions(spread, classifier=LogisticRegression())
    learner.fit_features([np.eye(3)], [np.zeros(3, bool)], ["04"])
    assert not learner.predict(recording).frozen.any()
