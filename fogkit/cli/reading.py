"""The options of every command that reads users' files."""

import inspect
import logging
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from fogkit.data.userfiles import Reading

_OPTIONS = {
    "rate_hz": (float, "--rate", "HZ", "Samples per second."),
    "units": (str, "--units", "g|mg|m/s2|g/N", "The unit of acceleration; g/64 for counts of 64 to a g."),
    "columns": (str, "--columns", "X,Y,Z", "The acceleration columns, by name or by number from 1."),
    "label": (str, "--label", "COLUMN", "The column that marks freezes, or none."),
    "freeze_value": (str, "--freeze-value", "VALUE", "The label that means a freeze, if not 1 or true."),
    "time": (str, "--time", "COLUMN", "The time column, or none."),
    "time_unit": (str, "--time-unit", "s|ms|us|ns|min", "The unit of the time column."),
    "gyro": (str, "--gyro", "X,Y,Z", "The gyroscope columns, or none."),
    "gyro_units": (str, "--gyro-units", "deg/s|rad/s", "The gyroscope's unit."),
    "sheet": (str, "--sheet", "SHEET", "A workbook's sheet, by name or number."),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's options. It gets those that were set as the dict `read`, for `read_file`."""

    @wraps(command)
    def wrapped(**arguments: Any) -> None:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name)) is not None}
        command(**arguments, read=given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [p.replace(kind=keyword) for p in inspect.signature(command).parameters.values() if p.name != "read"]
    added = [
        inspect.Parameter(
            name, keyword, default=None, annotation=Annotated[kind | None, Option(flag, metavar=form, help=text)]
        )
        for name, (kind, flag, form, text) in _OPTIONS.items()
    ]
    wrapped.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
    return wrapped


def log_reading(reading: "Reading") -> None:
    """Say what the reader concluded about a file."""
    logging.getLogger("fogkit").info("%s", "\n  ".join([reading.summary, *reading.notes]))
