"""A manuscript's protocol: its steps, its folds, SMOTE, and the sentences for its authors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from fogkit import FogkitError
from fogkit.data import read_daphnet, synthetic_cohort
from fogkit.evaluation import count, cross_validate, patient_folds
from fogkit.methods import Mazilu
from fogkit.review import StatedProtocol, for_the_authors, protocol_ladder
from fogkit.review.protocols import testing
from fogkit.review.protocols.examples import examples_of
from fogkit.review.protocols.ladder import LABELS, ProtocolLadder
from fogkit.review.protocols.oversampling import smote

COUNTS = ["tp", "fp", "tn", "fn"]
COMMON = StatedProtocol("random_windows", drop_transitions=True, oversample="before_split")


@pytest.fixture(scope="module")
def few():
    return synthetic_cohort(duration_s=120)[:4]  # the fourth never freezes


def counts_at(ladder, step, labels="real"):
    return ladder.counts[(ladder.counts.step == step) & (ladder.counts.labels == labels)].reset_index(drop=True)


@given(st.integers(2, 12), st.integers(13, 40), st.booleans(), st.integers(0, 99))
def test_smote_balances_the_classes_with_points_between_near_neighbours(rare, common, rare_is_frozen, seed):
    X = np.random.default_rng(seed).normal(size=(rare + common, 3))
    y = (np.arange(len(X)) < rare) == rare_is_frozen
    new, origin = smote(X, y, seed)
    assert len(new) == common - rare and (origin < rare).all()
    apart = cdist(X[:rare], X[:rare])
    for point, row in zip(new, origin, strict=True):
        neighbours = np.argsort(apart[row])[1:6]
        by_way_of_it = np.linalg.norm(point - X[row]) + np.linalg.norm(point - X[neighbours], axis=1)
        assert np.isclose(by_way_of_it, apart[row, neighbours]).any() and not np.array_equal(point, X[row])


def test_each_step_makes_one_change_and_the_last_is_leak_free():
    worst = StatedProtocol("random_windows", drop_transitions=True, oversample="before_split", scale="before_split")
    steps = worst.steps()
    assert [step.kind for step in steps] == ["stated", "leak", "leak", "leak", "question", "scoring", "scoring"]
    last = steps[-1]
    assert (last.protocol.split, last.protocol.scale, last.protocol.oversample) == ("patients", *["after_split"] * 2)
    assert steps[0].protocol == worst and last.scoring == "strict"
    assert len(StatedProtocol("patients", labelling="end", oversample="after_split").steps()) == 1


@pytest.mark.parametrize("labelling", ["majority", "end", "centre"])
def test_the_last_step_is_the_engines_own_test_with_patients_left_out(few, labelling):
    ladder = protocol_ladder(few, StatedProtocol("time_blocks", labelling=labelling, sensors="ankle"), repeats=1)
    method = Mazilu("ankle", window_s=4, hop_s=2, select=False, labelling=labelling)
    expected = count(cross_validate(method, patient_folds(few)))
    assert expected.tp.sum() and counts_at(ladder, len(ladder.steps) - 1)[COUNTS].equals(expected[COUNTS])


def test_scaling_before_and_after_the_split_is_as_in_scikit_learn(few):
    classifier = KNeighborsClassifier(3)
    protocol = StatedProtocol("patients", scale="before_split", labelling="end", classifier=classifier)
    ladder = protocol_ladder(few, protocol, repeats=1)
    X, about = examples_of(few, protocol)[0]
    split = {"groups": about.subject.to_numpy(), "cv": LeaveOneGroupOut()}
    before = cross_val_predict(classifier, StandardScaler().fit_transform(X), about.label, **split)
    after = cross_val_predict(make_pipeline(StandardScaler(), classifier), X, about.label, **split)
    alarms = [counts_at(ladder, step).eval("tp + fp").tolist() for step in (0, 1)]
    assert alarms == [about.assign(n=each).groupby("subject").n.sum().tolist() for each in (before, after)]
    assert alarms[0] != alarms[1]


def test_blocks_of_time_share_no_sample_and_train_on_no_dropped_window(few):
    protocol = StatedProtocol("time_blocks", overlap=0.75, drop_transitions=True)
    about = examples_of(few, protocol)[0].about
    folds = testing.folds_of(about, protocol, seed=0)
    assert sorted(np.concatenate([test for _, test in folds])) == list(about.index) and not about.keeps.all()
    for train, test in folds:
        ends = about.end.to_numpy()
        assert np.abs(ends[train, None] - ends[test]).min() >= 256 and about.keeps[train].all()
        assert about.subject[test].nunique() == 4


def test_only_oversampling_before_the_split_puts_new_windows_in_the_test(few):
    ladder = protocol_ladder(few, COMMON, repeats=1)
    about = examples_of(few, COMMON)[0].about
    frozen = [counts_at(ladder, step).eval("tp + fn").sum() for step in range(6)]
    kept = about[about.keeps]
    assert frozen == [(~kept.label).sum(), *[kept.label.sum()] * 3, about.label.sum(), about.truth.sum()]


def test_a_model_for_each_patient_never_sees_another(few):
    protocol = StatedProtocol("time_blocks", per_patient=True, labelling="end")
    among_all = protocol_ladder(few, protocol, repeats=1)
    among_two = protocol_ladder(few[:2], protocol, repeats=1)
    assert counts_at(among_all, 0)[:2].equals(counts_at(among_two, 0))
    assert [len(counts_at(among_all, step)) for step in (0, 1)] == [3, 4]


def test_single_samples_are_the_examples_and_many_are_thinned():
    short = synthetic_cohort(duration_s=120)[:3]
    ladder = protocol_ladder(short, StatedProtocol("random_samples", classifier="nb"), repeats=1)
    assert (ladder.examples, ladder.thinning) == (3 * 120 * 64, 2)
    tested = [counts_at(ladder, step)[COUNTS].sum().sum() for step in range(3)]
    assert tested == [ladder.examples / 5, ladder.examples, ladder.examples]
    with pytest.raises(FogkitError, match="would take hours"):
        protocol_ladder(short, StatedProtocol("random_samples", classifier="svm"))


def test_repeats_differ_in_seed_and_shift_and_do_not_narrow_the_interval(few):
    ladder = protocol_ladder(few, StatedProtocol("patients", labelling="end", classifier=LogisticRegression()))
    shifted = counts_at(ladder, 0, "shifted").drop_duplicates("repeat")
    assert shifted[["seed", "shift"]].values.tolist() == [[0, 0.25], [1, 0.5], [2, 0.75]]
    once = ladder._replace(counts=ladder.counts[ladder.counts["repeat"] == 0])  # this classifier needs no seed
    assert ladder.rate(0, "real", "sensitivity") == once.rate(0, "real", "sensitivity")
    assert list(ladder.table()) == ["step", "change", "labels", "metric", "value", "ci_low", "ci_high"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"split": "random"}, "Unknown split"),
        ({"per_patient": True}, "cannot have a model of their own"),
        ({"overlap": 50}, "such as 0.5"),
        ({"sensors": ["wrist"]}, "Unknown sensor"),
        ({"classifier": "forest"}, "Unknown classifier"),
        ({"oversample": True}, "Unknown oversample"),
    ],
)
def test_a_protocol_that_makes_no_sense_is_refused(settings, message):
    with pytest.raises(FogkitError, match=message):
        StatedProtocol(**{"split": "patients"} | settings)


def letter(protocol, shifted=(5, 95), **claimed):
    """The sentences for made-up counts, whose real sensitivity falls by ten points with each step."""
    rows = []
    for step in range(len(protocol.steps())):
        for labels, (tp, tn) in {"real": (95 - 10 * step, 96), "shifted": shifted}.items():
            rows.append((step, labels, 0, "01", tp, 100 - tn, tn, 100 - tp))
    counts = pd.DataFrame(rows, columns=["step", "labels", "repeat", "subject", *COUNTS])
    return " ".join(for_the_authors(ProtocolLadder(protocol.steps(), counts, 200), "Daphnet", **claimed))


def test_the_sentences_name_each_leak_with_its_figures_and_never_speak_for_the_authors_model():
    text = letter(COMMON, shifted=(90, 93))
    assert "lets test data reach the training" in text and "not what the authors' model would score" in text
    assert "oversampling before the split" in text and "overlapping windows" in text and "sound" not in text
    assert "still gave 90.0 % and 93.0 %" in text and "Without these leaks, the real labels gave 75.0 %" in text
    assert "left out, the substitute gave 65.0 %" in text and "left out, the substitute gave 55.0 %" in text
    assert "hardly better than guessing" in letter(StatedProtocol("patients", scale="before_split"))


@pytest.mark.parametrize(
    "protocol",
    [
        StatedProtocol("patients"),
        StatedProtocol("patients", oversample="after_split", scale="after_split"),
        StatedProtocol("time_blocks", per_patient=True),
    ],
)
def test_a_sound_protocol_is_called_sound_and_another_question_no_leak(protocol):
    text = letter(protocol)
    assert text.startswith("The protocol is sound") and "We found no leak" in text and "no need to change" in text
    assert ("different question" in text) == protocol.per_patient


@pytest.mark.parametrize(
    ("claimed", "words"),
    [
        ({"sensitivity": 88, "specificity": 94}, "no higher than what this protocol gave on meaningless labels"),
        ({"sensitivity": 94, "specificity": 96}, "about what this protocol gave"),
        ({"sensitivity": 99, "specificity": 99}, "gains more from the leak"),
        ({"specificity": 99}, "cannot be judged alone"),
    ],
)
def test_claimed_rates_are_placed_among_ours(claimed, words):
    assert words in letter(COMMON, shifted=(90, 93), **claimed)


def test_knowing_who_freezes_most_is_not_taken_for_a_leak():
    protocol = StatedProtocol("time_blocks", labelling="end")
    guesses = {"01": (40, 40, 10, 10), "02": (1, 19, 171, 9)}  # 80 % and 10 % of alarms, whatever the label
    rows = [(step, labels, 0, who, *guesses[who]) for step in (0, 1) for labels in LABELS for who in guesses]
    counts = pd.DataFrame(rows, columns=["step", "labels", "repeat", "subject", *COUNTS])
    text = " ".join(for_the_authors(ProtocolLadder(protocol.steps(), counts, 300), "Daphnet"))
    assert "68.3 % and 75.4 %. Within each patient that is about what guessing gives" in text


def test_claimed_fractions_are_refused():
    with pytest.raises(FogkitError, match="in per cent"):
        letter(COMMON, sensitivity=0.95, specificity=0.9)


@pytest.mark.slow
def test_on_daphnet_the_common_protocol_scores_high_on_anything_and_the_last_step_does_not(real):
    ladder = protocol_ladder(read_daphnet(real("daphnet")), COMMON, repeats=1)
    summed = ladder.table().groupby(["labels", "step"]).value.sum()
    assert summed["shifted", 0] > 1.8 and abs(summed["shifted", 5] - 1) < 0.1 < summed["real", 5] - 1
