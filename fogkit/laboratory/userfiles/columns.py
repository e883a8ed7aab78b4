"""Which columns hold time, acceleration, gravity, angular rate and labels."""

import re
from collections import Counter
from dataclasses import replace

from fogkit.errors import FogkitError, unknown
from fogkit.laboratory.userfiles import timecolumns
from fogkit.laboratory.userfiles.devices import Device, columns_named
from fogkit.laboratory.userfiles.labels import find_label
from fogkit.laboratory.userfiles.layout import Layout
from fogkit.laboratory.userfiles.names import (
    GRAVITY_FREE,
    TRIADS,
    Name,
    other_instrument,
    parse_name,
    place_in,
    quantity,
)
from fogkit.laboratory.userfiles.options import Column, Columns, Options, is_none
from fogkit.laboratory.userfiles.people import find_people
from fogkit.laboratory.userfiles.plan import Plan

_WEARER = re.compile(r"(?:sensor|device|imu) ?(?:id|name|type|location)?|location|placement|foot|side")


def make_plan(layout: Layout, device: Device, options: Options) -> Plan:
    """The role of each column, from the flags, else from the names."""
    notes: list[str] = []
    names = _parse_names(layout)
    wearer = _wearer(layout, names)
    triples = _triples(names)

    counter = False
    if options.time is None:
        time, counter = timecolumns.find_time(layout, names)
    elif is_none(options.time):
        time = []
    else:
        time = timecolumns.with_date(layout, _resolve(layout, names, options.time, "--time"))
    acc = _find_acc(layout, names, triples, time, options, notes)
    other_clocks = []
    if options.time is None and time:
        if not counter:
            time = timecolumns.own_time(layout, names, acc) or time
        if set(time) & set(acc):
            time = []
        elif options.rate_hz is None:
            other_clocks = timecolumns.other_clocks(layout, names, time, acc)

    gyro = _find_gyro(layout, names, triples, acc, options, notes)
    labels, doubtful = _find_labels(layout, names, device, options, notes)
    pressure = _optional(layout, names, options.pressure, "--pressure")
    taken = Counter([*time, *acc, *gyro, *labels, *pressure])
    for column, uses in taken.items():
        if uses > 1:
            raise FogkitError(f"{layout.show(column)} is chosen twice. Check --columns, --gyro, --time and --label.")

    place = place_in(f"{names[acc[0]].text} {wearer}")
    if not place and not any(name.place for name in names):
        place = device.place
    return Plan(
        layout,
        device,
        options,
        notes,
        names,
        acc=acc,
        gyro=gyro,
        gravity=_companion("gravity", names, triples, acc),
        pressure=pressure,
        time=time,
        other_clocks=other_clocks,
        labels=labels,
        scored=columns_named(layout, device.scored),
        people=[column for column in find_people(layout, names) if column not in taken],
        counter=counter,
        doubtful=doubtful,
        place=place,
    )


def _parse_names(layout: Layout) -> list[Name]:
    """Parsed names; the second of two alike belongs to a second sensor."""
    names = []
    seen = Counter[Name]()
    for text, unit in zip(layout.names, layout.suffixes, strict=True):
        name = parse_name(f"[{unit}] {text}" if unit else text)
        names.append(replace(name, rest=name.rest | {f"#{seen[name]}"}) if seen[name] else name)
        seen[name] += 1
    return names


def _wearer(layout: Layout, names: list[Name]) -> str:
    """The words in columns that name the sensor of each row, which must be the same throughout."""
    said = []
    for column, name in enumerate(names):
        if not _WEARER.fullmatch(name.text):
            continue
        cells = set(layout.cells(column))
        if len(cells) > 1:
            raise FogkitError(f"Rows of several sensors are mixed ({layout.show(column)}). Save one file a sensor.")
        said += [parse_name(cell).text for cell in cells]
    return " ".join(said)


