"""95 % intervals that take patients as the units, and are made for few of them.

The method `t` puts Student's t, with one degree of freedom fewer than there are patients, around a jackknife's standard
error. For a mean, or a mean of paired differences, that is the usual t-interval. Three things can then widen it:

- Scores pile up against their bounds, with a long tail on the other side. So the interval also covers the t-interval
  on the logit scale for a share, or on the log scale for a quantity that cannot be negative.
- A pooled rate leans on its largest patients, who may agree by luck. So its standard error is no less than the spread
  of the patients' own rates implies.
- All patients may score 100 %, which shows no spread. So a share is no surer than if its cases were independent.

The method `bootstrap` takes the middle 95 % of seeded draws of patients. It is too narrow for few patients, and serves
to check runs that were stored with it. `benchmarks/interval_coverage.py` measures both.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

INTERVALS = ("t", "bootstrap")
DEFAULT_INTERVALS = "t"
RESAMPLES = 2000
TAIL = 0.025
_WIDEST_LOG_MARGIN = np.log(10)
"""The log scale stretches an interval to at most ten times the value. From two patients it would give thousands."""


class Span(NamedTuple):
    """An interval, or the values that a quantity can take."""

    low: float
    high: float

    def including(self, other: "Span") -> "Span":
        return Span(min(self.low, other.low), max(self.high, other.high))


NO_INTERVAL = Span(np.nan, np.nan)
SHARE = Span(0.0, 1.0)
NOT_NEGATIVE = Span(0.0, np.inf)
ANYTHING = Span(-np.inf, np.inf)


def leave_one_out(informative: np.ndarray) -> np.ndarray:
    """Row numbers: for each informative patient, a line with all the others."""
    everyone = np.arange(len(informative))
    lines = [np.delete(everyone, patient) for patient in np.flatnonzero(informative)]
    return np.array(lines, int)


def jackknife_error(value: float, without_each: np.ndarray) -> float:
    """A value's standard error, from what it becomes as each patient is left out."""
    patients = len(without_each)
    squares = np.sum((without_each - value) ** 2)
    return float(np.sqrt(squares * (patients - 1) / patients))


def weighted_error(own_values: np.ndarray, weights: np.ndarray) -> float:
    """The standard error of a weighted mean, if large and small patients vary alike."""
    if len(own_values) < 2:
        return 0.0
    shares = weights / weights.sum()
    return float(own_values.std(ddof=1) * np.sqrt(np.sum(shares**2)))


def t_interval(value: float, error: float, patients: int, possible: Span = ANYTHING) -> Span:
    """Student's interval, widened for the skew near a bound, and kept to what is `possible`.

    Example:
        >>> [round(end, 2) for end in t_interval(10.0, 1.0, patients=6)]
        [7.43, 12.57]
        >>> [round(end, 2) for end in t_interval(0.9, 0.05, patients=6, possible=SHARE)]
        [0.68, 1.0]
    """
    if patients < 2 or not np.isfinite(value + error):
        return NO_INTERVAL
    margin = special.stdtrit(patients - 1, 1 - TAIL) * error
    interval = Span(value - margin, value + margin)
    if margin > 0 and possible.low < value < possible.high:
        if possible == SHARE:
            logit_margin = margin / (value * (1 - value))
            logits = special.logit(value) + np.array([-logit_margin, logit_margin])
            interval = interval.including(Span(*special.expit(logits)))
        elif possible == NOT_NEGATIVE:
            log_margin = min(margin / value, _WIDEST_LOG_MARGIN)
            interval = interval.including(Span(value, value * np.exp(log_margin)))
    return Span(float(max(interval.low, possible.low)), float(min(interval.high, possible.high)))


def binomial_interval(share: float, cases: float) -> Span:
    """Clopper and Pearson's interval, for cases that are independent."""
    hits = share * cases
    misses = (1 - share) * cases
    low = special.betaincinv(hits, misses + 1, TAIL) if hits > 0 else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - TAIL) if misses > 0 else 1.0
    return Span(float(low), float(high))


@cache
def resamples(patients: int, seed: int = 0) -> np.ndarray:
    """Row numbers: all patients once in the first line, and a draw with replacement in each of the others."""
    draws = np.random.default_rng(seed).integers(patients, size=(RESAMPLES, patients))
    return np.vstack([np.arange(patients), draws])


def percentile_interval(draws: np.ndarray, patients: int) -> Span:
    """The middle 95 % of a bootstrap's draws. One patient gives none."""
    draws = draws[np.isfinite(draws)]
    if patients < 2 or not len(draws):
        return NO_INTERVAL
    low, high = np.percentile(draws, [2.5, 97.5])
    return Span(float(low), float(high))
