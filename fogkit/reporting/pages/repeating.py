"""The end of an index page: the command that repeats a run, and a paragraph for a paper's methods section."""

import shlex
from collections.abc import Collection
from itertools import chain
from typing import Any

from fogkit.data.catalog import PARTS
from fogkit.reporting.judging.choices import Paper
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.runs.folder import Run, as_recorded, chapters, chosen_patients
from fogkit.reporting.runs.formats import is_synthetic
from fogkit.reporting.runs.parameters import LOCAL, SETTINGS, declared, studies
from fogkit.wording import joined

_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy", "scikit-learn": "scikit-learn"}


def as_typed(value: Any) -> str:
    """A parameter's value as one would give it to `-p`."""
    if isinstance(value, list):
        return ",".join(map(as_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def defaults_of(study: str, record: dict[str, Any]) -> dict[str, Any]:
    if record.get("users") or study not in studies():
        return record.get("defaults", {})
    return as_recorded({name: each.default for name, each in declared(study).items() if name not in LOCAL})


def command_for(run: Run, place: str = ".", out: str = "repeated") -> str:
    """The command for a run whose folder is at this place. It names the user's notebooks, as they must be."""
    notebooks = []
    for study, record in run["studies"].items():
        if record.get("users"):
            is_in_folder = record.get("page", True)
            notebooks.append(f"{place}/{study}.ipynb" if is_in_folder else "YOUR_NOTEBOOK.ipynb")
    return shlex.join(["fogkit", "report", *notebooks, "--again", place, "--out", out])


def _daphnet_recordings(run: Run, records: Collection[dict[str, Any]]) -> list[str]:
    patients: set[str] = set()
    for record in records:
        if "daphnet" in record.get("data_sets", ["daphnet"]):
            patients |= chosen_patients(record)
    present = [name for name, state in run["data"]["daphnet"].items() if state != "absent"]
    return [name for name in present if name[1:3] in patients]


def credits(run: Run, records: Collection[dict[str, Any]]) -> list[str]:
    """The public data sets that these studies of a run read, each with its makers.

    A record without such a list is from an older run, or from a notebook with no `Study`. It gets all that the run had.
    """
    at_hand = [
        key for key, part in PARTS.items() if part.group.key in [*run["data"]["cohorts"], *run["data"]["checksums"]]
    ]
    used = {key for record in records for key in record.get("data_sets", at_hand)}
    found = []
    for key, part in PARTS.items():
        if key == "daphnet" and key in used:
            recordings = len(_daphnet_recordings(run, records))
            found.append(f"{part.title} ({part.credit}; {recordings} of its {part.whole} recordings)")
        elif key in used:
            found.append(f"{part.title} ({part.credit})")
    return found


def _software(run: Run) -> str:
    versions = run["versions"]
    commit = f", commit {run['commit']}" if run.get("commit") else ""
    libraries = joined([f"{title} {versions[name]}" for name, title in _LIBRARIES.items() if name in versions])
    quick = ", which is only a rough test," if run["profile"] == "quick" else ""
    return (
        f"The results were computed with fogkit (version {versions['fogkit']}{commit}) on Python {versions['python']}, "
        f"with {libraries}. We used its {run['profile']} profile{quick} and the random seed {run['seed']}."
    )


def _data(run: Run) -> list[str]:
    synthetic = [study for study in run["studies"] if is_synthetic(run, study)]
    if len(synthetic) == len(run["studies"]):
        return ["The data were synthetic."]
    used = credits(run, run["studies"].values())
    sentences = [f"The data came from {joined(used)}."] if used else []
    return sentences + ([f"The data in {joined(synthetic)} were synthetic."] if synthetic else [])


def _chosen_after_scores(papers: list[Paper]) -> list[str]:
    """Which choices were made with scores in sight. No leak-free test can undo that."""
    sentences = []
    if PAPERS["mazilu"] in papers:
        name = PAPERS["mazilu"].name
        sentences.append(f"For {name}, fogkit's step between windows was inferred from the published scores.")
    reread = [paper.name for paper in papers if any(option.after for option in chain(*paper.choices.values()))]
    if reread:
        sentences.append(f"Some other readings of {joined(reread)} were found only after seeing scores.")
    return sentences


def _protocols(run: Run) -> list[str]:
    """What was done for the papers, and in the benchmark. Of many leak-free tests, it gives only the principle."""
    papers = [paper for paper in PAPERS.values() if paper.study in chapters(run)]
    sentences = []
    if papers:
        sentences.append(f"For {joined([each.name for each in papers])}, we followed fogkit's reading of the protocol.")
    private = [paper.name for paper in papers if paper.data == "private"]
    if private:
        sentences.append(f"The original data of {joined(private)} are not public, and were not used.")
    if len(papers) == 1 and papers[0].leak_free:
        sentences.append(f"In the leak-free test, {papers[0].leak_free}.")
    elif len(papers) > 1:
        sentences.append("In each leak-free test, the test data were kept out of training.")
    sentences += _chosen_after_scores(papers)
    if "06_benchmark" in chapters(run):
        sentences.append("The benchmark tested each method on patients who were left out of its training.")
    return sentences


def _departures(study: str, record: dict[str, Any], varied: Collection[str]) -> list[str]:
    """How a study was not the chapter as it comes."""
    defaults = defaults_of(study, record)
    changed = []
    for name, value in record["parameters"].items():
        if name not in SETTINGS and name not in varied and value != defaults.get(name, value):
            changed.append(f"{name} = {as_typed(value)}")
    sentences = [f"In {study}, we departed from the defaults by {joined(changed)}."] if changed else []
    if record.get("users"):
        sentences.append(f"The notebook {record['file']} was our own, and not one of fogkit's.")
    if record.get("only"):
        sentences.append(f"Of {study}, we ran only the part that makes {joined(record['only'])}.")
    return sentences


def methods_of(run: Run, varied: Collection[str] = ()) -> str:
    """Versions, data and protocols in plain text. It says nothing of the parameters that are `varied`."""
    sentences = [_software(run), *_data(run), *_protocols(run)]
    for study, record in run["studies"].items():
        sentences += _departures(study, record, varied)
    if any(record["claims"] or not (record.get("users") or record.get("only")) for record in run["studies"].values()):
        sentences.append("Intervals are 95 % confidence intervals over patients.")
    return " ".join(sentences)
