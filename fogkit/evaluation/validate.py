"""Cross-validation of any detector."""

from collections.abc import Sequence

import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import Recording
from fogkit.evaluation.counts import Detection
from fogkit.evaluation.splits import RecordingFolds
from fogkit.evaluation.work import run_all
from fogkit.methods.base import Detector


def detect(detector: Detector, recordings: Sequence[Recording]) -> list[Detection]:
    """A fitted detector's decisions on each recording."""
    return [Detection(recording, detector.predict(recording)) for recording in recordings]


def fit_and_predict(detector: Detector, train: list[Recording], test: list[Recording]) -> list[pd.DataFrame]:
    fitted = clone(detector).fit(train)
    return [fitted.predict(recording) for recording in test]


def cross_validate(detector: Detector, folds: RecordingFolds) -> list[Detection]:
    """Fit a fresh copy of the detector on each fold's training recordings, and decide on its test recordings."""
    tables = run_all(fit_and_predict, [(detector, train, test) for train, test in folds], type(detector).__name__)
    return [
        Detection(*pair) for (_, test), each in zip(folds, tables, strict=True) for pair in zip(test, each, strict=True)
    ]
