"""What a rater marked on a video, from a table: ELAN's text exports, FOGtool's, BIDS events, or start and end."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.headings import NAMING, Kind, is_file_name, kind_of
from fogkit.laboratory.userfiles.layout import MISSING
from fogkit.laboratory.userfiles.names import unit_of
from fogkit.laboratory.userfiles.smalltable import Row, is_clock, is_time_code, seconds_in, without_dittos
from fogkit.laboratory.userfiles.timepairs import (
    are_milliseconds,
    check_other_times,
    find_pairs,
    is_range,
    require_frame_rate,
    role,
)
from fogkit.laboratory.userfiles.vocabulary import words, yes_or_no
from fogkit.wording import some

EVERY_ROW = ""
"""The tier of a table that has nothing but times."""
NO_TIMES = "(no times)"
"""In place of a tier, for a row whose cells for the times of a freeze are empty."""

_HEADING = "heading"
"""As a column: the last line of text above a row."""
_EMPTY = MISSING - {"?", "none"}
_ELAN_TIME = re.compile(r"(.+) - ((?:hh:mm:)?ss\.ms(?:ec)?|msec|(?:PAL|NTSC|SMPTE).*)")
_NO_TIER = r"participant|id|n[or]?|number|index|episode|sample|unnamed \d+|fps|frame ?rate|units?|"


class Mark(NamedTuple):
    """One annotation. A time that cannot be read is NaN."""

    start_s: float
    end_s: float
    tier: str
    value: str
    where: str
    """Its place in the file, for messages."""
    cells: dict[str, str] = {}  # noqa: RUF012 (the default is never changed)
    """The rest of its row, by the columns' names."""
    rater: str = ""


@dataclass
class Marks:
    """A file's annotations, and its tiers, of which some may be empty."""

    tiers: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    kinds: dict[str, Kind] = field(default_factory=dict)
    """The columns of a table that are yet to be accounted for."""
    from_elan: bool = True
    """If not, the tiers are the columns of a table, and each may only describe rows that are all freezes."""
    events: bool = False
    """Whether it lists events of any kind, as BIDS and BORIS do."""
    main_tier: str | None = None
    """The tier that says what happened, if the format has one. The others count only if the user asks."""
    times_are_freezes: bool = False
    """Whether the columns of times are named for freezes."""
    is_complete: bool = False
    """Whether it lists the freezes of a whole data set, so that a recording without a row has none."""
    origins_s: dict[str, float] = field(default_factory=dict)
    """For files that ELAN has linked, their own time at the annotations' zero."""
    notes: list[str] = field(default_factory=list)

    def of(self, tier: str) -> list[Mark]:
        return [mark for mark in self.marks if mark.tier == tier]


def table_marks(tables: list[list[Row]]) -> Marks:
    """The annotations in the one sheet that has them."""
    headed = [(rows, at) for rows in tables for at in _header_rows(rows)[:1]]
    if len(headed) > 1:
        raise FogkitError("Several sheets hold intervals. Save each in a file of its own.")
    if headed:
        rows, at = headed[0]
        below = [row for row in rows[at + 1 :] if not row.is_total and row.cells != rows[at].cells]
        header = _in_english(rows[at])
        if below and all(unit_of(cell) or cell.startswith(("hh:", "mm:", "mm.")) for cell in below[0].cells if cell):
            header = _with_units(header, below.pop(0))
        return _with_empty_files(_with_header(rows[:at], header, below), rows)
    rows = [row for row in max(tables, key=len) if row.cells[0] != "\\"]  # Audacity's row of frequencies
    if all(row.is_comment for row in rows):  # ELAN exports this for no annotations, but a failed export looks the same
        return Marks(notes=["Warning: the file of intervals is empty, which counts as no freeze."])
    return _with_empty_files(_without_header(rows), rows)


def _with_empty_files(found: Marks, rows: list[Row]) -> Marks:
    """ELAN's export of several files gives each a heading, also one that has no annotation."""
    filled = {mark.cells.get(_HEADING) for mark in found.marks}
    for row in rows:
        name = row.cells[0].lstrip("# ")
        if row.is_comment and name.endswith(".eaf") and name not in filled and found.kinds.get(_HEADING) is Kind.FILE:
            found.marks.append(Mark(np.nan, np.nan, NO_TIMES, "", f"Line {row.line}", {_HEADING: name}))
    return found


