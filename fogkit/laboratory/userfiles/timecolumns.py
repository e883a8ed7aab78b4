"""Which column tells the time of a signal, and which others should agree with it."""

import re

import numpy as np

from fogkit.laboratory.userfiles.layout import Layout
from fogkit.laboratory.userfiles.names import Name
from fogkit.laboratory.userfiles.stamps import DATE, STAMP

_COUNTER = re.compile(r"(?:packet|sample|frame|index|idx) ?(?:counter|count|number|index|no|nr)?|counter")
_OTHER_SOURCE = re.compile(
    r"gyr|mag|e[mce]g|ppg|baro|gps|locat|head|alti|pedo|activ|motion|video|event|fog|freez|label"
)


def find_time(layout: Layout, names: list[Name]) -> tuple[list[int], bool]:
    """The finest clock, else a count of samples; and whether it is named as such a count."""
    clocks = _clocks(layout, names)
    if clocks:
        best = max(clocks, key=lambda column: _rank(layout, names[column], column))
        return with_date(layout, best), False
    filled = layout.filled_columns()
    counters = [column for column in filled if _COUNTER.fullmatch(names[column].text)]
    if counters:
        return counters[:1], True
    first = filled[0]
    could_be_time = not (names[first].axis or names[first].kind) and len(filled) > 3
    if could_be_time and _advances(layout, first):
        return [first], False
    return [], False


def with_date(layout: Layout, column: int) -> list[int]:
    """A time column, behind the column of its dates if it has only times of day."""
    dates = [at for at in layout.filled_columns() if layout.holds(at, DATE)]
    if dates and layout.holds(column, STAMP) and not DATE.match(layout.cells(column)[0]):
        return [dates[0], column]
    return [column]


def _clocks(layout: Layout, names: list[Name]) -> list[int]:
    """The columns that are named as a time or hold stamps, and move."""
    filled = layout.filled_columns()
    named = [column for column in filled if names[column].is_time and len(layout.numbers(column))]
    stamped = [column for column in filled if layout.holds(column, STAMP)]
    moving = [column for column in named + stamped if _moves(layout, column)]
    return moving or stamped


def _rank(layout: Layout, name: Name, column: int) -> tuple[bool, bool, int, bool]:
    steps = np.diff(layout.numbers(column))
    runs_forward = not len(steps) or bool((steps < 0).mean() < 0.1)
    only_counts = len(steps) > 0 and bool((steps == 1).mean() > 0.9)
    distinct = len(set(layout.cells(column)))
    return runs_forward, not only_counts, distinct, name.unit is not None


def _moves(layout: Layout, column: int) -> bool:
    return len(set(layout.cells(column))) > 1


def _advances(layout: Layout, column: int) -> bool:
    """Whether a column's first values move one way, as a clock's do."""
    steps = np.diff(layout.numbers(column))
    if not len(steps):
        return False
    one_way = max((steps >= 0).mean(), (steps <= 0).mean()) > 0.99
    return bool(one_way and (steps != 0).mean() > 0.3)


def own_time(layout: Layout, names: list[Name], columns: list[int]) -> list[int]:
    """A signal's own clock, where each channel or each sensor has one: just before it, or named after it."""
    clocks = [column for column, name in enumerate(names) if name.is_time and _moves(layout, column)]
    signal = names[columns[0]]
    before = min(columns) - 1
    if before in clocks:
        namesakes = sum(names[column].words == names[before].words for column in clocks)
        if namesakes > 1 or (signal.kind and names[before].kind == signal.kind):
            return [before]
    own = [column for column in clocks if signal.device and signal.device <= names[column].rest]
    return own if len(own) == 1 else []


def other_clocks(layout: Layout, names: list[Name], time: list[int], acc: list[int]) -> list[int]:
    """The further clocks of the same rows. Where signals have clocks of their own, those need not agree."""
    others = [column for column in dict.fromkeys(_clocks(layout, names)) if column not in time]
    if own_time(layout, names, acc):
        others = [column for column in others if layout.holds(column, STAMP) and not layout.holds(time[-1], STAMP)]
    return [column for column in others if not _OTHER_SOURCE.search(names[column].text)]


def in_step(layout: Layout, names: list[Name], first: list[int], second: list[int]) -> bool:
    """Whether two signals share their rows' times, as far as rates in the header or clocks of their own tell."""
    clocks = [layout.numbers(column) for signal in (first, second) for column in own_time(layout, names, signal)]
    steps = [np.ptp(times) / max(len(times) - 1, 1) for times in clocks if len(times)]
    same_step = len(steps) < 2 or bool(max(steps) <= 1.02 * min(steps))
    return same_step and names[second[0]].rate_hz in (None, names[first[0]].rate_hz)
