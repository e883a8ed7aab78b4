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
    _, _, _, counts = tree
    _prune(tree, X, np.flatnonzero(weights), labels, weights, confidence, z, np.zeros_like(counts))


def compact(tree: tuple) -> tuple:
    """A copy with only the nodes that can be reached."""
    feature, threshold, children, counts = tree
    kept = np.arange(len(feature)) == 0
    _reach(feature, children, kept)
    inner = feature[kept] >= 0
    new_number = np.cumsum(kept, dtype=np.int32) - 1
    renumbered = np.where(inner[:, None], new_number[children[kept]], -1)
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
            reached[children[node, 0]] = True
            reached[children[node, 1]] = True


@compiled
def _upper_limit(n: float, errors: float, z: float) -> float:
    """Wilson's upper limit on the errors in `n` cases, corrected for continuity."""
    if errors + 0.5 >= n:
        return max(n, errors)
    corrected = errors + 0.5
    spread = math.sqrt(corrected - corrected * corrected / n + z * z / 4)
    return (corrected + z * z / 2 + z * spread) / (1 + z * z / n)


@compiled
def leaf_errors(counts: np.ndarray, confidence: float, z: float) -> float:
    """C4.5's pessimistic estimate of the errors of a leaf with these class weights."""
    n = 0.0
    heaviest = 0.0
    for count in counts:
        n += count
        heaviest = max(heaviest, count)
    errors = n - heaviest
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
        rows[n_left] = row
        spare[i - n_left] = row
        n_left += values[row] <= threshold
    for i in range(len(rows) - n_left):
        rows[n_left + i] = spare[i]
    return n_left


@compiled
def _count(rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> float:
    """Fill `counts` with the rows' weight in each class, and give their whole weight."""
    for label in range(len(counts)):
        counts[label] = 0.0
    weight = 0.0
    for row in rows:
        counts[labels[row]] += weights[row]
        weight += weights[row]
    return weight


@compiled
def _send_down(
    tree: tuple,
    branch: int,
    X: np.ndarray,
    rows: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    added: np.ndarray,
    reached: np.ndarray,
) -> int:
    """Send rows down a branch. Note in `added` what each leaf would gain, list those in `reached`, and count them."""
    feature, threshold, children, _ = tree
    n_reached = 0
    for row in rows:
        leaf = branch
        while feature[leaf] >= 0:
            side = int(X[row, feature[leaf]] > threshold[leaf])
            leaf = children[leaf, side]
        first_visit = True
        for label in range(added.shape[1]):
            first_visit &= added[leaf, label] == 0
        reached[n_reached] = leaf
        n_reached += first_visit
        added[leaf, labels[row]] += weights[row]
    return n_reached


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
    errors = np.empty(n_nodes)
    weight = np.empty(n_nodes)
    starts = np.empty(n_nodes, np.int64)  # a node's rows are rows[starts[node] : stops[node]]
    stops = np.empty(n_nodes, np.int64)
    reached = np.empty(n_nodes, np.int64)
    spare = np.empty(len(rows), np.int64)
    stack = np.empty(n_nodes + 1, np.int64)  # a node is stacked as its complement, ~node, for the way back up
    starts[0] = 0
    stops[0] = len(rows)
    stack[0] = 0
    depth = 1
    while depth:
        depth -= 1
        descending = stack[depth] >= 0
        node = stack[depth] if descending else ~stack[depth]
        own_rows = rows[starts[node] : stops[node]]
        left = children[node, 0]
        right = children[node, 1]

        # 1. At a leaf, count its rows and estimate its errors.
        if feature[node] < 0:
            weight[node] = _count(own_rows, labels, weights, counts[node])
            errors[node] = leaf_errors(counts[node], confidence, z)
            continue

        # 2. On the way down, divide the rows between the children, and come back after both.
        if descending:
            middle = starts[node] + _divide(own_rows, X[:, feature[node]], threshold[node], spare)
            starts[left] = starts[node]
            stops[left] = middle
            starts[right] = middle
            stops[right] = stops[node]
            stack[depth] = ~node
            stack[depth + 1] = right
            stack[depth + 2] = left
            depth += 3
            continue

        # 3. On the way up, estimate the errors of the node as it is, and as a leaf.
        for label in range(n_classes):
            counts[node, label] = counts[left, label] + counts[right, label]
        weight[node] = weight[left] + weight[right]
        as_tree = errors[left] + errors[right]
        as_leaf = leaf_errors(counts[node], confidence, z)

        # 4. And as its heavier branch alone. That changes only the leaves that the lighter branch's rows fall into.
        right_is_heavier = weight[right] > weight[left] - 1e-6
        heavy = right if right_is_heavier else left
        light = left if right_is_heavier else right
        n_reached = _send_down(tree, heavy, X, rows[starts[light] : stops[light]], labels, weights, added, reached)
        as_branch = errors[heavy]
        for leaf in reached[:n_reached]:
            for label in range(n_classes):
                added[leaf, label] += counts[leaf, label]
            as_branch += leaf_errors(added[leaf], confidence, z) - errors[leaf]
            for label in range(n_classes):
                added[leaf, label] = 0.0

        # 5. Take the best of the three.
        if as_leaf < min(as_tree, as_branch) + SLACK:
            feature[node] = -1
            errors[node] = as_leaf
        elif as_branch < as_tree + SLACK:
            feature[node] = feature[heavy]
            threshold[node] = threshold[heavy]
            children[node, 0] = children[heavy, 0]
            children[node, 1] = children[heavy, 1]
            stack[depth] = node
            depth += 1
        else:
            errors[node] = as_tree
