"""Training on a user's files, and a leak-free estimate of how well that went."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording
from fogkit.detector.adapting import before_and_after
from fogkit.detector.live import FogkitDetector
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection
from fogkit.evaluation.extraction import SharedFeatures
from fogkit.evaluation.formulas import matthews
from fogkit.evaluation.lookahead import Predict
from fogkit.evaluation.metrics import Estimate, estimate_from_values
from fogkit.evaluation.splits import RecordingFolds, cohort_folds, dealt, time_blocks
from fogkit.evaluation.validate import fit_afresh, over_folds
from fogkit.laboratory.copies import refuse_copies
from fogkit.laboratory.userfiles import Reading
from fogkit.methods.base import Detector

BLOCKS = 5

_FILE = attrgetter("name")
_PATIENT = attrgetter("subject")


def training_set(readings: Sequence[Reading], one_patient: bool = True) -> list[Recording]:
    """The files' recordings, checked for what training and an honest estimate need. Each file gets a name of its own.

    Unless `one_patient`, they keep their subjects.
    """
    namesakes = Counter(reading.recordings[0].name for reading in readings)
    recordings = []
    for number, reading in enumerate(readings, 1):
        first = reading.recordings[0]
        name = first.name if namesakes[first.name] == 1 else f"{first.name} (file {number})"
        subject = "patient" if one_patient else first.subject
        recordings += [replace(recording, name=name, subject=subject) for recording in reading.recordings]

    sensors = sorted({recording.sensors[0] for recording in recordings})
    if len(sensors) > 1:
        raise FogkitError(f"The files are from different sensors ({', '.join(sensors)}). Train one model for each.")
    refuse_copies(recordings)
    _require_both_classes(recordings)
    return recordings


def _require_both_classes(recordings: Sequence[Recording]) -> None:
    labels = np.concatenate([recording.truth[recording.usable] for recording in recordings])
    if labels.all() or not labels.any():
        raise FogkitError(
            f"The labels mark {'only freezes' if labels.any() else 'no freeze'}. Add a file that has both freezes and "
            "normal movement, or check --label, --tier and --freeze-value."
        )


def _with_freezes(recordings: Sequence[Recording], key: Callable[[Recording], str]) -> list[str]:
    """The files, or the patients, that have a freeze."""
    return list(dict.fromkeys(key(recording) for recording in recordings if len(recording.episodes_s)))


def file_folds(recordings: Sequence[Recording]) -> RecordingFolds:
    """Up to `BLOCKS` groups of whole files, if three or more files hold a freeze; else none."""
    with_freezes = _with_freezes(recordings, _FILE)
    if len(with_freezes) < 3:
        return []
    freezes_first = list(dict.fromkeys([*with_freezes, *map(_FILE, recordings)]))  # so that they spread evenly
    return dealt(recordings, freezes_first, min(len(with_freezes), BLOCKS), _FILE)


class Division(NamedTuple):
    """The folds of an estimate, and what each of them leaves out."""

    folds: RecordingFolds
    parts: Literal["patients", "groups of files", "blocks of time"]

    def counted(self, by_fold: list[list[Detection]]) -> list[Detection]:
        """All folds' decisions. Intervals are over subjects, so unless patients are left out, each fold is one."""
        detections = []
        for fold, own in enumerate(by_fold):
            for recording, windows in own:
                if self.parts != "patients":
                    recording = replace(recording, subject=str(fold))
                detections.append(Detection(recording, windows))
        return detections


def divide(recordings: Sequence[Recording], by_file: bool = False) -> Division:
    """Leave out patients if two or more freeze; else files if `by_file` and three or more do; else blocks of time."""
    if len(_with_freezes(recordings, _PATIENT)) >= 2:
        return Division(cohort_folds(recordings), "patients")
    if by_file and file_folds(recordings):
        return Division(file_folds(recordings), "groups of files")
    return Division(time_blocks(recordings, BLOCKS), "blocks of time")


def held_out(detector: Detector, division: Division) -> list[Detection]:
    """Decisions on each fold by a fresh copy of the detector, trained on the others.

    A fold is left out if the rest cannot train the method, as when it holds the only freeze.
    """
    shared = SharedFeatures(detector)

    def train_on(train: list[Recording]) -> Predict | None:
        if not _with_freezes(train, _FILE):
            return None
        with suppress(FogkitError):
            if division.parts == "blocks of time":  # no two folds have the same stretch, so none need be kept
                return fit_afresh(detector, train)
            return shared.train_on(train)
        return None

    return division.counted(over_folds(detector, train_on, division.folds))


def held_out_adapting(model: FogkitDetector, division: Division) -> tuple[list[Detection], list[Detection]]:
    """Decisions on each fold by the model as it is, and as adapted to the others if they allow it."""
    tested = before_and_after(model, division.folds)
    before = []
    after = []
    for fold in range(len(division.folds)):
        was_adapted = fold not in tested.unadapted
        before.append(tested.before[fold] if was_adapted else [])
        after.append(tested.after[fold] if was_adapted else [])
    return division.counted(before), division.counted(after)


def gain(before: pd.DataFrame, after: pd.DataFrame) -> Estimate:
    """How much `matthews` rose between two tables of counts. Unlike F1, it gains nothing by a constant alarm."""
    cells = ["tp", "fp", "tn", "fn"]

    def rise(drawn: np.ndarray) -> float:
        totals = dict(zip(cells, drawn.sum(axis=0).T, strict=True))
        earlier, later = np.nan_to_num(matthews(totals))
        return later - earlier

    pairs = np.stack([counts[cells] for counts in (before, after)], axis=1)
    return estimate_from_values(list(pairs[:, None]), rise)
