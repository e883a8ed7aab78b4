"""The experiment of Venu and Lisa 2016, in each reading that its text allows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import Recording, by_subject
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import confusion
from fogkit.evaluation.splits import Folds, purged_folds
from fogkit.evaluation.work import run_all
from fogkit.features.windows import majority
from fogkit.methods.venu import WaveletCRF

__all__ = ["LEAK_FREE", "Reading", "always_normal", "run"]

K = TypeVar("K")
Sequences = list[tuple[np.ndarray, np.ndarray]]
"""The features and the labels of each unbroken run of windows."""
TEST_SHARE = 0.25


class Reading(NamedTuple):
    """One way to run the paper's 75 / 25 split.

    Attributes:
        split: The last quarter in `time`, or a `random` quarter of the windows, both decoded by Viterbi; or, leak-free,
            each of four purged `blocks` in turn, decoded without look-ahead.
        separated: Whether frozen and unfrozen samples are sorted into two signals before windowing. Each is then split,
            and the CRF sees all unfrozen windows followed by all frozen ones.
        joined: If false, the two separated signals stay two sequences, in training and in the test.
        purged: Whether training windows that share a sample with a test window are dropped.
        stratified: Whether a quarter of each class is tested, as it is anyway when they are separated.
        one_model: Whether one model is trained on the training parts of all patients.
    """

    split: Literal["time", "random", "blocks"]
    separated: bool = False
    joined: bool = True
    purged: bool = False
    stratified: bool = False
    one_model: bool = False


LEAK_FREE = Reading("blocks")


def _sorted_by_label(recordings: Sequence[Recording]) -> list[Recording]:
    """All unfrozen samples as one signal and all frozen ones as another. The joins are false, as they are in the
    paper."""
    acc_g, labels = np.vstack([r.acc_g for r in recordings]), np.concatenate([r.truth for r in recordings])
    return [replace(recordings[0], acc_g=acc_g[labels == x], labels=labels[labels == x]) for x in (False, True)]


def _quarter(indices: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    order = rng.permutation(indices) if rng else indices
    return order[len(order) - round(TEST_SHARE * len(order)) :]


def _folds(reading: Reading, y: np.ndarray, ends: np.ndarray, method: WaveletCRF) -> Folds:
    if reading.split == "blocks":
        return purged_folds(ends - method.window, ends, round(1 / TEST_SHARE))
    rng = np.random.default_rng(method.seed) if reading.split == "random" else None
    by_class = reading.separated or reading.stratified
    groups = [np.flatnonzero(~y), np.flatnonzero(y)] if by_class else [np.arange(len(y))]
    test = np.sort(np.concatenate([_quarter(group, rng) for group in groups]))
    train = np.setdiff1d(np.arange(len(y)), test)
    if reading.purged:
        first, after = (np.searchsorted(ends[test], ends[train] + gap) for gap in (1 - method.window, method.window))
        train = train[first == after]
    return [(train, test)]


def _split(recordings: Sequence[Recording], method: WaveletCRF, reading: Reading) -> list[tuple[Sequences, Sequences]]:
    """One patient's training and test sequences in each fold. A window's label is the majority of its samples'."""
    recordings = _sorted_by_label(recordings) if reading.separated else recordings
    features, labels, ends, offset = [], [], [], 0
    for recording in recordings:
        time_s, rows = method.extract(recording)
        last = recording.sample_before(time_s) + 1
        features.append(rows)
        labels.append(majority(recording.truth, last, method.window))
        ends.append(offset + last)
        offset += len(recording)
    X, y = np.concatenate(features), np.concatenate(labels)
    stretch = np.repeat(np.arange(len(features)), [len(rows) for rows in features])

    def sequences(indices: np.ndarray) -> Sequences:
        """The chain breaks where a recording does and, between blocks, where the test block was taken out."""
        breaks = (np.diff(stretch[indices]) > 0) | ((np.diff(indices) > 1) & (reading.split == "blocks"))
        parts = [indices] if reading.separated and reading.joined else np.split(indices, np.flatnonzero(breaks) + 1)
        return [(X[part], y[part]) for part in parts]

    folds = _folds(reading, y, np.concatenate(ends), method)
    if not all(len(train) for train, _ in folds):
        raise FogkitError(
            f"Patient {recordings[0].subject} has too few windows to split. Shorten the window, or lower the overlap."
        )
    return [(sequences(train), sequences(test)) for train, test in folds]


def run_patients(patients: list[list[Recording]], method: WaveletCRF, reading: Reading) -> list[dict[str, int]]:
    """Each patient's window counts, from one model of all their training parts."""
    outcomes: list[list[np.ndarray]] = [[] for _ in patients]
    for fold in zip(*(_split(own, method, reading) for own in patients), strict=True):
        features, labels = zip(*(sequence for train, _ in fold for sequence in train), strict=True)
        fitted = clone(method).fit_features(list(features), list(labels), [])
        for outcome, (_, test) in zip(outcomes, fold, strict=True):
            for X, truth in test:
                frozen = fitted.decide(X, {})[1] if reading.split == "blocks" else fitted.viterbi(X)
                outcome.append(np.array([truth, frozen]))
    return [confusion(*np.hstack(outcome)) for outcome in outcomes]


def _counts(recordings: list[Recording], method: WaveletCRF, reading: Reading) -> pd.DataFrame:
    patients = by_subject(recordings)
    groups = [list(patients.values())] if reading.one_model else [[own] for own in patients.values()]
    rows = [row for group in groups for row in run_patients(group, method, reading)]
    return pd.DataFrame(rows, pd.Index(list(patients), name="subject")).reset_index()


def run(
    recordings: Sequence[Recording], settings: dict[K, tuple[WaveletCRF, Reading]], label: str
) -> dict[K, pd.DataFrame]:
    """For each named pair of a method and a reading, a row of counts per patient."""
    tasks = [(list(recordings), *setting) for setting in settings.values()]
    return dict(zip(settings, run_all(_counts, tasks, label), strict=True))


def always_normal(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts of a rule that never calls a freeze, on the same windows."""
    return counts.assign(tp=0, fp=0, tn=counts.tn + counts.fp, fn=counts.tp + counts.fn)
