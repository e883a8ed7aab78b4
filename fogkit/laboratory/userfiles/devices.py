"""What known devices and data sets leave unsaid in their files: a row of data for each.

To add a source, add a row to `DEVICES` and name it in docs/your-files.md. A source whose header says everything needs
no row: phyphox, x-io and the turning set have none. Of Shimmer's two accelerometers, `columns` takes the one with the
wide range. A gyroscope that runs at another rate than the acceleration, as Delsys's may, is left out.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fogkit.data.recording import SENSORS
from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.layout import START_AND_RATE, Layout
from fogkit.laboratory.userfiles.stamps import STAMP
from fogkit.laboratory.userfiles.title import read_title


@dataclass(frozen=True)
class Device:
    """How a layout is recognised, and its conventions. Each yields to a flag, to the file and to the signal."""

    name: str = ""
    header: str = ""
    """Patterns, separated by spaces, that must each fit a column's name in lower case and without spaces."""
    title: str = ""
    file: str = ""
    looks: Callable[[Layout], bool] = lambda layout: True
    refusal: str = ""
    names: tuple[str, ...] = ()
    """For a file without a header."""
    rate_hz: float | None = None
    units: str | None = None
    gyro_units: str | None = None
    time_units: tuple[str, ...] = ()
    gravity_free: bool = False
    place: str | None = None
    labels: str = ""
    scored: str = ""
    stated: dict[str, Any] = field(default_factory=dict)
    """The conventions that this file's title lines have replaced."""

    def claim(self, what: str) -> tuple[Any, str]:
        """A convention, and its source in words."""
        return getattr(self, what), "the title lines" if what in self.stated else f"the {self.name} layout"


def columns_named(layout: Layout, pattern: str) -> list[int]:
    return [at for at, name in enumerate(layout.names) if name and re.fullmatch(pattern, name.lower().replace(" ", ""))]


def _mean(layout: Layout, pattern: str) -> np.ndarray:
    return np.array([layout.numbers(at).sum() / len(layout.rows) for at in columns_named(layout, pattern)])


def _tdcs(layout: Layout) -> bool:
    return bool(3 < np.linalg.norm(_mean(layout, "acc(v|ml|ap)")) < 30)


def _in_g(layout: Layout) -> bool:
    """In any posture, and without labels."""
    return len(columns_named(layout, ".+")) <= 4 and bool(np.linalg.norm(_mean(layout, "acc(v|ml|ap)")) < 3)


def _daily(layout: Layout) -> bool:
    """Upright, in g, and with no other columns. With events it could as well be tDCS-FOG, converted."""
    return len(columns_named(layout, ".+")) == 4 and -1.5 < _mean(layout, "accv")[0] < -0.5


def _bare_width(layout: Layout) -> int:
    """The number of columns of a table without a header, else 0."""
    return 0 if any(layout.names) else 1 + max(at for at in range(len(layout.names)) if layout.cells(at))


def _daphnet(layout: Layout) -> bool:
    times = layout.numbers(0)
    if _bare_width(layout) != 11 or len(times) < 2:
        return False
    return 15 <= np.median(np.diff(times)) <= 16 and set(layout.numbers(10)) <= {0, 1, 2}


def _stamped(layout: Layout) -> bool:
    """A date or Unix time, then three columns, or six of which the last look like no second accelerometer."""
    width = _bare_width(layout)
    times = layout.numbers(0)
    is_unix_time = len(times) > 0 and 1e9 < times[0] < 4e9
    if width not in (4, 7) or not (is_unix_time or layout.holds(0, STAMP)):
        return False
    values = [layout.numbers(at) for at in range(1, width)]
    if not all(map(len, values)):
        return False
    means = np.linalg.norm(np.reshape([column.mean() for column in values], (-1, 3)), axis=1)
    spreads = np.reshape([column.std() for column in values], (-1, 3)).sum(axis=1)
    return width == 4 or not 0.7 * means[0] < means[1] < 1.4 * means[0] or spreads[1] > 10 * spreads[0]


def _axivity(layout: Layout) -> bool:
    """Its converters count in binary fractions of g."""
    if not _stamped(layout):
        return False
    steps = np.concatenate([layout.numbers(at) for at in (1, 2, 3)]) * 2**14
    return bool((np.abs(steps - steps.round()) < 0.01).mean() > 0.98 and (steps % 2**10).any())


