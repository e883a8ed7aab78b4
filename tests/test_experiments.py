"""The leak-free protocols are free of leaks, and the leaky one does leak."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fogkit.evaluation import detect, estimate, per_patient
from fogkit.experiments import mazilu, venu
from fogkit.experiments.cueing import time_under_cue
from fogkit.experiments.prediction import count_warnings, predict_patient, windows_before_onset
from fogkit.methods import Bachlin, WaveletCRF
from fogkit.online import CueController


def test_meaningless_labels_fool_only_shuffled_folds(cohort):
    protocols = [mazilu.Protocol(split, shift=shift) for split in ("shuffled", "purged") for shift in (0.3, 0.6)]
    results = mazilu.run(cohort[:3], protocols, "")
    auroc = [estimate(results[protocol]["rf"].raw, "auroc", "mean").value for protocol in protocols]
    assert min(auroc[:2]) > 0.97 and np.mean(auroc[2:]) == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize(("split", "leaks"), [("shuffled", True), ("purged", False), ("patients", False)])
def test_what_selection_and_training_see(cohort, monkeypatch, split, leaks):
    """Each row's first feature is made its window's end, so that a spy can tell which samples it was given."""
    real_table, seen = mazilu.window_table, []

    def marked(*arguments):
        table = real_table(*arguments)
        table.X[:, 0] = table.ends
        return table

    class Spy:
        def fit(self, X, y):
            seen.append(X[:, 0])
            return self

    def probability(_, X):
        gaps.extend(np.abs(X[:, :1] - ends).min() for ends in seen[-2:])
        return np.zeros(len(X))

    gaps = []
    monkeypatch.setattr(mazilu, "window_table", marked)
    monkeypatch.setattr(mazilu, "select_features", lambda X, y: seen.append(X[:, 0]) or np.array([0]))
    monkeypatch.setattr(mazilu, "make_classifier", lambda *_: Spy())
    monkeypatch.setattr(mazilu, "freeze_probability", probability)
    mazilu.run_patient(cohort[: 2 if split == "patients" else 1], "01", mazilu.Protocol(split, hop=16))
    assert (min(gaps) < 64) == leaks


def test_a_perfect_majority_classifier_has_half_a_window_of_latency(cohort, monkeypatch):
    real_table = mazilu.window_table

    def with_answers(*arguments):
        table = real_table(*arguments)
        table.X[:, 0] = table.y
        return table

    monkeypatch.setattr(mazilu, "window_table", with_answers)
    outcome = mazilu.run_patient([cohort[0]], "01", mazilu.Protocol(classifiers=("c45",), medians=(31,)))["c45"]
    assert set(outcome.episodes.latency_s) == {33 / 64} and outcome.raw.false_alarms.sum() == 0
    assert per_patient(outcome.counts[31], "latency_mean_s") == pytest.approx((33 + 15) / 64)


def test_the_codebook_never_sees_a_test_window(cohort, monkeypatch):
    method, trained, tested = WaveletCRF(hop_s=1), [], []
    fit, decide = WaveletCRF.fit_features, WaveletCRF.decide
    monkeypatch.setattr(WaveletCRF, "fit_features", lambda s, X, *a: trained.append(np.vstack(X)) or fit(s, X, *a))
    monkeypatch.setattr(WaveletCRF, "decide", lambda s, X, memory: tested.append(X) or decide(s, X, memory))
    counts = venu.run_patient([cohort[0]], method, venu.LEAK_FREE)
    time_s, features = method.extract(cohort[0])
    end_of = dict(zip(features[:, 0], time_s, strict=True))
    assert sum(counts.values()) == len(time_s) and len(trained) == 4
    for train, test in zip(trained, tested, strict=True):
        assert min(abs(end_of[a] - end_of[b]) for a in train[:, 0] for b in test[:, 0]) >= 4


def test_separating_tests_a_quarter_of_each_class(cohort):
    counts, frozen = venu.run_patient([cohort[0]], WaveletCRF(), venu.Reading("time", True)), cohort[0].labels.sum()
    assert counts["tp"] + counts["fn"] == round(frozen // 256 / 4)
    assert counts["tn"] + counts["fp"] == round((len(cohort[0]) - frozen) // 256 / 4)


def test_warnings_on_a_worked_example():
    time_s = np.arange(1.0, 21)
    onset_s = np.where(time_s <= 10, 10.0, 20.0)
    windows = pd.DataFrame({"clear": True, "moving": True, "onset_s": onset_s, "ahead_s": onset_s - time_s})
    counts = count_warnings([windows.assign(warning=np.isin(time_s, [2, 3, 8, 19]))], 2, 1)
    assert [counts[name] for name in ("episodes", "detected", "false_alarms")] == [2, 1, 1]  # 19 s is late, not false


def test_prediction_finds_a_planted_precursor_and_no_window_holds_a_freeze(cohort):
    recording, method = cohort[6], WaveletCRF(window_s=1, hop_s=0.5, codebook=0)
    windows, _ = windows_before_onset(method, recording)
    ends = recording.sample_before(method.extract(recording)[0]) + 1
    assert windows.clear.tolist() == [not recording.labels[end - 64 : end].any() for end in ends]

    before = sum(
        (recording.time_s > onset - 4) & (recording.time_s < onset - 2) for onset in recording.episodes_s[:, 0]
    )
    planted = replace(recording, acc_g=recording.acc_g + (before * np.sin(2 * np.pi * 20 * recording.time_s))[:, None])
    (counts,) = predict_patient([planted], method, [2], 0.15)
    assert counts["detected"] >= 0.8 * counts["episodes"] > 2 * counts["chance_detected"]


def test_time_under_cue_is_what_the_controller_does(cohort):
    (detection,), controller = detect(Bachlin(), cohort[:1]), CueController(hold_s=5)
    on = []
    for window in detection.windows.itertuples():
        if window.frozen:
            controller.trigger(window.time_s)
        on.append(controller.cueing(window.time_s))
    truth = detection.scored().truth.to_numpy()
    assert time_under_cue([detection], 5).iloc[0][["tp", "fp"]].tolist() == [(truth & on).sum(), (~truth & on).sum()]
