"""`--only`: one figure or table, and a run that says that it is partial."""

import json
import logging
import re
import shutil

import nbformat
import pandas as pd
import pytest
from own_notebook import record_in, write_own

from fogkit import FogkitError
from fogkit.places import REFERENCE
from fogkit.reporting.runs.check import check_run
from fogkit.reporting.runs.notebooks import chosen_notebooks
from fogkit.reporting.runs.only import cut_down
from fogkit.reporting.runs.request import Order, checked


@pytest.mark.parametrize(
    ("name", "study"),
    [
        ("mazilu_fig4", "02_ml_classifiers"),
        ("figures/gaitassist_price.pdf", "04_gaitassist"),
        ("mazilu_table_ii_as_printed", "02_ml_classifiers"),
        ("mazilu_floor_counts", "02_ml_classifiers"),
        ("pepa_readings", "01_threshold_cadence"),
        ("your_cohort_time_frozen_ankle", "08_your_cohort"),
    ],
)
def test_a_name_finds_its_chapter_and_a_part_of_its_cells(name, study):
    (notebook,) = cut_down(chosen_notebooks([]), [name])
    assert notebook.study == study and 0 < len(notebook.to_run().cells) < len(notebook.read().cells)


def test_mazilus_histogram_needs_none_of_the_papers_tables():
    (notebook,) = cut_down(chosen_notebooks(["02"]), ["mazilu_fig4"])
    code = "\n".join(cell.source for cell in notebook.to_run().cells)
    assert code.count("study.figure(") == 1 and "study.judge(" not in code


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(FogkitError, match=r"(?s)Did you mean 'mazilu_fig\d'.*mazilu_fig3.*mazilu_audit"):
        cut_down(chosen_notebooks(["02"]), ["mazilu_fig9"])


def test_a_partial_run_warns_before_it_takes_the_place_of_a_whole_one(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("fogkit"), "propagate", True)
    shutil.copy(REFERENCE / "run.json", tmp_path)
    checked(Order(["04"], {}, {"out": str(tmp_path)}))
    assert not caplog.text
    checked(Order(["04"], {}, {"out": str(tmp_path)}, only=["gaitassist_price"]))
    assert "replaces all of 04_gaitassist" in caplog.text


@pytest.mark.slow
def test_a_partial_run_makes_its_figure_and_never_passes_for_a_whole_one(cli, tmp_path):
    file = write_own(tmp_path)
    words = ["report", file, "--data", "synthetic", "--jobs", 1, "--out", "run"]
    done = cli(*words, "--only", "hits", "-p", "figure_style", "column", cwd=tmp_path)
    run = tmp_path / "run"
    assert done.returncode == 0 and "partial run" in done.stderr and str(run / "figures/hits.svg") in done.stderr
    record = record_in(run)["studies"]["mine"]
    assert record["only"] == ["hits"] and not record["claims"]
    assert {f"figures/hits.{kind}" for kind in ("png", "pdf", "svg", "csv")} == {*record["files"]} - {"mine.toml"}
    assert pd.read_csv(run / "claims.csv").note.str.contains("partial run").all()
    assert nbformat.read(run / "mine.ipynb", 4).metadata.papermill.input_path == str(file)

    for name in ("index.html", "mine.html"):
        page = (run / name).read_text("utf-8")
        assert "This is a partial run" in page and 'href="figures/hits.csv"' in page
        assert all((run / target).exists() for target in re.findall(r'href="([^"#:]+)"', page))
    assert "This is a partial run" in (run / "claim_counts.html").read_text("utf-8")
    assert 'href="#figure-hits"' in page and 'href="#mine.sensitivity"' not in page

    lines, agrees = check_run(run)
    assert agrees and "partial" in lines[0] and "partial" in lines[-1]

    assert (
        cli("report", "run/mine.ipynb", "--again", "run", "--out", "again", "--jobs", 1, cwd=tmp_path).returncode == 0
    )
    assert (tmp_path / "again/figures/hits.pdf").read_bytes() == (run / "figures/hits.pdf").read_bytes()
    assert "no disagreement in the 1 values" in check_run(tmp_path / "again", run)[0][-1]
    changed = record_in(run)
    changed["studies"]["mine"]["checksums"]["figures/hits.csv"] = "0"
    (run / "run.json").write_text(json.dumps(changed))
    assert "figures/hits.csv (file): other values" in "".join(check_run(tmp_path / "again", run)[0])


@pytest.mark.parametrize(("name", "message"), [("word", "It made no word"), ("counts_4", "tag needs:SECTION")])
@pytest.mark.slow
def test_a_partial_run_that_cannot_make_its_table_fails_and_says_why(cli, tmp_path, name, message):
    done = cli("report", write_own(tmp_path), "--data", "synthetic", "--jobs", 1, "--only", name, cwd=tmp_path)
    assert done.returncode == 1 and message in done.stderr


@pytest.mark.slow
def test_a_notebook_without_a_study_gets_the_style_too(cli, tmp_path):
    code = "import matplotlib.pyplot as plt\nplt.figure(figsize=(10, 4))\nplt.plot([1, 2], [3, 4]);"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "a.ipynb")
    assert cli("report", "a.ipynb", "-p", "figure_style", "column", "--out", "run", cwd=tmp_path).returncode == 0
    assert 'width="240.94' in (tmp_path / "run/figures/a_1.svg").read_text()  # 85 mm in points
    assert pd.read_csv(tmp_path / "run/figures/a_1.csv").y.tolist() == [3, 4]
    assert 'href="figures/a_1.pdf"' in (tmp_path / "run/a.html").read_text("utf-8")
