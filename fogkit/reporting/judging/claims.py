"""Claims: a published number beside ours, and the fixed rules for the verdict."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.daphnet import ORIGINALS
from fogkit.reporting.judging.choices import declaration
from fogkit.reporting.judging.measurements import Key, Measurement, Measurements
from fogkit.reporting.judging.published import PAPERS, PUBLISHED, TIMINGS, TOTALS

VALUES = ["reproduced", "ci_low", "ci_high", "leak_free"]
COLUMNS_1 = ["id", "paper", "where", "metric", "unit", "published", *VALUES, "basis", "verdict", "note"]
COLUMNS = [*COLUMNS_1, "readings", "reading_low", "reading_high"]
READING_COLUMNS = ["id", "reading", "value", "ci_low", "ci_high", "leak_free", "verdict"]
NUMBERS = ["published", *VALUES, "value", "reading_low", "reading_high"]
DECIMALS = 4

HOLDS = ("matches", "consistent")
WIDEST_POINTS = 30
OUTCOMES = {
    "first": "Reproduces as first read",
    "other": "Under another reading",
    "none": "Under none that we tried",
    "unjudged": "Cannot be judged",
}
Row = dict[str, Any]


class Setting(NamedTuple):
    """All that a verdict depends on, besides counts."""

    parameters: Mapping[str, Any]
    synthetic: bool
    daphnet: Mapping[str, str]
    """The state of each recording."""
    format_version: int = 2


def in_unit(value: float, unit: str) -> float:
    """A value as claims.csv has it: fractions become per cent."""
    return round(float(value) * (100 if unit == "%" else 1), DECIMALS)


def limit(claim_id: str) -> float:
    """How far apart two values may be and still match."""
    number = PUBLISHED[claim_id]
    return {"%": 2.0, "s": 0.1}.get(number.unit, 0.1 * number.published)


def patient_of(claim_id: str) -> str:
    """The one patient whom a number is about, if any."""
    return "".join(re.findall(r"\.p(\d\d)\.", claim_id))


def _recordings(claim_id: str, setting: Setting, states: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The Daphnet recordings behind a number, and those of them that were chosen and are in one of these states."""
    behind = [name for name in ORIGINALS if patient_of(claim_id) in ("", name[1:3])]
    chosen = setting.parameters.get("patients") or range(1, 11)
    return behind, [name for name in behind if setting.daphnet.get(name) in states and int(name[1:3]) in chosen]


def basis_of(claim_id: str, setting: Setting, counts: pd.DataFrame | None) -> str:
    """What data our value rests on."""
    if setting.synthetic or (counts is not None and str(counts.subject.iloc[0]).startswith("synthetic")):
        return "synthetic"
    if PAPERS[PUBLISHED[claim_id].paper].data == "private":
        return "stand-in data"
    behind, intact = _recordings(claim_id, setting, ("intact",))
    return "same data" if behind == intact else "part of the data"


def objection(claim_id: str, setting: Setting, counts: pd.DataFrame) -> str:
    """Why a value says nothing about the paper, whatever it is; or nothing."""
    paper = declaration(PUBLISHED[claim_id].paper)
    if reason := paper.unjudged.get(claim_id.split(".")[1]):
        return reason
    if "hop" in counts and counts.hop.max() > 1:
        return f"A hop of {counts.hop.max():g} is coarser than the paper's protocol."
    if setting.parameters.get("profile") == "quick":
        return "The quick profile is only a smoke run."
    for name, value in paper.stated.items():
        if setting.parameters.get(name, value) != value:
            return f"The paper has {name} = {value:g}."
    if "tp" in counts and counts.tp.sum() + counts.fp.sum() == 0 and counts.tp.notna().any():
        return "The model never calls a freeze."
    if patient_of(claim_id) and not setting.synthetic:
        behind, present = _recordings(claim_id, setting, ("intact", "altered"))
        theirs, ours = (sum(ORIGINALS[name][0] for name in names) for names in (behind, present))
        if ours < theirs / 2:
            return f"The data has only {ours} of this patient's {theirs} episodes."
    return ""


def _near(claim_id: str, value: float) -> bool:
    return abs(value - PUBLISHED[claim_id].published) <= limit(claim_id) + 1e-9


