"""The project's files agree with each other, and its promises hold."""

import ast
import json
import re
import tomllib
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from markupsafe import Markup
from packaging.requirements import Requirement

import fogkit
from fogkit.reporting.judging.published import PAPERS, PUBLISHED
from fogkit.reporting.judging.tally import tally_of_format_2
from fogkit.reporting.runs.parameters import SETTINGS, convert, declared, studies

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LAYERS = {"data": 1, "features": 2, "learn": 2, "methods": 3, "online": 4, "evaluation": 4}
LAYERS |= {"detector": 5, "experiments": 6, "reporting": 7, "cli": 8, "__main__": 9}


def test_environment_yml_lists_the_dependencies():
    *listed, pip, rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert listed == [f"python{PROJECT['requires-python']}", *(d for d in PROJECT["dependencies"] if ";" not in d)]
    assert (pip, rest) == ("pip", {"pip": ["-e ."]})


def test_the_lock_file_satisfies_the_ranges_and_names_no_index():
    lock = (ROOT / "requirements.lock").read_text()
    assert "://" not in lock
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        where = ".*== 'darwin'" if wanted.marker else ""
        pins = re.findall(rf"^{wanted.name}==(\S+){where}", lock, re.MULTILINE)
        assert pins and all(pin in wanted.specifier for pin in pins), wanted


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == fogkit.__version__


@pytest.mark.parametrize("file", sorted((ROOT / "fogkit").rglob("*.py")), ids=lambda p: str(p.relative_to(ROOT)))
def test_imports_run_one_way(file):
    own = file.relative_to(ROOT / "fogkit").parts[0].removesuffix(".py")
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fogkit."):
            other = node.module.split(".")[1]
            assert other == own or LAYERS.get(other, -1) < LAYERS.get(own, 0), f"{own} imports {other}"


@pytest.mark.parametrize("study", studies())
def test_notebooks_have_no_outputs_and_sound_defaults(study):
    cells = json.loads((ROOT / "notebooks" / f"{study}.ipynb").read_bytes())["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    for name, parameter in declared(study).items():
        assert convert(name, parameter.default, parameter) == parameter.default
        assert name not in SETTINGS or parameter == declared("00_data")[name]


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
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_published_numbers_are_the_papers(real):
    table = pd.read_csv(real("../papers/published.csv"))
    ours = [(n.id, n.paper, n.where, n.metric, n.published, n.unit) for n in PUBLISHED.values()]
    assert ours == list(table.drop(columns="paper_data").itertuples(index=False, name=None))
    assert all(row.paper_data in (PAPERS[row.paper].data, "device") for row in table.itertuples())


def test_the_readme_quotes_the_reference_run():
    readme = (ROOT / "README.md").read_text("utf-8")
    claims = pd.read_csv(ROOT / "reports/reference/claims.csv")
    row = "{published:.1f} | {reproduced:.1f} | {leak_free:.1f} | {reading_low:.1f} to {reading_high:.1f}"
    known = {row.format(**claim) for claim in claims.to_dict("records")}
    quoted = re.findall(r"([\d.]+ \| [\d.]+ \| [\d.]+ \| [\d.]+ to [\d.]+) \|", readme)
    assert len(quoted) > 4 and set(quoted) <= known
    for paper, numbers in tally_of_format_2(claims).iterrows():
        assert f"| {PAPERS[paper].name} | {' | '.join(map(str, numbers))} |" in readme
    for study in json.loads((ROOT / "reports/reference/run.json").read_bytes())["studies"].values():
        for finding in (finding for finding in study["findings"] if finding["headline"]):
            assert Markup(finding["text"]).striptags() in " ".join(readme.split())


def test_the_readme_quotes_the_reference_benchmark():
    readme, tables = " ".join((ROOT / "README.md").read_text("utf-8").split()), ROOT / "reports/reference/tables"
    auroc = pd.read_csv(tables / "benchmark_auroc.csv", index_col=0).iloc[:, ::3]  # without the intervals
    ours, best_other = auroc.loc["fogkit"].mean(), auroc.drop("fogkit").max().mean()
    assert f"mean AUROC of {ours:.2f}, against {best_other:.2f} for" in readme
    transfer = pd.read_csv(tables / "benchmark_transfer.csv").query("trained_on != tested_on")
    across = transfer.groupby("method").auroc_patient_mean.mean()
    assert f"falls to {across['fogkit']:.2f}, below Pepa's" in readme and across["pepa"] > across["fogkit"]


@pytest.mark.parametrize("page", sorted((ROOT / "reports/reference").glob("*.html")), ids=lambda p: p.stem)
def test_the_reference_pages_hold_no_warning_or_failure(page):
    assert not re.search(r'site-packages|class="failed"|class="banner"', page.read_text("utf-8"))


def test_the_examples_in_the_library_page_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text("utf-8"), re.DOTALL)), {})
    assert "first walk" in capsys.readouterr().out


def test_the_reviewers_twenty_lines_show_the_leak(monkeypatch, capsys):
    monkeypatch.setenv("FOGKIT_DATA", "synthetic")
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/checking-a-method.md").read_text("utf-8"), re.DOTALL)
    exec(code, {})
    shuffled, leak_free = np.array(re.findall(r"AUROC (\S+)", capsys.readouterr().out), float).reshape(4, 2).T
    assert len(code.splitlines()) <= 20 and shuffled.min() > 0.9 and leak_free[0] > 0.7 > leak_free[1:].mean()


def test_the_docs_list_every_parameter_and_public_name():
    commands, library = ((ROOT / "docs" / name).read_text("utf-8") for name in ("commands.md", "library.md"))
    assert not [name for study in studies()[:-1] for name in declared(study) if f"`{name}`" not in commands]
    for package, listed in re.findall(r"^\| `(fogkit[\w.]*)` \| (.*) \|$", library, re.MULTILINE):
        assert set(re.findall(r"`(\w+)`", listed)) == set(import_module(package).__all__), package
