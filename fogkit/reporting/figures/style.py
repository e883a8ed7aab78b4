"""The styles of figures: the page's, two for journals, and a user's own from a Matplotlib style file."""

import logging
import re
import tempfile
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
from matplotlib.rcsetup import cycler

from fogkit.errors import FogkitError

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#222222"
GREY = "#777777"
COLOURS = [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, BLACK]

PAGE_WIDTH_IN = 8.4
PAGE_TEXT_PT = 9.5
NARROW_IN = 5.0
"""Below this width, a figure has no room for anything beside its panels."""

JOURNAL_WIDTHS_MM = {"column": 85, "wide": 175}
JOURNAL_TEXT_PT = 8.0

_PAGE = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "figure.figsize": (PAGE_WIDTH_IN, 3.2),
    "figure.constrained_layout.use": True,
    "font.size": PAGE_TEXT_PT,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # text stays text
    "savefig.dpi": 150,
}

PRINT = {
    "axes.titlesize": "medium",
    "figure.labelsize": "medium",
    "figure.titlesize": "medium",
    "legend.fontsize": "medium",
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "fogkit",  # so that the same figure gives the same bytes
    "text.hinting": "no_hinting",  # so that letters are equally wide in every kind of file, and one layout fits all
}
"""What each style other than the page's starts from."""


class Style(NamedTuple):
    """A value of the parameter `figure_style`.

    Attributes:
        name: Empty for the page's style. For a file, the name of its copy in a run's `figures`.
        settings: Matplotlib's settings, beyond those of the page.
    """

    name: str
    settings: dict[str, Any]
    file: Path | None = None

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of file in which a figure is saved."""
        return ("png", "pdf", "svg") if self.name else ("png", "pdf")

    @property
    def width_in(self) -> float | None:
        """The width that every figure gets, unless each keeps its own."""
        return self.settings["figure.figsize"][0] if "figure.figsize" in self.settings else None

    @property
    def largest_text_pt(self) -> float | None:
        return JOURNAL_TEXT_PT if self.name and not self.file else None

    def use(self) -> None:
        """Draw in this style from now on, whatever the user's matplotlibrc says."""
        mpl.rcdefaults()
        mpl.style.use([_PAGE, self.settings])


def _settings_in(file: Path) -> dict[str, Any]:
    """Matplotlib only logs a line that it cannot use. We refuse the file, as the figure would be wrong in silence."""
    log = logging.getLogger("matplotlib")
    complaints = BufferingHandler(capacity=10_000)
    complaints.setLevel(logging.WARNING)
    log.addHandler(complaints)
    try:
        with tempfile.TemporaryDirectory(prefix="fogkit-") as scratch:
            copy = Path(scratch, file.name)
            copy.write_text(file.read_text("utf-8-sig"), "utf-8")  # without the mark that Windows may put in front
            settings: dict[Any, Any] = dict(mpl.rc_params_from_file(copy, use_default_template=False))
    except OSError as error:
        raise FogkitError(f"Cannot read the style file {file}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise FogkitError(f"The style file {file} is not UTF-8 text. Save it as that.") from None
    finally:
        log.removeHandler(complaints)
    if complaints.buffer:
        complaint = complaints.buffer[0].getMessage().strip().splitlines()[0]
        complaint = complaint.replace(repr(copy), file.name).replace(str(copy), file.name)
        raise FogkitError(f"{complaint[:200]}. Correct that line of the style file, or remove it.")
    if not 1 <= settings.get("figure.figsize", [PAGE_WIDTH_IN])[0] <= 30:
        raise FogkitError(f"In {file.name}, figure.figsize must be in inches, and from 1 to 30 wide. 85 mm is 3.35.")
    return settings


def style_named(name: str) -> Style:
    """The style for a value of `figure_style`."""
    if not name:
        return Style("", {})
    if name in JOURNAL_WIDTHS_MM:
        width_in = JOURNAL_WIDTHS_MM[name] / 25.4
        size = {"figure.figsize": (width_in, 2.6), "font.size": JOURNAL_TEXT_PT, "lines.linewidth": 1.1}
        return Style(name, PRINT | size)
    file = Path(name).expanduser()
    if file.suffix.lower() != ".mplstyle":
        raise FogkitError(f"The parameter figure_style must be column, wide or a .mplstyle file, not {name!r}.")
    fit_for_a_run = re.sub(r"[^\w.-]+", "_", file.name).lstrip(".-")
    return Style(fit_for_a_run, PRINT | _settings_in(file), file.resolve())


def is_narrow() -> bool:
    """Whether the run's `figure_style` is about as narrow as a journal's column.

    Panels, titles and legends are fitted without your help. Ask this for text that you place inside a panel.

    Example:
        >>> with mpl.rc_context({"figure.figsize": (3.3, 2.5)}):
        ...     is_narrow()
        True
    """
    return mpl.rcParams["figure.figsize"][0] < NARROW_IN
