"""From a claim to its counts: the arithmetic, the page that shows it, and the links to and from that page."""

import math
import re
import shutil
from html import unescape
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest
from browsing import DESK, PHONE, inaccessible
from markupsafe import Markup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from fogkit.evaluation.formulas import METRICS
from fogkit.evaluation.metrics import estimate
from fogkit.places import REFERENCE
from fogkit.reporting import Study
from fogkit.reporting import study as study_module
from fogkit.reporting.judging.arithmetic import work_out
from fogkit.reporting.judging.claims import claims_table
from fogkit.reporting.judging.measurements import COLUMNS, Measurement
from fogkit.reporting.pages import html, latex, plots
from fogkit.reporting.pages.counts import counts_page
from fogkit.reporting.pages.page import study_page
from fogkit.reporting.runs.folder import COUNTS_PAGE, new_run, read_run
from fogkit.reporting.runs.notebooks import packaged, users
from fogkit.reporting.runs.summary import summarise

STUDY = "02_ml_classifiers"
CLAIM = "mazilu.rf.1s.sensitivity"
CLAIMS = pd.read_csv(REFERENCE / "claims.csv", index_col="id")


def evaluated(arithmetic):
    """What a calculator gives for a line on the page."""
    for sign, python in {"×": "*", "−": "-", "²": "**2", "√": "sqrt"}.items():
        arithmetic = arithmetic.replace(sign, python)
    return eval(arithmetic, {"__builtins__": {}, "sqrt": math.sqrt, "max": lambda *values: max(values)})


def blocks_of(page):
    """The HTML of each value on a page of counts, by its anchor."""
    return dict(re.findall(r'<span class="landing" id="([^"]+)">(.*?)(?=<span class="landing"|</section>)', page, re.S))


