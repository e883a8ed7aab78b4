"""The steps of the reader, joined."""

import logging
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fogkit.data.recording import SENSORS, Recording
from fogkit.errors import FogkitError
from fogkit.files import stem_of
from fogkit.laboratory.userfiles.annotations import Intervals, label, read_intervals
from fogkit.laboratory.userfiles.cells import Table, read_table
from fogkit.laboratory.userfiles.columns import make_plan
from fogkit.laboratory.userfiles.devices import recognise
from fogkit.laboratory.userfiles.gyroscope import convert_gyro
from fogkit.laboratory.userfiles.labels import decode_labels, label_coders
from fogkit.laboratory.userfiles.layout import SEPARATORS, find_layout, refuse_stacked_tables
from fogkit.laboratory.userfiles.names import place_in_file_name
from fogkit.laboratory.userfiles.opening import naming, open_source
from fogkit.laboratory.userfiles.options import Column, Columns, Options
from fogkit.laboratory.userfiles.people import People
from fogkit.laboratory.userfiles.plan import Plan
from fogkit.laboratory.userfiles.printouts import find_printout
from fogkit.laboratory.userfiles.stretches import cut, fill_or_drop, report_sampling
from fogkit.laboratory.userfiles.timeline import find_timeline
from fogkit.laboratory.userfiles.twoclocks import better_clock
from fogkit.laboratory.userfiles.units import clipped_share, convert_acc
from fogkit.laboratory.userfiles.zeros import drop_zeros

_SIDE_SIGNALS = ("gyro", "gravity", "pressure")


@dataclass(frozen=True)
class Reading:
    """A file's recordings, with what the reader concluded and how good the signal is.

    Attributes:
        recordings: The unbroken stretches, in order.
        summary: One line on what was concluded, starting with the file's name.
        notes: What was done to the signal, and what was left out.
        gaps_s: Start and end of each gap in the file's samples, one row each.
        clipped_share: The share of samples, from 0 to 1, at which an axis is stuck at the end of its range.
        original_rate_hz: The rate of the file's own samples.
        unevenness: The standard deviation of the time steps over their mean, gaps aside; 0 if none was resampled.
        resampled: Whether any stretch was resampled.
        pressure: For each recording, one value a sample from the `pressure` column, in the file's unit.
    """

    recordings: list[Recording]
    summary: str
    notes: list[str]
    gaps_s: np.ndarray
    clipped_share: float
    original_rate_hz: float
    unevenness: float
    resampled: bool
    pressure: list[np.ndarray] | None = None


def read_recordings(
    path: str | os.PathLike[str],
    *,
    sensor: str | None = None,
    rate_hz: float | None = None,
    units: str | None = None,
    columns: Columns | None = None,
    label: Column | None = None,
    freeze_value: str | int | None = None,
    time: Column | None = None,
    time_unit: str | None = None,
    gyro: Columns | None = None,
    gyro_units: str | None = None,
    sheet: str | int | None = None,
    zero_g: float | str | Sequence[float] | None = None,
    intervals: str | os.PathLike[str] | None = None,
    tier: str | None = None,
    interval_offset: float | None = None,
    interval_rows: str | None = None,
) -> list[Recording]:
    """Read a text table (plain or gzipped), an xlsx workbook or Parquet: a `Recording` for each unbroken stretch.

    What was concluded, and any notes, go to the "fogkit" logger at level INFO. Each argument overrides a guess.
    A column is a name or a number counted from 1; "none" as `label`, `time` or `gyro` means that there is none.

    Args:
        path: The file.
        sensor: "ankle", "thigh" or "trunk": which sensor to take, or where the only one was worn.
        rate_hz: Samples per second.
        units: Of acceleration: "g", "mg", "m/s2", or for raw counts a scale such as "g/64".
        columns: The three acceleration columns, kept in this order.
        label: The column that marks freezes.
        freeze_value: The label, or labels joined by commas, that mean a freeze, if not 1 or true.
        time: The time column.
        time_unit: "s", "ms", "us", "ns", "min" or "days".
        gyro: The three gyroscope columns.
        gyro_units: "deg/s" or "rad/s".
        sheet: A workbook's sheet, by name or number.
        zero_g: For raw counts with an offset, the count at 0 g: one for all axes, or three.
        intervals: A file of freezes as start and end times, such as ELAN's. It replaces any label column.
        tier: Its tier of freezes. Several, joined by commas, are raters, and time on which they differ is not scored.
        interval_offset: Seconds to add to the intervals' times to give the recording's.
        interval_rows: Which rows of a table of intervals to take, such as "patient=P01,visit=2"; * is any value.

    Raises:
        FogkitError: If the file cannot be read, or could be read in more than one way.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = Path(folder, "p01_thigh.csv")
        ...     _ = file.write_text("x,y,z\\n" + "0,9.8,0\\n0,9.9,0\\n" * 500)
        ...     read_recordings(file, rate_hz=50)
        [Recording('p01_thigh.csv', subject='p01_thigh', thigh, 0.0 to 20.0 s at 50 Hz)]
    """
    reading = read_file(**locals())
    for line in (reading.summary, *reading.notes):
        logging.getLogger("fogkit").info("%s", line)
    return reading.recordings


