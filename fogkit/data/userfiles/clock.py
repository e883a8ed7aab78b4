"""From a column of times to evenly sampled stretches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fogkit.data.spool import collect, pieces
from fogkit.data.userfiles.names import per
from fogkit.errors import FogkitError

GAP_S = 0.5
"""A longer step splits the recording; a shorter one is bridged."""
MIN_RATE_HZ = 16
"""Twice the top of the freeze band."""
PERIODS = (2**16, 2**24, 2**31, 2**32, 2**16 / 1e3, 2**32 / 1e3, 2**32 / 1e6)
"""Where counters and clocks wrap round: at a whole number of bits, perhaps of ms or µs written as seconds."""


@dataclass(frozen=True)
class Sampling:
    """How the rows lie in time. `stretches` holds half-open row ranges; `even` says which need no resampling."""

    rate_hz: float
    measured_hz: float
    unevenness: float
    stretches: np.ndarray
    even: list[bool]


def typical_step(times: np.ndarray) -> float:
    """The usual time from one row to the next, also where several rows share a stamp; 0 if time stands still."""
    steps = np.abs(np.diff(times[:200_000]))
    moves = np.flatnonzero(steps > 0)
    if not len(moves):
        return 0.0
    return float(np.median(steps[moves]) / (np.median(np.diff(moves)) if len(moves) > 1 else 1))


def guess_time_unit(times: np.ndarray) -> str | None:
    """The unit that makes the stamps a date of this age, else the only one that gives a sensor's rate.

    None stands for steps of exactly 1, which could as well count samples as milliseconds.
    """
    step = typical_step(times)
    for unit in ("s", "ms", "us", "ns"):
        if 9e8 < times[0] / per(unit) < 4e9 and 2.5e-4 < step / per(unit) <= 60:
            return unit
    if 2e4 < times[0] < 8e4 and step < 1e-5:
        return "days"  # a spreadsheet's date
    if step == 1:
        return None
    if 250 <= step <= 1000:
        raise FogkitError(f"Time moves in steps of {step:g}, which could be ms or us. Say which with --time-unit.")
    return next((unit for unit in ("s", "ms", "us") if step / per(unit) < 0.25 or step < 1), "ns")


def drops(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows at which time is less than in the row before, and by how much."""
    at = np.flatnonzero(times[1:] < times[:-1]) + 1
    return at, times[at - 1] - times[at]


def find_period(times: np.ndarray, counter: bool) -> float:
    """The value at which a clock or counter wraps round; 0 if it never does.

    A wrap falls by nearly the whole period, or by less if samples were lost across it. A fall that is short of the
    period and lands on zero or on the first value is rather a new recording.
    """
    at, falls = drops(times)
    if not len(at):
        return 0
    near, span = 3 * typical_step(times), max(times.max(), np.ptp(times))
    anew = np.minimum(np.abs(times[at]), np.abs(times[at] - times[0])) <= near
    for period in sorted(period for period in PERIODS + (2**8,) * counter if period >= span):
        lossy = ~anew & (falls > (0.5 if counter else 0.9) * period) & isinstance(period, int)
        if (lossy | (period - falls <= near)).any():
            return period
    return 0


def unwrap(times: np.ndarray, least: float, period: float = 0) -> int:
    """Undo in place each fall of over `least`: add the period, or without one go on by 1. Returns how many."""
    at, falls = drops(times)
    at, falls = at[falls > least], falls[falls > least]
    lifts = np.cumsum(np.full(len(at), period) if period else falls + 1)
    for start, stop, lift in zip(at, [*at[1:], None], lifts, strict=False):
        times[start:stop] += lift
    return len(at)


def spread(times: np.ndarray) -> bool:
    """If rows mostly share stamps, as with whole seconds, give each its own time in place. Returns whether so."""
    moves = times[1:] != times[:-1]
    if not moves.any() or moves.mean() > 0.4:
        return False
    starts = np.flatnonzero(np.r_[True, moves])
    counts, ticks = np.diff(starts, append=len(times)), np.diff(times[starts])
    tick, usual = np.median(ticks), np.median(counts[1:-1] if len(counts) > 2 else counts.max())
    closes = np.r_[ticks > 1.5 * tick, True]
    opens = np.r_[True, closes[:-1]]
    steps = np.where(opens | closes, tick / np.maximum(counts, usual), np.r_[ticks, tick] / counts)
    firsts = times[starts] + np.where(opens & ~closes, tick - counts * steps, 0)  # a stretch starts within a tick
    times[:] = np.repeat(steps, counts)
    times *= np.arange(len(times), dtype=np.int32)
    times += np.repeat(firsts - starts * steps, counts)
    return True


