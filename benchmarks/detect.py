"""Time `fogkit detect --out`, start-up included, beside a script that only loads the same file with pandas.

The arguments are the files' lengths in hours. By default they run up to a week, which needs 4 GB of temporary space.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import FOGKIT, command, compare

from fogkit.data import synthetic_cohort


def write(path: Path, hours: float) -> Path:
    """A synthetic walk, repeated, stamped as 100 Hz."""
    walk = synthetic_cohort()[0].select("ankle").acc_g.reshape(-1, 100, 3).tolist()
    seconds = ["".join(f"@.{at:02},{x},{y},{z}\n" for at, (x, y, z) in enumerate(rows)) for rows in walk]
    with path.open("w") as file:
        file.write("time (s),acc_x,acc_y,acc_z\n")
        file.writelines(seconds[at % len(seconds)].replace("@", str(at)) for at in range(round(3600 * hours)))
    return path


def best(words: list, repeat: int) -> tuple[float, float]:
    return min(command(words, stderr=subprocess.DEVNULL) for _ in range(repeat))


if __name__ == "__main__":
    compare(
        "fogkit --help", best([*FOGKIT, "--help"], 5)[0], "python -c pass", best([sys.executable, "-c", "pass"], 5)[0]
    )
    for hours in map(float, sys.argv[1:] or (1 / 6, 2.4, 24, 168)):
        with tempfile.TemporaryDirectory() as scratch:
            file, repeat = write(Path(scratch, "walk.csv"), hours), 3 if hours < 10 else 1
            ours_s, peak_gb = best([*FOGKIT, "detect", file, "--out", scratch], repeat)
            peer_s, peer_gb = best(
                [sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", file], repeat
            )
            compare(f"{hours:.3g} h, {peak_gb:.2f} GB", ours_s, f"read_csv, {peer_gb:.2f} GB", peer_s)
