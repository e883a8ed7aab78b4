"""Sliding windows."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_CHUNK_VALUES = 1 << 18


def sliding(signal: np.ndarray, window: int, hop: int) -> np.ndarray:
    """A view of every whole window of a (samples, channels) array, shaped (windows, channels, samples)."""
    if len(signal) < window:
        return np.empty((0, *signal.shape[1:], window))
    return sliding_window_view(signal, window, axis=0)[::hop]


def window_ends(samples: int, window: int, hop: int) -> np.ndarray:
    """The index just past each window."""
    return np.arange(window, samples + 1, hop)


def in_chunks(function: Callable[[np.ndarray], np.ndarray], windows: np.ndarray) -> np.ndarray:
    """Apply a function to a few windows at a time, so that overlapping windows are never all copied at once."""
    step = max(1, _CHUNK_VALUES // int(np.prod(windows.shape[1:])))
    return np.concatenate([function(windows[i : i + step]) for i in range(0, max(len(windows), 1), step)])


def majority(labels: np.ndarray, ends: np.ndarray, window: int) -> np.ndarray:
    """Whether more than half of each window's samples are True."""
    total = np.r_[0, np.cumsum(labels)]
    return 2 * (total[ends] - total[np.maximum(ends - window, 0)]) > window
