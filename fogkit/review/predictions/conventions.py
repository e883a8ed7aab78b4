"""One set of decisions, scored under each of the conventions that papers use."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording, runs
from fogkit.evaluation.counts import CHANCE_SHIFTS, Detection, confusion, episode_windows, hop_of
from fogkit.evaluation.metrics import Average, Estimate, estimate
from fogkit.review.predictions.checking import Predictions
from fogkit.review.windows import is_mixed

TOLERANCE_S = 2.0
STILL_G = 0.02
"""A window is still if the length of its acceleration has a smaller standard deviation than this."""

AVERAGES: tuple[Average, ...] = ("pooled", "mean")
RATES = ("sensitivity", "specificity")
_COUNTS = ["tp", "fp", "tn", "fn"]

Counts = dict[str, int]


class _Stretch(NamedTuple):
    """What the conventions need to know of a stretch's windows, whatever the decisions.

    `episodes` and `gaps` are half-open ranges of windows, and `tolerance` is a number of windows.
    """

    truth: np.ndarray
    still: np.ndarray
    mixed: np.ndarray
    episodes: np.ndarray
    gaps: np.ndarray
    tolerance: int


def _has_alarm(frozen: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    tries, windows = frozen.shape
    alarms_before = np.zeros((tries, windows + 1), np.int32)
    np.cumsum(frozen, axis=1, out=alarms_before[:, 1:])
    first, after = ranges.T
    return alarms_before[:, after] > alarms_before[:, first]


def _strict(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    return confusion(stretch.truth, frozen)


def _still_dropped(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    kept = stretch.truth | ~stretch.still
    return confusion(stretch.truth[kept], frozen[:, kept])


def _mixed_dropped(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    kept = ~stretch.mixed
    return confusion(stretch.truth[kept], frozen[:, kept])


def _with_tolerance(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    return confusion(stretch.truth, frozen, stretch.tolerance)


def _episodes_and_windows(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    detected = _has_alarm(frozen, stretch.episodes)
    return _strict(stretch, frozen) | {"tp": int(detected.sum()), "fn": int((~detected).sum())}


def _whole_episode(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    detected = _has_alarm(frozen, stretch.episodes)
    first, after = stretch.episodes.T
    windows = after - first
    return _strict(stretch, frozen) | {"tp": int((windows * detected).sum()), "fn": int((windows * ~detected).sum())}


def _episodes_and_gaps(stretch: _Stretch, frozen: np.ndarray) -> Counts:
    disturbed = _has_alarm(frozen, stretch.gaps)
    return _episodes_and_windows(stretch, frozen) | {"fp": int(disturbed.sum()), "tn": int((~disturbed).sum())}


class Convention(NamedTuple):
    """A way of counting. One that `follows_time` needs a prediction for every window.

    `counter` takes a row of decisions for each of several tries, and gives the totals over all of them.
    """

    label: str
    rule: str
    used_by: str
    counter: Callable[[_Stretch, np.ndarray], Counts]
    follows_time: bool = False


CONVENTIONS = {
    "strict": Convention(
        "Strict",
        "Every window counts, with the label of its last sample.",
        "fogkit's benchmark. As we read them, Pepa (pooled), and Mazilu (mean), whose labels go by the majority",
        _strict,
    ),
    "still_dropped": Convention(
        "Still time dropped", "Unfrozen windows in which the sensor hardly moves are left out.", "", _still_dropped
    ),
    "mixed_dropped": Convention(
        "Mixed windows dropped",
        "Windows with both frozen and unfrozen samples are left out.",
        "In effect Venu (each patient), who separates freezes from walking first",
        _mixed_dropped,
    ),
    "tolerance": Convention(
        "2 s of tolerance",
        "A miss in an episode's first 2 s is a true negative, and an alarm in the 2 s after it a true positive.",
        "Bächlin, who made Daphnet; perhaps Pepa, who cites that definition",
        _with_tolerance,
        follows_time=True,
    ),
    "episodes_and_windows": Convention(
        "Episodes and windows",
        "Sensitivity is the share of the episodes with an alarm. Specificity counts windows.",
        "GaitAssist (pooled), as we read it. Pepa and Mazilu also report the share of episodes",
        _episodes_and_windows,
        follows_time=True,
    ),
    "whole_episode": Convention(
        "One hit credits the episode",
        "One alarm in an episode makes all its windows true positives.",
        "",
        _whole_episode,
        follows_time=True,
    ),
    "episodes_and_gaps": Convention(
        "Episodes and gaps",
        "Each episode counts once, and so does each gap between them. An alarm that outlasts a freeze spoils a gap.",
        "",
        _episodes_and_gaps,
        follows_time=True,
    ),
}


def _is_still(recording: Recording, time_s: np.ndarray, window_s: float) -> np.ndarray:
    length_g = pd.Series(np.linalg.norm(recording.acc_g, axis=1))
    spread_g = length_g.rolling(max(round(window_s * recording.rate_hz), 2), min_periods=2).std()
    return spread_g.to_numpy()[recording.sample_before(time_s)] < STILL_G


def _counted(detection: Detection, names: Sequence[str], window_s: float, sensor: str) -> list[dict[str, object]]:
    """One stretch's counts under each convention, and their means over rotations of its decisions."""
    recording = detection.recording
    time_s, _, frozen, truth = detection.arrays()
    hop_s = hop_of(time_s)
    worn = recording.select(sensor if sensor in recording.sensors else recording.sensors[0])
    stretch = _Stretch(
        truth=truth,
        still=_is_still(worn, time_s, window_s),
        mixed=is_mixed(recording, time_s, window_s),
        episodes=episode_windows(time_s, recording.episodes_s),
        gaps=runs(~truth),
        tolerance=round(TOLERANCE_S / hop_s) if hop_s else 0,
    )
    rotations = np.array([np.roll(frozen, -int(share * len(frozen))) for share in CHANCE_SHIFTS])
    rows: list[dict[str, object]] = []
    for name in names:
        count = CONVENTIONS[name].counter
        counts = count(stretch, frozen[np.newaxis])
        chance = {f"chance_{key}": total / len(rotations) for key, total in count(stretch, rotations).items()}
        rows.append({"convention": name, "subject": recording.subject, **counts, **chance})
    return rows


