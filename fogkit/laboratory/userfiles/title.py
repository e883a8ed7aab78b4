"""What the lines above a table state: rate, units and placement. A fact stated in two ways counts as not stated.

The rate may be given as a sampling interval, and the unit as a scale such as ``256 LSB/g``.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from fogkit.laboratory.userfiles.layout import Layout, number, split
from fogkit.laboratory.userfiles.names import PLACES, fold, per, place_in, quantity, unit_of

_NUMBER = re.compile(
    r"""(?<![a-z\d.]) (?P<value> \d+ (?:[.,]\d+)? (?:e[+-]?\d+)? )
    [\s,;"]*
    (?P<unit> k?hz | sps | samples?\ ?(?:/|per)\ ?s[a-z]* | [muμ]?s(?:ec[a-z]*)?\b )?""",
    re.VERBOSE,
)
_RATE_WORD = re.compile(r"rate|fre[qc]|sampl|\b(?:fs|odr|at)\b|@|acc|record|output|^[^a-z]*$")
"""Beside a number of Hz, any of these makes it a sampling rate."""
_RATE_KEY = re.compile(
    r"""(?: (?:^|sampl|output|update|data|measur|acqui|record|log|acc|imu|frame|capture)
            [a-z]{0,12} \W* (?:rate|freq[a-z]*)                 # sampling rate, measurement frequency
        | abtast[a-z]* | echantillon[a-z]* | muestreo           # the same in German, French and Spanish
        | \b(?:fs|odr|sr|hz|sampling)
        | (?:sampled|recorded)\ at
        | samples\ per\ sec[a-z]*
    ) (?:\W+(?:in|of|is|was|k?hz))* \W* $""",
    re.VERBOSE,
)
"""Before a bare number, this makes it a sampling rate."""
_STEP_KEY = re.compile(r"(?:sampl[a-z]*\W*(?:interval|period|time)|\bdt|time ?step)\W*(?:in )?(?P<unit>[a-zμ]*)\W*$")
_OTHER_RATE = re.compile(
    r"filter|cut|pass|band|notch|[lh]pf|mains|line|baud|heart|clock|cue|stim|vibr|tremor|video|camera"
)
_OTHER_SENSOR = re.compile(r"gyr|mag|e[mce]g|ppg|baro|gps|temp|light|audio|pressure")
_UNIT = re.compile(
    r"""(?: (?:^|[,;]|(?=units?=)|acc[a-z]*|gyr[a-z]*|angular\ [a-z]*|values|data|signals?)
            \W* (?:units?|einheit) \W* (?:(?:are|is|in)\ )?     # acceleration units: g
        | (?:acc|gyr|angular\ |values|data)[a-z]* (?:\ (?:are|is|data|values))*
            (?:\ in\ |\W*[:=(\[]) \ *                           # values are in g
    ) (?=(?P<unit> [^,;\t|"]{1,20} ))
    | (?=\b(?P<scale> [\d.]+ \ ?(?:lsb|counts?) \ ?(?:/|per) \ ?g\b ))  # 256 LSB/g""",
    re.VERBOSE,
)
_PLACE_KEY = re.compile(r"locat|place|position|site|worn|wear|mount|attach|body|tag|sensor|device|imu|monitor")
_ONLY_PLACE = re.compile(rf"(?:^|[,;\t|])\W*(?:(?:left|right|lower|[lr])\W*)?({'|'.join(PLACES.values())})[\W\d]*$")


class _Rate(NamedTuple):
    rank: tuple[bool, bool]
    """Whether the words before it name the accelerometer, and the sampling. The highest rank wins."""
    rate_hz: float


def read_title(layout: Layout) -> dict[str, Any]:
    """Those of `rate_hz`, `units`, `gyro_units` and `place` that the title lines state."""
    lines = [fold(line[:1000]).replace("_", " ") for line in layout.title.split("\n")]
    lines += _names_above_values(lines, layout.separator)
    rates = [rate for line in lines for rate in _rates(line, layout.decimal or None)]
    best_rank = max((rate.rank for rate in rates), default=None)
    units = [unit for line in lines for unit in _units(line)]
    facts: dict[str, set[Any]] = {
        "rate_hz": {rate.rate_hz for rate in rates if rate.rank == best_rank},
        "units": {unit for unit in units if quantity(unit) == "acc"},
        "gyro_units": {unit for unit in units if quantity(unit) == "gyro"},
        "place": set(map(_place, lines)) - {None},
    }
    return {name: values.pop() for name, values in facts.items() if len(values) == 1}


def _names_above_values(lines: list[str], separator: str) -> list[str]:
    """A row of names above a row of values, as lines of the form ``name: value``."""
    joined = []
    for names, values in pairwise(split(line, separator) for line in lines):
        line_up = len(names) == len(values) and any(values)
        if line_up and not re.search(r"\d", "".join(names)) and number(values[0]) >= 0:
            joined += [f"{name}: {value}" for name, value in zip(names, values, strict=True)]
    return joined


def _rates(line: str, decimal: str | None) -> Iterator[_Rate]:
    """Each number in a line that the words around it make the accelerometer's rate."""
    previous_end = 0
    for found in _NUMBER.finditer(line):
        before = line[previous_end : found.start()][-80:]
        after = re.split(r"[,;(\d]|  ", line[found.end() :])[0][:12]
        previous_end = found.end()
        value = number(found["value"], decimal)
        if not value > 0 or _is_about_something_else(before, after):
            continue
        rate_hz = _as_rate(value, found["unit"] or "", before, after)
        if rate_hz is not None:
            yield _Rate(("acc" in before, "sampl" in before), rate_hz)


def _is_about_something_else(before: str, after: str) -> bool:
    if _OTHER_RATE.search(before) or re.search("pass|cut|notch", after):
        return True
    return bool(_OTHER_SENSOR.search(before)) and "acc" not in before


def _as_rate(value: float, unit: str, before: str, after: str) -> float | None:
    """The rate that a number states as a time step, as a frequency, or by the words before it."""
    step = _STEP_KEY.search(before)
    if step:
        step_unit = unit_of(unit or step["unit"]) or ""
        if quantity(step_unit) == "time" and per(step_unit) > value:
            return round(per(step_unit) / value, 6)
        return None
    is_frequency = unit and not unit_of(unit)
    if is_frequency and _RATE_WORD.search(before + after):
        return 1000 * value if unit == "khz" else value
    if not unit and _RATE_KEY.search(before):
        return 1000 * value if "khz" in before else value
    return None


def _units(line: str) -> Iterator[str]:
    for found in _UNIT.finditer(line):
        text = (found["unit"] or found["scale"]).strip(" .")
        first_part = re.split(r"[)\]]| (?:and|at|with)\b| \w+=", text)[0]
        unit = unit_of(text) or unit_of(first_part)
        if unit:
            yield unit


def _place(line: str) -> str | None:
    """A place that stands alone at the end of a line, or behind a word such as "worn"."""
    alone = _ONLY_PLACE.search(line)
    if alone:
        return place_in(alone[1])
    key = _PLACE_KEY.search(line)
    if not key:
        return None
    return place_in(re.sub("left|right|and back", " ", line[key.end() :]))
