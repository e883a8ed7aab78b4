"""Chapter 08, and the agreement on time frozen that it shares with the benchmark."""

import io
import shlex
from contextlib import redirect_stdout
from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from sklearn.metrics import matthews_corrcoef

from fogkit import FogkitError, laboratory, read_cohort, shipped_model
from fogkit.benchmark.agreement import agreement
from fogkit.benchmark.running import evaluate
from fogkit.data import synthetic_cohort
from fogkit.evaluation import patient_folds
from fogkit.evaluation.splits import cohort_folds
from fogkit.methods import Bachlin, GaitAssist
from fogkit.places import NOTEBOOKS
from fogkit.reporting import plots
from fogkit.reporting.pages import html, output
from fogkit.reporting.pages.cohort_plots import close_ups

COHORT = [recording.select("ankle") for recording in synthetic_cohort(duration_s=60)]
NEVER_FREEZES = COHORT[3]


def counts_of(labelled, detected, windows=1000):
    hits = np.minimum(labelled, detected)
    return pd.DataFrame(
        {"tp": hits, "fp": detected - hits, "fn": labelled - hits, "tn": windows - np.maximum(labelled, detected)}
    )


def test_bland_and_altmans_own_example():
    """Their two peak flow meters (Lancet, 1986): a mean difference of −2.1 l/min, with an SD of 38.8."""
    large = np.array([494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427])
    mini = np.array([512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451])
    found = agreement(counts_of(mini, large))
    assert 10 * found.bias.value == pytest.approx(-2.1, abs=0.05)
    assert 10 * np.array(found.limits) == pytest.approx([-2.1 - 1.96 * 38.8, -2.1 + 1.96 * 38.8], abs=0.15)


def test_the_icc_counts_a_constant_error_and_gives_one_guess_nothing():
    labelled = np.array([0, 50, 120, 380])
    variance = labelled.var(ddof=1)
    offset = agreement(counts_of(labelled, labelled + 100))
    assert offset.icc.value == pytest.approx(2 * variance / (2 * variance + 100**2))
    silent = agreement(counts_of(labelled, 0 * labelled))
    assert silent.icc.value == pytest.approx(0) and silent.error.value == pytest.approx(silent.error_of_saying_no)
    two = agreement(counts_of(labelled[:2], labelled[:2]))
    assert np.isnan([two.icc.value, *two.limits]).all()


def test_the_example_reads_back_and_overwrites_nothing(tmp_path):
    table = laboratory.write_example(tmp_path, small=True)
    for read, made in zip(read_cohort(table), COHORT[:3], strict=True):
        assert read.acc_g == pytest.approx(made.acc_g) and (read.truth != made.truth).mean() < 0.002
    assert laboratory.write_example(tmp_path, small=True) == table
    table.write_text("mine")
    assert laboratory.write_example(tmp_path, small=True).parent.name == "example_cohort-2"
    assert table.read_text() == "mine"


def test_late_labels_are_found_with_the_offset_that_mends_them():
    walk = synthetic_cohort(duration_s=120)[0].select("ankle")
    late = replace(walk, labels=np.roll(walk.truth, 8 * 64), name="late")
    fits = laboratory.alignment([walk, late.between(0, 50), late.between(52, 120), NEVER_FREEZES])
    assert fits.shape[1] == 2
    assert laboratory.misaligned(fits) == {("ankle", "late"): pytest.approx(-8, abs=1)}


def test_the_comparison_is_the_benchmarks_and_no_test_label_adapts():
    recordings = [*COHORT[:2], NEVER_FREEZES]
    found = laboratory.compare(recordings, {"bachlin": Bachlin()})["ankle"]
    expected = evaluate(Bachlin(), patient_folds(recordings)).counts
    pd.testing.assert_frame_equal(found.results["bachlin"].counts.drop(columns="matthews"), expected)

    frozen = shipped_model("ankle").predict(recordings[0]).frozen
    truth = recordings[0].truth[4 * 64 - 1 :: 16]
    table = laboratory.patients_table({"ankle": found}).set_index(["method", "patient"])
    row = table.loc["shipped", "01"]
    assert [row.labelled_percent_frozen, row.percent_frozen] == pytest.approx([100 * truth.mean(), 100 * frozen.mean()])
    assert row.matthews == pytest.approx(matthews_corrcoef(truth, frozen))

    flipped = [replace(recordings[0], labels=~recordings[0].truth), *recordings[1:]]
    other = laboratory.patients_table(laboratory.compare(flipped, {})).set_index(["method", "patient"])
    assert other.percent_frozen["adapted", "01"] == table.percent_frozen["adapted", "01"]
    assert "only a hint" in laboratory.advise(found, "cohort.csv").verdict


