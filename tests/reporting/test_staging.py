"""A new run takes the place of the old one, and of nothing else."""

import errno
import json
import re
import shutil
from pathlib import Path

import pytest

from fogkit import FogkitError
from fogkit.laboratory import write_example
from fogkit.places import NOTEBOOKS
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.runs import folder as record
from fogkit.reporting.runs import staging
from fogkit.reporting.runs.early import show_early
from fogkit.reporting.runs.notebooks import chosen_notebooks
from fogkit.reporting.runs.plan import distribute, paths_given, settings_of
from fogkit.reporting.runs.seals import note_originals


def write(folder, **files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)


def a_run(folder, text, **changes):
    study = {"files": ["tables/a.csv"], "notebook": record.checksum(NOTEBOOKS / "00_data.ipynb")}
    run = record.new_run(None, "quick", 0) | {"studies": {"00_data": study}} | changes
    pages = dict.fromkeys(["index.html", "tables/a.csv", "00_data.html", "00_data.ipynb"], text)
    write(folder, **pages, **{"run.json": json.dumps(run)})


def test_a_users_file_in_the_way_is_kept_and_named(tmp_path, caplog):
    a_run(tmp_path, "old")
    write(tmp_path, **{"tables/b.csv": "mine", "tables/c.csv": "mine too"})
    with staging.staging(tmp_path) as stage:
        a_run(stage, "new")
        write(stage, **{"tables/b.csv": "new"})
    (archive,) = (tmp_path / "earlier").iterdir()
    assert [(tmp_path / f"tables/{n}.csv").read_text() for n in "abc"] == ["new", "new", "mine too"]
    assert [(archive / f"tables/{n}.csv").read_text() for n in "ab"] == [
        "old",
        "mine",
    ] and "tables/b.csv" in caplog.text


def test_a_page_can_be_read_early_in_its_final_place_and_links_to_nothing_that_is_not_there(tmp_path, caplog):
    text = '<a href="#top"> <a href="https://doi.org/x"> <a href="tables/a.csv"> <a href="index.html#claims">'
    with staging.staging(tmp_path) as stage:
        page = show_early(stage, "00_data.html", text)
        assert page == tmp_path / "00_data.html"
        assert re.findall('href="(.*?)"', page.read_text()) == ["#top", "https://doi.org/x"]
        a_run(stage, text)
    assert page.read_text() == text
    assert not list(tmp_path.glob(".*")) and not (tmp_path / "earlier").exists() and not caplog.text


def test_an_early_page_replaces_nothing_and_goes_with_a_run_that_fails(tmp_path):
    a_run(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt), staging.staging(tmp_path) as stage:
        assert show_early(stage, "00_data.html", "new") == stage / "00_data.html"
        show_early(stage, "01_threshold_cadence.html", "new")
        show_early(stage, "mine.html", "new").write_text("with my notes")
        raise KeyboardInterrupt
    pages = {page.name: page.read_text() for page in tmp_path.glob("*.html")}
    assert pages == {"index.html": "old", "00_data.html": "old", "mine.html": "with my notes"}


