"""A run's folder, opened: its record, its claims and the counts behind them. Every format version opens."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pandas as pd

from fogkit.data.catalog import COHORT_NAMES
from fogkit.errors import FogkitError
from fogkit.reporting.judging.claims import NUMBERS, Setting
from fogkit.reporting.judging.measurements import Key, Measurement, Measurements, read_tables
from fogkit.reporting.judging.published import PAPERS, paper_of
from fogkit.reporting.runs.folder import chapters, open_papers, read_run
from fogkit.reporting.runs.formats import FORMATS, is_synthetic

BENCHMARK = "06_benchmark"

_TEXT = ("subject", "paper", "where", "metric", "unit", "verdict", "readings", "basis", "note")
"""The columns that stay text, even where a user's paper has "1" or "NA" in them."""


class DamagedTable(FogkitError):
    """A table in a run's folder cannot be read."""


class StoredRun:
    """What `fogkit report` left in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = read_run(folder)
        self.version: int = self.record["format_version"]
        self.format = FORMATS[self.version]
        self.studies: dict[str, dict] = self.record["studies"]
        self.chapters = chapters(self.record)

    def papers(self) -> list[str]:
        """The run's papers. Two runs may hold two versions of a user's, and this makes its own the known one."""
        return open_papers(self.record, self.folder)

    def paper_of(self, study: str) -> str:
        """The paper whose numbers one of the run's studies judges, if any."""
        chapter = next((chapter for chapter, its in self.chapters.items() if its == study), "")
        return paper_of(chapter)

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, IndexError, TypeError, AttributeError):
            raise DamagedTable(f"{self.folder / name} is missing or damaged. Run `fogkit report` again.") from None

    def table(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        """A table, with empty text where a cell of text is blank."""
        with self.reading(name):
            types = dict.fromkeys(_TEXT, str) | dict.fromkeys(NUMBERS, float)
            table = pd.read_csv(self.folder / name, dtype=types, keep_default_na=False, na_values=[""])
            return table[columns or list(table)].fillna(dict.fromkeys(_TEXT, ""))

    def setting(self, study: str) -> Setting:
        data = self.record["data"]
        parameters = self.studies[study]["parameters"] | {
            "seed": self.record["seed"],
            "profile": self.record["profile"],
        }
        return Setting(parameters, is_synthetic(self.record, study), data["daphnet"], self.format.rules)

    def own_reading(self, study: str) -> str:
        paper = self.paper_of(study)
        return PAPERS[paper].own_name(self.studies[study]["parameters"]) if paper else "none"

    @cached_property
    def measurements(self) -> Measurements:
        """The counts behind the claims, the readings and the headlines."""
        found: Measurements = {}
        self.papers()
        for study in self.studies:
            reading = self.own_reading(study)
            with self.reading(f"tables/{study}_*_counts.csv"):
                found |= read_tables(self.folder, study, reading)
        return dict(sorted(found.items(), key=lambda item: item[0].id))

    @cached_property
    def benchmark(self) -> Measurements:
        """The benchmark's counts for each method, with its cohort and sensor for an id."""
        study = self.chapters.get(BENCHMARK)
        if not study or self.studies[study]["error"]:
            return {}
        name = "tables/benchmark_counts.csv"
        may_lack_it = self.studies[study].get("users") or self.studies[study].get("only")
        if may_lack_it and not {name, "tables/benchmark.csv"} <= set(self.studies[study]["files"]):
            return {}
        with self.reading(name):
            groups = self.table(name).groupby(["dataset", "sensor", "method"], sort=False)
            return {Key(f"{a}.{b}", method): Measurement("auroc", "mean", rows) for (a, b, method), rows in groups}

    @cached_property
    def benchmark_folds(self) -> dict[str, int]:
        """How many folds the benchmark had in each setting, as its table of the data says."""
        name = "tables/benchmark_cohorts.csv"
        if not (self.folder / name).is_file():
            return {}
        keys = {title: cohort for cohort, title in COHORT_NAMES.items()}
        found = {}
        with self.reading(name):
            for row in self.table(name).itertuples():
                title, _, sensor = row.Setting.rpartition(", ")
                found[f"{keys.get(title, title)}.{sensor}"] = row.Folds
        return found
