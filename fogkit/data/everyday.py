"""Everyday activities of people who never freeze: HuGaDB, SelfBACK and SisFall. Every alarm on them is false."""

import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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


@dataclass(frozen=True, eq=False, repr=False)
class EverydayRecording(Recording):
    """A recording without a freeze. `activities` holds the time at which each activity starts, and its name."""

    activities: tuple[tuple[float, str], ...] = ()

    def activity_at(self, time_s: np.ndarray) -> np.ndarray:
        starts_s, names = zip(*self.activities, strict=True)
        return np.array(names)[np.maximum(np.searchsorted(starts_s, time_s, "right") - 1, 0)]


def _stretches(acc_g: np.ndarray, rate_hz: float, codes: np.ndarray, **about: Any) -> Iterator[EverydayRecording]:
    """A file split wherever a value is missing. `codes` name the activity of each sample, or of all."""
    changes = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    activities = tuple((float(i / rate_hz), _ACTIVITY.get(codes[i], "Other")) for i in changes)
    for a, b in runs(np.isfinite(acc_g).all(axis=1)):
        part, calm = acc_g[a:b], np.zeros(b - a, bool)
        yield EverydayRecording(part, rate_hz, labels=calm, start_s=float(a / rate_hz), activities=activities, **about)


def _hugadb(text: bytes, activity: str, **about: Any) -> Iterator[EverydayRecording]:
    """The right shin and thigh, with an activity for each sample. The rate follows from the data set's README."""
    columns = [f"acc_{place}_{axis}" for place in ("rs", "rt") for axis in "zxy"]
    table = pd.read_csv(io.BytesIO(text), sep="\t", comment="#", usecols=[*columns, "act"], dtype=float)
    acc_g = table[columns].to_numpy() * np.tile([-1, -1, 1], 2) / 16384
    return _stretches(acc_g, 58.8, table.act.to_numpy(), sensors=("ankle", "thigh"), **about)


def _selfback(text: bytes, activity: str, **about: Any) -> Iterator[EverydayRecording]:
    acc_g = pd.read_csv(io.BytesIO(text), usecols=[*"xyz"], dtype=float)[[*"zxy"]].to_numpy() * [1, -1, 1]
    return _stretches(acc_g, 100.0, np.array([activity]), sensors=("thigh",), **about)


def _sisfall(text: bytes, activity: str, **about: Any) -> Iterator[EverydayRecording]:
    """The first of its two accelerometers, at the waist."""
    counts = pd.read_csv(io.BytesIO(text.replace(b";", b"")), header=None, usecols=[0, 1, 2], dtype=float)
    acc_g = counts[[2, 1, 0]].to_numpy() * [1, -1, 1] / 256
    return _stretches(acc_g, 200.0, np.array([activity]), sensors=("trunk",), **about)


_SETS: dict[str, tuple[str, Callable[..., Iterator[EverydayRecording]]]] = {
    "hugadb": (r"/HuGaDB_v\d_(?P<activity>\w+?)_(?P<person>\d+)_(?P<trial>\d+)\.txt", _hugadb),
    "selfback": (
        r"(?<!/w)(?<!/wt)(?<!/wrist\d\d)(?<!/merged)"  # the same people's wrists
        r"/(?P<activity>\w+stairs|jogging|lying|sitting|standing|walk\w+)/(?P<person>\d+)(?P<trial>)\.csv",
        _selfback,
    ),
    "sisfall": (r"/(?P<activity>D\d\d)_(?P<person>S[AE]\d\d)_(?P<trial>R\d\d)\.txt", _sisfall),  # F01 and on are falls
}


def everyday_files(folder: str | Path) -> dict[tuple[str, str, str, str], Path]:
    """The data set, person, activity and trial of each file, at any depth. Of two versions the later is taken."""
    files = {}
    for file in sorted(Path(folder).rglob("[!.]*.*")):
        for dataset, (pattern, _) in _SETS.items():
            if found := re.search(pattern + r"(\.gz)?$", file.absolute().as_posix()):
                files[dataset, found["person"], found["activity"], found["trial"]] = file
    return dict(sorted(files.items()))


def read_everyday(folder: str | Path, *, people: int | None = None) -> list[EverydayRecording]:
    """Read whichever of three data sets of scripted everyday activities are in a folder, plain or gzipped.

    They are HuGaDB (Chereshnev and Kertész-Farkas, AIST 2017; shin and thigh), SelfBACK (Sani et al., KSEM 2017; thigh)
    and SisFall (Sucerquia et al., Sensors 2017; waist). Axes become forward, vertical, lateral. With `people`, read
    only the first so many of each set.
    """
    if not (files := everyday_files(folder)):
        raise FogkitError(
            f"{folder} holds no file of HuGaDB, SelfBACK or SisFall. Unpack one of them there (see data/README.md)."
        )
    chosen = {name: sorted({key[1] for key in files if key[0] == name})[:people] for name in _SETS}
    recordings: list[EverydayRecording] = []
    for (dataset, person, activity, trial), file in files.items():
        if person in chosen[dataset]:
            about = {"subject": f"{dataset} {person}", "name": f"{activity} {person} {trial}".strip()}
            try:
                text = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
                recordings += _SETS[dataset][1](text, activity, dataset=dataset, **about)
            except (OSError, EOFError, ValueError, IndexError, zlib.error) as error:
                raise FogkitError(f"Cannot read {file}: {error}. Copy it again from the data set.") from None
    return recordings
