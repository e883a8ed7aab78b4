"""A chapter's sections run by themselves, or with those that they say they need."""

import ast
import builtins

import pytest
from chapters import cells_of
from nbformat.v4 import new_code_cell

from fogkit import FogkitError
from fogkit.reporting.runs.parameters import studies
from fogkit.reporting.runs.sections import cells_needed, sections_of

SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.ClassDef)


def cell(*tags):
    return new_code_cell("", metadata={"tags": list(tags)})


def test_a_cell_needs_the_set_up_its_section_so_far_and_all_of_each_section_that_those_need():
    cells = [cell(), cell(), cell("section:a"), cell(), cell("section:b", "needs:a"), cell()]
    cells += [cell("section:c"), cell(), cell("needs:b"), cell()]
    assert cells_needed(cells, [0]) == [0]
    assert cells_needed(cells, [2]) == [0, 1, 2]
    assert cells_needed(cells, [7]) == [0, 1, 6, 7]
    assert cells_needed(cells, [8]) == list(range(9))
    assert cells_needed(cells, [7, 2]) == [0, 1, 2, 6, 7]
    assert cells_needed(cells[2:4], [1]) == [0, 1]  # it has no set-up


def test_a_section_can_need_only_an_earlier_one():
    with pytest.raises(FogkitError, match=r"needs: 'late'\. Choose from: setup"):
        cells_needed([cell(), cell("section:early", "needs:late"), cell("section:late")], [1])


def uses(node):
    """("read" or "set", name) for the global variables in some code, roughly in the order in which it runs."""
    if isinstance(node, ast.Name):
        yield "read" if isinstance(node.ctx, ast.Load) else "set", node.id
    elif isinstance(node, ast.alias):
        yield "set", node.asname or node.name.partition(".")[0]
    elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
        yield from [*uses(node.value), ("read", node.target.id), ("set", node.target.id)]
    elif isinstance(node, SCOPES):
        inside = [use for child in ast.iter_child_nodes(node) for use in uses(child)]
        local = {name for how, name in inside if how == "set"}
        local |= {each.arg for each in ast.walk(node) if isinstance(each, ast.arg)}
        if hasattr(node, "name"):
            yield "set", node.name
        yield from ((how, name) for how, name in inside if name not in local)
    else:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Assign):
            children = [node.value, *node.targets]
        for child in children:
            yield from uses(child)


@pytest.mark.parametrize("study", studies())
def test_whatever_a_cell_reads_was_last_set_in_a_cell_that_it_needs(study):
    cells = cells_of(study)
    section_of = [section.name for section in sections_of(cells) for _ in section.cells]
    assert len(set(section_of)) > 3
    last_set = {}
    imported = {}
    faults = set()
    for place, each in enumerate(cells):
        tree = ast.parse(each.source if each.cell_type == "code" else "")
        needed = set(cells_needed(cells, [place]))
        imports = {name for node in ast.walk(tree) if isinstance(node, ast.alias) for _, name in uses(node)}
        for how, name in uses(tree):
            if how == "set":
                last_set[name] = place
                imported[name] = (imported.get(name, set()) | {place}) if name in imports else set()
            elif (
                name in last_set
                and not hasattr(builtins, name)
                and needed.isdisjoint({last_set[name], *imported[name]})
            ):
                faults.add(f"{section_of[place]} reads {name} from {section_of[last_set[name]]}")
    assert not faults, "\n".join(sorted(faults))
