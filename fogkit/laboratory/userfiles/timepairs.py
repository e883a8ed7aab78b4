"""The start and end times in a table of intervals: which columns hold them, and in what unit.

A name may give the unit: ms, us, min, h or days. Under ``mm.ss``, 1.30 is 90 s. Under ``mm:ss``, a spreadsheet may have
turned every 0:12 into 00:12:00, which is undone. A frame rate may stand in the name, in a column ``fps`` or in a title.
"""

import re
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.headings import Kind, kind_of
from fogkit.laboratory.userfiles.layout import MISSING, number
from fogkit.laboratory.userfiles.names import fold
from fogkit.laboratory.userfiles.smalltable import Row, is_clock, is_time_code, seconds_in
from fogkit.laboratory.userfiles.vocabulary import NAMES_FREEZING, words

_ROLES = {
    "start": r"begin(?:ning|n)?|start|onset|from|init|anfang|von|debut|depart|inicio|inizio",
    "end": r"ende?|stop|offset|to|until|finish|completion|bis|fin[e]?|fim|einde?",
    "duration": r"duration|dur|length|dauer|duree|duracion|durata|duur",
}
_PER_SECOND = {
    r"ss?|se[ck]s?|seconds?|sekunden": 1,
    r"ms|msecs?|millis[a-z]*": 1000,
    r"cs|centis[a-z]*": 100,
    r"[uμ]s|usecs?|micros[a-z]*": 1e6,
    r"min[a-z]*|m": 1 / 60,
    r"h|hrs?|hours?": 1 / 3600,
    r"days?": 1 / 86_400,
}
_COUNTS = r"frames?|samples?|index|idx"
_FORM = re.compile(
    rf"\b(?:{'|'.join(_PER_SECOND)}|{_COUNTS}|[a-z]*sec[a-z]*|h+|m+|s+|ff|(?:\d+ )+(?:fps|hz)|fps|pal|ntsc|smpte|drop"
    r"|time|zeit|temps|code|timecode|in|of|at|de|t)\b"
)
_OF_WHAT = re.compile(r"\b(?:fog|freez[a-z]*|episode|event|video|\d+)\b")
_RATE = re.compile(r"(\d+(?:[.,]\d+)?)[ _]?(?:fps|hz|frames?(?:/| per )s)|(?:fps|frame ?rate)\W{1,3}(\d+(?:\.\d+)?)")
_FIELD = r"h+|min[a-z]*|m?sec[a-z]*|ms|m+|s+|f+"
_FIELDS = re.compile(rf"(?<![a-z])(?:{_FIELD})(?:[:.,;](?:{_FIELD}))+(?![a-z])")
_UNIT_IN_TITLE = re.compile(r"\b(?:times?|units?)(?: are)?(?: in |: ?| ?[(\[])([^\s\d)\]]+)", re.I)
_SCALE = re.compile(r"[(\[] ?(1/)?(?=[0.]*[1-9])(\d+(?:\.\d+)?) ?[a-z]+ ?[)\]]")
_RANGE = re.compile(r"\d[\d:.,]*s? ?(?:-+>?|–|to) ?\d[\d:.,]* ?s?")


@dataclass
class Pair:
    """The times of one start column and its end column, and whether their names say that they are freezes."""

    starts_s: np.ndarray
    ends_s: np.ndarray
    are_blank: np.ndarray
    name: str

    @property
    def is_of_freezes(self) -> bool:
        return bool(NAMES_FREEZING.search(words(self.name)))


def role(name: str) -> str | None:
    """Whether a column is named as a start, an end or a duration."""
    rest = _OF_WHAT.sub("", _FORM.sub("", words(name))).strip()
    return next((each for each, form in _ROLES.items() if re.fullmatch(rf"t?(?:{form})(?:time|zeit)?", rest)), None)


def is_range(cell: str) -> bool:
    """Whether a cell holds a start and an end, such as 0:12-0:18."""
    return bool(_RANGE.fullmatch(cell))


