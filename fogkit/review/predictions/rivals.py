"""Predictions beside the papers' methods: the same patients, the same moments and the same specificity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.benchmark import running as benchmark
from fogkit.benchmark.rules import FIRST_S, GRID_S
from fogkit.data.recording import SLACK_S, Recording
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection, auroc
from fogkit.evaluation.metrics import difference, estimate
from fogkit.evaluation.splits import PATIENT_GROUPS, RecordingFolds, cohort_folds, patient_folds
from fogkit.evaluation.work import run_all
from fogkit.methods.base import Detector
from fogkit.review.predictions.checking import Predictions

RIVALS = ("bachlin", "pepa", "mazilu_rf", "wavelet_crf", "gaitassist")
"""One method of each paper that detects freezes, and that of Daphnet's makers."""

_STANDARD_GROUPS = 3

YOURS = "Your predictions"
USUAL_SPECIFICITY = 0.9
"""Where scores come without decisions, all are read at this specificity."""


class Rivals(NamedTuple):
    """What `beside_the_papers` found.

    Attributes:
        counts: By the method's name, with yours first: each patient's `auroc`, and their counts at the `specificity`.
        skipped: The methods that could not be tested, each with the reason.
    """

    sensor: str
    specificity: float
    counts: dict[str, pd.DataFrame]
    skipped: dict[str, str]

    def table(self) -> pd.DataFrame:
        """Estimates for each method, and yours minus that method's, patient by patient."""
        yours = self.counts[YOURS]
        rows = {}
        for name, counts in self.counts.items():
            row = {}
            if yours.auroc.notna().any():
                row["AUROC"] = estimate(counts, "auroc", "mean")
                row["Your lead in AUROC"] = difference(yours, counts, "auroc", "mean")
            row["Sensitivity (%)"] = estimate(counts, "sensitivity")
            row["Your lead in sensitivity (points)"] = difference(yours, counts, "sensitivity")
            rows[name] = {heading: each for heading, each in row.items() if name != YOURS or "lead" not in heading}
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("Method")
        return table.reindex(columns=list(row))


def _held_out_scores(detector: Detector, folds: RecordingFolds, seed: int) -> pd.DataFrame | str:
    """A method's scores under the benchmark's rules, or why it has none. Only the scores go into the cache."""
    try:
        detections = benchmark.held_out(detector, folds, seed)
    except FogkitError as error:
        return str(error)
    table = pd.concat([windows for _, windows in detections], keys=[recording.name for recording, _ in detections])
    return table[["time_s", "score"]].assign(recording=table.index.get_level_values(0)).sort_values("time_s")


def _moments(detections: Sequence[Detection], sensor: str) -> pd.DataFrame:
    """The scored windows of the recordings with this sensor, in order of time."""
    tables = []
    for detection in detections:
        recording = detection.recording
        if sensor in recording.sensors:
            whose = {"recording": recording.name, "subject": recording.subject}
            tables.append(pd.DataFrame(detection.arrays()._asdict() | whose))
    return pd.concat(tables, ignore_index=True).sort_values("time_s", ignore_index=True)


def _latest(moments: pd.DataFrame, scores: pd.DataFrame) -> np.ndarray:
    """A method's latest score at each moment; NaN where it has none, as in the first seconds of a stretch."""
    scores = scores.assign(time_s=scores.time_s - SLACK_S)
    joined = pd.merge_asof(moments[["recording", "time_s"]], scores, on="time_s", by="recording", tolerance=GRID_S)
    return joined.score.to_numpy()


def alarms_at(truth: np.ndarray, score: np.ndarray, specificity: float) -> np.ndarray:
    """For each window, 1 or 0 for an alarm or none, at the point of the ROC curve with exactly this specificity.

    Windows whose score is the threshold itself share the false alarms that are left, so they get a fraction.

    Example:
        >>> alarms_at(np.array([False, False, False, False, True]), np.array([1.0, 1, 2, 2, 3]), 0.75).tolist()
        [0.0, 0.0, 0.5, 0.5, 1.0]
    """
    unfrozen = np.sort(score[~truth])[::-1]
    allowed = (1 - specificity) * len(unfrozen)
    threshold = unfrozen[min(int(allowed + 1e-6), len(unfrozen) - 1)]
    left_over = allowed - (unfrozen > threshold).sum()
    share_of_ties = np.clip(left_over / (unfrozen == threshold).sum(), 0, 1)
    return (score > threshold) + share_of_ties * (score == threshold)


