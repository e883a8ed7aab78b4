"""What a recording is, told by its values and labels and not by the bytes of its file.

An identity is a short text. Its first word is a checksum of the values and labels. What follows lets a copy with more
digits or more rows be recognised, and be brought to the same state.

Two copies are the same but for rounding if their labels are equal, and their values are equal once rounded: tDCS-FOG to
three decimals, and the turning set to six. Values near a tie may have gone either way, which `Fingerprint` allows for.
So in a tDCS-FOG trial of a minute with all its digits, one value that changed by under about 0.15 m/s² can pass as
rounding. Between two rounded copies, no change can.

The further digits move results a little. We added uniform noise of ±0.0005 m/s² to tDCS-FOG. Pepa's sensitivity and
specificity on 537 trials moved by at most 0.03 points. On 76 of those trials, the mean AUROC of four of the benchmark's
methods moved by at most 0.003, and a forest's sensitivity by 2.3 points.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fogkit.data.dataset import Precision
from fogkit.data.recording import Recording
from fogkit.data.sets import daphnet

SAME = "same"
ROUNDING = "rounding"
DIFFERENT = "different"


NEAR_A_TIE = 0.0501
"""A value this close to the middle between two steps may be rounded either way, for one if it is rounded twice."""
SUMS = 4


def checksum(*parts: np.ndarray | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            part = (part + 0.0).astype("<f8").tobytes()  # adding zero makes -0 and 0 one
        digest.update(part)
    return digest.hexdigest()[:10]


def _labels_checksum(recordings: Sequence[Recording]) -> str:
    """All about a trial but its values: its stretches, and its labels or activities."""
    stretches = [(recording.start_s, len(recording), getattr(recording, "activities", ())) for recording in recordings]
    return checksum(repr(stretches).encode(), *(recording.truth.tobytes() for recording in recordings))


def identity_of_counts(recordings: Sequence[Recording]) -> str:
    """The identity of a trial that is published as the sensor's counts, of which no copy has more digits."""
    values = [np.rint(recording.acc_g * 1e6) for recording in recordings]
    return checksum(_labels_checksum(recordings).encode(), *values)


class Fingerprint(NamedTuple):
    """The identity of a trial whose copies may be rounded.

    Attributes:
        exact: A checksum of the values as they are used, and of the labels.
        labels: A checksum of the labels.
        digits: `rounded` if the values as they are used have no digits below the precision, else `finer`.
        ties: How many of the file's values lie near a tie.
        sums: Sums of the rounded values under fixed random signs. Each value that is rounded the other way moves a
            sum by one step, up or down by chance, so n such values move it by about the root of n.
    """

    exact: str
    labels: str
    digits: str
    ties: int
    sums: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join(map(str, [self.exact, self.labels, self.digits, self.ties, *self.sums]))

    @classmethod
    def parse(cls, identity: str) -> "Fingerprint | None":
        """The fingerprint in a text, if it holds one."""
        try:
            exact, labels, digits, ties, *sums = identity.split()
            return cls(exact, labels, digits, abs(int(ties)), tuple(map(int, sums))) if len(sums) == SUMS else None
        except ValueError:
            return None


def _signs(count: int) -> np.ndarray:
    """Rows of +1 and -1 that are the same on every machine and under every version of NumPy."""
    noise = np.frombuffer(hashlib.shake_128(b"fogkit").digest(count), np.uint8)
    bits = np.unpackbits(noise[np.newaxis], axis=0, count=SUMS)
    return 2 * bits.astype(np.int64) - 1


def is_rounded(identity: str) -> bool:
    fingerprint = Fingerprint.parse(identity)
    return fingerprint is not None and fingerprint.digits == "rounded"


def identity_of_digits(recordings: Sequence[Recording], precision: Precision, to_be_rounded: bool = False) -> str:
    """The fingerprint of a trial as it was read, for a run that uses it as it is or that rounds it first."""
    steps = np.concatenate([[], *(precision.steps(recording.acc_g).ravel() for recording in recordings)])
    nearest = np.rint(steps)
    rest = np.abs(steps - nearest)
    rounded = to_be_rounded or bool((rest < 1e-6).all())
    labels = _labels_checksum(recordings)
    fingerprint = Fingerprint(
        exact=checksum(labels.encode(), nearest if rounded else steps),
        labels=labels,
        digits="rounded" if rounded else "finer",
        ties=int((rest > 0.5 - NEAR_A_TIE).sum()),
        sums=tuple((_signs(len(steps)) @ nearest.astype(np.int64)).tolist()),
    )
    return str(fingerprint)


def likeness(ours: str, theirs: str) -> str:
    """Whether two identities are of the `same` recording, of the same but for `rounding`, or of `different` ones."""
    if ours.split()[:1] == theirs.split()[:1]:
        return SAME
    first = Fingerprint.parse(ours)
    second = Fingerprint.parse(theirs)
    if not first or not second or first.labels != second.labels:
        return DIFFERENT
    ties = first.ties + second.ties
    if not ties and first.digits == second.digits == "rounded":
        return DIFFERENT
    moves = np.subtract(first.sums, second.sums, dtype=float)
    typical_move = np.sqrt(np.mean(moves**2))
    return ROUNDING if typical_move <= 3 * np.sqrt(ties) else DIFFERENT


def identity_of_daphnet(name: str, text: bytes) -> str:
    """For a copy without the rows outside the experiment, the checksum is followed by `first sample+rows` of each
    stretch, which say how to cut the original alike."""
    rows = daphnet.rows_of(name, text)
    samples = np.rint(rows[:, daphnet.TIME] * daphnet.RATE_HZ / 1000).astype(int)
    words = [checksum(samples, rows[:, 1:])]
    if rows[:, daphnet.ANNOTATION].all():
        words += [f"{samples[start]}+{stop - start}" for start, stop in daphnet.unbroken_rows(rows[:, daphnet.TIME])]
    return " ".join(words)


def daphnet_cut_like(name: str, text: bytes, identity: str) -> bytes:
    """A recording cut down to the copy that has this identity; or as it is, if no cutting gives that copy."""
    rows = daphnet.rows_of(name, text)
    try:
        stretches = [[int(number) for number in word.split("+")] for word in identity.split()[1:]]
        samples = np.concatenate([first + np.arange(min(count, len(rows))) for first, count in stretches])
    except (ValueError, OverflowError):  # also where the copy was not cut
        return text
    inside = rows[rows[:, daphnet.ANNOTATION] > 0]
    if len(inside) > len(samples):
        # A jump of under a second stands for rows that the copy dropped from within the experiment.
        jumps = np.diff(samples)
        steps = np.where((jumps > 0) & (jumps < daphnet.RATE_HZ), jumps, 1)
        kept = np.r_[0, np.cumsum(steps)]
        inside = inside[kept[kept < len(inside)]]
    if checksum(samples, inside[:, 1:]) != identity.split()[0]:
        return text
    inside[:, daphnet.TIME] = samples * 1000 // daphnet.RATE_HZ
    if np.array_equal(inside, rows):
        return text
    return pd.DataFrame(inside).to_csv(sep=" ", header=False, index=False, lineterminator="\n").encode()
