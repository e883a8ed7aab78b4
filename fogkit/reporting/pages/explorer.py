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

FROZEN = 1
SCORED = 2
CALLED = 4
"""The bits of a window's flags: it is labelled frozen, it counts, the detector calls it frozen."""

NO_SIGNAL = -32768


def _trace(recording: Recording) -> np.ndarray:
    return recording.acc_g[:, recording.vertical_axis or 0]


def _envelope(recordings: Sequence[Recording], most_bins: int) -> tuple[float, np.ndarray]:
    """The length of a bin, and the lowest and the highest acceleration in each; NaN where there is no signal."""
    start_s = recordings[0].start_s
    length_s = recordings[-1].end_s - start_s
    rate_hz = recordings[0].rate_hz
    bin_s = np.ceil(length_s * rate_hz / most_bins) / rate_hz
    envelope = np.full((int(length_s / bin_s) + 2, 2), np.nan)
    for recording in filter(len, recordings):
        samples_per_bin = max(bin_s * recording.rate_hz, 1)
        first_samples = np.arange(0, len(recording), samples_per_bin).round().astype(int)
        first_samples = first_samples[first_samples < len(recording)]
        elapsed_s = recording.start_s - start_s + first_samples / recording.rate_hz
        bins = np.round(elapsed_s / bin_s).astype(int)
        envelope[bins, 0] = np.minimum.reduceat(_trace(recording), first_samples)
        envelope[bins, 1] = np.maximum.reduceat(_trace(recording), first_samples)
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
    low = min(low, own)
    high = max(high, own + (own - low) / 2)  # the own threshold is never at the slider's top

    # About 200 stops, a step apart that is 1, 2 or 5 times a power of ten.
    rough_step = (high - low or 1) / 200
    digits = -int(np.floor(np.log10(rough_step)))
    leading_digit = next(digit for digit in (1, 2, 5, 10) if digit >= rough_step * 10.0**digits)
    step = leading_digit / 10.0**digits
    multiples = np.arange(np.floor(low / step), np.ceil(high / step) + 2)
    stops = np.round(multiples * step, digits) + 0.0  # adding zero turns −0.0 into 0.0
    return np.unique(np.append(stops, own))


def _clipping_note(score: np.ndarray, stops: np.ndarray) -> str:
    """What to tell the reader of the scores that lie beyond the axis, which ends at the outermost stops."""
    parts = []
    above = score[score > stops[-1]]
    if len(above):
        parts.append(f"{len(above):,} above {stops[-1]:g}, up to {above.max():.4g}")
    below = score[score < stops[0]]
    if len(below):
        parts.append(f"{len(below):,} below {stops[0]:g}, down to {below.min():.4g}")
    if not parts:
        return ""
    return f"Scores beyond the axis are drawn at its edge: {'; '.join(parts)}."


def _labelled_s(recordings: Sequence[Recording]) -> np.ndarray:
    episodes_s = [recording.episodes_s for recording in recordings if recording.labels is not None]
    return np.vstack([np.empty((0, 2)), *episodes_s])


def still(detections: Sequence[Detection], threshold: float) -> Figure:
    """What the explorer shows at first, as a figure."""
    recordings = [detection.recording for detection in detections]
    score = _windows(detections).score.to_numpy()
    figure, (top, middle, bottom) = plots.panels(3, height=3.8, sharex=True, height_ratios=[3, 3, 1.4])

    bin_s, envelope = _envelope(recordings, 2000)
    time_s = recordings[0].start_s + bin_s * np.arange(len(envelope))
    top.plot(np.repeat(time_s, 2), envelope.ravel(), lw=0.5, color=plots.GREY)
    top.set(ylabel="Acceleration (g)", xlim=(recordings[0].start_s, recordings[-1].end_s))

    stops = thresholds(score, threshold)
    for _, own in detections:
        drawn = own.score.clip(stops[0], stops[-1])
        middle.plot(own.time_s, drawn, lw=0.8, color=plots.BLUE, rasterized=len(score) > 20_000)
    middle.axhline(threshold, color=plots.BLACK, ls="--", lw=1)
    middle.set(ylabel="Score", ylim=(stops[0], stops[-1]))
    middle.set_title(_clipping_note(score, stops), loc="right", fontsize=8, color=plots.GREY)

    alarms = np.vstack([alarms_s(own) for _, own in detections])
    if recordings[0].labels is None:
        plots.lanes(bottom, {"Alarms": alarms}, [plots.BLUE])
    else:
        plots.lanes(bottom, {"Labelled": _labelled_s(recordings), "Alarms": alarms}, [plots.RED, plots.BLUE])
    return figure


def widget(detections: Sequence[Detection], threshold: float, figure_html: str) -> str:
    """The explorer as HTML that loads nothing. The figure shows in print, and wherever scripts do not run."""
    recordings = [detection.recording for detection in detections]
    windows = _windows(detections)
    score = windows.score.to_numpy()
    start_s = recordings[0].start_s
    stops = thresholds(score, threshold)
    bin_s, envelope = _envelope(recordings, MOST_BINS)

    # Small whole numbers keep the page small.
    envelope_mg = np.clip(1000 * envelope, -32767, 32767)
    hundredths_of_seconds = 100 * (windows.time_s.to_numpy() - start_s)
    heights = np.interp(np.nan_to_num(score), stops[[0, -1]], [0, 255])
    stops_below = np.where(np.isnan(score), 0, np.searchsorted(stops, score))
    arrays = {
        "signal": np.nan_to_num(envelope_mg, nan=NO_SIGNAL).round().astype("<i2"),
        "times": hundredths_of_seconds.round().astype("<u4"),
        "scores": heights.round().astype("u1"),
        "levels": stops_below.astype("u1"),
        "flags": windows["flags"].to_numpy().astype("u1"),
    }
    called = windows["flags"] & CALLED > 0
    settings = {
        "start": start_s,
        "length": recordings[-1].end_s - start_s,
        "bin": bin_s,
        "hop": hop_of(windows.time_s.to_numpy()) or bin_s,
        "stops": stops.tolist(),
        "clippedAbove": bool((score > stops[-1]).any()),
        "clippedBelow": bool((score < stops[0]).any()),
        "own": int(np.searchsorted(stops, threshold)),
        "episodes": (_labelled_s(recordings) - start_s).round(3).tolist(),
        "labelled": recordings[0].labels is not None,
    }
    return html.render(
        "explorer.html",
        arrays={name: html.data_uri(array.tobytes(), "application/octet-stream") for name, array in arrays.items()},
        settings=settings,
        steadied=(called != (score > threshold)).any(),
        clipping_note=_clipping_note(score, stops),
        settings_json=json.dumps(settings),
        figure=Markup(figure_html),
    )
