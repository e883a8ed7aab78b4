"""Which rows of a table of intervals belong to a recording."""

import os
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.headings import NAMING, SUFFIX, VIDEO, Kind
from fogkit.laboratory.userfiles.marks import Mark, Marks, some
from fogkit.laboratory.userfiles.options import Owner, chosen_rows
from fogkit.laboratory.userfiles.vocabulary import NAMES_FREEZING, words

_EVERY_VALUE = "*"
_IS_THE_PATIENT = 10
_IS_THE_FILE = 2
_PLAINLY = 1
_IN_OUR_NAME = 0.5
_HAS_OUR_NAME = 0.25
"""How well a value fits a recording. The patient outweighs all else, since patients' files may share a name."""

_Source = tuple[tuple[str, Kind, str], ...]
"""What some rows say about whose they are: the name, the kind and the value of each such column."""


@dataclass
class OwnRows:
    """A recording's marks.

    Attributes:
        found: The marks, without the columns that the user has settled.
        described: Which rows they are, if the table has others.
        is_assumed: Whether nothing but the user's word ties them to this recording.
    """

    found: Marks
    described: str = ""
    is_assumed: bool = False


def own_rows(found: Marks, table: Path, owner: Owner, choice: str | None) -> OwnRows:
    """The rows that the user chose and, among those, the ones that the table gives to this recording."""
    if not found.marks:
        return OwnRows(found)
    wanted = _wanted(found, choice)
    naming = _naming_columns(found, owner)
    is_named = any(naming.get(name) in (Kind.FILE, Kind.PERSON) and _EVERY_VALUE not in wanted[name] for name in wanted)
    naming = {name: kind for name, kind in naming.items() if name not in wanted}
    chosen = [mark for mark in found.marks if all(_is_among(mark.cells.get(name, ""), wanted[name]) for name in wanted)]
    if not chosen:
        raise FogkitError(f"No row has all of {choice!r}. Correct --interval-rows.")
    sources = _sources(chosen if is_named else found.marks, naming)
    everyone = list(dict.fromkeys(sources.values()))
    notes = list(found.notes)
    is_only = len(everyone) == 1 and (is_named or not naming)
    source = everyone[0] if is_only else _own_source(everyone, table, owner, found.is_complete, notes)
    marks = [mark for mark in chosen if sources[mark.where] == source]
    if source is not None and not marks:
        notes.append(f"Warning: none of this recording's rows has {choice!r}, so it has no freeze.")
    kinds = {name: kind for name, kind in found.kinds.items() if name not in wanted and name not in naming}
    settled = [*naming, *(name for name in wanted if _only_sorts(found, name) and _EVERY_VALUE not in wanted[name])]
    tiers = [name for name in found.tiers if name not in settled]
    described = [choice] if choice else []
    described += [_as_choice(source, everyone)] if source and len(everyone) > 1 else []
    is_assumed = source is not None and not _score(source, owner)
    return OwnRows(replace(found, marks=marks, kinds=kinds, tiers=tiers, notes=notes), ",".join(described), is_assumed)


def _only_sorts(found: Marks, name: str) -> bool:
    """Whether a column can sort the rows, but does not say which are freezes."""
    texts = " ".join({mark.cells.get(name, "") for mark in found.marks})
    return found.kinds[name] in (Kind.UNKNOWN, Kind.TRIAL) and not NAMES_FREEZING.search(words(texts))


def _wanted(found: Marks, choice: str | None) -> dict[str, list[str]]:
    """The values that the user chose, by the table's own names for the columns."""
    by_words = {words(name): name for name in found.kinds}
    wanted = {}
    for given, values in chosen_rows(choice).items():
        name = given if given in found.kinds else by_words.get(words(given))
        if name is None:
            known = f"The columns to choose by are {some(found.kinds, 30)}." if found.kinds else "Leave it out."
            raise FogkitError(f"There is no column {given!r} for --interval-rows. {known}")
        present = {mark.cells.get(name, "") for mark in found.marks}
        for value in values:
            if not any(_is_among(cell, [value]) for cell in present):
                raise FogkitError(
                    f"No row has {value!r} in {name!r}, which holds {some(present, 12)}. Correct --interval-rows or, "
                    "if the recording has no freeze, give a table with no rows."
                )
        wanted[name] = values
    return wanted


def _is_among(cell: str, values: list[str]) -> bool:
    return _EVERY_VALUE in values or cell.casefold() in map(str.casefold, values)