def _in_english(header: Row) -> Row:
    """ELAN names its times in the user's language, but always in this order, and with the same forms behind them."""
    forms = [_ELAN_TIME.fullmatch(cell) for cell in header.cells]
    names = list(dict.fromkeys(form[1] for form in forms if form))
    english = {"start": "Begin Time", "end": "End Time", "duration": "Duration"}
    roles = list(english) if len(names) == 3 else [role(name) or "" for name in names]
    translated = {name: english.get(each, name) for name, each in zip(names, roles, strict=True)}
    cells = [
        f"{translated[form[1]]} - {form[2]}" if form else cell for form, cell in zip(forms, header.cells, strict=True)
    ]
    return Row(header.line, cells)


def _with_units(header: Row, units: Row) -> Row:
    """A row of units joined to the names of the times above it."""
    names = [f"{name} {units.cell(at)}" if role(name) else name for at, name in enumerate(header.cells)]
    return Row(header.line, names)


def _is_time(cell: str) -> bool:
    return is_time_code(cell) or bool(np.isfinite(seconds_in(cell)))


def _header_rows(rows: list[Row]) -> list[int]:
    roles = [set(map(role, _in_english(row).cells)) for row in rows[:50]]
    return [at for at, found in enumerate(roles) if "start" in found and found & {"end", "duration"}]


def refuse_overflow(row: Row, header: Row) -> None:
    if row.overflows(header):
        raise FogkitError(
            f"Line {row.line} has more cells than the header has names. "
            "Check that commas do not both separate cells and mark decimals."
        )


def _under_headings(rows: list[Row], heading: str, may_be_plain: bool) -> tuple[list[Row], list[str]]:
    """The rows of data, and the heading of each: the last comment above it, or else the last row of one text."""
    in_first_column = {row.cells[0] for row in rows if any(row.cells[1:])}
    data = []
    headings = []
    for row in rows:
        text = row.cells[0]
        is_alone = not any(row.cells[1:]) and not _is_time(text) and text not in in_first_column
        if row.is_comment and sum(map(_is_time, row.cells)) < 2:
            heading = text.lstrip("# ").partition(" -- offset")[0]
        elif may_be_plain and is_alone and yes_or_no(text) is None and not is_range(text) and row is not rows[-1]:
            heading = text
        else:
            data.append(row)
            headings.append(heading)
    return without_dittos(data), headings


def _columns(
    names: dict[int, str], rows: list[Row], headings: list[str]
) -> tuple[list[dict[str, str]], dict[str, Kind]]:
    """Each row's cells by name, and the kind of each column. Headings that differ are one more column."""
    columns: dict[str, list[str]] = {}
    for at, name in names.items():
        unique = name if name and name not in columns else f"{name or 'column'} {at + 1}"
        columns[unique] = ["" if row.cell(at).lower() in _EMPTY else row.cell(at) for row in rows]
    if len(set(headings)) > 1 or any(heading.endswith(".eaf") for heading in headings):
        columns[_HEADING] = [heading or "(none)" for heading in headings]
    cells = [{name: column[at] for name, column in columns.items()} for at in range(len(rows))]
    return cells, {name: kind_of(name, column) for name, column in columns.items()}


