"""C4.5's error-based pruning with subtree raising, on a tree of arrays whose children come after their parents."""

import math
from statistics import NormalDist

import numpy as np

from fogkit.compiled import compiled

SLACK = 0.1 + 1e-6  # the smaller tree wins unless it is expected to make this many errors more


def collapse(tree: tuple) -> None:
    """Make a leaf of each subtree that makes no fewer training errors than a leaf would."""
    feature, _, children, counts = tree
    as_leaf = counts.sum(axis=1) - counts.max(axis=1)
    as_tree = as_leaf.copy()
    _sum_leaves(children, as_tree)
    feature[as_tree >= as_leaf - 1e-3] = -1


def prune(tree: tuple, X: np.ndarray, labels: np.ndarray, weights: np.ndarray, confidence: float) -> None:
    """Prune in place. The nodes cut off stay in the arrays until `compact`."""
    z = NormalDist().inv_cdf(1 - confidence)
    _prune(tree, X, np.flatnonzero(weights), labels, weights, confidence, z, np.zeros_like(tree[3]))


def compact(tree: tuple) -> tuple:
    """A copy with only the nodes that can be reached."""
    feature, threshold, children, counts = tree
    kept = np.arange(len(feature)) == 0
    _reach(feature, children, kept)
    inner, number = feature[kept] >= 0, np.cumsum(kept, dtype=np.int32) - 1
    renumbered = np.where(inner[:, None], number[children[kept]], -1)
    return feature[kept], np.where(inner, threshold[kept], 0), renumbered, counts[kept]


@compiled
def _sum_leaves(children: np.ndarray, amounts: np.ndarray) -> None:
    for node in range(len(amounts) - 1, -1, -1):
        if children[node, 0] >= 0:
            amounts[node] = amounts[children[node, 0]] + amounts[children[node, 1]]


@compiled
def _reach(feature: np.ndarray, children: np.ndarray, reached: np.ndarray) -> None:
    for node in range(len(feature)):
        if reached[node] and feature[node] >= 0:
            reached[children[node, 0]] = reached[children[node, 1]] = True


@compiled
def _upper_limit(n: float, errors: float, z: float) -> float:
    """Wilson's upper limit on the errors in `n` cases, corrected for continuity."""
    if errors + 0.5 >= n:
        return max(n, errors)
    e = errors + 0.5
    return (e + z * z / 2 + z * math.sqrt(e - e * e / n + z * z / 4)) / (1 + z * z / n)


@compiled
def leaf_errors(counts: np.ndarray, confidence: float, z: float) -> float:
    """C4.5's pessimistic estimate of the errors of a leaf with these class weights."""
    n = most = 0.0
    for count in counts:
        n, most = n + count, max(most, count)
    errors = n - most
    if n < 1e-6:
        return 0.0
    if errors >= 1:
        return _upper_limit(n, errors, z)
    exact = n * (1 - confidence ** (1 / n))  # the binomial limit for no error; interpolate from there to one error
    return exact + errors * (_upper_limit(n, 1.0, z) - exact)


@compiled
def _divide(rows: np.ndarray, values: np.ndarray, threshold: float, spare: np.ndarray) -> int:
    """Move the rows that go left to the front, and count them."""
    n_left = 0
    for i in range(len(rows)):
        row = rows[i]
        rows[n_left] = spare[i - n_left] = row
        n_left += values[row] <= threshold
    for i in range(len(rows) - n_left):
        rows[n_left + i] = spare[i]
    return n_left


@compiled
def _prune(
    tree: tuple,
    X: np.ndarray,
    rows: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    confidence: float,
    z: float,
    added: np.ndarray,
) -> None:
    """From the leaves up, keep each node, make it a leaf, or put its heavier branch in its place and start it anew."""
    feature, threshold, children, counts = tree
    n_nodes, n_classes = counts.shape
    errors, weight = np.empty(n_nodes), np.empty(n_nodes)
    span, stack = np.empty((n_nodes, 2), np.int64), np.empty(n_nodes + 1, np.int64)
    spare, touched = np.empty(len(rows), np.int64), np.empty(n_nodes, np.int64)
    span[0, 0], span[0, 1], stack[0], depth = 0, len(rows), 0, 1
    while depth:
        depth -= 1
        descending = stack[depth] >= 0  # a node is stacked as its complement for the way back up
        node = stack[depth] if descending else ~stack[depth]
        start, stop, left, right = span[node, 0], span[node, 1], children[node, 0], children[node, 1]
        if feature[node] < 0:
            for k in range(n_classes):
                counts[node, k] = 0.0
            weight[node] = 0.0
            for row in rows[start:stop]:
                counts[node, labels[row]] += weights[row]
                weight[node] += weights[row]
            errors[node] = leaf_errors(counts[node], confidence, z)
            continue
        if descending:
            middle = start + _divide(rows[start:stop], X[:, feature[node]], threshold[node], spare)
            span[left, 0], span[left, 1], span[right, 0], span[right, 1] = start, middle, middle, stop
            stack[depth], stack[depth + 1], stack[depth + 2] = ~node, right, left
            depth += 3
            continue
        for k in range(n_classes):
            counts[node, k] = counts[left, k] + counts[right, k]
        weight[node] = weight[left] + weight[right]
        heavy, light = (right, left) if weight[right] > weight[left] - 1e-6 else (left, right)

        # Raising changes only those leaves of the heavy branch that the light branch's rows fall into.
        n_touched = 0
        for row in rows[span[light, 0] : span[light, 1]]:
            leaf = heavy
            while feature[leaf] >= 0:
                leaf = children[leaf, int(X[row, feature[leaf]] > threshold[leaf])]
            fresh = True
            for k in range(n_classes):
                fresh &= added[leaf, k] == 0
            touched[n_touched] = leaf
            n_touched += fresh
            added[leaf, labels[row]] += weights[row]
        as_branch = errors[heavy]
        for leaf in touched[:n_touched]:
            for k in range(n_classes):
                added[leaf, k] += counts[leaf, k]
            as_branch += leaf_errors(added[leaf], confidence, z) - errors[leaf]
            for k in range(n_classes):
                added[leaf, k] = 0.0

        as_leaf, as_tree = leaf_errors(counts[node], confidence, z), errors[left] + errors[right]
        if as_leaf < min(as_tree, as_branch) + SLACK:
            feature[node], errors[node] = -1, as_leaf
        elif as_branch < as_tree + SLACK:
            feature[node], threshold[node] = feature[heavy], threshold[heavy]
            children[node, 0], children[node, 1] = children[heavy, 0], children[heavy, 1]
            stack[depth] = node
            depth += 1
        else:
            errors[node] = as_tree
