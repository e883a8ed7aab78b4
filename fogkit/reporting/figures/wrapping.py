"""Breaking a figure's titles, labels and legends into lines that fit."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, FuncFormatter

from fogkit.reporting.figures.style import NARROW_IN

ROW_LABEL_SHARE = 0.42
"""The most of a figure's width that the names of a panel's rows may take."""


def _length(text: Text) -> float:
    """In pixels, along the direction of reading."""
    box = text.get_window_extent()
    return box.height if text.get_rotation() == 90 else box.width


def wrap(text: Text, most_pixels: float) -> None:
    """Break a text into the fewest lines that are no longer than this. Words and equations stay whole."""
    words = text.get_text()
    has_equation = text.get_parse_math() and words.count("$") > 1
    if has_equation:
        return
    for characters in range(len(words), 0, -1):
        if _length(text) <= most_pixels:
            return
        text.set_text(textwrap.fill(words, characters, break_long_words=False, break_on_hyphens=False))


def named_ticks(axis: Axis) -> list[Text]:
    """The labels of an axis whose ticks were placed one by one, such as the names of rows."""
    if not isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator):
        return []
    return [label for label in axis.get_majorticklabels() if label.get_visible()]


def _wrap_ticks(axis: Axis, most_pixels: float) -> None:
    labels = named_ticks(axis)
    if not any(_length(label) > most_pixels for label in labels):
        return
    wrapped = {}
    for place, label in zip(axis.get_majorticklocs(), labels, strict=False):
        wrap(label, most_pixels)
        wrapped[place] = label.get_text()
    axis.set_major_formatter(FuncFormatter(lambda place, _: wrapped.get(place, "")))


def wrap_row_names(ax: Axes, figure: Figure) -> None:
    _wrap_ticks(ax.yaxis, ROW_LABEL_SHARE * figure.bbox.width)


def _are_crowded(labels: list[Text]) -> bool:
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    return any(box.count_overlaps(boxes) > 1 for box in boxes)


def wrap_column_names(ax: Axes) -> None:
    """Names under a panel that run into each other are wrapped, and if that is not enough, turned upright."""
    if _are_crowded(named_ticks(ax.xaxis)):
        _wrap_ticks(ax.xaxis, ax.bbox.width / len(named_ticks(ax.xaxis)))
    if _are_crowded(named_ticks(ax.xaxis)):
        ax.tick_params(axis="x", labelrotation=90)


def headings(ax: Axes) -> list[Text]:
    """A panel's titles and the label under it, which may be as long as the panel is wide."""
    titles = [child for child in ax.get_children() if isinstance(child, Text) and child not in ax.texts]
    return [text for text in (*titles, ax.xaxis.label) if text.get_visible()]


def _is_too_wide(legend: Legend, figure: Figure) -> bool:
    return legend.get_window_extent().width > 0.98 * figure.bbox.width


def outer_legends(figure: Figure) -> list[Legend]:
    """The figure's own legends, and those of its panels that stand beside them."""
    legends = list(figure.legends)
    for ax in figure.axes:
        legend = ax.get_legend()
        if legend and not ax.bbox.containsx(legend.get_window_extent().intervalx.mean()):
            legends.append(legend)
    return legends


def fit_legend(legend: Legend, figure: Figure) -> None:
    """If there is no room for a legend where it is, put it on top, in as many columns as fit."""
    if figure.get_figwidth() >= NARROW_IN and not _is_too_wide(legend, figure):
        return
    handles = [handle for handle in legend.legend_handles if handle is not None]
    labels = [text.get_text() for text in legend.texts]
    parses_math = all(text.get_parse_math() for text in legend.texts)
    look = {"title": legend.get_title().get_text(), "columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.5}
    for columns in range(len(labels), 0, -1):
        legend.remove()
        legend = figure.legend(handles, labels, loc="outside upper center", ncols=columns, **look)
        for text in legend.texts:
            text.set_parse_math(parses_math)
            wrap(text, 0.85 * figure.bbox.width)
        if not _is_too_wide(legend, figure):
            return
