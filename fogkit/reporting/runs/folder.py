"""A run's record, run.json."""

import hashlib
import json
import platform
import subprocess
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
from fogkit.places import CHECKOUT, PACKAGE

FORMAT_VERSION = 2
Run = dict[str, Any]


_SOURCE = (".py", ".toml", ".json", ".html", ".css", ".js")


def checksum(*files: Path) -> str:
    """SHA-256 of text files, whatever their line ends."""
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()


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
        "source": checksum(
            *sorted(
                p for p in PACKAGE.rglob("*.*") if p.suffix in _SOURCE and "bundled" not in p.relative_to(PACKAGE).parts
            )
        ),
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
