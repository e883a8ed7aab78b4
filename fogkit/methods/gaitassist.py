"""GaitAssist: four spectral features of the acceleration's magnitude, and a pruned C4.5 tree."""

from typing import Self

import numpy as np

from fogkit.data.recording import PER_G, Recording
from fogkit.errors import option
from fogkit.features.spectra import band_powers, freeze_index
from fogkit.learn import C45Classifier
from fogkit.methods.base import Detector, Memory, require_gravity
from fogkit.methods.mazilu import Units, freeze_probability

FEATURES = ("Total power", "Locomotor power", "Freeze power", "Freeze index")


class GaitAssist(Detector):
    """Mazilu et al., "GaitAssist: a wearable assistant for gait training and rehabilitation in Parkinson's disease".

    An ankle sensor is sampled at 32 Hz, and every 0.25 s the last 2 s of its magnitude are transformed. The powers at
    0.5–8, 0.5–3 and 3–8 Hz and the freeze index go to a pruned C4.5 tree. The magnitude does not depend on how the
    sensor is turned. Chapter 04 lists where we depart from the paper.

    Args:
        min_leaf: C4.5's least number of windows in a leaf.
        units: Of the acceleration behind the powers. C4.5 takes values within 1e-5 as equal, so it matters.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> first, second = synthetic_cohort()[:2]
        >>> detector = GaitAssist().fit([first])
        >>> detector.predict(second).time_s[:3].tolist()
        [2.0, 2.25, 2.5]
    """

    rate_hz = 32.0
    score_range = (0.0, 1.0)

    def __init__(
        self, sensor: str = "ankle", window_s: float = 2.0, hop_s: float = 0.25, min_leaf: int = 2, units: Units = "g"
    ) -> None:
        self.sensor = sensor
        self.window_s = window_s
        self.hop_s = hop_s
        self.min_leaf = min_leaf
        self.units = units

    def channels(self, recording: Recording) -> slice:
        require_gravity(self, recording)  # without it, the magnitude folds each swing in two
        return super().channels(recording)

    def features(self, windows: np.ndarray) -> np.ndarray:
        """The `FEATURES` of each window's magnitude."""
        magnitude_g = np.sqrt((windows**2).sum(axis=1))
        locomotor, freeze = band_powers(magnitude_g, self.rate_hz).T
        per_g2 = PER_G[option("units", self.units, PER_G)] ** 2
        total = locomotor + freeze
        return np.column_stack([total * per_g2, locomotor * per_g2, freeze * per_g2, freeze_index(locomotor, freeze)])

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        self.tree_ = C45Classifier(min_leaf=self.min_leaf).fit(np.concatenate(features), np.concatenate(labels))
        return self

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = freeze_probability(self.tree_, features)
        return score, score > 0.5
