"""The table that a stated protocol learns from: a row for each window, or for each sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import Recording, by_subject
from fogkit.errors import FogkitError
from fogkit.methods.mazilu import Mazilu
from fogkit.papers.mazilu import shift_labels
from fogkit.review.protocols.stated import StatedProtocol
from fogkit.review.windows import is_mixed, window_labels


class Examples(NamedTuple):
    """Features, and a row `about` each example.

    Its columns are the `subject`, the `label` under the protocol's rule, the `truth` at the example's end, whether the
    protocol `keeps` it, and its `start` and `end` in samples along the recordings laid end to end.
    """

    X: np.ndarray
    about: pd.DataFrame

    def take(self, rows: np.ndarray) -> "Examples":
        return Examples(self.X[rows], self.about.iloc[rows].reset_index(drop=True))


def _of_one(recording: Recording, protocol: StatedProtocol, samples_before: int) -> Examples:
    recording = recording.select(*protocol.sensors)
    if protocol.split == "random_samples":
        window_s = 1 / recording.rate_hz
        time_s = recording.time_s + window_s
        features = recording.acc_g.astype(np.float32)
        labels = recording.truth
    else:
        window_s = protocol.window_s
        time_s, features = Mazilu(window_s=window_s, hop_s=protocol.hop / Mazilu.rate_hz).extract(recording)
        labels = window_labels(recording, time_s, window_s, protocol.labelling)
    last_sample = recording.sample_before(time_s)
    end = samples_before + last_sample + 1
    about = {
        "subject": recording.subject,
        "label": labels,
        "truth": recording.truth[last_sample],
        "keeps": ~(protocol.drop_transitions & is_mixed(recording, time_s, window_s)),
        "start": end - round(window_s * recording.rate_hz),
        "end": end,
    }
    return Examples(features, pd.DataFrame(about)).take(np.flatnonzero(recording.usable[last_sample]))


def examples_of(recordings: Sequence[Recording], protocol: StatedProtocol, shift: float = 0.0) -> Examples:
    """The protocol's examples, after each patient's labels have been rotated by the fraction `shift` of their time."""
    parts = []
    samples_before = 0
    for own in by_subject(recordings).values():
        for recording in shift_labels(own, shift):
            parts.append(_of_one(recording, protocol, samples_before))
            samples_before += len(recording)
    about = pd.concat([part.about for part in parts], ignore_index=True)
    if not shift and about.label[about.keeps].nunique() < 2:
        raise FogkitError(
            "This protocol leaves no frozen windows to learn from, or no others. Choose shorter windows, keep the "
            "mixed ones, or add patients."
        )
    return Examples(np.concatenate([part.X for part in parts]), about)
