"""The pages as one book, in a real browser."""

import json
import re
import shutil
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest
from browsing import DESK, PHONE, inaccessible
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from fogkit.places import REFERENCE
from fogkit.reporting.pages import html, plots
from fogkit.reporting.pages.book import bind
from fogkit.reporting.pages.index import index_page
from fogkit.reporting.pages.page import study_page
from fogkit.reporting.runs.folder import read_run
from fogkit.reporting.runs.notebooks import packaged
from fogkit.reporting.runs.parameters import studies
from fogkit.reporting.runs.summary import summarise

STUDY = "02_ml_classifiers"
CLAIMS = pd.read_csv(REFERENCE / "claims.csv").fillna({"verdict": "", "readings": ""})
CODE = '@cache\ndef f(x=1.5):\n    """Text."""\n    return len(f"{x}") or not None  # a comment'


def executed():
    """A long chapter with code, an equation, a figure and a wide table."""
    about = {"label": "Item 1", "name": "item", "caption": "A caption.", "files": {"CSV": "tables/item.csv"}}
    picture = html.data_uri(plots.rendered(Figure((12, 4.5)), "png"), "image/png")
    figure = html.render("figure.html", source=picture, width=800, alt="Nothing", **about)
    table = html.table(pd.DataFrame([range(1000, 1010)]), False, **about)
    outputs = [new_output("display_data", {"text/html": each}) for each in (figure, table)]
    cells = [
        new_markdown_cell("# Title\n\n**In brief.** Words.\n\n$x^2$"),
        new_code_cell(CODE, outputs=outputs, execution_count=1),
    ]
    cells[1].metadata = {"papermill": {"duration": 1}, "tags": ["mine", "key-figure"]}
    for heading in ("## First", "### A part", "## Second <&>", "## Third"):
        cells.append(new_markdown_cell(heading + "\n\nWords." * 40))
    cells.append(new_markdown_cell("## Further checks\n\n[Go deep](#Deep)", metadata={"tags": ["part:checks"]}))
    for name in ("One", "Two"):
        cells.append(new_markdown_cell(f"### {name}\n\nInside {name}.", metadata={"tags": [f"section:{name}"]}))
    cells.append(new_markdown_cell("<details><summary>More</summary>\n\n#### Deep\n\n</details>"))
    return new_notebook(cells=cells, metadata={"papermill": {"output_path": "/home/somebody"}})


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The reference's record and claims, in today's templates."""
    folder = tmp_path_factory.mktemp("book")
    run = read_run(REFERENCE)
    readings = pd.read_csv(REFERENCE / "tables/readings.csv", dtype={"verdict": str})
    (folder / "index.html").write_text(index_page(run, CLAIMS, readings, folder, ""), "utf-8")
    for study in run["studies"]:
        (folder / f"{study}.html").write_text(study_page(packaged(study), executed(), run), "utf-8")
    bind(run, folder)
    return folder


@pytest.fixture
def opened(visit, book):
    return lambda name, **device: visit(book / f"{name}.html", **device)


@pytest.mark.parametrize("name", ["index", STUDY])
@pytest.mark.parametrize(("device", "scheme"), [(DESK, "light"), (PHONE, "dark")], ids=["light desk", "dark phone"])
@pytest.mark.slow
def test_a_page_meets_wcag_aa_and_fits_its_window(opened, name, device, scheme):
    page = opened(name, color_scheme=scheme, **device)
    assert not inaccessible(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= device["viewport"]["width"]
    is_white = page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
    assert is_white == (scheme == "light")


@pytest.mark.slow
def test_axe_would_see_a_pale_comment(opened):
    page = opened(STUDY, **DESK)
    assert page.eval_on_selector(".highlight pre", "code => getComputedStyle(code).fontSize") == "14px"
    page.add_style_tag(content=":root { --comment: #60a0b0 }")
    assert [rule for rule, _ in inaccessible(page)] == ["color-contrast"]


def test_the_contents_stay_in_view_and_mark_the_place(opened):
    page = opened(STUDY, **DESK)
    for words in ("Second <&>", "First", "A part"):
        page.click(f".contents >> text={words}")
        page.wait_for_selector(f".contents [aria-current] >> text={words}")
        assert page.evaluate("scrollY") > 300 and 0 < page.locator(".contents").bounding_box()["y"] < 100


def test_further_checks_are_folded_and_every_link_to_them_opens_its_fold(opened, visit, book):
    page = opened(STUDY, **DESK)
    assert page.is_visible("#two") and not page.is_visible("text=Inside Two")
    for _ in range(2):  # the second time, the address does not change
        page.click("text=Go deep")
        assert page.is_visible("#deep") and not page.is_visible("text=Inside One")
        page.click("#two")
        assert not page.is_visible("#deep")
    page.goto((book / "index.html").as_uri())
    page.goto((book / f"{STUDY}.html").as_uri() + "#one")
    assert page.is_visible("text=Inside One")


def test_a_failure_is_never_folded_away():
    failure = new_output("error", ename="E", evalue="", traceback=["It broke."])
    cells = [new_markdown_cell("### One", metadata={"tags": ["part:checks", "section:one"]}), new_code_cell("1")]

    def is_folded():
        return 'class="further"' in study_page(packaged(STUDY), new_notebook(cells=cells), read_run(REFERENCE))

    assert is_folded()
    cells[1].outputs = [failure]
    assert not is_folded()


@pytest.mark.slow
def test_the_first_screen_has_the_picture_every_paper_and_where_to_start(visit):
    page = visit(REFERENCE / "index.html", **DESK)
    box = page.locator(".first-screen").bounding_box()
    assert box["y"] + box["height"] <= DESK["viewport"]["height"] and page.locator(".first-screen img").count() == 1
    rows = page.locator(".outcomes tbody tr").all_inner_texts()
    assert len(rows) == 5
    for row in rows:
        assert len(re.findall(r"\d[\d.]*", row.replace("out of 100", ""))) <= 3, row
    text = page.inner_text(".first-screen")
    assert not re.findall(r"(?i)\b(?:hop|stand-in|F1|AUROC|sensitivity|specificity|window|fold|reading)s?\b", text)


@pytest.mark.parametrize("study", studies()[1:6])
@pytest.mark.slow
def test_a_reference_chapter_opens_with_its_answer_and_figure_and_is_not_too_long(study, visit):
    page = visit(REFERENCE / f"{study}.html", **DESK)
    assert read_run(REFERENCE)["studies"][study]["outcome"] in page.locator("blockquote").first.inner_text()
    figure = page.locator("figure.key img").bounding_box()
    assert figure["y"] + figure["height"] <= DESK["viewport"]["height"]
    limit = 19_000 if study == STUDY else 15_000
    assert page.evaluate("document.documentElement.scrollHeight") <= 1.03 * limit  # fonts differ between machines
    targets = page.eval_on_selector_all(
        'a[href^="#"]', "links => links.map(link => decodeURIComponent(link.hash.slice(1)))"
    )
    assert not [target for target in targets if not page.locator(f'[id="{target}"]').count()]


@pytest.mark.slow
def test_next_leads_through_the_chapters_in_order(opened):
    page = opened("index", **DESK)
    listed = page.eval_on_selector_all(".chapters a", "links => links.map(link => link.href)")
    visited = [page.url]
    while page.locator("a[rel=next]").count():
        page.goto(page.eval_on_selector("a[rel=next]", "link => link.href"))
        assert page.eval_on_selector("a[rel=prev]", "link => link.href") == visited[-1]
        assert page.eval_on_selector(".chapters [aria-current]", "link => link.href") == page.url
        visited.append(page.url)
    assert visited == listed == [listed[0], *sorted(listed[1:])] and len(listed) == 1 + len(studies())


def test_a_page_that_is_kept_gets_its_new_neighbours(book, tmp_path):
    for name in ("index", STUDY):
        (tmp_path / f"{name}.html").write_bytes((book / f"{name}.html").read_bytes())
    (tmp_path / "mine.html").write_text("<!-- turn.html --><!-- /turn.html -->")
    mine = {"title": "<b>Mine", "users": True, "file": "mine.ipynb"}
    bind({"studies": {STUDY: {"title": "Learning: why?"}, "mine": mine}}, tmp_path)
    text = (tmp_path / f"{STUDY}.html").read_text("utf-8")
    assert 'rel="next" href="mine.html"' in text and "&lt;b&gt;Mine" in text and "03_wavelet" not in text


@pytest.fixture(scope="module")
def one_chapter(tmp_path_factory):
    """The reference, as if only GaitAssist's chapter had been run."""
    folder = tmp_path_factory.mktemp("one_chapter")
    run = read_run(REFERENCE)
    run["studies"] = {"04_gaitassist": run["studies"]["04_gaitassist"]}
    for name in ["04_gaitassist.html", *run["studies"]["04_gaitassist"]["files"]]:
        if (REFERENCE / name).exists():  # the reference keeps few of its pictures
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copy(REFERENCE / name, folder / name)
    summarise(run, folder)
    return folder


