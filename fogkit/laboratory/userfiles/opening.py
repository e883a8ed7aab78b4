"""Any supported file as blocks of whole lines of text, within the limits."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from fogkit.errors import FogkitError, unknown
from fogkit.laboratory.userfiles.otherformats import refuse_other_formats, zip_refusal
from fogkit.laboratory.userfiles.parquet import parquet_blocks
from fogkit.progress import progress

MAX_LINES = 200_000_000
MAX_BYTES = 64 * 10**9
MAX_LINE_CHARS = 100_000
MAX_COLUMNS = 2_000
MAX_PACKING = 200
"""Recordings shrink 3 to 30 times when compressed."""
FREE_BYTES = 50 * 10**6
"""Up to this size, a file may be packed as tightly as it likes."""
MAX_SHEET_BYTES = 10**9
MAX_SHEET_CELLS = 30_000_000
MAX_EMPTY_ROWS = 100_000
MAX_EMPTY_COLUMNS = 300
"""A cell beyond so many empty rows or columns is a stray."""
MAX_SHORT_BYTES = 20 * 10**6
"""For intervals and cohort files, which are read whole."""
BLOCK_CHARS = 2**21

Blocks = Generator[str, None, None]
"""Text in which every line ends in one line feed."""

_PADDING = re.compile(r'(?<!\0)\0++(?=[\n\t,;|"])')
_JSON_START = re.compile(r'\s*(?:\{\s*"|\[\s*(?:[\[{"]|-?[\d.]+\s*,))')
_FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]{0,200}(?<!/)>(?!</(?:\w+:)?c>)""")
_SAVE_AS = "Save it as CSV or xlsx."
_SPLIT = "Split it into shorter files."
_BINARY = "This is a binary file, not a table. Export it as CSV or xlsx."
_DAMAGED_GZIP = "The gzip file is cut short or damaged. Copy or compress it again."


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn whatever a bad file causes into a `FogkitError` that starts with the file's name."""
    try:
        yield
    except FogkitError as error:
        problem = str(error)
    except OSError as error:
        problem = f"Cannot read it: {error.strerror or error}."
    except (csv.Error, UnicodeError):
        problem = "This is not a table. Export it as CSV or xlsx."
    except MemoryError:
        problem = "There is not enough memory for it. Split it into shorter files."
    else:
        return
    raise FogkitError(f"{path.name or path}: {problem}")


def _first_bytes(path: Path) -> bytes:
    """The start of a file that may be read at all."""
    if path.is_dir():
        raise FogkitError("This is a folder. Name the files in it.")
    if not path.is_file():
        raise FogkitError("Not a regular file. Save the data first." if path.exists() else "No such file.")
    if path.stat().st_size > MAX_BYTES:
        raise FogkitError(f"The file is over the limit of {MAX_BYTES // 10**9} GB. {_SPLIT}")
    with path.open("rb") as file:
        first = file.read(4096)
    refuse_other_formats(first)
    return first


def is_workbook(path: Path) -> bool:
    return _first_bytes(path).startswith(b"PK\x03\x04")


def _is_packed(path: Path) -> bool:
    return _first_bytes(path).startswith(b"\x1f\x8b")


def read_text(path: Path) -> str:
    """The whole of a short text file, with line feeds as line ends."""
    try:
        with gzip.open(path) if _is_packed(path) else path.open("rb") as file:
            data = file.read(MAX_SHORT_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FogkitError(_DAMAGED_GZIP) from None
    if len(data) > MAX_SHORT_BYTES:
        raise FogkitError(f"It is over the limit of {MAX_SHORT_BYTES // 10**6} MB. Is it a recording?")
    text = data.decode(_encoding(data), "replace").rstrip("\x1a\0")
    if "\0" in text:
        raise FogkitError(_BINARY)
    _refuse_json(text)
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff"))


def read_sheets(path: Path) -> list[list[list[Any]]]:
    """The cells of each sheet of a workbook. A cell that is merged over several rows stands in each of them."""
    with _opened_workbook(path) as book:
        return [_unmerged(book.get_sheet_by_name(name)) for name in book.sheet_names]


def _unmerged(sheet: Any) -> list[list[Any]]:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1]:
            row[column : column + 1] = rows[top][column : column + 1]
    return rows


