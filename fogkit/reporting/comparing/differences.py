"""What differs between some runs: their parameters, and all else that can move a number."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fogkit.data.catalog import GROUPS
from fogkit.data.identity import ROUNDING, SAME
from fogkit.data.manifest import same_data
from fogkit.reporting.judging.claims import COLUMNS
from fogkit.reporting.pages.repeating import as_typed, defaults_of
from fogkit.reporting.runs.against import same_notebook
from fogkit.reporting.runs.folder import Run, failure_of
from fogkit.reporting.runs.formats import is_synthetic
from fogkit.reporting.runs.run_data import groups_read
from fogkit.wording import joined

Runs = Mapping[str, Run]
"""The records of the runs, by the names under which the page shows them."""


def _by_chapter(run: Run) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each study's name and record. A user's copy of a chapter goes by that chapter, so that the two are compared."""
    return {record.get("copy_of") or study: (study, record) for study, record in run["studies"].items()}


def _parameters(run: Run) -> dict[tuple[str, str], str]:
    """Each parameter of each study. One that an older release did not have yet is at its default."""
    found: dict[tuple[str, str], str] = {}
    for chapter, (study, record) in _by_chapter(run).items():
        values = {"figure_style": ""} | defaults_of(study, record) | record["parameters"]
        values |= {"profile": run["profile"], "seed": run["seed"]} if not record.get("users") else {}
        found |= {(chapter, name): as_typed(value) for name, value in values.items()}
    return found | {("", "profile"): run["profile"], ("", "seed"): str(run["seed"])}


def differing_parameters(runs: Runs) -> pd.DataFrame:
    """A row for each run, and a column of text for each parameter that differs between runs of the same study.

    A column is named like its parameter, with the study in front if that alone would be ambiguous.
    """
    values = pd.DataFrame({label: _parameters(run) for label, run in runs.items()}).T
    by_name: dict[str, dict[str, pd.Series]] = {}
    for (chapter, name), column in values.items():
        if column.nunique() > 1:
            by_name.setdefault(name, {})[chapter] = column

    columns = {}
    for name, by_chapter in by_name.items():
        together = pd.DataFrame(by_chapter)
        if together.nunique(axis="columns").max() == 1 and name not in (*COLUMNS, "run"):
            columns[name] = together.bfill(axis="columns").iloc[:, 0]
        else:
            columns |= {f"{chapter or 'run'}.{name}": column for chapter, column in by_chapter.items()}
    return pd.DataFrame(columns, index=list(runs)).fillna("")


def _if_they_differ(what: str, values: Mapping[str, object]) -> Iterator[str]:
    if len(set(values.values())) > 1:
        yield f"{what}: {'; '.join(f'{value} in {label}' for label, value in values.items())}."


def _data_differences(first: Run, second: Run) -> list[str]:
    """The data sets that either of two runs on real data read, and that are not the same in both."""
    ours, theirs = first["data"], second["data"]
    found = []
    for key in dict.fromkeys([*groups_read(first), *groups_read(second)]):
        group = GROUPS[key]
        if "manifest" in ours and "manifest" in theirs:
            likeness = same_data(ours["manifest"], theirs["manifest"], key)
            if likeness != SAME:
                found.append(group.title + " (only in its rounding)" * (likeness == ROUNDING))
        else:
            names = [*ours["daphnet"], *theirs["daphnet"]] if key == "daphnet" else [key]
            if any(ours["checksums"].get(name) != theirs["checksums"].get(name) for name in names):
                found.append(group.title)
    return found


def _data(runs: Runs) -> Iterator[str]:
    kinds = {}
    for label, run in runs.items():
        kinds[label] = "synthetic" if any(is_synthetic(run, study) for study in run["studies"]) else "real"
    yield from _if_they_differ("The data", kinds)
    real = [label for label, run in runs.items() if run["data"]["cohorts"] and not run["data"]["synthetic"]]
    for label in real[1:]:
        data_sets = _data_differences(runs[real[0]], runs[label])
        if data_sets:
            yield f"The recordings of {joined(data_sets)} are not the same in {real[0]} and {label}."


def _studies(runs: Runs) -> Iterator[str]:
    chapters = {label: _by_chapter(run) for label, run in runs.items()}
    for chapter in sorted({chapter for own in chapters.values() for chapter in own}):
        records = {label: own[chapter][1] for label, own in chapters.items() if chapter in own}
        first, *others = records
        if len(records) < len(runs):
            yield f"The study {chapter} is only in {joined(records)}."
        for label in others:
            has_checksums = all("notebook" in records[each] or "code" in records[each] for each in (first, label))
            if has_checksums and not same_notebook(records[first], records[label]):
                yield f"The notebook of {chapter} is not the same in {first} and {label}."


def other_differences(runs: Runs) -> list[str]:
    """A sentence for each difference in data, studies, software or machine."""
    sentences = [*_data(runs), *_studies(runs)]
    for library in dict.fromkeys(name for run in runs.values() for name in run["versions"]):
        versions = {label: run["versions"][library] for label, run in runs.items() if library in run["versions"]}
        sentences += _if_they_differ(f"The version of {library}", versions)
    same_release = len({run["versions"].get("fogkit") for run in runs.values()}) == 1
    if same_release and len({run["source"] for run in runs.values() if "source" in run}) > 1:
        sentences.append("The source code of fogkit is not the same, although its version is.")
    sentences += _if_they_differ("The machine", {label: run["platform"] for label, run in runs.items()})
    return sentences


def caveats(runs: Runs) -> list[str]:
    """A sentence for each study that did not run whole."""
    sentences = []
    for label, run in runs.items():
        for study, record in run["studies"].items():
            if failure_of(record):
                sentences.append(f"In {label}, {study} failed: {failure_of(record)}")
            elif record.get("only"):
                sentences.append(f"In {label}, {study} is a partial run, for {joined(record['only'])}.")
    return sentences
