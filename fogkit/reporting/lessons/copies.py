"""Copies of the chapters to hand out: whole or cut down to their lessons, and perhaps able to install fogkit."""

import re
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from fogkit.errors import FogkitError
from fogkit.places import NOTEBOOKS
from fogkit.reporting.pages.html import anchor_of
from fogkit.reporting.runs.parameters import studies
from fogkit.reporting.runs.sections import has_tag, sections_of

LESSONS = studies()[:6]
"""The chapter on the data, and one for each paper."""

_LINK = re.compile(r"\[([^\[\]]+)\]\((\w+\.ipynb|#[^)\s]+)\)")

_INSTALL = """\
# Installs fogkit if it is missing, as it is on Google Colab.
import importlib.metadata
import subprocess
import sys

try:
    importlib.metadata.version("fogkit")
except importlib.metadata.PackageNotFoundError:
    source = {source!r}
    print("Installing fogkit, which takes a minute or two.")
    command = [sys.executable, "-m", "pip", "install", "--quiet", source]
    pip = subprocess.run(command, capture_output=True, text=True)
    if pip.returncode:
        raise RuntimeError(f"Could not install {{source}}. Check that address.\\n{{pip.stderr[-600:]}}") from None
    importlib.invalidate_caches()"""


def _without_dead_links(text: str, targets: set[str]) -> str:
    """Markdown in which a link to a chapter or a heading that is not among the `targets` has become plain words."""

    def kept_or_plain(link: re.Match) -> str:
        words, target = link.groups()
        leads_somewhere = (anchor_of(target) if target.startswith("#") else target) in targets
        return link[0] if leads_somewhere else words

    return _LINK.sub(kept_or_plain, text)


def lesson_cells(cells: list[NotebookNode]) -> list[NotebookNode]:
    """A chapter's first part, without the answers to its exercises."""
    kept = []
    for section in sections_of(cells):
        if section.part == "lesson":
            kept += [cell for cell in section.cells if not has_tag(cell, "answer")]

    prose = [cell for cell in kept if cell.cell_type == "markdown"]
    targets = {f"{lesson}.ipynb" for lesson in LESSONS}
    for cell in prose:
        targets |= {anchor_of(heading) for heading in re.findall("^#+ (.*)", cell.source, re.MULTILINE)}
    for cell in prose:
        cell.source = _without_dead_links(cell.source, targets)

    for cell in kept:
        if has_tag(cell, "parameters"):  # each worker process would need as much memory as the lesson itself
            cell.source = re.sub(r"^jobs: int = 0\b", "jobs: int = 1", cell.source, flags=re.MULTILINE)
    return kept


def _is_address(spec: str) -> bool:
    """Whether pip would fetch this from the place that it names, and not look for it in a package index."""
    address = re.sub(r"^fogkit(\[[\w,]+\])? *@ *", "", spec, flags=re.IGNORECASE)
    try:
        parts = urlsplit(address)
    except ValueError:
        return False
    if parts.scheme in ("file", "git+file"):
        return len(parts.path) > 1
    return bool(re.fullmatch(r"(git\+)?(https?|ssh)", parts.scheme) and parts.netloc)


def _install_source(spec: str) -> tuple[str, dict[str, bytes]]:
    """What the copies hand to pip, and the files that must lie beside them for that."""
    spec = spec.strip()
    if _is_address(spec):
        return spec, {}
    if not spec.endswith(".whl"):
        raise FogkitError(
            f"--install needs an address or a wheel, not {spec!r}. fogkit is not on PyPI, so a bare name could install "
            "somebody else's package. Give the https:// or git+https:// address of your copy, or a .whl file."
        )
    wheel = Path(spec).expanduser()
    try:
        content = wheel.read_bytes()
    except OSError as error:
        raise FogkitError(f"Cannot read {spec}: {error.strerror}. Check the path.") from None
    if not wheel.name.startswith("fogkit-") or not zipfile.is_zipfile(wheel):
        raise FogkitError(f"{spec} is no wheel of fogkit. Make one with `pip wheel --no-deps .` in a clone.")
    return f"./{wheel.name}", {wheel.name: content}


def copies(lessons: bool = False, install: str | None = None) -> dict[str, bytes]:
    """The files to hand out, by their names."""
    source, files = ("", {}) if install is None else _install_source(install)
    for study in LESSONS if lessons else studies():
        name = f"{study}.ipynb"
        files[name] = (NOTEBOOKS / name).read_bytes()
        if lessons or source:
            notebook = nbformat.reads(files[name].decode(), as_version=4)
            if lessons:
                notebook.cells = lesson_cells(notebook.cells)
            if source:
                notebook.cells.insert(0, new_code_cell(_INSTALL.format(source=source), id="install"))
            files[name] = (nbformat.writes(notebook) + "\n").encode()
    return files
