"""The time of each row of a table, from its time column or from a rate.

Stamps that are even but for rounding leave the samples as they are. Uneven or repeated stamps are resampled, and a row
that was written twice counts once. A clock that wraps round is unwrapped, so its gaps show, unless one is longer than
its whole period. A counter that starts again is taken to run on. Time that goes back by over 0.5 s is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from fogkit.data.recording import runs
from fogkit.data.spool import pieces, piecewise, where
from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles import clock
from fogkit.laboratory.userfiles.cells import FILLER, HOLLOW, SAMPLE, Table
from fogkit.laboratory.userfiles.names import Name, per, quantity, unit_of
from fogkit.laboratory.userfiles.plan import Plan

MIN_STRETCH_S = 1.0
MAX_GAP_S = 2 * 365 * 86_400


@dataclass(frozen=True)
class Timeline:
    """The table's complete rows in the order of time, with their seconds from the file's first sample."""

    rows: np.ndarray
    times_s: np.ndarray
    sampling: clock.Sampling
    origin: str
    """Where the rate comes from, in words."""
    was_filled: bool = False
    """Whether the logger wrote rows through the gaps, so that all stretches may lie on one grid."""

    def select(self, values: np.ndarray) -> np.ndarray:
        """These rows of a column; no copy where they follow each other."""
        rows = self.rows
        if rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all():
            return values[rows[0] : rows[-1] + 1]
        return piecewise(lambda some: values[some], rows)


def complete_rows(values: np.ndarray) -> np.ndarray:
    """True for each row without an empty cell."""
    return piecewise(lambda part: ~np.isnan(part @ np.zeros(part.shape[1])), values)


def too_short() -> FogkitError:
    """The error for a file without one usable stretch."""
    return FogkitError(f"The file is too short: it has no unbroken {MIN_STRETCH_S:g} s of signal. Record for longer.")


def find_timeline(table: Table, plan: Plan) -> Timeline:
    """Put the rows in time. The table's time column is used up."""
    notes = plan.notes
    complete = complete_rows(table.values["acc"])
    expected = _count_samples(table, complete, plan)

    # 1. A time for each row: from a clock, else from a rate.
    rate_hz, rate_source = _stated_rate(plan)
    rows, times, clock_source = _read_clock(table, rate_hz, plan)
    if not clock_source:
        rows, times = _time_by_rate(rows, times, table.kinds, rate_hz, plan)
    rows, times = _in_order(rows, times, plan.layout.first_line, notes)

    # 2. Rows that share a stamp.
    fresh = np.r_[True, times[1:] != times[:-1]]
    repeats = len(fresh) - int(fresh.sum())
    if repeats and _are_copies(table.values["acc"], rows, fresh):
        rows = where(rows, fresh)
        times = where(times, fresh)
        expected -= repeats
        notes.append(f"Left out {repeats:,} row(s) that repeat the time stamp and the values of the row before.")
    elif clock_source and clock.spread(times):
        notes.append("Several rows share each time stamp; they were spread evenly between the stamps.")
    times -= times[0]

    # 3. Rows without acceleration.
    keep = piecewise(complete.take, rows)
    rows = where(rows, keep)
    times = where(times, keep)
    if len(rows) < expected:
        notes.append(f"{expected - len(rows):,} row(s) have empty cells and count as missing.")
    if len(rows) < clock.MIN_RATE_HZ * MIN_STRETCH_S:
        raise too_short()

    # 4. The rate, and the stretches.
    if clock_source and plan.options.rate_hz:
        return Timeline(rows, times, _at_stated_rate(times, plan.options.rate_hz, notes), "--rate")
    sampling = clock.find_sampling(times, None if clock_source else rate_hz)
    if rate_hz and abs(sampling.rate_hz / rate_hz - 1) > 0.05:
        notes.append(
            f"The time column gives {sampling.rate_hz:g} Hz and overrides the {rate_hz:g} Hz of {rate_source}."
        )
    return Timeline(rows, times, sampling, clock_source or rate_source, bool((table.kinds == FILLER).any()))


