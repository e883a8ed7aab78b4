"""The checks of a table of predictions that need no recordings: its columns, their values, and repeated rows."""

import numpy as np
import pandas as pd

from fogkit.errors import FogkitError
from fogkit.evaluation.counts import auroc
from fogkit.review.predictions.findings import Finding

ANSWERS = ("score", "frozen")


def _place(table: pd.DataFrame, is_wrong: pd.Series) -> str:
    """The first wrong row, by its line in the file if it was read from one."""
    first = table.index[int(is_wrong.to_numpy().argmax())]
    return f"Line {first}" if table.index.name == "line" else f"Row {first}"


def _as_numbers(given: pd.DataFrame) -> pd.DataFrame:
    """The columns that we know. One that is empty throughout counts as absent."""
    if given.empty:
        raise FogkitError("The table of predictions has no rows. Give one for each window.")
    present = [name for name in ("time_s", *ANSWERS, "label") if name in given and given[name].notna().any()]
    if "recording" not in given or "time_s" not in present or not set(ANSWERS) & set(present):
        raise FogkitError(
            "The predictions need the columns recording, time_s, and score or frozen (1 for a freeze, 0 for none), "
            "with values in them. Rename or add the columns."
        )
    table = pd.DataFrame({"recording": given.recording.fillna("").astype(str)})
    for name in present:
        try:
            table[name] = given[name].astype(float)
        except (TypeError, ValueError):
            raise FogkitError(f"The column {name} of the predictions holds something other than numbers.") from None
    return table


def _refuse_bad_values(table: pd.DataFrame) -> None:
    is_nowhere = (table.recording == "") | ~np.isfinite(table.time_s)
    if is_nowhere.any():
        raise FogkitError(f"{_place(table, is_nowhere)} of the predictions has no recording or no time_s. Fill it in.")
    for name in table.columns.intersection(["frozen", "label"]):
        is_other = table[name].notna() & ~table[name].isin([0, 1])
        if is_other.any():
            value = table[name][is_other].iloc[0]
            remedy = "Probabilities go in the column score." if value % 1 else "Daphnet's 1 and 2 become 0 and 1."
            raise FogkitError(
                f"{_place(table, is_other)} of the predictions has {value:g} in the column {name}. Give 1 for a freeze "
                f"and 0 for none. {remedy}"
            )


def checked_values(given: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The table as numbers, without the rows that hold no prediction."""
    table = _as_numbers(given)
    _refuse_bad_values(table)
    is_empty = table[table.columns.intersection(ANSWERS)].isna().any(axis="columns")
    if is_empty.all():
        raise FogkitError("No row of the predictions has both its score and its frozen. Fill them in, or keep one.")
    findings = []
    if is_empty.any():
        findings.append(Finding("Empty cells", f"{is_empty.sum():,} row(s) hold no prediction, and are left out."))
    return table[~is_empty], findings


def without_repeats(table: pd.DataFrame) -> tuple[pd.DataFrame, Finding]:
    """A row that stands twice does no harm. Two different predictions for one window cannot both be scored."""
    distinct = table.drop_duplicates()
    is_repeated = distinct.duplicated(["recording", "time_s"])
    if is_repeated.any():
        first = distinct[is_repeated].iloc[0]
        raise FogkitError(
            f"{is_repeated.sum():,} window(s) have more than one prediction, such as that of {first.recording[:60]!r} "
            f"at {first.time_s:g} s. If the table holds several models or folds, keep one model and each window's "
            "test fold. If times were rounded or start again within a file, write them out in full."
        )
    copies = len(table) - len(distinct)
    if copies:
        return distinct, Finding("Repeats", f"{copies:,} row(s) are exact copies of others, and count once.", True)
    return distinct, Finding("Repeats", "No window has two rows.")


def on_odd_decisions(table: pd.DataFrame) -> list[Finding]:
    """Warnings for decisions that are all the same, or that go against the scores."""
    if "frozen" not in table:
        return []
    alarmed = table.frozen.to_numpy(bool)
    if alarmed.all() or not alarmed.any():
        return [Finding("Decisions", "Every window has the same decision. Check the column and the threshold.", True)]
    if "score" in table and auroc(alarmed, table.score.to_numpy()) < 0.5:
        text = "The windows that are called frozen have the lower scores. One of the two columns may be inverted."
        return [Finding("Decisions", text, warns=True)]
    return []


def with_decisions(table: pd.DataFrame, threshold: float | None) -> tuple[pd.DataFrame, Finding]:
    """The table with a column `frozen` if one can be had without tuning, and with `score` only if that can rank."""
    if "score" not in table:
        if threshold is not None:
            raise FogkitError("A threshold needs a column score, which the predictions lack. Drop the threshold.")
        return table, Finding("Decisions", "The table has decisions and no scores, so there is no AUROC.")

    finding = Finding("Decisions", "The table has both scores and decisions.")
    if threshold is not None:
        if not table.score.min() <= threshold < table.score.max():
            raise FogkitError(
                f"The scores run from {table.score.min():.3g} to {table.score.max():.3g}, so the threshold "
                f"{threshold:g} gives every window the same decision. Give one on the scores' own scale."
            )
        table = table.assign(frozen=table.score > threshold)
        finding = Finding("Decisions", f"A score above {threshold:g}, the threshold that you gave, is a freeze.")
    elif "frozen" not in table and table.score.between(0, 1).all():
        table = table.assign(frozen=table.score > 0.5)
        finding = Finding("Decisions", "The scores look like probabilities, so one above 0.5 is a freeze.")
        finding.text += " If the authors used another threshold, give it with -p threshold."
    elif "frozen" not in table:
        text = f"""The scores run from {table.score.min():.3g} to {table.score.max():.3g}, and we do not know which of
            them mean a freeze. So the scoring conventions are left out. Give the authors' threshold with
            -p threshold, or add a column frozen."""
        return table, Finding("Decisions", text, warns=True)
    if table.score.nunique() <= 2:
        finding.text += " The scores have at most two values, so they rank nothing and there is no AUROC."
        return table.drop(columns="score"), finding
    return table, finding
