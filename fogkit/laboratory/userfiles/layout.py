"""Where the table lies in the text: separator, decimal mark, title lines, header and first row.

The separator may be a comma, a semicolon, a tab, a bar or spaces. Letter case, stray spaces, NUL padding, ``#``
comments, empty rows and trailing separators make no difference. Rows above the names may give sensors and quantities.
Units and rates may stand in the names or below them, and a unit may also follow each number, as in ``0.01 s``.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, islice, pairwise

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.names import RATE, quantity, unit_of
from fogkit.laboratory.userfiles.opening import MAX_COLUMNS
from fogkit.laboratory.userfiles.stamps import DATE, STAMP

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
_OTHER_MARK = {".": ",", ",": "."}
_WITH_UNIT = re.compile(rf"(?>[−']?{_PLAIN.pattern})\s*([^\d\s.,:/-].{{0,11}})")
_SPACED = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")


@lru_cache(2**14)  # the first rows are looked at several times
def number(cell: str, decimal: str | None = None) -> float:
    """The number in a cell, else NaN. The mark that is not `decimal` groups thousands wherever it can."""
    text = cell.strip().lstrip("'").replace("−", "-")
    if not _PLAIN.fullmatch(text):
        text = _SPACED.sub("", text)
    marks = "" if _PLAIN.fullmatch(text) else ".,"
    for mark in decimal or marks:
        if _GROUPED[mark].fullmatch(text):
            return float(text.replace(_OTHER_MARK[mark], "").replace(",", "."))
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
        return self._columns[column]

    @cached_property
    def _columns(self) -> list[list[str]]:
        return [[cell for cell in cells if cell.lower() not in MISSING] for cells in zip(*self.rows, strict=True)]

    def filled_columns(self) -> list[int]:
        """The columns that are not empty in the first rows."""
        return [column for column in range(len(self.names)) if self.cells(column)]

    def numbers(self, column: int) -> np.ndarray:
        """The first numbers of a column."""
        values = np.array([number(cell, self.decimal) for cell in self.cells(column)])
        return values[np.isfinite(values)]

    def holds(self, column: int, pattern: re.Pattern[str]) -> bool:
        """Whether most of the first cells of a column match."""
        cells = self.cells(column)[:9]
        return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)

    def with_names(self, names: tuple[str, ...]) -> "Layout":
        """The same with these names for its first columns, if it has no header."""
        return self if any(self.names) else replace(self, names=pad(list(names), len(self.names)))

    def show(self, *columns: int) -> str:
        """Columns as messages name them."""
        return ", ".join(repr(self.names[at][:60]) if self.names[at] else f"column {at + 1}" for at in columns)


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    elif separator == ",":
        line = line.removesuffix(";")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_layout(block: str) -> Layout:
    """The layout of the table that starts in this block of lines."""
    line_numbers, lines = _first_lines(block)
    separator = _find_separator(lines)
    rows = [split(line, separator) for line in lines]
    start, width = _find_data(rows)
    names, top = _find_header(rows[:start], rows[start:], width, separator)
    title = [line.replace("\0", " ") for line in lines[:top]]
    if names:  # a flawed first sample is no title line
        samples = (at for at in range(top + 1, start) if count_values(rows[at]) - _count_units(rows[at]) > 2)
        start = next(samples, start)
    elif _are_start_and_rate(rows[start : start + 3]):
        title.append(f"{START_AND_RATE}: {number(rows[start + 1][0])} Hz")
        start += 2
    width = max(width, len(names))
    if width > MAX_COLUMNS:
        raise _too_wide()

    data = [pad(row, width) for row in rows[start:]]
    first_cells = [next(filter(None, column), "") for column in zip(*data, strict=True)]
    suffixes = [_suffix(cell) for cell in first_cells]
    data = [[cell.removesuffix(unit).strip() for cell, unit in zip(row, suffixes, strict=True)] for row in data]
    middle_row = data[len(data) // 2]
    return Layout(
        separator,
        decimal=_find_decimal(data),
        title="\n".join(title),
        names=pad(names, width),
        suffixes=suffixes,
        first_line=line_numbers[start],
        rows=data,
        short_header=bool(names) and count_values(middle_row[len(names) :]) > 0,
    )


def _first_lines(block: str) -> tuple[list[int], list[str]]:
    """The numbers and the text of the first lines with content; and of later ones, if the signal begins late."""
    lines = block.lstrip("\ufeff").split("\n", 20 * HEAD_LINES)[:-1]
    filled = [at for at, line in enumerate(lines) if line.strip(' \t,;|"')]
    if not filled:
        raise FogkitError("The file is empty, or starts with thousands of empty lines.")
    chosen = filled[:HEAD_LINES]
    has_begun = any(_is_sample(lines[chosen[-1]], mark) for mark in SEPARATORS)
    if not has_begun and len(filled) > HEAD_LINES:
        chosen = filled[: HEAD_LINES // 2] + filled[-HEAD_LINES // 2 :]
    return [at + 1 for at in chosen], [lines[at] for at in chosen]


def _is_sample(line: str, separator: str) -> bool:
    return count_values(split(line, separator)) >= 3


def _find_separator(lines: list[str]) -> str:
    """The first mark that makes samples of over half as many lines as the best one does."""
    probes = lines[:: len(lines) // 30 + 1] + lines[-3:]
    if max(line.count(mark) for line in probes for mark in "\t;,|") > 2 * MAX_COLUMNS:
        raise _too_wide()
    votes = {mark: sum(_is_sample(line, mark) for line in probes) for mark in SEPARATORS}
    if not any(votes.values()):
        raise FogkitError("Found no rows with three numbers. The file must have one row a sample, with x, y and z.")
    return next(mark for mark in SEPARATORS if 2 * votes[mark] > max(votes.values()))


def refuse_stacked_tables(blocks: Iterator[str], layout: Layout) -> None:
    """Name the cause if a table could not be read because another one, with its own header, follows it."""
    cell = rf"[^{re.escape(layout.separator)}\n]*+"
    word = rf'[ "]*+[^\W\d]{cell}'
    mark = re.escape(layout.separator)
    three_words = re.compile(rf"^{cell}{mark}{word}{mark}{word}.*\n(?=((?:.*\n){{1,3}}))", re.M)
    line = 1
    for block in islice(blocks, 50):
        counted = 0
        for found in islice(three_words.finditer(block), 1000):
            line += block.count("\n", counted, found.start())
            counted = found.start()
            is_header = not count_values(split(found[0].rstrip("\n"), layout.separator))
            below = [split(text, layout.separator) for text in found[1].split("\n")]
            if line > layout.first_line and is_header and max(map(count_values, below)) >= 3:
                raise FogkitError(
                    f"The file holds several tables stacked one below the other; a second header is in line {line}. "
                    "Save the table with the acceleration, and its header, as a file of its own."
                ) from None
        line += block.count("\n", counted)


def _are_start_and_rate(rows: list[list[str]]) -> bool:
    """Whether the first row gives one start time for all columns and the second one rate, as Empatica's do."""
    if len(rows) < 3 or any(len({str(number(cell)) for cell in row if cell}) != 1 for row in rows[:2]):
        return False
    is_start = number(rows[0][0]) > 9e8 or bool(STAMP.fullmatch(rows[0][0]))
    return is_start and 0 < number(rows[1][0]) <= 10_000


