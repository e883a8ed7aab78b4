"""Checksummed downloads that go on where they broke off, and never leave half a file in sight."""

import hashlib
import json
import logging
import os
import re
import shutil
import ssl
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from fogkit.data.archives import close_zips
from fogkit.errors import FogkitError
from fogkit.places import cache_folder

if TYPE_CHECKING:
    from requests import Response

SPARE_BYTES = 20_000_000
"""A download leaves at least this much of the disk free."""
_LARGEST_BYTES = 10**15
_CONTENT_RANGE = re.compile(r"bytes (?P<first>\d{1,15})-\d+/(?P<total>\d{1,15})?")

log = logging.getLogger("fogkit")


def offline() -> bool:
    """Whether FOGKIT_OFFLINE forbids downloads."""
    return os.environ.get("FOGKIT_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def _refuse_if_offline(by_hand: str) -> None:
    if offline():
        raise FogkitError(f"FOGKIT_OFFLINE is set, so nothing is downloaded. {by_hand}")


def size_in_words(size_bytes: float) -> str:
    """A size for print.

    Example:
        >>> size_in_words(3_380_000_000), size_in_words(21_400_000)
        ('3.4 GB', '21 MB')
    """
    if size_bytes >= 1e9:
        return f"{size_bytes / 1e9:.1f} GB"
    return f"{size_bytes / 1e6:.0f} MB" if size_bytes >= 1e6 else f"{size_bytes / 1e3:.0f} kB"


def ask(url: str, by_hand: str) -> Any:
    """What a publisher's API answers, as JSON."""
    _refuse_if_offline(by_hand)
    from fogkit.data.asking import answer_from

    try:
        with answer_from(url) as response:
            response.raise_for_status()
            return json.loads(response.content)
    except OSError as error:
        raise FogkitError(f"Asking {url} failed: {_cause(error)}. {by_hand}") from None
    except ValueError:
        raise FogkitError(f"{url} did not answer with a list of files. {by_hand}") from None


def fetch(
    url: str, target: Path, sha256: str, accept: Callable[[Path], bool] = lambda _: False, size_bytes: int = 0
) -> Path:
    """Download `url` to `target`, if the file has this checksum or `accept` recognises its content.

    Another kind of checksum is written with its name, as in ``md5:3551...``. Until it is whole and checked, the file
    has a hidden name, under which the next attempt goes on with it. A file that is at `target` is never replaced.
    `size_bytes` is for the check of free space, in case the server names no size.
    """
    by_hand = f"Fetch {url} by hand and save it as {target}."
    _refuse_if_offline(by_hand)
    from filelock import FileLock

    part = target.with_name(f".{target.name}.part")
    is_right = partial(_is_right, checksum=sha256, accept=accept)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(_lock_of(target)):
            if target.exists():
                if is_right(target):
                    return target
                raise FogkitError(f"{target} is there already, but is not the publisher's file. Move it away.")
            _download_whole(url, part, size_bytes, is_right)
            if not is_right(part):
                part.unlink()
                raise OSError("the file has the wrong checksum or content")
            part.replace(target)
    except OSError as error:
        kept = f"The first {size_in_words(_size(part))} are kept: try again to go on. " if _size(part) else ""
        raise FogkitError(f"The download failed: {_cause(error)}. {kept}{by_hand}") from None
    return target


def _lock_of(target: Path) -> Path:
    """Two programs that want the same file take turns."""
    folder = cache_folder() / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / hashlib.sha256(os.fsencode(target.resolve())).hexdigest()[:16]


def _size(file: Path) -> int:
    return os.path.getsize(file) if os.path.isfile(file) else 0


def _is_right(file: Path, checksum: str, accept: Callable[[Path], bool]) -> bool:
    kind, _, digits = checksum.lower().rpartition(":")
    with file.open("rb") as content:
        digest = hashlib.file_digest(content, lambda: hashlib.new(kind or "sha256", usedforsecurity=False))
    try:
        return digest.hexdigest() == digits or accept(file)
    except FogkitError:
        return False
    finally:
        close_zips()


def _download_whole(url: str, part: Path, size_bytes: int, is_right: Callable[[Path], bool]) -> None:
    """Try again after a break, for as long as each attempt gets further than the one before."""
    while True:
        before = _size(part)
        try:
            return _download_rest(url, part, size_bytes, is_right)
        except OSError:
            if not _size(part):
                part.unlink(missing_ok=True)
            if _size(part) <= before:
                raise


def _download_rest(url: str, part: Path, size_bytes: int, is_right: Callable[[Path], bool]) -> None:
    """Ask for the bytes that `part` lacks, and add them to it.

    A server may send the whole file or an error page instead, or say with 416 that `part` is as long as the file.
    """
    from fogkit.data.asking import answer_from

    held = _size(part)
    if held:
        log.info("Going on after the first %s.", size_in_words(held))
    with answer_from(url, held) as response:
        span = _CONTENT_RANGE.match(response.headers.get("Content-Range", ""))
        is_a_page = response.headers.get("Content-Type", "").startswith("text/html")
        goes_on = response.status_code == 206 and span and int(span["first"]) == held and not is_a_page
        if goes_on or not held:
            _append(response, part, size_bytes)
            if span and _size(part) < int(span["total"] or 0):
                raise OSError("the connection broke")
        elif response.status_code != 416:  # which says that nothing is left to send
            _replace(response, part, size_bytes, is_right)
        elif not is_right(part):
            with answer_from(url) as whole:
                _replace(whole, part, size_bytes, is_right)


def _replace(response: "Response", part: Path, size_bytes: int, is_right: Callable[[Path], bool]) -> None:
    """An answer that does not continue `part` may be the whole file or an error page. Only the first replaces it."""
    other = part.with_suffix(".whole")
    other.unlink(missing_ok=True)
    try:
        _append(response, other, size_bytes)
        if not is_right(other):
            raise OSError("the server sent an error page, or a file with the wrong checksum")
        other.replace(part)
    finally:
        other.unlink(missing_ok=True)


def _append(response: "Response", file: Path, size_bytes: int) -> None:
    """Add an answer's body to a file that should come to `size_bytes`, if that is known."""
    response.raise_for_status()
    held = _size(file)
    stated = response.raw.length_remaining  # None if Content-Length is missing or malformed
    coming = min(stated, _LARGEST_BYTES) if stated else max(size_bytes - held, 0)
    _require_room(file.parent, coming)
    total = held + coming if coming else None
    with file.open("ab") as content, tqdm(total=total, initial=held, unit="B", unit_scale=True, ncols=79) as bar:
        for chunk in response.iter_content(16_384):
            content.write(chunk)
            bar.update(len(chunk))
    if not _size(file):
        raise OSError("the server sent nothing")


def _require_room(folder: Path, size_bytes: int) -> None:
    free = shutil.disk_usage(folder).free
    if free < size_bytes + SPARE_BYTES:
        raise OSError(
            f"it needs {size_in_words(size_bytes + SPARE_BYTES)} of free space, and the disk has "
            f"{size_in_words(free)}. Free some, or name a folder on another disk (--data)"
        )


def _cause(error: BaseException) -> str:
    """What went wrong at the root. The libraries' wrappers put it last in a long message."""
    root = error
    while root.__cause__ or root.__context__:
        root = root.__cause__ or root.__context__ or root
    if isinstance(root, ssl.SSLCertVerificationError):
        return (
            f"the server's certificate was refused ({root.verify_message}). "
            "Behind a proxy, name its certificate in REQUESTS_CA_BUNDLE"
        )
    if isinstance(root, TimeoutError):
        return "no answer in time"
    plain = {"ConnectionError": "no connection", "ChunkedEncodingError": "the connection broke"}
    return plain.get(type(error).__name__, str(root)[:200])
