"""Fitting a finished figure to a style's width. Panels that would become too narrow go one under the other."""

import warnings

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpecBase, SubplotSpec
from matplotlib.text import Text

from fogkit.reporting.figures import wrapping
from fogkit.reporting.figures.style import PAGE_TEXT_PT, Style

NARROWEST_PANEL_IN = 2.0
"""With its labels, at the size of type that the page has."""
LOWEST_PANEL_IN = 0.3
LOW_FIGURE_IN = 2.4
TALLEST_FIGURE_IN = 8.8
"""A journal's page, less a caption."""

Panels = dict[SubplotSpec, list[Axes]]
"""The axes in each place of a grid. A panel with a second y axis has two."""


def _panels_of(figure: Figure) -> Panels:
    """None, unless they all lie in one grid."""
    panels: Panels = {}
    for ax in figure.axes:
        place = ax.get_subplotspec()
        if place:
            panels.setdefault(place, []).append(ax)
    return panels if len({place.get_gridspec() for place in panels}) == 1 else {}


def _columns_belong_together(panels: Panels) -> bool:
    """Whether each column has an x axis of its own, or one title for all its panels."""
    top = [axes[0] for place, axes in panels.items() if place.is_first_row()]
    lower = [axes[0] for place, axes in panels.items() if not place.is_first_row()]
    if not top:
        return False
    sharing_x = top[0].get_shared_x_axes().get_siblings(top[0])
    has_title = {ax: any(ax.get_title(side) for side in ("left", "center", "right")) for ax in (*top, *lower)}
    return 1 < len(sharing_x) < len(panels) or (has_title[top[0]] and not any(has_title[ax] for ax in lower))


def _in_reading_order(panels: Panels) -> list[SubplotSpec]:
    if _columns_belong_together(panels):
        return sorted(panels, key=lambda place: (place.colspan.start, place.rowspan.start))
    return sorted(panels, key=lambda place: (place.rowspan.start, place.colspan.start))


def _grid_of(panels: Panels) -> GridSpecBase:
    return next(iter(panels)).get_gridspec()


def _label_like_its_row(ax: Axes, first_in_row: Axes) -> None:
    """A panel that shared its neighbour's y axis needs labels of its own once it stands alone."""
    if ax is first_in_row or not ax.get_shared_y_axes().joined(ax, first_in_row):
        return
    ax.tick_params(labelleft=True)
    ax.set_ylabel(ax.get_ylabel() or first_in_row.get_ylabel(), parse_math=first_in_row.yaxis.label.get_parse_math())
    for label, original in zip(ax.get_yticklabels(), first_in_row.get_yticklabels(), strict=False):
        label.set_parse_math(original.get_parse_math())


def _stack(figure: Figure, panels: Panels) -> None:
    column = figure.add_gridspec(len(panels), 1)
    first_in_row: dict[int, Axes] = {}
    for row, place in enumerate(_in_reading_order(panels)):
        axes = panels[place]
        _label_like_its_row(axes[0], first_in_row.setdefault(place.rowspan.start, axes[0]))
        for ax in axes:
            ax.set_subplotspec(column[row])


def _lay_out(figure: Figure) -> None:
    with warnings.catch_warnings(action="ignore"):  # that the labels leave no room, which a later step mends
        figure.draw_without_rendering()


def _height_in(ax: Axes, figure: Figure) -> float:
    return ax.get_position(original=True).height * figure.get_figheight()


def _least_height_in(ax: Axes, figure: Figure) -> float:
    """What a panel needs for the names of its rows, and for its y label in at most two lines."""
    names = [label.get_window_extent().height for label in wrapping.named_ticks(ax.yaxis)]
    for_names = 1.15 * len(names) * max(names, default=0)
    for_label = 0.7 * ax.yaxis.label.get_window_extent().height if ax.get_ylabel() else 0
    return max(for_names / figure.dpi, for_label / figure.dpi, LOWEST_PANEL_IN)


