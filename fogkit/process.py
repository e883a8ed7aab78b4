"""Settings for the processes that fogkit itself starts: the command line and its kernels."""

import json
import os
import time
from typing import Any

STARTED = time.time()
"""When fogkit was first imported. Source that changed later may not be the source that runs."""

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
"""Keeps the numerical libraries' threads from fighting with the workers."""

GC_THRESHOLD = 100_000
"""Importing and drawing make many small objects, which Python's default would scan over and over."""


def runner_says() -> dict[str, Any]:
    """In a kernel that `fogkit report` started, the study's name and the run's settings. Elsewhere, nothing."""
    return json.loads(os.environ.get("FOGKIT_RUNNER") or "{}")
