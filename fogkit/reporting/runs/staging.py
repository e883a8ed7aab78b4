"""How a new run takes the place of an earlier one, without touching anything else in its folder.

A file that a parameter names stays where it is. If the new run has another file of that name, the new run goes to a
dated subfolder instead, and the command exits 2. A second run into a folder that is being written is refused.
"""

import filecmp
import logging
import os
import re
import shutil
import signal
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fogkit.errors import FogkitError
from fogkit.files import cannot_write, checksum, dated_folder
from fogkit.places import NOTEBOOKS
from fogkit.reporting.judging.measurements import KINDS
from fogkit.reporting.pages.output import OWN_FILE
from fogkit.reporting.runs.early import early_pages, take_back
from fogkit.reporting.runs.folder import Run, read_run
from fogkit.reporting.runs.parameters import studies
from fogkit.reporting.runs.seals import EXAMPLE_COHORT, SUMMARY, results_of

log = logging.getLogger("fogkit")

_SUMMARY = ("run.json", "claims.csv", "tables/readings.csv", *SUMMARY)
_MOVED_AWAY = "Your %s has a name that this run needs. It is now in %s."
_LOCK = ".fogkit.lock"
_STAGE = re.compile(r"\.unfinished-(\d+|[a-z0-9_]{8})")  # a process's number, or the random name of release 0.3


def _in_a_run(names: Iterable[str]) -> list[str]:
    """A record may come from someone else, so it can name only places where a run writes."""
    return [name for name in names if re.fullmatch(OWN_FILE, str(name))]


def _files_of(study: str, run: Run) -> list[str]:
    return _in_a_run(results_of(study, run["studies"][study]))


def require_folders(folder: Path) -> None:
    for place in (folder, folder / "figures", folder / "tables", folder / "earlier"):
        if os.path.lexists(place) and not place.is_dir():
            raise FogkitError(f"{place} is a file, where a run needs a folder. Rename it, or choose another --out.")


def _stages_in(folder: Path) -> list[Path]:
    return [stage for stage in folder.glob(".unfinished-*") if _STAGE.fullmatch(stage.name)]


def _remove_stage(stage: Path) -> None:
    take_back(stage)
    shutil.rmtree(stage, ignore_errors=True)


def earlier_run(folder: Path, with_pages: bool = True) -> Run | None:
    """The run that a folder holds. One with something else where a run would write is refused."""
    require_folders(folder)
    if (folder / "run.json").exists():
        return read_run(folder)
    pages = [f"{study}.{kind}" for study in studies() for kind in ("html", "ipynb") if with_pages]
    unfinished = [page.name for stage in _stages_in(folder) for page in early_pages(stage)]
    taken = [name for name in (*pages, *_SUMMARY) if (folder / name).exists() and name not in unfinished]
    if taken:
        raise FogkitError(f"{folder} is not a fogkit run, yet holds {taken[0]}. Choose another --out folder.")
    return None


@contextmanager
def sole_writer(folder: Path, wait_s: float = 0) -> Iterator[None]:
    """Hold a folder's lock, which the system releases if we die. What is unfinished there is a dead run's, and goes."""
    lock = FileLock(folder / _LOCK, timeout=wait_s)
    with lock:
        try:
            for stage in _stages_in(folder):
                _remove_stage(stage)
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
                raise cannot_write(folder, error, "Choose a folder with --out.") from None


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
    names = list(_SUMMARY)
    for study, record in run["studies"].items():
        names += [*_files_of(study, run), *_in_a_run(record.get("files", ()))]
    return list(dict.fromkeys(names))


