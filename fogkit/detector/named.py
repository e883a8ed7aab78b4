"""Detectors by the names that the command line takes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fogkit import methods
from fogkit.data.recording import Recording
from fogkit.data.spool import piecewise
from fogkit.detector.live import MODELS, shipped_model
from fogkit.errors import FogkitError, unknown
from fogkit.methods.base import Detector, require_gravity
from fogkit.methods.store import load_model

# Each name's class, and the settings that put it on a grid of 0.25 s.
NAMED: dict[str, tuple[str, dict[str, Any]]] = {
    "fogkit": ("FogkitDetector", {}),
    "freeze_index": ("FreezeIndex", {"hop_s": 0.25}),
    "bachlin": ("Bachlin", {"hop_s": 0.25}),
    "pepa": ("Pepa", {}),
    "mazilu": ("Mazilu", {"hop_s": 0.25, "classifier": "c45", "labelling": "end"}),
    "mazilu_rf": ("Mazilu", {"hop_s": 0.25, "classifier": "rf", "labelling": "end"}),
    "wavelet_crf": ("WaveletCRF", {"hop_s": 0.25}),
    "gaitassist": ("GaitAssist", {}),
}
_ALIASES = {"moore": "freeze_index", "bächlin": "bachlin", "mazilu_c45": "mazilu", "venu": "wavelet_crf"}

SHIPPED_PAPERS = ("mazilu", "wavelet_crf", "gaitassist")
"""The papers' methods that come trained on Daphnet. The forest would be too large."""


def is_model_file(method: str) -> bool:
    return method.lower().endswith(".json") or (_plain(method) not in NAMED and Path(method).is_file())


def _plain(name: str) -> str:
    plain = name.lower().replace("-", "_")
    return _ALIASES.get(plain, plain)


def method_name(name: str) -> str:
    if _plain(name) not in NAMED:
        raise unknown("--method", name, NAMED)
    return _plain(name)


def require_hindsight(name: str) -> None:
    if method_name(name) != "fogkit":
        raise FogkitError(f"The method {name} has no hindsight; only fogkit has. Drop --hindsight, or drop --method.")


def untrained(name: str, sensor: str, hindsight: bool = False) -> Detector:
    if hindsight:
        require_hindsight(name)
        return methods.HindsightDetector(sensor)
    kind, settings = NAMED[method_name(name)]
    return getattr(methods, kind)(sensor, **settings)


def paper_model_path(name: str, sensor: str, models: Path = MODELS) -> Path:
    return models / "papers" / f"{name}_{sensor}.json"


def _upright(recording: Recording, detector: Detector) -> Recording:
    """The recording with gravity positive on its middle axis, as in Daphnet."""
    vertical = require_gravity(detector, recording)
    forward, lateral = (axis for axis in range(3) if axis != vertical)
    sums = piecewise(lambda part: part[:, vertical].sum(keepdims=True), recording.acc_g)
    sign = 1 if sums.sum() >= 0 else -1
    acc_g = piecewise(lambda part: part[:, [forward, vertical, lateral]] * [1, sign, 1], recording.acc_g)
    return replace(recording, acc_g=acc_g, vertical_axis=1)


def _without_freezes(recording: Recording) -> Recording:
    return replace(recording, labels=np.zeros(len(recording), bool), scored=None)


def ready(name: str, recordings: list[Recording], hindsight: bool = False) -> tuple[Detector, list[Recording]]:
    """A named detector that can decide on one file's recordings, and those as it needs them. No label is used."""
    name = method_name(name)
    sensor = recordings[0].sensors[0]
    if hindsight:
        require_hindsight(name)
    if name == "fogkit":
        return shipped_model(sensor, hindsight), recordings
    if name in SHIPPED_PAPERS:
        detector = load_model(paper_model_path(name, sensor))
        if name != "gaitassist":  # which reads only the magnitude
            recordings = [_upright(recording, detector) for recording in recordings]
        return detector, recordings
    if name == "mazilu_rf":
        raise FogkitError("No trained forest comes with fogkit. Make one with `fogkit train`, or use --method mazilu.")
    detector = untrained(name, sensor)
    detector.about_ = "Fixed thresholds; nothing is trained."
    longest_s = max(recording.duration_s for recording in recordings)
    if name == "pepa" and longest_s >= detector.window_s + detector.hop_s:
        detector.fit([_without_freezes(recording) for recording in recordings])
        detector.about_ = f"Thresholds from the file's quietest {detector.standing_s:g} s, taken as standing."
    return detector, recordings
