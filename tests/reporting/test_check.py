"""`fogkit check` cannot be talked round. The runs here are copies of the reference, and of that of release 0.1."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from fogkit import FogkitError
from fogkit.files import checksum, to_csv
from fogkit.places import REFERENCE
from fogkit.reporting.judging import claims as rules
from fogkit.reporting.pages import plots
from fogkit.reporting.runs import against, summary
from fogkit.reporting.runs.check import check_run
from fogkit.reporting.runs.stored import StoredRun

STORED = Path(__file__).parents[1] / "stored"
PEPA, MAZILU, BENCHMARK = "01_threshold_cadence", "02_ml_classifiers", "06_benchmark"
CLAIM = "mazilu.rf.1s.sensitivity"


def edit_table(file, change):
    table = pd.read_csv(file, dtype={"subject": str})
    file.write_text(to_csv(changed if (changed := change(table)) is not None else table), "utf-8")


def edit_record(folder, change):
    record = json.loads((folder / "run.json").read_bytes())
    change(record)
    (folder / "run.json").write_text(json.dumps(record))


def put(column, value, **where):
    """An edit that sets one column in the rows that have these values."""

    def change(table):
        rows = (table[list(where)] == pd.Series(where)).all(axis=1)
        assert rows.any()
        table[column] = table[column].mask(rows, value(table) if callable(value) else value)

    return change


def forge(folder):
    """Make everything in a run follow from its counts again, as a careful forger would."""
    run = StoredRun(folder)
    for study, record in run.studies.items():
        rows = []
        for key, claim in record["claims"].items():
            due, readings = rules.judge(key, run.setting(study), run.measurements)
            claim |= {name: None if pd.isna(value) else value for name, value in due.items() if name != "reason"}
            rows += readings
        if rows:
            (folder / f"tables/{study}_readings.csv").write_text(to_csv(pd.DataFrame(rows)[rules.READING_COLUMNS]))
        record["page"] = False
        record["files"] = [name for name in record["files"] if name.endswith(".csv") and (folder / name).exists()]
        record["checksums"] = {name: checksum(folder / name) for name in record["files"]}
    for name in ("claims.csv", "index.html", "run.json", "tables/readings.csv"):
        (folder / name).unlink()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "rendered", lambda figure, kind: b"")
        patch.setattr(summary, "bind", lambda run, folder, leave: None)
        summary.summarise(run.record, folder)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The reference cut down to a few claims and readings of two studies, which is quick to check."""
    folder = tmp_path_factory.mktemp("small") / "run"
    shutil.copytree(REFERENCE, folder, ignore=shutil.ignore_patterns("0*.html", "*.pdf"))
    edit_record(folder, lambda run: run.update(studies={name: run["studies"][name] for name in (PEPA, MAZILU)}))
    kept = "pepa.cadence.sensitivity|mazilu.rf.1s.(sensitivity|f1)|mazilu.loso.1s.sensitivity"
    for file in [*folder.glob("tables/0[12]*_claim_counts.csv"), *folder.glob("tables/0[12]*_reading_counts.csv")]:
        edit_table(file, lambda table: table[table.id.str.fullmatch(kept)])
    for file in folder.glob("tables/0[12]*_reading_counts.csv"):
        edit_table(file, lambda table: table[table.reading.isin(["transposed=true", "average=mean"])])
    forge(folder)
    return folder


@pytest.fixture
def copy(small, tmp_path):
    return shutil.copytree(small, tmp_path / "copy")


@pytest.fixture
def whole_old(tmp_path):
    return shutil.copytree(STORED / "run-v1-real", tmp_path / "old")


@pytest.fixture
def old(whole_old):
    """Without the benchmark, whose intervals are slow to check."""
    edit_record(whole_old, lambda run: run["studies"].pop(BENCHMARK))
    return whole_old


def report(folder, against):
    lines, agrees = check_run(folder, against)
    assert agrees == ("a real disagreement" not in lines[-1])
    return "\n".join(lines), agrees


@pytest.mark.parametrize("folder", [REFERENCE, *sorted(STORED.glob("run-v*"))], ids=lambda p: p.name)
@pytest.mark.slow
def test_the_reference_and_released_runs_check_out(folder):
    text, agrees = report(folder, None)
    assert agrees and not text.startswith("Recomputed 0"), text
    assert ("no disagreement" in text) != StoredRun(folder).record["data"]["synthetic"]


