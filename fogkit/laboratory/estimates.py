"""What `fogkit train` says of its model: a leak-free estimate, and whom that speaks for."""

from collections.abc import Iterator, Sequence

import pandas as pd

from fogkit.data.recording import Recording, by_subject
from fogkit.detector.live import FogkitDetector
from fogkit.evaluation.counts import Detection, count
from fogkit.evaluation.metrics import METRICS, estimate, pooled_ranking
from fogkit.laboratory.copies import training_warning
from fogkit.laboratory.screening import SCORES
from fogkit.laboratory.training import Division, divide, gain, held_out, held_out_adapting
from fogkit.methods.base import Detector

FEW_PATIENTS = 5
"""With fewer patients who freeze, the estimate comes with a warning, and adapting is not said to have helped."""

_NO_ESTIMATE = "No leak-free estimate: it needs freezes in two or more parts of the recordings. Label more."
_LABEL_WIDTH = 20
_CELL_WIDTH = 30


def _has_freezes(detections: Sequence[Detection]) -> bool:
    return any(detection.scored().truth.any() for detection in detections)


def _score_lines(*columns: Sequence[Detection]) -> Iterator[str]:
    tables = [count(detections) for detections in columns]
    for name in (*SCORES, "episodes_by_chance", "latency_mean_s"):
        if name == "auroc":
            values = [pooled_ranking(detections)[0] for detections in columns]
        else:
            values = [estimate(counts, name) for counts in tables]
        cells = "".join(f"{value:ci} ".ljust(_CELL_WIDTH) for value in values)
        line = f"  {METRICS[name].label:{_LABEL_WIDTH}}{cells}"
        yield line.replace("\N{NO-BREAK SPACE}", " ").rstrip()


def _too_few(division: Division, counts: pd.DataFrame) -> bool:
    return division.parts == "patients" and (counts.episodes > 0).sum() < FEW_PATIENTS


def _opening(
    recordings: Sequence[Recording],
    division: Division,
    counts: pd.DataFrame,
    how: str,
    is_cohort: bool,
    leaks: bool = False,
) -> Iterator[str]:
    """What was left out, and whom the estimate therefore speaks for."""
    patients = len(by_subject(recordings))
    parts = len(division.folds)
    if division.parts == "patients":
        if parts < patients:
            how += f", in {parts} groups"
        parts = patients
        scope = "for new patients like these"
    elif is_cohort:
        cause = "The cohort has one patient" if patients == 1 else f"Only one of the {patients} patients freezes"
        yield f"{cause}, so none can be left out, and nothing here tells how a new patient would fare."
        scope = "for this patient only" if patients == 1 else "for these patients only"
    elif division.parts == "groups of files":
        scope = "for new wearers only if no two files share one"
    else:
        files = {recording.name for recording in recordings}
        scope = "for this wearer only" if len(files) == 1 else "only for whoever wore the sensor in these files"
    title = "Leak-free estimate"
    if leaks:
        title = "Estimate"
        scope = "for these recordings only"
    yield f"{title} from {len(counts)} of {parts} {division.parts}, each tested {how}."
    yield f"It rests on {counts.episodes.sum()} episodes and holds {scope}. Brackets: 95 % intervals."
    if _too_few(division, counts):
        freezing = (counts.episodes > 0).sum()
        yield f"Only {freezing} of them had a freeze, which is too few for a firm estimate."


def estimate_lines(detector: Detector, recordings: Sequence[Recording], is_cohort: bool = False) -> Iterator[str]:
    """How well the method does on recordings that it was not trained on."""
    division = divide(recordings)
    detections = held_out(detector, division)
    if not _has_freezes(detections):
        yield _NO_ESTIMATE
        return
    yield from _opening(recordings, division, count(detections), "by a model of the others", is_cohort)
    yield from _score_lines(detections)


def adapting_lines(model: FogkitDetector, recordings: Sequence[Recording], is_cohort: bool = False) -> Iterator[str]:
    """How well the shipped model does before and after adapting to other recordings, and whether that helped."""
    warning = training_warning(recordings)
    if warning:
        yield f"Warning: {warning}"
    division = divide(recordings, by_file=not is_cohort)
    before, after = held_out_adapting(model, division)
    if not _has_freezes(after):
        yield f"{_NO_ESTIMATE} Until then, nothing shows that adapting helped."
        return
    counts = count(after)
    yield from _opening(recordings, division, counts, "after adapting to the others", is_cohort, leaks=bool(warning))
    yield f"  {'':{_LABEL_WIDTH}}{'Before':{_CELL_WIDTH}}After"
    yield from _score_lines(before, after)
    change = gain(count(before), counts)
    yield f"The correlation of decisions with labels (Matthews) changed by {change:ci}."
    if warning:
        yield "To learn whether adapting helps new patients, use only recordings that the shipped model has not seen."
    elif not change.value > 0:
        yield "Adapting did not help. Keep the shipped model, or label more."
    elif not change.low > 0:
        yield "Adapting did not help clearly: the gain may be chance. Label more."
    elif _too_few(division, counts):
        yield "Adapting helped these patients, but they are too few to say that it will help others."
    else:
        yield "Adapting helped."
