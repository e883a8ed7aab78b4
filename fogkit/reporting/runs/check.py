"""`fogkit check`: does all that a run reports follow from its own counts, and does it agree with another run?

From each patient's counts in tables/, this recomputes every value, interval, basis and verdict under each reading. It
also recomputes benchmark.csv, and the headlines, the tally and the claims on index.html. A row that is missing,
repeated or invented is a fault. The benchmark's pooled rankings need scores, so only their checksum protects them.

`seals` checks the other files, `formats` has the rules of older runs, and `against` compares two runs.
"""

from collections.abc import Iterator, Mapping
from html import unescape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fogkit.data.manifest import identities
from fogkit.data.sets.daphnet import ORIGINALS
from fogkit.errors import FogkitError
from fogkit.evaluation.metrics import METRICS, difference, estimate, time_frozen_icc
from fogkit.files import inert
from fogkit.places import REFERENCE
from fogkit.reporting.judging import claims as rules
from fogkit.reporting.judging.measurements import COLUMNS
from fogkit.reporting.judging.published import PAPERS, PUBLISHED
from fogkit.reporting.judging.tally import OUTCOMES, tally
from fogkit.reporting.pages.marks import MARKED
from fogkit.reporting.runs.against import as_lines, compare
from fogkit.reporting.runs.folder import failure_of
from fogkit.reporting.runs.formats import judge_as_format_1, older_tally
from fogkit.reporting.runs.seals import broken_seals, covers_pages
from fogkit.reporting.runs.stored import DamagedTable, StoredRun

ROUNDING = 2 * 10.0**-rules.DECIMALS
Rows = dict[Any, rules.Row]


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, str) or isinstance(b, str):
        return inert(a or "") == inert(b or "")  # as a table holds them
    return (pd.isna(a) and pd.isna(b)) or (not pd.isna(a) and not pd.isna(b) and abs(a - b) <= ROUNDING)


def _shown(value: Any) -> str:
    return "empty" if pd.isna(value) or value == "" else value if isinstance(value, str) else f"{value:g}"


def _against(name: str, table: pd.DataFrame, keys: list[str], due: Rows) -> Iterator[str]:
    """Every way in which a table's rows are not the ones due."""
    seen = set()
    for row in table.to_dict("records"):
        key = tuple(row[column] for column in keys)
        label = ", ".join(map(str, key))
        if key in seen or key not in due:
            yield f"{label}: {name} " + ("repeats this row" if key in seen else "has a row that nothing is behind")
        else:
            for column in (c for c in due[key] if c in row and not _same(row[c], due[key][c])):
                origin = "the counts give" if column in rules.NUMBERS and column != "published" else "the rule gives"
                origin = "the paper has" if column in ("published", "paper", "where", "metric", "unit") else origin
                yield f"{label}: {column} in {name} is {_shown(row[column])}, but {origin} {_shown(due[key][column])}"
        seen.add(key)
    yield from (f"{', '.join(key)}: not in {name}" for key in due if key not in seen)


def _claims(run: StoredRun) -> tuple[pd.DataFrame, Rows]:
    """What claims.csv and readings.csv should hold."""
    claims: Rows = {}
    readings: Rows = {}
    papers = run.papers()
    for number in (number for paper in papers for number in PAPERS[paper].numbers.values()):
        study = run.chapters.get(number.study, "")
        record = run.studies.get(study)
        if not record:
            continue
        all_are_due = not any(record.get(why) for why in ("error", "users", "only"))  # a user may leave a table out
        if number.id not in record["claims"] and not all_are_due:
            continue
        if not run.format.has_readings:
            recorded = record["claims"][number.id]
            claims[number.id] = judge_as_format_1(number.id, run.setting(study), run.measurements, recorded)
        else:
            claims[number.id], rows = rules.judge(number.id, run.setting(study), run.measurements)
            readings |= {(number.id, row["reading"]): row for row in rows}
    return rules.claims_table(claims, papers=papers).drop(columns="note"), readings


def _is_users(run: StoredRun, claim_id: str) -> bool:
    return bool(run.studies[run.chapters[PUBLISHED[claim_id].study]].get("users"))


