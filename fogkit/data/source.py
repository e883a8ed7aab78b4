"""Finding the data of a run."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from fogkit.data import daphnet, trials
from fogkit.data.everyday import EverydayRecording, everyday_files, read_everyday
from fogkit.data.recording import Recording
from fogkit.data.synthetic import synthetic_cohort
from fogkit.errors import FogkitError, unknown
from fogkit.places import download_folder

COHORT_NAMES = {"daphnet": "Daphnet", "tdcsfog": "tDCS-FOG", "turning": "Turning set", "synthetic": "Synthetic cohort"}


@dataclass(frozen=True)
class DataSource:
    """A data folder or Daphnet zip; or, with no `root`, the synthetic cohort and the `reason` for using it."""

    root: Path | None = None
    reason: str = ""

    @property
    def synthetic(self) -> bool:
        return self.root is None

    @cached_property
    def cohorts(self) -> list[str]:
        """The cohorts present. The first, Daphnet or its synthetic stand-in, has all three sensors."""
        if self.root is None:
            return ["synthetic"]
        return ["daphnet", *(name for name, files in self._trial_files().items() if files)]

    def _trial_files(self) -> dict[str, dict[str, Path]]:
        assert self.root
        return {
            "tdcsfog": trials.tdcsfog_files(self.root / "tdcsfog"),
            "turning": trials.turning_files(self.root / "turning"),
        }

    def recordings(self, cohort: str | None = None, **options: Any) -> list[Recording]:
        """A cohort's recordings, by default the first's. `options` go to its reader."""
        cohort = cohort or self.cohorts[0]
        if cohort not in self.cohorts:
            raise unknown("or absent cohort", cohort, self.cohorts)
        return list(_read(self.root, cohort, **options))

    def require_patients(self, patients: list[int]) -> None:
        """Refuse patients of whom the first cohort has no recording."""
        present = sorted({int(recording.subject) for recording in self.recordings()}) if patients else []
        if absent := [patient for patient in patients if patient not in present]:
            raise FogkitError(f"The data has no patient {absent[0]}. Choose from: {', '.join(map(str, present))}.")

    @cached_property
    def inventory(self) -> pd.DataFrame:
        """The state of each Daphnet recording; empty for the synthetic cohort."""
        return daphnet.daphnet_inventory(self.root) if self.root else pd.DataFrame(columns=["recording", "state"])

    @cached_property
    def checksums(self) -> dict[str, str]:
        """SHA-256 of each Daphnet recording, of each other data set, and of each patient's trials in tDCS-FOG."""
        if self.root is None:
            return {}
        sums = {name: hashlib.sha256(text).hexdigest() for name, text in daphnet.daphnet_files(self.root).items()}
        groups = {
            name: sorted((self.root / name).rglob("[!.]*"), key=lambda path: path.parts)
            for name in ("tdcsfog", "turning", "foot", "everyday")
        }
        if "tdcsfog" in self.cohorts:
            subjects = trials.tdcsfog_subjects(self.root / "tdcsfog")
            for trial, file in self._trial_files()["tdcsfog"].items():
                groups.setdefault(f"tdcsfog/{subjects[trial]}", []).append(file)
        digest = cache(lambda file: hashlib.sha256(file.read_bytes()).digest())
        for name, paths in groups.items():
            if files := [path for path in paths if path.is_file()]:
                sums[name] = hashlib.sha256(b"".join(map(digest, files))).hexdigest()
        return sums


@cache
def _read(root: Path | None, cohort: str, **options: Any) -> list[Recording]:
    if root is None:
        return synthetic_cohort()
    readers: dict[str, Callable[..., list[Recording]]] = {
        "daphnet": daphnet.read_daphnet,
        "tdcsfog": trials.read_tdcsfog,
        "turning": trials.read_turning,
    }
    return readers[cohort](root if cohort == "daphnet" else root / cohort, **options)


def everyday_of(source: DataSource, people: int | None = None) -> list[EverydayRecording]:
    """The recordings in the data folder's `everyday`; none if it has no such folder."""
    folder = source.root and source.root / "everyday"
    return read_everyday(folder, people=people) if folder and everyday_files(folder) else []


def find_data(data: str | Path | None = None) -> DataSource:
    """The data named here, else by FOGKIT_DATA, else in `data/`, else downloaded, else the synthetic cohort.

    Data that is named but missing is an error. The word `synthetic` asks for the synthetic cohort.
    """
    if named := str(data or os.environ.get("FOGKIT_DATA", "")):
        if named == "synthetic":
            return DataSource(reason="It was asked for.")
        root = Path(named).expanduser().resolve()
        if not root.exists() or not daphnet.daphnet_files(root):
            cause = "holds no Daphnet recording (such as S01R01.txt)" if root.exists() else "does not exist"
            raise FogkitError(
                f"{'The data path' if data else 'FOGKIT_DATA'} {named} {cause}. "
                "Name a folder with Daphnet in it, its zip, or the word synthetic."
            )
        return DataSource(root)
    for folder in (Path("data").resolve(), download_folder()):
        if folder.is_dir() and daphnet.daphnet_files(folder):
            return DataSource(folder)
    try:
        return DataSource(daphnet.download_daphnet(download_folder()).parent)
    except FogkitError as error:
        return DataSource(reason=f"Daphnet was not found. {error}")
