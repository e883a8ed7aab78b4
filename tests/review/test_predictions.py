"""Predictions from another program: reading them, their checks, the conventions, and the papers beside them."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score, roc_curve

from fogkit import FogkitError, Recording, labelled_windows
from fogkit.benchmark import benchmark, contenders
from fogkit.data import find_data, synthetic_cohort
from fogkit.evaluation import count, detect, estimate, patient_folds
from fogkit.laboratory import read_predictions
from fogkit.methods import Bachlin
from fogkit.review import beside_the_papers, check_predictions, scoring_ladder
from fogkit.review.predictions.conventions import CONVENTIONS
from fogkit.review.predictions.rivals import YOURS, alarms_at

COUNTS = ["tp", "fp", "tn", "fn"]


def as_table(detections):
    tables = [each.scored().assign(recording=each.recording.name) for each in detections]
    return pd.concat(tables, ignore_index=True).rename(columns={"truth": "label"})


@pytest.fixture(scope="module")
def few():
    return synthetic_cohort()[:3]


@pytest.fixture(scope="module")
def detections(few):
    return detect(Bachlin("ankle", window_s=2, hop_s=0.25), few)


@pytest.fixture
def table(detections):
    return as_table(detections)


def warnings_of(checked):
    return {finding.check: finding.text for finding in checked.findings if finding.warns}


def counts_of(ladder, convention):
    return ladder.counts[ladder.counts.convention == convention].reset_index(drop=True)


PLAIN = "recording,time_s,score,frozen\n007,2.5,0.25,1\n1e5,3,-1e-3,0\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        gzip.compress(PLAIN.encode(), mtime=0),  # the bytes are the id of the test, which all workers must share
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        PLAIN.replace(",", "  ").encode(),
        b"My model, fold 1\n\n" + PLAIN.replace("\n", ",\n\n").encode(),
        b'"","Frozen","Recording","Time (s)","Score"\n"1",TRUE,"007",2.5,0.25\n"2",FALSE,"1e5",3,-0.001\n',
    ],
)
def test_a_table_is_read_as_programs_write_it_and_names_stay_text(content, tmp_path):
    (tmp_path / "p.csv").write_bytes(content)
    assert read_predictions(tmp_path / "p.csv").values.tolist() == [["007", 2.5, 0.25, 1], ["1e5", 3, -0.001, 0]]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet_are_read(suffix, table, tmp_path):
    file = tmp_path / f"p.{suffix}"
    part = table[["recording", "time_s", "score", "frozen"]].head(50)
    part.to_excel(file, index=False) if suffix == "xlsx" else part.to_parquet(file)
    pd.testing.assert_frame_equal(
        read_predictions(file).reset_index(drop=True), part.astype({"frozen": float}), check_dtype=False
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("file,t,p\na,1,0.5\n", "'file', 't', 'p'. It needs a row of names"),
        (PLAIN + "a,4,high,1\n", "Line 4 has 'high' as its score"),
        (PLAIN + "a,4,0,5,1\n", "Line 4 has more cells"),
        (PLAIN + "a,4,5,0,5,1\n", "Line 4 has more cells"),
        ("recording,time_s,score,Score\na,1,2,3\n", "two columns named score"),
    ],
)
@pytest.mark.parametrize("rows_at_a_time", [2, 3, 1000])
def test_a_bad_file_is_refused_with_its_line(text, message, rows_at_a_time, tmp_path, monkeypatch):
    monkeypatch.setattr("fogkit.laboratory.userfiles.predictions._ROWS_AT_A_TIME", rows_at_a_time)
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(FogkitError, match=f"^p.csv: .*{message}"):
        read_predictions(tmp_path / "p.csv")


def test_a_right_table_gets_no_warning_and_the_engines_own_counts(table, few, detections):
    shuffled = table.sample(frac=1, random_state=0)
    shuffled["recording"] = "C:\\data\\" + shuffled.recording.str.upper() + ".txt"
    checked = check_predictions(shuffled, few)
    ladder = scoring_ladder(checked)
    strict = count(detections)
    assert not warnings_of(checked) and list(ladder.conventions) == list(CONVENTIONS)
    assert counts_of(ladder, "strict")[COUNTS].equals(strict[COUNTS])
    assert counts_of(ladder, "tolerance")[COUNTS].equals(count(detections, tolerance_s=2)[COUNTS])
    by_episode = counts_of(ladder, "episodes_and_windows")
    assert by_episode.tp.equals(strict.detected) and np.allclose(by_episode.chance_tp, strict.chance_detected)
    row = ladder.table().set_index(["convention", "average", "metric"]).loc["strict", "mean", "specificity"]
    expected = estimate(strict, "specificity", "mean")
    assert row.tolist() == pytest.approx([expected.value, expected.low, expected.high])


def test_each_convention_against_counts_made_by_hand():
    """Seconds 0 to 19, with windows of 2 s. The wearer is still from second 16."""
    truth = np.array([0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0], bool)
    alarm = np.array([0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], bool)
    acc_g = np.outer(1 + (np.arange(80) % 2) * (np.arange(80) < 64), [0, 1, 0])
    recording = Recording(acc_g, 4, "a", labels=truth.repeat(4), name="walk")
    table = pd.DataFrame({"recording": "walk", "time_s": np.arange(1.0, 21), "frozen": alarm})
    counts = scoring_ladder(check_predictions(table, [recording])).counts.set_index("convention")
    assert counts[COUNTS].T.to_dict("list") == {
        "strict": [2, 2, 12, 4],
        "still_dropped": [2, 1, 10, 4],
        "mixed_dropped": [2, 1, 11, 2],
        "tolerance": [3, 1, 16, 0],
        "episodes_and_windows": [1, 2, 12, 1],
        "whole_episode": [4, 2, 12, 2],
        "episodes_and_gaps": [1, 2, 1, 1],
    }


def test_the_strict_chance_level_is_about_the_share_of_alarms(table, few):
    random = table.assign(frozen=np.random.default_rng(0).random(len(table)) < 0.3)
    ladder = scoring_ladder(check_predictions(random, few))
    chance = [ladder.rate("strict", "pooled", name, by_chance=True).value for name in ("sensitivity", "specificity")]
    assert chance == pytest.approx([0.3, 0.7], abs=0.03)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.replace("synthetic-02", "synthetic-2"), "does not have: 'synthetic-2'. Did you mean"),
        (lambda t: t.assign(time_s=t.time_s * 1000), "outside their files.*milliseconds"),
        (lambda t: t.assign(time_s=t.time_s * 64), "outside their files.*samples"),
        (lambda t: pd.concat([t, t.assign(score=t.score + 1)]), "more than one prediction"),
        (lambda t: t.assign(frozen=t.frozen + 1), "has 2 in the column frozen"),
        (lambda t: t.assign(frozen=0.7), "Probabilities go in the column score"),
        (lambda t: t.assign(label=~t.label), "Check that 1 means a freeze"),
        (lambda t: t.assign(time_s=t.time_s - 2), r"0 % if \+2 s is added"),
        (lambda t: t.assign(time_s=t.time_s + 17.5), "if -17.5 s is added|outside their files"),
        (lambda t: t.assign(time_s=t.time_s + 3), "-p shift_s -3 .* are 6 s long"),
        (lambda t: t[t.frozen], "only the alarms"),
        (lambda t: t[~t.label], "none of these windows as frozen"),
        (lambda t: t.drop(columns=["score", "frozen"]), "need the columns"),
        (lambda t: t.assign(time_s=t.time_s.where(t.index != 7)), "Row 7 .* no time_s"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_what_makes_every_number_meaningless_stops_the_run(spoil, message, table, few):
    with pytest.raises(FogkitError, match=message):
        check_predictions(spoil(table), few)


def test_a_wrong_clock_is_named_and_can_be_put_right(table, few, detections):
    late = table[table.time_s < 180].assign(time_s=table.time_s + 12)
    with pytest.raises(FogkitError, match="if -12 s is added to every time"):
        check_predictions(late, few)
    assert "if -1" in warnings_of(check_predictions(late.drop(columns="label"), few))["Clock"]
    assert set(warnings_of(check_predictions(late, few, shift_s=-12))) == {"Span"}


def test_one_file_on_a_clock_of_its_own_is_named(table, few):
    table = table[table.time_s > 30]
    one_early = table.assign(time_s=table.time_s - 25 * (table.recording == "synthetic-02"))
    with pytest.raises(FogkitError, match=r"'synthetic-02' by \+25 s"):
        check_predictions(one_early, few)


def test_labels_by_majority_are_not_taken_for_a_wrong_clock(few):
    _, _, index = labelled_windows(few, 4, 0.5, "ankle")
    table = index.assign(label=index.frozen_share > 0.5, score=index.frozen_share)
    assert not warnings_of(check_predictions(table, few, window_s=4))
    assert "give -p window_s 4" in warnings_of(check_predictions(table, few, window_s=1))["Labels"]
    with pytest.raises(FogkitError, match=r"time_s is the middle of a 4 s window.*Add 2 s"):
        check_predictions(table.assign(time_s=table.time_s - 2), few, window_s=4)
    with pytest.raises(FogkitError, match=r"time_s is the start of a 4 s window.*Add 4 s"):
        check_predictions(table.assign(time_s=table.time_s - 4), few, window_s=4)


@pytest.mark.parametrize(
    "thin", [lambda t: t.sample(frac=0.2, random_state=0), lambda t: t[t.label == t.label.shift(8)]]
)
def test_missing_windows_remove_the_conventions_that_follow_episodes(thin, table, few):
    checked = check_predictions(thin(table), few)
    assert "There is a window every 0.25 s" in warnings_of(checked)["Missing windows"]
    assert list(scoring_ladder(checked).conventions) == ["strict", "still_dropped", "mixed_dropped"]


def test_a_block_of_time_is_not_blamed_for_the_episodes_outside_it(table, few):
    checked = check_predictions(table[table.time_s > 100].assign(frozen=table.label), few)
    assert set(warnings_of(checked)) == {"Span", "Decisions"}
    assert scoring_ladder(checked).rate("episodes_and_windows", "pooled", "sensitivity").value == 1


def test_rounded_times_and_copies_of_rows_do_no_harm(few):
    _, y, index = labelled_windows(few[:1], 1, 1 / 64, "ankle")
    table = index.assign(time_s=index.time_s.round(2), frozen=y)
    checked = check_predictions(pd.concat([table, table[:9]]), few[:1])
    assert "Repeats" in warnings_of(checked) and checked.is_unbroken


def test_decisions_come_from_the_table_or_a_threshold_and_are_never_tuned(table, few):
    scores = table.drop(columns="frozen")
    assert scoring_ladder(check_predictions(scores, few)).table().empty

    def alarms(*arguments, **options):
        return sum(windows.frozen.sum() for _, windows in check_predictions(*arguments, few, **options).detections)

    assert alarms(table, threshold=3) == alarms(scores, threshold=3) == (table.score > 3).sum()
    assert alarms(scores.assign(score=table.score / (1 + table.score))) == (table.score > 1).sum()
    assert not check_predictions(scores.assign(score=table.frozen * 1.0), few).has_scores


@pytest.mark.parametrize(
    ("decide", "words"),
    [(lambda t: t.label, "holds the truth"), (lambda t: ~t.frozen, "inverted"), (lambda t: 0, "the same decision")],
)
def test_decisions_that_can_hardly_be_meant_get_a_warning(decide, words, table, few):
    checked = check_predictions(table.assign(frozen=decide), few)
    assert any(words in finding.text for finding in checked.findings if finding.warns)


def test_a_threshold_on_another_scale_is_refused(table, few):
    with pytest.raises(FogkitError, match="the scores' own scale"):
        check_predictions(table.assign(score=table.score / (1 + table.score)), few, threshold=50)


def test_files_of_one_name_in_two_folders_are_told_apart_or_asked_about(table, few):
    cohort = [replace(each, name=f"{each.subject}/walk.csv") for each in few]
    with pytest.raises(FogkitError, match=r"could be '01/walk.csv', '02/walk.csv'"):
        check_predictions(table[table.recording == "synthetic-01"].assign(recording="walk"), cohort)
    assert not warnings_of(check_predictions(table.assign(recording=table.recording.str[-2:] + "/walk"), cohort))


@given(st.integers(0, 999), st.integers(2, 30), st.floats(0.01, 0.99))
def test_equal_specificity_is_read_off_scikit_learns_roc_curve(seed, levels, specificity):
    random = np.random.default_rng(seed)
    truth = np.arange(97) < 30
    score = random.integers(levels, size=97) + 2.0 * truth
    alarms = alarms_at(truth, score, specificity)
    false_positive_rate, sensitivity, _ = roc_curve(truth, score, drop_intermediate=False)
    assert 1 - alarms[~truth].mean() == pytest.approx(specificity)
    assert alarms[truth].mean() == pytest.approx(np.interp(1 - specificity, false_positive_rate, sensitivity))


def test_the_papers_methods_are_the_benchmarks_on_the_same_patients_and_moments(table, few):
    tested = table[table.recording != "synthetic-03"]
    rivals = beside_the_papers(check_predictions(tested, few))
    results = benchmark({"bachlin": contenders()["bachlin"]}, {("", "ankle"): patient_folds(few)})
    assert np.allclose(rivals.counts["Bächlin"].auroc, results["", "ankle"]["bachlin"].counts.auroc[:2])

    scored = tested[tested.time_s >= 4]
    own_aurocs = [roc_auc_score(own.label, own.score) for _, own in scored.groupby("recording")]
    assert np.allclose(rivals.counts[YOURS].auroc, own_aurocs) and len(rivals.counts) == 6
    assert rivals.counts[YOURS].tp.sum() == (scored.frozen & scored.label).sum()
    for counts in rivals.counts.values():
        assert estimate(counts, "specificity").value == pytest.approx(1 - scored.frozen[~scored.label].mean())
    lead = rivals.table().loc["Bächlin", "Your lead in AUROC"]
    assert lead.value == pytest.approx(np.mean(own_aurocs) - rivals.counts["Bächlin"].auroc.mean())


def test_one_patient_is_scored_without_rivals(table, few):
    rivals = beside_the_papers(check_predictions(table[table.recording == "synthetic-01"], few[:1]))
    assert list(rivals.counts) == [YOURS] and "two patients who freeze" in rivals.skipped["Pepa"]


def test_daphnets_clock_counts_from_the_files_first_row(real):
    source = find_data(real())
    (whole,) = [each for each in source.recordings(whole_files=True) if each.name == "S02R01"]
    time_s = np.arange(2, whole.duration_s, 0.5)
    frozen = whole.truth[whole.sample_before(time_s)]
    table = pd.DataFrame({"recording": "S02R01", "time_s": time_s, "frozen": frozen, "label": frozen})
    checked = check_predictions(table, source)
    assert set(warnings_of(checked)) == {"Recordings", "Decisions"}
    assert count(checked.detections).fn.sum() == 0

    inside = table[whole.usable[whole.sample_before(time_s)]]
    with pytest.raises(FogkitError, match=r"if \+670 s is added"):
        check_predictions(inside.assign(time_s=inside.time_s - 670), source)
    with pytest.raises(FogkitError, match="clock is probably wrong"):
        check_predictions(inside.assign(time_s=inside.time_s - 200).drop(columns="label"), source)
