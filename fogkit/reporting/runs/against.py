"""One run against another: what can be compared, and which moves the differences between them can explain.

Counts are compared for the patients whose data is the same in both runs. Data is known by its values and labels, not
by its bytes. If a model learns from other patients, their data must be the same too.

Counts are not comparable if the runs differ in any of these:

- a patient's data, the cohort that replaces a paper's private data, or a parameter that the number depends on;
- a user's notebook or TOML file;
- whether the profile is `quick`, or the data synthetic;
- a shortcut of `standard`: the hop of Mazilu's test on new patients, or the number of the benchmark's folds.

Counts may move a little if the runs differ in the processor, the version of fogkit or of a library that the study
computes with, the seed of a study that draws at random, the rounding of the data, or the folds tested. Even a rounding
error can change a split in a tree. The limits are these:

- A rate may move by its paper's `noise` times the limit for a match. Venu and Lisa's may take any value, as one
  codeword can decide a whole test sequence.
- A time or a count may move by up to half its value.
- At another hop, a leak-free rate may move by `_COARSER_POINTS`. Times and counts are then not comparable.
- If only one in n of the patients is shared, the limit on a rate is multiplied by the square root of n.

Otherwise the counts must be equal. GaitAssist's time per decision depends on the computer, and is never compared.

A partial run is compared only on the claims that it made. The values behind its figures are compared too, and so are
the figures and tables of a study without claims, if both runs have the same parameters, profile, seed and data.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.catalog import COHORTS, PARTS
from fogkit.data.identity import DIFFERENT, ROUNDING
from fogkit.data.manifest import Manifest, same_data, version_notes
from fogkit.reporting.judging.choices import FIRST, Paper
from fogkit.reporting.judging.claims import in_unit, limit
from fogkit.reporting.judging.measurements import Key, Measurement
from fogkit.reporting.judging.published import PAPERS, PUBLISHED
from fogkit.reporting.runs.folder import chosen_patients, failure_of
from fogkit.reporting.runs.formats import (
    claim_obstacle,
    files_behind,
    is_synthetic,
    only_one_had_the_dead_sensor,
    other_protocols,
)
from fogkit.reporting.runs.stored import BENCHMARK, StoredRun

_LIBRARIES = ["numpy", "scipy", "numba", "scikit-learn", "pywavelets"]
_BENCHMARK = Paper("The benchmark", BENCHMARK, cohorts=COHORTS, libraries=_LIBRARIES, noise=2.5, seeded=True)
_BASELINE = "01_threshold_cadence", "tables/daphnet_baseline_counts_strict.csv"
_COHORT = "08_your_cohort"
_COARSER_POINTS = 15
"""The most that a coarser hop moves a leak-free rate."""
_MOST_LINES = 40

Runs = tuple[StoredRun, StoredRun]


class Finding(NamedTuple):
    """`same`, `explained`, `disagrees` or `not comparable`; and the move, or the reason."""

    outcome: str
    text: str = ""


def as_lines(items: list[str], what: str) -> list[str]:
    more = [f"and {len(items) - _MOST_LINES} more"] * (len(items) > _MOST_LINES)
    return [f"  {len(items)} {what}:", *(f"    {item}" for item in items[:_MOST_LINES] + more)] if items else []


def _manifests(runs: Runs) -> list[Manifest]:
    """Both runs' lists of recordings, or none if one run has no such list."""
    manifests = [run.record["data"].get("manifest") for run in runs]
    return manifests if all(manifests) else []


def _people(run: StoredRun, study: str, cohort: str, subject: str) -> set[str]:
    """Those in a run's manifest whom a study had: all, or this one."""
    people = {person for person in run.record["data"]["manifest"].get(cohort, {}) if subject in ("", person)}
    return people & chosen_patients(run.studies[study]) if cohort == "daphnet" else people