def _with_header(above: list[Row], header: Row, rows: list[Row]) -> Marks:
    title = " ".join(cell for row in above for cell in row.cells)
    first_heading = above[-1].cells[0].lstrip("# ") if above else ""
    is_divided = len(set(_under_headings(rows, first_heading, may_be_plain=True)[1])) > 1
    rows, headings = _under_headings(rows, first_heading, is_divided and kind_of(header.cells[0], []) not in NAMING)
    for row in rows:
        refuse_overflow(row, header)
    names = {at: name for at, name in enumerate(header.cells) if not role(name)}
    cells, kinds = _columns(names, rows, headings)
    tier = _named(kinds, "tier(?: name| id)?")
    found = Marks(
        kinds=kinds,
        from_elan=bool(tier or _named(header.cells, "begin ?time (?:hh|ss|msec|pal|ntsc|smpte).*")),
        events=bool(_named(header.cells, "onset") and _named(header.cells, "duration")),
        is_complete=all(_named(header.cells, name) for name in ("id", "init", "completion")),
    )
    if found.is_complete:  # Kaggle's events. Their Type may be Walking, but each row is a freeze.
        found.kinds = {_named(kinds, "id"): Kind.FILE}
    if found.from_elan and not tier:  # a column with empty cells is a tier, whatever its name
        found.kinds |= {name: Kind.ASPECT for name in kinds if not all(row[name] for row in cells)}
    unfit = (*NAMING, Kind.RATER, Kind.COUNTER, Kind.DETAIL)
    others = [name for name in names.values() if found.kinds.get(name, Kind.FILE) not in unfit and name != tier]
    others = [name for name in dict.fromkeys(others) if not re.fullmatch(_NO_TIER, words(name))]
    rater = next((name for name, kind in found.kinds.items() if kind is Kind.RATER), "")

    pairs = find_pairs(header, rows, title, found.notes)
    if not found.from_elan:
        check_other_times(header, rows, pairs[0], found.notes)
    found.times_are_freezes = pairs[0].is_of_freezes
    untiered = []
    for at, row in enumerate(rows):
        mark = Mark(np.nan, np.nan, NO_TIMES, "", f"Line {row.line}", cells[at], cells[at].get(rater, ""))
        filled = [pair for pair in pairs if not (pair.are_blank[at] and pair.is_of_freezes)]
        untiered += [mark._replace(start_s=pair.starts_s[at], end_s=pair.ends_s[at], tier=EVERY_ROW) for pair in filled]
        found.marks += [] if filled else [mark]
    if tier:
        value = _named(others, "annotations?|value|label|text") or next(iter(others), "")
        _add_rows_as_tiers(found, untiered, tier, value)
    else:
        _add_columns_as_tiers(found, untiered, others)
    return found


def _add_rows_as_tiers(found: Marks, untiered: list[Mark], tier: str, value: str) -> None:
    """One column names each row's tier, and another holds its annotation."""
    for mark in untiered:
        if not mark.cells[tier]:
            raise FogkitError(f"{mark.where} names no tier. Fill that in.")
        found.marks.append(mark._replace(tier=mark.cells[tier], value=mark.cells.get(value, "")))
    found.tiers = list(dict.fromkeys(mark.cells[tier] for mark in untiered))
    found.kinds = {name: kind for name, kind in found.kinds.items() if name not in (tier, value)}
    for name in found.kinds:
        if words(name) == "participant":  # ELAN keeps one for each tier, and it may be the rater
            found.kinds[name] = found.kinds[name] if _share_a_tier(found.marks, name) else Kind.UNKNOWN


def _share_a_tier(marks: list[Mark], name: str) -> bool:
    """Whether a column has several values within one tier."""
    return len({(mark.tier, mark.cells[name]) for mark in marks}) > len({mark.tier for mark in marks})


def _add_columns_as_tiers(found: Marks, untiered: list[Mark], columns: list[str]) -> None:
    """Each column is a tier, with an annotation in each cell that is filled."""
    found.tiers = columns
    blank = 0
    for mark in untiered:
        filled = [name for name in columns if mark.cells[name]]
        if found.from_elan and len(columns) == 1:
            filled = columns  # an annotation needs no text
        blank += not filled
        found.marks.append(mark)
        found.marks += [mark._replace(tier=name, value=mark.cells[name]) for name in filled]
    if found.from_elan:
        found.kinds |= dict.fromkeys(columns, Kind.DETAIL)  # a tier has times of its own, and divides no other
    if blank and columns and found.from_elan:
        found.notes.append(
            f"Warning: {blank} annotation(s) have no text, so this export does not show their tier, and they were "
            "left out. Give the .eaf file instead."
        )


def _named(names: Iterable[str], pattern: str) -> str:
    """The first name of this form, or an empty text."""
    return next((name for name in names if re.fullmatch(pattern, words(name))), "")


