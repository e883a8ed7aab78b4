"""`plausible` against brute force, against mlscorecheck, and on the command line."""

import doctest
import re
import subprocess
import sys
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal
from functools import cache
from itertools import product
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score, matthews_corrcoef

from fogkit import FogkitError
from fogkit.evaluation import plausible
from fogkit.review.lattice import Polytope, dot
from fogkit.review.matrices import Matrices
from fogkit.review.plausibility import MOST_LISTED
from fogkit.review.printed import limits_of

RATES = ["sensitivity", "specificity", "precision", "accuracy", "f1", "f1_both", "npv", "prevalence"]
CURVED = ["g_mean", "mcc", "kappa"]
RATES += CURVED
ARGUMENTS = {"normal_precision": "npv", "share_of_positives": "prevalence"}
ROUNDINGS = [ROUND_DOWN, ROUND_HALF_UP, ROUND_HALF_EVEN]


@cache
def rates_of(tp, fp, tn, fn):
    """The textbook formulas, in per cent but for the MCC and kappa. A rate without cases is left out."""
    f1_cases = 2 * tp + fp + fn
    normal_cases = 2 * tn + fp + fn
    total = tp + fp + tn + fn
    ratios = {
        "sensitivity": (tp, tp + fn),
        "specificity": (tn, tn + fp),
        "precision": (tp, tp + fp),
        "normal_precision": (tn, tn + fn),
        "accuracy": (tp + tn, total),
        "f1": (2 * tp, f1_cases),
        "f1_both": (tp * normal_cases + tn * f1_cases, f1_cases * normal_cases),
        "share_of_positives": (tp + fn, total),
        "always_no_accuracy": (tn + fp, total),
        "always_no_f1_both": (tn + fp, total + tn + fp),
    }
    rates = {name: Decimal(100 * above) / below for name, (above, below) in ratios.items() if below}
    rates |= {argument: rates[name] for name, argument in ARGUMENTS.items() if name in rates}
    classes = (tp + fn) * (tn + fp)
    if classes:
        rates["g_mean"] = 100 * (Decimal(tp * tn) / classes).sqrt()
    margins = classes * (tp + fp) * (tn + fn)
    rates["mcc"] = (tp * tn - fp * fn) / Decimal(margins).sqrt() if margins else Decimal(0)
    chance = (tp + fn) * (tp + fp) + (tn + fp) * (tn + fn)
    if chance < total**2:
        rates["kappa"] = Decimal(total * (tp + tn) - chance) / (total**2 - chance)
    return rates


def counts_of(tp, fp, tn, fn):
    cells = {"tp": tp, "fp": fp, "tn": tn, "fn": fn}
    return cells | {"positives": tp + fn, "negatives": tn + fp, "total": tp + fp + tn + fn}


def gives(matrix, numbers):
    """Whether printing the matrix's rates, in one way or another, gives these digits."""
    values = rates_of(*matrix)
    for name, printed in numbers.items():
        if name not in RATES:
            if counts_of(*matrix)[name] != printed:
                return False
        elif name not in values or Decimal(printed) not in [
            values[name].quantize(Decimal(printed), r) for r in ROUNDINGS
        ]:
            return False
    return True


def brute_force(numbers, total):
    cells = product(range(total + 1), repeat=3)
    matrices = [(*three, total - sum(three)) for three in cells if sum(three) <= total]
    return [matrix for matrix in matrices if gives(matrix, numbers)]


def table_of(matrix, random, decimals=(0, 1, 2, 3)):
    """Some of the matrix's rates, as a paper might print them."""
    values = rates_of(*matrix)
    names = [name for name in RATES if name in values]
    table = {}
    for name in random.sample(names, random.randint(1, min(len(names), 5))):
        last_digit = Decimal(1).scaleb(-random.choice(decimals) - (name in ("mcc", "kappa")))
        table[name] = str(values[name].quantize(last_digit, random.choice(ROUNDINGS)))
    return table


def misprinted(table, random):
    name = random.choice(list(table))
    value = Decimal(table[name])
    slip = Decimal(random.choice([-9, -1, 1, 9])).scaleb(value.as_tuple().exponent)
    lowest, highest = (-1, 1) if name in ("mcc", "kappa") else (0, 100)
    return table | {name: str(value + slip)} if lowest <= value + slip <= highest else table


def in_per_cent(numbers):
    """With % signs, so that small rates are not taken for fractions."""
    rates = [name for name in numbers if name in RATES and name not in ("mcc", "kappa")]
    return numbers | {name: f"{numbers[name]}%" for name in rates}


def some_counts(matrix, random):
    return {name: number for name, number in counts_of(*matrix).items() if random.random() < 0.2}


