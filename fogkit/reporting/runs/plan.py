"""From a request to what each notebook is given. All of it is checked before any work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fogkit.errors import FogkitError, unknown
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.judging.published import PAPERS, paper_of
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.parameters import SETTINGS, convert, declared, studies

Values = dict[str, Any]


def _as_seen_from(notebook: Notebook, value: Any) -> Any:
    """A user's notebook runs in its own folder, so a path that was typed in another is made absolute."""
    if not notebook.users or not isinstance(value, str) or Path.cwd() == notebook.file.parent:
        return value
    try:
        is_path = any(mark in value for mark in "./\\") and Path(value).exists()
    except (OSError, ValueError):
        is_path = False
    return str(Path(value).resolve()) if is_path else value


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
                plan[notebook.study][name] = _as_seen_from(notebook, convert(name, given[name], parameter))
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