def test_a_run_of_one_chapter_has_no_dead_link(one_chapter):
    pages = {file.name: file.read_text("utf-8") for file in one_chapter.glob("*.html")}
    assert len(pages) == 3 and 'data-absent="02_ml_classifiers.html"' in pages["04_gaitassist.html"]
    for name, text in pages.items():
        for file, anchor in re.findall(r'href="([^"#:]*)(?:#([^"]*))?"', text):
            assert (one_chapter / file).exists(), f"{name} links to {file}"
            assert not anchor or f' id="{unquote(anchor)}"' in pages[file or name], f"{name} links to {anchor}"


def test_the_numbers_of_a_chapter_that_was_not_run_are_called_so(one_chapter, visit):
    page = visit(one_chapter / "index.html", **DESK)
    assert "not checkable" not in page.content()
    assert page.locator(".tally tr", has_text="Not part of this run").count() == 4
    page.select_option("[name=verdict]", "not run")
    assert shown_claims(page) == list(CLAIMS.id[CLAIMS.paper != "gaitassist"])
    page.select_option("[name=verdict]", "no verdict")
    assert "gaitassist.battery" in shown_claims(page)
    stored = pd.read_csv(one_chapter / "claims.csv").query("paper != 'gaitassist'")
    assert set(stored.basis) == {"not checkable"} and stored.verdict.isna().all()