@pytest.mark.parametrize("seed", range(5))
def test_every_group_of_a_large_cohort_leaves_a_freezer_to_train_on(seed):
    many = [replace(NEVER_FREEZES, subject=f"p{number}") for number in range(30)]
    for number in (3, 8):
        many[number] = replace(COHORT[0], subject=f"p{number}")
    folds = cohort_folds(many, seed)
    assert len(folds) == 5 and sorted(r.subject for _, test in folds for r in test) == sorted(r.subject for r in many)
    for train, test in folds:
        trained_on = {recording.subject for recording in train}
        assert trained_on & {"p3", "p8"} and not trained_on & {recording.subject for recording in test}


def test_methods_that_need_gravity_are_skipped_with_the_reason():
    weightless = [replace(r, acc_g=r.acc_g - r.acc_g.mean(axis=0), vertical_axis=None) for r in COHORT[:2]]
    found = laboratory.compare(weightless, {"bachlin": Bachlin(), "gaitassist": GaitAssist()})["ankle"]
    assert list(found.results) == ["bachlin"] and list(found.skipped) == ["gaitassist", "shipped", "adapted"]
    assert all("gravity" in reason for reason in found.skipped.values())
    command = shlex.split(laboratory.advise(found, "my cohort; ls.csv").commands[0])
    assert command[:4] == ["fogkit", "train", "--cohort", "my cohort; ls.csv"] and command[-1] == "bachlin"


def with_matthews(**methods):
    """A comparison of eight patients in which each method has these correlations."""
    base = laboratory.compare(COHORT[:1], {})["ankle"]
    result = base.results["shipped"]
    counts = pd.concat([result.counts] * 8, ignore_index=True).assign(subject=list("abcdefgh"))
    results = {}
    for name, values in methods.items():
        right, wrong = 500 * (1 + values), 500 * (1 - values)
        results[name] = result._replace(counts=counts.assign(tp=right, tn=right, fp=wrong, fn=wrong))
    return base._replace(results=results, patients=list("abcdefgh"), freezers=list("abcdefgh"), folds=8)


EVEN = np.full(8, 0.5)
WOBBLE = np.tile([0.1, -0.1], 4)


@pytest.mark.parametrize(
    ("methods", "choice", "words"),
    [
        ({"shipped": EVEN, "adapted": EVEN + 0.3 + WOBBLE, "pepa": EVEN}, "adapted", "clearly better than every"),
        ({"shipped": EVEN, "adapted": EVEN, "pepa": EVEN + 0.01 + WOBBLE}, "shipped", "not clearly better than any"),
        ({"shipped": EVEN, "adapted": EVEN, "pepa": EVEN + 0.3 + WOBBLE}, "pepa", "clearly better than every"),
        ({"shipped": WOBBLE + 0.01, "adapted": WOBBLE}, "shipped", "do not show that it beats chance"),
    ],
)
def test_the_advice_follows_the_intervals(methods, choice, words):
    advice = laboratory.advise(with_matthews(**methods), "cohort.csv")
    assert advice.method == choice and words in advice.verdict
    assert any(command.startswith("fogkit train --cohort cohort.csv") for command in advice.commands)


def with_counts(**methods):
    """A comparison of eight patients who each have, for each method, this tp, fp, tn and fn."""
    base = with_matthews(**dict.fromkeys(methods, EVEN))
    results = {}
    for name, (tp, fp, tn, fn) in methods.items():
        result = base.results[name]
        results[name] = result._replace(counts=result.counts.assign(tp=tp, fp=fp, tn=tn, fn=fn))
    return base._replace(results=results)


def test_the_verdict_states_the_error_in_time_frozen_and_names_a_smaller_one():
    adapted = (300, 200, 500, 0)  # 30 % of the time is frozen, and it finds 50 %
    advice = laboratory.advise(with_counts(shipped=(100, 30, 670, 200), adapted=adapted), "cohort.csv")
    assert advice.method == "adapted" and "off by 20.0 points" in advice.verdict
    assert "smaller, 17.0 points, with the shipped model as it is" in advice.verdict
    verdict = laboratory.advise(with_counts(shipped=(50, 30, 670, 250), adapted=adapted), "cohort.csv").verdict
    assert "off by 20.0 points" in verdict and "smaller" not in verdict and "Do not measure" not in verdict
    verdict = laboratory.advise(with_counts(shipped=(300, 400, 300, 0)), "cohort.csv").verdict
    assert "Do not measure time frozen with it:** never calling a freeze is off by 30.0" in verdict


