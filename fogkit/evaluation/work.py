"""Costly work: spread over workers, shown as progress, and cached by content of data, parameters and code."""

import hashlib
import os
import pickle
import sys
import tempfile
import types
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from joblib.hashing import NumpyHasher
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.places import PACKAGE, cache_folder

T = TypeVar("T")

LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "pywavelets", "python-crfsuite")
_VERSIONED = {"fogkit", "joblib", "numpy", "scipy", "pandas", "sklearn", *sys.stdlib_module_names}


class _KeyMaker(NumpyHasher):
    """Hashes a task, and refuses one that refers to code whose changes the cache could not see."""

    def save(self, obj: Any) -> None:
        if isinstance(obj, type | types.FunctionType) and obj.__module__.partition(".")[0] not in _VERSIONED:
            raise pickle.PicklingError(obj)
        super().save(obj.digest if isinstance(obj, Recording) else obj)


def _source_checksum() -> str:
    layers = ("data", "features", "learn", "methods", "evaluation", "online", "experiments")
    sources = [path.read_bytes() for layer in layers for path in sorted((PACKAGE / layer).rglob("*.py"))]
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


_IMPORTED = _source_checksum()


def _cache_files(function: Callable, tasks: list[tuple]) -> list[Path | None]:
    """None where caching is unsafe. Once the source has been edited, nobody knows which version is running."""
    folder, unedited = cache_folder() / "results" / _IMPORTED, _source_checksum() == _IMPORTED
    libraries = [version(name) for name in LIBRARIES]

    def file(task: tuple) -> Path | None:
        try:
            return folder / _KeyMaker("sha256").hash((libraries, function, task))
        except (pickle.PicklingError, TypeError, AttributeError):
            return None

    return [file(task) if unedited else None for task in tasks]


def _keep(result: object, file: Path) -> None:
    with suppress(OSError):  # a full or read-only cache only costs time
        file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as part:
            pickle.dump(result, part)
        os.replace(part.name, file)


def connect(scheduler: str) -> Any:
    """A client of the Dask scheduler at this address, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise FogkitError(
            "--scheduler needs Dask. Install fogkit with its dask extra, as in pip install '.[dask]'."
        ) from None
    try:
        client = Client(scheduler, timeout=5)
        client.wait_for_workers(1, timeout=20)
    except (OSError, ValueError, RuntimeError):
        raise FogkitError(
            f"No Dask scheduler with a worker answers at {scheduler}. Start one, or drop --scheduler."
        ) from None
    return client


def use_workers(jobs: int, scheduler: str = "") -> None:
    """From now on use `jobs` processes (0: one per core, up to 8), or the workers of a Dask scheduler."""
    threadpool_limits(1)
    if scheduler:
        connect(scheduler)
        parallel_config("dask", n_jobs=-1)
    else:
        # joblib replaces a worker whose memory has grown, loses nothing by it, and warns all the same.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        parallel_config("loky", n_jobs=jobs or default_jobs(), inner_max_num_threads=1)


def default_jobs() -> int:
    return min(cpu_count(), 8)


def _single_threaded(function: Callable[..., T], task: tuple) -> T:
    """One thread per task keeps workers out of each other's way, and sums in one order whatever their number."""
    with threadpool_limits(1):
        return function(*task)


def run_all(function: Callable[..., T], tasks: Iterable[tuple], label: str = "Working") -> list[T]:
    """``[function(*task) for task in tasks]``, in the workers that joblib is configured with.

    Results are cached, unless a task refers to code from outside fogkit and its libraries, such as a class defined
    in a notebook.
    """
    tasks = list(tasks)
    files = _cache_files(function, tasks)
    results: dict[int, T] = {}
    for i, file in enumerate(files):
        if file:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                results[i] = pickle.loads(file.read_bytes())
    if todo := [i for i in range(len(tasks)) if i not in results]:
        done = Parallel(return_as="generator", batch_size=1)(
            delayed(_single_threaded)(function, tasks[i]) for i in todo
        )
        for result, i in zip(_progress(done, len(todo), label), todo, strict=True):
            results[i] = result
            if file := files[i]:
                _keep(result, file)
    return [results[i] for i in range(len(tasks))]


def _progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """A bar for work that lasts. Under `fogkit report` it goes to the terminal and stays out of the page."""
    stream = sys.__stdout__ if os.environ.get("FOGKIT_RUNNER") else sys.stderr
    live = stream is not None and (stream.isatty() or stream not in (sys.__stdout__, sys.__stderr__))
    every_s = 0.5 if live else 20
    return tqdm(items, f"  {label}", total, leave=False, file=stream, delay=2 * every_s, mininterval=every_s)
