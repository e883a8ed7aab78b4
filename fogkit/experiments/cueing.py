"""What the live loop costs: time under cue, and time to decide."""

import time
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording
from fogkit.evaluation.counts import Detection, confusion
from fogkit.methods.base import Detector
from fogkit.online import Stream

__all__ = ["decision_times_ms", "time_under_cue"]


def time_under_cue(detections: Iterable[Detection], hold_s: float) -> pd.DataFrame:
    """Counts per patient of the windows at which a cue would be on: `tp` while frozen and `fp` while not."""
    rows = []
    for detection in detections:
        windows = detection.scored()
        last_alarm_s = windows.time_s.where(windows.frozen).ffill()
        cued, truth = windows.time_s < last_alarm_s + hold_s, windows.truth
        rows.append({"subject": detection.recording.subject} | confusion(truth.to_numpy(), cued.to_numpy()))
    return pd.DataFrame(rows).groupby("subject", as_index=False).sum()


def decision_times_ms(detector: Detector, recording: Recording) -> np.ndarray:
    """The time of each decision in a stream, from a hop's new samples on, resampling included."""
    stream = Stream(detector, recording.rate_hz, recording.sensors, recording.vertical_axis)
    size, times_ms = round(detector.hop / detector.rate_hz * recording.rate_hz), []
    for i in range(0, len(recording), size):
        chunk, started = recording.acc_g[i : i + size], time.perf_counter()
        if stream.push(chunk):
            times_ms.append(1000 * (time.perf_counter() - started))
    return np.array(times_ms)
