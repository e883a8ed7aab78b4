"""Splits, metrics and intervals."""

from fogkit.evaluation.counts import Detection, count, episode_table
from fogkit.evaluation.metrics import Estimate, difference, estimate, per_patient, summary
from fogkit.evaluation.splits import patient_folds, purged_folds, shuffled_folds, time_blocks
from fogkit.evaluation.validate import cross_validate, detect

__all__ = [
    "Detection",
    "Estimate",
    "count",
    "cross_validate",
    "detect",
    "difference",
    "episode_table",
    "estimate",
    "patient_folds",
    "per_patient",
    "purged_folds",
    "shuffled_folds",
    "summary",
    "time_blocks",
]
