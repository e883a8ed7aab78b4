"""The chosen columns as arrays, parsed block by block."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fogkit.data.spool import Spool
from fogkit.data.userfiles.layout import MISSING, Layout, count_values, number, split
from fogkit.data.userfiles.stamps import STAMP, StampParser
from fogkit.errors import FogkitError

Coder = Callable[[str], float]
"""Gives the number that a cell stands for, or NaN if the cell is a mistake."""

SAMPLE, HOLLOW, BLANK = range(3)
"""Kinds of line: one with content, one with nothing but separators, one with nothing or a comment."""


@dataclass
class Table:
    """Row i is line ``first_line + i`` of the file. Empty cells are NaN."""

    values: dict[str, np.ndarray]
    kinds: np.ndarray
    stamps: StampParser | None


def read_table(
    blocks: Iterator[str], layout: Layout, wanted: dict[str, list[int]], coders: dict[str, Coder], notes: list[str]
) -> Table:
    """Read each group of columns into one array. The group "time" may hold stamps, and one with a coder any text."""
    wanted = {group: columns for group, columns in wanted.items() if columns}
    stamps = StampParser() if "time" in wanted and layout.holds(wanted["time"][-1], STAMP) else None
    as_text = (wanted["time"] if stamps else []) + [column for group in coders for column in wanted.get(group, [])]
    used = sorted({column for columns in wanted.values() for column in columns})
    spools, kinds, line = {group: Spool() for group in wanted}, Spool(), layout.first_line
    for block, last in _data_blocks(blocks, line):
        block = _trim_end(block, layout, line, notes) if last else block
        frame, block_kinds = _parse(block, layout, used, as_text, line)
        kinds.add(block_kinds)
        for group, columns in wanted.items():
            if group == "time" and stamps:
                parts = [_stamps(frame, columns, stamps, layout, line)]
            else:
                parts = [_numbers(frame[column], coders.get(group), layout, line) for column in columns]
            spools[group].add(np.stack(parts, axis=1, dtype="f4" if group in coders else float))
        line += len(frame)
    values = {group: spool.array() for group, spool in spools.items()}
    if stamps:
        stamps.finish(values["time"][:, 0], layout.first_line)
    return Table(values, kinds.array(), stamps)


def _data_blocks(blocks: Iterator[str], first_line: int) -> Iterator[tuple[str, bool]]:
    block = next(blocks).lstrip("\ufeff").split("\n", first_line - 1)[-1]
    for following in blocks:
        yield block, False
        block = following
    yield block, True


def _trim_end(block: str, layout: Layout, line: int, notes: list[str]) -> str:
    """Leave out closing remarks, and a last row that was cut short."""
    lines = block.split("\n")[:-1]
    usual = min((len(split(text, layout.separator)) for text in lines[-12:-1] if text.strip()), default=0)
    for at in range(len(lines) - 1, max(len(lines) - 10, -1), -1):
        cells = split(lines[at], layout.separator)
        if not any(cells):
            continue
        words = [cell for cell in cells if cell.lower() not in MISSING and np.isnan(number(cell))]
        remark = (
            cells[0][:1].isalpha() and cells[0] in words and all(not row[0][:1].isalpha() for row in layout.rows[:9])
        )
        if not (remark or (at == len(lines) - 1 and len(cells) < usual - (not layout.rows[0][-1]))):
            break
        notes.append(f"Left out line {line + at}, at the end, which is no complete sample.")
        lines[at] = ""
    return "\n".join([*lines, ""])


def _parse(
    block: str, layout: Layout, used: list[int], as_text: list[int], line: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """One row for each line of the block, and the kind of each."""
    separator, width = layout.separator, len(layout.names)
    if "\0" in block:
        at = line + block.count("\n", 0, block.index("\0"))
        raise FogkitError(f"Line {at} holds binary data. Remove it, or export the file again.")
    if separator == " " and ("\t" in block or "  " in block or " \n" in block or "\n " in block or block[0] == " "):
        block = "".join(" ".join(text.split()) + "\n" for text in block.split("\n")[:-1])
    data = (block.replace(";\n", "\n") if separator == "," and ";" in block else block).encode()
    chars = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(chars == 10)
    starts = np.r_[0, ends[:-1] + 1]
    counts = np.add.reduceat(chars == ord(separator), starts, dtype=np.int32)
    kinds = np.zeros(len(ends), np.uint8)
    if (odd := np.flatnonzero((counts >= width) | (chars[starts] == ord("#")))).size:
        lines = data.decode().split("\n")
        for at in odd.tolist():
            if lines[at].startswith("#") and count_values(split(lines[at], separator)[1:]) < 2:
                lines[at], kinds[at] = "", BLANK
            elif len(cells := split(lines[at], separator)) > width and any(cells[width:]):
                raise FogkitError(f"Line {line + at} has {len(cells)} cells where the table has {width}. Correct it.")
        data = "\n".join(lines).encode()
    try:
        frame = pd.read_csv(
            io.BytesIO(separator.join(map(str, range(width))).encode() + b"\n" + data),
            sep=separator,
            decimal=layout.decimal or ".",
            usecols=used,
            dtype={str(column): object for column in as_text},
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=separator != " ",
            low_memory=False,
        ).set_axis(used, axis=1)
    except (ValueError, OverflowError):
        frame = pd.DataFrame()
    if len(frame) != len(ends):
        at = next((at for at, text in enumerate(block.split("\n")) if text.count('"') % 2), 0)
        raise FogkitError(f"Line {line + at} has an open quotation mark or a line break in a cell. Correct it.")
    first = next(column for column in used[::-1] if column not in as_text)
    for at in np.flatnonzero(frame[first].isna()).tolist():
        if not chars[starts[at] : ends[at]].tobytes().strip(b' \t"' + separator.encode()):
            kinds[at] = HOLLOW if counts[at] else BLANK
    return frame, kinds


def _numbers(cells: pd.Series, convert: Coder | None, layout: Layout, line: int) -> np.ndarray:
    """A column as numbers. Only a column that pandas could not read as such is looked at cell by cell."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(float)
        bad = np.isinf(values)
    else:
        codes, distinct = pd.factorize(cells)
        texts = [str(cell).strip().removesuffix(layout.suffixes[cells.name]) for cell in distinct] + [""]
        empty = np.array([text.strip().lower() in MISSING for text in texts])
        values = np.array([convert(text) if convert else number(text, layout.decimal) for text in texts])
        values[empty] = np.nan
        values, bad = values[codes], (~np.isfinite(values) & ~empty)[codes]
    if bad.any():
        remedy = "0/1 or true/false. Correct it, or give --freeze-value" if convert else "a number. Correct or empty it"
        raise _bad_cell(cells, int(bad.argmax()), remedy, layout, line)
    return values


def _stamps(frame: pd.DataFrame, columns: list[int], stamps: StampParser, layout: Layout, line: int) -> np.ndarray:
    cells = frame[columns[-1]]
    if len(columns) == 2:
        cells = (frame[columns[0]].str.strip() + " " + cells).rename(columns[1])
    seconds = stamps.parse(cells.to_numpy(object))
    texts = cells.to_numpy(object)
    for at in np.flatnonzero(np.isnan(seconds)):
        if str(texts[at]).strip().lower() not in MISSING:
            seconds[at] = stamps.parse(np.array([f"{texts[at]} 00:00:00"], object))[0]  # midnight as a bare date
            if np.isnan(seconds[at]):
                raise _bad_cell(cells, int(at), "a time. Correct or empty it", layout, line)
    return seconds


def _bad_cell(cells: pd.Series, row: int, remedy: str, layout: Layout, line: int) -> FogkitError:
    return FogkitError(
        f"Line {line + row}: {str(cells.iloc[row])[:40]!r} in {layout.show(cells.name)} is not {remedy}."
    )
