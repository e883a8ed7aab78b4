"""A run's data: finding it, making it like another run's, and saying where it falls short."""

import json
import logging
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from joblib import parallel_config

from fogkit.data.catalog import COHORTS, GROUPS, PARTS, parts_of
from fogkit.data.foot import find_foot_data
from fogkit.data.manifest import Manifest, differences, identities, shortfall
from fogkit.data.source import DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation.work import run_all
from fogkit.files import write_new
from fogkit.places import REFERENCE
from fogkit.reporting.runs.folder import Run, chapters, read_run
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.plan import Values

log = logging.getLogger("fogkit")

_FOR_REVIEWERS = ("09_check_a_protocol", "10_your_predictions")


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
    require_patients(settings, plan, notebooks, source)
    return source


def require_patients(
    settings: Values, plan: dict[str, Values], notebooks: list[Notebook], source: DataSource | None = None
) -> None:
    for notebook in notebooks:
        patients = plan[notebook.study].get("patients")
        if patients and notebook.has_study and notebook.needs_data:
            (source or find_data(settings["data"])).require_patients(patients)


def groups_read(run: Run) -> list[str]:
    """The groups of data sets that a run's studies read; all, if one study does not say."""
    read = {key for record in run["studies"].values() for key in record.get("data_sets", PARTS)}
    return [group for group in GROUPS if read.intersection(parts_of(group))]


def _stands_apart(run: Run) -> bool:
    """Whether a run has only parts of studies, or checks of a manuscript, and so none of the README's results."""
    return all(record.get("only") or study in _FOR_REVIEWERS for study, record in run["studies"].items())


def groups_to_list(run: Run) -> list[str]:
    """Listing all the data takes longer than many a figure, so a small run lists Daphnet and what it read."""
    return [group for group in GROUPS if not _stands_apart(run) or group in ("daphnet", *groups_read(run))]


def manifest_of(source: DataSource, jobs: int, groups: Iterable[str] = GROUPS) -> Manifest:
    with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
        return source.manifest(run_all, groups)


def _was_in(data: Values, group: str, person: str, recording: str) -> bool:
    """Whether a run without a manifest had a recording. Of most data sets it says only whether it had them at all."""
    if group == "daphnet":
        return recording in data["checksums"]
    if any(name.startswith(f"{group}/") for name in data["checksums"]):
        return f"{group}/{person}" in data["checksums"]
    return group in data["cohorts"] or group not in COHORTS


def _manifest_like(data: Values, settings: Values) -> Manifest:
    """Those of our recordings that a run without a manifest had too."""
    source = find_data(settings["data"])
    if source.synthetic:
        raise FogkitError(
            f"{settings['like']} was run on real data, and there is none here. Run `fogkit data get all`."
        )
    manifest: Manifest = {}
    ours = manifest_of(source, settings["jobs"])
    for group in ours:
        for (person, recording), identity in identities(ours, group).items():
            if _was_in(data, group, person, recording):
                manifest.setdefault(group, {}).setdefault(person, {})[recording] = identity
    return manifest


@contextmanager
def listing_of(settings: Values) -> Iterator[tuple[str, Run | None]]:
    """A folder whose run.json lists the recordings of the run that this one is to be like, and that run's record.

    Formats 1 and 2 have checksums and no such list, so for those we write one.
    """
    other = read_run(Path(settings["like"])) if settings["like"] else None
    if not other or "manifest" in other["data"] or other["data"]["synthetic"] or not other["data"]["cohorts"]:
        yield settings["like"], other
        return
    listing = {"data": {"synthetic": False, "manifest": _manifest_like(other["data"], settings)}}
    with tempfile.TemporaryDirectory(prefix="fogkit-") as scratch:
        write_new(Path(scratch, "run.json"), json.dumps(listing))
        yield scratch, other


def _other_files(source: DataSource, theirs: dict[str, str]) -> list[str]:
    """`differences` by checksums. Those of Daphnet are by recording, and the others by data set."""
    ours = source.checksums
    missing = [name for name in theirs if "/" not in name and name not in ours]
    changed = [name for name in theirs if "/" not in name and ours.get(name, theirs[name]) != theirs[name]]
    sentences = [f"Of that run's data, this is missing here: {', '.join(missing)}."] if missing else []
    return sentences + ([f"Of that run's data, this is in other files here: {', '.join(changed)}."] if changed else [])


def unlike(source: DataSource, theirs: Values, notebooks: list[Notebook], jobs: int) -> list[str]:
    """Name each recording of the other run that is missing here, or is not the same. `theirs` is that run's data."""
    if "foot" in theirs.get("manifest", {}) and any(each.chapter == "05_step_length" for each in notebooks):
        with suppress(FogkitError):
            find_foot_data(source)  # which that study would fetch
    if "manifest" in theirs:
        sentences = differences(manifest_of(source, jobs), theirs["manifest"])
    else:
        sentences = _other_files(source, theirs["checksums"])
    for sentence in sentences:
        log.warning("%s", sentence)
    return sentences


def data_notices(run: Run, data_folder: Path | None = None) -> list[str]:
    """Plain sentences. Only for the terminal should a command in them name the `data_folder`."""
    data = run["data"]
    if "like" in data:
        return data["like"]
    if not data["cohorts"] or _stands_apart(run) or not (REFERENCE / "run.json").exists():
        return []
    reference = read_run(REFERENCE)["data"]
    sentences = shortfall(data, reference, chapters(run), data_folder)
    ours = identities(data.get("manifest", {}), "daphnet").keys()
    theirs = identities(reference.get("manifest", {}), "daphnet").keys()
    if theirs and ours - theirs:
        more = f"This run has {len(ours - theirs)} recordings of Daphnet that the README's results lack."
        sentences.insert(0, f"{more} So its numbers are other ones, and nearer to the papers' data.")
    return sentences
