"""A paper: the numbers that it prints, and the choices that it leaves open. A *reading* settles them all in one way."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from fogkit.errors import FogkitError, unknown

Settled = dict[str, Any]
"""A reading: the value at which each of a paper's choices is settled."""
FIRST = "first"

COUNTING = ("transposed", "average")
"""Choices about how counts become a number. They need no new experiment."""

LEVEL = " | "
"""In the label of a row or a column of a paper's table, this parts the outer heading from the inner one."""

_TRANSPOSED = {"sensitivity": "precision", "specificity": "normal_precision"}


class Number(NamedTuple):
    """A published number. Its id is the paper, a row of the experiment's result, perhaps a patient, and a metric."""

    id: str
    where: str
    metric: str
    published: float
    unit: str = "%"
    study: str = ""
    total: bool = False
    """A sum or an extreme over all of the paper's data, which a part of it cannot be judged against."""
    timing: bool = False
    """An upper bound on a computing time. Ours depends on the machine."""
    headline: str = ""
    """Its label in the index page's figure, if it stands there."""

    @property
    def paper(self) -> str:
        return self.id.partition(".")[0]


class Option(NamedTuple):
    """One way to settle a choice, and what speaks for and against it."""

    value: Any
    label: str
    pro: str = ""
    con: str = ""
    after: bool = False
    """We thought of it after seeing scores."""
    contradicts: bool = False
    """It goes against the paper's text."""
    needs: Mapping[str, Any] = {}
    """The values that other choices must have for this one to make sense."""


class Table(NamedTuple):
    """A place where a paper prints numbers, and the readings under which we run them."""

    where: str
    average: str = ""
    trained_on_others: bool = False
    lead: Sequence[str] = ()
    readings: Sequence[list[str]] = ()
    full: Sequence[list[str]] = ()
    corner: str = ""
    rows: Mapping[str, str] = {}
    columns: Mapping[str, str] = {}

    def cells(self, key: str) -> dict[str, list[str]]:
        """The ids in each row of the table as the paper prints it. `key` is what the paper's ids start with."""
        found = {}
        for label, row in self.rows.items():
            parts = {f"row{number}": part for number, part in enumerate(row.split("."))}
            found[label] = [f"{key}.{pattern.format(row=row, **parts)}" for pattern in self.columns.values()]
        return found

    @property
    def has_readings(self) -> bool:
        """If not, no choice touches its numbers."""
        return bool(self.readings or self.full)


def table_name(key: str, where: str) -> str:
    """The stem of the files of one of a paper's tables, such as ``mazilu_table_ii_as_printed``."""
    return re.sub(r"\W+", "_", f"{key}_{where}_as_printed".lower())


class Recipe(NamedTuple):
    """How a claim's value comes from an experiment's result: the table of counts, and what is computed from it."""

    row: str
    metric: str
    average: str


