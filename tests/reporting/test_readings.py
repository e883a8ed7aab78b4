"""A paper's readings: how they are declared, run, judged and tallied."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import precision_score

from fogkit.data.sets.daphnet import ORIGINALS
from fogkit.reporting.judging import readings
from fogkit.reporting.judging.claims import Setting, judge
from fogkit.reporting.judging.measurements import Key, Measurement
from fogkit.reporting.judging.published import OURS, PAPERS, PUBLISHED
from fogkit.reporting.judging.tally import tally
from fogkit.reporting.pages.readings_figure import readings_figure
from fogkit.reporting.runs.parameters import declared

INTACT = dict.fromkeys(ORIGINALS, "intact")


def counts(tp, fp, tn, fn, subject="08", **more):
    return pd.DataFrame([{"subject": subject, "tp": tp, "fp": fp, "tn": tn, "fn": fn} | more])


def judged(claim, table, states=INTACT, **parameters):
    paper = PAPERS[PUBLISHED[claim].paper]
    reading = paper.reading(parameters)
    measured = {Key(claim, paper.name_of(reading), "reproduced"): Measurement(*paper.recipe(claim, reading)[1:], table)}
    return judge(claim, Setting(parameters, False, states), measured)[0]


@pytest.mark.parametrize("name", OURS)
def test_each_choice_is_a_parameter_whose_default_is_the_first_reading_and_every_option_is_run(name):
    paper, parameters = PAPERS[name], declared(PAPERS[name].study)
    assert {key: parameters[key].default for key in [*paper.choices, *paper.stated]} == paper.reading({}) | paper.stated
    assert set(paper.unstated) <= set(parameters)
    assert set(paper.tables) == {number.where for number in PUBLISHED.values() if number.paper == name}
    run = [reading for where in paper.tables for reading in paper.readings(where, full=True)]
    assert all(paper.named(paper.name_of(reading)) == reading for reading in run)
    for choice, options in paper.choices.items():
        never_run = {option.value for option in options} - {reading[choice] for reading in run}
        assert never_run <= {"mg"} and not options[0].after  # Mazilu's unit moves nothing, and is left to -p


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1))
def test_transposed_rates_are_the_two_precisions(pairs):
    truth, called = np.array([(True, True), (False, False), *pairs]).T
    table = counts(*((truth == a) @ (called == b).astype(int) for a, b in [(1, 1), (0, 1), (0, 0), (1, 0)]))
    for rate, label in {"sensitivity": True, "specificity": False}.items():
        ours = judged(f"mazilu.rf.1s.{rate}", table, transposed=True)["reproduced"]
        assert ours == pytest.approx(100 * precision_score(truth, called, pos_label=label), abs=1e-4)
    assert (
        judged("mazilu.rf.1s.f1", table, transposed=True)["reproduced"]
        == judged("mazilu.rf.1s.f1", table)["reproduced"]
    )


@pytest.mark.parametrize(
    ("claim", "table", "setting", "reason"),
    [
        ("mazilu.rf.1s.sensitivity", counts(98, 0, 9, 2, hop=1), {}, ""),
        ("mazilu.rf.1s.sensitivity", counts(98, 0, 9, 2, hop=8), {}, "every 8 samples, which is coarser"),
        ("mazilu.rf.1s.sensitivity", counts(98, 0, 9, 2, hop=1), {"folds": 3}, "paper has folds = 10"),
        ("pepa.cadence.sensitivity", counts(82, 0, 9, 18), {"profile": "quick"}, "quick profile"),
        ("pepa.cadence.sensitivity", counts(82, 0, 9, 18), {"standing_s": 7.5}, ""),
        ("venu.p08.normal.recall", counts(2, 0, 36, 10), {}, ""),
        ("venu.p08.normal.recall", counts(0, 0, 36, 12), {}, "never calls a freeze"),
        ("venu.p08.fog.precision", counts(1, 0, 36, 11), {}, "only one window"),
        ("mazilu.loso.p01.sensitivity", counts(20, 0, 9, 80), {"states": INTACT | {"S01R02": "absent"}}, ""),
        ("mazilu.loso.p01.sensitivity", counts(20, 0, 9, 80), {"states": INTACT | {"S01R01": "absent"}}, "5 of .* 23"),
        ("gaitassist.live.episodes", counts(1, 0, 1, 0, detected=97, episodes=100), {}, "user study"),
        ("tadayon.steps_detected", counts(1, 0, 1, 0, found=5, strides=5), {}, "our own"),
    ],
)
def test_a_value_that_is_not_about_the_paper_stays_but_has_no_verdict(claim, table, setting, reason):
    row = judged(claim, table, **setting)
    assert row["reproduced"] == pytest.approx(PUBLISHED[claim].published, abs=1) and re.search(reason, row["reason"])
    assert (row["verdict"], row["readings"]) == (("", "") if reason else ("matches", "all"))


def test_one_experiment_serves_all_readings_that_only_count_differently():
    calls = []

    def experiment(reading, leak_free):
        calls.append((reading.select, reading.ties, leak_free))
        return {"placement.ankle.x": counts(60, 5, 900, 40) if reading.select else counts(93, 50, 900, 7)}

    claim, paper = "mazilu.placement.ankle.x.sensitivity", PAPERS["mazilu"]
    measured = readings.measure([claim], paper.crossed(["transposed", "select", "ties"]), experiment)
    assert len(calls) == len(set(calls)) == 8 and len(measured) == 16
    row, rows = judge(claim, Setting({}, False, INTACT), measured)
    assert (row["verdict"], row["readings"], row["reading_low"], row["reading_high"]) == ("differs", "some", 60, 93)

    as_leading = [row | {"id": "mazilu.rf.1s.sensitivity"} for row in rows]
    ax = readings_figure("mazilu", readings.described(as_leading)).axes[0]
    drawn = dict(
        zip([label.get_text().removesuffix("\xa0†") for label in ax.get_yticklabels()], ax.get_yticks(), strict=True)
    )
    dots = {y: x for line in ax.lines[1:3] for x, y in line.get_xydata()}
    assert dots[drawn["As first read"]] == dots[drawn["Ties are freezes"]] == 60 and dots[drawn["No selection"]] == 93
    assert dots[drawn["Rates transposed"]] == pytest.approx(6000 / 65, abs=1e-3)
    assert "Rates transposed\xa0†" in [label.get_text() for label in ax.get_yticklabels()]
    assert len(drawn) == 5 and len(ax.lines[-1].get_xdata()) == 8


@pytest.mark.parametrize(("errors", "verdict"), [(0, ""), (1, "matches"), (3, ""), (4, "differs")])
def test_a_gap_of_one_or_two_windows_gives_no_verdict(errors, verdict):
    """The paper's 96.5 % of 35 windows is 1.2 errors."""
    assert PUBLISHED["venu.p08.accuracy"].published == pytest.approx(96.5, abs=0.1)
    row = judged("venu.p08.accuracy", counts(10, errors, 25 - errors, 0))
    assert row["verdict"] == verdict and ("two test windows" in row["reason"]) == (not verdict)


def test_no_number_picks_its_own_reading_in_the_tally():
    first, second, third = list(PAPERS["pepa"].numbers)[:3]
    verdicts = {
        "first": ["differs", "differs", "consistent"],
        "average=pooled": ["matches", "differs", "differs"],
        "gate_cadence=true": ["differs", "matches", "consistent"],
    }
    rows = [(i, name, v) for name in verdicts for i, v in zip((first, second, third), verdicts[name], strict=True)]
    scores = tally("pepa", pd.DataFrame(rows, columns=["id", "reading", "verdict"]))
    assert scores == {"first": ("first", 0, 1, 2, 2), "best": ("gate_cadence=true", 1, 1, 1, 2)}
