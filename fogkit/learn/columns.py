"""Sort each feature once, in the form that the compiled learners read.

A sorted column is an array of 64-bit *entries*. An entry holds the float32 value in its upper half, then 31 bits of
row number, then one bit that is set unless the row is of class 0. One read then gives all that a two-class scan needs.
"""

import numpy as np

from fogkit.compiled import compiled

_MAGNITUDE = 0x7FFFFFFF << 32


def sort_columns(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The entries of the float32 table `X`, one ascending row of them per feature. Equal values keep their order."""
    entries = np.empty(X.shape[::-1], np.int64)
    lower_halves = 2 * np.arange(len(X)) + (labels != 0)
    _fill(entries, X.view(np.int32), lower_halves)
    for column in entries:
        column.sort()
        negative = column[: np.searchsorted(column, 0)]
        negative ^= _MAGNITUDE  # undoes the flip of `_fill`
    return entries.view(np.uint64)


@compiled
def _fill(entries: np.ndarray, bits: np.ndarray, lower_halves: np.ndarray) -> None:
    """Negative values get their magnitude flipped, so that entries sort as integers in the order of their floats."""
    for start in range(0, len(bits), 256):  # transposing in pieces stays within the processor's cache
        for feature in range(len(entries)):
            for row in range(np.uint64(start), np.uint64(min(start + 256, len(bits)))):
                entry = np.int64(bits[row, feature]) << 32 | lower_halves[row]
                all_ones_if_negative = entry >> 63
                entries[feature, row] = entry ^ (all_ones_if_negative & _MAGNITUDE)


def values(column: np.ndarray) -> np.ndarray:
    """The values of a column's entries."""
    return (column >> 32).astype(np.uint32).view(np.float32)


def rows(column: np.ndarray) -> np.ndarray:
    """The row numbers of a column's entries."""
    return column.astype(np.uint32) >> 1
