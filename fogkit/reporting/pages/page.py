"""An executed notebook as one HTML page that loads nothing."""

import copy
import json
import mimetypes
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from markupsafe import Markup
from nbconvert.filters.ansi import strip_ansi
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from fogkit.places import REFERENCE
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.pages import html
from fogkit.reporting.pages.book import contents_of
from fogkit.reporting.pages.marks import with_links_to_counts
from fogkit.reporting.pages.repeating import credits
from fogkit.reporting.runs.folder import Run, as_recorded
from fogkit.reporting.runs.formats import is_synthetic
from fogkit.reporting.runs.notebooks import Notebook, own_cells
from fogkit.reporting.runs.only import files_named
from fogkit.reporting.runs.sections import has_tag, sections_of

_INTRODUCTION = re.compile(r"<p><strong>(You will learn|Before you start|Time\.).*?</p>", re.DOTALL)
_LESSON = re.compile(rf'<h2 id="(set-up|exercises)">.*?(?=<h2|\Z)|{_INTRODUCTION.pattern}', re.DOTALL)


def title_of(notebook: NotebookNode) -> str:
    """The first top-level heading, if there is one."""
    for cell in notebook.cells:
        heading = re.search("^# (.*)", cell.source, re.MULTILINE)
        if cell.cell_type == "markdown" and heading:
            return heading[1]
    return ""


def made_by(record: dict[str, Any]) -> dict[str, dict[str, str]]:
    """The figures and tables that a partial run was for, each with its files by their type."""
    made = files_named(record.get("only", []), record["files"])
    return {name: {Path(file).suffix[1:].upper(): file for file in files} for name, files in made.items()}


def frame_context(run: Run, reason: str, synthetic: bool, studies: Iterable[str]) -> dict[str, Any]:
    """What the top and the foot of a page on these studies need."""
    reference = REFERENCE / "index.html"
    return {
        "run": run,
        "credits": credits(run, [run["studies"][study] for study in studies]),
        "synthetic": synthetic,
        "reason": reason,
        "reference": reference.as_uri() if reference.exists() else None,
    }


def _text_box(text: str) -> Markup:
    return Markup('<pre class="output">{}</pre>').format(text) if text.strip() else Markup()


def _last_drawn(line: str) -> str:
    """After a carriage return, a line is drawn again from its start, as a progress bar is."""
    return line.rstrip("\r").rpartition("\r")[2]


def _printed(pieces: Iterable[NotebookNode]) -> str:
    """The text of a cell's streams. A bar on one of them cannot draw over a line of the other."""
    lines = []
    for _, of_one_stream in groupby(pieces, lambda piece: piece.name):
        text = strip_ansi("".join(piece.text for piece in of_one_stream))
        lines += [_last_drawn(line) + "\n" for line in text.removesuffix("\n").split("\n")]
    return "".join(lines)


def _output(output: NotebookNode) -> Markup:
    if output.output_type == "error":
        trace = strip_ansi("\n".join(output.traceback))
        box = Markup('<details class="failed"><summary>The study stopped here</summary><pre>{}</pre></details>')
        return box.format(trace)
    data = output.get("data", {})
    text = strip_ansi(data.get("text/plain", ""))
    if "text/html" in data:
        is_a_data_frame = 'class="dataframe"' in data["text/html"]
        return Markup('<div class="scroll">{}</div>' if is_a_data_frame else "{}").format(Markup(data["text/html"]))
    if "text/markdown" in data:
        return html.markdown(data["text/markdown"])
    picture = Markup('<img alt="{}" src="{}">')
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            links = html.render("files.html", files=output.get("metadata", {}).get("files"))
            return picture.format(text, f"data:{kind};base64,{data[kind].strip()}") + Markup(links)
    if "image/svg+xml" in data:
        return picture.format(text, html.data_uri(data["image/svg+xml"].encode(), "image/svg+xml"))
    return _text_box(text)


def _outputs(outputs: list[NotebookNode]) -> Markup:
    """A cell's outputs. What it prints arrives in pieces, and reads better as one."""
    blocks = []
    for is_printed, group in groupby(outputs, lambda output: output.output_type == "stream"):
        if is_printed:
            blocks.append(_text_box(_printed(group)))
        else:
            blocks += map(_output, group)
    return Markup("\n").join(blocks)


def _with_pictures(cell: NotebookNode, folder: Path) -> str:
    """A Markdown cell's text, with the pictures that are attached to it or lie beside the notebook made part of it."""

    def embedded(match: re.Match) -> str:
        address = unquote(match[2])
        for kind, content in cell.get("attachments", {}).get(address.removeprefix("attachment:"), {}).items():
            return f"{match[1]}data:{kind};base64,{content.strip()}"
        kind = mimetypes.guess_type(address)[0] or ""
        with suppress(OSError, ValueError):
            if kind.startswith("image/"):
                return match[1] + html.data_uri((folder / address).read_bytes(), kind)
        return match[0]

    return re.sub(r"(!\[[^\]]*\]\()([^)\s]+)", embedded, cell.source)


def _block(cell: NotebookNode, folder: Path) -> Markup:
    """A cell with its outputs. Code that starts collapsed in JupyterLab is folded away here too."""
    if cell.cell_type == "markdown":
        return html.markdown(_with_pictures(cell, folder))
    if cell.cell_type != "code":
        return Markup("<pre>{}</pre>").format(cell.source)
    if not cell.source.strip():
        return Markup()
    code = Markup(highlight(cell.source, PythonLexer(), HtmlFormatter()))
    if cell.get("execution_count"):  # inside the fold, so that a link to the cell opens it
        code = code.replace(Markup("<pre>"), Markup('<pre id="code-cell-{}">').format(cell.execution_count), 1)
    if cell.metadata.get("jupyter", {}).get("source_hidden"):
        code = Markup('<details class="code"><summary>Code</summary>{}</details>').format(code)
    return code + _outputs(cell.outputs)


