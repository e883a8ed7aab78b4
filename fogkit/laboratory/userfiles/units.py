"""The one rule that settles a unit, and acceleration in g: its unit, gravity, the vertical axis and clipping.

The signal shows the unit in which gravity measures 0.6 to 1.5 g. A steady 0.2 to 0.6 g, or 1.8 g and more, contradicts
the stated unit. If gravity measures about a power of two, the values are raw counts. That scale is used for a known
device, and otherwise only suggested. Counts of g/1024 cannot be told from mg.

Acceleration that is named as free of gravity is taken to be so, whatever its offset. The exception is a "linear" one
that rests at 1 g, as in ROS. ``--zero-g 0`` says that counts which seem to have an offset come from a tilted sensor.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fogkit.data.spool import pieces, piecewise
from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.names import GRAVITY_FREE, PER, per, quantity
from fogkit.laboratory.userfiles.plan import Plan
from fogkit.laboratory.userfiles.stretches import Signals
from fogkit.laboratory.userfiles.timeline import Timeline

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
    acc = signals["acc"]
    rate_hz = timeline.sampling.rate_hz
    show = plan.layout.show
    header = _header_unit(plan)
    usual = plan.device.claim("units")

    # 1. Counts with an offset.
    zero = plan.options.zero_counts()
    if zero is not None:
        for piece in pieces(len(acc)):
            acc[piece] -= zero
    has_offset = zero is None and not header and _check_offset(acc, rate_hz, plan)

    # 2. Whether gravity is in the signal, in columns of its own, or nowhere.
    level = find_gravity(acc, rate_hz)[0]
    free = _is_named_free(level, plan.options.units or header or usual[0], plan)
    gravity = signals.pop("gravity", None)
    gravity_unit = None
    if gravity is not None:
        pull = find_gravity(gravity, rate_hz)[0]
        if free or (level < pull / 2 and not _near(level, PER["acc"])):
            gravity_unit = _near(pull, PER["acc"])
    if gravity_unit:
        usual = (gravity_unit, "the gravity columns")
        free = True

    # 3. The unit.
    is_steady = not free and _is_steady(acc, rate_hz, level)
    unit, origin = _choose_unit(0 if free or has_offset else level, is_steady, header, usual, plan)
    for piece in pieces(len(acc)):
        acc[piece] /= per(unit)
        if gravity is not None and gravity_unit:
            acc[piece] += gravity[piece] / per(gravity_unit)
        _check_range(acc[piece], timeline.rows[piece], plan)
    if not any((acc[piece] != acc[0]).any() for piece in pieces(len(acc))):
        plan.notes.append("The acceleration never changes; check the sensor and --columns.")

    words = f"acceleration {show(*plan.acc)} in {unit} from {origin}"
    if gravity_unit:
        words += f", plus {show(*plan.gravity)}"
    elif free or level < 0.6 * per(unit):
        return f"{words}, no gravity", None
    vertical = find_gravity(acc, rate_hz)[1]
    return f"{words}, gravity along {show(plan.acc[vertical])}", vertical


def _header_unit(plan: Plan) -> str | None:
    names = [plan.names[column] for column in plan.acc]
    stated = {"g" if "gf" in name.rest else name.unit for name in names} - {None}
    is_muddled = len(stated) > 1 or any(quantity(unit) != "acc" for unit in stated)
    if is_muddled and not plan.options.units:
        raise FogkitError(
            f"{plan.layout.show(*plan.acc)} share no unit of acceleration. Check --columns, or set --units."
        )
    return None if is_muddled else next(iter(stated), None)


def _check_offset(acc: np.ndarray, rate_hz: float, plan: Plan) -> bool:
    """Whether these are a converter's counts, which are whole, never negative, and far from 0 on every axis.

    They are refused, unless --units shows that the user has seen them.
    """
    seconds = excerpts(acc, rate_hz)
    counts = seconds.reshape(-1, 3)
    middles = np.median(counts, axis=0)
    if counts.min() < 0 or (counts % 1).any() or middles.min() <= max(0.3 * np.linalg.norm(middles), 16):
        return False
    zero, per_g = _guess_offset(seconds.mean(axis=1), float(np.median(middles)))
    problem = "the values look like raw counts with an offset, as all are whole and positive"
    remedy = f"--units g/{per_g} --zero-g {zero} if 0 g reads {zero} and 1 g is {per_g} counts more"
    remedy += " (see the sensor's data sheet), or --zero-g 0 if there is no offset."
    if not plan.options.units:
        raise FogkitError(f"{problem.capitalize()}. Give {remedy}")
    plan.notes.append(f"Warning: {problem}. Give {remedy}")
    return True


def _guess_offset(pulls: np.ndarray, middle: float) -> tuple[int, int]:
    """The count at 0 g and the counts to a g: half a converter's range if that fits, else the two level axes'."""
    half_range = 2 ** round(np.log2(middle))
    zero = half_range if abs(middle / half_range - 1) < 0.2 else round(middle)
    level = float(np.median(np.linalg.norm(pulls - zero, axis=1)))
    scale = _near(level, SCALES, 0.9, 1.1)
    return zero, max(round(per(scale) if scale else level), 1)


def _is_named_free(level: float, claimed: str | None, plan: Plan) -> bool:
    """Whether the name or the device says that gravity was removed."""
    named = plan.names[plan.acc[0]].rest & GRAVITY_FREE
    if not (named or plan.device.gravity_free):
        return False
    if named <= {"linear", "lin"} and _near(level, [claimed] if claimed else PER["acc"], 0.9, 1.3):
        plan.notes.append("The acceleration is named as if it had no gravity, but it rests at 1 g and so has it.")
        return False  # in ROS, linear is the opposite of angular
    return True


def _is_steady(acc: np.ndarray, rate_hz: float, level: float) -> bool:
    """Whether the mean of nearly every second has this size, as gravity does and movement does not."""
    sizes = np.linalg.norm(excerpts(acc, rate_hz).mean(axis=1), axis=1)
    return bool((np.abs(sizes - level) < 0.15 * level).mean() > 0.8)


def _choose_unit(level: float, is_steady: bool, header: str | None, usual: Claim, plan: Plan) -> tuple[str, str]:
    """The unit of acceleration and its source, where gravity measures `level`."""
    given = plan.options.units
    scale = _near(level, SCALES, 0.85, 1.15)
    shown = _near(level, PER["acc"]) or (scale if usual[0] or given else None)

    def is_misscaled(unit: str) -> bool:
        """As when a logger assumes another range than the sensor was set to."""
        return is_steady and bool(_near(level, [unit], 0.2, 0.6) or _near(level, [unit], 1.8, 3))

    def against(unit: str) -> bool:
        return not _near(level, [unit]) and bool(shown or level > 3 * per(unit) or is_misscaled(unit))

    unit, origin = weigh((given, "--units"), header, usual, (shown, "gravity"), against, plan.notes)
    if unit:
        if not shown and is_misscaled(unit):
            plan.notes.append(f"Warning: with --units {unit}, gravity measures {level / per(unit):.2g} g.")
        return unit, origin
    claimed = header or usual[0]
    says = "The header says" if header else f"By {usual[1]} the unit is"
    if claimed and not (shown or scale) and is_misscaled(claimed):
        in_g = round(level / per(claimed) * 20) / 20
        raise FogkitError(
            f"{says} {claimed}, but gravity measures {level:.2g}. If the scale is wrong, give "
            f"--units g/{in_g * per(claimed):g}. If the values are right as they are, give --units {claimed}."
        )
    cause = f"gravity measures {level:.5g}" if claimed or scale else "there is no gravity to tell it from"
    cause = f"{says} {claimed}, but {cause}" if claimed else f"No unit is stated, and {cause}"
    remedy = f"{shown or scale}, if that is 1 g" if shown or scale else "g|mg|m/s2, or a scale such as g/64"
    raise FogkitError(f"{cause}. Give --units {remedy}. Or check --columns.")


def _check_range(acc_g: np.ndarray, rows: np.ndarray, plan: Plan) -> None:
    sizes = np.abs(acc_g)
    if sizes.max() > MAX_G:
        first = (sizes > MAX_G).any(axis=1).argmax()
        raise FogkitError(
            f"Line {plan.layout.first_line + rows[first]}: {sizes[first].max():.4g} g is more than a body "
            "sensor measures. Correct or empty the cell, or check --units and --columns."
        )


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
    seconds = excerpts(acc, rate_hz)
    if seconds.any():
        seconds = seconds[seconds.any(axis=(1, 2))]  # without gravity, rest may read as zeros
    pulls = seconds.mean(axis=1)
    level = float(np.median(np.linalg.norm(pulls, axis=1)))

    rows = max(4, round(rate_hz / 8))
    moments = seconds[:, : seconds.shape[1] // rows * rows].reshape(-1, rows, 3)
    means = moments.mean(axis=1)
    quiet = means[np.linalg.norm(moments.std(axis=1), axis=1) < 0.05 * np.linalg.norm(means, axis=1)]
    resting = float(np.median(np.linalg.norm(quiet, axis=1))) if len(quiet) > 0.02 * len(means) else 0
    if level > resting / 2 and _near(resting, [*PER["acc"], *SCALES], 0.9, 1.1):
        if level > 1.3 * resting:
            pulls = quiet
        level = resting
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
