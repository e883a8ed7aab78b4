"""From counts to rates, with intervals from a seeded bootstrap over patients."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from fogkit.errors import FogkitError, option, unknown
from fogkit.evaluation.counts import Detection, by_score, ranking, total

Average = Literal["pooled", "mean"]
Counts = Mapping[str, np.ndarray]
RESAMPLES = 2000
INTERVALS = ("bootstrap",)
DEFAULT_INTERVALS = "bootstrap"


class Metric(NamedTuple):
    label: str
    unit: str
    formula: Callable[[Counts], np.ndarray]


def _f1(hits: np.ndarray, c: Counts) -> np.ndarray:
    return 2 * hits / (2 * hits + c["fp"] + c["fn"])


def _windows(c: Counts) -> np.ndarray:
    return c["tp"] + c["fp"] + c["tn"] + c["fn"]


def _latency_std(c: Counts) -> np.ndarray:
    squares = c["latency_squares_s2"] - c["latency_sum_s"] ** 2 / c["detected"]
    return np.sqrt(np.maximum(squares, 0) / (c["detected"] - 1))


METRICS = {
    "sensitivity": Metric("Sensitivity", "%", lambda c: c["tp"] / (c["tp"] + c["fn"])),
    "specificity": Metric("Specificity", "%", lambda c: c["tn"] / (c["tn"] + c["fp"])),
    "false_positive_rate": Metric("False positive rate", "%", lambda c: c["fp"] / (c["tn"] + c["fp"])),
    "precision": Metric("Precision", "%", lambda c: c["tp"] / (c["tp"] + c["fp"])),
    "f1": Metric("F1", "%", lambda c: _f1(c["tp"], c)),
    "normal_precision": Metric("Precision for normal", "%", lambda c: c["tn"] / (c["tn"] + c["fn"])),
    "normal_f1": Metric("F1 for normal", "%", lambda c: _f1(c["tn"], c)),
    "f1_both": Metric("F1 of both classes", "%", lambda c: (_f1(c["tp"], c) + _f1(c["tn"], c)) / 2),
    "accuracy": Metric("Accuracy", "%", lambda c: (c["tp"] + c["tn"]) / _windows(c)),
    "auroc": Metric("AUROC", "", lambda c: c["auroc"]),
    "average_precision": Metric("Average precision", "", lambda c: c["average_precision"]),
    "episodes_detected": Metric("Episodes detected", "%", lambda c: c["detected"] / c["episodes"]),
    "episodes_by_chance": Metric("Detected by chance", "%", lambda c: c["chance_detected"] / c["episodes"]),
    "episodes_above_chance": Metric(
        "Detected above chance", "%", lambda c: (c["detected"] - c["chance_detected"]) / c["episodes"]
    ),
    "episode_f1": Metric("Episode F1", "%", lambda c: 2 * c["matched"] / (c["episodes"] + c["alarms"])),
    "false_alarms": Metric("False alarms", "count", lambda c: c["false_alarms"]),
    "false_alarms_per_h": Metric("False alarms", "per hour", lambda c: c["false_alarms"] / c["hours"]),
    "latency_mean_s": Metric("Mean latency", "s", lambda c: c["latency_sum_s"] / c["detected"]),
    "latency_std_s": Metric("SD of latency", "s", _latency_std),
    "latency_max_s": Metric("Longest latency", "s", lambda c: c["latency_max_s"]),
    "time_frozen": Metric("Time frozen, detected", "%", lambda c: (c["tp"] + c["fp"]) / _windows(c)),
    "time_frozen_labelled": Metric("Time frozen, labelled", "%", lambda c: (c["tp"] + c["fn"]) / _windows(c)),
}
"""Metrics in per cent are held as fractions. Any column of a table is a metric too, and so is `column/column`."""

_PER_PATIENT_ONLY = ("auroc", "average_precision")
_FORMATS = {"%": ".1f", "s": ".2f", "per hour": ".0f", "count": ".0f", "": ".3f"}


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval. `f"{estimate}"` gives the value and `f"{estimate:ci}"` adds the interval."""

    value: float
    low: float = np.nan
    high: float = np.nan
    unit: str = ""
    metric: str = ""
    average: str = ""
    counts: pd.DataFrame | None = field(default=None, repr=False, compare=False)

    @property
    def scale(self) -> int:
        """What the value is multiplied by when shown: 100 for a share in per cent."""
        return 100 if self.unit == "%" else 1

    def __format__(self, spec: str) -> str:
        if spec not in ("", "ci", "cell"):
            return format(self.value, spec)
        if np.isnan(self.value):
            return "–"
        scale, digits = self.scale, _FORMATS.get(self.unit, ".1f")
        value, low, high = (f"{scale * x:{digits}}".replace("-", "−") for x in (self.value, self.low, self.high))
        text = value if spec == "cell" or self.unit in ("", "count") else f"{value}\N{NO-BREAK SPACE}{self.unit}"
        return f"{text} ({low} to {high})" if spec and not np.isnan(self.low) else text

    def __str__(self) -> str:
        return format(self, "ci")