def _had_the_same(runs: Runs, study: str, cohort: str, subject: str = "") -> bool:
    """Whether a study had the same data of one patient, or of all: by its values if both runs list them."""
    manifests = _manifests(runs)
    if not manifests:
        ours, theirs = (
            files_behind(run.record["data"], cohort, subject, chosen_patients(run.studies[study])) for run in runs
        )
        return ours == theirs and bool(ours or not subject)
    our_people, their_people = (_people(run, study, cohort, subject) for run in runs)
    if not our_people or our_people != their_people:
        return False
    return same_data(manifests[0], manifests[1], cohort, our_people) != DIFFERENT


def _shared(runs: Runs, study: str, cohort: str, subjects: set[str], alone: bool) -> set[str]:
    """The patients whose counts should be equal. `alone` says that nobody else's data goes into a patient's counts."""
    if _had_the_same(runs, study, cohort):
        return subjects
    return {subject for subject in subjects if alone and _had_the_same(runs, study, cohort, subject)}


def _cohort(run: StoredRun, paper: Paper) -> str:
    present = [*run.record["data"]["cohorts"], "foot"]
    return next((cohort for cohort in paper.cohorts if cohort in present), "synthetic")


def same_notebook(ours: dict, theirs: dict) -> bool:
    """Whether two records of a study are of the same code and the same paper's file. Older ones know only the file."""
    kinds = [kind for kind in ("code", "code_run") if kind in ours and kind in theirs] or ["notebook"]
    papers = [record.get("checksums", {}).get(record.get("paper")) for record in (ours, theirs)]
    return any(ours.get(kind) == theirs.get(kind) for kind in kinds) and papers[0] == papers[1]


def _either_is_partial(runs: Runs, study: str) -> bool:
    return any(run.studies.get(study, {}).get("only") for run in runs)


def _obstacle(runs: Runs, study: str, parameters: list[str] | None) -> str:
    """Why nothing of a study can be compared. Of its parameters only these matter; None means all."""
    if not all(study in run.studies and not failure_of(run.studies[study]) for run in runs):
        return "the other run lacks the study, or it failed"
    records = [run.studies[study] for run in runs]
    if any(record.get("users") for record in records) and not same_notebook(*records):
        return f"{study} is a user's notebook, and not the same in both runs"
    if is_synthetic(runs[0].record, study) != is_synthetic(runs[1].record, study):
        return "one run is on synthetic data"
    if (runs[0].record["profile"] == "quick") != (runs[1].record["profile"] == "quick"):
        return "one run is quick"
    ours, theirs = (run.studies[study]["parameters"] for run in runs)
    matter = set(ours if parameters is None else parameters) - {"patients", "profile", "seed", "figure_style"}
    changed = sorted(name for name in matter & ours.keys() & theirs.keys() if ours[name] != theirs[name])
    return f"other parameters in {study} ({', '.join(changed)})" if changed else ""


def _causes(runs: Runs, paper: Paper, patients: set[str] | None) -> list[str]:
    """The differences that can tip a split in a tree or redraw a sample, and so move a result a little."""
    ours, theirs = (run.record for run in runs)
    causes = []
    for name in ("fogkit", *paper.libraries):
        if ours["versions"][name] != theirs["versions"][name]:
            causes.append(f"version of {name}")
    if ours["platform"] != theirs["platform"]:
        causes.append("platform")
    if paper.seeded and ours["seed"] != theirs["seed"]:
        causes.append("seed")
    manifests = _manifests(runs)
    if manifests and any(same_data(manifests[0], manifests[1], each, patients) == ROUNDING for each in paper.cohorts):
        causes.append("rounding of the data")
    return causes


def _versions(runs: Runs) -> list[int]:
    return [run.version for run in runs]


def _windows(counts: pd.DataFrame) -> float:
    return counts.reindex(columns=["tp", "fp", "tn", "fn"]).sum().sum()


