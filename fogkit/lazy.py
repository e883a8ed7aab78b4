"""Public names that load on first use, so that a command pays only for the libraries it needs."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from fogkit.moved import MODULES


def exports(package: str, **homes: str) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__all__`, `__getattr__` and `__dir__`, from the module in which each name lives.

    A name whose home is empty is itself a module. A home may be one that has moved.
    """

    def load(name: str) -> Any:
        if f"{package}.{name}" in MODULES or homes.get(name) == "":
            return import_module(f"{package}.{name}")
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return list(homes), load, lambda: list(homes)
