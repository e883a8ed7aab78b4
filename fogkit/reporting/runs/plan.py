"""From a request to what each notebook is given. All of it is checked before any work."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fogkit.errors import FogkitError, unknown
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.judging.published import PAPERS, paper_of
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.parameters import SETTINGS, convert, declared, studies

Values = dict[str, Any]

_NAME_OF_A_PLACE = re.compile(r"(folder|dir|directory|path|root|^data|^out|^output)$", re.IGNORECASE)


def _as_seen_from(notebook: Notebook, name: str, value: Any) -> Any:
    """A user's notebook runs in its own folder, so a path that was typed in another is made absolute.

    A lone mark such as `.` or `/` may well be a decimal point or a separator. There the parameter's name decides.
    """
    if not notebook.users or not isinstance(value, str) or Path.cwd() == notebook.file.parent:
        return value
    is_one_kind_of_mark = len(set(value)) == 1
    if is_one_kind_of_mark and not _NAME_OF_A_PLACE.search(name):
        return value
    is_path = any(mark in value for mark in "./\\") and os.path.exists(value)
    return str(Path(value).resolve()) if is_path else value


def paths_given(notebooks: list[Notebook], plan: Mapping[str, Values], settings: Values) -> list[Path]:
    """The files and folders that a run's parameters name."""
    paths = [settings[name] for name in ("data", "figure_style") if settings[name]]
    for notebook in notebooks:
        working_folder = notebook.file.parent if notebook.users else Path.cwd()
        for name, parameter in notebook.parameters.items():
            value = plan[notebook.study].get(name, parameter.default)
            for item in value if isinstance(value, list) else [value]:
                if item and isinstance(item, str) and name not in notebook.settings:
                    paths.append(working_folder / os.path.expanduser(item))
    return [Path(path) for path in paths if os.path.exists(path)]


def _refuse(name: str, notebooks: list[Notebook], known: list[str]) -> FogkitError:
    if not any(notebook.users for notebook in notebooks):
        owners = [study for study in studies() if name in declared(study)]
        if owners:
            return FogkitError(f"The parameter {name!r} belongs to {', '.join(owners)}. Run that study, or drop it.")
    if not known:
        return FogkitError(
            f"{notebooks[0].file.name} has no parameters, so {name!r} cannot be set. "
            "Assign it in one cell, and give that cell the tag `parameters`."
        )
    return unknown("parameter", name, known)


def _is_setting(name: str, notebooks: list[Notebook]) -> bool:
    is_for_any = name == "figure_style" and not any(name in each.parameters for each in notebooks)
    return is_for_any or (name in SETTINGS and any(each.has_study or name in each.settings for each in notebooks))


def distribute(
    notebooks: list[Notebook], given: Mapping[str, Any], recorded: Mapping[str, Values] | None = None
) -> dict[str, Values]:
    """For each study, the checked values of those given parameters that it has. One that none has is an error.

    They take the place of any that are `recorded` for the study in a run that is being repeated.
    """
    known = list(dict.fromkeys(name for notebook in notebooks for name in notebook.parameters))
    for name in given:
        if name not in known and not _is_setting(name, notebooks):
            raise _refuse(name, notebooks, known)
    plan: dict[str, Values] = {each.study: dict((recorded or {}).get(each.study, {})) for each in notebooks}
    for notebook in notebooks:
        for name, parameter in notebook.parameters.items():
            if name in given and name not in notebook.settings:
                plan[notebook.study][name] = _as_seen_from(notebook, name, convert(name, given[name], parameter))
        if not notebook.users and paper_of(notebook.study):
            PAPERS[paper_of(notebook.study)].require_sense(plan[notebook.study])
    return plan


def _default(name: str, notebooks: list[Notebook]) -> Any:
    """A setting as the user's notebooks have it, if they changed it; else ours."""
    changed = set()
    for notebook in notebooks:
        if notebook.users and name in notebook.settings:
            value = notebook.parameters[name].default
            is_style_file = name == "figure_style" and str(value).endswith(".mplstyle")
            if is_style_file or (name in ("data", "out") and value not in ("", "synthetic", None)):
                value = notebook.file.parent / Path(str(value)).expanduser()
            if value not in (None, SETTINGS[name].default):
                changed.add(str(value))
    if len(changed) > 1:
        raise FogkitError(f"The notebooks differ in their {name}, and a run has only one. Give -p {name} VALUE.")
    return changed.pop() if changed else SETTINGS[name].default


def settings_of(
    notebooks: list[Notebook], given: Mapping[str, Any], flags: Mapping[str, Any], recorded: Values | None = None
) -> Values:
    """The run's settings: from the flags, else from -p, else from a run that is repeated, else from the notebooks."""
    by_parameter = {name: value for name, value in given.items() if _is_setting(name, notebooks)}
    asked = (recorded or {}) | by_parameter | dict(flags)
    settings = {}
    for name, parameter in SETTINGS.items():
        value = asked[name] if name in asked else _default(name, notebooks)
        settings[name] = convert(name, value, parameter)
    style = style_named(settings["figure_style"])
    return settings | {"figure_style": str(style.file or style.name)}
