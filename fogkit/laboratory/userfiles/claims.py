"""Whether a cell such as ``P01`` or ``walk.mp4`` names a recording, or speaks against it."""

import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from fogkit.laboratory.userfiles.headings import DATE, SUFFIX, Kind
from fogkit.laboratory.userfiles.options import Owner
from fogkit.laboratory.userfiles.vocabulary import PERSON, STATES, words

_PERSONS_NUMBER = re.compile(rf"(?:^|\b(?:{PERSON}|p|pd|s|sub|pat|pt|id) )(\d+)\b")


class Claim(NamedTuple):
    """What one cell says about whose its row is."""

    column: str
    kind: Kind
    value: str


class Fit(IntEnum):
    """How well a claim names a recording, from the worst to the best."""

    NONE = 0
    HOLDS_OUR_NAME = auto()
    """As ``p01_camera2.mp4`` for p01.csv."""
    IN_OUR_NAME = auto()
    """As ``p01.mp4`` for p01_ankle.csv."""
    PLAIN = auto()
    """The visit, or a patient who stands in the file's name."""
    FILE = auto()
    PATIENT = auto()
    """The cohort file's patient. That outweighs the file, since patients' files may share a name."""


class Match(NamedTuple):
    """A fit, and what decides between equal fits, in this order."""

    fit: Fit
    shared_folders: int = 0
    is_exact: bool = False
    length: int = 0


@lru_cache(2**17)
def match(claim: Claim, owner: Owner) -> Match:
    """How well a claim names a recording."""
    value = stem(claim.value) if claim.kind is Kind.FILE else plain(claim.value)
    own_stem = stem(owner.path.name)
    patient = plain(owner.patient)
    in_cohort = listed(claim.column, owner)
    if not value:
        return Match(Fit.NONE)
    if claim.kind is Kind.VISIT:
        return _match_of_visit(claim, owner)
    if claim.kind is Kind.PERSON and value in (patient, in_cohort):
        return Match(Fit.PATIENT)
    if has_another_number(claim, owner):
        return Match(Fit.NONE)
    *folders, file_name = path_parts(claim.value)
    shared = [folder for folder in map(plain, folders) if folder in _names(owner)]
    if value in (own_stem, in_cohort):
        return Match(Fit.FILE, len(shared), is_exact=file_name.casefold() == owner.path.name.casefold())
    if value == patient or (is_code(value) and mentions(owner, value)):
        return Match(Fit.PLAIN) if claim.kind is Kind.PERSON else Match(Fit.IN_OUR_NAME, length=len(value))
    holds_ours = any(is_code(name) and _holds(plain(claim.value), name) for name in (own_stem, patient, *shared))
    return Match(Fit.HOLDS_OUR_NAME if holds_ours else Fit.NONE)


def fit(claim: Claim, owner: Owner) -> Fit:
    return match(claim, owner).fit


def _match_of_visit(claim: Claim, owner: Owner) -> Match:
    """A visit is compared with the cohort file's if that has one, and else with the file's name."""
    value = plain(claim.value)
    in_cohort = listed(claim.column, owner)
    if not in_cohort:
        mention = _mention(claim)
        return Match(Fit.PLAIN if len(mention) > 1 and mentions(owner, mention) else Fit.NONE)
    if value == in_cohort:
        return Match(Fit.PLAIN, is_exact=True)
    is_bare = value.isdecimal() or in_cohort.isdecimal()  # 1 is V1
    is_date = bool(DATE.match(claim.value))  # its parts may stand in another order
    has_same_numbers = sorted(_numbers(value)[:3]) == sorted(_numbers(in_cohort)[:3])
    return Match(Fit.PLAIN if has_same_numbers and (is_bare or is_date) else Fit.NONE)


def is_another_visit(claim: Claim, owner: Owner) -> bool:
    """Whether the cohort file surely gives the recording another visit, and not this one under another name."""
    value = plain(claim.value)
    in_cohort = listed(claim.column, owner)
    if claim.kind is not Kind.VISIT or not (value and in_cohort) or fit(claim, owner):
        return False
    theirs = _numbers(value)
    ours = _numbers(in_cohort)
    is_other_number = len(theirs) == len(ours) == 1 and theirs != ours
    is_used_elsewhere = value in _values_in(claim.column, owner.cohort_cells)
    return is_other_number or is_used_elsewhere or {value, in_cohort} == STATES


