"""Another threshold for a detector that is ready to use."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from fogkit.data.recording import Recording
from fogkit.detector.live import FogkitDetector
from fogkit.errors import FogkitError
from fogkit.methods.base import Detector, Memory
from fogkit.methods.freeze_index import FreezeIndex
from fogkit.methods.pepa import Pepa


class Thresholded(Detector):
    """The scores of a detector that has no setting for its threshold, with a freeze called above `threshold`."""

    def __init__(self, detector: Detector, threshold: float) -> None:
        self.detector, self.threshold = detector, threshold
        self.sensor, self.rate_hz = detector.sensor, detector.rate_hz
        self.window_s, self.hop_s = detector.window_s, detector.hop_s

    @property
    def placements(self) -> tuple[str, ...]:
        return self.detector.placements

    def channels(self, recording: Recording) -> slice:
        return self.detector.channels(recording)

    def features(self, windows: np.ndarray) -> np.ndarray:
        return self.detector.features(windows)

    def extract(self, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
        return self.detector.extract(recording)

    def fit_extracted(self, recordings: Sequence[Recording], windows: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        self.detector = copy.copy(self.detector).fit_extracted(recordings, windows)
        return self

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = self.detector.decide(features, memory)[0]
        return score, score > self.threshold


def with_threshold(detector: Detector, score: float) -> Detector:
    """A copy of a detector that gives the same scores, and calls a freeze where they are above `score`.

    fogkit's own detectors keep their hysteresis: an alarm starts a little above the threshold and ends a little below.
    """
    if isinstance(detector, Pepa):
        raise FogkitError(
            "Pepa has no single threshold: it sets two from standing, and adds a rule on cadence. "
            "Drop --threshold, or choose another method."
        )
    detector = detector.detector if isinstance(detector, Thresholded) else detector
    index, ours = isinstance(detector, FreezeIndex), type(detector).__module__.startswith("fogkit.")
    low, high = (0, np.inf) if index else (0, 1) if ours else (-np.inf, np.inf)
    if not low < score < high:
        span = "above 0, such as 1.5" if index else "between 0 and 1, such as 0.5" if ours else "that is finite"
        raise FogkitError(f"The threshold {score:g} is outside this method's scores. Give a number {span}.")
    changed: Detector = copy.copy(detector)
    if isinstance(changed, FogkitDetector):
        changed.threshold_ = float(score)
    elif isinstance(changed, FreezeIndex):
        changed.threshold = float(score)
    else:
        changed = Thresholded(detector, float(score))
    changed.about_ = f"{getattr(detector, 'about_', '')} Threshold set to {score:g}.".strip()
    return changed
