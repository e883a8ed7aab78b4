"""`fogkit report`, `check` and `notebooks`, as a user runs them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
from browsing import DESK, PHONE, inaccessible
from markupsafe import Markup
from nbclient.exceptions import CellTimeoutError
from papermill.clientwrap import PapermillNotebookClient

from fogkit.reporting.judging.published import OURS, PUBLISHED
from fogkit.reporting.runs.check import check_run
from fogkit.reporting.runs.execute import Executor
from fogkit.reporting.runs.notebooks import packaged
from fogkit.reporting.runs.only import cut_down
from fogkit.reporting.runs.parameters import studies
from fogkit.reporting.runs.run_data import data_notices
from fogkit.reporting.runs.seals import sealed_files

pytestmark = pytest.mark.slow

QUICK = ("--profile", "quick", "--data", "synthetic")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def run(cli, tmp_path_factory):
    """Every study on the synthetic cohort, from an awkward folder with files that could shadow a module or a style."""
    home = tmp_path_factory.mktemp("run") / "é {x} $HOME 's"
    home.mkdir()
    (home / "pandas.py").write_text("raise SystemExit('shadowed')")
    (home / "matplotlibrc").write_text("text.usetex: True\nsavefig.bbox: tight\nfont.family: No Such Font\n")
    settings = {"PYTHONSAFEPATH": "1", "MPLBACKEND": "pgf"}
    done = cli("report", *QUICK, "--out", "my run", "--jobs", 2, fresh=True, cwd=home, env=os.environ | settings)
    assert done.returncode == 0, done.stderr
    assert "To mend that" in done.stderr.splitlines()[-1] and "A library will change" not in done.stderr
    assert "SYNTHETIC" in done.stderr and Path(done.stdout.strip()) == home / "my run" / "index.html"
    announced = re.findall(r"done in \d+ s\. Read it at (.*)", done.stderr)
    assert sorted(announced) == [str(home / "my run" / f"{study}.html") for study in studies()]
    return home / "my run"


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "copy")


def test_the_run_folder(run):
    claims = pd.read_csv(run / "claims.csv")
    assert (
        ",".join(claims)
        == "id,paper,where,metric,unit,published,reproduced,ci_low,ci_high,leak_free,basis,verdict,note,"
        "readings,reading_low,reading_high"
    )
    assert (
        list(claims.id) == [n.id for n in PUBLISHED.values() if n.paper in OURS]
        and claims.verdict.isna().all()
        and claims.note.notna().all()
    )
    assert set(claims.basis) == {"synthetic", "not checkable"}
    assert (
        claims.set_index("id")
        .reproduced[["venu.p06.accuracy", "venu.p09.accuracy", "mazilu.loso.p09.sensitivity"]]
        .notna()
        .all()
    )
    assert claims[claims.id.str.startswith(("mazilu", "pepa"))].leak_free.notna().sum() > 100
    assert {p.stem for p in run.glob("figures/*.png")} == {p.stem for p in run.glob("figures/*.pdf")} != set()
    assert {p.stem for p in run.glob("figures/*.png")} == {p.stem for p in run.glob("figures/*.csv")}
    assert list(json.loads((run / "run.json").read_text())["studies"]) == studies()
    assert not list(run.glob(".*"))
    readings = pd.read_csv(run / "tables/readings.csv")
    assert ",".join(readings) == "id,reading,value,ci_low,ci_high,leak_free,verdict"
    spans = readings.groupby("id").value.agg(["min", "max"]).reindex(claims.id)
    assert spans.to_numpy() == pytest.approx(claims[["reading_low", "reading_high"]].to_numpy(), nan_ok=True)
    assert {f"{paper}_readings" for paper in OURS if paper != "tadayon"} <= {p.stem for p in run.glob("figures/*.png")}


def test_every_page_figure_and_notebook_has_a_checksum(run):
    sealed = {Path(file.name) for file in sealed_files(json.loads((run / "run.json").read_bytes())) if file.checksum}
    others = {file.as_posix() for file in contents(run).keys() - sealed if file.parts[0] != "example_cohort"}
    assert others == {"run.json", "claims.csv", "tables/readings.csv"}


def test_only_knows_the_name_of_every_figure_and_of_every_table_that_is_shown(run):
    for study in studies():
        names = re.findall(r'<figure id="(?:figure|table)-([^"]+)"', (run / f"{study}.html").read_text("utf-8"))
        assert names and cut_down([packaged(study)], names)


def test_the_index_opens_with_a_row_for_each_paper_and_judges_none_on_synthetic_data(run):
    page = (run / "index.html").read_text("utf-8")
    opening = page[page.index('<div class="first-screen">') : page.index('<h2 id="verdicts">')]
    rows = [Markup(f"<tr>{row}").striptags() for row in opening.partition("</table>")[0].split("<tr>")[2:]]
    assert len(rows) == len(OURS) and opening.count("<img") == 1
    assert all("No verdict in this run" in row and row.endswith("(Synthetic data.)") for row in rows)


@pytest.mark.parametrize("page", ["index", "claim_counts", *studies()])
def test_pages_stand_alone_and_are_whole(run, page):
    text = (run / f"{page}.html").read_text("utf-8")
    assert "Synthetic data." in text and re.search(r'<nav.*?href="#', text, re.DOTALL)
    assert all(source.startswith("data:") for source in re.findall(r'\ssrc="([^"]*)"', text))
    assert all(re.search(r'alt="[^"]', image) for image in re.findall(r"<img[^>]*>", text))
    prose = re.sub(r'<div class="highlight.*?</pre>|data:[^"]*', "", text, flags=re.DOTALL)
    assert not re.search(r"Warning\b[^s ]|\bnan\b|<code>[^<]*\\[a-z]+", prose)
    for target, anchor in re.findall(r'href="(?!data:|file:|http)([^"#]*)#?([^"]*)"', text):
        assert not anchor or f'id="{anchor}"' in (run / (target or f"{page}.html")).read_text("utf-8"), anchor
        assert (run / target).exists()
    assert "<a data-absent" not in text
    for name in re.findall(r'<figure id="figure-([^"]+)"', text):
        assert all(f'href="figures/{name}.{kind}"' in text for kind in ("png", "pdf", "csv"))


def test_each_claim_and_headline_links_to_the_cell_that_made_it(run):
    links = re.findall(r'href="([^"#]+)#(code-cell-\d+)"', (run / "claim_counts.html").read_text("utf-8"))
    assert len(links) > len(pd.read_csv(run / "claims.csv"))
    for page, cell in set(links):
        code = re.search(f'<pre id="{cell}">.*?</pre>', (run / page).read_text("utf-8"), re.DOTALL)[0]
        assert re.search(r"study\.(judge|headline)\(", Markup(code).striptags())


@pytest.mark.parametrize(("page", "device"), [("04_gaitassist", DESK), ("07_your_recording", PHONE)])
def test_real_pages_meet_wcag_aa(run, visit, page, device):
    assert not inaccessible(visit(run / f"{page}.html", color_scheme="dark", **device))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-p", "windw_s", "1"], "Did you mean 'window_s'"),
        (["-p", "window_s", "-1"], "between"),
        (["-p", "window_s"], "no value"),
        (["--profile", "fast"], "one of quick"),
        (["--data", "nowhere"], "does not exist"),
        (["--scheduler", "nonsense://"], "No Dask scheduler"),
    ],
)
def test_mistakes_are_refused_before_any_work(cli, tmp_path, words, message):
    done = cli("report", *words, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and not list(tmp_path.iterdir())


def test_an_absent_patient_and_a_foreign_folder_are_refused(cli, tmp_path):
    (tmp_path / "S02R01.txt").write_text("15 1 2 3 4 5 6 7 8 9 1\n")
    assert (
        "no patient 4. Choose from: 2." in cli("report", "--data", tmp_path, "-p", "patients", "4", cwd=tmp_path).stderr
    )
    (tmp_path / "index.html").write_text("mine")
    assert cli("report", *QUICK, "--out", tmp_path).returncode == 2 and (tmp_path / "index.html").read_text() == "mine"


def test_a_failing_study_leaves_its_part_and_the_earlier_run_is_kept(cli, run, copy):
    mine = [copy / "notes.txt", copy / "figures/poster.png", copy / "tables/mine.csv"]
    for file in mine:
        file.write_text("mine")
    done = cli("report", "data", "gaitassist", *QUICK, "--out", copy, "-p", "patients", "02")
    assert done.returncode == 1 and re.search(r"04_gaitassist: FAILED\. \w", done.stderr)
    assert "the page is partial" in (copy / "04_gaitassist.html").read_text("utf-8")
    claims = pd.read_csv(copy / "claims.csv", index_col="id")
    assert (
        "failed" in claims.note["gaitassist.offline.episodes"] and "patients=[2]" in claims.note["mazilu.data.episodes"]
    )
    assert (copy / "02_ml_classifiers.html").read_bytes() == (run / "02_ml_classifiers.html").read_bytes()
    assert contents(next((copy / "earlier").iterdir())) == contents(run) and all(file.exists() for file in mine)
    # The first run had a matplotlibrc, and this one has none.
    again = cli("report", "05", *QUICK, "--out", copy / "again")
    assert again.returncode == 0
    assert (copy / "again/figures/stride_loop.png").read_bytes() == (run / "figures/stride_loop.png").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_run_changes_nothing_and_leaves_no_process(cli, run, copy, tmp_path):
    command = [sys.executable, "-m", "fogkit", "report", "02", "--data", "synthetic", "--out", copy]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | {"FOGKIT_CACHE": str(tmp_path)}
    ) as process:
        next(line for line in process.stderr if "02_ml_classifiers: running" in line)
        while not list(copy.glob(".unfinished*/figures/mazilu*")):
            assert process.poll() is None
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        second = cli("report", "00", *QUICK, "--out", copy)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
        assert "FAILED" not in (said := process.stderr.read()) and "Interrupted" in said
    assert second.returncode == 2 and "Another run is writing" in second.stderr
    assert contents(copy) == contents(run) and children
    assert not [p for p in psutil.wait_procs(children, 10)[1] if p.status() != psutil.STATUS_ZOMBIE]


def test_a_killed_kernel_leaves_its_notebook_and_a_partial_page(tmp_path):
    command = [sys.executable, "-m", "fogkit", "report", "00", *QUICK, "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not list(tmp_path.glob(".unfinished*/tables/data_patients.csv")):
            assert process.poll() is None
            time.sleep(0.01)
        next(p for p in psutil.Process(process.pid).children() if "ipykernel_launcher" in p.cmdline()).kill()
        assert process.wait(60) == 1 and "Its kernel stopped" in process.stderr.read()
    assert any(cell.get("outputs") for cell in nbformat.read(tmp_path / "00_data.ipynb", 4).cells)
    assert re.search(
        "the page is partial.*figure-data_minute", (tmp_path / "00_data.html").read_text("utf-8"), re.DOTALL
    )


def test_output_that_comes_too_late_is_a_failed_study_and_no_crash(tmp_path, monkeypatch):
    def late(*_, **__):
        raise CellTimeoutError("Timeout waiting for IOPub output")

    monkeypatch.setattr(PapermillNotebookClient, "execute", late)
    with ThreadPoolExecutor() as pool:  # as in a run, and away from the browser's event loop
        _, cause = pool.submit(Executor(tmp_path).run, packaged("00_data"), {}).result()
    assert "did not arrive in time" in cause
    assert (tmp_path / "00_data.ipynb").exists()


def test_check_passes_a_fresh_run_and_says_when_it_compared_nothing(cli, run, copy):
    assert "no disagreement in the" in check_run(run, copy)[0][-1]
    done = cli("check", run)
    assert done.returncode == 0 and "nothing in it could be compared" in done.stdout
    assert "no disagreement" not in done.stdout and cli("check", run / "tables").returncode == 2
    (copy / "claims.csv").write_text((run / "claims.csv").read_text().replace("synthetic", "same data", 1))
    assert cli("check", copy).returncode == 1


def test_real_data_gives_verdicts_that_agree_with_the_reference(cli, real, tmp_path):
    done = cli("report", "00", "01", "--data", real(), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    claims = pd.read_csv(tmp_path / "claims.csv", index_col="id")
    assert claims.basis["pepa.cadence.sensitivity"] == "stand-in data" and claims.readings[:5].notna().all()
    assert claims.verdict[:5].notna().sum() == 3 and "30 points wide" in claims.note["pepa.fi_energy.sensitivity"]
    expected = real("../reference/daphnet_baseline_counts.csv").read_text().splitlines()
    assert set(expected) <= set((tmp_path / "tables/daphnet_baseline_counts.csv").read_text().splitlines())
    assert "no disagreement" in cli("check", tmp_path).stdout


def test_notebooks_are_handed_out_without_overwriting(cli, tmp_path):
    assert len(cli("notebooks", tmp_path / "new").stdout.splitlines()) == len(studies())
    (tmp_path / "new/00_data.ipynb").write_text("edited")
    assert "Kept your" in cli("notebooks", tmp_path / "new").stderr
    assert (tmp_path / "new/00_data.ipynb").read_text() == "edited"


def test_a_run_says_what_its_data_lacks_and_like_keeps_a_runs_recordings(cli, tmp_path):
    rows = "".join(f"{15 * i} 1 2 3 4 5 6 7 8 {i % 7} {1 + i // 300 % 2}\n" for i in range(900))
    for folder, names in {"few": ["S01R01", "S02R01"], "other": ["S02R01", "S03R01"]}.items():
        (tmp_path / folder).mkdir()
        for name in names:
            (tmp_path / folder / f"{name}.txt").write_text(rows)
    code = "from fogkit.reporting import Study\nstudy = Study('a', {})\n{r.subject for r in study.recordings()}"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "a.ipynb")
    assert cli("report", "a.ipynb", "--data", "few", "--out", "first", "--jobs", 1, cwd=tmp_path).returncode == 0
    done = cli("report", "a.ipynb", "--data", "other", "--like", "first", "--out", "again", "--jobs", 1, cwd=tmp_path)
    assert (
        "missing here: S01R01" in done.stderr and "missing here: S01R01" in (tmp_path / "again/index.html").read_text()
    )
    assert "{&#39;02&#39;}" in (tmp_path / "again/a.html").read_text("utf-8")
    record = json.loads((tmp_path / "first/run.json").read_bytes()) | {"studies": {"01_threshold_cadence": {}}}
    *lacking, remedy = data_notices(record)
    assert any("tDCS-FOG" in sentence and "Pepa" in sentence for sentence in lacking)
    assert "`fogkit data get daphnet tdcsfog turning`" in remedy
