"""Running a paper's table under each of its readings, and showing how much the verdicts depend on them."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from fogkit.evaluation.work import heading
from fogkit.reporting.judging.choices import COUNTING, FIRST, Declaration, Reading, declaration
from fogkit.reporting.judging.claims import HOLDS, patient_of
from fogkit.reporting.judging.measurements import COLUMNS, Key, Measurement, Measurements
from fogkit.reporting.judging.published import PUBLISHED
from fogkit.reporting.pages import plots

Experiment = Callable[[SimpleNamespace, bool], Mapping[str, pd.DataFrame] | pd.DataFrame]
"""Takes a reading and whether to be leak-free. Gives counts per patient: one table, or one for each row.

A row's name is a claim's id without its paper, its patient and its metric. A claim may also have a table to itself.
"""

_COLOURS = {"matches": plots.GREEN, "consistent": plots.BLUE, "differs": plots.RED, "": "white"}


def measure(claim_ids: list[str], readings: list[Reading], experiment: Experiment) -> Measurements:
    """The counts behind each of one table's claims, under each reading, by the paper's protocol and leak-free."""
    paper, where = declaration(PUBLISHED[claim_ids[0]].paper), PUBLISHED[claim_ids[0]].where
    results: dict[tuple, Mapping[str, pd.DataFrame]] = {}
    found: Measurements = {}
    for number, reading in enumerate(readings, 1):
        asked = {name: value for name, value in reading.items() if name not in COUNTING}
        for column in COLUMNS:
            if (task := (column, *asked.values())) not in results:
                with heading(f"{where}, reading {number} of {len(readings)}"):
                    result = experiment(SimpleNamespace(**asked), column == "leak_free")
                results[task] = {"": result} if isinstance(result, pd.DataFrame) else result
            for claim_id in claim_ids:
                row, metric, average = paper.recipe(claim_id, reading)
                counts = results[task].get(claim_id.partition(".")[2], results[task].get(row, pd.DataFrame()))
                if len(counts) and patient_of(claim_id):
                    counts = counts[counts.subject == patient_of(claim_id)]
                if len(counts) and (patient_of(claim_id) or metric == "precision"):
                    counts = counts[
                        counts.tp + counts.fn > 0
                    ]  # with no freeze, every alarm is wrong whatever the model
                if len(counts):
                    found[Key(claim_id, paper.name_of(reading), column)] = Measurement(metric, average, counts)
    return found


def described(rows: list[dict]) -> pd.DataFrame:
    """Rows of readings.csv, each with its claim's `row`, `rate` and `published` value, its `gap`, and its choices."""
    if not rows:
        columns = ["id", "reading", "where", "row", "rate", "published", "value", "leak_free", "verdict", "gap"]
        return pd.DataFrame(columns=columns)
    paper, full = declaration(PUBLISHED[rows[0]["id"]].paper), []
    for row in rows:
        number, reading = PUBLISHED[row["id"]], paper.named(row["reading"])
        about = {"where": number.where, "row": paper.recipe(number.id, reading).row, "rate": number.id.split(".")[-1]}
        full.append(
            row | about | {"published": number.published, "gap": abs(row["value"] - number.published)} | reading
        )
    return pd.DataFrame(full)


def _changes(paper: Declaration, name: str) -> frozenset[tuple[str, object]]:
    return frozenset(paper.named(name).items() - paper.reading({}).items())


def effects(paper: Declaration, rows: pd.DataFrame) -> pd.Series:
    """How far each option moves one claim: the mean over the pairs of readings that differ in nothing else."""
    value = {_changes(paper, name): x for name, x in zip(rows.reading, rows.value, strict=True)}
    moves: dict[str, list[float]] = {}
    for changes in value:
        for change in sorted(changes):
            moves.setdefault(paper.label(*change), []).append(
                abs(value[changes] - value.get(changes - {change}, np.nan))
            )
    means = {label: pd.Series(each, dtype=float).mean() for label, each in moves.items()}
    return pd.Series(means, dtype=float).sort_index().sort_values(ascending=False, kind="stable")


