"""A seeded synthetic cohort in Daphnet's shape, for running without data. It is evidence about nobody."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fogkit.data.recording import SENSORS, Recording

RATE_HZ = 64.0
NEVER_FREEZE = (4, 10)
FREEZES = ("trembling", "shuffling", "akinetic")

ACTIVITIES = {
    # stride rate and size relative to normal walking, and the size of the leg tremor
    "standing": (1.0, 0.01, 0.02),
    "walking": (1.0, 1.0, 0.03),
    "turning": (1.15, 0.5, 0.3),
    "fidgeting": (1.6, 0.15, 0.45),
    "trembling": (1.3, 0.15, 1.0),
    "shuffling": (1.7, 0.35, 0.3),
    "akinetic": (1.0, 0.04, 0.1),
}

# Size in g of harmonics 1 to 6 of the stride, per sensor. The trunk feels both legs: its even harmonics dominate.
_HARMONICS = np.array(
    [
        [0.30, 0.26, 0.17, 0.11, 0.08, 0.05],
        [0.17, 0.18, 0.10, 0.07, 0.04, 0.03],
        [0.025, 0.13, 0.015, 0.045, 0.008, 0.02],
    ]
)
_TREMOR_G = np.array([0.25, 0.15, 0.06])


@dataclass(frozen=True)
class Bout:
    activity: str
    duration_s: float


def _script(rng: np.random.Generator, duration_s: float, freezes: bool) -> list[Bout]:
    """What a patient does: stands, then walks, turns and pauses, with freezes mostly after turns."""
    kinds = rng.dirichlet([2.5, 1.5, 1.0])
    proneness = rng.uniform(0.5, 0.9) * freezes
    bouts = [Bout("standing", 24.0)]
    while sum(bout.duration_s for bout in bouts) < duration_s:
        bouts.append(Bout("walking", rng.uniform(4, 13)))
        turning = rng.random() < 0.7
        if turning:
            bouts.append(Bout("turning", rng.uniform(1.5, 4)))
        chance = proneness if turning else 0.4 * proneness
        first_freeze_is_due = freezes and len(bouts) <= 3
        if rng.random() < chance or first_freeze_is_due:
            kind = str(rng.choice(FREEZES, p=kinds))
            freeze_s = np.clip(rng.lognormal(1.6, 0.65), 0.8, 25)
            bouts.append(Bout(kind, float(freeze_s)))
        elif rng.random() < 0.6:
            bouts.append(Bout(str(rng.choice(["standing", "fidgeting"], p=[0.65, 0.35])), rng.uniform(2, 8)))
    return bouts


def _wander(rng: np.random.Generator, samples: int, over_s: float, columns: int = 1) -> np.ndarray:
    """Noise of unit size that changes over the given time."""
    noise = gaussian_filter1d(rng.standard_normal((samples, columns)), over_s * RATE_HZ, axis=0, mode="wrap")
    return noise / noise.std(axis=0)


def _phase(frequency_hz: np.ndarray) -> np.ndarray:
    return 2 * np.pi * np.cumsum(frequency_hz) / RATE_HZ


def _gait(rng: np.random.Generator, stride_hz: np.ndarray) -> np.ndarray:
    """Six harmonics of the stride on each of the nine axes, with this patient's own sizes and phases."""
    order = np.arange(1, 7)
    sizes = np.repeat(_HARMONICS, 3, axis=0) * rng.lognormal(0, 0.3, (9, 6)) * order ** rng.uniform(-0.4, 0.3)
    amplitudes = sizes * np.exp(2j * np.pi * rng.random((9, 6)))
    waves = np.exp(1j * np.outer(_phase(stride_hz), order))
    return (waves @ amplitudes.T).real


def _shaking(rng: np.random.Generator, tremor_hz: np.ndarray) -> np.ndarray:
    phases = _phase(tremor_hz)[:, None] + rng.uniform(0, 2 * np.pi, 9)
    return np.sin(phases) * np.repeat(_TREMOR_G, 3)


def _gravity(rng: np.random.Generator, samples: int) -> np.ndarray:
    """1 g on each sensor, which sits a little askew and tilts slowly."""
    direction = np.tile([0.0, 1.0, 0.0], 3) + rng.normal(0, 0.12, 9) + 0.04 * _wander(rng, samples, 3, 9)
    lengths = np.linalg.norm(direction.reshape(samples, 3, 3), axis=2)
    return direction / np.repeat(lengths, 3, axis=1)


@lru_cache(20)  # a Recording cannot change, so one can be handed out again
def _patient(number: int, seed: int, duration_s: float) -> Recording:
    rng = np.random.default_rng([seed, number])
    samples = round(duration_s * RATE_HZ)
    bouts = _script(rng, duration_s, number not in NEVER_FREEZE)
    lengths = [int(np.ceil(bout.duration_s * RATE_HZ)) for bout in bouts]

    # No two bouts are alike, and one blends into the next.
    bout_levels = [ACTIVITIES[bout.activity] * rng.lognormal(0, [0.06, 0.3, 0.45]) for bout in bouts]
    levels = np.repeat(bout_levels, lengths, axis=0)[:samples]
    pace, stride, tremor = gaussian_filter1d(levels, 0.3 * RATE_HZ, axis=0, mode="reflect").T

    stride_hz = rng.uniform(0.75, 1.05) * pace * (1 + 0.03 * _wander(rng, samples, 0.5)[:, 0])
    tremor_hz = rng.uniform(3.8, 6.8) * (1 + 0.08 * _wander(rng, samples, 0.3)[:, 0])
    gait = _gait(rng, stride_hz)
    shaking = _shaking(rng, tremor_hz)
    motion = rng.uniform(0.6, 1.2) * stride[:, None] * gait + rng.uniform(0.5, 1.3) * tremor[:, None] * shaking
    motion *= np.tile([1.0, 1.0, 0.6], 3) * np.exp(0.2 * _wander(rng, samples, 0.4, 9))

    gravity = _gravity(rng, samples)
    noise = rng.standard_normal((samples, 9)) * (0.006 + 0.03 * stride[:, None])
    labels = np.repeat([bout.activity in FREEZES for bout in bouts], lengths)[:samples]
    return Recording(
        np.round(gravity + motion + noise, 3),
        RATE_HZ,
        subject=f"{number:02d}",
        sensors=SENSORS,
        labels=labels,
        name=f"synthetic-{number:02d}",
        dataset="synthetic",
    )


def synthetic_cohort(seed: int = 0, duration_s: float = 200.0) -> list[Recording]:
    """Ten synthetic patients with three sensors at 64 Hz; patients 4 and 10 never freeze.

    Each has their own cadence, harmonics, tremor and mix of trembling, shuffling and akinetic freezes. Turning and
    fidgeting resemble freezes and akinetic freezes resemble standing, so that no method can be perfect.

    Example:
        >>> cohort = synthetic_cohort(duration_s=60)
        >>> [recording.subject for recording in cohort if not recording.truth.any()]
        ['04', '10']
    """
    return [_patient(number, seed, duration_s) for number in range(1, 11)]
