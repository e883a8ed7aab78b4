"""A user's paper: impossible values are refused, and odd text stays text."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from fogkit import FogkitError
from fogkit.files import to_csv
from fogkit.reporting import Study
from fogkit.reporting.figures.saving import pictures
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.judging.claims import claims_table
from fogkit.reporting.judging.possible import require_possible_paper
from fogkit.reporting.judging.published import OURS, PAPERS
from fogkit.reporting.runs import check
from fogkit.reporting.runs.stored import StoredRun

COUNTS = pd.DataFrame({"subject": ["a", "b"], "episodes": [100, 82], "detected": [50, 41], "alarms": [200, 164]})


@pytest.fixture
def study_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(number, top="", text="Words"):
        table = f'[[table]]\nwhere = "{text}"\nnumbers = [{{ metric = "{text}", {number} }}]'
        Path("odd.toml").write_text(f'name = "Odd"\n{top}\n{table}')
        return Study("odd", {"jobs": 1})

    return make


@pytest.mark.parametrize(
    ("number", "message"),
    [
        ('id = "sensitivity", published = 731', "from 0 to 100"),
        ('id = "sensitivity", published = -1', "from 0 to 100"),
        ('id = "auroc", published = 85, unit = ""', "from 0 to 1"),
        ('id = "delay", published = nan, unit = "s"', "a finite number"),
        ('id = "episodes", published = 237', "to 100"),
        ('id = "episodes", published = -3, unit = "count"', "must be"),
        ('id = "latency_mean_s", published = 0.5', 'unit = "s"'),
    ],
)
def test_an_impossible_published_value_is_refused(study_with, number, message):
    with pytest.raises(FogkitError, match=message):
        study_with(number)


def test_an_impossible_value_of_ours_is_refused_and_not_recorded(study_with):
    study = study_with('id = "episodes", published = 94')
    with pytest.raises(FogkitError, match="`episodes` is a count"):
        study.judge("Words", lambda reading, leak_free: COUNTS)
    with pytest.raises(FogkitError, match="is 7310 %"):
        study.claim("odd.episodes", 0.5, leak_free=73.1)
    assert not study._record["claims"]


@pytest.mark.parametrize(
    ("number", "top", "value"),
    [
        ("published = 94", 'metrics = { episodes = "episodes_detected" }', 50),
        ('published = 237, unit = "count"', "", 182),
        ("published = 150", 'metrics = { episodes = "alarms/episodes" }', 200),
    ],
)
def test_possible_values_are_judged(study_with, number, top, value):
    study = study_with(f'id = "episodes", {number}', top)
    assert study.judge("Words", lambda reading, leak_free: COUNTS).value.tolist() == [value]


@pytest.mark.parametrize("key", OURS)
def test_our_own_papers_are_possible(key):
    require_possible_paper(PAPERS[key])


@pytest.mark.parametrize("text", ["+LR", "-log p", "=1", "NA", "1"])
def test_a_papers_text_comes_back_from_claims_csv(study_with, text):
    study_with('id = "sensitivity", published = 70', text=text)
    claims = claims_table({}, papers=["odd"])
    Path("claims.csv").write_text(to_csv(claims))
    Path("run.json").write_text('{"format_version": 4, "studies": {}, "versions": {}}')
    due = {(row["id"],): row for row in claims.to_dict("records")}
    assert not list(check._against("claims.csv", StoredRun(Path()).table("claims.csv"), ["id"], due))


def test_dollar_signs_that_make_no_equation_are_drawn_as_written():
    figure = Figure((2, 2))
    ax = figure.subplots()
    ax.set_yticks([0], ["from $5_$ up"])
    equation = ax.set_title("$x^2$")
    assert pictures(figure, style_named(""), only_png=True)["png"] and equation.get_parse_math()
