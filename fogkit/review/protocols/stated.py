"""What a methods section states, and the steps that lead from there to a leak-free test."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from fogkit.data.recording import SENSORS
from fogkit.errors import FogkitError, option
from fogkit.learn import CLASSIFIERS
from fogkit.methods.mazilu import Mazilu, new_classifier
from fogkit.review.windows import LABELLED_BY, Labelling

When = Literal["none", "before_split", "after_split"]
Split = Literal["random_samples", "random_windows", "time_blocks", "patients"]
Scoring = Literal["stated", "with_mixed", "strict"]

SUBSTITUTES = CLASSIFIERS | {"svm": "Support vector machine", "logistic": "Logistic regression"}
"""The classifiers that can be asked for by name."""

_SPLITS = {
    "random_samples": "single samples dealt at random into {folds} folds",
    "random_windows": "windows dealt at random into {folds} folds",
    "time_blocks": "{folds} blocks of time, with no window that spans training and test",
    "patients": "each patient left out in turn",
}
_WHEN = {"none": "none", "before_split": "before the split", "after_split": "after the split, on the training data"}


@dataclass(frozen=True)
class StatedProtocol:
    """How a manuscript trains and tests its classifier.

    Attributes:
        split: What is dealt into training and test. With `random_samples` there are no windows: each sample is an
            example, and its accelerations are the features.
        overlap: The share of a window that the next one has too.
        labelling: A window is frozen if the `majority` of its samples are, or `any`, or that at its `centre` or `end`.
        drop_transitions: Whether windows with both frozen and unfrozen samples are left out of training and test.
        scale: When each feature is scaled to a mean of 0 and a standard deviation of 1.
        oversample: When SMOTE adds examples to the rarer class, until both are equally common.
        per_patient: Whether each patient who freezes gets a model of their own.
        folds: For all splits but `patients`. A single split of 80 to 20 is like one of 5 folds.
        classifier: A name from `fogkit.learn.CLASSIFIERS`, "svm", "logistic", or any scikit-learn classifier.

    Example:
        >>> [step.change for step in StatedProtocol("random_windows", labelling="end").steps()]
        ['As stated', 'Blocks of time', 'Patients left out']
    """

    split: Split
    window_s: float = 4.0
    overlap: float = 0.5
    sensors: tuple[str, ...] = SENSORS
    labelling: Labelling = "majority"
    drop_transitions: bool = False
    scale: When = "none"
    oversample: When = "none"
    per_patient: bool = False
    folds: int = 5
    classifier: Any = "rf"

    def __post_init__(self) -> None:
        option("split", self.split, get_args(Split))
        option("labelling", self.labelling, LABELLED_BY)
        option("scale", self.scale, _WHEN)
        option("oversample", self.oversample, _WHEN)
        sensors = [self.sensors] if isinstance(self.sensors, str) else self.sensors
        object.__setattr__(self, "sensors", tuple(option("sensor", sensor, SENSORS) for sensor in sensors))
        if not self.sensors:
            raise FogkitError(f"The protocol has no sensor. Give one or more of {', '.join(SENSORS)}.")
        if not 0 <= self.overlap < 1:
            raise FogkitError(f"overlap is {self.overlap}. Give a share from 0 to under 1, such as 0.5.")
        if self.per_patient and self.split == "patients":
            raise FogkitError(
                "A patient who is left out cannot have a model of their own. Drop per_patient, or choose another split."
            )
        new_classifier(self.untrained())  # raises if it is none

    @property
    def hop(self) -> int:
        """The samples from one window to the next."""
        return max(round(self.window_s * (1 - self.overlap) * Mazilu.rate_hz), 1)

    @property
    def classifier_name(self) -> str:
        return SUBSTITUTES[self.classifier] if isinstance(self.classifier, str) else type(self.classifier).__name__

    def untrained(self) -> Any:
        """The classifier, as `fit_classifier` takes it."""
        if not isinstance(self.classifier, str):
            return self.classifier
        from_scikit_learn = {"svm": SVC(), "logistic": LogisticRegression(max_iter=300)}
        return from_scikit_learn.get(option("classifier", self.classifier, SUBSTITUTES), self.classifier)

    def in_words(self) -> dict[str, str]:
        """Each part of the protocol, by its heading."""
        parts = {"Sensors": ", ".join(self.sensors)}
        if self.split == "random_samples":
            parts["Windows"] = "none: each sample is an example, with its accelerations as the features"
        else:
            parts["Windows"] = f"{self.window_s:g} s long, one every {self.hop / Mazilu.rate_hz:.3g} s"
            parts["A window's label"] = f"from {LABELLED_BY[self.labelling]}"
            parts["Mixed windows"] = "dropped" if self.drop_transitions else "kept"
        parts["Scaling"] = _WHEN[self.scale]
        parts["Oversampling"] = _WHEN[self.oversample]
        parts["Split"] = _SPLITS[self.split].format(folds=self.folds)
        parts["Model"] = "one for each patient" if self.per_patient else "one for all patients"
        return parts

    def steps(self) -> list["Step"]:
        """This protocol, and then one change after another, until patients are left out and scored strictly."""
        steps = [Step("As stated", "stated", self)]

        def add(change: str, kind: Kind, scoring: Scoring = "stated", **settings: Any) -> None:
            steps.append(Step(change, kind, replace(steps[-1].protocol, **settings), scoring))

        if self.oversample == "before_split":
            add("Oversampling after the split", "leak", oversample="after_split")
        if self.scale == "before_split":
            add("Scaling after the split", "leak", scale="after_split")
        if self.split.startswith("random"):
            add("Blocks of time", "leak", split="time_blocks")
        if self.split != "patients":
            add("Patients left out", "question", split="patients", per_patient=False)
        has_windows = self.split != "random_samples"
        if has_windows and self.drop_transitions:
            add("Mixed windows scored too", "scoring", "with_mixed")
        if has_windows and self.labelling != "end":
            add("Scored at each window's end", "scoring", "strict")
        return steps


Kind = Literal["stated", "leak", "question", "scoring"]


class Step(NamedTuple):
    """A protocol that differs from the one before by one `change`.

    Attributes:
        kind: Whether the change removes a `leak`, asks another `question`, or only alters the `scoring`.
        scoring: Which test windows count, and by what label. Training stays as the protocol has it.
    """

    change: str
    kind: Kind
    protocol: StatedProtocol
    scoring: Scoring = "stated"
