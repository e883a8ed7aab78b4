"""Sliding windows."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_CHUNK_VALUES = 2**18


def sliding(signal: np.ndarray, window: int, hop: int) -> np.ndarray:
    """A view of every whole window of a (samples, channels) array, shaped (windows, channels, samples).

    Example:
        >>> sliding(np.arange(7), window=3, hop=2).tolist()
        [[0, 1, 2], [2, 3, 4], [4, 5, 6]]
    """
    if len(signal) < window:
        return np.empty((0, *signal.shape[1:], window))
    return sliding_window_view(signal, window, axis=0)[::hop]


def window_ends(samples: int, window: int, hop: int) -> np.ndarray:
    """The index just past each window."""
    return np.arange(window, samples + 1, hop)


def in_chunks(function: Callable[[np.ndarray], np.ndarray], windows: np.ndarray) -> np.ndarray:
    """Apply a function to a few windows at a time, so that overlapping windows are never all copied at once."""
    values_per_window = int(np.prod(windows.shape[1:]))
    chunk_size = max(1, _CHUNK_VALUES // values_per_window)
    # With no windows the function still runs once, which gives the result its columns.
    starts = range(0, max(len(windows), 1), chunk_size)
    return np.concatenate([function(windows[start : start + chunk_size]) for start in starts])


def majority(labels: np.ndarray, ends: np.ndarray, window: int) -> np.ndarray:
    """Whether more than half of each window's samples are True.

    Example:
        >>> majority(np.array([0, 0, 1, 1, 1]), ends=np.array([3, 4, 5]), window=3).tolist()
        [False, True, True]
    """
    true_before = np.append(0, np.cumsum(labels))
    starts = np.maximum(ends - window, 0)
    true_inside = true_before[ends] - true_before[starts]
    return 2 * true_inside > window
