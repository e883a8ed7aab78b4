"""Mazilu's seven features for densely overlapping windows, by a sliding DFT.

When a window moves on by one sample, each Fourier coefficient changes by one term. Updating them costs far less than
a new FFT, which is what makes one window per sample affordable.
"""

from functools import cache

import numpy as np

from fogkit.compiled import compiled
from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, TINY, band_weights

FEATURES = ("mean", "SD", "variance", "entropy", "energy", "freeze index", "power")


@cache
def _waves(window: int) -> np.ndarray:
    """Cosine and sine of each bin above 0 Hz at each sample, scaled as `power_spectrum` is."""
    angle = 2 * np.pi * (np.outer(np.arange(window), np.arange(1, window // 2 + 1)) % window) / window
    return np.stack([np.cos(angle), np.sin(angle)]) * np.sqrt(2) / window


def window_statistics(windows: np.ndarray, hop: int, rate_hz: float) -> np.ndarray:
    """The `FEATURES` of each channel in turn, as float32, for consecutive windows that are `hop` samples apart.

    Entropy, in bits, is that of the power spectrum without 0 Hz. Energy is the sum of the squared samples, which equals
    the sum of the squared FFT magnitudes over the window's length. Power is that of 0.5–8 Hz.
    """
    count, channels, window = windows.shape
    weights = band_weights(window, rate_hz, (LOCOMOTOR_HZ, FREEZE_HZ))[1:]
    in_bands = np.ascontiguousarray(weights[: np.flatnonzero(weights.any(axis=1)).max(initial=0) + 1].T)
    out = np.empty((count, channels, len(FEATURES)), np.float32)
    cos, sin = _waves(window)
    _slide(windows, hop, cos, sin, in_bands, out)
    return out.reshape(count, channels * len(FEATURES))


@compiled(fastmath=True, inline="always")
def _entropy(power: np.ndarray, shares: np.ndarray, bits: np.ndarray) -> float:
    """`bits` views `shares` as integers: taking the exponent from there gives a logarithm that vectorises."""
    scale = 1 / (power.sum() + TINY * len(power))
    for k in range(len(power)):
        shares[k] = (power[k] + TINY) * scale
    one, total = np.float32(1), np.float32(0)
    for k in range(len(shares)):
        mantissa = one + np.float32(bits[k] & 0x7FFFFF) * np.float32(2.0**-23)
        z = (mantissa - np.float32(2**0.5)) / (mantissa + np.float32(2**0.5))
        zz = z * z  # ln(mantissa / √2) = 2 artanh z, as a series
        series = z * (one + zz * (np.float32(1 / 3) + zz * (np.float32(1 / 5) + zz * np.float32(1 / 7))))
        total += shares[k] * (np.float32((bits[k] >> 23) - 127) + np.float32(0.5) + np.float32(2.8853900818) * series)
    return -float(total)


@compiled(fastmath=True, error_model="numpy")
def _slide(
    windows: np.ndarray, hop: int, cos: np.ndarray, sin: np.ndarray, in_bands: np.ndarray, out: np.ndarray
) -> None:
    count, channels, n = windows.shape
    bins = cos.shape[1]
    # Each channel's window lives in a ring. That turns the phases of its spectrum, but not the powers.
    rings, reals, imags = np.zeros((channels, n)), np.zeros((channels, bins)), np.zeros((channels, bins))
    power, shares = np.empty(bins), np.empty(bins, np.float32)
    bits, head = shares.view(np.int32), 0
    for i in range(count):
        fresh = n if i == 0 else min(hop, n)
        for c in range(channels):
            for j in range(fresh):
                at, sample = (head + j) % n, windows[i, c, n - fresh + j]
                change, rings[c, at] = sample - rings[c, at], sample
                for k in range(bins):
                    reals[c, k] += change * cos[at, k]
                for k in range(bins):
                    imags[c, k] += change * sin[at, k]
            mean = variance = locomotor = freeze = 0.0
            for j in range(n):
                mean += rings[c, j]
            mean = np.rint(mean / n * 2.0**40) / 2.0**40  # the same wherever the ring starts
            for j in range(n):
                variance += (rings[c, j] - mean) ** 2
            variance /= n
            for k in range(bins):
                power[k] = reals[c, k] ** 2 + imags[c, k] ** 2
            for k in range(in_bands.shape[1]):
                locomotor += power[k] * in_bands[0, k]
                freeze += power[k] * in_bands[1, k]
            if variance < TINY**1.5:  # a constant signal: what is left in the sums is rounding error
                variance = locomotor = freeze = 0.0
            out[i, c, 0], out[i, c, 1], out[i, c, 2] = mean, np.sqrt(variance), variance
            out[i, c, 3], out[i, c, 4] = _entropy(power, shares, bits), n * (variance + mean**2)
            out[i, c, 5], out[i, c, 6] = freeze / (locomotor + TINY), locomotor + freeze
        head = (head + fresh) % n
