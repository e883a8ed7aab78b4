"""Short tables that people keep by hand, such as intervals and cohorts, as rows of text."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.layout import number
from fogkit.laboratory.userfiles.opening import is_workbook, read_sheets, read_text

_COMMENT = re.compile(r'\s*"?#')
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([=+@-].*)""")
"""Two ways to stop a spreadsheet from reading a cell as a number or a formula."""
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]?\d(?:[.,]\d+)?)")
_TIME_CODE = re.compile(r"(\d\d?):(\d\d):(\d\d)[:;](\d{2,3})")
_DITTO = re.compile(r"""-? ?["'“”„〃″»]+ ?-?|,,|\^|↑|ditto|dito|idem|same(?: as above)?|as above""", re.I)


@dataclass(frozen=True)
class Row:
    """The trimmed cells of a row, and its number as an editor or a spreadsheet shows it."""

    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        """The text in a column; empty if the row is shorter, or there is no such column."""
        if column is None or column >= len(self.cells):
            return ""
        return self.cells[column]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")

    @property
    def is_total(self) -> bool:
        """Whether it is a spreadsheet's row of sums: the word, and then only numbers."""
        first, *rest = filter(None, self.cells)
        return first.lower().rstrip(":") in ("total", "sum") and all(np.isfinite(seconds_in(cell)) for cell in rest)

    def overflows(self, header: "Row") -> bool:
        """Whether it has text beyond the header's last cell."""
        return any(self.cells[len(header.cells) :])


def read_tables(path: Path) -> list[list[Row]]:
    """The rows that are not empty: one list for a text file, and one for each sheet of a workbook."""
    if not is_workbook(path):
        return [text_rows(read_text(path))]
    return [_tidy([[_cell_text(cell) for cell in row] for row in sheet]) for sheet in read_sheets(path)]


def text_rows(text: str) -> list[Row]:
    """The rows of a text, whatever separates its cells."""
    separator = find_separator(text)
    if separator is None:
        return _tidy([line.split() for line in text.split("\n")])
    try:
        rows = _split(text, separator, strict=True)
    except csv.Error:
        rows = None
    if rows is None or any("\n" in cell and "\t" in cell for row in rows for cell in row):
        # ELAN does not escape a quotation mark, which must not swallow the lines after it.
        rows = [_split_line(line, separator) for line in text.split("\n")]
    return _tidy(rows)


def _split(text: str, separator: str, strict: bool = False) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict))


def _split_line(line: str, separator: str) -> list[str]:
    if line.count('"') % 2:
        return line.split(separator)
    try:
        return _split(line, separator)[0] if line else []
    except csv.Error:
        raise FogkitError("This is not a table. Save it as CSV or xlsx.") from None


def find_separator(text: str) -> str | None:
    """The first mark that splits most of the lines that any mark splits; None stands for spaces."""
    lines = [line.strip() for line in text.split("\n", 200)[:200] if not _COMMENT.match(line)]
    votes = {mark: sum(len(_split_line(line, mark)) > 1 for line in lines) for mark in "\t;,|"}
    return next((mark for mark in votes if 2 * votes[mark] > max(votes.values())), None)


def _cell_text(cell: Any) -> str:
    """A workbook stores patient 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def _tidy(rows: list[list[str]]) -> list[Row]:
    numbered = [Row(line, [_trim(cell) for cell in cells]) for line, cells in enumerate(rows, 1)]
    return [row for row in numbered if "".join(row.cells).strip("-:") and not row.cells[0].startswith(("sep=", "```"))]


def _trim(cell: str) -> str:
    text = re.sub("[\ufeff\u200b]", "", cell).strip()
    kept = _KEPT_AS_TEXT.fullmatch(text)
    return (kept[1] or kept[2] or "") if kept else text


def without_dittos(rows: list[Row]) -> list[Row]:
    """The rows, with each ditto mark replaced by the cell above it."""
    filled = rows[:1]
    for row in rows[1:]:
        cells = [filled[-1].cell(at) if _DITTO.fullmatch(cell) else cell for at, cell in enumerate(row.cells)]
        filled.append(Row(row.line, cells))
    return filled


def is_clock(cell: str) -> bool:
    """Whether a time is written as [hours:]minutes:seconds."""
    return bool(_CLOCK.fullmatch(cell))


def is_time_code(cell: str) -> bool:
    """Whether a time is written as hours:minutes:seconds:frames."""
    return bool(_TIME_CODE.fullmatch(cell))


def seconds_in(cell: str, per_second: float = 1, frames_hz: float = np.nan) -> float:
    """The time in a cell, or NaN. `per_second` is the unit of a bare number, and `frames_hz` that of a time code.

    Example:
        >>> [seconds_in(cell, frames_hz=25) for cell in ("12,5", "1:02.5", "00:00:12:10", "-0:05", "500 ms")]
        [12.5, 62.5, 12.4, -5.0, 0.5]
    """
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("−", "-").replace("–", "-")
    if text.startswith("-"):
        return -seconds_in(text.lstrip("-"), per_second, frames_hz)
    clock = _CLOCK.fullmatch(text)
    if clock:
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + number(clock[3])
    code = _TIME_CODE.fullmatch(text)
    if code:
        whole_s = 3600 * int(code[1]) + 60 * int(code[2]) + int(code[3])
        if len(code[4]) == 3 and not frames_hz > 100:
            return whole_s + int(code[4]) / 1000
        if int(code[4]) and not int(code[4]) < frames_hz:
            return np.nan
        if frames_hz % 1 > 0 and ";" not in text:  # at 29.97 Hz a code runs slow, unless it drops frames
            return (whole_s * round(frames_hz) + int(code[4])) / frames_hz
        return whole_s + (int(code[4]) / frames_hz if int(code[4]) else 0)
    with_unit = re.fullmatch(r"(.*\d)\s*(m?)s(?:ec)?", text, re.I)
    if with_unit:
        text = with_unit[1]
        per_second = 1000 if with_unit[2] else 1
    if per_second == 1000 and re.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d{3})+", text):
        text = re.sub("[.,]", "", text)  # milliseconds are whole, so the mark groups thousands
    return number(text) / per_second
