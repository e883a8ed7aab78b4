"""A run's record, run.json."""

import hashlib
import json
import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from fogkit import __version__
from fogkit.data.source import DataSource
from fogkit.errors import FogkitError
from fogkit.evaluation.cache import LIBRARIES
from fogkit.files import checksum
from fogkit.places import CHECKOUT, PACKAGE
from fogkit.reporting.figures.style import JOURNAL_WIDTHS_MM
from fogkit.reporting.judging.published import OURS, PAPERS, add_paper
from fogkit.reporting.runs.formats import FORMAT_VERSION

Run = dict[str, Any]

UNFINISHED = "The notebook has not reached its end."

COMPARISON = "compare.json"
"""The record that marks the folder of a comparison, as run.json marks that of a run."""

COUNTS_PAGE = "claim_counts.html"
"""The page on which each value of a run is worked out from its counts."""

_SOURCE = (".py", ".toml", ".json", ".html", ".css", ".js")


def code_checksum(cells: Iterable[str]) -> str:
    """SHA-256 of a notebook's code alone, which is the same in its file, in an executed copy and in a kernel."""
    return hashlib.sha256("\0".join(cells).encode("utf-8", "replace")).hexdigest()


def as_recorded(value: Any) -> Any:
    """A value as it comes back from run.json. What JSON cannot hold is kept as text."""
    return json.loads(json.dumps(value, default=repr, skipkeys=True))


def chosen_patients(record: dict[str, Any]) -> set[str]:
    """The patients of Daphnet whom a study took, as in "02"."""
    return {f"{number:02d}" for number in record["parameters"].get("patients") or range(1, 11)}


def style_of(run: Run, folder: Path) -> str:
    """The first `figure_style` that any of a run's studies had. For a style file, it is the path of the run's copy."""
    for record in run["studies"].values():
        name = str(record["parameters"].get("figure_style", ""))
        copy = f"figures/{Path(name).name}"
        if name in JOURNAL_WIDTHS_MM:
            return name
        if copy in record["files"] and (folder / copy).is_file():
            return str(folder / copy)
    return ""


def _commit() -> str | None:
    with suppress(OSError, subprocess.SubprocessError):
        if CHECKOUT and (CHECKOUT / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
            return subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True).stdout.strip()
    return None


def _source_checksum() -> str:
    files = [file for file in PACKAGE.rglob("*.*") if file.suffix in _SOURCE]
    return checksum(*sorted(file for file in files if "bundled" not in file.relative_to(PACKAGE).parts))


def _data_record(source: DataSource | None) -> dict[str, Any]:
    if source is None:
        return {"synthetic": False, "cohorts": [], "daphnet": {}, "checksums": {}}
    return {
        "synthetic": source.synthetic,
        "cohorts": source.cohorts,
        "daphnet": dict(zip(source.inventory.recording, source.inventory.state, strict=True)),
        "checksums": source.checksums,
    }


def new_run(source: DataSource | None, profile: str, seed: int) -> Run:
    """The record of a run, before its studies are added. It holds no path of its own."""
    libraries = {name: version(name) for name in (*LIBRARIES, "matplotlib", "papermill")}
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "profile": profile,
        "seed": seed,
        "data": _data_record(source),
        "versions": {"fogkit": __version__, "python": platform.python_version(), **libraries},
        "platform": f"{platform.system()} {platform.machine()} {get_host_cpu_name()}",
        "commit": _commit(),
        "source": _source_checksum(),
        "studies": {},
    }


def failure_of(record: dict[str, Any]) -> str:
    """Why a study did not end well, if it did not. Under plain papermill, a kernel that is killed leaves no error."""
    return record["error"] or (UNFINISHED if record.get("unfinished") else "")


def chapters(run: Run) -> dict[str, str]:
    """The run's studies, by the name under which a paper knows them: a user's copy stands in for its original."""
    found = {}
    for study, record in run["studies"].items():
        if record.get("copy_of"):
            found[record["copy_of"]] = study
        elif not record.get("users") or record.get("paper"):
            found[study] = study
    return found


def open_papers(run: Run, folder: Path) -> list[str]:
    """The papers that a run is about: fogkit's, then the user's, whose files it holds. These are known from here on."""
    theirs = []
    for study, record in run["studies"].items():
        if record.get("paper"):
            theirs.append(add_paper(folder / Path(record["paper"]).name, study))
    in_run = any(number.study in chapters(run) for key in OURS for number in PAPERS[key].numbers.values())
    return [*OURS, *theirs] if in_run or not theirs else theirs


def read_run(folder: Path) -> Run:
    if (folder / COMPARISON).is_file() and not (folder / "run.json").exists():
        raise FogkitError(f"{folder} holds a comparison of runs, and not a run. Name the folder of one of those runs.")
    try:
        run = json.loads((folder / "run.json").read_bytes())
        newer = run["format_version"] > FORMAT_VERSION
        if not newer and not all(isinstance(run[key], dict) for key in ("studies", "versions")):
            raise TypeError
    except OSError:
        raise FogkitError(f"{folder} has no run.json. Name a folder that `fogkit report` wrote.") from None
    except (ValueError, KeyError, TypeError):
        raise FogkitError(f"{folder / 'run.json'} is damaged or not from fogkit. Name another folder.") from None
    if newer:
        raise FogkitError(
            f"{folder} has run format {run['format_version']}, newer than {FORMAT_VERSION}. Upgrade fogkit."
        )
    return run
