"""Mazilu et al. 2012: window features, feature selection and a classifier."""

from collections.abc import Sequence
from typing import Any, Literal, Self, get_args

import numpy as np
from scipy.ndimage import median_filter
from sklearn.base import clone

from fogkit.data.recording import PER_G, Recording
from fogkit.errors import FogkitError, option
from fogkit.features.sliding_dft import FEATURES, window_statistics
from fogkit.features.windows import majority
from fogkit.learn import CFSSelector, make_classifier
from fogkit.methods.base import Detector, Memory, with_history

Labelling = Literal["majority", "centre", "end"]
Ties = Literal["normal", "freeze"]
Units = Literal["g", "m/s2", "mg"]

_POWER_OF_UNIT = np.array([1, 1, 2, 0, 2, 0, 2])  # for each of the FEATURES


def calls_freeze(score: np.ndarray, ties: Ties) -> np.ndarray:
    """The decisions for these probabilities of a freeze. Ten trees often vote 5 to 5."""
    return score >= 0.5 if option("ties", ties, get_args(Ties)) == "freeze" else score > 0.5


def feature_names(sensors: Sequence[str]) -> list[str]:
    """The names of the table's columns; x is forward, y vertical and z lateral."""
    return [f"{sensor} {axis} {feature}" for sensor in sensors for axis in "xyz" for feature in FEATURES]


def select_features(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The columns that CFS keeps; all of them if it finds none that says anything."""
    chosen = np.flatnonzero(CFSSelector().fit(X, y).support_)
    return chosen if len(chosen) else np.arange(X.shape[1])


def freeze_probability(classifier: Any, X: np.ndarray) -> np.ndarray:
    """A fitted classifier's probability of a freeze; one without probabilities gives its margin squashed to 0–1."""
    if len(classifier.classes_) == 1:
        return np.full(len(X), float(classifier.classes_[0]))
    if hasattr(classifier, "predict_proba"):
        return getattr(classifier, "predict_proba_unchecked", classifier.predict_proba)(X)[:, 1]
    return 0.5 + np.arctan(classifier.decision_function(X)) / np.pi


def causal_median(score: np.ndarray, length: int, memory: Memory) -> np.ndarray:
    """The median of each score and the `length` − 1 before it."""
    if length < 1 or length % 2 == 0:
        raise FogkitError(f"A median filter takes an odd number of windows, not {length}.")
    if length == 1:
        return score
    return median_filter(with_history(score, memory, length - 1), length)[length // 2 :][: len(score)]


class Mazilu(Detector):
    """Mazilu et al., "Online detection of freezing of gait with smartphones and machine learning techniques" (2012).

    Seven features of each axis describe a window: 63 for three sensors. Correlation-based selection keeps about ten.
    A classifier from Weka's toolbox tells freeze from no freeze, and a median filter may smooth its output.

    Departures:
        - The paper gives neither the hop nor how a window is labelled. One window per sample is inferred: its median
          filter is counted in samples, and no other hop comes near its scores. Its latencies, near half a window,
          point to the majority of the window's labels or to the one at its centre.
        - The learners are ours or scikit-learn's, at the defaults of Weka 3.6.6.

    Args:
        sensor: One placement, or None for all that the training recordings have.
        classifier: A name from `fogkit.learn.CLASSIFIERS`, or any scikit-learn classifier.
        select: Whether to select features.
        median: The length in windows of the causal median filter; 1 for none.
        labelling: Train on the `majority` of a window's labels, or on the one at its `centre` or its `end`.
        ties: What a probability of exactly one half is called.
        units: Of the acceleration behind the features. C4.5 takes values within 1e-5 as equal, so it matters there.
    """

    score_range = (0.0, 1.0)

    def __init__(
        self,
        sensor: str | None = None,
        classifier: Any = "rf",
        window_s: float = 1.0,
        hop_s: float = 1 / 64,
        select: bool = True,
        median: int = 1,
        labelling: Labelling = "majority",
        seed: int = 0,
        ties: Ties = "normal",
        units: Units = "g",
    ) -> None:
        self.sensor = sensor
        self.classifier = classifier
        self.window_s = window_s
        self.hop_s = hop_s
        self.select = select
        self.median = median
        self.labelling = labelling
        self.seed = seed
        self.ties = ties
        self.units = units

    def channels(self, recording: Recording) -> slice:
        if self.sensor is None and recording.sensors != getattr(self, "sensors_", recording.sensors):
            raise FogkitError(
                f"This model needs the sensors {', '.join(self.sensors_)}, but {recording.name or 'the recording'} has "
                f"{', '.join(recording.sensors)}. Train one for that sensor."
            )
        return super().channels(recording)

    def features(self, windows: np.ndarray) -> np.ndarray:
        features = window_statistics(windows, self.hop, self.rate_hz)
        if option("units", self.units, PER_G) != "g":
            features *= np.tile(PER_G[self.units] ** _POWER_OF_UNIT, windows.shape[1])
        return features

    def batch_features(self, windows: np.ndarray) -> np.ndarray:
        return self.features(windows)  # copies no window, and each new start costs a whole DFT

    def window_labels(self, recording: Recording, time_s: np.ndarray) -> np.ndarray:
        if option("labelling", self.labelling, get_args(Labelling)) != "majority":
            return super().window_labels(recording, time_s - (self.window_s / 2 if self.labelling == "centre" else 0))
        return majority(recording.truth, recording.sample_before(time_s) + 1, round(self.window_s * recording.rate_hz))

    def fit_extracted(self, recordings: Sequence[Recording], windows: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        super().fit_extracted(recordings, windows)
        self.sensors_: tuple[str, ...] = (self.sensor,) if self.sensor else recordings[0].sensors
        return self

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        X, y = np.concatenate(features), np.concatenate(labels)
        named = isinstance(self.classifier, str)
        classifier = make_classifier(self.classifier, self.seed) if named else clone(self.classifier)
        self.selected_ = select_features(X, y) if self.select else np.arange(X.shape[1])
        self.classifier_ = classifier.fit(X[:, self.selected_], y)
        return self

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = causal_median(freeze_probability(self.classifier_, features[:, self.selected_]), self.median, memory)
        return score, calls_freeze(score, self.ties)
