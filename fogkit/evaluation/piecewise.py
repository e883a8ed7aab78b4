"""A detector's decisions on a recording of any length, made a piece at a time."""

from collections.abc import Iterator, Sequence
from math import ceil

import pandas as pd

from fogkit.data.recording import Recording
from fogkit.data.spool import pieces, piecewise
from fogkit.evaluation.counts import Detection
from fogkit.features.resample import Resampler
from fogkit.features.windows import sliding, window_ends
from fogkit.methods.base import Detector, Memory
from fogkit.progress import progress

PIECE_S = 7200.0


def detect_piecewise(detector: Detector, recordings: Sequence[Recording]) -> list[Detection]:
    """What `detect` gives, in little memory and with a progress bar."""
    detections = []
    with progress("Detecting", sum(recording.duration_s for recording in recordings)) as bar:
        for recording in recordings:
            tables = []
            for table in _tables(detector, recording):
                tables.append(table)
                bar.update(len(table) * detector.hop / detector.rate_hz)
            detections.append(Detection(recording, pd.concat(tables, ignore_index=True)))
    return detections


def _tables(detector: Detector, recording: Recording) -> Iterator[pd.DataFrame]:
    hops = ceil(PIECE_S / detector.hop_s)
    if recording.duration_s <= PIECE_S + detector.window_s:
        return iter([detector.predict(recording)])
    return (_overlapping if detector.hindsight else _consecutive)(detector, recording, hops)


def _consecutive(detector: Detector, recording: Recording, hops: int) -> Iterator[pd.DataFrame]:
    """A live detector carries the past from piece to piece in its memory."""
    signal = detector.resampled(recording)
    windows = sliding(signal, detector.window, detector.hop)
    time_s = recording.start_s + window_ends(len(signal), detector.window, detector.hop) / detector.rate_hz
    memory: Memory = {}
    for piece in pieces(len(windows), hops):
        score, frozen = detector.decide(detector.batch_features(windows[piece]), memory)
        yield pd.DataFrame({"time_s": time_s[piece], "score": score, "frozen": frozen})


def _overlapping(detector: Detector, recording: Recording, hops: int) -> Iterator[pd.DataFrame]:
    """One with hindsight gets each piece with a margin on both sides, whose decisions are thrown away.

    The signal is brought to the detector's rate first, as only there does every hop start on a sample.
    """
    rate_hz, hop = detector.rate_hz, detector.hop
    signal = piecewise(Resampler(recording.rate_hz, rate_hz), recording.acc_g)
    whole = Recording(signal, rate_hz, sensors=recording.sensors, vertical_axis=recording.vertical_axis)
    margin = hop * ceil((detector.context_s + detector.window_s) * rate_hz / hop)
    for piece in pieces(len(whole), hops * hop):
        table = detector.predict(whole.slice(piece.start - margin, piece.stop + margin))
        sample = table.time_s * rate_hz + 1e-3
        own = (sample >= piece.start) & ((sample < piece.stop) | (piece.stop == len(whole)))
        yield table[own].assign(time_s=table.time_s[own] + recording.start_s)
