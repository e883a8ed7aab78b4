"""What the user states about a file, checked before it is opened."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from fogkit.data.recording import SENSORS
from fogkit.data.userfiles.names import PER, quantity, unit_of
from fogkit.errors import FogkitError, unknown

Column = str | int
"""A name, or a number counted from 1."""
Columns = str | Sequence[Column]
"""Three of those, as a sequence or joined by commas."""


@dataclass
class Options:
    """The arguments of `read_recordings`, where None leaves the matter to the reader, and three more.

    Attributes:
        pressure: A heel-pressure column to read as well.
        only_sure_labels: Leave out a column such as ``class``, which need not mark freezes, unless `label` names it.
        placement: False if it does not matter where the sensor was worn.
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
    pressure: Column | None = None
    only_sure_labels: bool = False
    placement: bool = True

    def __post_init__(self) -> None:
        if self.sensor is not None and self.sensor not in SENSORS:
            raise unknown("--sensor", str(self.sensor), SENSORS)
        if self.rate_hz is not None and not (isinstance(self.rate_hz, Real) and 0 < self.rate_hz <= 100_000):
            raise FogkitError(f"--rate must be a positive number of Hz, up to 100000, not {self.rate_hz!r}.")
        self.units = _unit("--units", self.units, "acc")
        self.time_unit = _unit("--time-unit", self.time_unit, "time")
        self.gyro_units = _unit("--gyro-units", self.gyro_units, "gyro")


def _unit(flag: str, given: str | None, measures: str) -> str | None:
    if given is not None and quantity(unit_of(str(given))) != measures:
        known = list(PER[measures])
        raise FogkitError(f"Unknown {flag} {given!r}. Choose from: {', '.join(known)}, or a scale like {known[0]}/64.")
    return None if given is None else unit_of(given)


def is_none(given: object) -> bool:
    """Whether the user said that the file has no such column."""
    return isinstance(given, str) and given.strip().lower() == "none"
