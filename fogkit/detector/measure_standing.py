"""What the rule on walking nearby gains while people stand, and what it costs in their freezes.

docs/models.md has the false episodes per hour. They come from the standing that HuGaDB and SelfBACK label, and from
Daphnet's quiet, upright legs: 1.3 to 1.9 h for each model. Only 10 minutes of that are from a trunk. The sensitivity
in per cent, without the rule and with it, is:

    Model   Cohort        Whole files   Cut to 30 s   Cut to 15 s
    ankle   Daphnet       76.2, 76.2    74.2, 73.7    73.8, 72.6
    ankle   Turning set   87.7, 87.7    87.6, 87.6    88.6, 88.0
    thigh   Daphnet       67.0, 67.0    65.2, 65.2    64.3, 64.0
    trunk   Daphnet       82.4, 82.4    81.4, 81.4    82.1, 81.0
    trunk   tDCS-FOG      82.4, 82.2    82.8, 80.6    82.6, 79.8

The levels in `recipe.WALKING_G` were chosen on these people. With the rule chosen on four folds and scored on the
fifth, the thigh had 1.8 false episodes an hour. The trunk had 1.6, or 2.2 in files of 30 s. That cost at most 0.8 and
3.5 points of sensitivity. Standing within half a minute of a walk gains nothing from the rule.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from fogkit.data.catalog import COHORT_NAMES
from fogkit.data.everyday import EverydayRecording
from fogkit.data.recording import Recording, runs
from fogkit.data.source import DataSource
from fogkit.detector.live import FogkitDetector
from fogkit.detector.measure_models import models_without

PIECES_S = (30, 15)
"""Many recordings are short, so each is also scored in pieces of these lengths."""

_SHORTEST_S = 10
_QUIET_G = 0.05
_UPRIGHT_G = 0.8


def _is_standing(recording: Recording) -> np.ndarray:
    """At each sample. Daphnet has no such label: there it is an upright thigh, a quiet leg and no freeze."""
    if isinstance(recording, EverydayRecording):
        return recording.activity_at(recording.time_s) == "Standing"
    if recording.dataset != "daphnet":
        return np.zeros(len(recording), bool)
    standing = ~recording.truth
    samples = round(2 * recording.rate_hz)
    for sensor in ("ankle", "thigh"):
        acc_g = recording.select(sensor).acc_g
        gravity = uniform_filter1d(acc_g, samples, axis=0)
        power = uniform_filter1d((acc_g - gravity) ** 2, samples, axis=0).sum(axis=1)
        standing &= power < _QUIET_G**2
    return standing & (gravity[:, 1] > _UPRIGHT_G)  # that of the thigh


def _standing(recording: Recording, sensor: str) -> list[Recording]:
    """Each stretch of standing as a recording of its own. No everyday set has it at the trunk: the thigh stands in."""
    worn = "thigh" if sensor == "trunk" and sensor not in recording.sensors else sensor
    if worn not in recording.sensors:
        return []
    stretches = [recording.slice(start, stop).select(worn) for start, stop in runs(_is_standing(recording))]
    return [replace(each, sensors=(sensor,)) for each in stretches if each.duration_s >= _SHORTEST_S]


def _lengths(recordings: Sequence[Recording]) -> Iterator[tuple[str, Recording]]:
    for recording in recordings:
        yield "whole", recording
        for length_s in PIECES_S:
            for start_s in np.arange(recording.start_s, recording.end_s - _SHORTEST_S, length_s):
                yield f"{length_s} s", recording.between(start_s, start_s + length_s)


def _decisions(model: FogkitDetector, recording: Recording) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The times and the decisions without the rule, and with it."""
    time_s, features = model.extract(recording)
    vote = np.concatenate(list(model.votes(features, {})))
    for rule, each in {"without": copy.copy(model).set_params(walking_g=0.0), "with": model}.items():
        _, frozen = each.decide_on_vote(vote, each.moves(features), {})
        yield rule, time_s, frozen


def _rows(model: FogkitDetector, test: Sequence[Recording]) -> Iterator[dict[str, Any]]:
    """For each recording, a rate's `part` and its `whole`."""
    sensor = str(model.sensor)
    stretches = [stretch for recording in test for stretch in _standing(recording, sensor)]
    for length, recording in _lengths(stretches):
        for rule, _, frozen in _decisions(model, recording):
            about = {"Model": sensor, "Measure": "Episodes per hour of standing", "Files": length, "Rule": rule}
            yield about | {"part": len(runs(frozen)), "whole": recording.duration_s / 3600}

    patients = [recording for recording in test if sensor in recording.sensors and recording.truth.any()]
    for length, recording in _lengths(patients):
        if not recording.truth.any():
            continue
        measure = f"Sensitivity (%), {COHORT_NAMES[recording.dataset]}"
        for rule, time_s, frozen in _decisions(model, recording):
            truth = (recording.truth & recording.usable)[recording.sample_before(time_s)]
            about = {"Model": sensor, "Measure": measure, "Files": length, "Rule": rule}
            yield about | {"part": 100 * frozen[truth].sum(), "whole": truth.sum()}


def standing(source: DataSource) -> pd.DataFrame:
    """Pooled over five folds of people, each scored by hindsight models that never saw them."""
    rows: list[dict[str, Any]] = []
    for _, model, test in models_without(source, True, ["Patients"]):
        rows += _rows(model, test)
    sums = pd.DataFrame(rows).groupby(["Model", "Measure", "Files", "Rule"]).sum()
    return (sums.part / sums.whole).unstack(["Files", "Rule"])
