"""`fogkit report`: check the request, execute the studies, and write the run's folder."""

import base64
import json
import logging
import os
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import pandas as pd
from nbformat import NotebookNode

from fogkit.errors import FogkitError
from fogkit.evaluation.work import connect, default_jobs
from fogkit.files import to_csv, write_new
from fogkit.reporting.judging.claims import READING_COLUMNS, claims_table
from fogkit.reporting.pages.book import bind
from fogkit.reporting.pages.index import index_page
from fogkit.reporting.pages.page import study_page, title_of
from fogkit.reporting.runs.execute import Executor
from fogkit.reporting.runs.folder import (
    Run,
    as_recorded,
    chapters,
    checksum,
    is_checked,
    new_run,
    open_papers,
    read_run,
)
from fogkit.reporting.runs.notebooks import Notebook, chosen_notebooks, packaged
from fogkit.reporting.runs.only import cut_down
from fogkit.reporting.runs.parameters import LOCAL
from fogkit.reporting.runs.plan import Values, distribute, settings_of
from fogkit.reporting.runs.run_data import checked_source, keep_patients_of, manifest_of, unlike
from fogkit.reporting.runs.staging import carry_over, earlier_run, new_dated_folder, staging
from fogkit.reporting.runs.time_left import ProgressLine, total_work

log = logging.getLogger("fogkit")

HEAVY = ("02_ml_classifiers", "06_benchmark")
"""The first of these in a run gets all the workers, and the second half as many, which fills the first one's pauses.

The others are mostly reading and drawing. They run with one worker, as places come free.
"""

Task = tuple[Notebook, Values]


def _save_pictures(study: str, executed: NotebookNode, folder: Path) -> list[str]:
    """Save the figures that a user's notebook showed in Matplotlib's own way, and give their names."""
    names: list[str] = []
    for cell in executed.cells:
        for output in cell.get("outputs", ()):
            if "image/png" in output.get("data", {}):
                names.append(f"figures/{study}_{len(names) + 1}.png")
                write_new(folder / names[-1], base64.b64decode(output.data["image/png"]), overwrite=True)
    return names


def _values_used(notebook: Notebook, given: Values) -> Values:
    """A study's parameters as run.json holds them."""
    values = {name: given.get(name, parameter.default) for name, parameter in notebook.parameters.items()}
    shown = {name: value for name, value in values.items() if name not in LOCAL or name not in notebook.settings}
    return as_recorded(shown)


def _run_study(executor: Executor, notebook: Notebook, given: Values) -> tuple[NotebookNode, dict[str, Any]]:
    """The executed notebook, and its record."""
    study = notebook.study
    folder = executor.folder
    log.info("%s: running%s", study, f" your {notebook.file}" if notebook.users else "")
    record: dict[str, Any] = {"notebook": checksum(notebook.file), "findings": [], "claims": {}, "files": []}
    record["synthetic"] = not notebook.has_study and executor.settings.get("data") == "synthetic"
    if notebook.users:
        record |= {"users": True, "file": notebook.file.name, "copy_of": notebook.copy_of}
    if notebook.paper_file:
        record["paper"] = notebook.paper_file.name
        write_new(folder / record["paper"], notebook.paper_file.read_bytes(), overwrite=True)

    started = time.perf_counter()
    executed, cause = executor.run(notebook, given)
    seconds = round(time.perf_counter() - started, 1)
    if not executor.stopped:
        log.info("%s: %s", study, f"FAILED. {cause}" if cause else f"done in {seconds:.0f} s")

    left_by_study = executor.record_of(notebook)
    if left_by_study.exists():
        record |= json.loads(left_by_study.read_bytes())
    record["parameters"] = _values_used(notebook, given) | record.get("parameters", {})
    if notebook.users:
        record["files"] += _save_pictures(study, executed, folder)
    if notebook.paper_file:
        record["files"].append(record["paper"])
    record["checksums"] = {name: checksum(folder / name) for name in record["files"] if is_checked(name)}
    return executed, {"title": title_of(executed) or study, "seconds": seconds, "error": cause} | record


def _execute(tasks: list[Task], executor: Executor, run: Run, reason: str = "", at_once: int = 1) -> None:
    """Execute studies into a folder, write their pages, and add them to the run's record."""
    # In threads even when one at a time: in the main thread, Jupyter would take an interrupt for a failed study.
    line = ProgressLine([notebook for notebook, _ in tasks], run["profile"])
    with line.shown(), ThreadPoolExecutor(at_once) as pool:
        try:
            running = {pool.submit(_run_study, executor, notebook, given): notebook for notebook, given in tasks}
            while running:
                for future in wait(running, 0.5, FIRST_COMPLETED).done:  # on Windows an endless wait ignores Ctrl-C
                    notebook = running.pop(future)
                    executed, run["studies"][notebook.study] = future.result()
                    page = study_page(notebook, executed, run, reason)
                    write_new(executor.folder / f"{notebook.study}.html", page, overwrite=True)
                line.update(executor.underway, [notebook.study for notebook in running.values()])
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            executor.stop()
            raise
    run["studies"] = dict(sorted(run["studies"].items()))


