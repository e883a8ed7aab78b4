"""The explorer: a recording, its labels, a detector's scores and its alarms on one time axis, with a threshold to move.

The page's script only draws and adds up. Which windows lie above each stop of the slider is settled here, so that its
counts are exactly those of `count`.
"""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection, alarms_s, hop_of
from fogkit.reporting.pages import html, plots

MOST_BINS = 500_000
"""A longer signal is kept as its lowest and highest value in each of this many bins, which is 0.17 s for a day."""

FROZEN, SCORED, CALLED = 1, 2, 4
NO_SIGNAL = -32768


def _trace(recording: Recording) -> np.ndarray:
    return recording.acc_g[:, recording.vertical_axis or 0]


def _envelope(recordings: Sequence[Recording], most_bins: int) -> tuple[float, np.ndarray]:
    """The length of a bin, and the lowest and the highest acceleration in each; NaN where there is no signal."""
    start_s, end_s, rate_hz = recordings[0].start_s, recordings[-1].end_s, recordings[0].rate_hz
    bin_s = np.ceil((end_s - start_s) * rate_hz / most_bins) / rate_hz
    envelope = np.full((int((end_s - start_s) / bin_s) + 2, 2), np.nan)
    for recording in filter(len, recordings):
        firsts = np.arange(0, len(recording), max(bin_s * recording.rate_hz, 1)).round().astype(int)
        firsts = firsts[firsts < len(recording)]
        bins = np.round((recording.start_s - start_s + firsts / recording.rate_hz) / bin_s).astype(int)
        envelope[bins, 0] = np.minimum.reduceat(_trace(recording), firsts)
        envelope[bins, 1] = np.maximum.reduceat(_trace(recording), firsts)
    return float(bin_s), envelope


def _windows(detections: Sequence[Detection]) -> pd.DataFrame:
    """All windows in order of time, with flags for their truth, whether they count, and the detector's decision."""
    tables = []
    for detection in detections:
        windows = detection.windows
        flags = CALLED * windows.frozen.to_numpy(int)
        if detection.recording.labels is not None:
            truth, counts = detection.labelling()
            flags = flags + FROZEN * truth + SCORED * counts
        tables.append(pd.DataFrame({"time_s": windows.time_s, "score": windows.score, "flags": flags}))
    joined = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame({"time_s": []})
    if joined.empty or not joined.time_s.is_monotonic_increasing:
        raise FogkitError("The explorer shows one file. Give it that file's stretches in order, with a window or more.")
    return joined


def thresholds(score: np.ndarray, own: float) -> np.ndarray:
    """The slider's stops: round numbers across nearly all the scores, and the detector's own threshold."""
    low, high = np.quantile(np.append(score[np.isfinite(score)], own), [0.001, 0.99])
    low, high = min(low, own), max(high, own + (own - min(low, own)) / 2)
    roughly = (high - low or 1) / 200
    digits = -int(np.floor(np.log10(roughly)))
    step = next(n for n in (1, 2, 5, 10) if n >= roughly * 10.0**digits) / 10.0**digits
    stops = np.round(np.arange(np.floor(low / step), np.ceil(high / step) + 2) * step, digits)
    return np.unique(np.append(stops + 0.0, own))


def _labelled_s(recordings: Sequence[Recording]) -> np.ndarray:
    return np.vstack([np.empty((0, 2)), *(r.episodes_s for r in recordings if r.labels is not None)])


def still(detections: Sequence[Detection], threshold: float) -> Figure:
    """What the explorer shows at first, as a figure."""
    recordings, windows = [d.recording for d in detections], _windows(detections)
    figure, (top, middle, bottom) = plots.panels(3, height=3.8, sharex=True, height_ratios=[3, 3, 1.4])
    bin_s, envelope = _envelope(recordings, 2000)
    time_s = recordings[0].start_s + bin_s * np.arange(len(envelope))
    top.plot(np.repeat(time_s, 2), envelope.ravel(), lw=0.5, color=plots.GREY)
    top.set(ylabel="Acceleration (g)", xlim=(recordings[0].start_s, recordings[-1].end_s))
    for _, own in detections:
        middle.plot(own.time_s, own.score, lw=0.8, color=plots.BLUE, rasterized=len(windows) > 20_000)
    middle.axhline(threshold, color=plots.BLACK, ls="--", lw=1)
    middle.set(ylabel="Score", ylim=thresholds(windows.score.to_numpy(), threshold)[[0, -1]])
    lanes = {"Labelled": _labelled_s(recordings)} if recordings[0].labels is not None else {}
    lanes["Alarms"] = np.vstack([alarms_s(own) for _, own in detections])
    plots.lanes(bottom, lanes, [plots.RED, plots.BLUE][-len(lanes) :])
    return figure


def widget(detections: Sequence[Detection], threshold: float, figure_html: str) -> str:
    """The explorer as HTML that loads nothing. The figure shows in print, and wherever scripts do not run."""
    recordings, windows = [d.recording for d in detections], _windows(detections)
    score, start_s = windows.score.to_numpy(), recordings[0].start_s
    stops = thresholds(score, threshold)
    bin_s, envelope = _envelope(recordings, MOST_BINS)
    arrays = {
        "signal": np.nan_to_num(np.clip(1000 * envelope, -32767, 32767), nan=NO_SIGNAL).round().astype("<i2"),
        "times": np.round(100 * (windows.time_s.to_numpy() - start_s)).astype("<u4"),
        "scores": np.round(np.interp(np.nan_to_num(score), stops[[0, -1]], [0, 255])).astype("u1"),
        "levels": np.where(np.isnan(score), 0, np.searchsorted(stops, score)).astype("u1"),  # the stops below a score
        "flags": windows["flags"].to_numpy().astype("u1"),
    }
    settings = {
        "start": start_s,
        "length": recordings[-1].end_s - start_s,
        "bin": bin_s,
        "hop": hop_of(windows.time_s.to_numpy()) or bin_s,
        "stops": stops.tolist(),
        "own": int(np.searchsorted(stops, threshold)),
        "episodes": (_labelled_s(recordings) - start_s).round(3).tolist(),
        "labelled": recordings[0].labels is not None,
    }
    return html.render(
        "explorer.html",
        arrays={name: html.data_uri(array.tobytes(), "application/octet-stream") for name, array in arrays.items()},
        settings=settings,
        steadied=((windows["flags"] & CALLED > 0) != (score > threshold)).any(),
        settings_json=json.dumps(settings),
        figure=Markup(figure_html),
    )
