"""Where the table lies in the text: separator, decimal mark, title lines, header and first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from fogkit.data.userfiles.names import RATE, quantity, unit_of
from fogkit.data.userfiles.source import MAX_COLUMNS
from fogkit.data.userfiles.stamps import DATE, STAMP
from fogkit.errors import FogkitError

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "--", "?"})
HEAD_LINES = 600
START_AND_RATE = "Rows of start time and sampling rate"
"""The title line that stands for those two rows."""

_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?", re.A)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?", re.A),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?", re.A),
}
_WITH_UNIT = re.compile(rf"(?>[−']?{_PLAIN.pattern})\s*([^\d\s.,:/-].{{0,11}})")
_SPACED = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")


@lru_cache(2**14)  # the first rows are looked at several times
def number(cell: str, decimal: str | None = None) -> float:
    """The number in a cell, else NaN. The mark that is not `decimal` groups thousands wherever it can."""
    text = cell.strip().lstrip("'").replace("−", "-")
    if not _PLAIN.fullmatch(text):
        text = _SPACED.sub("", text)
    for mark in decimal or ("" if _PLAIN.fullmatch(text) else ".,"):
        if _GROUPED[mark].fullmatch(text):
            return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else np.nan


@dataclass(frozen=True)
class Layout:
    """The shape of a table, and its first rows."""

    separator: str
    decimal: str
    title: str
    names: list[str]
    """One for each column, with unit and rate in brackets if they have rows of their own; empty without a header."""
    suffixes: list[str]
    """The unit behind each column's numbers, as in ``0.01 s``, if any. `rows` has it taken off."""
    first_line: int
    rows: list[list[str]]
    short_header: bool
    """Whether numbers run on past the header's end, so that the names may not line up."""

    def cells(self, column: int) -> list[str]:
        """The first cells of a column, without the empty ones."""
        return [row[column] for row in self.rows if row[column].lower() not in MISSING]

    def numbers(self, column: int) -> np.ndarray:
        """The first numbers of a column."""
        values = np.array([number(cell, self.decimal) for cell in self.cells(column)])
        return values[np.isfinite(values)]

    def holds(self, column: int, pattern: re.Pattern[str]) -> bool:
        """Whether most of the first cells of a column match."""
        cells = self.cells(column)[:9]
        return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)

    def show(self, *columns: int) -> str:
        """Columns as messages name them."""
        return ", ".join(repr(self.names[at][:60]) if self.names[at] else f"column {at + 1}" for at in columns)


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    line = line.replace("\t", " ").strip() if separator == " " else line.removesuffix(";" * (separator == ","))
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_layout(block: str) -> Layout:
    """The layout of the table that starts in this block of lines."""
    lines = block.lstrip("\ufeff").split("\n", 20 * HEAD_LINES)[:-1]
    numbered = [(at, line) for at, line in enumerate(lines, 1) if line.strip(' \t,;|"')]
    if not numbered:
        raise FogkitError("The file is empty, or starts with thousands of empty lines.")
    late = not any(count_values(split(numbered[:HEAD_LINES][-1][1], mark)) >= 3 for mark in SEPARATORS)
    ends = late and len(numbered) > HEAD_LINES  # the signal may begin after a run of empty cells
    numbered = numbered[: HEAD_LINES // 2] + numbered[-HEAD_LINES // 2 :] if ends else numbered[:HEAD_LINES]
    probes = [line for _, line in numbered[:: len(numbered) // 30 + 1] + numbered[-3:]]
    if max(line.count(mark) for line in probes for mark in "\t;,|") > 2 * MAX_COLUMNS:
        raise _too_wide()
    votes = {mark: sum(count_values(split(line, mark)) >= 3 for line in probes) for mark in SEPARATORS}
    if not any(votes.values()):
        raise FogkitError("Found no rows with three numbers. The file must have one row a sample, with x, y and z.")
    separator = next(mark for mark in SEPARATORS if 2 * votes[mark] > max(votes.values()))
    rows = [split(line, separator) for _, line in numbered]
    start, width = _find_data(rows)
    names, top = _find_header(rows[:start], rows[start:], width, separator)
    title = [line.replace("\0", " ") for _, line in numbered[:top]]
    if names:  # a flawed first sample is no title line
        start = next((at for at in range(top + 1, start) if count_values(rows[at]) - _count_units(rows[at]) > 2), start)
    elif _are_start_and_rate(rows[start : start + 3]):
        title.append(f"{START_AND_RATE}: {number(rows[start + 1][0])} Hz")
        start += 2
    if (width := max(width, len(names))) > MAX_COLUMNS:
        raise _too_wide()
    data = [_pad(row, width) for row in rows[start:]]
    suffixes = [_suffix(next(filter(None, cells), "")) for cells in zip(*data, strict=True)]
    data = [[cell.removesuffix(unit).strip() for cell, unit in zip(row, suffixes, strict=True)] for row in data]
    short = bool(names) and count_values(data[len(data) // 2][len(names) :]) > 0
    decimal, first_line = _find_decimal(data), numbered[start][0]
    return Layout(separator, decimal, "\n".join(title), _pad(names, width), suffixes, first_line, data, short)


def _are_start_and_rate(rows: list[list[str]]) -> bool:
    """Whether the first row gives one start time for all columns and the second one rate, as Empatica's do."""
    if len(rows) < 3 or any(len({str(number(cell)) for cell in row if cell}) != 1 for row in rows[:2]):
        return False
    return (number(rows[0][0]) > 9e8 or bool(STAMP.fullmatch(rows[0][0]))) and 0 < number(rows[1][0]) <= 10_000


def _too_wide() -> FogkitError:
    return FogkitError(f"The table is over the limit of {MAX_COLUMNS:,} columns. It must have one row a sample.")


def _pad(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]


def _suffix(cell: str) -> str:
    found = _WITH_UNIT.fullmatch(cell)
    return found[1] if found and quantity(unit_of(found[1])) else ""


def _count_units(row: list[str]) -> int:
    return sum(bool(_suffix(cell)) for cell in row[:100])


def _is_value(cell: str) -> bool:
    return not np.isnan(number(cell)) or bool(STAMP.fullmatch(cell) or DATE.fullmatch(cell) or _suffix(cell))


def count_values(row: list[str]) -> int:
    return sum(map(_is_value, row[:100]))


def _count_words(row: list[str]) -> int:
    return sum(cell.lower() not in MISSING for cell in row[:100]) - count_values(row)


def _filled(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _find_data(rows: list[list[str]]) -> tuple[int, int]:
    """The first row of samples and the width: go down to a typical row, then up over those with flaws."""
    kinds = [(len(row), _count_words(row), _count_units(row)) if count_values(row) >= 3 else None for row in rows]
    width, words, units = usual = Counter(filter(None, kinds)).most_common(1)[0][0]
    start = kinds.index(usual)
    while start and (values := count_values(above := rows[start - 1])):
        if _count_words(above) > words + values // 2 or len(above) < min(3, width) or _count_units(above) > units + 1:
            break
        start -= 1
    if start + 1 < len(rows) and [cell for cell in rows[start] if cell] in (
        [str(at) for at in range(width - index)] for index in (0, 1)
    ):
        start += 1  # the header of a data frame without names
    return start, width


def _find_header(above: list[list[str]], data: list[list[str]], width: int, separator: str) -> tuple[list[str], int]:
    """The names, and the number of lines above them. Below them may be rows of units, rates and time steps."""
    units: list[str] = []
    rates: list[str] = []
    longest = 0
    used = sum(map(bool, data[len(data) // 2]))
    for top in range(len(above) - 1, max(len(above) - 5, -1), -1):
        row = [above[top][0].lstrip("#%/ "), *above[top][1:]]
        if separator == " ":
            row = re.findall(r"[^\0]+(?:\0[(\[][^\0]*)?", "\0".join(row))  # a unit belongs to the name before it
            row = [cell.replace("\0", " ") for cell in row]
        filled = [cell for cell in row if cell]
        if sum(bool(RATE.fullmatch(cell)) for cell in filled) >= 2:
            rates = [cell if RATE.fullmatch(cell) else "" for cell in row]
        elif _count_units(row) >= 2:
            longest = len(row)  # Delsys names its columns of markers in the row of time steps
        elif len(filled) >= 2 and 2 * sum(bool(unit_of(cell)) for cell in filled) > len(filled) and not units:
            units = row
        elif len(filled) >= max(3, used / 2) and count_values(row) < len(filled) / 2:
            break
    else:
        return [], len(above)
    if separator == " " and len(row) > width:
        return [f"column {at + 1}" for at in range(width)], top  # names with spaces cannot be told apart
    row_numbers = [cells[0] for cells in data[:3]] == ["1", "2", "3"]
    if row_numbers and len(row) == _filled(data[0]) - 1:
        row = ["", *row]  # R leaves the column of row numbers out of the header
    names = _with_groups(_pad(row, max(min(width, len(row)), _filled(row), longest)), above[:top])
    for below in (units, rates):
        cells = [cell[1:-1] if cell.startswith(("(", "[")) else cell for cell in _pad(below, len(names))]
        names = [f"{name} [{cell}]" if cell.strip("-") else name for name, cell in zip(names, cells, strict=True)]
    return names, top


def _with_groups(names: list[str], above: list[list[str]]) -> list[str]:
    """While names repeat, join on the row above, whose cells each span the empty ones behind them."""
    for row in reversed(above):
        named = [name.lower() for name in names if name]
        groups = ["" if "=" in cell else cell for cell in _pad(row, len(names))]
        filled = [at for at, cell in enumerate(groups) if cell]
        for at, following in pairwise(filled):
            if groups[at].isdecimal() and following > at + 1:
                groups[at] = groups[following]  # a sensor's serial number, and further on its name
        if len(set(named)) == len(named) or len(filled) < 2 or count_values(groups):
            break
        if not all(":" in groups[at] for at in filled):  # a setting, not a name
            spans: Iterator[str] = accumulate(groups, lambda earlier, cell: cell or earlier)
            names = [f"{span} {n}".strip() if n else own for span, own, n in zip(spans, groups, names, strict=True)]
    return names


def _find_decimal(rows: list[list[str]]) -> str:
    """The decimal mark, from the cells in which it cannot be a thousands separator."""
    cells = [cell for row in rows for cell in row[:100] if not np.isnan(number(cell))]
    marked = [(max(".,", key=cell.rfind), cell) for cell in cells if "." in cell or "," in cell]
    sure = Counter(mark for mark, cell in marked if not _GROUPED["." if mark == "," else ","].fullmatch(cell))
    if sure:
        return sure.most_common(1)[0][0]
    if not marked:
        return ""
    for column in zip(*rows, strict=True):
        if any(re.fullmatch(r"-?\d{3}", cell) for cell in column) and any(re.search("[.,]", cell) for cell in column):
            return "." if marked[0][0] == "," else ","  # 998 beside 1,002
    return marked[0][0]
