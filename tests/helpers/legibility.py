"""Whether all of a figure's text can be read: none of it cut off by the edge, and none on top of other text."""

from itertools import combinations
from unittest.mock import patch

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that drawing the figure shows, with its box in pixels."""
    found = {}
    draw = Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[id(text)] = (text.get_text(), Text.get_window_extent(text, renderer).frozen())

    with patch.object(Text, "draw", noting):
        FigureCanvasAgg(figure).draw()
    return list(found.values())


def illegible(figure):
    texts = [(words, box.padded(-1)) for words, box in drawn_texts(figure)]
    edge = figure.bbox.padded(0.5)
    faults = [f"cut off: {words!r}" for words, box in texts if edge.count_contains(box.corners()) < 4]
    for (first, one), (second, other) in combinations(texts, 2):
        if one.overlaps(other):
            faults.append(f"overlap: {first!r} and {second!r}")
    return faults
