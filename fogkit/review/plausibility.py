"""An arithmetic check of a paper's table: can one confusion matrix give all of its numbers?"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from fogkit.errors import FogkitError
from fogkit.review.answer import CoefficientRange, Plausibility, Range, in_words
from fogkit.review.curves import CURVES
from fogkit.review.matrices import MOST_SPLITS, GaveUp, Matrices, Span
from fogkit.review.printed import (
    CELLS,
    LABELS,
    Printed,
    all_fractions,
    limits_of,
    may_be_fraction,
    read_counts,
    read_number,
    read_rates,
)
from fogkit.review.rates import COEFFICIENTS, Matrix, rate

Rates = Mapping[str, Decimal]

MOST_LISTED = 100
"""Up to this many matrices are listed, and what follows is then exact. Beyond it, what follows is bounded."""

_SPLITS_FOR_DETAILS = 60
"""The limit on each of the many searches that only explain the answer."""

_SPLITS_FOR_LISTING = 120

_NARROW = 0.02
"""The geometric mean, the MCC and kappa are said to follow only if they are known to within this."""

_FOLLOWING = [name for name in LABELS if name not in ("recall", "transposed_g_mean")]
_TRANSPOSED = {
    "sensitivity": "precision",
    "specificity": "normal_precision",
    "precision": "sensitivity",
    "normal_precision": "specificity",
    "g_mean": "transposed_g_mean",
}
_ONE_SIDED = {"positives", "negatives", "fp", "fn", "share_of_positives"}
"""Transposing changes neither the rates' relations nor the total, so only these numbers can show it."""


def plausible(
    *,
    sensitivity: Printed | None = None,
    specificity: Printed | None = None,
    precision: Printed | None = None,
    accuracy: Printed | None = None,
    f1: Printed | None = None,
    f1_both: Printed | None = None,
    positives: int | None = None,
    negatives: int | None = None,
    total: int | None = None,
    transposed: bool = False,
    recall: Printed | None = None,
    npv: Printed | None = None,
    g_mean: Printed | None = None,
    mcc: Printed | None = None,
    kappa: Printed | None = None,
    prevalence: Printed | None = None,
    tp: int | None = None,
    fp: int | None = None,
    tn: int | None = None,
    fn: int | None = None,
) -> Plausibility:
    """Whether one confusion matrix can give these rates and counts, and what follows or what conflicts.

    Give rates in per cent and as text, because their digits matter. Each may have been rounded or truncated, so
    "66.25" stands for anything from 66.245 up to 66.26, and "66.250" for a tenth of that range. A float has no trailing
    zeros, which makes the check more lenient. If no rate is over 1 or has a % sign, they are tried as fractions first.
    Means over patients or folds need not fit one matrix, so a conflict is a question for the authors and no proof.

    `recall` is another name for `sensitivity`, and the two must not differ. `f1` is that of the positives, and
    `f1_both` the mean over both classes. `npv` is the negative predictive value, `g_mean` the geometric mean of
    sensitivity and specificity, and `prevalence` the share of positives. `mcc` (Matthews' correlation coefficient) and
    `kappa` (Cohen's) run from -1 to 1; with a % sign, or beyond that range, they are read as per cent. With these two
    or `g_mean`, the answer can be `undecided`, which is rare.

    With `transposed`, the paper is taken to have swapped false positives and false negatives in its rates, but not in
    its counts. Its sensitivity is then the precision, its specificity the negative predictive value, and the reverse.

    Example:
        >>> plausible(sensitivity="100", specificity="95.35", total=57).matrix
        Matrix(tp=14, fp=2, tn=41, fn=0)
        >>> plausible(sensitivity="80", precision="100", f1="66.67", accuracy="98.2").conflict
        ('sensitivity', 'precision', 'f1')
        >>> plausible(mcc="0.913", tp=14, fn=0, total=57).matrix
        Matrix(tp=14, fp=2, tn=41, fn=0)
    """
    all_rates = {
        "sensitivity": sensitivity,
        "recall": recall,
        "specificity": specificity,
        "precision": precision,
        "normal_precision": npv,
        "accuracy": accuracy,
        "f1": f1,
        "f1_both": f1_both,
        "share_of_positives": prevalence,
        "g_mean": g_mean,
        "mcc": mcc,
        "kappa": kappa,
    }
    all_counts = {
        "tp": tp,
        "fp": fp,
        "tn": tn,
        "fn": fn,
        "positives": positives,
        "negatives": negatives,
        "total": total,
    }
    given = {name: value for name, value in all_rates.items() if value is not None}
    rates = read_rates(given)
    counts = read_counts({name: value for name, value in all_counts.items() if value is not None})
    check_enough(rates, counts)
    if all_fractions(given):
        return _answer_for_fractions(given, counts, transposed)
    result = _answer(rates, counts, transposed)
    return replace(result, note=note_on_mixed_scales(given, result) or _note_on_a_tiny_score(given))


