"""Causal resampling."""

from functools import cache

import numpy as np

_ORDER = 8
"""Of the anti-aliasing filter, and so the number of values that it remembers for each channel."""

_FEW_SAMPLES = 128
_SLACK = 1e-7
"""In samples. A product that should be a whole number may come out just below it."""


@cache
def _anti_alias(cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """An elliptic low-pass (0.05 dB ripple, 60 dB down by 1.25 times the cut-off) and its state under a unit input."""
    from scipy.signal import ellip, sosfilt_zi

    sections = ellip(_ORDER, 0.05, 60, cutoff, output="sos")
    return sections, sosfilt_zi(sections)


def _filter(cutoff: float, joined: np.ndarray, length: int) -> np.ndarray:
    """From `length` samples with the filter's state below them, to the filtered samples with its new state below."""
    from scipy.signal import sosfilt

    sections, _ = _anti_alias(cutoff)
    channels = joined.shape[1]
    state = joined[length:].reshape(-1, 2, channels)
    samples, state = sosfilt(sections, joined[:length], axis=0, zi=state)
    return np.concatenate([samples, state.reshape(-1, channels)])


@cache
def _as_matrix(cutoff: float, length: int) -> np.ndarray:
    """`_filter` is linear. For a stream's few samples, one product is much faster than SciPy's input checks."""
    return _filter(cutoff, np.eye(length + _ORDER), length)


def _cubic(signal: np.ndarray, first: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Lagrange's cubic through the four samples from each `first`, a `fraction` of the way from second to third."""
    past_first = fraction + 1
    past_third = fraction - 1
    past_fourth = fraction - 2
    return (
        signal[first] * (-fraction * past_third * past_fourth / 6)
        + signal[first + 1] * (past_first * past_third * past_fourth / 2)
        + signal[first + 2] * (-past_first * fraction * past_fourth / 2)
        + signal[first + 3] * (past_first * fraction * past_third / 6)
    )


class Resampler:
    """Changes the rate of a (samples, channels) signal that arrives in chunks of any size, using only the past.

    To lower the rate it first filters at 0.4 of the new one. Output sample k, which is complete at time (k + 1) /
    `to_hz`, is a cubic through the last four input samples complete by then; that delays it by two input samples.
    Equal rates pass through untouched.

    Example:
        >>> resample = Resampler(from_hz=100, to_hz=32)
        >>> half_a_second = np.ones((50, 3))
        >>> resample(half_a_second).shape
        (16, 3)
    """

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self.step = from_hz / to_hz  # input samples for each output sample
        self.received = 0
        self.sent = 0
        self.tail = np.empty(0)  # the last four samples received
        self.state = np.empty(0)  # of the filter

    def _low_pass(self, chunk: np.ndarray) -> np.ndarray:
        cutoff = 0.8 / self.step  # as a share of half the input's rate
        length = len(chunk)
        if not self.received:  # as if the first sample had always been there
            _, steady_state = _anti_alias(cutoff)
            self.state = steady_state.reshape(-1, 1) * chunk[0]
        joined = np.concatenate([chunk, self.state])
        filtered = _as_matrix(cutoff, length) @ joined if length <= _FEW_SAMPLES else _filter(cutoff, joined, length)
        self.state = filtered[length:].copy()
        return filtered[:length]

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        if self.step == 1 or not len(chunk):
            return chunk
        if self.step > 1:
            chunk = self._low_pass(chunk)

        # 1. Put the four samples before the chunk in front of it.
        if not self.received:
            self.tail = np.repeat(chunk[:1], 4, axis=0)
        signal = np.concatenate([self.tail, chunk])
        self.tail = signal[-4:].copy()

        # 2. Find the output samples that this chunk completes.
        received_before = self.received
        sent_before = self.sent
        self.received += len(chunk)
        self.sent = int((self.received + _SLACK) / self.step)

        # 3. Read them off the signal. With a whole step, each falls on an input sample.
        whole_step = int(self.step)
        if self.step == whole_step:
            start = (sent_before + 1) * whole_step - received_before + 1
            return signal[start::whole_step][: self.sent - sent_before]
        complete_at = np.arange(sent_before + 1, self.sent + 1) * self.step
        complete_inputs = (complete_at + _SLACK).astype(int)
        fraction = complete_at - complete_inputs
        return _cubic(signal, complete_inputs - received_before, fraction[:, None])
