"""The descriptor of a public data set: all that the rest of fogkit knows about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fogkit.data.archives import File, Trial
from fogkit.data.recording import Recording


class Group(NamedTuple):
    """What `fogkit data get` fetches under one `key`: its title, the results that rest on it, and their studies."""

    key: str
    title: str
    results: str
    studies: tuple[str, ...]


class Precision(NamedTuple):
    """The unit in which a data set's files are written, and the decimals by which its copies are told apart."""

    per_g: float
    decimals: int

    def steps(self, acc_g: np.ndarray) -> np.ndarray:
        """The values in steps of the last decimal."""
        return acc_g * self.per_g * 10**self.decimals

    def rounded(self, recording: Recording) -> Recording:
        """The recording as it would be read from a file with just these decimals."""
        written = np.rint(self.steps(recording.acc_g)) / 10**self.decimals
        return replace(recording, acc_g=written / self.per_g)


@dataclass(frozen=True)
class DataSet:
    """What one publisher gives.

    Attributes:
        key: Its name in code, and in `Recording.dataset`.
        title: Its name for print, within a sentence.
        group: What it is fetched with, and listed under in a manifest.
        sensors: The placements in its recordings.
        credit: Whom a page that uses it names.
        whole: How many of `unit` the publisher's copy has.
        unit: What is counted: recordings, trials, files or people.
        size: That of the download.
        licence: A star marks one that is as third parties quote it.
        source: Where it is published.
        hint: A pattern for the names of folders and archives that are meant for it.
        sign: What such a place should hold.
        find: Picks its trials out of all the files in a data folder.
        fetch: Downloads it into a data folder. Without it, `by_hand` says how to get it.
        read: Gives one trial's recordings, for a data set in which each file can be read alone.
        is_cohort: Whether it holds patients with labelled freezes. The chapters then use it wherever it is present.
        is_standing: Tells the trials of quiet standing, if it has such.
        precision: For one published with more digits than a sensor resolves, so that copies of it get rounded.
        checksummed: From its trials' files and all files, those that its checksum covers, such as a table of patients.
        checksums_by_patient: Whether a run also records a checksum for each patient.
        version_note: A sentence, if what `fetch` gives is not the version that the reference run used.
    """

    key: str
    title: str
    group: Group
    sensors: tuple[str, ...]
    credit: str
    whole: int
    unit: str
    size: str
    licence: str
    source: str
    hint: str
    sign: str
    find: Callable[[Sequence[File]], list[Trial]]
    fetch: Callable[[Path], object] | None = None
    by_hand: str = ""
    read: Callable[[Trial], Sequence[Recording]] | None = None
    is_cohort: bool = False
    is_standing: Callable[[Trial], bool] | None = None
    precision: Precision | None = None
    checksummed: Callable[[list[File], Sequence[File]], list[File]] | None = None
    checksums_by_patient: bool = False
    version_note: str = ""

    @property
    def heading(self) -> str:
        """Its name in a table: "the turning set" becomes "Turning set"."""
        return self.title.removeprefix("the ").capitalize() if self.title.startswith("the ") else self.title

    def recordings_of(self, trial: Trial) -> list[Recording]:
        return list(self.read(trial)) if self.read else []
