"""`fogkit compare`: one folder with a page, a table and a figure on several runs."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fogkit.errors import FogkitError
from fogkit.files import to_csv, write_new
from fogkit.reporting.comparing.differences import caveats, differing_parameters, other_differences
from fogkit.reporting.comparing.numbers import numbers_of
from fogkit.reporting.comparing.page import Comparison, comparison_page, place_of
from fogkit.reporting.runs.folder import COMPARISON
from fogkit.reporting.runs.staging import require_folders, staging
from fogkit.reporting.runs.stored import StoredRun

FORMAT_VERSION = 1

_FILES = (
    COMPARISON,
    "index.html",
    "tables/compare.csv",
    *(f"figures/compare.{kind}" for kind in ("png", "pdf", "svg", "csv")),
)


def earlier_comparison(folder: Path) -> list[str]:
    """The files of the comparison that a folder holds. One with something else in their places is refused."""
    require_folders(folder)
    with suppress(OSError, ValueError, KeyError, TypeError):
        if json.loads((folder / COMPARISON).read_bytes())["comparison_format"]:
            return list(_FILES)
    taken = [name for name in ("run.json", *_FILES) if (folder / name).exists()]
    if taken:
        raise FogkitError(
            f"{folder} holds {taken[0]}, and a comparison needs a folder of its own. Choose another --out."
        )
    return []


def _labels(folders: Sequence[Path]) -> list[str]:
    """The shortest endings of the folders' paths that tell them apart."""
    length = 1
    while len({folder.parts[-length:] for folder in folders}) < len(folders):
        length += 1
    return [Path(*folder.parts[-length:]).as_posix() for folder in folders]


def _opened(run_dirs: Sequence[Path]) -> Comparison:
    folders = list(dict.fromkeys(folder.expanduser().resolve() for folder in run_dirs))
    if len(folders) < 2:
        raise FogkitError("A comparison needs two runs or more. Name the folder of each.")
    try:
        runs = {label: StoredRun(folder) for label, folder in zip(_labels(folders), folders, strict=True)}
        records = {label: run.record for label, run in runs.items()}
        parameters = differing_parameters(records)
        return Comparison(runs, parameters, numbers_of(runs), other_differences(records), caveats(records))
    except (KeyError, TypeError, AttributeError) as error:
        raise FogkitError(f"A run.json is damaged (at {error}). Run `fogkit report` again.") from None


def _in_words(comparison: Comparison) -> list[str]:
    lines = []
    for name, values in comparison.parameters.items():
        each = [f"{value or '(empty)'} in {label}" for label, value in values.items()]
        lines.append(f"The parameter {name}: {'; '.join(each)}.")
    lines += comparison.differences
    opening = "The runs differ in:" if lines else "The runs do not differ in parameters, data, software or machine."
    return [opening, *(f"  {line}" for line in lines), *comparison.caveats]


def compare_runs(run_dirs: Sequence[Path], out: Path) -> tuple[Path, list[str]]:
    """Write the comparison of some runs. Gives its page, and lines of text on what differs between them."""
    folder = out.expanduser().resolve()
    earlier_comparison(folder)
    comparison = _opened(run_dirs)
    places = [place_of(run.folder, folder) for run in comparison.runs.values()]
    with staging(folder, earlier_comparison) as stage:
        write_new(stage / "tables/compare.csv", to_csv(comparison.as_table(comparison.numbers)))
        write_new(stage / "index.html", comparison_page(comparison, stage, folder))
        write_new(
            stage / COMPARISON, json.dumps({"comparison_format": FORMAT_VERSION, "runs": places}, indent=1) + "\n"
        )
    return folder / "index.html", _in_words(comparison)