@dataclass(frozen=True)
class Paper:
    """One paper's TOML file. Its fields are explained in docs/adding-a-paper.md."""

    name: str
    study: str
    title: str = ""
    authors: str = ""
    venue: str = ""
    doi: str = ""
    data: str = "private"
    method: str = ""
    summary: str = ""
    leak_free: str = ""
    main: Sequence[str] = ()
    caveat: str = ""
    cohorts: Sequence[str] = ("daphnet",)
    libraries: Sequence[str] = ("numpy", "scipy", "numba", "scikit-learn")
    noise: float = 3.0
    seeded: bool = False
    stated: dict[str, Any] = field(default_factory=dict)
    unstated: Sequence[str] = ()
    metrics: dict[str, str] = field(default_factory=dict)
    unjudged: dict[str, str] = field(default_factory=dict)
    whole: Sequence[list[str]] = ()
    choices: dict[str, list[Option]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    numbers: dict[str, Number] = field(default_factory=dict)

    @property
    def short_name(self) -> str:
        """The name without a year or a remark in brackets at its end."""
        return re.sub(r" +(\d{4}|\(.*\))$", "", self.name)

    def reading(self, parameters: Mapping[str, Any]) -> Settled:
        """The reading that these parameters make. A choice that they leave out takes its first option."""
        return {name: parameters.get(name, options[0].value) for name, options in self.choices.items()}

    def require_sense(self, parameters: Mapping[str, Any]) -> None:
        """Refuse parameters that settle two choices in ways that cannot go together."""
        reading = self.reading(parameters)
        for choice, value in reading.items():
            for other, needed in self.option(choice, value).needs.items():
                if reading[other] != needed:
                    raise FogkitError(
                        f"{choice}={_text(value)} needs {other}={_text(needed)}. Change one of the two parameters."
                    )

    def departures(self, reading: Settled) -> Settled:
        """The choices in which a reading differs from the first."""
        first = self.reading({})
        return {name: value for name, value in reading.items() if value != first[name]}

    def name_of(self, reading: Settled) -> str:
        """A reading by its departures, as they would be given to `-p`."""
        return "; ".join(f"{name}={_text(value)}" for name, value in self.departures(reading).items()) or FIRST

    def own_name(self, parameters: Mapping[str, Any]) -> str:
        """The name of the reading that these parameters make."""
        return self.name_of(self.reading(parameters))

    def named(self, name: str) -> Settled:
        """The reverse of `name_of`. A value that is no declared option stays text."""
        pairs = [] if name == FIRST else [pair.split("=", 1) for pair in name.split("; ")]
        return self.reading({choice: self._value(choice, text) for choice, text in pairs})

    def _value(self, choice: str, text: str) -> Any:
        if choice not in self.choices:
            raise unknown("choice", choice, self.choices)
        return next((option.value for option in self.choices[choice] if _text(option.value) == text), text)

    def option(self, choice: str, value: Any) -> Option:
        """The declared option with this value, or else one that is made up for it."""
        undeclared = Option(value, f"{choice} = {_text(value)}")
        return next((option for option in self.choices[choice] if option.value == value), undeclared)

    def options_of(self, name: str) -> list[Option]:
        """The options by which the reading of this name departs from the first."""
        return [self.option(choice, value) for choice, value in self.departures(self.named(name)).items()]

    def crossed(self, group: Sequence[str]) -> list[Settled]:
        """Every combination of a group's entries, where `name` stands for each option and `name=x` for one."""
        values = {}
        for entry in group:
            name, _, text = entry.partition("=")
            one = self._value(name, text)
            values[name] = [one] if text else [option.value for option in self.choices[name]]
        return [self.reading(dict(zip(values, each, strict=True))) for each in product(*values.values())]

    def readings(self, where: str, full: bool) -> list[Settled]:
        """The first reading, then a table's own, then those of the whole paper that the profile can afford."""
        if where not in self.tables:
            raise unknown("table", where, self.tables)
        table = self.tables[where]
        found = [self.reading({})]
        for group in [*table.readings, *(table.full if full else ())]:
            found += self.crossed(group)
        for group in self.whole if table.has_readings else ():
            found += [each for each in self.crossed(group) if full or set(self.departures(each)) <= set(COUNTING)]
        return list({self.name_of(reading): reading for reading in found}.values())

    def recipe(self, claim_id: str, reading: Settled) -> Recipe:
        """Which table of counts gives this number under this reading, and how."""
        key = re.sub(r"\bp\d\d\.", "", claim_id.partition(".")[2])
        endings = [ending for ending in self.metrics if f".{key}".endswith(f".{ending}")]
        ending = max(endings, key=len, default=key.split(".")[-1])
        metric = self.metrics.get(ending, ending)
        if reading.get("transposed"):
            metric = _TRANSPOSED.get(metric, metric)
        average = self.tables[self.numbers[claim_id].where].average or reading.get("average", "pooled")
        row = key.removesuffix(ending).rstrip(".")
        return Recipe(row, metric, "mean" if metric == "auroc" else average)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
