"""What the lines above a table state: rate, units and placement. A fact stated in two ways counts as not stated."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from fogkit.data.userfiles.layout import Layout, number, split
from fogkit.data.userfiles.names import PLACES, fold, per, place_in, quantity, unit_of

_NUMBER = re.compile(
    r"(?<![a-z\d.])(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
    r"[\s,;\"]*(k?hz|sps|samples? ?(?:/|per) ?s[a-z]*|[muμ]?s(?:ec[a-z]*)?\b)?"
)
_RATE_WORD = re.compile(r"rate|fre[qc]|sampl|\b(?:fs|odr|at)\b|@|acc|record|output|^[^a-z]*$")
_RATE_KEY = re.compile(
    r"(?:(?:^|sampl|output|update|data|measur|acqui|record|log|acc|imu|frame|capture)[a-z]{0,12}\W*(?:rate|freq[a-z]*)"
    r"|abtast[a-z]*|echantillon[a-z]*|muestreo|\b(?:fs|odr|sr|hz|sampling)|(?:sampled|recorded) at"
    r"|samples per sec[a-z]*)"
    r"(?:\W+(?:in|of|is|was|k?hz))*\W*$"
)
_STEP_KEY = re.compile(r"(?:sampl[a-z]*\W*(?:interval|period|time)|\bdt|time ?step)\W*(?:in )?([a-zμ]*)\W*$")
_OTHER_RATE = re.compile(
    r"filter|cut|pass|band|notch|[lh]pf|mains|line|baud|heart|clock|cue|stim|vibr|tremor|video|camera"
)
_OTHER_SENSOR = re.compile(r"gyr|mag|e[mce]g|ppg|baro|gps|temp|light|audio|pressure")
_UNIT = re.compile(
    r"(?:(?:^|[,;]|(?=units?=)|acc[a-z]*|gyr[a-z]*|angular [a-z]*|values|data|signals?)"
    r"\W*(?:units?|einheit)\W*(?:(?:are|is|in) )?"
    r"|(?:acc|gyr|angular |values|data)[a-z]*(?: (?:are|is|data|values))*(?: in |\W*[:=(\[]) *)(?=([^,;\t|\"]{1,20}))"
    r"|(?=\b([\d.]+ ?(?:lsb|counts?) ?(?:/|per) ?g\b))"
)
_PLACE_KEY = re.compile(r"locat|place|position|site|worn|wear|mount|attach|body|tag|sensor|device|imu|monitor")
_ONLY_PLACE = re.compile(rf"(?:^|[,;\t|])\W*(?:(?:left|right|lower|[lr])\W*)?({'|'.join(PLACES.values())})[\W\d]*$")


def read_title(layout: Layout) -> dict[str, Any]:
    """Those of `rate_hz`, `units`, `gyro_units` and `place` that the title lines state."""
    lines = [fold(line[:1000]).replace("_", " ") for line in layout.title.split("\n")]
    for keys, values in pairwise([split(line, layout.separator) for line in lines]):
        if len(keys) == len(values) and any(values) and not re.search(r"\d", "".join(keys)) and number(values[0]) >= 0:
            lines += [f"{key}: {value}" for key, value in zip(keys, values, strict=True)]  # names above their values
    rates = [found for line in lines for found in _rates(line, layout.decimal or None)]
    units = [unit for line in lines for unit in _units(line)]
    facts: dict[str, set[Any]] = {
        "rate_hz": {rate_hz for rank, rate_hz in rates if rank == max(rates)[0]},
        "units": {unit for unit in units if quantity(unit) == "acc"},
        "gyro_units": {unit for unit in units if quantity(unit) == "gyro"},
        "place": set(map(_place, lines)) - {None},
    }
    return {name: values.pop() for name, values in facts.items() if len(values) == 1}


def _rates(line: str, decimal: str | None) -> Iterator[tuple[tuple[bool, bool], float]]:
    """Each rate in a line, behind a rank that is highest where its words name the accelerometer or the sampling."""
    start = 0
    for found in _NUMBER.finditer(line):
        before, after = line[start : found.start()][-80:], re.split(r"[,;(\d]|  ", line[found.end() :])[0][:12]
        value, unit, start = number(found[1], decimal), found[2] or "", found.end()
        if _OTHER_RATE.search(before) or re.search("pass|cut|notch", after) or not value > 0:
            continue
        if _OTHER_SENSOR.search(before) and "acc" not in before:
            continue
        rank = ("acc" in before, "sampl" in before)
        if step := _STEP_KEY.search(before):
            if quantity(step_unit := unit_of(unit or step[1])) == "time" and per(step_unit or "") > value:
                yield rank, round(per(step_unit or "") / value, 6)
        elif unit and not unit_of(unit) and _RATE_WORD.search(before + after):
            yield rank, value * (1000 if unit == "khz" else 1)
        elif not unit and _RATE_KEY.search(before):
            yield rank, value * (1000 if "khz" in before else 1)


def _units(line: str) -> Iterator[str]:
    for found in _UNIT.finditer(line):
        text = (found[1] or found[2]).strip(" .")
        if unit := unit_of(text) or unit_of(re.split(r"[)\]]| (?:and|at|with)\b| \w+=", text)[0]):
            yield unit


def _place(line: str) -> str | None:
    if alone := _ONLY_PLACE.search(line):
        return place_in(alone[1])
    key = _PLACE_KEY.search(line)
    return place_in(re.sub("left|right|and back", " ", line[key.end() :])) if key else None