def open_source(path: Path, sheet: str | None) -> tuple[Blocks, str]:
    """The file's text, and its form in words if it is not text itself. The content decides, not the suffix."""
    if is_workbook(path):
        sheet, rows = _workbook(path, sheet)
        return _sheet_blocks(rows), f"sheet {sheet!r}"
    if sheet is not None:
        raise FogkitError("This is not a workbook. Leave out --sheet.")
    if _first_bytes(path).startswith(b"PAR1"):
        most_bytes = max(FREE_BYTES, MAX_PACKING * path.stat().st_size)
        return parquet_blocks(path, min(MAX_LINES, most_bytes // 24), MAX_COLUMNS), "Parquet"
    packed = _is_packed(path)
    for _ in _text_blocks(path, packed, probe=True):  # meet a limit before any time goes into parsing
        pass
    return _text_blocks(path, packed), ""


def _refuse_json(text: str) -> None:
    """A table may have a line of JSON as its title, so the text must also end as JSON does."""
    if _JSON_START.match(text) and re.search(r'[][{}]|":|^\s*[^\s,]+,?$', text.rstrip()[-2000:].rpartition("\n")[2]):
        raise FogkitError(
            "This is JSON, not a table. Export it as CSV, or convert it in Python: "
            "pandas.json_normalize(records).to_csv('table.csv', index=False)."
        )


def _refuse_other_text(first_block: str) -> None:
    start = first_block[:1000]
    if "\0" in start and re.search("[\1-\10\16-\31]", start):
        raise FogkitError(_BINARY)
    if "<ANNOTATION_DOCUMENT" in start:
        raise FogkitError("This is an ELAN file, which holds no signal. Give it to --intervals, beside the recording.")
    _refuse_json(first_block)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # numbers read the same in every code page; only names can differ
    return "utf-8-sig"


def _text_blocks(path: Path, packed: bool, probe: bool = False) -> Blocks:
    """The blocks of a text file. A probe stops as soon as the rest of the file looks set to stay within the limits."""
    size = path.stat().st_size
    lines = 0
    chars = 0
    try:
        with path.open("rb") as raw, progress("Reading", size) as bar:
            binary: Any = gzip.GzipFile(fileobj=raw) if packed else raw
            encoding = _encoding(binary.read(2**16))
            binary.seek(0)
            text = io.TextIOWrapper(binary, encoding, errors="replace")
            for block in iter(partial(text.read, BLOCK_CHARS), ""):
                rest_of_line = text.readline(MAX_LINE_CHARS)
                block += rest_of_line
                if not chars:
                    _refuse_other_text(block)
                if len(rest_of_line) == MAX_LINE_CHARS or _has_long_line(block):
                    raise FogkitError(f"A line is over the limit of {MAX_LINE_CHARS:,} characters. {_SAVE_AS}")
                lines += block.count("\n")
                chars += len(block)
                _check_limits(lines, chars, size)
                used = raw.tell() - 2**17 if packed else raw.tell()  # gzip reads that far ahead
                if probe and chars < 50 * used and lines * size < MAX_LINES * used:
                    return
                if not block.endswith("\n"):
                    block = block.rstrip("\x1a\0") + "\n"  # DOS end mark; padding after a power cut
                yield _PADDING.sub("", block) if "\0" in block else block
                bar.update(raw.tell() - bar.n)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FogkitError(_DAMAGED_GZIP) from None


def _check_limits(lines: int, chars: int, size: int) -> None:
    most_chars = min(MAX_BYTES, max(FREE_BYTES, MAX_PACKING * size))
    if lines > MAX_LINES:
        raise FogkitError(f"The file is over the limit of {MAX_LINES:,} lines. {_SPLIT}")
    if chars > most_chars:
        raise FogkitError(
            f"The file unpacks to over {most_chars // 10**6:,} MB, the limit for its size. "
            "If it is a recording, unpack it first."
        )


def _has_long_line(block: str) -> bool:
    start = 0
    while start + MAX_LINE_CHARS < len(block):
        line_end = block.rfind("\n", start, start + MAX_LINE_CHARS + 1)
        if line_end < 0:
            return True
        start = line_end + 1
    return False


@contextmanager
def _opened_workbook(path: Path) -> Iterator[Any]:
    from python_calamine import CalamineWorkbook

    try:
        _check_workbook(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        yield book
    except (FogkitError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is no Exception
        raise FogkitError(f"The workbook is damaged ({str(error)[:80]!r}). {_SAVE_AS}") from None


def _workbook(path: Path, sheet: str | None) -> tuple[str, list[list[Any]]]:
    """The named sheet, or the only one with a table of numbers."""
    with _opened_workbook(path) as book:
        names = book.sheet_names
        if sheet is not None:
            names = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
            if not names and sheet.isdecimal() and 0 < int(sheet) <= len(book.sheet_names):
                names = [book.sheet_names[int(sheet) - 1]]
            if not names:
                raise unknown("--sheet", sheet, book.sheet_names)
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        tables = [name for name in names if sheets[name].height >= 16 and sheets[name].width >= 3]
        if len(tables) > 1:
            tables = [name for name in tables if _has_numbers(sheets[name].to_python(nrows=200))] or tables
        if len(tables) > 1:
            raise FogkitError(f"Several sheets hold tables: {', '.join(map(repr, tables))}. Choose one with --sheet.")
        name = tables[0] if tables else max(names, key=lambda name: sheets[name].height)
        return name, sheets[name].to_python(skip_empty_area=False)


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(sum(isinstance(cell, int | float) for cell in row) >= 3 for row in rows) >= 15


def _check_workbook(path: Path) -> None:
    """Refuse what the parser, which holds each sheet as a full rectangle, could not fit in memory."""
    too_large = "The workbook is over the limit of {}. Save the recording's sheet as CSV."
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zip_refusal(archive.namelist())
        most = min(MAX_SHEET_BYTES, max(FREE_BYTES, MAX_PACKING * path.stat().st_size))
        if sum(member.file_size for member in archive.infolist()) > most:
            raise FogkitError(too_large.format(f"{most // 10**6:,} MB unpacked"))
        cells = 0
        for member in archive.infolist():
            with archive.open(member) as file:
                rows, columns = _extent(file)
            cells += rows * columns
            if columns > MAX_COLUMNS or cells > MAX_SHEET_CELLS:
                raise FogkitError(too_large.format(f"{MAX_COLUMNS:,} columns and {MAX_SHEET_CELLS:,} cells"))


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    """The last row and column that hold a value. Refuses a stray cell, which would make a small sheet huge."""
    rows: dict[bytes, bytes] = {}
    columns: dict[bytes, bytes] = {}
    tail = b""
    for block in iter(partial(xml.read, 2**22), b""):
        for letters, digits in _FILLED_CELL.findall(tail + block):
            rows[digits] = letters
            columns[letters] = digits
        tail = block[-256:]
    cell_in_row = {int(digits): letters + digits for digits, letters in rows.items()}
    cell_in_column = {_column_number(letters): letters + digits for letters, digits in columns.items()}
    _refuse_stray_cell(cell_in_row, MAX_EMPTY_ROWS)
    _refuse_stray_cell(cell_in_column, MAX_EMPTY_COLUMNS)
    return max(cell_in_row, default=0), max(cell_in_column, default=0)


def _refuse_stray_cell(cell_at: dict[int, bytes], most_empty: int) -> None:
    """`cell_at` names one filled cell for each row, or for each column, that has any."""
    for before, at in pairwise([0, *sorted(cell_at)]):
        if at - before > most_empty:
            raise FogkitError(
                f"Cell {cell_at[at].decode()} of one sheet lies far outside the table. Delete it, and save again."
            )


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    count = 0
    for letter in letters.upper():
        count = 26 * count + letter - ord("A") + 1
    return count


def _sheet_blocks(rows: list[list[Any]]) -> Blocks:
    """A sheet as tab-separated lines, so that one parser serves both and a line's number is its row's."""
    for start in range(0, len(rows), 20_000):
        yield "".join("\t".join(map(_cell_text, row)) + "\n" for row in rows[start : start + 20_000])


def _cell_text(cell: Any) -> str:
    return " ".join(cell.replace('"', "").split()) if isinstance(cell, str) else str(cell)
