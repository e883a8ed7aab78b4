"""The experiments of Mazilu et al. 2012, under their own split and under leak-free ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from fogkit.data.recording import SENSORS, Recording, by_subject
from fogkit.evaluation.counts import Detection, alarms_s, auroc, confusion, count, episode_table
from fogkit.evaluation.splits import Folds, purged_folds, shuffled_folds
from fogkit.evaluation.work import run_all
from fogkit.features.sliding_dft import FEATURES
from fogkit.learn import make_classifier
from fogkit.methods.mazilu import (
    Labelling,
    Mazilu,
    Ties,
    Units,
    calls_freeze,
    causal_median,
    feature_names,
    freeze_probability,
    select_features,
)

__all__ = ["Protocol", "run", "shift_labels", "window_table"]

RATE_HZ = Mazilu.rate_hz
MEDIANS = (15, 31)


@dataclass(frozen=True)
class Protocol:
    """One experiment.

    Attributes:
        split: `shuffled` is the paper's: features are selected on all of a patient's windows, which are then dealt into
            folds at random. `purged` takes blocks of time and `patients` leaves one out; both select inside each fold.
        hop: Samples from one window to the next.
        sensor, axes: Use only these features; no sensor means all three.
        shift: Rotate the patient's labels by this fraction of their time, so that they mean nothing.
        medians: Also count after median filters of these lengths, in samples.
        labelling, ties, units, select: As in `Mazilu`.
        tested: Test only this many of the shuffled folds; 0 for all. They are a random sample of the windows, which
            gives the rates without bias, but no episodes.
    """

    split: Literal["shuffled", "purged", "patients"] = "shuffled"
    window_s: float = 1.0
    hop: int = 1
    classifiers: tuple[str, ...] = ("rf",)
    sensor: str = ""
    axes: str = "xyz"
    shift: float = 0.0
    medians: tuple[int, ...] = ()
    labelling: Labelling = "majority"
    folds: int = 10
    seed: int = 0
    ties: Ties = "normal"
    units: Units = "g"
    select: bool = True
    tested: int = 0


class WindowTable(NamedTuple):
    """Features and labels of all windows; `ends` counts samples along the recordings laid end to end."""

    X: np.ndarray
    y: np.ndarray
    ends: np.ndarray
    times_s: list[np.ndarray]


class Outcome(NamedTuple):
    """A classifier's results.

    Attributes:
        counts: A row per patient, for each length of median filter in samples; 1 is no filter.
        episodes: A row per labelled episode.
        selected: A row per selection (one per patient or per fold) and feature chosen.
        alarms_s: Start and end of the alarms in each file.
    """

    counts: dict[int, pd.DataFrame]
    episodes: pd.DataFrame
    selected: pd.DataFrame
    alarms_s: dict[str, np.ndarray]

    @property
    def raw(self) -> pd.DataFrame:
        return self.counts[1]


def window_table(
    recordings: Sequence[Recording],
    window_s: float,
    hop: int,
    labelling: Labelling = "majority",
    sensor: str = "",
    units: Units = "g",
) -> WindowTable:
    """Mazilu's features and labels for every window of these recordings."""
    method = Mazilu(sensor or None, window_s=window_s, hop_s=hop / RATE_HZ, labelling=labelling, units=units)
    times_s, features = zip(*map(method.extract, recordings), strict=True)
    offsets = np.cumsum([0, *map(len, recordings)])
    labels = [method.window_labels(r, t) for r, t in zip(recordings, times_s, strict=True)]
    ends = [offset + r.sample_before(t) + 1 for r, t, offset in zip(recordings, times_s, offsets, strict=False)]
    return WindowTable(np.concatenate(features), np.concatenate(labels), np.concatenate(ends), list(times_s))


_LAST_TABLE: dict[tuple, WindowTable] = {}


