"""Finding the walks with a shoe sensor, which chapter 05 needs."""

import hashlib
from contextlib import suppress
from pathlib import Path

from fogkit.data.archives import Trial
from fogkit.data.publishers import fetch_part
from fogkit.data.sets.gaitmap import read_gaitmap
from fogkit.data.sets.xio import read_xio
from fogkit.data.shoe import Walk as Walk
from fogkit.data.source import DataSource
from fogkit.errors import FogkitError
from fogkit.files import write_new
from fogkit.places import cache_folder, download_folder

__all__ = ["find_foot_data", "read_gaitmap", "read_xio"]


def find_foot_data(source: DataSource) -> Path:
    """A folder that holds `gaitmap/`, and `xio/` if that can be had. What the run's data lacks is downloaded.

    Raises:
        FogkitError: With the reason, if the run is synthetic or the files cannot be had.

    Example:
        >>> find_foot_data(DataSource())
        Traceback (most recent call last):
        fogkit.errors.FogkitError: The run is on synthetic data.
    """
    if source.root is None:
        raise FogkitError("The run is on synthetic data.")
    wanted = {"gaitmap", "xio"} if source.like is None else set(source.like.get("foot", {}))
    if "gaitmap" not in wanted:
        raise FogkitError("The run that this one is to be like had no real walk.")
    downloads = download_folder()
    present = {trial.dataset for trial in source.trials("foot", downloads)}
    if "gaitmap" not in present:
        fetch_part("gaitmap", downloads)
        if "xio" in wanted - present:
            with suppress(FogkitError):  # a synthetic loop stands in
                fetch_part("xio", downloads)
    trials = source.trials("foot", downloads)
    source.used.update(trial.dataset for trial in trials)
    return _one_folder(trials)


def _one_folder(trials: list[Trial]) -> Path:
    """The folder that has just these files as `gaitmap/...` and `xio/...`. If there is none, the cache gets one."""
    folder = Path(trials[0].file.on_disk).parent.parent
    in_place = all(Path(trial.file.path) == folder / trial.dataset / trial.name for trial in trials)
    has_more = (folder / "xio").exists() and all(trial.dataset != "xio" for trial in trials)
    if in_place and not has_more and not any(trial.file.members for trial in trials):
        return folder
    contents = {Path(trial.dataset, trial.name): trial.file.read() for trial in trials}
    folder = cache_folder() / "foot" / hashlib.sha256(b"".join(contents.values())).hexdigest()[:16]
    for name, content in contents.items():
        write_new(folder / name, content, overwrite=True)
    return folder
