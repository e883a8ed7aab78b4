"""The confusion matrices whose rates lie within given limits, and how far their other rates can range.

Most rates are a ratio of two sums of cells, so a limit on one is a flat wall in the space of the four cells, and the
matrices that fit are the whole-number points of a polytope. The F1 of both classes gives a curved wall:

    errors / total = (1 - F1) × (1 - lean²),   where lean = (tp - tn) / total.

Over a narrow band of the lean that curve is nearly flat. So the space is cut into bands, as finely as is needed.
Kappa, the MCC and the geometric mean curve in two directions (see `curves`), so their search has a limit on its work.
A matrix is accepted only by its exact rates, and a part of the space is dropped only if it can hold none.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

from fogkit.review.curves import CURVES, halves, narrowed, widest, with_cases
from fogkit.review.lattice import Corner, Polytope, Vector, dot
from fogkit.review.rates import COUNTS, ERRORS, RATIOS, TOTAL, Limits, Matrix, is_within, rate, weighted_sum

MOST_CASES = 10**16
"""Where the counts leave the total open, it may be anything up to this."""

MOST_SPLITS = 300
"""A search among `CURVES` gives up after this many splits, which take a few seconds."""

_LEAN = (1, 0, -1, 0)
_ENOUGH_BANDS = 24
_MOST_HALVINGS = 16
_SPLITS_FOR_BOUNDS = 40
_MISSES_BEFORE_SPLIT = 40
"""Trying a point costs far less than a split, and a small polytope has few."""

Span = tuple[float, float]


class GaveUp(Exception):
    """The search reached its limit, so there may be matrices that it has not found."""


def _errors_over_chord(f1_both: Fraction, left: Fraction, right: Fraction) -> Vector:
    """Weights for how far the errors lie above the line that meets the curve of this F1 at two leans."""
    shortfall = 1 - f1_both
    return weighted_sum((1, ERRORS), (-shortfall * (1 + left * right), TOTAL), (shortfall * (left + right), _LEAN))


class _Band(NamedTuple):
    """A polytope that holds every fitting matrix whose lean is from `left` to `right`, and maybe some others."""

    space: Polytope
    left: Fraction
    right: Fraction

    def split(self, f1_both: Limits, *leans: Fraction) -> list["_Band"]:
        """Narrower bands that hug the curves more closely, cut at the middle and at these leans."""
        middle = (self.left + self.right) / 2
        cuts = sorted({self.left, middle, self.right, *leans})
        bands = [self._part(f1_both, left, right) for left, right in pairwise(cuts)]
        return [band for band in bands if band.space.corners]

    def _part(self, f1_both: Limits, left: Fraction, right: Fraction) -> "_Band":
        space = self.space.at_least(weighted_sum((1, _LEAN), (-left, TOTAL)), 0)
        space = space.at_most(weighted_sum((1, _LEAN), (-right, TOTAL)), 0)
        for end in (left, right):  # a chord from a point to itself is a tangent, which lies above the curve
            space = space.at_most(_errors_over_chord(f1_both.low, end, end), 0)
        if f1_both.high <= 1:
            space = space.at_least(_errors_over_chord(f1_both.high, left, right), 1)
        return _Band(space, left, right)


class Matrices:
    """All matrices with these counts, and with rates within these limits. Going through them may raise `GaveUp`.

    Example:
        >>> over_half = Limits(Fraction(6, 10), Fraction(7, 10))
        >>> list(Matrices({"sensitivity": over_half}, {"total": 3}))
        [Matrix(tp=2, fp=0, tn=0, fn=1)]
    """

    def __init__(self, limits: Mapping[str, Limits], counts: Mapping[str, int], most_splits: int = MOST_SPLITS) -> None:
        space = Polytope.simplex(4, MOST_CASES).at_least(TOTAL, 1)
        for name, number in counts.items():
            space = space.exactly(COUNTS[name], number)
        for name, (low, high) in limits.items():
            if name == "f1_both":
                space = space.at_least(RATIOS["f1"][1], 1)
                space = space.at_least(RATIOS["normal_f1"][1], 1)
            elif name in RATIOS:
                above, below = RATIOS[name]
                space = space.at_least(below, 1)
                space = space.at_least(weighted_sum((1, above), (-low, below)), 0)
                space = space.at_most(weighted_sum((1, above), (-high, below)), -1)  # of whole numbers: less than 0
        self._f1_both = limits.get("f1_both")
        self._curves = {name: limits[name] for name in CURVES if name in limits}
        self._whole = _Band(with_cases(space, self._curves), Fraction(-1), Fraction(1))
        self._most_splits = most_splits if self._curves else math.inf

    def __iter__(self) -> Iterator[Matrix]:
        seen = set()
        for matrix in self._search([self._whole]):
            if matrix not in seen:
                seen.add(matrix)
                yield matrix

    def exist(self) -> bool | None:
        """Whether there is such a matrix; None if the search gave up."""
        try:
            return any(self)
        except GaveUp:
            return None

    def bounds(self, names: Sequence[str]) -> dict[str, list[Span]]:
        """For each rate, a range for each family of matrices. They allow for cells that are not whole."""
        families = self._curved_families() if self._curves else self._families()
        families.sort(key=lambda family: min(_extremes("share_of_positives", family)))
        bounds = {}
        for name in names:
            each_family = [_extremes(name, family) for family in families]
            bounds[name] = [(min(values), max(values)) for values in each_family if values]
        return bounds

    def _search(self, bands: Sequence[_Band]) -> Iterator[Matrix]:
        """The bands' matrices, some of them more than once. Points that miss a curved wall have their band split."""
        waiting = list(reversed(bands))
        patience = _MISSES_BEFORE_SPLIT if self._curves else 1
        splits = 0
        while waiting:
            band = self._narrowed(waiting.pop())
            misses = 0
            for point in band.space.points():
                missed = self._missed(point)
                if not missed:
                    yield Matrix(*point)
                    continue
                misses += 1
                if misses == patience:
                    waiting += reversed(self._split(band, point, missed))
                    splits += 1
                    break
            if splits > self._most_splits:
                raise GaveUp

    def _missed(self, point: Sequence[int]) -> list[str]:
        """The curved rates that are not within their limits."""
        missed = [name for name, limits in self._curves.items() if not is_within(name, point, limits)]
        if self._f1_both and not is_within("f1_both", point, self._f1_both):
            missed.append("f1_both")
        return missed

    def _narrowed(self, band: _Band) -> _Band:
        return band._replace(space=narrowed(band.space, self._curves))

    def _split(self, band: _Band, point: Sequence[int], missed: list[str]) -> list[_Band]:
        if self._f1_both and "f1_both" in missed:
            lean = Fraction(dot(_LEAN, point), sum(point))
            return band.split(self._f1_both, lean)
        _, ratio = widest(band.space, missed)
        return [band._replace(space=half) for half in halves(band.space, ratio)]

    def _bands(self) -> list[_Band]:
        """The space, in bands that follow the curve of the F1 of both classes if that is given."""
        bands = [self._whole]
        for _ in range(_MOST_HALVINGS):
            if self._f1_both and len(bands) < _ENOUGH_BANDS:
                bands = [part for band in bands for part in band.split(self._f1_both)]
        return bands

    def _families(self) -> list[list[Polytope]]:
        """Runs of touching bands that hold a matrix. The curve often leaves two: positives are rare, or common."""
        runs: list[list[_Band]] = []
        for band in self._bands():
            if not runs or runs[-1][-1].right != band.left:
                runs.append([])
            runs[-1].append(band)
        return [[band.space for band in run] for run in runs if any(self._search(run))]

    def _curved_families(self) -> list[list[Polytope]]:
        """Small parts of the space that hold every matrix: in two groups if their shares of positives leave a gap."""
        parts = sorted(self._small_parts(), key=lambda part: _range("share_of_positives", part.space))
        shares = [_range("share_of_positives", part.space) for part in parts]
        gaps = [(shares[at][0] - max(high for _, high in shares[:at]), at) for at in range(1, len(parts))]
        gap, at = max(gaps, default=(0, 0))
        groups = [parts[:at], parts[at:]] if gap > 0.01 else [parts]
        try:
            groups = [group for group in groups if len(groups) == 1 or any(self._search(group))]
        except GaveUp:
            groups = [parts]
        return [[part.space for part in group] for group in groups]

    def _small_parts(self) -> list[_Band]:
        """The space after its widest part has been halved and narrowed, again and again."""
        parts = []
        new_parts = self._bands()
        for _ in range(_SPLITS_FOR_BOUNDS):
            for part in map(self._narrowed, new_parts):
                if part.space.corners:
                    parts.append((widest(part.space, list(self._curves)), part))
            parts.sort(key=lambda entry: entry[0])
            (_, ratio), band = parts.pop()
            new_parts = [band._replace(space=half) for half in halves(band.space, ratio) if half.corners]
        return new_parts + [part for _, part in parts]


