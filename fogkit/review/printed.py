"""A paper's numbers as it prints them. A `Decimal` keeps the digits, and so how precise a number is."""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from fractions import Fraction

from fogkit.errors import FogkitError
from fogkit.review.matrices import Matrices
from fogkit.review.rates import COEFFICIENTS, Limits
from fogkit.wording import joined

Printed = str | int | float | Decimal

MOST_DECIMALS = 10
"""Digits beyond these, in per cent, are the noise of floating point."""

LARGEST_COUNT = 10**12

CELLS = ("tp", "fp", "tn", "fn")

_NO_CASES = "The counts add up to 0, which gives no rate. Correct them, or leave them out."

LABELS = {
    "share_of_positives": "share of positives",
    "sensitivity": "sensitivity",
    "recall": "recall",
    "specificity": "specificity",
    "precision": "precision",
    "normal_precision": "negative predictive value",
    "accuracy": "accuracy",
    "f1": "F1",
    "f1_both": "F1 of both classes",
    "g_mean": "geometric mean",
    "transposed_g_mean": "geometric mean of the two predictive values",
    "mcc": "MCC",
    "kappa": "kappa",
    "always_no_accuracy": "always saying no: accuracy",
    "always_no_f1_both": "always saying no: F1 of both classes",
}


def read_rates(given: Mapping[str, Printed], fractions: Collection[str] = ()) -> dict[str, Decimal]:
    """The rates in per cent, and the coefficients from -1 to 1. Those named in `fractions` were printed as such."""
    rates = {}
    for name, value in given.items():
        number = read_number(name, value)
        if name in COEFFICIENTS and (has_percent_sign(value) or abs(number) > 1):
            number = number.scaleb(-2)
        elif name in fractions:
            number = number.scaleb(2)
        rates[name] = number
    if "recall" not in rates:
        return rates
    recall = rates.pop("recall")
    sensitivity = rates.pop("sensitivity", recall)
    if sensitivity != recall:
        raise FogkitError(
            f"Recall is another name for sensitivity, but they are {recall:f} and {sensitivity:f}. Give only one. "
            "If the paper prints both, its recall may be a mean over both classes."
        )
    return {"sensitivity": max(sensitivity, recall, key=_decimals), **rates}


def read_number(name: str, value: Printed) -> Decimal:
    """A rate's digits. It may have a per cent sign or a decimal comma."""
    text = str(value).strip().removesuffix("%").strip().replace(",", ".")
    if isinstance(value, float):
        text = f"{Decimal(text):f}".removesuffix(".0")
    digits = text
    if name in COEFFICIENTS:
        text = re.sub("^[-−–] ?", "-", text)
        digits = re.sub("^[-+]", "", text)
    if re.fullmatch(r"[0-9]{1,3}\.?|[0-9]{0,3}\.[0-9]{1,30}", digits) and Decimal(digits) <= 100:
        return Decimal(text)
    if name in COEFFICIENTS:
        raise FogkitError(f"The {LABELS[name]} is {value!r}. Give it from -1 to 1 and as printed, such as 0.81 or 81%.")
    raise FogkitError(
        f"The {LABELS[name]} is {value!r}. Give it in per cent, from 0 to 100 and as printed, such as 97.76."
    )


def has_percent_sign(value: Printed) -> bool:
    return "%" in str(value)


def may_be_fraction(name: str, value: Printed) -> bool:
    return name not in COEFFICIENTS and not has_percent_sign(value) and read_number(name, value) <= 1


def all_fractions(given: Mapping[str, Printed]) -> list[str]:
    """The names of the rates to read as fractions, if no score is over 1. Zeros alone are no sign of fractions."""
    scores = [name for name in given if name not in (*COEFFICIENTS, "share_of_positives")]
    small = [name for name, value in given.items() if may_be_fraction(name, value)]
    deciding = scores or small
    if set(deciding) <= set(small) and any(read_number(name, given[name]) for name in deciding):
        return small
    return []


def limits_of(name: str, printed: Decimal) -> Limits:
    """What may have been rounded, or truncated, to these digits. Truncation moves a number towards 0."""
    scaled = printed.scaleb(2) if name in COEFFICIENTS else printed
    size = abs(Fraction(scaled)) / 100
    last_digit = Fraction(1, 10) ** min(_decimals(scaled), MOST_DECIMALS) / 100
    if printed < 0:
        return Limits(-size - last_digit, -size + last_digit / 2)
    if printed == 0 and name in COEFFICIENTS:
        return Limits(-last_digit, last_digit)
    return Limits(size - last_digit / 2, size + last_digit)


def _decimals(number: Decimal) -> int:
    """The digits after the point: -1 for the 90 % that was printed as 0.9."""
    return -int(number.as_tuple().exponent)


def read_counts(given: Mapping[str, int | str]) -> dict[str, int]:
    """The counts, if they can be true together."""
    counts = {name: _count(name, value) for name, value in given.items()}
    _check_classes(counts)
    if counts.keys() >= set(CELLS) and not any(counts.values()):
        raise FogkitError(_NO_CASES)
    if not Matrices({}, counts).exist():
        parts = joined(count_in_words(name, number) for name, number in counts.items())
        raise FogkitError(f"The counts do not add up: {parts}. Correct them, or leave one out.")
    return counts


def count_in_words(name: str, number: int) -> str:
    if name in CELLS:
        return f"{name.upper()} {number}"
    return f"{number} {'in total' if name == 'total' else name}"


def _count(name: str, value: int | str) -> int:
    text = str(value).removesuffix(".0")
    if not re.fullmatch("[0-9]{1,13}", text) or int(text) > LARGEST_COUNT:
        raise FogkitError(f"The count {name!r} is {value!r}. Give a whole number from 0 to {LARGEST_COUNT:,}.")
    return int(text)


def _check_classes(counts: Mapping[str, int]) -> None:
    classes = {name: number for name, number in counts.items() if name in ("positives", "negatives")}
    in_classes = sum(classes.values())
    both_given = len(classes) == 2
    total = counts.get("total", in_classes if both_given else None)
    if total is None:
        return
    if in_classes > total or (both_given and in_classes != total):
        parts = " and ".join(f"{number} {name}" for name, number in classes.items())
        raise FogkitError(f"A total of {total} cannot have {parts}. Correct the counts, or leave one out.")
    if total == 0:
        raise FogkitError(_NO_CASES)
