"""numba's compiler, with a cache that also works where the package's folder and the user's home are read-only."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba

from fogkit.places import cache_folder


def compiled(function: Callable | None = None, **options: Any) -> Any:
    """`numba.njit`. Machine code is kept beside the source, or else in fogkit's cache, or else not at all."""
    if function is None:
        return partial(compiled, **options)
    with suppress(RuntimeError):
        return numba.njit(function, cache=True, **options)
    with suppress(RuntimeError):
        numba.config.CACHE_DIR = str(cache_folder() / "numba")  # type: ignore[attr-defined]
        return numba.njit(function, cache=True, **options)
    return numba.njit(function, **options)
