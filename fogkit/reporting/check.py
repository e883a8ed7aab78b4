"""`fogkit check`: a run against its own counts, and against another run."""

from pathlib import Path

import numpy as np
import pandas as pd

from fogkit.errors import FogkitError
from fogkit.evaluation.metrics import estimate
from fogkit.places import REFERENCE
from fogkit.reporting.claims import COLUMNS, DECIMALS, VALUES, in_unit, limit, verdict
from fogkit.reporting.folder import Run, read_run
from fogkit.reporting.published import PUBLISHED, TIMINGS

ROUNDING = 2 * 10.0**-DECIMALS


def _read_claims(folder: Path) -> pd.DataFrame:
    try:
        claims = pd.read_csv(
            folder / "claims.csv", dtype=dict.fromkeys([*VALUES, "published"], float) | {"verdict": str}
        )[COLUMNS]
    except (OSError, ValueError, KeyError):
        raise FogkitError(f"{folder / 'claims.csv'} is missing or damaged. Run `fogkit report` again.") from None
    return claims.fillna({"verdict": ""}).drop_duplicates("id").set_index("id")


def _differ(a: float, b: float) -> bool:
    return not np.isclose(a, b, rtol=0, atol=ROUNDING, equal_nan=True)


def _from_counts(folder: Path, run: Run) -> tuple[dict[tuple[str, str], float], list[str]]:
    """Each value that the run's tables of counts give, by claim and column; and what is wrong with those tables."""
    values: dict[tuple[str, str], float] = {}
    faults = []
    for study in run["studies"]:
        if not (file := folder / "tables" / f"{study}_claim_counts.csv").exists():
            continue
        try:
            for (key, column, metric, average), counts in pd.read_csv(file).groupby(
                ["id", "column", "metric", "average"]
            ):
                ours = estimate(counts, metric, average, run["seed"])
                parts = {column: ours.value} | (
                    {"ci_low": ours.low, "ci_high": ours.high} if column == "reproduced" else {}
                )
                values |= {(key, name): in_unit(value, PUBLISHED[key].unit) for name, value in parts.items()}
        except (ValueError, KeyError):
            faults.append(f"tables/{file.name} is damaged")
    return values, faults


def _recompute(folder: Path, run: Run, claims: pd.DataFrame) -> tuple[int, list[str]]:
    """How many values were recomputed, and every way in which claims.csv disagrees with counts or papers."""
    values, faults = _from_counts(folder, run)
    recorded = {key: row for record in run["studies"].values() for key, row in record["claims"].items()}
    faults += [f"{key}: not in claims.csv" for key in recorded if key not in claims.index]
    for key, claim in claims[claims.index.isin(PUBLISHED)].iterrows():
        for column in VALUES:
            in_record = recorded.get(key, {}).get(column)
            expected = values.get((key, column), np.nan if in_record is None else in_record)
            origin = "the counts give" if (key, column) in values else "run.json has"
            if _differ(claim[column], expected):
                faults.append(f"{key}: {column} is {claim[column]:g}, but {origin} {expected:g}")
            elif claim.unit == "%" and "ci_" not in column and (key, column) not in values and not np.isnan(expected):
                faults.append(f"{key}: tables/ has no counts behind {column}")
        if _differ(claim.published, PUBLISHED[key].published):
            faults.append(f"{key}: published is {claim.published:g}, but the paper has {PUBLISHED[key].published:g}")
        if claim.verdict != (due := verdict(key, claim.basis, claim.reproduced, claim.ci_low, claim.ci_high)):
            faults.append(f"{key}: the verdict is {claim.verdict or 'empty'}, but the rule gives {due or 'none'}")
    return sum("ci_" not in column for _, column in values), faults


def _differences(run: Run, other: Run) -> list[str]:
    """The ways in which two runs were set up differently, any of which may move every number."""
    found = []
    ours, theirs = run["data"]["checksums"], other["data"]["checksums"]
    if run["data"]["synthetic"] != other["data"]["synthetic"]:
        found.append("data set (synthetic against real)")
    elif changed := sorted(name for name in ours | theirs if ours.get(name) != theirs.get(name)):
        found.append(f"data set ({', '.join(changed)})")
    if run["seed"] != other["seed"]:
        found.append(f"seed ({run['seed']} against {other['seed']})")
    for name, version in run["versions"].items():
        if name not in ("python", "matplotlib", "papermill") and other["versions"].get(name, version) != version:
            found.append(f"version of {name} ({version} against {other['versions'][name]})")
    return found


