"""Strides that a method found, against the truth about a walk."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from fogkit.data.foot import Walk
from fogkit.data.recording import runs
from fogkit.methods.tadayon import Tadayon
from fogkit.methods.zero_velocity import SHORTEST_M, imu_strides

__all__ = ["compare", "methods", "true_swings_s"]

Method = Callable[[Walk], pd.DataFrame]
MOVING_MPS = 0.1


def methods(pressure_threshold: float | None = None) -> dict[str, Method]:
    """The three ways to measure strides, by name."""
    return {
        "Raw integration": lambda walk: Tadayon(False, pressure_threshold).strides(walk.recording, walk.pressure),
        "Sine repair": lambda walk: Tadayon(True, pressure_threshold).strides(walk.recording, walk.pressure),
        "IMU method": lambda walk: imu_strides(walk.recording),
    }


def true_swings_s(walk: Walk) -> np.ndarray:
    """When the heel is fastest in each of its movements of 5 cm or more, whether the list of strides has it or not."""
    speed = walk.speed_mps
    moves = runs(speed > MOVING_MPS)
    travel_m = walk.travel_m(pd.DataFrame(walk.track_s[moves - [0, 1]], columns=["start_s", "end_s"]))
    return np.array([walk.track_s[start + speed[start:stop].argmax()] for start, stop in moves[travel_m >= SHORTEST_M]])


def match(found: pd.DataFrame, walk: Walk) -> pd.DataFrame:
    """The found strides, with the truth about each.

    `true_m` is the heel's travel between the same two times. `listed` is the row of the listed stride whose swing the
    stride holds, and `listed_m` its length; a stride that holds two counts for the first alone. A stride is `invented`
    if it holds no swing of the heel at all.
    """

    def held(swings_s: np.ndarray) -> np.ndarray:
        first, stop = (np.searchsorted(swings_s, found[edge]) for edge in ("start_s", "end_s"))
        return np.where(stop > first, first, np.nan)

    listed = held(walk.strides.swing_s.to_numpy())
    return found[["start_s", "end_s", "length_m"]].assign(
        true_m=walk.travel_m(found),
        listed=listed,
        listed_m=walk.strides.length_m.reindex(listed).to_numpy(),
        invented=np.isnan(held(true_swings_s(walk))),
    )


def compare(method: Method, walks: Iterable[Walk]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A method's matched strides over several walks, and its counts for each walker."""
    matched, counts = [], []
    for walk in walks:
        matched.append(rows := match(method(walk), walk).assign(recording=walk.recording.name))
        found, invented = int(rows.listed.nunique()), int(rows.invented.sum())
        counts.append((walk.recording.subject, len(walk.strides), found, len(rows) - found - invented, invented))
    table = pd.DataFrame(counts, columns=["subject", "strides", "found", "unlisted", "invented"])
    return pd.concat(matched, ignore_index=True), table.groupby("subject", as_index=False).sum()
