"""Labelled windows, for a model that is trained in another program."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording, by_subject
from fogkit.errors import FogkitError
from fogkit.evaluation.splits import cohort_folds
from fogkit.methods.base import Detector

Labelling = Literal["majority", "any", "centre", "end"]

LABELLED_BY = {
    "end": "its last sample",
    "majority": "most of its samples",
    "centre": "its middle sample",
    "any": "any frozen sample in it",
}
"""What gives a window its label, under each rule."""

_MOST_VALUES = 10**9


class _RawWindows(Detector):
    """Resamples and cuts as every method does, and takes the samples themselves as the features."""

    def features(self, windows: np.ndarray) -> np.ndarray:
        return windows.astype(np.float32)


def frozen_share(recording: Recording, time_s: np.ndarray, window_s: float) -> np.ndarray:
    """For the window that ends at each time, the share of its samples that are frozen."""
    frozen_before = np.append(0, recording.truth.cumsum())
    stops = recording.sample_before(time_s) + 1
    length = max(round(window_s * recording.rate_hz), 1)
    starts = np.maximum(stops - length, 0)
    return (frozen_before[stops] - frozen_before[starts]) / (stops - starts)


def is_mixed(recording: Recording, time_s: np.ndarray, window_s: float) -> np.ndarray:
    """Whether each window holds both frozen and unfrozen samples."""
    share = frozen_share(recording, time_s, window_s)
    return (share > 0) & (share < 1)


def window_labels(recording: Recording, time_s: np.ndarray, window_s: float, labelling: str) -> np.ndarray:
    """Each window's label, under one of the rules in `LABELLED_BY`."""
    if labelling == "majority":
        return frozen_share(recording, time_s, window_s) > 0.5
    if labelling == "any":
        return frozen_share(recording, time_s, window_s) > 0
    earlier_s = window_s / 2 if labelling == "centre" else 0
    return recording.truth[recording.sample_before(time_s - earlier_s)]


def _fold_of_each_patient(recordings: Sequence[Recording]) -> dict[str, int]:
    patients = by_subject(recordings)
    if len(patients) == 1:
        return dict.fromkeys(patients, 0)
    folds = cohort_folds(recordings)
    return {recording.subject: fold for fold, (_, test) in enumerate(folds) for recording in test}


def _common_rate(recordings: Sequence[Recording]) -> float:
    rates = sorted({recording.rate_hz for recording in recordings})
    if len(rates) > 1:
        raise FogkitError(
            f"The recordings have rates from {rates[0]:g} to {rates[-1]:g} Hz, so their windows would differ in "
            "length. Name one rate for all, as in rate_hz=64."
        )
    return rates[0]


def labelled_windows(
    recordings: Iterable[Recording],
    window_s: float = 2.0,
    hop_s: float = 0.25,
    sensor: str | None = None,
    *,
    rate_hz: float | None = None,
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """Windows of signal with their labels and folds, as `X, y, index`.

    `X` is the acceleration in g, shaped (windows, axes, samples), and `y` is True where a window's last sample is
    frozen. `index` has a row for each window, with its `patient`, `recording`, `time_s` (its end), `frozen_share` and
    `fold`. A fold holds whole patients: one each for up to ten patients, and else a fifth of them. Add a column
    `score` or `frozen` to `index`, and it is a table for `fogkit report your_predictions`.

    Args:
        recordings: Labelled recordings. A window whose last sample is not scored is left out.
        window_s: The length of a window.
        hop_s: The time from one window to the next.
        sensor: One placement. None gives three axes for each of the first recording's sensors.
        rate_hz: Resample to this rate. None keeps the recordings' own, which must then be the same for all.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> X, y, index = labelled_windows(synthetic_cohort(duration_s=60)[:2], 4, 2, "ankle")
        >>> X.shape, list(index)
        ((58, 3, 256), ['patient', 'recording', 'time_s', 'frozen_share', 'fold'])
    """
    recordings = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if not recordings or not all(isinstance(recording, Recording) for recording in recordings):
        raise FogkitError("Give a list of recordings, such as find_data().recordings() or read_cohort(FILE).")
    sensors = (sensor,) if sensor else recordings[0].sensors
    cutter = _RawWindows().set_params(rate_hz=rate_hz or _common_rate(recordings), window_s=window_s, hop_s=hop_s)
    samples = sum(recording.duration_s for recording in recordings) * cutter.rate_hz
    values = samples / cutter.hop * cutter.window * 3 * len(sensors)
    if values > _MOST_VALUES:
        raise FogkitError(f"These windows would take {4 * values / 1e9:.0f} GB. Raise hop_s, or give fewer recordings.")

    fold_of = _fold_of_each_patient(recordings)
    signals = []
    labels = []
    rows = []
    for recording in recordings:
        time_s, windows = cutter.extract(recording.select(*sensors))
        is_scored = recording.usable[recording.sample_before(time_s)]
        time_s = time_s[is_scored]
        signals.append(windows[is_scored])
        labels.append(window_labels(recording, time_s, window_s, "end"))
        columns = {
            "patient": recording.subject,
            "recording": recording.name,
            "time_s": time_s,
            "frozen_share": frozen_share(recording, time_s, window_s),
            "fold": fold_of[recording.subject],
        }
        rows.append(pd.DataFrame(columns))
    index = pd.concat(rows, ignore_index=True)
    if index.empty:
        raise FogkitError(f"No recording has a scored window of {window_s:g} s. Lower window_s.")
    return np.concatenate(signals), np.concatenate(labels), index
