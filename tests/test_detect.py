"""`fogkit detect` and `fogkit train`, as a user runs them."""

import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fogkit import FogkitError
from fogkit.evaluation.counts import alarms_s
from fogkit.evaluation.screening import resolve, screen
from fogkit.methods import shipped_model
from fogkit.methods.named import NAMED


def write(path, recording, labels=True, columns=("acc_x", "acc_y", "acc_z")):
    table = pd.DataFrame(recording.select("ankle").acc_g, recording.time_s, columns)
    path.parent.mkdir(exist_ok=True)
    (table.assign(freeze=1 * recording.labels) if labels else table).to_csv(path, index_label="time (s)")
    return path


def test_detect_prints_the_librarys_episodes_and_writes_its_scores(cli, cohort, tmp_path):
    done = cli("detect", write(tmp_path / "walk.csv.gz", cohort[0]), "--out", tmp_path / "out")
    windows, episodes = shipped_model("ankle").predict(cohort[0]), pd.read_csv(io.StringIO(done.stdout))
    assert done.returncode == 0 and list(episodes) == ["file", "start_s", "end_s", "duration_s"] and len(episodes)
    assert episodes[["start_s", "end_s"]].to_numpy() == pytest.approx(np.minimum(alarms_s(windows), 200))
    scores = pd.read_csv(tmp_path / "out/walk.scores.csv")
    assert list(scores) == ["time_s", "score", "frozen"]
    assert scores.to_numpy() == pytest.approx(windows.to_numpy(float), abs=1e-5)
    summary, truth = (
        pd.read_csv(tmp_path / "out/summary.csv").iloc[0],
        cohort[0].labels[(scores.time_s * 64).astype(int) - 1],
    )
    assert (summary.episodes, summary.labelled_episodes) == (len(episodes), len(cohort[0].episodes_s))
    assert (summary.percent_frozen, summary.sensitivity) == pytest.approx(
        (100 * scores.frozen.mean(), scores.frozen[truth].mean())
    )


def test_one_bad_file_stops_no_other_and_namesakes_stay_apart(cli, cohort, tmp_path):
    files = [write(tmp_path / folder / "walk.csv", cohort[i], labels=False) for i, folder in enumerate("ab")]
    short = write(tmp_path / "short.csv", cohort[0].slice(0, 128))
    done = cli("detect", files[0], tmp_path / "absent.csv", short, files[1], "--out", tmp_path / "out")
    assert done.returncode == 2 and "Error: absent.csv" in done.stderr and "short.csv: Too short" in done.stderr
    assert set(pd.read_csv(io.StringIO(done.stdout)).file) == set(map(str, files))
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == [
        "summary.csv",
        "walk-2.scores.csv",
        "walk.scores.csv",
    ]


def test_a_name_that_the_terminal_cannot_show(cli, cohort, tmp_path):
    done = cli("detect", write(tmp_path / "пример.csv", cohort[0]), env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and "\\u043f" in done.stdout


def test_results_and_inputs_are_not_overwritten(cli, cohort, tmp_path):
    walk = write(tmp_path / "walk.csv", cohort[0])
    assert [cli("detect", walk, "--out", tmp_path).returncode for _ in range(2)] == [0, 0]
    before, other = (tmp_path / "summary.csv").read_text(), ("detect", walk, "--out", tmp_path, "--method", "bachlin")
    assert "--overwrite" in cli(*other).stderr and (tmp_path / "summary.csv").read_text() == before
    assert cli(*other, "--overwrite").returncode == 0 and (tmp_path / "summary.csv").read_text() != before
    before = write(tmp_path / "summary.csv", cohort[0]).read_text()
    assert cli("detect", tmp_path / "summary.csv", "--out", tmp_path, "--overwrite").returncode == 2
    assert cli("train", tmp_path / "summary.csv", "--out", tmp_path / "summary.csv", "--overwrite").returncode == 2
    assert (tmp_path / "summary.csv").read_text() == before


@pytest.mark.parametrize("method", [name for name in NAMED if name != "mazilu_rf"])
def test_every_method_runs_upside_down_and_ignores_the_labels(cohort, tmp_path, method):
    table = pd.read_csv(write(tmp_path / "a.csv", cohort[0]))
    table.assign(acc_x=-table.acc_y, acc_y=table.acc_x, freeze=0).to_csv(tmp_path / "b.csv", index=False)
    a, b = (screen(tmp_path / name, resolve(method, None)).scores for name in ("a.csv", "b.csv"))
    assert a.score.nunique() > 2 and a.frozen.equals(b.frozen)


@pytest.mark.parametrize("method", ["fogkit", "bachlin", "pepa", "mazilu", "gaitassist"])
def test_a_file_without_gravity_is_refused(cohort, tmp_path, method):
    table = pd.read_csv(write(tmp_path / "a.csv", cohort[0], labels=False), index_col=0)
    (table - table.mean()).to_csv(tmp_path / "a.csv")
    with pytest.raises(FogkitError, match=r"needs gravity, which a.csv lacks.*--columns"):
        screen(tmp_path / "a.csv", method, units="g")


def test_names_stay_text_in_the_report_and_the_csv(cli, cohort, tmp_path):
    columns = [f"<b>*acc*</b> $a$ {axis}" for axis in "xyz"]
    file = write(tmp_path / "=1+<img src=x onerror=alert(1)> {a}.csv", cohort[0], columns=columns)
    done = cli("detect", file.name, "--columns", "2,3,4", "--report", "--out", "out", cwd=tmp_path)
    page = (tmp_path / "out/07_your_recording.html").read_text("utf-8")
    assert done.returncode == 0 and done.stdout.splitlines()[1].startswith("'=1+<img")
    assert "<img src=x" not in page and "<b>" not in page and "<em>acc" not in page and "onerror" in page
    assert all(words in page for words in ("Timeline", "Clipped samples", "not a medical device"))


def test_help_imports_no_heavy_library():
    code = "import sys, fogkit.cli; print({'numpy', 'pandas', 'sklearn', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_real_defog_file_is_scored_at_the_trunk(real):
    summary = screen(real("../logger-files/defog_509a9830a6.csv.gz"), "fogkit").summary()
    assert summary["sensor"] == "trunk" and summary["labelled_episodes"] > 0 and summary["auroc"] > 0.5
