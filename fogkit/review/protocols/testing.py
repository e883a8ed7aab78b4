"""One run of a stated protocol, flaws and all, from its examples to each patient's counts."""

import warnings
from math import ceil

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import StandardScaler

from fogkit.evaluation.counts import confusion
from fogkit.evaluation.splits import Folds, purged_folds, shuffled_folds
from fogkit.methods.mazilu import calls_freeze, fit_classifier, freeze_probability
from fogkit.review.protocols.examples import Examples
from fogkit.review.protocols.oversampling import smote
from fogkit.review.protocols.stated import Scoring, StatedProtocol

MANY_EXAMPLES = 20_000
"""With more, a random split tests only one fold, and the other splits train on about this many, evenly spread.

A random split must keep all its training examples, because its leak comes from how close together they are.
"""


def _scaled(examples: Examples, scaler: StandardScaler) -> Examples:
    return Examples(scaler.transform(examples.X), examples.about)


def _oversampled(examples: Examples, seed: int) -> Examples:
    """With SMOTE's examples added. Each has the patient and the time of the one that it was made from."""
    kept = examples.take(np.flatnonzero(examples.about.keeps))
    new, origin = smote(kept.X, kept.about.label.to_numpy(), seed)
    about = pd.concat([examples.about, kept.about.iloc[origin]], ignore_index=True)
    return Examples(np.concatenate([examples.X, new]), about)


def _random_folds(about: pd.DataFrame, folds: int, seed: int) -> Folds:
    kept = np.flatnonzero(about.keeps)
    pairs = shuffled_folds(about.label.to_numpy()[kept], folds, seed)
    return [(kept[train], kept[test]) for train, test in pairs]


def _blocks_of_time(about: pd.DataFrame, folds: int) -> Folds:
    """Fold k tests the k-th block of each patient's time."""
    starts = about.start.to_numpy()
    ends = about.end.to_numpy()
    by_patient = []
    for rows in about.groupby("subject").indices.values():
        in_order = rows[np.argsort(ends[rows], kind="stable")]
        pairs = purged_folds(starts[in_order], ends[in_order], folds)
        by_patient.append([(in_order[train], in_order[test]) for train, test in pairs])
    joined = []
    for pairs_of_one_fold in zip(*by_patient, strict=True):
        trains, tests = zip(*pairs_of_one_fold, strict=True)
        joined.append((np.concatenate(trains), np.concatenate(tests)))
    return joined


def _patients_left_out(about: pd.DataFrame) -> Folds:
    everyone = np.arange(len(about))
    return [(np.delete(everyone, own), own) for own in about.groupby("subject").indices.values()]


def folds_of(about: pd.DataFrame, protocol: StatedProtocol, seed: int, thinning: int = 1) -> Folds:
    """Row numbers for training and test. Dropped examples are never trained on, but may be tested for later steps."""
    if protocol.split.startswith("random"):
        folds = _random_folds(about, protocol.folds, seed)
        return folds if thinning == 1 else folds[:1]
    folds = _patients_left_out(about) if protocol.split == "patients" else _blocks_of_time(about, protocol.folds)
    keeps = about.keeps.to_numpy()
    return [(train[keeps[train]][::thinning], test) for train, test in folds]


def _decisions(train: Examples, test: Examples, protocol: StatedProtocol, seed: int) -> np.ndarray:
    """All that happens after the split."""
    if protocol.scale == "after_split":
        scaler = StandardScaler().fit(train.X)
        train = _scaled(train, scaler)
        test = _scaled(test, scaler)
    if protocol.oversample == "after_split":
        train = _oversampled(train, seed)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # usual for unscaled features
        model = fit_classifier(protocol.untrained(), train.X, train.about.label.to_numpy(), seed)
    return calls_freeze(freeze_probability(model, test.X), "normal")


def _tested(examples: Examples, protocol: StatedProtocol, seed: int, thinning: int) -> pd.DataFrame:
    """The rows about the test examples of every fold, with the decision `frozen`."""
    if protocol.scale == "before_split":
        examples = _scaled(examples, StandardScaler().fit(examples.X))
    if protocol.oversample == "before_split":
        examples = _oversampled(examples, seed)
    tables = []
    for train_rows, test_rows in folds_of(examples.about, protocol, seed, thinning):
        test = examples.take(test_rows)
        frozen = _decisions(examples.take(train_rows), test, protocol, seed)
        tables.append(test.about.assign(frozen=frozen))
    return pd.concat(tables, ignore_index=True)


def _counts(tested: pd.DataFrame, answer: str) -> pd.DataFrame:
    rows = []
    for subject, own in tested.groupby("subject"):
        rows.append({"subject": subject} | confusion(own[answer].to_numpy(), own.frozen.to_numpy()))
    return pd.DataFrame(rows)


def thinning_for(examples: int) -> int:
    """One in how many training examples is used; see `MANY_EXAMPLES`."""
    return ceil(examples / MANY_EXAMPLES)


def run_once(examples: Examples, protocol: StatedProtocol, seed: int) -> dict[Scoring, pd.DataFrame]:
    """Each patient's counts under each way of scoring."""
    thinning = thinning_for(len(examples.X))
    groups = [examples]
    if protocol.per_patient:
        patients = [examples.take(rows) for rows in examples.about.groupby("subject").indices.values()]
        groups = [own for own in patients if own.about.truth.any()]
    tested = pd.concat([_tested(group, protocol, seed, thinning) for group in groups], ignore_index=True)
    return {
        "stated": _counts(tested[tested.keeps], "label"),
        "with_mixed": _counts(tested, "label"),
        "strict": _counts(tested, "truth"),
    }
