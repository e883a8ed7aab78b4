"""The answer of `plausible`, and how it is put into words."""

import math
import textwrap
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from fogkit.review.printed import LABELS, count_in_words
from fogkit.review.rates import COEFFICIENTS, Matrix
from fogkit.wording import joined

CAVEAT = "Means over patients or folds need not fit one matrix"

WHAT_TO_LOOK_FOR = (
    "Without counts, one or two rates almost always fit, so this says little. Look in the paper for the "
    "number of windows or episodes in each class, the share of freezing, a confusion matrix, or a third rate such as "
    "precision, accuracy or F1. Then look at how it split its data into training and test sets. Chapter 09, `fogkit "
    "report check_a_protocol`, shows what such a protocol can score even when the labels mean nothing."
)


class Range(NamedTuple):
    """The values that a rate can have, in per cent. As text it is rounded outwards."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{_rounded_outwards(self, 2)} %"


class CoefficientRange(Range):
    """The same for the MCC or kappa, from -1 to 1."""

    def __str__(self) -> str:
        return _rounded_outwards(self, 3)


def _rounded_outwards(values: Range, decimals: int) -> str:
    if values.low == values.high:
        return f"{values.low:.{decimals}f}"
    scale = 10**decimals
    low = math.floor(round(scale * values.low, 6)) / scale
    high = math.ceil(round(scale * values.high, 6)) / scale
    return f"{low:.{decimals}f}" if low == high else f"{low:.{decimals}f} to {high:.{decimals}f}"


@dataclass(frozen=True, repr=False)
class Plausibility:
    """The answer of `plausible`. Print it to read it.

    In these attributes, `recall` is named `sensitivity`, `npv` is `normal_precision`, and `prevalence` is
    `share_of_positives`.

    Attributes:
        rates: The rates that were given, with their printed digits: in per cent, but the MCC and kappa from -1 to 1.
        counts: The counts that were given.
        fits: Whether a confusion matrix was found that gives them all. If not, see `conflict` and `undecided`.
        follows: For the share of positives, each missing rate and the scores of always saying no, the ranges that
            hold its value. If there are two, the first of each belongs to the smaller share of positives. A rate
            that has no cases has no range. The geometric mean, the MCC and kappa are here only if they are narrow.
        matrices: All the matrices that fit, unless there are more than 100 or the search gave up.
        conflict: Names of numbers that cannot hold together, though they can without any one of them.
        suspects: Names of numbers such that all the others fit without that one.
        transposed: On a conflict, the answer for the transposed matrix, if that fits.
        gave_up: Whether a search reached its limit. A fit or a conflict is still certain, but the conflict may name
            a spare number, and `matrices`, `suspects` or `transposed` may lack something.
        note: What is said first if the rates look like fractions.
    """

    rates: dict[str, str]
    counts: dict[str, int]
    fits: bool
    follows: dict[str, list[Range]] = field(default_factory=dict)
    matrices: tuple[Matrix, ...] = ()
    conflict: tuple[str, ...] = ()
    suspects: tuple[str, ...] = ()
    transposed: "Plausibility | None" = None
    gave_up: bool = False
    note: str = ""

    @property
    def matrix(self) -> Matrix | None:
        """The matrix, if it is the only one."""
        return self.matrices[0] if len(self.matrices) == 1 else None

    @property
    def undecided(self) -> bool:
        """Whether the search found no matrix, and could not rule one out."""
        return not self.fits and not self.conflict

    def __bool__(self) -> bool:
        return self.fits

    def __repr__(self) -> str:
        say = _say_fit if self.fits else _say_conflict if self.conflict else _say_undecided
        return as_paragraphs([self.note, *say(self)])


def as_paragraphs(texts: Iterable[str]) -> str:
    """The texts that are not empty, each wrapped unless it has lines of its own."""
    wrapped = [text if "\n" in text else textwrap.fill(text, 100, break_on_hyphens=False) for text in texts if text]
    return "\n\n".join(wrapped)


def in_words(result: Plausibility, names: Collection[str], last_link: str = "and") -> str:
    """The named numbers, such as "sensitivity 80 %, F1 66.67 % and 57 in total"."""
    words = {name: count_in_words(name, number) for name, number in result.counts.items()}
    for name, printed in result.rates.items():
        unit = "" if name in COEFFICIENTS else " %"
        words[name] = f"{LABELS[name]} {printed}{unit}"
    return joined((words[name] for name in names), last_link)


def says_little(result: Plausibility) -> bool:
    """Whether the numbers fit, and are so few that nearly any would."""
    return result.fits and len(result.rates) <= 2 and not result.counts


def _what_follows(result: Plausibility) -> Iterator[str]:
    if result.follows:
        width = max(len(LABELS[name]) for name in result.follows)
        two_ways = len(result.follows.get("share_of_positives", [])) > 1
        lines = ["It follows that, with fewer positives or with more:" if two_ways else "It follows that:"]
        for name, ranges in result.follows.items():
            values = ", or ".join(dict.fromkeys(map(str, ranges))) or "none, as it has no cases"
            if values == str(Range(0, 100)):
                values = "anything"
            lines.append(f"  {LABELS[name]:<{width}}  {values}")
        yield "\n".join(lines)
    if result.matrix:
        tp, fp, tn, fn = result.matrix
        yield f"It is the only one:\n  TP {tp}, FP {fp}, TN {tn}, FN {fn}"
    elif result.matrices:
        yield f"{len(result.matrices)} matrices fit."
    elif result.gave_up:
        yield "At least one matrix fits. Finding them all would take too long."
    elif says_little(result):
        return
    elif len(result.counts) < 2:
        yield "Many matrices fit. More of the counts would make the check stricter."
    else:
        yield "Many matrices fit."


def _say_fit(result: Plausibility) -> Iterator[str]:
    numbers = in_words(result, [*result.rates, *result.counts])
    allowance = ", allowing for rounding or truncation" if result.rates else ""
    yield f"Plausible: a confusion matrix gives {numbers}{allowance}."
    if says_little(result):
        yield WHAT_TO_LOOK_FOR
    yield from _what_follows(result)
    if result.rates:
        yield f"{CAVEAT}, so if these rates are means, what follows from them is only a guide."


def _say_undecided(result: Plausibility) -> Iterator[str]:
    numbers = in_words(result, [*result.rates, *result.counts])
    yield f"Undecided: the search found no confusion matrix that gives {numbers}, but it could not rule one out."
    yield "Add another of the paper's numbers, such as the sensitivity or the positives, or give fewer digits."


def _say_conflict(result: Plausibility) -> Iterator[str]:
    numbers = in_words(result, result.conflict)
    yield f"These numbers conflict: {numbers}. No confusion matrix gives them, however rounded or truncated."
    if not result.suspects and not result.gave_up:
        yield "Leaving out any one number does not mend it, so there is more than one conflict."
    elif result.suspects and len(result.conflict) < len(result.rates) + len(result.counts):
        yield f"The rest would fit without {in_words(result, result.suspects, 'or')}."
    if "precision" in result.conflict and Fraction(result.rates["precision"]) == 0:
        yield "Some software prints a precision of 0 when nothing was called positive. If so here, leave it out."
    if "g_mean" in result.suspects:
        yield "The geometric mean here is that of sensitivity and specificity. If the paper's is another, leave it out."
    if result.transposed:
        numbers = in_words(result.transposed, result.transposed.rates)
        yield f"They would fit transposed, with false positives and false negatives swapped, as {numbers}."
        yield from _what_follows(result.transposed)
    elif not result.gave_up:
        yield "They do not fit transposed either, with false positives and false negatives swapped."
    yield f"{CAVEAT}, so a conflict is a question for the authors and no proof of an error."
