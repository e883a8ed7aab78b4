"""What each paper leaves open, read from `papers/<paper>.toml`. A *reading* settles every open choice in one way."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from fogkit.errors import unknown
from fogkit.places import PACKAGE
from fogkit.reporting.judging.published import PUBLISHED

Reading = dict[str, Any]
FIRST = "first"

COUNTING = ("transposed", "average")
"""Choices about how counts become a number. They need no new experiment."""

_TRANSPOSED = {"sensitivity": "precision", "specificity": "normal_precision"}


class Option(NamedTuple):
    """One way to settle a choice, what speaks for and against it, and whether we thought of it after seeing scores."""

    value: Any
    label: str
    pro: str
    con: str
    after: bool = False


class Table(NamedTuple):
    """The numbers that a paper prints in one place, and the readings under which we run them."""

    where: str
    average: str = ""
    trained_on_others: bool = False
    lead: Sequence[str] = ()
    readings: Sequence[list[str]] = ()
    full: Sequence[list[str]] = ()


class Recipe(NamedTuple):
    """How a claim's value comes from an experiment's result: the table of counts, and what is computed from it."""

    row: str
    metric: str
    average: str


@dataclass(frozen=True)
class Declaration:
    """One paper's file. Its fields are explained in docs/adding-a-paper.md."""

    cohorts: list[str]
    libraries: list[str]
    noise: float
    seeded: bool = False
    stated: dict[str, Any] = field(default_factory=dict)
    unstated: list[str] = field(default_factory=list)
    metrics: dict[str, str] = field(default_factory=dict)
    unjudged: dict[str, str] = field(default_factory=dict)
    choices: dict[str, list[Option]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    def reading(self, parameters: Mapping[str, Any]) -> Reading:
        """The reading that these parameters make. A choice that they leave out takes its first option."""
        return {name: parameters.get(name, options[0].value) for name, options in self.choices.items()}

    def name_of(self, reading: Reading) -> str:
        """A reading by its differences from the first, as they would be given to `-p`."""
        first = self.reading({})
        return "; ".join(f"{name}={_text(value)}" for name, value in reading.items() if value != first[name]) or FIRST

    def own_name(self, parameters: Mapping[str, Any]) -> str:
        """The name of the reading that these parameters make."""
        return self.name_of(self.reading(parameters))

    def named(self, name: str) -> Reading:
        """The reverse of `name_of`. A value that is no declared option stays text."""
        pairs = [] if name == FIRST else [pair.split("=") for pair in name.split("; ")]
        return self.reading({choice: self._value(choice, text) for choice, text in pairs})

    def _value(self, choice: str, text: str) -> Any:
        return next((option.value for option in self.choices[choice] if _text(option.value) == text), text)

    def label(self, choice: str, value: Any) -> str:
        return next((o.label for o in self.choices[choice] if o.value == value), f"{choice} = {_text(value)}")

    def readings(self, where: str, full: bool) -> list[Reading]:
        """The first reading, then those declared for a table. In a group, `name` is each option and `name=x` one."""
        if where not in self.tables:
            raise unknown("table", where, self.tables)
        found = [self.reading({})]
        for group in [*self.tables[where].readings, *(self.tables[where].full if full else ())]:
            names, _, texts = zip(*(entry.partition("=") for entry in group), strict=True)
            options = [
                [self._value(name, text)] if text else [option.value for option in self.choices[name]]
                for name, text in zip(names, texts, strict=True)
            ]
            found += [self.reading(dict(zip(names, values, strict=True))) for values in product(*options)]
        return list({self.name_of(reading): reading for reading in found}.values())

    def recipe(self, claim_id: str, reading: Reading) -> Recipe:
        """An id is the paper, a row of the experiment's result, perhaps a patient, and the name of a metric."""
        key = re.sub(r"\bp\d\d\.", "", claim_id.partition(".")[2])
        ending = max((e for e in self.metrics if f".{key}".endswith(f".{e}")), key=len, default=key.split(".")[-1])
        metric = self.metrics.get(ending, ending)
        if reading.get("transposed"):
            metric = _TRANSPOSED.get(metric, metric)
        average = "mean" if metric == "auroc" else self.tables[PUBLISHED[claim_id].where].average or reading["average"]
        return Recipe(key.removesuffix(ending).rstrip("."), metric, average)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


@cache
def declaration(paper: str) -> Declaration:
    fields = tomllib.loads((PACKAGE / "papers" / f"{paper}.toml").read_text("utf-8"))
    choices = {name: [Option(**option) for option in options] for name, options in fields.pop("choice", {}).items()}
    tables = {table["where"]: Table(**table) for table in fields.pop("table")}
    return Declaration(**fields, choices=choices, tables=tables)
