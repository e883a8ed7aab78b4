"""Every step from a stated protocol to a leak-free one, on the real labels and on shifted ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording, by_subject
from fogkit.errors import FogkitError
from fogkit.evaluation.metrics import Estimate, estimate, per_patient
from fogkit.evaluation.work import run_all
from fogkit.review.protocols.examples import examples_of
from fogkit.review.protocols.stated import StatedProtocol, Step
from fogkit.review.protocols.testing import run_once, thinning_for

LABELS = ("real", "shifted")
RATES = ("sensitivity", "specificity")


class ProtocolLadder(NamedTuple):
    """What `protocol_ladder` found.

    Attributes:
        counts: A row for each `step`, kind of `labels`, `repeat` and `subject`, with its `seed` and `shift`.
        examples: How many windows, or single samples, the recordings gave.
    """

    steps: list[Step]
    counts: pd.DataFrame
    examples: int

    @property
    def thinning(self) -> int:
        """If over 1, random splits tested one fold, and the others trained on one example in so many."""
        return thinning_for(self.examples)

    def rate(self, step: int, labels: str, metric: str) -> Estimate:
        """A rate over all patients and repeats. Its interval is over patients, so repeats do not narrow it."""
        own = self.counts[(self.counts.step == step) & (self.counts.labels == labels)]
        in_one_repeat = own.groupby("subject")[["tp", "fp", "tn", "fn"]].sum() / own["repeat"].nunique()
        return estimate(in_one_repeat.reset_index(), metric)

    def within_patients(self, step: int, labels: str) -> float:
        """Sensitivity plus specificity for each patient who has both, as a mean. Guessing gives 1.

        Pooled rates can add up to more on shifted labels, as a model can still learn which patients freeze most.
        """
        own = self.counts[(self.counts.step == step) & (self.counts.labels == labels)]
        by_patient = own.groupby("subject")[["tp", "fp", "tn", "fn"]].sum()
        return float(pd.Series(per_patient(by_patient, "sensitivity") + per_patient(by_patient, "specificity")).mean())

    def table(self) -> pd.DataFrame:
        """A row for each step, kind of labels and rate. Rates are fractions."""
        rows = []
        for number, step in enumerate(self.steps):
            for labels in LABELS:
                for metric in RATES:
                    rate = self.rate(number, labels, metric)
                    rows.append((number, step.change, labels, metric, rate.value, rate.low, rate.high))
        return pd.DataFrame(rows, columns=["step", "change", "labels", "metric", "value", "ci_low", "ci_high"])

    def repeats(self) -> pd.DataFrame:
        """A row for each step, kind of labels and repeat, with its rates as fractions."""
        rows = []
        for (step, labels, repeat), own in self.counts.groupby(["step", "labels", "repeat"]):
            rates = {metric: estimate(own, metric).value for metric in RATES}
            rows.append({"step": step, "labels": labels, "repeat": repeat} | rates)
        return pd.DataFrame(rows)


def protocol_ladder(
    recordings: Sequence[Recording], protocol: StatedProtocol, repeats: int = 3, seed: int = 0
) -> ProtocolLadder:
    """Run each of the protocol's steps several times, on the real labels and on labels that mean nothing.

    Each repeat has its own seed. For the shifted labels it also has its own shift, between a quarter and three
    quarters of each patient's time.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> protocol = StatedProtocol("patients", labelling="end", classifier="nb")
        >>> protocol_ladder(synthetic_cohort(duration_s=60)[:3], protocol, repeats=1).table().shape
        (4, 7)
    """
    recordings = list(recordings)
    if len(by_subject(recordings)) < 2:
        raise FogkitError("Leaving a patient out takes two patients or more. Add one.")
    if repeats < 1:
        raise FogkitError(f"repeats is {repeats}. Give 1 or more.")
    shifts = {"real": [0.0] * repeats, "shifted": np.linspace(0.25, 0.75, repeats).tolist()}
    examples = examples_of(recordings, protocol, shifts["shifted"])
    size = len(examples[0].X)
    if thinning_for(size) > 1 and protocol.classifier == "svm":
        raise FogkitError(
            f"This protocol has {size:,} examples, on which a support vector machine would take hours. "
            "Choose a faster one, such as rf."
        )

    steps = protocol.steps()
    trainings: list[int] = []  # a step that only scores in another way needs no new models
    tasks = {}
    for number, step in enumerate(steps):
        trainings.append(trainings[-1] if step.kind == "scoring" else number)
        for labels in LABELS:
            for repeat, shift in enumerate(shifts[labels]):
                tasks[trainings[-1], labels, repeat] = (examples[shift], step.protocol, seed + repeat)
    results = dict(zip(tasks, run_all(run_once, tasks.values(), "Testing the protocol"), strict=True))

    tables = {}
    for number, (step, training) in enumerate(zip(steps, trainings, strict=True)):
        for labels in LABELS:
            for repeat, shift in enumerate(shifts[labels]):
                counts = results[training, labels, repeat][step.scoring]
                tables[number, labels, repeat, seed + repeat, shift] = counts
    keys = ["step", "labels", "repeat", "seed", "shift"]
    return ProtocolLadder(steps, pd.concat(tables, names=keys).reset_index(keys).reset_index(drop=True), size)