def _own_parameters(run: Run, other: Run, study: str) -> list[str]:
    ours, theirs = (r["studies"][study]["parameters"] for r in (run, other))
    return [name for name in ours if name not in ("profile", "seed") and ours[name] != theirs.get(name, ours[name])]


def _same_protocol(run: Run, ours: pd.Series, other: Run, theirs: pd.Series) -> bool:
    """Standard and full compute many claims alike, and then their notes are the same but for the profile's name."""
    profiles = {run["profile"], other["profile"]}
    notes = {str(claim.note).partition("Profile: ")[0] for claim in (ours, theirs)}
    return len(profiles) == 1 or ("quick" not in profiles and len(notes) == 1)


def _compare(run: Run, claims: pd.DataFrame, other: Run, theirs: pd.DataFrame) -> tuple[list[str], int]:
    """The lines that compare two runs, and the number of moves that nothing explains."""
    setup = _differences(run, other)
    parameters = {study: _own_parameters(run, other, study) for study in run["studies"] if study in other["studies"]}
    partial = [f"{key} ({run[key]} against {other[key]})" for key in ("profile", "platform") if run[key] != other[key]]
    partial += [f"parameters in {study} ({', '.join(names)})" for study, names in parameters.items() if names]
    lines = [f"  Different {difference}." for difference in setup + partial]
    common = [key for key in claims.index.intersection(theirs.index) if key in PUBLISHED.keys() - TIMINGS]
    common = [key for key in common if PUBLISHED[key].study in parameters]
    explained: list[str] = []
    unexplained: list[str] = []
    for key in common:
        new, old = claims.loc[key], theirs.loc[key]
        if moved := [column for column in ("reproduced", "leak_free") if _differ(new[column], old[column])]:
            # Another processor rounds differently, which can tip a split in a tree but should not move a result far.
            rounding = run["platform"] != other["platform"] and all(abs(new[c] - old[c]) <= limit(key) for c in moved)
            excused = setup or parameters[PUBLISHED[key].study] or rounding or not _same_protocol(run, new, other, old)
            changes = "; ".join(f"{column} {old[column]:g} -> {new[column]:g}" for column in moved)
            (explained if excused else unexplained).append(f"{key}: {changes.replace('nan', 'none')}")
    unchanged = len(common) - len(explained) - len(unexplained)
    lines.append(f"  {unchanged} of the {len(common)} claims in both runs are unchanged.")
    lines += _listed(explained, "moved, as the different set-up allows")
    return lines + _listed(unexplained, "DISAGREE under the same protocol"), len(unexplained)


def _listed(items: list[str], what: str) -> list[str]:
    return [f"  {len(items)} {what}:", *(f"    {item}" for item in items)] if items else []


def check_run(folder: Path, against: Path | None = None) -> tuple[list[str], bool]:
    """A report in lines of text, and whether the run is free of real disagreements."""
    run, other = read_run(folder), read_run(against or REFERENCE)
    claims, theirs = _read_claims(folder), _read_claims(against or REFERENCE)
    try:
        recomputed, faults = _recompute(folder, run, claims)
        faults += [f"{study} failed: {record['error']}" for study, record in run["studies"].items() if record["error"]]
        comparison, unexplained = _compare(run, claims, other, theirs)
    except (KeyError, TypeError, AttributeError) as error:
        raise FogkitError(f"A run.json is damaged (at {error}). Run `fogkit report` again.") from None
    agrees = not faults and not unexplained
    return [
        f"Recomputed {recomputed} values in claims.csv from the counts in tables/.",
        *(_listed(faults, "DISAGREE") or ["  All agree."]),
        f"Compared with {against or 'the reference run'}.",
        *comparison,
        "Result: no disagreement." if agrees else "Result: a real disagreement.",
    ], agrees
