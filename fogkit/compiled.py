"""numba's compiler, with a cache that can only save time: a damaged, full or read-only one stops nothing."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache

from fogkit.edits import edited
from fogkit.places import cache_folder

_LONGEST_WAIT_S = 60


class _MendingCache(FunctionCache):
    """numba's own cache fails for ever on a file that a crash has emptied or cut short. This one compiles again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if edited():
            return None
        with suppress(Exception):  # unpickling can raise anything
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if edited():  # machine code has the module's constants and helpers built in
            return
        try:
            super().save_overload(sig, data)
        except Exception:  # saving reads the index first, so start a new one
            with suppress(OSError):
                self.flush()
                super().save_overload(sig, data)


def _cache_for(function: Callable) -> _MendingCache:
    """Beside the source, or else in fogkit's cache. A RuntimeError if neither can be written."""
    try:
        return _MendingCache(function)
    except RuntimeError:
        numba.config.CACHE_DIR = str(cache_folder() / "numba")  # type: ignore[attr-defined]
        return _MendingCache(function)


def _in_turn(compile_for: Callable, lock_file: Path, signature: Any) -> Any:
    """Workers all need a function at the same moment. One compiles it, and the others wait and then read the cache."""
    with ExitStack() as turn:
        with suppress(OSError, NotImplementedError):  # without the lock, or after too long a wait, we compile it too
            turn.enter_context(FileLock(lock_file, timeout=_LONGEST_WAIT_S))
        return compile_for(signature)


def compiled(function: Callable | None = None, **options: Any) -> Any:
    """`numba.njit`, with the machine code kept for the next run where that is possible."""
    if function is None:
        return partial(compiled, **options)
    dispatcher: Any = numba.njit(function, **options)
    with suppress(RuntimeError):
        dispatcher._cache = _cache_for(function)  # what cache=True does, which takes no other class
        lock_file = Path(dispatcher._cache.cache_path, f"{function.__module__}.{function.__name__}.lock")
        dispatcher.compile = partial(_in_turn, dispatcher.compile, lock_file)
    return dispatcher
