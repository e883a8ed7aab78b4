import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from fogkit.process import ONE_THREAD

# Tests reach real data only through the `real` fixture, never through the product's own look-up.
named = os.environ.pop("FOGKIT_DATA", "") or "no-such-folder"
DATA = Path(os.environ.setdefault("FOGKIT_TEST_DATA", str(Path(named).resolve())))
CACHE = tempfile.TemporaryDirectory(prefix="fogkit-tests-")
shared_by_workers = os.environ.setdefault("FOGKIT_TEST_CACHE", CACHE.name)
os.environ.update(FOGKIT_OFFLINE="1", FOGKIT_CACHE=shared_by_workers, MPLBACKEND="Agg")
os.environ.update(ONE_THREAD)

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real():
    """real("daphnet") is that path in the FOGKIT_DATA folder; the test is skipped when it is not there."""

    def find(relative=""):
        if not DATA.is_dir() or not (path := (DATA / relative).resolve()).exists():
            pytest.skip(f"needs real data: set FOGKIT_DATA to a folder with {relative or 'the data sets'}")
        return path

    return find


@pytest.fixture(scope="session")
def cohort():
    from fogkit.data import synthetic_cohort

    return synthetic_cohort()


@pytest.fixture(scope="session")
def cli():
    """Runs the command line in a process of its own."""

    def run(*words, **options):
        command = [sys.executable, "-m", "fogkit", *map(str, words)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=900, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that the workers end together."""
    items.sort(key=lambda item: item.path.name not in ("test_runner.py", "test_workers.py"))
