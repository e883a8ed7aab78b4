"""A finished figure as the content of its files."""

from matplotlib.figure import Figure

from fogkit.reporting.figures.fitting import fit
from fogkit.reporting.figures.style import GREY, Style
from fogkit.reporting.pages import plots


def pictures(figure: Figure, style: Style, synthetic: bool = False, only_png: bool = False) -> dict[str, bytes]:
    """The figure in each kind of file that the style asks for, by the file's extension."""
    if synthetic:
        figure.supxlabel("Synthetic data", x=0.995, ha="right", fontsize=8, color=GREY)
    fit(figure, style)
    return {kind: plots.rendered(figure, kind) for kind in (["png"] if only_png else style.kinds)}
