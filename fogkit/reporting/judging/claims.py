"""Claims: a published number beside ours, and the fixed rules for the verdict."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.sets.daphnet import ORIGINALS
from fogkit.evaluation.intervals import DEFAULT_INTERVALS
from fogkit.evaluation.metrics import per_patient
from fogkit.reporting.judging.measurements import Key, Measurement, Measurements
from fogkit.reporting.judging.published import OURS, PAPERS, PUBLISHED

VALUES = ["reproduced", "ci_low", "ci_high", "leak_free"]
MAIN_COLUMNS = ["id", "paper", "where", "metric", "unit", "published", *VALUES, "basis", "verdict", "note"]
COLUMNS = [*MAIN_COLUMNS, "readings", "reading_low", "reading_high"]
READING_COLUMNS = ["id", "reading", "value", "ci_low", "ci_high", "leak_free", "verdict"]
NUMBERS = ["published", *VALUES, "value", "reading_low", "reading_high"]
DECIMALS = 4

HOLDS = ("matches", "consistent")
WIDEST_POINTS = 30
FEW_WINDOWS = 2
TOO_FEW_WINDOWS = "Other decisions on just one or two test windows would give the published value."
_SLACK = 1e-9

Row = dict[str, Any]


class Rules(NamedTuple):
    """The rules for a verdict that can be set aside, so that a stored run is held to those that it was made under.

    Attributes:
        intervals: The kind of interval, as `estimate` takes it.
        compares_errors: Above 90 %, a rate matches only if its errors are within a factor of two as well.
        limits_width: An interval that is over `WIDEST_POINTS` wide gives no verdict.
        spares_few_windows: A gap of `FEW_WINDOWS` test windows gives no verdict.
        doubts_one_call: A model that calls a single window frozen gets no verdict, as its decoder may have forced that.
        faster_matches: A computing time matches if it is anywhere below the published one.
        totals_have_intervals: A sum over all of a paper's data has an interval.
    """

    intervals: str = DEFAULT_INTERVALS
    compares_errors: bool = True
    limits_width: bool = True
    spares_few_windows: bool = True
    faster_matches: bool = False
    totals_have_intervals: bool = False
    doubts_one_call: bool = True


RULES = Rules()


class Setting(NamedTuple):
    """All that a verdict depends on, besides counts."""

    parameters: Mapping[str, Any]
    synthetic: bool
    daphnet: Mapping[str, str]
    """The state of each recording."""
    rules: Rules = RULES


def in_unit(value: float, unit: str) -> float:
    """A value as claims.csv has it: fractions become per cent."""
    return round(float(value) * (100 if unit == "%" else 1), DECIMALS)


def limit(claim_id: str) -> float:
    """How far apart two values may be and still match."""
    number = PUBLISHED[claim_id]
    return {"%": 2.0, "s": 0.1}.get(number.unit, 0.1 * abs(number.published))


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
    data = PAPERS[PUBLISHED[claim_id].paper].data
    if data == "private":
        return "stand-in data"
    if data == "own":
        return "same data"
    behind, intact = _recordings(claim_id, setting, ("intact",))
    return "same data" if behind == intact else "part of the data"


def _declared_unjudged(claim_id: str) -> str:
    return PAPERS[PUBLISHED[claim_id].paper].unjudged.get(claim_id.split(".")[1], "")


def unfairness(claim_id: str, setting: Setting, counts: pd.DataFrame) -> str:
    """Why this run is no fair test of a number, whatever value it gives; or nothing."""
    paper = PAPERS[PUBLISHED[claim_id].paper]
    if "variant" in counts and counts.variant.max() > 0:
        return "The method is your variant, and not the library's version of the paper's."
    if _declared_unjudged(claim_id):
        return _declared_unjudged(claim_id)
    if "hop" in counts and counts.hop.max() > 1:
        return f"To save time, we took a window every {counts.hop.max():g} samples, which is coarser than in the paper."
    if setting.parameters.get("profile") == "quick":
        return "The quick profile only shows that the chapter runs."
    for name, value in paper.stated.items():
        if setting.parameters.get(name, value) != value:
            return f"The paper has {name} = {value}."
    if patient_of(claim_id) and paper.data == "daphnet" and not setting.synthetic:
        behind, present = _recordings(claim_id, setting, ("intact", "altered"))
        theirs = sum(ORIGINALS[name][0] for name in behind)
        ours = sum(ORIGINALS[name][0] for name in present)
        if ours < theirs / 2:
            return f"The data has only {ours} of this patient's {theirs} episodes."
    return ""


def _too_few_calls(counts: pd.DataFrame, rules: Rules) -> str:
    """Why a model calls too few windows frozen for its rates to be judged; or nothing."""
    if "tp" in counts and counts.tp.sum() + counts.fp.sum() == 0 and counts.tp.notna().any():
        return "The model never calls a freeze."
    if "tp" in counts and counts.tp.sum() + counts.fp.sum() == 1 and rules.doubts_one_call:
        return "The model calls only one window frozen."
    return ""


def verdict(claim_id: str, basis: str, value: float, low: float, high: float, rules: Rules = RULES) -> str:
    """`matches`, `consistent`, `differs`, or nothing where no fair comparison exists."""
    number = PUBLISHED[claim_id]
    if np.isnan(value) or basis in ("synthetic", "not checkable") or (number.total and basis != "same data"):
        return ""
    matches = abs(value - number.published) <= limit(claim_id) + _SLACK
    inside = low <= number.published <= high
    if rules.faster_matches:
        matches |= number.timing and value < number.published
    if number.unit == "%":
        if rules.compares_errors and number.published > 90:  # near 100 %, two points can be ten times the errors
            fewer, more = sorted([100 - value, 100 - number.published])
            matches &= more <= max(2 * fewer, fewer + 0.1) + _SLACK
        if rules.limits_width and not matches and inside and high - low > WIDEST_POINTS + _SLACK:
            return ""
    if matches:
        return "matches"
    return "consistent" if inside else "differs"


def few_windows_off(claim_id: str, ours: Measurement) -> bool:
    """Whether other decisions on one or two test windows could take our rate to the published one."""
    number = PUBLISHED[claim_id]
    cells = ["tp", "fp", "tn", "fn"]
    one_matrix = len(ours.counts) == 1 or ours.average == "pooled"
    if number.unit != "%" or not one_matrix or ours.counts.reindex(columns=cells).isna().any(axis=None):
        return False
    tp, fp, tn, fn = ours.counts[cells].sum()
    nearby = []
    for more_hits, more_alarms in product(range(-FEW_WINDOWS, FEW_WINDOWS + 1), repeat=2):
        matrix = [tp + more_hits, fp + more_alarms, tn - more_alarms, fn - more_hits]
        if abs(more_hits) + abs(more_alarms) <= FEW_WINDOWS and min(matrix) >= 0:
            nearby.append(matrix)
    try:
        rates = pd.Series(100 * per_patient(pd.DataFrame(nearby, columns=cells), ours.metric))
    except (KeyError, ValueError):  # the rate is not one of windows
        return False
    return rates.min() - _SLACK <= number.published <= rates.max() + _SLACK


def _verdict_or_reason(claim_id: str, setting: Setting, ours: Measurement, row: Row) -> tuple[str, str]:
    """The verdict on a row's value, or else why it has none."""
    if row["basis"] == "synthetic":
        return "", ""
    reason = row["unfair"] or _too_few_calls(ours.counts, setting.rules)
    if reason:
        return "", reason
    due = verdict(claim_id, row["basis"], row["value"], row["ci_low"], row["ci_high"])
    if due == "differs" and setting.rules.spares_few_windows and few_windows_off(claim_id, ours):
        return "", TOO_FEW_WINDOWS
    if due:
        return due, ""
    if PUBLISHED[claim_id].total:
        return "", "The number describes all of the paper's data, and this run has only a part of it."
    return "", f"Our interval includes the published value, but says little: it is over {WIDEST_POINTS} points wide."


