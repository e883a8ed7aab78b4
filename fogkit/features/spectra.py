"""Power spectra, band powers and the freeze index."""

from functools import cache

import numpy as np

__all__ = ["band_powers", "power_spectrum"]

Band = tuple[float, float]
LOCOMOTOR_HZ: Band = (0.5, 3.0)
FREEZE_HZ: Band = (3.0, 8.0)
TINY = 1e-12
"""Added to powers (in g²) before a ratio or a logarithm; far below any sensor's noise."""


def power_spectrum(windows: np.ndarray, taper: np.ndarray | None = None) -> np.ndarray:
    """One-sided power per FFT bin along the last axis, mean removed. A sine's bins sum to its variance."""
    n = windows.shape[-1]
    centred = windows - windows.sum(axis=-1, keepdims=True) / n
    spectrum = np.fft.rfft(centred if taper is None else centred * taper)
    return (spectrum.real**2 + spectrum.imag**2) * (2 / (n * (n if taper is None else taper @ taper)))


@cache
def band_weights(window: int, rate_hz: float, bands: tuple[Band, ...]) -> np.ndarray:
    """A (bins, bands) matrix that integrates a spectrum over each band.

    A bin counts by the share of its width inside the band. Where a band's edges fall on bins, that is the
    trapezoid rule.
    """
    width = rate_hz / window
    centres = np.arange(window // 2 + 1)[:, None] * width
    low, high = np.array(bands).T
    return np.clip(np.minimum(centres + width / 2, high) - np.maximum(centres - width / 2, low), 0, None) / width


def band_powers(
    windows: np.ndarray,
    rate_hz: float,
    bands: tuple[Band, ...] = (LOCOMOTOR_HZ, FREEZE_HZ),
    taper: np.ndarray | None = None,
) -> np.ndarray:
    """The power in each band, in the signal's unit squared; the last axis goes from samples to bands."""
    return power_spectrum(windows, taper) @ band_weights(windows.shape[-1], rate_hz, bands)


def freeze_index(locomotor: np.ndarray, freeze: np.ndarray) -> np.ndarray:
    """Moore's ratio of the two band powers; 0 for a signal that does not move."""
    return freeze / (locomotor + TINY)
