"""A table of published numbers beside ours, as LaTeX that needs no package."""

import unicodedata
from collections.abc import Sequence
from math import isnan

from fogkit.reporting.judging.choices import LEVEL, Paper, Table
from fogkit.reporting.judging.claims import Row
from fogkit.reporting.pages import html
from fogkit.reporting.pages.paper_form import as_printed, upper_headings

_ESCAPES = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # at the start of a row, two of these would be options of \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "≠": r"$\neq$",
    "∞": r"$\infty$",
    "\N{PRIME}": "$'$",
    "\N{INCREMENT}": r"$\Delta$",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_MARKS = {"matches": r"\rlap{$^{=}$}", "consistent": r"\rlap{$^{\approx}$}", "differs": r"\rlap{$^{\neq}$}", "": ""}
_LEGEND = (
    r"$^{=}$~matches the published value; $^{\approx}$~the published value lies in our 95\,\% interval; "
    r"$^{\neq}$~differs. A value without a mark has no verdict."
)


def _escaped_sign(sign: str) -> str:
    if sign in _GREEK:
        letter = unicodedata.name(sign).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{letter.capitalize() if sign.isupper() else letter.lower()}$"
    position = unicodedata.decomposition(sign).partition(" ")[0]
    if position in ("<sub>", "<super>"):
        command = "textsubscript" if position == "<sub>" else "textsuperscript"
        return f"\\{command}{{{escaped(unicodedata.normalize('NFKC', sign))}}}"
    return _ESCAPES.get(sign, sign if sign.isprintable() else "")


def escaped(text: str) -> str:
    r"""Text that LaTeX prints as it stands.

    Example:
        >>> print(escaped("R&D_1: 5 % of α"))
        R\&D\_1: 5 \% of $\alpha$
    """
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(map(_escaped_sign, one_line))


def _value(claim: Row, column: str) -> str:
    return html.claim_value(claim[column], claim["unit"]).replace("-", "$-$").replace("–", "--")


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _as_list(claims: Sequence[Row]) -> list[str]:
    """A row for each number."""
    lines = [r"\begin{tabular}{p{0.3\linewidth}rrcrl}", r"\hline"]
    lines += [_line(["Number", "Published", "Ours", r"95\,\% interval", "Leak-free", "Verdict"]), r"\hline"]
    for claim in claims:
        unit = "" if claim["unit"] in ("count", "") else f" ({claim['unit']})"
        interval = "" if isnan(claim["ci_low"]) else f"{_value(claim, 'ci_low')} to {_value(claim, 'ci_high')}"
        cells = [r"\raggedright " + escaped(claim["metric"] + unit), f"{claim['published']:g}"]
        cells += [_value(claim, "reproduced"), interval, _value(claim, "leak_free"), claim["verdict"] or "none"]
        lines.append(_line(cells))
    return [*lines, r"\hline", r"\end{tabular}"]


def _in_papers_form(table: Table, cells: dict[str, list[str]], claims: dict[str, Row]) -> list[str]:
    """The paper's rows and columns, with three lines for each row."""
    corner = [*map(escaped, table.corner.split(LEVEL)), ""]
    lines = [rf"\begin{{tabular}}{{{'l' * len(corner)}{'r' * len(table.columns)}}}", r"\hline"]
    uppers = [rf"\multicolumn{{{span}}}{{c}}{{{escaped(heading)}}}" for heading, span in upper_headings(table)]
    if uppers:
        lines.append(_line([""] * len(corner) + uppers))
    lines += [_line(corner + [escaped(label.rpartition(LEVEL)[2]) for label in table.columns]), r"\hline"]

    published = as_printed(cells)
    ours = {key: _value(claim, "reproduced") + _MARKS[claim["verdict"]] for key, claim in claims.items()}
    leak_free = {key: _value(claim, "leak_free") for key, claim in claims.items()}
    for label, ids in cells.items():
        names = [escaped(name) for name in label.split(LEVEL)]
        for whose, values in {"Published": published, "Ours": ours, "Leak-free": leak_free}.items():
            lines.append(_line([*names, whose, *(values.get(claim_id, "") for claim_id in ids)]))
            names = [""] * len(names)
        lines.append(r"\hline")
    return [*lines, r"\end{tabular}"]


def published_table(key: str, paper: Paper, where: str, rows: Sequence[Row], note: str) -> str:
    """One of a paper's tables, from its rows of claims.csv. Numbers that have no cell in it are listed below."""
    table = paper.tables[where]
    claims = {row["id"]: row for row in rows}
    cells = table.cells(key)
    in_cells = {claim_id for ids in cells.values() for claim_id in ids}
    listed = [claim for claim_id, claim in claims.items() if claim_id not in in_cells]

    bases = dict.fromkeys(html.basis_in_words(row["basis"]) for row in rows if row["basis"] != "not checkable")
    tested_on = f"Tested on {'; '.join(bases)}." if bases else ""
    caption = escaped(f"{paper.name}, {where}: the published values and ours. {tested_on} {note}")
    lines = [r"\begin{table*}", r"\centering\footnotesize\setlength{\tabcolsep}{5pt}"]
    lines.append(rf"\caption{{{caption} {_LEGEND if cells else ''}}}\smallskip")
    if cells:
        lines += _in_papers_form(table, cells, claims)
    if listed:
        lines += [r"\par\medskip", *_as_list(listed)]
    return "\n".join([*lines, r"\end{table*}", ""])
