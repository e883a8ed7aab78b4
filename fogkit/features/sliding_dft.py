"""Mazilu's seven features for densely overlapping windows, by a sliding DFT.

When a window moves on by one sample, each Fourier coefficient changes by one term. Updating them costs far less than
a new FFT, which is what makes one window per sample affordable.
"""

from functools import cache

import numpy as np

from fogkit.compiled import compiled
from fogkit.errors import FogkitError
from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, TINY, band_weights

FEATURES = ("mean", "SD", "variance", "entropy", "energy", "freeze index", "power")

_STILL_G2 = TINY**1.5
"""A variance below this is that of a constant signal: what is left in the sums is rounding error."""

_CHUNK_WINDOWS = 256
"""The spectra of so many windows stay in the processor's cache."""


def window_statistics(windows: np.ndarray, hop: int, rate_hz: float) -> np.ndarray:
    """The `FEATURES` of each channel in turn, as float32, for any windows shaped (windows, channels, samples).

    Entropy, in bits, is that of the power spectrum without 0 Hz. Energy is the sum of the squared samples, which equals
    the sum of the squared FFT magnitudes over the window's length. Power is that of 0.5–8 Hz.

    `hop` changes only the speed: windows that `sliding` cut at that hop share their work.

    Example:
        >>> trembling = np.sin(2 * np.pi * 5 * np.arange(64) / 64)
        >>> row = window_statistics(trembling.reshape(1, 1, 64), hop=1, rate_hz=64)[0]
        >>> round(float(row[FEATURES.index("power")]), 3)
        0.5
    """
    if windows.ndim != 3 or windows.shape[2] < 2:
        raise FogkitError(f"Windows must be shaped (windows, channels, 2 or more samples), not {windows.shape}.")
    count, channels, length = windows.shape
    new_samples = hop if _are_consecutive(windows, hop) else length
    cosines, sines = _waves(length)
    features = np.empty((count, channels, len(FEATURES)), np.float32)
    for first in range(0, count, _CHUNK_WINDOWS):
        rows = slice(first, first + _CHUNK_WINDOWS)
        shares = _slide(windows[rows], new_samples, cosines, sines, _in_bands(length, rate_hz), features[rows])
        terms = np.log2(shares)  # NumPy takes many logarithms at once, and numba only one
        terms *= shares
        features[rows, :, FEATURES.index("entropy")] = -terms.sum(axis=2)
    return features.reshape(count, channels * len(FEATURES))


def _are_consecutive(windows: np.ndarray, hop: int) -> bool:
    """Whether each window is the one before, moved on by `hop` samples. It is if they lie that way in memory."""
    bytes_per_window, _, bytes_per_sample = windows.strides
    return 0 < hop < windows.shape[2] and bytes_per_window == hop * bytes_per_sample


@cache
def _waves(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Cosine and sine of each bin above 0 Hz at each sample, scaled as `power_spectrum` is."""
    steps = np.outer(np.arange(length), np.arange(1, length // 2 + 1)) % length
    angle = 2 * np.pi * steps / length
    return np.cos(angle) * np.sqrt(2) / length, np.sin(angle) * np.sqrt(2) / length


@cache
def _in_bands(length: int, rate_hz: float) -> np.ndarray:
    """How much of each bin above 0 Hz is in the locomotor band (first row) and in the freeze band (second row)."""
    weights = band_weights(length, rate_hz, (LOCOMOTOR_HZ, FREEZE_HZ))
    return np.ascontiguousarray(weights[1:].T)


@compiled(fastmath=True, error_model="numpy")
def _slide(
    windows: np.ndarray,
    new_samples: int,
    cosines: np.ndarray,
    sines: np.ndarray,
    in_bands: np.ndarray,
    features: np.ndarray,
) -> np.ndarray:
    """Fill in all features but the entropy, of windows that each differ from the one before by their `new_samples`.

    Gives each bin's share of the power, for each window and channel.
    """
    count, channels, length = windows.shape
    bins = cosines.shape[1]
    # A new sample takes the place of the oldest, in a ring. That turns the spectrum's phases, but not its powers.
    ring = np.zeros(length)
    real = np.zeros(bins)
    imaginary = np.zeros(bins)
    power = np.empty(bins)
    shares = np.empty((count, channels, bins), np.float32)
    for channel in range(channels):
        oldest = 0
        for row in range(count):
            first_new = length - new_samples if row else 0
            if first_new == 0:
                ring[:] = 0
                real[:] = 0
                imaginary[:] = 0
            for position in range(first_new, length):
                sample = windows[row, channel, position]
                change = sample - ring[oldest]
                ring[oldest] = sample
                _add_wave(real, change, cosines[oldest])
                _add_wave(imaginary, change, sines[oldest])
                oldest = (oldest + 1) % length
            for index in range(bins):
                power[index] = real[index] ** 2 + imaginary[index] ** 2
            _describe(ring, power, in_bands, features[row, channel])
            _share_out(power, shares[row, channel])
    return shares


@compiled(fastmath=True, inline="always")
def _add_wave(coefficients: np.ndarray, amount: float, wave: np.ndarray) -> None:
    for index in range(len(coefficients)):
        coefficients[index] += amount * wave[index]


@compiled(fastmath=True, error_model="numpy")
def _describe(samples: np.ndarray, power: np.ndarray, in_bands: np.ndarray, features: np.ndarray) -> None:
    """Fill in the `FEATURES` of one channel of one window, but for the entropy."""
    mean, variance = _mean_and_variance(samples)
    locomotor = 0.0
    freeze = 0.0
    if variance < _STILL_G2:
        variance = 0.0
    else:
        for index in range(len(power)):
            locomotor += power[index] * in_bands[0, index]
            freeze += power[index] * in_bands[1, index]
    features[0] = mean
    features[1] = np.sqrt(variance)
    features[2] = variance
    features[4] = len(samples) * (variance + mean**2)
    features[5] = freeze / (locomotor + TINY)
    features[6] = locomotor + freeze


@compiled(fastmath=True, error_model="numpy")
def _mean_and_variance(samples: np.ndarray) -> tuple[float, float]:
    total = 0.0
    for index in range(len(samples)):
        total += samples[index]
    mean = np.rint(total / len(samples) * 2.0**40) / 2.0**40  # rounded, to be the same wherever the ring starts
    squares = 0.0
    for index in range(len(samples)):
        squares += (samples[index] - mean) ** 2
    return mean, squares / len(samples)


@compiled(fastmath=True, error_model="numpy")
def _share_out(power: np.ndarray, shares: np.ndarray) -> None:
    """Each bin gets a trace of power, so that a constant signal has a spectrum too."""
    total = 0.0
    for index in range(len(power)):
        total += power[index] + TINY
    for index in range(len(power)):
        shares[index] = (power[index] + TINY) / total
