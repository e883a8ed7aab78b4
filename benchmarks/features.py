"""Time Mazilu's 63 features beside plain vectorised NumPy, on patient 2 at hop 1. One thread."""

import numpy as np
from measure import compare, patient_2, peers, seconds
from threadpoolctl import threadpool_limits

from fogkit.features.sliding_dft import window_statistics
from fogkit.features.windows import in_chunks, sliding

plain_features = peers("plain").plain_features


def run(windows: list[np.ndarray], label: str) -> None:
    ours = seconds(lambda: [window_statistics(each, 1, 64) for each in windows])
    compare(label, ours, "NumPy", seconds(lambda: [in_chunks(plain_features, each) for each in windows]))


if __name__ == "__main__":
    with threadpool_limits(1):
        for window_s in (1, 4):
            run([sliding(r.acc_g, 64 * window_s, 1) for r in patient_2()], f"Features, {window_s} s window")
