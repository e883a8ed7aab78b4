"""Everyday activities of people who never freeze: HuGaDB, SelfBACK and SisFall. Every alarm on them is false."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.archives import File, Trial, list_files, of_first_people, one_copy_each
from fogkit.data.recording import Recording, runs
from fogkit.errors import FogkitError

# fmt: off
ACTIVITIES = {
    # Our name; HuGaDB's numbers, SelfBACK's folders and SisFall's trials
    "Walking":             (1,      "walking", "walk_slow", "walk_mod", "walk_fast", "D01", "D02"),
    "Running":             (2,      "jogging", "D03", "D04"),
    "Stairs":              (3, 4,   "upstairs", "downstairs", "D05", "D06"),
    "Standing":            (8, 10, 11, "standing"),
    "Sitting":             (5,      "sitting"),
    "Lying":               ("lying", "D12", "D13", "D14"),
    "Sitting down, rising": (6, 7,  "D07", "D08", "D09", "D10", "D11"),
    "Cycling":             (9,),
    "Other":               (12,     "D15", "D16", "D17", "D18", "D19"),  # a car, bending, stumbling, jumping
}
# fmt: on
_ACTIVITY = {code: name for name, codes in ACTIVITIES.items() for code in codes}

_PATHS = {
    "hugadb": r"/HuGaDB_v(?P<version>\d)_(?P<activity>\w+?)_(?P<person>\d+)_(?P<trial>\d+)\.txt(\.gz)?$",
    "selfback": (
        r"(?<!/w)(?<!/wt)(?<!/wrist\d\d)(?<!/merged)"  # the same people's wrists
        r"/(?P<activity>\w+stairs|jogging|lying|sitting|standing|walk\w+)/(?P<person>\d+)(?P<trial>)\.csv(\.gz)?$"
    ),
    "sisfall": r"/(?P<activity>D\d\d)_(?P<person>S[AE]\d\d)_(?P<trial>R\d\d)\.txt(\.gz)?$",  # F01 and on are falls
}


@dataclass(frozen=True, eq=False, repr=False)
class EverydayRecording(Recording):
    """A recording without a freeze. `activities` holds the time at which each activity starts, and its name.

    Example:
        >>> still = EverydayRecording(np.zeros((640, 3)), 64, activities=((0, "Sitting"), (5, "Standing")))
        >>> still.activity_at(np.array([1, 7])).tolist()
        ['Sitting', 'Standing']
    """

    activities: tuple[tuple[float, str], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "activities", tuple(map(tuple, self.activities)))

    def activity_at(self, time_s: np.ndarray) -> np.ndarray:
        starts_s, names = zip(*self.activities, strict=True)
        last_begun = np.searchsorted(starts_s, time_s, "right") - 1
        return np.array(names)[np.maximum(last_begun, 0)]


class _Signal(NamedTuple):
    """What a file holds. `codes` name the activity of each sample, or one activity for all."""

    acc_g: np.ndarray
    rate_hz: float
    sensors: tuple[str, ...]
    codes: np.ndarray


def _hugadb(text: bytes, activity: str) -> _Signal:
    """The right shin and thigh, with an activity for each sample. The rate follows from the data set's README."""
    columns = [f"acc_{place}_{axis}" for place in ("rs", "rt") for axis in "zxy"]
    table = pd.read_csv(io.BytesIO(text), sep="\t", comment="#", usecols=[*columns, "act"], dtype=float)
    acc_g = table[columns].to_numpy() * np.tile([-1, -1, 1], 2) / 16384
    return _Signal(acc_g, 58.8, ("ankle", "thigh"), table.act.to_numpy())


def _selfback(text: bytes, activity: str) -> _Signal:
    table = pd.read_csv(io.BytesIO(text), usecols=["x", "y", "z"], dtype=float)
    acc_g = table[["z", "x", "y"]].to_numpy() * [1, -1, 1]
    return _Signal(acc_g, 100.0, ("thigh",), np.array([activity]))


def _sisfall(text: bytes, activity: str) -> _Signal:
    """The first of its two accelerometers, at the waist."""
    counts = pd.read_csv(io.BytesIO(text.replace(b";", b"")), header=None, usecols=[0, 1, 2], dtype=float)
    acc_g = counts[[2, 1, 0]].to_numpy() * [1, -1, 1] / 256
    return _Signal(acc_g, 200.0, ("trunk",), np.array([activity]))


_READERS = {"hugadb": _hugadb, "selfback": _selfback, "sisfall": _sisfall}


def _misfiled(file: File, person: str) -> bool:
    """SisFall has a file of SA15 under the name of SE15, who has a file of that name too."""
    folder = file.folder.rpartition("/")[2]
    return folder != person and re.fullmatch(r"S[AE]\d\d", folder) is not None


def everyday_trials(files: Iterable[File]) -> list[Trial]:
    """The trials of the three data sets among these files. Of two versions of a trial, the later is taken."""
    patterns = {dataset: re.compile(pattern) for dataset, pattern in _PATHS.items()}
    versions: dict[Trial, str] = {}
    latest: dict[str, str] = {}
    for file in files:
        for dataset, pattern in patterns.items():
            found = pattern.search(file.path)
            if found and not _misfiled(file, found["person"]):
                name = f"{found['activity']} {found['person']} {found['trial']}".strip()
                version = found.groupdict().get("version", "")
                versions[Trial(dataset, f"{dataset} {found['person']}", name, file)] = version
                latest[name] = max(version, latest.get(name, ""))
    return sorted(one_copy_each(trial for trial, version in versions.items() if version == latest[trial.name]))


def read_everyday_trial(trial: Trial) -> list[EverydayRecording]:
    """A file, split wherever a value is missing."""
    text = trial.file.read()
    try:
        acc_g, rate_hz, sensors, codes = _READERS[trial.dataset](text, activity=trial.name.split()[0])
        changes = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
        activities = tuple((float(row / rate_hz), _ACTIVITY.get(codes[row], "Other")) for row in changes)
    except (ValueError, IndexError) as error:
        raise trial.file.damaged(error) from None
    return [
        EverydayRecording(
            acc_g[start:stop],
            rate_hz,
            subject=trial.subject,
            sensors=sensors,
            labels=np.zeros(stop - start, bool),
            name=trial.name,
            start_s=float(start / rate_hz),
            dataset=trial.dataset,
            activities=activities,
        )
        for start, stop in runs(np.isfinite(acc_g).all(axis=1))
    ]


def read_everyday(folder: str | Path, *, people: int | None = None) -> list[EverydayRecording]:
    """Read whichever of three data sets of scripted everyday activities are in a folder: plain, gzipped or in zips.

    They are HuGaDB (Chereshnev and Kertész-Farkas, AIST 2017; shin and thigh), SelfBACK (Sani et al., KSEM 2017; thigh)
    and SisFall (Sucerquia et al., Sensors 2017; waist). Axes become forward, vertical, lateral. With `people`, read
    only the first so many of each set.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "D01_SA01_R01.txt").write_text("0,-256,0;\\n" * 400)  # synthetic
        ...     read_everyday(folder)
        [Recording('D01 SA01 R01', subject='sisfall SA01', trunk, 0.0 to 2.0 s at 200 Hz)]
    """
    trials = everyday_trials(list_files(folder).files)
    if not trials:
        raise FogkitError(f"{folder} holds no file of HuGaDB, SelfBACK or SisFall. `fogkit data` says how to get them.")
    return [recording for trial in of_first_people(trials, people) for recording in read_everyday_trial(trial)]
