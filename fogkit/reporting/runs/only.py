"""`--only`: finding the cell that makes a figure or a table, and the cells that must run before it."""

import ast
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple

from nbformat import NotebookNode

from fogkit.errors import FogkitError
from fogkit.reporting.judging.choices import table_name
from fogkit.reporting.judging.published import paper_of
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.parameters import syntax_of
from fogkit.reporting.runs.sections import cells_needed, sections_of

_NAME_PLACES = {"figure": 1, "table": 1, "save": 1, "rates": 2, "explore": 2}
"""The methods of a `Study` that are given a name, and the place of that argument."""

_FILE_TYPES = (".png", ".pdf", ".svg", ".csv", ".tex")


class Maker(NamedTuple):
    """A figure's or a table's name, with `*` for any part that is computed, and the last cell that it needs."""

    name: str
    place: int


def _pattern(node: ast.expr | None, study: str) -> str:
    """What can be told of a piece of text without running the code."""
    if isinstance(node, ast.Constant):
        return str(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(_pattern(part, study) for part in node.values)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _pattern(node.left, study) + _pattern(node.right, study)
    if isinstance(node, ast.FormattedValue) and ast.unparse(node.value) == "study.name":
        return study
    return "*"


def _argument(call: ast.Call, place: int, keyword: str) -> ast.expr | None:
    by_keyword = {each.arg: each.value for each in call.keywords}
    return call.args[place] if place < len(call.args) else by_keyword.get(keyword)


def _names_from(method: str, call: ast.Call, notebook: Notebook) -> list[str]:
    """The stems of the files that one call of a `Study` writes."""
    paper = paper_of(notebook.chapter)
    if method in _NAME_PLACES:
        name = _pattern(_argument(call, _NAME_PLACES[method], "name"), notebook.study)
        return [name, f"{name}_counts"] if method == "rates" else [name]
    if method == "judge":
        where = _pattern(_argument(call, 0, "where"), notebook.study)
        return [] if "*" in where else [table_name(paper, where)]
    if method == "show_readings":
        return [f"{paper}_readings"]
    if method == "your_version":
        has_alarms = any(each.arg == "alarms" for each in call.keywords)
        return [f"{notebook.study}_your_version", *[f"{notebook.study}_your_alarms"] * has_alarms]
    return []


def _names_in(statement: ast.stmt, variables: set[str], notebook: Notebook) -> Iterator[str]:
    for node in ast.walk(statement):
        if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Attribute):
            continue
        if ast.unparse(node.func.value) in variables:
            yield from (name for name in _names_from(node.func.attr, node, notebook) if name.strip("*"))


def _statements(cell: NotebookNode) -> list[ast.stmt]:
    try:
        return syntax_of(cell.source).body if cell.cell_type == "code" else []
    except SyntaxError:
        return []


def makers(notebook: Notebook) -> list[Maker]:
    """Each figure and table that a notebook's code names."""
    cells = notebook.read().cells
    variables = {name for cell in cells for name in re.findall(r"(\w+) *= *(?:\w+\.)*Study\(", cell.source)}
    found = []
    for section in sections_of(cells):
        for place, cell in enumerate(section.cells, section.start):
            for statement in _statements(cell):
                is_called_later = isinstance(statement, ast.FunctionDef)
                last = len(cells) - 1 if is_called_later else place
                found += [Maker(name, last) for name in _names_in(statement, variables, notebook)]
    return found


def _stem(word: str) -> str:
    """A name may be given as its file's path."""
    path = PurePath(word)
    return path.stem if path.suffix in _FILE_TYPES else word


def _unknown(name: str, known: dict[str, list[Maker]]) -> FogkitError:
    names = {study: list(dict.fromkeys(maker.name for maker in own)) for study, own in known.items() if own}
    if not names:
        return FogkitError(
            f"--only cannot find {name!r}: the notebook gives no name to `study.figure` or `study.table`. Drop --only."
        )
    near = get_close_matches(name, [each for own in names.values() for each in own], n=1)
    guess = f" Did you mean {near[0]!r}?" if near else ""
    lists = [f"  {study}: {', '.join(own)}" for study, own in names.items()]
    return FogkitError("\n".join([f"No figure or table is named {name!r}.{guess} Choose from:", *lists]))


def cut_down(notebooks: Sequence[Notebook], words: Sequence[str]) -> list[Notebook]:
    """Those of the notebooks that make these figures and tables, each set to run only the cells that they need."""
    known = {notebook.study: makers(notebook) for notebook in notebooks}
    every = [(study, maker) for study, own in known.items() for maker in own]
    wanted: dict[str, list[Maker]] = {}
    for name in dict.fromkeys(map(_stem, words)):
        exact = [(study, maker) for study, maker in every if maker.name == name]
        matching = exact or [(study, maker) for study, maker in every if fnmatchcase(name, maker.name)]
        if not matching:
            raise _unknown(name, known)
        for study, maker in matching:
            wanted.setdefault(study, []).append(maker._replace(name=name))

    chosen = []
    for notebook in notebooks:
        if notebook.study in wanted:
            names = list(dict.fromkeys(maker.name for maker in wanted[notebook.study]))
            places = cells_needed(notebook.read().cells, [maker.place for maker in wanted[notebook.study]])
            chosen.append(replace(notebook, only=names, places=places))
    return chosen


def files_named(names: Sequence[str], files: Sequence[str]) -> dict[str, list[str]]:
    """Of a study's files, those of each of these figures and tables."""
    return {name: [file for file in files if PurePath(file).stem == name] for name in names}
