"""The copies of the chapters that a lecturer hands out."""

import re
import subprocess
import sys
import zipfile
from importlib import metadata

import nbformat
import pytest
from chapters import cells_of, tagged
from nbformat.v4 import new_markdown_cell

from fogkit import FogkitError
from fogkit.places import NOTEBOOKS
from fogkit.reporting.lessons.copies import LESSONS, copies, lesson_cells
from fogkit.reporting.runs.sections import sections_of

ADDRESS = "https://example.org/fogkit-0.4-py3-none-any.whl"


def cells_in(content):
    notebook = nbformat.reads(content.decode(), 4)
    nbformat.validate(notebook)
    return notebook.cells


def prose(*cells):
    return [new_markdown_cell(source, metadata={"tags": tags}) for source, *tags in cells]


def test_a_cell_without_a_tag_belongs_where_the_cell_above_it_does():
    cells = prose(["a"], ["b", "section:one"], ["c"], ["d", "part:checks"], ["e", "section:two"], ["f", "part:mine"])
    found = [(each.name, each.part, "".join(cell.source for cell in each.cells)) for each in sections_of(cells)]
    assert found == [("setup", "lesson", "a"), ("one", "lesson", "bc"), ("", "checks", "d"), ("two", "checks", "ef")]


def test_a_lesson_keeps_only_the_links_that_lead_somewhere():
    links = "[a](#Kept-too) [b](#Cut) [c](01_threshold_cadence.ipynb) [d](06_benchmark.ipynb) [e](https://e.org)"
    lesson = lesson_cells(prose([links], ["## Kept too"], ["## Cut", "part:result"]))
    assert lesson[0].source == "[a](#Kept-too) b [c](01_threshold_cadence.ipynb) d [e](https://e.org)"


@pytest.mark.parametrize("study", LESSONS)
def test_a_lesson_ends_with_its_exercises_and_has_no_answer(study):
    lesson = cells_in(copies(lessons=True)[f"{study}.ipynb"])
    text = "\n".join(cell.source for cell in lesson)
    assert re.findall("^## (.*)", text, re.MULTILINE)[-1] == "Exercises" and len(tagged(lesson, "starter")) == 3
    assert "<details" not in text and "\njobs: int = 1" in text
    for answer in tagged(cells_of(study), "answer"):
        for returned in re.findall(r"^ +return .{20,}", answer.source, re.MULTILINE):
            assert returned not in text


def test_the_command_writes_six_lessons_and_keeps_a_students_work(cli, tmp_path):
    assert len(cli("notebooks", tmp_path, "--lessons").stdout.splitlines()) == 6
    assert sorted(file.stem for file in tmp_path.iterdir()) == LESSONS
    (tmp_path / "00_data.ipynb").write_text("mine")
    again = cli("notebooks", tmp_path, "--lessons")
    assert again.stderr.count("Kept your") == 1 and (tmp_path / "00_data.ipynb").read_text() == "mine"


def test_whole_copies_are_the_chapters_themselves():
    assert copies() == {file.name: file.read_bytes() for file in NOTEBOOKS.glob("*.ipynb")}


@pytest.mark.parametrize(
    "spec",
    [
        "",
        "fogkit",
        "FogKit==0.3",
        "fogkit[dask]>=0.1",
        "fogkit @ fogkit",
        "-U",
        "https://",
        "fogkit;x=='https://'",
        "a.whl",
    ],
)
def test_nothing_installs_the_bare_name(spec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fogkit").mkdir()
    with pytest.raises(FogkitError, match=r"not on PyPI|Cannot read a\.whl"):
        copies(install=spec)


def run_first_cell(spec, monkeypatch, installed, status=0):
    """The commands that a lesson's first cell runs."""
    first = cells_in(copies(lessons=True, install=spec)["00_data.ipynb"])[0]
    commands = []

    def run(command, **options):
        commands.append(command)
        return subprocess.CompletedProcess(command, status, "", "404 Not Found")

    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(subprocess, "run", run)
    if not installed:
        monkeypatch.setattr(metadata, "version", missing)
    exec(first.source, {})
    return commands


@pytest.mark.parametrize(
    "spec", [ADDRESS, "git+https://example.org/a.git@v1", f"fogkit @ {ADDRESS}", ADDRESS + "?'\"{x}"]
)
def test_the_first_cell_installs_from_the_address_only_if_fogkit_is_missing(spec, monkeypatch):
    assert run_first_cell(spec, monkeypatch, installed=True) == []
    (command,) = run_first_cell(spec, monkeypatch, installed=False)
    assert command == [sys.executable, "-m", "pip", "install", "--quiet", spec]


def test_a_failed_installation_says_why(monkeypatch):
    with pytest.raises(RuntimeError, match=r"(?s)Could not install https.*404 Not Found"):
        run_first_cell(ADDRESS, monkeypatch, installed=False, status=1)


def test_a_wheel_goes_along_with_the_lessons(tmp_path, monkeypatch):
    wheel = tmp_path / "fogkit-0.4-py3-none-any.whl"
    other = tmp_path / "numpy-1.0-py3-none-any.whl"
    wheel.write_text("no archive")
    zipfile.ZipFile(other, "w").close()
    for wrong in (wheel, other):
        with pytest.raises(FogkitError, match="no wheel of fogkit"):
            copies(install=str(wrong))
    other.replace(wheel)
    assert copies(lessons=True, install=str(wheel))[wheel.name] == wheel.read_bytes()
    assert run_first_cell(str(wheel), monkeypatch, installed=False)[0][-1] == f"./{wheel.name}"
