"""The top of a decision tree, as a figure."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fogkit.reporting.figures.style import GREY, PAGE_WIDTH_IN, is_narrow


def _top_nodes(fitted: Any, names: Sequence[str], levels: int) -> pd.DataFrame:
    """A row for each node of a tree's top levels. After a question come its "yes" branch and then its "no" branch."""
    rows = []

    def visit(node: int, parent: int | None, answer: str, level: int) -> None:
        weights = fitted.class_weights_[node]
        frozen = weights[np.flatnonzero(fitted.classes_)].sum()
        is_leaf = fitted.feature_[node] < 0
        asks = not is_leaf and level < levels
        question = (names[fitted.feature_[node]], fitted.threshold_[node]) if asks else ("", np.nan)
        rows.append((node, parent, answer, level, *question, is_leaf, weights.sum(), 100 * frozen / weights.sum()))
        if asks:
            for child, reply in zip(fitted.children_[node], ("yes", "no"), strict=True):
                visit(child, node, reply, level + 1)

    visit(0, None, "", 0)
    columns = ["node", "parent", "answer", "level", "feature", "at_most", "is_leaf", "windows", "frozen_percent"]
    return pd.DataFrame(rows, columns=columns)


def _node_box(ax: Axes, place: tuple[float, float], text: str, frozen_percent: float, align: str) -> None:
    box = {"boxstyle": "round", "fc": plt.cm.Oranges(0.7 * frozen_percent / 100), "ec": GREY, "lw": 0.6}
    ax.text(*place, text, ha=align, va="center", fontsize=8, bbox=box)


def _ending(is_leaf: bool) -> str:
    return "leaf" if is_leaf else "and so on"


def _tree_downwards(ax: Axes, nodes: pd.DataFrame, levels: int) -> None:
    """A row for each level."""
    gap = " " if plt.rcParams["figure.figsize"][0] >= PAGE_WIDTH_IN else "\n"
    across: dict[int, float] = {}
    for node in nodes.itertuples():
        x = 0.5
        if node.level:
            spread = 0.5 / 2**node.level
            x = across[node.parent] + (-spread if node.answer == "yes" else spread)
            ax.plot([across[node.parent], x], [node.level - 1, node.level], color=GREY, lw=0.8)
        across[node.node] = x
        if node.feature:
            text = f"{node.feature}\n≤ {node.at_most:.3g}?\n{node.frozen_percent:.0f} % of {node.windows:,.0f}"
        else:
            text = f"{node.frozen_percent:.0f} %{gap}of {node.windows:,.0f}\n{_ending(node.is_leaf)}"
        _node_box(ax, (x, node.level), text, node.frozen_percent, "center")
    ax.set(xlim=(0, 1), ylim=(levels + 0.3, -0.4))
    ax.axis("off")


def _tree_as_outline(ax: Axes, nodes: pd.DataFrame) -> None:
    """A row for each node, indented under its parent, with its share of frozen windows beside it."""
    indent = 0.05
    row_of = {node: row for row, node in enumerate(nodes.node)}
    shares = []
    for row, node in enumerate(nodes.itertuples()):
        x = indent * node.level
        text = f"{node.feature} ≤ {node.at_most:.3g}?" if node.feature else _ending(node.is_leaf)
        if node.level:
            text = f"{node.answer.capitalize()}: {text}"
            stem = x - 0.8 * indent
            ax.plot([stem, stem, x], [row_of[node.parent], row, row], color=GREY, lw=0.8)
        ax.plot([x, 1], [row, row], ":", color=GREY, lw=0.5)
        _node_box(ax, (x, row), text, node.frozen_percent, "left")
        shares.append(f"{node.frozen_percent:.0f} %\nof {node.windows:,.0f}")
    ax.set_yticks(range(len(nodes)), shares, linespacing=0.95)
    ax.tick_params(length=0, labelleft=False, labelright=True)
    ax.set(xlim=(-0.02, 1), ylim=(len(nodes) - 0.5, -0.5), xticks=[])
    ax.spines[:].set_visible(False)


def tree(ax: Axes, fitted: Any, names: Sequence[str], levels: int = 3) -> pd.DataFrame:
    """The top levels of one of fogkit's trees, with the share of frozen windows in each node. Gives a table of them.

    In a narrow figure, the nodes stand one under the other.
    """
    nodes = _top_nodes(fitted, names, levels)
    if is_narrow():
        _tree_as_outline(ax, nodes)
    else:
        _tree_downwards(ax, nodes, levels)
    return nodes
