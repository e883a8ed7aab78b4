"""A paper's table in its own rows and columns, with the published value and ours in each cell."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from math import isnan
from typing import Any

from fogkit.reporting.judging.choices import LEVEL, Table
from fogkit.reporting.judging.claims import Row
from fogkit.reporting.judging.published import PUBLISHED
from fogkit.reporting.pages import html

MARKS = {"matches": "✓", "consistent": "≈", "differs": "✗"}


def upper_headings(table: Table) -> list[tuple[str, int]]:
    """Each heading that stands over several columns, and how many it spans; nothing if no column has one."""
    uppers = [label.rpartition(LEVEL)[0] for label in table.columns]
    if not any(uppers):
        return []
    return [(heading, len(list(same))) for heading, same in groupby(uppers)]


def as_printed(cells: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The published numbers by their ids, each with as many decimals as the longest in its column has."""
    printed: dict[str, str] = {}
    for column in zip(*cells.values(), strict=True):
        values = {claim_id: PUBLISHED[claim_id].published for claim_id in column if claim_id in PUBLISHED}
        decimals = max(len(f"{value:g}".partition(".")[2]) for value in values.values())
        printed |= {claim_id: f"{value:.{decimals}f}" for claim_id, value in values.items()}
    return printed


def paper_form(key: str, table: Table, readings: Mapping[str, list[Row]], **context: Any) -> str:
    """`readings` has each claim's rows of readings.csv with their reasons, the run's own reading first."""
    body = []
    for label, ids in table.cells(key).items():
        body.append((label.split(LEVEL), [readings[claim_id][0] if claim_id in readings else None for claim_id in ids]))
    cells = [cell for _, row in body for cell in row if cell]
    return html.render(
        "paper_form.html",
        corner=table.corner.split(LEVEL),
        uppers=upper_headings(table),
        headings=[html.tie_units(label.rpartition(LEVEL)[2]) for label in table.columns],
        body=body,
        printed=as_printed(table.cells(key)),
        marks=MARKS,
        has_intervals=any(not isnan(cell["ci_low"]) for cell in cells),
        reasons=list(dict.fromkeys(cell["reason"] for cell in cells if cell["reason"])),
        bases=list(dict.fromkeys(cell["basis"] for cell in cells if cell["basis"] != "not checkable")),
        **context,
    )
