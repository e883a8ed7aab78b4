"""Freezes that were marked as intervals, as the labels of a file's recordings."""

import hashlib
import os
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles import spans
from fogkit.laboratory.userfiles.boris import boris_marks
from fogkit.laboratory.userfiles.dividing import check_other_columns
from fogkit.laboratory.userfiles.elan import eaf_marks
from fogkit.laboratory.userfiles.headings import NAMING, SUFFIX, VIDEO
from fogkit.laboratory.userfiles.marks import Marks, table_marks
from fogkit.laboratory.userfiles.opening import is_workbook, naming, read_text
from fogkit.laboratory.userfiles.options import Options, Owner
from fogkit.laboratory.userfiles.owners import own_rows
from fogkit.laboratory.userfiles.smalltable import read_tables
from fogkit.laboratory.userfiles.tiers import Freezes, find_freezes

LONGEST_FREEZE_S = 600
"""A longer one rather shows a wrong unit or tier."""
SHORTEST_FREEZE_S = 0.3
"""If all are shorter, the unit is rather wrong."""
_PLAIN_TABLE = "save a CSV file with the columns start_s, end_s and label"
_OTHER_TOOLS = {
    r'Object class = "TextGrid"|ooTextFile': "a Praat TextGrid. Import it into ELAN (File > Import > Praat TextGrid "
    f"File), or use Praat's Down to Table and {_PLAIN_TABLE}",
    r"timeserieslabels|timelinelabels|annotation_id.*lead_time|\"from_name\"": "an export of Label Studio, which packs "
    f"all intervals into one JSON value. Give each a row: {_PLAIN_TABLE}",
    r'"project_format_version"|"behaviors_conf"': "a BORIS project. In BORIS, export its aggregated events as CSV",
    r"\AWEBVTT|\d:\d\d[.,]\d{3} --> \d": f"a file of subtitles (SRT or WebVTT). Give each a row: {_PLAIN_TABLE}",
    r"<annotation>\s*<head>": f"an ANVIL file. Export its track as a table, and {_PLAIN_TABLE}",
    r"Time_Relative_(?:sf|hms)": f"an export of Noldus Observer. Give each state one row: {_PLAIN_TABLE}",
    r"temporal_(?:coordinates|segment_start)": f"an export of VIA. Give each segment a row: {_PLAIN_TABLE}",
}
_OFFSET = "--interval-offset (the seconds to add to the intervals' times; -5 if the video began 5 s before the sensor)"


@dataclass(frozen=True)
class Intervals:
    """One recording's freezes, in the seconds of the file that holds them."""

    path: Path
    freezes: Freezes
    offset_s: float
    last_mark_s: float
    """The end of the last annotation of any kind."""
    rows: str = ""
    """Which rows of the table were taken, if it has others."""

    @property
    def summary(self) -> str:
        tiers = " and ".join(repr(tier) for tier in self.freezes.tiers if tier)
        parts = [f"{len(self.freezes.frozen_s) or 'no'} freeze(s) from {self.path.name}"]
        parts += [f"rows {self.rows}"] if self.rows else []
        parts += [f"tier {tiers}"] if tiers else []
        parts += [f"offset {self.offset_s:g} s"] if self.offset_s else []
        return ", ".join(parts)


def read_marks(path: Path) -> Marks:
    """All annotations in an ELAN file or a table. Do not change them: those who ask next get the same."""
    with path.open("rb") as file:
        return _parsed(path, hashlib.file_digest(file, "sha256").digest())


@lru_cache(4)
def _parsed(path: Path, checksum: bytes) -> Marks:
    """A table that serves many recordings is parsed once, until it changes. The content decides, not the suffix."""
    if not is_workbook(path):
        _refuse_other_tools(path)
        text = read_text(path)
        if text.lstrip().startswith("<"):
            return eaf_marks(text)
        if not text.strip() and path.suffix.lower() == ".eaf":
            raise FogkitError("The ELAN file is empty. Save it again in ELAN.")
    tables = read_tables(path)
    return boris_marks(tables) or table_marks(tables)


