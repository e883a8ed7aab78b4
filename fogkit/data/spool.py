"""Signals of any length in little memory: a long array lies in a temporary file, and is worked on piece by piece."""

import mmap
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Literal
from weakref import WeakSet

import numpy as np

from fogkit.errors import FogkitError

MEMORY_BYTES = 2**25
"""A larger array goes to a file. This is 4 h of one sensor at 100 Hz."""
PIECE_ROWS = 2**18

_mapped: WeakSet[mmap.mmap] = WeakSet()


class Spool:
    """Joins arrays end to end. The result is an ordinary array, also where a file is behind it."""

    def __init__(self) -> None:
        self.parts: list[np.ndarray] = []
        self.size = 0
        self.file: IO[bytes] | None = None

    def add(self, part: np.ndarray) -> None:
        self.parts.append(part)
        self.size += part.nbytes
        if self.size <= MEMORY_BYTES:
            return
        try:
            self.file = self.file or tempfile.TemporaryFile()  # noqa: SIM115  (it must outlive this call)
            self.file.writelines(waiting.tobytes() for waiting in self.parts)
            self.file.flush()
        except OSError as error:
            raise FogkitError(
                f"A long recording needs room in the temporary folder ({error.strerror}). "
                "Free some, or name another folder in the environment variable TMPDIR."
            ) from None
        self.parts = [part[:0].copy()]

    def array(self) -> np.ndarray:
        """All that was added. The file goes when the array does."""
        parts = self.parts
        self.parts = []
        if self.file is None:
            return np.concatenate(parts)
        with self.file:
            mapping = mmap.mmap(self.file.fileno(), 0)
        _mapped.add(mapping)
        return np.frombuffer(mapping, parts[0].dtype).reshape(-1, *parts[0].shape[1:])


def collect(parts: Iterable[np.ndarray]) -> np.ndarray:
    """`np.concatenate`, for a result that may be long."""
    spool = Spool()
    for part in parts:
        spool.add(part)
    return spool.array()


def pieces(rows: int, size: int = 0) -> Iterator[slice]:
    """One or more slices that cover so many rows. After each, what was read from a file leaves memory again."""
    size = size or PIECE_ROWS
    for start in range(0, max(rows, 1), size):
        yield slice(start, min(start + size, rows))
        if hasattr(mmap, "MADV_DONTNEED"):  # Windows has no such call, and takes the pages back when it needs them
            for mapping in list(_mapped):
                mapping.madvise(mmap.MADV_DONTNEED)


def where(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """``values[mask]``, and no copy if that is all of them."""
    if mask.all():
        return values
    return collect(values[piece][mask[piece]] for piece in pieces(len(values)))


def piecewise(function: Callable[[np.ndarray], np.ndarray], values: np.ndarray, size: int = 0) -> np.ndarray:
    """The function of each piece in turn, joined."""
    return collect(function(values[piece]) for piece in pieces(len(values), size))


def unchangeable(array: np.ndarray) -> np.ndarray:
    """The same values, in memory to which no caller can write: a copy, unless they lie in such memory already."""
    if _beyond_reach(array):
        view = array.view()
        view.flags.writeable = False
        return view
    # The copy keeps the order in memory, which decides the order in which NumPy adds.
    by_column = array.ndim == 2 and abs(array.strides[0]) < abs(array.strides[1])
    order: Literal["C", "F"] = "F" if by_column else "C"
    return np.ndarray(array.shape, array.dtype, array.tobytes(order), order=order)


def _beyond_reach(array: np.ndarray) -> bool:
    """Whether an array is a read-only view of bytes, or lies in a spool's file, which only fogkit's own code holds."""
    owner: object = array
    writeable = False
    while isinstance(owner, np.ndarray):
        writeable |= owner.flags.writeable
        owner = owner.base
    if isinstance(owner, memoryview):
        owner = owner.obj
    if isinstance(owner, mmap.mmap):
        return owner in _mapped
    return isinstance(owner, bytes) and not writeable