def test_a_long_first_column_wraps_and_a_short_one_does_not(visit, tmp_path):
    about = {"label": "Table 1", "name": "item", "caption": "", "files": {}}
    labels = ["Random forest, 1 s", "Run-up to a freeze (synthetic): walks cued, of 3", "folder/" * 30]
    table = html.table(pd.DataFrame({"Label": labels, "Note": "Some words. " * 9}), False, **about)
    cell = new_code_cell("1", outputs=[new_output("display_data", {"text/html": table})])
    text = study_page(packaged(STUDY), new_notebook(cells=[cell]), read_run(REFERENCE))
    (tmp_path / "page.html").write_text(text, "utf-8")
    page = visit(tmp_path / "page.html", **PHONE)
    count_lines = """cells => cells.map(cell => {
        const text = new Range();
        text.selectNodeContents(cell);
        return text.getClientRects().length;
    })"""
    short, sentence, path = page.eval_on_selector_all("td:first-child", count_lines)
    assert short == 1 and 1 < sentence <= 3 and path > 1
    assert page.eval_on_selector(".scroll", "box => box.scrollWidth <= box.clientWidth")


def test_a_page_offers_its_notebook_as_written_and_cites_its_paper(opened):
    page = opened(STUDY, **DESK)
    with page.expect_download() as download:
        page.click("text=Download this notebook")
    assert download.value.suggested_filename == f"{STUDY}.ipynb"
    notebook = nbformat.read(download.value.path(), 4)
    nbformat.validate(notebook)
    code = notebook.cells[1]
    assert (code.source, code.outputs, code.metadata) == (CODE, [], {"tags": ["mine", "key-figure"]})
    assert "somebody" not in json.dumps(notebook)
    assert page.get_attribute("text=doi:", "href") == "https://doi.org/10.4108/icst.pervasivehealth.2012.248680"


def test_claims_are_filtered_by_paper_verdict_and_words(opened):
    page = opened("index", **DESK)

    def shown():
        return page.eval_on_selector_all("tr[data-verdict]:visible", "rows => rows.map(row => row.id)")

    page.select_option("[name=paper]", "mazilu")
    wanted = CLAIMS[CLAIMS.paper == "mazilu"]
    assert shown() == list(wanted.id) and not page.is_visible("#claims-pepa")
    page.select_option("[name=verdict]", "matches")
    wanted = wanted[wanted.verdict == "matches"]
    assert shown() == list(wanted.id)
    page.fill("[name=words]", " adaBOOST  specificity")
    wanted = wanted[wanted.id.str.match(r"mazilu\.adaboost.*specificity")]
    assert shown() == list(wanted.id) != [] and page.inner_text("[name=found]") == f"{len(wanted)} of 136 claims"
    page.fill("[name=words]", "(*")
    assert shown() == [] and page.inner_text("[name=found]") == "0 of 136 claims"


def shown_claims(page):
    return page.eval_on_selector_all("tr[data-verdict]:not([hidden])", "rows => rows.map(row => row.id)")


