"""A linear-chain conditional random field with two labels. CRFsuite trains it; decoding needs only NumPy."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator

from fogkit.errors import FogkitError

CERTAIN = 1e3
"""Log-odds that no step between labels can outweigh."""


class ChainCRF(BaseEstimator):
    """The CRF of Lafferty, McCallum and Pereira (2001) for sequences of feature rows, each labelled True or False.

    CRFsuite fits the weights by L-BFGS. They are kept as arrays and decoded here, because CRFsuite has no decoding
    without look-ahead and its models live in files.

    Args:
        l2: The weight of the penalty on squared weights; CRFsuite's default.

    Attributes:
        state_weights_: (features, 2) what each feature adds to each label's score.
        transitions_: (2, 2) what each step from one label to the next adds.

    Example:
        >>> labels = np.repeat([False, True, False, True], 10)
        >>> rows = np.where(labels, 1.0, -1.0)[:, None]
        >>> crf = ChainCRF().fit([rows], [labels])
        >>> crf.viterbi(np.array([[1], [1], [-0.2], [1], [1]])).tolist()  # the chain bridges the doubtful row
        [True, True, True, True, True]
    """

    def __init__(self, l2: float = 1.0, max_iterations: int = 200) -> None:
        self.l2 = l2
        self.max_iterations = max_iterations

    def fit(self, sequences: Sequence[np.ndarray], labels: Sequence[np.ndarray]) -> Self:
        """Learn from sequences of rows and their labels. This alone needs the package python-crfsuite."""
        crfsuite = _import_crfsuite()
        trainer = crfsuite.Trainer(verbose=False)
        for rows, truth in zip(sequences, labels, strict=True):
            if len(rows):
                trainer.append(as_items(rows), [str(int(label)) for label in truth])
        trainer.set_params(
            {
                "c2": self.l2,
                "max_iterations": self.max_iterations,
                "feature.possible_states": True,
                "feature.possible_transitions": True,
                "feature.minfreq": -1e300,  # or it would drop a feature whose values add up to less than 0
            }
        )
        with tempfile.TemporaryDirectory(prefix="fogkit-crf-") as folder:
            model_file = str(Path(folder) / "model")
            trainer.train(model_file)
            tagger = crfsuite.Tagger()
            with tagger.open(model_file):
                learned = tagger.info()

        self.state_weights_ = _as_array(learned.state_features, rows=sequences[0].shape[1])
        self.transitions_ = _as_array(learned.transitions, rows=2)
        seen_labels = [int(label) for label in learned.labels]
        self.only_label_ = seen_labels[0] if len(seen_labels) == 1 else None
        return self

    def _evidence(self, rows: np.ndarray) -> np.ndarray:
        """How much more each row speaks for True than for False."""
        if self.only_label_ is not None:
            return np.full(len(rows), CERTAIN if self.only_label_ else -CERTAIN)
        weights = self.state_weights_[:, 1] - self.state_weights_[:, 0]
        return (rows * weights).sum(axis=1)

    def _forward(self, rows: np.ndarray, before: float | None, combine: np.ufunc) -> np.ndarray:
        """The log-odds of True at each row, given the rows so far and the log-odds `before` them.

        `combine` joins the two ways to reach a label: `logaddexp` counts both, and `maximum` only the better one.
        """
        stay_false, to_true, to_false, stay_true = self.transitions_.ravel().tolist()
        odds = self._evidence(rows)
        for row in range(len(odds)):
            if before is not None:
                reaching_true = combine(to_true, before + stay_true)
                reaching_false = combine(stay_false, before + to_false)
                odds[row] += reaching_true - reaching_false
            before = odds[row]
        return odds

    def filter(self, rows: np.ndarray, memory: dict | None = None) -> np.ndarray:
        """The probability of True at each row, from that row and earlier ones alone.

        `memory` links consecutive calls.
        """
        memory = {} if memory is None else memory
        odds = self._forward(rows, memory.get("odds"), np.logaddexp)
        if len(odds):
            memory["odds"] = odds[-1]
        return expit(odds)

    def viterbi(self, rows: np.ndarray) -> np.ndarray:
        """The most probable labelling of the whole sequence. Each label depends on later rows too."""
        odds = self._forward(rows, None, np.maximum)
        labels = odds > 0
        for row in reversed(range(len(labels) - 1)):
            next_label = int(labels[row + 1])
            from_false, from_true = self.transitions_[:, next_label]
            labels[row] = odds[row] + from_true > from_false
        return labels


def _import_crfsuite() -> ModuleType:
    try:
        import pycrfsuite
    except ImportError:
        raise FogkitError(
            "Training a CRF needs the package python-crfsuite, which this Python cannot import. Install it with "
            "pip install python-crfsuite; if it has no build for your Python, use 3.11 to 3.13. "
            "Saved models and the other methods work without it."
        ) from None
    return pycrfsuite


def _as_array(weights: dict[tuple[str, str], float], rows: int) -> np.ndarray:
    """CRFsuite's named weights, with a column for each label."""
    array = np.zeros((rows, 2))
    for (row, label), weight in weights.items():
        array[int(row), int(label)] = weight
    return array


def as_items(rows: np.ndarray) -> list[dict[str, float]]:
    """Feature rows as CRFsuite takes them: a name and a value for each entry that is not 0."""
    items: list[dict[str, float]] = [{} for _ in rows]
    row_numbers, columns = np.nonzero(rows)
    values = rows[row_numbers, columns]
    for row, column, value in zip(row_numbers.tolist(), columns.tolist(), values.tolist(), strict=True):
        items[row][str(column)] = float(value)
    return items
