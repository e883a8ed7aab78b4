"""Downloads from a loopback server that is busy, slow or at fault. Pauses are noted and not waited for."""

import hashlib
import http.server
import socket
import threading
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from fogkit import FogkitError, __version__
from fogkit.data import asking, download

CONTENT = b"[" + b"1," * 20_000 + b"1]"
SHA256 = hashlib.sha256(CONTENT).hexdigest()
HELD = 1000
PAGE = b"<html>Down for maintenance</html>"
WHOLE = (200, {}, CONTENT)
REST = (206, {"Content-Range": f"bytes {HELD}-{len(CONTENT) - 1}/{len(CONTENT)}"}, CONTENT[HELD:])
SILENCE = None


class Scripted(http.server.BaseHTTPRequestHandler):
    """Gives the server's `answers` in turn, and the last one from then on."""

    def do_GET(self):
        server = self.server
        server.asked.append(self.headers)
        answer = server.answers.pop(0) if len(server.answers) > 1 else server.answers[0]
        if answer is SILENCE:
            self.rfile.read()  # until the client hangs up
            return
        status, headers, body = answer
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("FOGKIT_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as httpd:
        httpd.url = f"http://127.0.0.1:{httpd.server_port}/a"
        httpd.asked = []
        httpd.pauses_s = []
        httpd.fetch = lambda: download.fetch(httpd.url, tmp_path / "a", SHA256).read_bytes()
        monkeypatch.setattr(asking, "time", SimpleNamespace(sleep=httpd.pauses_s.append))
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        yield httpd
        httpd.shutdown()


@pytest.fixture
def part(tmp_path):
    file = tmp_path / ".a.part"
    file.write_bytes(CONTENT[:HELD])
    return file


def test_every_request_names_fogkit(server):
    server.answers = [(503, {}, PAGE), (302, {"Location": "/b"}, b""), WHOLE, (429, {}, PAGE), WHOLE]
    assert server.fetch() == CONTENT
    assert len(download.ask(server.url, "")) == 20_001
    assert [headers["User-Agent"] for headers in server.asked] == [f"fogkit/{__version__}"] * 5


@pytest.mark.parametrize("status", [429, 500, 503, 504, 522])
def test_a_busy_server_is_asked_again_when_it_says(server, part, status):
    server.answers = [(status, {"Retry-After": 60}, PAGE), REST]
    assert server.fetch() == CONTENT
    assert server.pauses_s == [60]


def test_retry_after_may_be_a_date_or_nonsense(server):
    asked_for = [formatdate(time.time() + 100, usegmt=True), "soon", formatdate(0, usegmt=True), "-5"]
    server.answers = [*((503, {"Retry-After": value}, PAGE) for value in asked_for), WHOLE]
    assert server.fetch() == CONTENT
    assert 30 < server.pauses_s[0] <= 100
    assert server.pauses_s[1:] == [2, 4, 8]


@pytest.mark.parametrize(
    ("answer", "requests", "message"),
    [
        ((504, {}, PAGE), 5, "504"),
        ((429, {"Retry-After": 3600}, PAGE), 1, "429, and asks to wait 60 minutes"),
        ((403, {}, PAGE), 1, "403"),
        ((200, {"Content-Type": "text/html"}, PAGE), 1, "error page"),
        ((200, {}, PAGE * 100), 1, "error page"),
        ((200, {"Content-Length": 999}, PAGE), 1, "broke"),
        ((202, {}, PAGE), 1, "error page"),
        ((206, {}, PAGE), 1, "error page"),
        ((206, REST[1] | {"Content-Type": "text/html"}, PAGE), 1, "(error page|broke)"),
        ((416, {}, PAGE), 2, "416"),
        ((302, {"Location": "http://[no"}, b""), 1, "URL"),
        ((206, REST[1] | {"Content-Length": "9" * 400}, b""), 1, "free space"),
        ((206, REST[1] | {"Content-Length": "7, 8"}, b""), 1, "Content-Length"),
    ],
)
def test_a_failure_keeps_the_part_already_fetched(server, part, answer, requests, message):
    server.answers = [answer]
    with pytest.raises(FogkitError, match=f"{message}.*are kept.*by hand"):
        server.fetch()
    assert len(server.asked) == requests
    assert list(part.parent.iterdir()) == [part]
    server.answers = [REST]
    assert server.fetch() == CONTENT


@pytest.mark.parametrize("first", [[], [(416, {}, b"")]])
def test_the_whole_file_replaces_a_wrong_part(server, part, first):
    part.write_bytes(PAGE)
    server.answers = [*first, WHOLE]
    assert server.fetch() == CONTENT


@pytest.mark.parametrize("length", ["abc", "", "-5", "1e3", f"{len(CONTENT)}, {len(CONTENT)}"])
def test_a_malformed_length_is_ignored(server, length):
    server.answers = [(200, {"Content-Length": length}, CONTENT)]
    assert server.fetch() == CONTENT


def test_a_break_shows_without_a_length(server, part):
    server.answers = [(206, REST[1] | {"Content-Length": "?"}, CONTENT[HELD:2000]), (404, {}, b"")]
    with pytest.raises(FogkitError, match="are kept"):
        server.fetch()
    assert part.read_bytes() == CONTENT[:2000]


def test_a_silent_server_is_asked_three_times(server, monkeypatch):
    monkeypatch.setattr(asking, "PATIENCE_S", 0.05)
    server.answers = [SILENCE]
    with pytest.raises(FogkitError, match="no answer in time"):
        server.fetch()
    assert server.pauses_s == [0, 2]


def test_a_look_up_that_hangs_is_given_up(server, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(asking, "CONNECT_S", 0.01)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: release.wait(10))
    with pytest.raises(FogkitError, match="no answer in time"):
        server.fetch()
    release.set()