def test_after_back_the_filter_applies_what_it_shows(opened):
    page = opened("index", **DESK)
    page.select_option("[name=paper]", "mazilu")
    page.fill("[name=words]", "latency")
    before = shown_claims(page)
    page.click(".chapters >> text=Mazilu")
    page.go_back()
    page.wait_for_selector("form.in-use", timeout=3000)
    assert page.input_value("[name=paper]") == "mazilu" and shown_claims(page) == before


def test_the_contents_pass_over_a_hidden_paper_and_a_link_to_it_shows_it(opened):
    page = opened("index", **DESK)
    page.select_option("[name=paper]", "mazilu")
    page.evaluate("document.getElementById('claims-mazilu').scrollIntoView()")
    page.wait_for_selector('.contents [aria-current][href="#claims-mazilu"]', timeout=3000)
    for links in (".contents", ".tally"):  # the second time, the address does not change
        page.select_option("[name=paper]", "mazilu")
        page.click(f'{links} [href="#claims-pepa"]')
        assert page.input_value("[name=paper]") == "" and 0 <= page.locator("#claims-pepa").bounding_box()["y"] < 100


def test_the_search_takes_words_in_any_order_and_tells_numbers_and_numerals_apart(opened):
    page = opened("index", **DESK)
    is_forest = CLAIMS.metric.str.contains("forest, 1.s window")
    due = {
        "forest 1 s windows": is_forest,
        "window 1\N{NO-BREAK SPACE}s Forest,": is_forest,
        "1s fore": is_forest,
        "forest 1-second": is_forest,
        "forest 4 s": CLAIMS.metric.str.contains("forest, 4.s"),
        "Table II": CLAIMS["where"] == "Table II",
        "table i": CLAIMS["where"] == "Table I",
        "latencies Table III": CLAIMS["where"] == "Table III",
        "patient 1": CLAIMS.metric.str.startswith("Patient 1 "),
        "c4.5 sensit": CLAIMS.metric.str.contains("C4.5.*sensitivity"),
        "mazilu.rf.4s.auc": CLAIMS.id == "mazilu.rf.4s.auc",
        "97.76": CLAIMS.published == 97.76,
        "venu acc": CLAIMS.id.str.match("venu.*accuracy"),
    }
    for words, is_due in due.items():
        page.fill("[name=words]", words)
        assert shown_claims(page) == list(CLAIMS.id[is_due]) != [], words
    for words in ("forest 0.1 s", "latency Table II"):
        page.fill("[name=words]", words)
        assert shown_claims(page) == [], words
    typed = "naive bayes 4 s window auc"
    for length in range(1, len(typed) + 1):
        page.fill("[name=words]", typed[:length])
        assert "mazilu.nb.4s.auc" in shown_claims(page), typed[:length]


def test_on_a_phone_a_figure_enlarges_and_a_wide_table_says_that_it_scrolls(opened):
    page = opened(STUDY, **PHONE)
    assert not page.is_visible(".contents")
    page.tap("#figure-item img")
    assert (
        page.locator("dialog img").bounding_box()["width"]
        > 2 * page.locator("#figure-item img").bounding_box()["width"]
    )
    page.tap("text=Close")
    assert not page.is_visible("dialog")
    hint = "box => getComputedStyle(box, '::before').content"
    assert "scrolls sideways" in page.eval_on_selector(".scroll", hint)
    assert opened(STUDY, **DESK).eval_on_selector(".scroll", hint) == "none"


@pytest.mark.parametrize(
    ("pieces", "shown"),
    [
        (["before\n10 %\r", "50 %\r100 %\nafter\r\n"], "before\n100 %\nafter\n"),
        (["result\r"], "result\n"),
        (["\r10 %\r    \r", "result\n"], "result\n"),
    ],
)
def test_a_carriage_return_draws_over_its_own_line_alone(pieces, shown):
    cell = new_code_cell("1", outputs=[new_output("stream", name="stdout", text=text) for text in pieces])
    page = study_page(packaged(STUDY), new_notebook(cells=[cell]), read_run(REFERENCE))
    assert f'<pre class="output">{shown}</pre>' in page


def test_what_a_cell_prints_in_pieces_stands_in_one_box():
    pieces = [new_output("stream", name="stdout", text=text) for text in ("first\n", "</pre> second\n")]
    page = study_page(packaged(STUDY), new_notebook(cells=[new_code_cell("1", outputs=pieces)]), read_run(REFERENCE))
    assert '<pre class="output">first\n&lt;/pre&gt; second\n</pre>' in page
