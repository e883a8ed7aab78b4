"""Finding the data of a run."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from fogkit.data import identity
from fogkit.data.archives import File, Trial, of_first_people
from fogkit.data.catalog import COHORTS, GROUPS, PARTS, everyday_recordings, get_command, parts_of
from fogkit.data.contents import contents_of
from fogkit.data.everyday import EverydayRecording
from fogkit.data.manifest import Manifest, differences, read_manifest
from fogkit.data.recording import SENSORS, Recording
from fogkit.data.sets import daphnet
from fogkit.data.synthetic import synthetic_cohort
from fogkit.errors import FogkitError, option, unknown
from fogkit.places import download_folder
from fogkit.process import runner_says

Wanted = tuple[tuple[Trial, str], ...]
"""Trials, each with the identity that it has in the run to be imitated, if there is one."""

log = logging.getLogger("fogkit")


@dataclass(frozen=True)
class DataSource:
    """A data folder or zip; or, with no `root`, the synthetic cohort and the `reason` for using it.

    Every answer is about the files as they are when it is asked for. With `like`, the manifest of a run, it holds just
    that run's recordings, cut and rounded as they were there. It notes which data sets are read through it, so that a
    report credits just those.

    Example:
        >>> source = DataSource(reason="It was asked for.")
        >>> source.cohorts, len(source.recordings())
        (['synthetic'], 10)
    """

    root: Path | None = None
    reason: str = ""
    like: Manifest | None = field(default=None, repr=False, hash=False)
    used: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    @property
    def synthetic(self) -> bool:
        return self.root is None

    @property
    def cohorts(self) -> list[str]:
        """The cohorts present. The first, Daphnet or its synthetic stand-in, has all three sensors."""
        if self.root is None:
            return ["synthetic"]
        present = {trial.dataset for trial in contents_of(self.root).trials if self.keeps(trial)}
        return ["daphnet", *(cohort for cohort in COHORTS if cohort in present - {"daphnet"})]

    def sensors(self, cohort: str) -> tuple[str, ...]:
        """The placements in a cohort's recordings."""
        return SENSORS if cohort == "synthetic" else PARTS[option("cohort", cohort, COHORTS)].sensors

    def has_standing(self, cohort: str) -> bool:
        """Whether a cohort has trials of quiet standing, which ``recordings(cohort, standing=True)`` gives."""
        return cohort in PARTS and PARTS[cohort].is_standing is not None

    @property
    def notices(self) -> list[str]:
        """A message for each folder or archive that looks meant for a data set and yields nothing."""
        return list(contents_of(self.root).notices) if self.root else []

    def keeps(self, trial: Trial) -> bool:
        return self.like is None or bool(self._identity_wanted(trial))

    def _identity_wanted(self, trial: Trial) -> str:
        people = (self.like or {}).get(PARTS[trial.dataset].group.key, {})
        return people.get(trial.subject, {}).get(trial.name, "")

    def _wanted(self, chosen: list[Trial]) -> Wanted:
        return tuple((trial, self._identity_wanted(trial)) for trial in chosen)

    def trials(self, group: str, downloads: Path | None = None) -> list[Trial]:
        """The files of a data set. A walk with a shoe sensor that the root lacks is taken from the `downloads`."""
        option("data set", group, GROUPS)
        if self.root is None:
            return []
        contents = contents_of(self.root)
        found = contents.of(*parts_of(group))
        if group == "foot":
            fetched = contents_of((downloads or download_folder()) / "foot")
            found = [trial for part in parts_of(group) for trial in contents.of(part) or fetched.of(part)]
        return [trial for trial in found if self.keeps(trial)]

    def _daphnet_texts(self) -> dict[str, bytes]:
        return _daphnet_texts(self._wanted(self.trials("daphnet")))

    def recordings(self, cohort: str | None = None, **options: Any) -> list[Recording]:
        """A cohort's recordings, by default the first's. `options` are those of its reader."""
        if self.root is None and cohort in (None, "", "synthetic"):
            return synthetic_cohort()
        cohort = cohort or "daphnet"
        found = self.trials(cohort) if cohort in COHORTS else []
        if not found and cohort == "daphnet" and self.root:
            raise FogkitError(f"No Daphnet recording (such as S01R01.txt) in {self.root}. Name its folder or its zip.")
        if not found:
            raise unknown("or absent cohort", cohort, self.cohorts)
        self.used.add(cohort)
        if cohort == "daphnet":
            return list(_read_daphnet(self._wanted(found), **options))
        return list(_read_trials(self._wanted(_chosen(found, **options))))

    def require_patients(self, patients: list[int]) -> None:
        """Refuse patients of whom the first cohort has no recording."""
        if not patients:
            return
        present = sorted({int(recording.subject) for recording in self.recordings()})
        absent = [patient for patient in patients if patient not in present]
        if absent:
            raise FogkitError(f"The data has no patient {absent[0]}. Choose from: {', '.join(map(str, present))}.")

    @property
    def inventory(self) -> pd.DataFrame:
        """The state of each Daphnet recording; empty for the synthetic cohort."""
        if self.root is None:
            return pd.DataFrame(columns=["recording", "state"])
        return daphnet.inventory_of(self._daphnet_texts())

    @property
    def checksums(self) -> dict[str, str]:
        """SHA-256 of each Daphnet recording, of each other data set's files, and of each patient's in tDCS-FOG."""
        if self.root is None:
            return {}
        groups: dict[str, list[File]] = {}
        patients: dict[str, list[File]] = {}
        for key, part in PARTS.items():
            own = [trial for trial in self.trials(part.group.key) if trial.dataset == key]
            if key == "daphnet" or not own:
                continue
            files = [trial.file for trial in own]
            if part.checksummed:
                files = part.checksummed(files, contents_of(self.root).files)
            groups.setdefault(part.group.key, []).extend(files)
            for trial in own if part.checksums_by_patient else []:
                patients.setdefault(f"{key}/{trial.subject}", []).append(trial.file)
        sums = {name: hashlib.sha256(text).hexdigest() for name, text in self._daphnet_texts().items()}
        for name, files in (groups | patients).items():
            sums[name] = hashlib.sha256(b"".join(map(_sha256, files))).hexdigest()
        return sums

    def manifest(self, run_all: Callable[..., list] | None = None, groups: Iterable[str] = GROUPS) -> Manifest:
        """The identity of every recording, or of those in some `groups` of data sets, as the studies get it.

        This reads all the data, one person at a time. `run_all` of `fogkit.evaluation.work` would share out that work
        and cache it.
        """
        people: dict[tuple[str, str], list[Trial]] = {}
        for group in groups:
            for trial in self.trials(group):
                people.setdefault((group, trial.subject), []).append(trial)
        tasks = [(self._wanted(own),) for own in people.values()]
        results = run_all(_identities, tasks, "Listing the data") if run_all else [_identities(*task) for task in tasks]
        manifest: Manifest = {}
        for (group, subject), result in zip(people, results, strict=True):
            manifest.setdefault(group, {})[subject] = result
        return manifest

    def differences(self) -> list[str]:
        """Sentences that name the recordings of the run `like` that are missing here, or are not the same."""
        return differences(self.manifest(), self.like) if self.like else []


