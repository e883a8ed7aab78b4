"""C4.5's error-based pruning with subtree raising, on a tree of arrays whose children come after their parents."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fogkit.learn.machine_code import inner, kernel

SLACK = 0.1 + 1e-6  # the smaller tree wins unless it is expected to make this many errors more

# More rows never lower a leaf's estimated errors, at a confidence of 0.01 or more. So a branch that is too bad
# with every 64th, 16th or 4th of the rows that it would gain is too bad with all of them, and those need not be sent.
_FIRST_STEP = 64


class _Room(NamedTuple):
    """The arrays that `_prune` works in. All but `spare` have a place for each node."""

    errors: np.ndarray
    weight: np.ndarray
    starts: np.ndarray  # a node's rows are rows[starts[node] : stops[node]]
    stops: np.ndarray
    stack: np.ndarray  # a node is stacked as its complement, ~node, for the way back up
    reached: np.ndarray  # for `_send_down`
    added: np.ndarray  # for `_send_down`
    spare: np.ndarray  # for `_divide`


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
    n_nodes = len(counts)
    rows = np.flatnonzero(weights > 0).astype(np.uint32)
    room = _Room(
        errors=np.empty(n_nodes),
        weight=np.empty(n_nodes),
        starts=np.empty(n_nodes, np.int64),
        stops=np.empty(n_nodes, np.int64),
        stack=np.empty(n_nodes + 1, np.int64),
        reached=np.empty(n_nodes, np.int64),
        added=np.zeros_like(counts),
        spare=np.empty_like(rows),
    )
    _prune(tree, X, rows, labels, weights, confidence, z, room)


def compact(tree: tuple) -> tuple:
    """A copy with only the nodes that can be reached."""
    feature, threshold, children, counts = tree
    kept = np.arange(len(feature)) == 0
    _reach(feature, children, kept)
    splits = feature[kept] >= 0
    new_number = np.cumsum(kept, dtype=np.int32) - 1
    renumbered = np.where(splits[:, None], new_number[children[kept]], -1)
    return feature[kept], np.where(splits, threshold[kept], 0), renumbered, counts[kept]


@kernel
def _sum_leaves(children: np.ndarray, amounts: np.ndarray) -> None:
    for node in range(len(amounts) - 1, -1, -1):
        if children[node, 0] >= 0:
            amounts[node] = amounts[children[node, 0]] + amounts[children[node, 1]]


@kernel
def _reach(feature: np.ndarray, children: np.ndarray, reached: np.ndarray) -> None:
    for node in range(len(feature)):
        if reached[node] and feature[node] >= 0:
            reached[children[node, 0]] = True
            reached[children[node, 1]] = True


@inner
def _upper_limit(n: float, errors: float, z: float) -> float:
    """Wilson's upper limit on the errors in `n` cases, corrected for continuity."""
    if errors + 0.5 >= n:
        return max(n, errors)
    corrected = errors + 0.5
    spread = math.sqrt(corrected - corrected * corrected / n + z * z / 4)
    return (corrected + z * z / 2 + z * spread) / (1 + z * z / n)


@inner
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


@inner
def _divide(rows: np.ndarray, values: np.ndarray, threshold: float, spare: np.ndarray) -> np.int64:
    """Move the rows that go left to the front, and count them."""
    n_left = np.uint64(0)
    for i in range(np.uint64(len(rows))):
        row = rows[i]
        goes_left = values[row] <= threshold
        rows[n_left] = row
        spare[i - n_left] = row
        n_left += np.uint64(goes_left)
    for i in range(np.uint64(len(rows)) - n_left):
        rows[n_left + i] = spare[i]
    return np.int64(n_left)


@inner
def _count(rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> float:
    """Fill `counts` with the rows' weight in each class, and give their whole weight."""
    for label in range(len(counts)):
        counts[label] = 0.0
    weight = 0.0
    for row in rows:
        counts[labels[row]] += weights[row]
        weight += weights[row]
    return weight


@inner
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
        leaf = np.uint32(branch)
        while feature[leaf] >= 0:
            side = np.uint32(X[row, np.uint32(feature[leaf])] > threshold[leaf])
            leaf = np.uint32(children[leaf, side])
        first_visit = True
        for label in range(added.shape[1]):
            first_visit &= added[leaf, label] == 0
        reached[n_reached] = leaf
        n_reached += first_visit
        added[leaf, labels[row]] += weights[row]
    return n_reached


@kernel
def _prune(
    tree: tuple,
    X: np.ndarray,
    rows: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    confidence: float,
    z: float,
    room: _Room,
) -> None:
    """From the leaves up, keep each node, make it a leaf, or put its heavier branch in its place and start it anew."""
    feature, threshold, children, counts = tree
    errors, weight, starts, stops, stack, reached, added, spare = room
    n_classes = counts.shape[1]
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
        #    Ever larger samples of those rows are tried, until the branch is clearly worse or has got them all.
        light_rows = rows[starts[light] : stops[light]]
        step = _FIRST_STEP if confidence >= 0.01 else 1
        as_branch = 0.0
        while step and as_branch < as_tree + 2 * SLACK:
            n_reached = _send_down(tree, heavy, X, light_rows[::step], labels, weights, added, reached)
            as_branch = errors[heavy]
            for leaf in reached[:n_reached]:
                for label in range(n_classes):
                    added[leaf, label] += counts[leaf, label]
                as_branch += leaf_errors(added[leaf], confidence, z) - errors[leaf]
                for label in range(n_classes):
                    added[leaf, label] = 0.0
            step //= 4  # after a step of 1, which takes every row, this gives 0 and ends the loop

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
