"""What a laboratory should use, how sure that is, and the commands for it."""

import os
import shlex
import subprocess
from typing import NamedTuple

import numpy as np

from fogkit.benchmark.agreement import FEWEST_PATIENTS, agreement
from fogkit.detector.named import METHODS, PAPERS
from fogkit.evaluation.metrics import Estimate, difference, per_patient
from fogkit.laboratory.comparison import Comparison

FEW = 6
"""With fewer patients who freeze, one more could well change the order."""

_OURS = ("shipped", "adapted", "fogkit")
"""The methods that a command makes exactly as they were scored."""

_CANNOT_BE_TOLD = "**which method works best cannot be told**"


class Advice(NamedTuple):
    """The `method` to use, empty if none can be named; a `verdict` and its `evidence` in Markdown; shell `commands`."""

    method: str
    verdict: str
    evidence: str
    commands: list[str]


def _lead(comparison: Comparison, first: str, second: str, seed: int) -> Estimate:
    results = comparison.results
    return difference(results[first].counts, results[second].counts, "matthews", "mean", seed)


def _choice(comparison: Comparison, seed: int) -> str:
    """The best of our models, unless a paper's method is clearly better or none of ours could run."""
    ours = [name for name in comparison.ranked if name in _OURS]
    papers = [name for name in comparison.ranked if name in PAPERS]
    if ours and papers and _lead(comparison, papers[0], ours[0], seed).low > 0:
        return papers[0]
    return next(iter(ours + papers), "")


def _commands(comparison: Comparison, method: str, cohort_file: str) -> list[str]:
    """For the shipped model, the commands to use it as it is and to adapt it; for another, to train and to use it."""
    path = subprocess.list2cmdline([cohort_file]) if os.name == "nt" else shlex.quote(cohort_file)
    sensor = f"--sensor {comparison.sensor}"
    hindsight = " --hindsight" if comparison.hindsight else ""
    model = f"{comparison.sensor}_model.json"
    train = f"fogkit train --cohort {path} --out {model} {sensor}"
    use = f"fogkit detect FILE --method {model}"
    if method == "shipped":
        return [
            f"fogkit detect FILE {sensor}{hindsight}",
            "# or, with more patients labelled:",
            f"{train} --adapt{hindsight}",
        ]
    if method == "adapted":
        return [f"{train} --adapt{hindsight}", use]
    return [train if method == "fogkit" else f"{train} --method {method}", use]


def _rankable(comparison: Comparison) -> int:
    """How many patients have both frozen and other time. Only they have a correlation by which to rank the methods."""
    counts = next(iter(comparison.results.values())).counts
    return int(np.isfinite(per_patient(counts, "matthews")).sum())


def _rates(comparison: Comparison, method: str) -> str:
    metrics = comparison.results[method].metrics
    return f"Its sensitivity is {metrics['sensitivity']:ci} at a specificity of {metrics['specificity']:ci}."


def _time_frozen(comparison: Comparison, method: str, seed: int) -> str:
    """The method's error in per cent of time frozen, and that of the best of our other models if it is smaller."""
    time_frozen = agreement(comparison.results[method].counts, seed)
    error = round(time_frozen.error.value, 1)
    floor = round(time_frozen.error_of_saying_no, 1)
    text = f"Its per cent of time frozen is off by {error:.1f} points on average."
    if error >= floor:
        text += f" **Do not measure time frozen with it:** never calling a freeze is off by {floor:.1f}."

    ours = [name for name in comparison.ranked if name in _OURS]
    errors = {name: round(agreement(comparison.results[name].counts, seed).error.value, 1) for name in ours}
    closest = min(errors, key=errors.__getitem__, default=method)
    if errors.get(closest, error) < error:
        text += f" **The error is smaller, {errors[closest]:.1f} points, with {METHODS[closest].phrase}.**"
    return text


