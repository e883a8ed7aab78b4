"""Chapter 04's lesson: the edits that it suggests, the checks of its exercises, and the class's competition."""

import io
import pickle
import re
import wave
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from chapters import QUICK, cell_with, cells_of, edit, lesson_of
from joblib import wrap_non_picklable_objects
from nbformat.v4 import new_code_cell

from fogkit import FogkitError
from fogkit.online import CueController
from fogkit.reporting.lessons.cases import feedback
from fogkit.reporting.lessons.exercises import cases_of
from fogkit.reporting.lessons.yours import GAP

CHAPTER = "04_gaitassist"
FEW = QUICK | {"patients": [1, 2]}
TEACHING = Path(__file__).parents[2] / "docs" / "teaching.md"

DESCRIBE = "return four_features(magnitude(window))"
LOWER_THRESHOLD = ("score > 0.5", "score > 0.2")
LOGISTIC = (
    "classifier = C45Classifier(min_leaf=min_leaf)",
    "from sklearn.linear_model import LogisticRegression\nclassifier = LogisticRegression()",
)
LOGARITHM = (DESCRIBE, "return np.log(four_features(magnitude(window)) + 1e-6)")
TOTAL_POWER_ONLY = (DESCRIBE, f"{DESCRIBE}[:1]")
AVERAGED = ("return scores, ", "scores = pd.Series(scores).rolling(3, min_periods=1).mean()\n    return scores, ")
FEATURES = "np.array([locomotor + freeze, locomotor, freeze, freeze / (locomotor + 1e-12)])"


def table_of(names):
    return names["_tables"][f"{CHAPTER}_your_version"].droplevel("Protocol")


def yours(names):
    return table_of(names)["Yours"].map(lambda estimate: estimate.value)


class Student:
    """Has run the lesson once. After an edit, runs only the edited cell and the cell of the table."""

    def __init__(self, execute, parameters):
        self.execute = execute
        self.cells = lesson_of(CHAPTER)
        self.names = execute(self.cells, parameters)

    def tries(self, old, new):
        edited = edit(self.cells, old, new)
        self.execute([edited, cell_with(self.cells, "study.your_version(")], names=self.names)
        return yours(self.names)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [TOTAL_POWER_ONLY, AVERAGED, LOGISTIC, (FEATURES, "np.array([locomotor])")],
    ids=["describe", "rule", "classifier", "four_features"],
)
def test_an_edited_cell_and_then_the_tables_cell_show_the_new_result(execute, change):
    student = Student(execute, FEW)
    before = yours(student.names)
    assert student.names["unchanged"] is True
    after = student.tries(*change)
    assert student.names["unchanged"] is False and not after.equals(before)
    assert student.names["_said"][-1].startswith("✎")
    pickle.dumps(wrap_non_picklable_objects(student.names["mine"]))  # as it is sent to the workers


@pytest.mark.slow
def test_the_threshold_applies_to_another_classifier_too(execute):
    student = Student(execute, FEW)
    before = student.tries(*LOGISTIC)
    after = student.tries(*LOWER_THRESHOLD)
    assert after["Sensitivity (%)"] > before["Sensitivity (%)"]
    assert after["Specificity (%)"] < before["Specificity (%)"]
    assert after["AUROC"] == before["AUROC"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        [(FEATURES, f"np.append(window.max(), {FEATURES})")],
        [(FEATURES, "np.array([window.mean() * 0])")],
        [LOWER_THRESHOLD, LOGISTIC, LOGARITHM, AVERAGED],
    ],
    ids=["a fifth feature", "a tree of one leaf", "all good suggestions"],
)
def test_an_edit_shows_and_stops_no_later_cell(execute, changes):
    cells = cells_of(CHAPTER)
    for change in changes:
        edit(cells, *change)
    names = execute(cells, FEW)
    assert names["unchanged"] is False and any(gap.value for gap in table_of(names)[GAP])


@pytest.mark.slow
def test_features_of_the_wrong_shape_are_refused_where_they_are_first_tried(execute):
    cells = lesson_of(CHAPTER)
    edit(cells, FEATURES, "np.array([[locomotor], [freeze]])")
    first_try = cells.index(cell_with(cells, "frozen_features = "))
    with pytest.raises(FogkitError, match=r"`four_features` gave an array of shape \(2, 1\)"):
        execute(cells[: first_try + 1], FEW)


