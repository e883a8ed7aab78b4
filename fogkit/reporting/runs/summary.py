"""The files of a run that are about all of its studies: claims.csv, readings.csv, two pages and run.json."""

from pathlib import Path

import pandas as pd

from fogkit.files import to_csv, write_json, write_new
from fogkit.reporting.judging.claims import READING_COLUMNS, claims_table
from fogkit.reporting.pages.book import bind
from fogkit.reporting.pages.counts import counts_page
from fogkit.reporting.pages.index import index_page
from fogkit.reporting.runs.folder import COUNTS_PAGE, Run, chapters, open_papers
from fogkit.reporting.runs.seals import edited_pages, seal_pages


def _why_claims_may_lack(run: Run) -> dict[str, str]:
    """What happened to each study that did not run whole."""
    causes = {}
    for chapter, study in chapters(run).items():
        record = run["studies"][study]
        if record["error"]:
            causes[chapter] = "failed"
        elif record.get("only"):
            causes[chapter] = f"was only a partial run, for {', '.join(record['only'])}"
    return causes


def write_record(run: Run, folder: Path) -> None:
    write_json(folder / "run.json", run)


def bind_and_seal(run: Run, folder: Path) -> None:
    """The last step of a run: link its pages, take their checksums, and write its record."""
    edited = edited_pages(run, folder)
    bind(run, folder, leave=edited)
    seal_pages(run, folder, edited)
    write_record(run, folder)


def summarise(run: Run, folder: Path, reason: str = "") -> None:
    """`reason` says why the data is synthetic, if it is."""
    ours = {key: row for record in run["studies"].values() for key, row in record["claims"].items()}
    claims = claims_table(ours, _why_claims_may_lack(run), open_papers(run, folder))
    write_new(folder / "claims.csv", to_csv(claims), overwrite=True)

    lines = [",".join(READING_COLUMNS)]
    for study, record in run["studies"].items():
        piece = folder / "tables" / f"{study}_readings.csv"
        if record["claims"] and piece.exists():
            lines += piece.read_text("utf-8").splitlines()[1:]
    write_new(folder / "tables" / "readings.csv", "\n".join([*lines, ""]), overwrite=True)
    readings = pd.read_csv(folder / "tables" / "readings.csv", dtype={"verdict": str})

    write_new(folder / "index.html", index_page(run, claims, readings, folder, reason), overwrite=True)
    write_new(folder / COUNTS_PAGE, counts_page(run, claims, folder, reason), overwrite=True)
    bind_and_seal(run, folder)
