"""Flat walls around the curved limits of kappa, the MCC and the geometric mean.

Write P and N for the positives and negatives, p and n for the cases called so, and T for the total. Then

    tp - Pp/T = kappa × ((P + p)/2 - Pp/T),
    tp - Pp/T = MCC × √(Pp) × √(Nn) / T,
    tp × tn = (geometric mean)² × PN.

Within a polytope, each product and each root lies between flat bounds (McCormick, 1976). Putting those in its place
gives walls that never cut off a matrix that fits. The smaller the polytope is, the closer they come to the curve.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product

from fogkit.review.lattice import Polytope, Vector, dot
from fogkit.review.rates import (
    CALLED_NEGATIVE,
    CALLED_POSITIVE,
    ERRORS,
    GEOMETRIC_MEANS,
    NEGATIVES,
    POSITIVES,
    RATIOS,
    TOTAL,
    TP,
    Limits,
    Ratio,
    weighted_sum,
)

Terms = list[tuple[Fraction, Vector]]
"""A flat function of the four cells: a sum of multiples of weights. As a wall, it keeps what makes it 0 or more."""

_ONE = Fraction(1)
_SHARES = [RATIOS["share_of_positives"], RATIOS["share_called_positive"]]
_BALANCES: list[Ratio] = [(POSITIVES, (2, 1, 0, 1)), (NEGATIVES, (0, 1, 2, 1))]
"""P / (P + p) and N / (N + n), on which the MCC's two roots depend."""

CURVES = {
    "kappa": _SHARES,
    "mcc": _SHARES + _BALANCES,
    **{name: [RATIOS[part] for part in parts] for name, parts in GEOMETRIC_MEANS.items()},
}
"""For each curved rate, the ratios that must be narrow for its walls to be close."""

_STEPS = 256
_FINEST = 2**64
"""A range is rounded outwards to about `_STEPS` steps of at least 1 / `_FINEST`, to keep the walls' numbers short."""


def with_cases(space: Polytope, curves: Mapping[str, Limits]) -> Polytope:
    """The part in which these rates have the cases that their values need."""
    if "kappa" in curves and "mcc" in curves and _kappa_exceeds_mcc(curves["kappa"], curves["mcc"]):
        return space.at_most(TOTAL, -1)
    for name, limits in curves.items():
        if name in GEOMETRIC_MEANS:
            needed = [below for _, below in CURVES[name]]
        elif limits.hold(Fraction(0)):
            needed = [below for _, below in _BALANCES] if name == "kappa" else []
        else:
            needed = [POSITIVES, NEGATIVES, CALLED_POSITIVE, CALLED_NEGATIVE]
        if needed and limits.high <= 1:
            needed.append(ERRORS)
        for cases in needed:
            space = space.at_least(cases, 1)
    return space


def narrowed(space: Polytope, curves: Mapping[str, Limits]) -> Polytope:
    """A part of the polytope that still holds all of its matrices with rates within these limits."""
    for name, limits in curves.items():
        for side, limit in ((1, limits.low), (-1, limits.high)):
            if not space.corners:
                return space
            for wall in _walls(space, name, limit, side):
                space = space.at_least(weighted_sum(*wall), 0)
    return space


def widest(space: Polytope, names: list[str]) -> tuple[Fraction, Ratio]:
    """Of the ratios on which these rates depend, the one with the widest range, and before it that width."""
    widths = []
    for ratio in {ratio for name in names for ratio in CURVES[name]}:
        low, high = _span(space, *ratio)
        widths.append((high - low, ratio))
    return max(widths)


def halves(space: Polytope, ratio: Ratio) -> list[Polytope]:
    """The matrices in the lower half of a ratio's range, and those in the upper half."""
    above, below = ratio
    low, high = _span(space, above, below)
    over_middle = weighted_sum((1, above), (-(low + high) / 2, below))
    return [space.at_most(over_middle, 0), space.at_least(over_middle, 1)]


def _kappa_exceeds_mcc(kappa: Limits, mcc: Limits) -> bool:
    """Kappa has the MCC's sign and is never further from 0. Walls would be slow to show that."""
    if kappa.low > 0:
        return kappa.low >= mcc.high
    if kappa.high < 0:
        return kappa.high <= mcc.low
    return False


def _walls(space: Polytope, name: str, limit: Fraction, side: int) -> Iterator[Terms]:
    """Walls for a rate that is at least the limit (side 1), or at most the limit (side -1)."""
    if side == -1 and limit >= 1:
        return iter([])
    if name == "kappa":
        return _kappa_walls(space, limit, side)
    if name == "mcc":
        return _mcc_walls(space, limit, side)
    return _geometric_mean_walls(space, CURVES[name], max(limit, Fraction(0)) ** 2, side)


