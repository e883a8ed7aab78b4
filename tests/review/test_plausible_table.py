"""`fogkit plausible --table`, with tables as people copy them from papers."""

import re
from pathlib import Path

import pytest
from openpyxl import Workbook

from fogkit import FogkitError
from fogkit.cli.plausible import _check_table

ROWS = [
    ["Method", "Sens.", "Sp (%)", "PPV", "F1-score", "MCC", "AUC", "N"],
    ["Forêt", "100", "95.35", "87.50", "93.33", "0.913", "0.99", "57"],
    ["SVM", "80.0 ± 4.2", "99.1 (98.0, 99.8)", "100 %", "66.67", "–", "0.91", ""],
]


def as_text(separator, decimal="."):
    return "\n".join(separator.join(re.sub(r"(?<=\d)\.", decimal, cell) for cell in row) for row in ROWS)


def as_markdown():
    headings, *rows = (f"| {line} |" for line in as_text(" | ", decimal=",").splitlines())
    return "\n".join(["Results, by method", headings, "|---|:-:|", *rows]).replace("100", "**100**")


@pytest.fixture
def check(tmp_path, capsys):
    """The exit status, the rows' verdicts and the whole output for a table."""

    def run(content, encoding="utf-8", **for_all_rows):
        path = tmp_path / "table"
        if isinstance(content, str):
            path.write_text(content, encoding)
        else:
            content.save(path)
        status = _check_table(path, for_all_rows)
        output = capsys.readouterr().out
        verdicts = re.findall(r"^  line .*?  (plausible|conflict|undecided|not checked)", output, re.MULTILINE)
        return status, verdicts, " ".join(output.split())

    return run


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('"' + as_text('","').replace("\n", '"\n"') + '"', "utf-8-sig"),
        ("Table 2\n\n" + as_text("\t"), "utf-16"),
        (as_text(";", decimal=","), "cp1252"),
        (as_markdown(), "utf-8"),
    ],
)
def test_every_form_of_a_table_gives_the_same_verdicts(check, text, encoding):
    status, verdicts, output = check(text, encoding)
    assert (status, verdicts) == (1, ["plausible", "conflict"])
    assert "Forêt" in output and "sensitivity 80.0 %, precision 100 % and F1 66.67 %" in output
    assert "Columns ignored: AUC." in output


def test_digits_are_kept_and_shared_counts_apply_to_each_row(check):
    assert check("Recall\n66.67\n66.670", positives="3")[:2] == (1, ["plausible", "conflict"])
    assert check('Se,Total\n50.0,"1,200"\n50.0,1300', total="1200")[:2] == (2, ["plausible", "not checked"])


@pytest.mark.parametrize("row", ["high,90", "90,5,80,5", "90", "41 (95.3%),90", "101,90", "90/80,70"])
def test_a_bad_row_does_not_lose_the_others(check, row):
    status, verdicts, output = check(f"Model,Se,Sp\nOn the ankle\nA,{row}\nB,90,80")
    assert (status, verdicts) == (2, ["not checked", "plausible"])
    assert "check_a_protocol" in output


def test_fractions_are_named_first_in_a_row_or_in_a_column(check):
    for text in ("Se,PPV,F1\n0.80,1.00,0.89\n80,100,88.9", "Se,PPV,F1\n80,100,0.89\n50,50,0.50"):
        status, verdicts, output = check(text)
        assert (status, verdicts) == (0, ["plausible", "plausible"])
        assert "look like fractions" in output.partition(". ")[0]
    assert check("Se,PPV,F1\n80,100,0.89\n80,100,88.9")[1] == ["not checked", "plausible"]


def test_a_small_coefficient_is_per_cent_only_if_its_heading_says_so(check):
    rows = "TP,FP,TN,FN\n0.8,126,124,126,124\n50.0,3,1,3,1\n-50.0,1,3,1,3"
    assert check(f"Kappa (%),{rows}")[1] == ["plausible"] * 3
    assert check(f"Kappa,{rows}")[1] == ["not checked", "plausible", "plausible"]


def test_fractions_are_no_conflict_where_only_some_headings_say_per_cent(check):
    status, _, output = check("Sens. (%),Sp (%),PPV,F1\n0.80,0.95,0.80,0.80\n")
    assert status == 0 and "look like fractions" in output


def test_a_workbook_may_store_per_cent_as_noisy_fractions(check):
    book = Workbook()
    book.active.append(["Method", "Sensitivity (%)", "Positives"])
    book.active.append(["A", 0.8290000000000001, 41])  # 34 of 41 is 0.82927
    book.active.append(["B", 0.835, 41])
    status, verdicts, output = check(book)
    assert (status, verdicts) == (1, ["plausible", "conflict"])
    assert "last zeros" in output


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "No heading"),
        ("Se,Sp", "no numbers"),
        ("P,Se\n1,2", "Precision, Positives"),
        ("Se,TP (%)\n1,2", "a count or a rate"),
        ("Se,Positives,N\n50,2,4", "Total or Negatives"),
        ("Se,Sp,Sens,Spec\n9,9,9,9", "both give the sensitivity"),
        ("Metric,A\nSensitivity,90\nSpecificity,80", "down the rows"),
        ("Se,Sp\n90,80\nPPV,F1\n70,60", "line 3"),
    ],
)
def test_a_table_that_is_unclear_is_refused(check, text, cause):
    with pytest.raises(FogkitError, match=cause):
        check(text)


def test_a_count_applies_to_every_row_of_the_manuals_table_and_a_rate_is_refused(cli, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "reviewers.md").read_text("utf-8")
    path = tmp_path / "table.csv"
    path.write_text(re.search(r"```csv\n(Method.*?)```", page, re.DOTALL)[1], "utf-8")
    assert cli("plausible", "--table", path, "--positives", 15).stdout.startswith("2 rows: 2 with a conflict.")
    assert cli("plausible", "--table", path, "--f1", 50).returncode == 2
