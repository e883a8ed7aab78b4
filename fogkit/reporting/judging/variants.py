"""Telling a user's variant of a method from the library's own, which alone earns a verdict."""

import dataclasses
import types
from collections.abc import Iterator
from functools import partial
from typing import Any

from sklearn.base import BaseEstimator

from fogkit.data.recording import Recording
from fogkit.methods.functions import FromFunctions


def _is_ours(thing: Any) -> bool:
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "fogkit"


def _names(code: types.CodeType) -> Iterator[str]:
    """The global names that some code uses, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _reached_by(thing: Any) -> list[Any]:
    """What a function refers to, or what a container or an object holds."""
    if isinstance(thing, types.FunctionType):
        if _is_ours(thing) or "__path__" in thing.__globals__ or thing.__globals__.get("__package__"):
            return []  # a library's own function
        used = [thing.__globals__.get(name) for name in _names(thing.__code__)]
        enclosed = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
        return [*used, *enclosed, thing.__defaults__, thing.__kwdefaults__]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, dict):
        return list(thing.values())
    if isinstance(thing, list | tuple | set):
        return list(thing)
    if isinstance(thing, type | Recording):
        return []
    if isinstance(thing, BaseEstimator):
        return [type(thing), *(value for name, value in vars(thing).items() if not name.endswith("_"))]
    if dataclasses.is_dataclass(thing):
        return [type(thing), *(getattr(thing, each.name) for each in dataclasses.fields(thing))]
    return [type(thing)]


def _is_a_variant(kind: type) -> bool:
    """Whether a class is a user's subclass, a classifier from elsewhere, or one of ours with a method replaced."""
    if issubclass(kind, FromFunctions):
        return True
    if not _is_ours(kind):
        return issubclass(kind, BaseEstimator) or any(map(_is_ours, kind.__mro__))
    if not issubclass(kind, BaseEstimator):
        return False
    methods = [value for name, value in vars(kind).items() if not name.startswith("__")]
    return any(isinstance(each, types.FunctionType) and not each.__globals__.get("__package__") for each in methods)


def variant_in(experiment: Any) -> str:
    """The name of a method or a classifier, other than the library's, that this function reaches; or nothing."""
    seen: dict[int, Any] = {}
    waiting = [experiment]
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, type) and _is_a_variant(thing):
            return thing.__name__
        waiting += _reached_by(thing)
    return ""
