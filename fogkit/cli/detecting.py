"""The commands about users' own recordings: detect and train."""

import logging
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from fogkit.cli.reading import log_reading, with_read_options
from fogkit.errors import FogkitError, unknown

if TYPE_CHECKING:
    from fogkit.evaluation.counts import Detection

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


def _checked_sensor(sensor: str | None) -> str | None:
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
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write each file's scores and a summary here.")] = None,
    report: Annotated[bool, Option("--report", help="Also write an HTML report for each file.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Print the freezes found in recordings, as CSV."""
    import pandas as pd

    from fogkit.evaluation.screening import resolve, screen
    from fogkit.files import dated_folder, to_csv, write_all

    sensor = _checked_sensor(sensor)
    resolved = resolve(method, sensor)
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
            screening = screen(file, resolved, sensor=sensor, **read)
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
            from fogkit.reporting.runner import recording_report

            page, cause = recording_report(read | {"file": str(file), "method": method, "sensor": sensor or ""})
            results["07_your_recording.html" if len(stems) == 1 else f"{stem}.html"] = page
            failures += bool(cause)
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


def _print_estimate(detections: "list[Detection]") -> None:
    from fogkit.evaluation.counts import count
    from fogkit.evaluation.metrics import METRICS, estimate, pooled_ranking
    from fogkit.evaluation.screening import BLOCKS, SCORES

    counts = count(detections) if detections else None
    if counts is None or not (counts.tp + counts.fn).any():
        print("No leak-free estimate: it needs freezes in two or more parts of the recordings. Label more.")
        return
    print(f"Leak-free estimate from {len(counts)} of {BLOCKS} blocks of time, each tested by a model of the others.")
    print(f"It rests on {counts.episodes.sum()} episodes and holds for this wearer only. Brackets: 95 % intervals.")
    for name in (*SCORES, "episodes_by_chance", "latency_mean_s"):
        value = pooled_ranking(detections)[0] if name == "auroc" else estimate(counts, name)
        print(f"  {METRICS[name].label:20}{value:ci}".replace("\N{NO-BREAK SPACE}", " "))


@with_read_options
def train(
    files: Files,
    read: dict[str, Any],
    out: Annotated[Path, Option(metavar="MODEL.json", help="Where the model goes.")],
    sensor: Sensor = None,
    method: Annotated[str, Option(metavar="NAME", help=f"fogkit, {PAPERS} or mazilu_rf.")] = "fogkit",
    overwrite: Overwrite = False,
) -> None:
    """Fit one patient's own model from labelled recordings, and print how well it does."""
    from fogkit.evaluation.screening import blocked_estimate, read_acceleration, training_set
    from fogkit.files import refuse_inputs
    from fogkit.methods.named import method_name, untrained
    from fogkit.methods.store import save_model

    method, sensor = method_name(method), _checked_sensor(sensor)
    refuse_inputs([out], files)
    if out.exists() and not overwrite:
        raise FogkitError(f"{out} already exists. Choose another name, or replace it with --overwrite.")
    readings = []
    for file in files:
        readings.append(read_acceleration(file, sensor=sensor, **read))
        log_reading(readings[-1])
    recordings = training_set(readings)
    detector = untrained(method, recordings[0].sensors[0]).fit(recordings)
    minutes, episodes = sum(r.duration_s for r in recordings) / 60, sum(len(r.episodes_s) for r in recordings)
    about = f"Trained on one patient's own recordings: {minutes:.1f} min with {episodes} episodes."
    save_model(detector, out, about=about, overwrite=overwrite)
    log.info("%s Saved as %s.", about, out)
    _print_estimate(blocked_estimate(detector, recordings))