def check_enough(rates: Collection[str], counts: Mapping[str, int]) -> None:
    if not rates and not counts.keys() >= set(CELLS):
        raise FogkitError(
            "Give at least one rate, in per cent and as printed, such as a sensitivity of 97.76, "
            "or all of TP, FP, TN and FN."
        )


def verdict(rates: Rates, counts: dict[str, int], transposed: bool = False) -> Plausibility:
    """Whether the numbers fit, and if not then why. This leaves out what follows, which takes most of the time."""
    as_meant = _read_transposed(rates) if transposed else rates
    fits = _matrices(as_meant, counts, MOST_SPLITS).exist()
    if fits is not False:
        return Plausibility(_as_text(as_meant), counts, fits=bool(fits), gave_up=fits is None)

    # Drop each number without which the conflict remains. Counts go first, as rates that clash alone say more.
    names = [*as_meant, *counts]
    spare: list[str] = []
    answers = []
    for name in reversed(names):
        answers.append(_fits_without([*spare, name], as_meant, counts))
        if answers[-1] is False:
            spare.append(name)
    conflict = tuple(name for name in names if name not in spare)
    mends = {name: _fits_without([name], as_meant, counts) for name in conflict}

    other_way = rates if transposed else _read_transposed(rates)
    fits_other_way = bool(_ONE_SIDED.intersection(names)) and _matrices(other_way, counts).exist()
    return Plausibility(
        _as_text(as_meant),
        counts,
        fits=False,
        conflict=conflict,
        suspects=tuple(name for name in conflict if mends[name]),
        transposed=Plausibility(_as_text(other_way), counts, fits=True) if fits_other_way else None,
        gave_up=None in [*answers, *mends.values(), fits_other_way],
    )


def note_on_mixed_scales(given: Mapping[str, Printed], result: Plausibility) -> str:
    """A warning, if a conflict vanishes when the rates up to 1 are fractions. Papers often print F1 in that way."""
    small = [name for name, value in given.items() if may_be_fraction(name, value) and read_number(name, value)]
    if not result.conflict or not small or not _matrices(read_rates(given, small), result.counts).exist():
        return ""
    name = small[0]
    number = read_number(name, given[name])
    return (
        f"The {LABELS[name]} of {number:f} looks like a fraction, but was read as per cent like the other rates. "
        f"If the rates up to 1 are fractions, so that this is {number.scaleb(2):f} %, all the numbers fit."
    )


def _note_on_a_tiny_score(given: Mapping[str, Printed]) -> str:
    """Numbers can fit by chance with a fraction among them, and no method is reported for a sensitivity under 1 %."""
    for name in ("sensitivity", "specificity", "accuracy"):
        if name in given and may_be_fraction(name, given[name]) and read_number(name, given[name]):
            return f"The {name} of {given[name]} looks like a fraction, but was read as per cent like the other rates."
    return ""


