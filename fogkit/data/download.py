"""Checksummed downloads that give up quickly and never leave half a file."""

import os
import ssl
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from fogkit.errors import FogkitError

PATIENCE_S = 10.0


def offline() -> bool:
    """Whether FOGKIT_OFFLINE forbids downloads."""
    return os.environ.get("FOGKIT_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def fetch(url: str, target: Path, sha256: str, accept: Callable[[Path], bool] = lambda _: False) -> Path:
    """Download `url` to `target`, if the file has this checksum or `accept` recognises its content."""
    by_hand = f"Fetch {url} by hand and save it as {target}."
    if offline():
        raise FogkitError(f"FOGKIT_OFFLINE is set, so nothing is downloaded. {by_hand}")
    with warnings.catch_warnings(action="ignore"):  # in a notebook, tqdm asks for widgets that it can do without
        import pooch

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=target.parent, ignore_cleanup_errors=True) as folder:
            part = Path(folder) / "part"
            downloader = pooch.HTTPDownloader(progressbar=True, chunk_size=16_384, timeout=PATIENCE_S)
            _watch(lambda: downloader(url, str(part), None), part)
            if pooch.file_hash(str(part)) != sha256 and not accept(part):
                raise OSError("the file has the wrong checksum")
            part.replace(target)
    except OSError as error:
        raise FogkitError(f"The download failed: {_cause(error)}. {by_hand}") from None
    return target


def _cause(error: BaseException) -> str:
    """What went wrong at the root. The libraries' wrappers put it last in a long message."""
    root = error
    while deeper := root.__cause__ or root.__context__:
        root = deeper
    if isinstance(root, ssl.SSLCertVerificationError):
        return (
            f"the server's certificate was refused ({root.verify_message}). "
            "Behind a proxy, name its certificate in REQUESTS_CA_BUNDLE"
        )
    return "no connection" if type(error).__name__ == "ConnectionError" else str(root)[:200]


def _watch(download: Callable[[], object], part: Path) -> None:
    """Run a download for as long as its file grows. A socket's timeout alone would not cover the name look-up."""
    failures: list[Exception] = []

    def attempt() -> None:
        try:
            download()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    size, grown_at = 0, time.monotonic()
    while thread.is_alive():
        thread.join(0.1)
        if part.exists() and part.stat().st_size > size:
            size, grown_at = part.stat().st_size, time.monotonic()
        elif time.monotonic() - grown_at > PATIENCE_S:
            raise TimeoutError(f"no answer for {PATIENCE_S:g} s")
    if failures:
        raise failures[0]