# What follows remembers by `File`, which stands for one state of one file. So nothing that is remembered goes stale.


@lru_cache(8192)
def _sha256(file: File) -> bytes:
    try:
        return hashlib.sha256(file.stored()).digest()
    except FogkitError:  # the study that reads the file will name it
        return b""


@lru_cache(1)
def _daphnet_texts(wanted: Wanted) -> dict[str, bytes]:
    texts = dict(daphnet.texts_of(tuple(trial for trial, _ in wanted)))
    cut = {trial.name: theirs for trial, theirs in wanted if "+" in theirs}
    return texts | {name: identity.daphnet_cut_like(name, texts[name], theirs) for name, theirs in cut.items()}


@lru_cache(4)
def _read_daphnet(wanted: Wanted, **options: Any) -> list[Recording]:
    return daphnet.recordings_of(_daphnet_texts(wanted), **options)


def _chosen(found: list[Trial], patients: int | None = None, standing: bool = False) -> list[Trial]:
    is_standing = PARTS[found[0].dataset].is_standing or (lambda trial: False)
    return [trial for trial in of_first_people(found, patients) if is_standing(trial) == standing]


@lru_cache(6)
def _read_trials(wanted: Wanted) -> list[Recording]:
    recordings = []
    for trial, theirs in wanted:
        part = PARTS[trial.dataset]
        stretches = part.recordings_of(trial)
        if part.precision and identity.is_rounded(theirs):
            stretches = [part.precision.rounded(stretch) for stretch in stretches]
        recordings += stretches
    return recordings


