"""The chapters: how they read, that their exercises work, and that released copies keep running."""

import ast
import re
import statistics
from importlib import import_module
from pathlib import Path

import nbformat
import papermill
import pytest
from joblib import parallel_config

from fogkit.places import NOTEBOOKS
from fogkit.reporting.pages import plots
from fogkit.reporting.runs.parameters import declared, studies

RELEASED = [
    path
    for path in sorted((Path(__file__).parent / "stored").glob("notebooks-*/*.ipynb"))
    if path.read_bytes() != (NOTEBOOKS / path.name).read_bytes()  # today's are run anyway
]
QUICK = {"data": "synthetic", "profile": "quick", "jobs": 1}


def cells_of(study):
    return nbformat.read(NOTEBOOKS / f"{study}.ipynb", 4).cells


def answers_of(study):
    text = "\n".join(cell.source for cell in cells_of(study) if cell.cell_type == "markdown")
    return re.findall(r"<details><summary>Answer</summary>.*?```python\n(.*?)```.*?</details>", text, re.DOTALL)


@pytest.fixture
def execute(monkeypatch, tmp_path):
    """Runs a notebook's cells in this process, and gives their variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plots, "rendered", lambda figure, kind: b"")  # drawing is tested with the pages

    def run(cells, parameters):
        names = {"__name__": "notebook", "In": []}
        for cell in (cell for cell in cells if cell.cell_type == "code"):
            names["In"].append(cell.source)
            exec(cell.source, names)
            if "parameters" in cell.metadata.get("tags", ()):
                names |= {name: value for name, value in parameters.items() if name in names}
        return names

    with parallel_config(n_jobs=1):
        yield run


@pytest.mark.parametrize("study", studies())
def test_cells_are_short_and_each_has_a_sentence_before_it(study):
    cells = cells_of(study)
    lengths = [len(cell.source.splitlines()) for cell in cells if cell.cell_type == "code"]
    assert statistics.median(lengths) < 10 and max(lengths) <= 24
    assert all(cells[i - 1].cell_type == "markdown" for i, cell in enumerate(cells) if cell.cell_type == "code")
    drawing = [cell for cell in cells if "study.figure(" in cell.source]
    assert drawing and all(cell.metadata.jupyter.source_hidden for cell in drawing)


@pytest.mark.parametrize("study", studies())
def test_plain_papermill_sees_every_parameter(study):
    assert list(papermill.inspect_notebook(NOTEBOOKS / f"{study}.ipynb")) == list(declared(study))


@pytest.mark.parametrize("study", studies())
def test_only_public_names_are_used(study):
    code = "\n".join([*(cell.source for cell in cells_of(study) if cell.cell_type == "code"), *answers_of(study)])
    nodes, modules = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            modules |= {a.asname: import_module(a.name) for a in node.names if a.name.startswith("fogkit")}
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fogkit"):
            module = import_module(node.module)
            assert {alias.name for alias in node.names} <= set(module.__all__), node.module
            modules |= {a.name: m for a in node.names if hasattr(m := getattr(module, a.name), "__all__")}
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        assert not node.attr.startswith("_") or node.attr == "__name__"
        assert getattr(node.value, "id", "") not in modules or node.attr in modules[node.value.id].__all__


@pytest.mark.parametrize("study", studies())
def test_the_three_answers_run(study, execute, capsys):
    names, answers = execute(cells_of(study), QUICK), answers_of(study)
    assert len(answers) == 3
    for answer in answers:
        capsys.readouterr()
        exec(answer, dict(names))
        assert (printed := capsys.readouterr().out) and "nan" not in printed, answer


@pytest.mark.parametrize("study", studies()[1:5])
@pytest.mark.parametrize("patients", [[1, 3], [5, 7], [7, 8]], ids=str)
def test_the_methods_built_by_hand_agree_with_the_library_on_other_patients(study, patients, execute, real):
    cells = cells_of(study)
    last_check = max(i for i, cell in enumerate(cells) if re.search("^assert ", cell.source, re.MULTILINE))
    assert execute(cells[: last_check + 1], {"data": str(real()), "patients": patients, "jobs": 1})[
        "example"
    ].labels.any()


@pytest.mark.parametrize("file", RELEASED, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_released_notebook_still_runs(file, execute, tmp_path):
    cells = nbformat.read(file, 4).cells
    names = execute(cells, QUICK | {"out": str(tmp_path)})
    assert list(tmp_path.glob("figures/*.png")) and list(tmp_path.glob("tables/*.csv"))
    # Its set-up runs again with all those variables in place, as it does in a live kernel.
    exec(next(cell.source for cell in cells if "= Study(" in cell.source), names)
    assert names["study"].profile in ("quick", "standard")
