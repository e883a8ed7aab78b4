"""How the shipped models are trained: on every cohort and placement at once, and on everyday life.

A model has three members, and each leaves out a third of the people. A member has `TREES` boosted trees, a network of
32 hidden units, a logistic regression and a dilated convolutional network. The last reads the past 16 s, or with
hindsight 8 s on each side. The signal is resampled to 32 Hz, and only movement below 12 Hz is used.

The constants below weigh the training data. `OWN_PLACEMENT` and `EDGE_WEIGHT` do not apply to the convolutional
networks, which the placements share. Training is seeded, and needs only NumPy and scikit-learn. Each model is stored in
`models/` as under 500 kB of JSON. `designed.py` lists the patients on whom the recipe was chosen.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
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

TREES = 60
DRAWS = 15_000
STEPS = 2000
INDEX_WEIGHT = 0.3
"""These four are the settings of `FogkitDetector`."""

COPIES = 2
"""Each recording is also learned from at so many other tempos and sizes."""

OWN_PLACEMENT = 3
"""How much more a data set's sensor counts when it sits where the model's does."""

EVERYDAY = 0.3
"""How much everyday life counts beside the patients."""

EDGE_ROWS = 12
EDGE_WEIGHT = 4
"""With hindsight, how much more a window counts within 3 s of a freeze's start or end, outside the dilated networks."""

TREMBLING = 0.15
"""The share of the copies' freezes to which trembling is added."""

SENSITIVITY = 0.75
HINDSIGHT_SENSITIVITY = 0.78
"""The share of frozen time that the threshold keeps. Hindsight then trims the episodes, so it starts from more."""

WALKING_G = {"ankle": 0.05, "thigh": 0.1, "trunk": 0.05}
"""With hindsight, the RMS that counts as walking nearby. The ankle's is low because turning on the spot is gentle."""

Person = tuple[str, str]
"""A data set and a subject."""


def person(recording: Recording) -> Person:
    return recording.dataset, recording.subject


def patients_of(source: DataSource) -> list[Recording]:
    """Every cohort, and the standing trials of the turning set, which otherwise shows nobody at rest."""
    recordings = [recording for cohort in source.cohorts for recording in source.recordings(cohort)]
    for cohort in filter(source.has_standing, source.cohorts):
        recordings += source.recordings(cohort, standing=True)
    return recordings


def _wandering(samples: int, rate_hz: float, spread: float, rng: np.random.Generator) -> np.ndarray:
    """A factor near 1 that heads for a new random value every half second."""
    knots = np.arange(0, samples + rate_hz, rate_hz / 2)
    return np.interp(np.arange(samples), knots, rng.lognormal(0, spread, len(knots)))


