"""Pepa et al.: the freeze index and energy, plus a rule on cadence."""

from typing import Literal, Self, get_args

import numpy as np

from fogkit.errors import FogkitError, option
from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, TINY, Band, band_weights, freeze_index, power_spectrum
from fogkit.features.windows import sliding
from fogkit.methods.base import Memory, with_history
from fogkit.methods.freeze_index import VerticalDetector

__all__ = ["Pepa", "cadence_rules"]

CadencePeak = Literal["strongest", "second"]
Standing = Literal["quietest", "first"]

_INDEX = 0
_ENERGY = 1
_CADENCE = 2
_WITH_THRESHOLDS = slice(_INDEX, _ENERGY + 1)
"""The columns of the features."""


def cadence_rules(cadence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The paper's rules (1), cadence varies, and (2), cadence increases, from the third window on.

    Example:
        >>> varies, increases = cadence_rules(np.array([5, 6, 6, 4, 5]))
        >>> varies.tolist(), increases.tolist()
        ([False, False, True], [True, False, False])
    """
    before = cadence[:-2]
    last = cadence[1:-1]
    now = cadence[2:]
    varies = (now != last) & (last != before)
    increases = (now >= last) & (last > before)
    return varies, increases


def _second_peak(power: np.ndarray) -> np.ndarray:
    """For each spectrum, the bin of its second local maximum, counted from 0 Hz."""
    inner = power[:, 1:-1]
    is_peak = (inner > power[:, :-2]) & (inner >= power[:, 2:])
    peaks_so_far = is_peak.cumsum(axis=1)
    return 1 + (peaks_so_far == 2).argmax(axis=1)


def _mean_energies(features: np.ndarray, frozen: np.ndarray, length: int) -> np.ndarray:
    """The mean energy of the `length` windows from each window on; infinite if one of them is frozen."""
    energy = np.where(frozen, np.inf, features[:, _ENERGY])
    return sliding(energy, length, 1).mean(axis=-1)


class Pepa(VerticalDetector):
    """Pepa, Verdini, Capecci and Ceravolo, "Smartphone based freezing of gait detection for Parkinsonian patients".

    A Hamming window of 256 samples at 100 Hz moves on by 40. A freeze is called when the freeze index and the energy
    both exceed the wearer's own thresholds (mean + 1 SD over 20 s of standing), or when cadence varies or increases
    over three windows. The score is how far the weaker of index and energy is above its threshold, as a log ratio,
    lifted above zero when the cadence rule fires.

    Give `fit` one wearer's standing to follow the paper. From any other recordings it takes an unfrozen stretch in its
    place, and given several wearers it averages their thresholds. Chapter 01 lists where we depart from the paper.

    Args:
        cadence: Whether the cadence rule is used.
        gate_cadence: Whether the cadence rule also needs the energy above its threshold. The text reads as if not.
        cadence_peak: The `strongest` bin in the step band, or the `second` peak counted from 0 Hz.
        standing: What stands in for standing: the `quietest` unfrozen stretch, or the `first`.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> recording = synthetic_cohort()[0]
        >>> detector = Pepa("trunk").fit([recording])
        >>> detector.predict(recording).time_s[:3].tolist()
        [2.56, 2.96, 3.36]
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
        cadence_peak: CadencePeak = "strongest",
        standing: Standing = "quietest",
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
        weights = band_weights(self.window, self.rate_hz, (LOCOMOTOR_HZ, FREEZE_HZ))
        locomotor, freeze = (power @ weights).T
        return np.column_stack([freeze_index(locomotor, freeze), locomotor + freeze, self._cadence_hz(power)])

    def _cadence_hz(self, power: np.ndarray) -> np.ndarray:
        """The frequency of a bin. It is never interpolated, because the rules test cadences for equality."""
        hz = np.fft.rfftfreq(self.window, 1 / self.rate_hz)
        slowest_hz, fastest_hz = self.step_band_hz
        in_step_band = (hz >= slowest_hz) & (hz <= fastest_hz)
        if not in_step_band.any():
            raise FogkitError(f"A window of {self.window_s:g} s has no frequency bin in the step band. Lengthen it.")
        if option("cadence_peak", self.cadence_peak, get_args(CadencePeak)) == "second":
            return hz[_second_peak(power)]
        strongest = power[:, in_step_band].argmax(axis=1)
        return hz[in_step_band][strongest]

    def quietest(self, features: list[np.ndarray], labels: list[np.ndarray]) -> tuple[int, slice] | None:
        """The run and the windows of the unfrozen `standing_s` that serve as standing; shorter if none is that long."""
        take_first = option("standing", self.standing, get_args(Standing)) == "first"
        wanted_windows = max(2, round((self.standing_s - self.window_s) / self.hop_s) + 1)
        longest_run = max(map(len, features), default=0)
        for length in range(min(wanted_windows, longest_run), 1, -1):
            candidates = []
            for run, (rows, frozen) in enumerate(zip(features, labels, strict=True)):
                energy = _mean_energies(rows, frozen, length)
                unfrozen = np.isfinite(energy)
                if not unfrozen.any():
                    continue
                start = int(unfrozen.argmax() if take_first else energy.argmin())
                candidates.append((energy[start], run, start))
            if candidates:
                _, run, start = candidates[0] if take_first else min(candidates)
                return run, slice(start, start + length)
        return None

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        thresholds = []
        for subject in sorted(set(subjects)):
            own_runs = [run for run, name in enumerate(subjects) if name == subject]
            own_features = [features[run] for run in own_runs]
            found = self.quietest(own_features, [labels[run] for run in own_runs])
            if found is None:
                continue
            run, rows = found
            standing = own_features[run][rows, _WITH_THRESHOLDS]
            thresholds.append(standing.mean(axis=0) + standing.std(axis=0, ddof=1))
        if not thresholds:
            raise FogkitError("Pepa's thresholds need a few seconds without a freeze. Give a recording of standing.")
        # Geometric, as one wearer who never stands still would swamp a plain mean.
        geometric_mean = np.exp(np.log(np.array(thresholds) + TINY).mean(axis=0))
        self.index_threshold_ = float(geometric_mean[_INDEX])
        self.energy_threshold_g2_ = float(geometric_mean[_ENERGY])
        return self

    def check_threshold(self, score: float) -> None:
        raise FogkitError(
            "Pepa has no single threshold: it sets two from standing, and adds a rule on cadence. "
            "Drop --threshold, or choose another method."
        )

    def margin(self, features: np.ndarray) -> np.ndarray:
        """How far the weaker of the freeze index and the energy is above its threshold, as a log ratio."""
        ratios = (features[:, _WITH_THRESHOLDS] + TINY) / [self.index_threshold_, self.energy_threshold_g2_]
        return np.log(ratios).min(axis=1)

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = self.margin(features)
        if self.cadence:
            cadence_hz = with_history(features[:, _CADENCE], memory, 2)
            varies, increases = cadence_rules(cadence_hz)
            fires = varies | increases
            if self.gate_cadence:
                fires &= features[:, _ENERGY] > self.energy_threshold_g2_
            score = np.where(fires, np.maximum(score, TINY), score)
        return score, score > 0
