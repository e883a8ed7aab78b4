"""How a new run takes the place of an earlier one, without touching anything else in its folder."""

import logging
import os
import re
import shutil
import signal
import socket
import tempfile
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from fogkit.errors import FogkitError
from fogkit.files import dated_folder
from fogkit.places import NOTEBOOKS
from fogkit.reporting.runs.folder import Run, checksum, read_run
from fogkit.reporting.runs.parameters import studies

log = logging.getLogger("fogkit")

_SUMMARY = (
    "run.json",
    "claims.csv",
    "index.html",
    "tables/readings.csv",
    "figures/headline.png",
    "figures/headline.pdf",
)
_HOST = zlib.crc32(socket.gethostname().encode())
_SILENT_S = 24 * 3600


def _files_of(study: str, run: Run) -> list[str]:
    """A study's files. A record may come from someone else, so it can name only places where a run writes."""
    recorded = [*run["studies"][study].get("files", ()), f"{study}.html", f"{study}.ipynb"]
    return [name for name in recorded if re.fullmatch(r"((figures|tables)/)?\w[^/\\:]*", str(name))]


def earlier_run(folder: Path) -> Run | None:
    """The run that a folder holds. One with something else where a run would write is refused."""
    for place in (folder, folder / "figures", folder / "tables", folder / "earlier"):
        if os.path.lexists(place) and not place.is_dir():
            raise FogkitError(f"{place} is a file, where a run needs a folder. Rename it, or choose another --out.")
    if (folder / "run.json").exists():
        return read_run(folder)
    pages = [f"{study}.{kind}" for study in studies() for kind in ("html", "ipynb")]
    if taken := [name for name in (*pages, *_SUMMARY) if (folder / name).exists()]:
        raise FogkitError(f"{folder} is not a fogkit run, yet holds {taken[0]}. Choose another --out folder.")
    return None


def _abandoned(stage: Path) -> bool:
    """Whether the run that was being built here has died. Of one on another machine, only its silence tells."""
    if not (owner := re.fullmatch(r"\.unfinished-(\d+)-(\d+)-\w+", stage.name)):
        return True
    try:
        if int(owner[1]) != _HOST:
            return time.time() - stage.stat().st_mtime > _SILENT_S
        return psutil.Process(int(owner[2])).status() == psutil.STATUS_ZOMBIE
    except (psutil.NoSuchProcess, FileNotFoundError):
        return True
    except psutil.AccessDenied:
        return False


def sweep(folder: Path) -> list[Path]:
    """Remove what killed runs left in a folder, and give the places of those that are still being built."""
    for stage in list(folder.glob(".unfinished-*")):
        if _abandoned(stage):
            shutil.rmtree(stage, ignore_errors=True)
    return sorted(stage for stage in folder.glob(".unfinished-*") if not _abandoned(stage))


def new_dated_folder() -> Path:
    """A folder in `reports/` that is this run's alone, even if another starts in the same second."""
    for stage in Path("reports").glob("*/.unfinished-*"):
        sweep(stage.parent)
        with suppress(OSError):
            stage.parent.rmdir()  # only if nothing else is in it
    while True:
        try:
            (folder := dated_folder()).mkdir(parents=True)
            return folder.resolve()
        except OSError as error:
            if not folder.exists():
                raise FogkitError(f"Cannot write to {folder}: {error.strerror}. Choose a folder with --out.") from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for a moment."""
    kinds = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {kind: signal.signal(kind, signal.SIG_IGN) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)


def _swap(folder: Path, stage: Path) -> None:
    """Move the earlier run's files to ``earlier/<time>`` and the new ones into place; or, failing that, all back."""
    earlier = read_run(folder) if (folder / "run.json").exists() else None
    old = [*_SUMMARY, *(name for study in earlier["studies"] for name in _files_of(study, earlier))] if earlier else []
    new = [file.relative_to(stage).as_posix() for file in sorted(stage.rglob("[!.]*")) if file.is_file()]
    archive = dated_folder(folder / "earlier")
    leaving = [name for name in dict.fromkeys(old + new) if os.path.lexists(folder / name)]
    moves = [(folder / name, archive / name) for name in leaving] + [(stage / name, folder / name) for name in new]
    for done, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(source, target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                shutil.move(moved, origin)
            raise
    for name in sorted(set(leaving) - set(old)):
        log.warning("Your %s has a name that this run needs. It is now in %s.", name, archive)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden place in `folder` to build a run. Only when that ends well does it replace the run that was there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=f".unfinished-{_HOST}-{os.getpid()}-", dir=folder))
    except OSError as error:
        raise FogkitError(f"Cannot write to {folder}: {error.strerror}. Choose another --out folder.") from None
    try:
        if sweep(folder)[1:2] and sweep(folder)[0] == stage:
            time.sleep(1)  # of two that start together, the other now gives way
        if others := [other for other in sweep(folder) if other != stage]:
            raise FogkitError(
                f"Another run is writing to {folder}. Wait for it, or choose another --out. "
                f"If none is, delete {others[0].name} there."
            )
        yield stage
        with _uninterrupted():
            try:
                _swap(folder, stage)
            except (OSError, FogkitError) as error:
                kept = stage.rename(dated_folder(folder))
                raise FogkitError(f"Cannot replace the run in {folder}: {error}. The new run is in {kept}.") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        with suppress(OSError):
            folder.rmdir()  # only if nothing came of the run


def carry_over(run: Run, folder: Path, stage: Path, rerun: list[str]) -> None:
    """Keep the earlier run's other studies, if they had the same data, settings, source and notebook."""
    if not (earlier := earlier_run(folder)):
        return
    keys = ("format_version", "data", "profile", "seed", "versions", "platform", "source")
    changed = [key for key in keys if earlier.get(key) != run[key]]
    for study in sorted(set(studies()) & set(earlier["studies"]) - set(rerun)):
        record, files = earlier["studies"][study], _files_of(study, earlier)
        causes = changed or ["notebook"] * (record.get("notebook") != checksum(NOTEBOOKS / f"{study}.ipynb"))
        if causes := causes or ["list of files"] * (not all((folder / name).is_file() for name in files)):
            log.warning("%s is not carried over, as its %s has changed. Run it again to have it.", study, causes[0])
            continue
        run["studies"][study] = record
        for name in files:
            (stage / name).parent.mkdir(exist_ok=True)
            shutil.copy2(folder / name, stage / name)