def _copy(names: Iterable[str], origin: Path, target: Path) -> None:
    for name in names:
        if (origin / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(origin / name, target / name)


def _staying(names: Iterable[str], folder: Path, inputs: Collection[Path]) -> list[str]:
    """Those of these files in a run's folder that are in the example cohort, or that the new run was given."""
    places = {path.resolve() for path in (folder / EXAMPLE_COHORT, *inputs)}
    places -= {folder.resolve(), *folder.resolve().parents}  # these would hold every file
    staying = []
    for name in names:
        file = (folder / name).resolve()
        if places & {file, *file.parents}:
            staying.append(name)
    return staying


def _originals_in(folder: Path) -> list[Path]:
    """Those files of a folder's run that the user keeps there, such as a paper's TOML file."""
    records = read_run(folder)["studies"].values() if (folder / "run.json").exists() else []
    return [folder / name for record in records for name in _in_a_run(record.get("originals", ()))]


def _is_there_already(name: str, folder: Path, stage: Path) -> bool:
    return (folder / name).is_file() and filecmp.cmp(folder / name, stage / name, shallow=False)


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    for done, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(source, target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                shutil.move(moved, origin)
            raise


def _swap(folder: Path, stage: Path, old: list[str], inputs: Collection[Path]) -> None:
    """Move the earlier run's files to ``earlier/<time>`` and the new ones into place; or, failing that, all back.

    A file that must stay is copied there, so that the earlier run is whole.
    """
    made = [path for path in sorted(stage.rglob("*")) if path.is_symlink() or not path.is_dir()]
    new = [path.relative_to(stage).as_posix() for path in made]
    there = [name for name in dict.fromkeys(old + new) if os.path.lexists(folder / name)]
    staying = _staying(there, folder, [*inputs, *_originals_in(folder)])
    for name in staying:
        if name in new and not _is_there_already(name, folder, stage):
            raise FogkitError(f"your {name} must stay, and the new run has another file of that name")
    # A user's file need not make way for one with the same content.
    staying += [name for name in there if name not in old and _is_there_already(name, folder, stage)]
    leaving = [name for name in there if name not in staying]
    arriving = [name for name in new if name not in staying]

    archive = dated_folder(folder / "earlier")
    _copy([name for name in staying if name in old], folder, archive)
    moves = [(folder / name, archive / name) for name in leaving]
    moves += [(stage / name, folder / name) for name in arriving]
    _move_all_or_none(moves)
    for name in sorted(set(leaving) - set(old)):
        log.warning(_MOVED_AWAY, name, archive)


@contextmanager
def staging(
    folder: Path,
    replaced: Callable[[Path], list[str]] = _files_of_run,
    inputs: Collection[Path] = (),
    is_new: bool = False,
) -> Iterator[Path]:
    """A hidden place in `folder` to build a run. Only when that ends well does it replace the run that was there.

    Args:
        replaced: Gives the files of what was there.
        inputs: The files and folders that the run reads. They stay where they are.
        is_new: Whether the folder was just made for this run. One that the user made is never removed.
    """
    stage = folder / f".unfinished-{os.getpid()}"  # not by mkdtemp, whose files on Windows only their owner can read
    with ExitStack() as cleanup:
        try:
            if is_new or not folder.exists():
                cleanup.callback(_remove_if_empty, folder)
            folder.mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(sole_writer(folder))
            cleanup.callback(_remove_stage, stage)
            stage.mkdir()
        except Timeout:
            raise FogkitError(f"Another run is writing to {folder}. Wait for it, or choose another --out.") from None
        except OSError as error:
            raise cannot_write(folder, error, "Choose another --out folder.") from None
        yield stage
        with _uninterrupted():
            take_back(stage)
            try:
                _swap(folder, stage, replaced(folder), inputs)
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


def carry_over(run: Run, folder: Path, stage: Path, rerun: list[str]) -> None:
    """Make those studies of the folder's earlier run that can be kept a part of the new one."""
    earlier = earlier_run(folder)
    if earlier:
        for study, record in studies_to_keep(run, earlier, folder, rerun).items():
            run["studies"][study] = record
            try:
                _copy(_files_of(study, earlier), folder, stage)
            except OSError as error:
                raise cannot_write(folder, error, "Choose another --out folder.") from None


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
        raise cannot_write(folder, error, "Choose another folder.") from None


def set_aside(folder: Path, originals: Mapping[str, Path]) -> None:
    """Before files are copied into a folder, move any other file of a user's with such a name to ``earlier/<time>``."""
    of_the_run = set(_files_of_run(folder)) - {path.relative_to(folder).as_posix() for path in _originals_in(folder)}
    archive = dated_folder(folder / "earlier")
    for name, original in originals.items():
        if name not in of_the_run and (folder / name).is_file() and checksum(folder / name) != checksum(original):
            _move_all_or_none([(folder / name, archive / name)])
            log.warning(_MOVED_AWAY, name, archive)
