"""The check of `plausible` for each row of a paper's table, with a short verdict on each."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from fogkit.errors import FogkitError
from fogkit.review.answer import CAVEAT, WHAT_TO_LOOK_FOR, Plausibility, as_paragraphs, in_words, says_little
from fogkit.review.paper_table import Table
from fogkit.review.plausibility import check_enough, note_on_mixed_scales, verdict
from fogkit.review.printed import (
    LABELS,
    all_fractions,
    has_percent_sign,
    may_be_fraction,
    read_counts,
    read_number,
    read_rates,
)
from fogkit.review.rates import COEFFICIENTS, COUNTS
from fogkit.wording import joined

_WIDEST_LABEL = 30
_MEANINGS = {**LABELS, "total": "total of cases (not of patients)"}


class CheckedRow(NamedTuple):
    """A row's verdict: plausible, conflict, undecided or not checked. `fractions` names the rates read as such."""

    line: int
    label: str
    verdict: str
    detail: str
    fractions: tuple[str, ...] = ()
    says_little: bool = False


def check_table(table: Table, for_all_rows: Mapping[str, str]) -> list[CheckedRow]:
    """A verdict on each row that holds a number. `for_all_rows` may give counts and the share of positives."""
    # A mistake in these would be the same in every row, so it stops the check.
    read_counts({name: value for name, value in for_all_rows.items() if name in COUNTS})
    read_rates({name: value for name, value in for_all_rows.items() if name not in COUNTS})
    columns = _rates_by_column(table)
    checked = []
    for line, cells in table.rows:
        label = table.label(cells)
        try:
            numbers = table.numbers(cells)
            if numbers:
                checked.append(_check_row(line, label, _with_shared(numbers, for_all_rows), table, columns))
        except FogkitError as error:
            checked.append(CheckedRow(line, label, "not checked", str(error)))
    if not checked:
        raise FogkitError("There are no numbers below the headings. Add a row for each row of the paper's table.")
    return checked


def describe(table: Table, rows: list[CheckedRow], from_workbook: bool) -> str:
    """The summary, a line for each row, and then how the table was read."""
    tally = Counter(row.verdict for row in rows)
    words = {"conflict": "with a conflict"}
    parts = [f"{number} {words.get(kind, kind)}" for kind, number in tally.most_common()]
    summary = f"{len(rows)} {'row' if len(rows) == 1 else 'rows'}: {joined(parts)}."
    opening = as_paragraphs([_note_on_fractions(table, rows), summary])
    closing = as_paragraphs(_closing_notes(table, rows, from_workbook))
    return "\n\n".join([opening, "\n".join(_row_lines(rows)), closing])


def _rates_by_column(table: Table) -> dict[str, list[str]]:
    """The readable values of each rate. The other rows show on which scale a column is."""
    columns: dict[str, list[str]] = {name: [] for name in table.columns if name not in COUNTS}
    for _, cells in table.rows:
        with suppress(FogkitError):  # the row's own verdict will name the mistake
            for name, value in table.numbers(cells).items():
                if name in columns:
                    read_number(name, value)
                    columns[name].append(value)
    return columns


def _with_shared(numbers: dict[str, str], for_all_rows: Mapping[str, str]) -> dict[str, str]:
    for name, value in for_all_rows.items():
        if numbers.get(name, value) != value:
            raise FogkitError(
                f"Its {LABELS.get(name, name)} is {numbers[name]}, but the command line says {value}. Leave one out."
            )
    return {**numbers, **for_all_rows}


def _check_row(
    line: int, label: str, numbers: dict[str, str], table: Table, columns: dict[str, list[str]]
) -> CheckedRow:
    counts = read_counts({name: value for name, value in numbers.items() if name in COUNTS})
    given = {name: value for name, value in numbers.items() if name not in COUNTS}
    check_enough(given, counts)
    given, fractions = _with_scales(given, table, columns)
    result = verdict(read_rates(given, fractions), counts)
    if not fractions and note_on_mixed_scales(given, result):
        raise FogkitError("Some rates look like fractions and others like per cent. Give them all in per cent.")
    kind = "plausible" if result.fits else "conflict" if result.conflict else "undecided"
    return CheckedRow(line, label, kind, _detail(result), tuple(fractions), says_little(result))


