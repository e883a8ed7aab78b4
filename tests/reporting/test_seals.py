"""No page, figure or notebook of a run can be changed without `fogkit check` saying so."""

import shutil

import nbformat
import pytest
from own_notebook import record_in

from fogkit import FogkitError
from fogkit.reporting.runs import reference, runner
from fogkit.reporting.runs.check import check_run
from fogkit.reporting.runs.seals import broken_seals
from fogkit.reporting.runs.summary import bind_and_seal, write_record

pytestmark = pytest.mark.slow

FILES = ["index.html", "claim_counts.html", "mine.html", "mine.ipynb", "figures/mine_1.png"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    home = tmp_path_factory.mktemp("sealed")
    cell = nbformat.v4.new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 2]);")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), home / "mine.ipynb")
    index, failed = runner.report([str(home / "mine.ipynb")], {}, {"out": str(home / "run")})
    assert not failed
    return index.parent


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "copy")


def broken(folder):
    return [sentence.split()[0] for sentence in broken_seals(record_in(folder), folder)]


@pytest.mark.parametrize("name", FILES)
def test_an_edited_emptied_or_deleted_file_is_found(copy, name):
    for content in ((copy / name).read_bytes() + b" ", b""):
        (copy / name).write_bytes(content)
        assert broken(copy) == [name]
    (copy / name).unlink()
    assert broken(copy) == [name]


def test_check_fails_on_an_edited_index_and_says_when_pages_are_unchecked(copy):
    lines, agrees = check_run(copy)
    assert agrees and "unchecked" not in "".join(lines)
    index = copy / "index.html"
    index.write_bytes(index.read_bytes().replace(b"mine", b"ours"))
    lines, agrees = check_run(copy)
    assert not agrees and "index.html is not as the run wrote it" in "".join(lines)
    record = record_in(copy)
    del record["checksums"]
    write_record(record, copy)
    lines, agrees = check_run(copy)
    assert agrees and "so they are unchecked" in "".join(lines)


@pytest.mark.parametrize("edit", [b"", b"\xff"])
def test_binding_again_seals_a_page_only_if_it_was_intact(copy, edit):
    page = copy / "mine.html"
    before = page.read_bytes() + edit
    page.write_bytes(before)
    record = record_in(copy)
    record["studies"]["mine"]["file"] = "renamed.ipynb"  # which changes the list of chapters on every page
    bind_and_seal(record, copy)
    assert broken(copy) == (["mine.html"] if edit else [])
    assert (page.read_bytes() == before) == bool(edit)


def test_the_references_copy_lacks_only_what_it_omits_whatever_its_line_ends(copy, tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "_README_PICTURES", ["mine_1.png"])
    kept = tmp_path / "kept"
    reference.copy_for_keeping(copy, kept)
    for file in (file for file in kept.rglob("*.*") if file.suffix not in (".png", ".pdf")):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    lines, agrees = check_run(kept)
    assert agrees and "leaves out 1 of the run's files" in "".join(lines)
    (kept / "figures/mine_1.png").unlink()
    assert broken(kept) == ["figures/mine_1.png"]

    (copy / "index.html").write_text("edited")
    with pytest.raises(FogkitError, match="is not as the run wrote it"):
        reference.copy_for_keeping(copy, tmp_path / "other")


def test_the_executed_notebook_is_valid_and_has_its_outputs(run):
    executed = nbformat.read(run / "mine.ipynb", 4)
    nbformat.validate(executed)
    assert any(cell.get("outputs") for cell in executed.cells)
