"""Training on a user's files, and a leak-free estimate of how well that went."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fogkit.data.recording import Recording
from fogkit.data.userfiles import Reading
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection
from fogkit.evaluation.splits import time_blocks
from fogkit.evaluation.validate import fit_and_predict
from fogkit.methods.base import Detector

BLOCKS = 5


def blocked_estimate(detector: Detector, recordings: Sequence[Recording]) -> list[Detection]:
    """Decisions on each block of time by a model trained on the others, with the block's number as the subject.

    A block is left out if the rest cannot train the method, as when it holds the only freeze.
    """
    detections = []
    for block, (train, test) in enumerate(time_blocks(recordings, BLOCKS)):
        try:
            tables = fit_and_predict(detector, train, test) if any(len(r.episodes_s) for r in train) else []
        except FogkitError:
            continue
        detections += [Detection(replace(r, subject=str(block)), table) for r, table in zip(test, tables, strict=False)]
    return detections


def training_set(readings: Sequence[Reading]) -> list[Recording]:
    """The files' recordings as one patient's, checked for what training and an honest estimate need."""
    seen: dict[str, str] = {}
    for first in (reading.recordings[0] for reading in readings):
        content = Recording(first.acc_g, 1).digest
        if content in seen:
            raise FogkitError(
                f"{first.name} repeats {seen[content]}, which would spoil the estimate. Drop one of them."
            )
        seen[content] = first.name
    recordings = [replace(r, subject="patient") for reading in readings for r in reading.recordings]
    if len(sensors := sorted({r.sensors[0] for r in recordings})) > 1:
        raise FogkitError(f"The files are from different sensors ({', '.join(sensors)}). Train one model for each.")
    labels = np.concatenate([r.truth[r.usable] for r in recordings])
    if labels.all() or not labels.any():
        raise FogkitError(
            f"The labels mark {'only freezes' if labels.any() else 'no freeze'}. Add a file that has both freezes and "
            "normal movement, or check --label and --freeze-value."
        )
    return recordings
