"""A notebook that is to be run: one of fogkit's, or a file of the user's."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import nbformat

from fogkit.errors import FogkitError
from fogkit.places import NOTEBOOKS
from fogkit.reporting.figures.style import JOURNAL_WIDTHS_MM
from fogkit.reporting.judging.possible import require_possible_paper
from fogkit.reporting.judging.published import PAPERS, add_paper
from fogkit.reporting.runs.folder import COUNTS_PAGE
from fogkit.reporting.runs.parameters import (
    SETTINGS,
    Parameter,
    aliases,
    convert,
    declared,
    parameters_in,
    studies,
    study_named,
)
from fogkit.reporting.runs.sections import has_tag

_ADDED_BY_PAPERMILL = {"injected-parameters", "papermill-error-cell-tag"}
_STUDY_CALL = re.compile(r"""^[^#\n]*\bStudy\(\s*(?:name\s*=\s*)?(?:["']([^"'\n]*)["'])?""", re.MULTILINE)
_ASKS_FOR_DATA = re.compile(r"\bstudy\.(recordings|source|cohorts|cohort_name|require_freezers|prefer_patients)\b")


@dataclass(frozen=True)
class Notebook:
    """What the runner knows of a notebook before it runs. `study` names its page and its record."""

    study: str
    file: Path
    parameters: dict[str, Parameter]
    users: bool = False
    has_study: bool = True
    asks_for_data: bool = False
    copy_of: str = ""
    """The chapter of fogkit's whose name it gives its `Study`."""
    paper_file: Path | None = None
    settings: list[str] = field(default_factory=list)
    """Those of its parameters that are the run's settings."""
    only: list[str] = field(default_factory=list)
    """In a partial run, the figures and tables that are asked for."""
    places: list[int] | None = None
    """In a partial run, the places of the cells that are run."""

    @property
    def chapter(self) -> str:
        """The study that it stands for: its original if it is a copy, and else itself."""
        return self.copy_of or self.study

    @property
    def needs_data(self) -> bool:
        return "data" in self.settings or self.asks_for_data

    def read(self) -> nbformat.NotebookNode:
        return read_notebook(self.file)

    def code(self, only_to_run: bool = False) -> list[str]:
        """Its cells of code, as a kernel's history would hold them."""
        cells = (self.to_run() if only_to_run else self.read()).cells
        return [cell.source.strip() for cell in cells if cell.cell_type == "code" and cell.source.strip()]

    def to_run(self) -> nbformat.NotebookNode:
        notebook = self.read()
        if self.places is not None:
            notebook.cells = [notebook.cells[place] for place in self.places]
        return notebook


def own_cells(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    """The cells that its author wrote."""
    return [cell for cell in notebook.cells if not _ADDED_BY_PAPERMILL & set(cell.metadata.get("tags", ()))]


def read_notebook(file: Path) -> nbformat.NotebookNode:
    """A notebook without any trace of an earlier execution."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about cells without an id, which get one
            notebook = nbformat.reads(file.read_text("utf-8-sig"), as_version=4)
        notebook.cells = own_cells(notebook)
        for cell in notebook.cells:
            cell.source = cell.source.replace("\r\n", "\n")
            if cell.cell_type == "code":
                cell.outputs = []
    except OSError as error:
        raise FogkitError(f"Cannot read {file}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError, nbformat.ValidationError):
        raise FogkitError(f"{file} is damaged, or is no notebook. Open it in JupyterLab and save it again.") from None
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    if not language.lower().startswith("python"):
        raise FogkitError(f"{file} is written in {language}. fogkit runs only notebooks in Python.")
    return notebook


def packaged(name: str) -> Notebook:
    study = study_named(name)
    settings = [name for name in declared(study) if name in SETTINGS]
    return Notebook(study, NOTEBOOKS / f"{study}.ipynb", declared(study), settings=settings)


def _study_of(file: Path) -> str:
    """A file's name, made fit to name a page, a link and tables."""
    study = re.sub(r"[^\w.-]+", "_", file.stem).lstrip(".-") or "notebook"
    return f"{study}_notebook" if f"{study.lower()}.html" in ("index.html", COUNTS_PAGE) else study


def _is_setting(name: str, default: object, has_study: bool) -> bool:
    """In a notebook without a `Study`, one of our settings' names may well mean something else."""
    if name not in SETTINGS:
        return False
    if has_study:
        return True
    if name in ("data", "out"):
        return default in ("", "synthetic")
    if name == "figure_style":
        return default in ("", *JOURNAL_WIDTHS_MM) or str(default).endswith(".mplstyle")
    try:
        convert(name, default, SETTINGS[name])
    except FogkitError:
        return False
    return True


def _paper_file(file: Path, name: str) -> Path | None:
    """The TOML file beside a notebook: named like it, or else like its `Study`."""
    candidates = [file.with_suffix(".toml"), file.parent / f"{Path(name).name}.toml"]
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def users(file: Path, named_by_study: bool = False) -> Notebook:
    """A user's notebook. If it has a paper of its own, that paper is known from here on.

    It goes by its file's name. Under plain papermill, which does not tell a notebook that, it goes by its `Study`'s.
    """
    cells = [cell for cell in read_notebook(file).cells if cell.cell_type == "code"]
    code = "\n".join(cell.source for cell in cells)
    call = _STUDY_CALL.search(code)
    has_study = call is not None
    name = (call[1] or "") if call else ""
    copy_of = name if name in studies() else ""
    study = _study_of(Path(f"{name}.ipynb") if named_by_study and name else file)

    paper_file = _paper_file(file, name) if has_study and not copy_of else None
    paper = PAPERS[add_paper(paper_file, study)] if paper_file else None
    if paper:
        require_possible_paper(paper)
    source = next((cell.source for cell in cells if has_tag(cell, "parameters")), "")
    try:
        parameters = parameters_in(source, copy_of, paper)
    except SyntaxError as error:
        raise FogkitError(f"The parameters cell of {file} is not valid Python in line {error.lineno}.") from None
    settings = [name for name, each in parameters.items() if _is_setting(name, each.default, has_study)]
    for setting in settings:
        parameters[setting] = parameters[setting]._replace(kind=SETTINGS[setting].kind)
    asks_for_data = has_study and bool(_ASKS_FOR_DATA.search(code))
    return Notebook(study, file.resolve(), parameters, True, has_study, asks_for_data, copy_of, paper_file, settings)


def notebook_named(word: str) -> Notebook:
    """The file at a path, or else the packaged study of that name."""
    path = Path(word).expanduser()
    is_notebook = path.suffix.lower() == ".ipynb"
    if is_notebook and path.exists():
        return users(path)
    if path.name != word or (is_notebook and path.stem not in aliases()):
        if path.exists():
            raise FogkitError(f"{word} is no notebook. Name a file that ends in .ipynb, or a study.")
        raise FogkitError(f"{word} does not exist. Check the path, or name a study: {', '.join(studies())}.")
    return packaged(word)


def chosen_notebooks(words: list[str]) -> list[Notebook]:
    """The notebooks that these names and paths stand for; with none, all of fogkit's."""
    notebooks = {notebook.file: notebook for notebook in map(notebook_named, words or studies())}
    seen: dict[str, Notebook] = {}
    for notebook in notebooks.values():
        for name in {notebook.study.lower(), notebook.copy_of} - {""}:
            if seen.setdefault(name, notebook) is not notebook:
                raise FogkitError(
                    f"{seen[name].file.name} and {notebook.file.name} would both write the files of {name}. "
                    "Run each into an --out folder of its own."
                )
    return sorted(notebooks.values(), key=lambda notebook: notebook.study)
