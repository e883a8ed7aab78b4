"""What the classifiers share: input checks, and prediction from class probabilities."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from fogkit.errors import FogkitError


@contextmanager
def _as_bad_input() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise FogkitError(str(error)) from error


def _is_binary(target: np.ndarray) -> bool:
    return target.dtype.kind in "biu" and target.min() >= 0 and target.max() <= 1


def training_data(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The table as finite float32, each row's class number, and the classes."""
    with _as_bad_input():
        table, target = validate_data(estimator, X, y, dtype=np.float32, order="C")
        if not _is_binary(target):  # the check is slow, and zeros and ones always pass it
            check_classification_targets(target)
    classes, _ = np.unique(target, return_counts=True)  # with counts numpy sorts, which is faster than its hashing
    return table, np.searchsorted(classes, target).astype(np.uint32), classes


def check_count(name: str, value: Any) -> None:
    if not isinstance(value, Integral) or int(value) < 1:
        raise FogkitError(f"{name} is {value!r}. Give a whole number of at least 1.")


def check_switch(name: str, value: Any) -> None:
    """Refuse a word such as "no", which Python would take for true."""
    if value not in (True, False):
        raise FogkitError(f"{name} is {value!r}. Give True or False.")


class Classifier(ClassifierMixin, BaseEstimator):
    """A classifier whose whole state is in public attributes, as numbers, arrays and other such classifiers."""

    classes_: np.ndarray
    n_features_in_: int

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        """`predict_proba` without scikit-learn's slow input checks, for a 2-D array known to be finite."""
        raise NotImplementedError

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """The probability of each of `classes_`, for each row."""
        check_is_fitted(self)
        with _as_bad_input():
            table = validate_data(self, X, dtype=np.float32, order="C", reset=False)
        return self.predict_proba_unchecked(table)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The most probable class of each row; on a tie, the first."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


class RangeScaled(Classifier):
    """A classifier that sees each feature scaled so that its training range is -1 to 1."""

    def _fit_scale(self, X: np.ndarray) -> np.ndarray:
        low = X.min(axis=0).astype(float)
        high = X.max(axis=0).astype(float)
        self.offset_ = (low + high) / 2
        self.scale_ = np.divide(2, high - low, out=np.zeros_like(low), where=high > low)
        return self._scaled(X)

    def _scaled(self, X: np.ndarray) -> np.ndarray:
        return (np.asarray(X, np.float32) - self.offset_) * self.scale_
