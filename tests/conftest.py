import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

DATA = Path(os.environ.pop("FOGKIT_DATA", "") or "no-such-folder").resolve()
CACHE = tempfile.TemporaryDirectory(prefix="fogkit-tests-")
os.environ.update(FOGKIT_OFFLINE="1", FOGKIT_CACHE=CACHE.name, MPLBACKEND="Agg")
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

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