def _curve(figure: SubFigure, paper: Declaration, rows: pd.DataFrame) -> None:
    """One claim's specification curve: its values in order, and under each the options that gave it."""
    number, rows = PUBLISHED[rows.id.iloc[0]], rows.sort_values("value", kind="stable").reset_index(drop=True)
    moves, x = effects(paper, rows), np.arange(len(rows))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[8, len(moves) + 0.5])
    for ax in (top, bottom):
        for first in x[rows.reading == FIRST]:
            ax.axvspan(first - 0.5, first + 0.5, color="#e8e8e8", lw=0)
    top.axhline(number.published, color=plots.BLACK, ls="--", lw=1.2)
    top.vlines(x, rows.ci_low, rows.ci_high, color=plots.GREY, lw=1)
    top.scatter(x, rows.value, 30, rows.verdict.map(_COLOURS).tolist(), edgecolors=plots.BLACK, lw=0.6, zorder=3)
    top.set(ylabel=f"Value ({number.unit})", xticks=[], xlim=(-0.6, len(rows) - 0.4))
    top.margins(y=0.1)
    if number.unit == "%":
        top.set_yticks([tick for tick in top.get_yticks() if top.get_ylim()[0] <= tick <= min(top.get_ylim()[1], 100)])
    figure.suptitle(f"{number.where}\n{number.metric}", fontsize=9)

    for i, name in enumerate(rows.reading):
        chosen = moves.index.isin([paper.label(*change) for change in _changes(paper, name)])
        sizes, colours = np.where(chosen, 18, 2), np.where(chosen, "k", "#aaa")
        bottom.scatter([i] * len(moves), range(len(moves)), s=sizes, c=colours, marker="s")
    digits = 2 if number.unit == "s" else 1
    labels = [label if np.isnan(move) else f"{label}: {move:.{digits}f}" for label, move in moves.items()]
    bottom.set_yticks(range(len(moves)), labels, fontsize=8)
    bottom.set_ylim(len(moves) - 0.3, -0.7)
    bottom.tick_params(length=0)
    bottom.spines[:].set_visible(False)
    for largest in bottom.get_yticklabels()[:1]:
        largest.set_fontweight("bold")


def curves(name: str, results: pd.DataFrame) -> Figure | None:
    """A specification curve for each of a paper's leading numbers that has values."""
    paper, known = declaration(name), results.dropna(subset="value")
    leads = [known[known.id == f"{name}.{lead}"] for table in paper.tables.values() for lead in table.lead]
    if not (leads := [rows for rows in leads if len(rows)]):
        return None
    shape = (len(leads) + 1) // 2, min(len(leads), 2)
    figure = Figure((plots.WIDTH_IN * (1 if shape[1] == 2 else 0.75), 0.4 + 3.1 * shape[0]))
    for part, rows in zip(figure.subfigures(*shape, squeeze=False).flat, leads, strict=False):
        _curve(part, paper, rows)
    key = [
        plots.key(verdict.capitalize() or "No verdict", marker="o", ls="", mfc=colour, mec=plots.BLACK, mew=0.6)
        for verdict, colour in _COLOURS.items()
    ]
    key += [plots.key("Published", ls="--", color=plots.BLACK), plots.key("First reading", lw=9, color="#e8e8e8")]
    figure.legend(handles=key, loc="outside upper center", ncols=6, columnspacing=1, handletextpad=0.5, fontsize=8.5)
    return figure


def fit_table(name: str, results: pd.DataFrame) -> pd.DataFrame:
    """How well each reading fits each whole table. The gap is in the table's unit, over the numbers with a verdict."""
    paper, rows = declaration(name), {}
    for (where, reading), each in results.groupby(["where", "reading"], sort=False):
        judged = each[each.verdict != ""]
        changes = sorted(_changes(paper, reading), key=lambda change: list(paper.choices).index(change[0]))
        after = any(o.after for choice, value in changes for o in paper.choices[choice] if o.value == value)
        rows[where, "; ".join(paper.label(*change) for change in changes) or "First reading"] = {
            "Thought of": "after" if after else "before",
            "Judged": len(judged),
            "Match": (judged.verdict == "matches").sum(),
            "Match or consistent": judged.verdict.isin(HOLDS).sum(),
            "Mean gap": judged.gap.mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Where", "Reading"])
