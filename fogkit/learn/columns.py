"""Sort each feature once, in the form that the compiled learners read.

A sorted column is an array of 64-bit *entries*. An entry holds the float32 value in its upper half, then 31 bits of
row number, then one bit that is set unless the row is of class 0. One read then gives all that a two-class scan needs,
and NumPy's vectorised integer sort, several times faster than an argsort, does the sorting.
"""

import numpy as np
from numba import njit


def sort_columns(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The entries of the float32 table `X`, one ascending row of them per feature."""
    entries = np.empty(X.shape[::-1], np.int64)
    tags = 2 * np.arange(len(X)) + (labels != 0)
    for start in range(0, len(X), 2048):  # transposing in pieces stays within the processor's cache
        entries[:, start : start + 2048] = X[start : start + 2048].view(np.int32).T
    for column in entries:
        _tag(column, tags)
        column.sort()
        _untwist(column)
    return entries.view(np.uint64)


@njit(cache=True)
def _twist(entry: int) -> int:
    """Flip a negative float's magnitude bits, so that integer order is float order. Its own inverse."""
    return entry ^ ((entry >> 63) & 0x7FFFFFFF00000000)


@njit(cache=True)
def _tag(column: np.ndarray, tags: np.ndarray) -> None:
    for i in range(len(column)):
        column[i] = _twist(column[i] << 32 | tags[i])


@njit(cache=True)
def _untwist(column: np.ndarray) -> None:
    for i in range(len(column)):
        column[i] = _twist(column[i])


def values(column: np.ndarray) -> np.ndarray:
    """The values of a column's entries."""
    return (column >> 32).astype(np.uint32).view(np.float32)


def rows(column: np.ndarray) -> np.ndarray:
    """The row numbers of a column's entries."""
    return column.astype(np.uint32) >> 1
