"""From decisions to counts: one row per patient, from which every rate follows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import SLACK_S, Recording, runs

CHANCE_SHIFTS = np.linspace(0.1, 0.9, 33)
"""The chance level rotates a recording's alarms by each of these fractions of its length."""


class _Scored(NamedTuple):
    """The columns of `Detection.scored`, as arrays: pandas is too slow for thousands of short recordings."""

    time_s: np.ndarray
    score: np.ndarray
    frozen: np.ndarray
    truth: np.ndarray


class Detection(NamedTuple):
    """A recording, and a detector's table of `time_s`, `score` and `frozen` for it.

    A window's truth is the label of its last sample, unless the table brings its own in a column `truth`.
    """

    recording: Recording
    windows: pd.DataFrame

    def labelling(self) -> tuple[np.ndarray, np.ndarray]:
        """Each window's truth, and whether it counts."""
        recording, windows = self
        last = recording.sample_before(windows["time_s"].to_numpy())
        truth = windows["truth"].to_numpy(bool) if "truth" in windows else recording.truth[last]
        return truth, recording.usable[last]

    def scored(self) -> pd.DataFrame:
        """The windows that count, with their `truth`."""
        truth, counts = self.labelling()
        return self.windows.assign(truth=truth)[counts]


def _scored(detection: Detection) -> _Scored:
    time_s, score, frozen = (detection.windows[name].to_numpy() for name in ("time_s", "score", "frozen"))
    truth, counts = detection.labelling()
    return _Scored(time_s[counts], score[counts], frozen.astype(bool)[counts], truth[counts])


def confusion(truth: np.ndarray, frozen: np.ndarray, tolerance: int = 0) -> dict[str, int]:
    """Window counts. Daphnet's `tolerance`, in windows, makes a true negative of a miss at the start of an episode
    and a true positive of an alarm just after it."""
    may_alarm = must_alarm = truth
    if tolerance:
        may_alarm, must_alarm = truth.copy(), truth.copy()
        for a, b in runs(truth):
            may_alarm[b : b + tolerance] = True
            must_alarm[a : min(a + tolerance, b)] = False
    return {
        "tp": int((frozen & may_alarm).sum()),
        "fp": int((frozen & ~may_alarm).sum()),
        "tn": int((~frozen & ~must_alarm).sum()),
        "fn": int((~frozen & must_alarm).sum()),
    }


