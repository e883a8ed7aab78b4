"""What a cohort holds, and whether its labels line up with its signal.

The check of offsets is only a hint. We tried it on the files with a freeze in Daphnet (ankle), tDCS-FOG and the turning
set, which the shipped model has seen. It names 9 of 286 files as they are, 85 of 289 with labels 5 s late, and 138 of
287 with labels 15 s late. An offset that all files share shows better: each cohort's mean curve peaks within 0.5 s of
it.
"""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import correlate

from fogkit.benchmark.rules import FIRST_S, on_grid
from fogkit.data.recording import Recording, by_subject
from fogkit.detector.live import shipped_model
from fogkit.errors import FogkitError
from fogkit.evaluation.work import run_all
from fogkit.laboratory.copies import refuse_copies
from fogkit.laboratory.userfiles.cohort import CohortFile, read_cohort_files
from fogkit.methods.base import Detector
from fogkit.methods.freeze_index import Bachlin

STEP_S = 0.25
REACH_S = 30.0
"""The labels are slid this far to either side."""

_REACH = round(REACH_S / STEP_S)

# A file is suspect if its labels fit well, and much better than they do now, at least so far away.
_LEAST_SHIFT_S = 2.0
_LEAST_CORRELATION = 0.5
_LEAST_GAIN = 0.3


def scored_labels(recording: Recording) -> np.ndarray:
    """The labels at the moments that the benchmark scores."""
    nothing = np.empty(0)
    return on_grid(recording, nothing, nothing, nothing)["truth"]


def read_files(cohort_file: str | os.PathLike[str]) -> list[CohortFile]:
    """Each row of a cohort file, read. All need labels, none may copy another, and one needs a moment to score."""
    files = read_cohort_files(os.path.expanduser(cohort_file))
    recordings = [recording for file in files for recording in file.reading.recordings]
    if not any(len(scored_labels(recording)) for recording in recordings):
        raise FogkitError(
            f"Nothing can be scored: no recording has a labelled moment after its first {FIRST_S:g} s. "
            "Give longer recordings, or check their rate."
        )
    refuse_copies(recordings)
    return files


def by_sensor(recordings: Sequence[Recording]) -> dict[str, list[Recording]]:
    """Each placement's recordings, with that sensor alone."""
    groups: dict[str, list[Recording]] = {}
    for recording in recordings:
        for sensor in recording.sensors:
            groups.setdefault(sensor, []).append(recording.select(sensor))
    return dict(sorted(groups.items()))


def _seconds(recordings: Sequence[Recording]) -> tuple[float, float]:
    """The time that is scored, and the part of it that is frozen."""
    scored_s = sum(recording.usable.sum() / recording.rate_hz for recording in recordings)
    frozen_s = sum((recording.truth & recording.usable).sum() / recording.rate_hz for recording in recordings)
    return float(scored_s), float(frozen_s)


def inventory(recordings: Sequence[Recording]) -> pd.DataFrame:
    """A row to show for each sensor and patient.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> inventory(synthetic_cohort(duration_s=90)[3:4]).loc["ankle", "04"][["Minutes", "Episodes"]].tolist()
        [1.5, 0.0]
    """
    rows = {}
    for sensor, worn in by_sensor(recordings).items():
        for patient, own in by_subject(worn).items():
            duration_s = sum(recording.duration_s for recording in own)
            scored_s, frozen_s = _seconds(own)
            rows[sensor, patient] = {
                "Files": len({recording.name for recording in own}),
                "Minutes": round(duration_s / 60, 1),
                "Not scored (s)": round(duration_s - scored_s),
                "Episodes": sum(len(recording.episodes_s) for recording in own),
                "Frozen (%)": round(100 * frozen_s / scored_s, 1) if scored_s else np.nan,
            }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["Sensor", "Patient"])


def _looks_frozen(model: Detector, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Moments `STEP_S` apart, and how frozen the signal around each looks. No label is used."""
    if recording.vertical_axis is not None:
        windows = model.predict(recording)
        return windows.time_s.to_numpy(), windows.score.to_numpy()
    rule = Bachlin(recording.sensors[0], window_s=2.0, hop_s=STEP_S)
    windows = rule.predict(recording)
    index = windows.score.to_numpy()
    return windows.time_s.to_numpy() - rule.window_s / 2, index / (1 + index)


def _correlations(model: Detector, stretches: list[Recording]) -> np.ndarray:
    """The cross-correlation of one file's scores with its labels, from the earliest shift to the latest."""
    beyond_reach = np.full((_REACH, 2), np.nan)
    parts = [beyond_reach]
    for recording in stretches:
        time_s, score = _looks_frozen(model, recording)
        last_sample = recording.sample_before(time_s)
        truth = np.where(recording.usable[last_sample], recording.truth[last_sample], np.nan)
        parts += [np.column_stack([score, truth]), beyond_reach]
    table = pd.DataFrame(np.concatenate(parts))
    score, truth = (table - table.mean()).fillna(0).to_numpy().T
    size = np.linalg.norm(score) * np.linalg.norm(truth)
    if not size:
        return np.full(2 * _REACH + 1, np.nan)
    return correlate(np.pad(score, _REACH), truth, mode="valid") / size


def alignment(recordings: Sequence[Recording]) -> pd.DataFrame:
    """How well each file's labels fit its signal if they are moved later by the seconds in the index.

    There is a column for each sensor and file with a freeze. The fit is the correlation of the labels with the score
    of the shipped hindsight model or, where gravity is missing, with the freeze index.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> fits = alignment([synthetic_cohort()[0].select("ankle")])
        >>> bool(abs(fits.idxmax().item()) < 1)
        True
    """
    tasks: dict[tuple[str, str], tuple[Detector, list[Recording]]] = {}
    for sensor, worn in by_sensor(recordings).items():
        model = shipped_model(sensor, hindsight=True)
        with_freezes = {recording.name for recording in worn if len(recording.episodes_s)}
        for recording in worn:
            if recording.name in with_freezes:
                _, stretches = tasks.setdefault((sensor, recording.name), (model, []))
                stretches.append(recording)
    fits = dict(zip(tasks, run_all(_correlations, tasks.values(), "Alignment"), strict=True))
    shifts_s = STEP_S * np.arange(-_REACH, _REACH + 1)
    return pd.DataFrame(fits, shifts_s).dropna(axis="columns")


def misaligned(fits: pd.DataFrame) -> dict[tuple[str, str], float]:
    """Those files of an `alignment` whose labels fit far better somewhere else, each with its best shift in s."""
    suspects = {}
    for file, fit in fits.items():
        far = abs(fit.idxmax()) >= _LEAST_SHIFT_S
        far_better = fit.max() >= max(_LEAST_CORRELATION, fit.loc[0.0] + _LEAST_GAIN)
        if far and far_better:
            suspects[file] = float(fit.idxmax())
    return suspects
