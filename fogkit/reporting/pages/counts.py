"""The page of counts: each claim's and each headline's value, worked out from the run's files of counts."""

import re
from collections.abc import Callable
from html import unescape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from fogkit.errors import FogkitError
from fogkit.reporting.judging.arithmetic import Working, work_out
from fogkit.reporting.judging.claims import DECIMALS, Setting, patient_of
from fogkit.reporting.judging.glossary import meanings
from fogkit.reporting.judging.measurements import COLUMNS, Key, Measurement, Measurements, read_tables
from fogkit.reporting.judging.published import PAPERS, PUBLISHED, paper_of
from fogkit.reporting.pages import html, remarks
from fogkit.reporting.pages.book import contents_of
from fogkit.reporting.pages.marks import MARKED, anchor_for
from fogkit.reporting.pages.page import frame_context
from fogkit.reporting.runs.folder import Run, chapters
from fogkit.reporting.runs.formats import is_synthetic

_TITLES = {"reproduced": "Under the paper's protocol", "leak_free": "Leak-free"}
_OWN = "own"
"""Stands for the run's own reading, which is the only one on this page."""

_UNREADABLE = (OSError, ValueError, KeyError, TypeError, FogkitError)
_NOT_SAVED = "This run saved no counts from which the value can be worked out."


class Block(NamedTuple):
    """One value of ours. If it has no `working`, the `remarks` say why."""

    anchor: str
    title: str
    value: str
    working: Working | None
    remarks: list[str]


class Entry(NamedTuple):
    """A claim with our two values, or one number of a headline.

    Attributes:
        about: The claim's row of claims.csv, or the headline's sentence with that number marked.
        cell: The number of the notebook's cell that made it, if that is known.
        notes: What holds for all of its values.
    """

    study: str
    about: Any
    cell: int | None
    blocks: list[Block]
    notes: list[str]

    @property
    def meanings(self) -> dict[str, str]:
        return meanings([column for block in self.blocks if block.working for column in block.working.columns])


def _is_halfway(value: float, unit: str) -> bool:
    """Whether a value of claims.csv, which is rounded already, does not settle how the pages round it."""
    lost = 0.5 * 10.0**-DECIMALS
    return html.claim_value(value - lost, unit) != html.claim_value(value + lost, unit)


def _before_rounding(number: float) -> str:
    """A headline's number with two more digits than its sentence gives."""
    return f"{number:.2f}" if abs(number) >= 10 else f"{number:.4g}"


