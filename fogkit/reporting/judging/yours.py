"""A student's version of a method beside the library's, in one experiment. Neither gets a verdict here."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fogkit.errors import unknown
from fogkit.evaluation.metrics import METRICS, Estimate, difference
from fogkit.reporting.judging.measurements import Measurement
from fogkit.reporting.judging.published import PAPERS, PUBLISHED
from fogkit.reporting.judging.readings import Result, measurement

_RANKINGS = ["auroc", "average_precision"]
"""Two scores that differ in their last digit can swap places, so these are held to fewer digits than counts are."""


def same_values(ours: Any, theirs: Any) -> bool:
    """Whether two numbers, arrays, tables or lists of them are equal but for rounding, whatever their shapes."""
    try:
        first = np.asarray(ours)
        second = np.asarray(theirs)
    except ValueError:  # a list of arrays of several lengths
        return len(ours) == len(theirs) and all(map(same_values, ours, theirs))
    if first.shape != second.shape:
        return False
    try:
        return bool(np.allclose(first.astype(float), second.astype(float), equal_nan=True))
    except (TypeError, ValueError):
        return bool(np.array_equal(first, second))


def same_counts(ours: Result, theirs: Result) -> bool:
    """Whether two results of an experiment are the same."""
    if not isinstance(ours, pd.DataFrame):
        return list(ours) == list(theirs) and all(same_counts(ours[row], theirs[row]) for row in ours)
    assert isinstance(theirs, pd.DataFrame)
    shared = ours.columns.intersection(theirs.columns)
    counts_agree = all(same_values(ours[name], theirs[name]) for name in shared.difference(_RANKINGS))
    rankings = shared.intersection(_RANKINGS)
    return counts_agree and np.allclose(ours[rankings], theirs[rankings], atol=1e-3, equal_nan=True)


def _measured(number: str, result: Result) -> Measurement | None:
    """The counts behind a claim as first read; or behind a metric's name, pooled, from the result's first table."""
    if number in PUBLISHED:
        if isinstance(result, pd.DataFrame):
            result = {number.partition(".")[2]: result}
        return measurement(number, PAPERS[PUBLISHED[number].paper].reading({}), result)
    if number.partition(".")[0] in PAPERS:
        raise unknown("claim", number, PUBLISHED)
    counts = result if isinstance(result, pd.DataFrame) else next(iter(result.values()))
    return Measurement(number, "mean" if number in _RANKINGS else "pooled", counts) if len(counts) else None


def _in_unit(estimate: Estimate, unit: str) -> Estimate:
    return Estimate(estimate.value, estimate.low, estimate.high, unit)


def _row(number: str, library: Result, yours: Result, seed: int) -> tuple[str, dict[str, Estimate]]:
    """A number's unit, and its cells."""
    unit = PUBLISHED[number].unit if number in PUBLISHED else METRICS[number].unit if number in METRICS else ""
    cells = dict.fromkeys(["Published", "The library", "Yours", "Yours less the library"], Estimate(np.nan, unit=unit))
    if number in PUBLISHED:
        cells["Published"] = Estimate(PUBLISHED[number].published / cells["Published"].scale, unit=unit)
    theirs = _measured(number, library)
    mine = _measured(number, yours)
    for column, measured in {"The library": theirs, "Yours": mine}.items():
        if measured:
            cells[column] = Estimate(measured.estimate(seed).value, unit=unit)
    if theirs and mine:
        gap = Estimate(cells["Yours"].value - cells["The library"].value)
        if list(mine.counts.subject) == list(theirs.counts.subject) and " " not in mine.metric:
            gap = difference(mine.counts, theirs.counts, mine.metric, mine.average, seed)  # type: ignore[arg-type]
        cells["Yours less the library"] = _in_unit(gap, unit)
    return unit, cells


def side_by_side(
    numbers: Mapping[str, str], library: Mapping[bool, Result], yours: Mapping[bool, Result], seed: int
) -> pd.DataFrame:
    """A row for each protocol and number. The results are keyed by whether they are leak-free."""
    rows = {}
    for leak_free in library:
        protocol = "Leak-free" if leak_free else "The paper's"
        for label, number in numbers.items():
            unit, cells = _row(number, library[leak_free], yours[leak_free], seed)
            if leak_free:
                cells["Published"] = Estimate(np.nan)
            heading = label if unit in ("", "count") or "(" in label else f"{label} ({unit})"
            rows[protocol, heading] = cells
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Protocol", "Number"])
