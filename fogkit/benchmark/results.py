"""From one method's decisions on the benchmark's grid to its counts, metrics and curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.benchmark.rules import GRID_S
from fogkit.evaluation.counts import Detection, auroc, by_score, count, episode_windows, false_alarms, in_episodes
from fogkit.evaluation.metrics import Estimate, estimate, pooled_ranking, time_frozen_icc
from fogkit.methods.provenance import LOOKS_AHEAD, made_by

_POOLED = (
    "sensitivity",
    "specificity",
    "precision",
    "f1",
    "episodes_detected",
    "episodes_by_chance",
    "latency_mean_s",
    "false_alarms_per_h",
    "episode_f1",
    "time_frozen",
    "time_frozen_labelled",
)

_FALSE_POSITIVE_RATES = np.geomspace(2e-4, 0.25, 30)
"""Where the episode curve has its points. Beyond these, alarms merge into a few long ones, and would count as few."""


class Result(NamedTuple):
    """One method on one setting: a row of counts per patient, every metric, and points along its curves.

    The counts also hold each patient's `auroc_unsmoothed`, and the `smoothing_s` that their fold chose.
    """

    counts: pd.DataFrame
    metrics: dict[str, Estimate]
    curves: pd.DataFrame
    episodes: pd.DataFrame

    @property
    def looks_ahead(self) -> bool:
        """Whether the method was seen to use later signal. Its counts then have a column of this name."""
        return "looks_ahead" in self.counts


def curves(truth: np.ndarray, score: np.ndarray, points: int = 300) -> pd.DataFrame:
    """Points along the ROC and precision–recall curves, from the highest threshold down."""
    frozen_at_score, unfrozen_at_score = by_score(truth, score)
    hits = frozen_at_score.cumsum()
    false = unfrozen_at_score.cumsum()
    with np.errstate(invalid="ignore"):
        sensitivity = hits / hits[-1]
        false_positive_rate = false / false[-1]
        precision = hits / (hits + false)
    table = pd.DataFrame(
        {"sensitivity": sensitivity, "false_positive_rate": false_positive_rate, "precision": precision}
    )
    distance = np.nan_to_num(sensitivity + false_positive_rate)
    evenly_spread = np.searchsorted(distance, np.linspace(0, distance[-1], points))
    just_before = np.maximum(evenly_spread - 1, 0)
    return table.iloc[np.union1d(evenly_spread, just_before)]


def episode_curve(detections: Sequence[Detection], thresholds: np.ndarray) -> pd.DataFrame:
    """Episodes detected and false alarms per hour at each threshold, as `count` would give them but at once.

    The detections are on the grid, which has only moments that count.
    """
    peaks = []
    scores = []
    excused = []
    hours = 0.0
    for recording, windows in detections:
        score = windows["score"].to_numpy()
        time_s = windows["time_s"].to_numpy()
        for start, stop in episode_windows(time_s, recording.episodes_s):
            peaks.append(score[start:stop].max(initial=-np.inf))
        scores.append(np.append(score, -np.inf))  # one more window, in which any alarm ends with its recording
        excused.append(np.append(in_episodes(time_s, recording.episodes_s), False))
        hours += len(score) * GRID_S / 3600
    all_scores = np.concatenate(scores)
    all_excused = np.concatenate(excused)
    false = np.array([false_alarms(all_scores > threshold, all_excused) for threshold in thresholds])
    detected = (np.array(peaks) > thresholds[:, None]).sum(axis=1)
    return pd.DataFrame(
        {
            "threshold": thresholds,
            "episodes_detected": detected / (len(peaks) or np.nan),
            "false_alarms_per_h": false / hours,
        }
    )


def _column(detections: Sequence[Detection], name: str) -> np.ndarray:
    return np.concatenate([detection.windows[name].to_numpy() for detection in detections])


def _counts(detections: Sequence[Detection]) -> pd.DataFrame:
    """`count`, with what each patient's smoother was and what it did."""
    patients: dict[str, list[Detection]] = {}
    for detection in detections:
        patients.setdefault(detection.recording.subject, []).append(detection)
    counts = count(detections)
    in_order = [patients[subject] for subject in counts.subject]
    counts["auroc_unsmoothed"] = [auroc(_column(own, "truth"), _column(own, "unsmoothed")) for own in in_order]
    counts["smoothing_s"] = [own[0].windows["smoothing_s"].iloc[0] for own in in_order]
    if LOOKS_AHEAD in made_by([counts]):
        counts["looks_ahead"] = 1
    return counts


def _metrics(detections: Sequence[Detection], counts: pd.DataFrame, seed: int) -> dict[str, Estimate]:
    pooled_auroc, pooled_precision = pooled_ranking(detections, seed)
    metrics = {
        "auroc_patient_mean": estimate(counts, "auroc", "mean", seed),
        "average_precision_patient_mean": estimate(counts, "average_precision", "mean", seed),
        "auroc_pooled": pooled_auroc,
        "average_precision_pooled": pooled_precision,
    }
    for name in _POOLED:
        metrics[name] = estimate(counts, name, "pooled", seed)
    metrics["time_frozen_icc"] = time_frozen_icc(counts, seed)
    return metrics


def result_of(detections: Sequence[Detection], seed: int = 0) -> Result:
    """Everything that the benchmark reports of these decisions, which are on its grid and none of them empty."""
    counts = _counts(detections)
    truth = _column(detections, "truth")
    score = _column(detections, "score")
    thresholds = np.empty(0)
    if not truth.all():
        thresholds = np.quantile(score[~truth], 1 - _FALSE_POSITIVE_RATES, method="higher")
    metrics = _metrics(detections, counts, seed)
    return Result(counts, metrics, curves(truth, score), episode_curve(detections, thresholds))
