"""The accuracy of the shipped models' recipe, trained again without the people that it is scored on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fogkit.data.everyday import EverydayRecording
from fogkit.data.recording import SENSORS, Recording, by_subject
from fogkit.data.source import COHORT_NAMES, DataSource, everyday_of
from fogkit.detector.adapting import adapted
from fogkit.detector.designed import DESIGNED_ON
from fogkit.detector.live import FogkitDetector
from fogkit.detector.recipe import Examples, patients_of, person
from fogkit.errors import FogkitError
from fogkit.evaluation import Detection, Estimate, count, detect, estimate, patient_folds, summary
from fogkit.evaluation.counts import alarms_s
from fogkit.evaluation.metrics import estimate_from_values, time_frozen_icc

FOLDS, MINUTES, SPLITS = 5, (2, 5, 15, 40), 3
METRICS = ("auroc", "sensitivity", "specificity", "precision", "episodes_detected", "false_alarms_per_h", "episode_f1")


def _groups(source: DataSource, everyday: Sequence[Recording]) -> dict[str, list[list[Recording]]]:
    """What is left out in turn: a fifth of the people of every data set, or one whole cohort."""
    cohorts = [source.recordings(cohort) for cohort in source.cohorts]
    others = [[r for r in everyday if r.dataset == name] for name in sorted({r.dataset for r in everyday})]
    splits = [patient_folds(recordings, FOLDS) for recordings in cohorts + others if len(by_subject(recordings)) > 1]
    people = [[r for split in splits for _, test in split[k : k + 1] for r in test] for k in range(FOLDS)]
    return {"Patients": people, "Cohort": cohorts if len(cohorts) > 1 else []}


def left_out(
    source: DataSource, hindsight: bool, kinds: Sequence[str] = ("Patients", "Cohort")
) -> Iterator[tuple[str, FogkitDetector, list[Recording]]]:
    """What was left out, a model trained without it, and those of its recordings that have the model's sensor."""
    everyday = everyday_of(source)
    examples, groups = Examples(patients_of(source) + everyday, hindsight), _groups(source, everyday)
    for kind, test in ((name, group) for name in kinds for group in groups[name] if group):
        worn = [sensor for sensor in SENSORS if any(sensor in r.sensors for r in test)]
        for sensor, model in examples.train(worn, without=set(map(person, test))).items():
            yield kind, model, [r for r in test if sensor in r.sensors]


def boundary_errors_s(detection: Detection) -> np.ndarray:
    """For each labelled episode that an alarm overlaps: how much later the most overlapping alarm starts, and ends."""
    alarms, episodes = alarms_s(detection.windows), detection.recording.episodes_s
    if not len(alarms):
        return np.empty((0, 2))
    common = np.minimum(alarms[:, 1], episodes[:, 1:]) - np.maximum(alarms[:, 0], episodes[:, :1])
    return (alarms[common.argmax(axis=1)] - episodes)[common.max(axis=1) > 0]


def _timing(detections: Sequence[Detection]) -> dict[str, Estimate]:
    patients: dict[str, list[np.ndarray]] = {}
    for detection in detections:
        patients.setdefault(detection.recording.subject, []).append(boundary_errors_s(detection))
    errors, columns = [np.concatenate(own) for own in patients.values()], {}
    for side, name in enumerate(("Onset", "End")):
        for kind, size in (("error", np.abs), ("delay", np.positive)):
            median = estimate_from_values([size(own[:, side]) for own in errors], np.median)
            columns[f"{name} {kind} (s)"] = replace(median, unit="s")
    return columns


def _rows_of(recording: Recording) -> list[str]:
    """One person alone cycles in the everyday sets, so with people left out no model has seen a bicycle."""
    if not isinstance(recording, EverydayRecording):
        return [COHORT_NAMES[recording.dataset]]
    return [
        "Everyday",
        "Everyday, cycling" if "Cycling" in dict(recording.activities).values() else "Everyday, the rest",
    ]