def holds(ranges, value):
    return any(low - 1e-6 <= value <= high + 1e-6 for low, high in ranges)


@given(st.lists(st.tuples(st.tuples(*[st.integers(-9, 9)] * 3), st.integers(-20, 20)), max_size=5))
def test_a_polytopes_points_are_those_within_its_walls(walls):
    space = Polytope.simplex(3, 7)
    for weights, bound in walls:
        space = space.at_least(weights, bound)
    points = [point for point in product(range(8), repeat=3) if sum(point) <= 7]
    assert sorted(space.points()) == [p for p in points if all(dot(weights, p) >= bound for weights, bound in walls)]


@pytest.mark.parametrize("wrong", [False, True])
@settings(max_examples=20)
@given(st.tuples(*[st.integers(0, 5)] * 4).filter(any), st.integers(0, 2**16))
def test_small_tables_agree_with_brute_force(wrong, matrix, seed):
    random = Random(seed)
    table = table_of(matrix, random)
    total = sum(matrix)
    numbers = (misprinted(table, random) if wrong else table) | some_counts(matrix, random) | {"total": total}
    expected = brute_force(numbers, total)
    result = plausible(**in_per_cent(numbers))
    assert result.fits == bool(expected)
    assert not result.undecided
    assert list(result.matrices) == (expected if len(expected) <= MOST_LISTED else [])
    for name, ranges in result.follows.items():
        values = [float(rates_of(*each)[name]) for each in expected if name in rates_of(*each)]
        assert all(holds(ranges, value) for value in values)
        if result.matrices and values:
            ends = [end for each in ranges for end in each]
            assert (min(ends), max(ends)) == pytest.approx((min(values), max(values)))
    if not expected:
        conflict = [ARGUMENTS.get(name, name) for name in result.conflict]
        assert not brute_force({name: numbers[name] for name in conflict}, total)
        rates = {name: value for name, value in numbers.items() if name in RATES and name != "prevalence"}
        swapped = [(tp, fn, tn, fp) for tp, fp, tn, fn in brute_force(rates, total)]
        counts = {name: value for name, value in numbers.items() if name not in rates}
        assert bool(result.transposed) == any(gives(each, counts) for each in swapped)


@pytest.mark.parametrize("seed", range(8))
def test_a_large_matrix_fits_its_own_table_and_lies_within_what_follows(seed):
    random = Random(seed)
    matrix = tuple(random.randrange(10 ** random.randint(3, 7)) for _ in range(4))
    result = plausible(**in_per_cent(table_of(matrix, random)), **some_counts(matrix, random))
    assert result.fits
    assert all(holds(ranges, float(rates_of(*matrix)[name])) for name, ranges in result.follows.items())


@settings(max_examples=40)
@given(st.tuples(*[st.integers(0, 5)] * 4).filter(any), st.sets(st.sampled_from(CURVED), min_size=1), st.integers(1, 2))
def test_the_curved_walls_lose_no_matrix(matrix, names, decimals):
    values = rates_of(*matrix)
    table = {name: f"{values[name]:.{0 if name == 'g_mean' else decimals}f}" for name in names if name in values}
    limits = {name: limits_of(name, Decimal(printed)) for name, printed in table.items()}
    assert sorted(Matrices(limits, {"total": sum(matrix)})) == brute_force(table, sum(matrix))


@pytest.mark.parametrize(
    "matrix", [(14, 2, 41, 1), (3, 50, 20, 9), (0, 0, 90, 10), (412_345, 98_765, 7_654_321, 45_678)]
)
def test_the_coefficients_are_scikit_learns(matrix):
    cases = ([1, 0, 0, 1], [1, 1, 0, 0])
    theirs = {
        "mcc": matthews_corrcoef(*cases, sample_weight=matrix),
        "kappa": cohen_kappa_score(*cases, sample_weight=matrix),
    }
    cells = dict(zip(("tp", "fp", "tn", "fn"), matrix, strict=True))
    follows = plausible(**cells).follows
    for name, value in theirs.items():
        assert follows[name][0].low == pytest.approx(value)
        for slip, fits in ((0, True), (3e-8, False)):
            limits = limits_of(name, Decimal(f"{value + slip:.8f}"))
            assert Matrices({name: limits}, cells).exist() is fits
    printed = {name: f"{value:.4f}" for name, value in theirs.items()}
    assert plausible(**printed, tp=matrix[0], total=sum(matrix)).fits


@pytest.mark.parametrize(
    ("kappa", "fits"),
    [("-0.5", True), ("−0.50", True), ("-50%", True), ("-50", True), ("-0.4", False), ("-0.6", False), ("0.5", False)],
)
def test_a_negative_coefficient_is_truncated_towards_zero_and_may_be_in_per_cent(kappa, fits):
    assert plausible(kappa=kappa, tp=1, fp=3, tn=1, fn=3).fits == fits  # exactly -0.5


