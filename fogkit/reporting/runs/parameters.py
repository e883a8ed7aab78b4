"""Notebook parameters: their types, and the checks that run before any work.

A parameter's type is its annotation if it has one; else its options, if it is one of a paper's choices; else that of
its default. Papermill reads only plain annotations such as `float`, so those are what fogkit's chapters have. There,
and in their copies, an entry in `KINDS` or a paper's options make such an annotation stricter.
"""

import ast
import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from fogkit.errors import FogkitError, unknown
from fogkit.places import NOTEBOOKS
from fogkit.reporting.judging.choices import Paper
from fogkit.reporting.judging.published import PAPERS, paper_of


class Rule(NamedTuple):
    """What a value must be, in words and as a test."""

    words: str
    holds: Callable[[Any], bool]


def between(low: float, high: float) -> Rule:
    return Rule(f"between {low:.11g} and {high:.11g}", lambda x: low <= x <= high)


def _is_wavelet(name: str) -> bool:
    import pywt

    return name in pywt.wavelist(kind="discrete") and pywt.Wavelet(name).orthogonal and name != "dmey"


def _is_classifier(name: str) -> bool:
    from fogkit.review.protocols.stated import SUBSTITUTES

    return name in SUBSTITUTES


Positive = Annotated[float, Rule("above 0", lambda x: x > 0)]  # copies of release 0.1 import it
NonNegative = Annotated[float, Rule("0 or more", lambda x: x >= 0)]
Duration = Annotated[float, Rule("above 0 and at most 3600 s", lambda x: 0 < x <= 3600)]
Tolerance = Annotated[float, between(0, 3600)]
Offset = Annotated[float, between(-1e10, 1e10)]  # wide enough for a clock that counts from 1970
Count = Annotated[int, between(1, 2**31 - 1)]
Jobs = Annotated[int, between(0, max(64, 2 * (os.cpu_count() or 1)))]
Whole = Annotated[int, between(0, 2**31 - 1)]
Folds = Annotated[int, between(2, 100)]
WindowSeconds = Annotated[float, between(0.5, 16)]
WindowSamples = Annotated[int, Rule("a multiple of 16 up to 1024", lambda n: n % 16 == 0 and 0 < n <= 1024)]
HopSeconds = Annotated[float, between(0.02, 4)]
Wavelet = Annotated[str, Rule("an orthogonal wavelet, such as haar, db4, sym5 or coif2", _is_wavelet)]
Patients = Annotated[list[int], Rule("Daphnet patients, 1 to 10", lambda xs: all(1 <= x <= 10 for x in xs))]
Percent = Annotated[float, Rule("in per cent, above 1 and up to 100", lambda x: 1 < x <= 100)]
Profile = Literal["quick", "standard", "full"]
Sensor = Literal["ankle", "thigh", "trunk"]

KINDS: dict[str, Any] = {
    "patients": Patients,
    "profile": Profile,
    **dict.fromkeys(["seed", "close_ups"], Whole),
    "jobs": Jobs,
    **dict.fromkeys(["00_data.sensor", "detail_sensor"], Sensor),
    "folds": Folds,
    "cohort_folds": Folds | None,
    **dict.fromkeys(["standing_s", "hold_s"], Duration),
    **dict.fromkeys(["tolerance_s", "hit_tolerance_s"], Tolerance),
    **dict.fromkeys(["interval_offset", "shift_s"], Offset),
    "07_your_recording.rate_hz": NonNegative,  # the reader sets its limits
    **dict.fromkeys(["hop", "sweep_hop", "leak_free_hop"], Annotated[int, between(0, 64)]),
    "07_your_recording.sensor": Literal["", "ankle", "thigh", "trunk"],
    "threshold": float | None,
    "window_s": WindowSeconds,
    "hop_s": HopSeconds,
    "window": WindowSamples,
    "codebook": Annotated[int, between(1, 1024)],
    "l2": Annotated[float, between(0, 1000)],
    "wavelet": Wavelet,
    "overlap": Annotated[float, between(0, 0.9)],
    "leads_s": Annotated[list[Annotated[float, between(0, 30)]], Rule("one value or more", bool)],
    "window_lengths_s": list[WindowSeconds],
    "audit_hops": list[Annotated[int, between(1, 64)]],
    "sweep_windows": list[WindowSamples],
    "sweep_codebooks": list[Annotated[int, between(1, 1024)]],
    "warning_share": Annotated[float, between(0.001, 0.5)],
    "min_leaf": Count,
    "holds_s": Annotated[list[Duration], Rule("one value or more", bool)],
    "tempo_bpm": Annotated[float, between(20, 240)],
    "pattern": Literal["click", "beep", "wood", "pulse", "double_pulse"],
    "trials": Annotated[int, between(1, 100)],
    "pitch_deg": Annotated[float, between(0, 80)],
    "pitches_deg": list[Annotated[float, between(0, 80)]],
    "05_step_length.rate_hz": Annotated[float, between(50, 400)],
    "pressure_threshold": Annotated[float, between(0.1, 0.9)],
    "short_share": Annotated[float, between(0.1, 1)],
    "short_run": Annotated[int, between(1, 8)],
    "09_check_a_protocol.split": Literal["", "random_samples", "random_windows", "time_blocks", "patients"],
    "09_check_a_protocol.overlap": Annotated[float, Rule("a share from 0 to under 1", lambda x: 0 <= x < 1)],
    "09_check_a_protocol.window_s": Annotated[float, between(0.125, 30)],
    "09_check_a_protocol.labelling": Literal["majority", "any", "centre", "end"],
    "sensors": Annotated[list[Sensor], Rule("one value or more", bool)],
    "drop_transitions": bool | None,
    **dict.fromkeys(["scale", "oversample"], Literal["", "none", "before_split", "after_split"]),
    "classifier": Annotated[
        str, Rule("one of rf, svm, knn1, c45, logistic, mlp or another name in docs/learners.md", _is_classifier)
    ],
    **dict.fromkeys(["claimed_sensitivity", "claimed_specificity"], Percent | None),
    "10_your_predictions.window_s": Annotated[float, between(0, 60)],
    "10_your_predictions.sensor": Literal["", "ankle", "thigh", "trunk"],
}
"""By a parameter's name, with its study in front where the name means something else in another."""

