"""`fogkit report`: check the request, execute the studies, and write the run's folder."""

import json
import logging
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from fogkit.data.source import DataSource, find_data
from fogkit.evaluation.work import connect, default_jobs
from fogkit.files import to_csv, write_new
from fogkit.places import NOTEBOOKS
from fogkit.reporting.judging.claims import READING_COLUMNS, claims_table
from fogkit.reporting.pages.index import index_page
from fogkit.reporting.pages.page import study_page, title_of
from fogkit.reporting.runs.execute import Executor
from fogkit.reporting.runs.folder import Run, checksum, new_run
from fogkit.reporting.runs.parameters import SETTINGS, convert, declared, distribute, studies, study_named
from fogkit.reporting.runs.staging import carry_over, earlier_run, new_dated_folder, staging

log = logging.getLogger("fogkit")

HEAVY = ("02_ml_classifiers", "06_benchmark")
"""The first of these in a run gets all the workers, and the second half as many, which fills the first one's pauses.

The others are mostly reading and drawing. They run with one worker, as places come free.
"""

_LOCAL = ("data", "out", "jobs", "scheduler")
"""Parameters that are about this machine. They change no result, and stay out of run.json and the pages."""


def _source(data: str, plan: dict[str, dict[str, Any]]) -> DataSource:
    source = find_data(data)
    if source.synthetic:
        log.warning("Running on the SYNTHETIC cohort, so there will be no verdicts. %s", source.reason)
    else:
        states = source.inventory.state
        log.info(
            "Data: %s. Daphnet has %d of its 17 recordings, %d of them intact.",
            *(", ".join(source.cohorts), (states != "absent").sum(), (states == "intact").sum()),
        )
        source.recordings()  # a damaged file is one error here, not one in each study
    for given in plan.values():
        source.require_patients(given.get("patients", []))
    return source


def _run_study(executor: Executor, study: str, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    log.info("%s: running", study)
    version, started = checksum(NOTEBOOKS / f"{study}.ipynb"), time.perf_counter()
    notebook, cause = executor.run(study, given)
    seconds = round(time.perf_counter() - started, 1)
    if not executor.stopped:
        log.info("%s: %s", study, f"FAILED. {cause}" if cause else f"done in {seconds:.0f} s")
    left = executor.folder / f".{study}.json"
    record = json.loads(left.read_bytes()) if left.exists() else {"findings": [], "claims": {}, "files": []}
    values = {name: given.get(name, p.default) for name, p in declared(study).items() if name not in _LOCAL}
    values |= {"patients": record.pop("patients")} if "patients" in record else {}
    tables = {name: checksum(executor.folder / name) for name in record["files"] if name.startswith("tables/")}
    about = {"title": title_of(notebook), "parameters": values, "notebook": version, "seconds": seconds, "error": cause}
    return notebook, about | record | {"checksums": tables}


def _execute(plan: dict[str, dict[str, Any]], stage: Path, run: Run, reason: str = "", at_once: int = 1) -> None:
    """Execute studies into a folder, write their pages, and add them to the run's record."""
    executor = Executor(stage)
    # In threads even when one at a time: in the main thread, Jupyter would take an interrupt for a failed study.
    with ThreadPoolExecutor(at_once) as pool:
        try:
            running = {pool.submit(_run_study, executor, s, {"out": str(stage)} | plan[s]): s for s in plan}
            while running:
                for future in wait(running, 0.5, FIRST_COMPLETED).done:  # on Windows an endless wait ignores Ctrl-C
                    study = running.pop(future)
                    notebook, run["studies"][study] = future.result()
                    write_new(stage / f"{study}.html", study_page(study, notebook, run, reason), overwrite=True)
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            executor.stop()
            raise
    run["studies"] = dict(sorted(run["studies"].items()))


def _summarise(run: Run, stage: Path, reason: str) -> None:
    """Write the files that are about all studies."""
    failed = tuple(study for study, record in run["studies"].items() if record["error"])
    claims = claims_table({k: row for record in run["studies"].values() for k, row in record["claims"].items()}, failed)
    pieces = [stage / "tables" / f"{study}_readings.csv" for study in run["studies"]]
    rows = [line for piece in pieces if piece.exists() for line in piece.read_text("utf-8").splitlines()[1:]]
    write_new(stage / "tables" / "readings.csv", "\n".join([",".join(READING_COLUMNS), *rows, ""]))
    write_new(stage / "claims.csv", to_csv(claims))
    write_new(stage / "index.html", index_page(run, claims, stage, reason))
    write_new(stage / "run.json", json.dumps(run, indent=1, ensure_ascii=False) + "\n")


def report(names: list[str], given: dict[str, Any]) -> tuple[Path, dict[str, str]]:
    """Run the named studies, or all, with these parameters. Gives the index page and each failed study's cause."""
    chosen = sorted({study_named(name) for name in names}) or studies()
    plan = distribute(chosen, {name: value for name, value in given.items() if name not in SETTINGS})
    common = declared(studies()[0])  # every study declares the settings alike
    settings = {name: convert(name, given.get(name, common[name].default), common[name]) for name in SETTINGS}

    if settings["out"]:
        earlier_run(Path(settings["out"]).expanduser())
    if settings["scheduler"]:
        connect(settings["scheduler"]).close()
    source = _source(settings["data"], plan)

    shared = {name: settings[name] for name in ("profile", "seed", "scheduler")}
    shared["data"], jobs = str(source.root or "synthetic"), settings["jobs"] or default_jobs()
    heavy = [study for study in chosen if len(chosen) == 1 or (study in HEAVY and settings["profile"] != "quick")]
    workers = dict(zip(heavy, (jobs, max(jobs // 2, 1)), strict=False))
    todo = {}
    for study in sorted(chosen, key=lambda study: study not in heavy):
        values = shared | {"jobs": workers.get(study, 1)}
        todo[study] = plan[study] | {name: value for name, value in values.items() if name in declared(study)}

    run = new_run(source, settings["profile"], settings["seed"])
    folder = Path(settings["out"]).expanduser().resolve() if settings["out"] else new_dated_folder()
    with staging(folder) as stage:
        carry_over(run, folder, stage, chosen)
        _execute(todo, stage, run, source.reason, jobs)
        _summarise(run, stage, source.reason)
    return folder / "index.html", {study: error for study in chosen if (error := run["studies"][study]["error"])}


def recording_report(parameters: dict[str, Any]) -> tuple[str, str]:
    """The page of 07_your_recording for one file, and the cause of its failure if there was one."""
    study, run = "07_your_recording", new_run(None, "standard", 0)
    with tempfile.TemporaryDirectory(prefix="fogkit-") as stage:
        _execute({study: parameters | {"out": ""}}, Path(stage), run)
        return Path(stage, f"{study}.html").read_text("utf-8"), run["studies"][study]["error"]
