"""A confusion matrix and its rates, in exact arithmetic."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from fogkit.review.lattice import Vector, dot

# Sums of cells, as weights on tp, fp, tn and fn.
TP = (1, 0, 0, 0)
FP = (0, 1, 0, 0)
TN = (0, 0, 1, 0)
FN = (0, 0, 0, 1)
POSITIVES = (1, 0, 0, 1)
NEGATIVES = (0, 1, 1, 0)
CALLED_POSITIVE = (1, 1, 0, 0)
CALLED_NEGATIVE = (0, 0, 1, 1)
ERRORS = (0, 1, 0, 1)
TOTAL = (1, 1, 1, 1)

COUNTS = {"tp": TP, "fp": FP, "tn": TN, "fn": FN, "positives": POSITIVES, "negatives": NEGATIVES, "total": TOTAL}

Ratio = tuple[Vector, Vector]
"""A numerator and a denominator."""

RATIOS: dict[str, Ratio] = {
    "share_of_positives": (POSITIVES, TOTAL),
    "share_called_positive": (CALLED_POSITIVE, TOTAL),
    "sensitivity": (TP, POSITIVES),
    "specificity": (TN, NEGATIVES),
    "precision": (TP, CALLED_POSITIVE),
    "normal_precision": (TN, CALLED_NEGATIVE),
    "accuracy": ((1, 0, 1, 0), TOTAL),
    "f1": ((2, 0, 0, 0), (2, 1, 0, 1)),
    "normal_f1": ((0, 0, 2, 0), (0, 1, 2, 1)),
    "always_no_accuracy": (NEGATIVES, TOTAL),
    "always_no_f1_both": (NEGATIVES, (1, 2, 2, 1)),
}

GEOMETRIC_MEANS = {"g_mean": ("sensitivity", "specificity"), "transposed_g_mean": ("precision", "normal_precision")}

COEFFICIENTS = ("mcc", "kappa")
"""These run from -1 to 1, and are not given in per cent."""

_ROOTS = {*GEOMETRIC_MEANS, "mcc"}
"""These are square roots. They are compared by their squares, which are exact fractions."""


class Matrix(NamedTuple):
    """A confusion matrix: true positives, false positives, true negatives and false negatives."""

    tp: int
    fp: int
    tn: int
    fn: int


class Limits(NamedTuple):
    """A rate is at least `low`, and less than `high`. Below zero it is the mirror image: over `low`, up to `high`."""

    low: Fraction
    high: Fraction

    def hold(self, value: Fraction) -> bool:
        high_enough = value > self.low if self.low < 0 else value >= self.low
        low_enough = value <= self.high if self.high < 0 else value < self.high
        return high_enough and low_enough


def rate(name: str, cells: Sequence[int]) -> Fraction | float | None:
    """A rate's value, which is a float only if it is a square root. A rate without cases is None."""
    value = _exact(name, cells)
    if value is None or name not in _ROOTS:
        return value
    return math.copysign(math.sqrt(abs(value)), value)


def is_within(name: str, cells: Sequence[int], limits: Limits) -> bool:
    """Whether a matrix's rate lies within the limits. No rounding is involved."""
    value = _exact(name, cells)
    if value is None:
        return False
    if name in _ROOTS:
        limits = Limits(limits.low * abs(limits.low), limits.high * abs(limits.high))
    return limits.hold(value)


def weighted_sum(*terms: tuple[Fraction | int, Vector]) -> Vector:
    """A sum of multiples of weights, scaled up to whole numbers."""
    scale = math.lcm(*(factor.denominator for factor, _ in terms))
    multiples = [factor.numerator * (scale // factor.denominator) for factor, _ in terms]
    cells = zip(*(weights for _, weights in terms), strict=True)
    return tuple(dot(multiples, cell) for cell in cells)


def _exact(name: str, cells: Sequence[int]) -> Fraction | None:
    """The rate or, for one of `_ROOTS`, its square with its sign."""
    if name in RATIOS:
        above, below = RATIOS[name]
        cases = dot(below, cells)
        return Fraction(dot(above, cells), cases) if cases else None
    if name in COEFFICIENTS:
        return _signed_square_of_mcc(*cells) if name == "mcc" else _kappa(*cells)
    parts = ("f1", "normal_f1") if name == "f1_both" else GEOMETRIC_MEANS[name]
    first, second = (_exact(part, cells) for part in parts)
    if first is None or second is None:
        return None
    return (first + second) / 2 if name == "f1_both" else first * second


def _signed_square_of_mcc(tp: int, fp: int, tn: int, fn: int) -> Fraction:
    """By the usual convention, which is also scikit-learn's, the MCC is 0 if a row or a column is empty."""
    agreement = tp * tn - fp * fn
    margins = (tp + fn) * (tn + fp) * (tp + fp) * (tn + fn)
    return Fraction(agreement * abs(agreement), margins) if margins else Fraction(0)


def _kappa(tp: int, fp: int, tn: int, fn: int) -> Fraction | None:
    agreement = tp * tn - fp * fn
    chance_errors = (tp + fn) * (tn + fn) + (tp + fp) * (tn + fp)
    return Fraction(2 * agreement, chance_errors) if chance_errors else None
