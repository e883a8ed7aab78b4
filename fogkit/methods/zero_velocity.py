"""Stride length from a shoe's accelerometer and gyroscope: the remedy that Tadayon et al. name.

The gyroscope turns every acceleration into one fixed frame, where gravity is a constant that can be taken off. The foot
stands still once a stride, so each stride is integrated from zero velocity, and whatever velocity is left at its end is
error (a zero-velocity update). Nothing depends on how the sensor is mounted.

The paper builds none of this, so there are no departures to list. The constants come from the sizes of gait and of
sensor errors, given beside each.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from fogkit.data.recording import G, Recording, runs
from fogkit.errors import FogkitError
from fogkit.methods.tadayon import LONGEST_S, QUIET_MPS2, SPREAD_S, spread_mps2

__all__ = ["imu_strides", "movements", "velocity_mps"]

MPS2_PER_DPS = 0.04
"""Puts turning on the scale of acceleration: a swing reaches about 400 deg/s and 16 m/s²."""
REST_SHARE = 0.12
"""A foot rests when it moves less than this share of the most it does within a second, in a shuffle as in a march."""
SHORTEST_REST_S = 0.04
NEAR_S = 0.4
"""How much of a long rest belongs to the stride beside it."""
SHORTEST_M = 0.05
"""Less than this is a tap or a shift of weight."""
GLIDING_S = 0.2
"""No swing keeps a steady speed for longer."""
GLIDING_MPS = 0.1
"""A foot that seems slower than this may be at rest: a tilt error of half a degree gives as much in a second."""
TILT_ERROR = np.radians(0.5)
"""What an accelerometer's bias of 0.01 g does to the direction of gravity."""
SHOCK_ERROR = 0.3
"""A jolt one sample wide, with second differences h, −2h and h, has an area that is uncertain by most of itself."""


def motion_mps2(recording: Recording) -> np.ndarray:
    """How far from rest the foot is at each sample: shaking, turning, and any pull other than gravity's."""
    if recording.gyro_dps is None:
        raise FogkitError(
            f"{recording.name or 'The recording'} has no gyroscope, which the IMU method needs. "
            "Name its columns (--gyro), or use --method sine."
        )
    size = 2 * round(SPREAD_S * recording.rate_hz / 2) + 1
    spread, pull = spread_mps2(recording), G * np.linalg.norm(recording.acc_g, axis=1)
    gravity = np.median(pull[spread <= np.percentile(spread, 10)])
    squares = (pull - gravity) ** 2 + MPS2_PER_DPS**2 * (recording.gyro_dps**2).sum(axis=1)
    return np.sqrt(spread**2 + np.maximum(uniform_filter1d(squares, size), 0))


def find_rests(motion: np.ndarray, rate_hz: float) -> np.ndarray:
    """The half-open range of samples of each time that the foot lies still."""
    nearby = maximum_filter1d(motion, 2 * round(rate_hz) + 1)
    noise = min(2 * np.percentile(motion, 5), 4 * QUIET_MPS2)
    rests = runs(motion < np.maximum(REST_SHARE * nearby, max(QUIET_MPS2, noise)))
    return rests[np.diff(rests)[:, 0] >= SHORTEST_REST_S * rate_hz]


def orientation(gyro_dps: np.ndarray, rate_hz: float) -> np.ndarray:
    """For each sample, the matrix that turns the sensor's axes back to where they were at the first."""
    rate = np.radians(gyro_dps) / rate_hz
    turns = (rate[:-1] + rate[1:]) / 2 + np.cross(rate[:-1], rate[1:]) / 12
    turns[1:-1] -= (rate[3:] - rate[2:-1] - rate[1:-2] + rate[:-3]) / 24  # a cubic through four samples, for low rates
    return _running_product(Rotation.from_rotvec(np.vstack([np.zeros(3), turns])).as_matrix())


def _running_product(matrices: np.ndarray) -> np.ndarray:
    """Each matrix times all before it, in place. Taking them in pairs needs no loop over the samples."""
    if len(matrices) > 1:
        matrices[1::2] = _running_product(matrices[:-1:2] @ matrices[1::2])
        matrices[2::2] = matrices[1:-1:2] @ matrices[2::2]
    return matrices


def velocity_mps(free_mps2: np.ndarray, rate_hz: float) -> tuple[np.ndarray, float]:
    """Velocity from one rest to the next, given acceleration without gravity; and the drift that was taken off it.

    The drift has two sources: a tilted frame, which adds error steadily, and jolts too sharp for the sampling rate,
    which add it at once. Each sample takes back the share that its error's variance makes likely.
    """
    velocity = cumulative_trapezoid(free_mps2, dx=1 / rate_hz, initial=0, axis=0)
    jolts = np.r_[0, 0, (SHOCK_ERROR**2 * np.diff(free_mps2, 2, axis=0) ** 2).mean(axis=1)] / rate_hz**2
    share = np.arange(len(velocity)) * len(velocity) * (TILT_ERROR * G / rate_hz) ** 2 + jolts.cumsum()
    return velocity - np.outer(share / share[-1], velocity[-1]), float(np.linalg.norm(velocity[-1]))


