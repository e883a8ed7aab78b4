"""A small dilated convolutional network over rows in time, trained and run with NumPy alone.

Each layer looks at three rows of the one below, `dilation` apart, and adds what it finds to them. Doubling the dilation
from layer to layer lets five layers see 63 rows. Live, the three end at the present row; with hindsight they surround
it. Arrays are shaped (time, pieces, columns), so that a shift in time is a plain slice.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

Weights = list[np.ndarray]
"""Into the network, with its biases; the three taps of every layer, with their biases; out of it, with its bias."""

DILATIONS = (1, 2, 4, 8, 16)
_WIDTH, _PIECES, _PIECE_ROWS = 48, 16, 96
_RATE, _DECAY, _DROPPED, _SHIFT = 0.006, 0.1, 0.2, 0.35


def _forward(weights: Weights, rows: np.ndarray, hindsight: bool, memory: dict) -> tuple[np.ndarray, list]:
    """The log-odds of each row, and what each layer was given and found. Beyond the rows' ends are zeros."""
    into, first_bias, taps, biases, out, last_bias = weights
    length, pieces, _ = rows.shape
    state = np.maximum(rows.reshape(length * pieces, -1) @ into + first_bias, 0)
    trace: list = [state]
    for layer, dilation in enumerate(DILATIONS):
        step, n = dilation * pieces, len(state)
        if hindsight or layer not in memory:
            zeros = np.zeros((step, state.shape[1]), state.dtype)
            padded = np.concatenate([zeros, state, zeros] if hindsight else [zeros, zeros, state])
        else:
            padded = np.concatenate([memory[layer], state])
        memory[layer] = padded[-2 * step :].copy()
        if n == 1:  # in a stream, the three taps are one product
            found = padded[::step].reshape(1, -1) @ taps[layer].reshape(-1, state.shape[1]) + biases[layer]
        else:
            found = padded[:n] @ taps[layer, 0] + biases[layer]
            found += padded[step : step + n] @ taps[layer, 1]
            found += padded[2 * step :] @ taps[layer, 2]
        state = state + np.maximum(found, 0, out=found)
        trace.append((padded, found))
    return state @ out + last_bias, [*trace, state]


def log_odds(weights: Weights, rows: np.ndarray, hindsight: bool, memory: dict) -> np.ndarray:
    """For consecutive (time, columns) rows. Live, `memory` links one call to the next."""
    if "exact" not in memory:  # double precision, so that the size of a chunk changes nothing; converting is slow
        memory["exact"] = [weight.astype(float) for weight in weights]
    return _forward(memory["exact"], rows[:, None].astype(float), hindsight, memory)[0]


def gradient(weights: Weights, rows: np.ndarray, truth: np.ndarray, share: np.ndarray, hindsight: bool) -> Weights:
    """Of the log loss, in which each row counts by its `share`: the chain rule, from the last layer to the first."""
    taps, out = weights[2], weights[4]
    odds, (first, *layers, last) = _forward(weights, rows, hindsight, {})
    error = (expit(odds) - truth.ravel()) * share.ravel()
    by_state, by_taps, by_biases = np.outer(error, out), np.empty_like(taps), np.empty_like(weights[3])
    n, ones = len(error), np.ones_like(error)
    for layer, (padded, found) in reversed(list(enumerate(layers))):
        step, by_found, by_padded = (len(padded) - n) // 2, by_state * (found > 0), np.zeros_like(padded)
        by_biases[layer] = ones @ by_found
        for tap in range(3):
            by_taps[layer, tap] = padded[tap * step : tap * step + n].T @ by_found
            by_padded[tap * step : tap * step + n] += by_found @ taps[layer, tap].T
        by_state += by_padded[step if hindsight else 2 * step :][:n]
    by_state *= first > 0
    return [rows.reshape(n, -1).T @ by_state, ones @ by_state, by_taps, by_biases, error @ last, error.sum()[None]]


def fit(read: Callable, truth: np.ndarray, chance: np.ndarray, hindsight: bool, steps: int, seed: int) -> Weights:
    """Take `steps` of Adam on random pieces, in which each row counts by its `chance`. `read(at)` gives rows by number.

    Each piece loses some of its columns and has the others shifted, so that no laboratory's own levels can be relied
    on. Pieces may lie across the join of two recordings. The weights are kept in half precision.
    """
    from scipy.ndimage import uniform_filter1d

    rng, columns, depth = np.random.default_rng(seed), read([0]).shape[1], len(DILATIONS)
    shapes = [(columns, _WIDTH), (_WIDTH,), (depth, 3, _WIDTH, _WIDTH), (depth, _WIDTH), (_WIDTH,), (1,)]
    sizes = [columns**-0.5, 0, 0.5 * (3 * _WIDTH) ** -0.5, 0, 0.3 * _WIDTH**-0.5, 0]
    weights = [rng.normal(0, size, shape).astype(np.float32) for size, shape in zip(sizes, shapes, strict=True)]
    means, squares = ([np.zeros_like(w) for w in weights] for _ in range(2))

    # A piece is drawn by the mean chance of its rows, and their shares make up the difference.
    nearby = np.maximum(uniform_filter1d(chance, _PIECE_ROWS, mode="wrap"), 1e-9 * chance.max())
    share, total = (chance / nearby / (_PIECE_ROWS * _PIECES)).astype(np.float32), nearby.cumsum()
    for step in range(1, steps + 1):
        middles = np.searchsorted(total, (np.arange(_PIECES) + rng.random(_PIECES)) / _PIECES * total[-1])
        at = (middles + np.arange(_PIECE_ROWS)[:, None] - _PIECE_ROWS // 2) % len(truth)
        kept = (rng.random((_PIECES, columns)) > _DROPPED) / np.float32(1 - _DROPPED)
        pieces = read(at) * kept + _SHIFT * rng.standard_normal(kept.shape, np.float32)
        slopes = gradient(weights, pieces, truth[at], share[at], hindsight)
        rate = _RATE * min(step / (0.1 * steps), (steps + 1 - step) / (0.9 * steps), 1)  # up quickly, down slowly
        for weight, slope, mean, square in zip(weights, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope * slope - square)
            weight -= rate * (mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8) + _DECAY * weight)
    return [weight.astype(np.float16) for weight in weights]
