"""What a column's name says: quantity, axis, unit and sensor."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from math import pi

from fogkit.data.recording import PER_G, SENSORS

UNITS = {
    "g": r"g|gs|g's|gn|g-?force",
    "mg": r"mg|milli-?g",
    "m/s2": r"m/s(?:ec)?(?:2|/s|[^a-z\d]{1,2}|y)|ms-2|ms2|mps2|mss",  # ² survives few code pages
    "deg/s": r"(?:deg(?:rees?)?|[^a-z\d]{1,2}|[od])/s(?:ec(?:ond)?)?|dps|degs(?:-1)?",
    "rad/s": r"rad(?:ians?)?/s(?:ec(?:ond)?)?|rads(?:-1)?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(?:ec(?:ond)?s?)?",
    "us": r"[uμ]s(?:ec)?|micros(?:econds?)?",
    "ns": r"ns|nanos(?:econds?)?",
    "min": r"min|minutes?",
    "days": r"days",
    "other": r"[uμm]t|gauss|m|mm|cm|m/s|deg|rad|mv|k?pa|hpa|kohms|nounits|localflux|a\.?u\.?|flag|-|%|bool(?:ean)?",
}
PER = {
    "acc": PER_G,
    "gyro": {"deg/s": 1.0, "rad/s": pi / 180},
    "time": {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "days": 1 / 86_400},
}
"""How many of each unit make one of the first. A unit may carry a scale: g/64 is a 64th of g."""
RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?(k?)hz", re.I)
PLACES = {
    "ankle": "ankle|shank|shin|tibia|calf|lower ?leg",
    "thigh": "thigh|upper ?leg",
    "trunk": "trunk|(?:lower)?back|waist|hip|lumbar|pelvis|sacrum|l[345]",
} | {elsewhere: elsewhere for elsewhere in ("wrist", "hand", "arm", "chest", "sternum", "head", "foot", "pocket")}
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
_TIME = re.compile(r"time|zeit|tiempo|\b(?:t|ts|temps|tempo|tijd|elapsed|epoch|unix|secs?|seconds|ms|millis|micros)\b")
_OTHER = re.compile(r"mag|quat|euler|orient|angle|\bpos|\bvel|rotation|gps|compass|\b(?:q|m|b|dq|dv|bias|std)\b")
_SYNONYMS = {
    " free ": r"(?:without|excl[a-z]*|minus|(?<![a-z])no) ?gravity|gravity ?(?:free|removed|compensated)",
    " total ": r"(?:with|incl[a-z]*) ?gravity",
    " gravity ": r"gravit(?:y|ation(?:al)?)|grav(?![a-w])",
} | {f" {axis}": f"(?<=freeacc) {way}$" for axis, way in zip("xyz", "enu", strict=True)}  # east, north, up
_JOINED = "ankle|shank|thigh|trunk|waist|back(?!w)|lumbar|axis"
"""Words that are found even inside others, as in LowerBackX."""
_SHORT = {"a": "acc", "ac": "acc", "gf": "acc gf", "g": "gyro", "gy": "gyro", "w": "gyro w", "m": "mag", "b": "mag"}
_SHORT_NAME = re.compile(rf"(?<![a-z])({'|'.join(_SHORT)})_?([xyz])(?![a-z])")
_KIND_WORD = re.compile("|".join(_KINDS.values()))
_SEPARATE_WORD = re.compile(rf"({_KIND_WORD.pattern}|(?:user|linear|lin|free|total)(?= ?acc)|{_JOINED}|\d+)")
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
    rate_hz: float | None

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def is_time(self) -> bool:
        has_time_unit = quantity(self.unit) == "time" and self.unit != "us"  # uS is also a skin conductance
        return not self.axis and bool(_TIME.search(self.text) or has_time_unit)

    @property
    def device(self) -> frozenset[str]:
        return self.rest - _FLAVOURS

    @property
    def place(self) -> str | None:
        place = place_in(self.text)
        return place if place in SENSORS else None


def place_in(text: str) -> str | None:
    """The place on the body that some lower-case words name, be it one that fogkit has a model for or not."""
    return next((place for place, form in PLACES.items() if re.search(rf"\b(?:{form})\b", text)), None)


def place_in_file_name(stem: str) -> str | None:
    """The one place on the body that a file's name gives, as in ``p01_thigh`` or ``P01LeftShank``."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem))
    text = re.sub(r"(?<![a-z])l5(?!\d)", " lumbar ", text)
    text = re.sub(r"[^a-z]+|left|right|(?<![a-z])[lr](?=ankle|shank|thigh)", " ", text)
    text = re.sub(r"\b(?:and|way|go|n) back\b|\bback (?:and|to|up)\b", " ", text)  # directions
    places = [place for place, form in PLACES.items() if re.search(rf"\b(?:{form})\b", text)]
    places = [place for place in places if place in SENSORS] or places
    return places[0] if len(places) == 1 else None