def _bias_dps(gyro_dps: np.ndarray, motion: np.ndarray, rate_hz: float) -> np.ndarray:
    """What the gyroscope reads while the wearer stands; zero if they never do."""
    near = round(NEAR_S * rate_hz) + 1
    standing = [gyro_dps[a + near : b - near] for a, b in find_rests(motion, rate_hz) if b - a > 3 * near]
    return np.median(np.concatenate(standing), axis=0) if standing else np.zeros(3)


def _stillest(motion: np.ndarray, start: int, stop: int) -> tuple[int, slice, np.ndarray]:
    """A rest's centre, its samples, and their weights, which favour the stillest."""
    weights = (motion[start:stop] + 0.01) ** -2.0
    weights /= weights.sum()
    return start + round(weights @ np.arange(stop - start)), slice(start, stop), weights


def _spans(motion: np.ndarray, fixed: np.ndarray, rate_hz: float) -> Iterator[tuple[int, int, np.ndarray]]:
    """The first and last sample of each movement, and gravity as it was measured just before.

    A gentle swing at steady speed feels like a rest. It is told from one by the speed that the foot has gathered.
    """
    near, start, gravity = round(NEAR_S * rate_hz) + 1, None, np.zeros(3)
    for first, stop in find_rests(motion, rate_hz):
        long = stop - first > 2 * near
        if start is not None:
            end = _stillest(motion, first, first + near if long else stop)[0]
            if stop - first < GLIDING_S * rate_hz and end - start < LONGEST_S * rate_hz / 2:
                speed = np.linalg.norm((fixed[start:end] - gravity).cumsum(axis=0), axis=1) / rate_hz
                if speed[-1] > max(np.percentile(speed, 90) / 2, GLIDING_MPS):
                    continue
            yield start, end, gravity
        start, rest, weights = _stillest(motion, stop - near if long else first, stop)
        gravity = weights @ fixed[rest]


def _levelled(frame: np.ndarray, gravity: np.ndarray) -> np.ndarray:
    """The frame, tipped by the least angle that makes this gravity point along z."""
    x, y, z = frame @ gravity / np.linalg.norm(gravity)
    if z < -0.999:
        return _levelled(np.diag([1.0, -1.0, -1.0]) @ frame, gravity)
    cross = np.array([[0, 0, -x], [0, 0, -y], [x, y, 0]])
    return (np.eye(3) + cross + cross @ cross / (1 + z)) @ frame


def movements(recording: Recording) -> pd.DataFrame:
    """Every movement from one rest to the next, however small or long.

    The columns are `start_s`, `end_s` and `length_m` (over the floor); `swing_s`, the middle of the travel; `x_m`,
    `y_m` and `z_m` (up), which add up to the path; and `drift_mps`, the velocity error that was taken off.
    """
    columns = ["start_s", "end_s", "length_m", "swing_s", "x_m", "y_m", "z_m", "drift_mps"]
    if len(recording) < 4:
        return pd.DataFrame(columns=columns, dtype=float)
    motion, rate_hz = motion_mps2(recording), recording.rate_hz
    assert recording.gyro_dps is not None
    gyro_dps = recording.gyro_dps - _bias_dps(recording.gyro_dps, motion, rate_hz)
    fixed = G * np.einsum("nij,nj->ni", orientation(gyro_dps, rate_hz), recording.acc_g)
    frame, rows = np.eye(3), []
    for start, end, gravity in _spans(motion, fixed, rate_hz):
        if has_gravity := np.linalg.norm(gravity) > G / 2:
            frame = _levelled(frame, gravity)
        velocity, drift = velocity_mps((fixed[start : end + 1] - gravity) @ frame.T, rate_hz)
        travel, effort = velocity.sum(axis=0) / rate_hz, (velocity**2).sum(axis=1) + 1e-12
        swing = start + effort @ np.arange(len(effort)) / effort.sum()
        start_s, end_s, swing_s = recording.start_s + np.array([start, end, swing]) / rate_hz
        rows.append((start_s, end_s, np.linalg.norm(travel[: 2 if has_gravity else 3]), swing_s, *travel, drift))
    return pd.DataFrame(np.array(rows).reshape(-1, len(columns)), columns=columns)


def imu_strides(recording: Recording) -> pd.DataFrame:
    """The strides of one foot, with the columns of `movements`. One that the recording cuts short is left out."""
    return only_strides(movements(recording))


def only_strides(moves: pd.DataFrame) -> pd.DataFrame:
    """The movements that go far enough, and end soon enough, to be strides."""
    return moves[(moves.length_m >= SHORTEST_M) & (moves.end_s - moves.start_s <= LONGEST_S)].reset_index(drop=True)
