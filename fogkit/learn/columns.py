"""Sort each feature once, in the form that the compiled learners read.

A sorted column is an array of 64-bit *entries*. An entry holds the float32 value in its upper half, then 31 bits of
row number, then one bit that is set unless the row is of class 0. One read then gives all that a two-class scan needs.
"""

import numpy as np

from fogkit.compiled import compiled


def sort_columns(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The entries of the float32 table `X`, one ascending row of them per feature."""
    entries = np.empty(X.shape[::-1], np.int64)
    for start in range(0, len(X), 2048):  # transposing in pieces stays within the processor's cache
        entries[:, start : start + 2048] = X[start : start + 2048].view(np.int32).T
    tags, spare = 2 * np.arange(len(X)) + (labels != 0), np.empty(len(X), np.int64)
    for column in entries:
        _radix_sort(column, tags, spare, np.zeros((3, 2048), np.uint32))
    return entries.view(np.uint64)


@compiled
def _digit(entry: int, place: int) -> np.uint64:
    """Eleven bits of the value, flipped so that their order as integers is the order of the floats."""
    ordered = entry ^ (entry >> 63 | -1 << 63)
    return np.uint64(ordered) >> np.uint64(32 + 11 * place) & np.uint64(2047)


@compiled
def _radix_sort(column: np.ndarray, tags: np.ndarray, spare: np.ndarray, slots: np.ndarray) -> None:
    """Turn the bits of floats into entries and sort those, in three stable passes."""
    for i in range(len(column)):
        spare[i] = entry = column[i] << 32 | tags[i]
        for place in range(3):
            slots[place, _digit(entry, place)] += 1
    for place in range(3):
        slot, filled = slots[place], 0
        for digit in range(2048):
            slot[digit], filled = filled, filled + slot[digit]
        source, target = (column, spare) if place == 1 else (spare, column)
        for i in range(len(source)):
            entry = source[i]
            target[slot[_digit(entry, place)]] = entry
            slot[_digit(entry, place)] += 1


def values(column: np.ndarray) -> np.ndarray:
    """The values of a column's entries."""
    return (column >> 32).astype(np.uint32).view(np.float32)


def rows(column: np.ndarray) -> np.ndarray:
    """The row numbers of a column's entries."""
    return column.astype(np.uint32) >> 1
