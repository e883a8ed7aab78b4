"""The command that checks the arithmetic of a paper's table."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from fogkit.errors import FogkitError


def plausible(
    sensitivity: Annotated[str | None, Option(metavar="%", help="TP / (TP + FN).")] = None,
    specificity: Annotated[str | None, Option(metavar="%", help="TN / (TN + FP).")] = None,
    precision: Annotated[str | None, Option(metavar="%", help="Positive predictive value: TP / (TP + FP).")] = None,
    accuracy: Annotated[str | None, Option(metavar="%", help="(TP + TN) / total.")] = None,
    f1: Annotated[str | None, Option(metavar="%", help="F1 of the positives.")] = None,
    f1_both: Annotated[str | None, Option(metavar="%", help="The mean of both classes' F1 (macro F1).")] = None,
    positives: Annotated[int | None, Option(metavar="N", help="Cases labelled positive: TP + FN.")] = None,
    negatives: Annotated[int | None, Option(metavar="N", help="Cases labelled negative: TN + FP.")] = None,
    total: Annotated[int | None, Option(metavar="N", help="All cases.")] = None,
    tp: Annotated[int | None, Option(metavar="N", help="True positives.")] = None,
    fp: Annotated[int | None, Option(metavar="N", help="False positives.")] = None,
    tn: Annotated[int | None, Option(metavar="N", help="True negatives.")] = None,
    fn: Annotated[int | None, Option(metavar="N", help="False negatives.")] = None,
    recall: Annotated[str | None, Option(metavar="%", help="Another name for --sensitivity.")] = None,
    npv: Annotated[str | None, Option(metavar="%", help="Negative predictive value: TN / (TN + FN).")] = None,
    g_mean: Annotated[str | None, Option(metavar="%", help="Geometric mean of sensitivity and specificity.")] = None,
    mcc: Annotated[str | None, Option(metavar="X", help="Matthews' correlation coefficient, from -1 to 1.")] = None,
    kappa: Annotated[str | None, Option(metavar="X", help="Cohen's kappa, from -1 to 1.")] = None,
    prevalence: Annotated[str | None, Option(metavar="%", help="The share of positives: (TP + FN) / total.")] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Check each row of a table (CSV, xlsx or Markdown) with headings.")
    ] = None,
) -> None:
    """Say whether one confusion matrix can give a paper's numbers.

    Give rates in per cent, with the digits that the paper prints: 66.250 says more than 66.25. Each may have been
    rounded or truncated. With --table, the counts and --prevalence apply to every row.

    Exits 0 if some matrix gives the numbers, 1 if none does, and 2 on a mistake in the request or if it is undecided.
    """
    from fogkit import review

    rates: dict[str, Any] = {
        "sensitivity": sensitivity,
        "recall": recall,
        "specificity": specificity,
        "precision": precision,
        "npv": npv,
        "accuracy": accuracy,
        "f1": f1,
        "f1_both": f1_both,
        "g_mean": g_mean,
        "mcc": mcc,
        "kappa": kappa,
    }
    counts = {"tp": tp, "fp": fp, "tn": tn, "fn": fn, "positives": positives, "negatives": negatives, "total": total}
    if table is None:
        result = review.plausible(**rates, **counts, prevalence=prevalence)
        print(result)
        raise Exit(0 if result.fits else 1 if result.conflict else 2)
    for name, value in rates.items():
        if value is not None:
            raise FogkitError(f"--{name.replace('_', '-')} cannot go with --table. Add it to the table as a column.")
    shared = {**counts, "share_of_positives": prevalence}
    raise Exit(_check_table(table, {name: str(value) for name, value in shared.items() if value is not None}))


def _check_table(path: Path, for_all_rows: dict[str, str]) -> int:
    """Print a verdict on each row, and return the exit status."""
    from fogkit.laboratory.userfiles.opening import is_workbook, naming
    from fogkit.review.paper_table import read_table
    from fogkit.review.table_check import check_table, describe

    with naming(path):
        from_workbook = is_workbook(path)
        table = read_table(_workbook_lines(path) if from_workbook else _text_lines(path))
        rows = check_table(table, for_all_rows)
    print(describe(table, rows, from_workbook))
    verdicts = {row.verdict for row in rows}
    if verdicts - {"plausible", "conflict"}:
        return 2
    return 1 if "conflict" in verdicts else 0


def _text_lines(path: Path) -> list[tuple[int, list[str]]]:
    from fogkit.laboratory.userfiles.opening import read_text
    from fogkit.laboratory.userfiles.smalltable import text_rows

    text = read_text(path)
    if re.search(r"^[ |:]*-+[ :]*\||^ *\|", text, re.MULTILINE):
        # In Markdown only the bars separate cells, however many commas there are.
        lines = [line.strip().removeprefix("|").removesuffix("|") if "|" in line else "" for line in text.split("\n")]
        text = "\n".join(lines).replace("\t", " ").replace("|", "\t")
    return [(row.line, row.cells) for row in text_rows(text)]


def _workbook_lines(path: Path) -> list[tuple[int, list[str]]]:
    from fogkit.laboratory.userfiles.smalltable import read_tables
    from fogkit.review.paper_table import has_headings

    sheets = [[(row.line, list(map(_as_typed, row.cells))) for row in sheet] for sheet in read_tables(path)]
    tables = [sheet for sheet in sheets if has_headings(sheet)]
    if len(tables) > 1:
        raise FogkitError(f"{len(tables)} sheets hold tables. Save the one to check as a file of its own.")
    return tables[0] if tables else []


def _as_typed(cell: str) -> str:
    """A workbook may store 82.9 % as 0.8290000000000001, and 0.00005 as 5e-05."""
    if re.fullmatch(r"-?\d+\.\d{12,}|-?[\d.]{1,18}e-\d\d", cell) and cell.count(".") <= 1:
        return f"{Decimal(format(float(cell), '.14g')):f}"
    return cell