def verdict(claim_id: str, basis: str, value: float, low: float, high: float, format_version: int = 2) -> str:
    """`matches`, `consistent`, `differs`, or nothing where no fair comparison exists."""
    number = PUBLISHED[claim_id]
    if np.isnan(value) or basis in ("synthetic", "not checkable") or (claim_id in TOTALS and basis != "same data"):
        return ""
    matches, inside = _near(claim_id, value), low <= number.published <= high
    if format_version == 1:
        matches |= claim_id in TIMINGS and value < number.published
    elif number.unit == "%":
        if number.published > 90:  # near 100 %, two points can be ten times the errors
            fewer, more = sorted([100 - value, 100 - number.published])
            matches &= more <= max(2 * fewer, fewer + 0.1) + 1e-9
        if not matches and inside and high - low > WIDEST_POINTS + 1e-9:
            return ""
    return "matches" if matches else "consistent" if inside else "differs"


def judge_reading(claim_id: str, setting: Setting, ours: Measurement | None, leak_free: Measurement | None) -> Row:
    """A row of readings.csv without its reading, and with a `basis` and the `reason` for having no verdict."""
    unit, seed = PUBLISHED[claim_id].unit, setting.parameters.get("seed", 0)
    row: Row = dict.fromkeys(READING_COLUMNS[2:6], np.nan) | {"id": claim_id, "verdict": "", "basis": "not checkable"}
    if leak_free:
        row["leak_free"] = in_unit(leak_free.estimate(seed).value, unit)
    if not ours:
        patient = f"This run tests no freeze of patient {patient_of(claim_id).lstrip('0')}."
        reason = declaration(PUBLISHED[claim_id].paper).unjudged.get(claim_id.split(".")[1])
        return row | {"reason": reason or (patient if patient_of(claim_id) else "It takes more patients.")}
    estimate = ours.estimate(seed)
    value, low, high = (in_unit(x, unit) for x in (estimate.value, estimate.low, estimate.high))
    if np.isnan(value):
        return row | {"reason": "The rate has no cases here."}
    if claim_id in TOTALS and setting.format_version > 1:  # other patients would have another total
        low = high = np.nan
    basis = basis_of(claim_id, setting, ours.counts)
    reason = objection(claim_id, setting, ours.counts) if basis != "synthetic" else ""
    due = "" if reason else verdict(claim_id, basis, value, low, high)
    if not due and not reason and basis != "synthetic":
        wide = f"The interval holds the published value, but is over {WIDEST_POINTS} points wide."
        reason = "The number is about all of Daphnet." if claim_id in TOTALS else wide
    return row | {"value": value, "ci_low": low, "ci_high": high, "basis": basis, "verdict": due, "reason": reason}


def judge(claim_id: str, setting: Setting, measurements: Measurements) -> tuple[Row, list[Row]]:
    """Our side of a row of claims.csv, and the claim's rows of readings.csv, with the run's own reading first."""
    own_name = declaration(PUBLISHED[claim_id].paper).own_name(setting.parameters)
    names = dict.fromkeys([own_name, *(key.reading for key in measurements if key.id == claim_id)])
    own, *others = rows = [
        judge_reading(
            claim_id, setting, *(measurements.get(Key(claim_id, name, c)) for c in ("reproduced", "leak_free"))
        )
        | {"reading": name}
        for name in names
    ]
    held = [row["verdict"] in HOLDS for row in rows if row["verdict"]]
    values = [row["value"] for row in rows if not np.isnan(row["value"])]
    claim = {
        "reproduced": own["value"],
        **{name: own[name] for name in ("ci_low", "ci_high", "leak_free", "basis", "verdict", "reason")},
        "readings": "" if not held else "all" if all(held) else "some" if any(held) else "none",
        "reading_low": min(values, default=np.nan),
        "reading_high": max(values, default=np.nan),
    }
    return claim, rows if others or Key(claim_id, own_name, "reproduced") in measurements else []


def claims_table(ours: Mapping[str, Row], failed: tuple[str, ...] = ()) -> pd.DataFrame:
    """A row for every published number. Those without a value of ours name the study that would give one."""
    rows = []
    for number in PUBLISHED.values():
        cause = f"The study {number.study} {'failed' if number.study in failed else 'was not run'}."
        missing = {"basis": "not checkable", "verdict": "", "readings": "", "note": cause}
        rows.append(number._asdict() | {"paper": number.paper} | missing | ours.get(number.id, {}))
    return pd.DataFrame(rows, columns=COLUMNS).astype({name: float for name in COLUMNS if name in NUMBERS})


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    """For each paper, how many of its numbers have each of the `OUTCOMES`."""
    tests = [claims.verdict.isin(HOLDS), claims.readings.isin(["all", "some"]), claims.readings == "none"]
    outcome = np.select(tests, list(OUTCOMES)[:3], "unjudged")
    return pd.crosstab(claims.paper.to_numpy(), outcome).reindex(index=PAPERS, columns=OUTCOMES, fill_value=0)
