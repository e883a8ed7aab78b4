"""False alarms in the everyday activities of people who never freeze."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fogkit.data.everyday import ACTIVITIES, EverydayRecording
from fogkit.data.recording import SENSORS, Recording, runs
from fogkit.data.source import everyday_of
from fogkit.errors import FogkitError
from fogkit.evaluation.work import run_all
from fogkit.experiments.benchmark import trained_on
from fogkit.experiments.protocol import FIRST_S, GRID_S, Contender
from fogkit.methods.base import Detector

__all__ = ["everyday_of", "false_alarms"]


def alarms_by_activity(contender: Contender, recordings: Sequence[EverydayRecording]) -> pd.DataFrame:
    """The `hours` scored, the `alarms` that start in them and the `alarm_hours`, for each activity and for `All`."""
    activities, frozen, starts = [], [], []
    for recording in recordings:
        grid = contender.grid(recording)
        activities.append(recording.activity_at(grid["time_s"]))
        frozen.append(grid["frozen"])
        starts.append(np.isin(np.arange(len(frozen[-1])), runs(frozen[-1])[:, 0]))
    hour = GRID_S / 3600
    moments = pd.DataFrame(
        {"hours": hour, "alarms": np.concatenate(starts), "alarm_hours": np.concatenate(frozen) * hour}
    )
    table = moments.groupby(np.concatenate(activities)).sum().reindex(list(ACTIVITIES)).dropna()
    table.loc["All"] = table.sum()
    return table.astype({"alarms": int})


def false_alarms(
    detectors: Mapping[str, Detector], patients: list[Recording], everyday: Sequence[EverydayRecording], seed: int = 0
) -> pd.DataFrame:
    """A row for each sensor, method and activity, with each method trained on the patients by the benchmark's rules.

    An alarm that never ends is one alarm, so read `alarms_per_h` together with `time_in_alarm`, a fraction.
    """
    worn = {s: [r for r in everyday if s in r.sensors and r.duration_s >= FIRST_S] for s in SENSORS}
    settings = {("", sensor): patients for sensor in patients[0].sensors if worn[sensor]}
    if not settings:
        raise FogkitError("No everyday recording has a sensor where the patients wore theirs. Add another data set.")
    contenders = trained_on(detectors, settings, seed)
    tables = run_all(alarms_by_activity, [(c, worn[sensor]) for (_, sensor, _), c in contenders.items()], "Everyday")
    table = pd.concat(tables, keys=[key[1:] for key in contenders], names=["sensor", "method", "activity"])
    return table.assign(alarms_per_h=table.alarms / table.hours, time_in_alarm=table.alarm_hours / table.hours)
