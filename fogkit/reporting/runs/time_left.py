"""One line of progress for a whole run, with the time that is left."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode
from tqdm.contrib.logging import logging_redirect_tqdm

from fogkit.progress import bar
from fogkit.reporting.runs.notebooks import Notebook

log = logging.getLogger("fogkit")

USUAL_CELL_S = 0.3
"""What a cell of code counts for, unless its metadata says otherwise, as in "seconds": {"standard": 40, "full": 300}.

Only the proportions matter: the time left comes from how fast this run has got through the work so far.
"""


def work_of(cell: NotebookNode, profile: str) -> float:
    if cell.cell_type != "code":
        return 0.0
    seconds = cell.metadata.get("seconds")
    given = seconds.get(profile) if isinstance(seconds, dict) else None
    return given if isinstance(given, int | float) and given > 0 else USUAL_CELL_S


def total_work(notebook: Notebook, profile: str) -> float:
    return sum(work_of(cell, profile) for cell in notebook.to_run().cells)


@dataclass
class Underway:
    """A running study: the file with its kernel's latest bar, and its cells, on which papermill notes their status."""

    note: Path
    cells: list[NotebookNode] = field(default_factory=list)

    def latest_bar(self) -> tuple[float, str]:
        """The share that is done of the work in hand, and its label."""
        with suppress(OSError, ValueError):
            percent, label = self.note.read_text("utf-8").split(maxsplit=1)
            return int(percent) / 100, label
        return 0.0, ""

    def done(self, profile: str) -> float:
        shares = {"completed": 1.0, "running": self.latest_bar()[0]}
        statuses = [cell.metadata.get("papermill", {}).get("status", "") for cell in self.cells]
        works = [work_of(cell, profile) for cell in self.cells]
        return sum(shares.get(status, 0.0) * work for status, work in zip(statuses, works, strict=True))


def in_words(seconds: float) -> str:
    """A time, no more exactly than we know it."""
    return "under a minute" if seconds < 60 else f"about {seconds / 60:.0f} min"


class ProgressLine:
    def __init__(self, notebooks: Sequence[Notebook], profile: str) -> None:
        self._profile = profile
        self._work = {each.study: total_work(each, profile) for each in notebooks}
        self._done = dict.fromkeys(self._work, 0.0)
        self._total = sum(self._work.values()) or 1.0
        self._bar = bar("", self._total, "{percentage:3.0f} %|{bar:12}| {elapsed}{desc}")

    @contextmanager
    def shown(self) -> Iterator[None]:
        """While the line is on the terminal, messages are written above it."""
        with self._bar, logging_redirect_tqdm([log] if log.handlers else []):
            yield

    def update(self, underway: Mapping[str, Underway], unfinished: Sequence[str]) -> None:
        doing = []
        for study, work in self._work.items():
            if study not in unfinished:
                self._done[study] = work
            elif study in underway:
                so_far = min(underway[study].done(self._profile), work)
                self._done[study] = max(self._done[study], so_far)  # a cell may run several bars, one after another
                _, label = underway[study].latest_bar()
                doing.append(f"{study} ({label})" if label else study)

        done = min(sum(self._done.values()), self._total)
        left = ""
        if done > 0.03 * self._total:  # before that, most of the time went into starting
            left = f", {in_words(self._bar.format_dict['elapsed'] * (self._total / done - 1))} left"
        self._bar.set_description_str(f"{left}. {', '.join(doing)}", refresh=False)
        self._bar.update(done - self._bar.n)
