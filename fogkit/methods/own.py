"""fogkit's own detector, and the trained models that come with the package."""

import warnings
from collections.abc import Sequence
from typing import Self

import numpy as np

from fogkit.data.recording import SENSORS, Recording
from fogkit.errors import FogkitError, unknown
from fogkit.features import motion
from fogkit.methods import boosted
from fogkit.methods.base import Detector, Memory, require_gravity
from fogkit.methods.freeze_index import DAPHNET_GATE_G2
from fogkit.methods.store import load_model
from fogkit.places import PACKAGE

MODELS = PACKAGE / "models"
INNER_FOLDS = 3
STILL_G2 = 1e-4
"""Below this power over 4 s, 10 mg RMS, the sensor is at rest and scores 0."""

_SMOOTHING_S, _HYSTERESIS, _CHUNK_ROWS = 0.35, 0.3, 4096
_POWER, _INDEX = motion.NAMES.index("power, 4 s"), motion.NAMES.index("index, 4 s")

Network = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""Weights into the hidden layer, its biases, weights out of it, and weights that skip it with a constant last."""

Member = tuple[boosted.Trees, Network]


def best_threshold(truth: np.ndarray, score: np.ndarray, weights: np.ndarray) -> float:
    """The threshold above which decisions correlate best with the labels (Matthews); NaN if none tells them apart."""
    levels, level = np.unique(-score, return_inverse=True)
    hits, alarms = (np.bincount(level, w).cumsum()[:-1] / weights.sum() for w in (weights * truth, weights))
    if truth.all() or not truth.any() or len(levels) < 2:
        return np.nan
    best = np.argmax((hits - alarms * np.average(truth, weights=weights)) / np.sqrt(alarms * (1 - alarms) + 1e-12))
    return float(-levels[best : best + 2].mean())


def hysteresis(on: np.ndarray, off: np.ndarray, memory: Memory) -> np.ndarray:
    """A switch that keeps its state until `on` or `off` is true."""
    states = np.r_[memory.get("frozen", False), on]
    frozen = states[np.maximum.accumulate(np.where(on | off, np.arange(1, len(states)), 0))]
    memory["frozen"] = bool(frozen[-1])
    return frozen


def _fit_network(rows: np.ndarray, truth: np.ndarray, seed: int) -> Network:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression
    from sklearn.neural_network import MLPClassifier

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # stopping early is meant
        linear = LogisticRegression(C=6 / len(rows)).fit(rows, truth)
        layers = MLPClassifier((32,), alpha=2, learning_rate_init=0.003, max_iter=12, random_state=seed)
        layers.fit(rows, truth)
    skip = np.r_[linear.coef_[0], linear.intercept_ + layers.intercepts_[1]].astype(np.float32)
    return layers.coefs_[0], layers.intercepts_[0], layers.coefs_[1][:, 0], skip


def _log_odds(members: Sequence[Member], rows: np.ndarray) -> np.ndarray:
    """The mean over members, and over each one's trees, network and linear model."""
    exact, total = rows.astype(float), np.zeros(len(rows))
    for trees, (into, bias, out, skip) in members:
        total += boosted.log_odds(trees, rows) + np.maximum(exact @ into + bias, 0) @ out + exact @ skip[:-1] + skip[-1]
    return total / (3 * len(members))


def _in_chunks(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[first : first + _CHUNK_ROWS] for first in range(0, len(rows), _CHUNK_ROWS)]


