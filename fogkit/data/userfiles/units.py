"""The one rule that settles a unit, and acceleration in g: its unit, gravity, the vertical axis and clipping."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fogkit.data.spool import pieces, piecewise
from fogkit.data.userfiles.columns import Plan
from fogkit.data.userfiles.names import GRAVITY_FREE, PER, per, quantity
from fogkit.data.userfiles.stretches import Signals
from fogkit.data.userfiles.timeline import Timeline
from fogkit.errors import FogkitError

MAX_G = 250
SCALES = tuple(f"g/{2**bits}" for bits in range(5, 16))
"""The usual units of raw counts."""

Claim = tuple[str | None, str]
"""A unit, or None, and its source in words."""


def weigh(
    given: Claim, header: str | None, usual: Claim, shown: Claim, against: Callable[[str], bool], notes: list[str]
) -> Claim:
    """Settle a unit. A flag is obeyed. A header holds unless the signal is `against` it, and then there is no unit.

    What is `usual` by the title lines or the device holds likewise, but yields to the unit that the signal has `shown`.
    """
    if given[0]:
        if shown[0] and against(given[0]):
            notes.append(f"{shown[1].capitalize()} suggests {shown[0]}, but {given[1]} {given[0]} overrides it.")
        return given
    if header:
        return None if against(header) else header, "the header"
    if usual[0] and not against(usual[0]):
        return usual
    if usual[0] and shown[0]:
        notes.append(f"{shown[1].capitalize()} shows {shown[0]}, and overrides the {usual[0]} of {usual[1]}.")
    return shown


def convert_acc(signals: Signals, timeline: Timeline, plan: Plan) -> tuple[str, int | None]:
    """Convert to g in place, with any gravity from columns of its own; return the conclusion and the vertical axis."""
    acc, rate_hz, names = signals["acc"], timeline.sampling.rate_hz, [plan.names[column] for column in plan.acc]
    zero = plan.options.zero_counts()
    if zero is not None:
        for piece in pieces(len(acc)):
            acc[piece] -= zero
    given, usual, show = plan.options.units, plan.device.claim("units"), plan.layout.show
    stated = {"g" if "gf" in name.rest else name.unit for name in names} - {None}
    if not given and (len(stated) > 1 or any(quantity(unit) != "acc" for unit in stated)):
        raise FogkitError(f"{show(*plan.acc)} share no unit of acceleration. Check --columns, or set --units.")
    header, level, named = next(iter(stated), None), find_gravity(acc, rate_hz)[0], names[0].rest & GRAVITY_FREE
    free, claimed = bool(named) or plan.device.gravity_free, given or header or usual[0]
    if free and named <= {"linear", "lin"} and _near(level, [claimed] if claimed else PER["acc"], 0.9, 1.3):
        free = False  # in ROS, linear is the opposite of angular
        plan.notes.append("The acceleration is named as if it had no gravity, but it rests at 1 g and so has it.")
    gravity, gravity_unit = signals.pop("gravity", None), None
    if gravity is not None:
        pull = find_gravity(gravity, rate_hz)[0]
        if (free or (level < pull / 2 and not _near(level, PER["acc"]))) and (gravity_unit := _near(pull, PER["acc"])):
            usual, free = (gravity_unit, "the gravity columns"), True
    unit, origin = _choose_unit(0 if free else level, header, usual, plan)
    for piece in pieces(len(acc)):
        acc[piece] /= per(unit)
        if gravity is not None and gravity_unit:
            acc[piece] += gravity[piece] / per(gravity_unit)
        if np.abs(part := acc[piece]).max() > MAX_G:
            at = piece.start + (np.abs(part) > MAX_G).any(axis=1).argmax()
            raise FogkitError(
                f"Line {plan.layout.first_line + timeline.rows[at]}: {np.abs(acc[at]).max():.4g} g is more than a body "
                "sensor measures. Correct or empty the cell, or check --units and --columns."
            )
    if not any((acc[piece] != acc[0]).any() for piece in pieces(len(acc))):
        plan.notes.append("The acceleration never changes; check the sensor and --columns.")
    words = f"acceleration {show(*plan.acc)} in {unit} from {origin}"
    if gravity_unit:
        words += f", plus {show(*plan.gravity)}"
    elif free or level < 0.6 * per(unit):
        return f"{words}, no gravity", None
    vertical = find_gravity(acc, rate_hz)[1]
    return f"{words}, gravity along {show(plan.acc[vertical])}", vertical


def _choose_unit(level: float, header: str | None, usual: Claim, plan: Plan) -> tuple[str, str]:
    """The unit of acceleration and its source, where gravity measures `level`."""
    given, scale = plan.options.units, _near(level, SCALES, 0.85, 1.15)
    shown = _near(level, PER["acc"]) or (scale if usual[0] or given else None)

    def against(unit: str) -> bool:
        return not _near(level, [unit]) and bool(shown or level > 3 * per(unit))

    unit, origin = weigh((given, "--units"), header, usual, (shown, "gravity"), against, plan.notes)
    if unit:
        return unit, origin
    cause = f"gravity measures {level:.5g}" if header or scale else "there is no gravity to tell it from"
    cause = f"The header says {header}, but {cause}" if header else f"No unit is stated, and {cause}"
    remedy = f"{shown or scale}, if that is 1 g" if shown or scale else "g|mg|m/s2, or a scale such as g/64"
    raise FogkitError(f"{cause}. Give --units {remedy}. Or check --columns.")


def _near(level: float, units: Iterable[str], low: float = 0.6, high: float = 1.5) -> str | None:
    """The unit in which this level is about 1 g, if any."""
    return next((unit for unit in units if low < level / per(unit) < high), None)


def excerpts(values: np.ndarray, rows: float, most: int = 2000) -> np.ndarray:
    """Up to `most` runs of so many rows, spread over the signal, shaped (runs, rows, columns)."""
    size = min(round(rows), len(values))
    runs = values[: len(values) // size * size].reshape(-1, size, values.shape[1])
    return piecewise(np.copy, runs[:: len(runs) // most + 1], 50)


def find_gravity(acc: np.ndarray, rate_hz: float) -> tuple[float, int]:
    """The size of gravity and its axis, if it is there: from the quiet moments, else from the mean of each second.

    A brisk foot's mean is far from 1 g, but the foot rests at each step. A slow swing seems quiet where it turns, so
    quiet moments count only if they give a usual unit, and if much of that remains in the mean. The axis is that of
    the means where they are sound, as a quiet wearer may be sitting.
    """
    seconds, size = excerpts(acc, rate_hz), max(4, round(rate_hz / 8))
    seconds = seconds[seconds.any(axis=(1, 2))] if seconds.any() else seconds  # an idle logger writes zeros
    pulls, moments = seconds.mean(axis=1), seconds[:, : seconds.shape[1] // size * size].reshape(-1, size, 3)
    means = moments.mean(axis=1)
    quiet = means[np.linalg.norm(moments.std(axis=1), axis=1) < 0.05 * np.linalg.norm(means, axis=1)]
    level = float(np.median(np.linalg.norm(pulls, axis=1)))
    resting = float(np.median(np.linalg.norm(quiet, axis=1))) if len(quiet) > 0.02 * len(means) else 0
    if level > resting / 2 and _near(resting, [*PER["acc"], *SCALES], 0.9, 1.1):
        level, pulls = resting, quiet if level > 1.3 * resting else pulls
    return level, int(np.abs(pulls).mean(axis=0).argmax())


def clipped_share(acc_g: np.ndarray) -> float:
    """The share of samples at an axis's extreme, where that is 1.5 g or more and is held for two samples running."""
    clipped = np.zeros(len(acc_g), bool)
    for axis in acc_g.T:
        ends = piecewise(lambda part: np.r_[part.min(), part.max()], axis)
        for extreme in (ends.min(), ends.max()):
            if abs(extreme) >= 1.5:
                there = piecewise(partial(np.equal, extreme), axis)
                if there.sum() >= 3 and (there[1:] & there[:-1]).any():
                    clipped |= there
    return float(clipped.mean())
