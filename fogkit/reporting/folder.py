"""A run's folder: its record, run.json, and how a new run takes the place of an earlier one."""

import json
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from fogkit import __version__
from fogkit.data.source import DataSource
from fogkit.errors import FogkitError
from fogkit.evaluation.work import LIBRARIES
from fogkit.files import dated_folder
from fogkit.places import CHECKOUT
from fogkit.reporting.parameters import studies

FORMAT_VERSION = 1
Run = dict[str, Any]


def _commit() -> str | None:
    with suppress(OSError, subprocess.SubprocessError):
        if CHECKOUT and (CHECKOUT / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
            return subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True).stdout.strip()
    return None


def new_run(source: DataSource | None, profile: str, seed: int) -> Run:
    """The record of a run, before its studies are added. It holds no path."""
    libraries = {name: version(name) for name in (*LIBRARIES, "matplotlib", "papermill")}
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "profile": profile,
        "seed": seed,
        "data": source
        and {
            "synthetic": source.synthetic,
            "cohorts": source.cohorts,
            "daphnet": dict(zip(source.inventory.recording, source.inventory.state, strict=True)),
            "checksums": source.checksums,
        },
        "versions": {"fogkit": __version__, "python": platform.python_version(), **libraries},
        "platform": f"{platform.system()} {platform.machine()} {get_host_cpu_name()}",
        "commit": _commit(),
        "studies": {},
    }


def read_run(folder: Path) -> Run:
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


def _run_entries(folder: Path) -> list[Path]:
    """What is in the folder under the names that a run uses."""
    pages = [f"{study}.{kind}" for study in studies() for kind in ("html", "ipynb")]
    names = [*pages, "figures", "tables", "claims.csv", "index.html", "run.json"]
    return [folder / name for name in names if (folder / name).exists()]


def earlier_run(folder: Path) -> Run | None:
    """The run that a folder holds. One that holds something else under a run's file names is refused."""
    if (folder / "run.json").exists():
        return read_run(folder)
    if taken := _run_entries(folder):
        raise FogkitError(f"{folder} is not a fogkit run, yet holds {taken[0].name}. Choose another --out folder.")
    return None


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden place in `folder` to build a run. Only when that ends well does it replace what was there.

    The earlier run then moves to ``earlier/<time>``. Other files in the folder are left alone.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    except OSError as error:
        raise FogkitError(f"Cannot write to {folder}: {error.strerror}. Choose another --out folder.") from None
    try:
        yield stage
        if old := _run_entries(folder):
            archive = dated_folder(folder / "earlier")
            archive.mkdir(parents=True)
            for entry in old:
                entry.rename(archive / entry.name)
        for entry in _run_entries(stage):
            entry.rename(folder / entry.name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        with suppress(OSError):
            folder.rmdir()  # only if nothing came of the run


def carry_over(earlier: Run | None, run: Run, folder: Path, stage: Path, rerun: list[str]) -> None:
    """Keep an earlier run's other studies, if it had the same data, profile, seed and code."""
    if not earlier or any(earlier.get(key) != run[key] for key in ("data", "profile", "seed", "versions", "commit")):
        return
    for study in set(studies()) & set(earlier["studies"]) - set(rerun):
        run["studies"][study] = earlier["studies"][study]
        for name in (*run["studies"][study]["files"], f"{study}.html", f"{study}.ipynb"):
            if (folder / name).is_file() and (stage / name).resolve().is_relative_to(stage.resolve()):
                (stage / name).parent.mkdir(exist_ok=True)
                shutil.copy2(folder / name, stage / name)