def _with_scales(
    given: dict[str, str], table: Table, columns: dict[str, list[str]]
) -> tuple[dict[str, str], list[str]]:
    """A row's rates, with a % sign on a coefficient that is in per cent, and the names of those that are fractions."""
    marked = {name for name, place in table.columns.items() if "%" in table.headings[place]}
    fractions = all_fractions(given)
    if fractions:  # whatever the headings say: a workbook shows 95 % but stores 0.95
        return given, fractions
    rates = dict(given)
    for name, value in given.items():
        if name not in columns or has_percent_sign(value):
            continue
        if name not in COEFFICIENTS:
            if _is_column_of_fractions(name, columns[name]):
                fractions.append(name)
        elif name in marked:
            rates[name] = f"{value}%"
        elif 0 < abs(read_number(name, value)) <= 1 and _mostly_over_one(name, columns[name]):
            raise FogkitError(
                f"The {LABELS[name]} of {value} may be in per cent, like the others in its column, or from -1 to 1. "
                "Give it in per cent, with a % sign."
            )
    return rates, [name for name in fractions if name not in marked]


def _mostly_over_one(name: str, values: list[str]) -> bool:
    over_one = [value for value in values if abs(read_number(name, value)) > 1 and not has_percent_sign(value)]
    return 2 * len(over_one) > len(values)


def _is_column_of_fractions(name: str, values: list[str]) -> bool:
    """A share of positives can well be under 1 %, so its size shows nothing."""
    all_small = all(may_be_fraction(name, value) for value in values)
    return name != "share_of_positives" and all_small and any(read_number(name, value) for value in values)


def _detail(result: Plausibility) -> str:
    if result.undecided:
        return "The search found no matrix, but could not rule one out."
    if result.fits:
        return "(too few numbers to say much)" if says_little(result) else ""
    detail = in_words(result, result.conflict)
    return f"{detail}; would fit with FP and FN swapped" if result.transposed else detail


def _row_lines(rows: list[CheckedRow]) -> Iterator[str]:
    labels = [row.label if len(row.label) <= _WIDEST_LABEL else row.label[: _WIDEST_LABEL - 3] + "..." for row in rows]
    label_width = max(map(len, labels))
    line_width = len(str(rows[-1].line))
    verdict_width = max(len(row.verdict) for row in rows)
    for row, label in zip(rows, labels, strict=True):
        start = f"  line {row.line:<{line_width}}  {label:<{label_width}}  {row.verdict:<{verdict_width}}  "
        text = textwrap.fill(row.detail, 120, initial_indent=start, subsequent_indent=" " * len(start))
        yield text or start.rstrip()


def _note_on_fractions(table: Table, rows: list[CheckedRow]) -> str:
    with_fractions = [row for row in rows if row.fractions]
    if not with_fractions:
        return ""
    names = {name for row in with_fractions for name in row.fractions}
    headings = [table.headings[place] for name, place in table.columns.items() if name in names]
    where = f"under {joined(headings)}" if headings else "given"
    if any(not row.fractions and row.verdict != "not checked" for row in rows):
        lines = [str(row.line) for row in with_fractions]
        where += f" in {'line' if len(lines) == 1 else 'lines'} {joined(lines)}"
    return (
        f"The rates {where} look like fractions, and are read in that way: 0.95 means 95 %. "
        "If they are per cent, add a % sign to each."
    )


def _closing_notes(table: Table, rows: list[CheckedRow], from_workbook: bool) -> Iterator[str]:
    readings = []
    for name, place in table.columns.items():
        heading = table.headings[place]
        meaning = _MEANINGS.get(name, name)
        is_clear = heading.casefold().startswith(meaning.casefold())
        readings.append(heading if is_clear else f"{heading} = {meaning}")
    ignored = f" Columns ignored: {', '.join(table.ignored)}." if table.ignored else ""
    yield f"Columns used: {'; '.join(readings)}.{ignored}"
    if from_workbook:
        yield (
            "A workbook's numbers lose their last zeros, so 95.50 is read as 95.5 and 1.00 as 1. That can hide a "
            "conflict, but cannot cause one. To keep all digits, type the cells as text, or use a CSV file."
        )
    if any(row.says_little for row in rows):
        yield WHAT_TO_LOOK_FOR
    if any(row.verdict == "conflict" for row in rows):
        yield f"{CAVEAT}, so a conflict is a question for the authors and no proof of an error."
    yield "To see more about one row, give its numbers as options, such as --sensitivity."
