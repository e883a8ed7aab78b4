"""From the words of `fogkit report` to a request that has passed every check that needs no work."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fogkit.errors import FogkitError
from fogkit.evaluation.work import connect
from fogkit.reporting.runs import again as earlier
from fogkit.reporting.runs.folder import read_run
from fogkit.reporting.runs.notebooks import Notebook, chosen_notebooks
from fogkit.reporting.runs.only import cut_down
from fogkit.reporting.runs.plan import Values, distribute, settings_of
from fogkit.reporting.runs.staging import earlier_run

log = logging.getLogger("fogkit")


class Order(NamedTuple):
    """What the user typed.

    Attributes:
        names: Studies, and paths of notebooks.
        given: The values of `-p`.
        flags: The settings that were given by an option of their own, such as `--out`.
    """

    names: Sequence[str]
    given: Values
    flags: Values
    like: Path | None = None
    only: Sequence[str] = ()
    again: Path | None = None


class Request(NamedTuple):
    """The notebooks to run, the parameters for each study, and the run's settings."""

    notebooks: list[Notebook]
    plan: dict[str, Values]
    settings: Values

    @property
    def out(self) -> Path | None:
        return Path(self.settings["out"]).expanduser().resolve() if self.settings["out"] else None


def _anew(order: Order) -> Request:
    notebooks = chosen_notebooks(list(order.names))
    if order.only:
        notebooks = cut_down(notebooks, order.only)
    plan = distribute(notebooks, order.given)
    settings = settings_of(notebooks, order.given, order.flags)
    settings["like"] = str(order.like.expanduser().resolve()) if order.like else os.environ.get("FOGKIT_LIKE", "")
    if settings["like"]:
        other = read_run(Path(settings["like"]))
        earlier.keep_patients_of(other, notebooks, plan)
        changes = earlier.other_parameters(other, notebooks, plan, settings)
        if changes:
            log.warning(
                "Warning: --like takes only that run's data, and the parameters differ: %s. --again takes both.",
                "; ".join(changes),
            )
    return Request(notebooks, plan, settings)


def _repeated(order: Order, run_dir: Path) -> Request:
    """What is given beside `--again` takes the place of what the run had."""
    if order.like:
        raise FogkitError("--again already takes its run's data. Drop --like.")
    run = read_run(run_dir)
    notebooks = earlier.notebooks_of(run, run_dir, order.names, order.only)
    recorded = {notebook.study: earlier.values_given(run, notebook) for notebook in notebooks}
    plan = distribute(notebooks, order.given, recorded)
    settings = settings_of(notebooks, order.given, order.flags, earlier.settings_in(run, run_dir))
    settings["like"] = str(run_dir.resolve()) if run["data"]["cohorts"] else ""
    return Request(notebooks, plan, settings)


def _require_free(folder: Path, notebooks: list[Notebook]) -> None:
    """A run's folder holds the executed notebooks, which must not take the place of the user's own."""
    for notebook in notebooks:
        if notebook.users and notebook.file.parent == folder:
            raise FogkitError(f"The run would replace {notebook.file} with its executed copy. Choose another --out.")
    there = earlier_run(folder)
    for notebook in notebooks:
        record = there["studies"].get(notebook.study) if there else None
        if not record or not notebook.only:
            continue
        if not record.get("only") or not set(record["only"]) <= set(notebook.only):
            log.warning(
                "Warning: this partial run replaces all of %s in %s, so its other figures and tables move to earlier/. "
                "To have several in one folder, repeat --only.",
                notebook.study,
                folder,
            )


def checked(order: Order) -> Request:
    request = _repeated(order, order.again.expanduser()) if order.again else _anew(order)
    if request.out:
        _require_free(request.out, request.notebooks)
    if request.settings["scheduler"]:
        connect(request.settings["scheduler"]).close()
    return request
