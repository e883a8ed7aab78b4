"""What a figure was drawn from: the stretches of signal that it shows, or the points on its panels."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.collections import PathCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from fogkit.data.recording import Recording

MOST_NAMED = 3
RAW_SIGNAL = "signal"
"""The `gid` of a line that shows raw samples, which are not saved."""


def stretches(signal: Sequence[Recording]) -> pd.DataFrame:
    """The recording and the times of each stretch, in seconds from its file's first sample."""
    rows = [(each.name, each.subject, each.start_s, each.end_s) for each in signal]
    return pd.DataFrame(rows, columns=["recording", "subject", "start_s", "end_s"])


def in_words(signal: Sequence[Recording]) -> str:
    """A sentence that names these stretches. Of many, it gives the span that they cover in each recording."""
    table = stretches(signal)
    if len(table) > MOST_NAMED:
        table = table.groupby("recording", sort=False, as_index=False).agg({"start_s": "min", "end_s": "max"})
    named = [f"{row.recording or 'a recording'}, {row.start_s:.1f} to {row.end_s:.1f} s" for row in table.itertuples()]
    return f"Signal: {'; '.join(named)}."


def _bars(bars: BarContainer) -> dict[str, Any]:
    centres = np.array([bar.get_center() for bar in bars]).reshape(-1, 2)
    if bars.orientation == "horizontal":
        return {"x": bars.datavalues, "y": centres[:, 1]}
    return {"x": centres[:, 0], "y": bars.datavalues}


def _series(ax: Axes) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each line, set of dots, set of bars and image of a panel, with its columns of numbers."""
    for line in ax.lines:
        spans_the_panel = line.get_transform() is not ax.transData
        if not spans_the_panel and line.get_gid() != RAW_SIGNAL:
            x, y = np.asarray(line.get_xydata()).T
            yield line, {"x": x, "y": y}
    for dots in ax.collections:
        if isinstance(dots, PathCollection):
            x, y = np.asarray(dots.get_offsets()).T
            yield dots, {"x": x, "y": y}
    for bars in ax.containers:
        if isinstance(bars, BarContainer):
            yield bars, _bars(bars)
    for image in ax.images:
        cells = np.asarray(image.get_array())
        if cells.ndim == 2:
            rows, columns = np.indices(cells.shape)
            yield image, {"x": columns.ravel(), "y": rows.ravel(), "value": cells.ravel()}


def _as_on_the_axis(axis: Axis, places: np.ndarray) -> list[Any]:
    """Places along an axis as a reader sees them: as dates, as the names of their ticks, or as numbers."""
    if isinstance(axis.get_major_locator(), dates.DateLocator):
        return [dates.num2date(place).isoformat() if np.isfinite(place) else "" for place in places]
    names = {}
    if isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator):
        ticks = axis.get_majorticklocs()
        names = dict(zip(np.round(ticks, 6), axis.get_major_formatter().format_ticks(list(ticks)), strict=True))
    are_all_named = all(round(place, 6) in names for place in places)
    return [names[round(place, 6)] for place in places] if are_all_named else list(places)


def drawn_points(figure: Figure) -> pd.DataFrame | None:
    """The points that a figure shows, for one whose maker did not hand over its values."""
    pieces = []
    for panel, ax in enumerate(figure.axes, start=1):
        for number, (drawn, columns) in enumerate(_series(ax) if ax.name != "3d" else (), start=1):
            columns |= {"x": _as_on_the_axis(ax.xaxis, columns["x"]), "y": _as_on_the_axis(ax.yaxis, columns["y"])}
            label = drawn.get_label() or "_"
            series = str(number) if label.startswith("_") else label  # Matplotlib's mark for "no label"
            pieces.append(pd.DataFrame({"panel": panel, "series": series} | columns))
    return pd.concat(pieces, ignore_index=True) if pieces else None