def _naming_columns(found: Marks, owner: Owner) -> dict[str, Kind]:
    """The columns that say whose a row is: by their kind, or because they hold this recording's name or patient."""
    naming = {}
    for name, kind in found.kinds.items():
        values = {mark.cells.get(name, "") for mark in found.marks}
        if kind in NAMING and any(values):
            naming[name] = kind
        elif all(values) and _only_sorts(found, name):
            patients = {_plain(each.patient) for each in (owner, *owner.others)}
            are_patients = len(patients) > 1 and kind is Kind.UNKNOWN and set(map(_plain, values)) <= patients
            if _listed(name, owner) in filter(None, map(_plain, values)):
                naming[name] = Kind.VISIT
            elif are_patients or any(_is_code(value) and _mentions(owner, _plain(value)) for value in values):
                naming[name] = Kind.PERSON
    return naming


def _sources(marks: list[Mark], naming: dict[str, Kind]) -> dict[str, _Source]:
    """The source of each row, by its place in the file. A value that is typed once stands for the whole column."""
    only = {}
    for name in naming:
        values = {mark.cells.get(name, "") for mark in marks} - {""}
        only[name] = values.pop() if len(values) == 1 and marks[0].cells.get(name) else ""
        blank = next((mark for mark in marks if not mark.cells.get(name)), None)
        if blank and values and not only[name]:
            raise FogkitError(f"{blank.where} does not give its {name!r}, as other rows do. Fill that in.")
    return {
        mark.where: tuple((name, kind, mark.cells.get(name) or only[name]) for name, kind in naming.items())
        for mark in marks
    }


def _own_source(
    sources: list[_Source], table: Path, owner: Owner, is_complete: bool, notes: list[str]
) -> _Source | None:
    """The source that fits the recording in all that it gives, or None if each is another recording's."""
    fitting = {column[0] for source in sources for column in source if _fit(*column, owner) >= _PLAINLY}
    possible = [
        source
        for source in sources
        if all(_fit(name, kind, value, owner) or name not in fitting for name, kind, value in source)
    ]
    best_score = max((_score(source, owner) for source in possible), default=0)
    best = [source for source in possible if _score(source, owner) == best_score] or sources
    left = [source for source in best if not _is_anothers(source, table, owner)]
    if not left or (is_complete and not best_score):
        listed = some(filter(None, (source[0][2] for source in sources)))
        notes.append(f"Warning: {table.name} has rows for {listed} but none for this file, so it has no freeze.")
        return None
    source = left[0]
    is_shared = any(other.patient != owner.patient and _score(source, other) >= best_score for other in owner.others)
    if len(left) == 1 and possible and not is_shared and (best_score or len(sources) == 1):
        _refuse_another_number(source, owner)
        notes += _notes_on_misfits(source, owner, is_a_guess=len(sources) > 1 and best_score < _IN_OUR_NAME)
        return source
    unclear = left if len(left) > 1 else sources
    columns = [column for column in zip(*unclear, strict=True) if len(set(column)) > 1 or len(unclear) == 1]
    listed = "; ".join(f"{column[0][0]!r}: {some((value for _, _, value in column), 8)}" for column in columns)
    cause = "holds the intervals of several recordings" if len(sources) > 1 else "is given for several patients"
    raise FogkitError(
        f"It {cause} ({listed}), and it is unclear which rows are those of {owner.path.name}. "
        f'Choose them, as in --interval-rows "{_as_choice(source, unclear)}".'
    )


def _notes_on_misfits(source: _Source, owner: Owner, is_a_guess: bool) -> list[str]:
    """Say so if the rows that are taken bear another patient's name, or another file's."""
    unfit = [(kind, value) for name, kind, value in source if value and _fit(name, kind, value, owner) < _IN_OUR_NAME]
    fits_nothing = not _score(source, owner)
    people = [value for kind, value in unfit if kind is Kind.PERSON and owner.patient]
    doubted = [value for value in people if _is_code(value) or fits_nothing]
    files = [value for kind, value in unfit if kind is Kind.FILE]
    is_other_file = bool(files) and len(files) == sum(kind is Kind.FILE for _, kind, _ in source)
    if not (doubted or is_other_file or fits_nothing):
        return []
    named = doubted or files or [value for _, value in unfit]
    start = "Warning: the" if doubted or is_a_guess else "The"
    return [f"{start} intervals are those of {value!r}, and were taken for this file's." for value in named[:1]]


def _as_choice(source: _Source, others: list[_Source]) -> str:
    """The shortest text for --interval-rows that tells a source from the others, going by the columns' order."""
    parts = []
    for column in source:
        alike = [other for other in others if column in other]
        if len(alike) < len(others):
            parts.append(f"{column[0]}={column[2]}")
        others = alike
    return ",".join(parts) or f"{source[0][0]}={source[0][2]}"


