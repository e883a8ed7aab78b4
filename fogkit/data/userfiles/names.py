"""What a column's name says: quantity, axis, unit and sensor."""

import re
import unicodedata
from dataclasses import dataclass

UNITS = {
    "g": r"g|gs|g's|gn|g-?force",
    "mg": r"mg|milli-?g",
    "m/s2": r"m/s(?:ec)?(?:2|/s|[^a-z\d]{1,2}|y)|ms-2|ms2|mps2|mss",  # ² survives few code pages
    "deg/s": r"(?:deg(?:rees?)?|[^a-z\d]{1,2}|o)/s(?:ec(?:ond)?)?|dps|degs(?:-1)?",
    "rad/s": r"rad(?:ians?)?/s(?:ec(?:ond)?)?|rads(?:-1)?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(?:ec(?:ond)?s?)?",
    "us": r"[uμ]s(?:ec)?|micros(?:econds?)?",
    "ns": r"ns|nanos(?:econds?)?",
    "min": r"min|minutes?",
    "other": r"[uμm]t|gauss|m|mm|cm|m/s|deg|rad|mv|k?pa|hpa|kohms|nounits|localflux|a\.?u\.?|flag|-|%|bool(?:ean)?",
}
ACC_UNITS, GYRO_UNITS, TIME_UNITS = ("g", "mg", "m/s2"), ("deg/s", "rad/s"), ("s", "ms", "us", "ns", "min")

PLACES = {"ankle": "ankle|shank|shin|tibia", "thigh": "thigh", "trunk": "trunk|back|waist|hip|lumbar|pelvis|sacrum"}
_AXES = {
    "x": "x",
    "y": "y",
    "z": "z",
    "forward": "ap|forward|fwd|anterior|anteroposterior",
    "vertical": "v|vt|si|vert|vertical|superior",
    "lateral": "ml|lat|lateral|mediolateral",
}
TRIADS = (("x", "y", "z"), ("forward", "vertical", "lateral"))
_KINDS = {
    "gyro": r"gyroscope|gyros?|gyr|angular|rotationrate|rotation(?= rate)|omega",
    "acc": r"acc?eleromet(?:er|re|ro)|acc?el+era(?:tion|cion|zione|cao)|beschleunigung|accel|accl|acc(?!ura)|gforce",
}
_OTHER = re.compile(
    r"mag|quat|euler|gravity|orient|angle|\bpos|\bvel|rotation|gps|compass|\b(?:q|m|b|dq|dv|bias|std)\b"
)
_JOINED = "ankle|shank|thigh|trunk|waist|back(?!w)|lumbar|axis"
"""Words that are found even inside others, as in LowerBackX."""
_SHORT = {"a": "acc", "gf": "acc gf", "g": "gyro", "w": "gyro w", "m": "mag", "b": "mag"}
_FILLER = {"axis", "horiz", "horizontal", "hori", "hor", "cal", "rate", "velocity", "posterior", "inferior"}
GRAVITY_FREE = frozenset({"linear", "lin", "free", "user", "dynamic"})
_FLAVOURS = GRAVITY_FREE | {"ln", "wr", "total", "raw", "gf", "w", "motion"}
"""Words that tell apart the signals of one device."""


@dataclass(frozen=True)
class Name:
    """A parsed column name. `rest` holds the words that are left when quantity, axis and unit are taken out."""

    words: tuple[str, ...]
    unit: str | None
    kind: str
    axis: str | None
    rest: frozenset[str]

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def device(self) -> frozenset[str]:
        return self.rest - _FLAVOURS

    @property
    def place(self) -> str | None:
        return next((place for word in self.words for place, form in PLACES.items() if re.fullmatch(form, word)), None)


def _fold(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.replace("Â", "")).casefold().replace("−", "-")
    return "".join(char for char in text if not unicodedata.combining(char))


def unit_of(text: str) -> str | None:
    """The standard spelling of a unit; "other" for one of another quantity."""
    text = re.sub(r"[\s()\[\]^*·_]", "", _fold(text))
    return next((unit for unit, form in UNITS.items() if re.fullmatch(form, text)), None)


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    return unit_of(text) is not None


def parse_name(name: str) -> Name:
    """Take a name such as ``Left ankle AccX (m/s²)`` apart, whatever its letter case."""
    text, unit = _take_unit(_fold(name[:200]))
    text = re.sub(r"(?<![a-z])(a|gf|g|w|m|b)_?([xyz])(?![a-z])", lambda found: f" {_SHORT[found[1]]} {found[2]} ", text)
    text = re.sub(r"[\W_]+", " ", text)
    kind = next((kind for kind, form in _KINDS.items() if re.search(form, text)), "")
    text = re.sub(rf"({'|'.join(_KINDS.values())}|(?:user|linear|free|total)(?= ?acc)|{_JOINED}|\d+)", r" \1 ", text)
    words = tuple(text.split())
    axes = [(word, axis) for word in words for axis, form in _AXES.items() if re.fullmatch(form, word)]
    word, axis = axes[-1] if axes else ("", None)
    rest = {w for w in words if w != word and not any(re.fullmatch(form, w) for form in _KINDS.values())}
    if unit in ACC_UNITS and not re.search("gravity|bias", text):
        kind = "acc"
    elif unit in GYRO_UNITS:
        kind = "gyro"
    elif not kind and (unit or _OTHER.search(text)):
        kind = "other"
    return Name(words, unit, kind, axis, frozenset(rest - _FILLER))


def _take_unit(text: str) -> tuple[str, str | None]:
    """A unit stands in brackets, or at the end after a space, underscore or slash."""
    for found in re.finditer(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)", text):
        if unit := unit_of(found[0]):
            return text.replace(found[0], " "), unit
    for found in re.finditer(r"(?: in)?[ _/.,]+", text):
        tail = text[found.end() :]
        if (unit := unit_of(tail) or unit_of(tail.replace("_", "/"))) and unit != "other" and found.start():
            return text[: found.start()], unit
    return text, None
