"""Whether the predictions' times are on the data set's clock, judged by their labels or else by their scores."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.signal import correlate

from fogkit.errors import FogkitError
from fogkit.evaluation.counts import auroc
from fogkit.review.predictions.files import File
from fogkit.review.predictions.findings import Finding
from fogkit.review.windows import LABELLED_BY, window_labels
from fogkit.wording import some

STEP_S = 0.125
"""Shifts are tried in steps of this length."""

Tables = Mapping[str, pd.DataFrame]
Files = Mapping[str, File]

# Two sets of labels are compared on the windows that either calls frozen, as most windows are frozen in neither.
_AGREE = 0.03
_UNRELATED = 0.6
_HARMLESS_S = 0.5
_USUAL_WINDOWS_S = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_LONGEST_LAG_S = 4.0
"""A label from a window's middle, and a live detector's score, come up to this long after the freeze."""

_SCORES_REACH_S = 60.0
_SUSPECT_GAIN = 0.03
"""A shift is worth a warning if it raises the AUROC by this much."""


def _fit_by_shift(file: File, time_s: np.ndarray, weights: np.ndarray, reach_s: float) -> pd.Series:
    """For each shift that could be added to the times, the summed weights of the rows that then end in a freeze."""
    reach = round(reach_s / STEP_S)
    steps = np.arange(-reach, round(file.end_s / STEP_S) + reach + 1)
    frozen = np.nan_to_num(file.truth_at(steps * STEP_S))
    place = np.rint(time_s / STEP_S).astype(int) - steps[0]
    is_in_reach = (place >= 0) & (place < len(steps))
    summed_weights = np.bincount(place[is_in_reach], weights[is_in_reach], len(steps))
    fits = correlate(np.pad(frozen, reach), summed_weights, mode="valid", method="fft")
    return pd.Series(fits, STEP_S * np.arange(-reach, reach + 1))


def _best_shift(fits: pd.Series) -> float:
    """Shifts of less than a hop can fit equally well. We take the one nearest to the middle of those."""
    best = fits.index[fits >= fits.max() - 1e-6].to_numpy()
    return float(best[len(best) // 2])


def _disagreement(theirs: np.ndarray, ours: np.ndarray) -> float:
    return float((theirs != ours).sum() / max((theirs | ours).sum(), 1))


def _theirs(tables: Tables) -> np.ndarray:
    return np.concatenate([table.label.to_numpy(bool) for table in tables.values()])


def _ours(tables: Tables, files: Files, shifts_s: Mapping[str, float]) -> np.ndarray:
    """The data set's label for each row, after its file's shift."""
    parts = [files[name].truth_at(table.time_s.to_numpy() + shifts_s[name]) for name, table in tables.items()]
    return np.concatenate(parts) == 1


def _by_rule(tables: Tables, files: Files, window_s: float, labelling: str, shift_s: float = 0.0) -> np.ndarray:
    parts = []
    for name, table in tables.items():
        time_s = table.time_s.to_numpy() + shift_s
        labels = np.zeros(len(table), bool)
        numbers = files[name].stretch_of(time_s)
        for number, stretch in enumerate(files[name].stretches):
            labels[numbers == number] = window_labels(stretch, time_s[numbers == number], window_s, labelling)
        parts.append(labels)
    return np.concatenate(parts)


def _without_disputed(tables: Tables, files: Files) -> Tables:
    """The rows that have a label of their own, and are not in time that the data set leaves unscored."""
    kept = {}
    for name, table in tables.items():
        time_s = table.time_s.to_numpy()
        is_disputed = np.isnan(files[name].truth_at(time_s)) & (files[name].stretch_of(time_s) >= 0)
        kept[name] = table[table.label.notna() & ~is_disputed]
    return kept


def _shifts_of_labels(tables: Tables, files: Files) -> tuple[float, dict[str, float]]:
    """The one shift that fits all files best, and the best for each file in which the authors have a freeze."""
    reach_s = max(files[name].end_s for name in tables)
    common = pd.Series(dtype=float)
    own = {}
    for name, table in tables.items():
        weights = np.where(table.label, 1.0, -1.0)  # so that the best fit has the fewest disagreements
        fits = _fit_by_shift(files[name], table.time_s.to_numpy(), weights, reach_s)
        common = fits if common.empty else common + fits
        if table.label.any():
            own[name] = _best_shift(fits)
    return _best_shift(common), own


def _on_a_common_shift(found: str, shift_s: float, window_s: float) -> Finding:
    """Labels from the middle of a window lag by half of it, so the same shift has two possible causes."""
    if abs(shift_s) <= _HARMLESS_S:
        return Finding("Labels", f"{found} So small a shift moves the results only a little.", warns=True)
    remedy = (
        f"Give -p shift_s {shift_s:g} if each label is that of its window's last sample, or {shift_s + window_s / 2:g} "
        f"if it is that of the middle or the majority of a {window_s:g} s window."
    )
    if -_LONGEST_LAG_S <= shift_s < 0:
        remedy += f" If the times are right, and such windows are {-2 * shift_s:g} s long, give that as -p window_s."
    raise FogkitError(
        f"{found} So time_s seems not to be each window's end, in seconds from the file's first row, and every score "
        f"would be wrong. {remedy} If the labels are meant to differ, remove the column 'label'."
    )


def _on_another_window(tables: Tables, files: Files, to_beat: float) -> Finding | None:
    """Whether a rule for labelling, with windows of another length, explains the labels better than any shift."""
    theirs = _theirs(tables)
    fits = {}
    for rule in ("majority", "any"):
        for window_s in _USUAL_WINDOWS_S:
            fits[rule, window_s] = _disagreement(theirs, _by_rule(tables, files, window_s, rule))
    rule, window_s = min(fits, key=lambda key: fits[key])
    if fits[rule, window_s] > _AGREE or fits[rule, window_s] >= to_beat:
        return None
    text = f"""The authors' labels agree with the data set's if a {window_s:g} s window is labelled by
        {LABELLED_BY[rule]}. If their windows are that long, give -p window_s {window_s:g}."""
    return Finding("Labels", text, warns=True)


def _refuse_starts_and_middles(tables: Tables, files: Files, window_s: float, to_beat: float) -> None:
    """Majority labels at the windows' middles look almost like last-sample labels at their ends, but fit worse."""
    for where, shift_s in {"start": window_s, "middle": window_s / 2}.items():
        for rule in ("majority", "any"):
            remaining = _disagreement(_theirs(tables), _by_rule(tables, files, window_s, rule, shift_s))
            if remaining <= _AGREE and remaining < to_beat / 2:
                raise FogkitError(
                    f"The authors' labels fit best if time_s is the {where} of a {window_s:g} s window that is "
                    f"labelled by {LABELLED_BY[rule]}. It must be the window's end, or the detector would seem to know "
                    f"the future. Add {shift_s:g} s to every time, as -p shift_s does."
                )


