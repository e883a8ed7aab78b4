"""The table that a stated protocol learns from: a row for each window, or for each sample."""

from collections.abc import Iterable, Sequence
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


def _features_of(recording: Recording, protocol: StatedProtocol) -> tuple[np.ndarray, np.ndarray]:
    """The end time and the features of each example that is scored."""
    recording = recording.select(*protocol.sensors)
    if protocol.split == "random_samples":
        time_s = recording.time_s + 1 / recording.rate_hz
        features = recording.acc_g.astype(np.float32)
    else:
        time_s, features = Mazilu(window_s=protocol.window_s, hop_s=protocol.hop / Mazilu.rate_hz).extract(recording)
    is_scored = recording.usable[recording.sample_before(time_s)]
    return time_s[is_scored], features[is_scored]


def _about(recording: Recording, time_s: np.ndarray, protocol: StatedProtocol, samples_before: int) -> pd.DataFrame:
    last_sample = recording.sample_before(time_s)
    truth = recording.truth[last_sample]
    end = samples_before + last_sample + 1
    about = {"subject": recording.subject, "label": truth, "truth": truth, "keeps": True, "start": end - 1, "end": end}
    if protocol.split != "random_samples":
        about["label"] = window_labels(recording, time_s, protocol.window_s, protocol.labelling)
        about["keeps"] = ~(protocol.drop_transitions & is_mixed(recording, time_s, protocol.window_s))
        about["start"] = end - round(protocol.window_s * recording.rate_hz)
    return pd.DataFrame(about)


def examples_of(
    recordings: Sequence[Recording], protocol: StatedProtocol, shifts: Iterable[float] = ()
) -> dict[float, Examples]:
    """The protocol's examples by their shift: the fraction of each patient's time by which the labels are rotated.

    Those with the real labels have the shift 0. All share one table of features.
    """
    patients = by_subject(recordings).values()
    windows = [_features_of(recording, protocol) for own in patients for recording in own]
    X = np.concatenate([features for _, features in windows])
    examples = {}
    for shift in (0.0, *shifts):
        relabelled = [recording for own in patients for recording in shift_labels(own, shift)]
        parts = []
        samples_before = 0
        for recording, (time_s, _) in zip(relabelled, windows, strict=True):
            parts.append(_about(recording, time_s, protocol, samples_before))
            samples_before += len(recording)
        examples[shift] = Examples(X, pd.concat(parts, ignore_index=True))

    real = examples[0].about
    if real.label[real.keeps].nunique() < 2:
        raise FogkitError(
            "This protocol leaves no frozen windows to learn from, or no others. Choose shorter windows, keep the "
            "mixed ones, or add patients."
        )
    return examples
