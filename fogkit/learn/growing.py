"""Growing an unpruned tree on sorted columns, by the rules of C4.5 or of the random tree."""

import math
from typing import NamedTuple

import numpy as np

from fogkit.learn.columns import keep_rows, partition, row_of, value_of
from fogkit.learn.machine_code import inner, kernel
from fogkit.learn.search import (
    ANY_CUT,
    EPSILON,
    Cases,
    Rules,
    count_classes,
    find_cut,
    make_cases,
    nlogn,
    possible_cuts,
    weight_of,
    workspace,
)

C45_GAP = 1e-5  # C4.5 does not cut between values closer than this


class _Room(NamedTuple):
    """The arrays that `_grow` works in."""

    goes_left: np.ndarray  # for each row of the table
    spare: np.ndarray  # for `partition`
    order: np.ndarray  # in which a random tree tries the features
    offers: np.ndarray  # for C4.5: the position, the gain and the gain ratio of each feature's cut
    starts: np.ndarray  # a node's entries are columns[:, starts[node] : stops[node]]
    stops: np.ndarray
    stack: np.ndarray  # the nodes that wait for their turn
    work: np.ndarray  # for `find_cut`


def grow(
    columns: np.ndarray, labels: np.ndarray, n_classes: int, weights: np.ndarray, min_leaf: int, n_tried: int, seed: int
) -> tuple:
    """The four arrays of a `Tree`, grown on the rows that have weight.

    The tree is C4.5's when `n_tried` is 0, else a random tree. Thresholds lie midway between neighbouring values.
    """
    has_weight = weights > 0
    n_rows = int(np.count_nonzero(has_weight))
    n_features = len(columns)
    own_columns = np.empty((n_features, n_rows + 1), np.uint64)
    if has_weight.all():
        own_columns[:, :n_rows] = columns
    else:
        keep_rows(columns, has_weight, own_columns)

    most_nodes = 2 * n_rows
    feature = np.empty(most_nodes, np.int32)
    threshold = np.empty(most_nodes)
    children = np.empty((most_nodes, 2), np.int32)
    class_weights = np.empty((most_nodes, n_classes))
    tree = (feature, threshold, children, class_weights)

    room = _Room(
        goes_left=np.empty(len(labels), np.uint8),
        spare=np.empty(n_rows, np.uint64),
        order=np.arange(n_features),
        offers=np.empty((3, n_features)),
        starts=np.empty(most_nodes, np.int64),
        stops=np.empty(most_nodes, np.int64),
        stack=np.empty(most_nodes, np.int64),
        work=workspace(n_rows, n_classes),
    )
    cases = make_cases(labels, weights)
    n_nodes = _grow(own_columns, cases, tree, float(min_leaf), int(n_tried), int(seed), room)
    return tuple(array[:n_nodes] for array in tree)


@inner
def _c45_split(
    columns: np.ndarray,
    start: int,
    stop: int,
    cases: Cases,
    total: np.ndarray,
    min_leaf: float,
    offers: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int]:
    """Feature and cut with the best gain ratio among those of at least average gain; the feature is -1 for none."""
    weight = weight_of(total)
    table = cases.table
    min_side = max(min_leaf, min(25.0, 0.1 * weight / len(total)))
    if not cases.whole and stop - start < 2 * min_side - EPSILON:  # J48 counts rows here, whatever they weigh
        return -1, 0
    rules = Rules(min_side, C45_GAP, tie=EPSILON * weight, min_gain=0.0)

    # 1. Each feature offers its best cut, unless that gains less than it costs to name the threshold.
    positions = offers[0]
    gains = offers[1]
    ratios = offers[2]
    gain_sum = 0.0
    n_offers = 0
    for feature in range(len(columns)):
        column = columns[feature][start:stop]
        cut = find_cut(column, cases, total, rules, work)
        positions[feature] = 0
        if not cut.position:
            continue
        naming_cost = math.log2(possible_cuts(column, cut.allowed, C45_GAP))
        gain = cut.gain - naming_cost
        if gain >= EPSILON * weight:
            right_weight = weight - cut.left_weight
            split_information = nlogn(weight, table) - nlogn(cut.left_weight, table) - nlogn(right_weight, table)
            positions[feature] = cut.position
            gains[feature] = gain / weight
            ratios[feature] = gain / max(split_information, EPSILON)
            gain_sum += gains[feature]
            n_offers += 1

    # 2. The best gain ratio wins.
    best_feature = -1
    best_cut = 0
    best_ratio = 0.0
    for feature in range(len(columns)):
        gains_enough = positions[feature] > 0 and gains[feature] >= gain_sum / n_offers - 1e-3
        if gains_enough and ratios[feature] > best_ratio + EPSILON:
            best_feature = feature
            best_cut = int(positions[feature])
            best_ratio = ratios[feature]
    return best_feature, best_cut


