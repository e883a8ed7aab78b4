"""Checksummed downloads that give up quickly, go on where they broke off, and never leave half a file in sight."""

import hashlib
import io
import json
import logging
import os
import shutil
import ssl
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from fogkit.data.archives import close_zips
from fogkit.errors import FogkitError
from fogkit.places import cache_folder

PATIENCE_S = 10.0
SPARE_BYTES = 20_000_000
"""A download leaves at least this much of the disk free."""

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
    answer = io.BytesIO()
    try:
        _watch(lambda: _request(url, answer, progressbar=False), answer.tell)
        return json.loads(answer.getvalue())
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
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(_lock_of(target)):
            if target.exists():
                if _is_right(target, sha256, accept):
                    return target
                raise FogkitError(f"{target} is there already, but is not the publisher's file. Move it away.")
            _download_whole(url, part, size_bytes)
            if not _is_right(part, sha256, accept):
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


def _download_whole(url: str, part: Path, size_bytes: int) -> None:
    """Try again after a break, for as long as each attempt gets further than the one before."""
    while True:
        before = _size(part)
        try:
            return _download_rest(url, part, size_bytes)
        except OSError as error:
            if not _size(part):
                part.unlink(missing_ok=True)
            if _size(part) <= before or isinstance(error, TimeoutError):
                raise


def _download_rest(url: str, part: Path, size_bytes: int) -> None:
    """Ask for the bytes that `part` lacks, and add them to it."""
    held = _size(part)
    headers = {"Accept-Encoding": "identity"}
    if held:
        log.info("Going on after the first %s.", size_in_words(held))
        headers["Range"] = f"bytes={held}-"

    with part.open("ab", buffering=0) as file:

        def before_the_body(response: Any, **_: Any) -> None:
            if response.status_code == 200:  # the server sends the whole file
                file.truncate(0)
            if response.status_code in (200, 206):
                coming = int(response.headers.get("Content-Length", size_bytes - _size(part)))
                _require_room(part.parent, coming)

        hooks = {"response": before_the_body}
        try:
            _watch(lambda: _request(url, file, progressbar=True, headers=headers, hooks=hooks), lambda: _size(part))
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            if status != 416:  # which says that nothing is left to send
                raise
    if not _size(part):
        raise OSError("the server sent nothing")


def _require_room(folder: Path, size_bytes: int) -> None:
    free = shutil.disk_usage(folder).free
    if free < size_bytes + SPARE_BYTES:
        raise OSError(
            f"it needs {size_in_words(size_bytes + SPARE_BYTES)} of free space, and the disk has "
            f"{size_in_words(free)}. Free some, or name a folder on another disk (--data)"
        )


def _request(url: str, file: IO[bytes], **options: Any) -> None:
    import pooch

    pooch.HTTPDownloader(chunk_size=16_384, timeout=PATIENCE_S, **options)(url, file, None)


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
    plain = {"ConnectionError": "no connection", "ChunkedEncodingError": "the connection broke"}
    return plain.get(type(error).__name__, str(root)[:200])


def _watch(download: Callable[[], object], received: Callable[[], int]) -> None:
    """Run a download for as long as bytes arrive. A socket's timeout alone would not cover the name look-up."""
    with warnings.catch_warnings(action="ignore"):  # in a notebook, tqdm asks for widgets that it can do without
        import pooch  # noqa: F401
    failures: list[Exception] = []

    def attempt() -> None:
        try:
            download()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    size = received()
    changed_at = time.monotonic()
    while thread.is_alive():
        thread.join(0.1)
        if received() != size:
            size = received()
            changed_at = time.monotonic()
        elif time.monotonic() - changed_at > 1.1 * PATIENCE_S:  # the socket's own timeout comes first
            raise TimeoutError(f"no answer for {PATIENCE_S:g} s")
    if failures:
        raise failures[0]