def _heading_of(cell: NotebookNode) -> re.Match | None:
    """The marks and the words of the heading with which a cell starts."""
    return re.match(r"(#+) (.*)\s*", cell.source) if cell.cell_type == "markdown" else None


def _blocks(cells: list[NotebookNode], folder: Path, changed: list[str]) -> Markup:
    """Some cells. What stands under a minor heading that starts collapsed in JupyterLab is folded away here too."""
    blocks = []
    folded_level = 0
    for cell in cells:
        heading = _heading_of(cell)
        if heading and len(heading[1]) <= folded_level:
            blocks.append(Markup("</details>"))
            folded_level = 0
        if heading and len(heading[1]) > 2 and not folded_level and cell.metadata.get("jp-MarkdownHeadingCollapsed"):
            blocks.append(Markup('<details class="answer"><summary>{}</summary>').format(heading[2]))
            blocks.append(html.markdown(cell.source[heading.end() :]))
            folded_level = len(heading[1])
        else:
            blocks.append(_block(cell, folder))
        if changed and has_tag(cell, "parameters"):
            blocks.append(Markup('<p class="partial">This run set <code>{}</code>.</p>').format("; ".join(changed)))
    if folded_level:
        blocks.append(Markup("</details>"))
    return Markup("\n").join(blocks)


def _body(cells: list[NotebookNode], folder: Path, changed: list[str]) -> Markup:
    """All cells, with each section of the further checks folded under its heading."""
    pieces = []
    for section in sections_of(cells):
        content = _blocks(section.cells, folder, changed)
        heading = re.match(r"<h([23])\b.*?</h\1>", content)
        has_failed = 'class="failed"' in content
        if section.part == "checks" and section.name and heading and not has_failed:
            fold = Markup('<details class="further"><summary>{}</summary>{}</details>')
            content = fold.format(content[: heading.end()], content[heading.end() :])
        pieces.append(content)
    return Markup("\n").join(pieces)


def _key_figure(cells: list[NotebookNode]) -> Markup:
    """A copy of the figure of the cell tagged `key-figure`, with a link to the place where it is made."""
    for cell in cells:
        for output in cell.get("outputs", ()) if has_tag(cell, "key-figure") else ():
            shown = output.get("data", {}).get("text/html", "")
            figure = re.match(r'<figure id="([^"]+)">(.*)</figcaption></figure>\s*$', shown, re.DOTALL)
            if figure:
                link = f'<a href="#{figure[1]}">See it in its place.</a>'
                return Markup(f'<figure class="key">{figure[2]} {link}</figcaption></figure>')
    return Markup()


def _with_answer(opening: Markup, record: dict[str, Any], key_figure: Markup) -> Markup:
    """A page's opening, with the computed answer and the key figure under the paragraph "In brief"."""
    answers = [each["text"] for each in record["findings"] if each["headline"]]
    if answers and record.get("outcome"):
        answers[0] = f"**{html.literal(record['outcome'])}.** {answers[0]}"
    answers += [each["text"] for each in record["findings"] if each.get("brief") and not each["headline"]]
    in_brief = re.search(r"<p><strong>In brief\b.*?</p>", opening, re.DOTALL)
    if not in_brief:
        return opening + key_figure
    quoted = Markup("<blockquote>{}</blockquote>").format(html.markdown("\n\n".join(answers))) if answers else Markup()
    return opening[: in_brief.end()] + quoted + key_figure + opening[in_brief.end() :]


def _as_written(executed: NotebookNode) -> str:
    """The notebook's file as it was before the run: without outputs, and without papermill's notes and paths."""
    cells = copy.deepcopy(own_cells(executed))
    for cell in cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    metadata = {key: value for key, value in executed.metadata.items() if key not in ("papermill", "widgets")}
    return json.dumps(dict(executed, cells=cells, metadata=metadata), indent=1, ensure_ascii=False) + "\n"


def study_page(notebook: Notebook, executed: NotebookNode, run: Run, reason: str = "") -> str:
    record = run["studies"][notebook.study]
    changed = []
    for name, value in record["parameters"].items():
        if name in notebook.parameters and value != as_recorded(notebook.parameters[name].default):
            changed.append(f"{name} = {value!r}")
    body = _body(own_cells(executed), notebook.file.parent, changed)
    if run.get("alone"):  # a report on a user's file is no lesson
        body = Markup(_LESSON.sub("", body))
    if notebook.only:
        body = Markup(_INTRODUCTION.sub("", body))
    opening, heading, rest = body.partition("<h2")
    page = html.render(
        "study.html",
        record=record,
        opening=opening if notebook.only else _with_answer(opening, record, _key_figure(own_cells(executed))),
        made=made_by(record),
        has_title=bool(title_of(executed)),
        body=Markup(heading + rest),
        contents=contents_of(body),
        papers=[paper for paper in PAPERS.values() if paper.study == notebook.chapter and paper.title],
        file_name=notebook.file.name,
        download=html.data_uri(
            _as_written(notebook.read() if notebook.only else executed).encode(), "application/x-ipynb+json"
        ),
        **frame_context(
            run, reason if run["data"]["synthetic"] else "", is_synthetic(run, notebook.study), [notebook.study]
        ),
    )
    return page if run.get("alone") else with_links_to_counts(page, run)