def _why_missing(claim_id: str) -> str:
    if _declared_unjudged(claim_id):
        return _declared_unjudged(claim_id)
    if patient_of(claim_id):
        return f"This run tests no freeze of patient {patient_of(claim_id).lstrip('0')}."
    if PUBLISHED[claim_id].paper not in OURS:
        return "The experiment gave no counts for this row."
    return "This number needs more patients than the run has."


def judge_reading(claim_id: str, setting: Setting, ours: Measurement | None, leak_free: Measurement | None) -> Row:
    """A row of readings.csv without its reading.

    It also has a `basis`, the `reason` for having no verdict, and why the run is an `unfair` test, if it is.
    """
    number = PUBLISHED[claim_id]
    seed = setting.parameters.get("seed", 0)
    row: Row = dict.fromkeys(["value", "ci_low", "ci_high", "leak_free"], np.nan)
    row |= {"id": claim_id, "verdict": "", "basis": "not checkable", "unfair": ""}
    if leak_free:
        row["leak_free"] = in_unit(leak_free.estimate(seed, setting.rules.intervals).value, number.unit)
    if not ours:
        return row | {"reason": _why_missing(claim_id)}

    estimate = ours.estimate(seed, setting.rules.intervals)
    if np.isnan(estimate.value):
        return row | {"reason": "This rate would divide by zero, as the run has no such cases."}
    row["value"] = in_unit(estimate.value, number.unit)
    if not number.total or setting.rules.totals_have_intervals:  # other patients would have another total
        row["ci_low"] = in_unit(estimate.low, number.unit)
        row["ci_high"] = in_unit(estimate.high, number.unit)
    row["basis"] = basis_of(claim_id, setting, ours.counts)
    row["unfair"] = unfairness(claim_id, setting, ours.counts)
    row["verdict"], row["reason"] = _verdict_or_reason(claim_id, setting, ours, row)
    return row