def _count_samples(table: Table, complete: np.ndarray, plan: Plan) -> int:
    """The rows with content up to the last complete one. Refuses a table with too few."""
    empty = [column for column in plan.acc if not plan.layout.cells(column)]
    if empty and not complete.any():
        raise FogkitError(f"{plan.layout.show(empty[0])} is empty. Export all three axes, or check --columns.")
    if complete.sum() < clock.MIN_RATE_HZ * MIN_STRETCH_S:
        raise too_short()
    end = len(complete) - complete[::-1].argmax()
    later = int((table.kinds[end:] == SAMPLE).sum())
    if later:
        plan.notes.append(f"The acceleration is empty in the last {later:,} row(s) of the table.")
    return int((table.kinds[:end] == SAMPLE).sum())


def _stated_rate(plan: Plan) -> tuple[float | None, str]:
    """The rate that the user, the header, the title or the device gives, and which of them."""
    claims = [
        (plan.options.rate_hz, "--rate"),
        (plan.names[plan.acc[0]].rate_hz, "the header"),
        plan.device.claim("rate_hz"),
    ]
    return next((claim for claim in claims if claim[0]), (None, ""))


def _time_by_rate(
    rows: np.ndarray, counts: np.ndarray, kinds: np.ndarray, rate_hz: float | None, plan: Plan
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and their seconds, from a column that counts samples or else from the rows' order."""
    if not rate_hz:
        cause = f"{plan.layout.show(plan.time[-1])} only counts the samples" if plan.time else "it has no time column"
        raise FogkitError(f"Found no sampling rate: {cause}. Give it with --rate HZ, or name a --time column.")
    clock.check_rate(rate_hz)
    if not len(counts):
        rows = _counted_rows(kinds, rate_hz)
        counts = np.arange(len(rows), dtype=float)
    counts /= rate_hz
    return rows, counts


def _in_order(rows: np.ndarray, times: np.ndarray, first_line: int, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    if (times[1:] <= times[:-1]).all() and times[0] > times[-1]:
        rows = rows[::-1]
        times = times[::-1]
        notes.append("The rows run from last to first; they were turned round.")
    back, falls = clock.drops(times)
    far = falls > clock.GAP_S
    if far.any():
        raise FogkitError(
            f"Line {first_line + rows[back[far][0]]}: time goes back by {falls[far][0]:.6g} s. "
            "Correct it, split the file there, or ignore the stamps with --time none --rate HZ."
        )
    if len(back):
        rows[:] = piecewise(rows.take, np.argsort(times, kind="stable"))
        times.sort(kind="stable")
        notes.append(f"Sorted the rows by time: {len(back):,} were out of order.")
    if times[-1] - times[0] > MAX_GAP_S:
        raise FogkitError(f"Line {first_line + rows[np.diff(times).argmax() + 1]}: time leaps by years. Correct it.")
    return rows, times


def _are_copies(acc: np.ndarray, rows: np.ndarray, fresh: np.ndarray) -> bool:
    """Whether the rows with a repeated stamp were merely written twice, unlike samples under a coarse clock."""
    repeats = (piece.start + np.flatnonzero(~fresh[piece]) for piece in pieces(len(rows)))
    return fresh.mean() > 0.2 and all(
        np.array_equal(acc[rows[at]], acc[rows[at - 1]], equal_nan=True) for at in repeats
    )


def _read_clock(table: Table, rate_hz: float | None, plan: Plan) -> tuple[np.ndarray, np.ndarray, str]:
    """The rows that have a time, their seconds, and the source in words.

    Without a source, the values count samples instead; there are none if the rows themselves must be counted.
    """
    if not plan.time:
        return np.empty(0), np.empty(0), ""
    times = table.values.pop("time")[:, 0]
    shown = plan.layout.show(plan.time[-1])
    filled = ~np.isnan(times)
    rows = where(np.arange(len(times), dtype=np.int32), filled)
    times = where(times, filled)
    if len(rows) < 2:
        raise FogkitError("The time column is empty. Name another with --time, or use --time none --rate HZ.")
    if table.stamps:
        if table.stamps.wrap_s:
            clock.unwrap(times, 0.9 * table.stamps.wrap_s, table.stamps.wrap_s)
        return rows, times, f"the stamps in {shown}"
    name = plan.names[plan.time[-1]]
    counter = plan.counter or (not name.words and clock.typical_step(times) == 1)
    period = clock.find_period(times, counter)
    if period:
        wraps = clock.unwrap(times, 0.1 * period, period)
        plan.notes.append(f"{shown} wraps round at {period:,}, {wraps:,} time(s).")
    unit, how = _time_unit(times, name, rate_hz, plan)
    if unit:
        times -= times[0]
        times /= per(unit)
        return rows, times, f"{shown}, in {unit}{how}"
    muddled = counter and (clock.drops(times)[1] < 8).any()
    if muddled or clock.typical_step(times) != 1 or (times[1:] == times[:-1]).mean() > 0.1:
        plan.notes.append(f"{shown} does not count one by one, so it was ignored and gaps cannot be seen.")
        return np.empty(0), np.empty(0), ""
    restarts = clock.unwrap(times, 0) if counter else 0
    if restarts:
        plan.notes.append(f"{shown} starts again {restarts:,} time(s); the samples are taken to follow on there.")
    return rows, times, ""


def stated_time_unit(column: int, plan: Plan) -> str | None:
    """The unit that the user gives for the time column, or that a column's name gives."""
    name = plan.names[column]
    given = plan.options.time_unit if column in plan.time else None
    return next((unit for unit in (given, name.unit, *map(unit_of, name.words)) if quantity(unit) == "time"), None)


def _time_unit(times: np.ndarray, name: Name, rate_hz: float | None, plan: Plan) -> tuple[str | None, str]:
    """The unit of a column of numbers and how it is known; None if they count samples."""
    stated = stated_time_unit(plan.time[-1], plan)
    if stated:
        return stated, ""
    step = clock.typical_step(times)
    if plan.counter or step == 1:
        return None, ""
    for unit in plan.device.time_units if name.text == "sampletimefine" else ():
        if clock.MIN_RATE_HZ * step <= per(unit) <= 1000 * step:
            return unit, f" by the {plan.device.name} layout"
    if rate_hz and step and clock.date_unit(times) != "days":
        misses = {unit: abs(np.log(step * rate_hz / per(unit))) for unit in clock.SECONDS}
        if plan.options.rate_hz or min(misses.values()) < 0.25:
            return min(misses, key=misses.__getitem__), " by the rate"
    return clock.guess_time_unit(times), " by its values"


def _counted_rows(kinds: np.ndarray, rate_hz: float) -> np.ndarray:
    """Without a clock, rows of bare separators take up time only in a run as long as a gap."""
    counted = (kinds == SAMPLE) | (kinds == FILLER)
    hollow = runs(kinds == HOLLOW)
    for start, stop in hollow[np.diff(hollow)[:, 0] >= clock.GAP_S * rate_hz]:
        counted[start:stop] = True
    return np.flatnonzero(counted).astype(np.int32)


def _at_stated_rate(times: np.ndarray, rate_hz: float, notes: list[str]) -> clock.Sampling:
    """Uneven stamps near the stated rate are resampled to it. Otherwise the clock is taken to run fast or slow."""
    step = clock.typical_step(times)
    if not step:
        raise FogkitError("The time column stands still. Ignore it with --time none.")
    scale = 1 / (step * rate_hz)
    scale = 1 if 0.5 < scale < 2 else scale
    times *= scale
    found = clock.find_sampling(times)
    ratio = found.measured_hz / rate_hz
    tolerance = 1e-9 if all(found.even) else 0.25
    if scale != 1 or abs(ratio - 1) > tolerance:
        times *= ratio
        notes.append(f"The time column gives {found.measured_hz * scale:.6g} Hz, but --rate {rate_hz:g} overrides it.")
    return replace(clock.find_sampling(times, rate_hz), measured_hz=found.measured_hz * scale)
