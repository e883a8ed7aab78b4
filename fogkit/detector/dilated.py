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
_WIDTH = 48
_PIECES = 16
_PIECE_ROWS = 96
_RATE = 0.006
_DECAY = 0.1
_DROPPED = 0.2
_SHIFT = 0.35


def _padded(state: np.ndarray, step: int, hindsight: bool, earlier: np.ndarray | None) -> np.ndarray:
    """A layer's input with room for its outer taps: zeros, or live what came `earlier`."""
    if earlier is not None and not hindsight:
        return np.concatenate([earlier, state])
    zeros = np.zeros((step, state.shape[1]), state.dtype)
    return np.concatenate([zeros, state, zeros] if hindsight else [zeros, zeros, state])


def _forward(weights: Weights, rows: np.ndarray, hindsight: bool, memory: dict) -> tuple[np.ndarray, list]:
    """The log-odds of each row, and what each layer was given and found. Beyond the rows' ends are zeros."""
    into, first_bias, taps, biases, out, last_bias = weights
    length, pieces, _ = rows.shape
    count = length * pieces
    state = np.maximum(rows.reshape(count, -1) @ into + first_bias, 0)
    trace: list = [state]
    for layer, dilation in enumerate(DILATIONS):
        step = dilation * pieces
        padded = _padded(state, step, hindsight, memory.get(layer))
        memory[layer] = padded[-2 * step :].copy()
        if count == 1:  # in a stream, the three taps are one product
            found = padded[::step].reshape(1, -1) @ taps[layer].reshape(-1, state.shape[1]) + biases[layer]
        else:
            found = padded[:count] @ taps[layer, 0] + biases[layer]
            found += padded[step : step + count] @ taps[layer, 1]
            found += padded[2 * step :] @ taps[layer, 2]
        np.maximum(found, 0, out=found)
        state = state + found
        trace.append((padded, found))
    return state @ out + last_bias, [*trace, state]


def log_odds(weights: Weights, rows: np.ndarray, hindsight: bool, memory: dict) -> np.ndarray:
    """For consecutive (time, columns) rows. Live, `memory` links one call to the next."""
    if "exact" not in memory:  # double precision, so that the size of a chunk changes nothing; converting is slow
        memory["exact"] = [weight.astype(float) for weight in weights]
    return _forward(memory["exact"], rows[:, None].astype(float), hindsight, memory)[0]


def gradient(weights: Weights, rows: np.ndarray, truth: np.ndarray, share: np.ndarray, hindsight: bool) -> Weights:
    """Of the log loss, in which each row counts by its `share`: the chain rule, from the last layer to the first."""
    _, _, taps, biases, out, _ = weights
    odds, (first, *layers, last) = _forward(weights, rows, hindsight, {})
    error = (expit(odds) - truth.ravel()) * share.ravel()
    count = len(error)
    ones = np.ones_like(error)
    by_state = np.outer(error, out)
    by_taps = np.empty_like(taps)
    by_biases = np.empty_like(biases)
    for layer in reversed(range(len(layers))):
        padded, found = layers[layer]
        step = (len(padded) - count) // 2
        by_found = by_state * (found > 0)
        by_biases[layer] = ones @ by_found
        by_padded = np.zeros_like(padded)
        for tap in range(3):
            seen = slice(tap * step, tap * step + count)
            by_taps[layer, tap] = padded[seen].T @ by_found
            by_padded[seen] += by_found @ taps[layer, tap].T
        padding = step if hindsight else 2 * step
        by_state += by_padded[padding : padding + count]
    by_state *= first > 0
    by_into = rows.reshape(count, -1).T @ by_state
    return [by_into, ones @ by_state, by_taps, by_biases, error @ last, error.sum()[None]]


def _first_weights(columns: int, rng: np.random.Generator) -> Weights:
    depth = len(DILATIONS)
    shapes_and_sizes = [
        ((columns, _WIDTH), columns**-0.5),
        ((_WIDTH,), 0),
        ((depth, 3, _WIDTH, _WIDTH), 0.5 * (3 * _WIDTH) ** -0.5),
        ((depth, _WIDTH), 0),
        ((_WIDTH,), 0.3 * _WIDTH**-0.5),
        ((1,), 0),
    ]
    return [rng.normal(0, size, shape).astype(np.float32) for shape, size in shapes_and_sizes]


def fit(read: Callable, truth: np.ndarray, chance: np.ndarray, hindsight: bool, steps: int, seed: int) -> Weights:
    """Take `steps` of Adam on random pieces, in which each row counts by its `chance`. `read(at)` gives rows by number.

    Each piece loses some of its columns and has the others shifted, so that no laboratory's own levels can be relied
    on. Pieces may lie across the join of two recordings. The weights are kept in half precision.
    """
    from scipy.ndimage import uniform_filter1d

    rng = np.random.default_rng(seed)
    columns = read([0]).shape[1]
    weights = _first_weights(columns, rng)
    means = [np.zeros_like(weight) for weight in weights]
    squares = [np.zeros_like(weight) for weight in weights]

    # A piece is drawn by the mean chance of its rows, and their shares make up the difference.
    nearby = np.maximum(uniform_filter1d(chance, _PIECE_ROWS, mode="wrap"), 1e-9 * chance.max())
    share = (chance / nearby / (_PIECE_ROWS * _PIECES)).astype(np.float32)
    total = nearby.cumsum()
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
            typical = np.sqrt(square / (1 - 0.99**step)) + 1e-8
            weight -= rate * (mean / typical + _DECAY * weight)
    return [weight.astype(np.float16) for weight in weights]
