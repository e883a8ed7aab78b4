"""The one detector interface."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fogkit.data.recording import SENSORS, Recording, runs
from fogkit.data.spool import piecewise
from fogkit.errors import FogkitError
from fogkit.features.resample import Resampler
from fogkit.features.windows import in_chunks, sliding, window_ends

Memory = dict[str, Any]
"""What a detector remembers of a recording's earlier windows; empty at its start."""


class Detector(BaseEstimator):
    """A freezing-of-gait method: it fits on recordings, and gives a time, a score and a decision for each window.

    A subclass stores its settings in ``__init__``, as scikit-learn asks, and writes `features` and `decide`, and
    `fit_features` if it learns. Resampling, windowing, evaluation and streaming come from here.

    Attributes:
        sensor: The placement to use; None takes every sensor of the recording.
        rate_hz: The rate at which the method works. Recordings are resampled to it, causally.
        window_s: Length of a window.
        hop_s: Time from one window to the next.
        hindsight: Whether a score may use signal from after its time. Such a method cannot run live.
        context_s: With hindsight, how far to either side of its time a score may look.
    """

    sensor: str | None = None
    rate_hz: float = 64.0
    window_s: float = 2.0
    hop_s: float = 0.25
    hindsight: bool = False
    context_s: float = 0.0

    def features(self, windows: np.ndarray) -> np.ndarray:
        """One row of numbers for each of some consecutive windows, shaped (windows, channels, samples), in g."""
        raise NotImplementedError

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        """A score (higher is more frozen) and a decision for each of one or more consecutive windows.

        A row may depend on earlier rows but not on later ones. What is needed of earlier calls is kept in `memory`.
        """
        raise NotImplementedError

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        """Learn from unbroken runs of windows: the features, the labels and the subject of each run."""
        return self

    def channels(self, recording: Recording) -> slice:
        """The columns of `recording.acc_g` that the method reads."""
        if self.sensor is None:
            return slice(None)
        recording.slice(0, 0).select(self.sensor)  # raises if it is not there
        first = 3 * recording.sensors.index(self.sensor)
        return slice(first, first + 3)

    def window_labels(self, recording: Recording, time_s: np.ndarray) -> np.ndarray:
        """The label that each window is trained on: that of its last sample."""
        return recording.truth[recording.sample_before(time_s)]

    @property
    def placements(self) -> tuple[str, ...]:
        """The sensors that the method reads."""
        return (self.sensor,) if self.sensor else getattr(self, "sensors_", SENSORS)

    @property
    def window(self) -> int:
        return self._samples("window_s", 2)

    @property
    def hop(self) -> int:
        return self._samples("hop_s", 1)

    def _samples(self, name: str, least: int) -> int:
        if not least - 0.5 <= (samples := getattr(self, name) * self.rate_hz) < np.inf or self.rate_hz <= 0:
            raise FogkitError(
                f"{name}={getattr(self, name)} is under {least} sample(s) at {self.rate_hz:g} Hz. Raise it."
            )
        return max(round(samples), least)

    def resampled(self, recording: Recording) -> np.ndarray:
        """The method's channels at its own rate."""
        return piecewise(Resampler(recording.rate_hz, self.rate_hz), recording.acc_g[:, self.channels(recording)])

    def batch_features(self, windows: np.ndarray) -> np.ndarray:
        """`features` for a whole recording, a few windows at a time to bound the memory."""
        return in_chunks(self.features, windows)

    def extract(self, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
        """The end time and the features of each window."""
        signal = self.resampled(recording)
        time_s = recording.start_s + window_ends(len(signal), self.window, self.hop) / self.rate_hz
        return time_s, self.batch_features(sliding(signal, self.window, self.hop))

    def fit(self, recordings: Sequence[Recording]) -> Self:
        """Learn from labelled recordings."""
        return self.fit_extracted(recordings, [self.extract(recording) for recording in recordings])

    def fit_extracted(self, recordings: Sequence[Recording], windows: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        """`fit`, given what `extract` returned for each recording; folds share that work."""
        features, labels, subjects = [], [], []
        for recording, (time_s, rows) in zip(recordings, windows, strict=True):
            truth = self.window_labels(recording, time_s)
            for a, b in runs(recording.usable[recording.sample_before(time_s)]):
                features.append(rows[a:b])
                labels.append(truth[a:b])
                subjects.append(recording.subject)
        if not features:
            raise FogkitError(
                f"Nothing to train on: no labelled stretch is {self.window_s:g} s long. Give more signal."
            )
        return self.fit_features(features, labels, subjects)

    def predict(self, recording: Recording) -> pd.DataFrame:
        """A row per window: `time_s` (its end, when the decision could first be known), `score` and `frozen`."""
        return self.predict_extracted(*self.extract(recording))

    def predict_extracted(self, time_s: np.ndarray, features: np.ndarray) -> pd.DataFrame:
        """`predict`, given what `extract` returned."""
        score, frozen = self.decide(features, {}) if len(time_s) else (np.empty(0), np.empty(0, bool))
        return pd.DataFrame({"time_s": time_s, "score": score, "frozen": frozen})


def require_gravity(detector: Detector, recording: Recording) -> int:
    """The recording's vertical axis, for a method that cannot do without gravity."""
    if recording.vertical_axis is None:
        raise FogkitError(
            f"{type(detector).__name__} needs gravity, which {recording.name or 'the recording'} lacks. "
            "Export total acceleration or name its columns (--columns), or use a method that does without: "
            "--method freeze_index or bachlin."
        )
    return recording.vertical_axis


def with_history(rows: np.ndarray, memory: Memory, count: int, key: str = "history") -> np.ndarray:
    """`rows` behind the `count` rows before them. At a recording's start its first row stands in for the past."""
    earlier = memory[key] if key in memory else np.repeat(rows[:1], count, axis=0)
    joined = np.concatenate([earlier, rows])
    memory[key] = joined[len(joined) - count :].copy()
    return joined