@inner
def _random_split(
    columns: np.ndarray,
    start: int,
    stop: int,
    cases: Cases,
    total: np.ndarray,
    order: np.ndarray,
    n_tried: int,
    work: np.ndarray,
) -> tuple[int, int]:
    """Feature and cut with the best gain among the first `n_tried` of `order`, or more until one gains anything."""
    best_feature = -1
    best_cut = 0
    best_gain = EPSILON * weight_of(total)
    for place in range(len(order)):
        if place >= n_tried and best_feature >= 0:
            break
        feature = order[place]
        rules = Rules(ANY_CUT.min_side, ANY_CUT.gap, ANY_CUT.tie, min_gain=best_gain)
        cut = find_cut(columns[feature][start:stop], cases, total, rules, work)
        if cut.position and cut.gain > best_gain:
            best_feature = feature
            best_cut = cut.position
            best_gain = cut.gain
    return best_feature, best_cut


@inner
def _shuffle(order: np.ndarray, seed: int) -> int:
    """Shuffle in place, by Knuth's linear congruential generator, and give the seed to go on with."""
    for place in range(1, len(order)):
        seed = seed * 6364136223846793005 + 1442695040888963407
        other = np.uint32((seed >> 33) & 0x7FFFFFFF) % np.uint32(place + 1)
        displaced = order[place]
        order[place] = order[other]
        order[other] = displaced
    return seed


@inner
def _may_split(total: np.ndarray, min_leaf: float) -> bool:
    """Whether a node has the weight for two leaves, and more than one class."""
    weight = weight_of(total)
    heaviest = 0.0
    for count in total:
        heaviest = max(heaviest, count)
    return weight >= 2 * min_leaf - EPSILON and weight - heaviest >= EPSILON


@kernel
def _grow(columns: np.ndarray, cases: Cases, tree: tuple, min_leaf: float, n_tried: int, seed: int, room: _Room) -> int:
    """Grow `tree` depth first, and give its number of nodes. The columns get reordered."""
    features, thresholds, children, counts = tree
    goes_left, spare, order, offers, starts, stops, stack, work = room
    starts[0] = 0
    stops[0] = columns.shape[1] - 1  # each column has a spare entry at its end
    count_classes(columns[0][: stops[0]], cases, counts[0])
    n_nodes = 1
    stack[0] = 0
    depth = 1
    while depth:
        # 1. Take a node. It is a leaf unless a split is found.
        depth -= 1
        node = stack[depth]
        start = starts[node]
        stop = stops[node]
        features[node] = -1
        thresholds[node] = 0.0
        children[node, 0] = -1
        children[node, 1] = -1
        total = counts[node]
        if not _may_split(total, min_leaf):
            continue

        # 2. Choose the split.
        if n_tried:
            seed = _shuffle(order, seed)
            chosen, cut = _random_split(columns, start, stop, cases, total, order, n_tried, work)
        else:
            chosen, cut = _c45_split(columns, start, stop, cases, total, min_leaf, offers, work)
        if chosen < 0:
            continue
        column = columns[chosen][start:stop]
        features[node] = chosen
        thresholds[node] = (value_of(column[cut - 1]) + value_of(column[cut])) / 2

        # 3. Make the two children.
        bounds = (start, start + cut, stop)
        for side in range(2):
            count_classes(columns[chosen][bounds[side] : bounds[side + 1]], cases, counts[n_nodes])
            children[node, side] = n_nodes
            starts[n_nodes] = bounds[side]
            stops[n_nodes] = bounds[side + 1]
            stack[depth] = n_nodes
            depth += 1
            n_nodes += 1

        # 4. Unless both are leaves, divide the node's rows in every column, which keeps both sides sorted.
        if not (_may_split(counts[n_nodes - 2], min_leaf) or _may_split(counts[n_nodes - 1], min_leaf)):
            continue
        for i in range(len(column)):
            goes_left[row_of(column[i])] = i < cut
        for feature in range(len(columns)):
            if feature != chosen:
                partition(columns[feature][start:stop], goes_left, spare)
    return n_nodes
