"""Gradient-boosted trees as two plain arrays: scikit-learn grows them, and NumPy alone applies them.

Every tree is filled out to the same depth and stored level by level, so node i has the children 2i + 1 and 2i + 2.
There are no pointers to follow, and no file can make a walk loop.
"""

import numpy as np

from fogkit.errors import FogkitError

Trees = tuple[np.ndarray, np.ndarray]
"""The column that each inner node tests, shaped (trees, 2**depth - 1), and the value of every node, shaped
(trees, 2**(depth + 1) - 1): for an inner node the largest that goes left, for a leaf its share of the log-odds."""

_CHUNK_ROWS = 256


def grow(rows: np.ndarray, labels: np.ndarray, max_depth: int, **settings: object) -> Trees:
    """Fit scikit-learn's HistGradientBoostingClassifier with these settings, and copy out its trees."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    model = HistGradientBoostingClassifier(max_depth=max_depth, max_leaf_nodes=None, early_stopping=False, **settings)
    model.fit(rows, labels)
    inner = 2**max_depth - 1
    columns, values = np.zeros((model.n_iter_, inner), np.int16), np.zeros((model.n_iter_, 2 * inner + 1))
    for tree, (predictor,) in enumerate(model._predictors):  # scikit-learn has no public view of its trees
        nodes, level = predictor.nodes, np.zeros(1, int)
        for depth in range(max_depth):
            at, place = nodes[level], slice(2**depth - 1, 2 ** (depth + 1) - 1)
            columns[tree, place], values[tree, place] = at["feature_idx"], at["num_threshold"]
            level = np.where(at["is_leaf"][:, None], level[:, None], np.c_[at["left"], at["right"]]).ravel()
        values[tree, inner:] = nodes["value"][level]
    values[0, inner:] += model._baseline_prediction.item()
    rounded = values.astype(np.float32)  # downwards, so that no single-precision row changes sides
    return columns, np.where(rounded > values, np.nextafter(rounded, np.float32(-np.inf)), rounded)


def _tested(trees: Trees, width: int) -> np.ndarray:
    """The columns in the shape of the values, once it is sure that the trees are whole and fit rows of this width."""
    columns, values = trees
    count, inner = columns.shape
    whole = count and inner & (inner + 1) == 0 and values.shape == (count, 2 * inner + 1) and np.isfinite(values).all()
    if not whole or columns.dtype.kind != "i" or columns.min() < 0 or columns.max() >= width:
        raise FogkitError("The trees of the model do not fit its features. Train it again.")
    return np.pad(columns.astype(np.intp), [(0, 0), (0, inner + 1)])


def log_odds(trees: Trees, rows: np.ndarray, memory: dict | None = None) -> np.ndarray:
    """The sum over all trees of the leaf that each row reaches. With a `memory`, the trees are checked only once."""
    memory = {} if memory is None else memory
    if "tested" not in memory:
        memory["tested"] = _tested(trees, rows.shape[1])
    tested, values, (count, inner) = memory["tested"], trees[1], trees[0].shape
    roots, sums = np.arange(count) * values.shape[1], np.empty(len(rows))
    to_left = 1 - roots
    for first in range(0, len(rows), _CHUNK_ROWS):
        chunk = np.ascontiguousarray(rows[first : first + _CHUNK_ROWS])
        starts, node = np.arange(len(chunk))[:, None] * chunk.shape[1], roots
        for _ in range(inner.bit_length()):
            node = 2 * node + to_left + (chunk.take(starts + tested.take(node)) > values.take(node))
        sums[first : first + _CHUNK_ROWS] = values.take(node).sum(axis=1, dtype=float)
    return sums
