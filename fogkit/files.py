"""Writing files without losing anything."""

import errno
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import chain, count
from pathlib import Path
from typing import Any

import pandas as pd

from fogkit.errors import FogkitError

NOT_UTF_8 = "A file or folder has a name that is not UTF-8 text. Rename it."
"""The cause of Python's error "surrogates not allowed"."""


def checksum(*files: Path) -> str:
    """SHA-256 of files, whatever their line ends, as git may change those on Windows."""
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()


def cannot_write(place: Path, error: OSError, remedy: str = "Choose another place.") -> FogkitError:
    """The error for a write that failed. A full disk has a remedy of its own."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space, or choose another disk."
    return FogkitError(f"Cannot write {place}: {error.strerror or error}. {remedy}")


def _refuse_other_content(path: Path, content: bytes) -> None:
    if path.exists() and not (path.is_file() and path.read_bytes() == content):
        raise FogkitError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def write_new(path: Path, content: str | bytes, overwrite: bool = False) -> None:
    """Write a file whole or not at all. An existing file with other content is kept unless `overwrite`."""
    part = path.parent / f".{path.name[:100]}.{os.getpid()}"
    content = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if not overwrite:
            _refuse_other_content(path, content)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            part.write_bytes(content)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def write_json(path: Path, value: Any) -> None:
    """Write or replace a JSON file. The bytes of a file's name that are not UTF-8 become escapes, which read back."""
    text = json.dumps(value, indent=1, ensure_ascii=False) + "\n"
    write_new(path, text.encode("utf-8", "backslashreplace"), overwrite=True)


def inert(value: object) -> object:
    """A CSV cell that a spreadsheet shows as text and never runs as a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def to_csv(frame: pd.DataFrame, float_format: str | None = "%.10g") -> str:
    """A table as CSV text that is safe to open in a spreadsheet."""
    safe = frame.apply(lambda values: values if pd.api.types.is_numeric_dtype(values) else values.map(inert))
    return safe.rename(columns=inert).to_csv(index=False, float_format=float_format, lineterminator="\n")


def refuse_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    clash = {path.resolve() for path in targets} & {path.resolve() for path in inputs}
    if clash:
        raise FogkitError(f"{min(clash)} is one of the inputs, and would be lost. Choose another --out.")


def write_all(files: Mapping[Path, str], overwrite: bool, inputs: Iterable[Path]) -> None:
    """Write several files, or none if one of them would replace something that it must not."""
    refuse_inputs(files, inputs)
    for path, text in files.items():
        if not overwrite:
            _refuse_other_content(path, text.encode("utf-8", "replace"))
    for path, text in files.items():
        write_new(path, text, overwrite=True)


def stem_of(path: Path) -> str:
    """A file's name without its extension, and without the .gz behind that."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def dated_folder(parent: Path = Path("reports")) -> Path:
    """A path named for the present time, with a number behind it if that is taken."""
    folder = parent / f"{datetime.now():%Y-%m-%d_%H%M%S}"
    numbered = (Path(f"{folder}-{number}") for number in count(2))
    return next(path for path in chain([folder], numbered) if not path.exists())
