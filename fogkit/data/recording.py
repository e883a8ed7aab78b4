"""The one data type."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from fogkit.data.spool import pieces, unchangeable
from fogkit.errors import FogkitError

G = 9.80665
"""Standard gravity in m/s²."""
PER_G = {"g": 1.0, "m/s2": G, "mg": 1000.0}
"""How many of each unit of acceleration make one g."""

SLACK_S = 1e-6
"""Times this close are the same: sums of steps such as 0.4 s are not exact."""

LONGEST_DOUBT_S = 10.0
"""Unscored time within a freeze, as where raters disagree, does not end the episode unless it is longer than this."""

SENSORS = ("ankle", "thigh", "trunk")
"""Placements on the body; the shank counts as ankle and the lower back as trunk."""

_ARRAYS = {"acc_g": float, "gyro_dps": float, "labels": bool, "scored": bool}


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One unbroken stretch of evenly sampled signal. It keeps its own copies of the arrays, which are read-only.

    Sample i stands for the half-open interval from ``start_s + i / rate_hz`` to the next sample.

    Attributes:
        acc_g: Acceleration in g, one row per sample and three columns per sensor. The data sets' readers order
            them forward, vertical (+1 g upright), lateral.
        rate_hz: Samples per second.
        subject: Who wore the sensor.
        sensors: The placement behind each three columns.
        labels: True where a sample is frozen, if known.
        name: The file or trial; the stretches of one file share it.
        start_s: Time of the first sample, counted from the file's first.
        dataset: The cohort, if any.
        vertical_axis: Which of a sensor's columns points most nearly up or down; None if gravity was removed.
        scored: False where a sample takes no part in training or scoring, if there are such samples.
        gyro_dps: Angular rate in degrees per second, shaped like `acc_g`, if measured.

    Example:
        >>> upright = np.tile([0.0, 1.0, 0.0], (640, 1))
        >>> recording = Recording(upright, rate_hz=64, labels=np.arange(640) >= 320)
        >>> recording.episodes_s.tolist()
        [[5.0, 10.0]]
        >>> len(recording.between(2, 4))
        128
    """

    acc_g: np.ndarray
    rate_hz: float
    subject: str = ""
    sensors: tuple[str, ...] = ("ankle",)
    labels: np.ndarray | None = None
    name: str = ""
    start_s: float = 0.0
    dataset: str = ""
    vertical_axis: int | None = 1
    scored: np.ndarray | None = None
    gyro_dps: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not 0 < self.rate_hz < np.inf:
            raise FogkitError(f"rate_hz must be a positive number, not {self.rate_hz}.")
        object.__setattr__(self, "sensors", tuple(self.sensors))
        for name in _ARRAYS:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, unchangeable(self._checked(name)))

    def _checked(self, name: str) -> np.ndarray:
        """One of the arrays, if it has the right shape and sound values."""
        given = getattr(self, name)
        dtype = _ARRAYS[name]
        rows = len(self.acc_g)
        shape = (rows, 3 * len(self.sensors)) if dtype is float else (rows,)
        array: np.ndarray = np.asarray(given, dtype=dtype)
        if array.shape != shape:
            raise FogkitError(f"{name} has shape {array.shape}; {len(self.sensors)} sensor(s) need {shape}.")
        if dtype is float and not all(np.isfinite(array[piece]).all() for piece in pieces(rows)):
            raise FogkitError(f"{name} has missing or infinite values. Make one Recording per unbroken stretch.")
        if dtype is bool and (array != np.asarray(given)).any():
            raise FogkitError(f"{name} must hold only 0 and 1, or False and True.")
        return array

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and deep copying give arrays that could be written to."""
        self.__dict__.update(state)
        for name in _ARRAYS:
            if state[name] is not None:
                self.__dict__[name] = unchangeable(np.asarray(state[name]))

    def __len__(self) -> int:
        return len(self.acc_g)

    def __repr__(self) -> str:
        return (
            f"Recording({self.name!r}, subject={self.subject!r}, {'+'.join(self.sensors)}, "
            f"{self.start_s:.1f} to {self.end_s:.1f} s at {self.rate_hz:g} Hz)"
        )

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def time_s(self) -> np.ndarray:
        """The time of each sample."""
        return self.start_s + np.arange(len(self)) / self.rate_hz

    @property
    def truth(self) -> np.ndarray:
        """The labels, for code that cannot do without them."""
        if self.labels is None:
            raise FogkitError(f"{self.name or 'The recording'} has no freeze labels. Name a label column (--label).")
        return self.labels

    @property
    def usable(self) -> np.ndarray:
        """True for each sample that counts in training and scoring."""
        return np.ones(len(self), bool) if self.scored is None else self.scored

    @property
    def episodes_s(self) -> np.ndarray:
        """Start and end of each labelled freeze, one row each. See `LONGEST_DOUBT_S` for unscored time within one."""
        frozen = self.truth & self.usable
        for start, stop in runs(~self.usable):
            within_a_freeze = start > 0 and stop < len(self) and frozen[start - 1] and frozen[stop]
            if within_a_freeze and stop - start <= LONGEST_DOUBT_S * self.rate_hz:
                frozen[start:stop] = True
        return self.start_s + runs(frozen) / self.rate_hz

    @cached_property
    def digest(self) -> str:
        """A checksum of the whole content."""
        checksum = hashlib.sha256()
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                checksum.update(np.ascontiguousarray(value).data)
            else:
                checksum.update(repr(value).encode())
        return checksum.hexdigest()

    def select(self, *sensors: str) -> "Recording":
        """The same stretch with only these sensors."""
        if sensors == self.sensors:
            return self
        missing = [sensor for sensor in sensors if sensor not in self.sensors]
        if missing:
            raise FogkitError(
                f"{self.name or 'The recording'} has no {missing[0]} sensor, only {', '.join(self.sensors)}. "
                "Choose one of those (--sensor)."
            )
        columns = [3 * self.sensors.index(sensor) + axis for sensor in sensors for axis in range(3)]
        gyro = None if self.gyro_dps is None else self.gyro_dps[:, columns]
        return replace(self, acc_g=self.acc_g[:, columns], gyro_dps=gyro, sensors=sensors)

    def slice(self, start: int, stop: int) -> "Recording":
        """Samples `start` up to, but without, `stop`. Times are kept."""
        start = min(max(start, 0), len(self))
        rows = slice(start, max(stop, start))
        cut = {name: getattr(self, name)[rows] for name in _ARRAYS if getattr(self, name) is not None}
        return replace(self, start_s=self.start_s + start / self.rate_hz, **cut)

    def between(self, start_s: float, end_s: float) -> "Recording":
        """The part between two times."""
        start = round((start_s - self.start_s) * self.rate_hz)
        stop = round((end_s - self.start_s) * self.rate_hz)
        return self.slice(start, stop)

    def sample_before(self, time_s: np.ndarray) -> np.ndarray:
        """Index of the last sample that is complete at each time: for a window's end, the window's last sample."""
        elapsed = np.floor((np.asarray(time_s) - self.start_s) * self.rate_hz + 1e-6).astype(int)
        return np.minimum(np.maximum(elapsed - 1, 0), len(self) - 1)  # np.clip is slow for short arrays

    def touches_freeze(self, time_s: np.ndarray, window_s: float) -> np.ndarray:
        """Whether the window that ends at each time holds any frozen sample."""
        frozen_before = np.r_[0, np.cumsum(self.truth)]
        stops = self.sample_before(time_s) + 1
        starts = np.maximum(stops - round(window_s * self.rate_hz), 0)
        return frozen_before[stops] > frozen_before[starts]


def runs(mask: np.ndarray) -> np.ndarray:
    """The half-open index range of each run of True, one row each.

    Example:
        >>> runs(np.array([False, True, True, False, True])).tolist()
        [[1, 3], [4, 5]]
    """
    padded = np.concatenate([[False], np.asarray(mask, bool), [False]])
    changes = padded[1:] != padded[:-1]
    return np.flatnonzero(changes).reshape(-1, 2)


def with_signal(recordings: Iterable[Recording], sensor: str) -> list[Recording]:
    """The recordings in which this sensor worked. A dead one reads zero throughout, as Daphnet's thigh in S03R03 does.

    Example:
        >>> dead = Recording(np.zeros((64, 3)), 64, name="dead")
        >>> at_rest = Recording(np.tile([0.0, 1.0, 0.0], (64, 1)), 64, name="at rest")
        >>> [recording.name for recording in with_signal([dead, at_rest], "ankle")]
        ['at rest']
    """
    return [recording for recording in recordings if recording.select(sensor).acc_g.any()]


def by_subject(recordings: Iterable[Recording]) -> dict[str, list[Recording]]:
    """Recordings grouped by subject, subjects sorted and each one's order kept.

    Example:
        >>> recordings = [Recording(np.zeros((64, 3)), 64, subject) for subject in ("B", "A", "B")]
        >>> {subject: len(own) for subject, own in by_subject(recordings).items()}
        {'A': 1, 'B': 2}
    """
    groups: dict[str, list[Recording]] = {}
    for recording in recordings:
        groups.setdefault(recording.subject, []).append(recording)
    return dict(sorted(groups.items()))
