"""The three how-to pages: their commands work, print what the page shows, and write the files that it names."""

import os
import re
import shlex
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pandas as pd
import pytest
import typer

from fogkit.cli import _join_pairs, app

ROOT = Path(__file__).parents[1]
GUIDES = ["students", "researchers", "reviewers", "teaching", "figures", "contributing"]

ONLY_PARSED = re.compile(r"^(make|source|jupyter) |^fogkit data get|reports/again")
"""These install, start a server, download, or belong to the whole run at `full`."""

CHEAPEST = {
    "fogkit report": ["--profile", "quick", "--jobs", "1"],
    "papermill notebooks/": ["-p", "profile", "quick", "-p", "jobs", "1"],
}


def page_of(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def blocks_of(page):
    """The language and the text of each fenced block."""
    return re.findall(r"```(\w*)\n(.*?)```", page, re.DOTALL)


def commands_in(block):
    return block.replace("\\\n", " ").strip().splitlines()


def parse(command):
    """Check a command without doing its work. Those of fogkit and make go to their own parsers."""
    program, *words = shlex.split(command, comments=True)
    if program == "fogkit":
        parser = typer.main.get_command(app)
        while hasattr(parser, "commands"):
            parser = parser.commands[words.pop(0)]
        parser.make_context(program, _join_pairs(words))
    elif program == "make":
        subprocess.run(["make", "--dry-run", *words], cwd=ROOT, capture_output=True, check=True)
    elif program == "jupyter":  # its parser is slow to load, and takes any word as a folder
        assert words == ["lab", "lessons"] and entry_points(group="console_scripts", name="jupyter-lab")
    else:
        assert program in ("source", "papermill", "python")


@pytest.mark.parametrize("file", ["README.md", *(f"docs/{name}.md" for name in GUIDES)])
def test_the_parsers_accept_every_command(file):
    blocks = [text for language, text in blocks_of((ROOT / file).read_text("utf-8")) if language == "sh"]
    assert blocks
    for command in commands_in("".join(blocks)):
        parse(command)


@pytest.mark.parametrize(
    ("command", "message"),
    [("fogkit report --profil full", "No such option"), ("fogkit data fetch all", "fetch"), ("make instal", "exit")],
)
def test_a_slip_in_a_command_would_be_seen(command, message):
    with pytest.raises(Exception, match=message):
        parse(command)


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """follow(name) does what that page says on the synthetic cohort, in a folder that looks like a fresh clone."""
    (tmp_path / "reports").mkdir()
    for folder in ("notebooks", "reports/reference"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FOGKIT_DATA", "synthetic")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)  # as `activate` does

    def run(command):
        words = shlex.split(command)
        for start, settings in CHEAPEST.items():
            if command.startswith(start):
                words += settings
        done = cli(*words[1:]) if words[0] == "fogkit" else subprocess.run(words, capture_output=True, text=True)
        finds_a_conflict = "conflict" in done.stdout and words[1] == "plausible"
        assert done.returncode == (1 if finds_a_conflict else 0), f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout

    def follow_page(name):
        page = page_of(name)
        printed = ""
        for language, text in blocks_of(page):
            if language == "sh":
                printed = "".join(run(command) for command in commands_in(text) if not ONLY_PARSED.search(command))
            elif language == "csv":
                Path("table.csv").write_text(text, "utf-8")
            else:
                assert text.strip() in printed
        promised = re.findall(r"`((?:reports|lessons)/[^`]+)`", page)
        assert len(promised) >= 3
        assert [path for path in promised if not Path(path).exists()] == []

    return follow_page


@pytest.mark.slow
def test_a_student_gets_a_lesson_and_runs_it(follow):
    follow("students")
    lesson = Path("lessons/04_gaitassist.ipynb").read_text("utf-8")
    for mentioned in ("def is_frozen", "score > 0.5", "## Your version", "return None  # replace"):
        assert mentioned in lesson
    assert "returns nothing yet" in Path("reports/mine/04_gaitassist.html").read_text("utf-8")
    assert "<summary>Answer</summary>" in Path("reports/reference/04_gaitassist.html").read_text("utf-8")


@pytest.mark.slow
def test_a_researcher_gets_a_figure_with_other_settings_and_repeats_it(follow):
    follow("researchers")
    values = pd.read_csv("reports/price/figures/gaitassist_price.csv")
    assert values.hold_s.tolist() == [5, 10, 60]
    assert values.equals(pd.read_csv("reports/repeated/figures/gaitassist_price.csv"))
    short, long = (pd.read_csv(f"reports/sweep/window_s-{s}/figures/gaitassist_price.csv") for s in (1, 4))
    assert not short.equals(long)
    assert "Trunk, vertical" in Path("reports/trunk/figures/data_spectra.svg").read_text("utf-8")


@pytest.mark.slow
def test_a_reviewer_checks_a_table_a_protocol_and_predictions(follow):
    reference = page_of("checking-a-method")
    (authors_program,) = [text for language, text in blocks_of(reference) if language == "python"]
    exec(authors_program, {})  # writes predictions.csv
    follow("reviewers")

    steps = pd.read_csv("reports/protocol/tables/protocol_ladder.csv")
    assert steps.step.unique().tolist() == list(range(6)) and steps.value.between(0, 1).all()
    letter = Path("reports/protocol/for_the_authors.txt").read_text("utf-8")
    assert letter.startswith("Do not quote this. These figures")
    assert "sensitivity of 98 % and specificity of 97 %" in letter

    assert set(pd.read_csv("reports/predictions/tables/predictions_checks.csv").Result) == {"Passed"}
    written = pd.read_csv("predictions.csv")
    sensitivity = (written.score[written.label == 1] > 0.5).mean()
    rates = pd.read_csv("reports/predictions/tables/scoring_ladder.csv", index_col=["convention", "average", "metric"])
    assert rates.value["strict", "pooled", "sensitivity"] == pytest.approx(sensitivity) and len(rates) == 7 * 2 * 4
    assert all(f"`{name}`" in reference for name in rates.index.levels[0])
