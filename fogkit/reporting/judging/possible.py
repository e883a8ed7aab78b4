"""Refusing a value that its number cannot have, be it ours or the published one.

This holds for new runs. A stored run is opened as it is.
"""

import math

import pandas as pd

from fogkit.errors import FogkitError
from fogkit.evaluation.formulas import METRICS, RANKINGS
from fogkit.evaluation.intervals import ANYTHING, NOT_NEGATIVE, SHARE, Span
from fogkit.reporting.judging.choices import Number, Paper
from fogkit.reporting.judging.claims import Row
from fogkit.reporting.judging.measurements import Measurement, Measurements

_SIGNED_SHARE = Span(-1.0, 1.0)


def _span(number: Number, metric: str) -> Span:
    """The values that a number can have, in its own unit."""
    is_percent = number.unit == "%"
    if metric in ("matthews", "episodes_above_chance"):
        span = _SIGNED_SHARE
    elif metric in RANKINGS or (metric in METRICS and METRICS[metric].unit == "%"):
        span = SHARE
    elif is_percent and "/" not in metric:  # one column over another may well be above 100 %
        span = _SIGNED_SHARE
    else:
        span = NOT_NEGATIVE if number.unit in ("count", "per hour") else ANYTHING
    return Span(100 * span.low, 100 * span.high) if is_percent else span


def _require_within(number: Number, metric: str, value: float, whose: str, remedy: str) -> None:
    span = _span(number, metric)
    if not math.isfinite(value) or not span.low <= value <= span.high:
        allowed = f"from {span.low:g} to {span.high:g}" if math.isfinite(value) else "a finite number"
        shown = f"{value:g} {number.unit}".strip()
        raise FogkitError(f"{whose} value of {number.id} is {shown}, but it must be {allowed}. {remedy}")


def require_possible_paper(paper: Paper) -> None:
    """Each published number must fit its metric and its unit."""
    for number in paper.numbers.values():
        metric = paper.recipe(number.id, paper.reading({})).metric
        if number.unit == "%" and metric in METRICS and METRICS[metric].unit not in ("%", ""):
            raise FogkitError(f'{number.id} is not in per cent. Give it unit = "{METRICS[metric].unit}".')
        remedy = "Correct `published` or `unit` in the paper's TOML file."
        _require_within(number, metric, number.published, "The published", remedy)


def _is_a_count(measurement: Measurement) -> bool:
    column = measurement.counts.get(measurement.metric)
    return measurement.metric not in (*METRICS, "value") and pd.api.types.is_integer_dtype(column)


def require_possible_values(paper: Paper, rows: list[Row], measurements: Measurements) -> None:
    """Our values in these rows of readings.csv must fit their numbers. `measurements` are the counts behind them."""
    for key, measurement in measurements.items():
        if paper.numbers[key.id].unit == "%" and _is_a_count(measurement):
            raise FogkitError(
                f'{key.id} is in per cent, but `{measurement.metric}` is a count. Give the number unit = "count", '
                f'or name a rate for it, as in metrics = {{ {key.id.split(".")[-1]} = "episodes_detected" }}.'
            )
    remedy = "Give a rate as a fraction, or correct the number's `unit` or the paper's `metrics`."
    for row in rows:
        metric = paper.recipe(row["id"], paper.reading({})).metric
        for value in (row["value"], row["leak_free"]):
            if not math.isnan(value):
                _require_within(paper.numbers[row["id"]], metric, value, "Our", remedy)
