"""Intervals against SciPy and published examples, their coverage from six patients, and their edge cases."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fogkit import FogkitError
from fogkit.evaluation import difference, estimate, summary
from fogkit.evaluation.metrics import estimate_from_values, icc_interval, time_frozen_icc

pytestmark = pytest.mark.filterwarnings("error")


def table(**columns):
    counts = pd.DataFrame(columns)
    return counts.assign(subject=range(len(counts)))


def ends(found):
    return found.low, found.high


def coverage(measure, truth, draws=400):
    random = np.random.default_rng(0)
    intervals = [measure(random) for _ in range(draws)]
    return np.mean([found.low <= truth <= found.high for found in intervals])


def sensitivities(random, shape):
    """Six patients, some with a hundred times the frozen windows of others."""
    windows = np.ceil(random.lognormal(5.5, 1.3, 6)).astype(int)
    hits = random.binomial(windows, random.beta(*shape, 6))
    return table(tp=hits, fn=windows - hits)


@pytest.mark.parametrize("shape", [(8, 1.2), (1.5, 0.6), (0.8, 2)], ids=["near 100 %", "wide", "mostly missed"])
def test_a_mean_of_six_skewed_patients_holds_the_truth_nine_times_in_ten(shape):
    def measure(random):
        return estimate(sensitivities(random, shape), "sensitivity", "mean")

    assert 0.90 <= coverage(measure, stats.beta.mean(*shape)) <= 0.99


def test_a_pooled_rate_of_six_uneven_patients_does_too():
    def measure(random):
        return estimate(sensitivities(random, (1.5, 0.6)), "sensitivity")

    assert 0.90 <= coverage(measure, stats.beta.mean(1.5, 0.6)) < 1


def test_a_skewed_paired_difference_is_held_nine_times_in_ten():
    def measure(random):
        before = random.beta(8, 3, 6)
        after = before + (1 - before) * random.beta(2, 4, 6)
        return difference(table(auroc=after), table(auroc=before), "auroc", "mean")

    assert 0.90 <= coverage(measure, 3 / 11 * 2 / 6) <= 0.99


def test_means_totals_and_paired_differences_have_scipys_t_interval():
    a, b = np.random.default_rng(0).uniform(0.6, 0.9, (2, 6))
    mean = stats.ttest_1samp(a, 0).confidence_interval()
    assert ends(estimate(table(x=[*a, np.nan]), "x", "mean")) == pytest.approx(mean)
    assert ends(estimate(table(x=a), "x")) == pytest.approx(6 * np.array(mean))
    paired = difference(table(auroc=[*a, np.nan]), table(auroc=[*b, np.nan]), "auroc", "mean")
    assert ends(paired) == pytest.approx(stats.ttest_rel(a, b).confidence_interval())


def test_a_perfect_score_is_as_sure_as_its_cases():
    found = estimate(table(detected=[3, 4, 5], episodes=[3, 4, 5]), "episodes_detected")
    assert ends(found) == pytest.approx(stats.binomtest(12, 12).proportion_ci())


def test_a_dominant_patient_does_not_lend_their_certainty_to_the_cohort():
    found = estimate(table(tp=[50_000, 2, 8, 3, 7], fn=[50_000, 8, 2, 7, 3]), "sensitivity")
    assert found.value == 0.5
    assert found.high - found.low > 0.5


def test_patients_without_freezes_add_nothing_to_a_sensitivity():
    for average in ("mean", "pooled"):
        freezers = estimate(table(tp=[50, 70, 65], fn=[20, 30, 20]), "sensitivity", average)
        everyone = estimate(table(tp=[50, 0, 70, 65, 0], fn=[20, 0, 30, 20, 0]), "sensitivity", average)
        assert ends(everyone) == pytest.approx(ends(freezers))


cells = st.sampled_from([0, 0, 1, 7, 100, 10**6])


@given(st.lists(st.tuples(cells, cells, cells, cells), max_size=4), st.sampled_from(["mean", "pooled"]))
def test_an_interval_holds_its_value_and_stays_in_range(rows, average):
    counts = pd.DataFrame(rows, columns=["tp", "fp", "tn", "fn"]).assign(subject=range(len(rows)))
    other = counts.assign(tp=counts.fn, fn=counts.tp)
    for metric in ("sensitivity", "precision", "f1_both"):
        found = estimate(counts, metric, average)
        assert np.isnan(ends(found)).all() or 0 <= found.low <= found.value <= found.high <= 1
        change = difference(counts, other, metric, average)
        assert np.isnan(ends(change)).all() or -1 <= change.low <= change.value <= change.high <= 1
    assert np.isnan(estimate(counts, "sensitivity", average).low) == ((counts.tp + counts.fn > 0).sum() < 2)
    agreement = time_frozen_icc(counts)
    assert np.isnan(ends(agreement)).all() or agreement.low <= agreement.value <= agreement.high <= 1 + 1e-9


def test_a_tables_own_columns_keep_to_their_range():
    counts = table(found=[9, 10], strides=[10, 10], seconds=[0.5, 30.0], error=[0.1, 0.9])
    assert ends(estimate(counts, "found/strides")) == pytest.approx((0, 1), abs=0.35)
    assert estimate(counts, "found/strides").high == 1
    assert estimate(counts, "seconds/strides").low == 0
    assert estimate(counts, "error", "mean").low < 0


def test_a_median_has_a_spread_even_where_the_jackknife_sees_none():
    values = [np.array([x]) for x in (1.0, 2.0, 3.0, 3.0, 3.0, 9.0, 12.0)] + [np.array([])]
    found = estimate_from_values(values, np.median)
    drawn = estimate_from_values(values, np.median, intervals="bootstrap")
    assert found.value == drawn.value == 3
    assert 0 <= found.low < 2 and found.high > 8


def test_the_icc_has_the_interval_of_shrout_and_fleiss_example():
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]])
    assert icc_interval(ratings) == pytest.approx((0.019, 0.761), abs=0.001)


def test_a_misspelt_word_is_refused():
    counts = table(tp=[1, 2], fn=[2, 1])
    for mistake in (
        lambda: estimate(counts, "sensitivity", "Pooled"),
        lambda: estimate(counts[:0], "sensitivity", "Pooled"),
        lambda: estimate(counts, "sensitivity", intervals="bootstrp"),
        lambda: difference(counts, counts, "sensitivity", "means"),
        lambda: summary({"mine": counts}, ["sensitivty"]),
        lambda: summary({"mine": counts}, ["auroc"], "Mean"),
    ):
        with pytest.raises(FogkitError, match="Did you mean"):
            mistake()
    with pytest.raises(FogkitError, match="needs a column 'tn'"):
        estimate(counts, "specificity")