def read_file(path: str | os.PathLike[str], **options: Any) -> Reading:
    """As `read_recordings`, but it takes all `Options`, logs nothing and returns all it found.

    The message of an error about the file starts with the file's name.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = Path(folder, "walk.csv")
        ...     walking = "0,1,0\\n0,1.1,0\\n" * 250
        ...     _ = file.write_text("x,y,z\\n" + walking + "0,0,0\\n" * 100 + walking)
        ...     reading = read_file(file, rate_hz=50)
        >>> reading.gaps_s.round(2).tolist()
        [[10.0, 12.0]]
    """
    checked = Options(**options)
    file = Path(path)
    with naming(file), np.errstate(all="ignore"):
        intervals = None
        if checked.intervals is not None:
            intervals = read_intervals(Path(checked.intervals), file, checked)
            checked = replace(checked, label="none", freeze_value=None)
        return _read(file, checked, intervals)


def _read(path: Path, options: Options, intervals: Intervals | None) -> Reading:
    # 1. The cells.
    table, plan, form = _read_cells(path, options)
    better = better_clock(table.probes, plan)
    if better is not None:
        why = plan.notes[-1]
        del table
        table, plan, form = _read_cells(path, replace(options, time=better + 1))
        plan.notes.append(why)
    notes = plan.notes
    masks = decode_labels(table, plan)
    drop_zeros(table, masks.get("inside"), plan)

    # 2. The signals in the order of time, and in our units.
    timeline = find_timeline(table, plan)
    sampling = timeline.sampling
    signals = table.values
    signals.update(masks)
    for role in signals:
        signals[role] = timeline.select(signals[role])
    for role in _SIDE_SIGNALS:
        fill_or_drop(signals, role, timeline.times_s, notes)
    acc_words, vertical_axis = convert_acc(signals, timeline, plan)
    gyro_words = convert_gyro(signals, sampling.rate_hz, plan)
    clipped = clipped_share(signals["acc"])
    if clipped >= 0.001:
        notes.append(f"{clipped:.1%} of the samples are clipped at the sensor's range.")
    sensor, sensor_words = _placement(path, plan)

    # 3. Even stretches, with their labels.
    gaps_s = report_sampling(timeline, notes)
    stretches = cut(signals, timeline, notes)
    recordings = [
        Recording(
            stretch["acc"],
            sampling.rate_hz,
            subject=stem_of(path),
            sensors=(sensor,),
            labels=stretch.get("labels"),
            name=path.name,
            start_s=start_s,
            vertical_axis=vertical_axis,
            scored=stretch.get("scored"),
            gyro_dps=stretch.get("gyro"),
        )
        for start_s, stretch in stretches
    ]
    label_words = f"labels in {plan.layout.show(*plan.labels)}" if "labels" in masks else "no labels"
    if intervals:
        recordings = label(recordings, intervals, notes)
        label_words = intervals.summary

    duration_s = sum(recording.duration_s for recording in recordings)
    time_words = f"{duration_s:.1f} s at {sampling.rate_hz:g} Hz from {timeline.origin}"
    parts = [form, time_words, acc_words, sensor_words, gyro_words, label_words]
    resampled = not all(sampling.even)
    return Reading(
        recordings,
        summary=f"{path.name}: {'; '.join(filter(None, parts))}.",
        notes=notes,
        gaps_s=gaps_s,
        clipped_share=clipped,
        original_rate_hz=sampling.measured_hz,
        unevenness=sampling.unevenness if resampled else 0.0,
        resampled=resampled,
        pressure=[stretch["pressure"][:, 0] for _, stretch in stretches] if "pressure" in signals else None,
    )


def _read_cells(path: Path, options: Options) -> tuple[Table, Plan, str]:
    """The columns that matter, the plan that chose them, and the file's form in words."""
    sheet = None if options.sheet is None else str(options.sheet)
    blocks, form = open_source(path, sheet)
    with closing(blocks):
        head = next(blocks, "")
        printout = find_printout(head)
        head = printout.rewrite(head)
        layout = find_layout(head).with_names(printout.names)
        device = recognise(layout, path.name)
        layout = layout.with_names(device.names)
        try:
            plan = make_plan(layout, device, options)
            roles = ("time", "acc", *_SIDE_SIGNALS, "labels", "scored", "people")
            wanted = {role: getattr(plan, role) for role in roles}
            people = People()
            text = chain([head], map(printout.rewrite, blocks))
            table = read_table(text, layout, wanted, label_coders(plan) | {"people": people.code}, plan.notes)
        except FogkitError:
            with closing(open_source(path, sheet)[0]) as again:
                refuse_stacked_tables(again, layout)
            raise
    if plan.people:
        people.refuse_several(table.values.pop("people"), plan.people, layout)
    if printout.names:
        form = "a label before each number"
    elif not form:
        form = SEPARATORS[layout.separator] + (", decimal comma" if layout.decimal == "," else "")
    return table, plan, f"{device.name} layout, {form}" if device.name else form


def _placement(path: Path, plan: Plan) -> tuple[str, str]:
    """Where the sensor was worn, and that in words: by the user, else the file, else its name, else the ankle."""
    options = plan.options
    source = "the file"
    place = plan.place
    if not place and not any(name.place for name in plan.names):
        source = "the file's name"
        place = place_in_file_name(stem_of(path))
    sensor = options.sensor or (place if place in SENSORS else None)
    if not options.placement:
        return sensor or "ankle", ""
    if place not in (None, sensor):
        plan.notes.append(f"Warning: {source} points to the {place}, but the sensor is taken as {sensor or 'ankle'}.")
    if not sensor:
        return "ankle", "taken as an ankle sensor"
    if not options.sensor and not plan.place:
        return sensor, f"{sensor} sensor by the file's name"
    if not options.sensor and plan.device.stated.get("place") == sensor:
        return sensor, f"{sensor} sensor by the title lines"
    return sensor, f"{sensor} sensor"
