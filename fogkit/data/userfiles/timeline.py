"""The time of each row of a table, from its time column or from a rate."""

from dataclasses import dataclass, replace

import numpy as np

from fogkit.data.recording import runs
from fogkit.data.userfiles import clock
from fogkit.data.userfiles.cells import BLANK, HOLLOW, Table
from fogkit.data.userfiles.columns import Roles
from fogkit.data.userfiles.devices import Known
from fogkit.data.userfiles.layout import Layout
from fogkit.data.userfiles.names import TIME_UNITS, unit_of
from fogkit.data.userfiles.options import Options
from fogkit.errors import FogkitError

MIN_STRETCH_S = 1.0
MAX_GAP_S = 2 * 365 * 86_400


@dataclass(frozen=True)
class Timeline:
    """The table's complete rows in the order of time, with their seconds from the file's first sample."""

    rows: np.ndarray | slice
    times_s: np.ndarray
    sampling: clock.Sampling
    origin: str
    """Where the rate comes from, in words."""


def too_short() -> FogkitError:
    """The error for a file without one usable stretch."""
    return FogkitError(f"The file is too short: it has no unbroken {MIN_STRETCH_S:g} s of signal. Record for longer.")


def find_timeline(
    table: Table, layout: Layout, roles: Roles, known: Known, options: Options, notes: list[str]
) -> Timeline:
    """Put the rows in time. The table's time column is used up."""
    complete = ~np.isnan(table.values["acc"] @ np.zeros(3))
    if complete.sum() < clock.MIN_RATE_HZ * MIN_STRETCH_S:
        raise too_short()
    rows, times, rate_hz, origin = _clock_times(table, layout, roles, known, options)
    samples = int((table.kinds == 0).sum())
    if len(times) > 1 and (times[1:] <= times[:-1]).all() and times[0] > times[-1]:
        rows, times = rows[::-1], times[::-1]
        notes.append("The rows run from last to first; they were turned round.")
    if (back := np.flatnonzero(times[1:] < times[:-1])).size:
        jumps = times[back] - times[back + 1]
        if jumps.max() > clock.GAP_S:
            at = (jumps > clock.GAP_S).argmax()
            raise FogkitError(
                f"Line {layout.first_line + rows[back[at] + 1]}: time goes back by {jumps[at]:.6g} s. "
                "Correct it, split the file there, or ignore the stamps with --time none --rate HZ."
            )
        order = np.argsort(times, kind="stable")
        rows, times = rows[order], times[order]
        notes.append(f"Sorted the rows by time: {len(back):,} were out of order.")
    if (leaps := np.diff(times) > MAX_GAP_S).any():
        raise FogkitError(f"Line {layout.first_line + rows[leaps.argmax() + 1]}: time leaps by years. Correct it.")
    if len(repeats := np.flatnonzero(times[1:] == times[:-1]) + 1) and _are_copies(table.values["acc"], rows, repeats):
        rows, times, samples = np.delete(rows, repeats), np.delete(times, repeats), samples - len(repeats)
        notes.append(f"Left out {len(repeats):,} row(s) that repeat the time stamp and the values of the row before.")
    elif rate_hz is None and (spread := clock.spread(times)) is not None:
        times = spread
        notes.append("Several rows share each time stamp; they were spread evenly between the stamps.")
    times -= times[:1]
    if not (keep := complete[rows]).all():
        rows, times = rows[keep], times[keep]
    if len(rows) < samples:
        notes.append(f"{samples - len(rows):,} row(s) have empty cells and count as missing.")
    if len(rows) < clock.MIN_RATE_HZ * MIN_STRETCH_S:
        raise too_short()
    if rate_hz is None and options.rate_hz:
        sampling, origin = _at_stated_rate(times, options.rate_hz, notes), "--rate"
    else:
        sampling = clock.find_sampling(times, rate_hz)
    in_order = rows[-1] - rows[0] == len(rows) - 1 and not back.size
    return Timeline(slice(rows[0], rows[-1] + 1) if in_order else rows, times, sampling, origin)


