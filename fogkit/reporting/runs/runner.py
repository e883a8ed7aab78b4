"""`fogkit report`: execute the studies of a request, and write the run's folder."""

import json
import logging
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from fogkit.evaluation.work import default_jobs
from fogkit.files import checksum, write_new
from fogkit.reporting.figures.inline import save_pictures
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.pages.page import study_page, title_of
from fogkit.reporting.runs.early import show_early
from fogkit.reporting.runs.execute import Executor
from fogkit.reporting.runs.folder import Run, as_recorded, code_checksum, new_run
from fogkit.reporting.runs.notebooks import Notebook, packaged
from fogkit.reporting.runs.only import files_named
from fogkit.reporting.runs.parameters import LOCAL, has_own_recordings
from fogkit.reporting.runs.plan import Values, paths_given
from fogkit.reporting.runs.request import Order, Request, checked
from fogkit.reporting.runs.run_data import checked_source, groups_to_list, listing_of, manifest_of, unlike
from fogkit.reporting.runs.seals import checksums_of, copy_inputs, note_inputs, note_originals, results_of
from fogkit.reporting.runs.staging import carry_over, new_dated_folder, staging
from fogkit.reporting.runs.summary import summarise
from fogkit.reporting.runs.time_left import ProgressLine, total_work

log = logging.getLogger("fogkit")

HEAVY = ("02_ml_classifiers", "06_benchmark")
"""The first of these in a run gets all the workers, and the second half as many, which fills the first one's pauses.

The others are mostly reading and drawing. They run with one worker, as places come free.
"""

Task = tuple[Notebook, Values]
Failures = dict[str, str]
"""The cause for each study that failed."""


def _values_used(notebook: Notebook, given: Values) -> Values:
    """A study's parameters as run.json holds them."""
    values = {name: given.get(name, parameter.default) for name, parameter in notebook.parameters.items()}
    shown = {name: value for name, value in values.items() if name not in LOCAL or name not in notebook.settings}
    return as_recorded(shown)


def _record_of(executor: Executor, notebook: Notebook, given: Values, executed: NotebookNode) -> dict[str, Any]:
    """What run.json says of an executed study: what we know of its notebook, and what its `Study` left for us."""
    record: dict[str, Any] = {"notebook": checksum(notebook.file), "findings": [], "claims": {}, "files": []}
    record["synthetic"] = not notebook.has_study and executor.settings.get("data") == "synthetic"
    left_by_study = executor.record_of(notebook)
    if left_by_study.exists():
        record |= json.loads(left_by_study.read_bytes())
        left_by_study.unlink()
    record["parameters"] = _values_used(notebook, given) | record.get("parameters", {})
    if notebook.users:
        record |= {"users": True, "file": notebook.file.name, "copy_of": notebook.copy_of}
        record["code"] = code_checksum(notebook.code())
        record["defaults"] = _values_used(notebook, {})
        record["files"] += save_pictures(notebook.study, executed, executor.folder)
    if notebook.only:
        record["only"] = notebook.only
        record["code_run"] = code_checksum(notebook.code(only_to_run=True))
        record.pop("outcome", None)  # a part of the numbers cannot say what happened to the paper

    style = style_named(executor.settings.get("figure_style", ""))
    note_inputs(record, style, notebook.paper_file, copy_inputs(executor.folder, style, notebook.paper_file))
    note_originals(record, executor.folder.parent, style, notebook.paper_file)  # the stage lies in the run's folder
    # The notebook may have changed or removed a file since its `Study` wrote it.
    record["files"] = [name for name in record["files"] if (executor.folder / name).is_file()]
    record["checksums"] = checksums_of(results_of(notebook.study, record), executor.folder)
    return record


def _not_made(notebook: Notebook, record: dict[str, Any]) -> str:
    missing = [name for name, files in files_named(notebook.only, record["files"]).items() if not files]
    return f"It made no {', '.join(missing)} with this data and profile. Its page may say why." if missing else ""


def _run_study(executor: Executor, notebook: Notebook, given: Values) -> tuple[NotebookNode, dict[str, Any]]:
    """The executed notebook, and its record."""
    whose = f" your {notebook.file}" if notebook.users else ""
    part = f" only what {', '.join(notebook.only)} needs. This is a partial run." if notebook.only else ""
    log.info("%s: running%s%s", notebook.study, whose, part)

    started = time.perf_counter()
    executed, cause = executor.run(notebook, given)
    seconds = round(time.perf_counter() - started, 1)

    record = _record_of(executor, notebook, given, executed)
    cause = cause or _not_made(notebook, record)
    return executed, {"title": title_of(executed) or notebook.study, "seconds": seconds, "error": cause} | record


