"""Correlation-based feature selection."""

import math
from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from fogkit.learn import search
from fogkit.learn.base import check_count, check_switch, training_data
from fogkit.learn.discretisation import discretise, type_for
from fogkit.learn.machine_code import kernel


class CFSSelector(SelectorMixin, BaseEstimator):
    """Correlation-based feature selection (Hall 1999), with the defaults of Weka's CfsSubsetEval and BestFirst.

    A good subset has features that each say much about the class and little about each other, measured as symmetric
    uncertainty after MDL discretisation. A forward best-first search looks for the subset of greatest merit. Features
    that say more about the class than about any chosen feature are then added as locally predictive.

    Departure: features are rounded to float32, to halve the memory.

    Args:
        max_stale: the search stops after this many steps in a row without a better subset.
        locally_predictive: whether to add the locally predictive features.

    Attributes:
        support_: (features,) true for those chosen.

    Example:
        >>> X = np.column_stack([np.arange(20) % 2, np.arange(20)])
        >>> CFSSelector().fit(X, [0] * 10 + [1] * 10).support_.tolist()
        [False, True]
    """

    def __init__(self, max_stale: int = 5, locally_predictive: bool = True) -> None:
        self.max_stale = max_stale
        self.locally_predictive = locally_predictive

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        check_count("max_stale", self.max_stale)
        check_switch("locally_predictive", self.locally_predictive)
        table, labels, classes = training_data(self, X, y)
        binned = [bins for _, bins in discretise(table, labels, len(classes), count_distinct=True)]
        features = range(len(binned))
        uncertainty = _symmetric_uncertainty([*binned, labels.astype(type_for(len(classes)))])
        the_class = len(binned)
        relevance = np.array([uncertainty(feature, the_class) for feature in features])

        def overlap(a: int, b: int) -> float:
            """Weka counts no overlap at all as full, which keeps constant features out."""
            if a == b:
                return 1.0
            return uncertainty(min(a, b), max(a, b)) or 1.0

        @cache
        def redundancy(feature: int) -> np.ndarray:
            return np.array([overlap(feature, other) for other in features])

        chosen = _best_first(relevance, redundancy, self.max_stale)
        if self.locally_predictive:
            for candidate in np.argsort(-relevance, kind="stable").tolist():
                if candidate not in chosen and all(redundancy(j)[candidate] <= relevance[candidate] for j in chosen):
                    chosen.append(candidate)
        self.support_ = np.isin(features, chosen)
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return np.asarray(self.support_, dtype=bool)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _best_first(relevance: np.ndarray, redundancy: Callable[[int], np.ndarray], max_stale: int) -> list[int]:
    """The subset of greatest merit found: its summed relevance over the root of its summed redundancies."""
    best: list[int] = []
    best_merit = 0.0
    stale = 0
    queue = [(best_merit, best)]
    while queue and stale < max_stale:
        # 1. Take the most promising subset, and rate it with each further feature.
        _, subset = queue.pop(0)
        overlap = sum((redundancy(feature) for feature in subset), np.zeros(len(relevance)))
        relevances = relevance[subset].sum() + relevance
        redundancies = overlap[subset].sum() + 2 * overlap + 1
        merits = (relevances / np.sqrt(redundancies)).tolist()
        larger = [(merit, [*subset, feature]) for feature, merit in enumerate(merits) if feature not in subset]

        # 2. Note any that beats the best so far, and keep the few most promising.
        stale += 1
        for merit, candidate in larger:
            if merit > best_merit + 1e-5:
                best = candidate
                best_merit = merit
                stale = 0
        queue = sorted(queue + larger, key=lambda item: -item[0])[:max_stale]
    return best


def _symmetric_uncertainty(variables: list[np.ndarray]) -> Callable[[int, int], float]:
    """A function that gives, and remembers, twice the mutual information of two variables over their summed entropy."""
    sizes = [int(variable.max()) + 1 for variable in variables]
    table = search.nlogn_table(len(variables[0]))

    def joint(i: int, j: int) -> float:
        return _joint_entropy(variables[i], variables[j], np.zeros((sizes[i], sizes[j]), np.uint32), table)

    entropy = [joint(i, i) for i in range(len(variables))]

    @cache
    def uncertainty(i: int, j: int) -> float:
        if sizes[i] == 1 or sizes[j] == 1:
            return 0.0
        shared = 2 - 2 * joint(i, j) / (entropy[i] + entropy[j])
        return shared if shared >= search.EPSILON else 0.0

    return uncertainty


@kernel
def _joint_entropy(a: np.ndarray, b: np.ndarray, counts: np.ndarray, table: np.ndarray) -> float:
    quarter = np.uint64(len(a) // 4)
    for first in range(quarter):  # neighbouring rows often share a cell: counting four distant ones avoids waiting
        second = first + quarter
        third = second + quarter
        fourth = third + quarter
        in_a = (a[first], a[second], a[third], a[fourth])
        in_b = (b[first], b[second], b[third], b[fourth])
        for i in range(4):
            counts[in_a[i], in_b[i]] += 1
    for i in range(len(a) // 4 * 4, len(a)):
        counts[a[i], b[i]] += 1
    parts = 0.0
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            parts += table[counts[i, j]]
    return math.log2(len(a)) - parts / len(a)