def _under_how_many(rows: list[Row]) -> str:
    held = [row["verdict"] in HOLDS for row in rows if row["verdict"]]
    if not held:
        return ""
    if all(held):
        return "all"
    return "some" if any(held) else "none"


def judge(claim_id: str, setting: Setting, measurements: Measurements) -> tuple[Row, list[Row]]:
    """Our side of a row of claims.csv, and the claim's rows of readings.csv, with the run's own reading first."""
    own_name = PAPERS[PUBLISHED[claim_id].paper].own_name(setting.parameters)
    rows = []
    for name in dict.fromkeys([own_name, *(key.reading for key in measurements if key.id == claim_id)]):
        ours = measurements.get(Key(claim_id, name, "reproduced"))
        leak_free = measurements.get(Key(claim_id, name, "leak_free"))
        rows.append(judge_reading(claim_id, setting, ours, leak_free) | {"reading": name})

    own = rows[0]
    values = [row["value"] for row in rows if not np.isnan(row["value"])]
    claim = {
        "reproduced": own["value"],
        **{name: own[name] for name in ("ci_low", "ci_high", "leak_free", "basis", "verdict", "reason")},
        "readings": _under_how_many(rows),
        "reading_low": min(values, default=np.nan),
        "reading_high": max(values, default=np.nan),
    }
    measured = len(rows) > 1 or Key(claim_id, own_name, "reproduced") in measurements
    return claim, rows if measured else []


def claims_table(
    ours: Mapping[str, Row], causes: Mapping[str, str] | None = None, papers: Sequence[str] = OURS
) -> pd.DataFrame:
    """A row for every number of these papers. Those without a value of ours name the study that would give one.

    `causes` says what happened to a study that ran, but not to its end.
    """
    rows = []
    for paper in papers:
        for number in PAPERS[paper].numbers.values():
            cause = f"The study {number.study} {(causes or {}).get(number.study, 'was not run')}."
            missing = {"basis": "not checkable", "verdict": "", "readings": "", "note": cause}
            rows.append(number._asdict() | {"paper": paper} | missing | ours.get(number.id, {}))
    return pd.DataFrame(rows, columns=COLUMNS).astype({name: float for name in COLUMNS if name in NUMBERS})
