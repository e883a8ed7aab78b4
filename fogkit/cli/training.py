"""`fogkit train`: a model from a user's labelled recordings."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fogkit.cli.detecting import PAPERS, Files, Overwrite, Sensor, checked_sensor
from fogkit.cli.reading import log_reading, with_read_options
from fogkit.errors import FogkitError

if TYPE_CHECKING:
    from fogkit.evaluation.counts import Detection

log = logging.getLogger("fogkit")


def _print_estimate(detections: "list[Detection]") -> None:
    from fogkit.evaluation.counts import count
    from fogkit.evaluation.metrics import METRICS, estimate, pooled_ranking
    from fogkit.evaluation.screening import SCORES
    from fogkit.evaluation.training import BLOCKS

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
    from fogkit.evaluation.screening import read_acceleration
    from fogkit.evaluation.training import blocked_estimate, training_set
    from fogkit.files import refuse_inputs
    from fogkit.methods.named import method_name, untrained
    from fogkit.methods.store import save_model

    method, sensor = method_name(method), checked_sensor(sensor)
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