def _find_acc(
    layout: Layout, names: list[Name], triples: list[list[int]], time: list[int], options: Options, notes: list[str]
) -> list[int]:
    if options.columns is not None:
        chosen = _three(layout, names, options.columns, "--columns")
        _check_chosen(layout, names, chosen, time, notes)
        return chosen
    if layout.short_header:
        raise FogkitError(
            f"Line {layout.first_line} has more cells than the header has names. Check that commas do not both "
            "separate cells and mark decimals, or give the acceleration's column numbers with --columns."
        )
    if any(layout.names):
        _refuse_without_accelerometer(layout, time)
        return _choose_sensor(layout, names, triples, options.sensor, notes)
    return _unnamed(layout, time + _optional(layout, names, options.label, "--label"), notes)


def _refuse_without_accelerometer(layout: Layout, time: list[int]) -> None:
    """Say so if other instruments leave no three columns that could hold acceleration."""
    instruments = [other_instrument(name) for name in layout.names]
    if sum(map(bool, instruments)) < 3:
        return
    others = [column for column, instrument in enumerate(instruments) if not instrument and column not in time]
    named = [column for column in others if parse_name(layout.names[column]).axis]
    varied = [column for column in others if len(set(layout.numbers(column))) > 5]
    if len(named) < 3 and len(varied) < 3:
        held = " and a ".join(dict.fromkeys(filter(None, instruments)))
        raise FogkitError(f"The file has only a {held}, and fogkit needs acceleration. Export the accelerometer too.")


def _check_chosen(layout: Layout, names: list[Name], chosen: list[int], time: list[int], notes: list[str]) -> None:
    """Refuse columns that are named as another instrument's, and warn of those that may be."""
    if all(other_instrument(layout.names[column]) for column in chosen):
        _refuse_without_accelerometer(layout, time)
        raise FogkitError(
            f"--columns names a {other_instrument(layout.names[chosen[0]])} ({layout.show(*chosen)}). "
            "Name the acceleration's columns, or correct the header."
        )
    if all(names[column].kind == "gyro" and quantity(names[column].unit) != "acc" for column in chosen):
        notes.append(f"Warning: {layout.show(*chosen)} are read as acceleration, but such names suggest a gyroscope.")


def _find_gyro(
    layout: Layout, names: list[Name], triples: list[list[int]], acc: list[int], options: Options, notes: list[str]
) -> list[int]:
    if is_none(options.gyro):
        return []
    if options.gyro is None:
        gyro = _companion("gyro", names, triples, acc)
    else:
        gyro = _three(layout, names, options.gyro, "--gyro")
    if gyro and not timecolumns.in_step(layout, names, acc, gyro):
        notes.append("Left out the gyroscope, which runs on another clock than the acceleration.")
        return []
    return gyro


def _find_labels(
    layout: Layout, names: list[Name], device: Device, options: Options, notes: list[str]
) -> tuple[list[int], bool]:
    """The label columns, and whether it is doubtful that they mark freezes."""
    labels = columns_named(layout, device.labels)
    doubtful = False
    if options.label is not None:
        labels = _optional(layout, names, options.label, "--label")
    elif not labels:
        labels, doubtful = find_label(layout, names, options, notes)
    if options.freeze_value is not None and not labels:
        raise FogkitError("--freeze-value needs a label column. Name it with --label.")
    if device.labels and [names[column].text for column in labels] == ["event"]:
        notes.append(
            "Warning: in the published notype files, 'Event' is reported to mark almost none of the freezes, as their "
            "seconds were taken for row numbers. Take the labels from the data set's list: --intervals events.csv."
        )
    return labels, doubtful


def _resolve(layout: Layout, names: list[Name], given: Column, flag: str) -> int:
    """The column that a user means: by its exact name, its number, its words, or its last words."""
    text = str(given).strip()
    words = parse_name(text).words
    found = [column for column, name in enumerate(layout.names) if name and name.casefold() == text.casefold()]
    if not found and text.isdecimal():
        if not 0 < int(text[:9]) <= len(names):
            raise FogkitError(f"{flag} names column {text}, but the columns run from 1 to {len(names)}.")
        return int(text) - 1
    if not found and words:
        found = [column for column, name in enumerate(names) if name.words == words]
    if not found and words:
        found = [column for column, name in enumerate(names) if name.words[-len(words) :] == words]
    if len(found) > 1:
        numbers = ", ".join(str(column + 1) for column in found[:9])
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
            by_axis = groups.setdefault((name.kind, name.rest), {})
            by_axis.setdefault(name.axis, column)
    triples = []
    for by_axis in groups.values():
        triples += [[by_axis[axis] for axis in triad] for triad in TRIADS if set(triad) <= set(by_axis)]
    return triples


