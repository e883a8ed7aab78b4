"""A damaged cache of machine code costs only the time to compile again."""

import errno
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from fogkit import load_model
from fogkit.learn.search import information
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


def test_of_two_processes_that_need_a_function_at_once_only_one_compiles_it(tmp_path):
    waits_for_the_other = (
        "import pathlib, sys, time\n"
        "pathlib.Path(sys.argv[1]).touch()\n"
        "while not pathlib.Path(sys.argv[2]).exists(): time.sleep(0.01)\n"
        "print(double(21), len(double.stats.cache_hits))\n"
    )
    (tmp_path / "module.py").write_text(SOURCE + waits_for_the_other)
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "text": True}
    options["env"] = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    both = [subprocess.Popen([sys.executable, "module.py", *names], **options) for names in ("ab", "ba")]
    assert sorted(process.communicate(timeout=120)[0] for process in both) == ["42 0\n", "42 1\n"]


def test_a_full_disk_stops_nothing(start, monkeypatch):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert [start(), start()] == [False, False]


def test_a_kernel_is_compiled_again_when_a_file_beside_it_changes(start, tmp_path):
    source = SOURCE.replace("fogkit.compiled import compiled", "fogkit.learn.machine_code import kernel as compiled")
    (tmp_path / "module.py").write_text(source)
    assert [start(), start()] == [False, True]
    (tmp_path / "helper.py").write_text("LIMIT = 2")
    assert [start(), start()] == [False, True]


def test_a_part_of_a_kernel_can_be_called_from_python():
    assert information(np.array([4.0, 4.0]), np.empty(0)) == 8


def test_a_broken_installation_is_not_blamed_on_the_model(monkeypatch):
    def broken(*arguments):
        raise ImportError("a library is missing")

    monkeypatch.setattr(Bachlin, "decide", broken)
    with pytest.raises(ImportError):
        load_model(Path(__file__).parents[1] / "stored/models-v1/bachlin.json")


@pytest.mark.slow
def test_the_mlp_learns_the_same_from_fresh_code_and_from_cached(tmp_path):
    code = """
import numpy as np
from fogkit.learn import MLP
X = np.random.default_rng(0).normal(size=(2000, 13))
print(MLP().fit(X, X[:, 0] * X[:, 1] > 0).weights_[0].tolist())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(2))
    assert fresh == cached and list(tmp_path.rglob("*.nbc"))
