"""Daphnet's baseline, and Pepa's protocol."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeVar, get_args

import numpy as np
import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import SLACK_S, Recording, by_subject, runs
from fogkit.errors import FogkitError, option
from fogkit.evaluation.counts import Detection, confusion, count
from fogkit.evaluation.extraction import Windows, extract_all
from fogkit.evaluation.formulas import RANKINGS
from fogkit.evaluation.lookahead import warn_if_marked
from fogkit.evaluation.metrics import pooled_windows
from fogkit.evaluation.splits import patient_folds, time_blocks
from fogkit.evaluation.validate import cross_validate_shared, decide_on
from fogkit.evaluation.work import run_all
from fogkit.methods.base import Detector
from fogkit.methods.freeze_index import Bachlin
from fogkit.methods.pepa import Pepa
from fogkit.methods.provenance import made_by, stamp

__all__ = [
    "calibrate",
    "daphnet_baseline",
    "matched_threshold",
    "pepa_counts",
    "run_pepa",
    "under_pepas_protocol",
    "without_cadence",
]

ScoredAt = Literal["end", "centre"]
AnyDetector = TypeVar("AnyDetector", bound=Detector)

_AFTER_THE_FEATURES = ("cadence", "gate_cadence", "standing", "standing_s")
"""Pepa's settings on which no feature depends."""

_NO_STANDING = "Pepa's thresholds need a few seconds without a freeze, and no patient has them. Give more signal."


def daphnet_baseline(whole_files: Sequence[Recording], tolerance_s: float = 2.0) -> pd.DataFrame:
    """The counts that Daphnet's MATLAB baseline gives for each file and sensor.

    Like that code it skips a file's first sample, lays windows over the rest whatever the annotation, drops those that
    end outside the experiment, and scores what remains as one sequence.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> daphnet_baseline(synthetic_cohort()[:1]).sensor.tolist()
        ['ankle', 'thigh', 'trunk']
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
                {
                    "recording": file.name,
                    "sensor": sensor,
                    "freeze_threshold": f"{detector.threshold:g}",
                    "frames": len(truth),
                    **{name: counts[name] for name in ("tp", "tn", "fp", "fn")},
                    "episodes": len(runs(truth)),
                }
            )
    return pd.DataFrame(rows)


class Calibrated(NamedTuple):
    """Pepa's detector set for one patient, the standing that set it, and the recordings left to score."""

    detector: Pepa
    standing: Recording
    recordings: list[Recording]


class _Standing(NamedTuple):
    """The stretch of one recording that sets a patient's thresholds."""

    source: Recording
    start_s: float
    end_s: float


def _extract(detector: Detector, recordings: Sequence[Recording]) -> dict[Recording, Windows]:
    """`extract_all`, with one entry in the cache for all the readings that leave Pepa's features alone."""
    if type(detector) is Pepa:  # a subclass may use any setting in its features
        defaults = Pepa().get_params()
        detector = clone(detector).set_params(**{name: defaults[name] for name in _AFTER_THE_FEATURES})
    return extract_all(detector, recordings)


def _find_standing(
    detector: Pepa, candidates: Sequence[Recording], windows: Mapping[Recording, Windows]
) -> _Standing | None:
    """The stretch of these recordings that the detector takes for standing. No window in it touches a freeze."""
    tables = []
    touches_freeze = []
    for recording in candidates:
        time_s, features = windows[recording]
        tables.append(features)
        touches_freeze.append(recording.touches_freeze(time_s, detector.window_s))
    found = detector.quietest(tables, touches_freeze)
    if found is None:
        return None
    run, rows = found
    time_s, _ = windows[candidates[run]]
    return _Standing(candidates[run], time_s[rows][0] - detector.window_s, time_s[rows][-1])


def _fit_on(standing: _Standing, detector: AnyDetector, windows: Mapping[Recording, Windows]) -> AnyDetector:
    """A copy of the detector that has learned from the windows within the standing, and from nothing else."""
    if detector.overrides("fit", "predict"):
        fitted = clone(detector)
        fitted.fit([standing.source.between(standing.start_s, standing.end_s)])
        return fitted
    time_s, features = windows[standing.source]
    inside = (time_s - detector.window_s > standing.start_s - SLACK_S) & (time_s < standing.end_s + SLACK_S)
    unfrozen = np.zeros(inside.sum(), bool)
    return clone(detector).fit_features([features[inside]], [unfrozen], [standing.source.subject])


def _predict(fitted: Detector, windows: Mapping[Recording, Windows], recording: Recording) -> pd.DataFrame:
    if fitted.overrides("fit", "predict") or recording not in windows:
        return fitted.predict(recording)
    return fitted.predict_extracted(*windows[recording])


