"""A cohort file: a table that lists recordings, their patients and their labels.

People keep such tables by hand, so the reader allows for their habits:

- A path may have backslashes or another letter case. Of a full Windows path, the longest end that exists is taken.
- A patient's name is text, so 007 stays 007 if the spreadsheet has kept it.
- A ditto mark or a merged cell repeats the cell above, and ``# `` starts a comment.
- The sensor may be given in other words, such as ``left shank`` or ``lower back``.

A file may stand in several rows only for one patient's different sensors, or for different sheets. Intervals that no
row takes are listed, with a warning if they may be misspelt.
"""

import logging
import os
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from fogkit.data.recording import SENSORS, Recording
from fogkit.errors import FogkitError, option
from fogkit.laboratory.copies import refuse_copies
from fogkit.laboratory.userfiles.annotations import names_recordings, read_marks
from fogkit.laboratory.userfiles.headings import NAMING, Kind
from fogkit.laboratory.userfiles.layout import number
from fogkit.laboratory.userfiles.names import place_in_file_name
from fogkit.laboratory.userfiles.opening import naming
from fogkit.laboratory.userfiles.options import READER_OPTIONS, Options, Owner
from fogkit.laboratory.userfiles.owners import notes_on_unclaimed
from fogkit.laboratory.userfiles.reading import Reading, read_file
from fogkit.laboratory.userfiles.smalltable import Row, read_tables, seconds_in, without_dittos
from fogkit.laboratory.userfiles.vocabulary import NAMES_FREEZING, words, yes_or_no
from fogkit.wording import some

COLUMNS = ("file", "patient", *READER_OPTIONS)
_OTHER_NAMES = {
    "file": "files|file_?name|file_?path|path|recording",
    "patient": "patients|(?:patient|subject|participant)(?:_?id)?",
    "intervals": "intervals?(?:_file)?",
    "interval_offset": "(?:intervals?_?)?offset(?:_s|_sec|_seconds)?",
    "rate_hz": "(?:sampling_|sample_)?rate(?:_?hz)?",
    "units": "unit",
    "sensor": "placement",
}
_EMPTY = ("", "-", "na", "n/a")
_SELECTS = re.compile(
    r"\b(?:in[ck]lu|ex[ck]lu|use|usable|keep|skip|omit|drop|ignor|discard|remov|reject|select|valid|ok\b|good|bad"
    r"|quality|qc|analy|train|ein?schl|ausschl|verwend|gebruik|utilis)"
)
"""The names of columns that may be meant to leave rows out."""


@dataclass(frozen=True)
class CohortFile:
    """One row of a cohort file, read. The recordings have the patient as subject and the row's file as name."""

    patient: str
    path: Path
    intervals: Path | None
    reading: Reading


@dataclass
class _Entry:
    """One row before its files are read."""

    line: int
    patient: str
    name: str
    path: Path
    options: dict[str, Any]
    notes: list[str]
    owner: Owner


def read_cohort(path: str | os.PathLike[str], **defaults: Any) -> list[Recording]:
    """Read the recordings that a table lists, each with its patient as `subject`.

    The table is text or a workbook, with a row for each file. The columns `file` and `patient` are required; any
    argument of `read_recordings`, such as `intervals` or `sensor`, may be another. Paths are relative to the table.
    What was concluded goes to the "fogkit" logger at level INFO.

    Args:
        path: The table.
        defaults: Arguments of `read_recordings` for the cells that are empty.

    Raises:
        FogkitError: With every row that is wrong or cannot be read, or that repeats another's signal.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as name:
        ...     folder = Path(name)
        ...     _ = (folder / "walk.csv").write_text("x,y,z\\n" + "0,1,0\\n0,1.1,0\\n" * 500)
        ...     _ = (folder / "video.csv").write_text("start_s,end_s\\n4,9\\n")
        ...     _ = (folder / "cohort.csv").write_text("file,patient,intervals,rate_hz\\nwalk.csv,007,video.csv,50\\n")
        ...     (recording,) = read_cohort(folder / "cohort.csv")
        >>> recording.subject, recording.episodes_s.tolist()
        ('007', [[4.0, 9.0]])
    """
    files = read_cohort_files(path, need_labels=False, **defaults)
    for file in files:
        for line in (file.reading.summary, *file.reading.notes):
            logging.getLogger("fogkit").info("%s", line)
    recordings = [recording for file in files for recording in file.reading.recordings]
    refuse_copies(recordings)
    return recordings