def _kappa_walls(space: Polytope, kappa: Fraction, side: int) -> Iterator[Terms]:
    flat = [(side * _ONE, TP), (-side * kappa / 2, POSITIVES), (-side * kappa / 2, CALLED_POSITIVE)]
    for chance in _above_product(space, side * (kappa - 1), POSITIVES, CALLED_POSITIVE):
        yield flat + chance


def _mcc_walls(space: Polytope, mcc: Fraction, side: int) -> Iterator[Terms]:
    factor = -side * mcc
    first_root, first_scale = _flat_root(space, POSITIVES, CALLED_POSITIVE, above=factor > 0)
    second_root, second_scale = _flat_root(space, NEGATIVES, CALLED_NEGATIVE, above=factor > 0)
    roots = _above_product(space, factor * first_scale * second_scale, first_root, second_root)
    chances = _above_product(space, -side * _ONE, POSITIVES, CALLED_POSITIVE)
    for root, chance in product(roots, chances):
        yield [(side * _ONE, TP), *root, *chance]


def _geometric_mean_walls(space: Polytope, ratios: list[Ratio], square: Fraction, side: int) -> Iterator[Terms]:
    # Each of the two rates is bounded by the other's most favourable value.
    for (above, below), other in (ratios, ratios[::-1]):
        low, high = _span(space, *other)
        favourable = high if side == 1 else low
        yield [(side * favourable, above), (-side * square, below)]
    (first_hits, first_cases), (second_hits, second_cases) = ratios
    all_hits = _above_product(space, side * _ONE, first_hits, second_hits)
    all_cases = _above_product(space, -side * square, first_cases, second_cases)
    for hits, cases in product(all_hits, all_cases):
        yield hits + cases


def _above_product(space: Polytope, factor: Fraction, first: Vector, second: Vector) -> list[Terms]:
    """Two flat functions that are nowhere in the polytope below `factor × first × second / total`.

    With x and y for the two sums as shares of the total, xy = ay + bx - ab + (x - a)(y - b). If a and b are ends of
    their ranges, the last term has a known sign, and is left out.
    """
    first_ends = _span(space, first, TOTAL)
    second_ends = _span(space, second, TOTAL)
    pairs = zip(first_ends, reversed(second_ends) if factor > 0 else second_ends, strict=True)
    return [[(factor * a, second), (factor * b, first), (-factor * a * b, TOTAL)] for a, b in pairs]


def _flat_root(space: Polytope, first: Vector, second: Vector, above: bool) -> tuple[Vector, Fraction]:
    """Weights, none negative, and a scale for them, that bound √(first × second) from above or from below."""
    low, high = _span(space, first, weighted_sum((1, first), (1, second)))
    precision = 2**16 * math.ceil(1 / (high - low + Fraction(1, 2**40)))
    if above:
        # A tangent: √(xy) ≤ (b²x + a²y) / 2ab for any positive a and b.
        middle = (low + high) / 2
        a = _root(middle, precision) + 1
        b = _root(1 - middle, precision) + 1
        return weighted_sum((b * b, first), (a * a, second)), Fraction(1, 2 * a * b)
    # A chord: √(x/y) lies between a/b and c/d, so (b√x - a√y)(c√y - d√x) ≥ 0.
    a = _root(low, precision)
    b = _root(1 - low, precision) + 1
    c = _root(high, precision) + 1
    d = _root(1 - high, precision)
    return weighted_sum((b * d, first), (a * c, second)), Fraction(1, b * c + a * d)


def _root(value: Fraction, precision: int) -> int:
    """The square root times `precision`, rounded down."""
    return math.isqrt(math.floor(value * precision**2))


def _span(space: Polytope, above: Vector, below: Vector) -> tuple[Fraction, Fraction]:
    """A range that holds the ratio throughout the polytope, wherever it has cases."""
    rounded_down = []
    rounded_up = []
    for corner in space.corners:
        cases = dot(below, corner.numerators)
        if cases:
            quotient, remainder = divmod(_FINEST * dot(above, corner.numerators), cases)
            rounded_down.append(quotient)
            rounded_up.append(quotient + 1 if remainder else quotient)
    low = min(rounded_down, default=0)
    high = max(rounded_up, default=_FINEST)
    step = 2 ** ((high - low) // _STEPS).bit_length()
    return Fraction(low // step * step, _FINEST), Fraction(math.ceil(Fraction(high, step)) * step, _FINEST)
