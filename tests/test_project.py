"""The project's files agree with each other, and its promises hold."""

import ast
import json
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module
from inspect import ismodule
from pathlib import Path

import pandas as pd
import pytest
import yaml
from markupsafe import Markup
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import fogkit
from fogkit.cli import expand_wildcards
from fogkit.moved import MODULES, new_name
from fogkit.reporting.judging.published import OURS, PAPERS, PUBLISHED
from fogkit.reporting.judging.tally import tally
from fogkit.reporting.pages.index import paper_rows
from fogkit.reporting.runs.folder import read_run
from fogkit.reporting.runs.parameters import SETTINGS, convert, declared, studies

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
ABOVE_THE_PAPERS = ["detector", "benchmark", "review", "laboratory"]
FOLDERS = ["data", "features", "learn", "methods", "evaluation", "online", "papers", *ABOVE_THE_PAPERS, "reporting"]
LAYERS = {folder: place for place, folder in enumerate([*FOLDERS, "cli", "__main__"], 1)}


def test_environment_yml_lists_the_dependencies():
    python, *listed, pip, rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    pinned = re.fullmatch(r"python=(3\.\d+)", python)  # Binder cannot read a range
    assert pinned and pinned[1] in SpecifierSet(PROJECT["requires-python"])
    on_pypi = [each for each in PROJECT["dependencies"] if ";" not in each]
    assert listed == [each.replace("jupyter-core", "jupyter_core") for each in on_pypi]  # conda-forge's spelling
    assert (pip, rest) == ("pip", {"pip": ["-e ."]})


@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_the_lock_file_satisfies_the_ranges_and_names_no_index(system):
    def applying(lines):
        machine = {"sys_platform": system, "platform_machine": "x86_64"}
        return [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(machine)]

    lock = (ROOT / "requirements.lock").read_text()
    assert "://" not in lock
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    locked = applying(re.findall(r"^\w.*", lock, re.MULTILINE))
    for wanted in applying(PROJECT["dependencies"] + extras):
        pins = [pin.version for each in locked if each.name == wanted.name for pin in each.specifier]
        assert pins and all(pin in wanted.specifier for pin in pins), wanted


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == fogkit.__version__


