"""The public data sets: what each holds, where it comes from, and which results rest on it."""

import os
import shlex
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple


class Part(NamedTuple):
    """What one publisher gives.

    Attributes:
        title: Its name for print.
        group: The name under which `fogkit data get` fetches it, and under which a manifest lists it.
        whole: How many of `unit` the publisher's copy has.
        unit: What is counted: recordings, trials, files or people.
        size: That of the download.
        licence: A star marks one that is as third parties quote it.
        source: Where it is published.
        hint: A pattern for the names of folders and archives that are meant for it.
        sign: What such a place should hold.
    """

    title: str
    group: str
    whole: int
    unit: str
    size: str
    licence: str
    source: str
    hint: str
    sign: str


PARTS = {
    "daphnet": Part(
        title="Daphnet",
        group="daphnet",
        whole=17,
        unit="recordings",
        size="21 MB",
        licence="CC BY 4.0*",
        source="doi:10.24432/C56K78 (UCI)",
        hint=r"daphnet|dataset_fog_release",
        sign="S01R01.txt and the like",
    ),
    "tdcsfog": Part(
        title="tDCS-FOG",
        group="tdcsfog",
        whole=833,
        unit="trials",
        size="up to 3.4 GB",
        licence="CC BY 4.0*",
        source="doi:10.5281/zenodo.12565292 (Zenodo)",
        hint=r"tdcs|competition.{0,3}dataset|tlvmc|12565292",
        sign="tdcsfog_metadata.csv and train/tdcsfog/*.csv",
    ),
    "turning": Part(
        title="the turning set",
        group="turning",
        whole=35,
        unit="people",
        size="roughly 100 MB",
        licence="CC BY 4.0*",
        source="doi:10.6084/m9.figshare.14984667 (figshare)",
        hint=r"^turning|^imu($|[. (])|^pdfeinfo|14984667|33413717",
        sign="IMU/SUB01_1.txt and the like",
    ),
    "gaitmap": Part(
        title="gaitmap's walk",
        group="foot",
        whole=3,
        unit="files",
        size="3 MB",
        licence="MIT",
        source="github.com/mad-lab-fau/gaitmap",
        hint=r"gaitmap|^(imu|mocap|stride_events)_sample\.csv",
        sign="imu_sample.csv, mocap_sample.csv and stride_events_sample.csv",
    ),
    "xio": Part(
        title="x-io's walk",
        group="foot",
        whole=1,
        unit="files",
        size="1 MB",
        licence="MIT",
        source="github.com/xioTechnologies/Gait-Tracking",
        hint=r"^x-?io($|\.)|^gait-tracking",
        sign="short_walk.csv",
    ),
    "hugadb": Part(
        title="HuGaDB",
        group="everyday",
        whole=18,
        unit="people",
        size="163 MB",
        licence="none stated, citation requested",
        source="github.com/romanchereshnev/HuGaDB",
        hint=r"hugadb|humangaitdatabase",
        sign="HuGaDB_v1_walking_01_00.txt and the like",
    ),
    "selfback": Part(
        title="SelfBACK",
        group="everyday",
        whole=33,
        unit="people",
        size="roughly 100 MB",
        licence="CC BY 4.0*",
        source="doi:10.24432/C5SK65 (UCI)",
        hint=r"selfback",
        sign="the thigh's lying/026.csv and the like",
    ),
    "sisfall": Part(
        title="SisFall",
        group="everyday",
        whole=38,
        unit="people",
        size="232 MB",
        licence="CC BY 4.0*",
        source="its authors, by hand (Sucerquia et al., Sensors 17(1):198, 2017)",
        hint=r"sisfall",
        sign="SA01/D01_SA01_R01.txt and the like",
    ),
}


class Group(NamedTuple):
    """What `fogkit data get` fetches under one name: its title, the results that rest on it, and their studies."""

    title: str
    results: str
    studies: tuple[str, ...]


GROUPS = {
    "daphnet": Group(
        "Daphnet",
        "the results for Mazilu et al., Venu and Lisa, GaitAssist and the benchmark",
        ("00", "01", "02", "03", "04", "06"),
    ),
    "tdcsfog": Group("tDCS-FOG", "the results for Pepa et al. and the benchmark", ("01", "06")),
    "turning": Group(
        "the turning set", "the benchmark's results and the comparisons between cohorts", ("01", "04", "06")
    ),
    "foot": Group("the walks with a shoe sensor", "the stride lengths for Tadayon et al.", ("05",)),
    "everyday": Group("the everyday activities", "the benchmark's false alarms in everyday life", ("06",)),
}


def parts_of(group: str) -> list[str]:
    return [name for name, part in PARTS.items() if part.group == group]


def get_command(groups: Collection[str], folder: str | Path | None = None) -> str:
    """The command that fetches these groups, ready to be pasted.

    Example:
        >>> get_command(["tdcsfog", "turning"])
        'fogkit data get tdcsfog turning'
    """
    command = f"fogkit data get {'all' if len(groups) == len(GROUPS) else ' '.join(groups)}"
    if not folder:
        return command
    quoted = f'"{folder}"' if os.name == "nt" else shlex.quote(str(folder))
    return f"{command} --data {quoted}"
