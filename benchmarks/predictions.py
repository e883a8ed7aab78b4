"""Time chapters 09 and 10 from an empty cache: their examples, and a table of a million predictions.

The table has made-up scores, for Daphnet and for tDCS-FOG. The peer only reads it and computes one AUROC.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import FOGKIT, command, compare

from fogkit.data import find_data

ROWS = 1_000_000
PEER = (
    "import sys, pandas; from sklearn.metrics import roc_auc_score; "
    "table = pandas.read_csv(sys.argv[1]); roc_auc_score(table.label, table.score)"
)


def write(file: Path, cohort: str) -> None:
    recordings = find_data().recordings(cohort)
    hop_s = sum(recording.duration_s - 2 for recording in recordings) / ROWS
    random = np.random.default_rng(0)
    tables = []
    for recording in recordings:
        time_s = np.arange(recording.start_s + 2, recording.end_s, hop_s).round(4)
        label = recording.truth[recording.sample_before(time_s)].astype(int)
        score = 0.3 * label + 0.7 * random.random(len(time_s))
        tables.append(pd.DataFrame({"recording": recording.name, "time_s": time_s, "score": score, "label": label}))
    pd.concat(tables).to_csv(file, index=False)


def time_report(name: str, words: list, peer_s: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"FOGKIT_CACHE": f"{scratch}/cache"}
        ours_s, peak_gb = command([*FOGKIT, "report", *words, "--out", f"{scratch}/run"], env=environment)
    compare(f"{name}, {peak_gb:.2f} GB", ours_s, "read_csv and one AUROC", peer_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        files = {cohort: Path(folder, f"{cohort}.csv") for cohort in find_data().cohorts[:2]}
        for cohort, file in files.items():
            write(file, cohort)
        peer_s, _ = command([sys.executable, "-c", PEER, file])
        time_report("Chapter 09's example", ["check_a_protocol"], peer_s)
        time_report("Chapter 10's example", ["your_predictions"], peer_s)
        for cohort, file in files.items():
            time_report(f"A million rows on {cohort}", ["your_predictions", "-p", "predictions", file], peer_s)
