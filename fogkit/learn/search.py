"""The search for the most informative cut of a sorted column, on which trees and discretisation both rest.

Start reading at `find_cut`. Columns are in the form that `columns.sort_columns` gives. "Information" is entropy in bits
times weight. Cut number p has p entries on its left, so 0 stands for no cut.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fogkit.learn.columns import apart, class_bit, row_of
from fogkit.learn.machine_code import inner

EPSILON = 1e-6  # J48 takes weights and gains as equal within this

# The columns of the workspace. For each block's boundary it holds the weight of the two classes on the left, the
# information that a cut there would leave, and the two classes' terms in that information.
_LEFT_0 = 0
_LEFT_1 = 1
_REMAINING = 2
_TERM_0 = 3
_TERM_1 = 4


class Cases(NamedTuple):
    """What is known of each training row besides its features."""

    labels: np.ndarray
    weights: np.ndarray
    unweighted: bool
    whole: bool
    table: np.ndarray  # n log2 n for each possible sum of small whole weights; empty for other weights
    tallies: np.ndarray  # those weights as integers, times 2**32 in class 1, so that one sum counts both classes


class Rules(NamedTuple):
    """What a cut must meet."""

    min_side: float  # the least weight on each side
    gap: float  # the values beside it must be further apart than this
    tie: float  # it must beat an earlier cut by more than this
    min_gain: float  # a cut that gains less is of no use, and may be missed


class _Allowed(NamedTuple):
    """The first and the last cut that leave enough weight on each side."""

    first: int
    last: int


class _Cut(NamedTuple):
    gain: float
    position: int
    left_weight: float
    allowed: _Allowed


ANY_CUT = Rules(min_side=0.0, gap=0.0, tie=1e-9, min_gain=0.0)


@lru_cache(1)  # the trees of an ensemble all ask for the same
def nlogn_table(largest: int) -> np.ndarray:
    n = np.arange(largest + 1, dtype=float)
    return n * np.log2(np.maximum(n, 1))


def make_cases(labels: np.ndarray, weights: np.ndarray) -> Cases:
    unweighted = bool(np.all(weights == 1))
    whole = bool(np.all(weights == np.rint(weights)))
    if not whole or weights.mean() > 10:
        return Cases(labels, weights, unweighted, whole, np.empty(0), np.empty(0, np.int64))
    tallies = weights.astype(np.int64) << (32 * (labels != 0))
    return Cases(labels, weights, unweighted, whole, nlogn_table(int(weights.sum())), tallies)


def workspace(n_rows: int, n_classes: int) -> np.ndarray:
    """Room for `find_cut` to search a column of up to `n_rows` entries."""
    return np.empty((2 * math.isqrt(n_rows) + 20, max(5, n_classes)))


# Weights and information


@inner
def nlogn(n: float, table: np.ndarray) -> float:
    if len(table):
        return table[np.uint64(np.int64(n))]
    return n * math.log2(n) if n >= EPSILON else 0.0


@inner
def weight_of(counts: np.ndarray) -> float:
    weight = 0.0
    for count in counts:
        weight += count
    return weight


@inner
def information(counts: np.ndarray, table: np.ndarray) -> float:
    weight = 0.0
    parts = 0.0
    for count in counts:
        weight += count
        parts += nlogn(count, table)
    return nlogn(weight, table) - parts


@inner
def _term(left: float, total: float, table: np.ndarray) -> float:
    """n log2 n, summed over the two sides of a cut that has `left` of this `total` weight on its left."""
    return nlogn(left, table) + nlogn(total - left, table)


@inner
def _remaining(left_0: float, left_1: float, total_0: float, total_1: float, table: np.ndarray) -> float:
    """The information that remains after a cut with these weights of classes 0 and 1 on its left."""
    right_0 = total_0 - left_0
    right_1 = total_1 - left_1
    on_the_left = nlogn(left_0 + left_1, table) - nlogn(left_0, table) - nlogn(left_1, table)
    return on_the_left + nlogn(right_0 + right_1, table) - nlogn(right_0, table) - nlogn(right_1, table)


@inner(forceinline=True)  # blocks are often so short that a call would cost more than the sum
def _sum_two(column: np.ndarray, cases: Cases) -> tuple[float, float]:
    """The weight of each of two classes."""
    if cases.unweighted:
        ones = np.int64(0)
        for i in range(np.uint64(len(column))):
            ones += class_bit(column[i])
        return float(len(column) - ones), float(ones)
    if len(cases.tallies):
        tally = np.int64(0)
        for i in range(np.uint64(len(column))):
            tally += cases.tallies[row_of(column[i])]
        return float(tally & 0xFFFFFFFF), float(tally >> 32)
    weight_0 = 0.0
    weight_1 = 0.0
    for i in range(np.uint64(len(column))):
        weight = cases.weights[row_of(column[i])]
        in_class_1 = weight * class_bit(column[i])  # an `if` would often be mispredicted
        weight_0 += weight - in_class_1
        weight_1 += in_class_1
    return weight_0, weight_1


@inner
def count_classes(column: np.ndarray, cases: Cases, counts: np.ndarray) -> None:
    """Fill `counts` with the weight of each class."""
    if len(counts) == 2:
        counts[0], counts[1] = _sum_two(column, cases)
        return
    for label in range(len(counts)):
        counts[label] = 0.0
    for i in range(len(column)):
        row = row_of(column[i])
        counts[cases.labels[row]] += cases.weights[row]


# The best cut of one column


@inner
def _scan_two(
    column: np.ndarray, cases: Cases, total: np.ndarray, allowed: _Allowed, rules: Rules, work: np.ndarray
) -> tuple[float, int, float]:
    """`_scan_many` for two classes, skipping the blocks that cannot hold the best cut.

    The remaining information is concave in the class weights on the left. Within a block it is therefore no lower than
    at the corners of the rectangle that the weights at the block's two ends span. Its mixed derivative is positive, so
    nor is it below the plane through the first corner and its two neighbours. That spares most of the logarithms in the
    blocks that are searched.
    """
    table = cases.table
    total_0 = total[0]
    total_1 = total[1]
    weight = total_0 + total_1
    rounding = 1e-3 + 1e-11 * weight  # far more than rounding can change any information below
    first, last = allowed
    block_size = max(4, int(0.7 * math.sqrt(len(column))))
    n_blocks = (len(column) + block_size - 1) // block_size

    # 1. Try the boundaries between blocks. The best of them is a ceiling for the best cut of all.
    left_0 = 0.0
    left_1 = 0.0
    best = _remaining(left_0, left_1, total_0, total_1, table)
    useful = best - rules.min_gain + rounding  # a cut that leaves more gains too little
    ceiling = min(best, useful)
    for boundary in range(n_blocks + 1):
        start = boundary * block_size
        term_0 = _term(left_0, total_0, table)
        term_1 = _term(left_1, total_1, table)
        here = _term(left_0 + left_1, weight, table) - term_0 - term_1
        work[boundary, _LEFT_0] = left_0
        work[boundary, _LEFT_1] = left_1
        work[boundary, _REMAINING] = here
        work[boundary, _TERM_0] = term_0
        work[boundary, _TERM_1] = term_1
        if here < ceiling and first <= start <= last and apart(column[start - 1], column[start], rules.gap):
            ceiling = here
        more_0, more_1 = _sum_two(column[start : start + block_size], cases)
        left_0 += more_0
        left_1 += more_1
    ceiling += 10 * rules.tie + 1e-7

    best_cut = np.int64(0)
    left_weight = 0.0
    for block in range(n_blocks):
        # 2. Skip a block whose corners are all too high. At `corner_0`, only its rows of class 0 are on the left.
        near = work[block]
        far = work[block + 1]
        corner_0 = _term(far[_LEFT_0] + near[_LEFT_1], weight, table) - far[_TERM_0] - near[_TERM_1]
        corner_1 = _term(near[_LEFT_0] + far[_LEFT_1], weight, table) - near[_TERM_0] - far[_TERM_1]
        floor = min(min(near[_REMAINING], far[_REMAINING]), min(corner_0, corner_1))
        if floor > min(ceiling, best):
            continue

        # 3. Try each cut at which the plane is low enough.
        left_0 = near[_LEFT_0]
        left_1 = near[_LEFT_1]
        slope_0 = (corner_0 - near[_REMAINING]) / max(far[_LEFT_0] - left_0, EPSILON)
        slope_1 = (corner_1 - near[_REMAINING]) / max(far[_LEFT_1] - left_1, EPSILON)
        plane = near[_REMAINING] - rounding
        start = block * block_size
        for i in range(np.uint64(start), np.uint64(min(start + block_size, last))):
            entry = column[i]
            row_weight = 1.0 if cases.unweighted else cases.weights[row_of(entry)]
            more_1 = row_weight * class_bit(entry)
            more_0 = row_weight - more_1
            left_0 += more_0
            left_1 += more_1
            plane += slope_0 * more_0 + slope_1 * more_1
            cut = np.int64(i) + 1
            if plane < min(best - rules.tie, useful) and cut >= first and apart(entry, column[cut], rules.gap):
                here = _remaining(left_0, left_1, total_0, total_1, table)
                if here < best - rules.tie:
                    best = here
                    best_cut = cut
                    left_weight = left_0 + left_1
    return best, int(best_cut), left_weight


@inner
def _scan_many(
    column: np.ndarray, cases: Cases, total: np.ndarray, allowed: _Allowed, rules: Rules, work: np.ndarray
) -> tuple[float, int, float]:
    """The least remaining information over the allowed cuts, that cut, and the weight on its left."""
    left = work[0][: len(total)]
    right = work[1][: len(total)]
    for label in range(len(total)):
        left[label] = 0.0
        right[label] = total[label]
    best = information(total, cases.table)
    best_cut = 0
    left_weight = 0.0
    passed = 0.0
    for cut in range(1, allowed.last + 1):
        row = row_of(column[cut - 1])
        weight = cases.weights[row]
        left[cases.labels[row]] += weight
        right[cases.labels[row]] -= weight
        passed += weight
        if cut >= allowed.first and apart(column[cut - 1], column[cut], rules.gap):
            here = information(left, cases.table) + information(right, cases.table)
            if here < best - rules.tie:
                best = here
                best_cut = cut
                left_weight = passed
    return best, best_cut, left_weight


@inner
def _allowed_cuts(column: np.ndarray, weights: np.ndarray, min_side: float) -> _Allowed:
    first = 1
    left_weight = weights[row_of(column[0])]
    while first < len(column) and left_weight < min_side - EPSILON:
        left_weight += weights[row_of(column[first])]
        first += 1
    last = len(column) - 1
    right_weight = weights[row_of(column[last])]
    while last >= first and right_weight < min_side - EPSILON:
        last -= 1
        right_weight += weights[row_of(column[last])]
    return _Allowed(first, last)


@inner
def find_cut(column: np.ndarray, cases: Cases, total: np.ndarray, rules: Rules, work: np.ndarray) -> _Cut:
    """The cut that gains the most information."""
    allowed = _allowed_cuts(column, cases.weights, rules.min_side)
    if allowed.last < allowed.first or not apart(column[allowed.first - 1], column[allowed.last], rules.gap):
        return _Cut(0.0, 0, 0.0, allowed)
    if len(total) == 2:
        remaining, position, left_weight = _scan_two(column, cases, total, allowed, rules, work)
    else:
        remaining, position, left_weight = _scan_many(column, cases, total, allowed, rules, work)
    gain = information(total, cases.table) - remaining
    return _Cut(gain, position, left_weight, allowed)


@inner
def possible_cuts(column: np.ndarray, allowed: _Allowed, gap: float) -> int:
    """How many of the allowed cuts fall between values that are over `gap` apart."""
    n_cuts = 0
    for cut in range(np.uint64(allowed.first), np.uint64(allowed.last + 1)):
        n_cuts += apart(column[cut - np.uint64(1)], column[cut], gap)
    return n_cuts
