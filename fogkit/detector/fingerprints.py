"""Fingerprints, by which a signal is recognised in another file.

The method is that of music recognition: take a signal's peaks, hash each few that follow one another, and look for many
equal hashes at one offset in time. The peaks are those of the smoothed jerk's size, and only their distances and the
ratios of their heights count. So the start, the end, the units, the axes' order and the sampling rate do not matter.

We changed 191 signals with movement from Daphnet, tDCS-FOG and the turning set, and counted the copies that were found:

    Rows cut from the ends; other units and axes    191 each
    Rounded to 0.01 g; resampled to 100 Hz          191 each
    An excerpt of 20 s; of 15 s; of 10 s            191; 190; 107
    Noise of 0.01 g added                           184
    Every second row dropped                        173
    Rounded to 0.1 g                                98

A file played at another speed, or a perfectly regular signal, can be missed too. Different signals stay well below
`LEAST_MATCHES`. No two of the 646 signals in our copies of those cohorts share more than one hash at an offset. With
the 1,290 of the everyday sets added, none share more than three.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from fogkit.data.recording import Recording

Fingerprint = dict[int, int]
"""Each hash, and the second of the file in which it first occurs."""

TRAINING_FILE = "trained_on.npz"
"""Beside the shipped models: the fingerprints of the patients' files that they learned from."""

# The stored fingerprints must be made again after a change to any of these.
_SMOOTHING_S = 0.06
_PEAK_REACH_S = 0.5
_LEAST_JERK_G_PER_S = 0.001
_PEAKS_PER_HASH = 5
_DISTANCE_STEP_S = 0.04
_LOG_RATIO_STEP = 0.1

LEAST_MATCHES = 5
"""So many equal hashes at one offset show that two files share their signal."""

Key = TypeVar("Key")


def _peaks(stretch: Recording) -> tuple[np.ndarray, np.ndarray]:
    """The times and the heights of the jerk's peaks. A constant signal has none."""
    squares = np.zeros(len(stretch))
    for axis in stretch.acc_g.T:
        squares += gaussian_filter1d(axis, _SMOOTHING_S * stretch.rate_hz, order=1) ** 2
    jerk = np.sqrt(squares) * stretch.rate_hz

    reach = max(round(_PEAK_REACH_S * stretch.rate_hz), 1)
    is_highest = jerk == maximum_filter1d(jerk, 2 * reach + 1)
    before, middle, after = jerk[:-2], jerk[1:-1], jerk[2:]
    is_peak = is_highest[1:-1] & (middle > before) & (middle > _LEAST_JERK_G_PER_S)

    # A parabola through three samples finds the top between them, which is the same at any sampling rate.
    rise = (middle - before)[is_peak]
    fall = (middle - after)[is_peak]
    shift = (rise - fall) / (rise + fall) / 2
    times_s = stretch.time_s[1:-1][is_peak] + shift / stretch.rate_hz
    heights = middle[is_peak] + (rise - fall) * shift / 4
    return times_s, heights


def _is_steady(pattern: np.ndarray) -> bool:
    """Whether the peaks are evenly spaced and equally high, as in anybody's steady walk."""
    distances, ratios = pattern.T
    return bool(np.ptp(distances) <= 1 and np.abs(ratios).max() <= 1)


def fingerprint(stretches: Iterable[Recording]) -> Fingerprint:
    """The fingerprint of one sensor in one file."""
    found: Fingerprint = {}
    for stretch in stretches:
        times_s, heights = _peaks(stretch)
        distances = np.diff(times_s) / _DISTANCE_STEP_S
        ratios = np.diff(np.log(heights)) / _LOG_RATIO_STEP
        steps = np.column_stack([distances, ratios]).round().astype("<i4")
        for first in range(len(times_s) - _PEAKS_PER_HASH + 1):
            pattern = steps[first : first + _PEAKS_PER_HASH - 1]
            if _is_steady(pattern):
                continue
            digest = hashlib.blake2s(pattern.tobytes(), digest_size=4).digest()
            found.setdefault(int.from_bytes(digest), int(times_s[first]))
    return found


def by_file(recordings: Iterable[Recording]) -> dict[tuple[str, str, str], list[Recording]]:
    """The stretches of each sensor, patient and file."""
    files = defaultdict(list)
    for recording in recordings:
        for sensor in recording.sensors:
            files[sensor, recording.subject, recording.name].append(recording.select(sensor))
    return dict(files)


class Register(Generic[Key]):
    """Fingerprints to search, each under a key.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> walk, other = (recording.select("ankle") for recording in synthetic_cohort(duration_s=60)[:2])
        >>> register = Register()
        >>> register.add("walk", fingerprint([walk]))
        >>> register.find(fingerprint([walk.between(20, 50)])), register.find(fingerprint([other]))
        ('walk', None)
    """

    def __init__(self) -> None:
        self._places: dict[int, list[tuple[Key, int]]] = defaultdict(list)

    def add(self, key: Key, known: Fingerprint) -> None:
        for value, second in known.items():
            self._places[value].append((key, second))

    def find(self, wanted: Fingerprint) -> Key | None:
        """The key of the file that shares the most signal with this one, if any does."""
        matches: Counter[tuple[Key, int]] = Counter()
        for value, second in wanted.items():
            for key, known_second in self._places.get(value, ()):
                offset_s = known_second - second
                matches[key, offset_s] += 1
                matches[key, offset_s + 1] += 1  # in whole seconds, one true offset shows as two neighbouring ones
        for (key, _), count in matches.most_common(1):
            if count >= LEAST_MATCHES:
                return key
        return None


def save_training(recordings: Iterable[Recording], folder: Path) -> None:
    """Store the fingerprints of the recordings that models were trained on, with the data set of each."""
    files = by_file(recordings).values()
    fingerprints = [fingerprint(stretches) for stretches in files]
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(
        folder / TRAINING_FILE,
        datasets=[stretches[0].dataset for stretches in files],
        sizes=[len(each) for each in fingerprints],
        hashes=np.array([value for each in fingerprints for value in each], np.uint32),
        seconds=np.array([second for each in fingerprints for second in each.values()], np.int32),
    )


def load_training(folder: Path) -> Register[tuple[str, int]]:
    """What `save_training` stored. A key is a file's data set and its number."""
    with np.load(folder / TRAINING_FILE) as stored:
        starts = np.cumsum(stored["sizes"])[:-1]
        hashes = np.split(stored["hashes"], starts)
        seconds = np.split(stored["seconds"], starts)
        datasets = stored["datasets"].tolist()
    register: Register[tuple[str, int]] = Register()
    for number, dataset in enumerate(datasets):
        known = dict(zip(hashes[number].tolist(), seconds[number].tolist(), strict=True))
        register.add((dataset, number), known)
    return register