def _unscored(standing: _Standing, recording: Recording, window_s: float) -> Recording:
    """The recording with the standing, and every window that overlaps it, left out of the scoring."""
    if recording is not standing.source:
        return recording
    used = (recording.time_s >= standing.start_s) & (recording.time_s < standing.end_s + window_s)
    return replace(recording, scored=recording.usable & ~used)


def calibrate(detector: Pepa, recordings: Sequence[Recording], standing: Sequence[Recording] = ()) -> Calibrated | None:
    """Set one patient's thresholds from their standing trial, or else from their quietest unfrozen stretch.

    That stretch, and every window that overlaps it, is then left out of the scoring. A patient who is never unfrozen
    for two windows gives None.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> patient = calibrate(Pepa(standing_s=10), synthetic_cohort()[:1])
        >>> round(patient.standing.duration_s), bool(patient.standing.labels.any())
        (10, False)
    """
    candidates = standing or recordings
    windows = _extract(detector, candidates)
    found = _find_standing(detector, candidates, windows)
    if found is None:
        return None
    to_score = [_unscored(found, recording, detector.window_s) for recording in recordings]
    stretch = found.source.between(found.start_s, found.end_s)
    return Calibrated(_fit_on(found, detector, windows), stretch, to_score)


def _decide(
    detector: Pepa, standing: _Standing, recordings: Sequence[Recording], windows: Mapping[Recording, Windows]
) -> list[Detection]:
    """Decisions under the standing's thresholds, with the margin of index and energy alone in a column of its own."""
    fitted = _fit_on(standing, detector, windows)
    detections = []
    tables = decide_on(detector, partial(_predict, fitted, windows), recordings)
    for recording, table in zip(recordings, tables, strict=True):
        time_s, features = windows[recording]
        table["margin"] = fitted.margin(features)[np.searchsorted(time_s, table.time_s - SLACK_S)]
        detections.append(Detection(_unscored(standing, recording, detector.window_s), table))
    return detections


def run_pepa(
    detector: Pepa, recordings: Sequence[Recording], standing: Sequence[Recording] = (), *, halves: bool = False
) -> list[Detection]:
    """Calibrate on each patient and decide on their recordings.

    With `halves`, each half of a patient's time is scored with thresholds from the other half. That also changes the
    thresholds, so it does not measure a leak; `pepa_counts` does.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> (detection,) = run_pepa(Pepa(), synthetic_cohort()[:1])
        >>> list(detection.windows)
        ['time_s', 'score', 'frozen', 'margin']
    """
    standing_trials = by_subject(standing)
    folds = []
    for subject, own in by_subject(recordings).items():
        if subject in standing_trials:
            folds.append((standing_trials[subject], own))
        elif halves:
            folds += time_blocks(own, 2)
        else:
            folds.append((own, own))
    needed = dict.fromkeys(recording for train, test in folds for recording in [*train, *test])
    windows = _extract(detector, list(needed))

    detections = []
    for train, test in folds:
        found = _find_standing(detector, train, windows)
        if found is not None:
            detections += _decide(detector, found, test, windows)
    warn_if_marked(detector, [detection.windows for detection in detections])
    return detections


def _by_protocol(
    detections: list[Detection], own: list[Recording], standing: _Standing, tolerance_s: float = 0.0
) -> dict[bool, pd.DataFrame]:
    """One patient's counts, by whether they are leak-free: without the whole trial that set the thresholds."""
    pairs = zip(detections, own, strict=True)
    other_trials = [detection for detection, recording in pairs if recording is not standing.source]
    return {False: count(detections, tolerance_s=tolerance_s), True: count(other_trials, tolerance_s=tolerance_s)}


def _patient_counts(
    detector: Pepa, own: list[Recording], extracted: list[Windows], scored_at: ScoredAt, tolerance_s: float
) -> dict[str, dict[bool, pd.DataFrame]]:
    """One patient's counts with the cadence rule and without it; nothing if no stretch can serve as standing."""
    windows = dict(zip(own, extracted, strict=True))
    standing = _find_standing(detector, own, windows)
    if standing is None:
        return {}
    detections = _decide(detector, standing, own, windows)
    if scored_at == "centre":
        for recording, table in detections:
            centres = recording.sample_before(table.time_s - detector.window_s / 2)
            table["truth"] = recording.truth[centres]
    return {
        "with": _by_protocol(detections, own, standing, tolerance_s),
        "without": _by_protocol(without_cadence(detections), own, standing, tolerance_s),
    }


def _stacked(patients: list[dict[bool, pd.DataFrame]], leak_free: bool) -> pd.DataFrame:
    if not patients:
        raise FogkitError(_NO_STANDING)
    tables = [counts[leak_free] for counts in patients]
    return stamp(pd.concat(tables, ignore_index=True), made_by(counts[False] for counts in patients))


