"""A small synthetic cohort, in the files that a laboratory would bring."""

import os
from itertools import count
from pathlib import Path

import pandas as pd

from fogkit.data.recording import Recording
from fogkit.data.synthetic import synthetic_cohort
from fogkit.files import to_csv, write_new
from fogkit.laboratory.userfiles.elan import to_eaf
from fogkit.process import runner_says

FOLDER = "example_cohort"
_VIDEO_AHEAD_S = 5.0


def _signal(recording: Recording) -> str:
    table = pd.DataFrame(recording.acc_g, columns=["acc_x (g)", "acc_y (g)", "acc_z (g)"])
    table.insert(0, "time (s)", recording.time_s)
    return to_csv(table)


def _files(patients: int, duration_s: float) -> dict[str, str]:
    """The text of each file. The second patient's freezes are in an ELAN file, whose video began before the sensor."""
    files = {}
    rows = []
    for number, recording in enumerate(synthetic_cohort(duration_s=duration_s)[:patients], start=1):
        patient = f"synthetic-{number}"
        episodes_s = recording.episodes_s.round(3)
        row = {"file": f"{patient}.csv", "patient": patient, "sensor": "ankle"}
        files[row["file"]] = _signal(recording.select("ankle"))
        if number == 2:
            row |= {"intervals": f"{patient}.eaf", "tier": "FOG", "interval_offset": f"{-_VIDEO_AHEAD_S:g}"}
            files[row["intervals"]] = to_eaf(episodes_s + _VIDEO_AHEAD_S, tier="FOG")
        else:
            row |= {"intervals": f"{patient}_freezes.csv"}
            files[row["intervals"]] = to_csv(pd.DataFrame(episodes_s, columns=["start_s", "end_s"]))
        rows.append(row)
    files["cohort.csv"] = pd.DataFrame(rows).to_csv(index=False, lineterminator="\n")
    return files


def _is_free_for(folder: Path, files: dict[str, str]) -> bool:
    """Whether nothing has this name, or else a folder with just these files."""
    if not os.path.lexists(folder):
        return True
    if not folder.is_dir() or {path.name for path in folder.iterdir()} != set(files):
        return False
    return all(path.is_file() and path.read_bytes() == files[path.name].encode() for path in folder.iterdir())


def _final_place(folder: Path) -> Path:
    """Where a folder's files will end up. Under `fogkit report`, `out` is a hidden folder inside that of the run."""
    stage = runner_says().get("settings", {}).get("out")
    return folder.parent if stage and folder == Path(stage) else folder


def write_example(parent: str | os.PathLike[str] = ".", small: bool = False) -> Path:
    """Write the example into a folder `example_cohort` in `parent`, and give its cohort file.

    If that name is taken by anything but this very example, the folder gets a number behind it.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as parent:
        ...     print(*write_example(parent, small=True).read_text().splitlines()[:2], sep="\\n")
        file,patient,sensor,intervals,tier,interval_offset
        synthetic-1.csv,synthetic-1,ankle,synthetic-1_freezes.csv,,
    """
    files = _files(3, 60.0) if small else _files(7, 120.0)
    folder = Path(parent).expanduser() / FOLDER
    destination = _final_place(folder.parent)
    for number in count(2):
        if _is_free_for(folder, files) and _is_free_for(destination / folder.name, files):
            break
        folder = folder.with_name(f"{FOLDER}-{number}")
    for name, text in files.items():
        write_new(folder / name, text)
    return folder / "cohort.csv"
