"""What the user states about a file, checked before it is opened."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path

import numpy as np

from fogkit.data.recording import SENSORS
from fogkit.errors import FogkitError, unknown
from fogkit.laboratory.userfiles.layout import number
from fogkit.laboratory.userfiles.names import PER, quantity, unit_of

Column = str | int
"""A name, or a number counted from 1."""
Columns = str | Sequence[Column]
"""Three of those, as a sequence or joined by commas."""


@dataclass(frozen=True)
class Owner:
    """What is known about a recording, by which its rows are found in a table of intervals.

    Attributes:
        path: The signal's file, as an absolute path.
        patient: The patient, if a cohort file names one.
        cells: The further columns of its row in a cohort file, as pairs of a name in plain words and a value.
        others: The cohort's other recordings that are given the same table.
        cohort_cells: The `cells` of all the cohort's rows.
    """

    path: Path
    patient: str = ""
    cells: tuple[tuple[str, str], ...] = ()
    others: tuple["Owner", ...] = field(default=(), compare=False)
    cohort_cells: frozenset[tuple[str, str]] = field(default=frozenset(), compare=False)


@dataclass
class Options:
    """The arguments of `read_recordings`, where None leaves the matter to the reader, and four more.

    Attributes:
        pressure: A heel-pressure column to read as well.
        only_sure_labels: Leave out a column such as ``class``, which need not mark freezes, unless `label` names it.
        placement: False if it does not matter where the sensor was worn.
        owner: What a cohort file says about the recording.
    """

    sensor: str | None = None
    rate_hz: float | None = None
    units: str | None = None
    columns: Columns | None = None
    label: Column | None = None
    freeze_value: str | int | None = None
    time: Column | None = None
    time_unit: str | None = None
    gyro: Columns | None = None
    gyro_units: str | None = None
    sheet: str | int | None = None
    zero_g: float | str | Sequence[float] | None = None
    intervals: str | os.PathLike[str] | None = None
    tier: str | None = None
    interval_offset: float | None = None
    interval_rows: str | None = None
    pressure: Column | None = None
    only_sure_labels: bool = False
    placement: bool = True
    owner: Owner | None = None

    def __post_init__(self) -> None:
        if self.sensor is not None and self.sensor not in SENSORS:
            raise unknown("--sensor", str(self.sensor), SENSORS)
        if self.rate_hz is not None and not (isinstance(self.rate_hz, Real) and 0 < self.rate_hz <= 100_000):
            raise FogkitError(f"--rate must be a positive number of Hz, up to 100000, not {self.rate_hz!r}.")
        self.units = _unit("--units", self.units, "acc")
        self.time_unit = _unit("--time-unit", self.time_unit, "time")
        self.gyro_units = _unit("--gyro-units", self.gyro_units, "gyro")
        self.zero_counts()
        self._check_intervals()

    def _check_intervals(self) -> None:
        offset = self.interval_offset
        if offset is not None and not (isinstance(offset, Real) and math.isfinite(offset)):
            raise FogkitError(f"--interval-offset must be a number of seconds, not {offset!r}.")
        if not isinstance(self.intervals, str | os.PathLike | None):
            raise FogkitError("intervals takes a file's path. Save the times as CSV, in columns start_s and end_s.")
        self.intervals = self.intervals or None
        self.tier = None if self.tier in (None, "") else str(self.tier)
        if self.intervals is None and (self.interval_rows or self.tier or offset):
            raise FogkitError(
                "--tier, --interval-rows and --interval-offset belong to a file of intervals. Name it with --intervals."
            )
        chosen_rows(self.interval_rows)
        if self.intervals is not None and self.label is not None and not is_none(self.label):
            raise FogkitError("--intervals and --label both give the labels. Keep one.")

    def zero_counts(self) -> list[float] | None:
        """`zero_g` for each of the three axes."""
        if self.zero_g is None:
            return None
        parts = str(self.zero_g).split(",") if isinstance(self.zero_g, str | Real) else np.ravel(self.zero_g).tolist()
        counts = [number(str(part)) for part in parts]
        if len(counts) not in (1, 3) or not all(map(math.isfinite, counts)):
            raise FogkitError(f"--zero-g takes one number or three, as in 512 or 507,512,530; not {self.zero_g!r}.")
        return counts * 3 if len(counts) == 1 else counts


_INTERNAL = ("pressure", "only_sure_labels", "placement", "owner")
READER_OPTIONS = tuple(each.name for each in fields(Options) if each.name not in _INTERNAL)
"""The arguments of `read_recordings`."""


def chosen_rows(choice: str | None) -> dict[str, list[str]]:
    """The values that `interval_rows` asks of each column.

    Example:
        >>> chosen_rows("patient=P01, trial=1,2")
        {'patient': ['P01'], 'trial': ['1', '2']}
    """
    wanted: dict[str, list[str]] = {}
    if choice is None or choice == "":
        return wanted
    for part in re.split("[,;](?=[^,;=]+=)", choice) if isinstance(choice, str) else [""]:
        name, equals, values = part.partition("=")
        if not equals or not name.strip():
            raise FogkitError(f'--interval-rows takes COLUMN=VALUE, as in "patient=P01,visit=2"; not {choice!r}.')
        wanted.setdefault(name.strip(), []).extend(value.strip() for value in values.split(","))
    return wanted


def _unit(flag: str, given: str | None, measures: str) -> str | None:
    if given is not None and quantity(unit_of(str(given))) != measures:
        known = list(PER[measures])
        raise FogkitError(f"Unknown {flag} {given!r}. Choose from: {', '.join(known)}, or a scale like {known[0]}/64.")
    return None if given is None else unit_of(given)


def is_none(given: object) -> bool:
    """Whether the user said that the file has no such column."""
    return isinstance(given, str) and given.strip().lower() == "none"
