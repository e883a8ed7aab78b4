"""Pepa et al.: the freeze index and energy, plus a rule on cadence."""

from typing import Literal, Self

import numpy as np

from fogkit.errors import FogkitError, option
from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, TINY, Band, band_weights, freeze_index, power_spectrum
from fogkit.features.windows import sliding
from fogkit.methods.base import Memory, with_history
from fogkit.methods.freeze_index import VerticalDetector

__all__ = ["Pepa", "cadence_rules"]


def cadence_rules(cadence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The paper's rules (1), cadence varies, and (2), cadence increases, from the third window on."""
    before, last, now = cadence[:-2], cadence[1:-1], cadence[2:]
    return (now != last) & (last != before), (now >= last) & (last > before)


class Pepa(VerticalDetector):
    """Pepa, Verdini, Capecci and Ceravolo, "Smartphone based freezing of gait detection for Parkinsonian patients".

    A Hamming window of 256 samples at 100 Hz moves on by 40. A freeze is called when the freeze index and the energy
    both exceed the wearer's own thresholds (mean + 1 SD over 20 s of standing), or when cadence varies or increases
    over three windows. The score is how far the weaker of index and energy is above its threshold, as a log ratio,
    lifted above zero when the cadence rule fires.

    Departures:
        - The paper takes cadence from the "second harmonic" without saying how it is found. It is the strongest bin
          in `step_band_hz` here, not interpolated, as the rules test cadences for equality.
        - `fit` takes the quietest unfrozen `standing_s` of what it is given as the standing trial, because most data
          sets have none. Give it one wearer's standing to follow the paper; given several wearers, it averages their
          thresholds.

    Args:
        cadence: Whether the cadence rule is used.
        gate_cadence: Whether the cadence rule also needs the energy above its threshold. The text reads as if not.
        cadence_peak: The `strongest` bin in the step band, or the `second` peak counted from 0 Hz.
        standing: What stands in for standing: the `quietest` unfrozen stretch, or the `first`.
    """

    rate_hz = 100.0
    decision_threshold = 0.0

    def __init__(
        self,
        sensor: str = "trunk",
        cadence: bool = True,
        gate_cadence: bool = False,
        window_s: float = 2.56,
        hop_s: float = 0.4,
        standing_s: float = 20.0,
        step_band_hz: Band = (0.5, 3.0),
        cadence_peak: Literal["strongest", "second"] = "strongest",
        standing: Literal["quietest", "first"] = "quietest",
    ) -> None:
        self.sensor = sensor
        self.cadence = cadence
        self.gate_cadence = gate_cadence
        self.window_s = window_s
        self.hop_s = hop_s
        self.standing_s = standing_s
        self.step_band_hz = step_band_hz
        self.cadence_peak = cadence_peak
        self.standing = standing

    def features(self, windows: np.ndarray) -> np.ndarray:
        """The freeze index, the energy in g² and the cadence in Hz."""
        power = power_spectrum(windows[:, 0], np.hamming(self.window))
        locomotor, freeze = (power @ band_weights(self.window, self.rate_hz, (LOCOMOTOR_HZ, FREEZE_HZ))).T
        hz = np.fft.rfftfreq(self.window, 1 / self.rate_hz)
        steps = (hz >= self.step_band_hz[0]) & (hz <= self.step_band_hz[1])
        if not steps.any():
            raise FogkitError(f"A window of {self.window_s:g} s has no frequency bin in the step band. Lengthen it.")
        if option("cadence_peak", self.cadence_peak, ("strongest", "second")) == "strongest":
            cadence_hz = hz[steps][power[:, steps].argmax(axis=1)]
        else:
            is_peak = (power[:, 1:-1] > power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:])
            cadence_hz = hz[1:-1][(is_peak.cumsum(axis=1) == 2).argmax(axis=1)]
        return np.c_[freeze_index(locomotor, freeze), locomotor + freeze, cadence_hz]

    def quietest(self, features: list[np.ndarray], labels: list[np.ndarray]) -> tuple[int, slice] | None:
        """The run and the windows of the unfrozen `standing_s` that serve as standing; shorter if none is that long."""
        take_first = option("standing", self.standing, ("quietest", "first")) == "first"
        wanted = max(2, round((self.standing_s - self.window_s) / self.hop_s) + 1)
        for count in range(min(wanted, max(map(len, features), default=0)), 1, -1):
            best = []
            for run, (rows, frozen) in enumerate(zip(features, labels, strict=True)):
                energy = sliding(np.where(frozen, np.inf, rows[:, 1]), count, 1).mean(axis=-1)
                if np.isfinite(energy).any():
                    if take_first:
                        first = int(np.isfinite(energy).argmax())
                        return run, slice(first, first + count)
                    best.append((energy.min(), run, int(energy.argmin())))
            if best:
                _, run, first = min(best)
                return run, slice(first, first + count)
        return None

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        thresholds = []
        for subject in sorted(set(subjects)):
            own = [i for i, name in enumerate(subjects) if name == subject]
            if found := self.quietest([features[i] for i in own], [labels[i] for i in own]):
                standing = features[own[found[0]]][found[1], :2]
                thresholds.append(standing.mean(axis=0) + standing.std(axis=0, ddof=1))
        if not thresholds:
            raise FogkitError("Pepa's thresholds need a few seconds without a freeze. Give a recording of standing.")
        # Geometric, as one wearer who never stands still would swamp a plain mean.
        self.index_threshold_, self.energy_threshold_g2_ = np.exp(
            np.log(np.add(thresholds, TINY)).mean(axis=0)
        ).tolist()
        return self

    def check_threshold(self, score: float) -> None:
        raise FogkitError(
            "Pepa has no single threshold: it sets two from standing, and adds a rule on cadence. "
            "Drop --threshold, or choose another method."
        )

    def margin(self, features: np.ndarray) -> np.ndarray:
        """How far the weaker of the freeze index and the energy is above its threshold, as a log ratio."""
        return np.log((features[:, :2] + TINY) / [self.index_threshold_, self.energy_threshold_g2_]).min(axis=1)

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = self.margin(features)
        if self.cadence:
            fires = np.logical_or(*cadence_rules(with_history(features[:, 2], memory, 2)))
            if self.gate_cadence:
                fires &= features[:, 1] > self.energy_threshold_g2_
            score = np.where(fires, np.maximum(score, TINY), score)
        return score, score > 0
