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
    spread = spread_mps2(recording)
    pull = G * np.linalg.norm(recording.acc_g, axis=1)
    stillest = spread <= np.percentile(spread, 10)
    gravity = np.median(pull[stillest])

    turning_squared = MPS2_PER_DPS**2 * (recording.gyro_dps**2).sum(axis=1)
    reach = round(SPREAD_S * recording.rate_hz / 2)
    mean_square = uniform_filter1d((pull - gravity) ** 2 + turning_squared, 2 * reach + 1)
    return np.sqrt(spread**2 + np.maximum(mean_square, 0))


def find_rests(motion: np.ndarray, rate_hz: float) -> np.ndarray:
    """The half-open range of samples of each time that the foot lies still."""
    most_nearby = maximum_filter1d(motion, 2 * round(rate_hz) + 1)
    noise = np.clip(2 * np.percentile(motion, 5), QUIET_MPS2, 4 * QUIET_MPS2)
    rests = runs(motion < np.maximum(REST_SHARE * most_nearby, noise))
    starts, stops = rests.T
    return rests[stops - starts >= SHORTEST_REST_S * rate_hz]


def orientation(gyro_dps: np.ndarray, rate_hz: float) -> np.ndarray:
    """For each sample, the matrix that turns the sensor's axes back to where they were at the first."""
    angles = np.radians(gyro_dps) / rate_hz
    trapezoids = (angles[:-1] + angles[1:]) / 2
    coning = np.cross(angles[:-1], angles[1:]) / 12  # the axis itself moves between two samples
    turns = trapezoids + coning
    curvature = angles[3:] - angles[2:-1] - angles[1:-2] + angles[:-3]
    turns[1:-1] -= curvature / 24  # a cubic through four samples, for low rates

    from_first_sample = np.vstack([np.zeros(3), turns])
    return _running_product(Rotation.from_rotvec(from_first_sample).as_matrix())


def _running_product(matrices: np.ndarray) -> np.ndarray:
    """Each matrix times all before it, in place. Taking them in pairs needs no loop over the samples."""
    if len(matrices) > 1:
        pairs = matrices[:-1:2] @ matrices[1::2]
        matrices[1::2] = _running_product(pairs)
        matrices[2::2] = matrices[1:-1:2] @ matrices[2::2]
    return matrices


def velocity_mps(free_mps2: np.ndarray, rate_hz: float) -> tuple[np.ndarray, float]:
    """Velocity from one rest to the next, given acceleration without gravity; and the drift that was taken off it.

    The drift has two sources: a tilted frame, which adds error steadily, and jolts too sharp for the sampling rate,
    which add it at once. Each sample takes back the share that its error's variance makes likely.

    Example:
        >>> stray = np.full((101, 1), 0.2)  # a foot that stands for a second, with a little stray gravity
        >>> velocity, drift = velocity_mps(stray, 100)
        >>> round(float(np.abs(velocity).max()), 6), round(drift, 6)
        (0.0, 0.2)
    """
    velocity = cumulative_trapezoid(free_mps2, dx=1 / rate_hz, initial=0, axis=0)
    samples = len(velocity)
    tilt_variance = np.arange(samples) * samples * (TILT_ERROR * G / rate_hz) ** 2
    sharpness = np.diff(free_mps2, 2, axis=0)
    jolt_variance = np.r_[0, 0, (SHOCK_ERROR**2 * sharpness**2).mean(axis=1)] / rate_hz**2
    variance_so_far = tilt_variance + jolt_variance.cumsum()

    drift = velocity[-1]
    share_so_far = variance_so_far / variance_so_far[-1]
    return velocity - np.outer(share_so_far, drift), float(np.linalg.norm(drift))


def _bias_dps(gyro_dps: np.ndarray, motion: np.ndarray, rate_hz: float) -> np.ndarray:
    """What the gyroscope reads while the wearer stands; zero if they never do."""
    near = round(NEAR_S * rate_hz) + 1
    standing = []
    for start, stop in find_rests(motion, rate_hz):
        if stop - start > 3 * near:
            standing.append(gyro_dps[start + near : stop - near])
    return np.median(np.concatenate(standing), axis=0) if standing else np.zeros(3)


def _stillness(motion: np.ndarray) -> np.ndarray:
    """Weights for the samples of a rest, which favour the stillest and add up to 1."""
    weights = (motion + 0.01) ** -2.0
    return weights / weights.sum()


def _centre(motion: np.ndarray, rest: slice) -> int:
    """The sample in the middle of a rest's stillest part."""
    weights = _stillness(motion[rest])
    return rest.start + round(weights @ np.arange(len(weights)))


def _is_gliding(free_mps2: np.ndarray, quiet_samples: int, rate_hz: float) -> bool:
    """Whether the quiet moment that ends this movement is a gentle swing at steady speed, which feels like a rest.

    It is told from one by the speed that the foot has gathered.
    """
    if quiet_samples >= GLIDING_S * rate_hz or len(free_mps2) >= LONGEST_S * rate_hz / 2:
        return False
    speed = np.linalg.norm(free_mps2.cumsum(axis=0), axis=1) / rate_hz
    return speed[-1] > max(np.percentile(speed, 90) / 2, GLIDING_MPS)


