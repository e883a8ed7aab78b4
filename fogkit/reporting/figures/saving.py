"""A finished figure as the content of its files."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from fogkit.files import to_csv, write_new
from fogkit.reporting.figures.fitting import fit
from fogkit.reporting.figures.style import GREY, Style
from fogkit.reporting.pages import html, plots


def _keep_dollars_as_text(figure: Figure) -> None:
    """Matplotlib takes what stands between two dollar signs for an equation. Where it is none, draw it as written."""
    for ax in figure.axes:
        ax.get_xticklabels()  # ticks get their text only when they are asked for
        ax.get_yticklabels()
    for text in figure.findobj(Text):
        for line in filter(is_math_text, text.get_text().splitlines()):
            try:
                MathTextParser("path").parse(line)
            except ValueError:
                text.set_parse_math(False)


def pictures(figure: Figure, style: Style, synthetic: bool = False, only_png: bool = False) -> dict[str, bytes]:
    """The figure in each kind of file that the style asks for, by the file's extension."""
    if synthetic:
        figure.supxlabel("Synthetic data", x=0.995, ha="right", fontsize=8, color=GREY)
    _keep_dollars_as_text(figure)
    fit(figure, style)
    return {kind: plots.rendered(figure, kind) for kind in (["png"] if only_png else style.kinds)}


def saved(folder: Path, name: str, contents: dict[str, bytes], values: pd.DataFrame) -> dict[str, Any]:
    """Write the figure of an index page with its values. Gives its `source` and its `files`, for the page."""
    files = {}
    for kind, content in (contents | {"csv": to_csv(values).encode()}).items():
        files[kind.upper()] = f"figures/{name}.{kind}"
        write_new(folder / "figures" / f"{name}.{kind}", content, overwrite=True)
    return {"source": html.data_uri(contents["png"], "image/png"), "files": files}
