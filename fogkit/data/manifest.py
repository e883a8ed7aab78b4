"""A run's list of its data, and how it compares with another run's."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from fogkit.data.catalog import GROUPS, PARTS, get_command, parts_of
from fogkit.data.dataset import DataSet
from fogkit.data.identity import DIFFERENT, ROUNDING, SAME, likeness
from fogkit.errors import FogkitError

Manifest = dict[str, dict[str, dict[str, str]]]
"""The identity of each recording, by data set, then by person, then by name. That of the synthetic cohort is empty."""


def read_manifest(run_dir: str | Path) -> Manifest:
    """The manifest in a run's folder."""
    file = Path(run_dir).expanduser() / "run.json"
    try:
        data = json.loads(file.read_bytes())["data"]
        if data and data["synthetic"]:
            return {}
        if data and "manifest" in data:
            if not all(isinstance(identity, str) for group in GROUPS for identity in _all(data["manifest"], group)):
                raise TypeError
            return data["manifest"]
    except OSError:
        raise FogkitError(f"{run_dir} has no run.json. Name a folder that `fogkit report` wrote (--like).") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise FogkitError(f"{file} is damaged or not from fogkit. Name another folder (--like).") from None
    raise FogkitError(f"{file} does not list the run's recordings. Name a run of this version of fogkit (--like).")


def identities(manifest: Manifest, group: str) -> dict[tuple[str, str], str]:
    """The identity of each person's each recording in a data set."""
    return {
        (person, name): identity
        for person, recordings in manifest.get(group, {}).items()
        for name, identity in recordings.items()
    }


def _all(manifest: Manifest, group: str) -> Collection[str]:
    return identities(manifest, group).values()


def same_data(ours: Manifest, theirs: Manifest, cohort: str = "", subjects: Collection[str] | None = None) -> str:
    """Whether two runs had the `same` data, the same but for `rounding`, or `different` data.

    The answer is about all their data, or about one `cohort`, or about some `subjects` of it.
    What both lack is the same.

    Example:
        >>> ours = {"daphnet": {"01": {"S01R01": "5f0e"}, "02": {"S02R01": "77ab"}}}
        >>> theirs = {"daphnet": {"01": {"S01R01": "5f0e"}}}
        >>> same_data(ours, theirs), same_data(ours, theirs, "daphnet", ["01"])
        ('different', 'same')
    """
    answers = set()
    for group in [cohort] if cohort else GROUPS:
        first = identities(ours, group)
        second = identities(theirs, group)
        for subject, name in first.keys() | second.keys():
            if subjects is None or subject in subjects:
                answers.add(likeness(first.get((subject, name), ""), second.get((subject, name), "")))
    return next((answer for answer in (DIFFERENT, ROUNDING) if answer in answers), SAME)


def _identities_of_part(manifest: Manifest, part: DataSet) -> dict[tuple[str, str], str]:
    """Where data sets share a group, each person's name begins with the key of theirs."""
    in_group = identities(manifest, part.group.key)
    return {(person, name): in_group[person, name] for person, name in in_group if person.startswith(f"{part.key} ")}


def version_notes(ours: Manifest, theirs: Manifest, group: str = "") -> list[str]:
    """The note of each data set with two versions, if we lack some of their recordings of it or have other values."""
    notes = []
    for part in PARTS.values():
        if part.version_note and group in ("", part.group.key):
            here = _identities_of_part(ours, part)
            there = _identities_of_part(theirs, part)
            if any(here.get(name) != identity for name, identity in there.items()):
                notes.append(part.version_note)
    return notes


def _in_another_version(ours: Manifest, theirs: Manifest, part: DataSet) -> bool:
    """Whether we have a data set, but not as they had it. A mere part of their copy is no other version."""
    here = _identities_of_part(ours, part)
    there = _identities_of_part(theirs, part)
    return bool(part.version_note) and not (here.items() <= there.items() or there.items() <= here.items())


def _named(keys: Collection[tuple[str, str]], of: Collection[tuple[str, str]]) -> str:
    """These recordings for print. A person with many, all of whom are meant, is named in their place."""
    names = []
    for subject in sorted({subject for subject, _ in keys}):
        meant = sorted(name for person, name in keys if person == subject)
        owned = sum(person == subject for person, _ in of)
        names += [f"all {owned} of {subject}"] if len(meant) == owned > 3 else meant
    return ", ".join(names)


