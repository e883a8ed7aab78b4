"""What the user states about a file, checked before it is opened."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from fogkit.data.recording import SENSORS
from fogkit.data.userfiles.names import ACC_UNITS, GYRO_UNITS, TIME_UNITS, unit_of
from fogkit.errors import FogkitError, unknown

Column = str | int
"""A name, or a number counted from 1."""
Columns = str | Sequence[Column]
"""Three of those, as a sequence or joined by commas."""


@dataclass
class Options:
    """The arguments of `read_file`; None leaves the matter to the reader."""

    sensor: str | None
    rate_hz: float | None
    units: str | None
    columns: Columns | None
    label: Column | None
    freeze_value: str | None
    time: Column | None
    time_unit: str | None
    gyro: Columns | None
    gyro_units: str | None
    pressure: Column | None

    def __post_init__(self) -> None:
        if self.sensor is not None and self.sensor not in SENSORS:
            raise unknown("--sensor", str(self.sensor), SENSORS)
        if self.rate_hz is not None and not (isinstance(self.rate_hz, Real) and 0 < self.rate_hz <= 100_000):
            raise FogkitError(f"--rate must be a positive number of Hz, up to 100000, not {self.rate_hz!r}.")
        self.units = _unit("--units", self.units, ACC_UNITS)
        self.time_unit = _unit("--time-unit", self.time_unit, TIME_UNITS)
        self.gyro_units = _unit("--gyro-units", self.gyro_units, GYRO_UNITS)


def _unit(flag: str, given: str | None, known: tuple[str, ...]) -> str | None:
    if given is not None and unit_of(str(given)) not in known:
        raise FogkitError(f"Unknown {flag} {given!r}. Choose from: {', '.join(known)}.")
    return None if given is None else unit_of(given)


def is_none(given: object) -> bool:
    """Whether the user said that the file has no such column."""
    return isinstance(given, str) and given.strip().lower() == "none"