def find_pairs(header: Row, rows: list[Row], title: str, notes: list[str]) -> list[Pair]:
    """The one pair of times, or the pairs that are named for freezes. Any other second pair is refused."""
    roles = {at: role(name) for at, name in enumerate(header.cells) if role(name)}
    topics: dict[str, list[int]] = {}
    for at in roles:
        topics.setdefault(_topic(header.cells[at]), []).append(at)
    started = [columns for columns in topics.values() if any(roles[at] == "start" for at in columns)]
    if len(started) == 1:
        started = [list(roles)]
    read = [_pair(header, rows, columns, title, notes) for columns in started]
    found = [pair for pair in read if pair is not None]
    if not found:
        raise FogkitError(
            "The intervals count frames or samples. Give them in seconds, as start_s and end_s, or add the rate to "
            "both names, as in 'start frame (25 fps)'."
        )
    pairs = [pair for pair in found if pair.is_of_freezes] or found
    for columns, pair in zip(started, read, strict=True):
        name = header.cells[columns[0]]
        if pair is None and not pairs[0].is_of_freezes and NAMES_FREEZING.search(words(name)):
            raise _second_pair(pairs[0].name, name)
        if pair is None:
            notes.append(f"The column {name!r} is not used.")
    for first, second in combinations(pairs, 2):
        overlap = (first.starts_s < second.ends_s) & (second.starts_s < first.ends_s)
        are_same = _agree(first.starts_s, second.starts_s) and _agree(first.ends_s, second.ends_s)
        if not are_same and (overlap.any() or not first.is_of_freezes):
            raise _second_pair(first.name, second.name)
    return pairs


def _topic(name: str) -> str:
    """What a time is of: ``fog 2`` for ``FOG2 start (s)``."""
    return " ".join(_OF_WHAT.findall(_FORM.sub("", words(name))))


def _second_pair(*names: str) -> FogkitError:
    return FogkitError(
        f"It has more than one pair of times ({', '.join(map(repr, names))}), and it is unclear which are the freezes. "
        "Keep one start and one end column, with a row for each freeze. For two raters, add a column 'rater'."
    )


def _agree(first_s: np.ndarray, second_s: np.ndarray, slack_s: float = 0.05) -> bool:
    """Whether two columns give the same times, but for rounding."""
    gaps_s = np.abs(first_s - second_s)
    return not (gaps_s > slack_s).any() and np.isfinite(gaps_s).any() == np.isfinite(first_s).any()


def _pair(header: Row, rows: list[Row], columns: list[int], title: str, notes: list[str]) -> Pair | None:
    """The most exact start and end among some columns, of which the others must agree."""
    names = header.cells
    rate_column = next((at for at, name in enumerate(names) if re.fullmatch("fps|frame ?rate", words(name))), None)
    stated = [title, *(names[at] for at in columns)]
    rate_hz = next(filter(None, map(frames_hz, reversed(stated))), np.nan)
    rates_hz = [number(row.cell(rate_column)) if row.cell(rate_column) else rate_hz for row in rows]
    columns = sorted(columns, key=lambda at: _roughness(names[at]))
    timed = [at for at in columns if not _counts(names[at])]
    if "start" not in map(role, (names[at] for at in timed)) and np.isfinite(rates_hz).all():
        timed = columns
    starts, ends, durations = ([at for at in timed if role(names[at]) == each] for each in _ROLES)
    if not starts or not ends + durations:
        return None
    start = starts[0]
    ends.sort(key=lambda at: at < start)
    second = (ends + durations)[0]
    unit_column = next((at for at, name in enumerate(names) if re.fullmatch("(?:time )?units?", words(name))), None)
    usual = next(filter(_per_second, [names[start], names[second], *_UNIT_IN_TITLE.findall(title)]), "")
    if not usual and words(names[start]) == "begin time" and are_milliseconds(rows, start, second, not ends):
        usual = "ms"
        notes.append("The intervals' times have no unit; they were read as milliseconds, as FOGtool writes them.")
    typed = [row.cell(at) for row in rows for at in (start, second) if row.cell(at)]
    slipped = _fields(usual) == ["m", "s"] and bool(typed) and all(re.fullmatch(r"\d+:\d\d:00", cell) for cell in typed)
    if frames_hz(names[start]) and not (usual or _counts(names[start]) or all(map(is_time_code, typed))):
        notes.append(
            f"Warning: {names[start]!r} gives a frame rate, but its times were read without frames. "
            "If they have some, name the columns as in 'start frame (25 fps)' or 'start (mm:ss:ff 25 fps)'."
        )
    if slipped:
        notes.append(f"Read {typed[-1]} as minutes and seconds, as {usual!r} says. A spreadsheet adds the last :00.")

    def times_s(column: int) -> np.ndarray:
        name = names[column]
        inherited = "" if column in durations and _fields(usual) else usual  # beside 0:12, a duration of 6 is seconds
        seconds = []
        for row, row_hz in zip(rows, rates_hz, strict=True):
            cell = row.cell(column).removesuffix(":00") if slipped else row.cell(column)
            form = name if _per_second(name) or _counts(name) else row.cell(unit_column) or inherited
            seconds.append(_seconds(cell, form, frames_hz(name) or row_hz, needed=column in (start, second)))
        return np.array(seconds)

    starts_s = times_s(start)
    ends_s = times_s(second) if ends else starts_s + times_s(second)
    for other in starts[1:]:
        may_be_rounded = _roughness(names[other]) != _roughness(names[start])
        if np.isfinite(times_s(other)).any() and not _agree(starts_s, times_s(other), 1 if may_be_rounded else 0.05):
            raise _second_pair(names[start], names[other])
    for other in (ends + durations)[1:]:
        if (np.abs(times_s(other) + (starts_s if other in durations else 0) - ends_s) > 1).any():
            notes.append(
                f"Warning: {names[other]!r} does not agree with {names[start]!r} and {names[second]!r}, and is not "
                "used. If it is an offset, give --interval-offset."
            )
    are_blank = np.array([{row.cell(start).lower(), row.cell(second).lower()} <= MISSING - {"?"} for row in rows], bool)
    return Pair(starts_s, ends_s, are_blank, names[start])


