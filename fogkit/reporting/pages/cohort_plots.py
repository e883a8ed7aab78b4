"""Figures of a whole cohort: whether its labels line up, and the agreement on time frozen."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fogkit.benchmark.agreement import Agreement
from fogkit.data.recording import Recording
from fogkit.reporting.pages import plots

__all__ = ["bland_altman", "close_up_stretches", "close_ups", "shifts"]

CLOSE_UPS = 6
CLOSE_UP_S = 50.0
_LONGEST_NAME = 36

File = tuple[str, str]
"""A sensor and a file's name."""


def _drawable(name: str) -> str:
    """The end of a user's name, with a question mark for each character that the font lacks."""
    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    shown = "".join(character if ord(character) in glyphs else "?" for character in name)
    return shown if len(shown) <= _LONGEST_NAME else f"…{shown[-_LONGEST_NAME:]}"


def _chosen(recordings: Sequence[Recording], suspects: Collection[File]) -> list[Recording]:
    """A stretch of each of a few patients: suspect files first, and then those with the most episodes."""

    def interest(recording: Recording) -> tuple[bool, int, int]:
        return (recording.sensors[0], recording.name) in suspects, len(recording.episodes_s), len(recording)

    chosen: dict[str, Recording] = {}
    for recording in sorted(recordings, key=interest, reverse=True):
        chosen.setdefault(recording.subject, recording)
    return list(chosen.values())[:CLOSE_UPS]


def _around_a_freeze(recording: Recording) -> Recording:
    """The time around the onset of the episode of middle length, or else the start."""
    start_s = recording.start_s
    episodes_s = recording.episodes_s
    if len(episodes_s):
        by_length = np.argsort(episodes_s[:, 1] - episodes_s[:, 0])
        onset_s = episodes_s[by_length[len(by_length) // 2], 0]
        start_s = max(min(onset_s - 0.4 * CLOSE_UP_S, recording.end_s - CLOSE_UP_S), start_s)
    return recording.between(start_s, start_s + CLOSE_UP_S)


def close_up_stretches(recordings: Sequence[Recording], suspects: Collection[File] = ()) -> list[Recording]:
    """The signal around a labelled freeze for each of a few patients. Labels alone choose the stretch."""
    return [_around_a_freeze(recording) for recording in _chosen(recordings, suspects)]


def close_ups(recordings: Sequence[Recording], suspects: Collection[File] = ()) -> Figure:
    """A panel for each of the `close_up_stretches`."""
    parts = close_up_stretches(recordings, suspects)
    figure, axes = plots.panels(len(parts), height=0.7 + 1.05 * len(parts), squeeze=False)
    for ax, part in zip(axes[:, 0], parts, strict=True):
        axis = part.acc_g[:, :3].std(axis=0).argmax() if part.vertical_axis is None else part.vertical_axis
        ax.plot(part.time_s, part.acc_g[:, axis], lw=0.6)
        plots.shade(ax, part.episodes_s)
        title = f"{_drawable(part.subject)}: {_drawable(part.name)}, {part.sensors[0]}"
        ax.set_title(title, fontsize=9, parse_math=False)
        ax.set_xlim(part.start_s, part.end_s)
    axes[-1, 0].set_xlabel("Time from the file's first sample (s)")
    figure.supylabel("Acceleration (g)", fontsize=9.5)
    return figure


def shifts(fits: pd.DataFrame, suspects: Collection[File] = ()) -> Figure:
    """How each file's labels fit its signal as they are slid along in time, from `laboratory.alignment`."""
    figure, ax = plots.panels(height=2.8)
    for file, fit in fits.items():
        if file in suspects:
            ax.plot(fit, color=plots.RED, lw=1.1, zorder=3)
        else:
            ax.plot(fit, color=plots.GREY, lw=0.6, alpha=0.5)
    ax.plot(fits.mean(axis="columns"), color=plots.BLACK, lw=2)
    ax.axvline(0, color=plots.GREY, lw=0.8, ls=":")
    keys = [plots.key("One file", color=plots.GREY, lw=0.6), plots.key("Their mean", color=plots.BLACK, lw=2)]
    if suspects:
        keys.append(plots.key("Fits far better elsewhere", color=plots.RED))
    figure.legend(handles=keys, loc="outside upper center", ncols=3)
    ax.set(xlabel="Labels moved later by (s)", ylabel="Correlation", xlim=(fits.index[0], fits.index[-1]))
    return figure


def _against_labelled(ax: Axes, found: Agreement, most: float) -> None:
    ax.plot([0, most], [0, most], color=plots.GREY, lw=0.8, ls=":")
    ax.plot(found.labelled, found.detected, "o", ms=5, alpha=0.75, mew=0, clip_on=False)
    ax.set(xlim=(0, most), ylim=(0, most), xlabel="Labelled (% frozen)")


def _differences(ax: Axes, found: Agreement, most: float) -> None:
    means = (found.labelled + found.detected) / 2
    ax.axhline(0, color=plots.GREY, lw=0.8, ls=":")
    ax.axhline(found.bias.value, color=plots.BLACK, lw=1.1)
    for limit in found.limits:
        if np.isfinite(limit):
            ax.axhline(limit, color=plots.BLACK, lw=0.9, ls="--")
    ax.plot(means, found.detected - found.labelled, "o", ms=5, alpha=0.75, mew=0, clip_on=False)
    ax.set(xlim=(0, most), xlabel="Mean of the two (% frozen)")


def bland_altman(agreements: Mapping[str, Agreement]) -> Figure:
    """A column for each agreement: detected against labelled time frozen above, and their difference below."""
    figure, axes = plots.panels(2, len(agreements), height=5.2, squeeze=False, sharey="row")
    highest = max(max(found.labelled.max(), found.detected.max()) for found in agreements.values())
    most = max(1.05 * highest, 1.0)
    for (upper, lower), (name, found) in zip(axes.T, agreements.items(), strict=True):
        _against_labelled(upper, found, most)
        _differences(lower, found, most)
        icc = f"{found.icc.value:.2f}".replace("-", "−")
        upper.set_title(f"{name}: ICC {icc}" if np.isfinite(found.icc.value) else name)
    is_narrow = plots.is_narrow()  # all panels then share one page's height, so their labels must be short
    axes[0, 0].set_ylabel("Detected\n(% frozen)" if is_narrow else "Detected (% frozen)")
    axes[1, 0].set_ylabel("Detected −\nlabelled\n(points)" if is_narrow else "Detected − labelled (points)")
    return figure
