"""The chapters: how they read, that their exercises work, and that released copies keep running."""

import ast
import re
import statistics
import symtable
from importlib import import_module
from pathlib import Path

import nbformat
import papermill
import pytest
from chapters import QUICK, cell_with, cells_of, edit, lesson_of, tagged
from legibility import illegible

from fogkit import FogkitError
from fogkit.places import NOTEBOOKS
from fogkit.reporting import plots
from fogkit.reporting.lessons.exercises import cases_of
from fogkit.reporting.runs.parameters import declared, studies
from fogkit.reporting.runs.sections import PARTS, sections_of

RELEASED = [
    path
    for path in sorted((Path(__file__).parents[1] / "stored").glob("notebooks-*/*.ipynb"))
    if path.read_bytes() != (NOTEBOOKS / path.name).read_bytes()  # today's are run anyway
]
PAPERS_CHAPTERS = studies()[1:6]


def is_hidden(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


def global_names(source):
    """The global names that some code defines, and those that it uses."""
    table = symtable.symtable(source, "cell", "exec")
    defined = {each.get_name() for each in table.get_symbols() if each.is_assigned() or each.is_imported()}
    # From Python 3.12 on, the table lists a comprehension's variables too.
    comprehensions = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.comprehension)]
    passing = {node.id for each in comprehensions for node in ast.walk(each.target) if isinstance(node, ast.Name)}
    used, tables = set(), [table]
    for each in tables:
        used |= {name.get_name() for name in each.get_symbols() if name.is_referenced() and name.is_global()}
        tables += each.get_children()
    return defined - passing, used - passing


@pytest.mark.parametrize("study", studies())
def test_cells_are_short_and_each_has_a_sentence_before_it(study):
    cells = cells_of(study)
    parameters = tagged(cells, "parameters")
    lengths = [len(cell.source.splitlines()) for cell in cells if cell.cell_type == "code" and cell not in parameters]
    assert statistics.median(lengths) < 10 and max(lengths) <= 24
    assert all(cells[i - 1].cell_type == "markdown" for i, cell in enumerate(cells) if cell.cell_type == "code")
    drawing = [cell for cell in cells if "study.figure(" in cell.source]
    assert drawing and all(cell.metadata.jupyter.source_hidden for cell in drawing)


@pytest.mark.parametrize("study", studies())
def test_plain_papermill_sees_every_parameter_with_its_type_and_its_help(study):
    seen = papermill.inspect_notebook(NOTEBOOKS / f"{study}.ipynb")
    assert list(seen) == list(declared(study))
    assert [name for name, each in seen.items() if each["inferred_type_name"] == "None" or not each["help"]] == []


@pytest.mark.parametrize("study", studies())
def test_every_figure_hands_over_its_values_or_its_signal(study):
    code = "\n".join(cell.source for cell in cells_of(study) if cell.cell_type == "code")
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    for call in (call for call in calls if ast.unparse(call.func) == "study.figure"):
        assert {"values", "signal"} & {each.arg for each in call.keywords}, ast.unparse(call)


@pytest.mark.parametrize("study", studies())
def test_only_public_names_are_used(study):
    code = "\n".join(cell.source for cell in cells_of(study) if cell.cell_type == "code")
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


def headings_of(cells):
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return re.findall("^## (.*)", "\n".join(prose), re.MULTILINE)


def code_in(answer):
    return "\n".join(re.findall(r"```python\n(.*?)```", answer.source, re.DOTALL))


@pytest.mark.parametrize("study", studies())
def test_a_chapter_opens_with_its_answer_and_has_one_key_figure(study):
    cells = cells_of(study)
    assert cells[0].source.split("\n\n")[1].startswith("**In brief.**")
    for words in ("**You will learn", "**Before you start", "**Time.**"):
        assert words in cells[0].source
    assert len(tagged(cells, "key-figure")) == 1 or study not in studies()[:7]
    assert not [cell for cell in cells if re.search("^assert ", cell.source, re.MULTILINE)]


@pytest.mark.parametrize("study", studies()[:6])
def test_a_chapter_has_its_parts_in_order(study):
    sections = sections_of(cells_of(study))
    parts = [section.part for section in sections]
    assert parts == sorted(parts, key=PARTS.index)
    names = [section.name for section in sections if section.name]
    assert len(names) == len(set(names))
    lesson, result, checks = ([cell for each in sections if each.part == part for cell in each.cells] for part in PARTS)
    assert headings_of(lesson)[-1] == "Exercises" and headings_of(result)[-1] == "What to take away"
    if study in PAPERS_CHAPTERS:
        assert headings_of(lesson)[-2] == "Your version" and headings_of(checks) == ["Further checks"]
        assert any("| In the paper |" in cell.source for cell in [*result, *checks])  # its figures, and ours
    for section in sections[1:]:
        assert section.cells[0].source.startswith("### " if section.part == "checks" and section.name else "##")


@pytest.mark.parametrize("study", studies())
def test_an_answer_is_a_fold_of_markdown_which_running_the_notebook_cannot_open(study):
    cells = cells_of(study)
    assert len(tagged(cells, "starter")) == len(tagged(cells, "answer")) == 3
    for answer in tagged(cells, "answer"):
        assert answer.cell_type == "markdown" and code_in(answer)
        assert answer.source.startswith('<details class="answer">\n<summary>') and answer.source.endswith("</details>")
    assert not any(cell.metadata.get("jp-MarkdownHeadingCollapsed") for cell in cells)


