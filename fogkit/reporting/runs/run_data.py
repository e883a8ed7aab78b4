"""A run's data: finding it, making it like another run's, and saying where it falls short."""

import logging
from contextlib import suppress
from pathlib import Path

from joblib import parallel_config

from fogkit.data.foot import find_foot_data
from fogkit.data.manifest import Manifest, differences, identities, shortfall
from fogkit.data.source import DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation.work import run_all
from fogkit.places import REFERENCE
from fogkit.reporting.runs.folder import Run, chapters, read_run
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.parameters import convert
from fogkit.reporting.runs.plan import Values

log = logging.getLogger("fogkit")


def checked_source(settings: Values, plan: dict[str, Values], notebooks: list[Notebook]) -> DataSource:
    source = find_data(settings["data"], settings["like"])
    if source.synthetic:
        log.warning("Running on the SYNTHETIC cohort, so there will be no verdicts. %s", source.reason)
    else:
        states = source.inventory.state
        log.info(
            "Data: %s. Daphnet has %d of its 17 recordings, %d of them intact.",
            ", ".join(source.cohorts),
            (states != "absent").sum(),
            (states == "intact").sum(),
        )
        source.recordings()  # a damaged file is one error here, not one in each study
    for notebook in notebooks:
        if notebook.has_study and notebook.needs_data:
            source.require_patients(plan[notebook.study].get("patients", []))
    return source


def keep_patients_of(other: Run, notebooks: list[Notebook], plan: dict[str, Values]) -> None:
    """Where another run's study chose some patients, choose the same, unless others were asked for."""
    for notebook in notebooks:
        record = other["studies"].get(notebook.chapter, {})
        patients = record.get("parameters", {}).get("patients")
        if patients and "patients" in notebook.parameters:
            plan[notebook.study].setdefault("patients", convert("patients", patients, notebook.parameters["patients"]))


def manifest_of(source: DataSource, jobs: int) -> Manifest:
    with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
        return source.manifest(run_all)


def unlike(source: DataSource, like: Manifest, notebooks: list[Notebook], jobs: int) -> list[str]:
    """Name each recording of the other run that is missing here, or is not the same."""
    if "foot" in like and any(each.chapter == "05_step_length" for each in notebooks):
        with suppress(FogkitError):
            find_foot_data(source)  # which that study would fetch
    sentences = differences(manifest_of(source, jobs), like)
    for sentence in sentences:
        log.warning("%s", sentence)
    return sentences


def data_notices(run: Run, data_folder: Path | None = None) -> list[str]:
    """Plain sentences. Only for the terminal should a command in them name the `data_folder`."""
    data = run["data"]
    if "like" in data:
        return data["like"]
    if not data["cohorts"] or not (REFERENCE / "run.json").exists():
        return []
    reference = read_run(REFERENCE)["data"]
    sentences = shortfall(data, reference, chapters(run), data_folder)
    ours = identities(data.get("manifest", {}), "daphnet").keys()
    theirs = identities(reference.get("manifest", {}), "daphnet").keys()
    if theirs and ours - theirs:
        more = f"This run has {len(ours - theirs)} recordings of Daphnet that the README's results lack."
        sentences.insert(0, f"{more} So its numbers are other ones, and nearer to the papers' data.")
    return sentences
