"""Fayyad and Irani's (1993) discretisation: cut a feature into bins for as long as that shortens its description."""

import math
from collections.abc import Iterator

import numpy as np

from fogkit.learn.columns import row_of, sort_columns, values
from fogkit.learn.machine_code import inner, kernel
from fogkit.learn.search import (
    ANY_CUT,
    Cases,
    count_classes,
    find_cut,
    information,
    make_cases,
    possible_cuts,
    weight_of,
    workspace,
)


def discretise(
    X: np.ndarray, labels: np.ndarray, n_classes: int, count_distinct: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each feature, its cut points by Fayyad and Irani's (1993) rule, and the bin of each row."""
    cases = make_cases(labels, np.ones(len(X)))
    work = workspace(len(X), n_classes)
    counts = np.empty((3, n_classes))
    stack = np.empty((len(X) + 1, 2), np.int64)
    found = np.empty(len(X), np.int64)
    for first in range(0, X.shape[1], 16):  # a few features at a time, to save memory
        for column in sort_columns(X[:, first : first + 16], labels):
            n_found = _mdl_cuts(column, cases, count_distinct, found, counts, stack, work)
            cuts = np.sort(found[:n_found])
            bounds = np.concatenate([[0], cuts, [len(X)]])
            bins: np.ndarray = np.empty(len(X), type_for(len(cuts) + 1))
            _fill_bins(bins, column, bounds)
            below = values(column[cuts - 1]).astype(float)
            above = values(column[cuts])
            yield (below + above) / 2, bins


def type_for(levels: int) -> type:
    """A small type for the numbers of this many bins or classes."""
    return np.uint16 if levels <= 2**16 else np.uint32


@kernel
def _fill_bins(bins: np.ndarray, column: np.ndarray, bounds: np.ndarray) -> None:
    """Note each row's bin. Bin number n has the column's entries from `bounds[n]` up to `bounds[n + 1]`."""
    for number in range(len(bounds) - 1):
        for i in range(np.uint64(bounds[number]), np.uint64(bounds[number + 1])):
            bins[row_of(column[i])] = number


@inner
def _classes_present(counts: np.ndarray) -> float:
    present = 0.0
    for count in counts:
        present += count > 0
    return present


@inner
def _code_length(counts: np.ndarray, table: np.ndarray) -> float:
    """The bits that it takes to describe a part's mix of classes: its entropy, for each class that is present."""
    return _classes_present(counts) * information(counts, table) / weight_of(counts)


@kernel
def _mdl_cuts(
    column: np.ndarray,
    cases: Cases,
    count_distinct: bool,
    cuts: np.ndarray,
    counts: np.ndarray,
    stack: np.ndarray,
    work: np.ndarray,
) -> int:
    """Put the cuts of an unweighted column in `cuts`, in no order, and count them. The last three arrays are room.

    Naming a cut costs log2 of the number of possible cuts if `count_distinct`, else of the number of rows less one.
    """
    total = counts[0]
    left = counts[1]
    right = counts[2]
    n_found = 0
    stack[0, 0] = 0  # the stack holds the start and the stop of each part that waits
    stack[0, 1] = len(column)
    depth = 1
    while depth:
        # 1. Take a part, and find its best cut.
        depth -= 1
        start = stack[depth, 0]
        stop = stack[depth, 1]
        part = column[start:stop]
        count_classes(part, cases, total)
        cut = find_cut(part, cases, total, ANY_CUT, work)
        if cut.position == 0:
            continue
        count_classes(part[: cut.position], cases, left)
        for label in range(len(total)):
            right[label] = total[label] - left[label]

        # 2. Find the bits that it takes to describe the cut. Counting the possible cuts can only lower them.
        cost = math.log2(3.0 ** _classes_present(total) - 2) - _code_length(total, cases.table)
        cost += _code_length(left, cases.table)
        cost += _code_length(right, cases.table)
        naming_cost = math.log2(len(part) - 1)
        if count_distinct and cut.gain <= cost + naming_cost:
            naming_cost = math.log2(possible_cuts(part, cut.allowed, 0.0))

        # 3. Keep the cut if it gains more than that, and go on with its two sides.
        if cut.gain > cost + naming_cost:
            middle = start + cut.position
            cuts[n_found] = middle
            n_found += 1
            stack[depth, 0] = start
            stack[depth, 1] = middle
            stack[depth + 1, 0] = middle
            stack[depth + 1, 1] = stop
            depth += 2
    return n_found