class ScoringLadder(NamedTuple):
    """`counts` has a row for each `convention` and `subject`; its columns `chance_tp` and so on are for chance."""

    counts: pd.DataFrame

    @property
    def conventions(self) -> dict[str, Convention]:
        """Those that could be applied."""
        return {name: each for name, each in CONVENTIONS.items() if name in set(self.counts.convention)}

    def rate(self, convention: str, average: Average, metric: str, by_chance: bool = False) -> Estimate:
        """Sensitivity or specificity under one convention."""
        own = self.counts[self.counts.convention == convention]
        if by_chance:
            own = own.assign(**{key: own[f"chance_{key}"] for key in _COUNTS})
        return estimate(own[["subject", *_COUNTS]], metric, average)

    def table(self) -> pd.DataFrame:
        """A row for each convention, average and metric. Rates are fractions."""
        rows = []
        for convention in self.conventions:
            for average in AVERAGES:
                rates = {metric: self.rate(convention, average, metric) for metric in RATES}
                for metric in RATES:
                    rates[f"{metric}_by_chance"] = self.rate(convention, average, metric, by_chance=True)
                rows += [(convention, average, name, rate.value, rate.low, rate.high) for name, rate in rates.items()]
        return pd.DataFrame(rows, columns=["convention", "average", "metric", "value", "ci_low", "ci_high"])


def scoring_ladder(predictions: Predictions, sensor: str = "") -> ScoringLadder:
    """Score the same decisions under each convention that their table allows; under none if it has no decisions.

    The chance level is what the decisions score once they are rotated in time within each stretch, so that their number
    and lengths stay and their timing is lost. Stillness is measured at the `sensor`, or else at the first.

    Example:
        >>> from fogkit import labelled_windows
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.review import check_predictions
        >>> recordings = synthetic_cohort(duration_s=60)[:2]
        >>> X, y, index = labelled_windows(recordings, 2, 0.25, "ankle")
        >>> ladder = scoring_ladder(check_predictions(index.assign(frozen=y), recordings))
        >>> ladder.rate("strict", "pooled", "sensitivity").value
        1.0
    """
    if not predictions.has_decisions:
        return ScoringLadder(pd.DataFrame(columns=["convention", "subject", *_COUNTS]))
    names = [name for name, each in CONVENTIONS.items() if predictions.is_unbroken or not each.follows_time]
    rows = []
    for detection in predictions.detections:
        rows += _counted(detection, names, predictions.window_s, sensor)
    return ScoringLadder(pd.DataFrame(rows).groupby(["convention", "subject"], as_index=False).sum())