def _identities(wanted: Wanted) -> dict[str, str]:
    """The identity of each of one person's recordings."""
    first_trial, _ = wanted[0]
    if first_trial.dataset == "daphnet":
        return {name: identity.identity_of_daphnet(name, text) for name, text in _daphnet_texts(wanted).items()}
    return {trial.name: _identity(trial, theirs) for trial, theirs in wanted}


def _identity(trial: Trial, wanted: str) -> str:
    part = PARTS[trial.dataset]
    try:
        if part.precision:
            return identity.identity_of_digits(part.recordings_of(trial), part.precision, identity.is_rounded(wanted))
        if part.read:
            return identity.identity_of_counts(part.recordings_of(trial))
        return identity.checksum(trial.file.read().replace(b"\r\n", b"\n"))
    except FogkitError:  # the study that reads the file will name it
        return "unreadable"


def everyday_of(source: DataSource, people: int | None = None) -> list[EverydayRecording]:
    """The recordings of everyday activities in the data, if it has any."""
    trials = source.trials("everyday")
    source.used.update(trial.dataset for trial in trials)
    return everyday_recordings(trials, people)


def data_folder(data: str | Path | None = None) -> Path:
    """Where data is looked for and fetched to: the path named here, else by FOGKIT_DATA, else `data/` in the working
    folder if it holds data, else the download folder."""
    named = str(data or os.environ.get("FOGKIT_DATA", ""))
    if named and named != "synthetic":
        return Path(named).expanduser().resolve()
    places = [Path("data").resolve(), download_folder()]
    with_daphnet = [place for place in places if place.is_dir() and contents_of(place).of("daphnet")]
    with_any = [place for place in places if place.is_dir() and contents_of(place).trials]
    return [*with_daphnet, *with_any, download_folder()][0]


def find_data(data: str | Path | None = None, like: str | Path | None = None) -> DataSource:
    """The data named here, else by FOGKIT_DATA, else in `data/`, else downloaded, else the synthetic cohort.

    Data that is named but missing is an error. The word `synthetic` asks for the synthetic cohort. With a run's folder
    as `like`, or in FOGKIT_LIKE, just that run's recordings are kept, cut and rounded as they were there. The
    result's `differences()` then names those that are missing or not the same.

    Example:
        >>> find_data("synthetic").recordings()[0]
        Recording('synthetic-01', subject='01', ankle+thigh+trunk, 0.0 to 200.0 s at 64 Hz)
    """
    like = like or os.environ.get("FOGKIT_LIKE")
    manifest = read_manifest(like) if like else None
    if manifest == {}:
        return DataSource(reason="The run that this one is to be like had it.")
    source = _found(data)
    for notice in source.notices:
        _warn(notice)
    if manifest is None:
        return source
    if source.synthetic:
        raise FogkitError(f"{like} was run on real data, and there is none here. Run `fogkit data get all` first.")
    source = DataSource(source.root, like=manifest)
    if not source.trials("daphnet"):
        raise FogkitError(f"The data has none of the Daphnet recordings of {like}. Run `fogkit data get daphnet`.")
    return source


def _warn(notice: str) -> None:
    if not runner_says():  # the runner has said it, and a page holds no path
        log.warning("Warning: %s", notice)


def _found(data: str | Path | None) -> DataSource:
    named = str(data or os.environ.get("FOGKIT_DATA", ""))
    if named == "synthetic":
        return DataSource(reason="It was asked for.")
    root = data_folder(named)
    contents = contents_of(root)
    working = Path("data").resolve()
    if not named and working != root and working.is_dir():
        passed_over = contents_of(working)
        for notice in passed_over.notices:
            _warn(notice)
        if passed_over.trials:
            _warn(f"{working} is passed over, as it lacks Daphnet. Run `fogkit data get daphnet --data data`.")
    if contents.of("daphnet"):
        return DataSource(root)
    if named:
        cause = "holds no Daphnet recording (such as S01R01.txt)" if root.exists() else "does not exist"
        remedy = "Name a folder with Daphnet in it, its zip, or the word synthetic."
        if contents.trials and root.is_dir():
            remedy = f"Every run needs it: `{get_command(['daphnet'], named)}`."
        subject = "The data path" if data else "FOGKIT_DATA"
        raise FogkitError(" ".join([f"{subject} {named} {cause}.", *contents.notices, remedy]))
    try:
        daphnet.download_daphnet(root)
    except FogkitError as error:
        for notice in contents.notices:
            _warn(notice)
        return DataSource(reason=f"Daphnet was not found. {error}")
    return DataSource(root)
