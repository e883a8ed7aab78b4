"""The Daphnet Freezing of Gait data set (Bächlin et al., IEEE TITB 14(2), 2010)."""

import gzip
import hashlib
import io
import os
import re
import zipfile
import zlib
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from fogkit.data.download import fetch
from fogkit.data.recording import SENSORS, Recording, runs
from fogkit.errors import FogkitError, option

RATE_HZ = 64.0
URL = "https://archive.ics.uci.edu/static/public/245/daphnet+freezing+of+gait.zip"
ZIP_SHA256 = "27c6173b3acee75a69284903756b9011a00766c1bbb743c37fc884c5dbc39399"

ORIGINALS = {
    "S01R01": (18, "cd7075e5e11a6580a50fcf570abb863f74ca40df"),
    "S01R02": (5, "95fa54e87e385a37c465ab95d19e16d40e49a780"),
    "S02R01": (9, "4f2c9bc006f27a9c04113c75f131c2a1cc124b76"),
    "S02R02": (15, "572f46742bb77cb15a31edd5273b0a400bb1fa2a"),
    "S03R01": (43, "76ea8c21d502eefc0ec9d88ef0a9aa9ca3a4b0fe"),
    "S03R02": (6, "6d8002550710d9c1780f7960817c26988c620a5f"),
    "S03R03": (0, "e025ad3d354d35e7c1011e8916d1cd56aba2719a"),
    "S04R01": (0, "311c13627f404ca344340ada5e354c508200b5e8"),
    "S05R01": (40, "24c1bed580490cbb906cb03c0833143d6d206d9e"),
    "S05R02": (26, "e1eb26b62729aa7ea57e304f890cf6ad5acdec94"),
    "S06R01": (10, "e07f12cda6b88d72246cdf5be912b59e01c80d78"),
    "S06R02": (0, "1486b688800952969131bf6abbad5e1e3a4b6ab0"),
    "S07R01": (16, "527bdd7fa7b9e4b8e9d048599912c9b1f53cc03c"),
    "S07R02": (8, "622afe9733fb5597fc5013b37bdc1853f4927125"),
    "S08R01": (14, "59e1842bd46806bdd9cfeb5a234a0f56bf2c7715"),
    "S09R01": (27, "5aedd00383e9e312bf9bb11a7592eb9869150066"),
    "S10R01": (0, "2a79630e502bc52186d7033e196704a30d98a9c5"),
}
"""Each original recording's number of episodes and its git blob SHA-1 (LF line ends)."""

_NAME = re.compile(r"(S\d\dR\d\d)\.txt(\.gz)?", re.IGNORECASE)
_ARCHIVE = re.compile(r".*(daphnet|dataset_fog_release).*\.zip", re.IGNORECASE)


def daphnet_files(path: str | Path) -> dict[str, bytes]:
    """The text of each recording in a zip, or at any depth of a folder, or else in a Daphnet zip in that folder."""
    path = Path(path)
    try:
        below = [] if path.is_file() else _below(path)
        files = [p for p in below if _NAME.fullmatch(p.name)] or [p for p in below if _ARCHIVE.fullmatch(p.name)][:1]
        files += [path] if path.is_file() else []
        return dict(_texts(path, *((file, file.stat().st_mtime_ns, file.stat().st_size) for file in files)))
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise FogkitError(f"Cannot read Daphnet from {path}: {error}. Name its folder or its zip.") from None


@lru_cache(1)
def _texts(path: Path, *files: tuple[Path, int, int]) -> dict[str, bytes]:
    """Each file comes with its time and size, so that it is read again only once it has changed."""
    found: list[tuple[str, bytes]] = []
    for file, _, _ in files:
        if file != path and _NAME.fullmatch(file.name):
            found.append((file.name, file.read_bytes()))
        else:
            with zipfile.ZipFile(file) as archive:
                found += [(Path(n).name, archive.read(n)) for n in archive.namelist() if _NAME.fullmatch(Path(n).name)]
    texts: dict[str, bytes] = {}
    for name, content in found:
        text = (gzip.decompress(content) if name.lower().endswith(".gz") else content).replace(b"\r\n", b"\n")
        if texts.setdefault(name[:6].upper(), text) != text:
            raise FogkitError(f"{path} holds two different copies of {name[:6]}. Name the folder of one of them.")
    return dict(sorted(texts.items()))


