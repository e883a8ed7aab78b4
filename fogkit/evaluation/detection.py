"""A detector's table of decisions on one recording, and the checks that it must pass before it is scored."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import SLACK_S, Recording
from fogkit.errors import FogkitError
from fogkit.methods.base import as_decisions

COLUMNS = ("time_s", "score", "frozen")


class Scored(NamedTuple):
    """The columns of `Detection.scored`, as arrays: pandas is too slow for thousands of short recordings."""

    time_s: np.ndarray
    score: np.ndarray
    frozen: np.ndarray
    truth: np.ndarray


class Detection(NamedTuple):
    """A recording, and a detector's table of `time_s`, `score` and `frozen` for it.

    The table has one row for each window, in any order. `time_s` is the window's end on the recording's clock, and
    `frozen` is 0 or 1. A window's truth is the label of its last sample, unless the table has a column `truth`.

    Example:
        >>> recording = Recording(np.zeros((4, 3)), rate_hz=1, labels=np.array([False, False, True, True]))
        >>> windows = pd.DataFrame({"time_s": [2.0, 4.0], "score": [0.1, 0.9], "frozen": [False, True]})
        >>> Detection(recording, windows).scored().truth.tolist()
        [False, True]
    """

    recording: Recording
    windows: pd.DataFrame

    def labelling(self) -> tuple[np.ndarray, np.ndarray]:
        """Each window's truth, and whether it counts."""
        return _labelling(self, _times_s(self))

    def scored(self) -> pd.DataFrame:
        """The windows that count, in order of time, with their `truth`."""
        time_s = _times_s(self)
        truth, counts = _labelling(self, time_s)
        table = self.windows.assign(truth=truth)
        if "frozen" in table:
            table["frozen"] = _yes_or_no(self, "frozen")
        return table.iloc[_in_order(self, time_s, counts)]

    def arrays(self) -> Scored:
        """`scored`, as arrays."""
        time_s = _times_s(self)
        truth, counts = _labelling(self, time_s)
        rows = _in_order(self, time_s, counts)
        return Scored(time_s[rows], _scores(self, rows), _yes_or_no(self, "frozen")[rows], truth[rows])


def listed_detections(detections: Iterable[Detection]) -> list[Detection]:
    """A list of `Detection`s, also from a single one, from plain pairs, or with dictionaries as their tables."""
    if isinstance(detections, Detection):
        detections = [detections]
    found = []
    for each in detections:
        if not (isinstance(each, tuple | list) and len(each) == 2 and isinstance(each[0], Recording)):
            raise FogkitError("Give a list of Detection(recording, table), such as `cross_validate` or `detect` makes.")
        recording, table = each
        found.append(Detection(recording, table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)))
    return found


def _refusal(detection: Detection, fault: str) -> FogkitError:
    return FogkitError(f"The table of decisions on {detection.recording.name or 'the recording'} {fault}")


def _numbers(detection: Detection, name: str) -> np.ndarray:
    if name not in detection.windows:
        raise _refusal(detection, f"has no column {name!r}. Give it the columns {', '.join(COLUMNS)}.")
    column = detection.windows[name]
    if column.ndim > 1:
        raise _refusal(detection, f"has {column.shape[1]} columns named {name!r}. Keep one.")
    values = column.to_numpy()
    if values.dtype.kind in "fiu":
        return values
    if values.dtype == bool:  # much faster than the general way below
        return values.astype(float)
    if values.dtype.kind not in "mM":  # dates and durations would become nanoseconds
        with suppress(TypeError, ValueError):
            return column.to_numpy(float, na_value=np.nan)
    raise _refusal(detection, f"has something other than numbers in its column {name!r}. Convert it to numbers.")


def _yes_or_no(detection: Detection, name: str) -> np.ndarray:
    source = f"The column {name!r} of the table on {detection.recording.name or 'the recording'}"
    return as_decisions(_numbers(detection, name), source)


def _scores(detection: Detection, rows: np.ndarray) -> np.ndarray:
    score = _numbers(detection, "score")[rows]
    if np.isnan(score).any():
        warnings.warn(
            "A table of decisions has windows whose score is NaN. They rank lowest in AUROC and average precision. "
            "Give each a score, or leave its row out.",
            stacklevel=1,  # Python then shows it once, however many recordings have them
        )
    return score


def _times_s(detection: Detection) -> np.ndarray:
    """The windows' times, if all lie within the recording. Rounding may put one up to a sample outside."""
    recording = detection.recording
    time_s = _numbers(detection, "time_s")
    sample_s = 1 / recording.rate_hz
    inside = (time_s > recording.start_s - sample_s + SLACK_S) & (time_s < recording.end_s + sample_s - SLACK_S)
    if not inside.all():
        raise _refusal(
            detection,
            f"has {(~inside).sum()} time(s), such as {time_s[~inside][0]:g}, outside the recording, which runs from "
            f"{recording.start_s:g} to {recording.end_s:g} s. Give each window's end in seconds from the file's first "
            "sample, and only this recording's windows.",
        )
    return time_s


def _labelling(detection: Detection, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    recording, windows = detection
    last = recording.sample_before(time_s)
    truth = _yes_or_no(detection, "truth") if "truth" in windows else recording.truth[last]
    return truth, recording.usable[last]


def _in_order(detection: Detection, time_s: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The numbers of the rows that count, in order of time."""
    order = np.argsort(time_s, kind="stable")
    repeated = order[1:][np.diff(time_s[order]) == 0]
    if len(repeated):
        raise _refusal(detection, f"has the time {time_s[repeated[0]]:g} s twice. Give one row for each window.")
    return order[counts[order]]
