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
from fogkit.data.userfiles.cells import read_table
from fogkit.data.userfiles.columns import make_plan
from fogkit.data.userfiles.devices import recognise
from fogkit.data.userfiles.gyroscope import convert_gyro
from fogkit.data.userfiles.intervals import label, read_intervals
from fogkit.data.userfiles.labels import decode_labels, label_coders
from fogkit.data.userfiles.layout import SEPARATORS, find_layout
from fogkit.data.userfiles.options import Column, Columns, Options
from fogkit.data.userfiles.source import naming, open_source
from fogkit.data.userfiles.stretches import cut, fill_or_drop, report_sampling
from fogkit.data.userfiles.timeline import find_timeline
from fogkit.data.userfiles.units import clipped_share, convert_acc
from fogkit.files import stem_of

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
) -> list[Recording]:
    """Read a text table (plain or gzipped) or an xlsx workbook: one `Recording` for each unbroken stretch.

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
        time_unit: "s", "ms", "us", "ns" or "min".
        gyro: The three gyroscope columns.
        gyro_units: "deg/s" or "rad/s".
        sheet: A workbook's sheet, by name or number.
        zero_g: For raw counts with an offset, the count at 0 g: one for all axes, or three.
        intervals: A file of freezes as start and end times, such as ELAN's. It replaces any label column.
        tier: Its tier of freezes. Several, joined by commas, are raters, and time on which they differ is not scored.
        interval_offset: Seconds to add to the intervals' times to give the recording's.

    Raises:
        FogkitError: If the file cannot be read, or could be read in more than one way.
    """
    reading = read_file(**locals())
    for line in (reading.summary, *reading.notes):
        logging.getLogger("fogkit").info("%s", line)
    return reading.recordings


def read_file(path: str | os.PathLike[str], **options: Any) -> Reading:
    """As `read_recordings`, but it takes all `Options`, logs nothing and returns all it found.

    The message of an error about the file starts with the file's name.
    """
    checked = Options(**options)
    file = Path(path)
    with naming(file), np.errstate(all="ignore"):
        if checked.intervals is None:
            return _read(file, checked)
        intervals = read_intervals(Path(checked.intervals), file, checked)
        reading = _read(file, replace(checked, label="none", freeze_value=None))
        recordings = label(reading.recordings, intervals, reading.notes)
        summary = f"{reading.summary.removesuffix('no labels.')}{intervals.summary}."
        return replace(reading, recordings=recordings, summary=summary)


def _read(path: Path, options: Options) -> Reading:
    blocks, sheet = open_source(path, None if options.sheet is None else str(options.sheet))
    with closing(blocks):
        layout = find_layout(head := next(blocks, ""))
        device = recognise(layout, path.name)
        if device.names and not any(layout.names):
            layout = replace(layout, names=[*device.names, *layout.names[len(device.names) :]][: len(layout.names)])
        plan = make_plan(layout, device, options)
        wanted = {role: getattr(plan, role) for role in ("time", "acc", *_SIDE_SIGNALS, "labels", "scored")}
        table = read_table(chain([head], blocks), layout, wanted, label_coders(plan), plan.notes)
    masks, timeline = decode_labels(table, plan), find_timeline(table, plan)
    signals, sampling, notes = table.values, timeline.sampling, plan.notes
    signals.update(masks)
    for role in signals:
        signals[role] = timeline.select(signals[role])
    for role in _SIDE_SIGNALS:
        fill_or_drop(signals, role, timeline.times_s, notes)
    acc_words, vertical_axis = convert_acc(signals, timeline, plan)
    gyro_words = convert_gyro(signals, sampling.rate_hz, plan)
    if (clipped := clipped_share(signals["acc"])) >= 0.001:
        notes.append(f"{clipped:.1%} of the samples are clipped at the sensor's range.")
    place = options.sensor or (plan.place if plan.place in SENSORS else None)
    if options.placement and plan.place not in (None, place):
        notes.append(f"Warning: the file points to the {plan.place}, but the sensor is taken as {place or 'ankle'}.")
    worn = f"{place} sensor" if place else "taken as an ankle sensor"
    worn += " by the title lines" * (not options.sensor and device.stated.get("place", "") == place)
    gaps_s = report_sampling(timeline, notes)
    pieces = cut(signals, timeline, notes)
    recordings = [
        Recording(
            piece["acc"],
            sampling.rate_hz,
            subject=stem_of(path),
            sensors=(place or "ankle",),
            labels=piece.get("labels"),
            name=path.name,
            start_s=start_s,
            vertical_axis=vertical_axis,
            scored=piece.get("scored"),
            gyro_dps=piece.get("gyro"),
        )
        for start_s, piece in pieces
    ]
    form = f"sheet {sheet!r}" if sheet else SEPARATORS[layout.separator] + ", decimal comma" * (layout.decimal == ",")
    parts = [
        f"{device.name} layout, {form}" if device.name else form,
        f"{sum(each.duration_s for each in recordings):.1f} s at {sampling.rate_hz:g} Hz from {timeline.origin}",
        acc_words,
        worn if options.placement else "",
        gyro_words,
        f"labels in {layout.show(*plan.labels)}" if "labels" in masks else "no labels",
    ]
    resampled = not all(sampling.even)
    return Reading(
        recordings,
        f"{path.name}: {'; '.join(filter(None, parts))}.",
        notes,
        gaps_s,
        clipped,
        sampling.measured_hz,
        sampling.unevenness if resampled else 0.0,
        resampled,
        [piece["pressure"][:, 0] for _, piece in pieces] if "pressure" in pieces[0][1] else None,
    )
