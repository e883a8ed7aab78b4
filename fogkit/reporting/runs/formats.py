"""The formats of a run's folder, and every way in which an older one differs from today's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fogkit.reporting.judging import claims
from fogkit.reporting.judging.claims import HOLDS, Row, Rules, Setting
from fogkit.reporting.judging.measurements import COLUMNS, Key, Measurements
from fogkit.reporting.judging.published import PAPERS, PUBLISHED

FORMAT_VERSION = 4


class Format(NamedTuple):
    """What a run of one format holds, and the rules under which its verdicts were given.

    Attributes:
        has_readings: Whether it has readings.csv, and marks the numbers on its index page.
        has_checksums: Whether run.json has those of its tables.
    """

    rules: Rules = claims.RULES
    claim_columns: Sequence[str] = claims.COLUMNS
    has_readings: bool = True
    has_checksums: bool = True


_RULES_3 = Rules(doubts_one_call=False)
_RULES_2 = _RULES_3._replace(intervals="bootstrap", spares_few_windows=False)
_RULES_1 = _RULES_2._replace(compares_errors=False, limits_width=False, faster_matches=True, totals_have_intervals=True)

FORMATS = {
    1: Format(_RULES_1, claims.MAIN_COLUMNS, has_readings=False, has_checksums=False),
    2: Format(_RULES_2),
    3: Format(_RULES_3),
    FORMAT_VERSION: Format(),
}

_REDEFINED = ("pepa", "venu")
"""Their leak-free columns meant something else in format 1."""


def is_synthetic(run: Mapping[str, Any], study: str) -> bool:
    """Whether a study's results are from made-up data. Up to format 2 that was said only of the whole run."""
    return run["studies"][study].get("synthetic", run["data"]["synthetic"])


def judge_as_format_1(claim_id: str, setting: Setting, measurements: Measurements, recorded: Row) -> Row:
    """In format 1, a number that is no rate has no counts and stands in run.json alone."""
    number = PUBLISHED[claim_id]
    reading = PAPERS[number.paper].own_name(setting.parameters)
    ours, leak_free = (measurements.get(Key(claim_id, reading, column)) for column in COLUMNS)
    row = claims.judge_reading(claim_id, setting, ours, leak_free)
    values = {"reproduced": row["value"]} | {column: row[column] for column in claims.VALUES[1:]}
    if not ours and number.unit != "%":
        values = {column: np.nan if recorded[column] is None else recorded[column] for column in claims.VALUES}
    whole_set = claim_id if number.paper != "mazilu" else "mazilu.data.episodes"  # only Venu's went by patient
    basis = (
        "not checkable" if np.isnan(values["reproduced"]) else claims.basis_of(whole_set, setting, ours and ours.counts)
    )
    if (basis, recorded["basis"], setting.parameters["profile"]) == ("same data", "part of the data", "quick"):
        basis = recorded["basis"]  # that profile chose patients without recording them
    verdict = claims.verdict(claim_id, basis, values["reproduced"], values["ci_low"], values["ci_high"], setting.rules)
    return values | {"basis": basis, "verdict": verdict}


def older_tally(version: int, claims_table: pd.DataFrame) -> dict[str, float]:
    """The numbers on the index page of format 2, whose tally counts each claim under whichever reading fits it."""
    if version != 2:
        return {}
    tests = {
        "first": claims_table.verdict.isin(HOLDS),
        "other": claims_table.readings.isin(["all", "some"]),
        "none": claims_table.readings == "none",
    }
    outcome = np.select(list(tests.values()), list(tests), "unjudged")
    table = pd.crosstab(claims_table.paper.to_numpy(), outcome).reindex(columns=[*tests, "unjudged"], fill_value=0)
    return {f"{paper}:{outcome}": count for (paper, outcome), count in table.stack().items()}


def other_protocols(versions: Sequence[int]) -> bool:
    """Whether runs of these two formats had other hops and folds, and another benchmark."""
    return (versions[0] == 1) != (versions[1] == 1)


def only_one_had_the_dead_sensor(versions: Sequence[int], setting: str) -> bool:
    """Up to format 3, the benchmark at Daphnet's thigh trained and tested on S03R03, in which that sensor is dead."""
    return setting == "daphnet.thigh" and (versions[0] <= 3) != (versions[1] <= 3)


def claim_obstacle(versions: Sequence[int], paper: str, column: str, notes: Sequence[str]) -> str:
    """Why runs of these two formats, with these notes on a claim, cannot be compared in one of its columns."""
    if other_protocols(versions) and column == "leak_free" and paper in _REDEFINED:
        return "format 1 had another leak-free protocol"
    first_is_coarse, second_is_coarse = ("coarser" in note for note in notes)  # format 1's counts have no hop
    if 1 in versions and column == "reproduced" and first_is_coarse != second_is_coarse:
        return "one run had a coarser hop"
    return ""


def files_behind(data: Mapping[str, Any], cohort: str, subject: str, chosen: set[str]) -> object:
    """For runs with no manifest: something that is equal in two if they had the same files of one patient, or of all.

    `data` is that of run.json, and `chosen` are the patients of Daphnet that a study took.
    """
    if cohort not in ("daphnet", "synthetic"):
        return data["checksums"].get(f"{cohort}/{subject}" if subject else cohort)
    wanted = {patient for patient in chosen if subject in ("", patient)}
    if data["synthetic"]:
        return wanted
    files = {}
    for name, state in data["daphnet"].items():
        if state != "absent" and name[1:3] in wanted:
            files[name] = state if state == "intact" else data["checksums"].get(name)
    return files