@pytest.mark.parametrize(
    "numbers",
    [
        {"mcc": "0.95", "sensitivity": "90.0", "precision": "90.0"},  # at most the root of their product
        {"mcc": "0.90", "g_mean": "80.0"},
        {"kappa": "0.91", "f1": "90.0"},
        {"kappa": "0.802", "mcc": "0.800"},
        {"g_mean": "90.02", "sensitivity": "90.00", "specificity": "90.00"},
        {"mcc": "0.99", "fp": 0, "fn": 0},
    ],
)
def test_a_curved_conflict_is_found_without_a_total(numbers):
    assert set(plausible(**numbers).conflict) == set(numbers)


def test_a_search_that_gives_up_claims_nothing(monkeypatch):
    monkeypatch.setattr("fogkit.review.plausibility.MOST_SPLITS", 3)
    result = plausible(mcc=f"{rates_of(300, 211, 2400, 89)['mcc']:.10f}", total=3000)
    assert result.undecided and not result.fits and not result.conflict
    assert str(result).startswith("Undecided")


def test_only_the_curved_rates_that_are_narrow_are_said_to_follow():
    result = plausible(sensitivity="90.0", specificity="40.0")
    assert result.follows.keys() & set(CURVED) == {"g_mean"}
    assert holds(result.follows["g_mean"], 60)


def test_recall_is_sensitivity():
    assert plausible(recall="66.67", positives=3).rates == {"sensitivity": "66.67"}
    assert not plausible(recall="66.670", sensitivity="66.67", positives=3).fits


def test_fractions_are_named_first_and_keep_their_digits():
    result = plausible(sensitivity="1.000", specificity="0.9535", total=57)
    assert result.matrix == (14, 2, 41, 0)
    assert str(result).startswith("These rates look like fractions") and "conflict" not in str(result)
    assert plausible(sensitivity="0.9", positives=7).fits  # 6 of 7 is 0.857
    assert not plausible(sensitivity="0.90", positives=7).fits


def test_small_rates_can_still_be_per_cent():
    assert plausible(sensitivity="0.5%", positives=200, negatives=0).matrix == (1, 0, 0, 199)
    assert not plausible(sensitivity="0", precision="0", total=9).note
    only_as_per_cent = plausible(sensitivity="0.50", tp=1, fn=199)
    assert only_as_per_cent.fits and "no confusion matrix gives sensitivity 50 %" in only_as_per_cent.note
    assert "looks like a fraction" in plausible(sensitivity="80", precision="100", f1="0.89").note


def test_two_rates_alone_lead_to_the_protocol():
    assert "check_a_protocol" in str(plausible(sensitivity="93.1", specificity="90.2"))
    assert "check_a_protocol" not in str(plausible(sensitivity="93.1", specificity="90.2", positives=29))


def test_it_agrees_with_mlscorecheck():
    reason = "needs mlscorecheck: pip install mlscorecheck"
    theirs = pytest.importorskip("mlscorecheck.check.binary", reason=reason).check_1_testset_no_kfold
    short_names = {"sensitivity": "sens", "specificity": "spec", "precision": "ppv", "accuracy": "acc", "f1": "f1p"}
    random = Random(0)
    answers = set()
    for _ in range(40):
        matrix = tuple(random.randint(1, 300) for _ in range(4))
        table = misprinted({name: f"{rates_of(*matrix)[name]:.2f}" for name in random.sample(RATES[:5], 3)}, random)
        counts = {name: counts_of(*matrix)[name] for name in ("positives", "negatives")}
        # From half a digit below to one above is three quarters of a digit around a point a quarter of a digit up.
        scores = {short_names[name]: float(printed) / 100 + 0.25e-4 for name, printed in table.items()}
        testset = {"p": counts["positives"], "n": counts["negatives"]}
        verdict = theirs(testset, scores, 0.75e-4, numerical_tolerance=1e-12)
        fits = plausible(**table, **counts).fits
        assert fits != verdict["inconsistency"], (table, counts)
        answers.add(fits)
    assert answers == {True, False}


@pytest.mark.parametrize(
    ("printed", "positives", "fits"),
    [
        ("66.67", 3, True),  # rounded
        ("66.66", 3, True),  # truncated
        ("66.68", 3, False),
        ("66.670", 3, False),  # the last zero counts
        ("13", 8, True),  # 12.5 rounds up
        ("12", 8, True),
        ("24", 4, False),  # exactly 25 is not truncated to 24
        ("50.00001", 10**6, False),
        ("66,67 %", 3, True),
        (100 / 3, 3, True),
        ("0", 0, False),  # no cases
    ],
)
def test_digits_and_boundaries(printed, positives, fits):
    assert plausible(sensitivity=printed, positives=positives).fits == fits


