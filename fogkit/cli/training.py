"""`fogkit train`: a model from a user's labelled recordings."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fogkit.cli.detecting import PAPERS, Files, Overwrite, Sensor, checked_sensor
from fogkit.cli.reading import log_reading, with_read_options
from fogkit.errors import FogkitError

if TYPE_CHECKING:
    from fogkit.data.recording import Recording
    from fogkit.detector.live import FogkitDetector
    from fogkit.evaluation.counts import Detection
    from fogkit.methods.base import Detector

log = logging.getLogger("fogkit")


_EVERYDAY = (
    "An adapted model can raise many more alarms in everyday life. For use outside the laboratory, "
    "add files of everyday activity, labelled as no freeze."
)
_NO_ESTIMATE = "No leak-free estimate: it needs freezes in two or more parts of the recordings. Label more."


def _has_freezes(detections: "list[Detection]") -> bool:
    return any(detection.scored().truth.any() for detection in detections)


def _print_scores(*columns: "list[Detection]") -> None:
    from fogkit.detector.screening import SCORES
    from fogkit.evaluation.counts import count
    from fogkit.evaluation.metrics import METRICS, estimate, pooled_ranking

    counted = [(detections, count(detections)) for detections in columns]
    for name in (*SCORES, "episodes_by_chance", "latency_mean_s"):
        values = [pooled_ranking(d)[0] if name == "auroc" else estimate(counts, name) for d, counts in counted]
        cells = "".join(f"{value:ci}".ljust(30) for value in values)
        print(f"  {METRICS[name].label:20}{cells}".replace("\N{NO-BREAK SPACE}", " ").rstrip())


def _print_estimate(detections: "list[Detection]") -> None:
    from fogkit.detector.training import BLOCKS
    from fogkit.evaluation.counts import count

    if not _has_freezes(detections):
        print(_NO_ESTIMATE)
        return
    counts = count(detections)
    print(f"Leak-free estimate from {len(counts)} of {BLOCKS} blocks of time, each tested by a model of the others.")
    print(f"It rests on {counts.episodes.sum()} episodes and holds for this wearer only. Brackets: 95 % intervals.")
    _print_scores(detections)


def _print_before_and_after(shipped: "FogkitDetector", recordings: "list[Recording]") -> None:
    from fogkit.detector.adapting import adapted
    from fogkit.detector.training import BLOCKS, file_folds, gain, held_out
    from fogkit.evaluation import count, detect, time_blocks

    files = file_folds(recordings)
    folds = files or time_blocks(recordings, BLOCKS)
    if not _has_freezes(after := held_out(lambda train: adapted(shipped, train), folds)):
        print(_NO_ESTIMATE, "Until then, nothing shows that adapting helped.")
        return
    before = detect(shipped, [detection.recording for detection in after])
    counts, parts = count(after), "groups of files" if files else "blocks of time"
    print(f"Leak-free estimate from {len(counts)} of {len(folds)} {parts}, each tested after adapting to the others.")
    scope = "for new wearers only if no two files share one" if files else "for these wearers only"
    print(f"It rests on {counts.episodes.sum()} episodes and holds {scope}. Brackets: 95 % intervals.")
    print(f"  {'':20}{'Before':30}After")
    _print_scores(before, after)
    change = gain(count(before), counts)
    print(f"The correlation of decisions with labels (Matthews) changed by {change:ci}.")
    if not change.value > 0:
        print("Adapting did not help. Keep the shipped model, or label more.")
    else:
        print(
            "Adapting helped."
            if change.low > 0
            else "Adapting did not help clearly: the gain may be chance. Label more."
        )


@with_read_options
def train(
    files: Files,
    read: dict[str, Any],
    out: Annotated[Path, Option(metavar="MODEL.json", help="Where the model goes.")],
    sensor: Sensor = None,
    method: Annotated[str, Option(metavar="NAME", help=f"fogkit, {PAPERS} or mazilu_rf.")] = "fogkit",
    overwrite: Overwrite = False,
    adapt: Annotated[bool, Option("--adapt", help="Start from the shipped model, which needs fewer labels.")] = False,
    hindsight: Annotated[bool, Option("--hindsight", help="For finished files: use both sides of a moment.")] = False,
) -> None:
    """Fit one patient's or one laboratory's model to labelled recordings, and print how well it does."""
    from fogkit.detector.adapting import adapted
    from fogkit.detector.live import shipped_model
    from fogkit.detector.named import method_name, require_hindsight, untrained
    from fogkit.detector.screening import read_acceleration
    from fogkit.detector.training import blocked_estimate, training_set
    from fogkit.files import refuse_inputs
    from fogkit.methods.store import save_model

    method, sensor = method_name(method), checked_sensor(sensor)
    if hindsight:
        require_hindsight(method)
    if adapt and method != "fogkit":
        raise FogkitError(f"--adapt starts from fogkit's own model, not from {method}. Drop --adapt, or drop --method.")
    refuse_inputs([out], files)
    if out.exists() and not overwrite:
        raise FogkitError(f"{out} already exists. Choose another name, or replace it with --overwrite.")
    readings = []
    for file in files:
        readings.append(read_acceleration(file, sensor=sensor, **read))
        log_reading(readings[-1])
    recordings = training_set(readings)
    sensor = recordings[0].sensors[0]
    minutes, episodes = sum(r.duration_s for r in recordings) / 60, sum(len(r.episodes_s) for r in recordings)
    labels = f"{minutes:.1f} min with {episodes} episodes"
    detector: Detector
    if adapt:
        detector = adapted(shipped := shipped_model(sensor, hindsight), recordings)
        change = "Only the threshold moved" if detector.correction_ is None else "A correction was learned"
        about = f"The shipped model, adapted to {labels}. {change}; the threshold is {detector.threshold_:.3g}."
    else:
        detector = untrained(method, sensor, hindsight).fit(recordings)
        about = f"Trained on one patient's own recordings: {labels}."
    save_model(detector, out, about=about, overwrite=overwrite)
    log.info("%s Saved as %s.", about, out)
    if adapt:
        _print_before_and_after(shipped, recordings)
        log.info(_EVERYDAY)
    else:
        _print_estimate(blocked_estimate(detector, recordings))
