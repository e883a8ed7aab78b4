"""Causal resampling."""

from functools import cache

import numpy as np


@cache
def _anti_alias(cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """An elliptic low-pass (0.05 dB ripple, 60 dB down by 1.25 times the cut-off) and its state under a unit input."""
    from scipy.signal import ellip, sosfilt_zi

    sections = ellip(8, 0.05, 60, cutoff, output="sos")
    return sections, sosfilt_zi(sections)


class Resampler:
    """Changes the rate of a (samples, channels) signal that arrives in chunks of any size, using only the past.

    To lower the rate it first filters at 0.4 of the new one. Output sample k, which is complete at time (k + 1) /
    `to_hz`, is a cubic through the last four input samples complete by then; that delays it by two input samples.
    Equal rates pass through untouched.
    """

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self.step = from_hz / to_hz
        self.received = self.sent = 0
        self.tail = self.state = np.empty(0)

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        if self.step == 1 or not len(chunk):
            return chunk
        first = self.received == 0
        if self.step > 1:
            from scipy.signal import sosfilt

            sections, settled = _anti_alias(0.8 / self.step)
            state = settled[:, :, None] * chunk[0] if first else self.state
            chunk, self.state = sosfilt(sections, chunk, axis=0, zi=state)
        signal = np.concatenate([chunk[[0, 0, 0, 0]] if first else self.tail, chunk])
        offset, self.tail = self.received, signal[-4:].copy()
        self.received += len(chunk)

        due = int((self.received + 1e-7) / self.step)
        complete = np.arange(self.sent + 1, due + 1) * self.step
        self.sent = due
        whole = (complete + 1e-7).astype(int)
        at = whole - offset  # signal[at : at + 4] are the four latest samples
        if self.step == int(self.step):
            return signal[at + 1]
        u = (complete - whole)[:, None]
        return (
            signal[at] * (-u * (u - 1) * (u - 2) / 6)
            + signal[at + 1] * ((u + 1) * (u - 1) * (u - 2) / 2)
            + signal[at + 2] * (-(u + 1) * u * (u - 2) / 2)
            + signal[at + 3] * ((u + 1) * u * (u - 1) / 6)
        )