def _below(folder: Path) -> list[Path]:
    """The files in a folder, and in the folders that it links to directly."""
    linked = [p for p in folder.iterdir() if p.is_symlink() and p.is_dir()]
    return sorted({Path(at, name) for top in [folder, *linked] for at, _, names in os.walk(top) for name in names})


def _rows(name: str, text: bytes) -> np.ndarray:
    try:
        rows = pd.read_csv(io.BytesIO(text), sep=r"\s+", header=None, dtype=np.int64).to_numpy()
    except (ValueError, OverflowError):
        rows = np.empty((0, 0), int)
    if rows.shape[1] != 11 or not np.isin(rows[:, 10], (0, 1, 2)).all():
        raise FogkitError(f"{name} is damaged: each row should be 11 integers, the last 0, 1 or 2. Copy it again.")
    return rows


def read_daphnet(path: str | Path, *, whole_files: bool = False, annotation_0: str = "dropped") -> list[Recording]:
    """Read the recordings that are present, split at annotation 0 (outside the experiment) and at jumps in time.

    With `whole_files` nothing is split, and annotation-0 rows are only marked as unscored. That is how the data set's
    own MATLAB baseline sees a file; nothing else should. With `annotation_0="normal"` those rows count as unfrozen.
    """
    lowest = 0 if option("annotation_0", annotation_0, ("dropped", "normal")) == "normal" else 1
    if not (files := daphnet_files(path)):
        raise FogkitError(f"No Daphnet recording (such as S01R01.txt) in {path}. Name its folder or its zip.")
    recordings = []
    for name, text in files.items():
        rows = _rows(name, text)
        time_ms, inside = rows[:, 0], rows[:, 10] >= lowest
        jumps = np.flatnonzero(np.abs(np.diff(time_ms) - 1000 / RATE_HZ) > 500 / RATE_HZ) + 1
        stretches = [a + run for a, b in pairwise([0, *jumps, len(rows)]) for run in runs(inside[a:b])]
        for a, b in [(0, len(rows))] if whole_files else stretches:
            recordings.append(
                Recording(
                    rows[a:b, 1:10] / 1000,
                    RATE_HZ,
                    subject=name[1:3],
                    sensors=SENSORS,
                    labels=rows[a:b, 10] == 2,
                    name=name,
                    start_s=round((time_ms[a] - time_ms[0]) * RATE_HZ / 1000) / RATE_HZ,
                    dataset="daphnet",
                    scored=inside if whole_files else None,
                )
            )
    return recordings


def daphnet_inventory(path: str | Path) -> pd.DataFrame:
    """Whether each of the 17 recordings is `intact`, `altered` or `absent`, and how many episodes the original has."""
    sha1 = {
        name: hashlib.sha1(b"blob %d\0" % len(text) + text, usedforsecurity=False).hexdigest()
        for name, text in daphnet_files(path).items()
    }
    rows = [
        (name, "absent" if name not in sha1 else "intact" if sha1[name] == original else "altered", episodes)
        for name, (episodes, original) in ORIGINALS.items()
    ]
    return pd.DataFrame(rows, columns=["recording", "state", "original_episodes"])


def download_daphnet(folder: Path, url: str = URL) -> Path:
    """Fetch the zip into a folder. An archive packed anew is accepted if all 17 recordings in it are intact."""

    def all_intact(archive: Path) -> bool:
        return zipfile.is_zipfile(archive) and bool((daphnet_inventory(archive).state == "intact").all())

    return fetch(url, folder / "daphnet.zip", ZIP_SHA256, accept=all_intact)
