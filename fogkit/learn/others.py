"""Bayes and nearest neighbours. They keep only plain arrays, so that they can be saved."""

from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import softmax

from fogkit.learn.base import Classifier, RangeScaled, check_count, training_data
from fogkit.learn.discretisation import discretise


class NaiveBayes(Classifier):
    """Naive Bayes with a normal distribution for each feature and class (John and Langley 1995).

    As in Weka, each class gets one extra case in the prior, and no standard deviation is below a sixth of the
    feature's mean step between distinct values.

    Departure: Weka also rounds every value to that step, and bounds each likelihood from below.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = NaiveBayes().fit(X, [0] * 10 + [1] * 10)
        >>> model.means_.tolist()
        [[4.5], [14.5]]
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        table, labels, self.classes_ = training_data(self, X, y)
        steps = [np.diff(np.unique(column).astype(float)) for column in table.T]
        floor = [step.mean() / 6 if len(step) else 1.0 for step in steps]
        groups = [table[labels == k] for k in range(len(self.classes_))]
        self.priors_ = (np.bincount(labels) + 1) / (len(labels) + len(groups))
        self.means_ = np.array([group.mean(axis=0, dtype=float) for group in groups])
        self.stds_ = np.maximum([group.std(axis=0, dtype=float) for group in groups], floor)
        return self

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        z = (np.asarray(X, np.float32)[:, None, :] - self.means_) / self.stds_
        at_the_mean = np.log(self.priors_) - np.log(self.stds_).sum(axis=1)
        return softmax(at_the_mean - (z * z).sum(axis=2) / 2, axis=1)


class BayesNet(Classifier):
    """Weka's default Bayes net, where the class is each feature's only parent: naive Bayes on MDL-discretised features.

    Every count starts at one half. Per feature, `cuts_` holds the bin edges, `likelihoods_` a (bins, classes) table.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = BayesNet().fit(X, [0] * 10 + [1] * 10)
        >>> model.cuts_[0].tolist()
        [9.5]
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        table, labels, self.classes_ = training_data(self, X, y)
        n_classes = len(self.classes_)
        self.priors_ = (np.bincount(labels) + 0.5) / (len(labels) + n_classes / 2)
        self.cuts_ = []
        self.likelihoods_ = []
        for cuts, bins in discretise(table, labels, n_classes, count_distinct=False):
            cell_of_row = bins.astype(int) * n_classes + labels
            cells = np.bincount(cell_of_row, minlength=(len(cuts) + 1) * n_classes)
            counts = cells.reshape(-1, n_classes) + 0.5
            self.cuts_.append(cuts)
            self.likelihoods_.append(counts / counts.sum(axis=0))
        return self

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        X = np.asarray(X, np.float32)
        evidence = np.zeros((len(X), len(self.classes_)))
        for column, cuts, likelihood in zip(X.T, self.cuts_, self.likelihoods_, strict=True):
            bins = np.searchsorted(cuts, column)
            evidence += np.log(likelihood)[bins]
        return softmax(np.log(self.priors_) + evidence, axis=1)


_SEARCH_TREES: WeakKeyDictionary = WeakKeyDictionary()  # kept outside the models, as predicting must not change them


class NearestNeighbours(RangeScaled):
    """The vote of the nearest training rows by Euclidean distance on range-scaled features (Aha et al. 1991).

    Departures: exactly `n_neighbors` rows vote, where Weka adds any that tie with the farthest of them. The ranges are
    those of the training rows, where Weka widens them by each row it classifies, so that test rows affect each other.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = NearestNeighbours(2).fit(X, [0] * 10 + [1] * 10)
        >>> model.predict_proba([[9.4]]).tolist()
        [[0.5, 0.5]]
    """

    def __init__(self, n_neighbors: int = 1) -> None:
        self.n_neighbors = n_neighbors

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        check_count("n_neighbors", self.n_neighbors)
        table, self.labels_, self.classes_ = training_data(self, X, y)
        self.points_ = self._fit_scale(table)
        return self

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        points, search = _SEARCH_TREES.get(self, (None, None))
        if points is not self.points_:
            search = KDTree(self.points_, leafsize=32, balanced_tree=False)
            _SEARCH_TREES[self] = self.points_, search
        n_voters = min(self.n_neighbors, len(self.points_))
        _, nearest = search.query(self._scaled(X), k=range(1, n_voters + 1))
        votes = np.eye(len(self.classes_))[self.labels_[nearest]]
        return votes.mean(axis=1)