def _refuse_other_tools(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(4000).replace(b"\0", b"").decode("ascii", "ignore")  # also if it is UTF-16
    for signature, advice in _OTHER_TOOLS.items():
        if re.search(signature, start):
            raise FogkitError(f"This is {advice}.")


def names_recordings(path: Path) -> bool:
    """Whether a file of intervals can serve several recordings: it says whose each row is, or it has none."""
    with naming(path):
        found = read_marks(path)
    named = [name for name, kind in found.kinds.items() if kind in NAMING]
    return not found.marks or any(mark.cells.get(name) for mark in found.marks for name in named)


def takes_on_trust(path: Path, recording: Path, interval_rows: str | None) -> bool:
    """Whether a recording would get intervals that nothing in the file ties to it."""
    with naming(path):
        found = read_marks(path)
    try:
        return own_rows(found, path, Owner(Path(os.path.abspath(recording))), interval_rows).is_assumed
    except FogkitError:
        return False  # it gets none, and reading it will say why


def read_intervals(path: Path, recording: Path, options: Options) -> Intervals:
    """The freezes that a file of intervals gives for a recording."""
    owner = options.owner or Owner(Path(os.path.abspath(recording)))
    with naming(path):
        own = own_rows(read_marks(path), path, owner, options.interval_rows)
        found = own.found
        freeze_value = None if options.freeze_value is None else str(options.freeze_value)
        freezes = find_freezes(found, options.tier, freeze_value)
        check_other_columns(found, freezes)
        _check_lengths(freezes)
    freezes.notes[:0] = found.notes
    last_mark_s = max((mark.end_s for mark in found.marks if np.isfinite(mark.end_s)), default=-np.inf)
    offset_s = options.interval_offset
    if offset_s is None:
        offset_s = _linked_offset_s(found.origins_s, recording, freezes.notes)
    return Intervals(path, freezes, offset_s, last_mark_s, own.described)


def _check_lengths(freezes: Freezes) -> None:
    """Freezes that are all very short show a wrong unit."""
    longest_s = np.diff(freezes.frozen_s).max(initial=0)
    advice = (
        f"longest freeze lasts only {longest_s:.2g} s. If the times are not seconds, give their unit in the header: "
        "start (mm.ss) for minutes and seconds, start (min), or start (days) for a spreadsheet's fractions of a day."
    )
    if 0 < longest_s < SHORTEST_FREEZE_S / 10:
        raise FogkitError(f"The {advice}")
    if 0 < longest_s < SHORTEST_FREEZE_S:
        freezes.notes.append(f"Warning: the {advice}")


def _linked_offset_s(origins_s: dict[str, float], recording: Path, notes: list[str]) -> float:
    """The offset by which the recording was lined up with the video in ELAN."""
    for name, origin_s in origins_s.items():
        is_video = re.search(rf"\.(?:{VIDEO})$", name, re.I)
        if not is_video and SUFFIX.sub("", name).casefold() == SUFFIX.sub("", recording.name).casefold():
            notes += [f"The offset of {origin_s:g} s is the one with which ELAN links {name}."] if origin_s else []
            return origin_s
    shifted = ", ".join(f"{name} by {origin_s:g} s" for name, origin_s in origins_s.items() if origin_s)
    if shifted:
        notes.append(f"Warning: ELAN shifts {shifted}, which was not applied. If it should be, set {_OFFSET}.")
    return 0.0


def label(recordings: list[Recording], intervals: Intervals, notes: list[str]) -> list[Recording]:
    """The recordings with the freezes as their labels, and the disputed time not scored."""
    frozen_s = intervals.freezes.frozen_s + intervals.offset_s
    disputed_s = intervals.freezes.disputed_s + intervals.offset_s
    notes += intervals.freezes.notes
    _check_fit(recordings, frozen_s, intervals, notes)
    if len(disputed_s):
        notes.append(f"{spans.total_s(disputed_s):.1f} s that raters dispute or doubt are not scored.")
    labelled = []
    for recording in recordings:
        scored = recording.usable & ~_mask(recording, disputed_s) if len(disputed_s) else recording.scored
        labelled.append(replace(recording, labels=_mask(recording, frozen_s), scored=scored))
    return labelled


def _mask(recording: Recording, spans_s: np.ndarray) -> np.ndarray:
    """True from the sample nearest to each start up to the one nearest to its end."""
    mask = np.zeros(len(recording), bool)
    samples = np.rint((spans_s - recording.start_s) * recording.rate_hz).clip(0, len(recording)).astype(int)
    for start, stop in samples:
        mask[start:stop] = True
    return mask


def _check_fit(recordings: list[Recording], frozen_s: np.ndarray, intervals: Intervals, notes: list[str]) -> None:
    """Refuse freezes that all miss the recording, and warn of other signs of a wrong offset or unit."""
    first_s = recordings[0].start_s
    last_s = recordings[-1].end_s
    extent = f"the recording ({first_s:.1f} to {last_s:.1f} s) with an offset of {intervals.offset_s:g} s"
    outside = (frozen_s[:, 1] <= first_s) | (frozen_s[:, 0] >= last_s)
    if len(frozen_s) and outside.all():
        raise FogkitError(
            f"The freezes in {intervals.path.name} lie from {frozen_s[0, 0]:.1f} to {frozen_s[-1, 1]:.1f} s, outside "
            f"{extent}. Check that the files belong together, and set {_OFFSET}. "
            "For milliseconds, name the columns start_ms and end_ms."
        )
    slack_s = 0.1
    beyond = (frozen_s[:, 0] < first_s - slack_s) | (frozen_s[:, 1] > last_s + slack_s) | outside
    if beyond.any():
        notes.append(
            f"Warning: {beyond.sum()} of {len(frozen_s)} freeze(s) lie partly or wholly outside {extent}. "
            f"Check {_OFFSET}."
        )
    elif intervals.last_mark_s + intervals.offset_s > last_s + 1:
        notes.append(f"Other annotations run on past the end of {extent}. If they should not, set {_OFFSET}.")
    recorded_s = spans.union((recording.start_s, recording.end_s) for recording in recordings)
    lost_s = spans.total_s(frozen_s.clip(first_s, last_s)) - spans.total_s(spans.covered([frozen_s, recorded_s], 2, 2))
    if lost_s > slack_s:
        notes.append(f"{lost_s:.1f} s of freezing fall in gaps of the signal.")
    longest_s = np.diff(frozen_s).max(initial=0)
    if longest_s > LONGEST_FREEZE_S:
        notes.append(f"Warning: a freeze lasts {longest_s / 60:.0f} min. Check the intervals' unit and tier.")
