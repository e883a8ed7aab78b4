"""Detecting freezes in a user's file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording
from fogkit.data.userfiles import Reading, read_file
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection, alarms_s, count
from fogkit.evaluation.metrics import per_patient
from fogkit.evaluation.validate import detect
from fogkit.methods.base import Detector
from fogkit.methods.named import is_model_file, method_name, ready
from fogkit.methods.store import load_model

SCORES = ("sensitivity", "specificity", "precision", "f1", "auroc", "episodes_detected", "false_alarms_per_h")


@dataclass(frozen=True)
class Screening:
    """One file as it was read, and a detector's decisions on it."""

    reading: Reading
    detector: Detector
    detections: list[Detection]

    @property
    def labelled(self) -> bool:
        return self.detections[0].recording.labels is not None

    @cached_property
    def scores(self) -> pd.DataFrame:
        return pd.concat([d.windows for d in self.detections], ignore_index=True)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """Each run of frozen decisions, from the first until the next decision was due."""
        spans = np.vstack([np.minimum(alarms_s(d.windows), d.recording.end_s) for d in self.detections]).round(3)
        start_s, end_s = spans[spans[:, 1] > spans[:, 0]].T
        return pd.DataFrame({"start_s": start_s, "end_s": end_s, "duration_s": end_s - start_s})

    def summary(self) -> dict[str, Any]:
        """Episodes and time frozen; given labels, also the counts and the scores, as fractions."""
        row = {
            "sensor": self.detections[0].recording.sensors[0],
            "duration_s": sum(d.recording.duration_s for d in self.detections),
            "episodes": len(self.episodes),
            "frozen_s": self.episodes.duration_s.sum(),
            "percent_frozen": 100 * self.scores.frozen.mean(),
        }
        if self.labelled:
            counts = count(self.detections)
            row |= {"labelled_episodes": counts.episodes[0], **{n: counts[n][0] for n in ("tp", "fp", "tn", "fn")}}
            row |= {name: per_patient(counts, name)[0] for name in SCORES}
        return row


def resolve(method: str, sensor: str | None) -> Detector | str:
    """A model from its file, or a method's name; checked before any recording is read."""
    if not is_model_file(method):
        return method_name(method)
    model = load_model(method)
    if model.placements != (sensor or model.placements[0],):
        raise FogkitError(
            f"{method} is a model for {' + '.join(model.placements)}, not {sensor or 'one sensor'}. "
            "Choose another model, or another --sensor."
        )
    return model


def _require_window(detector: Detector, recordings: Sequence[Recording]) -> None:
    if (longest_s := max(r.duration_s for r in recordings)) < detector.window_s + detector.hop_s:
        raise FogkitError(
            f"{recordings[0].name}: Too short. Its longest unbroken stretch is {longest_s:.1f} s, and this method "
            f"needs {detector.window_s + detector.hop_s:g} s. Record for longer, or check --rate."
        )


def read_acceleration(path: str | Path, **read: Any) -> Reading:
    """No detector reads a gyroscope, so by default its columns are not even parsed."""
    read.setdefault("gyro", "none")
    return read_file(path, **read)


def screen(path: str | Path, method: Detector | str, **read: Any) -> Screening:
    """Read a file with the reader's options `read`, and decide on it with what `resolve` gave."""
    if isinstance(method, str):
        reading = read_acceleration(path, **read)
        detector, recordings = ready(method, reading.recordings)
    else:
        reading = read_acceleration(path, **read | {"sensor": method.placements[0]})
        detector, recordings = method, reading.recordings
    _require_window(detector, recordings)
    return Screening(reading, detector, detect(detector, recordings))