def _recipes(run: StoredRun) -> Iterator[str]:
    """Counts that are summed up by another metric than their claim calls for, or that count a patient twice."""
    for key, (metric, average, counts) in run.measurements.items():
        if key.reading and not (metric == "value" and _is_users(run, key.id)):
            paper = PAPERS[PUBLISHED[key.id].paper]
            due = paper.recipe(key.id, paper.named(key.reading))
            if metric != due.metric or (average != due.average and len(counts) > 1):
                yield f"{key.id}: its counts are taken as {average} {metric}, not as {due.average} {due.metric}"
            if " " not in metric and counts.subject.duplicated().any():
                yield f"{key.id}: its counts repeat a patient"


def _benchmark(run: StoredRun) -> Rows:
    """What benchmark.csv should hold. A ranking of pooled windows needs the scores, so only its row is due."""
    due: Rows = {}
    seed = run.record["seed"]
    intervals = run.format.rules.intervals
    listed_metrics = set(run.table("tables/benchmark.csv").metric) if run.benchmark else set()
    for (setting, method, _), (_, _, counts) in run.benchmark.items():
        rivals = [m.counts for key, m in run.benchmark.items() if key.id == setting]
        best = max(rivals, key=lambda rival: rival.auroc.mean())
        values = {
            f"{m}_patient_mean": estimate(counts, m, "mean", seed, intervals=intervals)
            for m in ("auroc", "average_precision")
        }
        values["auroc_patient_mean_minus_best"] = difference(counts, best, "auroc", "mean", seed, intervals=intervals)
        values["time_frozen_icc"] = time_frozen_icc(counts, seed, intervals=intervals)
        values |= {
            metric: estimate(counts, metric, "pooled", seed, intervals=intervals)
            for metric in listed_metrics & METRICS.keys()
        }
        due |= {(*setting.split("."), method, f"{metric}_pooled"): {} for metric in ("auroc", "average_precision")}
        for metric, x in values.items():
            due[*setting.split("."), method, metric] = {"value": x.value, "ci_low": x.low, "ci_high": x.high}
    return due


def _tallies(run: StoredRun, claims: pd.DataFrame, readings: Rows) -> dict[str, float]:
    due = older_tally(run.version, claims)
    rows = pd.DataFrame(readings.values(), columns=rules.READING_COLUMNS)
    for paper in claims.paper.unique():
        for which, score in tally(paper, rows).items():
            due |= {f"{paper}:{which}:{outcome}": getattr(score, outcome) for outcome in OUTCOMES}
    return due


def _index_page(run: StoredRun, claims: pd.DataFrame, readings: Rows) -> Iterator[str]:
    """The numbers on index.html: the headlines, the tally and the claims."""
    due = _tallies(run, claims, readings)
    due |= {f"{row.id}:{column}": getattr(row, column) for row in claims.itertuples() for column in COLUMNS}
    for key, measurement in run.measurements.items():
        if not key.reading:
            due[key.id] = measurement.estimate(run.record["seed"], run.format.rules.intervals).value
    with run.reading("index.html"):
        page = (run.folder / "index.html").read_text("utf-8")
    for escaped_key, scale, text in MARKED.findall(page):
        name = unescape(escaped_key)
        value = due.get(name, np.nan) * int(scale)
        decimals = len(text.partition(".")[2])
        shown = pd.to_numeric(text, errors="coerce")
        is_rounded_value = abs(shown - value) <= 0.5 * 10.0**-decimals + ROUNDING
        if not is_rounded_value and not (name in due and _same(shown, value)):
            yield f"{name}: index.html shows {text}, but the counts give {_shown(value)}"


def _record(run: StoredRun) -> Iterator[str]:
    """run.json against itself and against the files."""
    data: Mapping[str, Any] = run.record["data"]
    present = [name for name in ORIGINALS if data["daphnet"].get(name, "absent") != "absent"]
    for name in [*present, *(cohort for cohort in data["cohorts"] if cohort not in ("daphnet", "synthetic"))]:
        if name not in data["checksums"]:
            yield f"run.json lists {name} among its data, but has no checksum of it"
    for name in ORIGINALS.keys() & data["checksums"].keys() - set(present):
        yield f"run.json has a checksum of {name}, but lists it as absent"
    if data.get("manifest") and {name for _, name in identities(data["manifest"], "daphnet")} != set(present):
        yield "run.json has other recordings of Daphnet in its manifest than in its list"
    for study, record in run.studies.items():
        if failure_of(record):
            yield f"{study} failed: {failure_of(record)}"
        for name in ("profile", "seed"):
            is_its_own = record.get("users") and not record.get("paper") and not record.get("copy_of")
            if record["parameters"].get(name, run.record[name]) != run.record[name] and not is_its_own:
                yield f"run.json gives {study} another {name} than the run"
    if run.format.has_checksums:
        yield from broken_seals(run.record, run.folder)