def _table(recordings: list[Recording], protocol: Protocol) -> WindowTable:
    """`window_table`. A worker keeps its last one, which serves again for each patient left out and each axis."""
    settings = protocol.window_s, protocol.hop, protocol.labelling, protocol.sensor, protocol.units
    if (key := (*settings, *(recording.digest for recording in recordings))) not in _LAST_TABLE:
        _LAST_TABLE.clear()
        _LAST_TABLE[key] = window_table(recordings, *settings)
    return _LAST_TABLE.get(key) or window_table(recordings, *settings)  # another thread may have cleared it


def shift_labels(recordings: Sequence[Recording], fraction: float) -> list[Recording]:
    """The recordings with their labels, laid end to end, rotated by a fraction of the whole."""
    labels = np.concatenate([recording.truth for recording in recordings])
    parts = np.split(np.roll(labels, round(fraction * len(labels))), np.cumsum([len(r) for r in recordings])[:-1])
    return [replace(recording, labels=part) for recording, part in zip(recordings, parts, strict=True)]


def _folds(table: WindowTable, protocol: Protocol, tested: np.ndarray) -> Folds:
    if protocol.split == "patients":
        return [(np.flatnonzero(~tested), np.flatnonzero(tested))]
    if protocol.split == "purged":
        return purged_folds(table.ends - round(protocol.window_s * RATE_HZ), table.ends, protocol.folds)
    return shuffled_folds(table.y, protocol.folds, protocol.seed)[: protocol.tested or None]


