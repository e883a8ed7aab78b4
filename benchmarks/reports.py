"""Time `fogkit report` from a cold cache, compilation included, and then again from the cache.

python benchmarks/reports.py [arguments of fogkit report]
"""

import os
import sys
import tempfile

from measure import FOGKIT, command

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"FOGKIT_CACHE": f"{scratch}/cache", "NUMBA_CACHE_DIR": f"{scratch}/numba"}
        words = [*FOGKIT, "report", "--out", f"{scratch}/run", *sys.argv[1:]]
        (cold_s, peak_gb), (warm_s, _) = (command(words, env=environment) for _ in range(2))
    print(f"Cold {cold_s:.0f} s and {peak_gb:.1f} GB; from the cache {warm_s:.0f} s; ratio {cold_s / warm_s:.1f}")
