"""Verdicts, parameters and the pieces of a page."""

import numpy as np
import pandas as pd
import pytest

from fogkit import FogkitError
from fogkit.files import to_csv
from fogkit.reporting.judging.claims import verdict
from fogkit.reporting.pages import html
from fogkit.reporting.runs.formats import FORMATS
from fogkit.reporting.runs.notebooks import chosen_notebooks
from fogkit.reporting.runs.parameters import refuse_unknown, study_named
from fogkit.reporting.runs.plan import distribute

NONE = (np.nan, np.nan)


@pytest.mark.parametrize(
    ("claim", "basis", "value", "interval", "expected"),
    [
        ("pepa.cadence.sensitivity", "stand-in data", 80.34, NONE, "matches"),
        ("pepa.cadence.sensitivity", "stand-in data", 80.3, (70, 82.34), "consistent"),
        ("pepa.cadence.sensitivity", "stand-in data", 80.3, (70, 82.3), "differs"),
        ("pepa.cadence.sensitivity", "synthetic", 82.34, NONE, ""),
        ("mazilu.data.duration_mean", "part of the data", 7.4, NONE, "matches"),
        ("mazilu.data.duration_mean", "part of the data", 7.41, NONE, "differs"),
        ("mazilu.cfs.1s.features", "same data", 11.3, NONE, "matches"),
        ("mazilu.cfs.1s.features", "same data", 11.4, NONE, "differs"),
        ("mazilu.data.episodes", "same data", 237, NONE, "matches"),
        ("mazilu.data.episodes", "part of the data", 182, NONE, ""),
    ],
)
@pytest.mark.parametrize("version", [1, 2])
def test_the_verdict_rule(claim, basis, value, interval, expected, version):
    assert verdict(claim, basis, value, *interval, FORMATS[version].rules) == expected


@pytest.mark.parametrize(
    ("claim", "value", "interval", "first_format", "second_format"),
    [
        ("gaitassist.decision_time", 0.1, NONE, "matches", "differs"),
        ("gaitassist.decision_time", 1.5, NONE, "differs", "differs"),
        ("mazilu.rf.1s.specificity", 99.5, NONE, "matches", "matches"),  # twice the published 0.25 % of errors
        ("mazilu.rf.1s.specificity", 99.49, NONE, "matches", "differs"),
        ("mazilu.rf.1s.specificity", 99.49, (99, 99.8), "matches", "consistent"),
        ("mazilu.rf.1s.specificity", 99.88, NONE, "matches", "differs"),  # under half of them
        ("mazilu.rf.4s.specificity", 99.86, NONE, "matches", "matches"),  # within 0.1 point of 99.96
        ("mazilu.rf.4s.specificity", 99.85, NONE, "matches", "differs"),
        ("pepa.cadence.sensitivity", 70, (55, 85), "consistent", "consistent"),
        ("pepa.cadence.sensitivity", 70, (54.9, 85), "consistent", ""),
        ("pepa.cadence.sensitivity", 50, (20, 80), "differs", "differs"),
        ("pepa.cadence.sensitivity", 82, (20, 90), "matches", "matches"),
    ],
)
def test_where_the_formats_rules_part(claim, value, interval, first_format, second_format):
    assert [verdict(claim, "same data", value, *interval, FORMATS[version].rules) for version in (1, 2)] == [
        first_format,
        second_format,
    ]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("gate_cadence", "false", False),
        ("gate_cadence", "True", True),
        ("patients", "01", [1]),
        ("patients", "1,4", [1, 4]),
        ("patients", "[1, 4]", [1, 4]),
        ("patients", 4, [4]),
        ("window_s", "2", 2.0),
    ],
)
def test_values_take_the_parameters_type(name, text, value):
    converted = distribute(chosen_notebooks(["01"]), {name: text})["01_threshold_cadence"][name]
    assert repr(converted) == repr(value)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("windw_s", "2", "Did you mean 'window_s'"),
        ("hold_s", "2", "belongs to 04_gaitassist"),
        ("window_s", "-1", "between 0.5 and 16"),
        ("window_s", "nan", "a number"),
        ("patients", "11", "1 to 10"),
        ("patients", "1.5", "whole number"),
        ("gate_cadence", "maybe", "true or false"),
        ("wavelet", "db0", "orthogonal wavelet"),
        ("window", "100", "multiple of 16"),
        ("leads_s", "", "one value or more"),
        ("split", "tme", "one of time, random"),
        ("standing", "last", "one of quietest, first"),
    ],
)
def test_senseless_values_are_refused(name, text, message):
    with pytest.raises(FogkitError, match=message):
        distribute(chosen_notebooks(["01", "03"]), {name: text})


@pytest.mark.parametrize(
    "name", ["hold_s", "holds_s", "standing_s", "tolerance_s", "hit_tolerance_s", "min_leaf", "shift_s"]
)
def test_a_value_that_would_use_up_time_or_memory_is_refused(name):
    with pytest.raises(FogkitError, match=f"The parameter {name} must be"):
        distribute(chosen_notebooks(["01", "04", "10"]), {name: "1e12"})


def test_a_study_is_named_with_or_without_its_number():
    assert {study_named(name) for name in ("03_wavelet_crf", "wavelet_crf", "03")} == {"03_wavelet_crf"}
    with pytest.raises(FogkitError, match="Did you mean 'wavelet_crf'"):
        study_named("wavelet")


def test_a_users_text_stays_text():
    text = "<script>x</script> *a* $b$ [c](d) & `e`"
    assert html.markdown(html.literal(text)).striptags() == text
    assert "<script>" not in html.table(pd.DataFrame({text: [text]}), False, name="", label="", caption=text, files={})
    assert to_csv(pd.DataFrame({"=a": ["=1+1", "@x", "ok"], "n": [-1, 2, 3]})) == "'=a,n\n'=1+1,-1\n'@x,2\nok,3\n"


def test_a_parameter_that_papermill_adds_must_be_the_notebooks_own():
    cells = ["import numpy", 'labelling = "majority"  # a = b\nmine: int = 1\nout = ""']
    refuse_unknown([*cells, '# Parameters\nlabelling = "end"\nmine = 2\n', "study = Study()"])
    with pytest.raises(FogkitError, match=r"Unknown parameter 'labeling'\. Did you mean 'labelling'"):
        refuse_unknown([*cells, '# Parameters\nlabeling = "end"\n'])
