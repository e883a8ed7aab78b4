"""Ways to divide data into training and test. Each gives a list of (train, test) pairs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fogkit.data.recording import Recording, by_subject
from fogkit.errors import FogkitError

Folds = list[tuple[np.ndarray, np.ndarray]]
RecordingFolds = list[tuple[list[Recording], list[Recording]]]


def _check(folds: int, items: int, what: str) -> None:
    if not 2 <= folds <= items:
        raise FogkitError(
            f"Cannot make {folds} fold(s) of {items} {what}: it takes 2 folds or more, and as many {what}."
        )


def shuffled_folds(labels: np.ndarray, folds: int = 10, seed: int = 0) -> Folds:
    """Stratified folds of windows drawn at random, as Weka makes them. Overlapping windows leak across these."""
    _check(folds, len(labels), "windows")
    order = np.random.default_rng(seed).permutation(len(labels))
    fold = np.empty(len(labels), int)
    fold[order[np.argsort(labels[order], kind="stable")]] = np.arange(len(labels)) % folds
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(folds)]


def purged_folds(starts: np.ndarray, ends: np.ndarray, folds: int = 10) -> Folds:
    """Blocks of consecutive windows; a training window that shares a sample with the test block is dropped.

    Window i covers samples ``starts[i]`` up to ``ends[i]``, in time order on one axis.
    """
    _check(folds, len(starts), "windows")
    blocks = np.array_split(np.arange(len(starts)), folds)
    return [(np.flatnonzero((ends <= starts[test].min()) | (starts >= ends[test].max())), test) for test in blocks]


def cut(recordings: Sequence[Recording], start: float, stop: float) -> list[Recording]:
    """The part of these recordings, laid end to end, between two fractions of their samples."""
    offsets = np.cumsum([0, *map(len, recordings)])
    first, last = round(start * offsets[-1]), round(stop * offsets[-1])
    parts = (r.slice(first - offset, last - offset) for r, offset in zip(recordings, offsets, strict=False))
    return [part for part in parts if len(part)]


def time_blocks(recordings: Sequence[Recording], folds: int = 5) -> RecordingFolds:
    """Blocks in time, cut before windowing, so that no window can span training and test."""
    _check(folds, sum(map(len, recordings)), "samples")
    return [
        (cut(recordings, 0, a) + cut(recordings, b, 1), cut(recordings, a, b))
        for a, b in pairwise(np.linspace(0, 1, folds + 1))
    ]


def patient_folds(recordings: Sequence[Recording], folds: int | None = None, seed: int = 0) -> RecordingFolds:
    """Leave out one patient at a time or, given `folds`, one of that many random groups of patients."""
    subjects = list(by_subject(recordings))
    folds = len(subjects) if folds is None else min(folds, len(subjects))
    _check(folds, len(subjects), "patients")
    if folds < len(subjects):
        subjects = np.random.default_rng(seed).permutation(subjects).tolist()
    groups = [set(subjects[k::folds]) for k in range(folds)]
    return [
        ([r for r in recordings if r.subject not in group], [r for r in recordings if r.subject in group])
        for group in groups
    ]