def _write_page(notebook: Notebook, executed: NotebookNode, run: Run, stage: Path, reason: str) -> None:
    """Write a study's page, and say how the study ended and where to read it."""
    name = f"{notebook.study}.html"
    page = study_page(notebook, executed, run, reason)
    write_new(stage / name, page, overwrite=True)

    record = run["studies"][notebook.study]
    ending = f"FAILED. {record['error']}" if record["error"] else f"done in {record['seconds']:.0f} s."
    if run.get("alone"):  # its caller decides where the page goes
        log.info("%s: %s", notebook.study, ending)
        return
    place = show_early(stage, name, page)
    moving = f" (it moves to {stage.parent} when the run ends)" if place.parent == stage else ""
    log.info("%s: %s Read it at %s%s", notebook.study, ending, place, moving)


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
                    _write_page(notebook, executed, run, executor.folder, reason)
                line.update(executor.underway, [notebook.study for notebook in running.values()])
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            executor.stop()
            raise
    run["studies"] = dict(sorted(run["studies"].items()))


def _tasks(notebooks: list[Notebook], plan: dict[str, Values], settings: Values) -> list[Task]:
    """Each notebook with all that it is given, in the order in which they start.

    The first of the light ones leads, so that there is soon a page to read. Then come the heavy ones, and the others
    from the longest to the shortest, so that the workers end together.
    """
    heavy = [each for each in notebooks if each.chapter in HEAVY and settings["profile"] != "quick"]
    if len(notebooks) == 1:
        heavy = notebooks
    workers = [settings["jobs"], max(settings["jobs"] // 2, 1)][: len(heavy)]
    light = [each for each in notebooks if each not in heavy]
    longest_first = sorted(light[1:], key=lambda each: total_work(each, settings["profile"]), reverse=True)
    tasks = []
    for notebook in [*light[:1], *heavy, *longest_first]:
        values = settings | {"jobs": workers.pop(0) if notebook in heavy and workers else 1}
        tasks.append((notebook, plan[notebook.study] | {name: values[name] for name in notebook.settings}))
    return tasks


def _run(request: Request, like: Run | None) -> tuple[Path, Run]:
    """`like` is the record of the run whose recordings this one is to have."""
    notebooks, plan, settings = request
    source = None
    on_public_data = [each for each in notebooks if not has_own_recordings(each.chapter, plan[each.study])]
    if settings["data"] or settings["like"] or any(notebook.needs_data for notebook in on_public_data):
        source = checked_source(settings, plan, notebooks)
        settings["data"] = str(source.root.resolve()) if source.root else "synthetic"
    reason = source.reason if source else ""
    run = new_run(source, settings["profile"], settings["seed"])
    if source and like and not source.synthetic:
        run["data"]["like"] = unlike(source, like["data"], notebooks, settings["jobs"])

    folder = request.out or new_dated_folder()
    rerun = [name for notebook in notebooks for name in (notebook.study, notebook.copy_of) if name]
    with staging(folder, inputs=paths_given(notebooks, plan, settings), is_new=not request.out) as stage:
        settings["out"] = str(stage)
        carry_over(run, folder, stage, rerun)
        _execute(_tasks(notebooks, plan, settings), Executor(stage, settings), run, reason, settings["jobs"])
        if source:  # last, as a study may have fetched a walk
            run["data"]["manifest"] = manifest_of(source, settings["jobs"], groups_to_list(run))
        summarise(run, stage, reason)
    return folder, run


def carry_out(request: Request) -> tuple[Path, Failures]:
    """Run a checked request. Gives the index page, and what failed."""
    settings = request.settings | {"jobs": request.settings["jobs"] or default_jobs()}
    with listing_of(settings) as (settings["like"], like):
        folder, run = _run(request._replace(settings=settings), like)
    failures = {}
    for notebook in request.notebooks:
        record = run["studies"][notebook.study]
        if record["error"]:
            failures[notebook.study] = record["error"]
        for files in files_named(notebook.only, record["files"]).values():
            for file in files:
                log.info("Wrote %s", folder / file)
    return folder / "index.html", failures


def report(
    names: list[str], given: Values, flags: Values | None = None, like: Path | None = None
) -> tuple[Path, Failures]:
    """Run the named studies and notebooks, or all of ours. Gives the index page, and what failed."""
    return carry_out(checked(Order(names, given, flags or {}, like)))


def recording_report(parameters: Values) -> tuple[str, str]:
    """The page of 07_your_recording for one file, and the cause of its failure if there was one."""
    notebook = packaged("07_your_recording")
    run = new_run(None, "standard", 0)
    run["alone"] = True
    with tempfile.TemporaryDirectory(prefix="fogkit-") as stage:
        _execute([(notebook, parameters | {"out": ""})], Executor(Path(stage)), run)
        page = Path(stage, f"{notebook.study}.html").read_text("utf-8")
    return page, run["studies"][notebook.study]["error"]