def last_step(block):
    numbers = re.findall(r'<span class="numbers">(.*?)</span>', block)[-1]
    result = re.search(r"= <strong>([\d.]+)", block)[1]
    return evaluated(unescape(numbers)), result


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The reference's record and counts in today's pages. A chapter is one folded cell, which shows one claim."""
    folder = tmp_path_factory.mktemp("book")
    shutil.copytree(REFERENCE / "tables", folder / "tables")
    run = read_run(REFERENCE)
    for record in run["studies"].values():
        record["cells"] = {}
        record["checksums"] = {}
    run["studies"][STUDY]["cells"] = {CLAIM: 7}
    rows = claims_table(run["studies"][STUDY]["claims"]).query("id == @CLAIM")
    shown = new_output(
        "display_data", {"text/html": html.render("claims.html", claims=rows, held={}, links=None, files={})}
    )
    cells = [
        new_markdown_cell("# Title" + "\n\nWords." * 60),
        new_markdown_cell("### Folded", metadata={"tags": ["part:checks", "section:one"]}),
        new_code_cell("another()", execution_count=6, metadata={"jupyter": {"source_hidden": True}}),
        new_code_cell("made_it()", execution_count=7, outputs=[shown], metadata={"jupyter": {"source_hidden": True}}),
    ]
    for study in run["studies"]:
        executed = new_notebook(cells=cells if study == STUDY else [])
        (folder / f"{study}.html").write_text(study_page(packaged(study), executed, run), "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "rendered", lambda figure, kind: b"")
        summarise(run, folder)
    return folder


def test_the_arithmetic_of_every_claim_gives_the_value_that_the_claim_shows(book):
    blocks = blocks_of((book / COUNTS_PAGE).read_text("utf-8"))
    for claim_id, claim in CLAIMS.iterrows():
        for column in COLUMNS:
            block = blocks[f"{claim_id}-{column}"]
            if math.isnan(claim[column]):
                assert re.search(r'no value.*<p class="notes">\w', block, re.S), claim_id
                continue
            value, result = last_step(block)
            if "lies halfway" in block:
                value = round(value, 4)
            assert html.claim_value(value, claim.unit) == result == html.claim_value(claim[column], claim.unit), (
                claim_id
            )


def test_every_headline_number_leads_to_arithmetic_that_rounds_to_it(book):
    blocks = blocks_of((book / COUNTS_PAGE).read_text("utf-8"))
    first_screen = (book / "index.html").read_text("utf-8").partition('id="verdicts"')[0]
    links = re.findall(rf'<a href="{COUNTS_PAGE}#([^"]+)"[^>]*><span[^>]*>(\d+)<', first_screen)
    assert len(links) == first_screen.count("data-is=") > 5
    for anchor, shown in links:
        assert f"{last_step(blocks[anchor])[0]:.0f}" == shown


def test_every_file_of_counts_is_linked_and_no_link_is_dead(book):
    pages = {file.name: file.read_text("utf-8") for file in book.glob("*.html")}
    anchors = {name: set(re.findall(r' id="([^"]+)"', text)) for name, text in pages.items()}
    linked = set()
    for name in ("index.html", COUNTS_PAGE):
        for file, anchor in re.findall(r'href="([^"#:]*)(?:#([^"]*))?"', pages[name]):
            linked.add(file)
            assert (book / file).exists() and (not anchor or unquote(anchor) in anchors[file or name])
    files = {f"tables/{file.name}" for file in book.glob("tables/*_counts*.csv")}
    assert len(files) > 40 and files <= linked


def test_links_alone_lead_from_the_index_to_the_counts_the_cell_and_back(book, visit):
    page = visit(book / "index.html", **DESK)
    page.click("text=These 48 published numbers")
    value = page.locator(f'[id="{CLAIM}"] [data-label="Leak-free"] a')
    shown = value.inner_text()
    value.click()

    block = page.locator(".values > div:has(:target)")
    assert 0 < block.locator("tfoot").bounding_box()["y"] < 1.1 * DESK["viewport"]["height"]
    assert block.locator("th").all_inner_texts() == ["Patient", "TP", "FN", "TN", "FP", "Value"]
    assert "Mean over patients" in block.inner_text() and "Patient 06 has no row" in block.inner_text()
    rows = [row.split("\t") for row in block.locator("tbody tr").all_inner_texts()]
    rates = [100 * int(tp) / (int(tp) + int(fn)) for _, tp, fn, *_ in rows]
    assert f"{sum(rates) / len(rates):.2f}" == shown

    entry = page.locator(".entry:has(:target)")
    assert f"Published: {CLAIMS.published[CLAIM]}" in entry.inner_text()
    assert entry.get_by_text("Counts (CSV)").get_attribute("href") == f"tables/{STUDY}_claim_counts.csv"
    entry.get_by_text("The cell that made it").click()
    page.wait_for_selector("pre:target:visible")
    assert page.inner_text(":target").strip() == "made_it()" and not page.is_visible("text=another")
    assert 0 <= page.locator(":target").bounding_box()["y"] < DESK["viewport"]["height"]

    page.click(f'[id="{CLAIM}"] [data-label="Ours"] a')
    page.locator(".entry:has(:target)").get_by_text("Back to the index").click()
    page.wait_for_selector(f'tr[id="{CLAIM}"]:target:visible')


PAPER = """
name = "R&D <b>"
data = "own"
[[table]]
where = "Table <i>"
average = "mean"
corner = "Place"
rows = { "Hip" = "hip" }
columns = { "Sens" = "{row}.sensitivity", "Spec" = "{row}.specificity" }
numbers = [
    { id = "hip.sensitivity", published = 80, metric = "Hits <script>" },
    { id = "hip.specificity", published = 80, metric = "b" },
    { id = "by_hand", published = 3, unit = "s", metric = "c" },
]
[[choice.transposed]]
value = false
label = "As printed"
[[choice.transposed]]
value = true
label = "Swapped <u>"
"""

COUNTS = pd.DataFrame({"subject": ["<a>", "b", "c"], "tp": [7.5, 0, 3], "fn": [2.5, 0, 9], "tn": 80, "fp": [10, 4, 1]})


@pytest.fixture
def own(tmp_path, monkeypatch):
    """own(counts) judges a user's paper into a folder. It gives the page of counts, and what the notebook showed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.toml").write_text(PAPER)
    pieces = []
    monkeypatch.setattr(study_module, "display", lambda piece: pieces.append(piece.data))

    def judged(counts, synthetic=False, **parameters):
        study = Study("own", {"out": str(tmp_path), **parameters})
        if synthetic:
            study.mark_synthetic()
        study.judge("Table <i>", lambda reading, leak_free: {} if leak_free else {"hip": counts})
        study.claim("own.by_hand", 2.5)
        study.show_claims()
        run = new_run(None, "standard", 0)
        run["studies"]["own"] = study._record | {"title": "Own", "users": True, "paper": "own.toml", "page": False}
        claims = claims_table(study._record["claims"], papers=["own"])
        return counts_page(run, claims, tmp_path, ""), "".join(pieces)

    return judged