def faults_of(run: StoredRun) -> tuple[int, list[str]]:
    """How many values were recomputed from counts, and every way in which the run disagrees with itself."""
    table = run.table("claims.csv", list(run.format.claim_columns))
    faults = list(_record(run))
    recomputed = 0
    try:
        with run.reading("tables/*_counts.csv"):
            claims, readings = _claims(run)
            benchmark = _benchmark(run)
            faults += dict.fromkeys(_recipes(run))
        due = {(row["id"],): row for row in claims.to_dict("records")}
        faults += _against("claims.csv", table, ["id"], due)
        recorded = [{"id": key} | row for record in run.studies.values() for key, row in record["claims"].items()]
        judged = {key: row for key, row in due.items() if key[0] in {row["id"] for row in recorded}}
        faults += _against("run.json", pd.DataFrame(recorded), ["id"], judged)
        if run.format.has_readings:
            name = "tables/readings.csv"
            faults += _against(name, run.table(name, rules.READING_COLUMNS), ["id", "reading"], readings)
            faults += _index_page(run, claims, readings)
        if benchmark:
            keys = ["dataset", "sensor", "method", "metric"]
            name = "tables/benchmark.csv"
            faults += _against(name, run.table(name, [*keys, "value", "ci_low", "ci_high"]), keys, benchmark)
        recomputed = len(run.measurements) + sum(map(bool, benchmark.values()))
    except DamagedTable as error:
        faults.append(str(error))
    return recomputed, faults


def _partial_studies(run: StoredRun) -> list[str]:
    return [
        f"{study} in {run.folder} is a partial run, made with --only {', '.join(record['only'])}."
        for study, record in run.studies.items()
        if record.get("only")
    ]


def _what_checksums_cover(run: StoredRun) -> list[str]:
    if not covers_pages(run.record):
        return ["  This run has no checksums of its pages, pictures and notebooks, so they are unchecked."]
    omitted = run.record.get("omitted")
    return [f"  This copy leaves out {len(omitted)} of the run's files, which run.json lists."] if omitted else []


def check_run(folder: Path, against: Path | None = None) -> tuple[list[str], bool]:
    """A report in lines of text, and whether the run is free of real disagreements.

    A run that is held `against` a named one passes only if something could be compared.
    """
    try:
        run = StoredRun(folder)
        other = StoredRun(against or REFERENCE)
        recomputed, faults = faults_of(run)
        if against and against.resolve() != folder.resolve():
            faults += [f"In {against}: {fault}" for fault in faults_of(other)[1] if " failed: " not in fault]
        try:
            comparison, compared, unexplained = compare(run, other)
        except DamagedTable as error:
            comparison, compared, unexplained = [f"  {error}"], 0, 1
    except (KeyError, TypeError, AttributeError) as error:
        raise FogkitError(f"A run.json is damaged (at {error}). Run `fogkit report` again.") from None
    if faults or unexplained:
        result = "a real disagreement."
    elif compared:
        result = f"no disagreement in the {compared} values that could be compared."
    elif against:
        result = "failed. The run adds up, but nothing in it could be compared with the other. `--again` repeats a run."
    else:
        result = "the run adds up, but nothing in it could be compared with the other."
    partial = [*_partial_studies(run), *_partial_studies(other)]
    if partial:
        result += " This covers only a partial run, and not a whole chapter."
    return [
        *dict.fromkeys(partial),
        *(f"{study} is a user's notebook." for study, record in run.studies.items() if record.get("users")),
        f"Recomputed {recomputed} values from the counts in tables/.",
        *(as_lines(faults, "DISAGREE") or ["  All agree." if recomputed else "  This run judges no published number."]),
        *_what_checksums_cover(run),
        f"Compared with {against or 'the reference run'}.",
        *comparison,
        f"Result: {result}",
    ], not faults and not unexplained and bool(compared or not against)
