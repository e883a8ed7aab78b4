"""The index page: a sentence per paper, one figure, the tally, a block per paper, then every claim."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fogkit.files import write_new
from fogkit.reporting.judging.claims import OUTCOMES, tally
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.pages import html, plots
from fogkit.reporting.pages.page import frame_context
from fogkit.reporting.runs.folder import Run

HEADLINES = {
    "pepa.cadence.sensitivity": "Sensitivity",
    "pepa.cadence.specificity": "Specificity",
    "mazilu.rf.1s.f1": "F1, own model",
    "mazilu.rf.1s.sensitivity": "Sensitivity, own model",
    "mazilu.loso.1s.sensitivity": "Sensitivity, new patient",
    "venu.p08.accuracy": "Accuracy, patient 8",
    "gaitassist.offline.episodes": "Episodes detected",
    "gaitassist.offline.specificity": "Specificity",
    "tadayon.steps_detected": "Steps detected",
}


def headline_figure(claims: pd.DataFrame, synthetic: bool) -> Figure:
    """Published, reproduced and leak-free values of the headline numbers, narrow enough for a phone."""
    claims = claims.set_index("id").loc[[key for key in HEADLINES if key in set(claims.id)]].reset_index()
    papers = list(claims.groupby("paper", sort=False))
    figure = Figure((5.6, 0.9 + 0.36 * len(claims) + 0.3 * len(papers)))
    axes = figure.subplots(len(papers), sharex=True, squeeze=False, height_ratios=[len(rows) for _, rows in papers])[
        :, 0
    ]
    for ax, (paper, rows) in zip(axes, papers, strict=True):
        y = np.arange(len(rows))
        ax.plot(rows.published, y, "|", ms=19, mew=2.5, color=plots.BLACK, label="Published", clip_on=False)
        ax.plot(rows.reproduced, y - 0.16, "o", ms=7, color=plots.BLUE, label="Reproduced", clip_on=False)
        unjudged = rows.verdict.eq("").to_numpy() & (not synthetic)
        ax.plot(rows.reproduced[unjudged], y[unjudged] - 0.16, "o", ms=4, color="white")
        spans = (y - 0.16, rows.reading_low, rows.reading_high)
        ax.hlines(*spans, color=plots.SKY, lw=7, alpha=0.5, zorder=1, label="All readings")
        ax.plot(rows.leak_free, y + 0.16, "D", ms=6, color=plots.ORANGE, label="Leak-free", clip_on=False)
        ax.set_yticks(y, [HEADLINES[name] for name in rows.id])
        stand_in = ", stand-in data" if (rows.basis == "stand-in data").any() else ""
        ax.set_title(PAPERS[str(paper)].name + stand_in, fontweight="bold", fontsize=10, pad=3)
        ax.set(xlim=(-3, 102), ylim=(len(rows) - 0.5, -0.5))
        ax.grid(axis="x")
        ax.tick_params(length=0)
        ax.spines[["left", "bottom"]].set_visible(False)
    axes[-1].set_xlabel("Per cent (our values are from synthetic data)" if synthetic else "Per cent")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, columnspacing=1)
    return figure


def index_page(run: Run, claims: pd.DataFrame, folder: Path, reason: str) -> str:
    """The page; its figure is also saved in the folder's `figures`."""
    context = frame_context(run, reason)
    headlines = claims[claims.id.isin(HEADLINES) & claims.reproduced.notna()]
    image = None
    if len(headlines):
        with plt.rc_context():
            plots.use_style()
            figure = headline_figure(headlines, context["synthetic"])
            files = {kind: plots.rendered(figure, kind) for kind in ("png", "pdf")}
        for kind, content in files.items():
            write_new(folder / "figures" / f"headline.{kind}", content, overwrite=True)
        image = html.data_uri(files["png"], "image/png")
    context |= {"claims": claims, "papers": PAPERS, "tally": tally(claims), "outcomes": OUTCOMES}
    return html.render("index.html", image=image, headlines=headlines, **context)
