"""Which columns hold time, acceleration, gravity, angular rate and labels."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fogkit.data.userfiles.devices import Device, columns_named
from fogkit.data.userfiles.labels import find_label
from fogkit.data.userfiles.layout import Layout
from fogkit.data.userfiles.names import GRAVITY_FREE, TRIADS, Name, parse_name, place_in, quantity
from fogkit.data.userfiles.options import Column, Columns, Options, is_none
from fogkit.data.userfiles.stamps import DATE, STAMP
from fogkit.errors import FogkitError, unknown

_TIME = re.compile(r"time|zeit|tiempo|\b(?:t|ts|temps|tempo|tijd|elapsed|epoch|unix|secs?|seconds|ms|millis|micros)\b")
_COUNTER = re.compile(r"(?:packet|sample|frame|index|idx) ?(?:counter|count|number|index|no|nr)?|counter")
_WEARER = re.compile(r"(?:sensor|device|imu) ?(?:id|name|type|location)?|location|placement|foot|side")


@dataclass(frozen=True)
class Plan:
    """What the top of a file tells: above all the columns to read, counted from 0. Each later step adds to `notes`."""

    layout: Layout
    device: Device
    options: Options
    notes: list[str]
    names: list[Name]
    acc: list[int]
    gyro: list[int]
    gravity: list[int]
    pressure: list[int]
    time: list[int]
    """One column, a date and a time of day, or none."""
    labels: list[int]
    scored: list[int]
    counter: bool
    """Whether `time` is named as a count of samples."""
    doubtful: bool
    """Whether nothing says that `labels` marks freezes rather than, say, activities."""
    place: str | None


def make_plan(layout: Layout, device: Device, options: Options) -> Plan:
    """The role of each column, from the flags, else from the names."""
    notes: list[str] = []
    names = _parse_names(layout)
    wearers = [at for at, name in enumerate(names) if _WEARER.fullmatch(name.text)]
    if mixed := [at for at in wearers if len(set(layout.cells(at))) > 1]:
        raise FogkitError(f"Rows of several sensors are mixed ({layout.show(mixed[0])}). Save one file a sensor.")
    time, counter = _find_time(layout, names, options)
    triples = _triples(names)
    if options.columns is not None:
        acc = _three(layout, names, options.columns, "--columns")
    elif layout.short_header:
        raise FogkitError(
            f"Line {layout.first_line} has more cells than the header has names. Check that commas do not both "
            "separate cells and mark decimals, or give the acceleration's column numbers with --columns."
        )
    elif any(layout.names):
        acc = _choose_sensor(layout, names, triples, options.sensor, notes)
    else:
        acc = _unnamed(layout, time, options, notes)
    if options.time is None and time and not counter:
        time = _own_time(layout, names, acc) or time
    if options.time is None and set(time) & set(acc):
        time = []
    if options.gyro is None:
        gyro = _companion("gyro", names, triples, acc)
    else:
        gyro = [] if is_none(options.gyro) else _three(layout, names, options.gyro, "--gyro")
    if gyro and not _in_step(layout, names, acc, gyro):
        gyro = []
        notes.append("Left out the gyroscope, which runs on another clock than the acceleration.")
    labels, doubtful = columns_named(layout, device.labels), False
    if options.label is not None:
        labels = _optional(layout, names, options.label, "--label")
    elif not labels:
        labels, doubtful = find_label(layout, names, options, notes)
    if options.freeze_value is not None and not labels:
        raise FogkitError("--freeze-value needs a label column. Name it with --label.")
    pressure = _optional(layout, names, options.pressure, "--pressure")
    for column, uses in Counter([*time, *acc, *gyro, *labels, *pressure]).items():
        if uses > 1:
            raise FogkitError(f"{layout.show(column)} is chosen twice. Check --columns, --gyro, --time and --label.")
    said = [names[acc[0]].text, *(parse_name(cell).text for at in wearers for cell in layout.cells(at)[:1])]
    place = place_in(" ".join(said)) or (None if any(name.place for name in names) else device.place)
    gravity, scored = _companion("gravity", names, triples, acc), columns_named(layout, device.scored)
    signals = (acc, gyro, gravity, pressure, time, labels, scored)
    return Plan(layout, device, options, notes, names, *signals, counter, doubtful, place)


def _parse_names(layout: Layout) -> list[Name]:
    """Parsed names; the second of two alike belongs to a second sensor."""
    names, seen = [], Counter[Name]()
    for text, unit in zip(layout.names, layout.suffixes, strict=True):
        name = parse_name(f"[{unit}] {text}" if unit else text)
        names.append(replace(name, rest=name.rest | {f"#{seen[name]}"}) if seen[name] else name)
        seen[name] += 1
    return names


def _resolve(layout: Layout, names: list[Name], given: Column, flag: str) -> int:
    text = str(given).strip()
    words = parse_name(text).words
    exact = [at for at, name in enumerate(layout.names) if name and name.casefold() == text.casefold()]
    if not exact and text.isdecimal():
        if not 0 < int(text[:9]) <= len(names):
            raise FogkitError(f"{flag} names column {text}, but the columns run from 1 to {len(names)}.")
        return int(text) - 1
    found = (
        exact
        or [at for at, name in enumerate(names) if words and name.words == words]
        or [at for at, name in enumerate(names) if words and name.words[-len(words) :] == words]
    )
    if len(found) > 1:
        numbers = ", ".join(str(at + 1) for at in found[:9])
        raise FogkitError(f"{text!r} fits several columns ({numbers}). Give {flag} the number.")
    if not any(layout.names):
        raise FogkitError(f"The file has no header, so {flag} takes numbers, counted from 1.")
    if not found:
        raise unknown(f"column for {flag}:", text, [name[:60] for name in layout.names if name][:60])
    return found[0]


def _optional(layout: Layout, names: list[Name], given: Column | None, flag: str) -> list[int]:
    return [] if given is None or is_none(given) else [_resolve(layout, names, given, flag)]


def _three(layout: Layout, names: list[Name], given: Columns, flag: str) -> list[int]:
    parts = given.split(",") if isinstance(given, str) else list(given)
    if len(parts) != 3:
        raise FogkitError(f"{flag} takes three names or numbers, as in {flag} 2,3,4; not {given!r}.")
    return [_resolve(layout, names, part, flag) for part in parts]


def _triples(names: list[Name]) -> list[list[int]]:
    """Every three columns whose names differ only in the axis, in the order of the axes."""
    groups: dict[object, dict[str, int]] = {}
    for column, name in enumerate(names):
        if name.axis and name.kind != "other":
            groups.setdefault((name.kind, name.rest), {}).setdefault(name.axis, column)
    return [[axes[a] for a in triad] for axes in groups.values() for triad in TRIADS if set(triad) <= set(axes)]


def _numbers(columns: list[int]) -> str:
    return ",".join(str(column + 1) for column in columns)


def _choose_sensor(
    layout: Layout, names: list[Name], triples: list[list[int]], sensor: str | None, notes: list[str]
) -> list[int]:
    found = [triple for triple in triples if names[triple[0]].kind == "acc"]
    found += [t for t in triples if not names[t[0]].kind and (not found or names[t[0]].place)]
    if not found:
        shown = ", ".join([layout.show(at) for at, name in enumerate(layout.names) if name][:12])
        raise FogkitError(f"Found no three acceleration columns among {shown}. Name them with --columns X,Y,Z.")
    places = list(dict.fromkeys(place for triple in found if (place := names[triple[0]].place)))
    if sensor in places:
        found = [triple for triple in found if names[triple[0]].place == sensor]
    elif sensor and all(names[triple[0]].place for triple in found):
        raise FogkitError(f"No {sensor} sensor, only {', '.join(places)}. Change --sensor, or add --columns X,Y,Z.")
    if len(found) > 1 and len({names[triple[0]].device for triple in found}) == 1:
        rests = [names[triple[0]].rest for triple in found]
        ranks = [(not rest & GRAVITY_FREE, bool(rest & {"gf", "total", "wr"})) for rest in rests]
        if ranks.count(max(ranks)) == 1:
            best = found.pop(ranks.index(max(ranks)))
            why = "has the wider range" if "wr" in names[best[0]].rest else "includes gravity"
            notes.append(f"Took the acceleration that {why}; for the other, use --columns {_numbers(found[0])}.")
            return best
    if len(found) > 1:
        choices = "; ".join(f"--columns {_numbers(triple)} for {layout.show(triple[0])}" for triple in found[:8])
        by_place = f"--sensor {'|'.join(places)}, or " if len(places) > 1 and sensor not in places else ""
        raise FogkitError(f"The file has several sensors. Choose one with {by_place}{choices}.")
    return found[0]


def _unnamed(layout: Layout, time: list[int], options: Options, notes: list[str]) -> list[int]:
    """Without a header, the acceleration is plain only if there are just three columns that it could be."""
    others = time + _optional(layout, [parse_name("")] * len(layout.names), options.label, "--label")
    found = [at for at in range(len(layout.names)) if at not in others and len(layout.numbers(at))]
    if len(found) == 4 and set(layout.numbers(found[3])) <= {0, 1}:
        notes.append(f"If column {found[3] + 1} marks freezes, say so with --label {found.pop() + 1}.")
    if len(found) != 3:
        raise FogkitError(
            f"The file has no header and {len(found)} columns of values. "
            "Give the numbers of the acceleration columns, as in --columns 2,3,4."
        )
    return found


def _companion(kind: str, names: list[Name], triples: list[list[int]], acc: list[int]) -> list[int]:
    """The gyroscope or the gravity of the same device, its axes in the order of the acceleration's."""
    device = names[acc[0]].device
    found = [triple for triple in triples if names[triple[0]].kind == kind and not set(triple) & set(acc)]
    own = [triple for triple in found if names[triple[0]].device == device]
    if not own and len({names[t[0]].device for t in triples if names[t[0]].kind in ("acc", "")}) == 1:
        own = [t for t in found if names[t[0]].device <= device or names[t[0]].device >= device]
    by_axis = {names[column].axis: column for column in own[0]} if len(own) == 1 else {}
    axes = [names[column].axis for column in acc]
    return [by_axis[axis] for axis in axes] if set(axes) == set(by_axis) else []


