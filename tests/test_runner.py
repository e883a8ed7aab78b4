"""`fogkit report`, `check` and `notebooks`, as a user runs them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest

from fogkit.reporting.check import check_run
from fogkit.reporting.parameters import studies
from fogkit.reporting.published import PUBLISHED

ROOT = Path(__file__).parents[1]
QUICK = ("--profile", "quick", "--data", "synthetic")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def run(cli, tmp_path_factory):
    """Every study on the synthetic cohort, from an awkward folder with a file that could shadow a module."""
    home = tmp_path_factory.mktemp("run") / "é {x} $HOME 's"
    home.mkdir()
    (home / "pandas.py").write_text("raise SystemExit('shadowed')")
    done = cli("report", *QUICK, "--out", "my run", "--jobs", 2, cwd=home, env=os.environ | {"PYTHONSAFEPATH": "1"})
    assert done.returncode == 0, done.stderr
    assert "SYNTHETIC" in done.stderr and Path(done.stdout.strip()) == home / "my run" / "index.html"
    return home / "my run"


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "copy")


def test_the_run_folder(run):
    claims = pd.read_csv(run / "claims.csv")
    assert (
        ",".join(claims)
        == "id,paper,where,metric,unit,published,reproduced,ci_low,ci_high,leak_free,basis,verdict,note"
    )
    assert list(claims.id) == list(PUBLISHED) and claims.verdict.isna().all() and claims.note.notna().all()
    assert set(claims.basis) == {"synthetic", "not checkable"}
    assert (
        claims.set_index("id")
        .reproduced[["venu.p06.accuracy", "venu.p09.accuracy", "mazilu.loso.p09.sensitivity"]]
        .notna()
        .all()
    )
    assert claims[claims.id.str.startswith(("mazilu", "pepa"))].leak_free.notna().sum() > 100
    assert {p.stem for p in run.glob("figures/*.png")} == {p.stem for p in run.glob("figures/*.pdf")} != set()
    assert list(json.loads((run / "run.json").read_text())["studies"]) == studies()
    assert not list(run.glob(".*"))


@pytest.mark.parametrize("page", ["index", *studies()])
def test_pages_stand_alone_and_are_whole(run, page):
    text = (run / f"{page}.html").read_text("utf-8")
    assert "Synthetic data." in text and re.search(r'<nav.*?href="#', text, re.DOTALL)
    assert all(source.startswith("data:") for source in re.findall(r'\ssrc="([^"]*)"', text))
    assert all(re.search(r'alt="[^"]', image) for image in re.findall(r"<img[^>]*>", text))
    prose = re.sub(r"<details class=\"code\".*?</details>|data:[^\"]*", "", text, flags=re.DOTALL)
    assert not re.search(r"Warning\b[^s ]|\bnan\b|<code>[^<]*\\[a-z]+", prose)
    for target, anchor in re.findall(r'href="(?!data:|file:|http)([^"#]*)#?([^"]*)"', text):
        assert not anchor or f'id="{anchor}"' in (run / (target or f"{page}.html")).read_text("utf-8"), anchor
        assert (run / target).exists()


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
    (copy / "notes.txt").write_text("mine")
    done = cli("report", "data", "gaitassist", *QUICK, "--out", copy, "-p", "patients", "02")
    assert done.returncode == 1 and re.search(r"04_gaitassist: FAILED\. \w", done.stderr)
    assert "the page is partial" in (copy / "04_gaitassist.html").read_text("utf-8")
    claims = pd.read_csv(copy / "claims.csv", index_col="id")
    assert (
        "failed" in claims.note["gaitassist.offline.episodes"] and "patients=[2]" in claims.note["mazilu.data.episodes"]
    )
    assert (copy / "02_ml_classifiers.html").read_bytes() == (run / "02_ml_classifiers.html").read_bytes()
    assert contents(next((copy / "earlier").iterdir())) == contents(run) and (copy / "notes.txt").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_run_changes_nothing_and_leaves_no_process(run, copy, tmp_path):
    command = [sys.executable, "-m", "fogkit", "report", "00", "02", "--data", "synthetic", "--out", copy]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | {"FOGKIT_CACHE": str(tmp_path)}
    ) as process:
        next(line for line in process.stderr if "02_ml_classifiers: running" in line)
        while not list(copy.glob(".unfinished*/figures/mazilu*")):
            assert process.poll() is None
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert contents(copy) == contents(run) and children
    assert not [p for p in psutil.wait_procs(children, 10)[1] if p.status() != psutil.STATUS_ZOMBIE]


def test_plain_papermill_works(tmp_path):
    command = [sys.executable, "-m", "papermill", ROOT / "notebooks/00_data.ipynb", "out.ipynb"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    words = ["-p", "data", "synthetic", "-p", "patients", "1,4"]
    subprocess.run([*command, *words], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True, capture_output=True)
    outputs = json.dumps([cell.get("outputs") for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells])
    assert "Synthetic data." in outputs and "in 1 of 2 patients" in outputs
    assert [p.name for p in tmp_path.iterdir()] == ["out.ipynb"]


def test_one_job_two_jobs_and_a_dask_cluster_agree(cli, tmp_path):
    distributed = pytest.importorskip("distributed")

    def report(name, *words):
        environment = os.environ | {"FOGKIT_CACHE": str(tmp_path / f"{name}-cache")}
        done = cli("report", "02", *QUICK, "-p", "patients", "1,2", "--out", tmp_path / name, *words, env=environment)
        assert done.returncode == 0, done.stderr
        return contents(tmp_path / name / "tables"), (tmp_path / name / "claims.csv").read_bytes()

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        on_cluster = report("dask", "--scheduler", cluster.scheduler_address)
        assert all(n > 10 for n in client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert on_cluster == report("one", "--jobs", 1) == report("two", "--jobs", 2)


def edit(file, change):
    table = pd.read_csv(file)
    change(table)
    table.to_csv(file, index=False)


def raise_claim(table):
    table.loc[0, "reproduced"] += 1


def raise_count(table):
    table.loc[0, "tp"] += 50


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: edit(folder / "claims.csv", raise_claim), "but the counts give"),
        (
            lambda folder: edit(folder / "tables/01_threshold_cadence_claim_counts.csv", raise_count),
            "but the counts give",
        ),
        (lambda folder: (folder / "tables/01_threshold_cadence_claim_counts.csv").unlink(), "has no counts"),
        (lambda folder: edit(folder / "claims.csv", lambda t: t.__setitem__("verdict", "matches")), "the rule gives"),
    ],
)
def test_check_finds_what_does_not_add_up(cli, copy, spoil, message):
    spoil(copy)
    done = cli("check", copy, "--against", copy)
    assert done.returncode == 1 and message in done.stdout and "pepa.cadence.sensitivity" in done.stdout


def test_check_tells_another_set_up_from_a_disagreement(cli, run, copy):
    assert cli("check", run, "--against", copy).returncode == 0
    edit(copy / "claims.csv", raise_claim)
    lines, agrees = check_run(run, copy)
    assert not agrees and "  1 DISAGREE under the same protocol:" in lines
    record = json.loads((copy / "run.json").read_text())
    for change, words in [
        ({"profile": "full"}, "profile"),
        ({"platform": "another"}, "platform"),
        ({"versions": {"fogkit": "0.0"}}, "version of fogkit"),
        ({"data": record["data"] | {"checksums": {"S01R01": "0"}}}, "data set"),
    ]:
        (copy / "run.json").write_text(json.dumps(record | change))
        lines, agrees = check_run(run, copy)
        assert agrees and any(f"Different {words}" in line for line in lines)
    (copy / "run.json").write_text(json.dumps(record | {"profile": "full"}))
    standard = shutil.copytree(run, copy / "standard")
    (standard / "run.json").write_text(json.dumps(record | {"profile": "standard"}))
    assert not check_run(standard, copy)[1]  # both compute this claim alike
    (copy / "run.json").write_text(json.dumps(record | {"format_version": 99}))
    assert "Upgrade fogkit" in cli("check", copy).stderr and cli("check", copy / "tables").returncode == 2


@pytest.mark.parametrize(
    "folder", [ROOT / "reports/reference", *(ROOT / "tests/stored").glob("run-v*")], ids=lambda p: p.name
)
def test_the_reference_and_released_runs_check_out(folder):
    lines, agrees = check_run(folder)
    assert agrees and not lines[0].startswith("Recomputed 0"), lines


def test_real_data_gives_verdicts_that_agree_with_the_reference(cli, real, tmp_path):
    done = cli("report", "00", "01", "--data", real(), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    claims = pd.read_csv(tmp_path / "claims.csv", index_col="id")
    assert claims.basis["pepa.cadence.sensitivity"] == "stand-in data" and claims.verdict[:5].notna().all()
    expected = real("../reference/daphnet_baseline_counts.csv").read_text().splitlines()
    assert set(expected) <= set((tmp_path / "tables/daphnet_baseline_counts.csv").read_text().splitlines())
    assert cli("check", tmp_path).returncode == 0


def test_notebooks_are_handed_out_without_overwriting(cli, tmp_path):
    assert len(cli("notebooks", tmp_path / "new").stdout.splitlines()) == 8
    (tmp_path / "new/00_data.ipynb").write_text("edited")
    assert "Kept your" in cli("notebooks", tmp_path / "new").stderr
    assert (tmp_path / "new/00_data.ipynb").read_text() == "edited"
