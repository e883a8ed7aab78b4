"""One request to a publisher: it names fogkit, waits for a busy server, and gives up quickly where there is none.

A request is repeated up to four times after a 429 or 5xx, and twice after `PATIENCE_S` without a first byte.
Retry-After is obeyed up to `LONGEST_PAUSE_S`. A host that cannot be reached gets `CONNECT_S` for each of its addresses.
"""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from fogkit import __version__

CONNECT_S = 10.0
PATIENCE_S = 30.0
"""How long a server may be silent. Zenodo can take over 10 s to send a first byte."""
LONGEST_PAUSE_S = 120
HEADERS = {"User-Agent": f"fogkit/{__version__}", "Accept-Encoding": "identity"}

log = logging.getLogger("fogkit")


class _TooBusy(Exception):
    """Not an `OSError`, which requests would report as a failed connection."""


class _Retry(Retry):
    """It says why it waits, and gives up if the server asks for a long pause."""

    def sleep(self, response: Any = None) -> None:
        pause_s = self.get_backoff_time()
        if response:
            with suppress(InvalidHeader, ValueError, OverflowError):  # neither seconds nor a date
                pause_s = self.get_retry_after(response) or pause_s
        cause = f"answered {response.status}" if response else "did not answer"
        if pause_s > LONGEST_PAUSE_S:
            raise _TooBusy(f"the server {cause}, and asks to wait {pause_s / 60:.0f} minutes or more")
        log.info("The server %s. Trying again in %.0f s.", cause, pause_s)
        time.sleep(pause_s)


_RETRY = _Retry(
    total=4,
    connect=0,
    read=2,
    other=0,
    status_forcelist=[429, *range(500, 600)],
    backoff_factor=1,
    raise_on_status=False,
)


@contextmanager
def answer_from(url: str, first_byte: int = 0) -> Iterator[requests.Response]:
    """The server's last answer, whose body is not yet read. Every failure is an `OSError`."""
    headers = HEADERS | ({"Range": f"bytes={first_byte}-"} if first_byte else {})
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=_RETRY))
        try:
            _require_name_service(url)
            response = session.get(url, headers=headers, stream=True, timeout=(CONNECT_S, PATIENCE_S))
        except (_TooBusy, ValueError) as error:  # the second is a malformed address or header
            raise OSError(str(error)) from error
        with response:
            yield response


def _require_name_service(url: str) -> None:
    """A socket's timeout does not cover the look-up of a name, which can hang where there is no network."""
    if requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url)):
        return
    host = urlsplit(url).hostname

    def look_up() -> None:
        with suppress(OSError, ValueError):  # the request will report it
            socket.getaddrinfo(host, None)

    thread = threading.Thread(target=look_up, daemon=True)
    thread.start()
    thread.join(CONNECT_S)
    if thread.is_alive():
        raise TimeoutError
