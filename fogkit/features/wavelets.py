"""Energies of wavelet sub-bands."""

from typing import Literal

import numpy as np
import pywt

from fogkit.errors import FogkitError

__all__ = ["detail_band_hz", "subband_energies"]

Transform = Literal["dwt", "modwt"]


def subband_energies(
    windows: np.ndarray, level: int = 4, wavelet: str = "db4", transform: Transform = "modwt"
) -> np.ndarray:
    """The energy (sum of squares) of the details D1 to D`level`, then of the approximation, along the last axis.

    Both transforms wrap the window around and keep its energy, so the values sum to that of the samples. The `dwt`
    halves the rate at each level. The `modwt` does not, so its energies do not depend on where the window starts.
    """
    n = windows.shape[-1]
    if level < 1 or n < 2**level or n % 2**level:
        raise FogkitError(
            f"Level {level} needs a window that is a multiple of {2**level} samples, not {n}. "
            "Change the window, or lower the level."
        )
    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal:
        raise FogkitError(f"{wavelet!r} is not an orthogonal wavelet. Try haar, db4, sym5 or coif2.")
    if transform not in ("dwt", "modwt"):
        raise FogkitError(f"The transform must be dwt or modwt, not {transform!r}.")
    if not windows.size:
        return np.empty((*windows.shape[:-1], level + 1))
    if transform == "modwt":
        # A circular filter multiplies the spectrum, so the transform of an impulse gives every band's weights.
        responses = np.fft.rfft(pywt.swt(np.eye(n)[0], wavelet, level, trim_approx=True, norm=True)[::-1])
        once_or_twice = np.r_[1, np.full(n // 2 - 1, 2), 1]
        return np.abs(np.fft.rfft(windows)) ** 2 @ (np.abs(responses) ** 2 * once_or_twice / n).T
    energies, approximation = [], np.array(windows)
    for _ in range(level):
        approximation, detail = pywt.dwt(approximation, wavelet, "periodization")
        energies.append((detail**2).sum(axis=-1))
    return np.stack([*energies, (approximation**2).sum(axis=-1)], axis=-1)


def detail_band_hz(level: int, rate_hz: float) -> tuple[float, float]:
    """The nominal band of a level's detail. Its approximation holds everything below."""
    return rate_hz / 2 ** (level + 1), rate_hz / 2**level