def read_cohort_files(path: str | os.PathLike[str], *, need_labels: bool = True, **defaults: Any) -> list[CohortFile]:
    """As `read_cohort`, but it logs nothing and returns all it found. With `need_labels`, a row without is wrong."""
    table = Path(path)
    defaults = {name: value for name, value in defaults.items() if value is not None}
    for name in defaults:
        option("option of the reader", name, Options.__dataclass_fields__)
    replace(Options(intervals=table), **defaults)  # checks them: a wrong default is no fault of a row
    with naming(table):
        header, rows = _find_table(table)
        columns, unused = _find_columns(header)
        rows, notes = _data_rows(rows, columns, table.parent)
    problems: dict[int, list[str]] = defaultdict(list)
    files: dict[int, CohortFile] = {}
    entries: list[_Entry] = []
    checked = [_check_row(row, header, columns, table.parent, defaults, problems[row.line]) for row in rows]
    for entry in _with_rivals([entry for entry in checked if entry]):
        try:
            files[entry.line] = _read_entry(entry, need_labels)
            _check_repeats(entry, entries, files)
            entries.append(entry)
        except FogkitError as error:
            problems[entry.line].append(str(error))
    bad = [f"  Row {line}: {' '.join(found)}" for line, found in problems.items() if found]
    if bad:
        hint = ["A column of the table does what the flag of its name does."] if " --" in "".join(bad) else []
        raise FogkitError("\n".join([f"{table.name}: {len(bad)} of {len(rows)} row(s) cannot be used.", *bad, *hint]))
    _warn_of_leaks(files)
    for group in _by_intervals(entries):
        intervals = Path(group[0].options["intervals"])
        found = read_marks(intervals)
        cohort = [(entry.options["owner"], entry.options.get("interval_rows")) for entry in group]
        notes += notes_on_unclaimed(found, intervals, cohort)
        compared = [words(name) for name, kind in found.kinds.items() if kind in (*NAMING, Kind.TRIAL, Kind.UNKNOWN)]
        unused = [name for name in unused if words(name) not in compared or _SELECTS.search(words(name))]
    files[rows[0].line].reading.notes.extend(notes + _unused_columns(table, header, rows, unused))
    return list(files.values())


def _column_name(cell: str) -> str:
    name = words(cell).replace(" ", "_")
    by_letters = {column.replace("_", ""): column for column in COLUMNS}
    return by_letters.get(name.replace("_", ""), name)


def _standard_name(cell: str) -> str:
    name = _column_name(cell)
    return next((column for column, form in _OTHER_NAMES.items() if re.fullmatch(form, name)), name)


def _find_table(table: Path) -> tuple[Row, list[Row]]:
    """The header and the rows below it, from the one sheet that lists recordings."""
    sheets = read_tables(table)
    found_tables = []
    for rows in sheets:
        for at, header in enumerate(rows[:50]):
            if {"file", "patient"} <= set(map(_standard_name, header.cells)):
                found_tables.append((header, [row for row in rows[at + 1 :] if row.cells != header.cells]))
                break
    filled = [(header, rows) for header, rows in found_tables if rows]
    if len(filled) > 1:
        raise FogkitError(f"{len(filled)} sheets list recordings. Put all rows on one sheet, or save the one you mean.")
    if found_tables:
        return (filled or found_tables)[0]
    first = next((rows[0].cells for rows in sheets if rows), [])
    found = f"Its first row has {', '.join(repr(cell[:30]) for cell in first[:8])}" if first else "It is empty"
    raise FogkitError(f"A cohort file needs the columns 'file' and 'patient'. {found}.")


def _data_rows(rows: list[Row], columns: dict[str, int], folder: Path) -> tuple[list[Row], list[str]]:
    """The rows without comments, sums and units, and notes on those that could be either a comment or a patient."""
    shapes = {re.sub(r"\d+", "", row.cells[0]) for row in rows if not row.is_comment}
    data = []
    notes = []
    for row in rows:
        first = row.cells[0]
        if row.is_total or all(cell.strip("()[]").lower() in ("", "-", "s", "hz") for cell in row.cells):
            continue
        if not row.is_comment or (re.match(r"#(?:\d|[A-Z/0]+[!?]?$)", first) and any(row.cells[1:])):  # #3, #N/A
            data.append(row)
        elif _ignoring_case(folder, re.split(r"[\\/]", row.cell(columns["file"]))):
            if first.startswith("# ") or re.sub(r"\d+", "", first[1:]) in shapes:
                notes.append(f"Warning: row {row.line} ({first}) is left out as a comment. To read it, remove the #.")
            else:
                notes.append(f"Row {row.line} ({first}) is read. To make it a comment, put a space behind the #.")
                data.append(row)
    if not data:
        raise FogkitError("It lists no recordings. Add a row for each.")
    return without_dittos(data), notes


