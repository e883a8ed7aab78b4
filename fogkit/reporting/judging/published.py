"""The five papers and their 136 checkable numbers, laid out as the papers print them."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from fogkit.errors import FogkitError


class Paper(NamedTuple):
    name: str
    title: str
    study: str
    data: str


PAPERS = {
    "pepa": Paper(
        "Pepa et al.",
        "Smartphone Based Freezing of Gait Detection for Parkinsonian Patients",
        "01_threshold_cadence",
        "private",
    ),
    "mazilu": Paper(
        "Mazilu et al. 2012",
        "Online Detection of Freezing of Gait with Smartphones and Machine Learning Techniques",
        "02_ml_classifiers",
        "daphnet",
    ),
    "venu": Paper(
        "Venu and Lisa 2016",
        "Prediction of Freezing of Gait (FOG) Episodes in Parkinson's Disease Patients by Gait Analysis",
        "03_wavelet_crf",
        "daphnet",
    ),
    "gaitassist": Paper(
        "GaitAssist (Mazilu et al.)",
        "GaitAssist: A Wearable Assistant for Gait Training and Rehabilitation in Parkinson's Disease",
        "04_gaitassist",
        "private",
    ),
    "tadayon": Paper(
        "Tadayon et al.",
        "A Shoe Mounted System for Parkinsonian Gait Detection and Real-Time Feedback",
        "05_step_length",
        "private",
    ),
}


class Number(NamedTuple):
    id: str
    where: str
    metric: str
    published: float
    unit: str = "%"

    @property
    def paper(self) -> str:
        return self.id.partition(".")[0]

    @property
    def study(self) -> str:
        return "00_data" if self.id.startswith("mazilu.data.") else PAPERS[self.paper].study


TOTALS = {
    "mazilu.data.episodes",
    "mazilu.data.duration_max",
    "mazilu.median31.false_alarms",
    "mazilu.median15.false_alarms",
}
"""Sums and extremes over all of Daphnet, which a part of it cannot be judged against."""

TIMINGS = {"gaitassist.decision_time"}
"""Upper bounds on a computing time. Ours depends on the machine."""

_TABLE_II = {  # sensitivity, specificity, F1 and AUC at 1 s, then at 4 s
    ("rf", "Random forest"): (97.76, 99.75, 98.35, 99.82, 99.54, 99.96, 99.75, 99.98),
    ("c45", "C4.5"): (93.47, 99.38, 95.94, 97.40, 98.43, 99.84, 99.04, 99.35),
    ("nb", "Naive Bayes"): (48.06, 98.66, 73.62, 93.08, 41.87, 99.73, 71.13, 95.31),
    ("mlp", "MLP"): (77.46, 97.29, 82.94, 95.84, 84.99, 98.63, 91.17, 98.41),
    ("adaboost", "AdaBoost with C4.5"): (98.35, 99.72, 98.37, 99.85, 99.69, 99.96, 99.78, 99.98),
    ("bagging", "Bagging with C4.5"): (97.57, 99.59, 97.60, 99.84, 99.41, 99.91, 99.53, 99.97),
}
_TABLE_III = {  # mean, SD and maximum
    ("c45", "C4.5", 1): (0.235, 0.175, 0.578),
    ("rf", "Random forest", 1): (0.346, 0.169, 0.718),
    ("c45", "C4.5", 4): (1.085, 0.731, 2.016),
    ("rf", "Random forest", 4): (1.653, 0.59, 2.047),
}
_TABLE_IV = {  # x, y, z and all three
    ("ankle", "sensitivity"): (92.65, 89.18, 91.85, 98.21),
    ("ankle", "specificity"): (99.26, 98.84, 99.02, 99.76),
    ("knee", "sensitivity"): (89.36, 87.71, 88.58, 97.94),
    ("knee", "specificity"): (98.86, 98.80, 98.80, 99.73),
    ("hip", "sensitivity"): (88.81, 83.68, 90.77, 98.63),
    ("hip", "specificity"): (98.77, 98.26, 99.02, 99.83),
}
_VENU_TABLE_I = {  # precision, recall and F1 for normal, the same for freeze, and accuracy
    6: (98.24, 100, 99.7, 100, 80, 66.67, 98.24),
    9: (100, 95.35, 97.62, 87.5, 100, 93.33, 96.49),
    8: (97.87, 100, 98.92, 100, 90.9, 95.23, 96.49),
}


def _pepa() -> Iterator[tuple]:
    full, part = "freeze index + energy + cadence", "freeze index + energy only"
    yield "cadence.sensitivity", "Section IV", f"Window sensitivity, {full}", 82.34
    yield "cadence.specificity", "Section IV", f"Window specificity, {full}", 76.75
    yield "cadence.episodes", "Section IV", "Episodes detected (71 of 73)", 97.26
    yield "fi_energy.sensitivity", "Section IV", f"Window sensitivity, {part}", 68.24
    yield "fi_energy.specificity", "Section IV", f"Window specificity, {part}", 82.38


def _mazilu() -> Iterator[tuple]:
    rates = {
        "sensitivity": "sensitivity",
        "specificity": "specificity",
        "f1": "F1 (mean of both classes)",
        "auc": "AUC",
    }
    for (key, name), row in _TABLE_II.items():
        for (s, rate), value in zip([(s, rate) for s in (1, 4) for rate in rates], row, strict=True):
            yield f"{key}.{s}s.{rate}", "Table II", f"{name}, {s} s window, per patient: {rates[rate]}", value
    for (key, name, s), latencies in _TABLE_III.items():
        for kind, value in zip(("mean", "std", "max"), latencies, strict=True):
            yield f"{key}.{s}s.latency_{kind}", "Table III", f"{name}, {s} s window: {kind} latency", value, "s"
    for (place, rate), values in _TABLE_IV.items():
        for axes, value in zip(("x", "y", "z", "xyz"), values, strict=True):
            metric = f"Random forest, 1 s window, {place} {axes}: {rate}"
            yield f"placement.{place}.{axes}.{rate}", "Table IV", metric, value
    for s, pair in {1: (62.05, 95.15), 4: (66.25, 95.38)}.items():
        for rate, value in zip(("sensitivity", "specificity"), pair, strict=True):
            yield f"loso.{s}s.{rate}", "Section V-C", f"Random forest, {s} s window, patient left out: {rate}", value
    yield "loso.p09.sensitivity", "Section V-C", "Patient 9 left out: sensitivity", 98.19
    yield "loso.p09.specificity", "Section V-C", "Patient 9 left out: specificity", 91.17
    yield "loso.p09.episodes", "Section V-C", "Patient 9 left out: episodes detected (26 of 27)", 96.3
    yield "loso.p09.latency_mean", "Section V-C", "Patient 9 left out: mean latency", 0.41, "s"
    yield "loso.p01.sensitivity", "Section V-C", "Patient 1 left out: sensitivity", 20.53
    yield "cfs.1s.features", "Section V-A", "Features selected of 63, 1 s window", 10.3, "count"
    yield "cfs.4s.features", "Section V-A", "Features selected of 63, 4 s window", 11.6, "count"
    yield "median31.episodes", "Section VII", "31-sample median filter: episodes detected (237 of 237)", 100
    yield "median31.false_alarms", "Section VII", "31-sample median filter: false alarms", 9, "count"
    yield "median15.false_alarms", "Section VII", "15-sample median filter: false alarms", 58, "count"
    yield "data.episodes", "Section IV-A", "Episodes in the data set", 237, "count"
    yield "data.duration_mean", "Section IV-A", "Mean episode duration", 7.3, "s"
    yield "data.duration_median", "Section IV-A", "Median episode duration", 5.4, "s"
    yield "data.duration_max", "Section IV-A", "Longest episode", 40.5, "s"
    yield "data.under_20s", "Section IV-A", "Episodes shorter than 20 s", 93.2


def _venu() -> Iterator[tuple]:
    cells = {
        f"{key}.{rate.lower()}": f"{name} {rate}"
        for key, name in (("normal", "normal"), ("fog", "freeze"))
        for rate in ("precision", "recall", "F1")
    } | {"accuracy": "overall accuracy"}
    for patient, row in _VENU_TABLE_I.items():
        for (key, name), value in zip(cells.items(), row, strict=True):
            yield f"p{patient:02d}.{key}", "Table I", f"Patient {patient}, window 256, codebook 64: {name}", value


def _gaitassist() -> Iterator[tuple]:
    yield "offline.episodes", "Section II-C", "Episodes detected, user-independent (169 of 178)", 94.94
    yield "offline.specificity", "Section II-C", "Specificity, user-independent", 94
    yield "live.episodes", "Section II-D", "Episodes detected in the user study (99 of 102)", 97
    yield "live.latency_mean", "Section II-D", "Mean detection delay", 0.25, "s"
    yield "decision_time", "Section II-D", "Features and decision for one window, at most", 1, "ms"
    yield "battery", "Section II-D", "Continuous use on one charge of the sensors", 4, "h"


def _tadayon() -> Iterator[tuple]:
    yield "steps_detected", "Section 5", "Steps detected, one healthy walker", 100


PUBLISHED = {
    f"{paper}.{key}": Number(f"{paper}.{key}", *rest)
    for paper, numbers in zip(PAPERS, (_pepa, _mazilu, _venu, _gaitassist, _tadayon), strict=True)
    for key, *rest in numbers()
}


@cache
def paper_of(study: str) -> str:
    """The paper whose numbers a study judges."""
    if papers := [number.paper for number in PUBLISHED.values() if number.study == study]:
        return papers[0]
    raise FogkitError(f"The study {study} has no published numbers. Add them to fogkit/reporting/published.py.")