def accuracy(source: DataSource) -> pd.DataFrame:
    """A row for what was left out, the model and the cohort. Errors and delays are medians over episodes."""
    found: dict[tuple[str, str, str], list[Detection]] = {}
    for hindsight in (False, True):
        for kind, model, test in left_out(source, hindsight):
            for detection in detect(model, test):
                for row in _rows_of(detection.recording):
                    found.setdefault((kind, f"{model.sensor}{' with hindsight' * hindsight}", row), []).append(
                        detection
                    )
    counts = {key: count(found[key]) for key in sorted(found)}
    freezing = [key for key in counts if counts[key].episodes.any()]
    more = {key: _timing(found[key]) | {"ICC of time frozen": time_frozen_icc(counts[key])} for key in freezing}
    for key in freezing:
        fresh = counts[key][~counts[key].subject.isin(DESIGNED_ON.get(found[key][0].recording.dataset, "").split())]
        more[key]["AUROC outside the design group"] = estimate(fresh, "auroc", "mean")
    table = summary(counts, METRICS).join(pd.DataFrame.from_dict(more, orient="index"))
    table = table.map(lambda cell: cell if isinstance(cell, Estimate) else Estimate(np.nan))
    table = table.map(lambda cell: replace(cell, unit="an hour") if cell.unit == "per hour" else cell)  # one decimal
    return table.rename_axis(["Left out", "Model", "Cohort"])


def _labelled(recordings: Sequence[Recording], minutes: float, rng: np.random.Generator) -> list[Recording]:
    """So many minutes, in random pieces of up to one. The first has a freeze, as nobody would adapt without any."""
    pieces = [r.between(t, t + 60) for r in recordings for t in np.arange(r.start_s, r.end_s - 10, 60)]
    pieces = [pieces[k] for k in rng.permutation(len(pieces))]
    pieces.insert(0, pieces.pop(int(np.argmax([0.1 < piece.truth.mean() < 0.9 for piece in pieces]))))
    return pieces[: np.searchsorted(np.cumsum([piece.duration_s for piece in pieces]), 60 * minutes) + 1]


def adapting(source: DataSource) -> pd.DataFrame:
    """A live model that never saw a cohort, adapted to some minutes of half its patients and scored on the others.

    Each figure is a mean over both halves of `SPLITS` random divisions. The everyday alarms are those of people whom
    the model was trained on, so they show only how much adapting undoes.
    """
    if len(source.cohorts) < 2:
        raise FogkitError("Leaving a cohort out takes two or more. Add tDCS-FOG or the turning set.")
    rows, everyday = [], everyday_of(source)
    for _, model, cohort in left_out(source, False, ["Cohort"]):
        if model.sensor != cohort[0].sensors[0]:
            continue
        calm = [r for r in everyday if model.sensor in r.sensors]
        rng, extracted = np.random.default_rng(0), {r: model.extract(r) for r in cohort + calm}
        for train, test in (fold for seed in range(SPLITS) for fold in patient_folds(cohort, 2, seed)):
            for minutes in (0, *MINUTES):
                changed = adapted(model, _labelled(train, minutes, rng)) if minutes else model
                counts, alarms = (
                    count(Detection(r, changed.predict_extracted(*extracted[r])) for r in each) for each in (test, calm)
                )
                row = {"Cohort": COHORT_NAMES[cohort[0].dataset], "Model": model.sensor, "Minutes": minutes}
                row |= {name: estimate(counts, name).value for name in ("sensitivity", "specificity", "f1")}
                row["everyday_alarms_per_h"] = estimate(alarms, "false_alarms_per_h").value if calm else np.nan
                rows.append(row | {"auroc": counts.auroc.mean()})
    return pd.DataFrame(rows).groupby(["Cohort", "Model", "Minutes"], sort=False).mean()