def imported_by(source):
    """The modules that some code imports. A public name counts as the module in which it lives."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fogkit"):
            for alias in node.names:
                thing = getattr(import_module(node.module), alias.name, None)
                home = getattr(thing, "__name__" if ismodule(thing) else "__module__", "")
                is_package = hasattr(import_module(node.module), "__path__")
                if thing is None:
                    home = f"{node.module}.{alias.name}"
                found.add(home if is_package and home.startswith("fogkit") else node.module)
    return {new_name(name) or name for name in found if name.startswith("fogkit.")}


def module_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.fixture(scope="module")
def imports():
    return {module_of(file): imported_by(file.read_text("utf-8")) for file in (ROOT / "fogkit").rglob("*.py")}


def test_an_import_is_seen_in_every_form():
    source = "from fogkit import shipped_model, reporting\nimport fogkit.cli\nfrom fogkit.methods import FogkitDetector"
    assert imported_by(source) == {"fogkit.detector.live", "fogkit.reporting", "fogkit.cli"}


def test_imports_run_one_way_and_in_no_circle(imports):
    for module, others in imports.items():
        own = f"{module}.".split(".")[1]
        for other in (name.split(".")[1] for name in others):
            assert other == own or LAYERS.get(other, -1) < LAYERS.get(own, 0), f"{module} imports {other}"
    TopologicalSorter(imports).prepare()  # raises on a circle


def folders_reached(modules, imports):
    reached = list(modules)
    for module in reached:
        reached += imports[module] - set(reached)
    return {module.split(".")[1] for module in reached}


def test_the_papers_need_nothing_from_the_folders_above_them(imports):
    reached = folders_reached([module for module in imports if module.startswith("fogkit.papers.")], imports)
    assert "evaluation" in reached and reached.isdisjoint(ABOVE_THE_PAPERS)


@pytest.mark.parametrize("study", studies()[:6])
def test_the_papers_chapters_import_neither_our_detector_nor_the_reader_of_users_files(study, imports):
    cells = json.loads((ROOT / "notebooks" / f"{study}.ipynb").read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    reached = folders_reached(imported_by(code), imports)
    assert "data" in reached and reached.isdisjoint(["detector", "benchmark", "laboratory"])


def test_the_tests_have_the_folders_of_the_package():
    ours = {file.parent.name for file in (ROOT / "fogkit").glob("*/__init__.py")}
    assert ours == {*FOLDERS, "cli"} == {file.parent.name for file in (ROOT / "tests").glob("*/test_*.py")}


def test_every_module_of_the_last_release_can_still_be_imported():
    for name in (ROOT / "tests" / "stored" / "modules-0.3.txt").read_text().split():
        assert import_module(name).__doc__ or name == "fogkit.experiments"


@pytest.mark.parametrize("old", MODULES)
def test_a_path_that_has_moved_gives_the_new_module(old):
    assert import_module(old) is import_module(MODULES[old])


def test_a_moved_module_still_runs_as_a_program():
    command = [sys.executable, "-m", "fogkit.experiments.rebuild_models", "--help"]
    assert "usage" in subprocess.run(command, capture_output=True, text=True, check=True).stdout.lower()


def test_wildcards_are_expanded_as_windows_needs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab [1]").mkdir()
    files = [str(Path("lab [1]", name)) for name in ("a.csv", "b.csv")]
    for file in files:
        Path(file).touch()
    words = ["train", "lab [1]/*.csv", "none*.csv", "-p", "file", "*"]
    assert expand_wildcards(words) == ["train", *files, *words[2:]]


@pytest.mark.parametrize("study", studies())
def test_notebooks_have_no_outputs_and_sound_defaults(study):
    cells = json.loads((ROOT / "notebooks" / f"{study}.ipynb").read_bytes())["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    for name, parameter in declared(study).items():
        assert convert(name, parameter.default, parameter) == parameter.default
        assert name not in SETTINGS or parameter == SETTINGS[name]


def test_the_released_names_and_parameters_are_still_there():
    released = json.loads((ROOT / "tests" / "stored" / "public.json").read_text())
    for package, names in released["names"].items():
        module = import_module(package)
        assert set(names) <= set(module.__all__)
        assert all(getattr(module, name) is not None for name in module.__all__)
    for study, names in released["parameters"].items():
        assert set(names) <= set(declared(study))


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "data" / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            file = page.parent / (target or page.name)
            assert file.exists(), f"{page.name}: {target}"
            if anchor and file.suffix == ".html":
                assert f'id="{anchor}"' in file.read_text("utf-8"), anchor
            elif anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], anchor


def test_the_published_numbers_are_the_papers(real):
    table = pd.read_csv(real("../papers/published.csv"))
    ours = [(n.id, n.paper, n.where, n.metric, n.published, n.unit) for n in PUBLISHED.values() if n.paper in OURS]
    assert ours == list(table.drop(columns="paper_data").itertuples(index=False, name=None))
    assert all(row.paper_data in (PAPERS[row.paper].data, "device") for row in table.itertuples())


def test_the_page_of_results_quotes_the_reference_run():
    results = (ROOT / "docs/results.md").read_text("utf-8")
    claims = pd.read_csv(ROOT / "reports/reference/claims.csv")
    assert f"print {len(claims)} numbers, and we have a value for {claims.reproduced.count()} of them" in results
    readings = pd.read_csv(ROOT / "reports/reference/tables/readings.csv")
    for paper in OURS:
        first, best = (" | ".join(map(str, score[1:])) for score in tally(paper, readings).values())
        rows = results.partition(f"| {PAPERS[paper].name}, as first read ")[2].splitlines()
        assert rows[0] == f"| {first} |" and (best == first or rows[1].endswith(f"| {best} |"))


def test_the_readme_quotes_the_reference_run():
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = paper_rows(read_run(ROOT / "reports/reference"), [PAPERS[paper] for paper in OURS])
    assert len(rows) == len(OURS)
    for _, name, method, outcome, headline in rows:
        assert f"| **{name}**<br>{method} | **{outcome}.** {Markup(headline).striptags()} |" in readme


def test_the_readme_quotes_the_reference_benchmark():
    readme, tables = " ".join((ROOT / "README.md").read_text("utf-8").split()), ROOT / "reports/reference/tables"
    auroc = pd.read_csv(tables / "benchmark_auroc.csv", index_col=0).iloc[:, ::3]  # without the intervals
    ours, forest = auroc.loc[["fogkit", "Plain forest"]].mean(axis=1)
    published = auroc.drop(["fogkit", "Plain forest"]).mean(axis=1).max()
    assert (
        f"mean AUROC of {ours:.2f}, against {forest:.2f} for a plain forest and {published:.2f} for the best" in readme
    )
    leads = pd.read_csv(tables / "benchmark_differences.csv")
    assert (leads["Lead over the plain forest (AUROC) ci_low"] <= 0).all() == ("clear in no setting" in readme)
    transfer = pd.read_csv(tables / "benchmark_transfer.csv").query("trained_on != tested_on")
    across = transfer.groupby("method").auroc_patient_mean.mean()
    assert f"falls to {across['fogkit']:.2f}, below three published rules: Pepa's, Bächlin's and the plain" in readme
    assert set(across[across > across["fogkit"]].index) == {"pepa", "bachlin", "freeze_index"}


@pytest.mark.parametrize("page", sorted((ROOT / "reports/reference").glob("*.html")), ids=lambda p: p.stem)
def test_the_reference_pages_hold_no_warning_or_failure(page):
    text = page.read_text("utf-8")
    assert not re.search(r'site-packages|class="failed"|"file:', text)
    assert ('class="banner"' in text) == (page.stem in ("07_your_recording", "08_your_cohort"))  # made-up examples


def test_the_examples_in_the_library_page_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text("utf-8"), re.DOTALL)), {})
    assert "first walk" in capsys.readouterr().out


def test_the_docs_list_every_parameter_and_public_name():
    commands, library = ((ROOT / "docs" / name).read_text("utf-8") for name in ("commands.md", "library.md"))
    assert not [
        name
        for study in studies()
        if study != "07_your_recording"
        for name in declared(study)
        if f"`{name}`" not in commands
    ]
    for package, listed in re.findall(r"^\| `(fogkit[\w.]*)` \| (.*) \|$", library, re.MULTILINE):
        assert set(re.findall(r"`(\w+)`", listed)) == set(import_module(package).__all__), package


def test_the_references_pages_link_to_each_of_its_figures_and_to_no_file_that_it_lacks():
    reference = ROOT / "reports/reference"
    text = "".join(page.read_text("utf-8") for page in reference.glob("*.html"))
    linked = set(re.findall(r'href="((?:figures|tables)/[^"]+)"', text))
    assert all((reference / name).is_file() for name in linked)
    assert {f"figures/{file.name}" for file in reference.glob("figures/*")} <= linked
