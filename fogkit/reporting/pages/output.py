"""What a notebook shows and saves: sentences, figures, tables and the explorer."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML, Markdown, display
from matplotlib.figure import Figure

from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.evaluation.counts import Detection
from fogkit.evaluation.metrics import Average, Estimate, summary
from fogkit.files import checksum, to_csv, write_new
from fogkit.methods.provenance import LOOKS_AHEAD, made_by
from fogkit.process import runner_says
from fogkit.reporting.figures.saving import pictures
from fogkit.reporting.figures.style import PAGE_TEXT_PT, Style
from fogkit.reporting.figures.values import drawn_points, in_words, stretches
from fogkit.reporting.pages import explorer, html

OWN_FILE = r"((figures|tables|example_cohort)/)?\w[^/\\:]*"
"""The places in a run's folder where a study writes."""

_FILE_LABELS = {
    ".png": "PNG",
    ".pdf": "PDF",
    ".svg": "SVG",
    ".csv": "CSV",
    ".tex": "LaTeX",
    "_counts.csv": "Counts",
}
"""What a link to a figure's or a table's file says, by how the file's name ends."""


def _marked(key: Any, counts: pd.DataFrame) -> Any:
    """A row's label, which says so if its method was seen to look ahead."""
    if LOOKS_AHEAD not in made_by([counts]) or LOOKS_AHEAD in str(key):
        return key
    if isinstance(key, tuple):
        return (*key[:-1], f"{key[-1]} ({LOOKS_AHEAD})")
    return f"{key} ({LOOKS_AHEAD})"


