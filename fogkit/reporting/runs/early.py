"""Pages that a user can read while the rest of their run is still being made.

A run is built in a hidden stage inside its folder. An early page is a copy that stands where the finished page will
be, so its address stays right. The stage keeps a twin of it, by which it is known even after a run was killed.
"""

import filecmp
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from fogkit.files import write_new

_TWINS = ".early"
_LINK_TO_A_FILE = re.compile(r'<a href="([^":#][^":]*)"')


def show_early(stage: Path, name: str, text: str) -> Path:
    """Where this page of the stage can be read from now on. It stays in the stage if its place is taken."""
    place = stage.parent / name
    if os.path.lexists(place):
        return stage / name
    text = _LINK_TO_A_FILE.sub(r'<a data-absent="\1"', text)  # the run's other files are not in place yet
    write_new(stage / _TWINS / name, text)
    write_new(place, text)
    return place


def early_pages(stage: Path) -> list[Path]:
    """The pages that this stage has put in its run's folder, without any that a user has changed since."""
    pages = []
    for twin in (stage / _TWINS).glob("*.html"):
        page = stage.parent / twin.name
        with suppress(OSError):
            if filecmp.cmp(page, twin, shallow=False):
                pages.append(page)
    return pages


def take_back(stage: Path) -> None:
    """Remove a stage's early pages, when its run ends or fails."""
    for page in early_pages(stage):
        with suppress(OSError):
            page.unlink()
    shutil.rmtree(stage / _TWINS, ignore_errors=True)
