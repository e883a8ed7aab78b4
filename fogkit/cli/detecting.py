"""`fogkit detect`: freezes in a user's recordings."""

import logging
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from fogkit.cli.reading import log_reading, with_read_options
from fogkit.errors import FogkitError, unknown

log = logging.getLogger("fogkit")

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Text tables, plain or gzipped, or xlsx workbooks.")]
Sensor = Annotated[str | None, Option(metavar="ankle|thigh|trunk", help="Where it was worn, or which one to take.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results.")]
PAPERS = "freeze_index, bachlin, pepa, mazilu, wavelet_crf, gaitassist"


def _stems(files: list[Path]) -> dict[Path, str]:
    """A name for each file's results: its stem, numbered if another file has the same."""
    from fogkit.files import stem_of

    stems: dict[Path, str] = {}
    for file in files:
        stem = base = stem_of(file)
        number = 1
        while stem.lower() in map(str.lower, stems.values()):
            stem = f"{base}-{(number := number + 1)}"
        stems[file] = stem
    return stems


def checked_sensor(sensor: str | None) -> str | None:
    from fogkit.data.recording import SENSORS

    if sensor is not None and sensor.lower() not in SENSORS:
        raise unknown("--sensor", sensor, SENSORS)
    return sensor and sensor.lower()


@with_read_options
def detect(
    files: Files,
    read: dict[str, Any],
    sensor: Sensor = None,
    method: Annotated[str, Option(metavar="NAME|MODEL.json", help=f"fogkit, {PAPERS}, or a model file.")] = "fogkit",
    hindsight: Annotated[bool, Option("--hindsight", help="Use signal from both sides of each moment.")] = False,
    threshold: Annotated[float | None, Option(metavar="SCORE", help="Call a freeze above this score.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write each file's scores and a summary here.")] = None,
    report: Annotated[bool, Option("--report", help="Also write an HTML report for each file.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Print the freezes found in recordings, as CSV."""
    import pandas as pd

    from fogkit.detector.screening import resolve, screen
    from fogkit.files import dated_folder, to_csv, write_all

    sensor = checked_sensor(sensor)
    resolved = resolve(method, sensor, hindsight)
    out = out or (dated_folder() if report else None)
    if out and out.exists() and not out.is_dir():
        raise FogkitError(f"{out} is a file. Choose a folder for --out.")
    stems = _stems(list(dict.fromkeys(files)))
    namesakes = Counter(file.name for file in stems)
    results: dict[str, str] = {}
    summary: list[dict[str, Any]] = []
    found, failures = [], 0
    for file, stem in stems.items():
        try:
            screening = screen(file, resolved, hindsight=hindsight, threshold=threshold, sensor=sensor, **read)
        except FogkitError as error:
            log.error("Error: %s", error)
            failures += 1
            continue
        log_reading(screening.reading)
        name = file.name if namesakes[file.name] == 1 else str(file)
        found.append(screening.episodes.assign(file=name)[["file", "start_s", "end_s", "duration_s"]])
        summary.append({"file": name, **(screening.summary() if out else {})})
        if out:
            scores = screening.scores.round({"time_s": 4}).astype({"frozen": int, "score": "float32"})
            results[f"{stem}.scores.csv"] = to_csv(scores, float_format=None)
        del screening
        if report:
            from fogkit.reporting.runs.runner import recording_report

            how = {"method": method, "hindsight": hindsight, "threshold": threshold}
            page, cause = recording_report(read | how | {"file": str(file), "sensor": sensor or ""})
            results["07_your_recording.html" if len(stems) == 1 else f"{stem}.html"] = page
            failures += bool(cause)
    if found and resolved == "fogkit" and not hindsight:
        log.info("These decisions use only the past, as if live. For a finished file, --hindsight is more accurate.")
    try:
        if out and summary:
            results["summary.csv"] = to_csv(pd.DataFrame(summary), "%.8g")
            write_all({out / name: text for name, text in results.items()}, overwrite, inputs=[*files, Path(method)])
            log.info("Wrote %s in %s.", ", ".join(results) if len(results) < 5 else f"{len(results)} files", out)
    finally:  # last, so that a closed pipe cannot cost the files
        if found:
            sys.stdout.write(to_csv(pd.concat(found), "%.3f"))
    if failures:
        raise typer.Exit(2)