def check_labels(tables: Tables, files: Files, window_s: float) -> Finding:
    """Compare the authors' labels with the data set's. Stops if their disagreement makes the scores meaningless."""
    tables = _without_disputed(tables, files)
    theirs = _theirs(tables)
    by_rule = {rule: _disagreement(theirs, _by_rule(tables, files, window_s, rule)) for rule in LABELLED_BY}
    rule = min(by_rule, key=lambda rule: by_rule[rule])
    if by_rule[rule]:
        _refuse_starts_and_middles(tables, files, window_s, to_beat=by_rule[rule])
    suspects = _files_that_disagree(tables, files, window_s, rule)
    if by_rule[rule] <= _AGREE and not suspects:
        how = "" if rule == "end" else f" if a {window_s:g} s window is labelled by {LABELLED_BY[rule]}"
        return Finding("Labels", f"The authors' labels agree with the data set's{how}.")

    unshifted = by_rule["end"]
    share = f"{100 * unshifted:.0f} %"
    gap = f"The authors' labels differ from the data set's in {share} of the windows that either calls frozen."
    common_s, own_s = _shifts_of_labels(tables, files)
    with_common = _disagreement(theirs, _ours(tables, files, dict.fromkeys(tables, common_s)))
    with_own = _disagreement(theirs, _ours(tables, files, dict.fromkeys(tables, common_s) | own_s))
    moved = [name for name in suspects if abs(own_s.get(name, common_s) - common_s) > _LONGEST_LAG_S]
    if moved and with_own < min(with_common, unshifted) / 2:
        listed = ", ".join(f"{name[:60]!r} by {own_s[name]:+g} s" for name in moved[:4])
        raise FogkitError(
            f"{gap} That falls to {100 * with_own:.0f} % if each file's times get a shift of their own, such as "
            f"{listed}. Count time_s from the file's first row, also where the rows before the experiment were dropped."
        )
    another_window = _on_another_window(tables, files, to_beat=with_common)
    if another_window:
        return another_window
    if with_common < unshifted * 2 / 3 and common_s:
        found = f"{gap} That falls to {100 * with_common:.0f} % if {common_s:+g} s is added to every time."
        return _on_a_common_shift(found, common_s, window_s)
    if by_rule[rule] > _UNRELATED:
        raise FogkitError(
            f"{gap} No shift in time explains that. Check that 1 means a freeze and that the recordings' names are "
            "right. If the labels are meant to differ, remove the column 'label'."
        )
    worst = f" They differ most in {some(suspects)}." if suspects else ""
    advice = "No shift in time explains that. Ask the authors how they labelled; we score by the data set's labels."
    return Finding("Labels", f"{gap}{worst} {advice}", warns=True)