def test_the_page_explains_what_is_odd_and_a_users_text_stays_text(own):
    page, in_the_notebook = own(COUNTS.assign(seeds=10), synthetic=True)
    words = {anchor: Markup(block).striptags() for anchor, block in blocks_of(page).items()}
    for remark in ("Patient b has no value, as the divisor, TP + FN, is 0", "left out", "not whole", "10 repeats"):
        assert remark in words["own.hip.sensitivity-reproduced"]
    assert "(75.00 + 25.00) / 2 = 50.00" in words["own.hip.sensitivity-reproduced"]
    assert "no leak-free test" in words["own.hip.sensitivity-leak_free"]
    assert "No counts" in words["own.by_hand-reproduced"] and "Tested on synthetic data" in page
    assert "Transposed" not in page and 'href="own.html' not in page
    assert not re.search("R&D|Table <i>|Hits <script>|<a>", page) and "Hits &lt;script&gt;" in page
    assert COUNTS_PAGE not in in_the_notebook and 'data-is="own.hip.sensitivity:leak_free"' in in_the_notebook


def test_a_transposed_rate_says_so(own):
    page, _ = own(COUNTS, transposed=True)
    assert "Swapped &lt;u&gt;" in page and "FN and FP change places" in page and "TP / (TP + FP)" in page


@pytest.mark.parametrize(("device", "scheme"), [(DESK, "light"), (PHONE, "dark")], ids=["light desk", "dark phone"])
@pytest.mark.slow
def test_the_page_meets_wcag_aa_and_fits_its_window(own, visit, tmp_path, device, scheme):
    (tmp_path / "page.html").write_text(own(COUNTS)[0], "utf-8")
    page = visit(tmp_path / "page.html", color_scheme=scheme, **device)
    assert not inaccessible(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= device["viewport"]["width"]


def test_a_table_is_saved_once_for_each_change(own, monkeypatch):
    saved = []
    monkeypatch.setattr(latex, "published_table", lambda *arguments: saved.append(arguments) or "")
    own(COUNTS)
    assert len(saved) == 2  # by `judge`, and again for the claim that is made by hand


@pytest.mark.parametrize("average", ["pooled", "mean"])
def test_the_steps_of_every_metric_give_its_estimate(average):
    counts = pd.read_csv(REFERENCE / "tables/04_gaitassist_headline_counts.csv", dtype={"subject": str})
    counts.loc[0, ["tp", "fp"]] = 0  # the first patient, whose steps are shown, gets no alarm
    for metric in METRICS.keys() - ({"auroc", "average_precision"} if average == "pooled" else set()):
        steps = work_out(Measurement(metric, average, counts), 1, "{:.4f}".format).steps
        assert evaluated(steps[-1].numbers) == pytest.approx(estimate(counts, metric, average).value, rel=1e-4), metric
        assert evaluated(steps[0].numbers) == pytest.approx(float(steps[0].result.replace("−", "-")), abs=0.005), metric


def test_a_notebook_cannot_take_the_name_of_the_page(tmp_path):
    file = (tmp_path / COUNTS_PAGE).with_suffix(".ipynb")
    nbformat.write(new_notebook(), file)
    assert f"{users(file).study}.html" != COUNTS_PAGE
