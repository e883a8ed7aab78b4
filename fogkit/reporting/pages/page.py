"""An executed notebook as one HTML page that loads nothing."""

import re
from typing import Any

from markupsafe import Markup
from nbconvert.filters.ansi import strip_ansi
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from fogkit.places import REFERENCE
from fogkit.reporting.pages import html
from fogkit.reporting.runs.folder import Run
from fogkit.reporting.runs.parameters import declared


def title_of(notebook: NotebookNode) -> str:
    return next(
        m[1] for cell in notebook.cells if cell.cell_type == "markdown" and (m := re.match("# (.*)", cell.source))
    )


def frame_context(run: Run, reason: str) -> dict[str, Any]:
    """What the top and the foot of every page need."""
    reference = REFERENCE / "index.html"
    return {
        "run": run,
        "synthetic": bool(run["data"] and run["data"]["synthetic"]),
        "reason": reason,
        "reference": reference.as_uri() if reference.exists() else None,
        "code_style": Markup(HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".highlight")),
    }


def _output(output: NotebookNode) -> Markup:
    if output.output_type == "error":
        trace = strip_ansi("\n".join(output.traceback))
        return Markup(
            '<details class="failed"><summary>The study stopped here</summary><pre>{}</pre></details>'
        ).format(trace)
    if "\r" in output.get("text", ""):  # a progress bar
        return Markup()
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "text/html" in data:
        return Markup(data["text/html"])
    if "text/markdown" in data:
        return html.markdown(data["text/markdown"])
    if "image/png" in data:
        return Markup('<img alt="{}" src="data:image/png;base64,{}">').format(data.get("text/plain"), data["image/png"])
    return Markup('<pre class="output">{}</pre>').format(data.get("text/plain", ""))


def _block(cell: NotebookNode) -> Markup:
    """A cell with its outputs. Code that starts collapsed in JupyterLab is folded away here too."""
    if cell.cell_type != "code":
        return html.markdown(cell.source)
    code = Markup(highlight(cell.source, PythonLexer(), HtmlFormatter()))
    if cell.metadata.get("jupyter", {}).get("source_hidden"):
        code = Markup('<details class="code"><summary>Code</summary>{}</details>').format(code)
    return code + Markup("\n").join(map(_output, cell.outputs))


def study_page(study: str, notebook: NotebookNode, run: Run, reason: str = "") -> str:
    added_by_papermill = {"injected-parameters", "papermill-error-cell-tag"}
    cells = [cell for cell in notebook.cells if not added_by_papermill & set(cell.metadata.get("tags", ()))]
    record, blocks = run["studies"][study], []
    defaults = {name: parameter.default for name, parameter in declared(study).items()}
    changed = [f"{name} = {value!r}" for name, value in record["parameters"].items() if value != defaults[name]]
    for cell in cells:
        blocks.append(_block(cell))
        if changed and "parameters" in cell.metadata.get("tags", ()):
            blocks.append(Markup('<p class="partial">This run set <code>{}</code>.</p>').format("; ".join(changed)))
    body = Markup("\n").join(blocks)
    if not run["data"]:  # a report on a user's file is no lesson
        body = Markup(re.sub(r'<h2 id="(set-up|exercises)">.*?(?=<h2|\Z)', "", body, flags=re.DOTALL))
    before, heading, after = body.partition("<h2")
    contents = [(anchor, Markup(text)) for anchor, text in re.findall(r'<h2 id="([^"]*)">(.*?)</h2>', body)]
    return html.render(
        "study.html",
        record=record,
        opening=before,
        body=Markup(heading + after),
        contents=contents,
        **frame_context(run, reason),
    )
