import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from fogkit import Detector, FogkitError, Recording
from fogkit.benchmark import rules
from fogkit.benchmark import running as bench
from fogkit.data import read_daphnet, synthetic_cohort
from fogkit.detector import HindsightDetector
from fogkit.detector.plain_forest import PlainForest
from fogkit.evaluation import Detection, count, estimate, extraction, patient_folds
from fogkit.methods import FreezeIndex, FromFunctions, Mazilu

COHORT = [recording.select("ankle") for recording in synthetic_cohort(duration_s=90)]
FOLDS = patient_folds(COHORT, 2)


class Memoriser(Detector):
    """Scores 100 on the frozen windows that it was trained on, and under 1 on any other."""

    def __init__(self, sensor="ankle"):
        self.sensor = sensor

    def features(self, windows):
        return windows.var(axis=-1)

    def fit_features(self, features, labels, subjects):
        self.seen_ = np.concatenate(features)[np.concatenate(labels), 0]
        return self

    def decide(self, features, memory):
        score = np.where(np.isin(features[:, 0], self.seen_), 100, 1 / (1 + features[:, 0]))
        return score, score > 50


def test_the_grid_holds_the_latest_decision():
    recording = Recording(np.zeros((55, 3)), 10, labels=np.arange(55) >= 50, start_s=100)
    held = pd.DataFrame(bench.on_grid(recording, [104.1, 104.5, 105.3], [1, 2, 3], [True, False, True]))
    assert held.time_s.tolist() == [104, 104.25, 104.5, 104.75, 105, 105.25, 105.5]
    assert held.score.tolist()[1:] == [1, 2, 2, 2, 2, 3] and held.score[0] < -1e30
    assert held.frozen.tolist() == [0, 1, 0, 0, 0, 0, 1]
    assert held.truth.tolist() == [0, 0, 0, 0, 0, 1, 1]


def test_all_methods_are_scored_on_the_same_points():
    results = bench.benchmark(bench.contenders(quick=True), {("synthetic", "ankle"): FOLDS})
    counts = [result.counts for result in results["synthetic", "ankle"].values()]
    assert all((c.tp + c.fp + c.tn + c.fn).tolist() == [(90 - 4) * 4 + 1] * 10 for c in counts)
    assert len({tuple(c.tp + c.fn) for c in counts}) == 1

    table = bench.long_table(results)
    assert ",".join(table) == "dataset,sensor,method,metric,value,ci_low,ci_high"
    values = table.pivot(index="method", columns="metric", values="value")
    auroc = values.auroc_patient_mean
    assert auroc["fogkit"] == pytest.approx(results["synthetic", "ankle"]["fogkit"].counts.auroc.mean())
    assert values.auroc_patient_mean_minus_best.to_numpy() == pytest.approx((auroc - auroc.max()).to_numpy())


@pytest.mark.parametrize("name", ["bachlin", "mazilu_rf", "plain_forest", "fogkit"])
def test_test_labels_change_no_decision(name):
    detector, (train, test) = bench.contenders(quick=True)[name], FOLDS[0]
    flipped = [replace(recording, labels=~recording.truth) for recording in test]
    for a, b in zip(*(bench.held_out(detector, [(train, part)]) for part in (test, flipped)), strict=True):
        assert a.windows[["score", "frozen"]].equals(b.windows[["score", "frozen"]])


def test_neither_scores_nor_thresholds_come_from_trained_windows():
    windows = pd.concat(d.windows for d in bench.held_out(Memoriser(), FOLDS))
    assert windows.score.max() < 1
    assert windows.frozen.any()  # a threshold from in-sample scores would be near 50


def test_two_patients_are_enough():
    found = bench.held_out(Mazilu("ankle", LogisticRegression(), hop_s=0.25), patient_folds(COHORT[:2]))
    assert count(found).subject.tolist() == ["01", "02"]


