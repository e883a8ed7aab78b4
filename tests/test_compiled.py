"""A damaged cache of machine code costs only the time to compile again."""

import errno
import runpy
from pathlib import Path

import numba
import pytest

from fogkit import load_model
from fogkit.methods import Bachlin

SOURCE = "from fogkit.compiled import compiled\n\n@compiled\ndef double(number):\n    return 2 * number\n"
DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Defines the function anew, as another process would, calls it, and gives whether the cache had it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "module.py").write_text(SOURCE)

    def was_cached():
        double = runpy.run_path(str(tmp_path / "module.py"), run_name=__name__)["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return was_cached


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_once(start, tmp_path, suffix):
    assert not start()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    for name, damage in DAMAGE.items():
        file.write_bytes(damage(file.read_bytes()))
        assert [start(), start()] == [False, True], name


def test_a_full_disk_stops_nothing(start, monkeypatch):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert [start(), start()] == [False, False]


def test_a_broken_installation_is_not_blamed_on_the_model(monkeypatch):
    def broken(*arguments):
        raise ImportError("a library is missing")

    monkeypatch.setattr(Bachlin, "decide", broken)
    with pytest.raises(ImportError):
        load_model(Path(__file__).parent / "stored/models-v1/bachlin.json")
