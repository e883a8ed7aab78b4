"""Mazilu et al. 2012: window features, feature selection and a classifier."""

from collections.abc import Sequence
from typing import Any, Literal, Self, get_args

import numpy as np
from scipy.ndimage import median_filter
from sklearn.base import clone
from sklearn.dummy import DummyClassifier

from fogkit.data.recording import PER_G, Recording
from fogkit.errors import FogkitError, option
from fogkit.features.sliding_dft import FEATURES, window_statistics
from fogkit.features.windows import majority
from fogkit.learn import CFSSelector, make_classifier
from fogkit.learn.base import Classifier
from fogkit.methods.base import Detector, Memory, with_history

Labelling = Literal["majority", "centre", "end"]
Ties = Literal["normal", "freeze"]
Units = Literal["g", "m/s2", "mg"]

_POWER_OF_UNIT = np.array([1, 1, 2, 0, 2, 0, 2])  # for each of the FEATURES


def calls_freeze(score: np.ndarray, ties: Ties) -> np.ndarray:
    """The decisions for these probabilities of a freeze. Ten trees often vote 5 to 5."""
    if option("ties", ties, get_args(Ties)) == "freeze":
        return score >= 0.5
    return score > 0.5


def feature_names(sensors: Sequence[str]) -> list[str]:
    """The names of the table's columns; x is forward, y vertical and z lateral."""
    return [f"{sensor} {axis} {feature}" for sensor in sensors for axis in "xyz" for feature in FEATURES]


def select_features(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The columns that CFS keeps; all of them if it finds none that says anything."""
    chosen = np.flatnonzero(CFSSelector().fit(X, y).support_)
    return chosen if len(chosen) else np.arange(X.shape[1])


def new_classifier(classifier: Any, seed: int = 0) -> Any:
    """An untrained classifier, by its name or as a copy of an object. A copy without a seed gets this one."""
    if isinstance(classifier, str):
        return make_classifier(classifier, seed)
    if isinstance(classifier, type):
        raise FogkitError(f"{classifier.__name__} is a class. Make an object of it: {classifier.__name__}().")
    if not hasattr(classifier, "fit") or not hasattr(classifier, "get_params"):
        raise FogkitError(f"{classifier!r} is no classifier. Give a name, such as 'rf', or a scikit-learn classifier.")
    copy = clone(classifier)
    for name, value in copy.get_params().items():
        if name.endswith("random_state") and value is None:
            copy.set_params(**{name: seed})
    return copy


def fit_classifier(classifier: Any, X: np.ndarray, y: np.ndarray, seed: int = 0) -> Any:
    """A `new_classifier`, trained on this table."""
    model = new_classifier(classifier, seed)
    if isinstance(model, Classifier):
        return model.fit(X, y)
    if y.all() or not y.any():  # many of scikit-learn's refuse one class, which is all that some folds hold
        return DummyClassifier().fit(X, y)
    name = type(model).__name__
    try:
        model.fit(X, y)
    except (ValueError, TypeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise FogkitError(f"{name} cannot learn from these features: {cause} Change it, or try another.") from None
    if not hasattr(model, "classes_"):
        raise FogkitError(f"{name} is no classifier. Give one that tells classes apart, such as LogisticRegression().")
    return model


def freeze_probability(classifier: Any, X: np.ndarray) -> np.ndarray:
    """A fitted classifier's probability of a freeze; else its margin squashed to 0–1; else its decision."""
    if len(classifier.classes_) == 1:
        return np.full(len(X), float(classifier.classes_[0]))
    if hasattr(classifier, "predict_proba_unchecked"):
        return classifier.predict_proba_unchecked(X)[:, 1]
    if hasattr(classifier, "predict_proba"):
        return classifier.predict_proba(X)[:, 1]
    if hasattr(classifier, "decision_function"):
        return 0.5 + np.arctan(classifier.decision_function(X)) / np.pi
    return np.asarray(classifier.predict(X), float)


def causal_median(score: np.ndarray, length: int, memory: Memory) -> np.ndarray:
    """The median of each score and the `length` − 1 before it."""
    if length < 1 or length % 2 == 0:
        raise FogkitError(f"A median filter takes an odd number of windows, not {length}.")
    if length == 1:
        return score
    centred = median_filter(with_history(score, memory, length - 1), length)
    return centred[length // 2 : length // 2 + len(score)]


class Mazilu(Detector):
    """Mazilu et al., "Online detection of freezing of gait with smartphones and machine learning techniques" (2012).

    Seven features of each axis describe a window: 63 for three sensors. Correlation-based selection keeps about ten.
    A classifier from Weka's toolbox tells freeze from no freeze, and a median filter may smooth its output.

    The paper gives no hop: one window per sample was inferred by matching its scores. Chapter 02 lists that, and the
    other places where we depart from the paper.

    Args:
        sensor: One placement, or None for all that the training recordings have.
        classifier: A name from `fogkit.learn.CLASSIFIERS`, or any scikit-learn classifier.
        select: Whether to select features.
        median: The length in windows of the causal median filter; 1 for none.
        labelling: Train on the `majority` of a window's labels, or on the one at its `centre` or its `end`.
        ties: What a probability of exactly one half is called.
        units: Of the acceleration behind the features. C4.5 takes values within 1e-5 as equal, so it matters there.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> first, second = synthetic_cohort()[:2]
        >>> detector = Mazilu("ankle", hop_s=0.5).fit([first])
        >>> detector.predict(second).time_s[:3].tolist()
        [1.0, 1.5, 2.0]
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
        """Seven features of each channel, for any windows: consecutive or not, and cut at any hop."""
        features = window_statistics(windows, self.hop, self.rate_hz)
        if option("units", self.units, PER_G) != "g":
            features *= np.tile(PER_G[self.units] ** _POWER_OF_UNIT, windows.shape[1])
        return features

    def batch_features(self, windows: np.ndarray) -> np.ndarray:
        return self.features(windows)  # copies no window, and each new start costs a whole DFT

    def window_labels(self, recording: Recording, time_s: np.ndarray) -> np.ndarray:
        labelling = option("labelling", self.labelling, get_args(Labelling))
        if labelling == "end":
            return super().window_labels(recording, time_s)
        if labelling == "centre":
            return super().window_labels(recording, time_s - self.window_s / 2)
        ends = recording.sample_before(time_s) + 1
        return majority(recording.truth, ends, round(self.window_s * recording.rate_hz))

    def fit_extracted(self, recordings: Sequence[Recording], windows: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        super().fit_extracted(recordings, windows)
        self.sensors_: tuple[str, ...] = (self.sensor,) if self.sensor else recordings[0].sensors
        return self

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        option("ties", self.ties, get_args(Ties))
        if self.select not in (True, False):
            raise FogkitError(f"select is {self.select!r}. Give True or False.")
        X = np.concatenate(features)
        y = np.concatenate(labels)
        self.selected_ = select_features(X, y) if self.select else np.arange(X.shape[1])
        self.classifier_ = fit_classifier(self.classifier, X[:, self.selected_], y, self.seed)
        return self

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        probability = freeze_probability(self.classifier_, features[:, self.selected_])
        score = causal_median(probability, self.median, memory)
        return score, calls_freeze(score, self.ties)