def _too_wide() -> FogkitError:
    return FogkitError(f"The table is over the limit of {MAX_COLUMNS:,} columns. It must have one row a sample.")


def pad(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]


@lru_cache(2**14)
def _suffix(cell: str) -> str:
    found = _WITH_UNIT.fullmatch(cell)
    return found[1] if found and quantity(unit_of(found[1])) else ""


def _count_units(row: list[str]) -> int:
    return sum(bool(_suffix(cell)) for cell in row[:100])


@lru_cache(2**14)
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
    shapes = [(len(row), _count_words(row), _count_units(row)) if count_values(row) >= 3 else None for row in rows]
    usual = Counter(filter(None, shapes)).most_common(1)[0][0]
    width, words, units = usual

    def is_flawed_sample(row: list[str]) -> bool:
        values = count_values(row)
        if not values or len(row) < min(3, width):
            return False
        return _count_words(row) <= words + values // 2 and _count_units(row) <= units + 1

    start = shapes.index(usual)
    while start and is_flawed_sample(rows[start - 1]):
        start -= 1
    filled = list(filter(None, rows[start]))
    counts_the_columns = len(filled) in (width, width - 1) and filled == list(map(str, range(len(filled))))
    if counts_the_columns and start + 1 < len(rows):
        start += 1  # the header of a data frame without names
    return start, width


