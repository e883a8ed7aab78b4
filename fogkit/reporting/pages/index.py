"""The index page: each paper's outcome on the first screen, then a figure, the tally, findings and every claim."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fogkit.reporting.figures.saving import pictures, saved
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.judging.choices import Paper
from fogkit.reporting.judging.published import OURS, PAPERS, PUBLISHED
from fogkit.reporting.judging.readings import held
from fogkit.reporting.judging.tally import OUTCOMES, tally
from fogkit.reporting.pages import html, plots
from fogkit.reporting.pages.book import contents_of
from fogkit.reporting.pages.marks import with_links_to_counts
from fogkit.reporting.pages.page import frame_context, made_by
from fogkit.reporting.pages.repeating import command_for, methods_of
from fogkit.reporting.runs.folder import Run, chapters, style_of
from fogkit.reporting.runs.formats import is_synthetic
from fogkit.reporting.runs.run_data import data_notices

FREEZE_PICTURE = "figures/data_freeze.png"
"""Chapter 00 draws it."""

_DRAWN = ["id", "metric", "unit", "published", "reproduced", "reading_low", "reading_high", "leak_free", "verdict"]


class PaperRow(NamedTuple):
    """What the first screen says of a paper."""

    study: str
    name: str
    method: str
    outcome: str
    headline: str


def paper_rows(run: Run, papers: list[Paper]) -> list[PaperRow]:
    """A row for each of these papers whose study gave a headline."""
    rows = []
    studies = chapters(run)
    for paper in papers:
        record = run["studies"][studies[paper.study]] if paper.study in studies else {"findings": []}
        headline = " ".join(finding["text"] for finding in record["findings"] if finding["headline"])
        if headline and not record.get("only"):
            outcome = record.get("outcome", "")
            rows.append(PaperRow(studies[paper.study], paper.short_name, paper.summary, outcome, headline))
    return rows


def _freeze_picture(run: Run, folder: Path) -> str:
    is_drawn = any(FREEZE_PICTURE in record["files"] for record in run["studies"].values())
    file = folder / FREEZE_PICTURE
    return html.data_uri(file.read_bytes(), "image/png") if is_drawn and file.is_file() else ""


def _dots(ax: Axes, rows: pd.DataFrame, synthetic: bool) -> None:
    """One paper's headline numbers."""
    y = np.arange(len(rows))
    above = y - 0.16
    ax.plot(
        rows.published,
        y,
        "|",
        ms=12 if plots.is_narrow() else 19,
        mew=2.5,
        color=plots.BLACK,
        label="Published",
        clip_on=False,
    )
    ax.plot(rows.reproduced, above, "o", ms=7, color=plots.BLUE, label="Ours", clip_on=False)
    unjudged = rows.verdict.eq("").to_numpy() & (not synthetic)
    ax.plot(rows.reproduced[unjudged], above[unjudged], "o", ms=4, color="white")
    spans = (above, rows.reading_low, rows.reading_high)
    ax.hlines(*spans, color=plots.SKY, lw=7, alpha=0.5, zorder=1, label="All readings")
    ax.plot(rows.leak_free, y + 0.16, "D", ms=6, color=plots.ORANGE, label="Leak-free", clip_on=False)
    ax.set_yticks(y, [PUBLISHED[name].headline for name in rows.id], parse_math=False)
    whose = ", on other patients" if (rows.basis == "stand-in data").any() else ""
    ax.set_title(PAPERS[rows.paper.iloc[0]].name + whose, fontweight="bold", fontsize=10, pad=3, parse_math=False)
    ax.set(xlim=(-3, 102), ylim=(len(rows) - 0.5, -0.5))
    ax.grid(axis="x")
    ax.tick_params(length=0)
    ax.spines[["left", "bottom"]].set_visible(False)


def headline_figure(claims: pd.DataFrame, synthetic: bool) -> Figure:
    """Published, reproduced and leak-free values of the headline numbers, narrow enough for a phone."""
    papers = [rows for _, rows in claims.groupby("paper", sort=False)]
    figure = Figure((5.6, 0.9 + 0.36 * len(claims) + 0.3 * len(papers)))
    grid = figure.subplots(len(papers), sharex=True, squeeze=False, height_ratios=[len(rows) for rows in papers])
    axes = grid[:, 0]
    for ax, rows in zip(axes, papers, strict=True):
        _dots(ax, rows, synthetic)
    axes[-1].set_xlabel("Per cent (our values are from synthetic data)" if synthetic else "Per cent")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, columnspacing=1)
    return figure


def _saved_figure(run: Run, headlines: pd.DataFrame, synthetic: bool, folder: Path) -> dict[str, Any]:
    """Draw the headline figure into the folder's `figures`, and give what the page needs to show it."""
    style = style_named(style_of(run, folder))
    with plt.rc_context():
        style.use()
        contents = pictures(headline_figure(headlines, synthetic), style)
    return saved(folder, "headline", contents, headlines[_DRAWN])


def _with_not_run(claims: pd.DataFrame, run: Run) -> pd.DataFrame:
    """The claims as the page shows them. claims.csv tells those that were not run from the others only by a note."""
    recorded = [claim_id for record in run["studies"].values() for claim_id in record["claims"]]
    return claims.assign(verdict=claims.verdict.where(claims.id.isin(recorded), "not run"))


def _is_meant_to_judge(record: dict[str, Any]) -> bool:
    """A part of a chapter need not judge anything, and nor need a user's notebook, such as a lesson."""
    is_whole_chapter = not record.get("only") and not record.get("users")
    return bool(record["claims"] or record["error"]) or is_whole_chapter


def index_page(run: Run, claims: pd.DataFrame, readings: pd.DataFrame, folder: Path, reason: str) -> str:
    """The page. If no study of the run judges a paper, it only lists the studies."""
    synthetic = run["data"]["synthetic"] and any(is_synthetic(run, study) for study in run["studies"])
    studies = chapters(run)
    papers = {key: PAPERS[key] for key in claims.paper.unique()}
    records = {chapter: run["studies"][study] for chapter, study in studies.items()}
    judging = [chapter for chapter, record in records.items() if _is_meant_to_judge(record)]
    if not any(PUBLISHED[name].study in judging for name in claims.id):
        papers = {}
    of_papers = [studies.get(paper.study) for paper in papers.values()]
    has_label = claims.id.map(lambda name: bool(PUBLISHED[name].headline))
    headlines = claims[claims.reproduced.notna() & has_label & (claims.unit == "%")]
    context = frame_context(run, reason, synthetic, run["studies"]) | {"has_ours": any(key in OURS for key in papers)}
    body = html.render(
        "findings.html",
        picture=_saved_figure(run, headlines, synthetic, folder) if len(headlines) else None,
        headlines=headlines,
        paper_rows=paper_rows(run, list(papers.values())),
        freeze_picture=_freeze_picture(run, folder),
        notices=data_notices(run),
        claims=_with_not_run(claims, run),
        papers=papers,
        chapters=studies,
        other_studies=[study for study in run["studies"] if study not in of_papers],
        tallies={key: tally(key, readings) for key in papers},
        outcomes=OUTCOMES,
        held=held(readings),
        made={study: made_by(record) for study, record in run["studies"].items()},
        commands=[command_for(run)],
        methods=[methods_of(run)],
        **context,
    )
    body = with_links_to_counts(body, run)
    return html.render("index.html", body=Markup(body), contents=contents_of(body), **context)