def _advances(layout: Layout, column: int) -> bool:
    """Whether a column's first values move one way, as a clock's do."""
    steps = np.diff(layout.numbers(column))
    return bool(len(steps) and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.99 and (steps != 0).mean() > 0.3)


def _find_time(layout: Layout, names: list[Name], options: Options) -> tuple[list[int], bool]:
    """The finest clock, else a count of samples."""
    columns = [at for at in range(len(names)) if layout.cells(at)]
    if options.time is not None:
        clocks = _optional(layout, names, options.time, "--time")
        if not clocks:
            return [], False
    else:
        named = [at for at in columns if _is_time(names[at]) and len(layout.numbers(at))]
        clocks = named + [at for at in columns if layout.holds(at, STAMP)]
        if len(layout.rows) == 1 or len(moving := [at for at in clocks if len(set(layout.cells(at))) > 1]) == 0:
            moving = [at for at in clocks if layout.holds(at, STAMP)]
        clocks = moving
    if not clocks:
        if counters := [at for at in columns if _COUNTER.fullmatch(names[at].text)]:
            return counters[:1], True
        first = columns[0]
        plain = not (names[first].axis or names[first].kind) and len(columns) > 3
        return ([first] if plain and _advances(layout, first) else []), False

    def rank(column: int) -> tuple[bool, bool, int, bool]:
        steps = np.diff(layout.numbers(column))
        forward = not len(steps) or (steps < 0).mean() < 0.1
        return forward, set(steps) != {1}, len(set(layout.cells(column))), names[column].unit is not None

    best = max(clocks, key=rank)
    dates = [at for at in columns if layout.holds(at, DATE)]
    if dates and layout.holds(best, STAMP) and not DATE.match(layout.cells(best)[0]):
        return [dates[0], best], False
    return [best], False


