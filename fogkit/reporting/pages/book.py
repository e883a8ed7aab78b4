"""What makes a run's pages one book: each page's contents, the list of chapters, and previous and next."""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from markupsafe import Markup

from fogkit.files import write_new
from fogkit.reporting.judging.published import OURS, PAPERS
from fogkit.reporting.pages import html
from fogkit.reporting.runs.folder import COUNTS_PAGE, Run

_IN_A_RUN = re.compile(r"\d\d_\w+\.html|(figures|tables)/[^/]+")


class Section(NamedTuple):
    """A heading, with the minor ones under it."""

    anchor: str
    text: str
    parts: list["Section"]


class Page(NamedTuple):
    name: str
    title: str
    short_title: str


def contents_of(body: str) -> list[Section]:
    sections: list[Section] = []
    for level, anchor, text in re.findall(r'<h([23]) id="([^"]+)">(.*?)</h\1>', body):
        heading = Section(anchor, Markup(text).striptags(), [])
        if level == "2":
            sections.append(heading)
        elif sections:
            sections[-1].parts.append(heading)
    return sections


def _pages(run: Run) -> list[Page]:
    """The index, and then the studies in their order.

    Ours go by their number, and by their paper's name or else their title up to its colon.
    """
    pages = [Page("index", "All findings", "All findings")]
    paper_names = {PAPERS[key].study: PAPERS[key].short_name for key in OURS}
    for study, record in run["studies"].items():
        title = record["title"]
        if not record.get("page", True):
            continue
        if record.get("users"):
            pages.append(Page(study, title, f"{title} ({record['file']})"))
        else:
            number = int(study.partition("_")[0])
            name = paper_names.get(study, title.partition(":")[0])
            pages.append(Page(study, title, f"{number}. {name}"))
    return pages


def _filled(text: str, template: str, **context: object) -> str:
    """A page with this template between the two comments that name it."""
    before, opening, rest = text.partition(f"<!-- {template} -->")
    _, closing, after = rest.partition(f"<!-- /{template} -->")
    if not closing:
        return text
    return before + opening + html.render(template, **context) + closing + after


def _with_live_links(text: str, page: str, run: Run, folder: Path) -> str:
    """A page whose links lead only to what the run has. The others lose their `href`, until a later run brings it."""
    partial = {f"{study}.html" for study, record in run["studies"].items() if record.get("only")}
    pages = {"index.html", *(f"{study}.html" for study in run["studies"])}

    @cache
    def anchors_in(target: str) -> set[str]:
        its_text = text if target == page else (folder / target).read_text("utf-8", "replace")
        return set(re.findall(r' id="([^"]*)"', its_text))

    def checked(link: re.Match) -> str:
        file, _, anchor = unquote(link[1]).partition("#")
        target = file or page
        if target not in pages and not _IN_A_RUN.fullmatch(target):
            return link[0]
        is_there = (folder / target).is_file()
        if is_there and anchor and (target in partial or page == COUNTS_PAGE):
            is_there = anchor in anchors_in(target)
        return f'<a {"href" if is_there else "data-absent"}="{link[1]}"'

    return re.sub(r'<a (?:href|data-absent)="([^":]*)"', checked, text)


def bind(run: Run, folder: Path, leave: Collection[str] = ()) -> None:
    """Link each page to the others. This comes last, as a page that is kept from an earlier run has new neighbours.

    The pages in `leave` stay as they are.
    """
    pages = _pages(run)
    for previous, here, following in zip([None, *pages[:-1]], pages, [*pages[1:], None], strict=True):
        file = folder / f"{here.name}.html"
        if file.name in leave:
            continue
        text = _filled(file.read_text("utf-8"), "chapters.html", pages=pages, here=here)
        text = _filled(text, "turn.html", previous=previous, next=following)
        write_new(file, _with_live_links(text, file.name, run, folder), overwrite=True)

    file = folder / COUNTS_PAGE
    if file.is_file():  # it is for looking up, and so is not one of the chapters
        text = _filled(file.read_text("utf-8"), "chapters.html", pages=pages, here=None)
        write_new(file, _with_live_links(text, file.name, run, folder), overwrite=True)
