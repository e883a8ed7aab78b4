"""Sweeps, `fogkit compare`, and repeating one of their runs."""

import html
import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from browsing import DESK, inaccessible
from own_notebook import record_in, write_own

from fogkit import FogkitError
from fogkit.evaluation import count, detect, estimate
from fogkit.methods import Bachlin
from fogkit.places import REFERENCE
from fogkit.reporting.comparing.compare import compare_runs
from fogkit.reporting.comparing.sweep import sweep
from fogkit.reporting.runs.request import Order

STORED = Path(__file__).parents[1] / "stored"
CLAIM_COLUMNS = list(pd.read_csv(REFERENCE / "claims.csv"))
WORD = "<i>'$x"


@pytest.fixture(scope="module")
def swept(cli, tmp_path_factory):
    home = tmp_path_factory.mktemp("sweep")
    (home / "mine.mplstyle").write_text("figure.figsize: 6, 3")
    words = ["--data", "synthetic", "--jobs", 1, "-p", "word", WORD, "-p", "seed", 3]
    words += ["-p", "figure_style", "mine.mplstyle", "--sweep", "window_s", "1,2,4"]
    done = cli("report", write_own(home), *words, "--out", "sweep", cwd=home)
    assert done.returncode == 0 and done.stdout.strip() == str(home / "sweep/index.html"), done.stderr
    (home / "mine.mplstyle").unlink()
    return home / "sweep"


@pytest.mark.slow
def test_a_sweep_gives_each_values_claims_in_one_table_and_one_figure(swept, cohort):
    table = pd.read_csv(swept / "tables/compare.csv")
    assert list(table) == ["window_s", *CLAIM_COLUMNS] and len(table) == 6
    due = [100 * estimate(count(detect(Bachlin(window_s=s), cohort[:3])), "sensitivity").value for s in (1, 2, 4)]
    for values in (table, pd.read_csv(swept / "figures/compare.csv")):
        rows = values[values.id == "mine.sensitivity"]
        assert rows.window_s.tolist() == [1, 2, 4] and rows.reproduced.tolist() == pytest.approx(due, abs=1e-4)
    page = (swept / "index.html").read_text("utf-8")
    assert "Synthetic data" in page and "<b>" not in page and "<i>" not in page
    assert all((swept / target).exists() for target in re.findall(r'href="([^"#:]+)"', page))
    assert "We varied window_s (1, 2 and 4)." in page


@pytest.mark.slow
def test_the_page_of_a_comparison_meets_wcag_aa(swept, visit):
    assert not inaccessible(visit(swept / "index.html", **DESK))


@pytest.mark.slow
def test_the_command_on_the_index_page_repeats_the_middle_run(cli, swept, tmp_path):
    middle = shutil.copytree(swept / "window_s-2", tmp_path / "from a colleague")
    refused = cli("report", "--again", middle, cwd=tmp_path)
    assert refused.returncode == 2 and "only if you name it" in refused.stderr and "mine.ipynb" in refused.stderr

    command = html.unescape(re.findall("<pre>(.*?)</pre>", (middle / "index.html").read_text("utf-8"))[-1])
    done = cli(*shlex.split(command)[1:], "--jobs", 1, cwd=middle)
    assert done.returncode == 0, done.stderr
    again = middle / "repeated"
    for name in ("claims.csv", "tables/word.csv", "figures/hits.svg"):
        assert (again / name).read_bytes() == (middle / name).read_bytes()
    assert record_in(again)["seed"] == 3
    assert cli("check", again, "--against", middle).returncode == 0

    nothing = cli("check", again, "--against", swept / "window_s-4")
    assert nothing.returncode == 1 and "other parameters in mine (window_s)" in nothing.stdout

    _, lines = compare_runs([middle, again], tmp_path / "both")
    assert lines == ["The runs do not differ in parameters, data, software or machine."]
    assert list(pd.read_csv(tmp_path / "both/tables/compare.csv")) == [*CLAIM_COLUMNS, "run"]


@pytest.mark.parametrize(
    ("name", "values", "given", "message"),
    [
        ("window_s", "1,2,400", {}, "between 0.5 and 16"),
        ("window_s", "1", {}, "two values or more"),
        ("window_s", "1,1.0", {}, "twice"),
        ("window_s", "1,2", {"window_s": "4"}, "both set and swept"),
        ("windw_s", "1,2", {}, "Did you mean 'window_s'"),
        ("out", "a,b", {}, "cannot be swept"),
    ],
)
def test_a_mistake_in_any_value_stops_a_sweep_before_any_work(tmp_path, name, values, given, message):
    with pytest.raises(FogkitError, match=message):
        sweep(Order(["01"], given, {"out": str(tmp_path / "sweep"), "data": "synthetic"}), name, values)
    assert not list(tmp_path.iterdir())


def test_a_repeated_parameter_is_warned_of_with_the_sweep_that_was_meant(cli, tmp_path):
    done = cli("report", "01", "-p", "window_s", 1, "-p", "window_s", 400, cwd=tmp_path)
    assert "--sweep window_s 1,400" in done.stderr and "not '400'" in done.stderr


def test_runs_of_every_format_are_compared_and_their_differences_named(tmp_path):
    runs = sorted(STORED.glob("run-v*"))
    _, lines = compare_runs(runs, tmp_path)
    text = "\n".join(lines)
    for words in ("profile: quick in run-v1;", "The data: synthetic in run-v1;", "The version of fogkit", "is only in"):
        assert words in text
    table = pd.read_csv(tmp_path / "tables/compare.csv").set_index(["run", "id"])
    for run in runs:
        claims = pd.read_csv(run / "claims.csv", index_col="id").reproduced.dropna()
        assert table.reproduced[run.name].reindex(claims.index).tolist() == claims.tolist()


def test_other_recordings_are_named(tmp_path):
    fewer = shutil.copytree(STORED / "run-v4", tmp_path / "fewer")
    record = record_in(fewer)
    del record["data"]["manifest"]["daphnet"]["02"]
    (fewer / "run.json").write_text(json.dumps(record))
    _, lines = compare_runs([STORED / "run-v4", fewer], tmp_path / "out")
    assert lines[1:] == ["  The recordings of Daphnet are not the same in run-v4 and fewer."]


def test_a_comparison_replaces_only_an_earlier_one_and_keeps_that(tmp_path):
    runs = [STORED / "run-v3", shutil.copytree(STORED / "run-v4", tmp_path / "run")]
    (tmp_path / "index.html").write_text("mine")
    for taken in (tmp_path, runs[1]):
        with pytest.raises(FogkitError, match="a folder of its own"):
            compare_runs(runs, taken)
    with pytest.raises(FogkitError, match="two runs or more"):
        compare_runs([runs[0], runs[0]], tmp_path / "out")
    first = compare_runs(runs, tmp_path / "out")[0].read_bytes()
    compare_runs(runs[::-1], tmp_path / "out")
    assert next(tmp_path.glob("out/earlier/*/index.html")).read_bytes() == first
    assert (tmp_path / "index.html").read_text() == "mine"
