"""The files below a path, whether they lie in folders, in zips or in zips within zips. Nothing is ever unpacked."""

import gzip
import io
import os
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from fogkit.errors import FogkitError

DEEPEST_ZIP = 3
"""How many zips may lie within one another."""
LARGEST_INNER_ZIP_BYTES = 500_000_000
"""A zip within a zip is read in memory."""
LARGEST_UNPACKED_BYTES = 100_000_000
"""No single file of a data set comes near this."""

_UNREADABLE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class File(NamedTuple):
    """A file on disk, or a member of a zip. It equals another only while the file on disk has not changed.

    Attributes:
        on_disk: The file, or the outermost zip.
        stamp: Its size and times.
        members: The name within each zip, from the outermost in.
    """

    on_disk: str
    stamp: tuple[int, ...]
    members: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        """The whole path with forward slashes, as if each zip were a folder."""
        return "/".join([self.on_disk, *self.members]).replace("\\", "/")

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def gzipped(self) -> bool:
        return self.name.lower().endswith(".gz")

    def stored(self) -> bytes:
        """The bytes as they are stored."""
        try:
            if not self.members:
                return Path(self.on_disk).read_bytes()
            archive = _opened(self._replace(members=self.members[:-1]))
            member = archive.getinfo(self.members[-1])
            if member.file_size > _most_bytes(member):
                raise ValueError(_too_large())
            with archive.open(member) as content:
                return content.read(member.file_size + 1)  # with a bound, a false size in the zip does no harm
        except NotImplementedError:
            raise FogkitError(f"Python cannot read the compression of {self.on_disk}. Unpack it there.") from None
        except _UNREADABLE as error:
            raise self.damaged(error) from None

    def read(self) -> bytes:
        """The content, also of a gzipped file."""
        stored = self.stored()
        if not self.gzipped:
            return stored
        try:
            with gzip.open(io.BytesIO(stored)) as packed:
                content = packed.read(LARGEST_UNPACKED_BYTES + 1)
        except _UNREADABLE as error:
            raise self.damaged(error) from None
        if len(content) > LARGEST_UNPACKED_BYTES:
            raise self.damaged(_too_large())
        return content

    def first_line(self) -> bytes:
        """The first line, or nothing if the file cannot be read."""
        try:
            return self.read().partition(b"\n")[0]
        except FogkitError:
            return b""

    def damaged(self, cause: object) -> FogkitError:
        return FogkitError(f"Cannot read {self.path}: {cause}. Copy it again from the data set.")


def _too_large() -> str:
    return f"it unpacks to over {LARGEST_UNPACKED_BYTES // 10**6} MB, unlike any published file"


def _most_bytes(member: zipfile.ZipInfo) -> int:
    """What a member of a zip may unpack to. An inner zip may be larger, if it is packed no tighter than recordings."""
    if not member.filename.lower().endswith(".zip"):
        return LARGEST_UNPACKED_BYTES
    return min(LARGEST_INNER_ZIP_BYTES, max(LARGEST_UNPACKED_BYTES, 30 * member.compress_size))


class Trial(NamedTuple):
    """One file of a data set: whose it is, and the name that its recordings get."""

    dataset: str
    subject: str
    name: str
    file: File


class Listing(NamedTuple):
    """The files and the folders below a path, and each place that could not be looked into, with the cause."""

    files: tuple[File, ...] = ()
    folders: tuple[str, ...] = ()
    unreadable: tuple[tuple[str, str], ...] = ()


def list_files(path: str | Path) -> Listing:
    """All that lies in a folder or a zip, at any depth. Hidden files and folders are left out."""
    path = Path(path).absolute()
    if path.is_file():
        return _list_zip(_file(str(path), path.stat()))
    on_disk = _list_folder(path)
    zips = [_list_zip(file) for file in on_disk.files if _is_zip(file)]
    return _joined([on_disk, *zips])


