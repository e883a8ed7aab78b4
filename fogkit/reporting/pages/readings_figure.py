"""The figure of readings: how a paper's leading numbers move when we read the paper in another way."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fogkit.reporting.figures.style import PAGE_WIDTH_IN
from fogkit.reporting.judging.choices import FIRST, Paper
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.pages import plots
from fogkit.reporting.pages.html import literal

MOST_PANELS = 2
CAPTION = """The top row is the paper as we first read it, and each row below changes one choice. The bottom row has
    every reading that we ran, including those that change several choices. The dashed line is the published value.
    † marks a choice that we thought of only after seeing scores."""


def _leading(name: str, results: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each of a paper's first leading numbers that have values."""
    paper = PAPERS[name]
    known = results.dropna(subset="value")
    ids = [f"{name}.{lead}" for table in paper.tables.values() for lead in table.lead] or list(paper.numbers)[:1]
    return [known[known.id == claim_id] for claim_id in ids if (known.id == claim_id).any()][:MOST_PANELS]


def drawn_values(name: str, results: pd.DataFrame) -> pd.DataFrame:
    """The values in the figure of readings."""
    return pd.concat(_leading(name, results), ignore_index=True)[["id", "reading", "published", "value"]]


def two_readings(name: str, results: pd.DataFrame) -> str:
    """The leading numbers in words, if none has more than two readings: two dots make no figure."""
    leads = _leading(name, results)
    if any(len(rows) > 2 for rows in leads):
        return ""
    sentences = []
    for rows in leads:
        number = PAPERS[name].numbers[rows.id.iloc[0]]
        unit = "" if number.unit == "count" else f"&nbsp;{literal(number.unit)}"
        values = []
        for row in rows.itertuples():
            labels = "; ".join(option.label for option in PAPERS[name].options_of(row.reading))
            how = f"when read as “{literal(labels)}”" if labels else "as first read"
            values.append(f"{row.value:.4g}{unit} {how}")
        published = f"{number.published:g}{unit}"
        sentences.append(f"{literal(number.metric)}: the paper has {published}, and we get {' and '.join(values)}.")
    return " ".join(sentences)


def _row_labels(paper: Paper, leads: list[pd.DataFrame]) -> dict[str, str]:
    """The first reading and those that change one choice, each with its label."""
    labels = {FIRST: "As first read"}
    for reading in pd.concat(leads).reading:
        options = paper.options_of(reading)
        if len(options) == 1:
            labels[reading] = options[0].label + "\N{NO-BREAK SPACE}†" * options[0].after
    return labels


def _panel(ax: Axes, paper: Paper, rows: pd.DataFrame, readings: list[str]) -> None:
    """One number: a dot in the row of each of these readings, and below them a small one for every reading."""
    number = paper.numbers[rows.id.iloc[0]]
    values = rows.set_index("reading").value.reindex(readings)
    ax.axvline(number.published, color=plots.BLACK, ls="--", lw=1.2)
    ax.plot(values.iloc[0], 0, "o", color=plots.BLACK, ms=7)
    ax.plot(values.iloc[1:], range(1, len(readings)), "o", color=plots.BLUE, ms=6)
    ax.plot(rows.value, [len(readings)] * len(rows), "|", color=plots.GREY, ms=10, mew=1.2)
    title = number.metric if plots.is_narrow() else textwrap.fill(number.metric, 40)  # a narrow one is wrapped to fit
    ax.set_title(title, fontsize="medium", parse_math=False)
    ax.set_xlabel(f"Our value ({number.unit}); published: {number.published:g}", parse_math=False)
    ax.grid(axis="y")
    ax.tick_params(axis="y", length=0)
    ax.margins(x=0.08)


def readings_figure(name: str, results: pd.DataFrame) -> Figure | None:
    """A panel for each of a paper's first leading numbers that have values."""
    paper = PAPERS[name]
    leads = _leading(name, results)
    if not leads:
        return None
    labels = _row_labels(paper, leads)
    figure = Figure((PAGE_WIDTH_IN, 1.3 + 0.24 * len(labels)))
    axes = figure.subplots(1, len(leads), sharey=True, squeeze=False)[0]
    for ax, rows in zip(axes, leads, strict=True):
        _panel(ax, paper, rows, list(labels))
    axes[0].set_yticks(range(len(labels) + 1), [*labels.values(), "All readings"], parse_math=False)
    axes[0].set_ylim(len(labels) + 0.6, -0.6)
    return figure