def has_another_number(claim: Claim, owner: Owner) -> bool:
    """Whether a claim and the recording are numbered alike, as P01 and p02 are, and the numbers differ."""
    names = [_mention(claim)] if claim.kind is Kind.VISIT else list(map(stem, path_parts(claim.value)[-3:]))
    theirs = _numbered_words(names)
    ours = _numbered_words(_names(owner))
    return any(word in ours and numbers.isdisjoint(ours[word]) for word, numbers in theirs.items())


def speaks_against(claim: Claim, owner: Owner) -> bool:
    """Whether a claim seems to be another recording's: by a number, by ON and OFF, or by the cohort file's visit."""
    if fit(claim, owner) >= Fit.PLAIN:
        return False
    if claim.kind is Kind.VISIT and listed(claim.column, owner):
        return True
    their_states = STATES.intersection(stem(claim.value).split())
    our_states = states_in_name(owner)
    if their_states and our_states and their_states.isdisjoint(our_states):
        return True
    if fit(claim, owner):
        return False
    theirs = _persons_numbers(claim)
    ours = _own_numbers(owner)
    return has_another_number(claim, owner) or bool(theirs and ours and theirs.isdisjoint(ours))


def resembles(claim: Claim, owner: Owner) -> bool:
    """Whether a claim may be suggested to the user, as subject 2 may for p02.csv."""

    def suits(each: Owner) -> bool:
        has_its_number = claim.kind is Kind.PERSON and plain(claim.value) in _own_numbers(each)
        return has_its_number or (bool(fit(claim, each)) and not speaks_against(claim, each))

    rivals = [other for other in owner.others if other.patient != owner.patient and claim.kind is not Kind.VISIT]
    return suits(owner) and not any(map(suits, rivals))


def states_in_name(owner: Owner) -> frozenset[str]:
    """Which of ON and OFF the file's name says, or else its folders."""
    in_stem = STATES.intersection(stem(owner.path.name).split())
    return in_stem or frozenset(state for state in STATES if mentions(owner, state))


def listed(column: str, owner: Owner) -> str:
    """The recording's value in the cohort file's column of this name, if there is one."""
    return plain(dict(owner.cells).get(words(column), ""))


@lru_cache(64)
def _values_in(column: str, cohort_cells: frozenset[tuple[str, str]]) -> set[str]:
    return {plain(value) for name, value in cohort_cells if name == words(column)}


def _mention(visit: Claim) -> str:
    """A visit as it would stand in a file's name: ``visit 2`` or ``baseline``."""
    value = plain(visit.value)
    return f"{words(visit.column)} {value}" if value.isdecimal() else value


def _numbers(name: str) -> list[str]:
    return re.findall(r"\d+", name)


def _numbered_words(names: list[str]) -> dict[str, set[str]]:
    """The numbers that follow each word."""
    numbered: dict[str, set[str]] = {}
    for word, number in re.findall(r"\b([a-z]+) (\d+)\b", " / ".join(names)):
        numbered.setdefault(word, set()).add(number)
    return numbered


def _persons_numbers(claim: Claim) -> set[str]:
    """Any number in a patient's name; in a file's name, one that follows a word for a patient."""
    if claim.kind is Kind.PERSON:
        return set(_numbers(plain(claim.value)))
    name = stem(claim.value)
    is_usable = claim.kind is Kind.FILE and not name[:1].isdecimal()  # it may begin with a date
    return set(_PERSONS_NUMBER.findall(name)) if is_usable else set()


def _own_numbers(owner: Owner) -> set[str]:
    """The patient's number, from the cohort file, or else from the nearest name that has one."""
    in_names = (_PERSONS_NUMBER.findall(name) for name in _names(owner))
    return set(_numbers(plain(owner.patient)) or next(filter(None, in_names), []))


def _names(owner: Owner) -> list[str]:
    """The recording's name, its patient, and its two nearest folders."""
    folders = reversed(owner.path.parts[-3:-1])
    return [stem(owner.path.name), plain(owner.patient), *map(plain, folders)]


def path_parts(path: str) -> list[str]:
    return re.split(r"[\\/]+", path)


@lru_cache(4096)
def stem(path: str) -> str:
    return plain(SUFFIX.sub("", path_parts(path)[-1]))


@lru_cache(4096)
def plain(name: str) -> str:
    """A name however it was typed: P01, p_1 and p-001 give ``p 1``."""
    return re.sub(r"\b0+(?=\d)", "", words(name.casefold()))


def is_code(name: str) -> bool:
    """Whether a name has letters and a number, so that it is not met by chance."""
    return bool(re.search(r"\d", name) and re.search(r"[^\W\d_]", name))


def mentions(owner: Owner, part: str) -> bool:
    return any(_holds(name, part) for name in _names(owner))


def _holds(name: str, part: str) -> bool:
    return f" {part} " in f" {name} "
