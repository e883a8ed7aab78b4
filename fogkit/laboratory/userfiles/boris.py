"""BORIS's exports: aggregated events with a start and a stop, and tabular events with a row for each of the two.

An event is a freeze if its behaviour or a modifier names one. A comment that does so only brings a warning.
``--tier "Modifier #1"`` reads that modifier alone. Times are taken as exported, with a warning if the observation has a
time offset or several videos.
"""

import re

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.headings import Kind, kind_of
from fogkit.laboratory.userfiles.marks import Mark, Marks, refuse_overflow
from fogkit.laboratory.userfiles.smalltable import Row, seconds_in
from fogkit.laboratory.userfiles.vocabulary import NAMES_FREEZING, words

_OBSERVATION = "Observation id"
_MEDIA = "Media file"
_SUBJECT = "Subject"
_BEHAVIOR = "Behavior"
_NOBODY = "No focal subject"
_DETAILS = re.compile(
    r"(?:observation|behavior|behavioral|media|image|time|start|stop|duration|coding|total|fps|source|status|description)\b.*"
)


def boris_marks(tables: list[list[Row]]) -> Marks | None:
    """The events of all sheets, with behaviours and modifiers as tiers; None if BORIS did not write them."""
    sheets = [(rows, at) for rows in tables for at, row in enumerate(rows[:100]) if _is_header(row)]
    if not sheets:
        return None
    found = Marks([_BEHAVIOR], from_elan=False, events=True, main_tier=_BEHAVIOR)
    for rows in tables:
        found.marks += _intervals(_events(rows))
    found.kinds = {_OBSERVATION: Kind.FILE, _MEDIA: Kind.FILE, _SUBJECT: Kind.PERSON, _BEHAVIOR: Kind.EVENT}
    for name in dict.fromkeys(name for mark in found.marks for name in mark.cells if name not in found.kinds):
        if name.startswith("Modifier"):
            found.kinds[name] = Kind.REMARK
        elif _DETAILS.fullmatch(words(name)):
            found.kinds[name] = Kind.DETAIL
        else:  # one of the project's own variables, such as the patient
            found.kinds[name] = kind_of(name, [mark.cells.get(name, "") for mark in found.marks])
    for observation in dict.fromkeys(mark.cells[_OBSERVATION] for mark in found.marks):
        _complete([mark.cells for mark in found.marks if mark.cells[_OBSERVATION] == observation], found.notes)
    if all(mark.cells[_SUBJECT] == _NOBODY for mark in found.marks):
        for mark in found.marks:
            mark.cells[_SUBJECT] = ""
    _add_modifiers(found)
    return found


def _add_modifiers(found: Marks) -> None:
    """A modifier that speaks of freezing also counts as a behaviour, as in a turn with the modifier FOG."""
    modifiers = [name for name in found.kinds if name.startswith("Modifier")]
    marks = []
    for mark in found.marks:
        marks.append(mark)
        for name in modifiers:
            for value in filter(None, map(str.strip, mark.cells.get(name, "").split("|"))):
                marks.append(mark._replace(tier=name, value=value))
                if NAMES_FREEZING.search(words(value)) and not NAMES_FREEZING.search(words(mark.value)):
                    marks.append(mark._replace(value=value))
    found.marks = marks
    found.tiers += [name for name in modifiers if found.of(name)]


def _is_header(row: Row) -> bool:
    names = set(map(words, row.cells))
    is_aggregated = {"behavior", "start s", "stop s"} <= names and bool({"observation id", "behavior type"} & names)
    return is_aggregated or ({"behavior", "time"} <= names and bool({"status", "behavior type"} & names))


def _events(rows: list[Row]) -> list[tuple[int, dict[str, str]]]:
    """Each row's line and its cells by name. Version 7 gives the observation in lines above the header."""
    events = []
    above: dict[str, str] = {}
    header = None
    for row in rows:
        if _is_header(row):
            header = row
        elif header is None or row.cell(0) == _OBSERVATION:
            header = None
            if row.cell(0) in (_OBSERVATION, "Time offset (s)"):
                above[row.cell(0)] = row.cell(1)
        elif not row.is_total:
            refuse_overflow(row, header)
            events.append((row.line, above | {name: row.cell(at) for at, name in enumerate(header.cells)}))
    return events


def _intervals(events: list[tuple[int, dict[str, str]]]) -> list[Mark]:
    """A mark for each event. A START whose STOP is missing keeps no end, which matters only if it is a freeze."""
    marks: list[Mark] = []
    running: dict[tuple[str, ...], int] = {}
    for line, cells in events:
        said = {words(name): cell for name, cell in cells.items()}
        cells[_OBSERVATION] = said.get("observation id", "")
        cells[_SUBJECT] = said.get("subject", "").replace(_NOBODY, "")
        cells[_MEDIA] = said.get("media file name") or said.get("media file path") or said.get("media file", "")
        mark = Mark(float("nan"), float("nan"), _BEHAVIOR, said["behavior"], f"Line {line}", cells)
        if "start s" in said:
            marks.append(mark._replace(start_s=seconds_in(said["start s"]), end_s=seconds_in(said["stop s"])))
            continue
        time_s = seconds_in(said["time"])
        status = (said.get("behavior type") or said.get("status", "")).upper()
        modifiers = [cell for name, cell in said.items() if name.startswith("modifier")]
        key = (cells[_OBSERVATION], cells[_SUBJECT], mark.value, *modifiers)
        if status == "START":
            running[key] = len(marks)
            marks.append(mark._replace(start_s=time_s))
        elif status == "STOP":
            alike = [other for other in running if other[:3] == key[:3]]  # the STOP may lack the modifiers
            if alike:
                at = running.pop(key if key in running else alike[0])
                marks[at] = marks[at]._replace(end_s=time_s)
            else:
                marks.append(mark._replace(end_s=time_s))
        elif status == "POINT":
            marks.append(mark._replace(start_s=time_s, end_s=time_s))
        else:
            raise FogkitError(f"Line {line} has {status!r} where BORIS writes START, STOP or POINT. Export it again.")
    return marks


def _complete(rows: list[dict[str, str]], notes: list[str]) -> None:
    """Give all rows of one observation its first video and its only subject. Its times run on through its videos."""
    observation = rows[0][_OBSERVATION]
    videos = list(dict.fromkeys(row[_MEDIA] for row in rows if row[_MEDIA] not in ("", "NA")))
    first_player = re.match(r"player #1: ?([^|]+)", rows[0].get("Source", ""))
    videos = first_player[1].split(";") if first_player else videos
    subjects = {row[_SUBJECT] for row in rows} - {""}
    for row in rows:
        row[_MEDIA] = videos[0] if videos else observation
        row[_SUBJECT] = next(iter(subjects)) if len(subjects) == 1 else row[_SUBJECT] or _NOBODY
    if len(videos) > 1:
        notes.append(f"Warning: the times of {observation!r} run on through {len(videos)} videos, from the first.")
    offset_s = seconds_in(rows[0].get("Time offset (s)", ""))
    if abs(offset_s) > 0:
        notes.append(
            f"Warning: BORIS has a time offset of {offset_s:g} s for {observation!r}. The times are taken as exported; "
            "if they are not the sensor's, set --interval-offset."
        )
