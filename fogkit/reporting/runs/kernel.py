"""What a report's kernel does before its first cell."""

import gc
import re
import sys
import warnings
from typing import Any

from fogkit.process import GC_THRESHOLD, runner_says

_ABOUT_THE_FUTURE = re.compile(r"\w*(?:Future|Deprecation)Warning: (.*)")


def _style_inline_figures(figure_style: str) -> None:
    if figure_style:  # without one, Matplotlib is left for the notebook to import and to set up
        from IPython import get_ipython

        from fogkit.reporting.figures.inline import show_in_style
        from fogkit.reporting.figures.style import style_named

        show_in_style(get_ipython(), style_named(figure_style))


def prepare() -> None:
    """Send warnings of a library's future changes to the kernel's own standard error, and so keep them off the page."""
    show_on_page = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if any(re.search("Future|Deprecat", kind.__name__) for kind in category.__mro__):
            print("FutureWarning:", *str(message).split(), file=sys.__stderr__, flush=True)
        else:
            show_on_page(message, category, *where, **more)

    warnings.showwarning = show
    gc.set_threshold(GC_THRESHOLD)
    if runner_says()["users"]:
        sys.path.append("")  # a user's notebook may import the modules beside it
        _style_inline_figures(runner_says()["settings"].get("figure_style", ""))


def future_warnings(standard_error: str) -> list[str]:
    """The messages of such warnings in what a kernel and its workers wrote."""
    return _ABOUT_THE_FUTURE.findall(standard_error)
