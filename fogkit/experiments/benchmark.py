"""Any detectors under one protocol: patients left out, smoother and threshold chosen in training, one grid."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import SLACK_S, Recording, by_subject
from fogkit.detector.designed import DESIGNED_ON
from fogkit.detector.named import untrained
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection, auroc, by_score, count
from fogkit.evaluation.metrics import Estimate, difference, estimate, pooled_ranking, pooled_windows, time_frozen_icc
from fogkit.evaluation.splits import RecordingFolds
from fogkit.evaluation.work import run_all
from fogkit.experiments.protocol import FIRST_S, GRID_S, Contender, Extract, trained
from fogkit.experiments.protocol import on_grid as on_grid
from fogkit.methods.base import Detector

__all__ = ["DESIGNED_ON", "LABELS", "benchmark", "contenders", "long_table", "ranked", "shortened", "transfer"]

LABELS = {
    "freeze_index": "Freeze index",
    "bachlin": "Bächlin",
    "pepa": "Pepa",
    "mazilu_c45": "Mazilu C4.5",
    "mazilu_rf": "Mazilu forest",
    "wavelet_crf": "Wavelet CRF",
    "gaitassist": "GaitAssist",
    "fogkit": "fogkit",
}

TARGETS = {
    ("daphnet", "ankle"): 0.92,
    ("daphnet", "trunk"): 0.89,
    ("tdcsfog", "trunk"): 0.87,
    ("turning", "ankle"): 0.82,
}
"""Kept only because the notebook of release 0.1 imports it."""

_POOLED = (
    *("sensitivity", "specificity", "precision", "f1", "episodes_detected", "episodes_by_chance", "latency_mean_s"),
    *("false_alarms_per_h", "episode_f1", "time_frozen", "time_frozen_labelled"),
)

Setting = tuple[str, str]
"""A cohort and a sensor."""


class Result(NamedTuple):
    """One method on one setting: a row of counts per patient, every metric, and points along its curves.

    The counts also hold each patient's `auroc_unsmoothed`, and the `smoothing_s` that their fold chose.
    """

    counts: pd.DataFrame
    metrics: dict[str, Estimate]
    curves: pd.DataFrame
    episodes: pd.DataFrame


def contenders(seed: int = 0, quick: bool = False) -> dict[str, Detector]:
    """The published methods and ours. Pepa keeps its own hop, on which its cadence rule depends."""
    detectors = {name: untrained(name, "ankle") for name in LABELS}
    for detector in detectors.values():
        if "seed" in detector.get_params():
            detector.set_params(seed=seed)
    if quick:
        detectors["fogkit"].set_params(trees=5, draws=600)
    return detectors


def shortened(recordings: Sequence[Recording], length_s: float = 90.0) -> list[Recording]:
    """For a smoke run: one stretch of each patient, around a freeze if there is one."""
    chosen = (max(own, key=lambda r: (len(r.episodes_s), len(r))) for own in by_subject(recordings).values())
    starts = ((r, r.episodes_s[0, 0] - length_s / 3 if len(r.episodes_s) else r.start_s) for r in chosen)
    return [r.between(start_s, start_s + length_s) for r, start_s in starts]


def _detections(contender: Contender, test: list[Recording], extract: Extract | None = None) -> list[Detection]:
    return [Detection(r, pd.DataFrame(contender.grid(r, extract))) for r in test if r.duration_s >= FIRST_S]


def held_out(detector: Detector, folds: RecordingFolds, seed: int = 0) -> list[Detection]:
    """Decisions on each fold's test recordings. Model, smoother and threshold come from its training ones alone."""
    extract = cache(detector.extract)
    return [d for train, test in folds for d in _detections(trained(detector, train, seed, extract), test, extract)]


def curves(truth: np.ndarray, score: np.ndarray, points: int = 300) -> pd.DataFrame:
    """Points along the ROC and precision–recall curves, from the highest threshold down."""
    hits, false = (n.cumsum() for n in by_score(truth, score))
    with np.errstate(invalid="ignore"):
        rates = {"sensitivity": hits / hits[-1], "false_positive_rate": false / false[-1]}
    along = np.nan_to_num(sum(rates.values()))
    kept = np.searchsorted(along, np.linspace(0, along[-1], points))
    return pd.DataFrame(rates | {"precision": hits / (hits + false)}).iloc[np.unique(np.r_[kept, (kept - 1).clip(0)])]


def episode_curve(detections: Sequence[Detection], thresholds: np.ndarray) -> pd.DataFrame:
    """Episodes detected and false alarms per hour at each threshold, as `count` would give them but at once."""
    peaks, false, hours = [], np.zeros(len(thresholds)), 0.0
    for detection in detections:
        windows = detection.scored()
        time_s, score, truth = (windows[name].to_numpy() for name in ("time_s", "score", "truth"))
        spans = np.searchsorted(time_s, detection.recording.episodes_s + SLACK_S)
        peaks += [score[a:b].max(initial=-np.inf) for a, b in spans]
        level, edge = np.nonzero(np.diff(score > thresholds[:, None], prepend=False, append=False))
        frozen_before = np.r_[0, truth.cumsum()][edge]
        false += np.bincount(level[::2], frozen_before[::2] == frozen_before[1::2], len(thresholds))
        hours += len(time_s) * GRID_S / 3600
    detected = (np.array(peaks) > thresholds[:, None]).sum(axis=1) / (len(peaks) or np.nan)
    return pd.DataFrame({"threshold": thresholds, "episodes_detected": detected, "false_alarms_per_h": false / hours})