def check_other_times(header: Row, rows: list[Row], pair: Pair, notes: list[str]) -> None:
    """Columns of other names may hold times too. Those of a whole trial, around the freeze, do no harm."""
    others = []
    for at, name in enumerate(header.cells):
        cells = [row.cell(at) for row in rows]
        kind = kind_of(name, cells)
        if kind is Kind.EVENT and any(map(is_range, cells)):
            raise _second_pair(pair.name, name)
        if (kind in (Kind.EVENT, Kind.UNKNOWN) or not name) and not role(name) and not _counts(name):
            others.append(at)
    for first, second in pairwise(others):
        names = f"{words(header.cells[first])} | {words(header.cells[second])}"
        starts_s, ends_s = (np.array([seconds_in(row.cell(at)) for row in rows]) for at in (first, second))
        both = np.isfinite(starts_s + ends_s + pair.starts_s)
        if second != first + 1 or not both.any() or (ends_s <= starts_s)[both].any():
            continue
        around = ((starts_s <= pair.starts_s) & (pair.ends_s <= ends_s))[both].all()
        inside = ((pair.starts_s <= starts_s) & (ends_s <= pair.ends_s))[both].all()
        named = re.search(rf"\b(?:{_ROLES['start']})\b.*\|.*\b(?:{_ROLES['end']})\b", names)
        of_freezes = all(map(NAMES_FREEZING.search, names.split("|")))
        if around:
            continue
        if of_freezes or names == " | " or (not pair.is_of_freezes and (named or inside)):
            raise _second_pair(pair.name, header.cells[first] or f"column {first + 1}")
        notes.append(
            f"Warning: {header.cells[first]!r} and {header.cells[second]!r} are not used. "
            "If they are the times of a further freeze, give it a row of its own."
        )


def _roughness(name: str) -> tuple[bool, bool, bool]:
    """A spreadsheet keeps plain numbers as they are, but may round a clock; a time code is only good to a frame."""
    said = words(name)
    return bool(re.search(r"\b(?:pal|ntsc|smpte|ff|fps)\b", said)), "mm" in said, _per_second(name) != 1000


def _counts(name: str) -> bool:
    return bool(re.search(rf"(?<!drop )\b(?:{_COUNTS})\b", words(_RATE.sub("", fold(name)))))


