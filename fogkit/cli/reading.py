"""The options of every command that reads users' files."""

import inspect
import logging
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fogkit.errors import FogkitError

if TYPE_CHECKING:
    from fogkit.laboratory.userfiles import Reading

_OPTIONS = {
    "rate_hz": (float, "--rate", "HZ", "Samples per second."),
    "units": (str, "--units", "g|mg|m/s2|g/N", "The unit of acceleration; g/64 for counts of 64 to a g."),
    "columns": (str, "--columns", "X,Y,Z", "The acceleration columns, by name or by number from 1."),
    "label": (str, "--label", "COLUMN", "The column that marks freezes, or none."),
    "freeze_value": (str, "--freeze-value", "VALUE", "The label that means a freeze, if not 1 or true."),
    "time": (str, "--time", "COLUMN", "The time column, or none."),
    "time_unit": (str, "--time-unit", "s|ms|us|ns|min|days", "The unit of the time column."),
    "gyro": (str, "--gyro", "X,Y,Z", "The gyroscope columns, or none."),
    "gyro_units": (str, "--gyro-units", "deg/s|rad/s", "The gyroscope's unit."),
    "sheet": (str, "--sheet", "SHEET", "A workbook's sheet, by name or number."),
    "zero_g": (str, "--zero-g", "COUNT", "For raw counts with an offset: the count at 0 g, or one for each axis."),
}
_INTERVAL_OPTIONS = {
    "intervals": (str, "--intervals", "FILE", "Freezes as start and end times: ELAN, BORIS, FOGtool, BIDS or a table."),
    "tier": (str, "--tier", "NAME", "The tier of the intervals that marks freezes; A,B for two raters."),
    "interval_offset": (float, "--interval-offset", "SECONDS", "Added to the intervals' times to give the signal's."),
    "interval_rows": (
        str,
        "--interval-rows",
        "COLUMN=VALUE",
        "The intervals' rows to take, as in patient=P01,visit=2.",
    ),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's options. It gets those that were set as the dict `read`, for `read_file`.

    A command that asks where the sensor was worn is about freezes, and so also gets the options for intervals.
    """
    parameters = inspect.signature(command).parameters
    options = _OPTIONS | _INTERVAL_OPTIONS if "sensor" in parameters else _OPTIONS

    @wraps(command)
    def wrapped(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in options}
        given = {name: value for name, value in values.items() if value is not None}
        if given.get("intervals") and len(set(arguments.get("files") or [])) > 1:
            _require_names(Path(given["intervals"]), arguments["files"], given.get("interval_rows"))
        command(**arguments, read=given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    listed = [parameter.replace(kind=keyword) for name, parameter in parameters.items() if name != "read"]
    for name, (kind, flag, form, text) in options.items():
        annotation = Annotated[kind | None, Option(flag, metavar=form, help=text)]  # type: ignore[valid-type]
        listed.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    wrapped.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in listed}
    return wrapped


def _require_names(intervals: Path, files: list[Path], interval_rows: str | None) -> None:
    """One recording's freezes must not become the labels of all."""
    from fogkit.laboratory.userfiles.annotations import takes_on_trust

    if any(takes_on_trust(intervals, file, interval_rows) for file in files):
        raise FogkitError(
            f"{intervals.name} does not say which of the files each interval belongs to. Give one file at a time, "
            "add a column 'file' to the intervals, or list the files in a cohort file."
        )


def log_reading(reading: "Reading") -> None:
    """Say what the reader concluded about a file."""
    logging.getLogger("fogkit").info("%s", "\n  ".join([reading.summary, *reading.notes]))
