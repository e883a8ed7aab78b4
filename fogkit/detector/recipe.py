"""How the shipped models are trained: on every cohort and placement at once, and on everyday life."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import expit

from fogkit.data.everyday import EverydayRecording
from fogkit.data.recording import Recording, runs
from fogkit.data.source import DataSource
from fogkit.detector.hindsight import HindsightDetector
from fogkit.detector.live import INNER_FOLDS, FogkitDetector, chances, moving

TREES, DRAWS, STEPS, INDEX_WEIGHT = 60, 15_000, 2000, 0.3
COPIES = 2
"""Each recording is also learned from at so many other tempos and sizes."""

OWN_PLACEMENT = 3
"""How much more a data set's sensor counts when it sits where the model's does."""

EVERYDAY = 0.3
"""How much everyday life counts beside the patients."""

EDGE_WEIGHT, EDGE_ROWS = 4, 12
"""With hindsight, how much more a window counts within 3 s of a freeze's start or end, outside the dilated networks."""

TREMBLING = 0.15
"""The share of the copies' freezes to which trembling is added."""

SENSITIVITY, HINDSIGHT_SENSITIVITY = 0.75, 0.78
"""The share of frozen time that the threshold keeps. Hindsight then trims the episodes, so it starts from more."""

Person = tuple[str, str]
"""A data set and a subject."""


def person(recording: Recording) -> Person:
    return recording.dataset, recording.subject


def patients_of(source: DataSource) -> list[Recording]:
    """Every cohort, and the standing trials of the turning set, which otherwise shows nobody at rest."""
    standing = source.recordings("turning", standing=True) if "turning" in source.cohorts else []
    return [r for cohort in source.cohorts for r in source.recordings(cohort)] + standing


