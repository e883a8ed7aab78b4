"""A run's folder that a notebook keeps by itself, under plain papermill or in JupyterLab.

A kernel is not told which cell is the last. So the run's record is brought up to date after every cell. One of
fogkit's chapters has ended when all its cells have run. Any other notebook has ended when papermill closes its kernel.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from fogkit.data.source import DataSource
from fogkit.errors import FogkitError
from fogkit.evaluation.work import default_jobs
from fogkit.files import checksum
from fogkit.reporting.figures.style import Style
from fogkit.reporting.pages.counts import files_of_counts
from fogkit.reporting.pages.page import title_of
from fogkit.reporting.runs import staging
from fogkit.reporting.runs.folder import UNFINISHED, Run, as_recorded, code_checksum, new_run, read_run
from fogkit.reporting.runs.notebooks import packaged
from fogkit.reporting.runs.parameters import INJECTED, LOCAL, parameters_in
from fogkit.reporting.runs.run_data import manifest_of
from fogkit.reporting.runs.seals import copy_inputs, note_inputs, note_originals, originals_of
from fogkit.reporting.runs.summary import summarise, write_record

log = logging.getLogger("fogkit")

_WAIT_S = 30
"""Several notebooks may write to one folder at the same time, and take turns."""


class Followed(NamedTuple):
    """What we need to know of a `Study`.

    Attributes:
        chapter: The chapter of fogkit's whose name it has, if any.
        record: Its findings, claims, files and their checksums, which grow as the notebook runs.
        source: Gives its data, once it has asked for any.
    """

    name: str
    chapter: str
    folder: Path
    settings: dict[str, Any]
    style: Style
    paper_file: Path | None
    record: dict[str, Any]
    source: Callable[[], DataSource | None]


def _literal_values(cell: str) -> dict[str, Any]:
    values = {name: parameter.default for name, parameter in parameters_in(cell).items()}
    return as_recorded({name: value for name, value in values.items() if name not in LOCAL})


def _injected_place(cells: list[str]) -> int | None:
    """Where papermill's cell is. A user's cell may begin like it, but does not repeat the cell before it."""
    for place in reversed(range(1, len(cells))):
        if cells[place].startswith(INJECTED):
            with suppress(SyntaxError):
                if parameters_in(cells[place]).keys() & parameters_in(cells[place - 1]).keys():
                    return place
    return None


class _Keeper:
    """Keeps one study's part of a run's folder."""

    def __init__(self, study: Followed, shell: Any) -> None:
        self.study = study
        self._shell = shell
        self._started = time.perf_counter()
        self._original = packaged(study.chapter) if study.chapter else None
        self._original_code = self._original.code() if self._original else []
        self._title = title_of(self._original.read()) if self._original else study.name
        self._copies = copy_inputs(study.folder, study.style, study.paper_file)
        self._run: Run = {}
        self._data_sets: list[str] | None = None
        self._summarised: object = None
        self._error: BaseException | None = None

    def _about_the_notebook(self) -> dict[str, Any]:
        """It is fogkit's own as long as the cells that were run are those of the chapter, in their order."""
        cells = [cell.strip() for cell in self._shell.history_manager.input_hist_raw if cell.strip()]
        injected = _injected_place(cells)
        code = [cell for place, cell in enumerate(cells) if place != injected]
        if self._original and code == self._original_code[: len(code)]:
            error = "" if code == self._original_code else UNFINISHED
            return {"notebook": checksum(self._original.file), "error": error, "parameters": {}}
        defaults = _literal_values(cells[injected - 1]) if injected else {}
        return {
            "users": True,
            "file": f"{self.study.name}.ipynb",
            "copy_of": self.study.chapter,
            "code": code_checksum(code),
            "error": "",
            "unfinished": bool(injected) and not self._shell.exit_now,
            "defaults": defaults,
            "parameters": defaults | (_literal_values(cells[injected]) if injected else {}),
        }

    def _record(self) -> dict[str, Any]:
        about = self._about_the_notebook()
        record = {"title": self._title, "seconds": round(time.perf_counter() - self._started, 1), "page": False}
        record |= {"synthetic": False} | about | as_recorded(self.study.record)
        record["parameters"] = about["parameters"] | record["parameters"]
        record["data_sets"] = self._data_sets or []
        error = self._error
        if error:
            record["error"] = str(error) if isinstance(error, FogkitError) else f"{type(error).__name__}: {error}"
        note_inputs(record, self.study.style, self.study.paper_file, self._copies)
        note_originals(record, self.study.folder, self.study.style, self.study.paper_file)
        return record

    def _run_so_far(self) -> Run:
        """The run without its studies. Its data is listed again when the study turns to more of it."""
        source = self.study.source()
        data_sets = sorted(source.used) if source else None
        if not self._run or data_sets != self._data_sets:
            self._data_sets = data_sets
            self._run = new_run(source, self.study.settings["profile"], self.study.settings["seed"])
            if source:
                jobs = self.study.settings["jobs"] or default_jobs()
                self._run["data"]["manifest"] = manifest_of(source, jobs)
        return self._run | {"studies": {}}

    def _update(self) -> None:
        name, folder = self.study.name, self.study.folder
        run = self._run_so_far()
        record = self._record()
        with staging.sole_writer(folder, _WAIT_S):
            if (folder / "run.json").exists():
                earlier = read_run(folder)
                run["studies"] |= staging.studies_to_keep(run, earlier, folder, [name])
                run["checksums"] = earlier.get("checksums", {})  # these hold until the index is made again
            run["studies"] = dict(sorted((run["studies"] | {name: record}).items()))
            on_the_index = [record.get(key) for key in ("claims", "findings", "error", "users", "parameters")]
            on_the_index += [self._data_sets, record["synthetic"], list(run["studies"])]
            on_the_index += [record["checksums"][name] for name in files_of_counts(record)]
            if on_the_index == self._summarised:
                write_record(run, folder)
            else:
                source = self.study.source()
                summarise(run, folder, source.reason if source else "")
                self._summarised = on_the_index

    def after_cell(self, result: Any) -> None:
        self._error = result.error_before_exec or result.error_in_exec
        self.update()

    def update(self, *_: object) -> None:
        try:
            self._update()
        except (FogkitError, OSError) as error:
            log.warning("The run's record in %s is not up to date. %s", self.study.folder, error)


_KEEPERS: dict[tuple[Path, str], _Keeper] = {}


def follow(study: Followed, shell: Any) -> None:
    """From now on, keep the study's folder a run that `fogkit check` and `fogkit compare` can read."""
    earlier = _KEEPERS.pop((study.folder, study.name), None)
    if earlier:  # the set-up is being run again
        shell.events.unregister("post_run_cell", earlier.after_cell)
        shell.unobserve(earlier.update, "exit_now")
    try:
        staging.make_way(study.folder, study.name, keep_a_copy=earlier is None)
        staging.set_aside(study.folder, originals_of(study.style, study.paper_file))
        keeper = _Keeper(study, shell)
    except (FogkitError, OSError) as error:
        log.warning("Figures and tables are saved, but no record of the run. %s", error)
        return
    _KEEPERS[study.folder, study.name] = keeper
    shell.events.register("post_run_cell", keeper.after_cell)
    shell.observe(keeper.update, "exit_now")
