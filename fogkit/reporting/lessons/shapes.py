"""Telling a student, in words, that a function gave a result of the wrong shape."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

import numpy as np

from fogkit.errors import FogkitError, option

Shape = Sequence[int | str]
"""The length of each axis. A word, such as "features", stands for any length above zero."""

_SHAPES: dict[str, Shape] = {"a number": (), "a row": ("values",), "a table": ("rows", "columns")}
KINDS = (*_SHAPES, "an array", "named numbers", "a model")


def _shape_in_words(shape: Shape) -> str:
    if not shape:
        return "a single value"
    lengths = ", ".join(map(str, shape))
    return f"a flat row of shape ({lengths},)" if len(shape) == 1 else f"an array of shape ({lengths})"


def _fits(found: tuple[int, ...], wanted: Shape) -> bool:
    if len(found) != len(wanted):
        return False
    pairs = zip(found, wanted, strict=True)
    return all(length > 0 if isinstance(due, str) else length == due for length, due in pairs)


def _unwanted(value: Any, wanted: Shape) -> str:
    """What a value is, in words, unless it is numbers in the wanted shape."""
    try:
        array = np.asarray(value)
    except ValueError:
        return "parts of unequal lengths"
    if array.dtype.kind not in "biufc" and array.size:
        return f"a value of type {type(value).__name__} that is not made of numbers"
    return "" if _fits(array.shape, wanted) else _shape_in_words(array.shape)


def shape_fault(value: Any, wanted: Shape) -> str:
    """What is wrong with a value's shape, as the end of a sentence about the function; empty if nothing is.

    Example:
        >>> shape_fault(np.zeros((4, 1)), ["features"])
        'gave an array of shape (4, 1), but should give a flat row of shape (features,).'
    """
    if value is None:
        return f"gave nothing, but should give {_shape_in_words(wanted)}. Does it end with `return`?"
    found = _unwanted(value, wanted)
    return f"gave {found}, but should give {_shape_in_words(wanted)}." if found else ""


def _is_plainly_right(value: Any, kind: str) -> bool:
    """A quick test for the two commonest results. A lesson checks several of them in every window."""
    if kind == "a number":
        return isinstance(value, (float, int, np.bool_))
    is_array_of_floats = isinstance(value, np.ndarray) and value.dtype == float
    return kind == "a row" and is_array_of_floats and value.ndim == 1 and value.size > 0


def _kind_fault(value: Any, kind: str) -> str:
    if _is_plainly_right(value, kind):
        return ""
    if kind in _SHAPES:
        return shape_fault(value, _SHAPES[kind])
    if value is None:
        return f"gave nothing, but should give {kind}. Does it end with `return`?"
    if kind == "an array" and shape_fault(value, _SHAPES["a table"]):
        return shape_fault(value, _SHAPES["a row"])
    if kind == "named numbers":
        if not isinstance(value, Mapping):
            return f"gave a value of type {type(value).__name__}, but should give a dictionary of named numbers."
        for name, number in value.items():
            if fault := _kind_fault(number, "a number"):
                return f"for {name!r} {fault}"
    return ""


def _fault(result: Any, kinds: Sequence[str]) -> str:
    """What is wrong with what a function returned, which should be one result of each of these kinds."""
    if len(kinds) == 1:
        return _kind_fault(result, kinds[0])
    if not isinstance(result, tuple) or len(result) != len(kinds):
        return f"should give {len(kinds)} results with a comma between them: {' and '.join(kinds)}."
    for place, (value, kind) in enumerate(zip(result, kinds, strict=True), 1):
        if fault := _kind_fault(value, kind):
            return f"as its result number {place} {fault}"
    return ""


def returns(*kinds: str) -> Callable[[Callable], Callable]:
    """A decorator that stops a function with a one-line message as soon as it returns something else.

    Each kind is "a number", "a row", "a table", "an array" (a row or a table), "named numbers" (a dictionary) or
    "a model" (anything but None). Several kinds stand for several results.

    Example:
        >>> @returns("a number")
        ... def spread(window):
        ...     return window.std(axis=0)
        >>> spread(np.ones((64, 3)))  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        fogkit.errors.FogkitError: `spread` gave a flat row of shape (3,), but should give a single value. ...
    """
    for kind in kinds:
        option("kind of result", kind, KINDS)

    def checking(function: Callable) -> Callable:
        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            __tracebackhide__ = True  # IPython then leaves this frame out of a traceback
            result = function(*arguments, **options)
            if fault := _fault(result, kinds):
                raise FogkitError(f"`{function.__name__}` {fault} Correct it, and run its cell again.")
            return result

        return checked

    return checking
