"""Claims: a published number beside ours, and the fixed rule for the verdict."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fogkit.evaluation.metrics import Estimate
from fogkit.reporting.published import PUBLISHED, TIMINGS, TOTALS

COLUMNS = [
    *("id", "paper", "where", "metric", "unit", "published"),
    *("reproduced", "ci_low", "ci_high", "leak_free", "basis", "verdict", "note"),
]
VALUES = ["reproduced", "ci_low", "ci_high", "leak_free"]
DECIMALS = 4


def in_unit(value: float, unit: str) -> float:
    """A value as claims.csv has it: fractions become per cent."""
    return round(float(value) * (100 if unit == "%" else 1), DECIMALS)


def limit(claim_id: str) -> float:
    """How far apart two values may be and still match."""
    number = PUBLISHED[claim_id]
    return {"%": 2.0, "s": 0.1}.get(number.unit, 0.1 * number.published)


def verdict(claim_id: str, basis: str, value: float, low: float, high: float) -> str:
    """`matches`, `consistent`, `differs`, or nothing where no fair comparison exists."""
    number = PUBLISHED[claim_id]
    if np.isnan(value) or basis in ("synthetic", "not checkable") or (claim_id in TOTALS and basis != "same data"):
        return ""
    if abs(value - number.published) <= limit(claim_id) + 1e-9 or (claim_id in TIMINGS and value < number.published):
        return "matches"
    return "consistent" if low <= number.published <= high else "differs"


def judge(claim_id: str, reproduced: Estimate, leak_free: Estimate, basis: str, note: str) -> dict[str, Any]:
    """Our side of a row of claims.csv."""
    values = [
        in_unit(value, PUBLISHED[claim_id].unit)
        for value in (reproduced.value, reproduced.low, reproduced.high, leak_free.value)
    ]
    row = {name: None if np.isnan(value) else value for name, value in zip(VALUES, values, strict=True)}
    return row | {"basis": basis, "verdict": verdict(claim_id, basis, *values[:3]), "note": note}


def claims_table(ours: Mapping[str, dict[str, Any]], failed: tuple[str, ...] = ()) -> pd.DataFrame:
    """A row for every published number. Those without a value of ours name the study that would give one."""
    rows = []
    for number in PUBLISHED.values():
        cause = f"The study {number.study} {'failed' if number.study in failed else 'was not run'}."
        missing = {"basis": "not checkable", "verdict": "", "note": cause}
        rows.append(number._asdict() | {"paper": number.paper} | ours.get(number.id, missing))
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(VALUES, float))