def fold(text: str) -> str:
    """Lower case, without accents."""
    text = unicodedata.normalize("NFKD", text.replace("Â", "")).casefold().replace("−", "-")
    return "".join(char for char in text if not unicodedata.combining(char))


@lru_cache(1024)
def unit_of(text: str) -> str | None:
    """The standard spelling of a unit, such as g/64 for ``1/64 g``; "other" for one of another quantity."""
    text = re.sub(r"/2(?:\^|\*\*)(\d\d?)", lambda power: f"/{2 ** int(power[1])}", fold(text))
    text = re.sub(r"[\s()\[\]^*·_]", "", text)
    text = re.sub(r"^1/([\d.]+)(.+)|^([\d.]+)(?:lsb|counts?)(?:/|per)(.+)", r"\2\4/\1\3", text)
    text, scale = _split_scale(text)
    return next((unit + scale for unit, form in UNITS.items() if re.fullmatch(form, text)), None)


def _split_scale(unit: str) -> tuple[str, str]:
    found = re.search(r"/(?=[0.]*[1-9])\d{1,9}(?:\.\d{1,9})?$", unit)
    return (unit[: found.start()], found[0]) if found else (unit, "")


def quantity(unit: str | None) -> str | None:
    """What a unit in its standard spelling measures: "acc", "gyro" or "time"."""
    return next((name for name, units in PER.items() if _split_scale(unit or "")[0] in units), None)


def per(unit: str) -> float:
    """How many of a unit make 1 g, 1 deg/s or 1 s."""
    plain, scale = _split_scale(unit)
    return PER[quantity(unit) or ""][plain] * float(scale[1:] or 1)


def parse_name(name: str) -> Name:
    """Take a name such as ``Left ankle AccX (m/s²)`` apart, whatever its letter case."""
    text, unit = _take_unit(fold(name[:200]))
    text, rate_hz = _take_rate(text)
    text = _spell_out(text)
    kind = next((kind for kind, form in _KINDS.items() if re.search(form, text)), "")
    text = _SEPARATE_WORD.sub(r" \1 ", text)
    words = tuple(text.split())
    axis_word, axis = _last_axis(words)
    rest = {word for word in words if word != axis_word and not _KIND_WORD.fullmatch(word)}

    measures = quantity(unit)
    could_be_gauss = re.search("mag|compass|bias", text)
    if "gravity" in words and "acc" not in text.partition("gravity")[0]:  # accGravity may mean "with gravity"
        kind = "gravity"
        rest.discard("gravity")
    elif measures == "time" and (words == ("x",) or "time" in text):
        axis = None  # a channel's own clock
    elif measures == "gyro" or (measures == "acc" and not kind and not could_be_gauss):
        kind = measures
    elif not kind and (unit or _OTHER.search(text)):
        kind = "other"
    return Name(words, unit, kind, axis, frozenset(rest - _FILLER), rate_hz)


def other_instrument(name: str) -> str:
    """The gyroscope or magnetometer that a column's name states outright. ``gx`` does not: it may be in g."""
    text, unit = _take_unit(fold(name[:200]))
    if quantity(unit) == "gyro":
        return "gyroscope"
    if quantity(unit) == "acc" or re.search(_KINDS["acc"], text):
        return ""
    if re.search(_KINDS["gyro"], text):
        return "gyroscope"
    return "magnetometer" if re.search(r"magnet|(?<![a-z])mag[\W_]?[xyz]", text) else ""


def _take_unit(text: str) -> tuple[str, str | None]:
    """A unit stands in brackets, or at the end after a space, underscore or slash."""
    for found in re.finditer(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)", text):
        unit = unit_of(found[0])
        if unit:
            return text.replace(found[0], " "), unit
    for found in re.finditer(r"(?: in)?[ _/.,]+", text):
        tail = text[found.end() :]
        unit = unit_of(tail) or unit_of(tail.replace("_", "/"))
        if unit in UNITS and unit != "other" and found.start():  # no scale here: acc_x_g_2 is a second sensor
            return text[: found.start()], unit
    return text, None


def _take_rate(text: str) -> tuple[str, float | None]:
    found = RATE.search(text)
    if not found:
        return text, None
    value = float(found[1].replace(",", "."))
    return text.replace(found[0], " "), 1000 * value if found[2] else value


def _spell_out(text: str) -> str:
    """Standard words, between spaces, for short forms such as ``ax`` and for phrases such as "without gravity"."""
    text = _SHORT_NAME.sub(lambda found: f" {_SHORT[found[1]]} {found[2]} ", text)
    text = re.sub(r"[\W_]+", " ", text)
    for word, form in _SYNONYMS.items():
        text = re.sub(form, word, text)
    return text


def _last_axis(words: tuple[str, ...]) -> tuple[str, str | None]:
    """The last word that names an axis, and that axis."""
    for word in reversed(words):
        for axis, form in _AXES.items():
            if re.fullmatch(form, word):
                return word, axis
    return "", None
