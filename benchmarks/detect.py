"""Time `fogkit detect --out`, start-up included, beside a script that only loads the same file with pandas."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import FOGKIT, command, compare

from fogkit.data import synthetic_cohort


def write(path: Path, minutes: int) -> Path:
    """A synthetic walk, repeated, stamped as 100 Hz."""
    acc_g = np.resize(synthetic_cohort()[0].select("ankle").acc_g, (minutes * 6000, 3))
    pd.DataFrame(acc_g, np.arange(len(acc_g)) / 100, ["acc_x", "acc_y", "acc_z"]).to_csv(path, index_label="time (s)")
    return path


def best(words: list, repeat: int) -> tuple[float, float]:
    return min(command(words, stderr=subprocess.DEVNULL) for _ in range(repeat))


if __name__ == "__main__":
    compare(
        "fogkit --help", best([*FOGKIT, "--help"], 5)[0], "python -c pass", best([sys.executable, "-c", "pass"], 5)[0]
    )
    with tempfile.TemporaryDirectory() as scratch:
        for minutes in (10, 144, 1440):
            file, repeat = write(Path(scratch, f"{minutes}.csv"), minutes), 3 if minutes < 1000 else 1
            ours_s, peak_gb = best([*FOGKIT, "detect", file, "--out", Path(scratch, str(minutes))], repeat)
            peer_s, _ = best([sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", file], repeat)
            compare(f"{minutes} min, {peak_gb:.2f} GB", ours_s, "pandas.read_csv", peer_s)