def _follows_the_papers_protocol(key: Key, paper: Paper) -> bool:
    """Where the paper leaves patients out, its protocol is its own leak-free twin."""
    if key.column == "leak_free":
        return paper.tables[PUBLISHED[key.id].where].trained_on_others
    return key.column == "reproduced"


def _compare(
    runs: Runs,
    key: Key,
    pair: tuple[Measurement | None, Measurement | None],
    shared: set[str],
    paper: Paper,
) -> Finding:
    """Two sets of counts, on the patients that they share."""
    if not shared:
        return Finding("not comparable", "no patient has the same data and the same training in both runs")
    if pair[0] and pair[1] and pair[0].counts.equals(pair[1].counts):
        return Finding("same")
    ours, theirs = (m.counts[m.counts.subject.isin(shared)] if m else pd.DataFrame({"subject": []}) for m in pair)
    if not pair[0] or not pair[1] or ours.subject.tolist() != theirs.subject.tolist():
        return Finding(
            "disagrees", f"the counts are of {ours.subject.nunique()} patients, not {theirs.subject.nunique()}"
        )
    columns = ours.select_dtypes("number").columns.intersection(theirs.columns)
    numbers = np.array([counts[columns].to_numpy(float) for counts in (ours, theirs)])
    in_both = ~np.isnan(numbers).all(axis=1).any(axis=0)
    if np.allclose(numbers[0][:, in_both], numbers[1][:, in_both], rtol=1e-7, atol=1e-7, equal_nan=True):
        return Finding("same")

    unit = PUBLISHED[key.id].unit if key.id in PUBLISHED else ""
    step = limit(key.id) if key.id in PUBLISHED else 0.02
    new, old = (in_unit(pair[1]._replace(counts=counts).estimate().value, unit) for counts in (ours, theirs))
    causes = _causes(runs, paper, shared)
    fewer = np.sqrt(len(pair[1].counts) / len(theirs))
    allowed = paper.noise * step * fewer
    protocols_differ = runs[0].record["profile"] != runs[1].record["profile"] or other_protocols(_versions(runs))
    if protocols_differ and _windows(ours) != _windows(theirs):
        hops = [counts.hop.max() if "hop" in counts else np.nan for counts in (ours, theirs)]
        causes.append("folds tested" if hops[0] == hops[1] else "hop")
        if hops[0] != hops[1] and _follows_the_papers_protocol(key, paper) and np.isfinite(hops).all():
            return Finding("not comparable", "one run had a coarser hop")
        if hops[0] != hops[1] and key.column == "leak_free":
            if unit != "%":
                return Finding("not comparable", "a time or a count at another hop")
            allowed = _COARSER_POINTS * fewer
    if unit not in ("%", ""):  # a maximum or a small count moves far on one window
        allowed = max(allowed, 0.5 * abs(old))
    move = f"{old:g} -> {new:g}" if new != old else "other counts behind the same value"
    if not causes:
        return Finding("disagrees", move)
    if abs(new - old) <= allowed or np.isnan([new, old]).all() or paper.noise * step >= 100:
        return Finding("explained", ", ".join(causes))
    return Finding("disagrees", f"{move}, more than the {' or '.join(causes)} can explain")


def _should_both_have(runs: Runs, study: str, key: Key) -> bool:
    """Whether counts that one run lacks have gone missing, and were not simply never asked for."""
    if len({(run.version, run.record["versions"]["fogkit"]) for run in runs}) > 1:
        return False
    own_readings = {run.own_reading(study) for run in runs}
    if not runs[0].format.has_readings:
        return len(own_readings) == 1
    return key.reading == FIRST or (key.reading not in own_readings and len({r.record["profile"] for r in runs}) == 1)


def _paper_of(run: StoredRun, study: str) -> Paper:
    """A study's paper, or the usual allowances for a study that has none."""
    return PAPERS.get(run.paper_of(study), _BENCHMARK)


