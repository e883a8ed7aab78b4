"""Notebook parameters: their types, and the checks that run before any work.

A parameters cell holds plain assignments, as papermill cannot read every annotation. A parameter's type is its
annotation if it has one; else its entry in `KINDS`; else its options, if it is one of a paper's choices; else that of
its default.
"""

import ast
import json
import math
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from fogkit.errors import FogkitError, unknown
from fogkit.places import NOTEBOOKS
from fogkit.reporting.judging.choices import declaration
from fogkit.reporting.judging.published import PAPERS


class Rule(NamedTuple):
    """What a value must be, in words and as a test."""

    words: str
    holds: Callable[[Any], bool]


def between(low: float, high: float) -> Rule:
    return Rule(f"between {low:g} and {high:g}", lambda x: low <= x <= high)


def _is_wavelet(name: str) -> bool:
    import pywt

    return name in pywt.wavelist(kind="discrete") and pywt.Wavelet(name).orthogonal and name != "dmey"


Positive = Annotated[float, Rule("above 0", lambda x: x > 0)]
NonNegative = Annotated[float, Rule("0 or more", lambda x: x >= 0)]
Count = Annotated[int, Rule("1 or more", lambda x: x >= 1)]
Whole = Annotated[int, between(0, 2**31 - 1)]
Folds = Annotated[int, between(2, 100)]
WindowSeconds = Annotated[float, between(0.5, 16)]
HopSeconds = Annotated[float, between(0.02, 4)]
Wavelet = Annotated[str, Rule("an orthogonal wavelet, such as haar, db4, sym5 or coif2", _is_wavelet)]
Patients = Annotated[list[int], Rule("Daphnet patients, 1 to 10", lambda xs: all(1 <= x <= 10 for x in xs))]
Profile = Literal["quick", "standard", "full"]
Sensor = Literal["ankle", "thigh", "trunk"]

KINDS: dict[str, Any] = {
    "patients": Patients,
    "profile": Profile,
    **dict.fromkeys(["seed", "jobs", "close_ups"], Whole),
    **dict.fromkeys(["00_data.sensor", "detail_sensor"], Sensor),
    **dict.fromkeys(["folds", "cohort_folds"], Folds),
    **dict.fromkeys(["standing_s", "hold_s"], Positive),
    **dict.fromkeys(["tolerance_s", "hit_tolerance_s", "07_your_recording.rate_hz"], NonNegative),
    **dict.fromkeys(["hop", "sweep_hop", "leak_free_hop"], Annotated[int, between(0, 64)]),
    "07_your_recording.sensor": Literal["", "ankle", "thigh", "trunk"],
    "threshold": float | None,
    "window_s": WindowSeconds,
    "hop_s": HopSeconds,
    "window": Annotated[int, Rule("a multiple of 16 up to 1024", lambda n: n % 16 == 0 and 0 < n <= 1024)],
    "codebook": Annotated[int, between(1, 1024)],
    "l2": Annotated[float, between(0, 1000)],
    "wavelet": Wavelet,
    "overlap": Annotated[float, between(0, 0.9)],
    "leads_s": list[Annotated[float, between(0, 30)]],
    "warning_share": Annotated[float, between(0.001, 0.5)],
    "min_leaf": Count,
    "tempo_bpm": Annotated[float, between(20, 240)],
    "pattern": Literal["click", "beep", "wood", "pulse", "double_pulse"],
    "trials": Annotated[int, between(1, 100)],
    "pitch_deg": Annotated[float, between(0, 80)],
    "05_step_length.rate_hz": Annotated[float, between(50, 400)],
    "pressure_threshold": Annotated[float, between(0.1, 0.9)],
    "short_share": Annotated[float, between(0.1, 1)],
    "short_run": Annotated[int, between(1, 8)],
}
"""By a parameter's name, with its study in front where the name means something else in another."""

SETTINGS = ("data", "out", "profile", "seed", "jobs", "scheduler")
"""The parameters that say how to run a study, as against what it computes."""

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Parameter(NamedTuple):
    kind: Any
    default: Any


def studies() -> list[str]:
    return sorted(path.stem for path in NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))