def test_the_curved_limit_is_exact_too():
    assert not plausible(f1_both="91", accuracy="90.4").fits  # at least 90.5, yet never above the accuracy
    assert plausible(f1_both="91", accuracy="90.5").fits
    assert not plausible(f1_both="49", sensitivity="50.0", specificity="50.0", positives=2, negatives=2).fits


def test_the_share_of_positives_follows_from_the_rates_alone():
    (share,) = plausible(sensitivity="80.000", specificity="90.000", accuracy="89.000").follows["share_of_positives"]
    assert share == pytest.approx((10, 10), abs=0.02)
    rare, common = plausible(sensitivity="90.00", specificity="90.00", f1_both="85.00").follows["share_of_positives"]
    assert rare.high < 50 < common.low
    assert (rare.low, rare.high) == pytest.approx((100 - common.high, 100 - common.low), abs=0.01)


def test_a_conflict_names_no_spare_number():
    result = plausible(sensitivity="80", precision="100", f1="66.67", specificity="100", total=5700)
    assert result.conflict == ("sensitivity", "precision", "f1")
    assert "f1" in result.suspects and "total" not in result.suspects
    assert result.transposed is None


def test_a_transposed_table_is_recognised():
    numbers = {"sensitivity": "87.50", "specificity": "100.00", "positives": 14, "negatives": 43}
    assert not plausible(**numbers).fits
    assert plausible(**numbers).transposed.matrix == plausible(**numbers, transposed=True).matrix == (14, 2, 41, 0)


@pytest.mark.parametrize(
    "request_",
    [
        {},
        {"total": 57},
        *({"f1": rate} for rate in ("100.1", "-1", "nan", "1e2", "", "high", True)),
        *({"f1": "50", "total": count} for count in (0, -1, 2.5, 10**13)),
        {"f1": "50", "positives": 9, "total": 8},
        {"f1": "50", "positives": 3, "negatives": 4, "total": 8},
        {"f1": "50", "tp": 5, "positives": 3},
        {"tp": 0, "fp": 0, "tn": 0, "fn": 0},
        {"tp": 1, "fp": 2},
        {"recall": "90", "sensitivity": "91"},
        *({"mcc": value} for value in ("--0.5", "-101", float("nan"), float("inf"))),
    ],
)
def test_a_mistaken_request_is_refused(request_):
    with pytest.raises(FogkitError):
        plausible(**request_)


def test_the_command_and_its_exit_status(cli):
    fit = cli("plausible", "--sensitivity", 100, "--specificity", 95.35, "--total", 57)
    assert fit.returncode == 0
    assert "TP 14, FP 2, TN 41, FN 0" in fit.stdout and "24.56 %" in fit.stdout
    conflict = cli("plausible", "--sensitivity", "66.670", "--positives", 3)
    assert conflict.returncode == 1
    assert "66.670" in conflict.stdout and "Means over patients or folds" in conflict.stdout
    assert cli("plausible", "--f1-both", 101).returncode == 2
    flags = "--tp 1 --fp 4 --tn 2 --fn 3 --recall 25 --npv 40 --g-mean 28.9 --prevalence 40 --mcc -0.408 --kappa -0.40"
    every_flag = cli("plausible", *flags.split())
    assert every_flag.returncode == 0
    assert "geometric mean 28.9 %" in " ".join(every_flag.stdout.split())


def test_the_command_loads_no_slow_library():
    command = [sys.executable, "-X", "importtime", "-m", "fogkit", "plausible", "--f1", "50"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"pandas", "sklearn", "numba", "scipy"}


def test_the_manual_shows_what_is_printed():
    page = (Path(__file__).parents[2] / "docs" / "checking-a-method.md").read_text("utf-8")
    ((flags, shown),) = re.findall(r"\$ fogkit plausible (.*?)\n(.*?)\n```", page, re.DOTALL)
    assert str(plausible(**dict(re.findall(r"--(\S+) (\S+)", flags)))) == shown
    example = doctest.DocTestParser().get_doctest(page.replace("```", ""), {}, "manual", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 3)


def test_a_conflict_is_called_a_question_and_no_proof():
    answer = " ".join(str(plausible(sensitivity="80", precision="100", f1="66.67")).split())
    assert "do not fit transposed either" in answer and "no proof of an error" in answer


def test_one_fraction_among_per_cent_is_pointed_out_even_if_the_numbers_fit():
    result = plausible(sensitivity="0.95", specificity="95", accuracy="91")
    assert result.fits and "0.95 looks like a fraction" in result.note