def _trembling(samples: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Three axes that shake at a slowly wandering 3.5 to 7.5 Hz, by up to about 1."""
    knots = np.arange(0, samples + rate_hz, rate_hz / 2)
    pace, size = (np.interp(np.arange(samples), knots, rng.lognormal(0, s, len(knots))) for s in (0.08, 0.25))
    phase = 2 * np.pi * rng.uniform(3.5, 7.5) * pace.cumsum() / rate_hz
    return size[:, None] * rng.uniform(0.2, 1, 3) * np.sin(phase[:, None] + rng.uniform(0, 2 * np.pi, 3))


def varied(recording: Recording, rng: np.random.Generator) -> Recording:
    """The same movement at 0.8 to 1.25 times the tempo, and at 0.6 to 1.65 times the size.

    Some of the freezes get trembling added. Without it the models learn from jogging and cycling that
    vigorous shaking is never a freeze.
    """
    gravity = uniform_filter1d(recording.acc_g, round(2 * recording.rate_hz), axis=0)
    size, tempo = np.exp(rng.uniform(-1, 1, 2) * [0.5, 0.22])
    acc_g, most_g = gravity + size * (recording.acc_g - gravity), 0.2 if recording.sensors == ("trunk",) else 1.0
    for a, b in runs(recording.truth):
        if rng.random() < TREMBLING:
            acc_g[a:b] += most_g * 10 ** rng.uniform(-1, 0) * _trembling(b - a, recording.rate_hz, rng)
    return replace(recording, acc_g=acc_g, rate_hz=tempo * recording.rate_hz)


class _Run(NamedTuple):
    """Where the windows of one sensor in one recording lie among all."""

    recording: Recording
    sensor: str
    at: slice
    original: bool


class Examples:
    """The windows of all recordings and their copies, described once, for any number of models to learn from."""

    def __init__(self, recordings: Sequence[Recording], hindsight: bool) -> None:
        self.kind = HindsightDetector if hindsight else FogkitDetector
        self.runs: list[_Run] = []
        rng, rows, labels, first = np.random.default_rng(0), [], [], 0
        for copy, recording, sensor in ((c, r, s) for c in range(COPIES + 1) for r in recordings for s in r.sensors):
            detector, worn = self.kind(sensor), varied(recording.select(sensor), rng) if copy else recording
            time_s, features = detector.extract(worn)
            if len(time_s):
                rows.append(detector.in_context(features))
                labels.append(detector.window_labels(worn, time_s))
                self.runs.append(_Run(recording, sensor, slice(first, first := first + len(time_s)), not copy))
        self.rows, self.truth = np.concatenate(rows), np.concatenate(labels)
        changes = (np.diff(run, prepend=run[0]) for run in labels)
        self.at_edge = np.concatenate([maximum_filter1d(run, 2 * EDGE_ROWS + 1) for run in changes])
        people = np.unique([" ".join(person(run.recording)) for run in self.runs], return_inverse=True)[1]
        self.person = people.repeat([len(run) for run in labels])

    def train(self, sensors: Sequence[str], without: Collection[Person] = ()) -> dict[str, FogkitDetector]:
        """A model for each placement, from everybody but those named. They share their dilated networks."""
        grouped: dict[tuple[str, str], list[_Run]] = {}
        for run in self.runs:
            if person(run.recording) not in without:
                grouped.setdefault((run.recording.dataset, run.sensor), []).append(run)
        pairs = list(grouped.values())
        anywhere = self._chances("", pairs, edge_weight=1)
        fold = (np.bincount(self.person, anywhere) > 0).cumsum()[self.person] % INNER_FOLDS
        models = {sensor: self.kind(sensor, TREES, DRAWS, INDEX_WEIGHT, steps=STEPS) for sensor in sensors}
        for sensor, model in models.items():
            chance = self._chances(sensor, pairs, EDGE_WEIGHT if model.hindsight else 1)
            judge = model.fit_members(self.rows, self.truth, chance, fold)
            if sensor == sensors[0]:
                model.fit_dilated(self.rows, self.truth, anywhere, judge)
            model.dilated_ = models[sensors[0]].dilated_
            model.threshold_ = self._threshold(model, pairs, judge)
        return models

    def _chances(self, sensor: str, pairs: list[list[_Run]], edge_weight: float) -> np.ndarray:
        """Each cohort counts the same, however many patients and sensors it has. Everyday stillness counts a fifth."""
        chance, everyday = np.zeros(len(self.rows)), np.zeros(len(self.rows), bool)
        sensors = Counter(pair[0].recording.dataset for pair in pairs)
        for pair in pairs:
            at = np.r_[tuple(run.at for run in pair)]
            weight = OWN_PLACEMENT if pair[0].sensor == sensor else 1.0
            if isinstance(pair[0].recording, EverydayRecording):
                own, everyday[at] = np.where(moving(self.rows)[at], 1, 0.2), True
            else:
                own = chances(self.person[at], self.truth[at], np.where(self.at_edge[at], edge_weight, 1))
                weight /= sensors[pair[0].recording.dataset]
            chance[at] = weight * own / own.sum()
        if everyday.any():
            chance[everyday] *= EVERYDAY * chance[~everyday].sum() / chance[everyday].sum()
        return chance

    def _threshold(self, detector: FogkitDetector, pairs: list[list[_Run]], judge: np.ndarray) -> float:
        """The one that keeps `SENSITIVITY` in patients whom the scoring member never saw.

        All pairs count the same, and within them all patients but those with only seconds of freezing. Otherwise a few
        long and clear freezes would set it too high for everybody else.
        """
        votes, weights = [], []
        for pair in pairs:
            if frozen := [run.at for run in pair if run.original and self.truth[run.at].any()]:
                vote = np.concatenate([detector.held_out_vote(self.rows[at], judge[at]) for at in frozen])
                at = np.r_[tuple(frozen)]
                counts = self.truth[at] & np.isfinite(vote)
                patient = self.person[at][counts]
                weight = 1 / (np.bincount(patient)[patient] + 10 / detector.hop_s)
                votes.append(vote[counts])
                weights.append(weight / weight.sum())
        missed = 1 - (HINDSIGHT_SENSITIVITY if detector.hindsight else SENSITIVITY)
        level = np.quantile(np.concatenate(votes), missed, weights=np.concatenate(weights), method="inverted_cdf")
        return float(expit(level))
