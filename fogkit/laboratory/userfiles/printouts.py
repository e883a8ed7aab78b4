"""Programs' printouts that are nearly tables, rewritten line for line as tables."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from fogkit.laboratory.userfiles.names import unit_of

_ARROW = re.compile(r"^(\d\d?:\d\d:\d\d(?:[.:]\d+)?) -> ?", re.M)
"""The time that Arduino's serial monitor puts before each line."""
_PAIR = re.compile(r"([A-Za-z][^:=,;|\t\n]{0,30}?) *[:=][ \t]*([+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|nan)(?![\d:])")
_SINGLE_QUOTED = re.compile(r"^'[^'\n]+'(?=[,;\t])", re.M)
_TIME_THEN_DATE = re.compile(r"^\[(\d\d?:[\d:.]+)(?: ([\d/]+))?\]", re.M)
_JOINED_STAMP = re.compile(
    r"(?<![\w.:-])((?:19|20)\d\d)([-_./]?)([01]\d)\2([0-3]\d)(?:[-_T]|(?<=[-_./]\d\d)[. ])"
    r"([0-2]\d)([-_.]?)([0-5]\d)\6([0-6]\d)(?:([-_.])(?P<fraction>\d{1,9}))?(?![\w.:-])"
)
"""A date and time without colons, as in ``2021_05_04_09_30_00_031`` or ``20210504T093000.031``."""


@dataclass(frozen=True)
class Printout:
    """How to rewrite a block of lines, and the names of the columns if the lines themselves give them."""

    rewrite: Callable[[str], str] = str
    names: tuple[str, ...] = ()


def find_printout(block: str) -> Printout:
    """The kind of printout that most of a file's first lines are; for a table, one that changes nothing."""
    lines = [line for line in block.split("\n", 400)[:400] if line.strip() and len(line) < 1000]
    lines = lines[len(lines) // 2 :]  # past any title
    text = "\n".join(lines)
    timed = 2 * len(_ARROW.findall(text)) > len(lines)
    labels = Counter(found for found in map(_labels, lines) if len(found) >= 3)
    if 2 * labels.total() > len(lines) / 2 and max(labels.values(), default=0) >= 8:
        return _labelled(labels, timed)
    if timed:
        separator = next((mark for mark in "\t;,|" if text.count(mark) >= len(lines)), " ")
        return Printout(lambda block: _ARROW.sub(rf"\1{separator}", block))
    if 2 * len(_SINGLE_QUOTED.findall(text)) > len(lines):  # PhysioNet's rdsamp
        return Printout(lambda block: _TIME_THEN_DATE.sub(_date_first, block.replace("'", "")))
    stamps = list(_JOINED_STAMP.finditer(text))
    per_line = len(stamps) / max(len(lines), 1)
    moves = len({found[0] for found in stamps}) > max(per_line, 1)  # unlike a session's name
    if 2 * len(stamps) > len(lines) and moves:
        digits = max(len(found["fraction"] or "0") for found in stamps)
        return Printout(lambda block: _JOINED_STAMP.sub(partial(_with_colons, digits=digits), block))
    return Printout()


def _with_colons(found: re.Match[str], digits: int) -> str:
    year, _, month, day, hour, _, minute, second, mark, fraction = found.groups("")
    if mark != ".":
        fraction = fraction.zfill(digits)  # a field of its own is a count, so 31 is 031
    return f"{year}-{month}-{day}T{hour}:{minute}:{second}.{fraction}"


def _date_first(found: re.Match[str]) -> str:
    return f"{found[2]} {found[1]}" if found[2] else found[1]


def _labels(line: str) -> tuple[str, ...]:
    if ":" not in line and "=" not in line:
        return ()
    return tuple(label for label, _ in _PAIR.findall(line))


def _labelled(counts: Counter[tuple[str, ...]], timed: bool) -> Printout:
    """Lines such as ``AccX:2.18, AccY:10.51, AccZ:1.89``. Those with other labels, or none, are left out."""
    usual = [labels for labels, count in counts.most_common() if 2 * count > max(counts.values())]
    chosen = next((labels for labels in usual if any(label.lower().startswith("a") for label in labels)), usual[0])

    def rewrite_line(line: str) -> str:
        pairs = _PAIR.findall(line)
        if tuple(label for label, _ in pairs) != chosen:
            return ""
        cells = [value for _, value in pairs]
        if timed:
            stamp = _ARROW.match(line)
            cells.insert(0, stamp[1] if stamp else "")
        return ",".join(cells)

    names = ("time", *_full_names(chosen)) if timed else _full_names(chosen)
    return Printout(lambda block: "\n".join(map(rewrite_line, block.split("\n"))), names)


def _full_names(labels: tuple[str, ...]) -> tuple[str, ...]:
    """In ``Accel X: 1 g Y: 2 g Z: 3 g``, the unit belongs to the number before, and Accel to all three."""
    names: list[str] = []
    quantity = ""
    for label in labels:
        first, _, rest = label.partition(" ")
        name = rest.strip() if names and rest and unit_of(first) else label
        if len(name) == 1 and name in "xyzXYZ":
            name = f"{quantity} {name}".strip()
        else:
            quantity = name[:-1].strip() if name[-2:].lower() == " x" else ""
        names.append(name)
    return tuple(names)
