"""A seeded synthetic cohort in Daphnet's shape, for running without data. It is evidence about nobody."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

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
        if rng.random() < proneness * (1 if turning else 0.4) or (freezes and len(bouts) <= 3):
            bouts.append(Bout(rng.choice(FREEZES, p=kinds), float(np.clip(rng.lognormal(1.6, 0.65), 0.8, 25))))
        elif rng.random() < 0.6:
            bouts.append(Bout(rng.choice(["standing", "fidgeting"], p=[0.65, 0.35]), rng.uniform(2, 8)))
    return bouts


def _blurred(columns: np.ndarray, over_s: float, ends: Literal["wrap", "symmetric"]) -> np.ndarray:
    """SciPy's `gaussian_filter1d` by Fourier transform, which is several times faster at these widths."""
    reach = int(4 * over_s * RATE_HZ + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (over_s * RATE_HZ)) ** 2)
    padded = np.pad(columns, [(reach, reach), (0, 0)], ends)
    size = 1 << len(padded).bit_length()
    spectrum = np.fft.rfft(padded, size, axis=0) * np.fft.rfft(bell / bell.sum(), size)[:, None]
    return np.fft.irfft(spectrum, axis=0)[2 * reach : len(padded)]


def _patient(number: int, seed: int, duration_s: float) -> Recording:
    rng = np.random.default_rng([seed, number])
    n = round(duration_s * RATE_HZ)
    bouts = _script(rng, duration_s, number not in NEVER_FREEZE)
    lengths = [int(np.ceil(bout.duration_s * RATE_HZ)) for bout in bouts]

    def wander(over_s: float, columns: int = 1) -> np.ndarray:
        """Noise of unit size that changes over the given time."""
        noise = _blurred(rng.standard_normal((n, columns)), over_s, "wrap")
        return noise / noise.std(axis=0)

    # No two bouts are alike, and one blends into the next.
    levels = [ACTIVITIES[bout.activity] * rng.lognormal(0, [0.06, 0.3, 0.45]) for bout in bouts]
    pace, stride, tremor = _blurred(np.repeat(levels, lengths, axis=0)[:n], 0.3, "symmetric").T

    stride_hz = rng.uniform(0.75, 1.05) * pace * (1 + 0.03 * wander(0.5)[:, 0])
    tremor_hz = rng.uniform(3.8, 6.8) * (1 + 0.08 * wander(0.3)[:, 0])
    stride_phase, tremor_phase = (2 * np.pi * np.cumsum(hz) / RATE_HZ for hz in (stride_hz, tremor_hz))
    order = np.arange(1, 7)
    sizes = np.repeat(_HARMONICS, 3, axis=0) * rng.lognormal(0, 0.3, (9, 6)) * order ** rng.uniform(-0.4, 0.3)
    gait = (np.exp(1j * np.outer(stride_phase, order)) @ (sizes * np.exp(2j * np.pi * rng.random((9, 6)))).T).real
    shake = np.sin(tremor_phase[:, None] + rng.uniform(0, 2 * np.pi, 9)) * np.repeat(_TREMOR_G, 3)
    motion = rng.uniform(0.6, 1.2) * stride[:, None] * gait + rng.uniform(0.5, 1.3) * tremor[:, None] * shake
    motion *= np.tile([1.0, 1.0, 0.6], 3) * np.exp(0.2 * wander(0.4, 9))

    gravity = np.tile([0.0, 1.0, 0.0], 3) + rng.normal(0, 0.12, 9) + 0.04 * wander(3, 9)
    gravity /= np.repeat(np.linalg.norm(gravity.reshape(n, 3, 3), axis=2), 3, axis=1)
    noise = rng.standard_normal((n, 9)) * (0.006 + 0.03 * stride[:, None])
    labels = np.repeat([bout.activity in FREEZES for bout in bouts], lengths)[:n]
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
    """
    return [_patient(number, seed, duration_s) for number in range(1, 11)]
