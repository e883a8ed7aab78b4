"""Chapters 09 and 10 as a reviewer runs them, and the round trip in the docs."""

import re
from pathlib import Path

import pandas as pd
import pytest
from chapters import QUICK, cells_of

from fogkit import FogkitError, labelled_windows, read_cohort
from fogkit.laboratory import write_example
from fogkit.reporting.runs.parameters import convert, declared

GUIDE = (Path(__file__).parents[2] / "docs" / "checking-a-method.md").read_text("utf-8")


def before_the_exercises(study):
    cells = cells_of(study)
    return cells[: next(place for place, cell in enumerate(cells) if cell.source.startswith("## Exercises"))]


def test_the_docs_protocol_is_the_example_and_no_flaw_is_assumed_in_another(execute, tmp_path):
    cells = before_the_exercises("09_check_a_protocol")
    command = re.search(r"fogkit report check_a_protocol -p(.*?)```", GUIDE, re.DOTALL)[0]
    given = dict(re.findall(r"-p (\w+) (\S+)", command))
    few = QUICK | {"patients": [1, 2, 3]}
    names = execute(cells, few | given | {"out": str(tmp_path)})
    ladder = pd.read_csv(tmp_path / "tables/protocol_ladder.csv")
    assert ladder.step.unique().tolist() == list(range(6)) and ladder.value.between(0, 1).all()
    assert "sensitivity of 98 % and specificity of 97 %" in (tmp_path / "for_the_authors.txt").read_text("utf-8")
    assert (tmp_path / "for_the_authors.txt").read_text("utf-8").startswith("Do not quote this. These figures")

    up_to_the_protocol = cells[: next(place for place, cell in enumerate(cells) if "Compare this" in cell.source)]
    assert execute(up_to_the_protocol, few)["protocol"] == names["protocol"]
    assert execute(up_to_the_protocol, few | {"scale": "after_split"})["protocol"].oversample == "none"
    assert execute(cells, few | {"split": "patients"})["verdict"].startswith("The protocol is sound")


@pytest.mark.parametrize(
    ("name", "value"), [("overlap", "50"), ("claimed_sensitivity", "0.95"), ("classifier", "cnn"), ("split", "random")]
)
def test_a_slip_is_refused_before_any_work(name, value):
    with pytest.raises(FogkitError, match=f"The parameter {name} must be"):
        convert(name, value, declared("09_check_a_protocol")[name])


def test_the_round_trip_in_the_docs(execute, tmp_path, monkeypatch):
    monkeypatch.setenv("FOGKIT_DATA", "synthetic")
    (code,) = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)
    exec(code, {})
    given = QUICK | {"predictions": "predictions.csv", "out": str(tmp_path)}
    names = execute(before_the_exercises("10_your_predictions"), given)
    assert len(code.splitlines()) <= 22 and not any(finding.warns for finding in names["checked"].findings)

    written = pd.read_csv("predictions.csv")
    ladder = pd.read_csv(tmp_path / "tables/scoring_ladder.csv", index_col=["convention", "average", "metric"])
    sensitivity = (written.score[written.label == 1] > 0.5).mean()
    assert ladder.value["strict", "pooled", "sensitivity"] == pytest.approx(sensitivity) and len(ladder) == 7 * 2 * 4
    assert all(f"`{name}`" in GUIDE for name in ladder.index.levels[0])


@pytest.mark.parametrize("column", ["score", "frozen"])
def test_a_users_cohort_needs_no_public_data_and_only_one_of_the_two_columns(column, execute, tmp_path):
    cohort = write_example(tmp_path, small=True)
    X, _, index = labelled_windows(read_cohort(cohort), 2, 0.5)
    spread = 100 * X.std(axis=2).sum(axis=1)
    index.assign(**{column: spread if column == "score" else spread > spread.mean()}).to_csv("p.csv")
    given = {"predictions": "p.csv", "cohort": str(cohort), "profile": "quick", "jobs": 1}
    names = execute(before_the_exercises("10_your_predictions"), given)
    assert not names["study"]._synthetic
    assert ("AUROC" in names["beside"]) == names["ladder"].table().empty == (column == "score")
    assert ("by AUROC" in names["_said"][-1]) == (column == "score")
