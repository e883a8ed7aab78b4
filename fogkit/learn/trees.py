"""C4.5 and the random tree."""

import threading
from typing import Any, NamedTuple, Self

import numpy as np
from numba import TypingError
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from fogkit.compiled import compiled
from fogkit.errors import FogkitError
from fogkit.learn import pruning
from fogkit.learn.base import Classifier, check_count, check_switch, training_data
from fogkit.learn.columns import row_of, sort_columns, value_of
from fogkit.learn.growing import grow
from fogkit.learn.machine_code import kernel


class SortedTable(NamedTuple):
    """Training data sorted once, for any number of trees."""

    X: np.ndarray
    labels: np.ndarray
    classes: np.ndarray
    columns: np.ndarray

    @classmethod
    def of(cls, estimator: Classifier, X: ArrayLike, y: ArrayLike) -> Self:
        table, labels, classes = training_data(estimator, X, y)
        return cls(table, labels, classes, sort_columns(table, labels))


class Tree(Classifier):
    """A binary tree in plain arrays. Node 0 is the root, and children come after their parent.

    Attributes:
        feature_: (nodes,) the column that each node tests; -1 at a leaf.
        threshold_: (nodes,) a row goes left when its value, as float32, is at most this; 0 at a leaf.
        children_: (nodes, 2) the left and the right child; -1 at a leaf.
        class_weights_: (nodes, classes) the training weight that reaches each node.
    """

    feature_: np.ndarray
    threshold_: np.ndarray
    children_: np.ndarray
    class_weights_: np.ndarray

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Weights count as cases: a row of weight 3 is three rows, so their scale matters."""
        table = SortedTable.of(self, X, y)
        return self._fit_sorted(table, _checked_weights(sample_weight, len(table.X)))

    def _fit_sorted(self, table: SortedTable, weights: np.ndarray) -> Self:
        self.feature_, self.threshold_, self.children_, self.class_weights_ = self._build(table, weights)
        self.classes_ = table.classes
        self.n_features_in_ = table.X.shape[1]
        return self

    def _build(self, table: SortedTable, weights: np.ndarray) -> tuple:
        raise NotImplementedError

    @property
    def n_leaves_(self) -> int:
        return int(np.count_nonzero(self.feature_ < 0))

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        X = np.ascontiguousarray(X, np.float32)
        if X.ndim != 2 or X.shape[1] != self.n_features_in_:
            raise FogkitError(f"The table has shape {X.shape}. Give rows of {self.n_features_in_} features.")
        out = np.empty((len(X), len(self.classes_)))
        try:
            sound = _walk(X, self.feature_, self.threshold_, self.children_, self.class_weights_, out)
        except (TypingError, TypeError, ValueError):  # arrays of the wrong kind
            sound = False
        if not sound:
            raise FogkitError("The decision tree is damaged: its arrays do not form a tree. Train the model again.")
        return out


class C45Classifier(Tree):
    """C4.5 release 8 for numeric features (Quinlan 1993, 1996), with the defaults of Weka's J48.

    Each feature offers its cut of greatest information gain, less the cost of naming that cut. Of the features with
    at least average gain, the one with the best gain ratio splits the node. The grown tree is then pruned wherever a
    leaf, or the heavier branch alone, has no worse a pessimistic estimate of its errors. See `Tree` for the arrays.

    Departures: features are rounded to float32, to halve the memory; missing values and nominal features are not
    supported, as window features have neither. A row of whole weight k is k rows, as in scikit-learn; J48 differs from
    that in one test of a node's size, which we follow only when some weight is fractional.

    Args:
        confidence: of the error estimate, up to 0.5; smaller prunes more.
        min_leaf: the least weight on each side of a split.
        prune: if false, only subtrees that do not lower the training error are removed.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = C45Classifier().fit(X, [0] * 10 + [1] * 10)
        >>> model.n_leaves_, float(model.threshold_[0])
        (2, 9.0)
    """

    def __init__(self, confidence: float = 0.25, min_leaf: int = 2, prune: bool = True) -> None:
        self.confidence = confidence
        self.min_leaf = min_leaf
        self.prune = prune

    def _build(self, table: SortedTable, weights: np.ndarray) -> tuple:
        check_count("min_leaf", self.min_leaf)
        check_switch("prune", self.prune)
        if not isinstance(self.confidence, int | float | np.number) or not 1e-15 < self.confidence <= 0.5:
            raise FogkitError(f"confidence is {self.confidence!r}. Give a number above 0 and up to 0.5.")
        tree = grow(table.columns, table.labels, len(table.classes), weights, self.min_leaf, n_tried=0, seed=0)
        feature, threshold, _, _ = tree
        _lower_thresholds(feature, threshold, table.columns, weights)
        pruning.collapse(tree)
        if self.prune:
            pruning.prune(tree, table.X, table.labels, weights, float(self.confidence))
        return pruning.compact(tree)


class RandomTree(Tree):
    """The unpruned tree of a random forest (Breiman 2001), with the defaults of Weka's RandomTree.

    Each node draws `max_features` features, by default floor(log2(features)) + 1, and takes the cut of greatest
    information gain. If none gains anything it draws on. See `Tree` for the arrays.

    Example:
        >>> X = np.arange(20).reshape(-1, 1)
        >>> model = RandomTree().fit(X, [0] * 10 + [1] * 10)
        >>> model.predict([[2], [17]]).tolist()
        [0, 1]
    """

    def __init__(self, max_features: int | None = None, random_state: Any = 0) -> None:
        self.max_features = max_features
        self.random_state = random_state

    def _build(self, table: SortedTable, weights: np.ndarray) -> tuple:
        n_tried = table.X.shape[1].bit_length() if self.max_features is None else self.max_features
        check_count("max_features", n_tried)
        seed = _generator(self.random_state).randint(2**31 - 1)
        tree = grow(table.columns, table.labels, len(table.classes), weights, 1, n_tried, seed)
        return tuple(array.copy() for array in tree)


_THIS_THREAD = threading.local()


def _generator(random_state: Any) -> np.random.RandomState:
    """`check_random_state`, for one draw. A new generator costs as much as a small tree, so one is reused."""
    if not isinstance(random_state, int):
        return check_random_state(random_state)
    if not hasattr(_THIS_THREAD, "generator"):
        _THIS_THREAD.generator = np.random.RandomState()
    _THIS_THREAD.generator.seed(random_state)
    return _THIS_THREAD.generator


def _checked_weights(sample_weight: ArrayLike | None, n_rows: int) -> np.ndarray:
    if sample_weight is None:
        return np.ones(n_rows)
    weights = np.asarray(sample_weight, dtype=float).copy()
    if weights.shape != (n_rows,):
        raise FogkitError(f"sample_weight has shape {weights.shape}. Give one weight for each of the {n_rows} rows.")
    if not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise FogkitError("Each sample weight must be finite and not negative, and at least one above zero.")
    return weights


@kernel
def _lower_thresholds(feature: np.ndarray, threshold: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> None:
    """Move each threshold down to the nearest value of a row that has weight, as C4.5 does."""
    for node in range(len(feature)):
        if feature[node] < 0:
            continue
        column = columns[feature[node]]
        below = 0
        above = len(column)
        while above - below > 1:  # a binary search for the last entry that goes left
            middle = (below + above) // 2
            if value_of(column[middle]) <= threshold[node]:
                below = middle
            else:
                above = middle
        while weights[row_of(column[below])] == 0:
            below -= 1
        threshold[node] = value_of(column[below])


@compiled  # a `kernel` could not take the lists that a damaged file may hold
def _walk(
    X: np.ndarray, feature: np.ndarray, threshold: np.ndarray, children: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> bool:
    """Fill `out` with the class shares at each row's leaf. False if the arrays, perhaps from a file, are bad."""
    n_nodes = len(feature)
    n_classes = out.shape[1]
    if n_nodes == 0 or threshold.shape != (n_nodes,) or children.shape != (n_nodes, 2):
        return False
    if counts.shape != (n_nodes, n_classes):
        return False
    for row in range(len(X)):
        node = 0
        while feature[np.uint64(node)] != -1:
            here = np.uint64(node)
            if not 0 <= feature[here] < X.shape[1]:
                return False
            goes_left = X[row, feature[here]] <= threshold[here]
            child = children[here, np.uint64(not goes_left)]
            if not node < child < n_nodes:
                return False
            node = child
        weight = 0.0
        for label in range(n_classes):
            if not counts[node, label] >= 0:
                return False
            weight += counts[node, label]
        if not 0 < weight < np.inf:
            return False
        for label in range(n_classes):
            out[row, label] = counts[node, label] / weight
    return True