def _files_that_disagree(tables: Tables, files: Files, window_s: float, rule: str) -> list[str]:
    """One wrong file would vanish in the share for all."""
    suspects = []
    for name, table in tables.items():
        theirs = table.label.to_numpy(bool)
        ours = _by_rule({name: table}, files, window_s, rule)
        if (theirs | ours).sum() >= 10 and _disagreement(theirs, ours) > _UNRELATED:
            suspects.append(name)
    return suspects


def _auroc_with(tables: Tables, files: Files, column: str, shift_s: float) -> float:
    truth = np.concatenate([files[name].truth_at(table.time_s.to_numpy() + shift_s) for name, table in tables.items()])
    score = np.concatenate([table[column].to_numpy(float) for table in tables.values()])
    is_scored = ~np.isnan(truth)
    return auroc(truth[is_scored] == 1, score[is_scored])


def check_clock(tables: Tables, files: Files, column: str) -> Finding:
    """Whether the scores or decisions in this column fit the freezes far better at another time."""
    fits = []
    for name, table in tables.items():
        ranks = table[column].rank(pct=True).to_numpy()
        fits.append(_fit_by_shift(files[name], table.time_s.to_numpy(), ranks - ranks.mean(), _SCORES_REACH_S))
    shift_s = _best_shift(pd.concat(fits, axis="columns").sum(axis="columns"))
    as_given = _auroc_with(tables, files, column, 0.0)
    shifted = _auroc_with(tables, files, column, shift_s)

    is_usual_lag = -_LONGEST_LAG_S <= shift_s <= _HARMLESS_S
    if not is_usual_lag and shifted >= max(as_given, 0.6) + _SUSPECT_GAIN:
        other_cause = "time_s may be the window's start" if shift_s > 0 else "the detector may be that slow"
        text = f"""The predictions fit the freezes better if {shift_s:+g} s is added to every time: the AUROC over all
            windows rises from {as_given:.2f} to {shifted:.2f}. The clock may be wrong, or {other_cause}. Take the
            true shift_s from the authors, as this one is fitted to the answers."""
        return Finding("Clock", text, warns=True)
    if as_given < 0.55:
        text = f"""The AUROC over all windows is only {as_given:.2f}. Check that higher values mean a freeze, and
            that time_s counts from each file's first row."""
        return Finding("Clock", text, warns=True)
    text = f"""No shift of up to {_SCORES_REACH_S:g} s fits the freezes far better, beyond the delay of a live detector.
        That misses a clock that is wrong by a few seconds, which only the authors' labels can show."""
    return Finding("Clock", text)