def differences(ours: Manifest, like: Manifest) -> list[str]:
    """Sentences that name each recording of the run `like` that our data lacks, or has with other values or labels.

    Example:
        >>> like = {"daphnet": {"01": {"S01R01": "5f0e"}, "02": {"S02R01": "77ab"}}}
        >>> print(*differences({"daphnet": {"01": {"S01R01": "5f0e"}, "02": {"S02R01": "c0de"}}}, like))
        Of that run's recordings of Daphnet, 1 of 2 have other values or labels here: S02R01.
    """
    sentences = []
    for key, group in GROUPS.items():
        here = identities(ours, key)
        there = identities(like, key)
        answers = {name: likeness(here[name], identity) for name, identity in there.items() if name in here}
        lacking = there.keys() - here.keys()
        other = [name for name, answer in answers.items() if answer == DIFFERENT]
        rounded = [name for name, answer in answers.items() if answer == ROUNDING]
        start = f"Of that run's recordings of {group.title},"
        remedy = f"Get them with `fogkit data get {key}`."
        if lacking and not here:
            sentences.append(f"{start} all {len(there)} are missing here ({key}). {remedy}")
        elif lacking:
            names = _named(lacking, there)
            sentences.append(f"{start} {len(lacking)} of {len(there)} are missing here: {names}. {remedy}")
        if other:
            names = _named(other, there)
            sentences.append(f"{start} {len(other)} of {len(there)} have other values or labels here: {names}.")
        if rounded:
            sentences.append(f"{start} {len(rounded)} of {len(there)} are the same here but for rounding.")
    return sentences + version_notes(ours, like)


def _held(data: Mapping[str, Any], by_recording: bool) -> dict[str, set]:
    """What a run's record of its data lists: each recording, or without a manifest Daphnet's and the other sets."""
    if by_recording:
        return {group: set(identities(data["manifest"], group)) for group in GROUPS}
    held = {group: {group} & {*data["cohorts"], *data["checksums"]} for group in GROUPS}
    return held | {"daphnet": {name for name, state in data["daphnet"].items() if state != "absent"}}


def shortfall(
    data: Mapping[str, Any] | None,
    reference: Mapping[str, Any],
    studies: Collection[str] | None = None,
    folder: str | Path | None = None,
) -> list[str]:
    """Sentences on which results differ from the README's for lack of data, then the one command that mends it.

    Args:
        data: The `data` of a run's run.json.
        reference: That of the reference run.
        studies: The studies that were run; by default all.
        folder: The data folder, if the command has to name it.

    Example:
        >>> reference = {"synthetic": False, "cohorts": ["daphnet", "tdcsfog"], "daphnet": {}, "checksums": {}}
        >>> print(*shortfall(reference | {"cohorts": ["daphnet"]}, reference), sep="\\n")
        This run lacks tDCS-FOG, so the results for Pepa et al. and the benchmark differ from the README's.
        To mend that, run `fogkit data get tdcsfog`, and then the report again.
        >>> shortfall(reference, reference)
        []
    """
    if not data:
        return []
    by_recording = "manifest" in data and "manifest" in reference
    ours = _held(data, by_recording)
    theirs = _held(reference, by_recording)
    sentences = []
    notes = []
    wanted = []
    for key, group in GROUPS.items():
        if studies is not None and not any(study.startswith(group.studies) for study in studies):
            continue
        lacking = theirs[key] - ours[key]
        for part in (PARTS[name] for name in parts_of(key)):
            if by_recording and _in_another_version(data["manifest"], reference["manifest"], part):
                lacking -= _identities_of_part(reference["manifest"], part).keys()  # no download would bring them
                notes.append(f"This run's {part.title} is not the reference run's, so {group.results} differ.")
        if by_recording and not data["synthetic"]:
            notes += version_notes(data["manifest"], reference["manifest"], key)
        if not lacking:
            continue
        what = group.title
        if ours[key]:
            what = f"{len(lacking)} of the reference run's {len(theirs[key])} recordings of {group.title}"
        whose = "reference run's" if key == "everyday" else "README's"
        sentence = f"This run lacks {what}, so {group.results} differ from the {whose}."
        if lacking == {("xio", "short_walk.csv")}:
            sentence = "This run lacks x-io's walk, so its closed loop is synthetic, unlike the reference run's."
        sentences.append(sentence)
        wanted.append(key)
    if not wanted:
        return notes
    if data["synthetic"]:
        sentences = ["This run is on synthetic data, so all its results differ from the README's."]
    return [*sentences, *notes, f"To mend that, run `{get_command(wanted, folder)}`, and then the report again."]
