"""The multilayer perceptron. It takes scikit-learn's steps in compiled code: a network this small spends nearly all of
that library's time between the steps."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, softmax
from sklearn.utils import check_random_state

from fogkit.compiled import compiled
from fogkit.errors import FogkitError
from fogkit.learn.base import RangeScaled, check_count, training_data


class MLP(RangeScaled):
    """A perceptron with Weka's layout: inputs scaled to ±1 and one layer of (features + classes) // 2 sigmoid units.

    Departure: Weka makes 500 passes of row-by-row descent on squared error, which takes minutes. Here Adam (Kingma and
    Ba 2015) minimises cross-entropy in `passes` passes, with batches of 256 rows or a tenth of the table.
    """

    def __init__(self, passes: int = 20, learning_rate: float = 0.05, random_state: Any = 0) -> None:
        self.passes = passes
        self.learning_rate = learning_rate
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        check_count("passes", self.passes)
        if not isinstance(self.learning_rate, int | float | np.number) or not 0 < self.learning_rate < np.inf:
            raise FogkitError(f"learning_rate is {self.learning_rate!r}. Give a number above 0.")
        table, labels, self.classes_ = training_data(self, X, y)
        random, n_classes = check_random_state(self.random_state), len(self.classes_)
        inputs = np.c_[self._fit_scale(table), np.ones(len(table))]  # the last weight of a layer is its bias
        targets = np.eye(n_classes)[labels, int(n_classes == 2) :]
        n_hidden = (table.shape[1] + n_classes) // 2

        layers = []
        for n_in, n_out in [(table.shape[1], n_hidden), (n_hidden, targets.shape[1])]:
            bound = np.sqrt(2 / (n_in + n_out))
            layers.append(random.uniform(-bound, bound, (n_in + 1, n_out)))
        states = [np.array([layer.T, 0 * layer.T, 0 * layer.T]) for layer in layers]
        order, step = np.arange(len(table)), 0
        for _ in range(self.passes):
            random.shuffle(order)
            step = _one_pass(
                inputs, targets, order, min(256, len(table) // 10 + 1), *states, self.learning_rate + 0.0, step
            )
        self.weights_ = [np.ascontiguousarray(state[0].T[:-1]) for state in states]
        self.biases_ = [state[0].T[-1].copy() for state in states]
        return self

    def predict_proba_unchecked(self, X: np.ndarray) -> np.ndarray:
        hidden = expit(self._scaled(X) @ self.weights_[0] + self.biases_[0])
        scores = hidden @ self.weights_[1] + self.biases_[1]
        if len(self.classes_) == 2:  # one output: the log odds of the second class
            scores = np.hstack([np.zeros_like(scores), scores])
        return softmax(scores, axis=1)


@compiled(fastmath=True, error_model="numpy")
def _adam(state: np.ndarray, slopes: np.ndarray, rows: int, rate: float, step: int) -> None:
    """Move a layer's weights. `state` holds them, then running means of their slopes and of the squares of those."""
    rate *= np.sqrt(1 - 0.999**step) / (1 - 0.9**step)
    for i in range(slopes.shape[0]):
        for j in range(slopes.shape[1]):
            slope, slopes[i, j] = slopes[i, j] / rows, 0.0
            state[1, i, j] = 0.9 * state[1, i, j] + 0.1 * slope
            state[2, i, j] = 0.999 * state[2, i, j] + 0.001 * slope**2
            state[0, i, j] -= rate * state[1, i, j] / (np.sqrt(state[2, i, j]) + 1e-8)


@compiled(fastmath=True, error_model="numpy")
def _one_pass(
    inputs: np.ndarray,
    targets: np.ndarray,
    order: np.ndarray,
    batch: int,
    first: np.ndarray,
    second: np.ndarray,
    rate: float,
    step: int,
) -> int:
    """Back-propagate each row in turn, and take a step after each batch. Gives the number of steps so far."""
    n_hidden, n_outputs = first.shape[1], second.shape[1]
    first_slopes, second_slopes = np.zeros(first.shape[1:]), np.zeros(second.shape[1:])
    hidden, outputs, rows = np.ones(n_hidden + 1), np.empty(n_outputs), np.empty((batch, inputs.shape[1]))
    for start in range(0, len(order), batch):
        size = min(batch, len(order) - start)
        for i in range(size):  # fetched apart from the arithmetic, so that the waits for memory overlap
            for j in range(inputs.shape[1]):
                rows[i, j] = inputs[order[start + i], j]
        for i in range(size):
            for h in range(n_hidden):
                total = 0.0
                for j in range(rows.shape[1]):
                    total += first[0, h, j] * rows[i, j]
                hidden[h] = 1 / (1 + np.exp(min(-total, 500.0)))
            all_odds = 1.0 if n_outputs == 1 else 1e-300
            for k in range(n_outputs):
                total = 0.0
                for h in range(n_hidden + 1):
                    total += second[0, k, h] * hidden[h]
                outputs[k] = np.exp(min(total, 500.0))
                all_odds += outputs[k]
            for k in range(n_outputs):
                outputs[k] = outputs[k] / all_odds - targets[order[start + i], k]  # now the error
                for h in range(n_hidden + 1):
                    second_slopes[k, h] += outputs[k] * hidden[h]
            for h in range(n_hidden):
                blame = 0.0
                for k in range(n_outputs):
                    blame += outputs[k] * second[0, k, h] * hidden[h] * (1 - hidden[h])
                for j in range(rows.shape[1]):
                    first_slopes[h, j] += blame * rows[i, j]
        step += 1
        _adam(first, first_slopes, size, rate, step)
        _adam(second, second_slopes, size, rate, step)
    return step