def _extremes(name: str, spaces: list[Polytope]) -> list[float]:
    """Values whose range holds all of a rate's. A ratio has its extremes at corners; other rates may not."""
    if name in CURVES:
        return [end for space in spaces for end in _curved_range(name, space)]
    values = [rate(name, corner.numerators) for space in spaces for corner in space.corners]
    if name == "f1_both":
        values += [_peak_of_f1_both(*edge) for space in spaces for edge in space.edges()]
    return [float(value) for value in values if value is not None]


def _range(name: str, space: Polytope) -> Span:
    values = _extremes(name, [space])
    return min(values, default=0), max(values, default=1)


def _curved_range(name: str, space: Polytope) -> list[float]:
    """Bounds on kappa, the MCC or the geometric mean, from the ranges of the ratios that it is made of."""
    if name == "kappa":
        shares = product(_range("share_of_positives", space), _range("share_called_positive", space))
        chance_errors = [true * (1 - called) + called * (1 - true) for true, called in shares]
        if min(chance_errors) < 1e-7:  # too small to divide by in floating point
            return [-1, 1]
        errors = [1 - accuracy for accuracy in _range("accuracy", space)]
        return [max(1 - error / chance, -1) for error, chance in product(errors, chance_errors)]
    rising_with = ["sensitivity", "specificity"]
    if name == "mcc":
        rising_with += ["precision", "normal_precision"]
    ends = []
    for rates in zip(*(_range(ratio, space) for ratio in rising_with), strict=True):
        right = math.sqrt(math.prod(rates))
        wrong = math.sqrt(math.prod(1 - value for value in rates))
        ends.append(right - wrong if name == "mcc" else right)
    if name == "mcc" and any(
        rate(ratio, corner.numerators) is None for ratio in rising_with for corner in space.corners
    ):
        ends.append(0)
    return ends


def _peak_of_f1_both(start: Corner, end: Corner) -> float | None:
    """The greatest F1 of both classes between two corners, if it has a peak there.

    Let x and y be the denominators of the two classes' F1. Along the edge the errors are ax + by, for some a and b.
    The peak is then 1 - (√a + √b)² / 2, and lies where ax² = by².
    """
    sums = (RATIOS["f1"][1], RATIOS["normal_f1"][1], ERRORS)
    x0, y0, errors0 = (dot(weights, start.numerators) for weights in sums)
    x1, y1, errors1 = (dot(weights, end.numerators) for weights in sums)
    determinant = x0 * y1 - x1 * y0
    if determinant == 0:
        return None
    a = Fraction(errors0 * y1 - errors1 * y0, determinant)
    b = Fraction(errors1 * x0 - errors0 * x1, determinant)
    if a < 0 or b < 0 or (a * x0**2 - b * y0**2) * (a * x1**2 - b * y1**2) > 0:
        return None
    return 1 - (math.sqrt(a) + math.sqrt(b)) ** 2 / 2
