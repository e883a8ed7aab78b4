"""The experiments of Mazilu et al. 2012, under their own split and under leak-free ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import SENSORS, Recording, by_subject
from fogkit.evaluation.counts import Detection, alarms_s, count, episode_table
from fogkit.evaluation.splits import Folds, purged_folds, shuffled_folds
from fogkit.evaluation.work import run_all
from fogkit.features.sliding_dft import FEATURES
from fogkit.learn import make_classifier
from fogkit.methods.mazilu import Mazilu, causal_median, feature_names, freeze_probability, select_features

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
    """

    split: Literal["shuffled", "purged", "patients"] = "shuffled"
    window_s: float = 1.0
    hop: int = 1
    classifiers: tuple[str, ...] = ("rf",)
    sensor: str = ""
    axes: str = "xyz"
    shift: float = 0.0
    medians: tuple[int, ...] = ()
    labelling: Literal["majority", "end"] = "majority"
    folds: int = 10
    seed: int = 0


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
    labelling: Literal["majority", "end"] = "majority",
    sensor: str = "",
) -> WindowTable:
    method = Mazilu(sensor or None, window_s=window_s, hop_s=hop / RATE_HZ, labelling=labelling)
    times_s, features = zip(*map(method.extract, recordings), strict=True)
    offsets = np.cumsum([0, *map(len, recordings)])
    labels = [method.window_labels(r, t) for r, t in zip(recordings, times_s, strict=True)]
    ends = [offset + r.sample_before(t) + 1 for r, t, offset in zip(recordings, times_s, offsets, strict=False)]
    return WindowTable(np.concatenate(features), np.concatenate(labels), np.concatenate(ends), list(times_s))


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
    return shuffled_folds(table.y, protocol.folds, protocol.seed)


def _smoothed(detection: Detection, length: int) -> Detection:
    """The filter starts afresh in each purged block, as the model of the block before has trained on this one."""
    blocks = detection.windows.groupby("block").score
    score = blocks.transform(lambda block: causal_median(block.to_numpy(), length, {}))
    return Detection(detection.recording, detection.windows.assign(frozen=score > 0.5))


def _outcome(detections: list[Detection], selected: pd.DataFrame, protocol: Protocol) -> Outcome:
    """A majority label lags the signal by half a window, and a median filter by half its length: both are graces."""
    grace_s = protocol.window_s / 2 if protocol.labelling == "majority" else 0.0
    counts = {1: count(detections, grace_s=grace_s).assign(features=len(selected) / selected.selection.nunique())}
    for samples in protocol.medians:
        smoothed = [_smoothed(detection, samples // protocol.hop | 1) for detection in detections]
        counts[samples] = count(smoothed, grace_s=grace_s + samples / 2 / RATE_HZ)
    alarms: dict[str, np.ndarray] = {}
    for recording, windows in detections:
        alarms[recording.name] = np.vstack([alarms.get(recording.name, np.empty((0, 2))), alarms_s(windows)])
    return Outcome(counts, episode_table(detections, grace_s), selected, alarms)


def run_patient(recordings: list[Recording], subject: str, protocol: Protocol) -> dict[str, Outcome]:
    """Test each classifier on one patient. Other patients among the recordings are only trained on."""
    recordings = shift_labels(recordings, protocol.shift) if protocol.shift else recordings
    table = window_table(recordings, protocol.window_s, protocol.hop, protocol.labelling, protocol.sensor)
    X, names = table.X, np.array(feature_names([protocol.sensor] if protocol.sensor else SENSORS))
    if protocol.axes != "xyz":
        wanted = np.repeat([axis in protocol.axes for axis in "xyz"] * (len(names) // 21), len(FEATURES))
        X, names = X[:, wanted], names[wanted]
    lengths = [len(times) for times in table.times_s]
    tested = np.repeat([recording.subject == subject for recording in recordings], lengths)

    scores = {name: np.zeros(len(X)) for name in protocol.classifiers}
    selections = [select_features(X, table.y)] if protocol.split == "shuffled" else []
    block = np.zeros(len(X), int)
    for train, test in _folds(table, protocol, tested):
        if protocol.split != "shuffled":
            block[test] = len(selections)
            selections.append(select_features(X[train], table.y[train]))
        chosen = X[:, selections[-1]]
        for name, score in scores.items():
            classifier = make_classifier(name, protocol.seed).fit(chosen[train], table.y[train])
            score[test] = freeze_probability(classifier, chosen[test])

    selected = pd.DataFrame(
        [(subject, i, name) for i, columns in enumerate(selections) for name in names[columns]],
        columns=["subject", "selection", "feature"],
    )
    parts = list(zip(recordings, table.times_s, np.split(np.arange(len(X)), np.cumsum(lengths)[:-1]), strict=True))

    def detections(score: np.ndarray) -> list[Detection]:
        windows = pd.DataFrame({"score": score, "frozen": score > 0.5, "truth": table.y, "block": block})
        return [Detection(r, windows.iloc[i].assign(time_s=t)) for r, t, i in parts if r.subject == subject]

    return {name: _outcome(detections(score), selected, protocol) for name, score in scores.items()}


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
    patients, protocols = by_subject(recordings), list(dict.fromkeys(protocols))
    tasks = [
        (list(recordings) if protocol.split == "patients" else own, subject, protocol)
        for protocol in protocols
        for subject, own in patients.items()
        if protocol.split == "patients" or any(r.truth.any() for r in own)
    ]
    results: dict[Protocol, list[dict[str, Outcome]]] = {protocol: [] for protocol in protocols}
    for (_, _, protocol), result in zip(tasks, run_all(run_patient, tasks, label), strict=True):
        results[protocol].append(result)
    return {p: {name: _joined([r[name] for r in each]) for name in p.classifiers} for p, each in results.items()}