def _file(path: str, status: os.stat_result) -> File:
    return File(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def _hidden(name: str) -> bool:
    return name == "__MACOSX" or (name.startswith(".") and name != ".")


def _joined(listings: list[Listing]) -> Listing:
    return Listing(
        tuple(file for listing in listings for file in listing.files),
        tuple(folder for listing in listings for folder in listing.folders),
        tuple(place for listing in listings for place in listing.unreadable),
    )


def _list_folder(top: Path) -> Listing:
    """Links are followed, but no folder is entered twice, and none that lies above the top."""
    files = []
    folders = []
    unreadable = []
    seen = {str(parent) for parent in top.resolve().parents}
    waiting = [str(top)] if top.is_dir() else []
    while waiting:
        folder = waiting.pop()
        real = os.path.realpath(folder)
        if real in seen:
            continue
        seen.add(real)
        folders.append(folder.replace("\\", "/"))
        try:
            entries = [entry for entry in os.scandir(folder) if not _hidden(entry.name)]
        except OSError as error:
            unreadable.append((folder, str(error.strerror)))
            continue
        for entry in entries:
            try:
                if entry.is_dir():
                    waiting.append(entry.path)
                elif entry.is_file():
                    files.append(_file(entry.path, entry.stat()))
            except OSError as error:
                unreadable.append((entry.path, str(error.strerror)))
    return Listing(tuple(sorted(files)), tuple(sorted(folders)), tuple(sorted(unreadable)))


def _is_zip(file: File) -> bool:
    """Download tools may add to a zip's name, or give it one without an extension."""
    name = os.path.basename(file.on_disk).lower()
    if name.endswith(".zip"):
        return True
    return (".zip" in name or "." not in name) and zipfile.is_zipfile(file.on_disk)


@lru_cache(DEEPEST_ZIP)
def _opened(archive: File) -> zipfile.ZipFile:
    """The last few zips stay open, because a zip's table of contents takes longer to read than a trial."""
    return zipfile.ZipFile(io.BytesIO(archive.stored()) if archive.members else archive.on_disk)


def close_zips() -> None:
    """Let go of the open zips. Windows renames no file that is open."""
    _opened.cache_clear()


@lru_cache(256)
def _list_zip(archive: File) -> Listing:
    try:
        members = _opened(archive).infolist()
    except _UNREADABLE:
        return Listing(unreadable=((archive.path, "it is no zip, or it is damaged or incomplete"),))
    files = []
    inner = []
    for member in members:
        file = archive._replace(members=(*archive.members, member.filename))
        parts = member.filename.replace("\\", "/").split("/")
        if member.is_dir() or any(map(_hidden, parts)):
            continue
        files.append(file)
        if not file.name.lower().endswith(".zip"):
            continue
        if member.file_size > _most_bytes(member) or len(file.members) >= DEEPEST_ZIP:
            cause = "it lies within a zip, and is too large or too deep to read there; unpack the outer one"
            inner.append(Listing(unreadable=((file.path, cause),)))
        else:
            inner.append(_list_zip(file))
    return _joined([Listing(tuple(sorted(files))), *inner])


def one_copy_each(trials: Iterable[Trial]) -> Iterator[Trial]:
    """Of several copies of a trial, the one from the folder that has the most trials, and then the quickest to read."""
    trials = list(trials)
    trials.reverse()  # of equals, the last is taken
    neighbours = Counter(trial.file.folder for trial in trials)

    def rank(trial: Trial) -> tuple[int, int, bool]:
        return -neighbours[trial.file.folder], len(trial.file.members), trial.file.gzipped

    seen = set()
    for trial in sorted(trials, key=rank):
        if (trial.dataset, trial.name) not in seen:
            seen.add((trial.dataset, trial.name))
            yield trial


def of_first_people(trials: Iterable[Trial], people: int | None) -> list[Trial]:
    """The trials of the first so many people of each data set, or of all."""
    trials = list(trials)
    chosen: set[tuple[str, str]] = set()
    for dataset in {trial.dataset for trial in trials}:
        subjects = sorted({trial.subject for trial in trials if trial.dataset == dataset})
        chosen.update((dataset, subject) for subject in subjects[:people])
    return [trial for trial in trials if (trial.dataset, trial.subject) in chosen]
