"""Chapters 09 and 10 as a reviewer runs them. tests/test_how_to.py runs the docs' examples of both."""

import re
from pathlib import Path

import pytest
from chapters import QUICK, cells_of

from fogkit import FogkitError, labelled_windows, read_cohort
from fogkit.laboratory import write_example
from fogkit.reporting.runs.parameters import convert, declared

GUIDE = (Path(__file__).parents[2] / "docs" / "reviewers.md").read_text("utf-8")


def before_the_exercises(study):
    cells = cells_of(study)
    return cells[: next(place for place, cell in enumerate(cells) if cell.source.startswith("## Exercises"))]


def test_the_docs_protocol_is_the_example_and_no_flaw_is_assumed_in_another(execute):
    cells = before_the_exercises("09_check_a_protocol")
    command = re.search(r"fogkit report check_a_protocol -p(.*?)```", GUIDE, re.DOTALL)[0]
    given = dict(re.findall(r"-p (\w+) (\S+)", command))
    few = QUICK | {"patients": [1, 2, 3]}
    up_to_the_protocol = cells[: next(place for place, cell in enumerate(cells) if "Compare this" in cell.source)]
    example = execute(up_to_the_protocol, few)["protocol"]
    assert execute(up_to_the_protocol, few | given)["protocol"] == example
    assert execute(up_to_the_protocol, few | {"scale": "after_split"})["protocol"].oversample == "none"
    assert execute(cells, few | {"split": "patients"})["verdict"].startswith("The protocol is sound")


@pytest.mark.parametrize(
    ("name", "value"), [("overlap", "50"), ("claimed_sensitivity", "0.95"), ("classifier", "cnn"), ("split", "random")]
)
def test_a_slip_is_refused_before_any_work(name, value):
    with pytest.raises(FogkitError, match=f"The parameter {name} must be"):
        convert(name, value, declared("09_check_a_protocol")[name])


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
