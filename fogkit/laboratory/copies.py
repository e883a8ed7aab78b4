"""Signal that occurs twice: in two of a user's files, or in one of them and in the shipped model's training data."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fogkit.data.catalog import COHORT_NAMES
from fogkit.data.recording import Recording
from fogkit.detector.fingerprints import Register, by_file, fingerprint, load_training
from fogkit.errors import FogkitError
from fogkit.places import MODELS

_MOST_LISTED = 10


def _copies(files: Sequence[list[Recording]]) -> list[tuple[Recording, Recording]]:
    """Among one sensor's files, each that shares signal with an earlier one, and that earlier one."""
    register: Register[Recording] = Register()
    by_samples: dict[str, Recording] = {}
    pairs = []
    for stretches in files:
        longest = max(stretches, key=len)
        own = fingerprint(stretches)
        original = register.find(own)
        # Equal samples are a copy even if they are too few for a fingerprint, or were given another rate.
        samples = Recording(longest.acc_g, rate_hz=1).digest
        if original is None and np.any(longest.acc_g != longest.acc_g[:1]):
            original = by_samples.get(samples)
        if original is None:
            register.add(longest, own)
            by_samples[samples] = longest
        else:
            pairs.append((longest, original))
    return pairs


def _described(copy: Recording, original: Recording) -> str:
    names = [recording.name or "a recording" for recording in (copy, original)]
    if copy.subject == original.subject:
        return f"{names[0]} repeats {names[1]}."
    return f"{names[0]} (patient {copy.subject}) repeats {names[1]} (patient {original.subject})."


def refuse_copies(recordings: Sequence[Recording]) -> None:
    """Refuse files of one placement that hold the same signal, wholly or in part."""
    placements = defaultdict(list)
    for (sensor, _, _), stretches in by_file(recordings).items():
        placements[sensor].append(stretches)
    pairs = [pair for files in placements.values() for pair in _copies(files)]
    lines = list(dict.fromkeys(_described(copy, original) for copy, original in pairs))
    if not lines:
        return
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"And {len(lines) - _MOST_LISTED} more."]
    opening = (
        "Some files hold the same signal, wholly or in part, so it would count twice, or be both trained and tested "
        "on. Keep one file of each pair, or cut them so that they do not overlap."
    )
    raise FogkitError("\n  ".join([opening, *lines]))


def training_warning(recordings: Sequence[Recording]) -> str:
    """A warning if the shipped models were trained on any of one sensor's recordings, and else "". It names nobody."""
    register = load_training(MODELS)
    files = by_file(recordings).values()
    matches = [register.find(fingerprint(stretches)) for stretches in files]
    datasets = [dataset for dataset, _ in filter(None, matches)]
    if not datasets:
        return ""
    sources = ", ".join(COHORT_NAMES[dataset] for dataset in sorted(set(datasets)))
    which = "this file" if len(files) == 1 else f"{len(datasets)} of these {len(files)} files"
    return (
        f"The shipped model was trained on {which} ({sources}). "
        "Its scores here, with or without adapting, are better than new patients would get."
    )