def evaluate(detector: Detector, folds: RecordingFolds, seed: int = 0) -> Result:
    """Everything that the benchmark reports of one method on one setting."""
    detections = held_out(detector, folds, seed)
    counts, windows = count(detections), pooled_windows(detections)
    patients = windows.groupby("subject")
    areas = {name: auroc(own.truth.to_numpy(), own.unsmoothed.to_numpy()) for name, own in patients}
    counts["auroc_unsmoothed"] = counts.subject.map(areas)
    counts["smoothing_s"] = counts.subject.map(patients.smoothing_s.first())
    metrics = {f"{name}_patient_mean": estimate(counts, name, "mean", seed) for name in ("auroc", "average_precision")}
    metrics["auroc_pooled"], metrics["average_precision_pooled"] = pooled_ranking(detections, seed)
    metrics |= {name: estimate(counts, name, "pooled", seed) for name in _POOLED}
    metrics["time_frozen_icc"] = time_frozen_icc(counts, seed)
    truth, score = windows.truth.to_numpy(), windows.score.to_numpy()
    # Lower thresholds than these merge alarms into a few long ones, which would count as few false alarms.
    thresholds = np.quantile(score[~truth], 1 - np.geomspace(2e-4, 0.25, 30), method="higher")
    return Result(counts, metrics, curves(truth, score), episode_curve(detections, thresholds))


def _at(detector: Detector, sensor: str) -> Detector:
    if not isinstance(detector, Detector) or "sensor" not in detector.get_params():
        raise FogkitError(
            f"{type(detector).__name__} is no Detector with a `sensor` setting. Subclass fogkit.Detector, or wrap a "
            "classifier as Mazilu(classifier=...)."
        )
    if getattr(detector, "hindsight", False):
        raise FogkitError("The benchmark allows no look-ahead. Score a detector with hindsight with cross_validate.")
    return clone(detector).set_params(sensor=sensor)


def benchmark(
    detectors: Mapping[str, Detector], folds: Mapping[Setting, RecordingFolds], seed: int = 0
) -> dict[Setting, dict[str, Result]]:
    """Each detector's result in each setting."""
    tasks = [(_at(d, sensor), each, seed) for (_, sensor), each in folds.items() for d in detectors.values()]
    results = iter(run_all(evaluate, tasks, "Benchmark"))
    return {setting: {name: next(results) for name in detectors} for setting in folds}


def trained_on(
    detectors: Mapping[str, Detector], recordings: Mapping[Setting, list[Recording]], seed: int = 0
) -> dict[tuple[str, str, str], Contender]:
    """Each detector as trained on the whole of each setting, by cohort, sensor and name."""
    keys = [(*setting, name) for setting in recordings for name in detectors]
    tasks = [(_at(detectors[name], sensor), recordings[cohort, sensor], seed) for cohort, sensor, name in keys]
    return dict(zip(keys, run_all(trained, tasks, "Training"), strict=True))


def transferred(contender: Contender, test: list[Recording], seed: int) -> Estimate:
    """The mean of per-patient AUROCs on one cohort after training on another."""
    return estimate(count(_detections(contender, test)), "auroc", "mean", seed)


def transfer(
    detectors: Mapping[str, Detector], recordings: Mapping[Setting, list[Recording]], seed: int = 0
) -> dict[tuple[str, str, str], dict[str, Estimate]]:
    """`transferred` for each sensor, training cohort and other test cohort, and for each detector."""
    pairs = [(sensor, a, b) for a, sensor in recordings for b, other in recordings if sensor == other and a != b]
    fitted = trained_on(detectors, {(a, sensor): recordings[a, sensor] for sensor, a, _ in pairs}, seed)
    tasks = [(fitted[a, sensor, name], recordings[b, sensor], seed) for sensor, a, b in pairs for name in detectors]
    results = iter(run_all(transferred, tasks, "Transfer"))
    return {pair: {name: next(results) for name in detectors} for pair in pairs}


def ranked(results: Mapping[str, Result]) -> list[str]:
    """The methods by their mean of per-patient AUROCs, best first."""
    return sorted(results, key=lambda name: -results[name].metrics["auroc_patient_mean"].value)


def behind_best(results: Mapping[str, Result], seed: int = 0) -> dict[str, Estimate]:
    """Each method's mean of per-patient AUROCs less the best method's, with the same patients drawn for both."""
    best = results[ranked(results)[0]].counts
    return {name: difference(result.counts, best, "auroc", "mean", seed) for name, result in results.items()}


def long_table(results: Mapping[Setting, Mapping[str, Result]], seed: int = 0) -> pd.DataFrame:
    """A row per cohort, sensor, method and metric. Rates are fractions."""
    rows = [
        (*setting, name, metric, value.value, value.low, value.high)
        for setting, each in results.items()
        for name, gap in behind_best(each, seed).items()
        for metric, value in (each[name].metrics | {"auroc_patient_mean_minus_best": gap}).items()
    ]
    return pd.DataFrame(rows, columns=["dataset", "sensor", "method", "metric", "value", "ci_low", "ci_high"])