class Output:
    """The part of a `Study` that numbers, shows and saves things. Files are written only if `out` names a folder."""

    def __init__(self, name: str, out: str, seed: int, style: Style) -> None:
        self.name = name
        self._style = style
        self._saves_drawn_points = True
        self._seed = seed
        self._synthetic = False
        self._out = Path(out).expanduser() if out else None
        self._record: dict[str, Any] = {"findings": [], "claims": {}, "files": [], "checksums": {}}
        self._numbers: dict[str, dict[str, int]] = {"Figure": {}, "Table": {}}

    def mark_synthetic(self, reason: str = "") -> None:
        """Say that what follows rests on made-up data: on the page, in every figure, and in the run's record."""
        if not self._synthetic and not runner_says():
            display(HTML(html.render("banner.html", reason=reason, reference=None)))
        self._synthetic = True
        self._record["synthetic"] = True
        self._store()

    def say(self, text: str) -> None:
        """Show Markdown. Put any text from a user through `literal` first."""
        display(Markdown(_tidy(text)))

    def finding(self, text: str, *, headline: bool = False, brief: bool = False) -> None:
        """Show a result, and repeat it on the index page: in the study's block or, as a `headline`, at the top.

        A headline, and a finding that is part of the answer in `brief`, also open the study's own page.
        """
        text = _tidy(text)
        self._record["findings"].append({"text": text, "headline": headline, "brief": brief})
        self._store()
        self.say(f"> {text}")

    def figure(
        self,
        figure: Figure,
        name: str,
        caption: str,
        alt: str = "",
        *,
        values: pd.DataFrame | None = None,
        signal: Recording | Sequence[Recording] = (),
    ) -> None:
        """Show a figure with its caption, and save it in the run's `figure_style`, with ``figures/<name>.csv``.

        Args:
            alt: What a screen reader says in place of the picture; by default the caption.
            values: What the figure was drawn from, for the CSV file. Cells may be estimates. With neither `values` nor
                `signal`, the file gets the points of the figure's lines, dots and bars.
            signal: The stretches of raw signal that it shows. The caption names their recordings and times, and so
                does the CSV file if there are no `values`.
        """
        signal = [signal] if isinstance(signal, Recording) else signal
        display(HTML(self._figure_html(figure, name, caption, alt, values, signal)))

    def _figure_html(
        self,
        figure: Figure,
        name: str,
        caption: str,
        alt: str,
        values: pd.DataFrame | None,
        signal: Sequence[Recording],
    ) -> str:
        if values is None and self._out and signal:
            values = stretches(signal)
        if values is None and self._out and self._saves_drawn_points:
            values = drawn_points(figure)
        if values is not None and self._out:
            self._write(f"figures/{name}.csv", _as_csv(pd.DataFrame(values)))
        contents = pictures(figure, self._style, self._synthetic, only_png=not self._out)
        for kind, content in contents.items():
            self._write(f"figures/{name}.{kind}", content)
        plt.close(figure)

        about = self._caption("Figure", name, f"{caption} {in_words(signal)}" if signal else caption)
        pixels_per_inch = 100 * PAGE_TEXT_PT / plt.rcParams["font.size"]  # so that type is as large in every style
        return html.render(
            "figure.html",
            source=html.data_uri(contents["png"], "image/png"),
            width=round(figure.get_figwidth() * pixels_per_inch),
            alt=alt or about["caption"],
            **about,
        )

    def explore(self, detections: Sequence[Detection], threshold: float, name: str, caption: str) -> None:
        """Show one file's signal, labels, scores and alarms in an explorer, with a figure in its place for print.

        The detections are the file's stretches, and `threshold` is the detector's own.
        """
        signal = [detection.recording for detection in detections]
        scores = None
        if self._out:
            by_recording = [windows.assign(recording=recording.name) for recording, windows in detections]
            scores = pd.concat(by_recording, ignore_index=True)[["recording", "time_s", "score", "frozen"]]
        still = self._figure_html(explorer.still(detections, threshold), name, caption, "", scores, signal)
        display(HTML(explorer.widget(detections, threshold, still)))

    def audio(self, wav: bytes, caption: str) -> None:
        """Show a player for a WAV file that is part of the page."""
        display(HTML(html.render("audio.html", source=html.data_uri(wav, "audio/wav"), caption=_tidy(caption))))

    def table(self, frame: pd.DataFrame, name: str, caption: str, *, folded: bool = False) -> None:
        """Show a table with its caption, and save it. Cells may be estimates; a labelled index becomes columns."""
        self.save(frame, name)
        self._show_table(frame, name, caption, folded)

    def _show_table(self, frame: pd.DataFrame, name: str, caption: str, folded: bool = False) -> None:
        about = self._caption("Table", name, caption)
        display(HTML(html.table(_flat(frame), frame.index.nlevels > 1, folded, **about)))

    def rates(
        self,
        counts: Mapping[Any, pd.DataFrame],
        metrics: Iterable[str],
        name: str,
        caption: str,
        *,
        by: str | list[str],
        average: Average = "pooled",
        folded: bool = False,
    ) -> None:
        """Show these metrics with a row for each table of counts, and save the counts. `by` says what the keys are."""
        by = [by] if isinstance(by, str) else by
        self.save(counts, f"{name}_counts", [heading.lower().replace(" ", "_") for heading in by])
        how = "Pooled over patients" if average == "pooled" else "Means over patients"
        caption = f"{caption} {how}; the small print is a 95 % interval."
        counts = {_marked(key, table): table for key, table in counts.items()}
        self.table(summary(counts, metrics, average, self._seed).rename_axis(by), name, caption, folded=folded)

    def save(self, frame: pd.DataFrame | Mapping[Any, pd.DataFrame], name: str, keys: Sequence[str] = ("run",)) -> None:
        """Save a table as ``tables/<name>.csv`` without showing it. Several are stacked, with their `keys` in front."""
        if self._out:
            if not isinstance(frame, pd.DataFrame):
                frame = pd.concat(frame, names=list(keys)).droplevel(-1).drop(columns=list(keys), errors="ignore")
            self._write(f"tables/{name}.csv", _as_csv(frame))

    def save_text(self, relative: str, text: str) -> None:
        """Save a text file, such as ``tables/notes.txt``, among the study's own."""
        self._write(relative, text)

    def _caption(self, kind: str, name: str, caption: str) -> dict[str, Any]:
        """Figures and tables are numbered by chapter, as in "Figure 2.4", so that none is taken for a paper's."""
        number = self._numbers[kind].setdefault(name, len(self._numbers[kind]) + 1)
        chapter = re.match(r"(\d{1,2})_", self.name)
        label = f"{kind} {int(chapter[1])}.{number}" if chapter else f"{kind} {number}"
        files = self._links(f"{kind.lower()}s/{name}")
        return {"label": label, "name": name, "caption": _tidy(caption), "files": files}

    def _links(self, stem: str) -> dict[str, str]:
        """The saved files of a figure or a table, by the words of their links."""
        return {label: stem + end for end, label in _FILE_LABELS.items() if stem + end in self._record["files"]}

    def _write(self, relative: str, content: str | bytes) -> None:
        if self._out:
            if not re.fullmatch(OWN_FILE, relative):
                raise FogkitError(f"{relative!r} cannot name a file of a run. Use letters, digits and underscores.")
            is_anothers = relative not in self._record["files"] and (self._out / relative).exists()
            if is_anothers and runner_says().get("users"):
                raise FogkitError(f"Another study of this run wrote {relative}. Choose another name, or another --out.")
            write_new(self._out / relative, content, overwrite=True)
            self._record["files"] = sorted({*self._record["files"], relative})
            self._record["checksums"][relative] = checksum(self._out / relative)
            self._store()

    def _store(self) -> None:
        """Leave the record so far where the runner collects it, so that a study that fails later keeps it."""
        if runner_says():
            write_new(Path(runner_says()["record"]), json.dumps(self._record), overwrite=True)


def _tidy(text: str) -> str:
    """Text from an indented string, with each paragraph on one line and each number tied to its unit."""
    text = "\n\n".join(" ".join(paragraph.split()) for paragraph in re.split(r"\n\s*\n", text.strip()))
    return html.tie_units(text)


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with its index as columns, unless that only counts rows."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        return frame.reset_index(names=[name or "Row" + " " * i for i, name in enumerate(frame.index.names)])
    return frame


def _as_csv(frame: pd.DataFrame) -> str:
    return to_csv(_numbers(_flat(frame)))


def _numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with each column of estimates as three of numbers, scaled as they are shown."""
    columns: dict[str, Any] = {}
    for name, values in frame.items():
        if values.dtype != object or not any(isinstance(x, Estimate) for x in values):
            columns[name] = values
            continue
        for suffix, part in {"": "value", " ci_low": "low", " ci_high": "high"}.items():
            others = values if part == "value" else [np.nan] * len(values)
            columns[f"{name}{suffix}"] = [
                getattr(x, part) * x.scale if isinstance(x, Estimate) else other
                for x, other in zip(values, others, strict=True)
            ]
    return pd.DataFrame(columns)
