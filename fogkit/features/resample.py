"""Causal resampling."""

from functools import cache

import numpy as np

_ORDER, _FEW = 8, 128


@cache
def _anti_alias(cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """An elliptic low-pass (0.05 dB ripple, 60 dB down by 1.25 times the cut-off) and its state under a unit input."""
    from scipy.signal import ellip, sosfilt_zi

    sections = ellip(_ORDER, 0.05, 60, cutoff, output="sos")
    return sections, sosfilt_zi(sections)


def _filter(cutoff: float, joined: np.ndarray, n: int) -> np.ndarray:
    """From `n` samples with the filter's state below them, to the filtered samples with its new state below them."""
    from scipy.signal import sosfilt

    sections, channels = _anti_alias(cutoff)[0], joined.shape[1]
    samples, state = sosfilt(sections, joined[:n], axis=0, zi=joined[n:].reshape(-1, 2, channels))
    return np.concatenate([samples, state.reshape(-1, channels)])


@cache
def _as_matrix(cutoff: float, n: int) -> np.ndarray:
    """`_filter` is linear. For a stream's few samples, one product is much faster than SciPy's input checks."""
    return _filter(cutoff, np.eye(n + _ORDER), n)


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

    def _low_pass(self, chunk: np.ndarray) -> np.ndarray:
        cutoff, n = 0.8 / self.step, len(chunk)
        if not self.received:
            self.state = _anti_alias(cutoff)[1].reshape(-1, 1) * chunk[0]
        joined = np.concatenate([chunk, self.state])
        filtered = _as_matrix(cutoff, n) @ joined if n <= _FEW else _filter(cutoff, joined, n)
        self.state = filtered[n:].copy()
        return filtered[:n]

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        if self.step == 1 or not len(chunk):
            return chunk
        if self.step > 1:
            chunk = self._low_pass(chunk)
        signal = np.concatenate([self.tail if self.received else chunk[[0, 0, 0, 0]], chunk])
        offset, self.tail = self.received, signal[-4:].copy()
        self.received += len(chunk)

        first, self.sent = self.sent + 1, int((self.received + 1e-7) / self.step)
        if self.step == (step := int(self.step)):
            return signal[first * step - offset + 1 :: step][: self.sent + 1 - first]
        complete = np.arange(first, self.sent + 1) * self.step
        whole = (complete + 1e-7).astype(int)
        at = whole - offset  # signal[at : at + 4] are the four latest samples
        u = (complete - whole)[:, None]
        return (
            signal[at] * (-u * (u - 1) * (u - 2) / 6)
            + signal[at + 1] * ((u + 1) * (u - 1) * (u - 2) / 2)
            + signal[at + 2] * (-(u + 1) * u * (u - 2) / 2)
            + signal[at + 3] * ((u + 1) * u * (u - 1) / 6)
        )
