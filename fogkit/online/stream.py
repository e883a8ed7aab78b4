"""Any detector, fed as the samples arrive."""

from typing import NamedTuple

import numpy as np

from fogkit.data.recording import Recording, runs
from fogkit.errors import FogkitError
from fogkit.features.resample import Resampler
from fogkit.methods.base import Detector, Memory


class Decision(NamedTuple):
    time_s: float
    score: float
    frozen: bool
    features: np.ndarray


class Restart(NamedTuple):
    """The signal broke at this time, by a `gap` or a `missing value`. No decision comes until a window has refilled."""

    time_s: float
    reason: str


class Stream:
    """Runs a fitted detector on a ring buffer, in constant memory.

    However the signal is cut into chunks, the decisions are those of `detector.predict` on each unbroken stretch.

    Args:
        detector: Any fitted detector that decides without look-ahead.
        rate_hz: The rate of the samples that will be pushed.
        sensors: The placement behind each three columns; by default what the detector reads.
        vertical_axis: As in `Recording`.
        jitter_s: How far a chunk's time may be from the expected without making a gap; at least half a sample.
    """

    def __init__(
        self,
        detector: Detector,
        rate_hz: float,
        sensors: tuple[str, ...] | None = None,
        vertical_axis: int | None = 1,
        jitter_s: float = 0.0,
    ) -> None:
        if getattr(detector, "hindsight", False):
            raise FogkitError(
                "A model with hindsight needs signal from after each moment, so it cannot stream. "
                "Use a live one, such as shipped_model(sensor), or call its predict on the finished recording."
            )
        sensors = sensors or detector.placements
        self.detector, self.rate_hz, self.columns = detector, rate_hz, 3 * len(sensors)
        empty = Recording(np.empty((0, self.columns)), rate_hz, sensors=sensors, vertical_axis=vertical_axis)
        self._channels, self._window, self._hop = detector.channels(empty), detector.window, detector.hop
        # Each sample is written twice, a window apart, so that the latest window is always one piece.
        self._ring = np.zeros((2 * self._window, empty.acc_g[:, self._channels].shape[1]))
        self.jitter_s = max(jitter_s, 0.5 / rate_hz)
        self._origin_s, self._drift_s, self._received = 0.0, 0.0, 0
        self._begin(0.0)

    @property
    def time_s(self) -> float:
        """When the next sample is due."""
        return self._origin_s + self._received / self.rate_hz

    def _begin(self, time_s: float) -> None:
        self._start_s, self._written, self._due = time_s, 0, self._window
        self._resample = Resampler(self.rate_hz, self.detector.rate_hz)
        self._memory: Memory = {}
        self._running = False

    def push(self, acc_g: np.ndarray, time_s: float | None = None) -> list[Decision | Restart]:
        """Take a (samples, columns) chunk in g, and give what followed from it, in time order.

        `time_s` is that of the chunk's first sample. Without it, the chunk follows the one before.
        """
        chunk = np.asarray(acc_g, float)
        if chunk.ndim != 2 or chunk.shape[1] != self.columns:
            raise FogkitError(f"A chunk must be shaped (samples, {self.columns}), not {chunk.shape}.")
        events: list[Decision | Restart] = []
        if time_s is not None:
            self._follow_clock(time_s, events)
        if np.isfinite(chunk).all():
            self._feed(chunk, events)
            return events
        whole = np.isfinite(chunk).all(axis=1)
        for part in filter(len, np.split(np.arange(len(chunk)), runs(whole).ravel())):
            if whole[part[0]]:
                self._feed(chunk[part], events)
                continue
            if self._running or not self._received:
                events.append(Restart(self.time_s, "missing value"))
            self._received, self._running = self._received + len(part), False
        return events

    def _follow_clock(self, time_s: float, events: list[Decision | Restart]) -> None:
        """Stamps may drift slowly away from the count of samples; only a jump from one chunk to the next is a gap."""
        jump_s = time_s - self._drift_s - self.time_s
        if not self._received:
            self._origin_s = time_s
        elif jump_s < -self.jitter_s:
            raise FogkitError(
                f"Time went back by {-jump_s:g} s, to {time_s:g} s. Raise jitter_s, or start a new Stream."
            )
        elif jump_s > self.jitter_s:
            events.append(Restart(self.time_s, "gap"))
            self._origin_s, self._received, self._running = max(time_s, self.time_s), 0, False
        self._drift_s = time_s - self.time_s

    def _feed(self, chunk: np.ndarray, events: list[Decision | Restart]) -> None:
        if not self._running and len(chunk):
            self._begin(self.time_s)
            self._running = True
        self._received += len(chunk)
        samples, n = self._resample(chunk[:, self._channels]), self._window
        while len(samples):
            at = self._written % n
            take = min(len(samples), self._due - self._written, n - at)
            self._ring[at : at + take] = self._ring[n + at : n + at + take] = samples[:take]
            samples, self._written = samples[take:], self._written + take
            if self._written == self._due:
                features = self.detector.features(self._ring[at + take : at + take + n].T[None])
                score, frozen = self.detector.decide(features, self._memory)
                time_s = self._start_s + self._written / self.detector.rate_hz
                events.append(Decision(time_s, float(score[0]), bool(frozen[0]), features[0]))
                self._due += self._hop
