"""Moving a trained `FogkitDetector` towards one patient's or one laboratory's labels."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from fogkit.data.recording import Recording
from fogkit.detector.live import INNER_FOLDS, FogkitDetector, best_threshold, moving
from fogkit.errors import FogkitError

_MOST_ROWS = 20_000


class _Windows(NamedTuple):
    """Standardised rows, the model's vote on them before smoothing, their labels, and whether they count."""

    rows: np.ndarray
    vote: np.ndarray
    truth: np.ndarray
    counts: np.ndarray


def _windows(model: FogkitDetector, recording: Recording, time_s: np.ndarray, features: np.ndarray) -> _Windows:
    """A sensor at rest raises no alarm whatever is learned, so its windows do not count."""
    counts = recording.usable[recording.sample_before(time_s)] & moving(features)
    rows, vote = model.standardised(model.in_context(features)), np.concatenate([*model.votes(features, {})])
    return _Windows(rows, vote, model.window_labels(recording, time_s), counts)


def _correction(windows: _Windows, chosen: np.ndarray, hop_s: float) -> np.ndarray:
    """The weights of a logistic regression on top of the vote. The fewer the labels, the nearer they stay to 0."""
    from scipy.optimize import minimize

    at = np.flatnonzero(chosen & windows.counts)
    rows, vote, truth, _ = (values[at[:: len(at) // _MOST_ROWS + 1]] for values in windows)
    if truth.all() or not truth.any():
        return np.zeros(rows.shape[1])
    rows, share = rows.astype(float), 0.5 / np.bincount(truth)[truth.astype(int)]
    penalty = 0.5 + 2 / (len(at) * hop_s / 60)

    def loss(guess: np.ndarray) -> tuple[float, np.ndarray]:
        weights, odds = guess[:-1], vote + rows @ guess[:-1] + guess[-1]
        error, misfit = share * (expit(odds) - truth), share @ (np.logaddexp(0, odds) - truth * odds)
        return misfit + penalty * weights @ weights / 2, np.r_[error @ rows + penalty * weights, error.sum()]

    return minimize(loss, np.zeros(rows.shape[1] + 1), jac=True, method="L-BFGS-B", options={"maxiter": 40}).x[:-1]


def adapted(model: FogkitDetector, recordings: Sequence[Recording]) -> FogkitDetector:
    """A copy of the model with a threshold from these labelled recordings, and a linear correction if that helps.

    Each third of the windows is corrected by what the other two teach. The correction is kept if those votes rank
    frozen windows higher than the model's own do, and the better votes choose the threshold.
    """
    extracted = ((recording, *model.extract(recording)) for recording in recordings)
    if not (each := [_windows(model, *run) for run in extracted if len(run[1])]):
        raise FogkitError(f"Nothing to adapt to: no stretch is {model.window_s:g} s long. Give more signal.")
    windows, ends = _Windows(*map(np.concatenate, zip(*each, strict=True))), np.cumsum([len(w.vote) for w in each])
    del each
    truth = windows.truth[windows.counts]
    if truth.all() or not truth.any():
        raise FogkitError(
            f"Where the sensor moves, the labels mark {'only freezes' if truth.any() else 'no freeze'}. "
            "Give recordings with both freezes and normal movement."
        )
    third, change = np.arange(ends[-1]) * INNER_FOLDS // ends[-1], np.empty(ends[-1])
    for k in range(INNER_FOLDS):
        change[third == k] = windows.rows[third == k] @ _correction(windows, third != k, model.hop_s)
    plain, corrected = (
        np.concatenate([model.smoothed(run, {}) for run in np.split(vote, ends[:-1])])[windows.counts]
        for vote in (windows.vote, windows.vote + change)
    )
    result = copy.copy(model)
    if helps := rankdata(corrected)[truth].sum() > rankdata(plain)[truth].sum():  # that is, a higher AUROC
        earlier = 0 if model.correction_ is None else model.correction_
        result.correction_ = earlier + _correction(windows, windows.counts, model.hop_s)
    threshold = best_threshold(truth, corrected if helps else plain, np.ones(len(truth)))
    result.threshold_ = model.threshold_ if np.isnan(threshold) else float(expit(threshold))
    return result