def test_curves_agree_with_the_metrics():
    detections = bench.held_out(FreezeIndex(hop_s=0.25), FOLDS)
    for point in bench.episode_curve(detections, np.array([0.3, 1.5, 6])).itertuples():
        counts = count(Detection(r, w.assign(frozen=w.score > point.threshold)) for r, w in detections)
        for metric in ("episodes_detected", "false_alarms_per_h"):
            assert getattr(point, metric) == pytest.approx(estimate(counts, metric).value)
    windows = pd.concat(d.windows for d in detections)
    roc = bench.curves(windows.truth.to_numpy(), windows.score.to_numpy())
    area = np.trapezoid(roc.sensitivity, roc.false_positive_rate)
    assert area == pytest.approx(roc_auc_score(windows.truth, windows.score), abs=0.002)


def test_transfer_trains_on_the_other_cohort_only():
    a, b = FOLDS[0]
    opposite = [replace(recording, labels=~recording.truth) for recording in a]
    recordings = {("a", "ankle"): a, ("b", "ankle"): b, ("opposite", "ankle"): opposite, ("c", "trunk"): []}
    found = bench.transfer({"m": Mazilu(classifier=LogisticRegression(), hop_s=0.25, labelling="end")}, recordings)
    assert len(found) == 6
    assert found["ankle", "a", "b"]["m"].value > 0.6 > 0.4 > found["ankle", "opposite", "b"]["m"].value


def test_scores_of_the_wrong_shape_are_refused(monkeypatch):
    monkeypatch.setattr(Memoriser, "decide", lambda self, features, memory: (features, features > 0))
    with pytest.raises(FogkitError, match="one score for each window"):
        bench.held_out(Memoriser(), FOLDS)


def test_a_bare_classifier_is_refused_with_the_remedy():
    with pytest.raises(FogkitError, match="FromFunctions"):
        bench.benchmark({"mine": LogisticRegression()}, {("synthetic", "ankle"): FOLDS})


def test_hindsight_is_refused():
    with pytest.raises(FogkitError, match="no look-ahead"):
        bench.benchmark({"later": HindsightDetector()}, {("synthetic", "ankle"): FOLDS})


def test_the_smoother_is_pandas_exponential_mean():
    score = np.random.default_rng(0).normal(size=50)
    expected = pd.Series(score).ewm(alpha=1 - np.exp(-0.4 / 2)).mean()
    assert rules.smoothed(score, 0.4, 2) == pytest.approx(expected.to_numpy())


class LastSample(Memoriser):
    def features(self, windows):
        return windows[..., -1]

    def decide(self, features, memory):
        return features[:, 0], features[:, 0] > 0


@pytest.mark.parametrize("noise", [0.01, 1.5])
def test_a_noisy_score_is_smoothed_and_a_clean_one_is_not(noise):
    rng = np.random.default_rng(0)
    cohort = [replace(r, acc_g=r.truth[:, None] + rng.normal(0, noise, r.acc_g.shape)) for r in COHORT]
    counts = bench.evaluate(LastSample(), patient_folds(cohort, 2)).counts
    gain = counts.auroc.mean() - counts.auroc_unsmoothed.mean()
    assert counts.smoothing_s.min() >= 1 and gain > 0.1 if noise > 1 else counts.smoothing_s.max() == gain == 0


def test_one_freezing_patient_still_gets_a_threshold():
    assert np.isfinite(rules.trained(Memoriser(), [synthetic_cohort()[0].select("ankle"), COHORT[3]], 0).threshold)


def roughness(window):
    return np.abs(np.diff(window[:, 1])).mean()


class NoSettings(Detector):
    sensor = "trunk"  # which the cohort lacks: the benchmark moves a detector to its setting's sensor
    window_s = 1.0

    def features(self, windows):
        return np.abs(np.diff(windows[:, 1])).mean(axis=1)

    def decide(self, features, memory):
        return features, features > 1


