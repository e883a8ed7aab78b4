"""The two data sets that come as one file per trial: tDCS-FOG and the turning set."""

import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fogkit.data.recording import G, Recording, runs
from fogkit.errors import FogkitError

RATE_HZ = 128.0


def _trials(folder: Path, suffix: str) -> dict[str, Path]:
    """Trial names and their files, plain or gzipped."""
    files = sorted(p for ending in (f"{suffix}.gz", suffix) for p in folder.glob(f"[!.]*{ending}"))
    return {p.name.split(".")[0]: p for p in files}


def tdcsfog_files(path: Path) -> dict[str, Path]:
    return _trials(path / "train" / "tdcsfog", ".csv")


def turning_files(path: Path) -> dict[str, Path]:
    return {name: p for name, p in _trials(path / "IMU", ".txt").items() if re.match(r"SUB\d+_", name)}


def _columns(file: Path, columns: list[str], sep: str = ",", dtype: type = float) -> np.ndarray:
    try:
        return pd.read_csv(file, sep=sep, usecols=columns, dtype=dtype)[columns].to_numpy()
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise FogkitError(f"Cannot read {file}: {error}. Copy it again from the data set.") from None


def _stretches(frame: np.ndarray, acc_g: np.ndarray, flags: np.ndarray, **about: Any) -> list[Recording]:
    """A trial split wherever a value is missing or the frame number skips."""
    whole = np.isfinite(np.c_[frame, acc_g, flags]).all(axis=1)
    cuts = np.flatnonzero(np.diff(frame) != 1) + 1
    return [
        Recording(
            acc_g[part],
            RATE_HZ,
            labels=flags[part].sum(axis=1) > 0,
            start_s=float(frame[part[0]] - frame[whole][0]) / RATE_HZ,
            **about,
        )
        for rows in np.split(np.arange(len(frame)), cuts)
        for part in (rows[a:b] for a, b in runs(whole[rows]))
    ]


def _first(subjects: dict[str, str], patients: int | None) -> dict[str, str]:
    """The trials of the first so many patients, or of all."""
    chosen = sorted(set(subjects.values()))[:patients]
    return {trial: subject for trial, subject in subjects.items() if subject in chosen}


def tdcsfog_subjects(path: Path) -> dict[str, str]:
    """The patient of each trial that is present."""
    files, metadata = tdcsfog_files(path), _trials(path, ".csv").get("tdcsfog_metadata")
    if not files or not metadata:
        raise FogkitError(f"{path} is not tDCS-FOG. It should hold tdcsfog_metadata.csv and train/tdcsfog/*.csv.")
    subjects = dict(_columns(metadata, ["Id", "Subject"], dtype=str))
    if strays := sorted(set(files) - set(subjects)):
        raise FogkitError(f"{metadata} has no row for the trial {strays[0]}. Copy both again from the data set.")
    return {name: subjects[name] for name in files}


def read_tdcsfog(path: str | Path, *, patients: int | None = None) -> list[Recording]:
    """Read tDCS-FOG (Salomon et al., Nature Communications 2024): lower back, timed-up-and-go trials.

    With `patients`, read only the first so many.
    """
    files, recordings = tdcsfog_files(Path(path)), []
    for name, subject in _first(tdcsfog_subjects(Path(path)), patients).items():
        rows = _columns(files[name], ["Time", "AccAP", "AccV", "AccML", "StartHesitation", "Turn", "Walking"])
        acc_g = rows[:, 1:4] * [1, -1, 1] / G  # AccV is negative upright
        about = {"subject": subject, "sensors": ("trunk",), "name": name, "dataset": "tdcsfog"}
        recordings += _stretches(rows[:, 0], acc_g, rows[:, 4:], **about)
    return recordings


def read_turning(path: str | Path, *, standing: bool = False, patients: int | None = None) -> list[Recording]:
    """Read the turning set (Ribeiro De Souza et al., Front. Neurosci. 2022): shank, turning in place.

    With `standing`, read instead each patient's trial of quiet standing, which holds no freeze. With `patients`,
    read only the first so many.
    """
    if not (files := turning_files(Path(path))):
        raise FogkitError(f"{path} is not the turning set. It should hold IMU/SUB01_1.txt and the like.")
    columns = ["Frame #", "ACC AP [g]", "ACC SI [g]", "ACC ML [g]"] + ([] if standing else ["Freezing event [flag]"])
    recordings = []
    for name, subject in _first({name: name.split("_")[0] for name in files}, patients).items():
        if name.endswith("standing") == standing:
            rows = _columns(files[name], columns, sep="\t")
            about = {"subject": subject, "sensors": ("ankle",), "name": name, "dataset": "turning"}
            recordings += _stretches(rows[:, 0], rows[:, 1:4], rows[:, 4:], **about)
    return recordings
