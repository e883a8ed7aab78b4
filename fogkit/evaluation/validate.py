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
    """A fitted detector's decisions on each recording.

    Example:
        >>> from fogkit.methods import FreezeIndex
        >>> from fogkit.data import synthetic_cohort
        >>> recordings = synthetic_cohort()[:1]
        >>> (detection,) = detect(FreezeIndex().fit(recordings), recordings)
        >>> list(detection.windows)
        ['time_s', 'score', 'frozen']
    """
    return [Detection(recording, detector.predict(recording)) for recording in recordings]


def fit_and_predict(detector: Detector, train: list[Recording], test: list[Recording]) -> list[pd.DataFrame]:
    fitted = clone(detector).fit(train)
    return [fitted.predict(recording) for recording in test]


def cross_validate(detector: Detector, folds: RecordingFolds) -> list[Detection]:
    """Fit a fresh copy of the detector on each fold's training recordings, and decide on its test recordings.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.evaluation import patient_folds
        >>> from fogkit.methods import FreezeIndex
        >>> recordings = synthetic_cohort()[:4]
        >>> len(cross_validate(FreezeIndex(), patient_folds(recordings)))
        4
    """
    tasks = [(detector, train, test) for train, test in folds]
    tables_by_fold = run_all(fit_and_predict, tasks, type(detector).__name__)
    detections = []
    for (_, test), tables in zip(folds, tables_by_fold, strict=True):
        for recording, windows in zip(test, tables, strict=True):
            detections.append(Detection(recording, windows))
    return detections
