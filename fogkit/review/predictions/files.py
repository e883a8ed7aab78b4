"""Which files of which cohort a table of predictions speaks of."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from fogkit.data.catalog import COHORT_NAMES, COHORTS, get_command
from fogkit.data.recording import SLACK_S, Recording
from fogkit.data.sets.daphnet import ORIGINALS
from fogkit.data.source import DataSource
from fogkit.errors import FogkitError
from fogkit.wording import some

_SUFFIXES = (".gz", ".txt", ".csv", ".tsv", ".xlsx", ".parquet", ".mat")


class File(NamedTuple):
    """One data file: its unbroken stretches in order, and the time of its last row."""

    stretches: list[Recording]
    end_s: float

    def stretch_of(self, time_s: np.ndarray) -> np.ndarray:
        """For the window that ends at each time, the number of its stretch; −1 if it lies in none."""
        numbers = np.full(len(time_s), -1)
        for number, stretch in enumerate(self.stretches):
            rounding_s = 0.9 / stretch.rate_hz
            numbers[(time_s > stretch.start_s + SLACK_S) & (time_s < stretch.end_s + rounding_s)] = number
        return numbers

    def truth_at(self, time_s: np.ndarray) -> np.ndarray:
        """For the window that ends at each time, 1 if its last sample is frozen, 0 if not, and NaN if not scored."""
        truth = np.full(len(time_s), np.nan)
        numbers = self.stretch_of(time_s)
        for number, stretch in enumerate(self.stretches):
            inside = numbers == number
            last_sample = stretch.sample_before(time_s[inside])
            truth[inside] = np.where(stretch.usable[last_sample], stretch.truth[last_sample], np.nan)
        return truth


class Cohort(NamedTuple):
    """The labelled recordings that predictions are scored on. `key` is a public cohort's, and else empty."""

    key: str
    recordings: list[Recording]
    files: dict[str, File]

    @property
    def name(self) -> str:
        """For use inside a sentence."""
        return "the synthetic cohort" if self.key == "synthetic" else COHORT_NAMES.get(self.key, "your cohort")


def cohort_of(recordings: Sequence[Recording], key: str = "", whole_files: Sequence[Recording] = ()) -> Cohort:
    """`whole_files` tell how far a file goes on after its last labelled stretch."""
    stretches: dict[str, list[Recording]] = {}
    for recording in sorted(recordings, key=lambda recording: recording.start_s):
        stretches.setdefault(recording.name, []).append(recording)
    whole_s = {recording.name: recording.end_s for recording in whole_files}
    files = {}
    for name, own in sorted(stretches.items()):
        if len({recording.subject for recording in own}) > 1 or _overlap(own):
            raise FogkitError(
                f"The cohort has the file {name!r} more than once, so a prediction could be for either. "
                "Keep one row for each file, such as those of one sensor."
            )
        files[name] = File(own, max(own[-1].end_s, whole_s.get(name, 0)))
    return Cohort(key, list(recordings), files)


def _overlap(stretches: list[Recording]) -> bool:
    starts_s = np.array([stretch.start_s for stretch in stretches])
    ends_s = np.array([stretch.end_s for stretch in stretches])
    return bool(np.any(starts_s[1:] < ends_s[:-1] - 1))


def _parts(name: str) -> tuple[str, ...]:
    """A file's folders and its stem, in lower case."""
    name = name.lower()
    for suffix in _SUFFIXES:
        name = name.removesuffix(suffix)
    return PureWindowsPath(name).parts or ("",)


def _stem(name: str) -> str:
    return _parts(name)[-1]


def public_cohort(names: Iterable[str], source: DataSource) -> Cohort:
    """The public cohort that has the most of these recordings."""
    stems = {_stem(name) for name in names}
    if source.synthetic or any(stem.startswith("synthetic-") for stem in stems):
        return cohort_of(DataSource().recordings(), "synthetic")
    known = {key: {_stem(trial.name) for trial in source.trials(key)} for key in source.cohorts}
    key = max(known, key=lambda key: len(stems & known[key]))
    whole_files = source.recordings(key, whole_files=True) if key == "daphnet" else []
    return cohort_of(source.recordings(key), key, whole_files)


def _candidates(name: str, files_by_stem: dict[str, list[str]]) -> list[str]:
    """The files whose path ends as this name does, or the other way round."""
    wanted = _parts(name)
    with_that_stem = files_by_stem.get(wanted[-1], [])
    if name in with_that_stem:
        return [name]
    found = []
    for file in with_that_stem:
        depth = min(len(wanted), len(_parts(file)))
        if _parts(file)[-depth:] == wanted[-depth:]:
            found.append(file)
    return found


def _refusal_of(unknown: list[str], cohort: Cohort, none_is_known: bool) -> FogkitError:
    cause = f"The predictions name {len(unknown)} recording(s) that {cohort.name} does not have: {some(unknown)}."
    nearest = get_close_matches(unknown[0], cohort.files, n=1, cutoff=0.75)
    remedy = f"Did you mean {nearest[0]!r}?" if nearest else f"Its names are like {next(iter(cohort.files))!r}."
    if cohort.key and none_is_known:
        remedy += f" For a public cohort that is not here, run `{get_command(COHORTS)}`."
        remedy += " For your own recordings, give -p cohort FILE."
    else:
        remedy += " Correct the names, or remove those rows. One table is for one cohort."
    return FogkitError(f"{cause} {remedy}")


def files_named(names: Iterable[str], cohort: Cohort) -> dict[str, str]:
    """The cohort's file for each name. Recordings of Daphnet that this copy of it lacks are passed over."""
    files_by_stem: dict[str, list[str]] = {}
    for file in cohort.files:
        files_by_stem.setdefault(_stem(file), []).append(file)
    found = {}
    unknown = []
    for name in names:
        candidates = _candidates(name, files_by_stem)
        if len(candidates) > 1:
            raise FogkitError(f"The recording {name!r} could be {some(candidates)}. Name it with its folder.")
        if candidates:
            found[name] = candidates[0]
        elif not (cohort.key == "daphnet" and _stem(name).upper() in ORIGINALS):
            unknown.append(name)
    if unknown:
        raise _refusal_of(unknown, cohort, none_is_known=not found)
    if not found:
        raise FogkitError(f"This copy of Daphnet has none of these recordings. Run `{get_command(['daphnet'])}`.")
    return found
