"""What `--again` and `--like` take from an earlier run."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fogkit import __version__
from fogkit.errors import FogkitError
from fogkit.files import checksum
from fogkit.reporting.runs.folder import Run, as_recorded, chapters, code_checksum, style_of
from fogkit.reporting.runs.notebooks import Notebook, chosen_notebooks, users
from fogkit.reporting.runs.only import cut_down
from fogkit.reporting.runs.parameters import SETTINGS, convert, studies
from fogkit.reporting.runs.plan import Values

log = logging.getLogger("fogkit")


def _as_in_run(run: Run, notebook: Notebook) -> Notebook:
    if notebook.users and notebook.study not in run["studies"]:
        renamed = users(notebook.file, named_by_study=True)
        if renamed.study in run["studies"]:
            return renamed
    return notebook


def _require_in_run(run: Run, run_dir: Path, named: list[Notebook]) -> None:
    for notebook in named:
        record = run["studies"].get(notebook.study)
        if record is None:
            raise FogkitError(f"{run_dir} has no study {notebook.study}. It has: {', '.join(run['studies'])}.")
        if record.get("users") and not notebook.users:
            raise FogkitError(f"In {run_dir}, {notebook.study} was a user's copy. Name its file, {record['file']}.")


def _has_changed(notebook: Notebook, record: dict[str, Any]) -> bool:
    if "code" in record:  # a partial run's own copy has only the cells that were run
        return code_checksum(notebook.code()) not in (record["code"], record.get("code_run"))
    return not notebook.users and record.get("notebook") not in (None, checksum(notebook.file))


def _chosen(run: Run, run_dir: Path, names: Sequence[str]) -> list[Notebook]:
    """A run's folder may come from anybody, so a user's notebook is executed only if its path is among the names."""
    named = chosen_notebooks(list(names)) if names else []
    named = [_as_in_run(run, notebook) for notebook in named]
    _require_in_run(run, run_dir, named)
    if any(not notebook.users for notebook in named):
        return named

    chosen = {notebook.study: notebook for notebook in named}
    ours = []
    left_out = []
    for study, record in run["studies"].items():
        if study not in chosen and not record.get("users") and study in studies():
            ours.append(study)
        elif study not in chosen:
            copy = run_dir / f"{study}.ipynb"
            left_out.append(str(copy) if copy.is_file() else f"PATH.ipynb (the notebook with the study {study})")
    if left_out:
        advice = (
            f"{run_dir} was made with a user's notebook, whose code fogkit runs only if you name it. "
            f"If you trust it, add to this command: {' '.join(left_out)}"
        )
        if not ours and not named:
            raise FogkitError(advice)
        log.warning("%s", advice)
    if not ours and not named:
        raise FogkitError(f"{run_dir} has no study to repeat. Name another folder.")
    return sorted([*named, *(chosen_notebooks(ours) if ours else [])], key=lambda notebook: notebook.study)


def notebooks_of(run: Run, run_dir: Path, names: Sequence[str], only: Sequence[str]) -> list[Notebook]:
    """A run's notebooks, or those of ours that are named, each as partial as it was unless `only` says otherwise."""
    chosen = _chosen(run, run_dir, names)
    is_same_release = run["versions"].get("fogkit") == __version__
    if not is_same_release:
        log.warning("That run was made by fogkit %s, and this is %s.", run["versions"].get("fogkit"), __version__)
    for notebook in chosen:
        if (notebook.users or is_same_release) and _has_changed(notebook, run["studies"][notebook.study]):
            log.warning("%s has changed since it made %s.", notebook.file.name, run_dir)
    if only:
        return cut_down(chosen, only)
    notebooks = []
    for notebook in chosen:
        was_only = run["studies"][notebook.study].get("only")
        notebooks += cut_down([notebook], was_only) if was_only else [notebook]
    return notebooks


def settings_in(run: Run, run_dir: Path) -> Values:
    styles = {record["parameters"].get("figure_style", "") for record in run["studies"].values()}
    if len(styles) > 1:
        log.warning("That run's studies had several figure styles. A run has one, so all get the first.")
    return {"profile": run["profile"], "seed": run["seed"], "figure_style": style_of(run, run_dir)}


def values_given(run: Run, notebook: Notebook) -> Values:
    """The checked values that a run gave a study, where they are not the notebook's defaults."""
    values = {}
    for name, value in run["studies"][notebook.study]["parameters"].items():
        parameter = notebook.parameters.get(name)
        if name in notebook.settings or (parameter is None and name in SETTINGS):
            continue
        if parameter is None:
            log.warning("%s has no parameter %s to set to %r, as that run did.", notebook.study, name, value)
        elif value != as_recorded(parameter.default):
            values[name] = convert(name, value, parameter)
    return values


def _record_of(other: Run, notebook: Notebook) -> dict[str, Any]:
    study = chapters(other).get(notebook.chapter, notebook.study)
    return other["studies"].get(study, {})


def keep_patients_of(other: Run, notebooks: list[Notebook], plan: dict[str, Values]) -> None:
    """Where another run's study chose some patients, choose the same, unless others were asked for."""
    for notebook in notebooks:
        patients = _record_of(other, notebook).get("parameters", {}).get("patients")
        if patients and "patients" in notebook.parameters:
            plan[notebook.study].setdefault("patients", convert("patients", patients, notebook.parameters["patients"]))


def other_parameters(other: Run, notebooks: list[Notebook], plan: dict[str, Values], settings: Values) -> list[str]:
    """Each parameter that has one value in another run, and is about to get another."""
    pairs = {name: (other[name], settings[name]) for name in ("profile", "seed")}
    for notebook in notebooks:
        for name, theirs in _record_of(other, notebook).get("parameters", {}).items():
            if name in notebook.parameters and name not in notebook.settings:
                ours = plan[notebook.study].get(name, notebook.parameters[name].default)
                pairs[f"{name} in {notebook.study}"] = (theirs, as_recorded(ours))
    return [f"{name} was {theirs!r}, and is now {ours!r}" for name, (theirs, ours) in pairs.items() if theirs != ours]
