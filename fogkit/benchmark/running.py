"""Any detectors under one protocol: patients left out, smoother and threshold chosen in training, one grid."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations

import pandas as pd

from fogkit.benchmark.results import Result as Result
from fogkit.benchmark.results import curves as curves
from fogkit.benchmark.results import episode_curve as episode_curve
from fogkit.benchmark.results import result_of
from fogkit.benchmark.rules import FIRST_S, Contender, trained
from fogkit.benchmark.rules import on_grid as on_grid
from fogkit.data.recording import SENSORS, Recording, by_subject, with_signal
from fogkit.detector.designed import DESIGNED_ON
from fogkit.detector.named import METHODS
from fogkit.errors import FogkitError, option
from fogkit.evaluation.counts import Detection, count
from fogkit.evaluation.extraction import SharedFeatures
from fogkit.evaluation.lookahead import Predict, warn_that_it_looks_ahead
from fogkit.evaluation.metrics import Estimate, difference, estimate
from fogkit.evaluation.splits import RecordingFolds, listed_folds, patient_folds
from fogkit.evaluation.validate import decide_on, joined, over_folds
from fogkit.evaluation.work import run_all
from fogkit.methods.base import Detector, require_detector
from fogkit.methods.provenance import LOOKS_AHEAD, made_by

__all__ = [
    "DESIGNED_ON",
    "LABELS",
    "benchmark",
    "contenders",
    "labelled",
    "long_table",
    "ranked",
    "settings",
    "shortened",
    "transfer",
]

LABELS = {name: method.label for name, method in METHODS.items() if method.home}

TARGETS = {
    ("daphnet", "ankle"): 0.92,
    ("daphnet", "trunk"): 0.89,
    ("tdcsfog", "trunk"): 0.87,
    ("turning", "ankle"): 0.82,
}
"""Kept only because the notebook of release 0.1 imports it."""

Setting = tuple[str, str]
"""A cohort and a sensor."""


def contenders(seed: int = 0, quick: bool = False) -> dict[str, Detector]:
    """The published methods, a plain forest and ours. Pepa keeps its own hop, on which its cadence rule depends.

    Example:
        >>> list(contenders())[-3:]
        ['gaitassist', 'plain_forest', 'fogkit']
    """
    detectors: dict[str, Detector] = {}
    for name in LABELS:
        detectors[name] = METHODS[name].untrained("ankle")
        if "seed" in detectors[name].get_params():
            detectors[name].set_params(seed=seed)
    if quick:
        detectors["fogkit"].set_params(trees=5, draws=600)
    return detectors


def shortened(recordings: Sequence[Recording], length_s: float = 90.0) -> list[Recording]:
    """For a smoke run: one stretch of each patient, around a freeze if there is one."""
    stretches = []
    for own in by_subject(recordings).values():
        richest = max(own, key=lambda recording: (len(recording.episodes_s), len(recording)))
        start_s = richest.start_s
        if len(richest.episodes_s):
            start_s = richest.episodes_s[0, 0] - length_s / 3
        stretches.append(richest.between(start_s, start_s + length_s))
    return stretches


def settings(
    cohorts: Mapping[str, list[Recording]], groups: int, sensor: str, profile: str = "standard", seed: int = 0
) -> tuple[dict[Setting, list[Recording]], dict[Setting, RecordingFolds]]:
    """The recordings and the folds for each sensor of each cohort.

    Daphnet's patients are left out singly, and the others in `groups`. At Daphnet's other sensors than this `sensor`,
    the standard profile takes three groups. The synthetic cohort has just this sensor, in three groups. The quick
    profile takes two groups of `shortened` recordings, and of Daphnet just this sensor. A recording in which a sensor
    was dead is left out for that sensor.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> recordings, folds = settings({"ours": synthetic_cohort(duration_s=60)}, groups=5, sensor="ankle")
        >>> list(folds), len(folds["ours", "thigh"])
        ([('ours', 'ankle'), ('ours', 'thigh'), ('ours', 'trunk')], 5)
    """
    quick = option("profile", profile, ("quick", "standard", "full")) == "quick"
    option("sensor", sensor, SENSORS)
    recordings = {}
    folds = {}
    for cohort, own in cohorts.items():
        just_one = cohort == "synthetic" or (quick and cohort == "daphnet")
        for placement in [sensor] if just_one else own[0].sensors:
            worn = with_signal(own, placement)
            recordings[cohort, placement] = shortened(worn) if quick else worn
            singly = profile == "full" or placement == sensor
            by_cohort = {"daphnet": None if singly else 3, "synthetic": 3}
            own_groups = 2 if quick else by_cohort.get(cohort, groups)
            folds[cohort, placement] = patient_folds(recordings[cohort, placement], own_groups, seed)
    return recordings, folds


def _on_the_grid(contender: Contender, shared: SharedFeatures) -> Predict:
    return lambda recording: pd.DataFrame(contender.grid(recording, shared))


def _long_enough(recordings: Sequence[Recording]) -> list[Recording]:
    return [recording for recording in recordings if recording.duration_s >= FIRST_S]


def _with_a_moment_to_score(detections: Iterable[Detection]) -> list[Detection]:
    return [detection for detection in detections if len(detection.windows)]


def held_out(detector: Detector, folds: RecordingFolds, seed: int = 0) -> list[Detection]:
    """Decisions on each fold's test recordings. Model, smoother and threshold come from its training ones alone."""
    shared = SharedFeatures(detector)

    def train_on(train: list[Recording]) -> Predict:
        return _on_the_grid(trained(detector, train, seed, shared), shared)

    folds = [(train, _long_enough(test)) for train, test in folds]
    return _with_a_moment_to_score(joined(over_folds(detector, train_on, folds)))