@pytest.mark.slow
def test_on_real_patients_a_bad_change_is_clearly_worse_and_a_good_one_clearly_better(execute, real):
    student = Student(execute, {"data": str(real("daphnet")), "jobs": 1})
    student.tries(*TOTAL_POWER_ONLY)
    assert "By AUROC, your version is clearly worse" in student.names["_said"][-1]
    student.tries(*reversed(TOTAL_POWER_ONLY))
    assert student.names["unchanged"] is True
    student.tries(*AVERAGED)
    assert "By AUROC, your version is clearly better" in student.names["_said"][-1]


@pytest.mark.slow
def test_the_lecturers_cell_scores_an_entry_on_other_patients(execute, real):
    real("turning")
    (code,) = re.findall(r"```python\n(.*?)```", TEACHING.read_text("utf-8"), re.DOTALL)
    student = Student(execute, {"data": str(real()), "jobs": 1})
    as_the_library = execute([new_code_cell(code)], names=student.names)["_shown"]
    student.tries(*LOGISTIC)
    student.tries(*LOGARITHM)
    improved = execute([new_code_cell(code)], names=student.names)["_shown"]
    assert float(improved.split()[0]) > float(as_the_library.split()[0]) > 0.5


def test_the_metronome_starts_with_its_first_beat_and_no_silence_is_offered(cohort):
    source = cell_with(cells_of(CHAPTER), "study.audio(").source
    study = Mock()
    exec(source, {"study": study, "example": cohort[0].between(10, 70), "cues": []})
    assert not study.audio.called
    exec(source, {"study": study, "example": cohort[0].between(10, 70), "cues": [CueController().trigger(36.0)]})
    sound, caption = study.audio.call_args.args
    with wave.open(io.BytesIO(sound)) as reader:
        first_tenth_of_a_second = reader.readframes(reader.getframerate() // 10)
    assert len(set(first_tenth_of_a_second)) > 1 and "36" in caption


def _said_of(name, function):
    return feedback(function, cases_of(CHAPTER)[name])


def _rolling(decisions, needed, **options):
    return pd.Series(decisions).rolling(needed, **options)


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        (lambda decisions, needed: [False] * len(decisions), "not right"),
        (lambda decisions, needed: decisions, "unchanged"),
        (lambda decisions, needed: [sum(decisions[i : i + needed]) == needed for i in range(len(decisions))], "later"),
        (lambda decisions, needed: np.cumsum(decisions) >= needed, "breaks the run"),
        (lambda decisions, needed: _rolling(decisions, 2).sum() == 2, "is 3, not 2"),
        (lambda decisions, needed: _rolling(decisions, needed, min_periods=1).min() == 1, "At the start"),
        (lambda d, needed: [all(d[i - k] for k in range(needed)) for i in range(len(d))], "At the start"),
        (lambda decisions, needed: np.convolve(decisions, np.ones(needed), "valid") == needed, "shape"),
    ],
)
def test_usual_mistakes_in_confirming_are_named(wrong, advice):
    said = _said_of("confirmed", wrong)
    assert said.startswith("✗") and advice in said


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        (lambda times_s, hold_s: 10, "overlap"),
        (lambda times_s, hold_s: len(times_s) * hold_s, "twice"),
        (lambda times_s, hold_s: times_s[-1] - times_s[0] + hold_s, "off between"),
        (lambda times_s, hold_s: np.minimum(np.diff(times_s), hold_s).sum(), "the last included"),
        (lambda times_s, hold_s: np.minimum(np.diff(times_s), hold_s).sum() + hold_s, "never starts"),
        (lambda times_s, hold_s: len({int(t) + k for t in times_s for k in range(hold_s)}), "whole seconds"),
    ],
)
def test_usual_mistakes_in_adding_up_cues_are_named(wrong, advice):
    said = _said_of("cue_seconds", wrong)
    assert said.startswith("✗") and advice in said


def test_other_right_solutions_pass():
    def on_a_grid(times_s, hold_s):
        return len({round(4 * time_s) + step for time_s in times_s for step in range(4 * hold_s)}) / 4

    assert _said_of("cue_seconds", on_a_grid).startswith("✓")
    assert _said_of("confirmed", lambda decisions, needed: _rolling(decisions, needed).sum() == needed).startswith("✓")
