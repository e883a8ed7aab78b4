"""Warning of a freeze before it starts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.base import clone

from fogkit.data.recording import SLACK_S, Recording, by_subject, runs
from fogkit.evaluation.counts import CHANCE_SHIFTS
from fogkit.evaluation.splits import time_blocks
from fogkit.evaluation.work import run_all
from fogkit.features.windows import sliding
from fogkit.methods.base import Detector

__all__ = ["SPAN_S", "predict"]

SPAN_S = 1.0
"""A warning is on time if it comes between the lead and this much earlier."""

MOVING_G = 0.05


def windows_before_onset(method: Detector, recording: Recording) -> tuple[pd.DataFrame, np.ndarray]:
    """For each window: whether it is `clear` of frozen samples, whether the wearer is `moving`, and the time `ahead_s`
    to the next `onset_s`; and its features."""
    time_s, features = method.extract(recording)
    onsets_s = np.r_[recording.episodes_s[:, 0], np.inf]
    onset_s = onsets_s[np.searchsorted(onsets_s, time_s - SLACK_S)]
    movement_g = np.sqrt(sliding(method.resampled(recording), method.window, method.hop).var(axis=-1).sum(axis=-1))
    clear = ~recording.touches_freeze(time_s, method.window_s)
    table = {"clear": clear, "moving": movement_g > MOVING_G, "onset_s": onset_s, "ahead_s": onset_s - time_s}
    return pd.DataFrame(table), features


def _on_time(windows: pd.DataFrame, lead_s: float) -> np.ndarray:
    return (
        windows.clear & (windows.ahead_s > lead_s - SLACK_S) & (windows.ahead_s < lead_s + SPAN_S - SLACK_S)
    ).to_numpy()


def _warn(method: Detector, train: list[tuple], test: list[tuple], lead_s: float, share: float) -> list[pd.DataFrame]:
    """The test windows with their warnings. The threshold is the score that this share of training windows exceeds."""
    parts = [(rows[a:b], _on_time(windows, lead_s)[a:b]) for windows, rows in train for a, b in runs(windows.clear)]
    if not any(labels.any() for _, labels in parts):
        return [windows.assign(warning=False) for windows, _ in test]
    fitted = clone(method).fit_features([rows for rows, _ in parts], [labels for _, labels in parts], [""] * len(parts))
    scores = [fitted.decide(rows, {})[0][windows.clear] for windows, rows in train]
    threshold = np.quantile(np.concatenate(scores), 1 - share)
    return [windows.assign(warning=fitted.decide(rows, {})[0] > threshold) for windows, rows in test]


def count_warnings(stretches: list[pd.DataFrame], lead_s: float, hop_s: float) -> dict[str, float]:
    """Counts from tables of windows with a `warning` column.

    An episode counts if a clear window ends on time for it. Chance rotates the warnings among the clear windows; the
    stricter `moving_chance` only among those in which the wearer moves, as hardly anyone freezes while sitting.
    """
    false_alarms = sum(
        not (windows.ahead_s.iloc[a:b] < lead_s + SPAN_S).any()
        for windows in stretches
        for a, b in runs(windows.warning & windows.clear)
    )
    clear = pd.concat(stretches, keys=range(len(stretches)), names=["stretch"]).query("clear").reset_index()
    on_time, warning, moving = _on_time(clear, lead_s), clear.warning.to_numpy(), clear.moving.to_numpy()
    episode = clear[on_time].groupby(["stretch", "onset_s"]).ngroup().to_numpy()

    def warned(among: np.ndarray, shift: float) -> int:
        rotated = warning.copy()
        rotated[among] = np.roll(warning[among], int(shift * among.sum()))
        return len(set(episode[rotated[on_time]]))

    everywhere = np.ones(len(clear), bool)
    return {
        "episodes": len(set(episode)),
        "detected": warned(everywhere, 0),
        "chance_detected": float(np.mean([warned(everywhere, shift) for shift in CHANCE_SHIFTS])),
        "moving_chance_detected": float(np.mean([warned(moving, shift) for shift in CHANCE_SHIFTS])),
        "false_alarms": false_alarms,
        "hours": len(clear) * hop_s / 3600,
    }


def predict_patient(
    recordings: list[Recording], method: Detector, leads_s: Sequence[float], share: float
) -> list[dict]:
    """One patient's counts for each lead. Four blocks of time are cut apart before anything is labelled or windowed."""

    def prepared(part: list[Recording]) -> list[tuple]:
        return [pair for r in part if len((pair := windows_before_onset(method, r))[0])]

    folds = [(prepared(train), prepared(test)) for train, test in time_blocks(recordings, 4)]
    return [
        count_warnings(
            [w for train, test in folds for w in _warn(method, train, test, lead_s, share)], lead_s, method.hop_s
        )
        for lead_s in leads_s
    ]


def predict(
    recordings: Sequence[Recording], method: Detector, leads_s: Sequence[float], share: float
) -> dict[float, pd.DataFrame]:
    """For each lead, a row of counts per patient who freezes."""
    patients = {subject: own for subject, own in by_subject(recordings).items() if any(r.truth.any() for r in own)}
    results = run_all(predict_patient, [(own, method, list(leads_s), share) for own in patients.values()], "Prediction")
    return {
        lead_s: pd.DataFrame({"subject": subject, **rows[i]} for subject, rows in zip(patients, results, strict=True))
        for i, lead_s in enumerate(leads_s)
    }
