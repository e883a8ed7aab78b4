"""`fogkit report`: check the request, execute the studies, and write the run's folder."""

import json
import logging
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from fogkit.data.source import DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation.work import connect, default_jobs
from fogkit.files import dated_folder, to_csv, write_new
from fogkit.reporting.claims import claims_table
from fogkit.reporting.execute import Executor
from fogkit.reporting.folder import Run, carry_over, earlier_run, new_run, staging
from fogkit.reporting.index import index_page
from fogkit.reporting.page import study_page, title_of
from fogkit.reporting.parameters import SETTINGS, convert, declared, distribute, studies, study_named

log = logging.getLogger("fogkit")

HEAVY = ("02_ml_classifiers", "06_benchmark")
"""These run alone, with all the workers. The others are mostly reading and drawing, and run side by side."""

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
    started = time.perf_counter()
    notebook, cause = executor.run(study, given)
    seconds = round(time.perf_counter() - started, 1)
    log.info("%s: %s", study, f"FAILED. {cause}" if cause else f"done in {seconds:.0f} s")
    left = executor.folder / f".{study}.json"
    record = json.loads(left.read_bytes()) if left.exists() else {"findings": [], "claims": {}, "files": []}
    values = {name: given.get(name, p.default) for name, p in declared(study).items() if name not in _LOCAL}
    return notebook, {"title": title_of(notebook), "parameters": values, "seconds": seconds, "error": cause, **record}


def _execute(plan: dict[str, dict[str, Any]], stage: Path, run: Run, reason: str = "", at_once: int = 1) -> None:
    """Execute studies into a folder, write their pages, and add them to the run's record."""
    executor = Executor(stage)
    # In threads even when one at a time: in the main thread, Jupyter would take an interrupt for a failed study.
    with ThreadPoolExecutor(at_once) as pool:
        try:
            running = {
                study: pool.submit(_run_study, executor, study, {"out": str(stage)} | given)
                for study, given in plan.items()
            }
            for study, future in running.items():
                notebook, run["studies"][study] = future.result()
                write_new(stage / f"{study}.html", study_page(study, notebook, run, reason), overwrite=True)
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            executor.stop()
            raise
    run["studies"] = dict(sorted(run["studies"].items()))


def report(names: list[str], given: dict[str, Any]) -> tuple[Path, dict[str, str]]:
    """Run the named studies, or all, with these parameters. Gives the index page and each failed study's cause."""
    chosen = sorted({study_named(name) for name in names}) or studies()
    plan = distribute(chosen, {name: value for name, value in given.items() if name not in SETTINGS})
    common = declared(studies()[0])  # every study declares the settings alike
    settings = {name: convert(name, given.get(name, common[name].default), common[name]) for name in SETTINGS}

    folder = Path(settings["out"] or dated_folder()).expanduser().resolve()
    if folder.is_file():
        raise FogkitError(f"{folder} is a file. Choose a folder for --out.")
    earlier = earlier_run(folder)
    if settings["scheduler"]:
        connect(settings["scheduler"]).close()
    source = _source(settings["data"], plan)

    shared = {name: settings[name] for name in ("profile", "seed", "scheduler")}
    shared["data"], jobs = str(source.root or "synthetic"), settings["jobs"] or default_jobs()
    heavy = [] if settings["profile"] == "quick" else [study for study in chosen if study in HEAVY]
    batches = [[study for study in chosen if study not in heavy], *([study] for study in heavy)]

    run = new_run(source, settings["profile"], settings["seed"])
    with staging(folder) as stage:
        carry_over(earlier, run, folder, stage, chosen)
        for batch in filter(None, batches):
            at_once = min(jobs, len(batch))
            values = shared | {"jobs": jobs // at_once}
            todo = {study: plan[study] | {k: v for k, v in values.items() if k in declared(study)} for study in batch}
            _execute(todo, stage, run, source.reason, at_once)
        failed = {study: record["error"] for study, record in run["studies"].items() if record["error"]}
        ours = {key: row for record in run["studies"].values() for key, row in record["claims"].items()}
        claims = claims_table(ours, tuple(failed))
        write_new(stage / "claims.csv", to_csv(claims))
        write_new(stage / "index.html", index_page(run, claims, stage, source.reason))
        write_new(stage / "run.json", json.dumps(run, indent=1, ensure_ascii=False) + "\n")
    return folder / "index.html", {study: cause for study, cause in failed.items() if study in chosen}


def recording_report(parameters: dict[str, Any]) -> tuple[str, str]:
    """The page of 07_your_recording for one file, and the cause of its failure if there was one."""
    study, run = "07_your_recording", new_run(None, "standard", 0)
    with tempfile.TemporaryDirectory(prefix="fogkit-") as stage:
        _execute({study: parameters | {"out": ""}}, Path(stage), run)
        return Path(stage, f"{study}.html").read_text("utf-8"), run["studies"][study]["error"]
