"""The columns of a table of intervals that say neither whose a row is nor whether it is a freeze."""

from itertools import groupby, pairwise

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.headings import Kind, counts_up
from fogkit.laboratory.userfiles.marks import Mark, Marks
from fogkit.laboratory.userfiles.tiers import Freezes
from fogkit.laboratory.userfiles.vocabulary import SAYS_UNSURE, words, yes_or_no
from fogkit.wording import some


def check_other_columns(found: Marks, freezes: Freezes) -> None:
    """Refuse a column at whose changes the times start again, and warn of one that divides or denies the freezes."""
    if not freezes.marks:
        return
    rows = [mark for mark in found.marks if mark.tier in freezes.tiers]
    for name, kind in found.kinds.items():
        if name in freezes.tiers or kind in (Kind.RATER, Kind.DETAIL):
            continue
        values = list(dict.fromkeys(mark.cells.get(name, "") for mark in freezes.marks))
        listed = some((mark.cells.get(name, "") for mark in (freezes.marks if len(values) > 1 else rows)), 8)
        advice = f'Choose rows with --interval-rows "{name}=VALUE", or keep all with --interval-rows "{name}=*".'
        doubts = list(filter(_casts_doubt, values)) if kind in (Kind.REMARK, Kind.UNKNOWN) else []
        if kind in (Kind.UNKNOWN, Kind.TRIAL, Kind.GROUP) and _parts_recordings(name, kind, rows, freezes.marks):
            raise FogkitError(
                f"It seems to hold several recordings: the times start again where {name!r} changes ({listed}). "
                + advice
            )
        if words(name) == "id" and counts_up([mark.cells.get(name, "") for mark in rows]):
            freezes.notes.append(f"{name!r} was taken for the rows' numbers. If it names patients, call it 'patient'.")
        elif _is_unclear(name, kind, rows, freezes.marks):
            freezes.notes.append(f"Warning: {name!r} divides the rows ({listed}), and all were read. {advice}")
        elif doubts:
            freezes.notes.append(
                f"Warning: rows with {some(doubts)} in {name!r} count as freezes. If they are none, delete them; "
                f'else give --interval-rows "{name}=*".'
            )


def _casts_doubt(value: str) -> bool:
    """Where there is nothing to remark, people write "none" or "normal"."""
    said = words(value)
    return bool(SAYS_UNSURE.search(said)) or (yes_or_no(value) is False and not said.startswith(("none", "normal")))


def _parts_recordings(name: str, kind: Kind, rows: list[Mark], freezes: list[Mark]) -> bool:
    """A table may also be sorted by the kind of event, for which the column may be a second name."""
    pairs = {(mark.value, mark.cells[name]) for mark in rows if mark.cells.get(name)}
    cuts_across = kind is not Kind.UNKNOWN or len(pairs) > len({value for value, _ in pairs})
    return _starts_again(freezes, name, overlapping=True) or (cuts_across and _starts_again(rows, name))


def _is_unclear(name: str, kind: Kind, rows: list[Mark], freezes: list[Mark]) -> bool:
    """Remarks, triggers and row numbers differ from row to row as a matter of course."""
    if kind is Kind.ASPECT and not _overlap(freezes):
        return False  # the table is sorted by the kind of freeze
    if kind in (Kind.REMARK, Kind.ASPECT, Kind.COUNTER):
        return _starts_again(freezes, name)
    divides = any(len({mark.cells.get(name, "") for mark in track}) > 1 for track in _tracks(freezes))
    return divides or _starts_again(rows, name)


def _overlap(marks: list[Mark]) -> bool:
    in_order = [sorted(track, key=lambda mark: mark.start_s) for track in _tracks(marks)]
    return any(mark.start_s < last.end_s for track in in_order for last, mark in pairwise(track))


def _tracks(marks: list[Mark]) -> list[list[Mark]]:
    """The marks of each tier and rater, in the file's order."""
    tracks: dict[tuple[str, str], list[Mark]] = {}
    for mark in marks:
        tracks.setdefault((mark.tier, mark.rater), []).append(mark)
    return list(tracks.values())


def _starts_again(marks: list[Mark], name: str, overlapping: bool = False) -> bool:
    """Whether each value of a column has one block of rows, and the times go back only between blocks.

    With `overlapping`, a start before the last row's end goes back too, as one patient's freezes cannot overlap.
    """
    for track in _tracks(marks):
        values: list[str] = []
        for mark in track:
            values.append(mark.cells.get(name) or (values[-1] if values else ""))  # typed only where it changes
        changes = [
            before != after
            for (last, mark), (before, after) in zip(pairwise(track), pairwise(values), strict=True)
            if mark.start_s < (last.end_s - 0.5 if overlapping else last.start_s)
        ]
        if changes and all(changes) and all(values) and len(list(groupby(values))) == len(set(values)):
            return True
    return False