def _without_header(rows: list[Row]) -> Marks:
    """ELAN's default export is: tier, participant, start, end and duration in one or more forms, annotation, file."""
    every_row = rows
    rows, headings = _under_headings(rows, "", may_be_plain=False)
    while rows and sum(map(_is_time, rows[0].cells)) < 2 and not re.search(r"\d[:.,]\d", "".join(rows[0].cells)):
        if len(rows) > 1 and 1 < len(rows[0].cells) == len(rows[1].cells) and all(rows[0].cells):
            raise _no_times(every_row)  # a header, whose names may mean anything
        rows = rows[1:]  # a title
        headings = headings[1:]
    width = max((len(row.cells) for row in rows), default=0)
    timed = [at for at in range(width) if 2 * sum(_is_time(row.cell(at)) for row in rows) > len(rows)]
    has_tiers = 0 not in timed and any(row.cell(0) and not is_file_name(row.cell(0)) for row in rows)
    times = _unnamed_times(rows, timed, is_elan=has_tiers and not any(row.cell(1) for row in rows))
    if times is None:
        raise _no_times(every_row)
    start, end, last = times
    value_at = last + 1
    if rows and all(is_file_name(row.cell(value_at)) for row in rows):
        value_at += 1
    others = [at for at in range(has_tiers, width) if not start <= at <= last and at != value_at]
    cells, kinds = _columns(dict.fromkeys(others, ""), rows, headings)
    found = Marks(kinds=kinds, from_elan=has_tiers)
    per_second = 1
    if has_tiers and end == start + 1 and are_milliseconds(rows, start, end, is_duration=False):
        per_second = 1000
        found.notes.append("The intervals' times have no unit; they were read as milliseconds, as ELAN writes them.")
    for row, own_cells in zip(rows, cells, strict=True):
        for at in (start, end):
            require_frame_rate(row.cell(at), np.nan)
        start_s = seconds_in(row.cell(start), per_second)
        end_s = seconds_in(row.cell(end), per_second)
        value = row.cell(value_at)
        mark = Mark(start_s, end_s, EVERY_ROW, "", f"Line {row.line}", own_cells)
        if has_tiers:
            found.marks.append(mark._replace(tier=row.cell(0), value=value))
        else:
            found.marks.append(mark)
            found.marks += [mark._replace(tier="label", value=value)] if value else []
    found.tiers = list(dict.fromkeys(mark.tier for mark in found.marks if mark.tier))
    if len(found.tiers) > 1 and all(re.fullmatch(r"[A-Za-z]{1,2}[ _-]?\d+", tier) for tier in found.tiers):
        found.notes.append(
            f"Warning: {some(found.tiers)} were taken for tiers. If they are patients, add a header that says so."
        )
    return found


def _unnamed_times(rows: list[Row], timed: list[int], is_elan: bool) -> tuple[int, int, int] | None:
    """The columns of the start and the end, and the last column that holds a time."""
    clocks = [at for at in timed if is_clock(rows[0].cell(at))]
    codes = [at for at in timed if is_time_code(rows[0].cell(at))]
    numbers = [at for at in timed if at not in clocks + codes]
    values = {at: np.array([seconds_in(row.cell(at)) for row in rows]) for at in timed}

    def same(first: np.ndarray, second: np.ndarray) -> bool:
        return bool((np.abs(first - second) < 0.003).mean() > 0.5)

    in_milliseconds = [at for at in numbers if at - 1 in timed and same(values[at], 1000 * values[at - 1])]
    numbers = [at for at in numbers if at not in in_milliseconds or at - 1 in in_milliseconds]
    columns = next((form for form in (clocks, numbers, codes) if len(form) >= 2), [])
    for start, end, duration in zip(columns, columns[1:], columns[2:], strict=False):
        if columns is not numbers or same(values[start] + values[duration], values[end]):
            return start, end, duration + (end - start - 1)
        if is_elan and len(columns) == 3 and duration == max(len(row.cells) for row in rows) - 1:
            return start, end, end  # the last cell is the annotation, even if it is a number
    labelled = len(columns) == 3 and np.isin(values[columns[2]], (0, 1)).all()
    if len(columns) == 2 or labelled:
        start, end = columns[:2]
        return start, end, end + (end - start - 1)
    return None


def _no_times(rows: list[Row]) -> FogkitError:
    ranges = [cell for row in rows for cell in row.cells if is_range(cell)]
    if ranges:
        return FogkitError(
            f"A start and an end stand in one cell, as in {ranges[0]!r}. Put them in two columns, start_s and end_s."
        )
    return FogkitError(
        "Found no start and end times. Give an ELAN file, an export of ELAN or BORIS, or a table with the columns "
        "start_s and end_s."
    )
