"""Sorted columns, the form in which the compiled learners read a table: making, reading and dividing them.

A sorted column is an array of 64-bit *entries*. An entry holds the float32 value in its upper half, then 31 bits of
row number, then one bit that is set unless the row is of class 0. One read then gives all that a two-class scan needs.
"""

import numpy as np

from fogkit.learn.machine_code import inner, kernel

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


@kernel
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


@inner
def value_of(entry: np.uint64) -> float:
    upper_half = np.uint32(entry >> np.uint64(32))
    return np.float64(upper_half.view(np.float32))


@inner
def row_of(entry: np.uint64) -> np.uint64:
    lower_half = entry & np.uint64(0xFFFFFFFF)
    return lower_half >> np.uint64(1)


@inner
def class_bit(entry: np.uint64) -> np.int64:
    return np.int64(entry) & 1


@inner
def apart(lower: np.uint64, upper: np.uint64, gap: float) -> bool:
    """Whether a cut may fall between two entries."""
    return value_of(lower) + gap < value_of(upper)


@kernel
def keep_rows(columns: np.ndarray, keep: np.ndarray, out: np.ndarray) -> None:
    """Copy the entries of the rows marked in `keep` to `out`, which has room for one entry more per column."""
    for feature in range(len(columns)):
        column = columns[feature]
        kept = out[feature]
        n_kept = np.uint64(0)
        for i in range(np.uint64(len(column))):
            entry = column[i]
            is_kept = keep[row_of(entry)]
            kept[n_kept] = entry
            n_kept += np.uint64(is_kept)


@inner
def partition(column: np.ndarray, goes_left: np.ndarray, spare: np.ndarray) -> None:
    """Move the rows that go left to the front, keeping the order on both sides.

    Each entry is written to both sides, and then counted on one, so there is no branch to mispredict. Reading four
    entries before writing any lets the processor wait for them together, which halves the time.
    """
    n_left = np.uint64(0)
    n_fours = len(column) // 4
    for four in range(np.uint64(n_fours)):
        start = np.uint64(4) * four
        a = column[start]
        b = column[start + np.uint64(1)]
        c = column[start + np.uint64(2)]
        d = column[start + np.uint64(3)]
        entries = (a, b, c, d)
        sides = (goes_left[row_of(a)], goes_left[row_of(b)], goes_left[row_of(c)], goes_left[row_of(d)])
        for i in range(np.uint64(4)):
            column[n_left] = entries[i]
            spare[start + i - n_left] = entries[i]
            n_left += np.uint64(sides[i])
    for i in range(np.uint64(4 * n_fours), np.uint64(len(column))):
        entry = column[i]
        column[n_left] = entry
        spare[i - n_left] = entry
        n_left += np.uint64(goes_left[row_of(entry)])
    for i in range(np.uint64(len(column)) - n_left):
        column[n_left + i] = spare[i]