INJECTED = "# Parameters\n"
"""How the cell that papermill adds begins."""

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Parameter(NamedTuple):
    kind: Any
    default: Any


SETTINGS = {
    "data": Parameter(str, ""),
    "out": Parameter(str, ""),
    "figure_style": Parameter(str, ""),
    "profile": Parameter(Profile, "standard"),
    "seed": Parameter(Whole, 0),
    "jobs": Parameter(Jobs, 0),
    "scheduler": Parameter(str, ""),
}
"""The parameters that say how to run a study, as against what it computes."""

LOCAL = ("data", "out", "jobs", "scheduler")
"""The settings that are about this machine. They change no result, and stay out of run.json and the pages."""


def studies() -> list[str]:
    return sorted(path.stem for path in NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))


def has_own_recordings(chapter: str, parameters: Mapping[str, Any]) -> bool:
    """Whether a chapter that would read public data was given a user's cohort in its place."""
    return chapter == "10_your_predictions" and bool(parameters.get("cohort"))


def aliases() -> dict[str, str]:
    """A study goes by its full name, the part after its number, or the number."""
    return {alias: study for study in studies() for alias in (study, study[3:], study[:2])}


def study_named(name: str) -> str:
    """A packaged notebook's full name, from any of its aliases."""
    alias = name.removesuffix(".ipynb")
    if alias not in aliases():
        raise unknown("study", name, [study if name[:1].isdigit() else study[3:] for study in studies()])
    return aliases()[alias]


def _kind_like(default: Any) -> Any:
    if isinstance(default, list) and default:
        kinds = {type(item) for item in default}
        if kinds == {int}:
            return list[int]
        if kinds <= {int, float}:
            return list[float]
        if kinds == {str}:
            return list[str]
    return type(default) if isinstance(default, bool | int | float | str | list) else Any


def kind_of(name: str, default: Any, chapter: str = "", paper: Paper | None = None) -> Any:
    """The type of a parameter without an annotation."""
    if chapter and name in _declared_names(chapter):
        for key in (f"{chapter}.{name}", name):
            if key in KINDS:
                return KINDS[key]
    if paper and name in paper.choices and isinstance(default, str):
        return Literal[tuple(option.value for option in paper.choices[name])]
    return _kind_like(default)


def syntax_of(source: str) -> ast.Module:
    """A cell's code, without IPython's own commands."""
    return ast.parse(re.sub(r"^[%!].*", "", source, flags=re.MULTILINE))


def _assignments(source: str) -> list[tuple[str, ast.expr, ast.expr | None]]:
    """The name, the value and the annotation of each plain assignment in a cell."""
    found: list[tuple[str, ast.expr, ast.expr | None]] = []
    for line in syntax_of(source).body:
        if isinstance(line, ast.AnnAssign) and line.value and isinstance(line.target, ast.Name):
            found.append((line.target.id, line.value, line.annotation))
        elif isinstance(line, ast.Assign):
            found += [(target.id, line.value, None) for target in line.targets if isinstance(target, ast.Name)]
    return found


def _is_narrowed(name: str, annotation: ast.expr, chapter: str, paper: Paper | None) -> bool:
    """Whether this is the chapter's own annotation of a parameter, for which we know a stricter type."""
    ours = {each: ast.unparse(kind) for each, _, kind in _assignments(_parameters_cell(chapter)) if kind}
    is_known = f"{chapter}.{name}" in KINDS or name in KINDS or (paper is not None and name in paper.choices)
    return is_known and ours.get(name) == ast.unparse(annotation)


def parameters_in(source: str, chapter: str = "", paper: Paper | None = None) -> dict[str, Parameter]:
    """The type and the default of each parameter in a parameters cell. A default that must be computed is None."""
    if chapter and paper_of(chapter):
        paper = PAPERS[paper_of(chapter)]
    found = {}
    for name, value, annotation in _assignments(source):
        default = None
        with suppress(ValueError, TypeError):
            default = ast.literal_eval(value)
        kind = kind_of(name, default, chapter, paper)
        if annotation and not (chapter and _is_narrowed(name, annotation, chapter, paper)):
            with suppress(Exception):  # it may name something that only the notebook knows
                kind = eval(ast.unparse(annotation), globals())
        found[name] = Parameter(kind, default)
    return found


