"""Daphnet's baseline, and Pepa's protocol."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import Recording, by_subject, runs
from fogkit.evaluation.counts import Detection, confusion, count
from fogkit.evaluation.metrics import pooled_windows
from fogkit.evaluation.splits import time_blocks
from fogkit.evaluation.work import run_all
from fogkit.methods.freeze_index import Bachlin
from fogkit.methods.pepa import Pepa

__all__ = ["calibrate", "daphnet_baseline", "matched_threshold", "pepa_counts", "run_pepa", "without_cadence"]


def daphnet_baseline(whole_files: Sequence[Recording], tolerance_s: float = 2.0) -> pd.DataFrame:
    """The counts that Daphnet's MATLAB baseline gives for each file and sensor.

    Like that code it skips a file's first sample, lays windows over the rest whatever the annotation, drops those that
    end outside the experiment, and scores what remains as one sequence.
    """
    rows = []
    for file in whole_files:
        recording = file.slice(1, len(file))
        for sensor in recording.sensors:
            detector = Bachlin.daphnet_preset(recording.subject, sensor)
            windows = Detection(recording, detector.predict(recording)).scored()
            truth = windows.truth.to_numpy()
            counts = confusion(truth, windows.frozen.to_numpy(), round(tolerance_s / detector.hop_s))
            rows.append(
                {"recording": file.name, "sensor": sensor, "freeze_threshold": f"{detector.threshold:g}"}
                | {"frames": len(truth), **{name: counts[name] for name in ("tp", "tn", "fp", "fn")}}
                | {"episodes": len(runs(truth))}
            )
    return pd.DataFrame(rows)


class Calibrated(NamedTuple):
    """Pepa's detector set for one patient, the standing that set it, and the recordings left to score."""

    detector: Pepa
    standing: Recording
    recordings: list[Recording]


_FEATURES: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}
_MOST_FEATURES = 5000


def _extract(detector: Pepa, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """`extract`, remembered: most readings change the thresholds and leave the features alone."""
    if type(detector) is not Pepa:  # a student's subclass may change at any time
        return detector.extract(recording)
    key = (
        recording.digest,
        detector.sensor,
        detector.window,
        detector.hop,
        *detector.step_band_hz,
        detector.cadence_peak,
    )
    if key not in _FEATURES:
        if len(_FEATURES) >= _MOST_FEATURES:
            _FEATURES.clear()
        _FEATURES[key] = detector.extract(recording)
    return _FEATURES[key]


def calibrate(detector: Pepa, recordings: Sequence[Recording], standing: Sequence[Recording] = ()) -> Calibrated | None:
    """Set one patient's thresholds from their standing trial, or else from their quietest unfrozen stretch.

    That stretch, and every window that overlaps it, is then left out of the scoring. A patient who is never unfrozen
    for two windows gives None.
    """
    candidates, recordings = list(standing or recordings), list(recordings)
    extracted = [_extract(detector, recording) for recording in candidates]
    touches_freeze = [
        recording.touches_freeze(time_s, detector.window_s)
        for recording, (time_s, _) in zip(candidates, extracted, strict=True)
    ]
    if not (found := detector.quietest([features for _, features in extracted], touches_freeze)):
        return None
    run, windows = found
    source, (time_s, features) = candidates[run], extracted[run]
    start_s, end_s = time_s[windows][0] - detector.window_s, time_s[windows][-1]
    fitted = clone(detector).fit_features([features[windows]], [touches_freeze[run][windows]], [source.subject])
    if not standing:
        used = (source.time_s >= start_s) & (source.time_s < end_s + detector.window_s)
        recordings[run] = replace(source, scored=source.usable & ~used)
    return Calibrated(fitted, source.between(start_s, end_s), recordings)


def _decide(detector: Pepa, recording: Recording) -> Detection:
    """Decisions, with the margin of the freeze index and the energy alone in a column of its own."""
    time_s, features = _extract(detector, recording)
    windows = detector.predict_extracted(time_s, features)
    windows["margin"] = detector.margin(features)
    return Detection(recording, windows)


def run_pepa(
    detector: Pepa, recordings: Sequence[Recording], standing: Sequence[Recording] = (), *, halves: bool = False
) -> list[Detection]:
    """Calibrate on each patient and decide on their recordings.

    With `halves`, each half of a patient's time is scored with thresholds from the other half. That also changes the
    thresholds, so it does not measure a leak; `pepa_counts` does.
    """
    trials, detections = by_subject(standing), []
    for subject, own in by_subject(recordings).items():
        folds = time_blocks(own, 2) if halves and subject not in trials else [(own, [])]
        for train, test in folds:
            if patient := calibrate(detector, train, trials.get(subject, ())):
                detections += [_decide(patient.detector, recording) for recording in test or patient.recordings]
    return detections


def _patient_counts(detector: Pepa, own: list[Recording], scored_at: str) -> dict[tuple[bool, bool], pd.DataFrame]:
    """One patient's counts, by whether the cadence rule is used and whether the scoring is leak-free."""
    if not (patient := calibrate(detector, own)):
        return {}
    detections = [_decide(patient.detector, recording) for recording in patient.recordings]
    if scored_at == "centre":
        for recording, windows in detections:
            windows["truth"] = recording.truth[recording.sample_before(windows.time_s - detector.window_s / 2)]
    counts = {}
    for cadence, each in {True: detections, False: without_cadence(detections)}.items():
        untouched = [d for d, original in zip(each, own, strict=True) if d.recording is original]
        counts[cadence, False], counts[cadence, True] = count(each), count(untouched)
    return counts


def pepa_counts(
    detector: Pepa,
    recordings: Sequence[Recording],
    scored_at: Literal["end", "centre"] = "end",
    leak_free: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts per patient with the cadence rule and without it, each patient's thresholds set by `calibrate`.

    `leak_free` keeps those thresholds, and leaves the whole trial that set them out of the scoring.
    """
    tasks = [(detector, own, scored_at) for own in by_subject(recordings).values()]
    patients = list(filter(None, run_all(_patient_counts, tasks, "Pepa's rule")))
    with_rule, without = (
        pd.concat([p[rule, leak_free] for p in patients], ignore_index=True) for rule in (True, False)
    )
    return with_rule, without


def without_cadence(detections: Sequence[Detection]) -> list[Detection]:
    """The same run with only the freeze index and the energy."""
    return [Detection(r, w.assign(score=w.margin, frozen=w.margin > 0)) for r, w in detections]


def matched_threshold(detections: Sequence[Detection]) -> list[Detection]:
    """The run without cadence, its thresholds scaled until it has as many false positives as the given run."""
    windows = pooled_windows(detections)
    unfrozen = windows[~windows.truth]
    margin = np.quantile(unfrozen.margin, 1 - unfrozen.frozen.mean())
    return [Detection(r, w.assign(score=w.margin, frozen=w.margin > margin)) for r, w in detections]
