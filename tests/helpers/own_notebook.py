"""A user's small paper with sections, figures and a parameter, which runs in a few seconds."""

import json

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PAPER = """
name = "R&D <b>"
main = ["sensitivity"]
leak_free = "nothing changes"
[[table]]
where = "Table 1"
numbers = [
    { id = "sensitivity", published = 73.1, metric = "Sensitivity", headline = "Sensitivity" },
    { id = "specificity", published = 81.6, metric = "Specificity" },
]
"""

SET_UP = """
import pandas as pd
from fogkit.evaluation import count, detect
from fogkit.methods import Bachlin
from fogkit.reporting import Study, plots

study = Study("mine", globals())
recordings = study.recordings()[:3]
"""

HITS = """
figure, ax = plots.panels()
ax.plot(counts.tp)
study.figure(figure, "hits", "Hits.", values=counts[["subject", "tp"]])
"""

CELLS = [
    ('# Parameters\nwindow_s = 4.0\nword = "plain"\ndata = ""\nout = ""', ["parameters"]),
    (SET_UP, []),
    ("counts = count(detect(Bachlin(window_s=window_s), recordings))", ["section:counts"]),
    ("study.judge('Table 1', lambda reading, leak_free: counts);", ["section:table", "needs:counts"]),
    (HITS, ["section:hits", "needs:counts"]),
    ("if word != 'plain':\n    study.table(pd.DataFrame({'word': [word]}), 'word', 'A word.')", ["section:word"]),
    ("study.save(counts, f'counts_{window_s:g}')", ["section:forgetful"]),
]


def write_own(folder):
    (folder / "mine.toml").write_text(PAPER)
    cells = [new_code_cell(code.strip(), metadata={"tags": tags}) for code, tags in CELLS]
    title = new_markdown_cell("# Mine\n\n[Hits](#figure-hits), [the table](#mine.sensitivity), [data](00_data.ipynb)")
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    nbformat.write(new_notebook(cells=[title, *cells], metadata={"kernelspec": kernel}), folder / "mine.ipynb")
    return folder / "mine.ipynb"


def record_in(folder):
    return json.loads((folder / "run.json").read_bytes())