EDITS = {
    "a value": (put("reproduced", 1.0, id=CLAIM), "but the counts give"),
    "a published value": (put("published", 94.6, id=CLAIM), "but the paper has"),
    "a verdict": (put("verdict", "matches", id=CLAIM), "verdict in claims.csv is matches, but the rule gives differs"),
    "a basis": (put("basis", "same data", id=CLAIM), "basis in claims.csv is same data"),
    "a verdict erased": (
        lambda t: put("verdict", "", id=CLAIM)(t) or put("basis", "not checkable", id=CLAIM)(t),
        "is not checkable, but the rule gives part of the data",
    ),
    "a repeated row": (lambda t: pd.concat([t, t[t.id == CLAIM]]), "repeats this row"),
    "an invented row": (lambda t: pd.concat([t, t[:1].assign(id="mine.sensitivity")]), "nothing is behind"),
    "a dropped row": (lambda t: t[t.id != CLAIM], "not in claims.csv"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("run", ["copy", "old"])
@pytest.mark.slow
def test_an_edit_of_claims_csv_is_found_in_both_formats(run, edit, request):
    folder, (change, message) = request.getfixturevalue(run), EDITS[edit]
    edit_table(folder / "claims.csv", change)
    text, agrees = report(folder, folder)
    assert not agrees and message in text


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("claims.csv", put("readings", "all", id=CLAIM), "readings in claims.csv is all"),
        ("claims.csv", put("reading_high", 100.0, id=CLAIM), "reading_high"),
        ("tables/readings.csv", put("verdict", "matches", id=CLAIM, reading="first"), "verdict in tables/readings.csv"),
        ("tables/readings.csv", lambda t: t[t.reading == "first"], "not in tables/readings.csv"),
        (f"tables/{MAZILU}_claim_counts.csv", put("tp", 50, id=CLAIM, subject="02"), "but the counts give"),
        (f"tables/{MAZILU}_claim_counts.csv", put("metric", "precision", id=CLAIM), "not as mean sensitivity"),
        (f"tables/{MAZILU}_claim_counts.csv", lambda t: pd.concat([t, t[:1]]), "repeat a patient"),
        (f"tables/{MAZILU}_claim_counts.csv", lambda t: t.drop(columns="tp"), "damaged"),
        (f"tables/{MAZILU}_headline_counts.csv", put("tp", 0, average="mean"), "index.html shows"),
        ("tables/mazilu_control.csv", lambda t: t[:1], "is not as 02_ml_classifiers wrote it"),
    ],
)
def test_an_edit_of_a_table_is_found(copy, name, change, message):
    edit_table(copy / name, change)
    text, agrees = report(copy, copy)
    assert not agrees and message in text


def test_an_edited_page_and_lost_counts_are_found(copy):
    page = (copy / "index.html").read_text("utf-8")
    (copy / "index.html").write_text(
        page.replace('mazilu:first:matches" data-scale="1">', 'mazilu:first:matches" data-scale="1">9'), "utf-8"
    )
    assert "mazilu:first:matches: index.html shows 9" in report(copy, copy)[0]
    (copy / f"tables/{PEPA}_claim_counts.csv").unlink()
    assert "pepa.cadence.sensitivity: reproduced in claims.csv" in report(copy, copy)[0]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("benchmark.csv", put("value", 0.99, method="fogkit", metric="auroc_patient_mean", dataset="turning")),
        ("benchmark.csv", lambda t: t[t.method != "bachlin"]),
        ("benchmark_counts.csv", put("auroc", 0.99, method="fogkit", dataset="turning")),
    ],
)
def test_an_edit_of_the_benchmark_is_found(whole_old, name, change):
    edit_table(whole_old / "tables" / name, change)
    text, agrees = report(whole_old, whole_old)
    assert not agrees and "benchmark.csv" in text


def lose_all_hits(table):
    rows = (table.id == CLAIM) & (table.column == "leak_free")
    table.loc[rows, "fn"] += table.tp
    table.loc[rows, "tp"] = 0


def lose_a_few_hits(table):
    table.loc[(table.id == CLAIM) & (table.column == "leak_free"), ["tp", "fn"]] += [-1, 1]


def all_17(run):
    absent = [name for name, state in run["data"]["daphnet"].items() if state != "intact"]
    run["data"]["daphnet"] |= dict.fromkeys(absent, "intact")
    run["data"]["checksums"] |= dict.fromkeys(absent, "0")
    for name in absent:
        run["data"]["manifest"]["daphnet"].setdefault(name[1:3], {})[name] = "0"


def with_seed(run):
    for record in (run, *(study["parameters"] for study in run["studies"].values())):
        record["seed"] = 1


EXCUSES = {  # and whether each can explain a small move
    "none": (lambda run: None, False),
    "pandas": (lambda run: run["versions"].update(pandas="9.9.9"), False),
    "a library of another study": (lambda run: run["versions"].update(pywavelets="9"), False),
    "no foot checksum": (lambda run: run["data"]["checksums"].pop("foot"), False),
    "another study's parameter": (lambda run: run["studies"][PEPA]["parameters"].update(tolerance_s=3), False),
    "all 17 recordings": (all_17, False),
    "numba": (lambda run: run["versions"].update(numba="9.9"), True),
    "platform": (lambda run: run.update(platform="another"), True),
    "seed": (with_seed, True),
}


@pytest.mark.parametrize("excuse", EXCUSES)
@pytest.mark.parametrize("move", [lose_all_hits, lose_a_few_hits])
@pytest.mark.slow
def test_an_excuse_must_fit_the_move(small, copy, excuse, move):
    change, explains_a_little = EXCUSES[excuse]
    edit_table(copy / f"tables/{MAZILU}_claim_counts.csv", move)
    edit_record(copy, change)
    forge(copy)
    text, agrees = report(copy, small)
    assert "All agree." in text and agrees == (explains_a_little and move is lose_a_few_hits), text
    assert agrees or f"{CLAIM} (first, leak_free)" in text


