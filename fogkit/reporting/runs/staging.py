"""How a new run takes the place of an earlier one, without touching anything else in its folder."""

import logging
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fogkit.errors import FogkitError
from fogkit.files import dated_folder
from fogkit.places import NOTEBOOKS
from fogkit.reporting.judging.measurements import KINDS
from fogkit.reporting.pages.output import OWN_FILE
from fogkit.reporting.runs.folder import COUNTS_PAGE, Run, checksum, read_run
from fogkit.reporting.runs.parameters import studies

log = logging.getLogger("fogkit")

_SUMMARY = (
    "run.json",
    "claims.csv",
    "index.html",
    COUNTS_PAGE,
    "tables/readings.csv",
    *(f"figures/headline.{kind}" for kind in ("png", "pdf", "svg", "csv")),
)
_LOCK = ".fogkit.lock"


def _files_of(study: str, run: Run) -> list[str]:
    """A study's files. A record may come from someone else, so it can name only places where a run writes."""
    record = run["studies"][study]
    pages = [f"{study}.html", f"{study}.ipynb"] if record.get("page", True) else []
    recorded = [*record.get("files", ()), *pages]
    return [name for name in recorded if re.fullmatch(OWN_FILE, str(name))]


def require_folders(folder: Path) -> None:
    for place in (folder, folder / "figures", folder / "tables", folder / "earlier"):
        if os.path.lexists(place) and not place.is_dir():
            raise FogkitError(f"{place} is a file, where a run needs a folder. Rename it, or choose another --out.")


def earlier_run(folder: Path, with_pages: bool = True) -> Run | None:
    """The run that a folder holds. One with something else where a run would write is refused."""
    require_folders(folder)
    if (folder / "run.json").exists():
        return read_run(folder)
    pages = [f"{study}.{kind}" for study in studies() for kind in ("html", "ipynb") if with_pages]
    taken = [name for name in (*pages, *_SUMMARY) if (folder / name).exists()]
    if taken:
        raise FogkitError(f"{folder} is not a fogkit run, yet holds {taken[0]}. Choose another --out folder.")
    return None


@contextmanager
def sole_writer(folder: Path, wait_s: float = 0) -> Iterator[None]:
    """Hold a folder's lock, which the system releases if we die. What is unfinished there is a dead run's, and goes."""
    lock = FileLock(folder / _LOCK, timeout=wait_s)
    with lock:
        try:
            for stage in list(folder.glob(".unfinished-*")):
                shutil.rmtree(stage, ignore_errors=True)
            yield
        finally:
            with suppress(OSError):  # Windows removes it on release
                os.remove(lock.lock_file)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def new_dated_folder() -> Path:
    """A folder in `reports/` that is this run's alone, even if another starts in the same second."""
    for folder in {stage.parent for stage in Path("reports").glob("*/.unfinished-*")}:
        with suppress(OSError), sole_writer(folder):
            log.info("Removed what an unfinished run left in %s.", folder)
        _remove_if_empty(folder)
    while True:
        folder = dated_folder()
        try:
            folder.mkdir(parents=True)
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


def _files_of_run(folder: Path) -> list[str]:
    if not (folder / "run.json").exists():
        return []
    run = read_run(folder)
    return [*_SUMMARY, *(name for study in run["studies"] for name in _files_of(study, run))]


def _swap(folder: Path, stage: Path, old: list[str]) -> None:
    """Move the earlier run's files to ``earlier/<time>`` and the new ones into place; or, failing that, all back."""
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
def staging(folder: Path, replaced: Callable[[Path], list[str]] = _files_of_run) -> Iterator[Path]:
    """A hidden place in `folder` to build a run. Only when that ends well does it replace the run that was there.

    `replaced` gives the files of what was there.
    """
    with ExitStack() as cleanup:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            cleanup.callback(_remove_if_empty, folder)
            cleanup.enter_context(sole_writer(folder))
            stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        except Timeout:
            raise FogkitError(f"Another run is writing to {folder}. Wait for it, or choose another --out.") from None
        except OSError as error:
            raise FogkitError(f"Cannot write to {folder}: {error.strerror}. Choose another --out folder.") from None
        cleanup.callback(shutil.rmtree, stage, ignore_errors=True)
        yield stage
        with _uninterrupted():
            try:
                _swap(folder, stage, replaced(folder))
            except (OSError, FogkitError) as error:
                kept = stage.rename(dated_folder(folder))
                raise FogkitError(f"Cannot replace the run in {folder}: {error}. The new run is in {kept}.") from None


def _files_of_data(run: Run) -> dict:
    """A run's data, but for the manifest, which follows from the rest and is made last, and for notes on it."""
    return {key: value for key, value in (run.get("data") or {}).items() if key not in ("manifest", "like")}


def _what_changed(study: str, earlier: Run, run: Run, folder: Path) -> str:
    """Why a study of the earlier run cannot be part of this one; or nothing."""
    if _files_of_data(earlier) != _files_of_data(run):
        return "data"
    for key in ("format_version", "profile", "seed", "versions", "platform", "source"):
        if earlier.get(key) != run[key]:
            return key
    record = earlier["studies"][study]
    packaged = NOTEBOOKS / f"{study}.ipynb"
    if not record.get("users") and not (packaged.exists() and record.get("notebook") == checksum(packaged)):
        return "notebook"
    if not all((folder / name).is_file() for name in _files_of(study, earlier)):
        return "list of files"
    return ""


def studies_to_keep(run: Run, earlier: Run, folder: Path, rerun: list[str]) -> dict[str, dict]:
    """The earlier run's other studies that had the same data, settings, source and notebook."""
    if not run["data"]["cohorts"] and earlier.get("data"):  # no new study needs the public data
        run["data"] = earlier["data"]
    kept = {}
    for study, record in earlier["studies"].items():
        if study in rerun or record.get("copy_of") in rerun or not re.fullmatch(OWN_FILE, study):
            continue
        changed = _what_changed(study, earlier, run, folder)
        if changed:
            log.warning("%s is not carried over, as its %s has changed. Run it again to have it.", study, changed)
        else:
            kept[study] = record
    return kept


def _copy(names: list[str], origin: Path, target: Path) -> None:
    for name in names:
        if (origin / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(origin / name, target / name)


def carry_over(run: Run, folder: Path, stage: Path, rerun: list[str]) -> None:
    """Make those studies of the folder's earlier run that can be kept a part of the new one."""
    earlier = earlier_run(folder)
    if earlier:
        for study, record in studies_to_keep(run, earlier, folder, rerun).items():
            run["studies"][study] = record
            _copy(_files_of(study, earlier), folder, stage)


def make_way(folder: Path, study: str, keep_a_copy: bool) -> None:
    """Prepare for a notebook that writes straight into a folder, with no stage.

    An earlier run there is copied to ``earlier/<time>``. Then what would pass for the new study's is removed.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = earlier_run(folder, with_pages=False)
        if earlier and keep_a_copy:
            _copy(_files_of_run(folder), folder, dated_folder(folder / "earlier"))
        if earlier and study in earlier["studies"]:
            counts = [f"tables/{study}_{kind}_counts.csv" for kind in KINDS]
            for name in _files_of(study, earlier):
                is_figure = name.startswith("figures/") and not name.endswith(".mplstyle")
                if name in (*counts, f"{study}.html") or (is_figure and keep_a_copy):
                    (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise FogkitError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