def _counts(moments: pd.DataFrame, score: np.ndarray, alarms: np.ndarray) -> pd.DataFrame:
    rows = []
    for subject, own in moments.groupby("subject").indices.items():
        truth = moments.truth.to_numpy()[own]
        hits = alarms[own][truth].sum()
        false = alarms[own][~truth].sum()
        counts = {"tp": hits, "fp": false, "tn": (~truth).sum() - false, "fn": truth.sum() - hits}
        rows.append({"subject": subject, **counts, "auroc": auroc(truth, score[own])})
    return pd.DataFrame(rows)


def _sensor_of(predictions: Predictions, sensor: str) -> str:
    worn = sorted({each for recording, _ in predictions.detections for each in recording.sensors})
    if sensor and sensor not in worn:
        raise FogkitError(f"These recordings have no {sensor} sensor. Choose from: {', '.join(worn)}.")
    return sensor or worn[0]


def _scores_of_rivals(
    worn: list[Recording], tested: set[str], sensor: str, profile: str, seed: int
) -> dict[str, pd.DataFrame | str]:
    """Each method is trained on the cohort's other patients, whether or not there are predictions for those."""
    labels = [benchmark.LABELS[name] for name in RIVALS]
    if len({recording.subject for recording in worn if len(recording.episodes_s)}) < 2:
        return dict.fromkeys(labels, "It takes two patients who freeze: one to train on, and one to test.")
    folds = cohort_folds(worn, seed, PATIENT_GROUPS if profile == "full" else _STANDARD_GROUPS)
    if profile == "quick":
        folds = patient_folds(worn, 2, seed, stratified=True)
    folds = [(train, test) for train, test in folds if any(recording.subject in tested for recording in test)]
    detectors = benchmark.contenders(seed)
    tasks = [(benchmark.entered(detectors[name], sensor), folds, seed) for name in RIVALS]
    return dict(zip(labels, run_all(_held_out_scores, tasks, "The papers' methods"), strict=True))


def beside_the_papers(predictions: Predictions, sensor: str = "", profile: str = "standard", seed: int = 0) -> Rivals:
    """Test the papers' methods at one sensor with patients left out, at the moments for which there are predictions.

    The predictions' own decisions stay as they are. Each other method is read off its ROC curve at their pooled
    specificity. Up to ten patients are left out singly, and more in three groups, or in five with the `profile` full.
    The quick profile takes two groups of any cohort.
    """
    sensor = _sensor_of(predictions, sensor)
    moments = _moments(predictions.detections, sensor)
    worn = [recording.select(sensor) for recording in predictions.cohort.recordings if sensor in recording.sensors]
    found = _scores_of_rivals(worn, set(moments.subject), sensor, profile, seed)
    skipped = {name: reason for name, reason in found.items() if isinstance(reason, str)}
    scores = {name: _latest(moments, table) for name, table in found.items() if name not in skipped}

    in_common = np.ones(len(moments), bool)
    for score in scores.values():
        in_common &= ~np.isnan(score)
    if moments.truth[in_common].nunique() < 2:
        reason = f"It is scored from {FIRST_S:g} s into a recording, and by then only one kind of window is left."
        return Rivals(sensor, np.nan, {}, dict.fromkeys(found, reason) | skipped)
    moments = moments[in_common]
    truth = moments.truth.to_numpy()

    specificity = USUAL_SPECIFICITY
    if predictions.has_decisions:
        alarms = moments.frozen.to_numpy(float)
        specificity = float(1 - alarms[~truth].mean())
    else:
        alarms = alarms_at(truth, moments.score.to_numpy(), specificity)
    counts = {YOURS: _counts(moments, moments.score.to_numpy(), alarms)}
    if not predictions.has_scores:
        counts[YOURS]["auroc"] = np.nan
    for name, score in scores.items():
        counts[name] = _counts(moments, score[in_common], alarms_at(truth, score[in_common], specificity))
    return Rivals(sensor, specificity, counts, skipped)
