"""The tables of published against reproduced, as LaTeX."""

import shutil
import subprocess

import pandas as pd
import pytest

from fogkit.places import REFERENCE
from fogkit.reporting.judging.published import OURS, PAPERS
from fogkit.reporting.pages.latex import published_table

CLAIMS = pd.read_csv(REFERENCE / "claims.csv").fillna({"verdict": ""})
AWKWARD = r"[a] \input{x} 50% & $_^#~ <b>|*"


def table(key, where, note="", **changes):
    rows = CLAIMS[(CLAIMS.paper == key) & (CLAIMS["where"] == where)].assign(**changes)
    return published_table(key, PAPERS[key], where, rows.to_dict("records"), note)


def compiled(folder, *tables):
    """The text on the pages, and the log."""
    if not shutil.which("pdflatex") or not shutil.which("pdftotext"):
        pytest.skip("needs pdflatex and pdftotext on the PATH")
    body = "\n\\clearpage\n".join(tables)
    start = r"\documentclass{article}\setlength{\textwidth}{175mm}\setlength{\oddsidemargin}{-5mm}"
    (folder / "a.tex").write_text(f"{start}\n\\begin{{document}}\n{body}\n\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    text = subprocess.run(["pdftotext", "-layout", "a.pdf", "-"], cwd=folder, capture_output=True, text=True).stdout
    return " ".join(text.split()), done.stdout


def test_every_table_compiles_with_no_package_and_fits_a_page(tmp_path):
    tables = [table(key, where) for key in OURS for where in PAPERS[key].tables]
    text, log = compiled(tmp_path, *tables)
    assert "Overfull" not in log and "too large" not in log
    for claim in CLAIMS.dropna(subset="reproduced").query("unit == '%'").itertuples():
        assert f"{claim.published:g}" in text and f"{claim.reproduced:.2f}" in text and f"{claim.leak_free:.2f}" in text


def test_a_users_text_stays_text(tmp_path):
    text, _ = compiled(tmp_path, table("pepa", "Section IV", note="α ≤ 2°\n\né ∞ O₂ s⁻¹ ∆", metric=AWKWARD))
    assert r"[a] \input{x} 50% & $" in text and "<b>" in text and "α ≤ 2" in text


def test_a_table_has_the_papers_rows_and_says_when_its_data_is_synthetic():
    forest = CLAIMS.set_index("id").loc["mazilu.rf.1s.sensitivity"]
    text = table("mazilu", "Table II", basis="synthetic", verdict="")
    assert f"Published & {forest.published} &" in text and f"Ours & {forest.reproduced:.2f} &" in text
    assert "Tested on synthetic data." in text
