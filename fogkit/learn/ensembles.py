"""Forest, bagging and boosting. Each sorts the table once for all its trees."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.utils import check_random_state

from fogkit.errors import FogkitError
from fogkit.learn.base import Classifier, check_count
from fogkit.learn.trees import C45Classifier, RandomTree, SortedTable, Tree


class _Bootstrapped(Classifier):
    n_estimators: int
    random_state: Any

    def _tree(self, seed: int) -> Tree:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        check_count("n_estimators", self.n_estimators)
        table = SortedTable.of(self, X, y)
        random = check_random_state(self.random_state)
        n_rows = len(table.X)
        trees = []
        for _ in range(self.n_estimators):
            drawn = random.randint(n_rows, size=n_rows)
            times_drawn = np.bincount(drawn, minlength=n_rows).astype(float)
            tree = self._tree(seed=int(random.randint(2**31 - 1)))
            trees.append(tree._fit_sorted(table, times_drawn))
        self.classes_ = table.classes
        self.estimators_ = trees
        return self

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        X = np.ascontiguousarray(X, np.float32)
        total = _first(self.estimators_).predict_proba_unchecked(X)
        for tree in self.estimators_[1:]:
            total += tree.predict_proba_unchecked(X)
        return total / len(self.estimators_)


class RandomForest(_Bootstrapped):
    """Breiman's (2001) forest: the mean class probabilities of random trees, each grown on a bootstrap sample.

    Ten trees was Weka's default in version 3.6.6. The trees are in `estimators_`.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = RandomForest().fit(X, [0] * 10 + [1] * 10)
        >>> model.predict([[2], [17]]).tolist()
        [0, 1]
    """

    def __init__(self, n_estimators: int = 10, max_features: int | None = None, random_state: Any = 0) -> None:
        self.n_estimators = n_estimators
        self.max_features = max_features
        self.random_state = random_state

    def _tree(self, seed: int) -> Tree:
        return RandomTree(self.max_features, seed)


class Bagging(_Bootstrapped):
    """Breiman's (1996) bagging: the mean class probabilities of pruned C4.5 trees, each grown on a bootstrap sample.

    The trees are in `estimators_`.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = Bagging().fit(X, [0] * 10 + [1] * 10)
        >>> model.predict([[2], [17]]).tolist()
        [0, 1]
    """

    def __init__(self, n_estimators: int = 10, random_state: Any = 0) -> None:
        self.n_estimators = n_estimators
        self.random_state = random_state

    def _tree(self, seed: int) -> Tree:
        return C45Classifier()


class AdaBoostM1(Classifier):
    """AdaBoost.M1 (Freund and Schapire 1996) by reweighting, on pruned C4.5 trees.

    After each tree, the rows it got wrong are given half of all the weight. A tree with weighted error e casts
    log((1 - e) / e) votes, and the probabilities are the softmax of the votes. Boosting stops at a tree with no error
    or with half, which is kept only if it is the first. The trees are in `estimators_`, their votes in
    `estimator_weights_`.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = AdaBoostM1().fit(X, [0] * 10 + [1] * 10)
        >>> model.predict([[2], [17]]).tolist()
        [0, 1]
    """

    def __init__(self, n_estimators: int = 10) -> None:
        self.n_estimators = n_estimators

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        check_count("n_estimators", self.n_estimators)
        table = SortedTable.of(self, X, y)
        weights = np.ones(len(table.X))
        trees = []
        votes = []
        for _ in range(self.n_estimators):
            tree = C45Classifier()._fit_sorted(table, weights)
            wrong = tree.predict_proba_unchecked(table.X).argmax(axis=1) != table.labels
            error = weights[wrong].sum() / weights.sum()
            if not 1e-6 <= error < 0.5 - 1e-6:
                break
            trees.append(tree)
            votes.append(np.log((1 - error) / error))
            weights[wrong] *= (1 - error) / error
            weights /= weights.mean()
        self.classes_ = table.classes
        self.estimators_ = trees or [tree]
        self.estimator_weights_ = np.array(votes or [1.0])
        return self

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        if len(self.estimators_) < 2:
            return _first(self.estimators_).predict_proba_unchecked(X)
        X = np.ascontiguousarray(X, np.float32)
        votes = np.zeros((len(X), len(self.classes_)))
        rows = np.arange(len(X))
        for tree, vote in zip(self.estimators_, self.estimator_weights_, strict=True):
            choices = tree.predict_proba_unchecked(X).argmax(axis=1)
            votes[rows, choices] += vote
        return softmax(votes, axis=1)


def _first(trees: list) -> Tree:
    if not trees:
        raise FogkitError("The ensemble is damaged: it has no trees. Train the model again.")
    return trees[0]
