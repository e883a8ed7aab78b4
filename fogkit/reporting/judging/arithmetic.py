"""A value worked out from its counts, step by step, so that a reader can follow it with a calculator."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.evaluation.counts import total
from fogkit.evaluation.formulas import METRICS, Column, Ratio, metric_named
from fogkit.evaluation.metrics import per_patient
from fogkit.reporting.judging.glossary import label_of
from fogkit.reporting.judging.measurements import Measurement

CONFUSION = ["tp", "fn", "tn", "fp"]
_DIGITS = 6
_NEARBY = 1e-4

Term = Callable[[str], str]
"""Gives what stands for a column in a formula: its label, or a number."""


class Step(NamedTuple):
    """One line of arithmetic. `formula` is in words, and `numbers` is the same with the numbers put in."""

    name: str
    formula: str
    numbers: str
    result: str


class Working(NamedTuple):
    """How a value follows from its counts.

    Attributes:
        kind: `pooled`, `mean`, `median`, `largest`, or `value` for a number that comes with no counts.
        steps: The last one gives the value.
        columns: The columns of the counts that it is made of.
        table: The headings, and then a row for each patient. All cells are text.
        totals: The row under the patients.
        without_value: The patients who have no value of their own.
        divisor: What a ratio divides by, in words.
    """

    kind: str
    steps: list[Step]
    columns: list[str]
    table: list[list[str]]
    totals: list[str]
    without_value: list[str]
    divisor: str = ""


def _number(value: float) -> str:
    """A whole number exactly, and any other with six digits."""
    if np.isnan(value):
        return "–"
    if float(value).is_integer():
        return str(int(value)).replace("-", "−")
    return np.format_float_positional(value, _DIGITS, fractional=False, trim="-").replace("-", "−")


def _fixed(value: float, decimals: int) -> str:
    return "–" if np.isnan(value) else f"{value:.{decimals}f}".replace("-", "−")


def _sum(terms: Mapping[str, int], term: Term) -> str:
    """One side of a ratio."""
    parts = []
    for column, factor in terms.items():
        sign = "+" if factor > 0 else "−"
        times = "" if abs(factor) == 1 else f"{abs(factor)} × "
        parts.append(f"{sign} {times}{term(column)}")
    text = " ".join(parts).removeprefix("+ ")
    return f"({text})" if len(terms) > 1 else text


def _written(metric: str, counts: pd.DataFrame, term: Term) -> str:
    """A metric's formula as text."""
    formula = metric_named(metric, counts).formula
    if isinstance(formula, Column):
        return term(formula.name)
    if isinstance(formula, Ratio):
        return f"{_sum(formula.above, term)} / {_sum(formula.below, term)}"
    if metric == "f1_both":
        return f"({_written('f1', counts, term)} + {_written('normal_f1', counts, term)}) / 2"
    if metric == "latency_std_s":
        detected, latencies, squares = map(term, ["detected", "latency_sum_s", "latency_squares_s2"])
        return f"√(({squares} − ({latencies})² / {detected}) / ({detected} − 1))"
    if metric == "matthews":
        tp, fn, tn, fp = map(term, CONFUSION)
        return f"({tp} × {tn} − {fp} × {fn}) / √(({tp} + {fn}) × ({tn} + {fp}) × ({tp} + {fp}) × ({tn} + {fn}))"
    raise NotImplementedError(f"The steps of {metric} are not written down.")


def _columns_of(metric: str, counts: pd.DataFrame) -> list[str]:
    """The columns in a metric's formula. One of the four counts of windows brings the other three."""
    used = []

    def noted(column: str) -> str:
        used.append(column)
        return column

    _written(metric, counts, noted)
    if set(used) <= set(CONFUSION):
        return [column for column in CONFUSION if column in counts]
    return list(dict.fromkeys(used))


def _times(scale: int) -> str:
    return "" if scale == 1 else f"{scale} × "


def _formula_step(name: str, metric: str, row: pd.DataFrame, scale: int, result: str) -> Step:
    """The metric of a table with one row."""
    values = row.iloc[0]
    if metric == "matthews" and "tp" in row and 0 in (values.tp + values.fp, values.tn + values.fn):
        return Step(name, "0 by definition, as all decisions are the same", "0", result)
    formula = _times(scale) + _written(metric, row, label_of)
    numbers = _times(scale) + _written(metric, row, lambda column: _number(values[column]))
    return Step(name, formula, numbers, result)


def _pooled_steps(metric: str, counts: pd.DataFrame, totals: pd.DataFrame, scale: int, result: str) -> list[Step]:
    label, _, formula = metric_named(metric, counts)
    name = label if metric in METRICS else "Value"
    if not isinstance(formula, Column) or len(counts) == 1:
        return [_formula_step(name, metric, totals, scale, result)]
    values = [_number(value) for value in counts[formula.name].dropna()]
    if "_max" in formula.name:
        return [Step(name, "the largest of the patients' values", f"{_times(scale)}max({', '.join(values)})", result)]
    added = " + ".join(values)
    return [Step(name, "the sum of the patients' values", added if scale == 1 else f"{scale} × ({added})", result)]


