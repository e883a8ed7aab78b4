"""The counts behind each number that a run reports, and their files."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.evaluation.intervals import DEFAULT_INTERVALS
from fogkit.evaluation.metrics import Estimate, estimate, estimate_from_values

ABOUT = ["id", "reading", "column", "metric", "average"]
COLUMNS = ("reproduced", "leak_free")
KINDS = ("claim", "reading", "headline")


class Key(NamedTuple):
    """A claim, a reading's name and one of `COLUMNS`. A headline's number has its own name for an id, and no more."""

    id: str
    reading: str = ""
    column: str = ""


class Measurement(NamedTuple):
    """A table with a column `subject`, and what is computed from it.

    The metric is one that `estimate` takes; or `median x` or `largest x` of a column x, with any number of rows per
    patient; or `value`, for a number that comes with no counts.
    """

    metric: str
    average: str
    counts: pd.DataFrame

    @classmethod
    def of(cls, number: Estimate | float) -> "Measurement":
        number = number if isinstance(number, Estimate) else Estimate(float(number))
        if number.counts is not None:
            return cls(number.metric, number.average, number.counts)
        row = {"subject": "all", "value": number.value, "low": number.low, "high": number.high}
        return cls("value", "pooled", pd.DataFrame([row]))

    def estimate(self, seed: int = 0, intervals: str = DEFAULT_INTERVALS) -> Estimate:
        """The value, with this kind of interval."""
        kind, _, column = self.metric.partition(" ")
        if kind == "value":
            return Estimate(*self.counts.iloc[0][["value", "low", "high"]])
        if kind == "largest":
            return Estimate(self.counts[column].max())
        if kind == "median":
            values = [own.dropna().to_numpy() for _, own in self.counts.groupby("subject")[column]]
            return estimate_from_values(values, np.median, seed, intervals=intervals)
        return estimate(self.counts, self.metric, self.average, seed, intervals=intervals)  # type: ignore[arg-type]


Measurements = dict[Key, Measurement]


def _kind_of(key: Key, own_reading: str) -> str:
    if not key.reading:
        return "headline"
    return "claim" if key.reading == own_reading else "reading"


def as_tables(measurements: Measurements, own_reading: str) -> dict[str, pd.DataFrame]:
    """The rows of a study's files of counts, by kind: its own reading, the other readings, and its headline."""
    parts: dict[str, dict[tuple, pd.DataFrame]] = {}
    for key, (metric, average, counts) in measurements.items():
        parts.setdefault(_kind_of(key, own_reading), {})[*key, metric, average] = counts
    unneeded = {"claim": ["reading"], "reading": [], "headline": ["reading", "column"]}
    tables = {}
    for kind, pieces in parts.items():
        stacked = pd.concat(pieces, names=ABOUT).reset_index(ABOUT)
        tables[kind] = stacked.reset_index(drop=True).drop(columns=unneeded[kind])
    return tables


def read_tables(folder: Path, study: str, own_reading: str, kinds: Sequence[str] = KINDS) -> Measurements:
    """The reverse of `as_tables`, from a run's folder."""
    implied_columns = {"claim": {"reading": own_reading}, "reading": {}, "headline": {"reading": "", "column": ""}}
    found: Measurements = {}
    for kind in kinds:
        implied = implied_columns[kind]
        file = folder / "tables" / f"{study}_{kind}_counts.csv"
        if not file.exists():
            continue
        table = pd.read_csv(file, dtype={"subject": str})
        table = table.assign(**{name: value for name, value in implied.items() if name not in table})
        numbers = table.drop(columns=ABOUT).copy()  # joins the columns in memory, so that rows are quick to take
        for (*names, metric, average), rows in table.groupby(ABOUT, sort=False).indices.items():
            key = Key(*names)
            if key in found:
                raise ValueError(f"{key.id} has two sets of counts")
            found[key] = Measurement(metric, average, numbers.take(rows))
    return found