def _unused_columns(table: Path, header: Row, rows: list[Row], unused: list[str]) -> list[str]:
    """Notes on the other columns. One that says yes and no may be meant to leave rows out."""
    notes = [f"Columns of {table.name} that are not used: {', '.join(map(repr, unused))}."] if unused else []
    for name in unused:
        values = {row.cell(header.cells.index(name)) for row in rows}
        answers = {yes_or_no(value or "no") for value in values}
        if answers == {True, False} and _SELECTS.search(words(name)):
            notes.append(
                f"Warning: rows were read whatever {name!r} says ({some(values)}). To leave one out, delete it."
            )
    return notes


def _find_columns(header: Row) -> tuple[dict[str, int], list[str]]:
    """Where each known column stands, and the names of the others. One that looks misspelt is refused."""
    exact = set(map(_column_name, header.cells))
    columns: dict[str, int] = {}
    unused = []
    for at, cell in enumerate(header.cells):
        name = _column_name(cell) if _standard_name(cell) in exact else _standard_name(cell)
        if name in columns:
            raise FogkitError(f"Two columns give the {name}: {header.cells[columns[name]]!r} and {cell!r}. Keep one.")
        if name in COLUMNS:
            columns[name] = at
        elif cell:
            unused.append(cell)
    missing = [name for name in COLUMNS if name not in columns]
    for cell in unused:
        name = "interval_offset" if "offset" in cell.lower() else _column_name(cell)
        near = get_close_matches(name, missing, n=1, cutoff=0.85)
        if near:
            raise FogkitError(f"Unknown column {cell!r}. Did you mean {near[0]!r}? If not, give it another name.")
    return columns, unused


def _check_row(
    row: Row, header: Row, columns: dict[str, int], folder: Path, defaults: dict[str, Any], problems: list[str]
) -> _Entry | None:
    """Add what is wrong with a row to `problems`; return the row if its file can be tried."""
    if row.overflows(header):
        problems.append('It has more cells than the header. Put a cell with commas in quotes, as in "2,3,4".')
        return None
    cells = {name: row.cell(at) for name, at in columns.items()}
    patient = unicodedata.normalize("NFC", " ".join(cells.pop("patient").split()))
    options = dict(defaults)
    notes: list[str] = []
    for name, cell in cells.items():
        says_none = yes_or_no(cell) is False and (name == "intervals" or (name == "tier" and len(cell) > 1))
        if cell.lower() in _EMPTY or (says_none and not NAMES_FREEZING.search(words(cell))):
            continue
        try:
            options[name] = _value(name, cell, folder, notes)
        except FogkitError as error:
            problems.append(str(error))
    if cells["file"].lower() in _EMPTY:
        problems.append("It names no file.")
    readable = not problems
    if not re.search(r"\w", patient) or re.fullmatch(r"#(?:N/A|[A-Z/0]+[!?])", patient):  # a formula that failed
        problems.append("It names no patient.")
    if not readable:
        return None
    if "intervals" in options and cells.get("label", "").lower() in _EMPTY:
        options.pop("label", None)  # a default, meant for the other rows
    if "intervals" not in options:  # a tier or an offset that was filled down the whole column
        options.pop("tier", None)
        options.pop("interval_offset", None)
        options.pop("interval_rows", None)
    path = options.pop("file")
    name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.as_posix()
    name += f" [{options['sheet']}]" if "sheet" in options else ""
    further = [(words(cell), row.cell(at)) for at, cell in enumerate(header.cells) if at not in columns.values()]
    owner = Owner(Path(os.path.abspath(path)), patient, tuple(further))
    return _Entry(row.line, patient, name, path, {"gyro": "none"} | options, notes, owner)


def _by_intervals(entries: list[_Entry]) -> list[list[_Entry]]:
    """For each file of intervals, the rows that are given it."""
    sharing: dict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        if "intervals" in entry.options:
            sharing[os.path.realpath(entry.options["intervals"])].append(entry)
    return list(sharing.values())


def _with_rivals(entries: list[_Entry]) -> list[_Entry]:
    """The rows, each knowing the others that are given the same intervals."""
    cohort_cells = frozenset(cell for entry in entries for cell in entry.owner.cells)
    for group in _by_intervals(entries):
        for entry in group:
            others = tuple(other.owner for other in group if other is not entry)
            entry.options["owner"] = replace(entry.owner, others=others, cohort_cells=cohort_cells)
    return entries


def _value(name: str, cell: str, folder: Path, notes: list[str]) -> Any:
    """A cell as the reader's argument."""
    if name in ("file", "intervals"):
        return _find_file(cell, folder, notes)
    if name == "sensor":
        place = place_in_file_name(cell)
        return place if place in SENSORS else cell.lower()
    if name not in ("rate_hz", "interval_offset"):
        return cell
    value = seconds_in(cell) if name == "interval_offset" else number(cell.lower().removesuffix("hz"))
    if not np.isfinite(value):
        raise FogkitError(f"The {name} {cell!r} is not a number.")
    return value