def study_named(name: str) -> str:
    """A notebook's full name, from that name, the part after its number, or the number."""
    names = {alias: study for study in studies() for alias in (study, study[3:], study[:2])}
    if (alias := name.removesuffix(".ipynb")) not in names:
        raise unknown("study", name, [study if name[:1].isdigit() else study[3:] for study in studies()])
    return names[alias]


@cache
def declared(study: str) -> dict[str, Parameter]:
    """The type and the default of each parameter in a packaged notebook's parameters cell."""
    cells = json.loads((NOTEBOOKS / f"{study_named(study)}.ipynb").read_bytes())["cells"]
    source = next("".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", ()))
    choices = next((declaration(key).choices for key, paper in PAPERS.items() if paper.study == study), {})
    found = {}
    for line in ast.parse(source).body:
        if isinstance(line, ast.AnnAssign) and line.value:
            kind = eval(ast.unparse(line.annotation), globals())
            found[ast.unparse(line.target)] = Parameter(kind, ast.literal_eval(line.value))
        elif isinstance(line, ast.Assign):
            name, default = ast.unparse(line.targets[0]), ast.literal_eval(line.value)
            options = tuple(option.value for option in choices.get(name, ()) if isinstance(default, str))
            kind = KINDS.get(f"{study}.{name}") or KINDS.get(name) or (Literal[options] if options else type(default))
            found[name] = Parameter(kind, default)
    return found


def own_parameters(study: str, cells_run: Sequence[str]) -> list[str]:
    """Those of a study's parameters that the running notebook has.

    A copy from release 0.1 annotates each of its own. It may use a later parameter's name for something else.
    """
    annotated = re.findall(r"^(\w+) *:", "\n".join(cells_run), re.MULTILINE)
    return [name for name in declared(study) if name in annotated or "out" not in annotated]


def refuse_unknown(cells_run: Sequence[str]) -> None:
    """Stop if the cell that papermill adds sets a name that no cell before it has. Papermill itself only warns."""
    known: list[str] = []
    for source in cells_run:
        names = re.findall(r"^([^\s:=#]+)\s*[:=]", source, re.MULTILINE)
        if source.startswith("# Parameters\n") and "out" in known:
            for name in names:
                if name not in known:
                    raise unknown("parameter", name, known)
        known += names


def _convert(value: Any, kind: Any) -> Any:
    """A value, or its text, as the given type. A ValueError says what it should have been."""
    origin, arguments, text = get_origin(kind), get_args(kind), str(value).strip()
    if origin is Annotated:
        converted = _convert(value, arguments[0])
        if not arguments[1].holds(converted):
            raise ValueError(arguments[1].words)
        return converted
    if origin is Literal:
        if text.lower() not in (choices := {str(choice).lower(): choice for choice in arguments}):
            raise ValueError(f"one of {', '.join(choices)}")
        return choices[text.lower()]
    if origin is list:
        parts = (part.strip(" '\"") for part in text.strip("[]()").split(","))
        items = value if isinstance(value, list | tuple) else filter(None, parts)
        return list(dict.fromkeys(_convert(item, arguments[0]) for item in items))
    if type(None) in arguments:
        return None if text in ("", "None") else _convert(value, arguments[0])
    if kind is list:
        return _convert(value, list[str])
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise ValueError("true or false")
        return _BOOLEANS[text.lower()]
    if kind is str:
        return "" if value is None else str(value)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError("a whole number" if kind is int else "a number")
    return kind(number)


def convert(name: str, value: Any, parameter: Parameter) -> Any:
    """A checked value of the parameter's type."""
    try:
        converted = _convert(value, parameter.kind)
        if converted == [] != parameter.default:
            raise ValueError("one value or more")
        return converted
    except ValueError as error:
        raise FogkitError(f"The parameter {name} must be {error}, not {value!r}.") from None


def distribute(chosen: list[str], given: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """For each study, the checked values of those given parameters that it has. One that none has is an error."""
    known = list(dict.fromkeys(name for study in chosen for name in declared(study)))
    for name in given:
        if name not in known:
            if owners := [study for study in studies() if name in declared(study)]:
                raise FogkitError(f"The parameter {name!r} belongs to {', '.join(owners)}. Run that study, or drop it.")
            raise unknown("parameter", name, known)
    return {
        study: {
            name: convert(name, given[name], parameter) for name, parameter in declared(study).items() if name in given
        }
        for study in chosen
    }