def find_sampling(times: np.ndarray, rate_hz: float | None = None) -> Sampling:
    """The rate and the stretches of rising times in seconds. `rate_hz` sets the rate of the result."""
    steps = collect(np.diff(times[piece.start : piece.stop + 1]) for piece in pieces(len(times) - 1))
    breaks = steps > GAP_S
    cuts = np.flatnonzero(breaks) + 1
    stretches = np.c_[np.r_[0, cuts], np.r_[cuts, len(times)]]
    if breaks.mean() > 0.5:
        check_rate(1 / float(np.median(steps)))
    steps[breaks], count = 0, len(steps) - len(cuts)
    if not (mean := float(steps.sum() / count)):
        raise FogkitError("The time column stands still. Name another with --time, or use --time none --rate HZ.")
    unevenness = float(np.sqrt(max(steps @ steps / count / mean**2 - 1, 0)))
    every = count // 100_000 + 1
    middle = float(np.median(steps[::every][~breaks[::every]]))
    regular = (steps > 0.5 * middle) & (steps < 1.5 * middle)
    total = float(steps.sum(where=regular))
    usual = total / regular.sum() if total > 0.9 * mean * count else mean
    del steps, regular
    slack_s = max(0.5 * mean, _rounding_s(times, mean))
    longest = times[slice(*stretches[np.diff(stretches).argmax()])]
    candidates = [rate_hz] if rate_hz else [round(1 / mean, digits) for digits in (0, 1, 3, 4, 9)]
    fitting = next((rate for rate in candidates if rate and _is_even(longest, rate, slack_s)), None)
    measured = fitting or (round(1 / usual) if abs(round(1 / usual) * usual - 1) < 5e-4 else round(1 / usual, 1))
    rate = float(rate_hz or measured)
    check_rate(rate)
    even = [_is_even(times[start:stop], rate, slack_s) for start, stop in stretches]
    return Sampling(rate, float(measured), unevenness, stretches, even)


def check_rate(rate_hz: float) -> None:
    """Refuse a rate that cannot show freezing, or that no such sensor has."""
    if rate_hz < MIN_RATE_HZ:
        raise FogkitError(
            f"The rate is {rate_hz:.3g} Hz, too low for the freeze band (3 to 8 Hz), which needs {MIN_RATE_HZ} Hz. "
            "Export the raw signal or, if that rate is wrong, set --rate or --time-unit."
        )
    if rate_hz > 100_000:
        raise FogkitError(f"The time column gives {rate_hz:.3g} Hz, which cannot be. Set --time-unit or --rate.")


def _rounding_s(times: np.ndarray, step_s: float) -> float:
    """How far even stamps can stray because they were rounded to a tick that does not divide the step."""
    for tick in (0.01, 0.001):
        ticks = times[:1000] / tick
        if np.abs(ticks - ticks.round()).max() < 0.01 and abs(step_s / tick - round(step_s / tick)) > 0.05:
            return 1.05 * tick
    return 0.0


def _is_even(times: np.ndarray, rate_hz: float, slack_s: float) -> bool:
    errors = (np.arange(piece.start, piece.stop) / rate_hz - times[piece] for piece in pieces(len(times)))
    return bool(np.ptp([(part.min(), part.max()) for part in errors]) <= slack_s)


def resample(values: np.ndarray, times: np.ndarray, rate_hz: float, count: int) -> Iterator[np.ndarray]:
    """Pieces of `count` rows at even steps from the first time: interpolated linearly or, for masks, the nearest."""
    for piece in pieces(count):
        grid = times[0] + np.arange(piece.start, piece.stop) / rate_hz
        low, high = np.searchsorted(times, grid[[0, -1]])
        near = slice(max(low - 1, 0), high + 1)
        if values.ndim == 1:
            yield values[near][np.interp(grid, times[near], np.arange(len(times[near]))).round().astype(int)]
        else:
            yield np.stack([np.interp(grid, times[near], column) for column in values[near].T], axis=1)