@cache
def _parameters_cell(study: str) -> str:
    cells = json.loads((NOTEBOOKS / f"{study_named(study)}.ipynb").read_bytes())["cells"]
    return next("".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", ()))


def _declared_names(study: str) -> list[str]:
    return [name for name, _, _ in _assignments(_parameters_cell(study))]


@cache
def declared(study: str) -> dict[str, Parameter]:
    """The parameters of a packaged notebook."""
    return parameters_in(_parameters_cell(study), study_named(study))


def own_parameters(study: str, cells_run: Sequence[str]) -> list[str]:
    """Those of a study's parameters that the running notebook has.

    A copy from release 0.1 annotates each of its own, and has no `figure_style`. It may use a later parameter's name
    for something else.
    """
    annotated = re.findall(r"^(\w+) *:", "\n".join(cells_run), re.MULTILINE)
    is_from_0_1 = "out" in annotated and "figure_style" not in annotated
    return [name for name in declared(study) if name in annotated or name == "figure_style" or not is_from_0_1]


def later_choices(paper: Paper, cells_run: Sequence[str]) -> list[str]:
    """The choices that were added to a paper after the running notebook was copied. Its experiments ignore them."""
    assigned = re.findall(r"^(\w+) *[:=]", "\n".join(cells_run), re.MULTILINE)
    return [name for name in paper.choices if name not in assigned and "out" in assigned]


def refuse_unknown(cells_run: Sequence[str]) -> None:
    """Stop if the cell that papermill adds sets a name that no cell before it has. Papermill itself only warns."""
    known: list[str] = []
    for source in cells_run:
        names = re.findall(r"^([^\s:=#]+)\s*[:=]", source, re.MULTILINE)
        if source.startswith(INJECTED) and "out" in known:
            for name in names:
                if name not in known and name != "figure_style":  # a `Study` obeys that one in any notebook
                    raise unknown("parameter", name, known)
        known += names


def stray_names(study: str, cells_run: Sequence[str]) -> list[str]:
    """The variables of a chapter's parameters cell, as it was last run, that are none of its parameters.

    A kernel does not see tags, so we take the last cell that sets `out` and at least two more of the parameters.
    """
    known = declared(study)
    for source in reversed(cells_run):
        with suppress(SyntaxError):
            names = [name for name, _, _ in _assignments(source)]
            is_papermills = source.startswith(INJECTED)
            if "out" in names and len(known.keys() & names) > 2 and not is_papermills:
                return [name for name in dict.fromkeys(names) if name not in known and not name.startswith("_")]
    return []


def _as_list(value: Any, kind: Any) -> list:
    items = value
    if not isinstance(value, list | tuple):
        parts = [part.strip(" '\"") for part in str(value).strip().strip("[]()").split(",")]
        items = [part for part in parts if part]
    return [_convert(item, kind) for item in items]


def _as_one_of(text: str, options: tuple) -> Any:
    by_text = {str(option).lower(): option for option in options}
    if text.lower() not in by_text:
        raise ValueError(f"one of {', '.join(by_text)}")
    return by_text[text.lower()]


def _as_number(text: str, kind: type) -> Any:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError("a whole number" if kind is int else "a number")
    return kind(number)


def _as_written(value: Any) -> Any:
    """A value of no known type: Python's reading of its text if it has one, and else that text."""
    try:
        return ast.literal_eval(value)
    except (ValueError, SyntaxError, TypeError):
        return value


def _convert(value: Any, kind: Any) -> Any:
    """A value, or its text, as the given type. A ValueError says what it should have been."""
    origin = get_origin(kind)
    arguments = get_args(kind)
    text = str(value).strip()
    if origin is Annotated:
        converted = _convert(value, arguments[0])
        if isinstance(arguments[1], Rule) and not arguments[1].holds(converted):
            raise ValueError(arguments[1].words)
        return list(dict.fromkeys(converted)) if isinstance(converted, list) else converted  # ours are sets
    if origin is Literal:
        return _as_one_of(text, arguments)
    if kind is list or origin is list:
        return _as_list(value, arguments[0] if arguments else Any)
    if type(None) in arguments:
        return None if text in ("", "None") else _convert(value, arguments[0])
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise ValueError("true or false")
        return _BOOLEANS[text.lower()]
    if kind is str:
        return "" if value is None else str(value)
    if kind in (int, float):
        return _as_number(text, kind)
    return _as_written(value)


def convert(name: str, value: Any, parameter: Parameter) -> Any:
    """A checked value of the parameter's type."""
    try:
        converted = _convert(value, parameter.kind)
        if converted == [] and parameter.default:
            raise ValueError("one value or more")
        return converted
    except ValueError as error:
        raise FogkitError(f"The parameter {name} must be {error}, not {value!r}.") from None