def _numbers(columns: list[int]) -> str:
    return ",".join(str(column + 1) for column in columns)


def _choose_sensor(
    layout: Layout, names: list[Name], triples: list[list[int]], sensor: str | None, notes: list[str]
) -> list[int]:
    found = [triple for triple in triples if names[triple[0]].kind == "acc"]
    unsaid = [triple for triple in triples if not names[triple[0]].kind]
    found += [triple for triple in unsaid if names[triple[0]].place] if found else unsaid
    if not found:
        shown = ", ".join([layout.show(column) for column, name in enumerate(layout.names) if name][:12])
        raise FogkitError(f"Found no three acceleration columns among {shown}. Name them with --columns X,Y,Z.")

    place_of_each = [names[triple[0]].place for triple in found]
    places = list(dict.fromkeys(filter(None, place_of_each)))
    if sensor in places:
        found = [triple for triple in found if names[triple[0]].place == sensor]
    elif sensor and all(place_of_each):
        raise FogkitError(f"No {sensor} sensor, only {', '.join(places)}. Change --sensor, or add --columns X,Y,Z.")
    if len(found) == 1:
        return found[0]
    best = _best_of_one_device(names, found, notes)
    if best:
        return best
    choices = "; ".join(f"--columns {_numbers(triple)} for {layout.show(triple[0])}" for triple in found[:8])
    by_place = f"--sensor {'|'.join(places)}, or " if len(places) > 1 and sensor not in places else ""
    raise FogkitError(f"The file has several sensors. Choose one with {by_place}{choices}.")


def _best_of_one_device(names: list[Name], triples: list[list[int]], notes: list[str]) -> list[int] | None:
    """Of one device's accelerations, the only one with gravity or with the wider range."""
    if len({names[triple[0]].device for triple in triples}) > 1:
        return None

    def rank(triple: list[int]) -> tuple[bool, bool]:
        words = names[triple[0]].rest
        return not words & GRAVITY_FREE, bool(words & {"gf", "total", "wr"})

    best = max(triples, key=rank)
    others = [triple for triple in triples if triple != best]
    if rank(best) in map(rank, others):
        return None
    why = "has the wider range" if "wr" in names[best[0]].rest else "includes gravity"
    notes.append(f"Took the acceleration that {why}; for the other, use --columns {_numbers(others[0])}.")
    return best


def _unnamed(layout: Layout, taken: list[int], notes: list[str]) -> list[int]:
    """Without a header, the acceleration is plain only if there are just three columns that it could be."""
    found = [column for column in range(len(layout.names)) if column not in taken and len(layout.numbers(column))]
    if len(found) == 4 and set(layout.numbers(found[3])) <= {0, 1}:
        flags = found.pop() + 1
        notes.append(f"If column {flags} marks freezes, say so with --label {flags}.")
    if len(found) != 3:
        raise FogkitError(
            f"The file has no header and {len(found)} columns of values. "
            "Give the numbers of the acceleration columns, as in --columns 2,3,4."
        )
    return found


def _companion(kind: str, names: list[Name], triples: list[list[int]], acc: list[int]) -> list[int]:
    """The gyroscope or the gravity of the same device, its axes in the order of the acceleration's."""

    def device_of(triple: list[int]) -> frozenset[str]:
        return names[triple[0]].device

    device = device_of(acc)
    found = [triple for triple in triples if names[triple[0]].kind == kind and not set(triple) & set(acc)]
    own = [triple for triple in found if device_of(triple) == device]
    accelerometers = {device_of(triple) for triple in triples if names[triple[0]].kind in ("acc", "")}
    if not own and len(accelerometers) == 1:
        own = [triple for triple in found if device_of(triple) <= device or device_of(triple) >= device]
    if len(own) != 1:
        return []
    by_axis = {names[column].axis: column for column in own[0]}
    axes = [names[column].axis for column in acc]
    return [by_axis[axis] for axis in axes] if set(axes) == set(by_axis) else []
