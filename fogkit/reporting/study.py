"""What a notebook talks to: its checked parameters, its data, and the place for its figures, tables and claims."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML, Markdown, display
from matplotlib.figure import Figure

from fogkit.data.daphnet import ORIGINALS
from fogkit.data.recording import Recording
from fogkit.data.source import COHORT_NAMES, DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation.metrics import Estimate
from fogkit.evaluation.work import use_workers
from fogkit.files import to_csv, write_new
from fogkit.reporting import html, plots
from fogkit.reporting.claims import claims_table, judge
from fogkit.reporting.parameters import SETTINGS, convert, declared
from fogkit.reporting.published import PAPERS, PUBLISHED

T = TypeVar("T")


class Study:
    """A notebook's link to the run: ``study = Study("01_threshold_cadence", globals())``.

    It gives each parameter in `namespace` its declared type, so that ``papermill -p patients 1,4`` works, and refuses
    senseless values. Files are written only if the parameter `out` names a folder.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self.name = name
        spec = declared(name)
        self.parameters = {key: convert(key, namespace.get(key, p.default), p) for key, p in spec.items()}
        namespace.update(self.parameters)
        self.profile: str = self.parameters.get("profile", "standard")
        self._changed = [f"{k}={v}" for k, v in self.parameters.items() if k not in SETTINGS and v != spec[k].default]
        self._out = Path(self.parameters["out"]).expanduser() if self.parameters["out"] else None
        self._record: dict[str, Any] = {"findings": [], "claims": {}, "files": []}
        self._counts: dict[tuple[str, str], pd.DataFrame] = {}
        self._unshown: dict[str, None] = {}
        self._numbers: dict[str, dict[str, int]] = {"Figure": {}, "Table": {}}

        plots.use_style()
        use_workers(self.parameters.get("jobs", 1), self.parameters.get("scheduler", ""))
        if "data" in spec:
            self.source.require_patients(self.parameters.get("patients", []))
            if self.source.synthetic and not os.environ.get("FOGKIT_RUNNER"):
                display(HTML(html.render("banner.html", reason=self.source.reason, reference=None)))

    @cached_property
    def source(self) -> DataSource:
        return find_data(self.parameters["data"])

    @property
    def cohorts(self) -> dict[str, str]:
        """The cohorts present, with their names for print. The first is Daphnet or its synthetic stand-in."""
        return {cohort: COHORT_NAMES[cohort] for cohort in self.source.cohorts}

    @property
    def cohort_name(self) -> str:
        """The first cohort's name, for use inside a sentence."""
        return "the synthetic cohort" if self.source.synthetic else "Daphnet"

    def recordings(self, cohort: str | None = None, **options: bool) -> list[Recording]:
        """A cohort's recordings: of Daphnet the chosen `patients`, and of the larger sets only a few when quick."""
        cohort = cohort or self.source.cohorts[0]
        if cohort != self.source.cohorts[0]:
            return self.source.recordings(cohort, patients=self.pick(8, None), **options)
        patients = self.parameters.get("patients")
        return [r for r in self.source.recordings(cohort, **options) if not patients or int(r.subject) in patients]

    def require_freezers(self, least: int) -> None:
        if len({r.subject for r in self.recordings() if r.truth.any()}) < least:
            raise FogkitError(f"This study needs {least} or more patients who freeze. Add some (-p patients).")

    def prefer_patients(self, patients: list[int]) -> None:
        """Make do with those of these patients who are present, unless others were chosen or under two remain."""
        present = {int(r.subject) for r in self.recordings()} & set(patients)
        if not self.parameters["patients"] and len(present) > 1:
            self.parameters["patients"] = sorted(present)

    def pick(self, quick: T, standard: T, full: T | None = None) -> T:
        """The value for this run's profile; `full` defaults to the standard one."""
        return {"quick": quick, "standard": standard, "full": standard if full is None else full}[self.profile]

    def say(self, text: str) -> None:
        """Show Markdown. Put any text from a user through `literal` first."""
        display(Markdown(_tidy(text)))

    def finding(self, text: str, *, headline: bool = False) -> None:
        """Show a result, and repeat it on the index page: in the study's block or, as a `headline`, at the top."""
        text = _tidy(text)
        self._record["findings"].append({"text": text, "headline": headline})
        self._store()
        self.say(f"> {text}")

    def figure(self, figure: Figure, name: str, caption: str, alt: str = "") -> None:
        """Show a figure with its caption, and save it as PNG and PDF. The alt text defaults to the caption."""
        if "data" in self.parameters and self.source.synthetic:
            figure.supxlabel("Synthetic data", x=0.995, ha="right", fontsize=8, color=plots.GREY)
        png = plots.rendered(figure, "png")
        self._write(f"figures/{name}.png", png)
        if self._out:
            self._write(f"figures/{name}.pdf", plots.rendered(figure, "pdf"))
        plt.close(figure)
        context = {"source": html.data_uri(png, "image/png"), "width": round(figure.get_figwidth() * 100)}
        about = self._caption("Figure", name, caption)
        display(HTML(html.render("figure.html", alt=alt or about["caption"], **about, **context)))

    def audio(self, wav: bytes, caption: str) -> None:
        """Show a player for a WAV file that is part of the page."""
        display(HTML(html.render("audio.html", source=html.data_uri(wav, "audio/wav"), caption=_tidy(caption))))

    def table(self, frame: pd.DataFrame, name: str, caption: str) -> None:
        """Show a table with its caption, and save it. Cells may be estimates; a labelled index becomes columns."""
        self.save(frame, name)
        about = self._caption("Table", name, caption)
        display(HTML(html.table(_flat(frame), frame.index.nlevels > 1, saved=bool(self._out), **about)))

    def save(self, frame: pd.DataFrame | Mapping[Any, pd.DataFrame], name: str, keys: Sequence[str] = ("run",)) -> None:
        """Save a table as ``tables/<name>.csv`` without showing it. Several are stacked, with their `keys` in front."""
        if not isinstance(frame, pd.DataFrame):
            frame = pd.concat(frame, names=list(keys)).droplevel(-1)
        self._write(f"tables/{name}.csv", to_csv(_numbers(_flat(frame))))

    def claim(
        self,
        claim_id: str,
        reproduced: Estimate | float,
        leak_free: Estimate | float = np.nan,
        *,
        note: str = "",
        patient: int | None = None,
        basis: str | None = None,
    ) -> None:
        """Record our values for a published number; rates are fractions, and NaN means that it cannot be checked.

        The basis follows from the data unless given; `patient` says that the number is about that patient alone.
        The counts inside the estimates are saved, for `fogkit check` to recompute them.
        """
        ours = [x if isinstance(x, Estimate) else Estimate(float(x)) for x in (reproduced, leak_free)]
        for column, estimate in zip(("reproduced", "leak_free"), ours, strict=True):
            if estimate.counts is not None:
                about = {"id": claim_id, "column": column, "metric": estimate.metric, "average": estimate.average}
                self._counts[claim_id, column] = estimate.counts.assign(**about).set_index(list(about))
        if np.isnan(ours[0].value):
            undefined = "Undefined here: the rate has no cases. " if isinstance(reproduced, Estimate) else ""
            basis, note = "not checkable", undefined + note
        else:
            basis = basis or self._basis(claim_id, patient)
            changed = f"; {', '.join(self._changed)}" if self._changed else ""
            note = f"{note} Profile: {self.profile}{changed}.".strip()
        self._record["claims"][claim_id] = judge(claim_id, ours[0], ours[1], basis, " ".join(note.split()))
        self._unshown[claim_id] = None

    def show_claims(self) -> None:
        """Show the claims recorded since the last call, and save all of them. The index page links here."""
        rows = claims_table(self._record["claims"])
        rows = rows[rows.id.isin(self._unshown)]
        self._unshown = {}
        if self._counts:
            self.save(pd.concat(self._counts.values()), f"{self.name}_claim_counts")
        self._store()
        display(HTML(html.render("claims.html", claims=rows, links=False)))

    def _basis(self, claim_id: str, patient: int | None) -> str:
        if self.source.synthetic:
            return "synthetic"
        if PAPERS[PUBLISHED[claim_id].paper].data == "private":
            return "stand-in data"
        needed = {name for name in ORIGINALS if patient in (None, int(name[1:3]))}
        intact = set(self.source.inventory.query("state == 'intact'").recording)
        return "same data" if needed <= intact & {r.name for r in self.recordings()} else "part of the data"

    def _caption(self, kind: str, name: str, caption: str) -> dict[str, str]:
        number = self._numbers[kind].setdefault(name, len(self._numbers[kind]) + 1)
        return {"label": f"{kind} {number}", "name": name, "caption": _tidy(caption)}

    def _write(self, relative: str, content: str | bytes) -> None:
        if self._out:
            write_new(self._out / relative, content, overwrite=True)
            self._record["files"] = sorted({*self._record["files"], relative})
            self._store()

    def _store(self) -> None:
        """Leave the record so far where the runner collects it, so that a study that fails later keeps it."""
        if self._out and os.environ.get("FOGKIT_RUNNER"):
            write_new(self._out / f".{self.name}.json", json.dumps(self._record), overwrite=True)


def _tidy(text: str) -> str:
    """Text from an indented string, with each paragraph on one line and each number tied to its unit."""
    text = "\n\n".join(" ".join(paragraph.split()) for paragraph in re.split(r"\n\s*\n", text.strip()))
    return html.tie_units(text)


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with its index as columns, unless that only counts rows."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        return frame.reset_index(names=[name or "Row" + " " * i for i, name in enumerate(frame.index.names)])
    return frame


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