def _metric(name: str, counts: pd.DataFrame) -> Metric:
    if name in METRICS:
        return METRICS[name]
    above, _, below = name.partition("/")
    if above not in counts or (below and below not in counts):
        raise unknown("metric", name, METRICS)
    return Metric(name, "", lambda c: c[above] / c[below] if below else c[above])


def per_patient(counts: pd.DataFrame, metric: str) -> np.ndarray:
    """A metric for each row. A rate without cases is missing, not 0 or 1."""
    return _apply(counts, metric, np.arange(len(counts))[:, None], pooled=True)


class _Drawn(dict):
    """A table's columns for the patients that each line of `rows` names, made when a formula asks for them."""

    def __init__(self, counts: pd.DataFrame, rows: np.ndarray, pooled: bool) -> None:
        self.counts, self.rows, self.pooled = counts, rows, pooled

    def __missing__(self, name: str) -> np.ndarray:
        values = self.counts[name].to_numpy(float)[self.rows]
        return self.setdefault(name, total(name, values) if self.pooled else values)


def _apply(counts: pd.DataFrame, metric: str, rows: np.ndarray, pooled: bool) -> np.ndarray:
    """A metric over the patients that each line of `rows` names."""
    with np.errstate(invalid="ignore", divide="ignore"), warnings.catch_warnings(action="ignore"):
        values = _metric(metric, counts).formula(_Drawn(counts, rows, pooled))
        values = np.where(np.isfinite(values), values, np.nan)
        return values if pooled else np.nanmean(values, axis=-1)


@cache
def resamples(patients: int, seed: int = 0) -> np.ndarray:
    """Row numbers: all patients once in the first line, and a draw with replacement in each of the others."""
    return np.vstack([np.arange(patients), np.random.default_rng(seed).integers(patients, size=(RESAMPLES, patients))])


def _interval(values: np.ndarray, informative: int) -> tuple[float, float, float]:
    """The value from the first line of `resamples`, and the middle 95 % of the others unless there is one patient."""
    draws = values[1:][np.isfinite(values[1:])]
    low, high = np.percentile(draws, [2.5, 97.5]) if informative > 1 and len(draws) else (np.nan, np.nan)
    return float(values[0]), float(low), float(high)


def _bootstrap(counts: pd.DataFrame, metric: str, average: Average, seed: int) -> np.ndarray:
    if average == "pooled" and metric in _PER_PATIENT_ONLY:
        raise FogkitError(f"A pooled {metric} needs the scores, not the counts. Use average='mean', or pooled_ranking.")
    return _apply(counts, metric, resamples(len(counts), seed), average == "pooled")


def estimate(
    counts: pd.DataFrame, metric: str, average: Average = "pooled", seed: int = 0, *, intervals: str = DEFAULT_INTERVALS
) -> Estimate:
    """A metric from the table that `count` gives: `pooled` over all windows, or the `mean` of the patients' own."""
    option("intervals", intervals, INTERVALS)
    unit = _metric(metric, counts).unit
    if counts.empty:
        return Estimate(np.nan, unit=unit)
    informative = np.isfinite(per_patient(counts, metric)).sum()
    return Estimate(*_interval(_bootstrap(counts, metric, average, seed), informative), unit, metric, average, counts)


