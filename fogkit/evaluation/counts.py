"""From decisions to counts: one row per patient, from which every rate follows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fogkit.data.recording import SLACK_S, runs
from fogkit.evaluation.detection import Detection as Detection
from fogkit.evaluation.detection import Scored, listed_detections
from fogkit.methods.provenance import stamp_counts

CHANCE_SHIFTS = np.linspace(0.1, 0.9, 33)
"""The chance level rotates a recording's alarms by each of these fractions of its length."""


def confusion(truth: np.ndarray, frozen: np.ndarray, tolerance: int = 0) -> dict[str, int]:
    """Window counts. Daphnet's `tolerance`, in windows, makes a true negative of a miss at the start of an episode
    and a true positive of an alarm just after it."""
    may_alarm = truth.copy()
    must_alarm = truth.copy()
    if tolerance:
        for start, stop in runs(truth):
            may_alarm[stop : stop + tolerance] = True
            must_alarm[start : min(start + tolerance, stop)] = False
    return {
        "tp": int((frozen & may_alarm).sum()),
        "fp": int((frozen & ~may_alarm).sum()),
        "tn": int((~frozen & ~must_alarm).sum()),
        "fn": int((~frozen & must_alarm).sum()),
    }


def ranking(positives: np.ndarray, negatives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """AUROC and average precision from the numbers of frozen and unfrozen windows at each score, highest first."""
    tp = positives.cumsum(axis=-1)
    fp = negatives.cumsum(axis=-1)
    all_positives = tp[..., -1]
    all_negatives = fp[..., -1]
    pairs_in_order = (negatives * (tp - positives / 2)).sum(axis=-1)  # a tie counts half
    summed_precision = (positives * tp / np.maximum(tp + fp, 1)).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return pairs_in_order / (all_positives * all_negatives), summed_precision / all_positives


def by_score(truth: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of frozen and of unfrozen windows at each distinct score, highest first."""
    _, level = np.unique(-score, return_inverse=True)
    return np.bincount(level, weights=truth, minlength=1), np.bincount(level, weights=~truth, minlength=1)


def auroc(truth: np.ndarray, score: np.ndarray) -> float:
    area, _ = ranking(*by_score(truth, score))
    return float(area)


def hop_of(time_s: np.ndarray) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 0.0


def alarms_s(windows: pd.DataFrame | Scored) -> np.ndarray:
    """Start and end of each run of frozen decisions. A decision holds until the next one is due."""
    time_s = np.asarray(windows.time_s)
    first, after = runs(np.asarray(windows.frozen)).T
    return np.column_stack([time_s[first], time_s[after - 1] + hop_of(time_s)])


def episode_windows(time_s: np.ndarray, episodes_s: np.ndarray, grace_s: float = 0.0) -> np.ndarray:
    """For each episode, the half-open range of the windows that end during it or within the grace after it."""
    return np.searchsorted(time_s, episodes_s + np.array([SLACK_S, grace_s + SLACK_S]))


def _episodes(windows: Scored, episodes_s: np.ndarray, grace_s: float) -> dict[str, np.ndarray]:
    onset_s, end_s = episodes_s.T
    first, after = episode_windows(windows.time_s, episodes_s, grace_s).T

    # The first frozen decision from each onset on. One past the last window stands for none.
    alarmed = np.append(np.flatnonzero(windows.frozen), len(windows.frozen))
    first_alarm = alarmed[np.searchsorted(alarmed, first)]
    detected = first_alarm < after
    alarm_s = np.append(windows.time_s, np.nan)[first_alarm]
    return {
        "onset_s": onset_s,
        "duration_s": end_s - onset_s,
        "detected": detected,
        "latency_s": np.where(detected, alarm_s - onset_s, np.nan),
        "chance": _chance(windows.frozen, first, after),
    }


def _chance(frozen: np.ndarray, first: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For each range of windows, the share of the rotations of the decisions that put a frozen one in it."""
    frozen_before = np.concatenate([[0], frozen, frozen]).cumsum()  # twice round, so that a range can pass the end
    shifts = (CHANCE_SHIFTS[:, None] * len(frozen)).astype(int)
    hit = frozen_before[after + shifts] > frozen_before[first + shifts]
    return hit.mean(axis=0)


def episode_table(detections: Iterable[Detection], grace_s: float = 0.0) -> pd.DataFrame:
    """A row per labelled episode: whether it was `detected`, with what `latency_s`, and how often by `chance`.

    An episode is detected when a window that ends during it, or within `grace_s` after it, is called frozen. Latency
    runs from the labelled onset to the end of the first such window.

    Example:
        >>> from fogkit import Recording
        >>> recording = Recording(np.zeros((4, 3)), rate_hz=1, labels=np.array([False, True, True, False]))
        >>> windows = pd.DataFrame({"time_s": [1.0, 2, 3, 4], "score": 0.0, "frozen": [False, False, True, False]})
        >>> episode_table([Detection(recording, windows)])[["onset_s", "detected", "latency_s"]]
           onset_s  detected  latency_s
        0      1.0      True        2.0
    """
    tables = []
    for detection in listed_detections(detections):
        recording = detection.recording
        episodes = _episodes(detection.arrays(), recording.episodes_s, grace_s)
        tables.append(pd.DataFrame({"subject": recording.subject, "recording": recording.name} | episodes))
    return pd.concat(tables, ignore_index=True)


def false_alarms(alarmed: np.ndarray, excused: np.ndarray) -> int:
    """How many runs of alarmed windows hold no window in which an alarm is excused.

    Example:
        >>> false_alarms(alarmed=np.array([1, 1, 0, 1, 0, 1]), excused=np.array([0, 1, 0, 0, 0, 0]))
        2
    """
    excused_before = np.append(0, excused).cumsum()
    first, after = runs(alarmed).T
    return int((excused_before[after] == excused_before[first]).sum())


def in_episodes(time_s: np.ndarray, episodes_s: np.ndarray, grace_s: float = 0.0) -> np.ndarray:
    """Whether each window ends during an episode, or within the grace after one."""
    inside = np.zeros(len(time_s), bool)
    for start, stop in episode_windows(time_s, episodes_s, grace_s):
        inside[start:stop] = True
    return inside


def _matched(alarm_spans_s: np.ndarray, episodes_s: np.ndarray) -> int:
    """How many episodes pair up with an alarm, by sharing at least half of their union.

    Alarms are disjoint and so are episodes, so an overlap of more than half pairs them one to one. Such an alarm
    reaches the episode's middle, which leaves two to try: the last to start before it, and the next.
    """
    never = [np.inf, np.inf]
    alarm_start_s, alarm_end_s = np.vstack([alarm_spans_s, never]).T
    onset_s, end_s = episodes_s.T
    next_alarm = np.searchsorted(alarm_start_s, episodes_s.mean(axis=1))
    tried = np.stack([next_alarm - 1, next_alarm])
    common_s = np.minimum(alarm_end_s[tried], end_s) - np.maximum(alarm_start_s[tried], onset_s)
    union_s = np.maximum(alarm_end_s[tried], end_s) - np.minimum(alarm_start_s[tried], onset_s)
    paired = common_s >= union_s / 2 - SLACK_S
    paired_episodes = int(paired.any(axis=0).sum())
    paired_alarms = len(set(tried[paired].tolist()))
    return min(paired_episodes, paired_alarms)


def _counts(windows: Scored, episodes_s: np.ndarray, tolerance_s: float, grace_s: float) -> dict[str, float]:
    """The counts of one recording."""
    hop_s = hop_of(windows.time_s)
    tolerance = round(tolerance_s / hop_s) if hop_s else 0
    episodes = _episodes(windows, episodes_s, grace_s)
    latency_s = episodes["latency_s"][episodes["detected"]]
    alarm_spans_s = alarms_s(windows)
    return confusion(windows.truth, windows.frozen, tolerance) | {
        "episodes": len(episodes_s),
        "detected": len(latency_s),
        "chance_detected": episodes["chance"].sum(),
        "alarms": len(alarm_spans_s),
        "false_alarms": false_alarms(windows.frozen, in_episodes(windows.time_s, episodes_s, grace_s)),
        "matched": _matched(alarm_spans_s, episodes_s),
        "hours": len(windows.time_s) * hop_s / 3600,
        "latency_sum_s": latency_s.sum(),
        "latency_squares_s2": (latency_s**2).sum(),
        "latency_max_s": latency_s.max() if len(latency_s) else np.nan,
    }


def _patients_row(detections: list[Detection], tolerance_s: float, grace_s: float) -> dict[str, object]:
    """One patient's counts, summed over their recordings, and the ranking of all their windows."""
    scored = [detection.arrays() for detection in detections]
    by_recording = [
        _counts(windows, detection.recording.episodes_s, tolerance_s, grace_s)
        for windows, detection in zip(scored, detections, strict=True)
    ]
    totals = {name: total(name, np.array([counts[name] for counts in by_recording])) for name in by_recording[0]}
    truth = np.concatenate([windows.truth for windows in scored])
    score = np.concatenate([windows.score for windows in scored])
    area, precision = (np.nan, np.nan) if np.isnan(score).all() else ranking(*by_score(truth, score))
    return {**totals, "auroc": float(area), "average_precision": float(precision)}


def count(detections: Iterable[Detection], *, tolerance_s: float = 0.0, grace_s: float = 0.0) -> pd.DataFrame:
    """A row of window and episode counts for each patient, with their AUROC and average precision.

    Args:
        detections: Labelled recordings with a detector's decisions. Only a table's rows are scored, so give one for
            every window and not just for the alarms. A missing column, a repeated time, a time outside the recording
            and a decision other than 0 or 1 are refused. Missing scores give a warning.
        tolerance_s: Daphnet's tolerance (2 s there) for the window counts; it is also a grace.
        grace_s: How long after an episode's end an alarm still belongs to it.

    Example:
        >>> from fogkit import Recording
        >>> recording = Recording(np.zeros((4, 3)), rate_hz=1, labels=np.array([False, True, True, False]))
        >>> windows = pd.DataFrame({"time_s": [1.0, 2, 3, 4], "score": 0.0, "frozen": [False, False, True, False]})
        >>> count([Detection(recording, windows)])[["tp", "fp", "tn", "fn", "episodes", "detected"]]
           tp  fp  tn  fn  episodes  detected
        0   1   0   2   1         1         1
    """
    patients: dict[str, list[Detection]] = {}
    for detection in listed_detections(detections):
        patients.setdefault(detection.recording.subject, []).append(detection)
    grace_s = max(grace_s, tolerance_s)
    rows = [
        {"subject": subject, **_patients_row(patients[subject], tolerance_s, grace_s)} for subject in sorted(patients)
    ]
    return stamp_counts(pd.DataFrame(rows), [windows for own in patients.values() for _, windows in own])


def total(column: str, values: np.ndarray) -> np.ndarray:
    """Combine a column of counts along the last axis: a sum, except for a maximum."""
    return np.fmax.reduce(values, axis=-1) if "_max" in column else values.sum(axis=-1)
