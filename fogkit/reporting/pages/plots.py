"""The few plot helpers that all studies share, so that their figures compare."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection, alarms_s, by_score
from fogkit.evaluation.metrics import Estimate, pooled_windows
from fogkit.features.spectra import FREEZE_HZ, LOCOMOTOR_HZ, band_powers
from fogkit.reporting.figures.style import (
    BLACK,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PAGE_WIDTH_IN,
    PURPLE,
    RED,
    SKY,  # noqa: F401
    is_narrow,  # noqa: F401
)
from fogkit.reporting.figures.values import RAW_SIGNAL
from fogkit.reporting.pages.tree_plot import tree  # noqa: F401

__all__ = [
    *("BLACK", "BLUE", "COLOURS", "GREEN", "GREY", "ORANGE", "PURPLE", "RED", "SKY"),
    *("claims", "compare", "curve", "dots", "excerpt", "grid", "is_narrow", "lanes", "legend_above", "panels", "roc"),
    *("shade", "signal", "spectrum", "tree", "walking_and_frozen"),
]


def panels(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Figure, Any]:
    """`plt.subplots` at the page's width. `Study.figure` fits the result to the run's `figure_style`.

    Example:
        >>> figure, (top, bottom) = panels(2, height=4)
        >>> figure.get_size_inches().tolist()
        [8.4, 4.0]
        >>> plt.close(figure)
    """
    return plt.subplots(rows, columns, figsize=(PAGE_WIDTH_IN, height), **options)


def rendered(figure: Figure, kind: str) -> bytes:
    """A figure as the bytes of a PNG, PDF or SVG file. The first call settles its layout."""
    buffer = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # so that the same figure gives the same bytes
    figure.savefig(buffer, format=kind, metadata=undated.get(kind))
    figure.set_layout_engine("none")
    return buffer.getvalue()


def key(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], label=label, solid_capstyle="butt", **style)


def legend_above(figure: Figure, ax: Axes, columns: int = 4) -> None:
    """One panel's legend across the top of the figure, where it covers nothing."""
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns)


def shade(ax: Axes, intervals_s: np.ndarray, label: str | None = "Labelled freeze", colour: str = RED) -> None:
    """Shade stretches of time over a panel's whole height."""
    spans = [(start, end - start) for start, end in intervals_s]
    ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), color=colour, alpha=0.15, lw=0, label=label)


def signal(ax: Axes, recording: Recording, sensor: str | None = None, axes: Sequence[int] = (1,)) -> None:
    """A sensor's acceleration against time, by default the vertical axis, with labelled freezes shaded."""
    sensor = sensor or recording.sensors[0]
    for axis in axes:
        name = ("Forward", "Vertical", "Lateral")[axis]
        ax.plot(recording.time_s, recording.select(sensor).acc_g[:, axis], lw=0.6, label=name, gid=RAW_SIGNAL)
    if recording.labels is not None:
        shade(ax, recording.episodes_s)
    ax.set(ylabel=f"{sensor.capitalize()} (g)", xlim=(recording.start_s, recording.end_s))


def spectrum(ax: Axes, hz: np.ndarray, power: np.ndarray) -> None:
    """A spectrum up to 12 Hz, with the locomotor band and the freeze band shaded."""
    shade(ax, np.array([LOCOMOTOR_HZ]), "Locomotor band", BLUE)
    shade(ax, np.array([FREEZE_HZ]), "Freeze band", ORANGE)
    ax.plot(hz, power, color=BLACK)
    ax.set(xlim=(0, 12), xlabel="Frequency (Hz)", ylabel="Power (g²)")


