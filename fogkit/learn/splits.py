"""Compiled search for the most informative cut of a sorted column, and its two uses: trees and MDL discretisation.

They share a file because numba renews a cached function only when its own file changes. Columns are in the form that
`columns.sort_columns` gives. "Information" is entropy in bits times weight; a cut at p has p entries on its left.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fogkit.compiled import compiled

EPSILON = 1e-6  # J48 takes weights and gains as equal within this
C45_GAP = 1e-5  # C4.5 does not cut between values closer than this

_inner = compiled(_nrt=False)  # for loops that make no array: counting references would cost a tenth of a tree's time


class Cases(NamedTuple):
    """What is known of each training row besides its features."""

    labels: np.ndarray
    weights: np.ndarray
    unweighted: bool
    whole: bool
    table: np.ndarray  # n log2 n for each possible sum of small whole weights; empty for other weights


@lru_cache(1)  # the trees of an ensemble all ask for the same
def nlogn_table(largest: int) -> np.ndarray:
    n = np.arange(largest + 1, dtype=float)
    return n * np.log2(np.maximum(n, 1))


def make_cases(labels: np.ndarray, weights: np.ndarray) -> Cases:
    whole = bool(np.all(weights == np.rint(weights)))
    table = nlogn_table(int(weights.sum())) if whole and weights.mean() <= 10 else np.empty(0)
    return Cases(labels, weights, bool(np.all(weights == 1)), whole, table)


@compiled
def _value(entry: np.uint64) -> float:
    return np.float64(np.uint32(entry >> np.uint64(32)).view(np.float32))


@compiled
def _row(entry: np.uint64) -> np.uint64:
    return (entry & np.uint64(0xFFFFFFFF)) >> np.uint64(1)


@_inner
def _nlogn(n: float, table: np.ndarray) -> float:
    if len(table):
        return table[np.uint64(np.int64(n))]
    return n * math.log2(n) if n >= EPSILON else 0.0


@_inner
def _weight(counts: np.ndarray) -> float:
    weight = 0.0
    for count in counts:
        weight += count
    return weight


@_inner
def _information(counts: np.ndarray, table: np.ndarray) -> float:
    weight = parts = 0.0
    for count in counts:
        weight += count
        parts += _nlogn(count, table)
    return _nlogn(weight, table) - parts


@_inner
def _remaining(a: float, b: float, total_a: float, total_b: float, table: np.ndarray) -> float:
    """Information left after a cut with weights `a` and `b` of two classes on its left."""
    c, d = total_a - a, total_b - b
    left = _nlogn(a + b, table) - _nlogn(a, table) - _nlogn(b, table)
    return left + _nlogn(c + d, table) - _nlogn(c, table) - _nlogn(d, table)


@compiled(fastmath={"reassoc", "nsz"}, _nrt=False)
def _sum_two(column: np.ndarray, start: int, stop: int, weights: np.ndarray, unweighted: bool) -> tuple[float, float]:
    """The weight of each of two classes."""
    if unweighted:
        ones = np.int64(0)
        for i in range(np.uint64(start), np.uint64(stop)):
            ones += np.int64(column[i]) & 1
        return float(stop - start - ones), float(ones)
    first = second = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        weight, is_second = weights[_row(column[i])], np.int64(column[i]) & 1
        first += 0.0 if is_second else weight
        second += weight if is_second else 0.0
    return first, second


@_inner
def _count(column: np.ndarray, cases: Cases, counts: np.ndarray) -> None:
    """Fill `counts` with the weight of each class."""
    labels, weights = cases.labels, cases.weights
    if len(counts) == 2:
        counts[0], counts[1] = _sum_two(column, 0, len(column), weights, cases.unweighted)
        return
    for k in range(len(counts)):
        counts[k] = 0.0
    for i in range(len(column)):
        counts[labels[_row(column[i])]] += weights[_row(column[i])]


@_inner
def _scan_two(
    column: np.ndarray, cases: Cases, total: np.ndarray, first: int, last: int, gap: float, tie: float, work: np.ndarray
) -> tuple[float, int, float]:
    """`_scan_many` for two classes, skipping the blocks that cannot hold the best cut.

    The remaining information is concave in the class weights on the left. Within a block it is therefore no lower than
    at the corners of the rectangle that the weights at the block's two ends span.
    """
    weights, table, n, total_a, total_b = cases.weights, cases.table, len(column), total[0], total[1]
    size = max(4, int(0.7 * math.sqrt(n)))
    n_blocks = (n + size - 1) // size
    a = b = 0.0
    best = ceiling = _remaining(a, b, total_a, total_b, table)
    work[0, 0], work[0, 1], work[0, 2] = a, b, best
    for block in range(1, n_blocks + 1):
        stop = min(block * size, n)
        more_a, more_b = _sum_two(column, (block - 1) * size, stop, weights, cases.unweighted)
        a, b = a + more_a, b + more_b
        here = _remaining(a, b, total_a, total_b, table)
        work[block, 0], work[block, 1], work[block, 2] = a, b, here
        if here < ceiling and first <= stop <= last and _value(column[stop - 1]) + gap < _value(column[stop]):
            ceiling = here
    ceiling += 10 * tie + 1e-7
    cut, left_weight = 0, 0.0
    for block in range(n_blocks):
        a, b = work[block, 0], work[block, 1]
        bound = min(work[block, 2], work[block + 1, 2])
        bound = min(bound, _remaining(a, work[block + 1, 1], total_a, total_b, table))
        bound = min(bound, _remaining(work[block + 1, 0], b, total_a, total_b, table))
        if bound > min(ceiling, best):
            continue
        for p in range(block * size + 1, min(block * size + size, last) + 1):
            entry = column[p - 1]
            weight, second = weights[_row(entry)], np.int64(entry) & 1
            a, b = a + weight * (1 - second), b + weight * second
            if p >= first and _value(entry) + gap < _value(column[p]):
                here = _remaining(a, b, total_a, total_b, table)
                if here < best - tie:
                    best, cut, left_weight = here, p, a + b
    return best, cut, left_weight


@compiled
def _scan_many(
    column: np.ndarray, cases: Cases, total: np.ndarray, first: int, last: int, gap: float, tie: float
) -> tuple[float, int, float]:
    """The least remaining information over cuts `first` to `last`, that cut, and the weight on its left."""
    left, right = np.empty(len(total)), np.empty(len(total))
    for k in range(len(total)):
        left[k], right[k] = 0.0, total[k]
    best, cut, left_weight, passed = _information(total, cases.table), 0, 0.0, 0.0
    for p in range(1, last + 1):
        label, weight = cases.labels[_row(column[p - 1])], cases.weights[_row(column[p - 1])]
        left[label] += weight
        right[label] -= weight
        passed += weight
        if p >= first and _value(column[p - 1]) + gap < _value(column[p]):
            here = _information(left, cases.table) + _information(right, cases.table)
            if here < best - tie:
                best, cut, left_weight = here, p, passed
    return best, cut, left_weight


@compiled
def _best_cut(
    column: np.ndarray, cases: Cases, total: np.ndarray, min_side: float, gap: float, tie: float, work: np.ndarray
) -> tuple[float, int, float, tuple[int, int]]:
    """Information gained, the cut (0 for none), the weight on its left, and the first and last cut allowed.

    A cut needs `min_side` of weight on each side and values more than `gap` apart; it must beat earlier ones by `tie`.
    """
    weights, n = cases.weights, len(column)
    first, weight = 1, weights[_row(column[0])]
    while first < n and weight < min_side - EPSILON:
        first, weight = first + 1, weight + weights[_row(column[first])]
    last, weight = n - 1, weights[_row(column[n - 1])]
    while last >= first and weight < min_side - EPSILON:
        last, weight = last - 1, weight + weights[_row(column[last - 1])]
    if last < first or _value(column[first - 1]) + gap >= _value(column[last]):
        return 0.0, 0, 0.0, (first, last)
    if len(total) == 2:
        remaining, cut, left_weight = _scan_two(column, cases, total, first, last, gap, tie, work)
    else:
        remaining, cut, left_weight = _scan_many(column, cases, total, first, last, gap, tie)
    return _information(total, cases.table) - remaining, cut, left_weight, (first, last)


@_inner
def _possible_cuts(column: np.ndarray, allowed: tuple[int, int], gap: float) -> int:
    n_cuts = 0
    for p in range(np.uint64(allowed[0]), np.uint64(allowed[1] + 1)):
        n_cuts += _value(column[p - np.uint64(1)]) + gap < _value(column[p])
    return n_cuts


def workspace(n_rows: int) -> np.ndarray:
    """Room for the block sums of a column of up to `n_rows` entries."""
    return np.empty((2 * math.isqrt(n_rows) + 20, 3))


@compiled
def _c45_split(
    columns: np.ndarray, start: int, stop: int, cases: Cases, total: np.ndarray, min_leaf: float, work: np.ndarray
) -> tuple[int, int]:
    """Feature and cut with the best gain ratio among those of at least average gain; the feature is -1 for none."""
    weight, table = _weight(total), cases.table
    min_side = max(min_leaf, min(25.0, 0.1 * weight / len(total)))
    if not cases.whole and stop - start < 2 * min_side - EPSILON:  # J48 counts rows here, whatever they weigh
        return -1, 0
    found = np.empty((len(columns), 3))
    gain_sum, n_useful = 0.0, 0
    for j in range(len(columns)):
        column = columns[j][start:stop]
        gained, cut, left, allowed = _best_cut(column, cases, total, min_side, C45_GAP, EPSILON * weight, work)
        gained -= math.log2(max(_possible_cuts(column, allowed, C45_GAP), 1))  # the cost of naming the threshold
        found[j, 2] = 0.0
        if cut and gained >= EPSILON * weight:
            spread = _nlogn(weight, table) - _nlogn(left, table) - _nlogn(weight - left, table)
            found[j, 0], found[j, 1], found[j, 2] = gained / weight, gained / max(spread, EPSILON), cut
            gain_sum, n_useful = gain_sum + gained / weight, n_useful + 1
    feature, cut, ratio = -1, 0, 0.0
    for j in range(len(columns)):
        if found[j, 2] and found[j, 0] >= gain_sum / n_useful - 1e-3 and found[j, 1] > ratio + EPSILON:
            feature, cut, ratio = j, int(found[j, 2]), found[j, 1]
    return feature, cut


@compiled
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
    feature, best_cut, best = -1, 0, EPSILON * _weight(total)
    for i in range(len(order)):
        if i >= n_tried and feature >= 0:
            break
        gained, cut, _, _ = _best_cut(columns[order[i]][start:stop], cases, total, 0.0, 0.0, 1e-9, work)
        if cut and gained > best:
            feature, best_cut, best = order[i], cut, gained
    return feature, best_cut


@_inner
def _partition(column: np.ndarray, goes_left: np.ndarray, spare: np.ndarray) -> None:
    """Move the rows that go left to the front, keeping the order on both sides. No branch, so none is mispredicted."""
    n_left = np.uint64(0)
    for i in range(np.uint64(len(column))):
        entry = column[i]
        column[n_left] = entry
        spare[i - n_left] = entry
        n_left += np.uint64(goes_left[_row(entry)])
    for i in range(np.uint64(len(column)) - n_left):
        column[n_left + i] = spare[i]


@compiled
def keep_rows(columns: np.ndarray, keep: np.ndarray, out: np.ndarray) -> None:
    """Copy the entries of the rows marked in `keep` to `out`, which has room for one entry more per column."""
    for j in range(len(columns)):
        n_kept = np.uint64(0)
        for i in range(columns.shape[1]):
            out[j, n_kept] = columns[j, i]
            n_kept += np.uint64(keep[_row(columns[j, i])])


@compiled
def grow(
    columns: np.ndarray,
    n_rows: int,
    cases: Cases,
    tree: tuple,
    min_leaf: float,
    n_tried: int,
    seed: int,
    work: np.ndarray,
) -> int:
    """Grow `tree` depth first on `columns[:, :n_rows]`, which get reordered, and return its number of nodes.

    The tree is C4.5's when `n_tried` is 0, else a random tree. Thresholds lie midway between neighbouring values.
    """
    feature, threshold, children, counts = tree
    goes_left, spare = np.empty(len(cases.labels), np.uint8), np.empty(n_rows, np.uint64)
    order, stack = np.empty(len(columns), np.int64), np.empty((n_rows + 1, 3), np.int64)
    for j in range(len(order)):
        order[j] = j
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, 0, n_rows
    depth, n_nodes = 1, 1
    _count(columns[0][:n_rows], cases, counts[0])
    while depth:
        depth -= 1
        node, start, stop = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        total, weight, most = counts[node], _weight(counts[node]), 0.0
        for count in total:
            most = max(most, count)
        feature[node], threshold[node], children[node, 0], children[node, 1] = -1, 0.0, -1, -1
        if weight < 2 * min_leaf - EPSILON or weight - most < EPSILON:
            continue
        if n_tried:
            for j in range(1, len(order)):  # a shuffle, by Knuth's linear congruential generator
                seed = seed * 6364136223846793005 + 1442695040888963407
                other = ((seed >> 33) & 0x7FFFFFFF) % (j + 1)
                order[j], order[other] = order[other], order[j]
            best, cut = _random_split(columns, start, stop, cases, total, order, n_tried, work)
        else:
            best, cut = _c45_split(columns, start, stop, cases, total, min_leaf, work)
        if best < 0:
            continue
        column = columns[best][start:stop]
        feature[node], threshold[node] = best, (_value(column[cut - 1]) + _value(column[cut])) / 2
        for i in range(len(column)):
            goes_left[_row(column[i])] = i < cut
        for j in range(len(columns)):
            if j != best:
                _partition(columns[j][start:stop], goes_left, spare)
        for side in range(2):
            low, high = (start + cut, stop) if side else (start, start + cut)
            _count(columns[best][low:high], cases, counts[n_nodes])
            children[node, side] = n_nodes
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = n_nodes, low, high
            depth, n_nodes = depth + 1, n_nodes + 1
    return n_nodes


@compiled
def mdl_cuts(column: np.ndarray, cases: Cases, n_classes: int, count_distinct: bool, work: np.ndarray) -> np.ndarray:
    """The cuts, in no order, of Fayyad and Irani's recursive discretisation of an unweighted column.

    Naming a cut costs log2 of the number of possible cuts if `count_distinct`, else of the number of rows less one.
    """
    cuts, stack, counts = (
        np.empty(len(column), np.int64),
        np.empty((len(column) + 1, 2), np.int64),
        np.empty((3, n_classes)),
    )
    stack[0, 0], stack[0, 1] = 0, len(column)
    depth, n_found = 1, 0
    while depth:
        depth -= 1
        start, stop = stack[depth, 0], stack[depth, 1]
        _count(column[start:stop], cases, counts[0])
        gained, cut, _, allowed = _best_cut(column[start:stop], cases, counts[0], 0.0, 0.0, 1e-9, work)
        if cut == 0:
            continue
        _count(column[start : start + cut], cases, counts[1])
        for k in range(n_classes):
            counts[2, k] = counts[0, k] - counts[1, k]
        cost = math.log2(_possible_cuts(column[start:stop], allowed, 0.0) if count_distinct else stop - start - 1)
        for part in range(3):
            n_present = 0.0
            for count in counts[part]:
                n_present += count > 0
            code = n_present * _information(counts[part], cases.table) / _weight(counts[part])
            cost += code if part else math.log2(3.0**n_present - 2) - code
        if gained > cost:
            cuts[n_found] = start + cut
            stack[depth, 0], stack[depth, 1] = start, start + cut
            stack[depth + 1, 0], stack[depth + 1, 1] = start + cut, stop
            depth, n_found = depth + 2, n_found + 1
    return cuts[:n_found]
