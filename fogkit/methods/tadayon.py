"""Stride length from a shoe's accelerometer alone."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from fogkit.data.recording import G, Recording, runs
from fogkit.errors import FogkitError

__all__ = ["Tadayon", "activity", "integrate", "repair", "rhythm", "stride_spectrum"]

STRIDE_HZ = (0.4, 2.5)
"""From a very slow walk to festination."""
SPECTRUM_S = 5.0
SPREAD_S = 0.1
QUIET_MPS2 = 0.3
"""Acceleration that varies by less than this is noise and sway."""
LONGEST_S = 3.0
"""A foot that moves for longer is not taking one stride."""


def _window(recording: Recording) -> int:
    return 2 * max(round(SPREAD_S * recording.rate_hz / 2), 1) + 1


def spread_mps2(recording: Recording) -> np.ndarray:
    """The standard deviation of the acceleration vector around each sample. It is the same at any mounting angle."""
    mean, square = (uniform_filter1d(x, _window(recording), axis=0) for x in (recording.acc_g, recording.acc_g**2))
    return G * np.sqrt(np.maximum((square - mean**2).sum(axis=1), 0))


def activity(recording: Recording) -> np.ndarray:
    """How much the acceleration varies, and how far it is from its value at the stillest moments nearby.

    The scale is logarithmic, so that the jolt of a heel strike counts for little.
    """
    spread, size = spread_mps2(recording), round(LONGEST_S * recording.rate_hz) + 1
    weights = (spread[:, None] + QUIET_MPS2 / 10) ** -3
    rest_g = uniform_filter1d(weights * recording.acc_g, size, axis=0) / uniform_filter1d(weights, size, axis=0)
    away = G * np.linalg.norm(uniform_filter1d(recording.acc_g, _window(recording), axis=0) - rest_g, axis=1)
    return np.log1p(np.hypot(spread, away) / QUIET_MPS2)


def stride_spectrum(values: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies at which strides may come, and a signal's power at each."""
    size = max(len(values), round(20 * rate_hz))
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)), size)) ** 2
    band = (frequency_hz >= STRIDE_HZ[0]) & (frequency_hz <= STRIDE_HZ[1])
    return frequency_hz[band], power[band]


def rhythm(values: np.ndarray, rate_hz: float) -> np.ndarray:
    """The activity, smoothed over a share of the local stride time until each stride is a single wave."""
    index, half = np.arange(len(values)), round(SPECTRUM_S * rate_hz / 2)
    centres = index[:: max(round(rate_hz), 1)]
    spectra = (stride_spectrum(values[max(i - half, 0) : i + half], rate_hz) for i in centres)
    peak_hz = [frequency_hz[power.argmax()] for frequency_hz, power in spectra]
    # Starting or stopping puts the peak at the band's low end; smoothing that much would merge the strides nearby.
    reach = np.round(0.15 * rate_hz / np.maximum(np.interp(index, centres, peak_hz), 0.7)).astype(int)
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    for _ in range(2):
        total = np.r_[0, values.cumsum()]
        values = (total[high] - total[low]) / (high - low)
    return values


def repair(acc_mps2: np.ndarray, rate_hz: float) -> tuple[np.ndarray, int]:
    """One step's forward acceleration with a half sine from t0 to t_m, and the index of t_m.

    The half sine's area cancels the signed area A after t_m, so its amplitude is −Aπ / (2Δt). Of several crossings from
    positive to negative, t_m is the one at which the foot is fastest.
    """
    velocity = cumulative_trapezoid(acc_mps2, dx=1 / rate_hz, initial=0)
    middle = 1 + int(velocity[1:].argmax())
    area, rise_s = velocity[-1] - velocity[middle], middle / rate_hz
    sine = -area * np.pi / (2 * rise_s) * np.sin(np.pi * np.arange(middle) / middle)
    return np.r_[sine, acc_mps2[middle:]], middle


