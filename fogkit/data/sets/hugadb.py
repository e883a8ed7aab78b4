"""HuGaDB (Chereshnev and Kertész-Farkas, AIST 2017): everyday activities, at the shin and the thigh."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fogkit.data.archives import File, Trial
from fogkit.data.dataset import DataSet
from fogkit.data.download import fetch
from fogkit.data.everyday import EVERYDAY, EverydayRecording, Signal, recordings_in, trials_matching

URL = "https://github.com/romanchereshnev/HuGaDB/raw/refs/heads/master/HumanGaitDataBase.zip"
SHA256 = "26ab06de5aed2eead220358f4d3fee5d0e7e7a79bb67e17657edf9b951daa13c"

_PATH = r"/HuGaDB_v(?P<version>\d)_(?P<activity>\w+?)_(?P<person>\d+)_(?P<trial>\d+)\.txt(\.gz)?$"
_CODES = {
    "Walking": [1],
    "Running": [2],
    "Stairs": [3, 4],
    "Standing": [8, 10, 11],
    "Sitting": [5],
    "Sitting down, rising": [6, 7],
    "Cycling": [9],
    "Other": [12],  # in a car
}


def _signal(text: bytes, activity: str) -> Signal:
    """The right shin and thigh, with an activity for each sample. The rate follows from the data set's README."""
    columns = [f"acc_{place}_{axis}" for place in ("rs", "rt") for axis in "zxy"]
    table = pd.read_csv(io.BytesIO(text), sep="\t", comment="#", usecols=[*columns, "act"], dtype=float)
    acc_g = table[columns].to_numpy() * np.tile([-1, -1, 1], 2) / 16384
    return Signal(acc_g, 58.8, DATA_SET.sensors, table.act.to_numpy())


def _read(trial: Trial) -> list[EverydayRecording]:
    return recordings_in(trial, _signal, _CODES)


def _find(files: Sequence[File]) -> list[Trial]:
    return trials_matching("hugadb", _PATH, files)


def _fetch(folder: Path) -> None:
    fetch(URL, folder / "HumanGaitDataBase.zip", SHA256)


DATA_SET: DataSet = DataSet(
    key="hugadb",
    title="HuGaDB",
    group=EVERYDAY,
    sensors=("ankle", "thigh"),
    credit="Chereshnev and Kertész-Farkas 2017",
    whole=18,
    unit="people",
    size="163 MB",
    licence="none stated, citation requested",
    source="github.com/romanchereshnev/HuGaDB",
    hint=r"hugadb|humangaitdatabase",
    sign="HuGaDB_v1_walking_01_00.txt and the like",
    find=_find,
    fetch=_fetch,
    read=_read,
    version_note=(
        "HuGaDB's download is version 1, while the reference run used the relabelled version 2 (except for cycling). "
        "HuGaDB's README links to version 2."
    ),
)
