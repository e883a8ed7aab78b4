"""`--sweep`: a run for each value of one parameter, and their comparison."""

import logging
import re
from pathlib import Path

from fogkit.errors import FogkitError
from fogkit.files import dated_folder
from fogkit.reporting.comparing.compare import compare_runs, earlier_comparison
from fogkit.reporting.runs.parameters import LOCAL
from fogkit.reporting.runs.request import Order, Request, checked
from fogkit.reporting.runs.run_data import require_patients
from fogkit.reporting.runs.runner import Failures, carry_out

log = logging.getLogger("fogkit")

_LONGEST_NAME = 60


def values_in(text: str) -> list[str]:
    """The values between commas. A value that is itself a list stands in square brackets.

    Example:
        >>> values_in("1, 2,4"), values_in("[1,2],[3]")
        (['1', '2', '4'], ['[1,2]', '[3]'])
    """
    pieces = re.findall(r"\s*(\[[^\]]*\]|[^,]+)", text)
    return [piece.strip() for piece in pieces if piece.strip()]


def _folder_names(name: str, values: list[str]) -> list[str]:
    """Such as ``window_s-2``, with a number behind it if two values would share a name."""
    names: list[str] = []
    for value in values:
        words = re.sub(r"[^\w.+-]+", "_", value).strip("_.")
        plain = f"{name}-{words or 'empty'}"[:_LONGEST_NAME].rstrip(".")
        is_taken = plain.lower() in map(str.lower, names)
        names.append(f"{plain}~{len(names) + 1}" if is_taken else plain)
    return names


def _requests(order: Order, name: str, values: list[str], folder: Path) -> list[Request]:
    """A checked request for each value, so that a mistake in the last one stops the first."""
    requests: list[Request] = []
    meanings = []
    for value, own_folder in zip(values, _folder_names(name, values), strict=True):
        flags = order.flags | {"out": str(folder / own_folder)}
        request = checked(order._replace(given=order.given | {name: value}, flags=flags))
        require_patients(request.settings, request.plan, request.notebooks)
        meaning = (request.plan, request.settings.get(name))
        if meaning in meanings:
            raise FogkitError(f"--sweep {name} has the value {value} twice. Remove one.")
        meanings.append(meaning)
        requests.append(request)
    return requests


def sweep(order: Order, name: str, text: str) -> tuple[Path, Failures]:
    """Each run goes into a folder inside that of the comparison. Gives the comparison's page, and what failed."""
    values = values_in(text)
    if len(values) < 2:
        raise FogkitError(f"--sweep {name} needs two values or more, with commas between them. For one, use -p.")
    if name in LOCAL:
        raise FogkitError(f"{name} cannot be swept. Make a run for each value, and give them to `fogkit compare`.")
    if name in order.given or name in order.flags:
        raise FogkitError(f"{name} is both set and swept. Give it only to --sweep.")

    out = order.flags.get("out") or order.given.get("out")
    folder = Path(out).expanduser().resolve() if out else dated_folder().resolve()
    earlier_comparison(folder)
    requests = _requests(order, name, values, folder)

    run_dirs = []
    failures: Failures = {}
    for number, (value, request) in enumerate(zip(values, requests, strict=True), start=1):
        log.info("Run %d of %d, with %s = %s.", number, len(values), name, value)
        index, failed = carry_out(request)
        run_dirs.append(index.parent)
        failures |= {f"{study} with {name} = {value}": cause for study, cause in failed.items()}
    index, _ = compare_runs(run_dirs, folder)
    return index, failures
