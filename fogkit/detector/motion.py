"""Descriptions of movement that do not depend on how a three-axis sensor is turned.

The stored models depend on the order and meaning of these columns: rebuild them after any change.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, band_weights

RATE_HZ = 32.0
WINDOW_S = 4.0
HOP_S = 0.25
FLOOR_G2 = 1e-5
"""Added to every power: about the noise of a cheap accelerometer, so that quieter sensors look no different."""

_EDGES_HZ = {1: (0.5, 3, 8, 12), 2: (0.4, 1.5, 3, 5, 8, 12), 4: (0.3, 0.7, 1.3, 2.2, 3, 5, 8, 12)}
"""The bands for the last 1, 2 and 4 s of a window."""

_STRIDE_LAGS = slice(12, 56)
"""The samples between one step or stride and the next: 0.375 to 1.75 s."""

Columns = dict[str, np.ndarray]


def _log(power: np.ndarray) -> np.ndarray:
    return np.log(power + FLOOR_G2)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...t,...t->...", a, b)


def _mean(values: np.ndarray) -> np.ndarray:
    return np.einsum("...t->...", values) / values.shape[-1]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(_dot(vectors, vectors) + 1e-18)[:, None]


def _upright(windows: np.ndarray) -> np.ndarray:
    """Windows reflected so that the first axis lies along their mean, which is gravity, and points up."""
    normal = _unit(_mean(windows))
    side = np.where(normal[:, 0] < 0, -1.0, 1.0)
    normal[:, 0] += side
    normal = _unit(normal)
    mirror = 2 * normal[:, :, None] * normal[:, None] - np.eye(3)
    return (side[:, None, None] * mirror) @ windows


@cache
def _taper(samples: int) -> np.ndarray:
    """Rises over half the window and falls over its last 4 samples, so that the newest signal counts in full."""
    middles = np.arange(samples) + 0.5
    taper = np.minimum(1, np.minimum(2 * middles / samples, (samples - middles) / 4))
    return taper * np.sqrt(2 / (samples * taper @ taper))


def _spectrum(centred: np.ndarray, seconds: int) -> Columns:
    """How much power there is, at which frequencies, and whether along or across gravity."""
    samples = centred.shape[-1]
    spectrum = np.fft.rfft(centred * _taper(samples))
    axes = spectrum.real**2 + spectrum.imag**2
    along = axes[:, 0]
    across = axes[:, 1] + axes[:, 2]
    total = along + across
    locomotor, freeze, power = _log(total @ band_weights(samples, RATE_HZ, (LOCOMOTOR_HZ, FREEZE_HZ, (0.3, 12)))).T
    out = {"power": power, "locomotor": locomotor, "freeze": freeze, "index": freeze - locomotor}

    edges = _EDGES_HZ[seconds]
    bands = ((edges[0], edges[-1]), *pairwise(edges))
    for name, values in (("along", along), ("across", across)):
        shares = _log(values @ band_weights(samples, RATE_HZ, bands)).T - power
        out |= {f"{name} {low}-{high} Hz": share for (low, high), share in zip(bands, shares, strict=True)}

    share = total[:, 1 : 12 * seconds] + FLOOR_G2 / samples
    share /= share.sum(axis=1, keepdims=True)
    out["centroid"] = share @ np.log(np.arange(1, 12 * seconds) / seconds)
    out["entropy"] = -_dot(share, np.log(share))
    if seconds == WINDOW_S:
        for name, values in (("regularity", total), ("vertical regularity", along)):
            lags = np.fft.irfft(values)
            out[name] = lags[:, _STRIDE_LAGS].max(axis=1) / (lags[:, 0] + FLOOR_G2 / samples)
    return out


def _shape(centred: np.ndarray) -> Columns:
    """How spiky the movement is, how lopsided, and how far it keeps to one plane."""
    samples = centred.shape[-1]
    lift, first, second = centred.swapaxes(0, 1)  # the vertical, and two horizontal directions
    squares = centred * centred
    lift_power, first_power, second_power = _mean(squares).T
    power = lift_power + first_power + second_power
    peak = _log((squares[:, 0] + squares[:, 1] + squares[:, 2]).max(axis=1))
    horizontal = first_power + second_power
    lopsided = np.hypot(first_power - second_power, 2 * (_dot(first, second) / samples))
    coupled = np.hypot(_dot(lift, first) / samples, _dot(lift, second) / samples)
    return {
        "peak": peak,
        "crest": peak - _log(power),
        "skew": _dot(squares[:, 0], lift) / samples / (lift_power + FLOOR_G2) ** 1.5,
        "minor": _log((horizontal - lopsided) / 2) - _log(horizontal),  # the weaker horizontal direction
        "coupling": coupled / (power + FLOOR_G2),
    }


def _columns(windows: np.ndarray) -> Columns:
    out: Columns = {}
    windows = _upright(windows)
    for seconds in _EDGES_HZ:
        part = windows[..., -round(seconds * RATE_HZ) :]
        centred = part - _mean(part)[..., None]
        columns = _spectrum(centred, seconds) | _shape(centred)
        out |= {f"{name}, {seconds} s": values for name, values in columns.items()}
    lean = _unit(_mean(windows[..., -round(RATE_HZ) :])) - _unit(_mean(windows))
    out["tilt, 1 s"] = np.log(np.sqrt(_dot(lean, lean)) + 0.005)
    out["power, 0.5 s"] = _log(windows[..., -round(RATE_HZ / 2) :].var(axis=-1).sum(axis=1))
    return out


NAMES = list(_columns(np.zeros((1, 3, round(WINDOW_S * RATE_HZ)))))
"""The columns of `describe`. Powers are natural logarithms of g²."""

_LEVELS = [NAMES.index(f"{name}, {s} s") for name in ("power", "index", "locomotor") for s in (1, 2)]
_LEVELS += [NAMES.index("freeze, 2 s")]
_MANNER = ("centroid, 2 s", "along 0.4-12 Hz, 2 s", "regularity, 4 s", "peak, 1 s", "minor, 2 s")
_TRACKED = _LEVELS + [NAMES.index(name) for name in _MANNER]


def describe(windows: np.ndarray) -> np.ndarray:
    """A row for each (3, samples) window of `WINDOW_S` at `RATE_HZ`, in g and with gravity."""
    return np.array(list(_columns(windows).values()), np.float32).T


def fading_mean(rows: np.ndarray, weights: np.ndarray, over_s: float, memory: dict, key: str) -> np.ndarray:
    """The weighted mean of each row and those before it, whose weights shrink by a factor of e in `over_s`."""
    terms = np.concatenate([rows.T * weights, weights[None]])
    kept = np.exp(-HOP_S / over_s)
    if len(rows) == 1:  # in a stream, calling a filter would cost more than its work
        sums = terms + memory.get(key, 0)
    else:
        from scipy.signal import lfilter

        sums, _ = lfilter([1.0], [1.0, -kept], terms, zi=memory.get(key, np.zeros((len(terms), 1))))
    memory[key] = kept * sums[:, -1:]
    return (sums[:-1] / sums[-1]).T


def _extremes(rows: np.ndarray, over_s: float, memory: dict) -> list[np.ndarray]:
    """The highest and the lowest of each column over the last `over_s`."""
    count = round(over_s / HOP_S)
    key = f"last {over_s} s"
    joined = np.concatenate([memory.get(key, rows[:0]), rows])
    memory[key] = joined[-count:].copy()
    if len(rows) == 1:
        return [memory[key].max(axis=0, keepdims=True), memory[key].min(axis=0, keepdims=True)]
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    return [
        extreme(joined, count, axis=0, origin=(count - 1) // 2, mode="nearest")[-len(rows) :]
        for extreme in (maximum_filter1d, minimum_filter1d)
    ]


def in_context(rows: np.ndarray, memory: dict) -> np.ndarray:
    """Consecutive rows of `describe`, each with how it compares with the past. `memory` carries that between calls.

    The past is the mean over 2 and 8 s, the extremes over 3 and 10 s, and the wearer's own gait: a mean over a minute
    in which each window counts by its locomotor power, so that standing barely changes it.
    """
    tracked = rows[:, _TRACKED].astype(float)
    levels = rows[:, _LEVELS]
    parts = [rows]
    for over_s in (2, 8):
        mean = fading_mean(tracked, np.ones(len(rows)), over_s, memory, f"mean {over_s} s")
        parts += [mean, tracked - mean]
    walking = np.exp(rows[:, NAMES.index("locomotor, 2 s")].astype(float))
    parts.append(tracked - fading_mean(tracked, walking, 60, memory, "gait"))
    parts += [levels - extreme for over_s in (3, 10) for extreme in _extremes(levels, over_s, memory)]
    return np.concatenate(parts, axis=1, dtype=np.float32)


REACH_ROWS = 120
"""How far `around` looks either way: 30 s."""


def around(rows: np.ndarray) -> np.ndarray:
    """`in_context` with hindsight: each row of `describe` with how it compares with the rows on both sides.

    Those are the rows 1 and 2 s away, the means over 4 and 12 s and the peaks over 3 and 10 s before and after, and the
    wearer's own gait over the surrounding minute.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    def later(values: np.ndarray, count: int) -> np.ndarray:
        return values.take(np.arange(len(values)) + count, axis=0, mode="clip")

    tracked = rows[:, _TRACKED].astype(float)
    levels = rows[:, _LEVELS]
    parts = [rows, *(later(tracked, count) for count in (-8, -4, 4, 8))]
    for values, summary, halves in ((tracked, uniform_filter1d, (8, 24)), (levels, maximum_filter1d, (6, 20))):
        for half in halves:
            centred = summary(values, 2 * half + 1, axis=0, mode="nearest")
            parts += [values - later(centred, -half), values - later(centred, half)]
    walking = np.exp(rows[:, [NAMES.index("locomotor, 2 s")]].astype(float))
    sums = uniform_filter1d(np.c_[tracked * walking, walking], 2 * REACH_ROWS + 1, axis=0, mode="constant")
    own_gait = sums[:, :-1] / sums[:, -1:]
    return np.concatenate([*parts, tracked - own_gait], axis=1, dtype=np.float32)