def _is_time(name: Name) -> bool:
    return not name.axis and bool(_TIME.search(name.text) or (quantity(name.unit) == "time" and name.unit != "us"))


def _own_time(layout: Layout, names: list[Name], columns: list[int]) -> list[int]:
    """A signal's own clock, where each channel or each sensor has one: just before it, or named after it."""
    clocks = [at for at, name in enumerate(names) if _is_time(name) and len(set(layout.cells(at))) > 1]
    if (before := min(columns) - 1) in clocks:
        namesakes = sum(names[at].words == names[before].words for at in clocks)
        if namesakes > 1 or names[before].kind == names[columns[0]].kind != "":
            return [before]
    device = names[columns[0]].device
    own = [at for at in clocks if device and device <= names[at].rest]
    return own if len(own) == 1 else []


def _in_step(layout: Layout, names: list[Name], first: list[int], second: list[int]) -> bool:
    """Whether two signals share their rows' times, as far as rates in the header or clocks of their own tell."""
    clocks = [layout.numbers(at) for columns in (first, second) for at in _own_time(layout, names, columns)]
    steps = [np.ptp(times) / max(len(times) - 1, 1) for times in clocks if len(times)]
    same_step = len(steps) < 2 or bool(max(steps) <= 1.02 * min(steps))
    return same_step and names[second[0]].rate_hz in (None, names[first[0]].rate_hz)
