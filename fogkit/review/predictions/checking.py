"""From a table of predictions to decisions on recordings, with every check on the way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.recording import SLACK_S, Recording, by_subject
from fogkit.data.source import DataSource
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection, episode_windows
from fogkit.evaluation.detection import Scored
from fogkit.review.predictions import clock
from fogkit.review.predictions.clock import Files, Tables
from fogkit.review.predictions.columns import checked_values, on_odd_decisions, with_decisions, without_repeats
from fogkit.review.predictions.coverage import MOST_MISSING, Holes, covered_part, holes_in, seconds_of, usual_hop_s
from fogkit.review.predictions.files import Cohort, cohort_of, files_named, public_cohort
from fogkit.review.predictions.findings import Finding
from fogkit.wording import some

_MOST_OUTSIDE = 0.02
"""A few rows may lie just outside their file, as where the last window was padded. More mean a wrong clock."""

_MOST_MISPLACED = 0.1
"""Rows for unlabelled time are usual, and so is labelled time without rows. This much of both means a wrong clock."""


class Predictions(NamedTuple):
    """A table that has passed its checks.

    Attributes:
        detections: For each covered stretch, its `time_s`, `score` and `frozen`. What the table lacks is all 0.
        is_unbroken: Whether hardly a window is missing, so that episodes can be scored.
        window_s: The length of the authors' windows.
    """

    cohort: Cohort
    detections: list[Detection]
    findings: list[Finding]
    has_scores: bool
    has_decisions: bool
    is_unbroken: bool
    window_s: float


def _on_recordings(names: Sequence[str], matched: dict[str, str], rows: int, cohort: Cohort) -> list[Finding]:
    tested = set(matched.values())
    patients = by_subject(stretch for name in tested for stretch in cohort.files[name].stretches)
    text = f"""{rows:,} rows, for {len(tested)} of the {len(cohort.files)} recordings of {cohort.name} here, and
        {len(patients)} of its {len(by_subject(cohort.recordings))} patients."""
    findings = [Finding("Recordings", text)]
    if len(tested) < len(cohort.files):
        untested = [name for name in cohort.files if name not in tested]
        text = f"There is no prediction for {some(untested)}. That is right only if those were not tested."
        findings.append(Finding("Recordings", text, warns=True))
    absent = [name for name in names if name not in matched]
    if absent:
        text = f"This copy of Daphnet lacks {some(absent)}, so those rows are left out."
        findings.append(Finding("Recordings", text, warns=True))
    return findings


def _other_unit(tables: Tables, files: Files) -> str:
    """A sentence that names the unit in which the latest times would fall near the ends of their files."""
    stretch = files[next(iter(tables))].stretches[0]
    overshoot = np.median([table.time_s.max() / files[name].end_s for name, table in tables.items()])
    for unit, per_second in {"samples": stretch.rate_hz, "milliseconds": 1000}.items():
        if 0.3 < overshoot / per_second < 1.05:
            return f" They look like {unit}: divide them by {per_second:g}."
    return ""


def _on_times(tables: Tables, files: Files) -> Finding:
    """Stops if many times lie outside their files."""
    beyond = {}
    unscored = 0
    for name, table in tables.items():
        time_s = table.time_s.to_numpy()
        is_beyond = ((time_s < 0) | (time_s > files[name].end_s + SLACK_S)) & (files[name].stretch_of(time_s) < 0)
        unscored += int((np.isnan(files[name].truth_at(time_s)) & ~is_beyond).sum())
        if is_beyond.any():
            beyond[name] = time_s[is_beyond]
    notes = [f"{unscored:,} row(s) lie in time that the data set does not label, and are not scored."] * bool(unscored)
    if not beyond:
        return Finding("Times", " ".join(["All times lie within their files.", *notes]))

    name = max(beyond, key=lambda name: len(beyond[name]))
    outside = sum(map(len, beyond.values()))
    text = (
        f"{outside:,} time(s) lie outside their files, such as {beyond[name][-1]:g} in {name[:60]!r}, which runs from "
        f"0 to {files[name].end_s:g} s."
    )
    if outside > _MOST_OUTSIDE * sum(map(len, tables.values())):
        raise FogkitError(
            f"{text}{_other_unit(tables, files)} time_s must be the window's end, in seconds from the file's first "
            "row. Correct it, or give -p shift_s with the seconds to add."
        )
    return Finding("Times", " ".join([text, "They are left out.", *notes]), warns=True)


def _detections(tables: Tables, files: Files, hops_s: dict[str, float], window_s: float) -> list[Detection]:
    detections = []
    for name, table in tables.items():
        windows = table.reindex(columns=["time_s", "score", "frozen"], fill_value=0)
        numbers = files[name].stretch_of(table.time_s.to_numpy())
        for number, stretch in enumerate(files[name].stretches):
            own = windows[numbers == number].reset_index(drop=True)
            time_s = own.time_s.to_numpy()
            if stretch.usable[stretch.sample_before(time_s)].any():
                detections.append(Detection(covered_part(stretch, time_s, hops_s[name], window_s), own))
    if not detections:
        raise FogkitError(
            "No prediction lies in time that the data set labels. time_s must be the window's end, in seconds from "
            "the file's first row, also where the rows before the experiment were dropped."
        )
    return detections


def _on_span(detections: Sequence[Detection], tables: Tables, files: Files) -> list[Finding]:
    labelled_s = sum(seconds_of(stretch).sum() for name in tables for stretch in files[name].stretches)
    spanned_s = sum(seconds_of(recording).sum() for recording, _ in detections)
    if spanned_s > 0.95 * labelled_s:
        return []
    span = f"The predictions span only {100 * spanned_s / labelled_s:.0f} % of the labelled time in their recordings"
    unlabelled = 1 - sum(len(windows) for _, windows in detections) / sum(map(len, tables.values()))
    if unlabelled > _MOST_MISPLACED and spanned_s < (1 - _MOST_MISPLACED) * labelled_s:
        raise FogkitError(
            f"{span}, while {100 * unlabelled:.0f} % of their rows lie outside it. So their clock is probably wrong. "
            "Count time_s from the file's first row, also where the rows outside the experiment were dropped."
        )
    text = f"{span}. We score only that part. Unless the test was on blocks of time, check the clock."
    return [Finding("Span", text, warns=True)]


def _on_holes(holes: Holes, hop_s: float) -> Finding:
    spacing = f"There is a window every {hop_s:.3g} s."
    if max(holes) <= MOST_MISSING:
        return Finding("Missing windows", f"{spacing} {'Hardly any is' if any(holes) else 'None is'} missing.")
    text = f"""{spacing} Those for {100 * holes.frozen:.0f} % of the frozen time and {100 * holes.unfrozen:.0f} % of the
        other time are missing, as after a random split or when mixed windows are dropped. Episodes cannot be followed
        through such holes, so the conventions that need them are left out. The other numbers hold only for the windows
        that were given. Ask for a prediction for every window."""
    return Finding("Missing windows", text, warns=True)


def _require_both_kinds(scored: Sequence[Scored]) -> None:
    truth = np.concatenate([windows.truth for windows in scored])
    if truth.all() or not truth.any():
        raise FogkitError(
            f"The data set labels {'all' if truth.any() else 'none'} of these windows as frozen, so one of the two "
            "rates has no cases. Give the predictions for every window, and check their times."
        )


def _refuse_only_alarms(detections: Sequence[Detection]) -> None:
    """For a table with holes."""
    if all(windows.frozen.all() for _, windows in detections):
        raise FogkitError("The table seems to list only the alarms. Give a row for every window, with 0 for no freeze.")


def _on_perfection(scored: Sequence[Scored]) -> list[Finding]:
    if any((windows.frozen != windows.truth).any() for windows in scored):
        return []
    text = "Every decision is right. If the column 'frozen' holds the truth and not the decisions, rename it 'label'."
    return [Finding("Decisions", text, warns=True)]


def _on_short_episodes(detections: Sequence[Detection]) -> list[Finding]:
    unseen = 0
    for recording, windows in detections:
        first, after = episode_windows(windows.time_s.to_numpy(), recording.episodes_s).T
        unseen += int((first == after).sum())
    text = f"No window ends during {unseen} short or early episode(s), so those count as missed."
    return [Finding("Episodes", text)] if unseen else []


def check_predictions(
    table: pd.DataFrame,
    data: DataSource | Sequence[Recording],
    window_s: float = 2.0,
    threshold: float | None = None,
    shift_s: float = 0.0,
) -> Predictions:
    """Lay a table of predictions on the recordings that it names, and check it.

    A fault that makes every number meaningless raises `FogkitError`. Lesser ones are among the `findings`.

    Args:
        table: `recording`, `time_s`, and `score` or `frozen` or both. `label`, the authors' own truth, is optional.
        data: The labelled recordings, or the public data in which to find them by name.
        window_s: The length of the authors' windows.
        threshold: A score above it is a freeze. None takes the column `frozen`, or else 0.5 for probabilities.
        shift_s: Seconds to add to every time.

    Example:
        >>> from fogkit import labelled_windows
        >>> from fogkit.data import synthetic_cohort
        >>> recordings = synthetic_cohort(duration_s=60)[:2]
        >>> X, y, index = labelled_windows(recordings, 2, 1, "ankle")
        >>> check_predictions(index.assign(frozen=y).iloc[::7], recordings).findings[-2].text
        'There is a window every 7 s. None is missing.'
    """
    if not 0 <= window_s < np.inf:
        raise FogkitError(f"window_s is {window_s}. Give the length of the authors' windows, in seconds.")
    table, findings = checked_values(table)
    names = table.recording.unique().tolist()
    cohort = public_cohort(names, data) if isinstance(data, DataSource) else cohort_of(data)
    matched = files_named(names, cohort)
    table = table.assign(recording=table.recording.map(matched), time_s=table.time_s + shift_s)
    table = table.dropna(subset="recording")
    findings = _on_recordings(names, matched, len(table), cohort) + findings

    table, on_repeats = without_repeats(table)
    table, on_decisions = with_decisions(table, threshold)
    tables = dict(list(table.sort_values("time_s").groupby("recording")))
    findings += [on_decisions, *on_odd_decisions(table), on_repeats, _on_times(tables, cohort.files)]
    if "label" in table:
        findings.append(clock.check_labels(tables, cohort.files, window_s))

    hops_s = {name: usual_hop_s(own.time_s.to_numpy()) for name, own in tables.items()}
    detections = _detections(tables, cohort.files, hops_s, window_s)
    holes = holes_in(detections, hops_s)
    is_unbroken = max(holes) <= MOST_MISSING
    scored = [detection.arrays() for detection in detections]
    _require_both_kinds(scored)
    if "frozen" in table and not is_unbroken:
        _refuse_only_alarms(detections)
    findings.append(clock.check_clock(tables, cohort.files, "score" if "score" in table else "frozen"))
    findings += _on_perfection(scored)
    findings += _on_span(detections, tables, cohort.files)
    findings.append(_on_holes(holes, float(np.median(list(hops_s.values())))))
    if is_unbroken:
        findings += _on_short_episodes(detections)
    return Predictions(cohort, detections, findings, "score" in table, "frozen" in table, is_unbroken, window_s)
