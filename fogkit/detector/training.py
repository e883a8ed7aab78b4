"""Training on a user's files, and a leak-free estimate of how well that went."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import Recording
from fogkit.data.userfiles import Reading
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection
from fogkit.evaluation.metrics import Estimate, estimate_from_values
from fogkit.evaluation.splits import RecordingFolds, time_blocks
from fogkit.methods.base import Detector

BLOCKS = 5


def file_folds(recordings: Sequence[Recording]) -> RecordingFolds:
    """Up to `BLOCKS` groups of whole files, if three or more files hold a freeze; else none."""
    freezing = list(dict.fromkeys(r.name for r in recordings if len(r.episodes_s)))
    names, folds = list(dict.fromkeys(freezing + [r.name for r in recordings])), min(len(freezing), BLOCKS)
    groups = [names[k::folds] for k in range(folds)] if folds >= 3 else []
    return [([r for r in recordings if r.name not in g], [r for r in recordings if r.name in g]) for g in groups]


def held_out(fit: Callable[[list[Recording]], Detector], folds: RecordingFolds) -> list[Detection]:
    """Decisions on each fold by what `fit` makes of the others, with the fold's number as the subject.

    A fold is left out if the rest cannot train the method, as when it holds the only freeze.
    """
    detections = []
    for number, (train, test) in enumerate(folds):
        try:
            if any(len(r.episodes_s) for r in train):
                fitted = fit(train)
                detections += [Detection(replace(r, subject=str(number)), fitted.predict(r)) for r in test]
        except FogkitError:
            continue
    return detections


def blocked_estimate(detector: Detector, recordings: Sequence[Recording]) -> list[Detection]:
    """`held_out` for a fresh copy of the detector and blocks of time."""
    return held_out(lambda train: clone(detector).fit(train), time_blocks(recordings, BLOCKS))


def matthews(counts: np.ndarray) -> np.ndarray:
    """The correlation of decisions and labels, from tp, fp, tn and fn along the last axis; 0 if either is constant."""
    tp, fp, tn, fn = np.moveaxis(np.asarray(counts, float), -1, 0)
    return (tp * tn - fp * fn) / np.sqrt(np.maximum((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn), 1))


def gain(before: pd.DataFrame, after: pd.DataFrame) -> Estimate:
    """How much `matthews` rose between two tables of counts. Unlike F1, it gains nothing by a constant alarm."""
    folds = np.stack([counts[["tp", "fp", "tn", "fn"]] for counts in (before, after)], axis=1)
    return estimate_from_values(list(folds[:, None]), lambda drawn: np.diff(matthews(drawn.sum(axis=0)))[0])


def training_set(readings: Sequence[Reading]) -> list[Recording]:
    """The files' recordings as one patient's, checked for what training and an honest estimate need."""
    seen: dict[str, str] = {}
    for first in (reading.recordings[0] for reading in readings):
        content = Recording(first.acc_g, 1).digest
        if content in seen:
            raise FogkitError(
                f"{first.name} repeats {seen[content]}, which would spoil the estimate. Drop one of them."
            )
        seen[content] = first.name
    recordings = [replace(r, subject="patient") for reading in readings for r in reading.recordings]
    if len(sensors := sorted({r.sensors[0] for r in recordings})) > 1:
        raise FogkitError(f"The files are from different sensors ({', '.join(sensors)}). Train one model for each.")
    labels = np.concatenate([r.truth[r.usable] for r in recordings])
    if labels.all() or not labels.any():
        raise FogkitError(
            f"The labels mark {'only freezes' if labels.any() else 'no freeze'}. Add a file that has both freezes and "
            "normal movement, or check --label and --freeze-value."
        )
    return recordings
