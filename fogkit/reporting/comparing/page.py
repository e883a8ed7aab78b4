"""The page of a comparison."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import matplotlib.pyplot as plt
import pandas as pd
from markupsafe import Markup

from fogkit.reporting.comparing import numbers as measured
from fogkit.reporting.figures.saving import pictures, saved
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.pages import html
from fogkit.reporting.pages.book import contents_of
from fogkit.reporting.pages.paper_form import MARKS
from fogkit.reporting.pages.repeating import command_for, credits, methods_of
from fogkit.reporting.runs.folder import style_of
from fogkit.reporting.runs.formats import is_synthetic
from fogkit.reporting.runs.stored import StoredRun
from fogkit.wording import joined

MOST_FIGURES = 6


class Comparison(NamedTuple):
    """Some runs by their names, the parameters that differ, their numbers, and sentences on what else to know."""

    runs: Mapping[str, StoredRun]
    parameters: pd.DataFrame
    numbers: pd.DataFrame
    differences: list[str]
    caveats: list[str]

    @property
    def is_told_apart(self) -> bool:
        """Whether the parameters alone tell which run is which."""
        return not self.parameters.empty and not self.parameters.duplicated().any()

    @property
    def settings(self) -> pd.Series:
        """What marks out each run: the value of the one parameter that differs, or else its name."""
        if self.is_told_apart and len(self.parameters.columns) == 1:
            return self.parameters.iloc[:, 0].replace("", "(empty)")
        return pd.Series(list(self.runs), list(self.runs), name="Run")

    @property
    def is_synthetic(self) -> bool:
        return any(is_synthetic(run.record, study) for run in self.runs.values() for study in run.studies)

    def as_table(self, numbers: pd.DataFrame) -> pd.DataFrame:
        """These numbers, each after its run's parameters. The run's name stands last, where it is needed."""
        table = pd.concat([self.parameters.loc[numbers.run].set_axis(numbers.index), numbers], axis="columns")
        return table.drop(columns="run") if self.is_told_apart else table


def place_of(folder: Path, seen_from: Path) -> str:
    try:
        return Path(os.path.relpath(folder.resolve(), seen_from)).as_posix()
    except ValueError:  # on another drive
        return folder.resolve().as_posix()


def _figure(comparison: Comparison, ids: list[str], stage: Path) -> dict[str, Any]:
    """The figure is in the style of the first run's."""
    first = next(iter(comparison.runs.values()))
    style = style_named(style_of(first.record, first.folder))
    with plt.rc_context():
        style.use()
        figure = measured.comparison_figure(comparison.numbers, ids, comparison.settings)
        contents = pictures(figure, style, comparison.is_synthetic)
    drawn = comparison.numbers[comparison.numbers.id.isin(ids)].drop(columns=["note", "readings"])
    values = comparison.as_table(drawn.drop(columns=["reading_low", "reading_high"]))
    return saved(stage, "compare", contents, values) | {"width": 420 if figure.get_figwidth() < 5 else 840}


def _runs_figures(comparison: Comparison, some_number_moves: bool) -> dict[str, dict[str, str]]:
    """Each run's picture of the figures that partial runs were for; or, if no number moves, of those that differ."""
    records = [record for run in comparison.runs.values() for record in run.studies.values()]
    asked_for = [name for record in records for name in record.get("only", ())]
    every = [Path(file).stem for record in records for file in record["files"] if file.startswith("figures/")]
    found: dict[str, dict[str, str]] = {}
    for name in dict.fromkeys(asked_for or ([] if some_number_moves else every)):
        files = {label: run.folder / "figures" / f"{Path(name).name}.png" for label, run in comparison.runs.items()}
        contents = {label: file.read_bytes() for label, file in files.items() if file.is_file()}
        if contents and (asked_for or len(set(contents.values())) > 1) and len(found) < MOST_FIGURES:
            found[name] = {label: html.data_uri(content, "image/png") for label, content in contents.items()}
    return found


def _rows(numbers: pd.DataFrame) -> list[dict[str, Any]]:
    """For each number, its row in each run."""
    return [own.set_index("run").to_dict("index") for _, own in numbers.groupby("id", sort=False)]


def _tables(numbers: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    tables = {}
    for (paper, where), own in numbers.groupby(["paper", "where"], sort=False):
        tables[f"{PAPERS[paper].name}, {where}" if paper in PAPERS else where] = _rows(own)
    return tables


def _methods(comparison: Comparison) -> list[str]:
    """One paragraph if it is true of all runs, and else one for each."""
    varied = [name.rpartition(".")[2] for name in comparison.parameters]
    paragraphs = {label: methods_of(run.record, varied) for label, run in comparison.runs.items()}
    if len(set(paragraphs.values())) > 1:
        return [f"{label}: {methods_of(run.record)}" for label, run in comparison.runs.items()]
    values = [f"{name} ({joined(column)})" for name, column in comparison.parameters.items()]
    return [next(iter(paragraphs.values())) + (f" We varied {joined(values)}." if values else "")]


def _commands(comparison: Comparison, places: dict[str, str]) -> list[str]:
    outs = {label: f"repeated/{label.replace('/', '_').lstrip('._')}" for label in places}
    commands = [command_for(run.record, places[label], outs[label]) for label, run in comparison.runs.items()]
    return [*commands, shlex.join(["fogkit", "compare", *outs.values(), "--out", "repeated"])]


def comparison_page(comparison: Comparison, stage: Path, folder: Path) -> str:
    """The page for `folder`. Its figure is written into the `stage`."""
    places = {label: place_of(run.folder, folder) for label, run in comparison.runs.items()}
    has_index = [label for label, run in comparison.runs.items() if (run.folder / "index.html").is_file()]
    ids = measured.leading(comparison.numbers)
    moving = measured.moving(comparison.numbers)
    body = html.render(
        "comparison.html",
        comparison=comparison,
        links={label: quote(f"{places[label]}/index.html") for label in has_index},
        picture=_figure(comparison, ids, stage) if ids else None,
        leading=_rows(comparison.numbers[comparison.numbers.id.isin(ids)]),
        tables=_tables(comparison.numbers),
        moving=moving,
        marks=MARKS,
        figures=_runs_figures(comparison, bool(moving)),
        commands=_commands(comparison, places),
        methods=_methods(comparison),
    )
    used = [credit for run in comparison.runs.values() for credit in credits(run.record, run.studies.values())]
    frame = {"synthetic": False, "credits": list(dict.fromkeys(used))}
    return html.render("comparison_page.html", body=Markup(body), contents=contents_of(body), **frame)