def _decimals_for(values: np.ndarray, shown: Callable[[float], str]) -> int:
    """The fewest decimals, from two, at which the mean of the rounded values still gives the value that is shown."""
    for decimals in range(2, _DIGITS):
        rough_mean = np.mean([round(float(value), decimals) for value in values])
        # One that ends in a 5 could be rounded either way, so its neighbours must agree as well.
        if shown(rough_mean - _NEARBY) == shown(rough_mean + _NEARBY) == shown(values.mean()):
            return decimals
    return _DIGITS


def _from_formula(measurement: Measurement, patients: list[str], scale: int, shown: Callable[[float], str]) -> Working:
    metric, average, counts = measurement
    columns = _columns_of(metric, counts)
    numbers = counts[columns].astype(float)
    totals = pd.DataFrame([{column: total(column, numbers[column].to_numpy()) for column in columns}])
    own_values = scale * per_patient(numbers, metric)
    has_value = ~np.isnan(own_values)
    formula = metric_named(metric, counts).formula
    is_a_column = isinstance(formula, Column)

    decimals = 2
    if average == "pooled" or len(counts) == 1:
        result = shown(scale * per_patient(totals, metric)[0])
        steps = _pooled_steps(metric, numbers, totals, scale, result)
    else:
        values = own_values[has_value]
        decimals = _decimals_for(values, shown)
        result = shown(values.mean())
        added = " + ".join(_fixed(value, decimals) for value in values)
        steps = [Step("Mean", "", f"({added}) / {len(values)}", result)]
        if not is_a_column:
            first = int(has_value.argmax())
            its_value = _fixed(own_values[first], decimals)
            steps.insert(
                0, _formula_step(f"Patient {patients[first]}", metric, numbers.iloc[[first]], scale, its_value)
            )

    is_about_patients = len(counts) > 1 or "tp" in counts or "episodes" in counts  # or else a walk, or a computer
    table = [["Patient" if is_about_patients else "Source", *map(label_of, columns), "Value"]]
    for patient, row, own_value in zip(patients, numbers.to_numpy(), own_values, strict=True):
        table.append([patient, *map(_number, row), _fixed(own_value, decimals)])
    last_row = ["Total", *map(_number, totals.iloc[0]), result if average == "pooled" else ""]
    if is_a_column and average == "mean":  # the column is the value, and its total means nothing
        table = [["Patient", label_of(metric)], *([row[0], row[-1]] for row in table[1:])]
        last_row = ["Mean", result]
    elif is_a_column:
        table = [row[:2] for row in table]
        last_row = ["Largest" if "_max" in metric else "Total", _number(totals[metric].iloc[0])]
    without_value = [patient for patient, has_one in zip(patients, has_value, strict=True) if not has_one]
    divisor = _sum(formula.below, label_of) if isinstance(formula, Ratio) else ""
    return Working(average, steps, columns, table, last_row, without_value, divisor)


def _median_step(values: np.ndarray, scale: int, result: str) -> Step:
    in_order = np.sort(values)
    middle = len(in_order) // 2
    if len(in_order) % 2:
        formula = f"number {middle + 1} of the {len(in_order)} values, in order of size"
        return Step("Median", formula, _times(scale) + _number(in_order[middle]), result)
    formula = f"the mean of numbers {middle} and {middle + 1} of the {len(in_order)} values, in order of size"
    numbers = f"{_times(scale)}({_number(in_order[middle - 1])} + {_number(in_order[middle])}) / 2"
    return Step("Median", formula, numbers, result)


def _from_single_values(measurement: Measurement, scale: int, shown: Callable[[float], str]) -> Working:
    """`median x` or `largest x`, where a patient has any number of rows."""
    kind, _, column = measurement.metric.partition(" ")
    statistic = "median" if kind == "median" else "max"
    rows = measurement.counts.dropna(subset=column)
    by_patient = rows.groupby("subject")[column].agg(["size", statistic])
    value = rows[column].agg(statistic)
    result = shown(scale * value)

    if kind == "median":
        step = _median_step(rows[column].to_numpy(), scale, result)
    else:
        largest = ", ".join(map(_number, by_patient["max"]))
        step = Step("Largest", "the largest of the patients' values", f"{_times(scale)}max({largest})", result)
    table = [["Patient", "Values", f"{kind.capitalize()} {label_of(column)}"]]
    for patient, size, own_value in by_patient.itertuples():
        table.append([str(patient), str(size), _number(own_value)])
    return Working(kind, [step], [column], table, ["All", str(len(rows)), _number(value)], [])


def work_out(measurement: Measurement, scale: int, shown: Callable[[float], str]) -> Working:
    """The working of a measurement that has a value. That is multiplied by `scale`, and `shown` rounds it to text.

    Example:
        >>> counts = pd.DataFrame({"subject": ["a", "b"], "tp": [8, 1], "fn": [2, 1]})
        >>> work_out(Measurement("sensitivity", "pooled", counts), 100, "{:.1f}".format).steps
        [Step(name='Sensitivity', formula='100 × TP / (TP + FN)', numbers='100 × 9 / (9 + 3)', result='75.0')]
    """
    if measurement.metric == "value":
        return Working("value", [], [], [], [], [])
    if measurement.metric.startswith(("median ", "largest ")):
        return _from_single_values(measurement, scale, shown)
    counts = measurement.counts
    if "subject" in counts:
        patients = [str(subject) for subject in counts.subject]
    else:
        patients = [str(number) for number in range(1, len(counts) + 1)]
    return _from_formula(measurement, patients, scale, shown)
