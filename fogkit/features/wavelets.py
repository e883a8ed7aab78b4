"""Energies of wavelet sub-bands."""

from typing import Literal, get_args

import numpy as np
import pywt

from fogkit.errors import FogkitError, option

__all__ = ["detail_band_hz", "subband_energies"]

Transform = Literal["dwt", "modwt"]


def subband_energies(
    windows: np.ndarray, level: int = 4, wavelet: str = "db4", transform: Transform = "modwt"
) -> np.ndarray:
    """The energy (sum of squares) of the details D1 to D`level`, then of the approximation, along the last axis.

    Both transforms wrap the window around and keep its energy, so the values sum to that of the samples. The `dwt`
    halves the rate at each level. The `modwt` does not, so its energies do not depend on where the window starts.

    Example:
        >>> tremor = np.sin(2 * np.pi * 6 * np.arange(256) / 64)  # 6 Hz, sampled at 64 Hz
        >>> energies = subband_energies(tremor)
        >>> int(energies.argmax()), round(float(energies.sum()))  # mostly in D3, and none lost
        (2, 128)
    """
    samples = windows.shape[-1]
    if level < 1 or samples < 2**level or samples % 2**level:
        raise FogkitError(
            f"Level {level} needs a window that is a multiple of {2**level} samples, not {samples}. "
            "Change the window, or lower the level."
        )
    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal:
        raise FogkitError(f"{wavelet!r} is not an orthogonal wavelet. Try haar, db4, sym5 or coif2.")
    option("transform", transform, get_args(Transform))
    if not windows.size:
        return np.empty((*windows.shape[:-1], level + 1))
    if transform == "modwt":
        return _modwt_energies(windows, level, wavelet)
    return _dwt_energies(windows, level, wavelet)


def _dwt_energies(windows: np.ndarray, level: int, wavelet: str) -> np.ndarray:
    energies = []
    approximation = np.array(windows)
    for _ in range(level):
        approximation, detail = pywt.dwt(approximation, wavelet, "periodization")
        energies.append((detail**2).sum(axis=-1))
    energies.append((approximation**2).sum(axis=-1))
    return np.stack(energies, axis=-1)


def _modwt_energies(windows: np.ndarray, level: int, wavelet: str) -> np.ndarray:
    """Each band is a circular filter, which multiplies the spectrum. So its energy is a weighted sum of the power."""
    samples = windows.shape[-1]
    impulse = np.zeros(samples)
    impulse[0] = 1
    slow_to_fast = pywt.swt(impulse, wavelet, level, trim_approx=True, norm=True)
    gains = np.abs(np.fft.rfft(slow_to_fast[::-1])) ** 2

    times_counted = np.full(samples // 2 + 1, 2)  # each frequency stands for its negative too,
    times_counted[[0, -1]] = 1  # but for the lowest and the highest
    weights = gains * times_counted / samples
    power = np.abs(np.fft.rfft(windows)) ** 2
    return power @ weights.T


def detail_band_hz(level: int, rate_hz: float) -> tuple[float, float]:
    """The nominal band of a level's detail. Its approximation holds everything below.

    Example:
        >>> detail_band_hz(3, 64)
        (4.0, 8.0)
    """
    return rate_hz / 2 ** (level + 1), rate_hz / 2**level