def pepa_counts(
    detector: Pepa,
    recordings: Sequence[Recording],
    scored_at: ScoredAt = "end",
    leak_free: bool = False,
    *,
    tolerance_s: float = 0.0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts per patient with the cadence rule and without it, each patient's thresholds set as by `calibrate`.

    `leak_free` keeps those thresholds, and leaves the whole trial that set them out of the scoring.
    `tolerance_s` is Daphnet's tolerance, as in `count`.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> with_rule, without = pepa_counts(Pepa(), synthetic_cohort()[:2])
        >>> (with_rule.fp > without.fp).tolist()
        [True, True]
    """
    option("scored_at", scored_at, get_args(ScoredAt))
    windows = _extract(detector, recordings)
    tasks = []
    for own in by_subject(recordings).values():
        tasks.append((detector, own, [windows[recording] for recording in own], scored_at, tolerance_s))
    patients = [counts for counts in run_all(_patient_counts, tasks, "Pepa's rule") if counts]
    with_rule = _stacked([counts["with"] for counts in patients], leak_free)
    without = _stacked([counts["without"] for counts in patients], leak_free)
    warn_if_marked(detector, [with_rule])
    return with_rule, without


def under_pepas_protocol(
    method: Detector, recordings: Sequence[Recording], *, ranked: bool = False
) -> dict[bool, pd.DataFrame]:
    """Any method's counts per patient in Pepa's experiment, by whether they are leak-free.

    If `ranked`, they include the AUROC and the average precision of its scores.

    The method learns from the stretch that `Pepa` takes for each patient's standing. One with a `classifier` cannot,
    as that stretch holds no freeze: it learns from the other half of the patients, and is scored on the same windows.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.methods import Bachlin
        >>> counts = under_pepas_protocol(Bachlin("trunk"), synthetic_cohort()[:2])
        >>> len(counts[False])
        2
    """
    pepa = Pepa(method.sensor or "trunk", window_s=method.window_s, hop_s=method.hop_s)
    pepas_windows = _extract(pepa, recordings)
    standings = {}
    for subject, own in by_subject(recordings).items():
        standing = _find_standing(pepa, own, pepas_windows)
        if standing is not None:
            standings[subject] = standing

    if getattr(method, "classifier", None) is None:
        tables = _learned_from_standing(method, recordings, standings)
        warn_if_marked(method, tables.values())
    else:
        tables = dict(cross_validate_shared(method, patient_folds(recordings, 2)))

    patients = []
    for subject, standing in standings.items():
        own = [recording for recording in recordings if recording.subject == subject]
        detections = [Detection(_unscored(standing, trial, method.window_s), tables[trial]) for trial in own]
        patients.append(_by_protocol(detections, own, standing))
    unwanted = [] if ranked else list(RANKINGS)
    return {
        leak_free: _stacked(patients, leak_free).drop(columns=unwanted, errors="ignore") for leak_free in (False, True)
    }


def _learned_from_standing(
    method: Detector, recordings: Sequence[Recording], standings: Mapping[str, _Standing]
) -> dict[Recording, pd.DataFrame]:
    """The decisions on each recording whose patient has a standing."""
    windows = {} if method.overrides("fit", "predict") else _extract(method, recordings)
    fitted = {subject: _fit_on(standing, method, windows) for subject, standing in standings.items()}

    def predict(recording: Recording) -> pd.DataFrame:
        return _predict(fitted[recording.subject], windows, recording)

    scored = [recording for recording in recordings if recording.subject in fitted]
    return dict(zip(scored, decide_on(method, predict, scored), strict=True))


def _above_margin(detections: Sequence[Detection], least_margin: float) -> list[Detection]:
    return [
        Detection(recording, windows.assign(score=windows.margin, frozen=windows.margin > least_margin))
        for recording, windows in detections
    ]


def without_cadence(detections: Sequence[Detection]) -> list[Detection]:
    """The same run with only the freeze index and the energy.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> full = run_pepa(Pepa(), synthetic_cohort()[:1])
        >>> plain = without_cadence(full)
        >>> bool(plain[0].windows.frozen.sum() < full[0].windows.frozen.sum())
        True
    """
    return _above_margin(detections, 0)


def matched_threshold(detections: Sequence[Detection]) -> list[Detection]:
    """The run without cadence, its thresholds scaled until it has as many false positives as the given run.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> full = run_pepa(Pepa(), synthetic_cohort()[:1])
        >>> int(count(matched_threshold(full)).fp.sum() - count(full).fp.sum())
        0
    """
    windows = pooled_windows(detections)
    unfrozen = windows[~windows.truth]
    specificity = 1 - unfrozen.frozen.mean()
    return _above_margin(detections, np.quantile(unfrozen.margin, specificity))