def _find_header(above: list[list[str]], data: list[list[str]], width: int, separator: str) -> tuple[list[str], int]:
    """The names, and the number of lines above them. Below them may be rows of units, rates and time steps."""
    units: list[str] = []
    rates: list[str] = []
    longest = 0
    used = sum(map(bool, data[len(data) // 2]))
    for top in reversed(range(len(above))[-4:]):
        row = _header_cells(above[top], separator)
        filled = list(filter(None, row))
        is_mostly_units = 2 * sum(bool(unit_of(cell)) for cell in filled) > len(filled)
        if sum(bool(RATE.fullmatch(cell)) for cell in filled) >= 2:
            rates = [cell if RATE.fullmatch(cell) else "" for cell in row]
        elif _count_units(row) >= 2:
            longest = len(row)  # Delsys names its columns of markers in the row of time steps
        elif len(filled) >= 2 and is_mostly_units and not units:
            units = row
        elif len(filled) >= max(3, used / 2) and count_values(row) < len(filled) / 2:
            break
    else:
        return [], len(above)
    if separator == " " and len(row) > width:
        return [f"column {at + 1}" for at in range(width)], top  # names with spaces cannot be told apart
    has_row_numbers = [cells[0] for cells in data[:3]] == ["1", "2", "3"]
    if has_row_numbers and len(row) == _filled(data[0]) - 1:
        row = ["", *row]  # R leaves the column of row numbers out of the header
    length = max(min(width, len(row)), _filled(row), longest)
    names = _with_groups(pad(row, length), above[:top])
    for below in (units, rates):
        names = list(map(_with_bracket, names, pad(below, length)))
    return names, top


def _header_cells(row: list[str], separator: str) -> list[str]:
    """A row without the mark of a comment. Between spaces, a unit in brackets belongs to the name before it."""
    cells = [row[0].lstrip("#%/ "), *row[1:]]
    if separator != " ":
        return cells
    joined: list[str] = []
    for cell in filter(None, cells):
        if joined and cell.startswith(("(", "[")) and not re.search(r" [(\[]", joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _with_bracket(name: str, cell: str) -> str:
    text = cell[1:-1] if cell.startswith(("(", "[")) else cell
    return f"{name} [{text}]" if text.strip("-") else name


def _with_groups(names: list[str], above: list[list[str]]) -> list[str]:
    """While names repeat, join on the row above, whose cells each span the empty ones behind them."""
    for row in reversed(above):
        named = [name.lower() for name in names if name]
        groups = ["" if "=" in cell else cell for cell in pad(row, len(names))]
        filled = [at for at, cell in enumerate(groups) if cell]
        for at, following in pairwise(filled):
            if groups[at].isdecimal() and following > at + 1:
                groups[at] = groups[following]  # a sensor's serial number, and further on its name
        if len(set(named)) == len(named) or len(filled) < 2 or count_values(groups):
            break
        if all(":" in groups[at] for at in filled):
            continue  # settings, not names
        spanning: Iterator[str] = accumulate(groups, lambda earlier, cell: cell or earlier)
        triples = zip(spanning, groups, names, strict=True)
        names = [f"{group} {name}".strip() if name else own for group, own, name in triples]
    return names


def _find_decimal(rows: list[list[str]]) -> str:
    """The decimal mark, from the cells in which it cannot be a thousands separator."""
    numbers = [cell for row in rows for cell in row[:100] if not np.isnan(number(cell))]
    marked = [cell for cell in numbers if "." in cell or "," in cell]
    if not marked:
        return ""
    sure = Counter(_last_mark(cell) for cell in marked if not _GROUPED[_OTHER_MARK[_last_mark(cell)]].fullmatch(cell))
    if sure:
        return sure.most_common(1)[0][0]
    mark = _last_mark(marked[0])
    for column in zip(*rows, strict=True):
        has_hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in column)
        if has_hundreds and any(re.search("[.,]", cell) for cell in column):
            return _OTHER_MARK[mark]  # 998 beside 1,002
    return mark


def _last_mark(cell: str) -> str:
    return max(".,", key=cell.rfind)