class FogkitDetector(Detector):
    """A committee of small models that compares how one sensor moves now with how its wearer moved just before.

    Four times a second, the last 1, 2 and 4 s are described along and across gravity, and set against the last seconds
    and the wearer's own gait (`fogkit.features.motion`). Boosted trees, a small network and a logistic regression
    vote; three such members each leave out a third of the patients, whose scores choose the threshold. The mean vote is
    smoothed into a score from 0 to 1, and an alarm starts a little above the threshold and ends a little below it.

    Training gives each patient the same weight, and their freezes nearly as much as the rest, so the score is not a
    probability. With fewer than three patients, the members leave out blocks of time instead.

    Args:
        trees: The number of trees of each member.
        draws: The number of windows that each member is trained on.
        index_weight: How much of the log freeze index is added to the vote. It is not learned, so it costs a little in
            the cohorts of the training data and helps in others.
    """

    rate_hz, window_s, hop_s = motion.RATE_HZ, motion.WINDOW_S, motion.HOP_S

    def __init__(
        self, sensor: str = "ankle", trees: int = 50, draws: int = 5000, index_weight: float = 0.0, seed: int = 0
    ) -> None:
        self.sensor = sensor
        self.trees = trees
        self.draws = draws
        self.index_weight = index_weight
        self.seed = seed

    def channels(self, recording: Recording) -> slice:
        if self.sensor not in SENSORS:
            raise unknown("sensor", str(self.sensor), SENSORS)
        require_gravity(self, recording)
        return super().channels(recording)

    def features(self, windows: np.ndarray) -> np.ndarray:
        return motion.describe(windows)

    def fit_features(
        self,
        features: list[np.ndarray],
        labels: list[np.ndarray],
        subjects: list[str],
        weights: Sequence[float] | None = None,
    ) -> Self:
        """Learn from unbroken runs of windows. `weights`, one for each run, make some count for more."""
        truth, lengths = np.concatenate(labels), [len(run) for run in labels]
        if self.trees < 1 or self.draws < 200:
            raise FogkitError(f"Training takes 1 tree and 200 draws or more, not {self.trees} and {self.draws}.")
        if truth.all() or not truth.any():
            raise FogkitError(
                f"The training data has {'nothing but freezes' if truth.any() else 'no freeze'} after the first "
                f"{self.window_s:g} s of a recording. Give recordings with both freezes and normal movement."
            )
        rows = np.concatenate([motion.in_context(run, {}) for run in features])
        self.centre_ = rows.mean(axis=0, dtype=float).astype(np.float32)
        self.spread_ = rows.std(axis=0) + np.float32(1e-3)
        rows = self._standardised(rows)

        names, patient = np.unique(subjects, return_inverse=True)
        patient, given = np.repeat(patient, lengths), 1.0 if weights is None else np.repeat(weights, lengths)
        windows, kind = np.bincount(patient)[patient], 2 * patient + truth
        chance = given / (np.bincount(kind)[kind] + 0.1 * windows)
        block = np.arange(len(rows)) // int(np.clip(len(rows) // INNER_FOLDS, 1, 30 / self.hop_s))
        fold = (patient if len(names) >= INNER_FOLDS else block) % INNER_FOLDS

        self.members_: list[Member] = []
        held_out = np.full(len(rows), np.nan)
        for k in range(INNER_FOLDS):
            if member := self._fit_member(rows, truth, chance * (fold != k), self.seed + k):
                self.members_.append(member)
                for part in _in_chunks(np.flatnonzero(fold == k)):
                    held_out[part] = _log_odds([member], rows[part])
        if not self.members_:
            raise FogkitError("The training data has too little freezing, or too little else. Give more of both.")
        votes = zip(np.split(held_out, np.cumsum(lengths)[:-1]), features, strict=True)
        smooth = np.concatenate([self._vote(log_odds, run, {}) for log_odds, run in votes])
        known = np.isfinite(smooth)
        threshold = best_threshold(truth[known], smooth[known], (given / windows)[known])
        self.threshold_ = float(1 / (1 + np.exp(-np.nan_to_num(threshold))))
        return self

    def _fit_member(self, rows: np.ndarray, truth: np.ndarray, chance: np.ndarray, seed: int) -> Member | None:
        """Train on evenly spaced draws, which is much faster than sample weights; None if they hold only one class."""
        drawn = np.searchsorted(chance.cumsum(), (np.arange(self.draws) + 0.5) * chance.sum() / self.draws)
        rows, truth = rows[drawn], truth[drawn]
        if truth.all() or not truth.any():
            return None
        settings = {"max_features": 0.15, "max_bins": 31, "min_samples_leaf": 40, "l2_regularization": 10}
        rate = min(0.5, 8 / self.trees)
        trees = boosted.grow(rows, truth, 4, max_iter=self.trees, learning_rate=rate, random_state=seed, **settings)
        return trees, _fit_network(rows, truth, seed)

    def _standardised(self, rows: np.ndarray) -> np.ndarray:
        """Clipped, so that movement unlike any in training cannot drive the linear parts to extremes."""
        return np.clip((rows - self.centre_) / self.spread_, -4, 4)

    def _vote(self, log_odds: np.ndarray, features: np.ndarray, memory: Memory) -> np.ndarray:
        """The members' log-odds plus the freeze index, which fades below Bächlin's energy gate, smoothed."""
        index = features[:, _INDEX] + np.minimum(features[:, _POWER] - np.log(DAPHNET_GATE_G2), 0)
        vote = log_odds + self.index_weight * index
        return motion.fading_mean(vote[:, None], np.ones(len(vote)), _SMOOTHING_S, memory, "vote")[:, 0]

    def decide(self, features: np.ndarray, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        if not self.members_ or not 0 < self.threshold_ < 1:
            raise FogkitError("The model has no members, or a threshold outside 0 to 1. Train it again.")
        parts = (self._standardised(motion.in_context(part, memory)) for part in _in_chunks(features))
        vote = self._vote(np.concatenate([_log_odds(self.members_, part) for part in parts]), features, memory)
        margin = vote - np.log(self.threshold_ / (1 - self.threshold_))
        moving = features[:, _POWER] > np.log(STILL_G2)
        frozen = hysteresis(moving & (margin > _HYSTERESIS), ~moving | (margin < -_HYSTERESIS), memory)
        return moving / (1 + np.exp(-vote)), frozen


def shipped_model(sensor: str = "ankle") -> Detector:
    """The trained detector for the ankle (or shank), the thigh or the trunk (lower back); see docs/models.md."""
    if sensor not in SENSORS:
        raise unknown("sensor", sensor, SENSORS)
    return load_model(MODELS / f"{sensor}.json")
