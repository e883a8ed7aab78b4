"""Writing files without losing anything."""

import os
from pathlib import Path

import pandas as pd

from fogkit.errors import FogkitError


def write_new(path: Path, content: str | bytes, overwrite: bool = False) -> None:
    """Write a file whole or not at all. An existing file with other content is kept unless `overwrite`."""
    part = path.parent / f".{path.name[:100]}.{os.getpid()}"
    content = content.encode("utf-8", "replace") if isinstance(content, str) else content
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


def _inert(value: object) -> object:
    """A CSV cell that a spreadsheet shows as text and never runs as a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def to_csv(frame: pd.DataFrame, float_format: str = "%.10g", header: bool = True) -> str:
    """A table as CSV text that is safe to open in a spreadsheet."""
    safe = frame.apply(lambda values: values if pd.api.types.is_numeric_dtype(values) else values.map(_inert))
    return safe.rename(columns=_inert).to_csv(
        index=False, header=header, float_format=float_format, lineterminator="\n"
    )