def _set_heights(figure: Figure, wanted_in: dict[Axes, float]) -> None:
    """Give each row of panels the height that it wants. If a page is too short, give less, but all that it needs."""
    panels = _panels_of(figure)
    grid = _grid_of(panels)
    now, wanted, needed = ([0.0] * grid.nrows for _ in range(3))
    for place, (ax, *_) in panels.items():
        for row in place.rowspan:
            now[row] = max(now[row], _height_in(ax, figure) / len(place.rowspan))
            wanted[row] = max(wanted[row], wanted_in[ax] / len(place.rowspan))
            needed[row] = max(needed[row], _least_height_in(ax, figure) / len(place.rowspan))

    around_in = figure.get_figheight() - sum(now)
    shrink = min(1.0, (TALLEST_FIGURE_IN - around_in) / sum(wanted))
    heights = [max(shrink * wish, need, LOWEST_PANEL_IN) for wish, need in zip(wanted, needed, strict=True)]
    grid.set_height_ratios(heights)
    figure.set_figheight(around_in + sum(heights))


def _wrap_texts(figure: Figure) -> None:
    for legend in wrapping.outer_legends(figure):
        wrapping.fit_legend(legend, figure)
    for text in figure.texts:
        wrapping.wrap(text, figure.bbox.height if text.get_rotation() == 90 else figure.bbox.width)
    for ax in figure.axes:
        wrapping.wrap_row_names(ax, figure)

    headings = {text: ax for ax in figure.axes for text in wrapping.headings(ax)}
    for text in headings:
        text.set_visible(False)  # or a long one would squeeze its panel
    _lay_out(figure)
    for text, ax in headings.items():
        text.set_visible(True)
        wrapping.wrap(text, ax.bbox.width)
    for ax in figure.axes:
        wrapping.wrap_column_names(ax)
    _lay_out(figure)


def _refit_panels(figure: Figure, panels: Panels, width_in: float) -> None:
    _lay_out(figure)
    text_scale = mpl.rcParams["font.size"] / PAGE_TEXT_PT
    columns = _grid_of(panels).ncols
    must_stack = columns > 1 and width_in / columns < NARROWEST_PANEL_IN * text_scale
    tallest_in = 0.42 * width_in if must_stack else 0.65 * width_in
    wanted_in = {ax: min(text_scale * _height_in(ax, figure), tallest_in) for ax, *_ in panels.values()}
    if must_stack:
        _stack(figure, panels)

    figure.set_size_inches(width_in, 2 * TALLEST_FIGURE_IN)  # room enough to measure what stands around the panels
    figure.set_layout_engine("constrained", hspace=0)
    _wrap_texts(figure)
    _set_heights(figure, wanted_in)
    _lay_out(figure)
    for ax in figure.axes:
        if ax.yaxis.label.get_rotation() == 90:
            wrapping.wrap(ax.yaxis.label, 1.15 * ax.bbox.height)


def _choose_layout(figure: Figure) -> bool:
    """Let Matplotlib place the panels. Gives whether it can do so in a new grid."""
    if not any(ax.get_subplotspec() for ax in figure.axes):
        figure.set_layout_engine("none")
        return False
    try:
        figure.set_layout_engine("constrained")
    except RuntimeError:  # a colour bar was placed under the other layout
        figure.set_layout_engine("tight")
        return False
    return True


def fit(figure: Figure, style: Style) -> None:
    """Give a figure the style's width and size of type, if the style has such."""
    if style.largest_text_pt:
        for text in figure.findobj(Text):
            text.set_fontsize(min(float(text.get_fontsize()), style.largest_text_pt))
    if not style.width_in:
        return
    panels = _panels_of(figure) if _choose_layout(figure) else {}
    if panels:
        _refit_panels(figure, panels, style.width_in)
    else:
        in_proportion_in = figure.get_figheight() * style.width_in / figure.get_figwidth()
        figure.set_size_inches(style.width_in, max(in_proportion_in, min(figure.get_figheight(), LOW_FIGURE_IN)))
        _wrap_texts(figure)
