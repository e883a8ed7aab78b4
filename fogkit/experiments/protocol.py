"""The benchmark's rules for one method: a smoother and a threshold chosen in training, and one grid of decisions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from sklearn.base import clone

from fogkit.data.recording import SLACK_S, Recording
from fogkit.detector.live import best_threshold
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import auroc
from fogkit.methods.base import Detector

FIRST_S, GRID_S = 4.0, 0.25
"""Scoring starts when the longest window is full, and goes on in steps of `GRID_S`."""

SMOOTHINGS_S = (0.0, 0.35, 1.0, 2.0, 4.0)
"""The time constants that a method may choose from. fogkit's detector has 0.35 s built in."""

PIECE_S, INNER_PIECES = 30.0, 120
"""The smoother and the threshold are chosen on at most so many pieces of the training recordings, evenly spread."""

_LOWEST = float(np.finfo(np.float32).min)

Grid = dict[str, np.ndarray]
Extract = Callable[[Recording], tuple[np.ndarray, np.ndarray]]


class _Piece(NamedTuple):
    recording: Recording
    time_s: np.ndarray
    features: np.ndarray


def on_grid(recording: Recording, time_s: np.ndarray, score: np.ndarray, frozen: np.ndarray) -> Grid:
    """A detector's latest decision at each grid point. Before its first, it scores lowest and raises no alarm."""
    grid_s = recording.start_s + np.arange(FIRST_S, recording.duration_s + SLACK_S, GRID_S)
    made, last = np.searchsorted(time_s, grid_s + SLACK_S), recording.sample_before(grid_s)
    score, frozen = np.append(_LOWEST, score)[made], np.append(False, frozen)[made].astype(bool)
    columns = {"time_s": grid_s, "score": score, "frozen": frozen, "truth": recording.truth[last]}
    usable = recording.usable[last]
    return {name: values[usable] for name, values in columns.items()}


def smoothed(score: np.ndarray, hop_s: float, over_s: float) -> np.ndarray:
    """The mean of each score and those before it, whose weights shrink by a factor of e in `over_s`."""
    if not over_s or not len(score):
        return score
    fade = np.exp(-hop_s / over_s)
    sums = lfilter([1 - fade], [1, -fade], np.clip(np.asarray(score, float), _LOWEST, -_LOWEST))
    return sums / (1 - fade ** np.arange(1, len(score) + 1))


def _decide(detector: Detector, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    score, frozen = detector.decide(features, {}) if len(features) else (np.empty(0), np.empty(0, bool))
    if np.shape(score) != (len(features),) or np.isnan(score).any():
        raise FogkitError(f"{type(detector).__name__}.decide must give one score for each window, and no NaN.")
    return score, frozen


class Contender(NamedTuple):
    """A fitted detector, with the smoother and the threshold that it was given; NaN leaves it its own threshold."""

    detector: Detector
    smoothing_s: float = 0.0
    threshold: float = np.nan

    def grid(self, recording: Recording, extract: Extract | None = None) -> Grid:
        """`on_grid`, with the `unsmoothed` score and the `smoothing_s` as well."""
        time_s, features = (extract or self.detector.extract)(recording)
        plain, frozen = _decide(self.detector, features)
        score = smoothed(plain, self.detector.hop_s, self.smoothing_s)
        grid = on_grid(recording, time_s, score, frozen if np.isnan(self.threshold) else score > self.threshold)
        unsmoothed = on_grid(recording, time_s, plain, frozen)["score"] if self.smoothing_s else grid["score"]
        return grid | {"unsmoothed": unsmoothed, "smoothing_s": np.full(len(unsmoothed), self.smoothing_s)}


def _pieces(detector: Detector, extract: Extract, recordings: Sequence[Recording], most: int) -> list[_Piece]:
    """Up to `most` pieces of the recordings' windows, evenly spread, and one patient's after another's."""
    pieces, length = [], max(round(PIECE_S / detector.hop_s), 1)
    for recording in sorted(recordings, key=lambda r: r.subject):
        time_s, features = extract(recording)
        starts = range(0, len(time_s), length)
        pieces += [_Piece(recording, time_s[at : at + length], features[at : at + length]) for at in starts]
    return pieces if len(pieces) <= most else [pieces[k * len(pieces) // most] for k in range(most)]


def _fitted(detector: Detector, pieces: Sequence[_Piece]) -> Detector:
    return clone(detector).fit_extracted([piece.recording for piece in pieces], [piece[1:] for piece in pieces])


def _inner_scores(detector: Detector, pieces: list[_Piece], seed: int) -> list[tuple[_Piece, np.ndarray]]:
    """Each half of the patients who freeze, and of those who do not, as scored by a model of the other half.

    If only one patient freezes, the halves are those of their time.
    """
    frozen = np.array([detector.window_labels(*piece[:2]).any() for piece in pieces], bool)
    names, patient = np.unique([piece.recording.subject for piece in pieces], return_inverse=True)
    freezes = np.bincount(patient, frozen) > 0
    if freezes.sum() > 1:
        second = np.argsort(np.argsort(freezes + np.random.default_rng(seed).random(len(names))))[patient] % 2 == 1
    else:
        second = frozen.cumsum() > frozen.sum() / 2
    scores = []
    for half in (second, ~second):
        if frozen[half].any() and not half.all():
            fitted = _fitted(detector, [pieces[k] for k in np.flatnonzero(half)])
            scores += [(pieces[k], _decide(fitted, pieces[k].features)[0]) for k in np.flatnonzero(~half)]
    return scores


def _calibration(detector: Detector, pieces: list[_Piece], seed: int) -> tuple[float, float]:
    """The smoother with the best mean AUROC per patient, and then `best_threshold` with patients counting the same."""
    if not (scored := _inner_scores(detector, pieces, seed)):
        return 0.0, np.nan
    last = [(piece.recording, piece.recording.sample_before(piece.time_s)) for piece, _ in scored]
    usable = np.concatenate([recording.usable[at] for recording, at in last])
    truth = np.concatenate([recording.truth[at] for recording, at in last])[usable]
    subjects = np.concatenate([[recording.subject] * len(at) for recording, at in last])[usable]
    names, patient = np.unique(subjects, return_inverse=True)
    scores = [
        np.concatenate([smoothed(s, detector.hop_s, over_s) for _, s in scored])[usable] for over_s in SMOOTHINGS_S
    ]
    areas = [[auroc(truth[patient == k], score[patient == k]) for k in range(len(names))] for score in scores]
    best = np.nansum(areas, axis=1).argmax()
    return SMOOTHINGS_S[best], best_threshold(truth, scores[best], 1 / np.bincount(patient)[patient])


def trained(detector: Detector, train: list[Recording], seed: int, extract: Extract | None = None) -> Contender:
    """A fresh copy of the detector, with everything about it chosen on these recordings."""
    windows = dict(zip(train, map(extract or detector.extract, train), strict=True))
    fitted = clone(detector).fit_extracted(train, [windows[recording] for recording in train])
    if detector.calibrates_itself:
        return Contender(fitted)
    return Contender(fitted, *_calibration(detector, _pieces(detector, windows.__getitem__, train, INNER_PIECES), seed))