def evaluate(detector: Detector, folds: RecordingFolds, seed: int = 0) -> Result:
    """Everything that the benchmark reports of one method on one setting."""
    return result_of(held_out(detector, folds, seed), seed)


def entered(detector: Detector, sensor: str) -> Detector:
    """An untrained copy of the detector for this sensor, if the rules admit it."""
    if require_detector(detector).hindsight:
        raise FogkitError("The benchmark allows no look-ahead. Score a detector with hindsight with cross_validate.")
    return detector.at_sensor(sensor)


def benchmark(
    detectors: Mapping[str, Detector], folds: Mapping[Setting, RecordingFolds], seed: int = 0
) -> dict[Setting, dict[str, Result]]:
    """Each detector's result in each setting. A detector is moved to the setting's sensor, whatever its own.

    A detector that turns out to look ahead is scored all the same, with a warning, and its result is marked.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.evaluation import patient_folds
        >>> from fogkit.methods import Bachlin
        >>> folds = {("synthetic", "ankle"): patient_folds(synthetic_cohort(duration_s=60)[:3])}
        >>> results = benchmark({"gated": Bachlin()}, folds)
        >>> results["synthetic", "ankle"]["gated"].counts.subject.tolist()
        ['01', '02', '03']
    """
    tasks = {}
    for setting in folds:
        _, sensor = setting
        own_folds = listed_folds(folds[setting])
        for name, detector in detectors.items():
            tasks[setting, name] = (entered(detector, sensor), own_folds, seed)
    results: dict[Setting, dict[str, Result]] = {setting: {} for setting in folds}
    for (setting, name), result in zip(tasks, run_all(evaluate, tasks.values(), "Benchmark"), strict=True):
        results[setting][name] = result
    warn_of_look_ahead(results.values())
    return results


def _looking_ahead(results: Iterable[Mapping[str, Result]]) -> list[str]:
    return list(dict.fromkeys(name for methods in results for name in methods if methods[name].looks_ahead))


def warn_of_look_ahead(results: Iterable[Mapping[str, Result]]) -> None:
    for name in _looking_ahead(results):
        warn_that_it_looks_ahead(name)


def labelled(results: Iterable[Mapping[str, Result]], labels: Mapping[str, str] = LABELS) -> dict[str, str]:
    """What to call each method in these settings' results. One that looks ahead in any of them is marked."""
    results = list(results)
    found = {name: labels.get(name, name) for methods in results for name in methods}
    for name in _looking_ahead(results):
        found[name] += f" ({LOOKS_AHEAD})"
    return found


