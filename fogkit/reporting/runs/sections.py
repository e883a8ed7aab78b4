"""The parts and sections of a notebook, which its cells' tags mark.

The tag ``section:NAME`` starts a section, and ``part:NAME`` starts one of the three parts as well. A cell without such
a tag belongs where the cell above it does, so a cell that a student inserts needs no tag. After the set-up, a section
runs without the others, unless a tag ``needs:NAME`` says that from this cell on it uses the results of an earlier one.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from nbformat import NotebookNode

from fogkit.errors import unknown

PARTS = ("lesson", "result", "checks")


class Section(NamedTuple):
    """Its `start` is the place of its first cell in the notebook."""

    name: str
    part: str
    start: int
    cells: list[NotebookNode]

    @property
    def last(self) -> int:
        return self.start + len(self.cells) - 1


def has_tag(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def _named_by_tags(cell: NotebookNode, kind: str) -> list[str]:
    """The NAME of each of a cell's tags ``kind:NAME``."""
    return [tag.removeprefix(f"{kind}:") for tag in cell.metadata.get("tags", ()) if tag.startswith(f"{kind}:")]


def sections_of(cells: Sequence[NotebookNode]) -> list[Section]:
    """The sections in order. The cells before the first tag are the set-up, which is part of the lesson.

    A part's first cells are a section without a name, unless they are tagged with one.
    """
    sections = [Section("setup", "lesson", 0, [])]
    for place, cell in enumerate(cells):
        name = next(iter(_named_by_tags(cell, "section")), "")
        # In a user's notebook, such a tag may mean something else.
        part = next((part for part in _named_by_tags(cell, "part") if part in PARTS), "")
        if name or part:
            sections.append(Section(name, part or sections[-1].part, place, []))
        sections[-1].cells.append(cell)
    return sections


def cells_needed(cells: Sequence[NotebookNode], places: Iterable[int]) -> list[int]:
    """The places of all cells that must run for those at these places.

    They are the set-up, each cell's own section as far as that cell, and all of every section that one of those needs.
    """
    sections = sections_of(cells)
    needed: set[int] = set()
    waiting = list(places)
    while waiting:
        place = waiting.pop()
        if place < 0 or place in needed:
            continue
        needed.add(place)
        *earlier, own = (section for section in sections if section.start <= place)
        waiting.append(place - 1 if place > own.start else min(sections[0].last, place))
        ends = {section.name: section.last for section in earlier if section.name}
        for name in _named_by_tags(cells[place], "needs"):
            if name not in ends:
                raise unknown("earlier section in the tag needs:", name, ends)
            waiting.append(ends[name])
    return sorted(needed)
