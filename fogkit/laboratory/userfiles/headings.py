"""What a column of a table of intervals is about, by its name and by the form of its values."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from fogkit.laboratory.userfiles.layout import number
from fogkit.laboratory.userfiles.vocabulary import FOG, NAMES_FREEZING, PERSON, words, yes_or_no


class Kind(Enum):
    """What a column tells about a row."""

    FILE = auto()
    PERSON = auto()
    VISIT = auto()
    TRIAL = auto()
    """A part of one recording, or a recording of its own. Only the times can show which."""
    GROUP = auto()
    RATER = auto()
    COUNTER = auto()
    """The row's number, or the day on which it was typed."""
    REMARK = auto()
    ASPECT = auto()
    """More about a freeze, such as its trigger."""
    EVENT = auto()
    """What happened."""
    DETAIL = auto()
    """Part of a known format, and without bearing on which rows are freezes."""
    UNKNOWN = auto()


NAMING = (Kind.FILE, Kind.PERSON, Kind.VISIT)
"""The kinds that say whose a row is."""
VIDEO = r"eaf|mp4|m4v|mov|avi|mpe?g|m2?ts|mkv|wmv|webm|wav"
SUFFIX = re.compile(rf"\.(?:{VIDEO}|(?:csv|tsv|txt|dat)(?:\.gz)?|xlsx?|parquet|mat|h5|bin|cwa|edf|c3d|json)$", re.I)
REMARKS = re.compile(r"\b(?:notes?|comments?|remarks?|check)\b")
ASPECT = re.compile(r"\b(?:trigger|(?:sub|pheno)?type|severity|side|score|confidence|probability)s?\b")
CATEGORY = re.compile(
    r"(?:trial |event )?type|labels?|events?|activity|class|category|state|annotations?|behaviou?r|description"
)
GROUP = re.compile(
    r"\b(?:(?:sub)?groups?|grupp?[eo]|groupe|groep|diagnos[a-z]+|[ck]ohorte?|freezers?|history"
    r"|(?:patient|subject|participant|pd) (?:(?:sub|pheno)?type|category|class))\b"
)
DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?([./])\d\d?\1\d{4}")

_FILLERS = re.compile(r"\b(?:id|n[or]?|num|number|name|code|initials|study|s)\b")
_BY_NAME = {
    Kind.RATER: r"rater|annotator|observer|coder",
    Kind.FILE: r"(?:\w+ )?(?:file|video|recording|clip|movie|media|folder|path|datei|fichier)s?(?:name|path)?",
    Kind.PERSON: rf"(?:\w+ )?(?:{PERSON})s?(?:id|nr|nummer|name|code)?|pat|pt|pid",
    Kind.VISIT: r"(?:\w+ )?(?:visit|session|sesion|sitzung|besuch|day|week|time ?point|date|datum|fecha)[aes]?",
    Kind.TRIAL: r"trial|run|condition|medication|med",
}
_COUNTER = re.compile(
    rf"(?:(?:{FOG}|episode|event) )?(?:n[or]?|num|number|id)|episode|index|sample|row|(?:unnamed|column) \d+|"
)
_KIND_OF_PATIENT = re.compile(r"(?:non? ?)?freezers?")
_PATH = re.compile(r"[A-Za-z]:/|\.{0,2}/+\w|file:|.*\\\w")
_OF_RATING = re.compile(
    r"\b(?:annot|creat|rat(?:ed|ing)|modif|updat|edit|check|review|scor|cod(?:ed|ing)|label|enter|entry|export|saved"
    r"|added|chang|analy|bewert|erstell|bearbeit|ausw|ausgew)"
)


def is_file_name(cell: str) -> bool:
    return bool(SUFFIX.search(cell) or _PATH.match(cell))


def _is_answer(cell: str) -> bool:
    """As under "seen on video". A 1 may be a video's number."""
    return yes_or_no(cell) is not None and not (cell.isdecimal() or NAMES_FREEZING.search(words(cell)))


def _is_day_of_rating(said: str, filled: list[str]) -> bool:
    """As under "annotated on". A spreadsheet may write a day in many ways, but always with digits."""
    if not (filled and _OF_RATING.search(said)) or any(map(is_file_name, filled)):
        return False
    names_a_day = bool(re.search(r"\b(?:on|at|am|date|datum)\b", said))
    return all(DATE.match(cell) or (names_a_day and re.search(r"\d\d", cell)) for cell in filled)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether cells count from 0 or 1, perhaps anew for each patient. Many 0s and 1s are rather answers."""
    if not cells or not all(number(cell).is_integer() for cell in cells):
        return False
    counts = list(map(number, cells))
    goes_on = all(count in (before + 1, counts[0]) for before, count in pairwise(counts))
    return counts[0] in (0, 1) and goes_on and (max(counts) > 1 or counts == [0, 1])


def kind_of(name: str, cells: Sequence[str]) -> Kind:
    """The kind of a column.

    Example:
        >>> [kind_of(name, ["a.mp4", "b.mp4"]).name for name in ("Aufnahme", "Notes")]
        ['FILE', 'REMARK']
        >>> [kind_of(name, ["1", "2"]).name for name in ("Patient no", "No", "Messung")]
        ['PERSON', 'COUNTER', 'UNKNOWN']
    """
    said = words(name)
    head = " ".join(_FILLERS.sub("", said).split())
    filled = [cell for cell in cells if cell]
    if said in ("stim file", "response time", "hed"):  # BIDS
        return Kind.DETAIL
    if _is_day_of_rating(said, filled):
        return Kind.COUNTER
    if REMARKS.search(said):
        return Kind.REMARK
    if GROUP.search(said) or (filled and all(_KIND_OF_PATIENT.fullmatch(words(cell)) for cell in filled)):
        return Kind.GROUP
    if filled and all(map(is_file_name, filled)):
        return Kind.FILE
    for kind, form in _BY_NAME.items():
        if re.fullmatch(form, head) and (kind is not Kind.FILE or not all(map(_is_answer, filled))):
            return kind
    if filled and all(map(DATE.fullmatch, filled)):
        return Kind.VISIT
    if head in ("observation", "source") and filled and all(re.search(r"\d", cell) for cell in filled):
        return Kind.FILE
    numbers_the_rows = len(set(filled)) == len(filled) and all(cell.rstrip(".").isdecimal() for cell in filled)
    if said in ("id", "study id", "observation id"):
        return Kind.UNKNOWN if numbers_the_rows else Kind.PERSON
    if numbers_the_rows and _COUNTER.fullmatch(said):
        return Kind.COUNTER
    if _COUNTER.fullmatch(words(re.sub(r"(?:#|№|index|idx)$", " no", name, flags=re.I))) and counts_up(filled):
        return Kind.COUNTER
    if ASPECT.fullmatch(said) or (ASPECT.search(said) and NAMES_FREEZING.search(said)):
        return Kind.ASPECT
    return Kind.EVENT if CATEGORY.fullmatch(said) or NAMES_FREEZING.search(said) else Kind.UNKNOWN
