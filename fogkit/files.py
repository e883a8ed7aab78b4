"""Writing files without losing anything."""

import os
from pathlib import Path

from fogkit.errors import FogkitError


def write_new(path: Path, text: str, overwrite: bool = False) -> None:
    """Write a text file whole or not at all. An existing file with other content is kept unless `overwrite`."""
    part, content = path.with_name(f".{path.name}.{os.getpid()}"), text.encode("utf-8", "replace")
    try:
        if not overwrite and path.exists() and path.read_bytes() != content:
            raise FogkitError(f"{path} already exists. Choose another name, or replace it with --overwrite.")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            part.write_bytes(content)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
    except OSError as error:
        raise FogkitError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def inert(value: object) -> object:
    """A CSV cell that a spreadsheet shows as text and never runs as a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value
