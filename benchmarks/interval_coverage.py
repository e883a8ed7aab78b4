"""How often a 95 % interval from a few patients holds the value of their whole cohort.

The populations are real: the reference run's counts for each benchmark method on tDCS-FOG and on the turning cohort, of
the patients who freeze. Patients are drawn with replacement, so that the cohort's value is the truth.

    python benchmarks/interval_coverage.py [PATIENTS [DRAWS]]
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from fogkit.evaluation import Estimate, difference, estimate
from fogkit.evaluation.intervals import INTERVALS
from fogkit.evaluation.metrics import time_frozen_icc
from fogkit.places import REFERENCE

RATES = ["sensitivity", "specificity", "f1", "episodes_detected", "false_alarms_per_h", "latency_mean_s"]
PAIRED = [("mean", "auroc"), ("mean", "sensitivity"), ("pooled", "sensitivity"), ("pooled", "specificity")]
Measure = Callable[..., Estimate]


def of_one(metric: str, average: str, counts: pd.DataFrame, rival: pd.DataFrame, intervals: str) -> Estimate:
    return estimate(counts, metric, average, intervals=intervals)


def of_pair(metric: str, average: str, counts: pd.DataFrame, rival: pd.DataFrame, intervals: str) -> Estimate:
    return difference(counts, rival, metric, average, intervals=intervals)


def agreement(counts: pd.DataFrame, rival: pd.DataFrame, intervals: str) -> Estimate:
    return time_frozen_icc(counts, intervals=intervals)


def measures() -> dict[str, Measure]:
    named = {f"mean {metric}": partial(of_one, metric, "mean") for metric in ["auroc", "f1_both", *RATES]}
    named |= {f"pooled {metric}": partial(of_one, metric, "pooled") for metric in RATES}
    named |= {f"difference in {average} {metric}": partial(of_pair, metric, average) for average, metric in PAIRED}
    return named | {"ICC of time frozen": agreement}


def populations() -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each method's counts on a cohort, with those of the method listed before it."""
    table = pd.read_csv(REFERENCE / "tables" / "benchmark_counts.csv", dtype={"subject": str})
    freezers = table[table.dataset.isin(["tdcsfog", "turning"]) & (table.episodes > 0)]
    pairs = []
    for _, cohort in freezers.groupby(["dataset", "sensor"]):
        methods = [counts for _, counts in cohort.groupby("method")]
        pairs += [(counts, methods[place - 1]) for place, counts in enumerate(methods)]
    return pairs


def main(patients: int = 6, draws: int = 150) -> None:
    random = np.random.default_rng(0)
    named = measures()
    trials = []
    for population, (counts, rival) in enumerate(populations()):
        truth = {name: measure(counts, rival, "t").value for name, measure in named.items()}
        for rows in random.integers(len(counts), size=(draws, patients)):
            drawn = (counts.iloc[rows], rival.iloc[rows])
            for name, measure in named.items():
                for intervals in INTERVALS:
                    found = measure(*drawn, intervals)
                    if np.isfinite(found.low):
                        trials.append((name, intervals, population, found.low <= truth[name] <= found.high))
    table = pd.DataFrame(trials, columns=["measure", "intervals", "population", "held"])
    coverage = 100 * table.groupby(["measure", "intervals", "population"], sort=False).held.mean()
    overview = coverage.groupby(["measure", "intervals"], sort=False).agg(["mean", "min"]).unstack(sort=False)
    print(f"Coverage in per cent: the mean and the least of {table.population.nunique()} populations,")
    print(f"with {draws} draws of {patients} patients from each.")
    print(overview.round().to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