def test_own_detectors_of_every_kind_enter_in_one_line():
    def mean_of(tables, labels):
        return np.concatenate(tables).mean()

    guests = {
        "class": NoSettings(),
        "rule": FromFunctions(roughness, lambda rows: (rows[:, 0], rows[:, 0] > 1), window_s=1.0),
        "learns": FromFunctions(roughness, lambda rows, mean: rows[:, 0] > mean, learn=mean_of, sensor=None),
        "classifier": FromFunctions(roughness, classifier=LogisticRegression()),
    }
    setting = ("synthetic", "ankle")
    results = bench.benchmark(guests, {setting: patient_folds(COHORT[:2])})[setting]
    pd.testing.assert_frame_equal(results["class"].counts, results["rule"].counts)
    assert all(result.counts.auroc.notna().sum() == 2 for result in results.values())
    assert guests["class"].sensor == "trunk"


def test_the_plain_forest_is_scikit_learns_and_blind_to_tilt():
    forest = PlainForest().fit(COHORT[:2])
    _, features = forest.extract(COHORT[2])
    assert forest.decide(features, {})[0] == pytest.approx(forest.forest_.predict_proba(features)[:, 1])
    _, tilted = forest.extract(replace(COHORT[2], acc_g=COHORT[2].acc_g + np.array([0.3, -0.1, 0.2])))
    assert features.shape[1] == 15 and tilted == pytest.approx(features, rel=1e-3, abs=1e-6)


def test_a_patient_who_is_always_frozen_or_never_scored_breaks_nothing():
    frozen = replace(COHORT[0], labels=np.ones(len(COHORT[0]), bool))
    unscored = replace(COHORT[1], scored=np.zeros(len(COHORT[1]), bool))
    result = bench.evaluate(FreezeIndex(), [(COHORT[2:4], [frozen, unscored])])
    assert result.counts.subject.tolist() == ["01"] and result.metrics["time_frozen_labelled"].value == 1


@pytest.mark.parametrize(("profile", "expected"), [("standard", [3, 10, 3, 4, 4, 4]), ("full", [10, 10, 10, 4, 4, 4])])
def test_daphnets_patients_are_left_out_singly_at_the_chosen_sensor_and_at_full(cohort, profile, expected):
    _, folds = bench.settings({"daphnet": cohort, "other": cohort}, 4, "thigh", profile)
    assert [len(each) for each in folds.values()] == expected


def test_daphnets_dead_thigh_sensor_is_neither_trained_on_nor_scored(real):
    daphnet = read_daphnet(real())
    recordings, folds = bench.settings({"daphnet": daphnet}, 3, "ankle")
    assert recordings["daphnet", "ankle"] == recordings["daphnet", "trunk"] == daphnet
    for train, test in folds["daphnet", "thigh"]:
        assert [recording.name for recording in daphnet if recording not in train + test] == ["S03R03"]


def test_experiments_share_the_librarys_features_but_never_a_users_and_none_outlive_their_recording():
    recording = COHORT[0].slice(0, 999)
    shared = extraction.extractor(FreezeIndex("ankle"))(recording)
    assert shared[1] == pytest.approx(FreezeIndex("ankle").extract(recording)[1])
    assert extraction.extractor(FreezeIndex("ankle"))(recording) is shared
    assert len(extraction.extractor(FreezeIndex("ankle", window_s=2))(recording)[0]) > len(shared[0])
    assert extraction.extractor(Memoriser())(recording) is not extraction.extractor(Memoriser())(recording)
    features = weakref.ref(shared[1])
    del recording, shared
    assert features() is None


def test_the_threshold_counts_each_patient_the_same_however_long(monkeypatch):
    def piece(subject, normal, frozen, windows):
        labels = np.arange(windows) >= windows // 2
        recording = Recording(np.zeros((windows, 3)), 1, subject, labels=labels)
        return rules._Piece(recording, np.arange(1.0, windows + 1), None), np.where(labels, frozen, normal)

    # Two short patients are told apart near 1.5 and one long patient near 3.5. No threshold suits all three.
    scored = [piece("a", 1, 2, 10), piece("b", 1, 2, 10), piece("long", 3, 4, 1000)]
    monkeypatch.setattr(rules, "_inner_scores", lambda *_: scored)
    smoothing_s, threshold = rules._calibration(FreezeIndex(), [], seed=0)
    assert smoothing_s == 0 and 1 <= threshold < 2
