"""How the learners' loops are compiled. A first run waits for the compiler, so compiling must be quick too.

`kernel` is for a function that Python calls, and `inner` for one that only kernels call. Neither may make an
array, so Python hands them their room to work in. numba then need not count references, which would cost a tenth of
a tree's time. Small arrays are filled and summed in loops, as array expressions take far longer to compile.

Hot loops count in `np.uint64`, which spares numba's test for a negative index.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from numba.core.registry import CPUDispatcher

from fogkit.compiled import compiled

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable) -> Any:
    """Compile a function, and keep its machine code until any module in its folder changes.

    numba itself watches only the function's own file, though the machine code includes all that the function calls.
    """
    dispatcher = compiled(function, **_OPTIONS)
    folder = Path(function.__code__.co_filename).parent
    sources = b"".join(file.read_bytes() for file in sorted(folder.glob("[a-z]*.py")))
    with suppress(AttributeError):  # there is no cache if no folder can be written
        cache_file = dispatcher._cache._cache_file
        cache_file._source_stamp = (cache_file._source_stamp, hashlib.sha256(sources).digest())
    return dispatcher


class _Inner(CPUDispatcher):
    """Machine code with no entrance for Python, which would take time to compile. Python gets the plain function."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.py_func(*arguments, **keywords)


def inner(function: Callable | None = None, **options: Any) -> Any:
    """Compile a function as a part of the kernels that call it."""
    if function is None:
        return partial(inner, **options)
    return _Inner(function, targetoptions={"nopython": True, "no_cpython_wrapper": True} | _OPTIONS | options)
