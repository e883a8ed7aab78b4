"""Descriptions of movement that do not depend on how a three-axis sensor is turned."""

from itertools import pairwise

import numpy as np

from fogkit.features.spectra import band_weights

RATE_HZ, WINDOW_S, HOP_S = 32.0, 4.0, 0.25
FLOOR_G2 = 1e-5
"""Added to every power: about the noise of a cheap accelerometer, so that quieter sensors look no different."""

_EDGES_HZ = {1: (0.5, 3, 8, 12), 2: (0.4, 1.5, 3, 5, 8, 12), 4: (0.3, 0.7, 1.3, 2.2, 3, 5, 8, 12)}
_TRACKED = (
    *("power 1", "power 2", "index 1", "index 2", "locomotor 1", "locomotor 2", "freeze 2"),
    *("centroid 2", "along 2", "regularity", "peak 1", "minor 2"),
)


def _log(power: np.ndarray) -> np.ndarray:
    return np.log(power + FLOOR_G2)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9)


def _spectral(part: np.ndarray, up: np.ndarray, seconds: int) -> dict[str, np.ndarray]:
    n = part.shape[-1]
    centred = part - part.mean(axis=-1, keepdims=True)
    taper = np.minimum(1, np.minimum((np.arange(n) + 0.5) / (n / 2), (n - 0.5 - np.arange(n)) / 4))
    spectrum = np.fft.rfft(centred * taper) * np.sqrt(2 / (n * taper @ taper))
    vertical = np.einsum("wc,wcf->wf", up, spectrum)
    total, along = (spectrum.real**2 + spectrum.imag**2).sum(axis=1), vertical.real**2 + vertical.imag**2
    bands = tuple(pairwise(_EDGES_HZ[seconds]))
    weights = band_weights(n, RATE_HZ, bands)
    locomotor, freeze, power = (total @ band_weights(n, RATE_HZ, ((0.5, 3), (3, 8), (0.3, 12)))).T
    out = {"power": _log(power), "locomotor": _log(locomotor), "freeze": _log(freeze)}
    out["index"] = out["freeze"] - out["locomotor"]
    for name, values in (("along", along), ("across", np.maximum(total - along, 0))):
        each = values @ weights
        out[name] = _log(each.sum(axis=1)) - out["power"]
        out |= {f"{name} {band}": _log(column) - out["power"] for band, column in zip(bands, each.T, strict=True)}
    share = total[:, 1 : 12 * seconds] + FLOOR_G2 / n
    share /= share.sum(axis=1, keepdims=True)
    out["centroid"] = share @ np.log(np.arange(1, 12 * seconds) / seconds)
    out["entropy"] = -(share * np.log(share)).sum(axis=1)
    lift = np.einsum("wc,wct->wt", up, centred)
    size = np.einsum("wct,wct->wt", centred, centred)
    out["peak"] = _log(size.max(axis=1))
    out["crest"] = out["peak"] - _log(size.mean(axis=1))
    out["skew"] = (lift * lift * lift).mean(axis=1) / ((lift * lift).mean(axis=1) + FLOOR_G2) ** 1.5
    flat = centred - up[:, :, None] * lift[:, None]
    cov = flat @ flat.transpose(0, 2, 1) / n
    trace = np.einsum("wcc->w", cov)
    spread = np.sqrt(np.maximum(2 * (cov * cov).sum(axis=(1, 2)) - trace**2, 0))
    out["minor"] = _log(np.maximum(trace - spread, 0) / 2) - _log(trace)
    out["coupling"] = np.linalg.norm(np.einsum("wct,wt->wc", flat, lift), axis=1) / n / (size.mean(axis=1) + FLOOR_G2)
    if seconds == 4:
        for name, values in (("regularity", total), ("vertical regularity", along)):
            lags = np.fft.irfft(values)
            out[name] = lags[:, 12:56].max(axis=1) / (lags[:, 0] + FLOOR_G2 / n)
    return {name if "regularity" in name else f"{name} {seconds}": values for name, values in out.items()}


def named(windows: np.ndarray) -> dict[str, np.ndarray]:
    up = _unit(windows.mean(axis=-1))
    out: dict[str, np.ndarray] = {}
    for seconds in _EDGES_HZ:
        out |= _spectral(windows[..., -int(seconds * RATE_HZ) :], up, seconds)
    out["tilt"] = np.log(np.linalg.norm(_unit(windows[..., -32:].mean(axis=-1)) - up, axis=1) + 0.005)
    out["power half"] = _log(windows[..., -16:].var(axis=-1).sum(axis=1))
    return out


NAMES = list(named(np.zeros((1, 3, 128))))
TRACKED = [NAMES.index(name) for name in _TRACKED]


def describe(windows: np.ndarray) -> np.ndarray:
    return np.stack(list(named(windows).values()), axis=1).astype(np.float32)


def fading_sum(rows: np.ndarray, over_s: float, memory: dict, key: str) -> np.ndarray:
    from scipy.signal import lfilter

    state = memory.get(key, np.zeros((1, rows.shape[1])))
    sums, memory[key] = lfilter([1.0], [1, -np.exp(-HOP_S / over_s)], rows, axis=0, zi=state)
    return sums


def fading_mean(rows: np.ndarray, weights: np.ndarray, over_s: float, memory: dict, key: str) -> np.ndarray:
    sums = fading_sum(np.c_[rows * weights[:, None], weights], over_s, memory, key)
    return sums[:, :-1] / sums[:, -1:]


def in_context(rows: np.ndarray, memory: dict) -> np.ndarray:
    tracked, even = rows[:, TRACKED].astype(float), np.ones(len(rows))
    gait = np.exp(tracked[:, _TRACKED.index("locomotor 2")])
    parts = [rows]
    for over_s in (2, 8):
        mean = fading_mean(tracked, even, over_s, memory, f"mean {over_s}")
        parts += [mean, tracked - mean]
    parts.append(tracked - fading_mean(tracked, gait, 60, memory, "gait"))
    return np.concatenate(parts, axis=1, dtype=np.float32)