def ranking(positives: np.ndarray, negatives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """AUROC and average precision from the numbers of frozen and unfrozen windows at each score, highest first."""
    tp, fp = positives.cumsum(axis=-1), negatives.cumsum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        auroc = (negatives * (tp - positives / 2)).sum(axis=-1) / (tp[..., -1] * fp[..., -1])
        return auroc, (positives * tp / np.maximum(tp + fp, 1)).sum(axis=-1) / tp[..., -1]


def by_score(truth: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of frozen and of unfrozen windows at each distinct score, highest first."""
    _, level = np.unique(-score, return_inverse=True)
    return np.bincount(level, truth, 1), np.bincount(level, ~truth, 1)


def auroc(truth: np.ndarray, score: np.ndarray) -> float:
    return float(ranking(*by_score(truth, score))[0])


def hop_of(time_s: np.ndarray) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 0.0


def alarms_s(windows: pd.DataFrame | _Scored) -> np.ndarray:
    """Start and end of each run of frozen decisions. A decision holds until the next one is due."""
    time_s = np.asarray(windows.time_s)
    first, after = runs(np.asarray(windows.frozen)).T
    return np.column_stack([time_s[first], time_s[after - 1] + hop_of(time_s)])


def _spans(time_s: np.ndarray, episodes_s: np.ndarray, grace_s: float) -> np.ndarray:
    """For each episode, the half-open range of the windows that end during it or within the grace after it."""
    return np.searchsorted(time_s, episodes_s + np.array([SLACK_S, grace_s + SLACK_S]))


def _episodes(windows: _Scored, episodes_s: np.ndarray, grace_s: float) -> dict[str, np.ndarray]:
    time_s, frozen = windows.time_s, windows.frozen
    first, after = _spans(time_s, episodes_s, grace_s).T
    alarmed = np.append(np.flatnonzero(frozen), len(frozen))
    hit = alarmed[np.searchsorted(alarmed, first)]
    total = np.concatenate([[0], frozen, frozen]).cumsum()
    shifts = (CHANCE_SHIFTS[:, None] * len(frozen)).astype(int)
    return {
        "onset_s": episodes_s[:, 0],
        "duration_s": episodes_s[:, 1] - episodes_s[:, 0],
        "detected": hit < after,
        "latency_s": np.where(hit < after, np.append(time_s, np.nan)[hit] - episodes_s[:, 0], np.nan),
        "chance": (total[after + shifts] > total[first + shifts]).mean(axis=0),
    }


def episode_table(detections: Iterable[Detection], grace_s: float = 0.0) -> pd.DataFrame:
    """A row per labelled episode: whether it was `detected`, with what `latency_s`, and how often by `chance`.

    An episode is detected when a window that ends during it, or within `grace_s` after it, is called frozen. Latency
    runs from the labelled onset to the end of the first such window.
    """
    tables = [
        pd.DataFrame(
            {"subject": d.recording.subject, "recording": d.recording.name}
            | _episodes(_scored(d), d.recording.episodes_s, grace_s)
        )
        for d in detections
    ]
    return pd.concat(tables, ignore_index=True)


def _counts(windows: _Scored, episodes_s: np.ndarray, tolerance_s: float, grace_s: float) -> dict[str, float]:
    time_s, _, frozen, truth = windows
    hop_s = hop_of(time_s)
    episodes = _episodes(windows, episodes_s, grace_s)
    latency_s = episodes["latency_s"][episodes["detected"]]

    excused = np.zeros(len(time_s), bool)
    for a, b in _spans(time_s, episodes_s, grace_s):
        excused[a:b] = True
    excused_before = np.append(0, excused).cumsum()
    first, after = runs(frozen).T

    # Alarms are disjoint and so are episodes, so an overlap of more than half their union pairs them one to one.
    # Such an alarm reaches the episode's middle, which leaves two to try: the last to start before it, and the next.
    alarms = np.vstack([alarms_s(windows), [np.inf, np.inf]])
    near = np.searchsorted(alarms[:, 0], episodes_s.mean(axis=1)) - np.array([[1], [0]])
    common = np.minimum(alarms[near, 1], episodes_s[:, 1]) - np.maximum(alarms[near, 0], episodes_s[:, 0])
    union = np.maximum(alarms[near, 1], episodes_s[:, 1]) - np.minimum(alarms[near, 0], episodes_s[:, 0])
    overlapping = common >= union / 2 - SLACK_S
    return confusion(truth, frozen, round(tolerance_s / hop_s) if hop_s else 0) | {
        "episodes": len(episodes_s),
        "detected": len(latency_s),
        "chance_detected": episodes["chance"].sum(),
        "alarms": len(first),
        "false_alarms": int((excused_before[after] == excused_before[first]).sum()),
        "matched": int(min(overlapping.any(axis=0).sum(), len(set(near[overlapping].tolist())))),
        "hours": len(time_s) * hop_s / 3600,
        "latency_sum_s": latency_s.sum(),
        "latency_squares_s2": (latency_s**2).sum(),
        "latency_max_s": latency_s.max() if len(latency_s) else np.nan,
    }


def count(detections: Iterable[Detection], *, tolerance_s: float = 0.0, grace_s: float = 0.0) -> pd.DataFrame:
    """A row of window and episode counts for each patient, with their AUROC and average precision.

    Args:
        detections: Labelled recordings with a detector's decisions.
        tolerance_s: Daphnet's tolerance (2 s there) for the window counts; it is also a grace.
        grace_s: How long after an episode's end an alarm still belongs to it.
    """
    patients: dict[str, list[tuple[_Scored, np.ndarray]]] = {}
    for detection in detections:
        patients.setdefault(detection.recording.subject, []).append(
            (_scored(detection), detection.recording.episodes_s)
        )
    rows = []
    for subject, parts in sorted(patients.items()):
        each = [_counts(windows, episodes_s, tolerance_s, max(grace_s, tolerance_s)) for windows, episodes_s in parts]
        totals = {name: total(name, np.array([counts[name] for counts in each])) for name in each[0]}
        truth, score = (np.concatenate([getattr(w, name) for w, _ in parts]) for name in ("truth", "score"))
        area, precision = ranking(*by_score(truth, score))
        rows.append({"subject": subject, **totals, "auroc": float(area), "average_precision": float(precision)})
    return pd.DataFrame(rows)


def total(column: str, values: np.ndarray) -> np.ndarray:
    """Combine a column of counts along the last axis: a sum, except for a maximum."""
    return np.fmax.reduce(values, axis=-1) if "_max" in column else values.sum(axis=-1)