def test_the_early_page_of_a_killed_run_does_not_stop_the_next_one(tmp_path):
    show_early(tmp_path / ".unfinished-1", "00_data.html", "new")
    assert staging.earlier_run(tmp_path) is None
    with staging.sole_writer(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_a_file_named_earlier_is_refused_at_the_start_and_loses_nothing_at_the_end(tmp_path):
    a_run(tmp_path, "old")
    with pytest.raises(FogkitError, match="The new run is in") as error, staging.staging(tmp_path) as stage:
        a_run(stage, "new")
        write(tmp_path, earlier="mine")
    kept = Path(str(error.value).rpartition(" is in ")[2].rstrip("."))
    assert [file.read_text() for file in (tmp_path / "index.html", kept / "index.html", tmp_path / "earlier")] == [
        "old",
        "new",
        "mine",
    ]
    with pytest.raises(FogkitError, match="earlier is a file"):
        staging.earlier_run(tmp_path)


def test_a_move_that_fails_half_way_is_undone(tmp_path, monkeypatch):
    a_run(tmp_path, "old")
    move = shutil.move

    def locked(source, target):
        if source == tmp_path / "00_data.html":
            raise PermissionError("in use")
        move(source, target)

    monkeypatch.setattr(shutil, "move", locked)
    with pytest.raises(FogkitError, match="in use"), staging.staging(tmp_path) as stage:
        a_run(stage, "new")
    assert (tmp_path / "index.html").read_text() == "old" and (tmp_path / "run.json").exists()


def test_a_record_cannot_name_files_outside_its_folder(tmp_path):
    write(tmp_path, **{"secret.txt": "mine"})
    a_run(tmp_path / "run", "old", studies={"00_data": {"files": ["../secret.txt", str(tmp_path / "secret.txt")]}})
    with staging.staging(tmp_path / "run") as stage:
        a_run(stage, "new")
    assert (tmp_path / "secret.txt").read_text() == "mine"


def test_what_dead_runs_left_is_swept_and_a_live_one_is_respected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a/.unfinished-123", "b/.unfinished-from_0_1"):
        write(tmp_path / "reports" / name, part="")
    write(tmp_path / "reports/a", **{".fogkit.lock": ""})
    with staging.staging(tmp_path / "reports/c") as stage:
        first, second = staging.new_dated_folder(), staging.new_dated_folder()
        assert sorted(p.name for p in Path("reports").iterdir()) == sorted([first.name, second.name, "c"])
        with pytest.raises(FogkitError, match="Another run is writing"), staging.staging(tmp_path / "reports/c"):
            pass
        assert first != second and stage.is_dir()


@pytest.mark.parametrize("edited", ["nothing", "source", "notebook"])
def test_a_study_is_carried_over_only_from_the_same_code(tmp_path, monkeypatch, edited):
    for name in ("fogkit/method.py", "notebooks/00_data.ipynb"):
        write(tmp_path, **{name: (NOTEBOOKS / "00_data.ipynb").read_text("utf-8")})
    monkeypatch.setattr(record, "PACKAGE", tmp_path / "fogkit")
    monkeypatch.setattr(staging, "NOTEBOOKS", tmp_path / "notebooks")
    a_run(tmp_path / "run", "old")
    write(tmp_path, **{{"source": "fogkit/method.py", "notebook": "notebooks/00_data.ipynb"}.get(edited, "x"): "edit"})
    run = record.new_run(None, "quick", 0)
    (stage := tmp_path / "stage").mkdir()
    staging.carry_over(run, tmp_path / "run", stage, ["01_threshold_cadence"])
    assert bool(run["studies"]) == (stage / "tables/a.csv").exists() == (edited == "nothing")


def test_an_edited_example_cohort_stays_and_a_new_example_goes_beside_it(tmp_path, monkeypatch):
    a_run(tmp_path, "old", studies={"08_your_cohort": {"files": ["example_cohort/cohort.csv"]}})
    write(tmp_path, **{"example_cohort/cohort.csv": "edited"})
    for _ in range(2):
        with staging.staging(tmp_path) as stage:
            monkeypatch.setenv("FOGKIT_RUNNER", json.dumps({"settings": {"out": str(stage)}}))
            a_run(stage, "new")
            write_example(stage, small=True)
    assert (tmp_path / "example_cohort/cohort.csv").read_text() == "edited"
    assert sorted(path.name for path in tmp_path.glob("example*")) == ["example_cohort", "example_cohort-2"]
    assert not list(tmp_path.glob("earlier/*/example_cohort-2"))


@pytest.mark.parametrize("given", ["run/tables/a.csv", "run/tables"])
def test_what_a_run_was_given_stays_where_it_is(tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "run"
    a_run(folder, "old")
    notebooks = chosen_notebooks(["10"])
    inputs = paths_given(notebooks, distribute(notebooks, {"predictions": given}), settings_of(notebooks, {}, {}))
    with staging.staging(folder, inputs=[*inputs, tmp_path]) as stage:
        write(stage, **{"index.html": "new"})
    (archive,) = (folder / "earlier").iterdir()
    assert [(place / "tables/a.csv").read_text() for place in (folder, archive)] == ["old", "old"]
    assert (folder / "index.html").read_text() == "new" and not (folder / "00_data.html").exists()

    with pytest.raises(FogkitError, match="must stay"), staging.staging(folder, inputs=inputs) as stage:
        a_run(stage, "newer")
    assert (folder / "tables/a.csv").read_text() == "old"


def test_hidden_files_arrive_and_the_stage_is_a_plain_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with staging.staging(tmp_path / "run") as stage:
        assert stage.stat().st_mode == (tmp_path / "plain").stat().st_mode
        write(stage, **{".notes": "mine", "store/.zarray": "mine"})
    assert [(tmp_path / "run" / name).read_text() for name in (".notes", "store/.zarray")] == ["mine", "mine"]


def test_an_interrupt_removes_an_empty_folder_only_if_the_run_made_it(tmp_path):
    for folder in (tmp_path / "new", tmp_path):
        with pytest.raises(KeyboardInterrupt), staging.staging(folder):
            raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_is_named_and_leaves_the_earlier_run(tmp_path, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device")

    a_run(tmp_path, "old")
    monkeypatch.setattr(shutil, "copy2", full)
    with pytest.raises(FogkitError, match="Free some space"), staging.staging(tmp_path) as stage:
        staging.carry_over(record.new_run(None, "quick", 0), tmp_path, stage, [])
    assert (tmp_path / "index.html").read_text() == "old" and not list(tmp_path.glob(".*"))


def test_a_users_paper_file_is_neither_overwritten_nor_moved_away(tmp_path):
    (tmp_path / "mine.toml").write_text("first")
    (tmp_path / "v2").mkdir()
    (tmp_path / "v2/mine.toml").write_text("second")
    staging.set_aside(tmp_path, {"mine.toml": tmp_path / "v2/mine.toml"})
    assert [file.read_text() for file in tmp_path.glob("earlier/*/mine.toml")] == ["first"]

    folder = tmp_path / "v2"
    study = {"files": ["mine.toml"], "page": False}
    note_originals(study, folder, style_named(""), folder / "mine.toml")
    run = {"format_version": 4, "versions": {}, "studies": {"mine": study}}
    (folder / "run.json").write_text(json.dumps(run))
    (folder / ".unfinished-draft").mkdir()
    with staging.staging(folder) as stage:
        (stage / "index.html").write_text("new")
    assert (folder / "mine.toml").read_text() == "second" and (folder / ".unfinished-draft").is_dir()
