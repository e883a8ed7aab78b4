"""Train the models that ship with fogkit: ``python -m fogkit.experiments.rebuild_models DATA``."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import SENSORS, Recording, runs
from fogkit.data.source import COHORT_NAMES, DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation import Detection, count, patient_folds, summary
from fogkit.methods.named import SHIPPED_PAPERS, paper_model_path, untrained
from fogkit.methods.own import MODELS, FogkitDetector
from fogkit.methods.store import save_model

OWN_PLACEMENT = 3
"""How much more a cohort's sensor counts when it sits where the model's does."""

DRAWS, INDEX_WEIGHT = 15_000, 0.6
METRICS = ("auroc", "sensitivity", "specificity", "precision", "episodes_detected", "false_alarms_per_h")


class Worn(NamedTuple):
    """The windows of one sensor in one recording."""

    recording: Recording
    sensor: str
    time_s: np.ndarray
    features: np.ndarray


def describe(recordings: Sequence[Recording]) -> list[Worn]:
    every = (Worn(r, sensor, *FogkitDetector(sensor).extract(r)) for r in recordings for sensor in r.sensors)
    return [worn for worn in every if len(worn.time_s)]


def training_data(source: DataSource) -> list[Worn]:
    """Every cohort, and the standing trials of the turning set, which otherwise shows nobody at rest."""
    standing = source.recordings("turning", standing=True) if "turning" in source.cohorts else []
    return describe([r for cohort in source.cohorts for r in source.recordings(cohort)] + standing)


def train(sensor: str, data: Sequence[Worn]) -> FogkitDetector:
    """A model for one placement that learns from all. A cohort's sensor counts the same however many wore it."""
    detector = FogkitDetector(sensor, draws=DRAWS, index_weight=INDEX_WEIGHT)
    patients = {(w.recording.dataset, w.recording.subject) for w in data}
    features, labels, subjects, weights = [], [], [], []
    for recording, placement, time_s, rows in data:
        wearers = sum(cohort == recording.dataset for cohort, _ in patients)
        last = recording.sample_before(time_s)
        for a, b in runs(recording.usable[last]):
            features.append(rows[a:b])
            labels.append(recording.truth[last[a:b]])
            subjects.append(f"{recording.dataset} {recording.subject}")
            weights.append((OWN_PLACEMENT if placement == sensor else 1) * len(recording.sensors) / wearers)
    return detector.fit_features(features, labels, subjects, weights)


def measure(source: DataSource, data: Sequence[Worn], folds: int = 5) -> pd.DataFrame:
    """The recipe's accuracy on patients that it did not train on, and on a whole cohort that it did not."""
    cohorts = {cohort: source.recordings(cohort) for cohort in source.cohorts}
    splits = [patient_folds(recordings, folds) for recordings in cohorts.values()]
    groups = {"Patients": [[r for split in splits for _, test in split[k : k + 1] for r in test] for k in range(folds)]}
    groups["Cohort"] = list(cohorts.values()) if len(cohorts) > 1 else []
    found: dict[tuple[str, str, str], list[Detection]] = {}
    for left_out, tests in groups.items():
        for sensor, test in ((sensor, set(test)) for sensor in SENSORS for test in tests):
            if not (scored := [w for w in data if w.sensor == sensor and w.recording in test]):
                continue
            unseen = {(r.dataset, r.subject) for r in test}
            model = train(sensor, [w for w in data if (w.recording.dataset, w.recording.subject) not in unseen])
            for w in scored:
                detection = Detection(w.recording, model.predict_extracted(w.time_s, w.features))
                found.setdefault((left_out, sensor, COHORT_NAMES[w.recording.dataset]), []).append(detection)
    counts = {key: count(detections) for key, detections in found.items()}
    return summary(counts, METRICS).rename_axis(["Left out", "Model", "Cohort"])


def about(source: DataSource, cohorts: Sequence[str]) -> str:
    sizes = {COHORT_NAMES[cohort]: len({r.subject for r in source.recordings(cohort)}) for cohort in cohorts}
    return "Trained on " + ", ".join(f"{name} ({patients} patients)" for name, patients in sizes.items()) + "."


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m fogkit.experiments.rebuild_models", description=__doc__)
    parser.add_argument("data", help="a data folder, as for fogkit report --data")
    parser.add_argument("--out", type=Path, default=MODELS, help="where to write; by default over the shipped models")
    parser.add_argument("--measure", action="store_true", help="print held-out accuracy as CSV, and write nothing")
    given = parser.parse_args(arguments)
    try:
        source = find_data(given.data)
        if not given.measure and given.out == MODELS and len(source.cohorts) < 3:
            raise FogkitError("The shipped models need Daphnet, tDCS-FOG and the turning set. Add them, or use --out.")
        data = training_data(source)
        if given.measure:
            print(measure(source, data).map(lambda estimate: f"{estimate:cell}").to_csv(), end="")
            return 0
        for sensor in SENSORS:
            save_model(
                train(sensor, data), given.out / f"{sensor}.json", about=about(source, source.cohorts), overwrite=True
            )
            print(given.out / f"{sensor}.json")
            for name in SHIPPED_PAPERS:
                paper = untrained(name, sensor).fit(source.recordings())
                file = paper_model_path(name, sensor, given.out)
                save_model(paper, file, about=about(source, source.cohorts[:1]), overwrite=True)
    except FogkitError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
