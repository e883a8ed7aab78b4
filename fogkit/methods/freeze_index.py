"""Moore's freeze index and Bächlin's energy gate."""

from typing import Self

import numpy as np

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, Band, band_powers, freeze_index
from fogkit.methods.base import Detector, Memory, require_gravity

DAPHNET_GATE_G2 = 2**12 / 2 / 1000**2
"""Daphnet's gate of 2¹² in the unit of its code (mg², FFT power over 256, bins of 1/64) as a variance in g²."""


class VerticalDetector(Detector):
    """A detector that reads only the vertical axis of its sensor."""

    def channels(self, recording: Recording) -> slice:
        first_column = super().channels(recording).start or 0
        column = first_column + require_gravity(self, recording)
        return slice(column, column + 1)


class FreezeIndex(VerticalDetector):
    """The freeze index of Moore et al. (J. Neurosci. Methods 167, 2008), with an optional energy gate.

    Walking has most of its power at 0.5–3 Hz, and trembling legs at 3–8 Hz. The score is the ratio of the two, and a
    freeze is called above a threshold. Nothing is learned.

    Without gravity there is no telling the vertical, and the powers of all three axes are summed. Chapter 01 lists
    where we depart from the paper.

    Args:
        min_power_g2: Windows whose two bands sum to less than this score 0.

    Example:
        >>> tremor = np.sin(2 * np.pi * 5 * np.arange(256) / 64)
        >>> four_seconds = Recording(np.outer(1 + 0.2 * tremor, [0, 1, 0]), rate_hz=64)
        >>> FreezeIndex().predict(four_seconds).frozen.tolist()
        [True]
    """

    score_range = (0.0, np.inf)
    threshold_attribute = "threshold"
    note_without_gravity = "Without gravity the vertical is unknown, so the freeze index sums all three axes."

    def __init__(
        self,
        sensor: str = "ankle",
        threshold: float = 1.5,
        min_power_g2: float = 0.0,
        window_s: float = 4.0,
        hop_s: float = 0.5,
        locomotor_hz: Band = LOCOMOTOR_HZ,
        freeze_hz: Band = FREEZE_HZ,
    ) -> None:
        self.sensor = sensor
        self.threshold = threshold
        self.min_power_g2 = min_power_g2
        self.window_s = window_s
        self.hop_s = hop_s
        self.locomotor_hz = locomotor_hz
        self.freeze_hz = freeze_hz

    def channels(self, recording: Recording) -> slice:
        if recording.vertical_axis is None:
            return Detector.channels(self, recording)
        return super().channels(recording)

    def features(self, windows: np.ndarray) -> np.ndarray:
        """Power in the locomotor band and in the freeze band."""
        bands = (self.locomotor_hz, self.freeze_hz)
        powers_by_axis = [band_powers(axis, self.rate_hz, bands) for axis in windows.swapaxes(0, 1)]
        return np.sum(powers_by_axis, axis=0)

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        locomotor, freeze = features.T
        moves_enough = locomotor + freeze >= self.min_power_g2
        score = np.where(moves_enough, freeze_index(locomotor, freeze), 0.0)
        return score, score > self.threshold


class Bachlin(FreezeIndex):
    """The freeze index behind the energy gate of Bächlin et al. (IEEE TITB 14(2), 2010).

    A person who stands still has almost no power in either band, so the ratio is noise. The gate ignores such windows.

    The bands are those of the paper; `daphnet_preset` has those of the code released with it.

    Example:
        >>> tremor = np.sin(2 * np.pi * 5 * np.arange(256) / 64)
        >>> nearly_still = Recording(np.outer(1 + 0.001 * tremor, [0, 1, 0]), rate_hz=64)
        >>> Bachlin().predict(nearly_still).frozen.tolist()
        [False]
    """

    def __init__(
        self,
        sensor: str = "ankle",
        threshold: float = 1.5,
        min_power_g2: float = DAPHNET_GATE_G2,
        window_s: float = 4.0,
        hop_s: float = 0.5,
        locomotor_hz: Band = LOCOMOTOR_HZ,
        freeze_hz: Band = FREEZE_HZ,
    ) -> None:
        super().__init__(sensor, threshold, min_power_g2, window_s, hop_s, locomotor_hz, freeze_hz)

    @classmethod
    def daphnet_preset(cls, subject: str, sensor: str = "ankle") -> Self:
        """Daphnet's MATLAB baseline: its threshold for this patient, and its bands, which a slip puts a bin low."""
        if not str(subject).isdecimal():
            raise FogkitError(f"{subject!r} is no Daphnet patient. Give a number such as '02', or use Bachlin().")
        threshold = 3.0 if int(subject) in (1, 3, 7, 8, 10) else 1.5
        return cls(sensor, threshold, locomotor_hz=(0.25, 2.75), freeze_hz=(2.75, 7.75))
