"""Whether the rows of a signal file all belong to one person."""

import re
from collections.abc import Iterable

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.layout import Layout, number
from fogkit.laboratory.userfiles.names import Name
from fogkit.laboratory.userfiles.vocabulary import PERSON

_PERSON = re.compile(rf"(?:{PERSON}|sub(?=.)|pat(?=.)|user) ?(?:id|no|nr|num|number|code|name)?")
"""A signal's user is its wearer. In a table of intervals, it may be the rater."""
_MAY_BE_A_PERSON = ("id", "pid", "sid", "pat", "sub")


def find_people(layout: Layout, names: list[Name]) -> list[int]:
    """The columns that name a person. A bare ``id`` that changes in the first rows is rather a row's number."""
    return [
        column
        for column, name in enumerate(names)
        if _PERSON.fullmatch(name.text) or (name.text in _MAY_BE_A_PERSON and len(set(layout.cells(column))) == 1)
    ]


class People:
    """Numbers the people of a file in the order in which they are met."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}

    def code(self, cell: str) -> float:
        """A coder for `read_table`. Patient 7 is also 07 and 7.0."""
        name = cell.strip().casefold()
        if number(name).is_integer():
            name = str(int(number(name)))
        return float(self._codes.setdefault(name, len(self._codes)))

    def refuse_several(self, codes: np.ndarray, columns: Iterable[int], layout: Layout) -> None:
        """Refuse the file if the person changes in one of these columns. Empty cells change nothing."""
        names = list(self._codes)
        for column, own in zip(columns, codes.T, strict=True):
            is_filled = ~np.isnan(own)
            first = own[is_filled.argmax()]
            is_other = is_filled & (own != first)
            if is_other.any():
                row = is_other.argmax()
                raise FogkitError(
                    f"The file holds several people: in line {layout.first_line + row}, {layout.show(column)} changes "
                    f"from {names[int(first)][:40]!r} to {names[int(own[row])][:40]!r}. Save one file for each person."
                )
