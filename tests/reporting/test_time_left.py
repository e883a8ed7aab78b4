"""The one line of progress of a whole run."""

import json
import time
from types import SimpleNamespace
from weakref import WeakSet

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from tqdm import tqdm

from fogkit import progress
from fogkit.reporting.runs.time_left import USUAL_CELL_S, ProgressLine, Underway, work_of


def cell(seconds, status="pending"):
    return new_code_cell(metadata={"seconds": {"standard": seconds}, "papermill": {"status": status}})


def notebook(study, *cells):
    return SimpleNamespace(study=study, to_run=lambda: new_notebook(cells=list(cells)))


@pytest.mark.parametrize("seconds", [None, "long", 5, {"standard": "5"}, {"standard": -1}, {"full": 5}])
def test_a_cell_with_odd_metadata_counts_as_usual(seconds):
    assert work_of(new_code_cell(metadata={"seconds": seconds}), "standard") == USUAL_CELL_S


def test_two_studies_make_one_line_with_the_time_left(tmp_path, monkeypatch, capsys):
    heavy = [cell(10, "completed"), new_markdown_cell(), cell(40, "running"), cell(30)]
    monkeypatch.setattr(progress, "DELAY_S", 0)
    monkeypatch.setattr(tqdm, "_instances", WeakSet())  # other tests' broken downloads leave their bars open
    line = ProgressLine([notebook("a", *heavy), notebook("b", cell(20)), notebook("c", cell(100))], "standard")
    with monkeypatch.context() as in_a_kernel:
        in_a_kernel.setenv("FOGKIT_RUNNER", json.dumps({"progress": str(tmp_path / "note")}))
        work = progress.progress("Table II", 4)
    with line.shown(), work:
        work.update(2)
        work.refresh()
        line._bar.start_t = time.time() - 120  # a quarter is done in two minutes: 10, half of 40, and all of b's 20
        line.update({"a": Underway(tmp_path / "note", heavy)}, ["a", "c"])
        last = capsys.readouterr().err.split("\r")[-1]
    assert last.strip().startswith("25 %") and last.strip().endswith("02:00, about 6 min left. a (Table II)")
    assert Underway(tmp_path / "note").latest_bar() == (0.0, "")  # a finished bar takes its label back