def integrate(acc_mps2: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Velocity and distance, from rest."""
    velocity = cumulative_trapezoid(acc_mps2, dx=1 / rate_hz, initial=0, axis=0)
    return velocity, cumulative_trapezoid(velocity, dx=1 / rate_hz, initial=0, axis=0)


@dataclass(frozen=True)
class Tadayon:
    """Tadayon et al., "A Shoe Mounted System for Parkinsonian Gait Detection and Real-Time Feedback".

    Steps are found from the rhythm of the acceleration, and heel pressure confirms them. The first half of each step's
    forward acceleration, which the tilting foot distorts, is replaced by a half sine that brings the foot back to rest.
    Integrating twice gives the length, badly: the foot tilts in the second half too.

    Departures:
        - The paper's "step" is a stride of one foot. Ours runs from mid-stance to mid-stance, the same distance.
        - The paper does not specify its frequency-domain detector. Ours is `activity` and `rhythm`.
        - t0 and t_f are where movement starts and ends, not toe-off and heel strike, which the paper wants avoided.
        - The amplitude has the minus sign that the paper's last formula lost.
        - The forward axis is found from the signal, and its reading at rest is taken off, for a sensor at any angle.

    Attributes:
        repaired: False integrates the raw signal.
        pressure_threshold: Above this the heel is loaded, in the pressure's unit. None takes the middle of its range.
    """

    repaired: bool = True
    pressure_threshold: float | None = None

    def steps(self, recording: Recording, pressure: np.ndarray | None = None) -> np.ndarray:
        """A row of sample numbers for each step: the rest before it, t0, t_f, and the rest after it."""
        if len(recording) < 3:
            return np.empty((0, 4), int)
        level, rate_hz = activity(recording), recording.rate_hz
        wave, longest = rhythm(level, rate_hz), round(LONGEST_S * rate_hz)
        peaks = find_peaks(wave, prominence=0.3, wlen=2 * longest + 3)[0]
        edges, margin, rows = np.r_[0, peaks, len(wave) - 1], round(0.25 * rate_hz), []
        troughs = [a + int(wave[a : b + 1].argmin()) for a, b in pairwise(edges)]
        for before, peak, after in zip(troughs, peaks, troughs[1:], strict=False):
            part = level[before : after + 1]
            rest = max(level[before : peak + 1].min(), level[peak : after + 1].min())
            moving = before + runs(part > rest + 0.4 * (part.max() - rest))
            moving = moving[_joined(moving, peak, margin)]
            if len(moving) and (t0 := moving[0, 0]) > 0 and (tf := moving[-1, 1]) < len(level) and tf - t0 < longest:
                rows.append((max(before, t0 - margin), t0, min(tf, after), min(after, tf + margin)))
        steps = np.array([row for row in rows if row[2] - row[1] > 2], int).reshape(-1, 4)
        return steps if pressure is None else steps[self._confirmed(steps, np.asarray(pressure), len(recording))]

    def _confirmed(self, steps: np.ndarray, pressure: np.ndarray, samples: int) -> np.ndarray:
        """Whether the heel is lifted during each step and loaded again after it."""
        if pressure.shape != (samples,):
            raise FogkitError(f"The pressure has shape {pressure.shape}. Give one value for each of {samples} samples.")
        threshold = self.pressure_threshold
        loaded = pressure > (np.percentile(pressure, [0.5, 99.5]).mean() if threshold is None else threshold)
        return np.array([np.diff(loaded[t0 : end + 1].astype(int)).max() > 0 for _, t0, _, end in steps], bool)

    def forward_mps2(self, recording: Recording, steps: np.ndarray) -> list[np.ndarray]:
        """Each step's acceleration from t0 to t_f, along the axis of the sensor that points ahead at rest."""
        if not len(steps):
            return []
        acc, reach = G * recording.acc_g, round(SPREAD_S * recording.rate_hz / 2)
        rests = np.array([acc[max(i - reach, 0) : i + reach + 1].mean(axis=0) for i in steps[:, 0]])
        parts = [acc[t0 : tf + 1] - rest for (_, t0, tf, _), rest in zip(steps, rests, strict=True)]
        # Speeding up and then braking leaves a first moment that points the way the foot went.
        ahead = np.sum([np.linspace(1, -1, len(part)) @ part for part in parts], axis=0)
        if np.linalg.norm(up := np.median(rests, axis=0)) > G / 2:
            ahead -= up * (ahead @ up) / (up @ up)
        return [part @ ahead / (np.linalg.norm(ahead) or 1) for part in parts]

    def strides(self, recording: Recording, pressure: np.ndarray | None = None) -> pd.DataFrame:
        """`start_s`, `end_s` and `length_m` of each stride in one foot's recording."""
        steps, rate_hz = self.steps(recording, pressure), recording.rate_hz
        signals = (repair(acc, rate_hz)[0] if self.repaired else acc for acc in self.forward_mps2(recording, steps))
        lengths = np.array([abs(integrate(acc, rate_hz)[1][-1]) for acc in signals])
        start_s, end_s = recording.start_s + steps.T[[0, 3]] / rate_hz
        return pd.DataFrame({"start_s": start_s, "end_s": end_s, "length_m": lengths})


def _joined(intervals: np.ndarray, sample: int, gap: int) -> np.ndarray:
    """Which intervals form one movement, pausing for less than `gap`, with the one nearest to `sample`."""
    if not len(intervals):
        return np.zeros(0, bool)
    group = np.r_[0, np.cumsum(intervals[1:, 0] - intervals[:-1, 1] >= gap)]
    return group == group[np.maximum(intervals[:, 0] - sample, sample - intervals[:, 1]).argmin()]