@pytest.mark.parametrize("excuse", ["pandas", "no foot checksum", "numba"])
@pytest.mark.parametrize("against", [STORED / "run-v1-real", None], ids=["its original", "the reference"])
@pytest.mark.slow
def test_nor_does_an_excuse_cover_a_large_move_in_format_1(old, excuse, against):
    edit_table(old / f"tables/{MAZILU}_claim_counts.csv", lose_all_hits)
    edit_table(old / "claims.csv", put("leak_free", 0.0, id=CLAIM))
    edit_record(old, lambda run: run["studies"][MAZILU]["claims"][CLAIM].update(leak_free=0))
    edit_record(old, EXCUSES[excuse][0])
    text, agrees = report(old, against)
    assert not agrees and "All agree." in text and f"{CLAIM} (first, leak_free)" in text


def test_with_other_data_only_the_shared_patients_count(small, copy):
    """Patient 3 gets other recordings, so their counts may be anything, and so may those of anyone left out."""
    edit_table(copy / f"tables/{MAZILU}_claim_counts.csv", put("tp", 7, subject="03", id=CLAIM))
    edit_table(copy / f"tables/{MAZILU}_claim_counts.csv", put("tp", 7, id="mazilu.loso.1s.sensitivity"))
    edit_record(copy, all_17)
    forge(copy)
    text, agrees = report(copy, small)
    assert agrees and "not comparable: no patient has the same data and the same training" in text


@pytest.mark.parametrize("dropped", [lambda t: t.subject == "02", lambda t: t.id == CLAIM], ids=["patient", "claim"])
def test_counts_cannot_be_dropped(small, copy, dropped):
    edit_table(copy / f"tables/{MAZILU}_claim_counts.csv", lambda t: t[~dropped(t)])
    forge(copy)
    text, agrees = report(copy, small)
    assert not agrees and "the counts are of" in text


def test_a_checksum_cannot_be_dropped_and_a_newer_format_is_refused(copy):
    edit_record(copy, lambda run: run["data"]["checksums"].pop("S05R01"))
    assert "has no checksum of it" in report(copy, copy)[0]
    edit_record(copy, lambda run: run.update(format_version=99))
    with pytest.raises(FogkitError, match="Upgrade fogkit"):
        check_run(copy)


def test_the_benchmark_is_compared_only_where_both_runs_had_the_same_folds(tmp_path):
    lighter = shutil.copytree(REFERENCE, tmp_path / "run", ignore=shutil.ignore_patterns("*.html", "figures"))
    cohorts = pd.read_csv(lighter / "tables/benchmark_cohorts.csv")
    cohorts.assign(Folds=[7, 3, 3, 3, 3]).to_csv(lighter / "tables/benchmark_cohorts.csv", index=False)
    found = against._benchmark((StoredRun(lighter), StoredRun(REFERENCE)))
    outcomes = {(key.id, finding.outcome) for key, finding in found}
    assert {setting for setting, outcome in outcomes if outcome == "same"} == {"daphnet.ankle"}
    assert [outcome for _, outcome in outcomes].count("not comparable") == 4


def test_the_thigh_is_not_compared_with_an_older_run_that_used_its_dead_sensor(tmp_path):
    older = shutil.copytree(REFERENCE, tmp_path / "run", ignore=shutil.ignore_patterns("*.html", "figures"))
    edit_record(older, lambda run: run.update(format_version=3))
    found = against._benchmark((StoredRun(older), StoredRun(REFERENCE)))
    assert {(key.id, each.outcome) for key, each in found if each.outcome != "same"} == {
        ("daphnet.thigh", "not comparable")
    }


def test_patients_left_out_at_a_coarser_hop_are_compared_in_neither_column(small, copy):
    def coarser(table):
        rows = table.id == "mazilu.loso.1s.sensitivity"
        table.loc[rows, ["hop", "tp"]] = [16, 0]

    def at_standard(run):
        for record in (run, *(study["parameters"] for study in run["studies"].values())):
            record["profile"] = "standard"

    edit_table(copy / f"tables/{MAZILU}_claim_counts.csv", coarser)
    edit_record(copy, at_standard)
    forge(copy)
    text, agrees = report(copy, small)
    assert agrees and "2 are not comparable: one run had a coarser hop" in text, text


def test_a_comparison_says_that_hugadbs_download_is_another_version():
    ours, theirs = StoredRun(REFERENCE), StoredRun(REFERENCE)
    for run in (ours, theirs):
        for study in run.studies.keys() - {BENCHMARK}:
            del run.studies[study]
    assert "HuGaDB" not in " ".join(against.compare(ours, theirs)[0])
    ours.record["data"]["manifest"]["everyday"]["hugadb 01"] = {"walking 01 00": "ee"}
    assert "HuGaDB's download is version 1" in " ".join(against.compare(ours, theirs)[0])