_EPOCHS = (
    "This file holds epoch counts (activity summed over seconds), not the raw signal in which freezing shows. "
    "Export the raw acceleration instead (in ActiLife, from the .gt3x file)."
)
_OTHER_FILE = "This is Sensor Logger's file of another sensor. Use TotalAcceleration.csv."
_IMU = ("time", *(f"{kind} {axis}" for kind in ("acc", "gyro") for axis in "xyz"))
_DAPHNET = ("time [ms]", *(f"{s} {a} [mg]" for s in SENSORS for a in ("forward", "vertical", "lateral")), "annotation")
_KAGGLE = "accv accml accap"
_LOGGER = "time seconds_elapsed x y z"
_FOG: dict[str, Any] = {"place": "trunk", "labels": "starthesitation|turn|walking|event"}
_XSENS: dict[str, Any] = {"units": "m/s2", "time_units": ("us", "s/10000")}

DEVICES = (
    Device("ActiGraph", title=r"epoch period[^\d\n]*[0:]*[1-9]", refusal=_EPOCHS),
    Device("ActiGraph", "axis1 axis2 axis3 steps", refusal=_EPOCHS),
    Device("ActiGraph", title="actigraph", units="g"),
    Device("GENEActiv", title="geneactiv", names=_IMU[:4], units="g"),
    Device("Empatica", title=START_AND_RATE, units="g/64"),
    Device("DeFOG", f"{_KAGGLE} valid task", rate_hz=100, units="g", scored="valid|task", **_FOG),
    Device("tDCS-FOG", f"time {_KAGGLE}", looks=_tdcs, rate_hz=128, units="m/s2", **_FOG),
    Device("DeFOG", f"time {_KAGGLE} event", rate_hz=100, units="g", **_FOG),
    Device("Kaggle daily living", f"time {_KAGGLE}", looks=_daily, rate_hz=100, units="g", **_FOG),
    Device("Kaggle daily living", _KAGGLE, file=r"\.parquet$", looks=_in_g, rate_hz=100, units="g", **_FOG),
    Device("Kaggle FoG", _KAGGLE, **_FOG),
    Device("Xsens MT", "(packet)?counter|sampletimefine (free)?acc_.", "^//", gyro_units="rad/s", **_XSENS),
    Device("Xsens DOT", "sampletimefine", r"^\W*(sep=|devicetag|outputrate)", gyro_units="deg/s", **_XSENS),
    Device("Xsens", "sampletimefine|freeacc_x", **_XSENS),
    Device("Delsys", title="trigno", units="g", gyro_units="deg/s"),
    Device("Delsys", r"x\[s\] .*acc\.?x.*", units="g", gyro_units="deg/s"),
    Device("APDM", title=r"^\W*format=\d", units="m/s2", gyro_units="rad/s"),
    Device("Physics Toolbox", "gfx", units="m/s2", gyro_units="rad/s"),
    Device("Core Motion", r".*useracceleration\W?x.*", units="g", gyro_units="rad/s"),
    Device("Sensor Logger", _LOGGER, file="^(gyroscope|gravity|magnetometer)", refusal=_OTHER_FILE),
    Device("Sensor Logger", _LOGGER, file="accelerometer(?!unc)", units="m/s2", gravity_free=True),
    Device("Sensor Logger", _LOGGER),
    Device("MPU-6050", "acx acy acz", units="g/16384"),
    Device("HuGaDB", "acc_[lr][fst]_x", "activityid", units="g/16384"),
    Device("Daphnet", looks=_daphnet, names=_DAPHNET),
    Device("Axivity", looks=_axivity, names=_IMU, units="g", gyro_units="deg/s"),
    Device("Axivity-like", looks=_stamped, names=_IMU, gyro_units="deg/s"),
)
"""The first that fits is taken."""


def recognise(layout: Layout, file_name: str) -> Device:
    """The conventions behind this layout, if it is known, overruled by what its title lines state."""

    def fits(device: Device) -> bool:
        texts = ((device.title, layout.title), (device.file, file_name))
        marked = all(re.search(pattern, text, re.I | re.M) for pattern, text in texts)
        return marked and all(columns_named(layout, name) for name in device.header.split()) and device.looks(layout)

    device = next(filter(fits, DEVICES), Device())
    if device.refusal:
        raise FogkitError(device.refusal)
    stated = read_title(layout)
    return replace(device, stated=stated, **stated)
