"""fogkit's own detector, and the trained models that come with the package."""

from typing import Self

import numpy as np

from fogkit.data.recording import SENSORS, Recording
from fogkit.errors import FogkitError, unknown
from fogkit.features import motion
from fogkit.methods import boosted
from fogkit.methods.base import Detector, Memory
from fogkit.methods.store import load_model
from fogkit.places import PACKAGE

MODELS = PACKAGE / "models"


class FogkitDetector(Detector):
    """Boosted trees on how one sensor moves now, and how that compares with the wearer's own recent gait."""

    rate_hz, window_s, hop_s = motion.RATE_HZ, motion.WINDOW_S, motion.HOP_S

    def __init__(self, sensor: str = "ankle", trees: int = 100, seed: int = 0) -> None:
        self.sensor = sensor
        self.trees = trees
        self.seed = seed

    def channels(self, recording: Recording) -> slice:
        if recording.vertical_axis is None:
            raise FogkitError(
                f"fogkit's detector needs gravity to tell up from sideways, but {recording.name or 'the recording'} "
                "has none. Export total acceleration, with gravity."
            )
        return super().channels(recording)

    def features(self, windows: np.ndarray) -> np.ndarray:
        return motion.describe(windows)

    def fit_features(self, features: list[np.ndarray], labels: list[np.ndarray], subjects: list[str]) -> Self:
        rows, truth = np.concatenate([motion.in_context(run, {}) for run in features]), np.concatenate(labels)
        if truth.all() or not truth.any():
            raise FogkitError("Training needs both freezes and normal movement. Give a recording with both.")
        step = 1 + len(rows) // 30000
        self.trees_ = boosted.grow(
            rows[::step], truth[::step], np.ones(len(rows))[::step], 4, max_iter=self.trees, max_features=0.2
        )
        self.threshold_ = 0.4
        return self

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        score = 1 / (1 + np.exp(-boosted.log_odds(self.trees_, motion.in_context(features, memory))))
        return score, score > self.threshold_


def shipped_model(sensor: str = "ankle") -> Detector:
    """The trained detector for the ankle (or shank), the thigh or the trunk (lower back)."""
    if sensor not in SENSORS:
        raise unknown("sensor", sensor, SENSORS)
    return load_model(MODELS / f"{sensor}.json")
