"""The two data sets that come as one file per trial: tDCS-FOG and the turning set."""

import io
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from fogkit.data.archives import File, Trial, list_files, of_first_people, one_copy_each
from fogkit.data.recording import G, Recording, runs
from fogkit.errors import FogkitError

RATE_HZ = 128.0

_METADATA = re.compile(r"tdcsfog_metadata[^.]*\.csv(\.gz)?", re.IGNORECASE)
_CSV = re.compile(r"([^.]+)\.csv(\.gz)?")
_TURNING = re.compile(r"(?P<trial>(?P<patient>SUB\d+)_\w+)\.txt(\.gz)?")


def _columns(file: File, columns: list[str], sep: str = ",", dtype: type = float) -> np.ndarray:
    content = io.BytesIO(file.read())
    try:
        return pd.read_csv(content, sep=sep, usecols=columns, dtype=dtype)[columns].to_numpy()
    except ValueError as error:
        raise file.damaged(error) from None


def _stretches(trial: Trial, sensor: str, frame: np.ndarray, acc_g: np.ndarray, flags: np.ndarray) -> list[Recording]:
    """A trial split wherever a value is missing or the frame number skips."""
    whole = np.isfinite(np.c_[frame, acc_g, flags]).all(axis=1)
    skips = np.flatnonzero(np.diff(frame) != 1) + 1
    recordings = []
    for unbroken in np.split(np.arange(len(frame)), skips):
        for start, stop in runs(whole[unbroken]):
            rows = unbroken[start:stop]
            recording = Recording(
                acc_g[rows],
                RATE_HZ,
                subject=trial.subject,
                sensors=(sensor,),
                labels=flags[rows].sum(axis=1) > 0,
                name=trial.name,
                start_s=float(frame[rows[0]] - frame[whole][0]) / RATE_HZ,
                dataset=trial.dataset,
            )
            recordings.append(recording)
    return recordings


def _in_order(trials: Iterable[Trial]) -> list[Trial]:
    return sorted(one_copy_each(trials), key=lambda trial: trial.name)


def tdcsfog_metadata(files: Iterable[File]) -> list[File]:
    """The tables that say whose each trial is."""
    return [file for file in files if _METADATA.fullmatch(file.name)]


def tdcsfog_trials(files: Iterable[File]) -> list[Trial]:
    """The labelled trials of tDCS-FOG among these files. The competition's test folder repeats one without labels."""
    files = list(files)
    tables = tdcsfog_metadata(files)
    patients: dict[str, str] = {}
    for table in tables:
        patients.update(_columns(table, ["Id", "Subject"], dtype=str))
    trials = []
    for file in files:
        found = _CSV.fullmatch(file.name)
        if not found:
            continue
        name = found[1]
        in_its_folder = file.folder.endswith("/train/tdcsfog")
        if in_its_folder and not tables:
            raise FogkitError(f"The trials in {file.folder} lack tdcsfog_metadata.csv. Copy it from the data set.")
        if in_its_folder and name not in patients:
            raise FogkitError(f"{tables[0].path} has no row for the trial {name}. Copy both again from the data set.")
        if in_its_folder or (name in patients and b"StartHesitation" in file.first_line()):
            trials.append(Trial("tdcsfog", patients[name], name, file))
    return _in_order(trials)


def read_tdcsfog_trial(trial: Trial) -> list[Recording]:
    rows = _columns(trial.file, ["Time", "AccAP", "AccV", "AccML", "StartHesitation", "Turn", "Walking"])
    acc_g = rows[:, 1:4] * [1, -1, 1] / G  # AccV is negative upright
    return _stretches(trial, "trunk", rows[:, 0], acc_g, rows[:, 4:])


def read_tdcsfog(path: str | Path, *, patients: int | None = None) -> list[Recording]:
    """Read tDCS-FOG (Salomon et al., Nature Communications 2024): lower back, timed-up-and-go trials.

    The path is a folder or a zip that holds it at any depth. With `patients`, read only the first so many.

    Example:
        >>> import tempfile, zipfile
        >>> with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        ...     with zipfile.ZipFile(f"{folder}/synthetic.zip", "w") as archive:
        ...         archive.writestr("tdcsfog_metadata.csv", "Id,Subject\\nfirst,A")
        ...         header = "Time,AccV,AccML,AccAP,StartHesitation,Turn,Walking"
        ...         archive.writestr("train/tdcsfog/first.csv", header + "\\n0,-9.8,0,0,0,1,0")
        ...     read_tdcsfog(folder)
        [Recording('first', subject='A', trunk, 0.0 to 0.0 s at 128 Hz)]
    """
    trials = tdcsfog_trials(list_files(path).files)
    if not trials:
        raise FogkitError(f"{path} is not tDCS-FOG. It should hold tdcsfog_metadata.csv and train/tdcsfog/*.csv.")
    return [recording for trial in of_first_people(trials, patients) for recording in read_tdcsfog_trial(trial)]


def turning_trials(files: Iterable[File]) -> list[Trial]:
    """The trials of the turning set among these files, those of quiet standing included."""
    trials = []
    for file in files:
        found = _TURNING.fullmatch(file.name)
        if found and (file.folder.endswith("/IMU") or b"ACC SI [g]" in file.first_line()):
            trials.append(Trial("turning", found["patient"], found["trial"], file))
    return _in_order(trials)


def is_standing(trial: Trial) -> bool:
    return trial.name.endswith("standing")


def read_turning_trial(trial: Trial) -> list[Recording]:
    columns = ["Frame #", "ACC AP [g]", "ACC SI [g]", "ACC ML [g]"]
    if not is_standing(trial):
        columns.append("Freezing event [flag]")
    rows = _columns(trial.file, columns, sep="\t")
    return _stretches(trial, "ankle", rows[:, 0], rows[:, 1:4], rows[:, 4:])


def read_turning(path: str | Path, *, standing: bool = False, patients: int | None = None) -> list[Recording]:
    """Read the turning set (Ribeiro De Souza et al., Front. Neurosci. 2022): shank, turning in place.

    The path is a folder or a zip that holds it at any depth. With `standing`, read instead each patient's trial of
    quiet standing, which holds no freeze. With `patients`, read only the first so many.

    Example:
        >>> import tempfile
        >>> header = "Frame #,ACC ML [g],ACC AP [g],ACC SI [g],Freezing event [flag]"
        >>> synthetic = f"{header}\\n1,0,0,1,0\\n2,0,0,1,1".replace(",", "\\t")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "SUB01_1.txt").write_text(synthetic)
        ...     read_turning(folder)[0].labels.tolist()
        [False, True]
    """
    trials = turning_trials(list_files(path).files)
    if not trials:
        raise FogkitError(f"{path} is not the turning set. It should hold IMU/SUB01_1.txt and the like.")
    wanted = [trial for trial in of_first_people(trials, patients) if is_standing(trial) == standing]
    return [recording for trial in wanted for recording in read_turning_trial(trial)]