def _per_second(name: str) -> float | None:
    """The unit that a column's name gives to bare numbers. ELAN's ``ss.msec`` is seconds."""
    if _fields(name):
        return 1
    said = words(re.sub(_RATE.pattern, "", name, flags=re.I))
    scale = _SCALE.search(_RATE.sub("", fold(name)))
    parts = 1 if scale is None else float(scale[2]) if scale[1] else 1 / float(scale[2])  # as in (1/100 s)
    return next((parts * count for form, count in _PER_SECOND.items() if re.search(rf"\b(?:{form})\b", said)), None)


def _fields(name: str) -> list[str]:
    """The fields of a form such as mm:ss.ms, as the letters h, m, s and f. A fraction of a second is a dot."""
    found = _FIELDS.search(fold(name))
    letters: list[str] = []
    for field in re.split("[:.,;]", found[0]) if found else []:
        is_frames = field == "ff" and found is not None and "." not in found[0]
        letters.append("f" if is_frames else "." if "s" in letters else field[0])
    return letters


def frames_hz(text: str) -> float | None:
    """The frame rate that a name or a title gives."""
    stated = _RATE.search(fold(text))
    if stated:
        return number(stated[1] or stated[2]) or None
    standard = re.search(r"\b(?:pal|ntsc)\b", words(text))
    return {"pal": 25, "ntsc": 30}[standard[0]] if standard else None


def _seconds(cell: str, form: str, rate_hz: float, needed: bool) -> float:
    """The time in a cell, read in the unit or the form that its column's name gives."""
    fields = _fields(form)
    parts = re.split("[:.,;]", cell)
    if _counts(form) and len(parts) < 3:
        return number(cell) / rate_hz if rate_hz > 0 else np.nan
    if all(map(str.isdecimal, parts)):
        if fields[-1:] == ["f"] and len(parts) == len(fields):
            cell = ":".join(part.zfill(2) for part in ["0"] * (4 - len(parts)) + parts)
        elif fields[-1:] == ["."] and len(parts) == len(fields) > 2:
            cell = ":".join(parts[:-1]) + "." + parts[-1]
        elif fields[:1] in (["h"], ["m"]) and ":" not in cell:
            cell = _dotted_clock(cell, form, needed)
        cell += ":00" if fields == ["h", "m"] and cell.count(":") == 1 else ""
    if needed:
        require_frame_rate(cell, rate_hz)
    return seconds_in(cell, _per_second(form) or 1, rate_hz)


def _dotted_clock(cell: str, form: str, needed: bool) -> str:
    """1.3 under mm.ss is 1:30, as a spreadsheet drops the last zero. Under mm:ss it may be that, or seconds."""
    first, *rest = re.split("[.,]", cell)
    if ":" not in form:
        clock = ":".join([first, *(part.ljust(2, "0") for part in rest or ["00"])])
        return clock if is_clock(clock) else ""
    if (
        needed
        and _fields(form) == ["m", "s"]
        and len(rest) == 1
        and is_clock(f"{first}:{rest[0]}")
        and len(rest[0]) == 2
    ):
        raise FogkitError(f"{cell!r} is not written as {form!r} says. Use colons, or write (mm.ss) or (s) in the name.")
    return cell


def require_frame_rate(cell: str, rate_hz: float) -> None:
    """Refuse a time code whose frames cannot be turned into seconds."""
    if is_time_code(cell) and np.isnan(seconds_in(cell, frames_hz=rate_hz)):
        known = f"which does not fit {rate_hz:g} frames a second" if rate_hz > 0 else "and the frame rate is unknown"
        raise FogkitError(
            f"{cell} is a time code, {known}. Give the frame rate in a header, as in 'start (30 fps)' and "
            "'end (30 fps)', or export the times in seconds."
        )


def are_milliseconds(rows: list[Row], start: int, second: int, is_duration: bool) -> bool:
    """Whether the times are whole numbers, and the intervals far too long if those were seconds."""
    times = np.array([[number(row.cell(start)), number(row.cell(second))] for row in rows]).reshape(-1, 2)
    times = times[np.isfinite(times).all(axis=1)]
    if not len(times) or (times % 1).any():
        return False
    lengths = times[:, 1] if is_duration else times[:, 1] - times[:, 0]
    return bool(np.median(lengths) >= 200)
