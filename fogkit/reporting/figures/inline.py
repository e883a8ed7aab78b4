"""The figures that a user's notebook shows in Matplotlib's own way, without `Study.figure`."""

import base64
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fogkit.files import to_csv, write_new
from fogkit.reporting.figures.saving import pictures
from fogkit.reporting.figures.style import Style
from fogkit.reporting.figures.values import drawn_points

_TYPES = {"png": "image/png", "pdf": "application/pdf", "svg": "image/svg+xml", "csv": "text/csv"}
_BINARY = ("png", "pdf")


def show_in_style(shell: Any, style: Style) -> None:
    """Let a kernel show each figure in this style, and put all of the figure's files into the cell's output."""
    from matplotlib_inline.config import InlineBackend

    def as_output(figure: Figure) -> dict[str, str]:
        points = drawn_points(figure)
        output = {} if points is None else {_TYPES["csv"]: to_csv(points)}
        for kind, content in pictures(figure, style).items():
            output[_TYPES[kind]] = (base64.b64encode(content) if kind in _BINARY else content).decode()
        return output

    style.use()
    InlineBackend.instance(parent=shell).figure_formats = set()  # or its own picture would replace ours
    shell.display_formatter.mimebundle_formatter.for_type(Figure, as_output)


def save_pictures(study: str, executed: Any, folder: Path) -> list[str]:
    """Save such figures from an executed notebook, and give the files' names. Each output notes its own files."""
    outputs = [output for cell in executed.cells for output in cell.get("outputs", ())]
    figures = [output for output in outputs if "image/png" in output.get("data", {})]
    names = []
    for number, output in enumerate(figures, start=1):
        output.metadata["files"] = {}
        for kind, media_type in _TYPES.items():
            if media_type in output.data:
                content = output.data[media_type]
                names.append(f"figures/{study}_{number}.{kind}")
                write_new(folder / names[-1], base64.b64decode(content) if kind in _BINARY else content, overwrite=True)
                output.metadata["files"][kind.upper()] = names[-1]
    return names
