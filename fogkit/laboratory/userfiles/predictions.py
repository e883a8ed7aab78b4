"""A table of another program's scores or decisions, from a file."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.layout import MISSING, number
from fogkit.laboratory.userfiles.opening import naming, open_source
from fogkit.laboratory.userfiles.smalltable import find_separator, text_rows
from fogkit.laboratory.userfiles.vocabulary import flag_in, words

COLUMNS = ("recording", "time_s", "score", "frozen", "label")
MOST_CHARS = 10**9

_HEAD_LINES = 50
_ROWS_AT_A_TIME = 100_000


def _column_name(cell: str) -> str:
    return words(cell).replace(" ", "_")


def _text_of(path: Path) -> str:
    blocks, _ = open_source(path, None)
    text = io.StringIO()
    for block in blocks:
        text.write(block)
        if text.tell() > MOST_CHARS:
            raise FogkitError("The table is over the limit of 1 GB. Give fewer windows a second, or fewer columns.")
    return text.getvalue().lstrip("\ufeff")


def _header(first_lines: list[str]) -> tuple[int, list[str]]:
    """The number of the line with the columns' names, and those names. A title may stand above it."""
    rows = text_rows("\n".join(first_lines))
    for row in rows:
        names = [_column_name(cell) for cell in row.cells]
        if {"recording", "time_s"} <= set(names):
            return row.line, names
    if not rows:
        raise FogkitError("The file is empty.")
    found = ", ".join(repr(cell[:30]) for cell in rows[0].cells[:10])
    raise FogkitError(
        f"Its first row has {found}. It needs a row of names with recording, time_s (the end of each window, in "
        "seconds), and score or frozen. Rename the columns."
    )


def _cells(text: str, header_line: int, width: int, separator: str | None) -> Iterator[pd.DataFrame]:
    """The text of each cell below the header, a part at a time to bound the memory. The index is the line's number."""
    try:
        parts = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator or r"\s+",
            header=None,
            names=range(width + 1),  # a row may end in a separator
            dtype=object,
            keep_default_na=False,
            skiprows=header_line - 1,
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=_ROWS_AT_A_TIME,
        )
        for cells in parts:
            cells.index += header_line
            overflowing = cells.index[cells.pop(width) != ""]
            if len(overflowing):
                raise FogkitError(f"Line {overflowing[0]} has more cells than the header. Give every column a name.")
            is_filled = (cells.to_numpy() != "").any(axis=1)
            yield cells[is_filled & (cells.index > header_line)]
    except pd.errors.ParserError as error:
        line = re.search(r"line (\d+)", str(error))
        place = f"Line {line[1]}" if line else "A line"
        raise FogkitError(f"{place} has more cells than the header, or an open quotation mark. Correct it.") from None


def _numbers(cells: pd.Series, name: str) -> pd.Series:
    """A column as numbers, with NaN for an empty cell. Only what pandas cannot read is looked at cell by cell."""
    with suppress(ValueError):
        return cells.astype(float)
    values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)
    is_yes_or_no = name in ("frozen", "label")
    others = {}
    for cell in cells[values.isna()].unique():
        others[cell] = flag_in(cell) if is_yes_or_no else number(cell)
        if np.isnan(others[cell]) and cell.strip().lower() not in MISSING:
            wanted = "1 for a freeze and 0 for none" if is_yes_or_no else "a number"
            raise FogkitError(f"Line {(cells == cell).idxmax()} has {cell[:40]!r} as its {name}. Give {wanted}.")
    return values.fillna(cells.map(others).astype(float))


def _known_columns(cells: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame({"recording": cells[names.index("recording")].str.strip()})
    for name in COLUMNS[1:]:
        if name in names:
            table[name] = _numbers(cells[names.index(name)], name)
    return table


def read_predictions(file: str | os.PathLike[str]) -> pd.DataFrame:
    """The columns `recording`, `time_s`, `score`, `frozen` and `label` of a table, as far as it has them.

    The file may be CSV or other delimited text, gzipped or not, a workbook or Parquet. Other columns are ignored.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "mine.csv").write_text("Recording;Time (s);Frozen\\nS02R01;2,5;true\\n")
        ...     read_predictions(Path(folder, "mine.csv")).values.tolist()
        [['S02R01', 2.5, 1.0]]
    """
    path = Path(file).expanduser()
    with naming(path):
        text = _text_of(path)
        first_lines = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
        header_line, names = _header(first_lines)
        repeated = [name for name in COLUMNS if names.count(name) > 1]
        if repeated:
            raise FogkitError(f"It has two columns named {repeated[0]}. Keep one.")
        separator = find_separator("\n".join(first_lines[header_line - 1 :]))
        parts = [_known_columns(cells, names) for cells in _cells(text, header_line, len(names), separator)]
    return pd.concat(parts).rename_axis("line")
