"""The sentences that stand with a value's counts: how the patients are combined, and what might puzzle a reader."""

from fogkit.data.sets.daphnet import ORIGINALS
from fogkit.reporting.judging.arithmetic import CONFUSION, Working
from fogkit.reporting.judging.claims import Setting
from fogkit.reporting.judging.measurements import Measurement
from fogkit.wording import joined

_FORMULAS = {
    "f1_both": "The formula is the mean of two F1 scores: one for the frozen windows, and one for the others.",
    "latency_std_s": "The formula gives the standard deviation (SD) of the latencies from their sums.",
}


def _who_has(patients: list[str]) -> str:
    if len(patients) == 1:
        return f"Patient {patients[0]} has"
    return f"Patients {joined(patients)} have"


def how_combined(working: Working) -> str:
    """Whether a value is pooled or a mean, in words."""
    patients = len(working.table) - 1
    if working.kind == "value":
        return "**No counts:** the notebook gave this number as it stands, so there is no arithmetic to show."
    if working.kind in ("median", "largest"):
        return f"**Pooled:** the values of all patients go into one list, of which we take the {working.kind} value."
    if patients == 1:
        return "**One row** is behind this value, so it is neither pooled nor a mean."
    if working.kind == "mean":
        with_value = patients - len(working.without_value)
        return f"**Mean over patients:** each of the {with_value} gets a value of their own, and all weigh the same."
    if len(working.columns) == 1:
        return f"**Pooled:** the {patients} patients are taken together."
    return f"**Pooled:** we add up the counts of {patients} patients first, so one with more cases weighs more."


def _on_missing_values(working: Working) -> str:
    missing = working.without_value
    who = _who_has(missing) if len(missing) <= 3 else f"The {len(missing)} patients with a dash have"
    effect = "They are left out of the mean." if working.kind == "mean" else "Their counts are still in the totals."
    cause = "there are too few cases to compute one"
    if working.divisor:
        cause = f"the divisor, {working.divisor.strip('()')}, is 0"
    if working.divisor in ("(TP + FN)", "episodes"):
        cause += ": no freeze of theirs was tested"
    return f"{who} no value, as {cause}. {effect}"


def on_counts(measurement: Measurement, working: Working) -> list[str]:
    """What the numbers in the table do not say by themselves."""
    counts = measurement.counts
    windows = [column for column in working.columns if column in CONFUSION]
    remarks = []
    if measurement.metric in _FORMULAS:
        remarks.append(_FORMULAS[measurement.metric])
    if working.without_value:
        remarks.append(_on_missing_values(working))
    if any((counts[column].to_numpy(float) % 1 > 0).any() for column in windows):
        remarks.append("Some counts are not whole numbers, so the experiment has averaged or weighted them.")
    if "seeds" in counts and counts.seeds.max() > 1:
        remarks.append(f"Each row adds up {counts.seeds.max():g} repeats of the test, each with another random seed.")
    if windows and "hop" in counts and counts.hop.max() > 1:
        remarks.append(f"This test takes a window only every {counts.hop.max():g} samples, so it has fewer to count.")
    return remarks


def on_absent_patients(measurement: Measurement, setting: Setting) -> list[str]:
    """Why patients of Daphnet who are in the run have no row in a table that is about all of them."""
    if setting.synthetic or "subject" not in measurement.counts:
        return []
    chosen = setting.parameters.get("patients") or range(1, 11)
    episodes: dict[str, int] = {}
    for name, (its_episodes, _) in ORIGINALS.items():
        patient = name[1:3]
        if setting.daphnet.get(name, "absent") != "absent" and int(patient) in chosen:
            episodes[patient] = episodes.get(patient, 0) + its_episodes
    with_a_row = set(measurement.counts.subject)
    absent = [patient for patient, number in episodes.items() if not number and patient not in with_a_row]
    if not absent or not with_a_row <= episodes.keys():
        return []
    return [f"{_who_has(absent)} no row, as this run's recordings of them hold no freeze."]