def _claim_obstacle(runs: Runs, study: str, key: Key) -> str:
    """Why a claim's or a headline's counts cannot be compared, whoever the patients are."""
    paper = _paper_of(runs[0], study)
    only_some_matter = key.reading and not runs[0].studies[study].get("users")
    obstacle = _obstacle(runs, study, [*paper.stated, *paper.unstated] if only_some_matter else None)
    if obstacle:
        return obstacle
    if not key.reading and runs[0].version != runs[1].version:
        return "another format had other headlines"
    if len({_cohort(run, paper) for run in runs}) > 1:
        return "another cohort stands in"
    is_in_both = all(key in run.measurements for run in runs)
    if not is_in_both and _either_is_partial(runs, study):
        return "a partial run lacks them"
    if not is_in_both and not _should_both_have(runs, study, key):
        return "only one run has this reading"
    notes = [run.studies[study]["claims"].get(key.id, {}).get("note", "") for run in runs]
    return claim_obstacle(_versions(runs), runs[0].paper_of(study), key.column, notes)


def _claims(runs: Runs) -> Iterator[tuple[Key, Finding]]:
    run, other = runs
    keys = dict.fromkeys([*run.measurements, *other.measurements])
    run.papers()
    for key in keys:
        study = key.id.partition(":")[0]
        if key.reading and key.id in PUBLISHED and not PUBLISHED[key.id].timing:
            study = run.chapters.get(PUBLISHED[key.id].study, "")
        if study not in run.studies:
            continue
        obstacle = _claim_obstacle(runs, study, key)
        if obstacle:
            yield key, Finding("not comparable", obstacle)
            continue
        paper = _paper_of(run, study)
        pair = run.measurements.get(key), other.measurements.get(key)
        alone = bool(key.reading) and not (
            paper.tables[PUBLISHED[key.id].where].trained_on_others or paper.named(key.reading).get("one_model")
        )
        subjects = [set(measurement.counts.subject) for measurement in pair if measurement]
        # gaitmap's walk is one fixed set of files. Of a user's own data, a run knows only the patients' names.
        if "foot" in paper.cohorts or not run.record["data"]["cohorts"] or study == _COHORT:
            shared = set.intersection(*subjects)
        else:
            shared = _shared(runs, study, _cohort(run, paper), set.union(*subjects), alone)
        yield key, _compare(runs, key, pair, shared, paper)


def _methods(run: StoredRun) -> set[str]:
    return {key.reading for key in run.benchmark}


def _benchmark(runs: Runs) -> Iterator[tuple[Key, Finding]]:
    run, other = runs
    for key in dict.fromkeys([*run.benchmark, *other.benchmark]) if run.benchmark else ():
        pair = run.benchmark.get(key), other.benchmark.get(key)
        obstacle = _obstacle(runs, BENCHMARK, ["detail_sensor"])
        if obstacle or other_protocols(_versions(runs)):
            yield key, Finding("not comparable", obstacle or "format 1 had another benchmark")
        elif not other.benchmark and _either_is_partial(runs, BENCHMARK):
            yield key, Finding("not comparable", "a partial run lacks them")
        elif run.version != other.version and not all(key.reading in _methods(each) for each in runs):
            yield key, Finding("not comparable", "only one run has this method")
        elif only_one_had_the_dead_sensor(_versions(runs), key.id):
            yield key, Finding("not comparable", "the older run's benchmark used a dead thigh sensor")
        else:
            subjects = set.union(*(set(m.counts.subject) for m in pair if m))
            shared = _shared(runs, BENCHMARK, key.id.partition(".")[0], subjects, alone=False)
            folds = {each.benchmark_folds.get(key.id) for each in runs} - {None}
            if shared and len(folds) > 1:
                yield key, Finding("not comparable", "one run's benchmark had fewer folds")
            else:
                yield key, _compare(runs, key, pair, shared, _BENCHMARK)