def _summarise(run: Run, stage: Path, reason: str) -> None:
    """Write the files that are about all studies."""
    failed = [chapter for chapter, study in chapters(run).items() if run["studies"][study]["error"]]
    ours = {key: row for record in run["studies"].values() for key, row in record["claims"].items()}
    claims = claims_table(ours, failed, open_papers(run, stage))
    write_new(stage / "claims.csv", to_csv(claims))

    lines = [",".join(READING_COLUMNS)]
    for study, record in run["studies"].items():
        piece = stage / "tables" / f"{study}_readings.csv"
        if record["claims"] and piece.exists():
            lines += piece.read_text("utf-8").splitlines()[1:]
    write_new(stage / "tables" / "readings.csv", "\n".join([*lines, ""]))
    readings = pd.read_csv(stage / "tables" / "readings.csv", dtype={"verdict": str})

    write_new(stage / "index.html", index_page(run, claims, readings, stage, reason))
    bind(run, stage)
    write_new(stage / "run.json", json.dumps(run, indent=1, ensure_ascii=False) + "\n")


def _tasks(notebooks: list[Notebook], plan: dict[str, Values], settings: Values) -> list[Task]:
    """Each notebook with all that it is given, the heavy ones first and the shortest last."""
    heavy = [each for each in notebooks if each.chapter in HEAVY and settings["profile"] != "quick"]
    if len(notebooks) == 1:
        heavy = notebooks
    workers = [settings["jobs"], max(settings["jobs"] // 2, 1)][: len(heavy)]
    light = [each for each in notebooks if each not in heavy]
    light.sort(key=lambda each: total_work(each, settings["profile"]), reverse=True)
    tasks = []
    for notebook in [*heavy, *light]:
        values = settings | {"jobs": workers.pop(0) if workers else 1}
        tasks.append((notebook, plan[notebook.study] | {name: values[name] for name in notebook.settings}))
    return tasks


def _require_free(folder: Path, notebooks: list[Notebook]) -> None:
    """A run's folder holds the executed notebooks, which must not take the place of the user's own."""
    for notebook in notebooks:
        if notebook.users and notebook.file.parent == folder:
            raise FogkitError(f"The run would replace {notebook.file} with its executed copy. Choose another --out.")
    earlier_run(folder)


def report(
    names: list[str], given: Values, flags: Values | None = None, like: Path | None = None, only: Sequence[str] = ()
) -> tuple[Path, dict[str, str]]:
    """Run the named studies and notebooks, or all of ours. Gives the index page and each failed study's cause."""
    notebooks = chosen_notebooks(names)
    if only:
        notebooks = cut_down(notebooks, only)
    plan = distribute(notebooks, given)
    settings = settings_of(notebooks, given, flags or {})
    out = Path(settings["out"]).expanduser().resolve() if settings["out"] else None
    if out:
        _require_free(out, notebooks)
    if settings["scheduler"]:
        connect(settings["scheduler"]).close()

    settings["like"] = str(like.expanduser().resolve()) if like else os.environ.get("FOGKIT_LIKE", "")
    if settings["like"]:
        keep_patients_of(read_run(Path(settings["like"])), notebooks, plan)

    source = None
    if settings["data"] or settings["like"] or any(notebook.needs_data for notebook in notebooks):
        source = checked_source(settings, plan, notebooks)
        settings["data"] = str(source.root.resolve()) if source.root else "synthetic"
    reason = source.reason if source else ""
    settings["jobs"] = settings["jobs"] or default_jobs()
    run = new_run(source, settings["profile"], settings["seed"])

    if source and source.like is not None:
        run["data"]["like"] = unlike(source, source.like, notebooks, settings["jobs"])

    folder = out or new_dated_folder()
    rerun = [name for notebook in notebooks for name in (notebook.study, notebook.copy_of) if name]
    with staging(folder) as stage:
        settings["out"] = str(stage)
        carry_over(run, folder, stage, rerun)
        _execute(_tasks(notebooks, plan, settings), Executor(stage, settings), run, reason, settings["jobs"])
        if source:
            run["data"]["manifest"] = manifest_of(source, settings["jobs"])  # last, as a study may have fetched a walk
        _summarise(run, stage, reason)
    errors = {notebook.study: run["studies"][notebook.study]["error"] for notebook in notebooks}
    return folder / "index.html", {study: error for study, error in errors.items() if error}


def recording_report(parameters: Values) -> tuple[str, str]:
    """The page of 07_your_recording for one file, and the cause of its failure if there was one."""
    notebook = packaged("07_your_recording")
    run = new_run(None, "standard", 0)
    run["alone"] = True
    with tempfile.TemporaryDirectory(prefix="fogkit-") as stage:
        _execute([(notebook, parameters | {"out": ""})], Executor(Path(stage)), run)
        page = Path(stage, f"{notebook.study}.html").read_text("utf-8")
    return page, run["studies"][notebook.study]["error"]
