"""What a notebook talks to: its checked parameters, its data, and its claims."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import HTML, display

from fogkit.edits import edited
from fogkit.errors import FogkitError, option
from fogkit.evaluation.metrics import Estimate
from fogkit.methods.provenance import LOOKS_AHEAD, UNKNOWN, ledger, made_by, origin_of
from fogkit.process import runner_says
from fogkit.reporting.judging import readings
from fogkit.reporting.judging.choices import Paper, table_name
from fogkit.reporting.judging.claims import READING_COLUMNS, Setting, claims_table, judge, judge_reading
from fogkit.reporting.judging.measurements import COLUMNS, Key, Measurement, Measurements, as_tables
from fogkit.reporting.judging.outcome import NO_OUTCOME, outcome
from fogkit.reporting.judging.possible import require_possible_values
from fogkit.reporting.judging.published import PAPERS
from fogkit.reporting.lessons.lesson import Lesson
from fogkit.reporting.pages import html, latex
from fogkit.reporting.pages.paper_form import paper_form
from fogkit.reporting.pages.readings_figure import CAPTION, drawn_values, readings_figure, two_readings
from fogkit.reporting.runs.parameters import SETTINGS, convert


class Study(Lesson):
    """A notebook's link to the run: ``study = Study("01_threshold_cadence", globals())``.

    It gives each parameter in `namespace` its declared type, so that ``papermill -p patients 1,4`` works, and refuses
    unknown parameters and senseless values. Files are written only if the parameter `out` names a folder. Under a
    name that is not one of fogkit's chapters it is your own, and its paper is the TOML file beside the notebook.

    Example:
        >>> study = Study("my_notebook", {"profile": "full"})
        >>> study.pick(quick=10, standard=100, full=1000)
        1000
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        super().__init__(name, namespace)
        self._measurements: Measurements = {}
        self._readings: dict[str, list[dict]] = {}
        self._unshown: dict[str, None] = {}
        self._notes: dict[str, str] = {}
        self._saved_tables: set[str] = set()

    @property
    def _paper(self) -> Paper:
        if not self._paper_key:
            raise FogkitError(
                f"This study has no paper. Put {self.name}.toml beside the notebook, as in docs/adding-a-paper.md."
            )
        return PAPERS[self._paper_key]

    def headline(self, sentence: str, **numbers: Estimate) -> None:
        """The paper's result in a plain sentence or two, for the top of its page and of the index page.

        Each ``{name}`` in it becomes that estimate, rounded. Its counts are saved, for `fogkit check`.
        """
        keys = {name: f"{self.name}:{name}" for name in numbers}
        self._measurements |= {Key(keys[name]): Measurement.of(number) for name, number in numbers.items()}
        self._note_cell(list(keys.values()))
        self._save_counts()
        text = sentence.format_map({name: html.plain(keys[name], number) for name, number in numbers.items()})
        self.finding(text + " (Synthetic data.)" * self._synthetic, headline=True)

    def outcome(self, words: str) -> None:
        """What happened to the paper, in a few words that stand before its headline.

        A paper whose TOML file lists its `main` numbers needs no such call: a fixed rule then picks the words.
        """
        is_about_the_paper = not self._synthetic and self.profile != "quick" and not edited()
        self._record["outcome"] = words if is_about_the_paper else NO_OUTCOME
        self._store()

    @property
    def reading(self) -> SimpleNamespace:
        """The reading that this run's parameters make, with an attribute for each of the paper's choices."""
        for name in self._paper.choices.keys() & self._own:  # a student may have changed one since the set-up
            self.parameters[name] = convert(name, self._namespace[name], self._declared[name])
            self._record["parameters"][name] = self.parameters[name]
        return SimpleNamespace(**self._paper.reading(self.parameters))

    def departures(self, *choices: str) -> dict[str, SimpleNamespace]:
        """The first reading, and each that departs from it in one of these choices, by its label."""
        paper = self._paper
        found = {"First reading": SimpleNamespace(**paper.reading({}))}
        for choice in choices:
            for other in paper.choices[option("choice", choice, paper.choices)][1:]:
                found[other.label] = SimpleNamespace(**paper.reading({choice: other.value}))
        return found

    def show_choices(self) -> None:
        """Show what the paper leaves open: each option, what speaks for and against it, and when we thought of it."""
        display(HTML(html.render("choices.html", choices=self._paper.choices)))

    def judge(self, where: str, experiment: readings.Experiment, note: str = "") -> pd.DataFrame:
        """Run one of the paper's tables under each of its readings, and show its numbers beside ours.

        Of fogkit's own papers, only the library's method gets verdicts: an experiment that runs a subclass, a
        `FromFunctions`, a classifier from elsewhere or an edited fogkit gets its values and no more.

        Args:
            where: The table or section, as claims.csv names it.
            experiment: ``experiment(reading, leak_free)`` gives counts per patient, as one table or as a dictionary
                with one for each row of the paper's table. `reading` has an attribute for each choice. If the counts
                are added up over several seeds, give their number in a column `seeds`, and the page of counts says so.
            note: What a reviewer should know of the protocol.

        Returns:
            A row for each number and reading, with `published`, `value`, `leak_free`, `verdict` and the choices. The
            column `own` marks the reading that this run's parameters make.
        """
        paper = self._paper
        own = vars(self.reading)
        others = []
        for reading in paper.readings(where, self.profile == "full"):
            if reading != own and paper.departures(reading).keys().isdisjoint(self._later_choices):
                others.append(reading)
        claim_ids = [number.id for number in paper.numbers.values() if number.where == where]
        with ledger() as ran:
            measured = readings.measure(claim_ids, [own, *others], experiment)
        methods = {name for each in measured.values() for name in origin_of(each.counts, ran)}
        self._replace(claim_ids, self._marked_if_variant(measured, methods), note)
        self._notes[where] = note
        if paper.tables[where].rows:
            self._show_in_papers_form(where, claim_ids, note)
        self.show_claims()
        results = readings.described([row for claim_id in claim_ids for row in self._readings[claim_id]])
        return results.assign(own=results.reading == paper.name_of(own))

    def _show_in_papers_form(self, where: str, claim_ids: list[str], note: str) -> None:
        """Show one table in the paper's rows and columns. Those of its numbers that are in no cell stay unshown."""
        table = self._paper.tables[where]
        rows = {}
        for claim_id in claim_ids:
            rows[claim_id] = self._readings[claim_id] or [judge_reading(claim_id, self._setting(), None, None)]
        name = self._save_published(where)
        about = self._caption("Table", name, f"The paper's {where}, with our values under the published ones.")
        display(HTML(paper_form(self._paper_key, table, rows, note=f"{note} {self._profile_note()}", **about)))
        for ids in table.cells(self._paper_key).values():
            self._unshown = {claim_id: None for claim_id in self._unshown if claim_id not in ids}

    def _save_published(self, where: str) -> str:
        """Save one of the paper's tables with our values, as CSV and as LaTeX. Gives the stem of the files.

        A table whose claims have not changed since it was saved is left as it is.
        """
        name = table_name(self._paper_key, where)
        if self._out and where not in self._saved_tables:
            claims = claims_table(self._record["claims"], papers=[self._paper_key])
            claims = claims[claims.id.isin(self._record["claims"]) & (claims["where"] == where)]
            self.save(claims, name)
            note = f"{self._notes.get(where, '')} {self._profile_note()}"
            text = latex.published_table(self._paper_key, self._paper, where, claims.to_dict("records"), note)
            self.save_text(f"tables/{name}.tex", text)
            self._saved_tables.add(where)
        return name

    def show_readings(self) -> None:
        """Draw the paper's leading numbers under every reading so far, and list how each reading fits each table."""
        paper = self._paper
        name = f"{self._paper_key}_readings"
        results = readings.described([row for rows in self._readings.values() for row in rows])
        has_more = bool(paper.whole) or any(table.full for table in paper.tables.values())
        more = " The full profile runs more readings." if has_more and self.profile != "full" else ""

        sentences = two_readings(self._paper_key, results)
        figure = None if sentences else readings_figure(self._paper_key, results)
        if sentences:
            self.say(sentences + more)
        elif figure:
            self.figure(figure, name, CAPTION + more, values=drawn_values(self._paper_key, results))
        else:
            self.say("None of the paper's leading numbers has a value in this run, so no reading is drawn.")

        caption = """How well each reading fits a whole table: how many of its numbers have a verdict, how many of
            those agree with the paper, and their mean distance from the published values, in the table's unit. "Thought
            of" says whether the reading came to us before or after we saw scores."""
        if results.verdict.ne("").any():
            self.table(readings.fit_table(paper, results), name, caption, folded=True)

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
        option("claim", claim_id, self._paper.numbers)
        reading = self._paper.own_name(self.parameters)
        ours = {}
        for column, number in zip(COLUMNS, (reproduced, leak_free), strict=True):
            if isinstance(number, Estimate) or not np.isnan(number):
                ours[Key(claim_id, reading, column)] = Measurement.of(number)
        methods = made_by(each.counts for each in ours.values()) - {LOOKS_AHEAD}
        self._replace([claim_id], self._marked_if_variant(ours, methods), note)
        row = self._record["claims"][claim_id]
        if basis and row["basis"] != "not checkable":
            row["basis"] = basis
            if basis == "synthetic":
                row |= {"verdict": "", "readings": ""}

    def show_claims(self) -> None:
        """Show the claims recorded since the last call, and save all of them."""
        rows = claims_table(self._record["claims"], papers=[self._paper_key])
        rows = rows[rows.id.isin(self._unshown)]
        self._unshown = {}
        self._save_counts()
        every = [row for each in self._readings.values() for row in each]
        self.save(pd.DataFrame(every, columns=READING_COLUMNS), f"{self.name}_readings")
        if self._paper.main:
            main_ids = [f"{self._paper_key}.{name}" for name in self._paper.main]
            self._record["outcome"] = outcome(main_ids, self._readings)
        self._store()
        if len(rows):
            held = readings.held(pd.DataFrame(every, columns=READING_COLUMNS))
            files: dict[str, str] = {}
            for where in rows["where"].unique():
                whose = f"{where}: " if rows["where"].nunique() > 1 else ""
                links = self._links(f"tables/{self._save_published(where)}")
                files |= {whose + label: file for label, file in links.items()}
            display(HTML(html.render("claims.html", claims=rows, held=held, links=None, files=files)))

    def _setting(self) -> Setting:
        source = self._source_if_asked_for()
        states = dict(zip(source.inventory.recording, source.inventory.state, strict=True)) if source else {}
        return Setting(self.parameters, self._synthetic, states)

    def _marked_if_variant(self, measured: Measurements, ran: set[str]) -> Measurements:
        """Record which methods made these counts. If one is not the paper's own, mark them for no verdict."""
        if edited():
            ran = ran | {f"your {', '.join(edited())}"}
        self._record["methods"] = sorted(ran.union(self._record.get("methods", [])))
        variants = sorted(ran - {self._paper.method})
        if not variants or not self._paper.method:
            return measured
        self.say(f"""✎ This experiment uses {html.literal("; ".join(variants))}, which is not the library's method for
            this paper. Its values are yours, and get no verdict.""")
        if UNKNOWN in variants:
            self.say("If the library's method made them, let the experiment return the table from `count` unchanged.")
        return {key: each._replace(counts=each.counts.assign(variant=1)) for key, each in measured.items()}

    def _profile_note(self) -> str:
        """The profile, and the parameters that are not at their defaults."""
        changed = [
            f"{name}={self.parameters[name]}"
            for name, parameter in self._declared.items()
            if name not in SETTINGS and self.parameters[name] != parameter.default
        ]
        partial = " This is a partial run." if runner_says().get("only") else ""
        return f"Profile: {'; '.join([self.profile, *changed])}.{partial}"

    def _replace(self, claim_ids: list[str], measurements: Measurements, note: str) -> None:
        """Judge these claims by these counts, in place of any from an earlier run of the same cell."""
        setting = self._setting()
        judged = {claim_id: judge(claim_id, setting, measurements) for claim_id in claim_ids}
        require_possible_values(self._paper, [row for _, rows in judged.values() for row in rows], measurements)

        others = {key: each for key, each in self._measurements.items() if key.id not in claim_ids}
        self._measurements = others | measurements
        for claim_id, (claim, rows) in judged.items():
            self._readings[claim_id] = rows
            reason = claim.pop("reason")
            if claim["basis"] == "not checkable":
                sentences = [reason]
            else:
                sentences = [note, f"No verdict: {reason}" if reason else "", self._profile_note()]
            claim["note"] = " ".join(" ".join(sentences).split())
            self._record["claims"][claim_id] = {key: None if pd.isna(value) else value for key, value in claim.items()}
            self._unshown[claim_id] = None
            self._saved_tables.discard(self._paper.numbers[claim_id].where)
        self._note_cell(claim_ids)

    def _note_cell(self, ids: list[str]) -> None:
        """Record that the running cell made these numbers. Its number is the one that Jupyter shows beside it."""
        shell = get_ipython()
        if shell:
            cell = len(shell.history_manager.input_hist_raw) - 1  # the history starts with an empty entry
            self._record["cells"] = self._record.get("cells", {}) | dict.fromkeys(ids, cell)

    def _save_counts(self) -> None:
        if self._out:
            reading = self._paper.own_name(self.parameters) if self._paper_key else "none"
            for kind, table in as_tables(self._measurements, reading).items():
                self.save(table, f"{self.name}_{kind}_counts")
