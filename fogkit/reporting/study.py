"""What a notebook talks to: its checked parameters, its data, and its claims."""

import os
from functools import cached_property
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from IPython.display import HTML, display

from fogkit.data.recording import Recording
from fogkit.data.source import COHORT_NAMES, DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation.metrics import Estimate
from fogkit.evaluation.work import use_workers
from fogkit.reporting.judging import readings
from fogkit.reporting.judging.choices import declaration
from fogkit.reporting.judging.claims import READING_COLUMNS, Setting, claims_table, judge
from fogkit.reporting.judging.measurements import COLUMNS, Key, Measurement, Measurements, as_tables
from fogkit.reporting.judging.published import PUBLISHED, paper_of
from fogkit.reporting.pages import html, plots
from fogkit.reporting.pages.output import Output
from fogkit.reporting.runs.parameters import SETTINGS, convert, declared, own_parameters, refuse_unknown

T = TypeVar("T")


class Study(Output):
    """A notebook's link to the run: ``study = Study("01_threshold_cadence", globals())``.

    It gives each parameter in `namespace` its declared type, so that ``papermill -p patients 1,4`` works, and refuses
    unknown parameters and senseless values. Files are written only if the parameter `out` names a folder.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        spec = declared(name)
        refuse_unknown(cells_run := namespace.get("In", []))
        self._own = own_parameters(name, cells_run)
        given = {key: convert(key, namespace.get(key, spec[key].default), spec[key]) for key in self._own}
        self.parameters = {key: parameter.default for key, parameter in spec.items()} | given
        namespace.update(given)
        self.profile: str = self.parameters.get("profile", "standard")
        synthetic = "data" in spec and self.source.synthetic
        super().__init__(name, self.parameters["out"], self.parameters.get("seed", 0), synthetic)
        self._namespace = namespace
        self._measurements: Measurements = {}
        self._readings: dict[str, list[dict]] = {}
        self._unshown: dict[str, None] = {}

        plots.use_style()
        use_workers(self.parameters.get("jobs", 1), self.parameters.get("scheduler", ""))
        if "data" in spec:
            self.source.require_patients(self.parameters.get("patients", []))
        if synthetic and not os.environ.get("FOGKIT_RUNNER"):
            display(HTML(html.render("banner.html", reason=self.source.reason, reference=None)))
        if self.profile == "quick":
            self.say("""**This is a quick run,** on few patients and with coarse windows. Its numbers are far from the
                papers' and get no verdicts. The text around them describes a standard run.""")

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

    def recordings(self, cohort: str | None = None, **options: Any) -> list[Recording]:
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
            self._record["patients"] = self.parameters["patients"] = sorted(present)

    def pick(self, quick: T, standard: T, full: T | None = None) -> T:
        """The value for this run's profile; `full` defaults to the standard one."""
        return {"quick": quick, "standard": standard, "full": standard if full is None else full}[self.profile]

    def headline(self, sentence: str, **numbers: Estimate) -> None:
        """The paper in one plain sentence, for the top of the index page.

        Each ``{name}`` in it becomes that estimate, rounded. Its counts are saved, for `fogkit check`.
        """
        keys = {name: f"{self.name}:{name}" for name in numbers}
        self._measurements |= {Key(keys[name]): Measurement.of(number) for name, number in numbers.items()}
        self._save_counts()
        text = sentence.format_map({name: html.plain(keys[name], number) for name, number in numbers.items()})
        self.finding(text + " (Synthetic data.)" * self._synthetic, headline=True)

    @property
    def reading(self) -> SimpleNamespace:
        """The reading that this run's parameters make, with an attribute for each of the paper's choices."""
        paper, spec = declaration(paper_of(self.name)), declared(self.name)
        for name in paper.choices.keys() & self._own:  # a student may have changed one since the set-up
            self.parameters[name] = convert(name, self._namespace[name], spec[name])
        return SimpleNamespace(**paper.reading(self.parameters))

    def departures(self, *choices: str) -> dict[str, SimpleNamespace]:
        """The first reading, and each that departs from it in one of these choices, by its label."""
        paper = declaration(paper_of(self.name))
        changes = {o.label: {choice: o.value} for choice in choices for o in paper.choices[choice][1:]}
        readings = {"First reading": paper.reading({})} | {label: paper.reading(c) for label, c in changes.items()}
        return {label: SimpleNamespace(**reading) for label, reading in readings.items()}

    def show_choices(self) -> None:
        """Show what the paper leaves open: each option, what speaks for and against it, and when we thought of it."""
        display(HTML(html.render("choices.html", choices=declaration(paper_of(self.name)).choices)))

    def judge(self, where: str, experiment: readings.Experiment, note: str = "") -> pd.DataFrame:
        """Run one of the paper's tables under each of its readings, and show its numbers beside ours.

        Args:
            where: The table or section, as claims.csv names it.
            experiment: ``experiment(reading, leak_free)`` gives counts per patient, as one table or as a dictionary
                with one for each row of the paper's table. `reading` has an attribute for each choice.
            note: What a reviewer should know of the protocol.

        Returns:
            A row for each number and reading, with `published`, `value`, `leak_free`, `verdict` and the choices. The
            column `own` marks the reading that this run's parameters make.
        """
        paper = declaration(paper_of(self.name))
        own = vars(self.reading)
        others = [reading for reading in paper.readings(where, self.profile == "full") if reading != own]
        claim_ids = [n.id for n in PUBLISHED.values() if (n.study, n.where) == (self.name, where)]
        self._replace(claim_ids, readings.measure(claim_ids, [own, *others], experiment), note)
        self.show_claims()
        results = readings.described([row for claim_id in claim_ids for row in self._readings[claim_id]])
        return results.assign(own=results.reading == paper.name_of(own))

    def show_readings(self) -> None:
        """Draw the paper's leading numbers under every reading so far, and list how each reading fits each table."""
        paper = paper_of(self.name)
        results = readings.described([row for rows in self._readings.values() for row in rows])
        if not (figure := readings.curves(paper, results)):
            return self.say("None of the paper's leading numbers has a value in this run, so no reading is drawn.")
        more = any(table.full for table in declaration(paper).tables.values()) and self.profile != "full"
        caption = """Each dot is one reading, in order of value, with its 95 % interval if there are several patients.
            The squares under a dot are its departures from the first reading. The number beside a departure is how far
            it moves the value on average, and the largest is bold."""
        self.figure(figure, f"{paper}_readings", caption + " The full profile runs more readings." * more)
        caption = """How each reading fits a whole table: how many of its numbers have a verdict, how many of those
            hold, and their mean gap to the published values, in the table's unit. Readings are marked by whether we
            thought of them before or after seeing scores."""
        if results.verdict.ne("").any():
            self.table(readings.fit_table(paper, results), f"{paper}_readings", caption, folded=True)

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
        """Record our values for one published number by hand; `judge` does it for a whole table.

        Rates are fractions, and NaN means that the number cannot be checked. The basis follows from the data unless
        given. The `patient` follows from the id, and is ignored.
        """
        reading = declaration(PUBLISHED[claim_id].paper).own_name(self.parameters)
        ours = {
            Key(claim_id, reading, column): Measurement.of(number)
            for column, number in zip(COLUMNS, (reproduced, leak_free), strict=True)
            if isinstance(number, Estimate) or not np.isnan(number)
        }
        self._replace([claim_id], ours, note)
        if basis and (row := self._record["claims"][claim_id])["basis"] != "not checkable":
            row |= {"basis": basis} | ({"verdict": "", "readings": ""} if basis == "synthetic" else {})

    def show_claims(self) -> None:
        """Show the claims recorded since the last call, and save all of them. The index page links here."""
        rows = claims_table(self._record["claims"])
        rows = rows[rows.id.isin(self._unshown)]
        self._unshown = {}
        self._save_counts()
        every = [row for each in self._readings.values() for row in each]
        self.save(pd.DataFrame(every, columns=READING_COLUMNS), f"{self.name}_readings")
        self._store()
        display(HTML(html.render("claims.html", claims=rows, links=False)))

    def _replace(self, claim_ids: list[str], measurements: Measurements, note: str) -> None:
        """Judge these claims by these counts, in place of any from an earlier run of the same cell."""
        self._measurements = {k: m for k, m in self._measurements.items() if k.id not in claim_ids} | measurements
        states = dict(zip(self.source.inventory.recording, self.source.inventory.state, strict=True))
        setting = Setting(self.parameters, self.source.synthetic, states)
        spec = declared(self.name)
        changed = [f"{k}={v}" for k, v in self.parameters.items() if k not in SETTINGS and v != spec[k].default]
        for claim_id in claim_ids:
            claim, self._readings[claim_id] = judge(claim_id, setting, measurements)
            reason = claim.pop("reason")
            how = f"{note} {reason and 'No verdict: '}{reason} Profile: {'; '.join([self.profile, *changed])}."
            claim["note"] = " ".join((reason if claim["basis"] == "not checkable" else how).split())
            self._record["claims"][claim_id] = {k: None if pd.isna(v) else v for k, v in claim.items()}
            self._unshown[claim_id] = None

    def _save_counts(self) -> None:
        if self._out:
            reading = declaration(paper_of(self.name)).own_name(self.parameters)
            for kind, table in as_tables(self._measurements, reading).items():
                self.save(table, f"{self.name}_{kind}_counts")
