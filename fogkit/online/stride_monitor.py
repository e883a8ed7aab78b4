"""Noticing, as the samples arrive, that strides are growing short."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError, option
from fogkit.methods.zero_velocity import find_rests, imu_strides, motion_mps2
from fogkit.online.cueing import CueController

RULES = ("length", "cadence", "both")
MEMORY_S = 5.0
HOP_S = 0.25
PAUSE_S = 2.5
"""Strides further apart than this are not one sequence."""
HURRY = 0.9
"""A stride is hurried if it takes less than this share of the usual time: five times a steady walker's variation."""


class Stride(NamedTuple):
    """A stride as the monitor saw it at `known_s`. `period_s` is the time since the last swing, unless that is long."""

    known_s: float
    swing_s: float
    length_m: float
    period_s: float
    usual_m: float
    triggered: bool


class StrideMonitor:
    """The purpose of Tadayon et al.'s shoe: a haptic cue when strides shorten one after another (the sequence effect).

    Every quarter second it runs the IMU method on the last five seconds of one foot. It triggers when each of the last
    `run` strides is shorter than the one before, and the latest is under `share` of the wearer's usual length: the
    median of up to 30 strides before the run. The paper gives no rule, so this one is ours.

    Args:
        controller: What gives the cue. By default it vibrates for 5 s.
        share: Of the usual length, below which a stride is short.
        run: How many shortenings in a row make a sequence.
        rule: "length" as above; "cadence" for two hurried strides in a row instead; "both" for Pepa et al.'s closing
            idea, that hurried strides announce a freeze only if they are short too.

    Attributes:
        strides: The latest strides, up to 1,000.

    Example:
        >>> monitor = StrideMonitor()
        >>> lengths_m = [1.2, 1.2, 1.2, 1.2, 1.1, 1.0, 0.8]
        >>> [monitor.add(second + 0.5, second, length_m) for second, length_m in enumerate(lengths_m)]
        [False, False, False, False, False, False, True]
    """

    def __init__(
        self, controller: CueController | None = None, share: float = 0.8, run: int = 3, rule: str = "length"
    ) -> None:
        option("rule", rule, RULES)
        if not (0 < share <= 1 and 1 <= run <= 100):
            raise FogkitError(f"share must be above 0 and at most 1, and run from 1 to 100, not {share} and {run}.")
        self.controller = controller or CueController(hold_s=5.0, pattern="pulse")
        self.share = share
        self.run = run
        self.rule = rule
        self.strides: deque[Stride] = deque(maxlen=1000)
        self._recent: Recording | None = None
        self._unread = 0
        self._done_s = -np.inf

    def push(self, samples: Recording) -> "StrideMonitor":
        """Take the next samples, few or many; the outcome is the same. No stride is measured across a gap."""
        if self._recent is not None and samples.start_s < self._recent.end_s - 0.5 / samples.rate_hz:
            raise FogkitError("These samples start before the last ones ended. Use a new monitor for each recording.")
        joined = self._join(samples)
        hop = max(round(HOP_S * samples.rate_hz), 1)
        memory = round(MEMORY_S * samples.rate_hz)
        read = len(joined) - len(samples) - self._unread
        for stop in range(read + hop, len(joined) + 1, hop):
            self._look(joined.slice(stop - memory, stop))
            read = stop
        self._recent = joined.slice(read - memory, len(joined))
        self._unread = len(joined) - read
        return self

    def _look(self, window: Recording) -> None:
        """Judge the strides that are new in this window. There can be none without a new rest."""
        rests = find_rests(motion_mps2(window), window.rate_hz)
        if len(rests) > 1 and window.time_s[rests[-1, 0]] > self._done_s:
            for stride in imu_strides(window).itertuples():
                if stride.swing_s > self._done_s:
                    self._done_s = stride.end_s
                    self.add(window.end_s, stride.swing_s, stride.length_m)

    def _join(self, samples: Recording) -> Recording:
        if samples.gyro_dps is None:
            raise FogkitError("The monitor needs a gyroscope: an accelerometer alone measures strides too badly.")
        old = self._recent
        if old is None or old.rate_hz != samples.rate_hz or samples.start_s > old.end_s + 0.5 / old.rate_hz:
            self._unread = 0
            return replace(samples, labels=None, scored=None)
        assert old.gyro_dps is not None
        acc_g = np.vstack([old.acc_g, samples.acc_g])
        gyro_dps = np.vstack([old.gyro_dps, samples.gyro_dps])
        return replace(old, acc_g=acc_g, gyro_dps=gyro_dps)

    def add(self, known_s: float, swing_s: float, length_m: float) -> bool:
        """Judge one stride, however it was measured; return whether it triggers the cue."""
        past = list(self.strides)[-30 - self.run :]
        period_s = np.nan
        if past and swing_s - past[-1].swing_s < PAUSE_S:
            period_s = swing_s - past[-1].swing_s
        lengths_m = np.array([stride.length_m for stride in past] + [length_m])
        periods_s = np.array([stride.period_s for stride in past] + [period_s])
        usual_m = _usual(lengths_m[: -self.run])
        usual_s = _usual(periods_s[: -self.run])

        unbroken = np.isfinite(periods_s[-self.run :]).all()
        shrinking = (np.diff(lengths_m[-self.run - 1 :]) < 0).all()
        short = unbroken and shrinking and length_m < self.share * usual_m
        hurried = (periods_s[-2:] < HURRY * usual_s).all()
        by_rule = {"length": short, "cadence": hurried, "both": short and hurried}
        triggered = bool(by_rule[self.rule])
        if triggered:
            self.controller.trigger(known_s, reason="hurried strides" if self.rule == "cadence" else "short strides")
        self.strides.append(Stride(known_s, swing_s, length_m, period_s, usual_m, triggered))
        return triggered


def _usual(values: np.ndarray) -> float:
    """The median, once there are three values."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) >= 3 else np.nan
