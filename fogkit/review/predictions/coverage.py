"""Which of the labelled time a table of predictions covers, and where windows are missing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fogkit.benchmark.rules import FIRST_S
from fogkit.data.recording import Recording
from fogkit.evaluation.counts import Detection

MOST_MISSING = 0.01
"""With a larger share of the frozen or of the other time in holes, episodes and runs of alarms mean nothing."""

_ROUNDING_S = 0.011


def usual_hop_s(time_s: np.ndarray) -> float:
    """The time from one window to the next, even if most windows are missing or the times are rounded.

    Example:
        >>> usual_hop_s(np.array([1.0, 1.5, 2.0, 4.0, 7.0, 9.5]))
        0.5
    """
    steps_s = np.diff(time_s)
    if not len(steps_s):
        return 0.0
    lengths_s, times_seen = np.unique(steps_s.round(2), return_counts=True)
    is_common = times_seen >= times_seen.max() * 0.75
    shortest_common_s = lengths_s[is_common][0]
    return float(steps_s[~_is_hole(steps_s, shortest_common_s)].mean())


def _is_hole(steps_s: np.ndarray, hop_s: float) -> np.ndarray:
    return steps_s > max(1.5 * hop_s, hop_s + _ROUNDING_S)


def covered_part(stretch: Recording, time_s: np.ndarray, hop_s: float, window_s: float) -> Recording:
    """The stretch without the time long before its first prediction or long after its last.

    So a test on a block of time is not blamed for the episodes outside it.
    """
    allowance_s = max(window_s, FIRST_S) + hop_s
    start_s = stretch.start_s
    end_s = stretch.end_s
    if time_s[0] - start_s > allowance_s:
        start_s = time_s[0] - hop_s - 1 / stretch.rate_hz
    if end_s - time_s[-1] > allowance_s:
        end_s = time_s[-1]
    return stretch.between(start_s, end_s)


def _in_holes(detection: Detection, hop_s: float) -> np.ndarray:
    """True for each sample between two predictions that are more than a hop apart."""
    recording, windows = detection
    time_s = windows.time_s.to_numpy()
    holes = np.flatnonzero(_is_hole(np.diff(time_s), hop_s))
    edges = np.zeros(len(recording) + 1, int)
    np.add.at(edges, recording.sample_before(time_s[holes]) + 1, 1)
    np.add.at(edges, recording.sample_before(time_s[holes + 1] - hop_s) + 1, -1)
    return edges.cumsum()[:-1] > 0


def seconds_of(recording: Recording, where: np.ndarray | bool = True) -> np.ndarray:
    """The scored time that is frozen, and the scored time that is not."""
    chosen = recording.usable & where
    samples = [(chosen & recording.truth).sum(), (chosen & ~recording.truth).sum()]
    return np.array(samples) / recording.rate_hz


class Holes(NamedTuple):
    """The shares of the frozen and of the other time, between the first and the last prediction, that have none."""

    frozen: float
    unfrozen: float


def holes_in(detections: Sequence[Detection], hops_s: dict[str, float]) -> Holes:
    """`hops_s` has the hop of each file."""
    spanned_s = np.zeros(2)
    missing_s = np.zeros(2)
    for detection in detections:
        recording = detection.recording
        spanned_s += seconds_of(recording)
        missing_s += seconds_of(recording, _in_holes(detection, hops_s[recording.name]))
    return Holes(*(missing_s / np.maximum(spanned_s, 1e-9)).tolist())