def _answer_for_fractions(given: Mapping[str, Printed], counts: dict[str, int], transposed: bool) -> Plausibility:
    """The answer for the rates as fractions, unless they fit only as per cent."""
    fractions = all_fractions(given)
    example = max(read_number(name, given[name]) for name in fractions)
    opening = f"These rates look like fractions, in which {example:f} means {example.scaleb(2):f} %."
    if any(str(read_number(name, given[name])) == "1" for name in fractions):
        opening += " A bare 1 may be rounded from as little as 0.5, so give 1.00 if the paper prints that."
    result = _answer(read_rates(given, fractions), counts, transposed)
    if result.conflict:
        as_per_cent = _answer(read_rates(given), counts, transposed)
        if as_per_cent.fits:
            failure = f"If they are, no confusion matrix gives {in_words(result, result.conflict)}."
            return replace(as_per_cent, note=f"{opening} {failure} The answer below is only for rates in per cent.")
    return replace(result, note=f"{opening} They are read as fractions below. If they are per cent, add a % sign.")


def _answer(rates: Rates, counts: dict[str, int], transposed: bool) -> Plausibility:
    result = verdict(rates, counts, transposed)
    if result.fits:
        return _fit(_read_transposed(rates) if transposed else rates, counts)
    if result.transposed:
        other_way = rates if transposed else _read_transposed(rates)
        return replace(result, transposed=_fit(other_way, counts))
    return result


def _read_transposed(rates: Rates) -> Rates:
    return {_TRANSPOSED.get(name, name): printed for name, printed in rates.items()}


def _as_text(rates: Rates) -> dict[str, str]:
    return {name: f"{printed:f}" for name, printed in rates.items()}


def _matrices(rates: Rates, counts: Mapping[str, int], most_splits: int = _SPLITS_FOR_DETAILS) -> Matrices:
    limits = {name: limits_of(name, printed) for name, printed in rates.items()}
    return Matrices(limits, counts, most_splits)


def _fits_without(names: Collection[str], rates: Rates, counts: Mapping[str, int]) -> bool | None:
    other_rates = {name: printed for name, printed in rates.items() if name not in names}
    other_counts = {name: number for name, number in counts.items() if name not in names}
    return _matrices(other_rates, other_counts).exist()


def _fit(rates: Rates, counts: dict[str, int]) -> Plausibility:
    """What follows from numbers that are known to fit."""
    listed: list[Matrix] = []
    gave_up = False
    if any(counts.values()):  # otherwise every multiple of a matrix fits too
        try:
            listed = sorted(islice(_matrices(rates, counts, _SPLITS_FOR_LISTING), MOST_LISTED + 1))
        except GaveUp:
            gave_up = True
    if len(listed) > MOST_LISTED:
        listed = []
    missing = [name for name in _FOLLOWING if name not in rates]
    follows: dict[str, list[Range]] = {}
    for name, spans in _matrices(rates, counts).bounds(missing).items():
        if listed:
            spans = _shrunk(spans, name, listed)
        is_narrow = bool(spans) and all(high - low <= _NARROW for low, high in spans)
        if name in CURVES and not is_narrow:
            continue
        if name in COEFFICIENTS:
            follows[name] = [CoefficientRange(low, high) for low, high in spans]
        else:
            follows[name] = [Range(100 * low, 100 * high) for low, high in spans]
    return Plausibility(_as_text(rates), counts, fits=True, follows=follows, matrices=tuple(listed), gave_up=gave_up)


def _shrunk(spans: list[Span], name: str, matrices: list[Matrix]) -> list[Span]:
    """Each range of a rate, shrunk to the matrices' values that it holds."""
    values = [rate(name, matrix) for matrix in matrices]
    numbers = [float(value) for value in values if value is not None]
    held = [[number for number in numbers if low - 1e-8 <= number <= high + 1e-8] for low, high in spans]
    return [(min(inside), max(inside)) for inside in held if inside]