def _outcome(scored: list[Detection], selected: pd.DataFrame, protocol: Protocol, ties: Ties) -> Outcome:
    """The counts that follow from a patient's scores.

    A label at the centre or by majority lags the signal by half a window, and a median filter by half its length: both
    are graces. The filter starts afresh in each purged block, as the model of the block before has trained on this one.
    """

    def decided(median: int) -> list[Detection]:
        detections = []
        for recording, windows in scored:
            blocks = np.split(windows.score.to_numpy(), np.flatnonzero(np.diff(windows.block)) + 1)
            score = np.concatenate([causal_median(block, median, {}) if len(block) else block for block in blocks])
            detections.append(Detection(recording, windows.assign(frozen=calls_freeze(score, ties))))
        return detections

    about = {"features": len(selected) / selected.selection.nunique(), "hop": protocol.hop}
    if protocol.split == "shuffled" and 0 < protocol.tested < protocol.folds:
        windows = pd.concat([windows for _, windows in scored]).dropna()
        truth, score = windows.truth.to_numpy(), windows.score.to_numpy()
        row = confusion(truth, calls_freeze(score, ties)) | {"auroc": auroc(truth, score)}
        counts = pd.DataFrame([{"subject": scored[0].recording.subject} | row | about])
        return Outcome({1: counts}, pd.DataFrame(), selected, {})

    grace_s, detections = 0.0 if protocol.labelling == "end" else protocol.window_s / 2, decided(1)
    by_length = {1: count(detections, grace_s=grace_s).assign(**about)}
    for samples in protocol.medians:
        smoothed = decided(samples // protocol.hop | 1)
        by_length[samples] = count(smoothed, grace_s=grace_s + samples / 2 / RATE_HZ).assign(**about)
    alarms: dict[str, np.ndarray] = {}
    for recording, windows in detections:
        alarms[recording.name] = np.vstack([alarms.get(recording.name, np.empty((0, 2))), alarms_s(windows)])
    return Outcome(by_length, episode_table(detections, grace_s), selected, alarms)


def run_patient(recordings: list[Recording], subject: str, protocol: Protocol) -> dict[Ties, dict[str, Outcome]]:
    """Test each classifier on one patient, under both rules for ties. Other patients are only trained on."""
    recordings = shift_labels(recordings, protocol.shift) if protocol.shift else recordings
    table = _table(recordings, protocol)
    X, names = table.X, np.array(feature_names([protocol.sensor] if protocol.sensor else SENSORS))
    if protocol.axes != "xyz":
        wanted = np.repeat([axis in protocol.axes for axis in "xyz"] * (len(names) // 21), len(FEATURES))
        X, names = X[:, wanted], names[wanted]
    lengths = [len(times) for times in table.times_s]
    tested = np.repeat([recording.subject == subject for recording in recordings], lengths)

    def select(rows: np.ndarray | slice) -> np.ndarray:
        return select_features(X[rows], table.y[rows]) if protocol.select else np.arange(len(names))

    scores = {name: np.full(len(X), np.nan) for name in protocol.classifiers}
    selections = [select(slice(None))] if protocol.split == "shuffled" else []
    block = np.zeros(len(X), int)
    for train, test in _folds(table, protocol, tested):
        if protocol.split != "shuffled":
            block[test] = len(selections)
            selections.append(select(train))
        chosen = X.take(selections[-1], axis=1)
        for name, score in scores.items():
            classifier = make_classifier(name, protocol.seed).fit(chosen[train], table.y[train])
            score[test] = freeze_probability(classifier, chosen[test])

    selected = pd.DataFrame(
        [(subject, i, name) for i, columns in enumerate(selections) for name in names[columns]],
        columns=["subject", "selection", "feature"],
    )
    parts = list(zip(recordings, table.times_s, np.split(np.arange(len(X)), np.cumsum(lengths)[:-1]), strict=True))
    outcomes: dict[Ties, dict[str, Outcome]] = {ties: {} for ties in get_args(Ties)}
    for name, score in scores.items():
        scored = [
            Detection(r, pd.DataFrame({"time_s": t, "score": score[i], "truth": table.y[i], "block": block[i]}))
            for r, t, i in parts
            if r.subject == subject
        ]
        outcomes["normal"][name] = outcome = _outcome(scored, selected, protocol, "normal")
        outcomes["freeze"][name] = _outcome(scored, selected, protocol, "freeze") if 0.5 in score else outcome
    return outcomes


def _joined(outcomes: Sequence[Outcome]) -> Outcome:
    return Outcome(
        {length: pd.concat([o.counts[length] for o in outcomes], ignore_index=True) for length in outcomes[0].counts},
        pd.concat([o.episodes for o in outcomes], ignore_index=True),
        pd.concat([o.selected for o in outcomes], ignore_index=True),
        {name: alarms for o in outcomes for name, alarms in o.alarms_s.items()},
    )


def run(
    recordings: Sequence[Recording], protocols: Iterable[Protocol], label: str
) -> dict[Protocol, dict[str, Outcome]]:
    """Each protocol's outcome for each of its classifiers, over all patients.

    A patient who never freezes has nothing to learn from, and takes part only when patients are left out.
    """
    protocols = list(dict.fromkeys(protocols))
    tasks = {
        (protocol, subject): (list(recordings) if protocol.split == "patients" else own, subject, _training(protocol))
        for protocol in protocols
        for subject, own in by_subject(recordings).items()
        if protocol.split == "patients" or any(r.truth.any() for r in own)
    }
    tasks = dict(sorted(tasks.items(), key=lambda task: -sum(map(len, task[1][0]))))  # so that the workers end together
    results = dict(zip(tasks, run_all(run_patient, tasks.values(), label), strict=True))
    outcomes = {}
    for protocol in protocols:
        each = [results[protocol, s][protocol.ties] for s in by_subject(recordings) if (protocol, s) in results]
        outcomes[protocol] = {name: _joined([patient[name] for patient in each]) for name in protocol.classifiers}
    return outcomes


def _training(protocol: Protocol) -> Protocol:
    """The protocol without what makes no difference to the work, so that readings share it through the cache."""
    sampled = protocol.split == "shuffled" and protocol.tested < protocol.folds
    return replace(protocol, ties="normal", window_s=float(protocol.window_s), tested=protocol.tested * sampled)
