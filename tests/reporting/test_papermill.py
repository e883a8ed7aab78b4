"""Plain papermill, with `-p out DIR`, leaves a run's folder."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from own_notebook import record_in, write_own

from fogkit.places import NOTEBOOKS
from fogkit.reporting.comparing.compare import compare_runs
from fogkit.reporting.runs.check import check_run

pytestmark = pytest.mark.slow


def papermill(file, folder, **parameters):
    words = [word for name, value in ({"data": "synthetic"} | parameters).items() for word in ("-p", name, str(value))]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-m", "papermill", file, "out.ipynb", *words]
    return subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)


def test_a_chapter_takes_its_parameters_and_leaves_a_folder_only_if_asked(tmp_path):
    chapter = NOTEBOOKS / "00_data.ipynb"
    done = papermill(chapter, tmp_path, windw_s=2)
    assert done.returncode == 1 and "Did you mean 'window_s'" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["out.ipynb"]

    done = papermill(chapter, tmp_path, patients="1,4", out="run", figure_style="column", jobs=1)
    assert done.returncode == 0, done.stderr
    outputs = [output for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells for output in cell.get("outputs", ())]
    assert "Synthetic data." in str(outputs) and "in 1 of 2 patients" in str(outputs)
    assert "stderr" not in [output.get("name") for output in outputs]
    record = record_in(tmp_path / "run")["studies"]["00_data"]
    assert not record["error"] and "users" not in record and record["parameters"]["patients"] == [1, 4]
    assert (tmp_path / "run/figures/data_freeze.svg").exists() and not list(tmp_path.glob("run/.*"))
    assert check_run(tmp_path / "run")[1]
    counts = (tmp_path / "run/claim_counts.html").read_text("utf-8")
    cells = {cell.get("execution_count"): cell.source for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells}
    assert "study.judge(" in cells[record["cells"]["mazilu.data.episodes"]] and "Made by cell" in counts
    assert 'href="tables/00_data_claim_counts.csv"' in counts and 'href="00_data.html' not in counts


def test_a_users_notebook_leaves_a_run_that_can_be_checked_compared_and_repeated(cli, tmp_path):
    file = write_own(tmp_path).rename(tmp_path / "analysis.ipynb")
    assert papermill(file, tmp_path, out="run", window_s=2, figure_style="wide").returncode == 0
    assert cli("report", file, "--again", "run", "--out", "again", "--jobs", 1, cwd=tmp_path).returncode == 0
    assert (tmp_path / "run/claims.csv").read_bytes() == (tmp_path / "again/claims.csv").read_bytes()
    assert check_run(tmp_path / "run", against=tmp_path / "again")[1]

    before = (tmp_path / "again/claims.csv").read_bytes()
    assert papermill(file, tmp_path, out="again", window_s=1).returncode == 0
    (earlier,) = tmp_path.glob("again/earlier/*")
    assert (earlier / "claims.csv").read_bytes() == before and check_run(earlier)[1]
    assert check_run(tmp_path / "again")[1] and not (tmp_path / "again/mine.html").exists()
    assert (earlier / "figures/hits.svg").exists() and not (tmp_path / "again/figures/hits.svg").exists()
    compare_runs([tmp_path / "run", tmp_path / "again"], tmp_path / "both")
    assert pd.read_csv(tmp_path / "both/tables/compare.csv").window_s.tolist() == [2, 2, 1, 1]


def test_a_kernel_that_dies_leaves_a_run_that_fails_its_check(tmp_path):
    notebook = nbformat.read(write_own(tmp_path), 4)
    notebook.cells.insert(4, nbformat.v4.new_code_cell("import os\nos._exit(1)"))
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    assert papermill("mine.ipynb", tmp_path, out="run").returncode
    lines, agrees = check_run(tmp_path / "run")
    assert not agrees and "has not reached its end" in "".join(lines)


def test_a_notebook_that_fails_leaves_a_failed_run_and_a_foreign_folder_keeps_its_files(tmp_path):
    file = write_own(tmp_path)
    assert papermill(file, tmp_path, out="run", window_s="long").returncode == 1
    lines, agrees = check_run(tmp_path / "run")
    assert not agrees and "mine failed" in "".join(lines)

    (tmp_path / "index.html").write_text("mine")
    assert papermill(file, tmp_path, out=".").returncode == 0
    assert (tmp_path / "index.html").read_text() == "mine" and (tmp_path / "figures/hits.png").exists()
    assert "no record of the run" in (tmp_path / "out.ipynb").read_text()
