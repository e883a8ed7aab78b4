"""Recordings from a shoe: gaitmap's example walk with its motion capture, and x-io's closed loop."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fogkit.data.download import fetch
from fogkit.data.recording import G, Recording
from fogkit.data.source import DataSource
from fogkit.data.userfiles import read_file
from fogkit.errors import FogkitError
from fogkit.places import download_folder

__all__ = ["find_foot_data", "read_gaitmap", "read_xio"]

GAITMAP_URL = "https://raw.githubusercontent.com/mad-lab-fau/gaitmap/05ad9716/example_data"
GAITMAP_SHA256 = {
    "imu_sample.csv": "fdb91f0a1e58b1ac518a324d38c9177de6c4388137c1b1683e4a72460873bfd7",
    "mocap_sample.csv": "e27e89a75b38cb53520385eb252786c951a74a8f4a3d252322330ab672f6c00e",
    "stride_events_sample.csv": "9fa47ac00ebe96fb6dc8447c49cf2ae1cf9559300101700a6875f094e4d5c274",
}
IMU_HZ, MOCAP_HZ = 204.8, 100.0


@dataclass(frozen=True, eq=False)
class Walk:
    """One foot's recording, with the truth about it.

    Attributes:
        recording: What the shoe's sensor measured.
        strides: The listed strides: `start_s`, `end_s`, `length_m`, and `swing_s`, when the foot is fastest.
            Those of gaitmap also have its `toe_off_s` and `heel_strike_s`.
        track_s: The times of `track_m`.
        track_m: Where the heel was: two horizontal columns, then the height.
        pressure: Heel pressure for each sample of the recording, if measured.
    """

    recording: Recording
    strides: pd.DataFrame
    track_s: np.ndarray
    track_m: np.ndarray
    pressure: np.ndarray | None = None

    def travel_m(self, strides: pd.DataFrame) -> np.ndarray:
        """How far the heel truly moved over the floor from each `start_s` to its `end_s`."""
        times = strides[["start_s", "end_s"]].to_numpy(float)
        return np.hypot(*(np.diff(np.interp(times, self.track_s, axis))[:, 0] for axis in self.track_m.T[:2]))

    @property
    def speed_mps(self) -> np.ndarray:
        """The heel's speed over the floor at each of `track_s`."""
        return np.linalg.norm(np.gradient(self.track_m[:, :2], self.track_s, axis=0), axis=1)


def read_gaitmap(folder: Path) -> dict[str, Walk]:
    """The left and the right foot of gaitmap's example walk (MaD Lab Erlangen, MIT licence); x forward, z up."""
    try:
        imu, mocap = (pd.read_csv(folder / f"{n}_sample.csv", header=[0, 1], index_col=0) for n in ("imu", "mocap"))
        events = pd.read_csv(folder / "stride_events_sample.csv")
        return {
            foot: _walk(foot, imu[f"{foot}_sensor"], mocap[heel], events[events.foot == foot])
            for foot, heel in {"left": "L_FCC", "right": "R_FCC"}.items()
        }
    except (OSError, ValueError, KeyError, AttributeError):
        raise FogkitError(
            f"{folder} lacks an intact copy of gaitmap's walk. Fetch {', '.join(GAITMAP_SHA256)} from {GAITMAP_URL}."
        ) from None


def _walk(foot: str, imu: pd.DataFrame, heel_mm: pd.DataFrame, events: pd.DataFrame) -> Walk:
    acc, gyro = (imu[[f"{kind}_{axis}" for axis in "xyz"]].to_numpy(float) for kind in ("acc", "gyr"))
    recording = Recording(acc / G, IMU_HZ, "gaitmap", name=f"{foot} foot", vertical_axis=2, gyro_dps=gyro)
    strides = pd.DataFrame(events[["start", "end"]].to_numpy(float) / IMU_HZ, columns=["start_s", "end_s"])
    walk = Walk(recording, strides, np.arange(len(heel_mm)) / MOCAP_HZ, heel_mm[list("xyz")].to_numpy(float) / 1000)
    speed, frames = walk.speed_mps, np.searchsorted(walk.track_s, strides.to_numpy())
    strides["length_m"] = walk.travel_m(strides)
    strides["swing_s"] = [walk.track_s[start + speed[start:stop].argmax()] for start, stop in frames]
    strides[["toe_off_s", "heel_strike_s"]] = events[["tc", "ic"]].to_numpy(float) / IMU_HZ
    return walk


def read_xio(folder: Path) -> Recording:
    """x-io Technologies' short walk (MIT licence), which ends where it began."""
    return max(read_file(folder / "short_walk.csv").recordings, key=len)


def download_gaitmap(folder: Path, url: str = GAITMAP_URL) -> Path:
    """Fetch those of the three files that the folder lacks."""
    for name, sha256 in GAITMAP_SHA256.items():
        if not (folder / name).is_file():
            fetch(f"{url}/{name}", folder / name, sha256)
    return folder


def find_foot_data(source: DataSource) -> Path:
    """The folder that holds `gaitmap/`: the run's own `foot/`, else the download folder's, filled if need be.

    Raises:
        FogkitError: With the reason, if the run is synthetic or the files cannot be had.
    """
    if source.root is None:
        raise FogkitError("The run is on synthetic data.")
    if all((source.root / "foot" / "gaitmap" / name).is_file() for name in GAITMAP_SHA256):
        return source.root / "foot"
    return download_gaitmap(download_folder() / "foot" / "gaitmap").parent
