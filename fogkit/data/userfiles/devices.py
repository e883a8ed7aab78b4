"""What known devices and data sets leave unsaid in their files."""

import re
from dataclasses import dataclass, field

import numpy as np

from fogkit.data.recording import SENSORS
from fogkit.data.userfiles.layout import Layout
from fogkit.data.userfiles.stamps import STAMP
from fogkit.errors import FogkitError

_KAGGLE = ["time", "accv", "accml", "accap", "starthesitation", "turn", "walking"]
_DAPHNET = ["time [ms]", *(f"{s} {a} [mg]" for s in SENSORS for a in ("forward", "vertical", "lateral")), "annotation"]


@dataclass(frozen=True)
class Known:
    """The conventions of a layout. Each yields to a flag, to the header and to what the data shows."""

    name: str = ""
    names: list[str] | None = None
    rate_hz: float | None = None
    units: str | None = None
    gyro_units: str | None = None
    place: str | None = None
    labels: list[int] = field(default_factory=list)
    scored: list[int] = field(default_factory=list)


def recognise(layout: Layout, file_name: str) -> Known:
    """The conventions behind this layout; none if it is not known."""
    names = [name.lower().replace(" ", "") for name in layout.names]
    at = {name: column for column, name in enumerate(names) if name}
    _refuse_counts(layout.title, set(at))
    if set(at) >= {*_KAGGLE, "valid", "task"}:
        labels, scored = [at[name] for name in _KAGGLE[4:]], [at["valid"], at["task"]]
        return Known("DeFOG", rate_hz=100, units="g", place="trunk", labels=labels, scored=scored)
    if set(at) >= set(_KAGGLE):
        in_g = sum(np.abs(layout.numbers(at[name])).sum() for name in _KAGGLE[1:4]) < 4 * len(layout.rows)
        rate_hz = None if in_g else 128  # in g, it may be DeFOG without its last two columns
        return Known(
            "tDCS-FOG", rate_hz=rate_hz, units="m/s2", place="trunk", labels=[at[name] for name in _KAGGLE[4:]]
        )
    if "sampletimefine" in at:
        return Known("Xsens DOT", units="m/s2", gyro_units="deg/s")
    if "gfx" in at:
        return Known("Physics Toolbox", units="m/s2", gyro_units="rad/s")
    if set(at) >= {"time", "seconds_elapsed", "x", "y", "z"}:
        if other := re.match("gyroscope|gravity|magnetometer", file_name, re.I):
            raise FogkitError(f"This is Sensor Logger's {other[0]} file. Use TotalAcceleration.csv.")
        return Known("Sensor Logger", units="m/s2" if "accelerometer" in file_name.lower() else None)
    if "actigraph" in layout.title.lower():
        return Known("ActiGraph", rate_hz=_title_rate(layout.title), units="g")
    return (None if at else _headerless(layout)) or Known(rate_hz=_title_rate(layout.title))


def _refuse_counts(title: str, names: set[str]) -> None:
    period = re.search(r"epoch period\D*([\d:]+)", title, re.I)
    if (period and period[1].strip("0:")) or names >= {"axis1", "axis2", "axis3", "steps"}:
        raise FogkitError(
            "This file holds epoch counts (activity summed over seconds), not the raw signal in which freezing shows. "
            "Export the raw acceleration instead (in ActiLife, from the .gt3x file)."
        )


def _title_rate(title: str) -> float | None:
    stated = r"(?:(?:sampl|output|update)\w*[ _]?(?:rate|freq\w*)|\bfs\b|^\W*rate)(?:\W*hz)?[^\w\n]*"
    found = re.findall(
        rf"(?:{stated}|(?:actigraph.*|sampled|recorded) at )(\d+(?:[.,]\d+)?) *(k?)", title.lower(), re.M
    )
    rates = {float(value.replace(",", ".")) * (1000 if kilo else 1) for value, kilo in found}
    return rates.pop() or None if len(rates) == 1 else None


def _headerless(layout: Layout) -> Known | None:
    width = 1 + max(column for column in range(len(layout.names)) if layout.cells(column))
    times = layout.numbers(0)
    if width == 11 and len(times) > 1 and 15 <= np.median(np.diff(times)) <= 16:
        return Known("Daphnet", names=_DAPHNET) if set(layout.numbers(10)) <= {0, 1, 2} else None
    if width not in (4, 7) or not (layout.holds(0, STAMP) or (len(times) and 1e9 < times[0] < 4e9)):
        return None
    values = [layout.numbers(column) for column in range(1, width)]
    if not all(map(len, values)):
        return None
    means = np.array([column.mean() for column in values]).reshape(-1, 3)
    if width == 7 and 0.7 * np.linalg.norm(means[0]) < np.linalg.norm(means[1]) < 1.4 * np.linalg.norm(means[0]):
        spreads = np.array([column.std() for column in values]).reshape(2, 3).sum(axis=1)
        if spreads[1] <= 10 * spreads[0]:
            return None  # more like a second accelerometer than a gyroscope
    steps = np.concatenate(values[:3]) * 2**14  # Axivity's converters count in binary fractions of g
    binary = (np.abs(steps - steps.round()) < 0.01).mean() > 0.98 and (steps % 2**10).any()
    names = ["time", *(f"{kind} {axis}" for kind in ("acc", "gyro") for axis in "xyz")][:width]
    return Known("Axivity", names=names, units="g" if binary else None, gyro_units="deg/s")