def _are_copies(acc: np.ndarray, rows: np.ndarray, repeats: np.ndarray) -> bool:
    """Whether the rows with a repeated stamp were merely written twice, unlike samples under a coarse clock."""
    return len(repeats) < 0.8 * len(rows) and all(
        np.array_equal(axis[rows[repeats]], axis[rows[repeats - 1]]) for axis in acc.T
    )


def _clock_times(
    table: Table, layout: Layout, roles: Roles, known: Known, options: Options
) -> tuple[np.ndarray, np.ndarray, float | None, str]:
    """The rows that have a time, their seconds, the rate if they are counted rather than timed, and the source."""
    counts = None
    if roles.time:
        times, name = table.values.pop("time")[:, 0], roles.names[roles.time[-1]]
        rows = np.flatnonzero(~np.isnan(times)).astype(np.int32)
        times = times if len(rows) == len(times) else times[rows]
        if len(rows) < 2:
            raise FogkitError("The time column is empty. Name another with --time, or use --time none --rate HZ.")
        shown, fine = layout.show(roles.time[-1]), name.text == "sampletimefine"
        if table.stamps:
            clock.unwrap(times, table.stamps.wrap_s)
            return rows, times, None, f"the stamps in {shown}"
        stated = [unit for unit in (options.time_unit, name.unit, *map(unit_of, name.words)) if unit in TIME_UNITS]
        unit = stated[0] if stated else "us" if fine else None
        if not unit and not roles.counter:
            timed = options.rate_hz and clock.typical_step(times) not in (0, 1)
            unit = _unit_for_rate(times, options.rate_hz or 0) if timed else clock.guess_time_unit(times)
        if unit:
            clock.unwrap(times, 2**32 if fine else 0)
            times -= times[0]
            times *= clock.SECONDS[unit]
            return rows, times, None, f"{shown}, in {unit}" + ("" if stated or fine else " by its values")
        if clock.typical_step(times) == 1 and (times[1:] != times[:-1]).all():
            restarts = (times[1:] < times[:-1]).any() and (roles.counter or not name.words)
            counts = None if restarts else times
    rate_hz = options.rate_hz or known.rate_hz
    if not rate_hz:
        cause = f"{layout.show(roles.time[-1])} only counts the samples" if roles.time else "it has no time column"
        raise FogkitError(f"Found no sampling rate: {cause}. Give it with --rate HZ, or name a --time column.")
    clock.check_rate(rate_hz)
    if counts is None:
        rows = _counted_rows(table.kinds, rate_hz)
        counts = np.arange(len(rows), dtype=float)
    counts /= rate_hz
    origin = "--rate" if options.rate_hz else f"the {known.name} layout" if known.labels else "the title lines"
    return rows, counts, rate_hz, origin


def _unit_for_rate(times: np.ndarray, rate_hz: float) -> str:
    steps = clock.typical_step(times) * rate_hz
    return min(("s", "ms", "us", "ns"), key=lambda unit: abs(np.log(steps * clock.SECONDS[unit])))


def _counted_rows(kinds: np.ndarray, rate_hz: float) -> np.ndarray:
    """Without a clock, rows of bare separators take up time only in a run as long as a gap."""
    counted = (kinds != BLANK) & (kinds != HOLLOW)
    hollow = runs(kinds == HOLLOW)
    for start, stop in hollow[np.diff(hollow)[:, 0] >= clock.GAP_S * rate_hz]:
        counted[start:stop] = True
    return np.flatnonzero(counted).astype(np.int32)


def _at_stated_rate(times: np.ndarray, rate_hz: float, notes: list[str]) -> clock.Sampling:
    """Uneven stamps near the stated rate are resampled to it. Otherwise the clock is taken to run fast or slow."""
    if not (step := clock.typical_step(times)):
        raise FogkitError("The time column stands still. Ignore it with --time none.")
    scale = 1 / (step * rate_hz)
    scale = 1 if 0.5 < scale < 2 else scale
    times *= scale
    found = clock.find_sampling(times)
    ratio = found.measured_hz / rate_hz
    if scale != 1 or abs(ratio - 1) > (1e-9 if all(found.even) else 0.25):
        times *= ratio
        notes.append(f"The time column gives {found.measured_hz * scale:.6g} Hz, but --rate {rate_hz:g} overrides it.")
    return replace(clock.find_sampling(times, rate_hz), measured_hz=found.measured_hz * scale)
