"""The words for yes, no, freezing and patients, shared by label columns, tables of intervals and cohort files."""

import re
from functools import lru_cache

from fogkit.laboratory.userfiles.layout import MISSING, number
from fogkit.laboratory.userfiles.names import fold

FOG = r"fogs?|freez(?:e|es|ing|ings)|frozen"
WAYS_TO_FREEZE = r"trembling|shuffling|akinesia|akinetic|start hesitation"
NAMES_FREEZING = re.compile(rf"\b(?:{FOG})\b")
SAYS_UNSURE = re.compile(r"\?|\b(?:disagree|disput|uncertain|unsure|doubt|possibl|maybe|unclear)")
PERSON = r"pa[ctz]ient(?:en?)?|subject|subj|sujeto?|partici?pante?|person|proband(?:en)?|teilnehmer|volunteer"
"""What a column of patients is called, in signal files and in tables of intervals."""
STATES = frozenset({"on", "off"})
"""With and without medication."""

_YES = r"true|t|yes|y|x|present|positive|ja|j|wahr|oui|vrai|si|sim|verdadero"
_NO = r"false|f|no|n|none|absent|negative|nein|nee|falsch|non|faux|falso|nao"
_DENYING = rf"{_NO}|not|without|pre|post|before|after|keine?|ohne|geen|sans|pas|sin|sem|senza"
_SAYS_YES = re.compile(rf"{_YES}|(?:{FOG})(?: (?:{_YES}))?")
_SAYS_NO = re.compile(
    rf"{_NO}|not (?:{_YES})|normal.*|(?:{FOG}) (?:{_NO}|free)"
    rf"|.*\b(?:{_DENYING}) ?(?:(?:a|any|signs?|of|de) )*(?:{FOG})\b.*"
)
_SIGNS = {"+": True, "✓": True, "✔": True, "✗": False, "✘": False}


@lru_cache(4096)
def words(text: str) -> str:
    """Lower-case words, however they were joined: ``FOG_Type``, ``FoGType`` and ``fog-type`` give ``fog type``."""
    text = re.sub("FoG|FOG", " fog ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+|\?", fold(text)))


def yes_or_no(cell: str) -> bool | None:
    """What a cell answers to "is this a freeze?", or None if it is no plain answer.

    Example:
        >>> [yes_or_no(cell) for cell in ("1", "Oui", "FOG", "absent", "FOG: no", "FOG-", "2", "turn")]
        [True, True, True, False, False, False, None, None]
    """
    if number(cell) in (0, 1):
        return number(cell) == 1
    said = words(cell)
    if _SAYS_NO.fullmatch(said) or re.fullmatch(rf"(?:{FOG}) ?(?:-|[:=] ?0)", fold(cell).strip()):
        return False
    return True if _SAYS_YES.fullmatch(said) else _SIGNS.get(cell.strip())


def flag_in(cell: str) -> float:
    """1 for yes and 0 for no; else the number in the cell, or NaN. A program writes None for a missing value."""
    answer = None if cell.strip().lower() in MISSING else yes_or_no(cell)
    return number(cell) if answer is None else float(answer)
