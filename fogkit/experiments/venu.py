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

K = TypeVar("K")
TEST_SHARE = 0.25


class Reading(NamedTuple):
    """One way to run the paper's 75 / 25 split.

    Attributes:
        split: The last quarter in `time`, or a `random` quarter of the windows, both decoded by Viterbi; or, leak-free,
            each of four purged `blocks` in turn, decoded without look-ahead.
        separated: Whether frozen and unfrozen samples are sorted into two signals before windowing. Each is then split,
            and the CRF sees all unfrozen windows followed by all frozen ones.
        joined: If false, the two separated signals stay two sequences, in training and in the test.
    """

    split: Literal["time", "random", "blocks"]
    separated: bool = False
    joined: bool = True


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
    groups = [np.flatnonzero(~y), np.flatnonzero(y)] if reading.separated else [np.arange(len(y))]
    test = np.sort(np.concatenate([_quarter(group, rng) for group in groups]))
    return [(np.setdiff1d(np.arange(len(y)), test), test)]


def run_patient(recordings: Sequence[Recording], method: WaveletCRF, reading: Reading) -> dict[str, int]:
    """One patient's window counts. A window's label is the majority of its samples'."""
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

    def sequences(indices: np.ndarray) -> list[np.ndarray]:
        """The chain breaks where a recording does and, between blocks, where the test block was taken out."""
        breaks = (np.diff(stretch[indices]) > 0) | ((np.diff(indices) > 1) & (reading.split == "blocks"))
        return [indices] if reading.separated and reading.joined else np.split(indices, np.flatnonzero(breaks) + 1)

    truth, frozen = [], []
    for train, test in _folds(reading, y, np.concatenate(ends), method):
        if not len(train):
            raise FogkitError(f"Patient {recordings[0].subject} has too few windows to split. Shorten the window.")
        parts = sequences(train)
        fitted = clone(method).fit_features([X[part] for part in parts], [y[part] for part in parts], [])
        for part in sequences(test):
            truth.append(y[part])
            frozen.append(fitted.decide(X[part], {})[1] if reading.split == "blocks" else fitted.viterbi(X[part]))
    return confusion(np.concatenate(truth), np.concatenate(frozen))


def _run_settings(recordings: list[Recording], settings: list[tuple[WaveletCRF, Reading]]) -> list[dict[str, int]]:
    return [run_patient(recordings, *setting) for setting in settings]


def run(
    recordings: Sequence[Recording], settings: dict[K, tuple[WaveletCRF, Reading]], label: str
) -> dict[K, pd.DataFrame]:
    """For each named pair of a method and a reading, a row of counts per patient."""
    patients = by_subject(recordings)
    results = run_all(_run_settings, [(own, list(settings.values())) for own in patients.values()], label)
    return {
        key: pd.DataFrame({"subject": subject, **rows[i]} for subject, rows in zip(patients, results, strict=True))
        for i, key in enumerate(settings)
    }


def always_normal(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts of a rule that never calls a freeze, on the same windows."""
    return counts.assign(tp=0, fp=0, tn=counts.tn + counts.fp, fn=counts.tp + counts.fn)
