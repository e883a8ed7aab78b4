"""The cache of costly results, keyed by the content of a task's data, parameters and code.

The key covers only the modules of fogkit that the work imports, so editing one method recomputes only its studies. A
damaged entry is computed again. Results lie in `results/` of the cache folder. Beside it, `foot/` holds walks that were
found in an archive, and `locks/` lets downloads take turns. Compiled code goes to `numba/` if the package's folder and
the user's home are both read-only.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import types
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from joblib.hashing import NumpyHasher

from fogkit.data.recording import Recording
from fogkit.edits import edited
from fogkit.places import PACKAGE, cache_folder
from fogkit.process import STARTED

LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "pywavelets")
LIMIT_BYTES = 500_000_000

_VERSIONED = {"fogkit", "joblib", "numpy", "scipy", "pandas", "sklearn", *sys.stdlib_module_names}
_IMPORT = re.compile(r"^\s*(?:from (fogkit[\w.]*) import (\([^)]*|[^#\n]*)|import (fogkit[\w.]*))", re.MULTILINE)
_OURS = re.compile(r"[0-9a-f]{64}(\.\w+)?")


def _files_of(module: str) -> list[Path]:
    """A module's file, or all those of a package."""
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return sorted(path.rglob("*.py")) if path.is_dir() else list(path.parent.glob(f"{path.name}.py"))


@cache
def _imported_by(file: Path) -> list[Path]:
    found = []
    for source, names, plain in _IMPORT.findall(file.read_text("utf-8")):
        for name in re.findall(r"\b(?!__)\w+", names):  # a submodule, or else something that the source defines
            found += _files_of(f"{source}.{name}") or _files_of(source)
        found += _files_of(plain) if plain else []
    return found


@cache
def sources(modules: frozenset[str]) -> list[Path]:
    """The files of these modules of fogkit, and of all that they import."""
    seen: set[Path] = set()
    waiting = [file for module in modules for file in _files_of(module)]
    while waiting:
        file = waiting.pop()
        if file not in seen:
            seen.add(file)
            waiting += _imported_by(file)
    return sorted(seen)


@cache
def _code_checksum(modules: frozenset[str]) -> str:
    parts = [version(name).encode() for name in LIBRARIES] + [file.read_bytes() for file in sources(modules)]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


class Derived:
    """A part of a task whose content follows from its `origin` and the task's recordings, and need not be hashed."""

    origin: object


class _TaskHasher(NumpyHasher):
    """Hashes a task and notes the modules that it refers to. Refuses code whose changes the cache could not see."""

    modules: frozenset[str] = frozenset()

    def save(self, obj: Any) -> None:
        if isinstance(obj, type | types.FunctionType):
            package = obj.__module__.partition(".")[0]
            if package not in _VERSIONED:
                raise pickle.PicklingError(obj)
            if package == "fogkit":
                self.modules |= {obj.__module__}
        if isinstance(obj, Recording):
            obj = obj.digest
        elif isinstance(obj, Derived):
            obj = (type(obj), obj.origin)
        super().save(obj)


_UNHASHABLE = (pickle.PicklingError, TypeError, AttributeError)


def fingerprint(thing: object) -> str:
    """A checksum of an object's content; empty if it refers to code from outside fogkit and its libraries.

    While a part of fogkit is `edited`, it is empty for every object.
    """
    if edited():
        return ""
    with suppress(*_UNHASHABLE):
        return _TaskHasher("sha256").hash(thing)
    return ""


class Entry:
    """The place of one task's result. A file is a checksum, then the pickled result."""

    def __init__(self, function: Callable, task: tuple) -> None:
        self.file: Path | None = None
        with suppress(*_UNHASHABLE, OSError):
            hasher = _TaskHasher("sha256")
            key = hasher.hash((function, task)) + _code_checksum(hasher.modules)
            self._sources = sources(hasher.modules)
            self.file = cache_folder() / "results" / hashlib.sha256(key.encode()).hexdigest()

    def _usable_file(self) -> Path:
        """Once the source is edited under a running program, nobody knows which version computes."""
        if self.file is None or any(max(s.st_mtime, s.st_ctime) > STARTED for s in map(os.stat, self._sources)):
            raise OSError("not cached")
        return self.file

    def load(self) -> list:
        """The result in a list, which is empty if there is none or if anything is wrong with it."""
        with suppress(Exception):
            file = self._usable_file()
            content = file.read_bytes()
            if content[:32] == _seal(file, content[32:]):
                with suppress(OSError):
                    file.touch()  # what was used last is dropped last
                return [pickle.loads(content[32:])]
        return []

    def keep(self, result: object) -> None:
        with suppress(OSError):  # a full or read-only cache only costs time
            file = self._usable_file()
            content = pickle.dumps(result)
            file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with tempfile.NamedTemporaryFile(dir=file.parent, prefix=f"{file.name}.", delete=False) as part:
                part.write(_seal(file, content) + content)
            os.replace(part.name, file)


def _seal(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + content).digest()


def trim() -> None:
    """Drop the results that were used longest ago, until the rest fit in `LIMIT_BYTES`."""
    entries = []
    for folder, _, names in os.walk(cache_folder() / "results"):
        for name in filter(_OURS.fullmatch, names):
            file = os.path.join(folder, name)
            with suppress(OSError):
                status = os.stat(file)
                entries.append((status.st_mtime, status.st_size, file))
    room = LIMIT_BYTES
    for _, size, file in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            with suppress(OSError):
                os.remove(file)
                os.rmdir(os.path.dirname(file))  # only once it is empty