def lanes(
    ax: Axes, rows: Mapping[str, np.ndarray | Detection], colours: Sequence[str] = (RED, *COLOURS)
) -> pd.DataFrame:
    """A lane of bars for each set of (start, end) times, or for each detection's alarms. Gives a table of the bars."""
    bars = []
    for lane, (name, row) in enumerate(rows.items()):
        intervals = alarms_s(row.windows) if isinstance(row, Detection) else row
        bars += [(name, start, end) for start, end in intervals]
        spans = [(start, end - start) for start, end in intervals]
        ax.broken_barh(spans, (lane - 0.33, 0.66), color=colours[lane % len(colours)], lw=0.2)
    ax.set_yticks(range(len(rows)), list(rows))
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Time (s)")
    ax.tick_params(axis="y", length=0)
    return pd.DataFrame(bars, columns=["lane", "start_s", "end_s"])


def alarms(detections: Mapping[str, Detection]) -> tuple[Figure, pd.DataFrame]:
    """A recording's signal, above its labelled freezes and the alarms of each of these detections; and their times."""
    recording = next(iter(detections.values())).recording
    figure, (top, bottom) = panels(2, height=2.2, sharex=True, height_ratios=[4, 1 + len(detections)])
    signal(top, recording)
    times = lanes(bottom, {"Labelled freezes": recording.episodes_s, **detections}, (RED, BLUE, GREEN, PURPLE))
    return figure, times


def _parts(estimates: Sequence[Estimate]) -> np.ndarray:
    """The values, the lower ends and the upper ends of some estimates, scaled as they are shown."""
    return np.array([each.scale * np.array([each.value, each.low, each.high]) for each in estimates]).T


def curve(ax: Axes, x: Sequence[float], estimates: Sequence[Estimate], label: str = "", **style: Any) -> None:
    """Estimates against a setting, with their intervals as a band."""
    value, low, high = _parts(estimates)
    style = {"marker": "o", "ms": 4, **style}
    (line,) = ax.plot(x, value, label=label, **style)
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.15, lw=0)
    if len(value) == 1:  # its band has no width
        ax.vlines(x, low, high, color=line.get_color(), alpha=0.15, lw=8)
    ax.grid(axis="y", visible=True)


def dots(ax: Axes, estimates: Mapping[Any, Estimate], offset: float = 0.0, **style: Any) -> None:
    """A row per estimate: a dot for the value and a line for the interval."""
    value, low, high = _parts(list(estimates.values()))
    rows = np.arange(len(estimates))
    style = {"marker": "o", "ls": "", "ms": 6, "clip_on": False, **style}
    (line,) = ax.plot(value, rows + offset, **style)
    ax.hlines(rows + offset, low, high, color=line.get_color(), lw=1.4)
    ax.set_yticks(rows, [str(name) for name in estimates])
    ax.set_ylim(len(estimates) - 0.5, -0.5)
    ax.grid(axis="x", visible=True)


def compare(
    ax: Axes, published: Sequence[float], reproduced: Mapping[Any, Estimate], leak_free: Mapping[Any, Estimate]
) -> None:
    """A row per number, with the paper's value, ours under its protocol and ours leak-free."""
    ax.plot(published, range(len(published)), "|", ms=13, mew=2, color=BLACK, label="Published", clip_on=False)
    dots(ax, reproduced, -0.16, color=BLUE, ms=5, label="Ours")
    dots(ax, leak_free, 0.16, color=ORANGE, marker="D", ms=4.5, label="Leak-free")


def claims(ax: Axes, results: pd.DataFrame, labels: Mapping[str, str] | None = None) -> None:
    """`compare` for some rows of what `Study.judge` returned, named by their `row` or by its entry in `labels`."""
    if results.empty:
        ax.text(0.5, 0.5, "Not run in this profile", ha="center", color=GREY, transform=ax.transAxes)
        return
    reproduced = {}
    leak_free = {}
    for result in results.itertuples():
        name = (labels or {}).get(result.row, result.row)
        reproduced[name] = Estimate(result.value, result.ci_low, result.ci_high)
        leak_free[name] = Estimate(result.leak_free)
    compare(ax, results.published.tolist(), reproduced, leak_free)


