"""A linear-chain conditional random field with two labels, trained by CRFsuite."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np
import pycrfsuite
from scipy.special import expit
from sklearn.base import BaseEstimator


class ChainCRF(BaseEstimator):
    """The CRF of Lafferty, McCallum and Pereira (2001) for sequences of feature rows, each labelled True or False.

    CRFsuite fits the weights by L-BFGS. They are kept as arrays and decoded here, because CRFsuite has no decoding
    without look-ahead and its models live in files.

    Args:
        l2: The weight of the penalty on squared weights; CRFsuite's default.

    Attributes:
        state_weights_: (features, 2) what each feature adds to each label's score.
        transitions_: (2, 2) what each step from one label to the next adds.
    """

    def __init__(self, l2: float = 1.0, max_iterations: int = 200) -> None:
        self.l2 = l2
        self.max_iterations = max_iterations

    def fit(self, sequences: Sequence[np.ndarray], labels: Sequence[np.ndarray]) -> Self:
        trainer = pycrfsuite.Trainer(verbose=False)
        for rows, truth in zip(sequences, labels, strict=True):
            if len(rows):
                trainer.append(as_items(rows), [str(int(label)) for label in truth])
        trainer.set_params(
            {"c2": self.l2, "max_iterations": self.max_iterations}
            | {"feature.possible_states": True, "feature.possible_transitions": True, "feature.minfreq": -1e300}
        )
        with tempfile.TemporaryDirectory(prefix="fogkit-crf-") as folder:
            trainer.train(model := str(Path(folder) / "model"))
            tagger = pycrfsuite.Tagger()
            with tagger.open(model):
                weights = tagger.info()
        self.state_weights_, self.transitions_ = np.zeros((sequences[0].shape[1], 2)), np.zeros((2, 2))
        for array, found in ((self.state_weights_, weights.state_features), (self.transitions_, weights.transitions)):
            for (row, column), weight in found.items():
                array[int(row), int(column)] = weight
        self.only_label_ = int(next(iter(weights.labels))) if len(weights.labels) == 1 else None
        return self

    def _evidence(self, rows: np.ndarray) -> np.ndarray:
        """How much more each row speaks for True than for False."""
        if self.only_label_ is not None:
            return np.full(len(rows), 1e3 if self.only_label_ else -1e3)
        return (rows * np.diff(self.state_weights_)[:, 0]).sum(axis=1)

    def _forward(self, rows: np.ndarray, before: float | None, combine: np.ufunc) -> np.ndarray:
        """The log-odds of True at each row, given the rows so far and the log-odds `before` them."""
        (stay_false, to_true), (to_false, stay_true) = self.transitions_.tolist()
        odds = self._evidence(rows)
        for i in range(len(odds)):
            if before is not None:
                odds[i] += combine(to_true, before + stay_true) - combine(stay_false, before + to_false)
            before = odds[i]
        return odds

    def filter(self, rows: np.ndarray, memory: dict | None = None) -> np.ndarray:
        """The probability of True at each row from that row and earlier ones alone. `memory` links consecutive
        calls."""
        memory = {} if memory is None else memory
        odds = self._forward(rows, memory.get("odds"), np.logaddexp)
        if len(odds):
            memory["odds"] = odds[-1]
        return expit(odds)

    def viterbi(self, rows: np.ndarray) -> np.ndarray:
        """The most probable labelling of the whole sequence. Each label depends on later rows too."""
        odds = self._forward(rows, None, np.maximum)
        labels = odds > 0
        for i in range(len(labels) - 2, -1, -1):
            from_false, from_true = self.transitions_[:, int(labels[i + 1])]
            labels[i] = odds[i] + from_true > from_false
        return labels


def as_items(rows: np.ndarray) -> list[dict[str, float]]:
    """Feature rows as CRFsuite takes them: a name and a value for each entry that is not 0."""
    items: list[dict[str, float]] = [{} for _ in rows]
    at, columns = np.nonzero(rows)
    for i, column, value in zip(at.tolist(), columns.tolist(), rows[at, columns].tolist(), strict=True):
        items[i][str(column)] = float(value)
    return items
