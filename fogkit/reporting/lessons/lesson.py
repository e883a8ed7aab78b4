"""The part of a `Study` that answers a student: on the functions that they wrote, and on their version of a method."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from fogkit.evaluation.counts import Detection
from fogkit.evaluation.work import heading
from fogkit.methods.provenance import LOOKS_AHEAD, made_by
from fogkit.reporting.judging.readings import Result, tables_of
from fogkit.reporting.lessons import yours as versions
from fogkit.reporting.lessons.cases import feedback
from fogkit.reporting.lessons.exercises import cases_of
from fogkit.reporting.pages import html, plots
from fogkit.reporting.setup import Setup

Trial = Callable[[Any, bool], Result | None]
"""Takes a method, and whether to be leak-free."""


def _results(experiment: Trial, library: Any, yours: Any) -> dict[str, tuple[Result, Result]]:
    """The library's counts and the student's under each protocol, but only once if the two protocols are the same."""
    found = {}
    for protocol, leak_free in {"The paper's": False, "Leak-free": True}.items():
        theirs = experiment(library, leak_free)
        if theirs is None or all(table.empty for table in tables_of(theirs).values()):
            continue
        mine = experiment(yours, leak_free)
        if mine is not None:
            found[protocol] = (theirs, mine)
    if len(found) == 2 and all(map(versions.same_counts, *found.values())):
        del found["Leak-free"]
    return found


def _conclusion(own_tables: list[pd.DataFrame], is_same: list[bool], strictest: dict[str, versions.Comparison]) -> str:
    """What a student should take from the table. `is_same` is by protocol, and `strictest` is the last of them."""
    if LOOKS_AHEAD in made_by(own_tables):
        return """✗ **Your version looks ahead:** its answers change when later signal is cut off. It could not run
            live, so this table is no fair comparison. Let each decision use only its own window and earlier ones."""
    if all(is_same):
        return "✓ Your version gives the same results as the library's. Change a function above to see more."
    if is_same[-1]:
        return """✎ **Your change makes no difference in the leak-free test.** It moves only the paper's test, in which
            a higher number can come from the leak and not from a better method."""
    where = "In the leak-free test: " if len(is_same) == 2 else ""
    return f"✎ {where}{versions.judgement(strictest)}"


class Lesson(Setup):
    """Gives feedback on the code that a student changes or writes."""

    def check(self, function: Callable) -> None:
        """Say whether an exercise's function is right, or else what is wrong with it. This never stops the notebook."""
        exercises = cases_of(self._chapter) if self._chapter else {}
        name = getattr(function, "__name__", "")
        if name in exercises:
            self.say(feedback(function, exercises[name]))
        else:
            known = html.literal(", ".join(exercises) or "none")
            self.say(f"✗ Give `check` the function itself, under its exercise's name. This chapter has: {known}.")

    def agrees(self, yours: Any, librarys: Any, what: str) -> bool:
        """Say whether a value computed on the page is the library's. A difference is a note, and never an error."""
        same = versions.same_values(yours, librarys)
        if same:
            self.say(f"✓ The page and the library agree on {what}.")
        else:
            self.say(f"""✎ The page and the library differ on {what}. That is expected if you changed the code above.
                The section *Your version* shows what your change does.""")
        return same

    def your_version(
        self,
        experiment: Trial,
        library: Any,
        yours: Any,
        numbers: Mapping[str, str],
        note: str = "",
        *,
        alarms: tuple[Detection, Detection] | None = None,
    ) -> bool:
        """Run one experiment with the library's method and with yours, and say which does better.

        Args:
            experiment: ``experiment(method, leak_free)`` gives counts per patient, as for `judge`. It may give None
                to leave one of the two protocols out.
            numbers: The label of each row, and the id of its claim or else the name of its metric. AUROC is added.
            note: What the caption should add.
            alarms: The library's detection of one recording and yours, to be drawn side by side.

        Returns:
            Whether the two methods gave the same counts.
        """
        with heading("Your version"):
            results = _results(experiment, library, yours)
        if not results:
            self.say("The experiment gave no counts, so there is nothing to compare.")
            return True
        compared = {protocol: versions.compare(numbers, *pair, self._seed) for protocol, pair in results.items()}
        self._show_versions(versions.side_by_side(compared), note)
        own_tables = [table for _, mine in results.values() for table in tables_of(mine).values()]
        is_same = [versions.same_counts(mine, theirs) for theirs, mine in results.values()]
        self.say(_conclusion(own_tables, is_same, list(compared.values())[-1]))
        if alarms:
            figure, times = plots.alarms(dict(zip(["The library's alarms", "Your alarms"], alarms, strict=True)))
            caption = "The alarms of both versions on the example."
            self.figure(figure, f"{self.name}_your_alarms", caption, values=times, signal=alarms[0].recording)
        return all(is_same)

    def _show_versions(self, table: pd.DataFrame, note: str) -> None:
        name = f"{self.name}_your_version"
        self.save(table, name)
        shown = table.rename(columns={versions.GAP: versions.GAP_AS_SHOWN})
        if shown.index.get_level_values("Protocol").nunique() == 1:
            shown = shown.droplevel("Protocol")
        has_intervals = any(pd.notna(gap.low) for gap in table[versions.GAP])
        intervals = "The small print is the 95 % interval of the difference. " if has_intervals else ""
        self._show_table(shown, name, f"Your version beside the library's. {intervals}{note}")
