"""Power spectra, band powers and the freeze index."""

from collections.abc import Sequence
from functools import cache

import numpy as np

__all__ = ["band_powers", "power_spectrum"]

Band = tuple[float, float]
LOCOMOTOR_HZ: Band = (0.5, 3.0)
FREEZE_HZ: Band = (3.0, 8.0)
TINY = 1e-12
"""Added to powers (in g²) before a ratio or a logarithm; far below any sensor's noise."""


def power_spectrum(windows: np.ndarray, taper: np.ndarray | None = None) -> np.ndarray:
    """One-sided power per FFT bin along the last axis, mean removed. A sine's bins sum to its variance.

    Example:
        >>> five_swings = np.sin(2 * np.pi * 5 * np.arange(64) / 64)
        >>> power = power_spectrum(five_swings)
        >>> int(power.argmax()), round(float(power.sum()), 6)
        (5, 0.5)
    """
    length = windows.shape[-1]
    centred = windows - windows.sum(axis=-1, keepdims=True) / length
    if taper is None:
        taper_energy = length
    else:
        taper_energy = taper @ taper
        centred = centred * taper
    spectrum = np.fft.rfft(centred)
    scale = 2 / (length * taper_energy)  # twice, for the negative frequencies that a one-sided spectrum leaves out
    return (spectrum.real**2 + spectrum.imag**2) * scale


@cache
def band_weights(window: int, rate_hz: float, bands: tuple[Band, ...]) -> np.ndarray:
    """A (bins, bands) matrix that integrates a spectrum over each band.

    A bin counts by the share of its width inside the band. Where a band's edges fall on bins, that is the
    trapezoid rule.
    """
    width_hz = rate_hz / window
    centres_hz = np.arange(window // 2 + 1)[:, None] * width_hz
    low_hz, high_hz = np.array(bands).T
    overlap_starts_hz = np.maximum(centres_hz - width_hz / 2, low_hz)
    overlap_ends_hz = np.minimum(centres_hz + width_hz / 2, high_hz)
    return np.clip(overlap_ends_hz - overlap_starts_hz, 0, None) / width_hz


def band_powers(
    windows: np.ndarray,
    rate_hz: float,
    bands: Sequence[Sequence[float]] = (LOCOMOTOR_HZ, FREEZE_HZ),
    taper: np.ndarray | None = None,
) -> np.ndarray:
    """The power in each band, in the signal's unit squared; the last axis goes from samples to bands.

    Example:
        >>> tremor = np.sin(2 * np.pi * 5 * np.arange(256) / 64)
        >>> band_powers(tremor, rate_hz=64, bands=[(0.5, 3), (3, 8)]).round(6).tolist()
        [0.0, 0.5]
    """
    edges_hz = tuple((low_hz, high_hz) for low_hz, high_hz in bands)
    return power_spectrum(windows, taper) @ band_weights(windows.shape[-1], rate_hz, edges_hz)


def freeze_index(locomotor: np.ndarray, freeze: np.ndarray) -> np.ndarray:
    """Moore's ratio of the two band powers; 0 for a signal that does not move."""
    return freeze / (locomotor + TINY)