@pytest.mark.parametrize("study", studies())
def test_two_exercises_or_more_are_checked(study):
    starters = "\n".join(cell.source for cell in tagged(cells_of(study), "starter"))
    checked = re.findall(r"^study\.check\((\w+)\)$", starters, re.MULTILINE)
    assert checked == list(cases_of(study)) and len(checked) >= 2
    assert all(len(cases) >= 3 for cases in cases_of(study).values())


@pytest.mark.parametrize("study", studies())
def test_the_text_has_none_of_our_private_words(study):
    text = " ".join(" ".join(cell.source for cell in cells_of(study)).split())
    assert not re.findall(r"(?i)stand-in|stands? in\b|near cop|leak-free twin|four counts|less the library", text)


@pytest.mark.parametrize("study", studies())
def test_a_collapsed_cell_defines_nothing_that_visible_code_uses(study):
    out_of_sight = set()
    for cell in cells_of(study):
        if cell.cell_type == "code":
            defined, used = global_names(cell.source)
            if is_hidden(cell):
                out_of_sight |= defined
            else:
                out_of_sight -= defined
                assert not used & out_of_sight, cell.source


@pytest.mark.parametrize("study", studies())
@pytest.mark.slow
def test_a_chapter_runs_unsolved_its_answers_pass_and_its_figures_fit_a_column(study, execute, monkeypatch):
    faults = []
    monkeypatch.setattr(plots, "rendered", lambda figure, kind: faults.extend(illegible(figure)) or b"")
    cells = cells_of(study)
    names = execute(cells[: cells.index(tagged(cells, "answer")[-1])], QUICK | {"figure_style": "column"})
    assert all(names["_agreements"])
    assert study not in PAPERS_CHAPTERS or names["unchanged"] is True
    assert sum(text.startswith("○") for text in names["_said"]) == len(cases_of(study))
    before_the_answers = dict(names)

    for answer in tagged(cells, "answer"):
        shown = execute([nbformat.v4.new_code_cell(code_in(answer))], names=names)["_shown"]
        assert not re.search(r"\bnan\b", shown), answer.source
        assert shown or any(f"def {name}(" in answer.source for name in cases_of(study))
    for name in cases_of(study):
        names["study"].check(names[name])
        assert names["_said"][-1].startswith("✓"), names["_said"][-1]

    names.update(before_the_answers)
    execute(cells[cells.index(tagged(cells, "answer")[-1]) :], names=names)
    assert all(names["_agreements"])
    assert not faults


@pytest.mark.parametrize("study", PAPERS_CHAPTERS[:4])
@pytest.mark.parametrize("patients", [[1, 3], [5, 7], [7, 8]], ids=str)
@pytest.mark.slow
def test_the_methods_built_by_hand_agree_with_the_library_on_other_patients(study, patients, execute, real):
    cells = lesson_of(study)
    built = next(place for place, cell in enumerate(cells) if cell.source.startswith("## Your version"))
    names = execute(cells[:built], {"data": str(real()), "patients": patients, "jobs": 1})
    assert names["_agreements"] and all(names["_agreements"]) and names["example"].labels.any()


@pytest.mark.parametrize("file", RELEASED, ids=lambda p: f"{p.parent.name}/{p.stem}")
@pytest.mark.slow
def test_a_released_notebook_still_runs(file, execute, tmp_path):
    cells = nbformat.read(file, 4).cells
    names = execute(cells, QUICK | {"out": str(tmp_path)})
    assert list(tmp_path.glob("figures/*.png")) and list(tmp_path.glob("tables/*.csv"))
    methods = names["study"]._record.get("methods", [])
    assert set(methods) <= {"Pepa", "Mazilu", "WaveletCRF", "GaitAssist", "Tadayon"}  # so it can earn verdicts
    # Its set-up runs again with all those variables in place, as it does in a live kernel.
    exec(next(cell.source for cell in cells if "= Study(" in cell.source), names)
    assert names["study"].profile in ("quick", "standard")


@pytest.mark.parametrize(
    ("study", "function", "old", "new"),
    [
        ("01_threshold_cadence", "freeze_index", "return freeze / (locomotor + 1e-12)", "return freeze, locomotor"),
        ("01_threshold_cadence", "cadence_fires", "return varies or increases", "varies or increases"),
        ("04_gaitassist", "magnitude", ".sum(axis=-1)", ".sum()"),
        ("04_gaitassist", "learn", "return clone(classifier)", "clone(classifier)"),
        ("05_step_length", "half_sine_repair", "return np.concatenate([height", "return 0, np.concatenate([height"),
    ],
)
@pytest.mark.slow
def test_a_wrong_shape_is_named_when_only_the_edited_cell_and_the_table_are_run(study, function, old, new, execute):
    cells = lesson_of(study)
    table = cell_with(cells, "study.your_version(")
    names = execute(cells[: cells.index(table)], QUICK | {"patients": [1, 2]})
    with pytest.raises(FogkitError, match=f"^`{function}` .*should give"):
        execute([edit(cells, old, new), table], names=names)