def trained_on(
    detectors: Mapping[str, Detector], recordings: Mapping[Setting, list[Recording]], seed: int = 0
) -> dict[tuple[str, str, str], Contender]:
    """Each detector as trained on the whole of each setting, by cohort, sensor and name."""
    tasks = {}
    for (cohort, sensor), train in recordings.items():
        for name, detector in detectors.items():
            tasks[cohort, sensor, name] = (entered(detector, sensor), train, seed)
    return dict(zip(tasks, run_all(trained, tasks.values(), "Training"), strict=True))


def transferred(contender: Contender, test: list[Recording], seed: int) -> Estimate:
    """The mean of per-patient AUROCs on one cohort after training on another."""
    predict = _on_the_grid(contender, SharedFeatures(contender.detector))
    test = _long_enough(test)
    tables = decide_on(contender.detector, predict, test)
    detections = _with_a_moment_to_score(map(Detection, test, tables))
    return estimate(count(detections), "auroc", "mean", seed)


def transfer(
    detectors: Mapping[str, Detector], recordings: Mapping[Setting, list[Recording]], seed: int = 0
) -> dict[tuple[str, str, str], dict[str, Estimate]]:
    """`transferred` for each sensor, training cohort and other test cohort, and for each detector.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.methods import Bachlin
        >>> cohort = synthetic_cohort(duration_s=60)
        >>> list(transfer({"gated": Bachlin()}, {("here", "ankle"): cohort[:2], ("there", "ankle"): cohort[4:6]}))
        [('ankle', 'here', 'there'), ('ankle', 'there', 'here')]
    """
    journeys = []
    for (home, sensor), (away, other_sensor) in permutations(recordings, 2):
        if sensor == other_sensor:
            journeys.append((sensor, home, away))
    homes = {(home, sensor): recordings[home, sensor] for sensor, home, _ in journeys}
    fitted = trained_on(detectors, homes, seed)
    tasks = {}
    for journey in journeys:
        sensor, home, away = journey
        for name in detectors:
            tasks[journey, name] = (fitted[home, sensor, name], recordings[away, sensor], seed)
    results: dict[tuple[str, str, str], dict[str, Estimate]] = {journey: {} for journey in journeys}
    for (journey, name), result in zip(tasks, run_all(transferred, tasks.values(), "Transfer"), strict=True):
        results[journey][name] = result
        if result.counts is not None and LOOKS_AHEAD in made_by([result.counts]):
            warn_that_it_looks_ahead(name)
    return results


def ranked(results: Mapping[str, Result]) -> list[str]:
    """The methods by their mean of per-patient AUROCs, best first."""
    return sorted(results, key=lambda name: -results[name].metrics["auroc_patient_mean"].value)


def behind_best(results: Mapping[str, Result], seed: int = 0) -> dict[str, Estimate]:
    """Each method's mean of per-patient AUROCs less the best method's, patient by patient."""
    best = results[ranked(results)[0]].counts
    return {name: difference(result.counts, best, "auroc", "mean", seed) for name, result in results.items()}


def long_table(results: Mapping[Setting, Mapping[str, Result]], seed: int = 0) -> pd.DataFrame:
    """A row per cohort, sensor, method and metric. Rates are fractions.

    If a method looks ahead, there is a further column `looks_ahead`, which is 1 in its rows.
    """
    rows = []
    for (cohort, sensor), methods in results.items():
        for name, gap in behind_best(methods, seed).items():
            metrics = methods[name].metrics | {"auroc_patient_mean_minus_best": gap}
            for metric, found in metrics.items():
                rows.append((cohort, sensor, name, metric, found.value, found.low, found.high))
    table = pd.DataFrame(rows, columns=["dataset", "sensor", "method", "metric", "value", "ci_low", "ci_high"])
    looking_ahead = _looking_ahead(results.values())
    if looking_ahead:
        table["looks_ahead"] = table.method.isin(looking_ahead).astype(int)
    return table
