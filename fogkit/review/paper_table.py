"""A paper's table of results, from cells of text to the numbers of each row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from fogkit.errors import FogkitError
from fogkit.review.printed import LABELS
from fogkit.review.rates import COUNTS

Line = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

_SPELLINGS = {
    "sensitivity": "sensitivity, sens, sen, se, sn, tpr, tp rate, true positive rate",
    "recall": "recall, rec",
    "specificity": "specificity, spec, spe, sp, spc, tnr, tn rate, true negative rate",
    "precision": "precision, prec, pre, ppv, positive predictive value",
    "normal_precision": "npv, negative predictive value",
    "accuracy": "accuracy, acc, overall accuracy",
    "f1": "f1, f1 score, f score, f measure, f1 measure",
    "f1_both": "f1 both, f1 of both classes, macro f1, f1 macro, macro f1 score, f1 score macro",
    "share_of_positives": "prevalence, prev, share of positives",
    "g_mean": "g mean, gm, geometric mean, geo mean",
    "mcc": "mcc, matthews correlation coefficient, matthews correlation",
    "kappa": "kappa, κ, cohen's kappa, cohen kappa, cohen's κ",
    "tp": "tp, true positives, true positive",
    "fp": "fp, false positives, false positive",
    "tn": "tn, true negatives, true negative",
    "fn": "fn, false negatives, false negative",
    "positives": "positives",
    "negatives": "negatives",
    "total": "total, n",
}
_AMBIGUOUS = {
    "p": "Precision, Positives or p-value",
    "pr": "Precision or Prevalence",
    "s": "Sensitivity or Specificity",
    "r": "Recall or Correlation",
    "k": "Kappa or Parameter",
}
_LABEL_HEADING = re.compile(r"(method|model|classifier|algorithm|study|author|patient|subject|name|label|id|fold)s?")
_INTERVAL_NOTE = re.compile(r"\d+ ?% ?ci\b")
_OTHER_NOTES = re.compile(r"\bin %|\bper ?cent\b|\b(mean|avg) ?(±|\+/?-|\() ?(sd|std)\b|± ?(sd|std)\b")
_MISSING = re.compile(r"[-‐–—−/]*|n[./]?[ar]\.?|nan|#n/a|not reported", re.IGNORECASE)
_NUMBER_AND_REST = re.compile(r"([-−–+]? ?[\d.,]+ ?%?) ?((?:±|\+/?-) ?[\d.,]+ ?%?)? ?([(\[][^()\[\]]*[)\]])?")
_ENDS_IN_NUMBERS = re.compile(r"[-−\d.,% ]+|.*\d ?%?[ ;,|]+[-−\d.]+ ?%?")
_GROUPED_COUNT = re.compile(r"[1-9]\d{0,2}(?:[ ,.'’]\d{3})+")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


_NAMES = {_letters(spelling): name for name, spellings in _SPELLINGS.items() for spelling in spellings.split(",")}


@dataclass(frozen=True)
class Table:
    """The rows below the headings, and what each column is for.

    Attributes:
        columns: For the name of each rate or count, the place of its column.
        labels: The places of the columns that name a row.
    """

    headings: list[str]
    columns: dict[str, int]
    labels: list[int]
    rows: list[Line]

    @property
    def ignored(self) -> list[str]:
        """The headings of the other columns that hold something."""
        used = [*self.columns.values(), *self.labels]
        others = [place for place in range(len(self.headings)) if place not in used and any(_column(self.rows, place))]
        return [self.headings[place] or f"column {place + 1}" for place in others]

    def label(self, cells: list[str]) -> str:
        return ", ".join(_plain(cells[place]) for place in self.labels if place < len(cells) and cells[place])

    def numbers(self, cells: list[str]) -> dict[str, str]:
        """A row's rates and counts as text, without what is missing and without standard deviations or intervals."""
        if not any(cells[1:]) and not _ENDS_IN_NUMBERS.fullmatch(cells[0]):
            return {}  # a subheading or a footnote
        if len(cells) < len(self.headings) or any(cells[len(self.headings) :]):
            raise FogkitError(
                f"It has {len(cells)} cells for {len(self.headings)} headings. "
                "Give each column a cell, and put quotation marks around a cell that holds a comma."
            )
        numbers = {}
        for name in sorted(self.columns, key=list(_SPELLINGS).index):  # the order decides which conflict is named
            place = self.columns[name]
            text = _plain(cells[place])
            if not _MISSING.fullmatch(text):
                read = _count if name in COUNTS else _rate
                numbers[name] = read(self.headings[place], text)
        return numbers


