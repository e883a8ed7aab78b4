"""Units from the header or from the physics, the vertical axis, and clipping."""

import numpy as np

from fogkit.data.recording import G
from fogkit.data.userfiles.columns import Roles
from fogkit.data.userfiles.devices import Known
from fogkit.data.userfiles.layout import Layout
from fogkit.data.userfiles.names import ACC_UNITS, GRAVITY_FREE, GYRO_UNITS
from fogkit.data.userfiles.options import Options
from fogkit.data.userfiles.timeline import Timeline
from fogkit.errors import FogkitError

PER_G = {"g": 1.0, "m/s2": G, "mg": 1000.0}
MAX_G = 250


def convert_acc(
    acc: np.ndarray, timeline: Timeline, layout: Layout, roles: Roles, known: Known, options: Options, notes: list[str]
) -> tuple[str, int | None]:
    """Convert to g in place; return the conclusion in words, and the vertical axis."""
    names = [roles.names[column] for column in roles.acc]
    stated = {"g" if "gf" in name.rest else name.unit for name in names} - {None}
    if not options.units and (len(stated) > 1 or not stated <= set(ACC_UNITS)):
        raise FogkitError(f"{layout.show(*roles.acc)} share no unit of acceleration. Check --columns, or set --units.")
    steady = steady_part(acc, timeline.sampling.rate_hz)
    if names[0].rest & GRAVITY_FREE and not options.units and (stated or known.units):
        steady = 0 * steady  # any offset is drift, not gravity
    unit, origin = choose_unit(steady, options.units, next(iter(stated), None), known.units, notes)
    acc /= PER_G[unit]
    if max(acc.max(), -acc.min()) > MAX_G:
        at = (np.abs(acc) > MAX_G).any(axis=1).argmax()
        row = timeline.rows.start + at if isinstance(timeline.rows, slice) else timeline.rows[at]
        raise FogkitError(
            f"Line {layout.first_line + row}: {np.abs(acc[at]).max():.4g} g is more than a body sensor measures. "
            "Correct or empty the cell, or check --units and --columns."
        )
    if not (acc != acc[0]).any():
        notes.append("The acceleration never changes; check the sensor and --columns.")
    gravity = np.median(np.linalg.norm(steady, axis=1)) > 0.6 * PER_G[unit]
    vertical = int(np.abs(steady).mean(axis=0).argmax()) if gravity else None
    up = "no gravity" if vertical is None else f"gravity along {layout.show(roles.acc[vertical])}"
    return f"acceleration {layout.show(*roles.acc)} in {unit} from {origin}, {up}", vertical


def convert_gyro(
    signals: dict[str, np.ndarray], layout: Layout, roles: Roles, known: Known, options: Options, notes: list[str]
) -> str:
    """Convert to degrees per second in place, or drop a gyroscope whose unit is unclear; return the conclusion."""
    if "gyro" not in signals:
        return ""
    header = roles.names[roles.gyro[0]].unit
    stated = options.gyro_units or (header if header in GYRO_UNITS else known.gyro_units)
    if not (unit := stated or guess_gyro_unit(signals["gyro"], signals["acc"])):
        del signals["gyro"]
        notes.append("Left out the gyroscope, whose unit is unclear. State it with --gyro-units deg/s|rad/s.")
        return ""
    if unit == "rad/s":
        signals["gyro"] *= 180 / np.pi
    return f"gyroscope {layout.show(*roles.gyro)} in {unit}" + ("" if stated else " by its values")


def steady_part(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """The mean of each of up to 2,000 seconds spread over the file: gravity, if it is there."""
    size = min(round(rate_hz), len(acc))
    seconds = acc[: len(acc) // size * size].reshape(-1, size, 3)
    means = seconds[:: len(seconds) // 2000 + 1].mean(axis=1)
    return means[means.any(axis=1)] if means.any() else means  # an idle logger writes zeros


def gravity_unit(steady: np.ndarray) -> str | None:
    """The unit in which the steady part is about 1 g, if any."""
    level = np.median(np.linalg.norm(steady, axis=1))
    return next((unit for unit, per_g in PER_G.items() if 0.6 < level / per_g < 1.5), None)


def choose_unit(
    steady: np.ndarray, given: str | None, header: str | None, usual: str | None, notes: list[str]
) -> tuple[str, str]:
    """The unit of acceleration and its source: the flag, the header, gravity, or the device's convention."""
    shown, level = gravity_unit(steady), float(np.median(np.linalg.norm(steady, axis=1)))
    if given:
        if shown not in (None, given):
            notes.append(f"Gravity suggests {shown}, but --units {given} overrides it.")
        return given, "--units"
    if header:
        if shown not in (None, header) or level > 3 * PER_G[header]:
            raise FogkitError(
                f"The header says {header}, but gravity measures {level:.3g}, which does not fit. "
                "State the unit with --units g|mg|m/s2."
            )
        return header, "the header"
    if shown:
        return shown, "gravity"
    if usual and level < 3 * PER_G[usual]:
        return usual, "the layout"
    raise FogkitError(
        f"No unit is stated and there is no gravity to tell it from (the steady part measures {level:.3g}). "
        "State it with --units g|mg|m/s2, or check --columns."
    )


def guess_gyro_unit(gyro: np.ndarray, acc_g: np.ndarray) -> str | None:
    """No limb turns at 35 rad/s, and none that is shaken hard stays under 20 deg/s. Between these it is unclear."""
    every = len(gyro) // 500_000 + 1
    peak = np.percentile(np.abs(gyro[::every]).max(axis=1), 99.9)
    if peak > 35:
        return "deg/s"
    shaken = np.ptp(np.percentile(np.linalg.norm(acc_g[::every], axis=1), [0.5, 99.5])) > 1
    return "rad/s" if shaken and peak < 20 else None


def clipped_share(acc_g: np.ndarray) -> float:
    """The share of samples at an axis's extreme, where that is 1.5 g or more and is held for two samples running."""
    clipped = np.zeros(len(acc_g), bool)
    for axis in acc_g.T:
        for extreme in (axis.min(), axis.max()):
            if abs(extreme) >= 1.5:
                there = axis == extreme
                if there.sum() >= 3 and (there[1:] & there[:-1]).any():
                    clipped |= there
    return float(clipped.mean())