def _spans(motion: np.ndarray, fixed_mps2: np.ndarray, rate_hz: float) -> Iterator[tuple[int, int, np.ndarray]]:
    """The first and last sample of each movement, and gravity as it was measured just before."""
    near = round(NEAR_S * rate_hz) + 1
    start = None
    gravity = np.zeros(3)
    for rest_start, rest_stop in find_rests(motion, rate_hz):
        arriving = leaving = slice(rest_start, rest_stop)
        if rest_stop - rest_start > 2 * near:
            arriving = slice(rest_start, rest_start + near)
            leaving = slice(rest_stop - near, rest_stop)
        if start is not None:
            end = _centre(motion, arriving)
            if _is_gliding(fixed_mps2[start:end] - gravity, rest_stop - rest_start, rate_hz):
                continue
            yield start, end, gravity
        start = _centre(motion, leaving)
        gravity = _stillness(motion[leaving]) @ fixed_mps2[leaving]


def _levelled(frame: np.ndarray, gravity: np.ndarray) -> np.ndarray:
    """The frame, tipped by the least angle that makes this gravity point along z."""
    x, y, z = frame @ gravity / np.linalg.norm(gravity)
    upside_down = z < -0.999
    if upside_down:
        return _levelled(np.diag([1.0, -1.0, -1.0]) @ frame, gravity)
    cross = np.array([[0, 0, -x], [0, 0, -y], [x, y, 0]])
    tip = np.eye(3) + cross + cross @ cross / (1 + z)  # Rodrigues' formula
    return tip @ frame


def _middle_of_travel(velocity: np.ndarray) -> float:
    """The mean of a movement's sample numbers, weighted by the square of the speed."""
    effort = (velocity**2).sum(axis=1) + 1e-12
    return effort @ np.arange(len(effort)) / effort.sum()


def movements(recording: Recording) -> pd.DataFrame:
    """Every movement from one rest to the next, however small or long.

    The columns are `start_s`, `end_s` and `length_m` (over the floor); `swing_s`, the middle of the travel; `x_m`,
    `y_m` and `z_m` (up), which add up to the path; and `drift_mps`, the velocity error that was taken off.

    Example:
        >>> from fogkit.data.walker import Walker
        >>> square = Walker().walk([1.2, 1.2, 1.2, 1.2], turns_deg=90)  # synthetic, and ends where it began
        >>> path_m = movements(square.recording)[["x_m", "y_m"]].sum()
        >>> round(float(np.linalg.norm(path_m)), 1)
        0.0
    """
    columns = ["start_s", "end_s", "length_m", "swing_s", "x_m", "y_m", "z_m", "drift_mps"]
    if len(recording) < 4:
        return pd.DataFrame(columns=columns, dtype=float)
    rate_hz = recording.rate_hz
    motion = motion_mps2(recording)
    assert recording.gyro_dps is not None

    # 1. Turn every acceleration back to how the sensor lay at the first sample.
    gyro_dps = recording.gyro_dps - _bias_dps(recording.gyro_dps, motion, rate_hz)
    fixed_mps2 = G * np.einsum("nij,nj->ni", orientation(gyro_dps, rate_hz), recording.acc_g)

    frame = np.eye(3)
    rows = []
    for start, end, gravity in _spans(motion, fixed_mps2, rate_hz):
        # 2. At each rest, level the frame by gravity, and take gravity off.
        has_gravity = np.linalg.norm(gravity) > G / 2
        if has_gravity:
            frame = _levelled(frame, gravity)
        free_mps2 = (fixed_mps2[start : end + 1] - gravity) @ frame.T

        # 3. Integrate twice, up to the next rest.
        velocity, drift_mps = velocity_mps(free_mps2, rate_hz)
        travel_m = velocity.sum(axis=0) / rate_hz
        length_m = np.linalg.norm(travel_m[:2] if has_gravity else travel_m)

        swing = start + _middle_of_travel(velocity)
        start_s, end_s, swing_s = recording.start_s + np.array([start, end, swing]) / rate_hz
        rows.append((start_s, end_s, length_m, swing_s, *travel_m, drift_mps))
    return pd.DataFrame(np.array(rows).reshape(-1, len(columns)), columns=columns)


def imu_strides(recording: Recording) -> pd.DataFrame:
    """The strides of one foot, with the columns of `movements`. One that the recording cuts short is left out.

    Example:
        >>> from fogkit.data.walker import Walker
        >>> synthetic = Walker().walk([1.0, 1.2, 1.4])
        >>> imu_strides(synthetic.recording).length_m.round(1).tolist()
        [1.0, 1.2, 1.4]
    """
    return only_strides(movements(recording))


def only_strides(moves: pd.DataFrame) -> pd.DataFrame:
    """The movements that go far enough, and end soon enough, to be strides."""
    far_enough = moves.length_m >= SHORTEST_M
    soon_enough = moves.end_s - moves.start_s <= LONGEST_S
    return moves[far_enough & soon_enough].reset_index(drop=True)
