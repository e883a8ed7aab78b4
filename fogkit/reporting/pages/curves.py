"""Specification curves: one published number under each reading of its paper."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from fogkit.reporting.judging.choices import FIRST, Number, Paper
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.judging.readings import effects
from fogkit.reporting.pages import plots
from fogkit.reporting.pages.html import literal

_COLOURS = {"matches": plots.GREEN, "consistent": plots.BLUE, "differs": plots.RED, "": "white"}
_FIRST_COLOUR = "#e8e8e8"


def _values(ax: Axes, number: Number, rows: pd.DataFrame) -> None:
    ax.axhline(number.published, color=plots.BLACK, ls="--", lw=1.2)
    ax.vlines(rows.index, rows.ci_low, rows.ci_high, color=plots.GREY, lw=1)
    colours = rows.verdict.map(_COLOURS).tolist()
    ax.scatter(rows.index, rows.value, s=30, c=colours, edgecolors=plots.BLACK, lw=0.6, zorder=3)
    ax.set(ylabel=f"Value ({number.unit})", xticks=[], xlim=(-0.6, len(rows) - 0.4))
    ax.margins(y=0.1)
    if number.unit == "%":
        bottom, top = ax.get_ylim()
        ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= min(top, 100)])


def _options(ax: Axes, paper: Paper, rows: pd.DataFrame, moves: pd.Series, digits: int) -> None:
    """Under each value, a square for each option that gave it."""
    for column, name in enumerate(rows.reading):
        chosen = moves.index.isin([option.label for option in paper.options_of(name)])
        sizes = np.where(chosen, 18, 2)
        colours = np.where(chosen, "k", "#aaa")
        ax.scatter([column] * len(moves), range(len(moves)), s=sizes, c=colours, marker="s")
    labels = [label if np.isnan(move) else f"{label}: {move:.{digits}f}" for label, move in moves.items()]
    ax.set_yticks(range(len(moves)), labels, fontsize=8)
    ax.set_ylim(len(moves) - 0.3, -0.7)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    for largest in ax.get_yticklabels()[:1]:
        largest.set_fontweight("bold")


def _curve(figure: SubFigure, paper: Paper, rows: pd.DataFrame) -> None:
    number = paper.numbers[rows.id.iloc[0]]
    rows = rows.sort_values("value", kind="stable").reset_index(drop=True)
    moves = effects(paper, rows)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[8, len(moves) + 0.5])
    for ax in (top, bottom):
        for first in rows.index[rows.reading == FIRST]:
            ax.axvspan(first - 0.5, first + 0.5, color=_FIRST_COLOUR, lw=0)
    _values(top, number, rows)
    _options(bottom, paper, rows, moves, digits=2 if number.unit == "s" else 1)
    figure.suptitle(f"{number.where}\n{number.metric}", fontsize=9)


def _leading(name: str, results: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each of a paper's leading numbers that has values."""
    paper = PAPERS[name]
    known = results.dropna(subset="value")
    ids = [f"{name}.{lead}" for table in paper.tables.values() for lead in table.lead] or list(paper.numbers)[:1]
    return [known[known.id == claim_id] for claim_id in ids if (known.id == claim_id).any()]


def two_readings(name: str, results: pd.DataFrame) -> str:
    """The leading numbers in words, if none has more than two readings: two dots make no figure."""
    leads = _leading(name, results)
    if any(len(rows) > 2 for rows in leads):
        return ""
    sentences = []
    for rows in leads:
        number = PAPERS[name].numbers[rows.id.iloc[0]]
        unit = "" if number.unit == "count" else f" {literal(number.unit)}"
        values = []
        for row in rows.itertuples():
            labels = "; ".join(option.label for option in PAPERS[name].options_of(row.reading))
            how = f"when read as “{literal(labels)}”" if labels else "as first read"
            values.append(f"{row.value:.4g}{unit} {how}")
        published = f"{number.published:g}{unit}"
        sentences.append(f"{literal(number.metric)}: the paper has {published}, and we get {' and '.join(values)}.")
    return " ".join(sentences)


def curves(name: str, results: pd.DataFrame) -> Figure | None:
    """A specification curve for each of a paper's leading numbers that has values."""
    paper = PAPERS[name]
    leads = _leading(name, results)
    if not leads:
        return None
    rows = (len(leads) + 1) // 2
    columns = min(len(leads), 2)
    figure = Figure((plots.WIDTH_IN * (1 if columns == 2 else 0.75), 0.4 + 3.1 * rows))
    for part, lead in zip(figure.subfigures(rows, columns, squeeze=False).flat, leads, strict=False):
        _curve(part, paper, lead)
    key = [
        plots.key(verdict.capitalize() or "No verdict", marker="o", ls="", mfc=colour, mec=plots.BLACK, mew=0.6)
        for verdict, colour in _COLOURS.items()
    ]
    key += [plots.key("Published", ls="--", color=plots.BLACK), plots.key("First reading", lw=9, color=_FIRST_COLOUR)]
    figure.legend(handles=key, loc="outside upper center", ncols=6, columnspacing=1, handletextpad=0.5, fontsize=8.5)
    return figure