@pytest.mark.parametrize(
    ("frozen", "cause"), [("111", "frozen all the time"), ("000", "no patient freezes"), ("110", "or never")]
)
def test_there_is_no_advice_with_nothing_to_compare(frozen, cause):
    excerpts = [recording.between(25, 45) for recording in COHORT[:3]]
    constant = [replace(r, labels=np.full(len(r), flag == "1")) for r, flag in zip(excerpts, frozen, strict=True)]
    advice = laboratory.advise(laboratory.compare(constant, {})["ankle"], "cohort.csv")
    assert (advice.method, advice.commands) == ("", []) and cause in advice.verdict


def test_the_leak_shows_at_another_rate_and_skips_disputed_time():
    walk = synthetic_cohort(duration_s=120)[0].select("ankle")
    scored = np.arange(2 * len(walk)) >= 10 * 128
    fast = replace(walk, acc_g=walk.acc_g.repeat(2, axis=0), labels=walk.truth.repeat(2), rate_hz=128, scored=scored)
    counts = laboratory.leak([fast], "ankle", quick=True)
    assert counts["Shifted", "Shuffled"].auroc.item() > 0.8 > 0.65 > counts["Shifted", "Purged"].auroc.item()
    assert counts["Real", "Purged"][["tp", "fp", "tn", "fn"]].sum(axis=None) == (110 - 1) * 8 + 1
    assert laboratory.leak([NEVER_FREEZES], "ankle") == {}


def write_cohort(folder, recordings, patients):
    rows = []
    for number, (recording, patient) in enumerate(zip(recordings, patients, strict=True)):
        signal = pd.DataFrame(recording.acc_g, recording.time_s, ["acc_x (g)", "acc_y (g)", "acc_z (g)"])
        signal.assign(freeze=recording.truth * 1).to_csv(folder / f"{number}.csv", index_label="time (s)")
        rows.append({"file": f"{number}.csv", "patient": patient, "sensor": recording.sensors[0]})
    pd.DataFrame(rows).to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


def test_a_cohort_with_nothing_to_score_is_refused(tmp_path):
    with pytest.raises(FogkitError, match="Nothing can be scored"):
        laboratory.read_files(write_cohort(tmp_path, [COHORT[0].between(30, 33)], ["a"]))


@pytest.mark.filterwarnings("error")
def test_names_are_drawn_as_text():
    assert plots.rendered(close_ups([replace(COHORT[0], subject="$\\nonsense$ 患者", name="x" * 300)]), "png")


def test_the_chapter_on_too_few_patients_with_hostile_names(tmp_path, monkeypatch):
    """At the ankle one of two patients freezes, and at the thigh nobody."""
    names = ["=1+1<script>", "007", "007"]
    table = write_cohort(tmp_path, [COHORT[0], NEVER_FREEZES, replace(COHORT[9], sensors=("thigh",))], names)
    shown = []
    monkeypatch.setattr(output, "display", shown.append)
    monkeypatch.setattr(plots, "rendered", lambda figure, kind: b"")
    variables = {"__name__": "notebook", "In": []}
    with parallel_config(n_jobs=1), redirect_stdout(io.StringIO()):
        for cell in nbformat.read(NOTEBOOKS / "08_your_cohort.ipynb", 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", ()):
                variables |= {"cohort": str(table), "hindsight": True, "out": str(tmp_path), "jobs": 1}
                variables |= {"profile": "quick"}

    page = "".join(html.markdown(piece.data) if hasattr(piece, "_repr_markdown_") else piece.data for piece in shown)
    assert page.count("which method works best cannot be told") == 2 and "<script>" not in page
    assert " nan" not in page and "Synthetic" not in page and not (tmp_path / "example_cohort").exists()
    metrics = pd.read_csv(tmp_path / "tables/your_cohort.csv")
    assert ",".join(metrics) == "sensor,method,metric,value,ci_low,ci_high" and set(metrics.method) == {"shipped"}
    patients = pd.read_csv(tmp_path / "tables/your_cohort_patients.csv", dtype=str)
    assert ",".join(patients).startswith("sensor,method,patient,labelled_percent_frozen,percent_frozen,tp,fp,tn,fn")
    assert patients.patient.tolist() == ["007", "'=1+1<script>", "007"]
