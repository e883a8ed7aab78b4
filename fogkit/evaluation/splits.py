"""Ways to divide data into training and test. Each gives a list of (train, test) pairs."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from fogkit.data.recording import Recording, by_subject
from fogkit.errors import FogkitError

Folds = list[tuple[np.ndarray, np.ndarray]]
RecordingFolds = list[tuple[list[Recording], list[Recording]]]

MOST_LEFT_OUT_SINGLY = 10
PATIENT_GROUPS = 5
"""A larger cohort is left out in so many groups, so that the time grows only in step with its size."""


def listed_folds(folds: Iterable[tuple[Iterable[Recording], Iterable[Recording]]]) -> RecordingFolds:
    """The folds as lists, which unlike generators can be gone through again."""
    return [(list(train), list(test)) for train, test in folds]


def _check(folds: int, items: int, what: str) -> None:
    if not 2 <= folds <= items:
        raise FogkitError(
            f"Cannot make {folds} fold(s) of {items} {what}: it takes 2 folds or more, and as many {what}."
        )


def shuffled_folds(labels: np.ndarray, folds: int = 10, seed: int = 0) -> Folds:
    """Stratified folds of windows drawn at random, as Weka makes them. Overlapping windows leak across these.

    Example:
        >>> labels = np.arange(20) < 4
        >>> [(len(test), int(labels[test].sum())) for train, test in shuffled_folds(labels, folds=2)]
        [(10, 2), (10, 2)]
    """
    _check(folds, len(labels), "windows")
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    class_by_class = shuffled[np.argsort(labels[shuffled], kind="stable")]
    fold_of = np.empty(len(labels), int)
    fold_of[class_by_class] = np.arange(len(labels)) % folds  # dealt like cards
    return [(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)) for fold in range(folds)]


def purged_folds(starts: np.ndarray, ends: np.ndarray, folds: int = 10) -> Folds:
    """Blocks of consecutive windows; a training window that shares a sample with the test block is dropped.

    Window i covers samples ``starts[i]`` up to ``ends[i]``, in time order on one axis.

    Example:
        >>> starts = np.arange(6)
        >>> train, test = purged_folds(starts, starts + 2, folds=2)[0]
        >>> test.tolist(), train.tolist()
        ([0, 1, 2], [4, 5])
    """
    _check(folds, len(starts), "windows")
    pairs = []
    for test in np.array_split(np.arange(len(starts)), folds):
        before = ends <= starts[test].min()
        after = starts >= ends[test].max()
        pairs.append((np.flatnonzero(before | after), test))
    return pairs


def cut(recordings: Sequence[Recording], start: float, stop: float) -> list[Recording]:
    """The part of these recordings, laid end to end, between two fractions of their samples."""
    samples = sum(map(len, recordings))
    first = round(start * samples)
    after = round(stop * samples)
    parts = []
    offset = 0
    for recording in recordings:
        parts.append(recording.slice(first - offset, after - offset))
        offset += len(recording)
    return [part for part in parts if len(part)]


def time_blocks(recordings: Iterable[Recording], folds: int = 5) -> RecordingFolds:
    """Blocks in time, cut before windowing, so that no window can span training and test.

    Example:
        >>> train, test = time_blocks([Recording(np.zeros((100, 3)), rate_hz=64)])[1]
        >>> [len(part) for part in train], [len(part) for part in test]
        ([20, 60], [20])
    """
    recordings = list(recordings)
    _check(folds, sum(map(len, recordings)), "samples")
    pairs = []
    for start, stop in pairwise(np.linspace(0, 1, folds + 1)):
        train = cut(recordings, 0, start) + cut(recordings, stop, 1)
        test = cut(recordings, start, stop)
        pairs.append((train, test))
    return pairs


def dealt(
    recordings: Sequence[Recording], names: Sequence[str], folds: int, key: Callable[[Recording], str]
) -> RecordingFolds:
    """Deal the names to the folds like cards. A fold tests the recordings whose `key` is among its names."""
    pairs = []
    for fold in range(folds):
        left_out = set(names[fold::folds])
        train = [recording for recording in recordings if key(recording) not in left_out]
        test = [recording for recording in recordings if key(recording) in left_out]
        pairs.append((train, test))
    return pairs


def patient_folds(
    recordings: Iterable[Recording], folds: int | None = None, seed: int = 0, *, stratified: bool = False
) -> RecordingFolds:
    """Leave out one patient at a time or, given `folds`, one of that many random groups of patients.

    With `stratified`, the patients who freeze are spread evenly over the groups.

    Example:
        >>> recordings = [Recording(np.zeros((100, 3)), 64, subject) for subject in "abc"]
        >>> train, test = patient_folds(recordings)[0]
        >>> [each.subject for each in train], [each.subject for each in test]
        (['b', 'c'], ['a'])
    """
    recordings = list(recordings)
    subjects = list(by_subject(recordings))
    folds = len(subjects) if folds is None else min(folds, len(subjects))
    _check(folds, len(subjects), "patients")
    if folds < len(subjects):
        subjects = np.random.default_rng(seed).permutation(subjects).tolist()
        if stratified:
            freezers = {recording.subject for recording in recordings if len(recording.episodes_s)}
            subjects.sort(key=lambda subject: subject in freezers)
    return dealt(recordings, subjects, folds, attrgetter("subject"))


def cohort_folds(recordings: Sequence[Recording], seed: int = 0, groups: int = PATIENT_GROUPS) -> RecordingFolds:
    """Leave out a few patients singly, and many in `groups` over which those who freeze are spread evenly."""
    are_few = len(by_subject(recordings)) <= MOST_LEFT_OUT_SINGLY
    return patient_folds(recordings, None if are_few else groups, seed, stratified=True)
