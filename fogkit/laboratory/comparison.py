"""The benchmark on a user's cohort, with the shipped model as it is and as adapted."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fogkit.benchmark import running as benchmark
from fogkit.benchmark.agreement import agreement
from fogkit.benchmark.results import Result, result_of
from fogkit.benchmark.rules import on_grid
from fogkit.data.recording import Recording, by_subject
from fogkit.detector.adapting import before_and_after
from fogkit.detector.live import FogkitDetector, shipped_model
from fogkit.detector.named import METHODS
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection
from fogkit.evaluation.metrics import Estimate, estimate, per_patient
from fogkit.evaluation.splits import RecordingFolds, cohort_folds
from fogkit.evaluation.validate import joined
from fogkit.evaluation.work import run_all
from fogkit.laboratory.copies import training_warning
from fogkit.laboratory.survey import by_sensor, scored_labels
from fogkit.methods.base import Detector

LABELS = {name: method.label for name, method in METHODS.items()} | {"fogkit": "fogkit, trained anew"}


class Comparison(NamedTuple):
    """Every method on one sensor of a cohort.

    Attributes:
        results: By method. Their counts have one more column, `matthews`: the correlation of decisions with labels.
        skipped: The methods that could not be tested, each with the reason.
        patients: Those with a moment to score.
        freezers: Those of them who freeze in such a moment.
        folds: How many models of each kind were trained; 0 with fewer than two freezers.
        unadapted: In how many folds there was nothing to adapt to, so that `adapted` is the shipped model.
        training_warning: Says on how many of the files the shipped model was trained; empty if on none.
    """

    sensor: str
    hindsight: bool
    results: dict[str, Result]
    skipped: dict[str, str]
    patients: list[str]
    freezers: list[str]
    folds: int
    unadapted: int
    training_warning: str = ""

    def correlation(self, method: str) -> Estimate:
        """A method's mean `matthews` over the patients who freeze."""
        return estimate(self.results[method].counts, "matthews", "mean")

    @property
    def labels(self) -> dict[str, str]:
        """What to call each method that was tested. One that looks ahead is marked."""
        return benchmark.labelled([self.results], LABELS)

    @property
    def ranked(self) -> list[str]:
        """The methods by their mean `matthews`, best first. The shipped model wins a tie, as it needs no training."""
        means = {name: np.nan_to_num(self.correlation(name).value) for name in self.results}
        return sorted(means, key=lambda name: (-means[name], name != "shipped"))


def _result_on_grid(detections: Sequence[Detection], seed: int) -> Result:
    """The benchmark's result for a model that brings its own smoother and threshold."""
    regridded = []
    for recording, windows in detections:
        grid = on_grid(recording, windows.time_s.to_numpy(), windows.score.to_numpy(), windows.frozen.to_numpy())
        regridded.append(Detection(recording, pd.DataFrame(grid).assign(unsmoothed=grid["score"], smoothing_s=0.0)))
    return result_of(regridded, seed)


def _shipped_and_adapted(model: FogkitDetector, folds: RecordingFolds, seed: int) -> tuple[Result, Result, int]:
    tested = before_and_after(model, folds)
    shipped = _result_on_grid(joined(tested.before), seed)
    adapted = _result_on_grid(joined(tested.after), seed)
    return shipped, adapted, len(tested.unadapted)


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """What the function gives, or else why it cannot. A method that does not suit the files must not stop the rest."""
    try:
        return function(*arguments)
    except FogkitError as error:
        return str(error)


def _completed(result: Result, seed: int) -> Result:
    """The result with each patient's `matthews`, and with no ICC from too few patients."""
    counts = result.counts
    return result._replace(
        counts=counts.assign(matthews=per_patient(counts, "matthews")),
        metrics=result.metrics | {"time_frozen_icc": agreement(counts, seed).icc},
    )


def _compare_at(
    sensor: str, recordings: list[Recording], detectors: Mapping[str, Detector], hindsight: bool, seed: int
) -> Comparison:
    freezers = sorted({recording.subject for recording in recordings if scored_labels(recording).any()})
    can_train = len(freezers) >= 2
    folds = cohort_folds(recordings, seed) if can_train else [([], recordings)]
    entered = {name: benchmark.entered(detector, sensor) for name, detector in detectors.items()}

    tasks: list[tuple] = [(_shipped_and_adapted, shipped_model(sensor, hindsight), folds, seed)]
    if can_train:
        tasks += [(benchmark.evaluate, detector, folds, seed) for detector in entered.values()]
    ours, *others = run_all(_attempt, tasks, f"Comparing at the {sensor}")

    shipped, adapted, unadapted = (ours, ours, 0) if isinstance(ours, str) else ours
    outcomes = {"shipped": shipped}
    if can_train:
        outcomes = dict(zip(entered, others, strict=True)) | {"shipped": shipped, "adapted": adapted}
    results = {name: _completed(found, seed) for name, found in outcomes.items() if isinstance(found, Result)}
    benchmark.warn_of_look_ahead([results])
    return Comparison(
        sensor=sensor,
        hindsight=hindsight,
        results=results,
        skipped={name: found for name, found in outcomes.items() if isinstance(found, str)},
        patients=list(by_subject(recordings)),
        freezers=freezers,
        folds=len(folds) if can_train else 0,
        unadapted=unadapted if can_train else 0,
        training_warning=training_warning(recordings),
    )


def compare(
    recordings: Sequence[Recording], detectors: Mapping[str, Detector], hindsight: bool = False, seed: int = 0
) -> dict[str, Comparison]:
    """For each sensor, the detectors under the benchmark's rules, and the methods `shipped` and `adapted`.

    With `hindsight`, those two also read the signal after each moment. With fewer than two patients who freeze,
    nothing can be both trained and tested, and only `shipped` is scored. A recording with no moment to score is
    left out.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.methods import Bachlin
        >>> recordings = [recording.select("ankle") for recording in synthetic_cohort(duration_s=60)[:2]]
        >>> list(compare(recordings, {"gated": Bachlin()})["ankle"].results)
        ['gated', 'shipped', 'adapted']
    """
    for name in ("shipped", "adapted"):
        if name in detectors:
            raise FogkitError(f"The name {name!r} is that of fogkit's own model. Give your detector another.")
    scorable = [recording for recording in recordings if len(scored_labels(recording))]
    return {
        sensor: _compare_at(sensor, worn, detectors, hindsight, seed) for sensor, worn in by_sensor(scorable).items()
    }


def metrics_table(comparisons: Mapping[str, Comparison], seed: int = 0) -> pd.DataFrame:
    """A row per sensor, method and metric, with the benchmark's names. Rates are fractions."""
    results = {("", sensor): found.results for sensor, found in comparisons.items() if found.results}
    return benchmark.long_table(results, seed).drop(columns="dataset")


def patients_table(comparisons: Mapping[str, Comparison]) -> pd.DataFrame:
    """A row per sensor, method and patient: the per cent of time frozen, labelled and detected, and the counts."""
    leading = ["sensor", "method", "patient", "labelled_percent_frozen", "percent_frozen"]
    tables = []
    for sensor, comparison in comparisons.items():
        for method, result in comparison.results.items():
            counts = result.counts.rename(columns={"subject": "patient"})
            table = counts.assign(
                sensor=sensor,
                method=method,
                labelled_percent_frozen=100 * per_patient(counts, "time_frozen_labelled"),
                percent_frozen=100 * per_patient(counts, "time_frozen"),
            )
            tables.append(table[leading + list(counts.columns.drop("patient"))])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=leading)