def grid(ax: Axes, table: pd.DataFrame, low: float, high: float, digits: str) -> None:
    """A small table as tinted cells with their values."""
    ax.imshow(table, cmap="Blues", vmin=low, vmax=high, aspect="auto")
    for (row, column), value in np.ndenumerate(table.to_numpy()):
        colour = "white" if value > low + 0.6 * (high - low) else BLACK
        text = "–" if np.isnan(value) else format(value, digits)
        ax.text(column, row, text, ha="center", va="center", color=colour)
    ax.set_xticks(range(table.shape[1]), table.columns)
    ax.set_yticks(range(table.shape[0]), table.index)
    ax.spines[:].set_visible(False)


def _running_percent(counts: np.ndarray) -> np.ndarray:
    """From 0 to 100, the share of the total that has been counted so far."""
    return 100 * np.append(0, counts.cumsum()) / counts.sum()


def roc(ax: Axes, detections: Sequence[Detection], label: str = "", **style: Any) -> None:
    """The ROC curve over all windows, with a dot at the detector's own decisions."""
    windows = pooled_windows(detections)
    truth = windows.truth.to_numpy(bool)
    frozen = windows.frozen.to_numpy(bool)
    if truth.any() and not truth.all():
        positives, negatives = by_score(truth, windows.score.to_numpy())
        (line,) = ax.plot(_running_percent(negatives), _running_percent(positives), label=label, **style)
        false_positive_rate = 100 * frozen[~truth].mean()
        sensitivity = 100 * frozen[truth].mean()
        ax.plot(false_positive_rate, sensitivity, "o", color=line.get_color(), mec="white", ms=7)
    ax.plot([0, 100], [0, 100], color=GREY, lw=0.6, ls=":")
    ax.set(xlim=(0, 100), ylim=(0, 100), xlabel="100 − specificity (%)", ylabel="Sensitivity (%)")


def excerpt(recordings: Sequence[Recording], length_s: float = 60.0, subject: str | None = None) -> Recording:
    """A stretch to show, chosen by its labels alone: the one nearest to a third frozen, in two or three episodes.

    It comes from `subject` if that patient has a freeze. It starts a quarter of its length before an onset.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> stretch = excerpt(synthetic_cohort(), length_s=40)
        >>> stretch.duration_s, bool(stretch.labels.any())
        (40.0, True)
    """
    freezers = [recording for recording in recordings if len(recording.episodes_s)]
    if not freezers:
        raise FogkitError("None of the chosen patients has a freeze. Add one who has (-p patients).")
    preferred = [recording for recording in freezers if recording.subject == subject]
    candidates = [
        recording.between(onset_s - length_s / 4, onset_s + 3 * length_s / 4)
        for recording in preferred or freezers
        for onset_s in recording.episodes_s[:, 0]
    ]

    def badness(part: Recording) -> float:
        off_a_third_frozen = abs(part.truth.mean() - 1 / 3)
        off_in_episodes = abs(len(part.episodes_s) - 2.5)
        missing_share = 1 - part.duration_s / length_s
        cut_short = missing_share + part.truth[0] + part.truth[-1]  # an episode at either end is cut off
        return off_a_third_frozen + 0.1 * off_in_episodes + cut_short

    return min(candidates, key=badness)


def walking_and_frozen(recording: Recording, window_s: float) -> tuple[Recording, Recording]:
    """Two windows to show: the unfrozen one that moves most, and the frozen one that trembles most clearly."""
    length = round(window_s * recording.rate_hz)
    windows = [recording.slice(first, first + length) for first in range(0, len(recording) - length + 1, 16)]

    def trembling(window: Recording) -> float:
        locomotor, freeze = band_powers(window.acc_g[:, 1], window.rate_hz)
        return freeze - 2 * locomotor

    walking = max(windows, key=lambda window: (not window.truth.any(), window.acc_g[:, 1].std()))
    frozen = max(windows, key=lambda window: (window.truth.mean(), trembling(window)))
    return walking, frozen