def _refuse_another_number(source: _Source, owner: Owner) -> None:
    """P01's rows are not those of p02.csv, even if the table has no others."""
    for name, kind, value in source:
        if not _fit(name, kind, value, owner) and _has_another_number(value, owner):
            raise FogkitError(
                f"Its rows are those of {value!r}, which does not fit {owner.patient or owner.path.name}. "
                f'If they do belong together, give --interval-rows "{name}={value}".'
            )


def _is_anothers(source: _Source, table: Path, owner: Owner) -> bool:
    """Whether rows name another signal file that exists, or fit another row of the cohort better."""
    for _, kind, value in source:
        if kind is Kind.FILE and not re.search(rf"\.(?:{VIDEO})$", value, re.I):
            paths = [folder / value.replace("\\", "/") for folder in (owner.path.parent, table.parent)]
            paths += [folder / value.replace("\\", "/") for folder in owner.path.parents[1:3] if "/" in value]
            existing = [os.path.realpath(path) for path in paths if os.path.isfile(path)]
            is_own_name = len(_parts(value)) == 1 and _stem(value) == _stem(owner.path.name)
            if existing and os.path.realpath(owner.path) not in existing and not is_own_name:
                return True

    def strength(each: Owner, same_patient: bool) -> float:
        """One patient's sensors share a video, however well each file's name fits it."""
        return sum(_fit(*column, each) >= _IN_OUR_NAME for column in source) if same_patient else _score(source, each)

    rivals = [(other, other.patient == owner.patient) for other in owner.others]
    return any(strength(other, same) > strength(owner, same) for other, same in rivals)


def _score(source: _Source, owner: Owner) -> float:
    return sum(_fit(*column, owner) for column in source)


@lru_cache(2**17)
def _fit(name: str, kind: Kind, value: str, owner: Owner) -> float:
    """How well a value in a column names a recording; 0 for not at all."""
    plain = _stem(value) if kind is Kind.FILE else _plain(value)
    stem = _stem(owner.path.name)
    patient = _plain(owner.patient)
    listed = _listed(name, owner)
    if not plain:
        return 0
    if kind is Kind.VISIT:
        mention = f"{words(name)} {plain}" if plain.isdecimal() else plain
        in_name = len(mention) > 1 and _mentions(owner, mention)
        return _PLAINLY * (plain == listed if listed else in_name)
    if kind is Kind.PERSON and plain in (patient, listed):
        return _IS_THE_PATIENT
    if _has_another_number(value, owner):
        return 0
    folders = [part for part in map(_plain, _parts(value)[:-1]) if part in _names(owner)]
    if plain in (stem, listed):
        has_same_suffix = _parts(value)[-1].casefold() == owner.path.name.casefold()
        return _IS_THE_FILE + len(folders) + has_same_suffix / 2
    if plain == patient or (_is_code(plain) and _mentions(owner, plain)):
        return _PLAINLY if kind is Kind.PERSON else _IN_OUR_NAME + len(plain) / 1000  # the longer name wins
    return _HAS_OUR_NAME * any(_is_code(each) and _holds(_plain(value), each) for each in (stem, patient, *folders))


def _listed(name: str, owner: Owner) -> str:
    """The recording's value in the cohort file's column of this name, if there is one."""
    return _plain(dict(owner.cells).get(words(name), ""))


def _has_another_number(value: str, owner: Owner) -> bool:
    """Whether a value and the recording are numbered alike, as P01 and p02 are, and the numbers differ."""
    theirs = set(re.findall(r"\b([a-z]+) (\d+)\b", " / ".join(map(_stem, _parts(value)[-3:]))))
    ours = set(re.findall(r"\b([a-z]+) (\d+)\b", " / ".join(_names(owner))))
    return bool({word for word, _ in theirs} & {word for word, _ in ours} - {word for word, _ in theirs & ours})


def _names(owner: Owner) -> list[str]:
    """The recording's name, its patient, and its two nearest folders."""
    return [_stem(owner.path.name), _plain(owner.patient), *map(_plain, owner.path.parts[-3:-1])]


def _parts(path: str) -> list[str]:
    return re.split(r"[\\/]+", path)


@lru_cache(4096)
def _stem(path: str) -> str:
    return _plain(SUFFIX.sub("", _parts(path)[-1]))


@lru_cache(4096)
def _plain(name: str) -> str:
    """A name however it was typed: P01, p_1 and p-001 give ``p 1``."""
    return re.sub(r"\b0+(?=\d)", "", words(name.casefold()))


def _is_code(name: str) -> bool:
    """Whether a name has letters and a number, so that it is not met by chance."""
    return bool(re.search(r"\d", name) and re.search(r"[^\W\d_]", name))


def _mentions(owner: Owner, part: str) -> bool:
    return any(_holds(name, part) for name in _names(owner))


def _holds(name: str, part: str) -> bool:
    return f" {part} " in f" {name} "
