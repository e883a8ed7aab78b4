"""What the top of a file tells. `columns` makes the plan, and each later step follows it."""

from dataclasses import dataclass

from fogkit.laboratory.userfiles.devices import Device
from fogkit.laboratory.userfiles.layout import Layout
from fogkit.laboratory.userfiles.names import Name
from fogkit.laboratory.userfiles.options import Options


@dataclass(frozen=True)
class Plan:
    """Above all the columns to read, counted from 0. Each later step adds to `notes`."""

    layout: Layout
    device: Device
    options: Options
    notes: list[str]
    names: list[Name]
    acc: list[int]
    gyro: list[int]
    gravity: list[int]
    pressure: list[int]
    time: list[int]
    """One column, a date and a time of day, or none."""
    other_clocks: list[int]
    """Columns that should tell the same time."""
    labels: list[int]
    scored: list[int]
    people: list[int]
    """Columns that say whose each row is."""
    counter: bool
    """Whether `time` is named as a count of samples."""
    doubtful: bool
    """Whether nothing says that `labels` marks freezes rather than, say, activities."""
    place: str | None
