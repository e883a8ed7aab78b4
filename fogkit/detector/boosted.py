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
    columns = np.zeros((model.n_iter_, inner), np.int16)
    values = np.zeros((model.n_iter_, 2 * inner + 1))
    for tree, (predictor,) in enumerate(model._predictors):  # scikit-learn has no public view of its trees
        level = predictor.nodes[:1]
        for depth in range(max_depth):
            place = slice(2**depth - 1, 2 ** (depth + 1) - 1)
            columns[tree, place] = level["feature_idx"]
            values[tree, place] = level["num_threshold"]
            level = _level_below(level, predictor.nodes)
        values[tree, inner:] = level["value"]
    values[0, inner:] += model._baseline_prediction.item()
    return columns, _rounded_down(values)


def _level_below(level: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The two children of each node. A leaf stands in for both of its own."""
    children = nodes[np.column_stack([level["left"], level["right"]])]
    is_leaf = level["is_leaf"].astype(bool)
    children[is_leaf] = level[is_leaf, None]
    return children.ravel()


def _rounded_down(values: np.ndarray) -> np.ndarray:
    """In single precision, and never higher, so that no single-precision row changes sides."""
    rounded = values.astype(np.float32)
    return np.where(rounded > values, np.nextafter(rounded, np.float32(-np.inf)), rounded)


def _tested(trees: Trees, width: int) -> np.ndarray:
    """The columns in the shape of the values, once it is sure that the trees are whole and fit rows of this width."""
    columns, values = trees
    count, inner = columns.shape
    levels_are_full = inner == 2 ** inner.bit_length() - 1
    whole = count and levels_are_full and values.shape == (count, 2 * inner + 1) and np.isfinite(values).all()
    if not whole or columns.dtype.kind != "i" or columns.min() < 0 or columns.max() >= width:
        raise FogkitError("The trees of the model do not fit its features. Train it again.")
    return np.pad(columns.astype(np.intp), [(0, 0), (0, inner + 1)])


def log_odds(trees: Trees, rows: np.ndarray, memory: dict | None = None) -> np.ndarray:
    """The sum over all trees of the leaf that each row reaches. With a `memory`, the trees are checked only once."""
    memory = {} if memory is None else memory
    if "tested" not in memory:
        memory["tested"] = _tested(trees, rows.shape[1])
    tested = memory["tested"]
    columns, values = trees
    depth = columns.shape[1].bit_length()

    # All rows walk all trees at once. Nodes and features are numbered through their flattened arrays.
    roots = np.arange(len(values)) * values.shape[1]
    to_left = 1 - roots
    sums = np.empty(len(rows))
    for first in range(0, len(rows), _CHUNK_ROWS):
        chunk = np.ascontiguousarray(rows[first : first + _CHUNK_ROWS])
        row_starts = np.arange(len(chunk))[:, None] * chunk.shape[1]
        node = roots
        for _ in range(depth):
            feature = chunk.take(row_starts + tested.take(node))
            goes_right = feature > values.take(node)
            node = 2 * node + to_left + goes_right
        sums[first : first + _CHUNK_ROWS] = values.take(node).sum(axis=1, dtype=float)
    return sums