def _find_file(cell: str, folder: Path, notes: list[str]) -> Path:
    """The file that a cell names, also if the table was made on Windows."""
    text = cell.strip('"“”').replace("\\", "/")
    path = folder / os.path.expanduser(text)
    if os.path.isfile(path):
        return path
    parts = [part for part in text.split("/") if part]
    from_windows = re.match("[A-Za-z]:/|//", text)
    for first in range(1, len(parts)) if from_windows else [0]:
        found = _ignoring_case(folder, parts[first:])
        if found:
            notes += [f"Took {found} for {cell}, which is a path of another computer."] if from_windows else []
            return found
    if os.path.isdir(path):
        raise FogkitError(f"{cell} is a folder. Give each file in it a row.")
    raise FogkitError(f"There is no file {cell}. Paths count from the table's folder.")


def _ignoring_case(folder: Path, parts: list[str]) -> Path | None:
    """Windows and macOS find a name in any letter case, and store accents in different ways."""

    def plain(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    path = folder
    for part in parts:
        if not os.path.exists(path / part):
            names = os.listdir(path) if os.path.isdir(path) and os.access(path, os.R_OK) else []
            alike = [name for name in names if plain(name) == plain(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        path = path / part
    return path if os.path.isfile(path) else None


def _read_entry(entry: _Entry, need_labels: bool) -> CohortFile:
    reading = read_file(entry.path, **entry.options)
    if reading.recordings[0].labels is None:
        advice = "Name a file of intervals, which has no rows if there was no freeze, or a label column."
        if need_labels:
            raise FogkitError(f"{entry.name} has no freeze labels. {advice}")
        entry.notes.append(f"Warning: it has no freeze labels. {advice}")
    reading = replace(
        reading,
        recordings=[replace(each, subject=entry.patient, name=entry.name) for each in reading.recordings],
        summary=entry.name + reading.summary.removeprefix(entry.path.name),
        notes=entry.notes + reading.notes,
    )
    intervals = entry.options.get("intervals")
    return CohortFile(entry.patient, entry.path, Path(intervals) if intervals else None, reading)


def _check_repeats(entry: _Entry, earlier: list[_Entry], files: dict[int, CohortFile]) -> None:
    """A file may stand in several rows only for one patient's different sensors."""
    own = files[entry.line].reading.recordings
    for other in earlier:
        if not other.path.samefile(entry.path) or other.options.get("sheet") != entry.options.get("sheet"):
            continue
        theirs = files[other.line].reading.recordings
        if other.patient != entry.patient:
            raise FogkitError(f"{entry.name} is also in row {other.line}, as patient {other.patient!r}. Keep one.")
        if np.array_equal(theirs[0].acc_g[:100_000], own[0].acc_g[:100_000]):
            raise FogkitError(f"{entry.name} is already in row {other.line}. Keep one.")
        if theirs[0].sensors == own[0].sensors:  # as with the left and the right ankle
            own[:] = [replace(each, name=f"{entry.name} [row {entry.line}]") for each in own]


def _warn_of_leaks(files: dict[int, CohortFile]) -> None:
    """Warn where one patient may stand under two names, or one recording may have another's labels."""
    first_with: dict[object, int] = {}
    for line, file in files.items():
        spelling = re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", file.patient.casefold())
        first = first_with.setdefault(spelling, line)
        if files[first].patient != file.patient:
            file.reading.notes.append(
                f"Warning: {file.patient!r} and {files[first].patient!r} (row {first}) count as two patients. "
                "If they are one, spell them alike."
            )
        if file.intervals and any(each.truth.any() for each in file.reading.recordings):
            _warn_of_shared_labels(file, line, files, first_with)


def _warn_of_shared_labels(
    file: CohortFile, line: int, files: dict[int, CohortFile], first_with: dict[object, int]
) -> None:
    """Warn where two recordings get the same freezes, unless they are one patient's different sensors."""
    assert file.intervals is not None
    recordings = file.reading.recordings
    first = first_with.setdefault(file.intervals, line)
    freezes_s = np.concatenate([each.episodes_s for each in recordings]).round(1)
    twin = first_with.setdefault((file.intervals, recordings[0].sensors, freezes_s.tobytes()), line)
    if files[first].patient != file.patient and not names_recordings(file.intervals):
        file.reading.notes.append(
            f"Warning: {file.intervals.name} is also the labels of another patient, in row {first}."
        )
    elif files[twin].path != file.path:
        file.reading.notes.append(
            f"Warning: it gets the same freezes from {file.intervals.name} as row {twin}. Unless the two were "
            "recorded at the same time, choose each one's rows in a column 'interval_rows'."
        )
