"""The checksums of a run's files, by which `fogkit check` knows that none was changed afterwards.

A study's record has those of its files, its executed notebook and its page. The run has those of `SUMMARY`.
The example cohort has none, and nor has a file that a notebook writes without its `Study`. Runs up to format 3 have
none of their pages. A checksum is no signature: whoever edits run.json can make it fit.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fogkit.files import checksum, write_new
from fogkit.reporting.figures.style import Style
from fogkit.reporting.runs.folder import COUNTS_PAGE, Run

EXAMPLE_COHORT = "example_cohort"
"""The folder in which chapter 08 leaves files for the user to edit."""

_PAGES = ("index.html", COUNTS_PAGE)

SUMMARY = (*_PAGES, *(f"figures/headline.{kind}" for kind in ("png", "pdf", "svg", "csv")))
"""The pages and figures about all studies. The tables about them need no checksum, as every cell is recomputed."""


class Sealed(NamedTuple):
    """A file of a run, who wrote it, and the checksum that is recorded for it."""

    name: str
    writer: str
    checksum: str


def results_of(study: str, record: Mapping[str, Any]) -> list[str]:
    """A study's files, its page and its executed notebook. The example cohort is no result."""
    files = [name for name in record.get("files", ()) if not str(name).startswith(f"{EXAMPLE_COHORT}/")]
    pages = [f"{study}.html", f"{study}.ipynb"] if record.get("page", True) else []
    return [*files, *pages]


def checksums_of(names: Iterable[str], folder: Path) -> dict[str, str]:
    """The checksums of those of these files that are there."""
    return {name: checksum(folder / name) for name in names if (folder / name).is_file()}


def originals_of(style: Style, paper_file: Path | None) -> dict[str, Path]:
    """The user's files that a study rests on, by the names of their copies in a run's folder."""
    originals = {}
    if paper_file:
        originals[paper_file.name] = paper_file
    if style.file:
        originals[f"figures/{style.name}"] = style.file
    return originals


def copy_inputs(folder: Path, style: Style, paper_file: Path | None) -> dict[str, str]:
    """Copy those files into the run's folder. Gives the copies' checksums."""
    originals = originals_of(style, paper_file)
    for name, original in originals.items():
        write_new(folder / name, original.read_bytes(), overwrite=True)
    return checksums_of(originals, folder)


def note_inputs(record: dict[str, Any], style: Style, paper_file: Path | None, copies: Mapping[str, str]) -> None:
    """Add to a study's record what `copy_inputs` copied."""
    if paper_file:
        record["paper"] = paper_file.name
    if style.name:
        record["parameters"]["figure_style"] = style.name
    record["files"] = [*record["files"], *copies]
    record["checksums"] = record.get("checksums", {}) | dict(copies)


def note_originals(record: dict[str, Any], folder: Path, style: Style, paper_file: Path | None) -> None:
    """Record which of a study's files are no copies, as the user keeps them in the run's folder. They never move."""
    originals = originals_of(style, paper_file)
    in_place = [name for name, original in originals.items() if original.resolve() == (folder / name).resolve()]
    if in_place:
        record["originals"] = in_place


def _is_intact(file: Path, due: str) -> bool:
    return file.is_file() and checksum(file) == due


def edited_pages(run: Run, folder: Path) -> list[str]:
    """The studies' pages that have a checksum, and no longer fit it."""
    edited = []
    for study, record in run["studies"].items():
        page = f"{study}.html"
        checksums = record.get("checksums", {})
        if page in checksums and not _is_intact(folder / page, checksums[page]):
            edited.append(page)
    return edited


def seal_pages(run: Run, folder: Path, edited: list[str]) -> None:
    """Take the checksums of the finished pages. An `edited` one keeps its old checksum, and so stays a fault."""
    for study, record in run["studies"].items():
        page = f"{study}.html"
        if record.get("page", True) and page not in edited:
            record["checksums"] = record.get("checksums", {}) | checksums_of([page], folder)
    run["checksums"] = checksums_of(SUMMARY, folder)


def covers_pages(run: Run) -> bool:
    """Whether a run has checksums of all its files, and not only of its tables and its paper."""
    return "checksums" in run


def _is_table_or_paper(name: str) -> bool:
    is_figures_values = name.startswith("figures/") and name.endswith(".csv")
    return name.startswith("tables/") or name.endswith(".toml") or is_figures_values


def sealed_files(run: Run) -> Iterator[Sealed]:
    """Each file of a run that must have a checksum."""
    for study, record in run["studies"].items():
        for name in results_of(study, record):
            if covers_pages(run) or _is_table_or_paper(name):
                yield Sealed(name, study, record["checksums"].get(name, ""))
    if covers_pages(run):
        for name in dict.fromkeys([*_PAGES, *run["checksums"]]):
            yield Sealed(name, "the run", run["checksums"].get(name, ""))


def broken_seals(run: Run, folder: Path) -> Iterator[str]:
    """A sentence on each file that was changed or lost. Those that the run lists as `omitted` may be absent."""
    for name, writer, due in sealed_files(run):
        is_left_out = name in run.get("omitted", ()) and not (folder / name).exists()
        if not is_left_out and not _is_intact(folder / name, due):
            how = "" if (folder / name).exists() else ": it is missing"
            yield f"{name} is not as {writer} wrote it{how}"
