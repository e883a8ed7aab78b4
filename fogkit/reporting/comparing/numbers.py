"""The numbers of several runs in one table, and the figure of the leading ones."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fogkit.reporting.figures.style import PAGE_WIDTH_IN
from fogkit.reporting.judging.claims import COLUMNS, DECIMALS
from fogkit.reporting.judging.measurements import Measurement
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.pages import plots
from fogkit.reporting.runs.formats import is_synthetic
from fogkit.reporting.runs.stored import BENCHMARK, StoredRun

MOST_PANELS = 4


def _row(run: StoredRun, study: str, key: str, metric: str, measurement: Measurement) -> dict[str, Any]:
    """A number that no paper published, in the form of a claim."""
    number = measurement.estimate(run.record["seed"], run.format.rules.intervals)
    values = {"reproduced": number.value, "ci_low": number.low, "ci_high": number.high}
    row = {column: round(number.scale * value, DECIMALS) for column, value in values.items()}
    basis = "synthetic" if is_synthetic(run.record, study) else ""
    return row | {"id": key, "paper": "", "where": study, "metric": metric, "unit": number.unit, "basis": basis}


def _unpublished(run: StoredRun) -> list[dict[str, Any]]:
    """What a study without claims has measured: the numbers in its headline, or the benchmark's mean AUROCs."""
    rows = []
    for key, measurement in run.measurements.items():
        study, _, name = key.id.partition(":")
        if not key.reading and not run.studies[study]["claims"]:
            rows.append(_row(run, study, key.id, name, measurement))
    for (setting, method, _), measurement in run.benchmark.items():
        metric = f"Mean AUROC of {method} ({setting.replace('.', ', ')})"
        rows.append(_row(run, run.chapters[BENCHMARK], f"{BENCHMARK}:{setting}.{method}", metric, measurement))
    return rows


def numbers_of(runs: Mapping[str, StoredRun]) -> pd.DataFrame:
    """The columns of claims.csv and `run`, with each run's rows for the numbers that any of the runs computed."""
    computed = {key for run in runs.values() for record in run.studies.values() for key in record["claims"]}
    rows = []
    for label, run in runs.items():
        claims = run.table("claims.csv", list(run.format.claim_columns))
        own = claims[claims.id.isin(computed)].to_dict("records") + _unpublished(run)
        rows += [row | {"run": label} for row in own]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "run"])
    return table.fillna(dict.fromkeys(["unit", "verdict", "readings", "note"], ""))


def moving(numbers: pd.DataFrame) -> list[str]:
    """The ids of the numbers that do not have one value in all runs that have any."""
    kinds_of_value = numbers.groupby("id", sort=False)[["reproduced", "leak_free"]].nunique().max(axis="columns")
    return list(kinds_of_value.index[kinds_of_value > 1])


def leading(numbers: pd.DataFrame) -> list[str]:
    """The ids to draw: the papers' main numbers that move, or failing that, others."""
    known = list(numbers.dropna(subset="reproduced").id.unique())
    main = []
    for key in numbers.paper.unique():
        if key in PAPERS:
            main += [f"{key}.{name}" for name in PAPERS[key].main]
            main += [number.id for number in PAPERS[key].numbers.values() if number.headline]
    main = [key for key in dict.fromkeys(main) if key in known]
    moves = moving(numbers)
    for candidates in ([key for key in main if key in moves], moves, main):
        if candidates:
            return candidates[:MOST_PANELS]
    return known[:MOST_PANELS]


def _panel(ax: Axes, rows: pd.DataFrame, places: pd.Series, joined: bool) -> None:
    rows = rows.assign(place=rows.run.map(places)).sort_values("place")
    number = rows.iloc[0]
    line = "-" if joined else ""
    ax.vlines(rows.place, rows.ci_low, rows.ci_high, color=plots.BLUE, alpha=0.4, lw=3)
    ax.plot(rows.place, rows.reproduced, marker="o", ls=line, color=plots.BLUE, label="Ours")
    if rows.leak_free.notna().any():
        ax.plot(rows.place, rows.leak_free, marker="D", ms=4, ls=line, color=plots.ORANGE, label="Leak-free")
    if not np.isnan(number.published):
        ax.axhline(number.published, color=plots.BLACK, ls="--", lw=1, label="Published")
    whose = f"{PAPERS[number.paper].short_name}: " if number.paper in PAPERS else ""
    ax.set_title(textwrap.fill(whose + number.metric, 44), fontsize="medium", parse_math=False)
    ax.set_ylabel(f"Value ({number.unit})" if number.unit else "Value", parse_math=False)
    ax.grid(axis="y")


def comparison_figure(numbers: pd.DataFrame, ids: Sequence[str], settings: pd.Series) -> Figure:
    """A panel for each of these numbers. `settings` says what marks out each run, and is named for the x axis."""
    as_numbers = pd.to_numeric(settings, errors="coerce")
    is_a_scale = bool(as_numbers.notna().all())
    places = as_numbers if is_a_scale else pd.Series(range(len(settings)), settings.index)
    columns = 1 if len(ids) == 1 else 3 if len(ids) == 3 else 2
    rows = len(ids) // columns

    figure = Figure((PAGE_WIDTH_IN, 0.4 + 2.6 * rows))
    handles: dict[str, Any] = {}
    for ax, key in zip(figure.subplots(rows, columns, squeeze=False).flat, ids, strict=True):
        _panel(ax, numbers[numbers.id == key], places, joined=is_a_scale and settings.name != "seed")
        ax.set_xticks(places, [textwrap.fill(text, 18) for text in settings], parse_math=False)
        ax.set_xlabel(str(settings.name), parse_math=False)
        ax.margins(x=0.08 if is_a_scale else 0.3)
        handles |= {str(line.get_label()): line for line in ax.lines}
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=3)
    return figure