def has_headings(lines: Sequence[Line]) -> bool:
    return any(_known(cells) for _, cells in lines)


def read_table(lines: Sequence[Line]) -> Table:
    """The table whose headings are the row with the most names of rates and counts."""
    if not has_headings(lines):
        raise FogkitError("No heading names a rate. Add a first row such as: Method, Sensitivity, Specificity, F1, N.")
    top = max(range(len(lines)), key=lambda index: len(_known(lines[index][1])))
    headings = [_plain(cell) for cell in lines[top][1]]
    rows = [(line, cells) for line, cells in lines[top + 1 :] if cells != lines[top][1]]
    _check_layout(lines, lines[top][1])
    while not headings[-1] and not any(_column(rows, len(headings) - 1)):
        headings.pop()
    columns = _columns(headings)
    others = [place for place in range(len(headings)) if place not in columns.values()]
    labels = []
    for place in others:
        has_words = any(re.search(r"[^\W\d]", cell) for cell in _column(rows, place))
        if _LABEL_HEADING.fullmatch(_key(headings[place])) or (has_words and place < min(columns.values())):
            labels.append(place)
    return Table(headings, columns, labels, rows)


def _check_layout(lines: Sequence[Line], headings: list[str]) -> None:
    for line, cells in lines:
        if cells == headings or not _known(cells):
            continue
        if len(_known(headings)) == 1 and _known(cells) != ["total"]:
            raise FogkitError("The rates seem to run down the rows. Give each rate a column, and each method a row.")
        if len(_known(cells)) > 1:
            raise FogkitError(f"There is another row of headings in line {line}. Keep one table, with one such row.")


def _columns(headings: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, heading in enumerate(headings):
        name = _name(heading)
        if _key(heading) in _AMBIGUOUS:
            raise FogkitError(f"The heading {heading!r} can mean {_AMBIGUOUS[_key(heading)]}. Write it in full.")
        if name is None:
            continue
        if name in COUNTS and "%" in heading:
            raise FogkitError(f"The heading {heading!r} can mean a count or a rate. Name the rate, or remove the %.")
        if name in columns:
            raise FogkitError(
                f"The columns {headings[columns[name]]!r} and {heading!r} both give the {LABELS.get(name, name)}. "
                "Keep one, and give each set of results a row of its own."
            )
        columns[name] = place
    if "total" in columns and "positives" in columns and _key(headings[columns["total"]]) == "n":
        raise FogkitError("Beside the positives, the heading 'N' can mean Total or Negatives. Write it in full.")
    return columns


def _column(rows: list[Line], place: int) -> list[str]:
    return [cells[place] for _, cells in rows if place < len(cells)]


def _known(cells: list[str]) -> list[str]:
    return [name for name in map(_name, cells) if name]


def _name(heading: str) -> str | None:
    """The rate or count that a heading names, once or twice, as in "Sensitivity (recall)"."""
    if _key(heading) in _NAMES:
        return _NAMES[_key(heading)]
    keys = [_key(part) for part in re.split(r"[()/]", heading)]
    names = {_NAMES.get(key) for key in keys if key}
    if names == {"sensitivity", "recall"}:
        return "sensitivity"
    return names.pop() if len(names) == 1 else None


def _key(heading: str) -> str:
    """A heading's letters and digits, without notes such as "(95% CI)"."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    text = _INTERVAL_NOTE.sub("", text)
    return _letters(_OTHER_NOTES.sub("", text))


def _plain(cell: str) -> str:
    """A cell on one line, without Markdown's bold type or marks for footnotes."""
    text = unicodedata.normalize("NFC", cell)
    text = re.sub(r"[*†‡`]|^_+|_+$", "", text)
    return " ".join(text.split())


def _rate(heading: str, text: str) -> str:
    parts = _NUMBER_AND_REST.fullmatch(text)
    if not parts:
        raise FogkitError(f"{heading} is {text!r}. Give one number, or leave the cell empty.")
    number, _, brackets = parts.groups(default="")
    number = number.strip()
    share = re.fullmatch(r".\s*(\d+)(?:[.,]\d+)? ?(%?)\s*.", brackets)
    if number.isdecimal() and share and (share[2] or int(share[1]) >= int(number)):
        raise FogkitError(f"{heading} is {text!r}, in which either number may be the rate. Keep only the rate.")
    return number


def _count(heading: str, text: str) -> str:
    if _GROUPED_COUNT.fullmatch(text):
        return re.sub(r"\D", "", text)
    if not re.fullmatch(r"\d+([.,]00?)?", text):
        raise FogkitError(f"{heading} is {text!r}. Give a whole number, or leave the cell empty.")
    return re.split("[.,]", text)[0]