def _sureness(comparison: Comparison, method: str, seed: int) -> tuple[str, str]:
    """How sure the choice is, in a sentence, and the figures behind that."""
    matthews = comparison.correlation(method)
    figures = f"Its decisions correlate with the labels by {matthews:ci}, where chance gives 0."
    rivals = [name for name in comparison.ranked if name != method and name in METHODS]
    leads = {name: _lead(comparison, method, name, seed) for name in rivals}
    if rivals:
        figures += f" Its lead is {leads[rivals[0]]:ci} over the best other method ({METHODS[rivals[0]].phrase})"
        if "shipped" in rivals[1:]:
            figures += f", and {leads['shipped']:ci} over {METHODS['shipped'].phrase}"
        figures += "."

    freezers = _rankable(comparison)
    beaten = sum(lead.low > 0 for lead in leads.values())
    if not matthews.low > 0:
        sentence = "That is far from sure: these patients do not show that it beats chance"
    elif beaten == len(leads):
        sentence = "On these patients it is clearly better than every other method"
    elif beaten:
        sentence = f"It is clearly better than {beaten} of the {len(leads)} other methods, but the rest may be as good"
    else:
        sentence = "It beats chance, but is not clearly better than any other method"
    if freezers < FEW:
        sentence += f". And {freezers} patients who freeze are too few for a firm ranking"
    return f"{sentence}.", figures


def _nothing_to_compare(comparison: Comparison) -> Advice:
    if not comparison.freezers:
        cause = "no patient freezes"
    elif comparison.freezers == comparison.patients:
        cause = "every patient is frozen all the time"
    else:
        cause = "each patient is frozen either all the time or never"
    verdict = (
        f"{_CANNOT_BE_TOLD}: by the labels, {cause}. There is nothing to compare, so we give no advice. "
        "Check how the labels were read, or add patients who have both frozen and other time."
    )
    return Advice("", verdict, "", [])


def _too_few(comparison: Comparison, cohort_file: str, seed: int) -> Advice:
    """For one patient with both frozen and other time."""
    who = "only one patient freezes" if len(comparison.freezers) == 1 else "only one patient freezes part of the time"
    verdict = (
        f"{_CANNOT_BE_TOLD}: {who}, which is too few. "
        "Training and adapting need at least two who do, one to learn from and one to test on."
    )
    if "shipped" not in comparison.results:
        return Advice("", verdict, "", [])
    verdict += f" Until more are labelled, use {METHODS['shipped'].phrase}. {_time_frozen(comparison, 'shipped', seed)}"
    evidence = f"{_rates(comparison, 'shipped')} That tells nothing of how it does on other patients."
    return Advice("shipped", verdict, evidence, _commands(comparison, "shipped", cohort_file))


def _recommendation(comparison: Comparison, method: str, cohort_file: str, seed: int) -> Advice:
    evidence = [_rates(comparison, method)]
    if _rankable(comparison) < FEWEST_PATIENTS:
        verdict = (
            f"{_CANNOT_BE_TOLD}: two patients who freeze are too few. They give only a hint: {METHODS[method].phrase}."
        )
    else:
        sureness, figures = _sureness(comparison, method, seed)
        verdict = f"**use {METHODS[method].phrase}**. {sureness}"
        evidence.append(figures)
    verdict += f" {_time_frozen(comparison, method, seed)}"
    evidence.append("It was picked on these same patients, which flatters it a little.")
    if method in PAPERS:
        evidence.append("The command below keeps the paper's own threshold and has no smoother, so it may do worse.")
    return Advice(method, verdict, " ".join(evidence), _commands(comparison, method, cohort_file))


def advise(comparison: Comparison, cohort_file: str | os.PathLike[str], seed: int = 0) -> Advice:
    """What to use at one sensor, by how well each method's decisions correlate with each patient's labels.

    The verdict states that method's error in per cent of time frozen. If no patient has both frozen and other time,
    no method is named.

    Example:
        >>> from fogkit.data import synthetic_cohort
        >>> from fogkit.laboratory import compare
        >>> alone = compare([synthetic_cohort(duration_s=60)[0].select("ankle")], {})["ankle"]
        >>> advise(alone, "cohort.csv").commands[0]
        'fogkit detect FILE --sensor ankle'
    """
    cohort_file = os.fspath(cohort_file)
    method = _choice(comparison, seed)
    if not method:
        advice = Advice("", "no method could be tested. The reasons are above.", "", [])
    elif _rankable(comparison) == 0:
        advice = _nothing_to_compare(comparison)
    elif _rankable(comparison) == 1:
        advice = _too_few(comparison, cohort_file, seed)
    else:
        advice = _recommendation(comparison, method, cohort_file, seed)
    verdict = f"At the {comparison.sensor}, {advice.verdict}"
    if advice.method and comparison.training_warning:
        verdict += f" {comparison.training_warning}"
    return advice._replace(verdict=verdict)
