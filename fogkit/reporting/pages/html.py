"""HTML pieces: templates, tables, and Markdown whose equations need no network."""

import base64
import io
import re
from functools import cache
from html import escape
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from fogkit.evaluation.metrics import Estimate
from fogkit.reporting.judging.published import PUBLISHED
from fogkit.reporting.runs.folder import COUNTS_PAGE


def literal(text: object) -> str:
    """Text from a user, made safe to put inside Markdown: it can start no tag, link, emphasis or equation."""
    return re.sub(r"[^A-Za-z0-9 ]", lambda match: f"&#{ord(match[0])};", str(text))


def data_uri(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _equation(tex: str, block: bool) -> str:
    """An equation drawn by Matplotlib as an SVG image, with its TeX as the alt text."""
    from matplotlib import mathtext, style
    from matplotlib.font_manager import FontProperties

    tex = " ".join(tex.split())
    svg = io.BytesIO()
    drawn = tex.replace(r"\frac", r"\dfrac") if block else tex
    try:
        with style.context(["default", {"savefig.transparent": True}]):
            depth = mathtext.math_to_image(
                f"${drawn}$", svg, FontProperties(size=13, math_fontfamily="cm"), format="svg"
            )
    except ValueError:
        return f"<code>{escape(tex)}</code>"
    source = data_uri(svg.getvalue(), "image/svg+xml")
    image = f'<img class="math" alt="{escape(tex)}" style="vertical-align:{-depth:.1f}pt" src="{source}">'
    return f'<span class="equation">{image}</span>' if block else image


def anchor_of(heading: str) -> str:
    return re.sub(r"\W+", "-", heading.lower()).strip("-")


@cache
def _markdown_parser() -> Any:
    from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

    class Renderer(IPythonRenderer):
        def heading(self, text: str, level: int, **attributes: Any) -> str:
            return f'<h{level} id="{anchor_of(Markup(text).striptags())}">{text}</h{level}>\n'

        def link(self, text: str, url: str, title: str | None = None) -> str:
            url = f"#{anchor_of(url)}" if url.startswith("#") else url
            return super().link(text, re.sub(r"^(\w+)\.ipynb$", r"\1.html", url), title)

        def inline_math(self, body: str) -> str:
            return _equation(body, block=False)

        def block_math(self, body: str) -> str:
            return _equation(body, block=True)

    return MarkdownWithMath(renderer=Renderer(escape=False))


def markdown(text: str) -> Markup:
    return Markup(_markdown_parser().render(text))


def cell(value: object) -> Markup:
    """A table cell: an estimate with its interval in small print, a number with three or so digits, or plain text."""
    if isinstance(value, Estimate):
        number, _, interval = f"{value:cell}".partition(" (")
        return Markup("{}<br><small>{}</small>").format(number, interval.rstrip(")")) if interval else Markup(number)
    if isinstance(value, bool | np.bool_):
        return Markup("yes" if value else "no")
    if isinstance(value, int | np.integer):
        return Markup(f"{value:,}")
    if value is None or (isinstance(value, float | np.floating) and np.isnan(value)):
        return Markup("–")
    return Markup.escape(value)


def plain(key: str, number: Estimate) -> str:
    """A number for a headline, rounded, and marked so that a page can link it and `fogkit check` can find it."""
    value = number.scale * number.value
    text = f"{value:.0f}" if number.unit == "%" or abs(value) >= 10 else f"{value:.2g}"
    unit = " %" if number.unit == "%" else ""
    return f'<span data-is="{escape(key)}" data-scale="{number.scale}">{text.replace("nan", "–")}</span>{unit}'


def _column(values: pd.Series) -> list[Markup]:
    """A column's cells; floats share one number of decimals, enough for three digits of the largest or to be exact."""
    if not pd.api.types.is_float_dtype(values) or not np.isfinite(values).any():
        return [cell(value) for value in values]
    finite = values[np.isfinite(values)]
    most = int(np.clip(2 - np.floor(np.log10(finite.abs().max() or 1)), 1, 6))
    decimals = next((n for n in range(most) if (finite.round(n) == finite).all()), most)
    return [cell(None if np.isnan(x) else f"{x:,.{decimals}f}".replace("-", "−")) for x in values]


def _is_words(values: pd.Series) -> bool:
    return all(isinstance(x, str) for x in values) and any(x[:1].isalpha() for x in values)


def tie_units(text: str) -> str:
    """Text in which no line breaks between a number and its unit."""
    return re.sub(r"(?<=[\d>]) (?=%|(s|ms|Hz|g|cm|m)\b)", "\N{NO-BREAK SPACE}", text)


def table(frame: pd.DataFrame, grouped: bool, folded: bool = False, **context: Any) -> str:
    """If the rows are `grouped` by the first column, it shows each value once."""
    columns = [_column(frame.iloc[:, i]) for i in range(frame.shape[1])]
    if grouped:
        columns[0] = [Markup() if x == above else x for x, above in zip(columns[0], [None, *columns[0]], strict=False)]
    words = [_is_words(values) for _, values in frame.items()]
    return render(
        "table.html",
        headings=[tie_units(str(name)) for name in frame.columns],
        rows=zip(*columns, strict=True),
        words=words,
        folded=folded,
        **context,
    )


def claim_value(value: float | None, unit: str) -> str:
    if value is None or np.isnan(value):
        return "–"
    return f"{value:.2f}" if unit in ("%", "s") else f"{round(value, 1):g}"


def basis_in_words(basis: str) -> str:
    """What a claim's value rests on. claims.csv has other words for it."""
    words = {
        "same data": "the paper's data",
        "part of the data": "part of the paper's data",
        "stand-in data": "other people's recordings",
        "synthetic": "synthetic data",
        "not checkable": "we have no value",
    }
    return words.get(basis, basis)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("fogkit.reporting.pages"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters.update(markdown=markdown, claim_value=claim_value, basis_in_words=basis_in_words)
_TEMPLATES.globals.update(published=PUBLISHED, counts_page=COUNTS_PAGE)


def render(template: str, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(context)