def _baseline(runs: Runs) -> Iterator[tuple[Key, Finding]]:
    """Daphnet's own baseline learns nothing, so each recording that both runs have must give the same counts."""
    study, name = _BASELINE
    if not _obstacle(runs, study, []) and all((run.folder / name).exists() for run in runs):
        ours, theirs = (run.table(name).set_index(["recording", "sensor"]) for run in runs)
        for recording, sensor in ours.index.intersection(theirs.index):
            if len({run.record["data"]["checksums"].get(recording) for run in runs}) == 1:
                same = ours.loc[[(recording, sensor)]].equals(theirs.loc[[(recording, sensor)]])
                yield Key(f"baseline on {recording}", sensor), Finding("same" if same else "disagrees", "other counts")


def _file_obstacle(runs: Runs, study: str) -> str:
    """A file is compared whole, and not by patient, so everything about the two runs must be the same."""
    ours, theirs = (run.record for run in runs)
    if any(ours[key] != theirs[key] for key in ("profile", "seed")):
        return "a file from another profile or seed"
    patients = [run.studies[study]["parameters"].get("patients") for run in runs]
    data_sets = runs[0].studies[study].get("data_sets", [])
    had_the_same = all(_had_the_same(runs, study, PARTS[key].group.key) for key in data_sets if key in PARTS)
    return "" if had_the_same and patients[0] == patients[1] else "a file from other data"


def _files_to_compare(runs: Runs, study: str) -> list[str]:
    """Where claims cannot speak for a study, its saved values do: a partial run's figures, or all without claims."""
    ours, theirs = (run.studies[study] for run in runs)
    in_both = [name for name in ours.get("checksums", {}) if name in theirs.get("checksums", {})]
    values = [name for name in in_both if name.endswith(".csv")]
    if runs[0].version == runs[1].version and not ours["claims"] and not theirs["claims"] and study != BENCHMARK:
        return values
    return [name for name in values if name.startswith("figures/") and _either_is_partial(runs, study)]


def _saved_values(runs: Runs) -> Iterator[tuple[Key, Finding]]:
    run, other = runs
    for study in (study for study in run.studies if study in other.studies):
        for name in _files_to_compare(runs, study):
            obstacle = _obstacle(runs, study, None) or _file_obstacle(runs, study)
            causes = " or ".join(_causes(runs, _paper_of(run, study), None))
            if obstacle:
                finding = Finding("not comparable", obstacle)
            elif run.studies[study]["checksums"][name] == other.studies[study]["checksums"][name]:
                finding = Finding("same")
            elif causes:
                finding = Finding("not comparable", f"a file has other values, with another {causes}")
            else:
                finding = Finding("disagrees", "other values")
            yield Key(name, "file"), finding


def compare(run: StoredRun, other: StoredRun) -> tuple[list[str], int, int]:
    """The lines that compare two runs, the number of values compared, and the number of moves that nothing explains."""
    found = [pair for part in (_claims, _benchmark, _baseline, _saved_values) for pair in part((run, other))]
    by_outcome: dict[str, Counter] = {outcome: Counter() for outcome in ("same", "explained", "not comparable")}
    disagreements = []
    for key, (outcome, text) in found:
        if outcome == "disagrees":
            disagreements.append(f"{key.id} ({', '.join(filter(None, key[1:])) or 'headline'}): {text}")
        else:
            by_outcome[outcome][text] += 1
    lines = [f"  {by_outcome['same'].total()} values have the same counts for the patients that both runs share."]
    lines += [f"  {n} moved, by no more than this can explain: {text}." for text, n in by_outcome["explained"].items()]
    lines += [f"  {n} are not comparable: {text}." for text, n in by_outcome["not comparable"].items()]
    manifests = _manifests((run, other))
    if manifests and BENCHMARK in run.studies:
        lines += [f"  {note}" for note in version_notes(manifests[0], manifests[1])]
    compared = len(found) - by_outcome["not comparable"].total()
    return lines + as_lines(disagreements, "DISAGREE"), compared, len(disagreements)