def difference(
    a: pd.DataFrame,
    b: pd.DataFrame,
    metric: str,
    average: Average = "pooled",
    seed: int = 0,
    *,
    intervals: str = DEFAULT_INTERVALS,
) -> Estimate:
    """A metric in `a` less that in `b`, with the same patients drawn for both."""
    option("intervals", intervals, INTERVALS)
    if list(a.subject) != list(b.subject):
        raise FogkitError("A paired difference needs the same patients in both tables.")
    values = _bootstrap(a, metric, average, seed) - _bootstrap(b, metric, average, seed)
    return Estimate(*_interval(values, np.isfinite(per_patient(a, metric)).sum()), _metric(metric, a).unit)


def estimate_from_values(
    values: Sequence[np.ndarray], statistic: Callable, seed: int = 0, *, intervals: str = DEFAULT_INTERVALS
) -> Estimate:
    """A statistic that counts cannot give, such as a median, over the values of all patients; one array for each."""
    option("intervals", intervals, INTERVALS)
    draws = (np.concatenate([values[i] for i in rows]) for rows in resamples(len(values), seed))
    results = np.array([statistic(draw) if len(draw) else np.nan for draw in draws])
    return Estimate(*_interval(results, sum(len(own) > 0 for own in values)))


def icc(ratings: np.ndarray) -> np.ndarray:
    """Shrout and Fleiss's ICC(2,1), absolute agreement, over the last two axes: targets, then raters."""
    n, k = ratings.shape[-2:]
    centred = ratings - ratings.mean(axis=(-2, -1), keepdims=True)
    targets, raters = k * (centred.mean(axis=-1) ** 2).sum(axis=-1), n * (centred.mean(axis=-2) ** 2).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        error = ((centred**2).sum(axis=(-2, -1)) - targets - raters) / ((n - 1) * (k - 1))
        targets, raters = targets / (n - 1), raters / (k - 1)
        return (targets - error) / (targets + (k - 1) * error + k * (raters - error) / n)


def time_frozen_icc(counts: pd.DataFrame, seed: int = 0, *, intervals: str = DEFAULT_INTERVALS) -> Estimate:
    """How well the detected share of time frozen agrees with the labelled one, across patients."""
    option("intervals", intervals, INTERVALS)
    ratings = np.c_[per_patient(counts, "time_frozen"), per_patient(counts, "time_frozen_labelled")]
    ratings = ratings[np.isfinite(ratings).all(axis=1)]
    return Estimate(*_interval(icc(ratings[resamples(len(ratings), seed)]), len(ratings)))


def pooled_windows(detections: Iterable[Detection]) -> pd.DataFrame:
    """All scored windows in one table, with `subject` and `truth`."""
    return pd.concat([d.scored().assign(subject=d.recording.subject) for d in detections], ignore_index=True)


def pooled_ranking(detections: Iterable[Detection], seed: int = 0) -> tuple[Estimate, Estimate]:
    """AUROC and average precision over all windows. The values are exact; the intervals use 1,000 score levels."""
    windows = pooled_windows(detections)
    truth, score = windows.truth.to_numpy(bool), windows.score.to_numpy()
    patient, names = pd.factorize(windows.subject, sort=True)
    level = np.searchsorted(np.quantile(-score, np.linspace(0, 1, 1000), method="lower"), -score)
    histograms = np.zeros((2, len(names), 1000))
    np.add.at(histograms, ((~truth).astype(int), patient, level), 1)
    weights = (resamples(len(names), seed)[1:, :, None] == np.arange(len(names))).sum(axis=1)
    auroc, precision = (
        Estimate(*_interval(np.r_[exact, draws], len(names)))
        for exact, draws in zip(ranking(*by_score(truth, score)), ranking(*(weights @ histograms)), strict=True)
    )
    return auroc, precision


def summary(
    results: Mapping[str, pd.DataFrame], metrics: Iterable[str], average: Average = "pooled", seed: int = 0
) -> pd.DataFrame:
    """A table of estimates with a row per named table of counts. AUROC is always a mean over patients here."""
    columns = {}
    for name in metrics:
        label, unit, _ = METRICS[name]
        how = "mean" if name in _PER_PATIENT_ONLY else average
        heading = label if unit in ("", "count") else f"{label} ({unit})"
        columns[heading] = {row: estimate(counts, name, how, seed) for row, counts in results.items()}
    return pd.DataFrame(columns)