class _Study:
    """Works out the values of one study of a run."""

    def __init__(self, run: Run, chapter: str, study: str, folder: Path) -> None:
        self.name = study
        self.record = run["studies"][study]
        self.paper = PAPERS.get(paper_of(chapter))
        self.setting = Setting(self.record["parameters"], is_synthetic(run, study), run["data"]["daphnet"])
        self.measurements: Measurements
        try:
            self.measurements = read_tables(folder, study, _OWN, kinds=("claim", "headline"))
        except _UNREADABLE:  # `fogkit check` names a damaged file, and the other studies still get their pages
            self.measurements = {}

    def _worked_out(self, key: Key, scale: int, shown: Callable[[float], str]) -> tuple[Working | None, list[str]]:
        """A value's working, and the remarks on it."""
        if key not in self.measurements:
            return None, [_NOT_SAVED]
        metric, average, counts = self.measurements[key]
        measurement = Measurement(metric, average, counts.dropna(axis="columns", how="all"))  # others' columns
        try:
            working = work_out(measurement, scale, shown)
            found = remarks.on_counts(measurement, working)
        except _UNREADABLE:
            return None, [_NOT_SAVED]
        if self.paper and self.paper.data == "daphnet" and working.steps and not patient_of(key.id):
            found += remarks.on_absent_patients(measurement, self.setting)
        if key.column and metric == "precision":
            found.append("Only patients who freeze are counted, as every alarm of the others would be wrong.")
        return working, found

    def _why_no_value(self, claim: Any, key: Key) -> str:
        if key.column == "reproduced":
            return claim.note
        if key in self.measurements:
            return "The leak-free test has too few cases to compute this number."
        return "This run has no leak-free test of this number."

    def _block(self, claim: Any, column: str) -> Block:
        key = Key(claim.id, _OWN, column)
        anchor = anchor_for(f"{claim.id}:{column}")
        value = getattr(claim, column)
        if np.isnan(value):
            return Block(anchor, _TITLES[column], "", None, [self._why_no_value(claim, key)])

        def shown(number: float) -> str:
            return html.claim_value(round(float(number), DECIMALS), claim.unit)

        working, found = self._worked_out(key, 100 if claim.unit == "%" else 1, shown)
        if working and working.steps and _is_halfway(value, claim.unit):
            found.append(f"The stored value, {value:.{DECIMALS}f}, lies halfway, so it can be rounded up or down.")
        return Block(anchor, _TITLES[column], shown(value), working, found)

    def _on_the_reading(self, claim_id: str) -> list[str]:
        """Where the run departs from the first reading of the paper."""
        paper = PAPERS[PUBLISHED[claim_id].paper]
        reading = paper.reading(self.record["parameters"])
        labels = [paper.option(choice, value).label for choice, value in paper.departures(reading).items()]
        notes = [f"This run departs from our first reading of the paper: {'; '.join(labels)}."] if labels else []
        if paper.recipe(claim_id, reading).metric != paper.recipe(claim_id, reading | {"transposed": False}).metric:
            notes.append("Transposed means that FN and FP change places in the usual formula for this rate.")
        return notes

    def claim(self, claim: Any) -> Entry:
        blocks = [self._block(claim, column) for column in COLUMNS]
        notes = [claim.note] if blocks[0].value else []
        cell = self.record.get("cells", {}).get(claim.id)
        return Entry(self.name, claim, cell, blocks, notes + self._on_the_reading(claim.id))

    def _headline(self, sentence: str, mark: re.Match) -> Entry:
        name = unescape(mark["key"])
        scale = int(mark["scale"])
        working, found = None, ["The run has too few cases to compute this number."]
        value = "" if mark["text"] == "–" else mark["text"] + " %" * (scale == 100)
        if value:
            working, found = self._worked_out(Key(name), scale, _before_rounding)
        block = Block(anchor_for(name), "The marked number", value, working, found)
        marked = f"{sentence[: mark.start()]}<mark>{mark['text']}</mark>{sentence[mark.end() :]}"
        notes = ["These counts come from synthetic data."] if self.setting.synthetic else []
        return Entry(self.name, marked, self.record.get("cells", {}).get(name), [block], notes)

    def headlines(self) -> list[Entry]:
        entries = {}
        for finding in self.record["findings"]:
            for mark in MARKED.finditer(finding["text"]):
                entries[mark["key"]] = self._headline(finding["text"], mark)
        return list(entries.values())


def files_of_counts(record: dict[str, Any]) -> list[str]:
    return [name for name in record["files"] if re.fullmatch(r"tables/.*_counts(_.*)?\.csv", name)]


def counts_page(run: Run, claims: pd.DataFrame, folder: Path, reason: str) -> str:
    """The page. Of the rows of claims.csv, it has those that a study of the run has recorded."""
    chapter_of = {study: chapter for chapter, study in chapters(run).items()}
    studies = [_Study(run, chapter_of.get(study, study), study, folder) for study in run["studies"]]
    made_by = {claim_id: study for study in studies for claim_id in study.record["claims"]}
    papers: dict[str, dict[str, list[Entry]]] = {}
    for claim in claims[claims.id.isin(made_by)].itertuples():
        tables = papers.setdefault(claim.paper, {})
        tables.setdefault(claim.where, []).append(made_by[claim.id].claim(claim))

    synthetic = run["data"]["synthetic"] and any(study.setting.synthetic for study in studies)
    context = frame_context(run, reason, synthetic, run["studies"])
    body = html.render(
        "counts.html",
        papers=PAPERS,
        entries=papers,
        headlines={study.name: study.headlines() for study in studies},
        files={study.name: files_of_counts(study.record) for study in studies},
        how_combined=remarks.how_combined,
        **context,
    )
    return html.render("counts_page.html", body=Markup(body), contents=contents_of(body), **context)