def _trembling(samples: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Three axes that shake at a slowly wandering 3.5 to 7.5 Hz, by up to about 1."""
    pace = _wandering(samples, rate_hz, 0.08, rng)
    size = _wandering(samples, rate_hz, 0.25, rng)
    phase = 2 * np.pi * rng.uniform(3.5, 7.5) * pace.cumsum() / rate_hz
    axis_sizes = rng.uniform(0.2, 1, 3)
    axis_phases = rng.uniform(0, 2 * np.pi, 3)
    return size[:, None] * axis_sizes * np.sin(phase[:, None] + axis_phases)


def varied(recording: Recording, rng: np.random.Generator) -> Recording:
    """The same movement at 0.8 to 1.25 times the tempo, and at 0.6 to 1.65 times the size.

    Some of the freezes get trembling added. Without it the models learn from jogging and cycling that
    vigorous shaking is never a freeze.
    """
    gravity = uniform_filter1d(recording.acc_g, round(2 * recording.rate_hz), axis=0)
    size, tempo = np.exp(rng.uniform(-1, 1, 2) * [0.5, 0.22])
    acc_g = gravity + size * (recording.acc_g - gravity)
    most_g = 0.2 if recording.sensors == ("trunk",) else 1.0
    for start, stop in runs(recording.truth):
        if rng.random() < TREMBLING:
            size_g = most_g * 10 ** rng.uniform(-1, 0)
            acc_g[start:stop] += size_g * _trembling(stop - start, recording.rate_hz, rng)
    return replace(recording, acc_g=acc_g, rate_hz=tempo * recording.rate_hz)


class _Run(NamedTuple):
    """Where the windows of one sensor in one recording lie among all."""

    recording: Recording
    sensor: str
    at: slice
    original: bool


Pair = list[_Run]
"""The runs of one sensor in one data set."""


def _versions(recordings: Sequence[Recording]) -> Iterator[tuple[Recording, str, Recording]]:
    """Each recording and sensor with the signal to learn from: first all as they are, and then the varied copies."""
    worn = [(recording, sensor) for recording in recordings for sensor in recording.sensors]
    for recording, sensor in worn:
        yield recording, sensor, recording
    rng = np.random.default_rng(0)
    for _ in range(COPIES):
        for recording, sensor in worn:
            yield recording, sensor, varied(recording.select(sensor), rng)


def _near_an_edge(labels: np.ndarray) -> np.ndarray:
    changes = np.diff(labels, prepend=labels[0])
    return maximum_filter1d(changes, 2 * EDGE_ROWS + 1)


def _row_numbers(some_runs: Sequence[_Run]) -> np.ndarray:
    return np.concatenate([np.arange(run.at.start, run.at.stop) for run in some_runs])


class Examples:
    """The windows of all recordings and their copies, described once, for any number of models to learn from.

    Attributes:
        rows, truth, at_edge, person: For each window: what the members read, its label, whether a freeze starts or ends
            nearby, and the number of its wearer.
    """

    def __init__(self, recordings: Sequence[Recording], hindsight: bool) -> None:
        self.kind = HindsightDetector if hindsight else FogkitDetector
        self.runs: list[_Run] = []
        rows = []
        labels = []
        first_row = 0
        for recording, sensor, version in _versions(recordings):
            detector = self.kind(sensor)
            time_s, features = detector.extract(version)
            if not len(time_s):
                continue
            rows.append(detector.in_context(features))
            labels.append(detector.window_labels(version, time_s))
            at = slice(first_row, first_row + len(time_s))
            self.runs.append(_Run(recording, sensor, at, original=version is recording))
            first_row = at.stop
        self.rows = np.concatenate(rows)
        self.truth = np.concatenate(labels)
        self.at_edge = np.concatenate([_near_an_edge(run) for run in labels])
        wearers = [" ".join(person(run.recording)) for run in self.runs]
        _, numbers = np.unique(wearers, return_inverse=True)
        self.person = numbers.repeat([len(run) for run in labels])

    def train(self, sensors: Sequence[str], without: Collection[Person] = ()) -> dict[str, FogkitDetector]:
        """A model for each placement, from everybody but those named. They share their dilated networks."""
        pairs = self._pairs(without)
        chance_anywhere = self._chances("", pairs, edge_weight=1)

        # The people who take part are dealt out in turn among the members' folds.
        takes_part = np.bincount(self.person, chance_anywhere) > 0
        fold = takes_part.cumsum()[self.person] % INNER_FOLDS

        models: dict[str, FogkitDetector] = {}
        for sensor in sensors:
            model = self.kind(sensor, TREES, DRAWS, INDEX_WEIGHT, steps=STEPS)
            if isinstance(model, HindsightDetector):
                model.walking_g = WALKING_G[sensor]
            chance = self._chances(sensor, pairs, EDGE_WEIGHT if model.hindsight else 1)
            judge = model.fit_members(self.rows, self.truth, chance, fold)
            if models:
                model.dilated_ = models[sensors[0]].dilated_
            else:
                model.fit_dilated(self.rows, self.truth, chance_anywhere, judge)
            model.threshold_ = self._threshold(model, pairs, judge)
            models[sensor] = model
        return models

    def _pairs(self, without: Collection[Person]) -> list[Pair]:
        grouped: dict[tuple[str, str], Pair] = {}
        for run in self.runs:
            if person(run.recording) not in without:
                grouped.setdefault((run.recording.dataset, run.sensor), []).append(run)
        return list(grouped.values())

    def _chances(self, sensor: str, pairs: list[Pair], edge_weight: float) -> np.ndarray:
        """Each cohort counts the same, however many patients and sensors it has. Everyday stillness counts a fifth."""
        chance = np.zeros(len(self.rows))
        everyday = np.zeros(len(self.rows), bool)
        sensors_of = Counter(pair[0].recording.dataset for pair in pairs)
        for pair in pairs:
            at = _row_numbers(pair)
            weight = OWN_PLACEMENT if pair[0].sensor == sensor else 1.0
            if isinstance(pair[0].recording, EverydayRecording):
                everyday[at] = True
                own = np.where(moving(self.rows)[at], 1, 0.2)
            else:
                stress = np.where(self.at_edge[at], edge_weight, 1)
                own = chances(self.person[at], self.truth[at], stress)
                weight /= sensors_of[pair[0].recording.dataset]
            chance[at] = weight * own / own.sum()
        if everyday.any():
            chance[everyday] *= EVERYDAY * chance[~everyday].sum() / chance[everyday].sum()
        return chance

    def _threshold(self, detector: FogkitDetector, pairs: list[Pair], judge: np.ndarray) -> float:
        """The one that keeps `SENSITIVITY` in patients whom the scoring member never saw.

        All pairs count the same, and within them all patients but those with only seconds of freezing. Otherwise a few
        long and clear freezes would set it too high for everybody else.
        """
        votes = []
        weights = []
        for pair in pairs:
            with_freezes = [run for run in pair if run.original and self.truth[run.at].any()]
            if not with_freezes:
                continue
            vote = np.concatenate([detector.held_out_vote(self.rows[run.at], judge[run.at]) for run in with_freezes])
            at = _row_numbers(with_freezes)
            counts = self.truth[at] & np.isfinite(vote)
            patient = self.person[at][counts]
            weight = 1 / (np.bincount(patient)[patient] + 10 / detector.hop_s)
            votes.append(vote[counts])
            weights.append(weight / weight.sum())
        kept = HINDSIGHT_SENSITIVITY if detector.hindsight else SENSITIVITY
        level = np.quantile(np.concatenate(votes), 1 - kept, weights=np.concatenate(weights), method="inverted_cdf")
        return float(expit(level))
