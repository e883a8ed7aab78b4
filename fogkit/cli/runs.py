"""The commands about the studies: report, compare, check and notebooks."""

import logging
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from fogkit.errors import FogkitError

if TYPE_CHECKING:
    from fogkit.reporting.runs.request import Order

log = logging.getLogger("fogkit")


def _say_what_data_lacks(run_dir: Path, data: str) -> None:
    from fogkit.reporting.runs.folder import read_run
    from fogkit.reporting.runs.run_data import data_notices

    named = Path(data).expanduser()
    data_folder = named if data not in ("", "synthetic") and named.is_dir() else None
    # `make reports` runs a program that is not on the PATH.
    program = sys.argv[0] if Path(sys.argv[0]).stem == "fogkit" and not shutil.which("fogkit") else "fogkit"
    for sentence in data_notices(read_run(run_dir), data_folder):
        log.warning("%s", sentence.replace("`fogkit ", f"`{program} "))


def _given(pairs: list[str]) -> dict[str, Any]:
    """The value of each `-p NAME=VALUE`."""
    values: dict[str, list[str]] = {}
    for name, joined, value in (pair.partition("=") for pair in pairs):
        if not joined:
            raise FogkitError(f"-p {name} has no value. Write -p NAME VALUE.")
        values.setdefault(name, []).append(value)
    for name, own in values.items():
        if len(set(own)) > 1:
            swept = ",".join(f"[{value}]" if "," in value and "[" not in value else value for value in own)
            message = "Warning: -p %s is given %d times, and only the last counts. To run each, use --sweep %s %s"
            log.warning(message, name, len(own), name, shlex.quote(swept))
    return {name: own[-1] for name, own in values.items()}


def _carry_out(order: "Order", sweeps: list[str]) -> tuple[Path, dict[str, str]]:
    from fogkit.reporting.comparing.sweep import sweep
    from fogkit.reporting.runs.request import checked
    from fogkit.reporting.runs.runner import carry_out

    if not sweeps:
        return carry_out(checked(order))
    if len(sweeps) > 1:
        raise FogkitError("--sweep takes one parameter. Make several sweeps, and give their runs to `fogkit compare`.")
    name, joined, values = sweeps[0].partition("=")
    if not joined:
        raise FogkitError(f"--sweep {name} has no values. Write --sweep NAME V1,V2,...")
    return sweep(order, name, values)


def report(
    studies: Annotated[
        list[str] | None,
        Argument(
            metavar="[STUDY|PATH.ipynb]...", help="Our studies by name, or your notebooks by path. Default: all ours."
        ),
    ] = None,
    data: Annotated[str | None, Option(metavar="PATH|synthetic", help="A data folder, or Daphnet's zip.")] = None,
    out: Annotated[str | None, Option(metavar="DIR", help="The run's folder. Default: a new one in reports/.")] = None,
    profile: Annotated[str | None, Option(metavar="quick|standard|full", help="Default: standard.")] = None,
    parameters: Annotated[
        list[str] | None,
        Option("--parameter", "-p", metavar="NAME VALUE", help="A notebook parameter; may be repeated."),
    ] = None,
    jobs: Annotated[int | None, Option(metavar="N", min=1, help="Workers. Default: one per core, up to 8.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")] = None,
    like: Annotated[
        Path | None, Option(metavar="RUN_DIR", help="Keep just that run's patients and recordings.")
    ] = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Make just this figure or table, such as mazilu_fig4; may be repeated."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="NAME V1,V2,...", help="Make a run for each value of a parameter, and compare them."),
    ] = None,
    again: Annotated[
        Path | None,
        Option(metavar="RUN_DIR", help="Repeat that run's studies, parameters, profile, seed and recordings."),
    ] = None,
) -> None:
    """Run the studies, or notebooks of your own, into HTML reports."""
    from fogkit.reporting.runs.request import Order

    given = _given(parameters or [])
    flags = {"data": data, "out": out, "profile": profile, "jobs": jobs, "scheduler": scheduler}
    flags = {name: value for name, value in flags.items() if value is not None}
    try:
        index, failed = _carry_out(Order(studies or [], given, flags, like, only or [], again), sweep or [])
    except KeyboardInterrupt:
        log.error(
            "Interrupted. This run's pages are removed, and earlier runs are untouched. Finished work is in the cache, "
            "so the same command will now take less time."
        )
        raise typer.Exit(130) from None
    print(index, flush=True)
    if not sweep:
        _say_what_data_lacks(index.parent, data or str(given.get("data", "")))
    if failed:
        log.error("Failed: %s. Each has left a partial report.", ", ".join(failed))
        raise typer.Exit(1)


def compare(
    run_dirs: Annotated[list[Path], Argument(metavar="RUN_DIR...", help="The folders of two runs or more.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The comparison's folder. Default: a new one in reports/.")
    ] = None,
) -> None:
    """Set runs side by side on one page, and name what differs between them."""
    from fogkit.files import dated_folder
    from fogkit.reporting.comparing.compare import compare_runs

    index, lines = compare_runs(run_dirs, out or dated_folder())
    print(*lines, index, sep="\n")


def check(
    run_dir: Annotated[Path, Argument(metavar="RUN_DIR", help="A folder that `fogkit report` wrote.")],
    against: Annotated[Path | None, Option(metavar="RUN_DIR", help="Compare with this run, not the reference.")] = None,
) -> None:
    """Recompute a run's claims from its counts, and compare it with the reference run."""
    from fogkit.reporting.runs.check import check_run

    lines, agrees = check_run(run_dir, against)
    print("\n".join(lines))
    raise typer.Exit(0 if agrees else 1)


def notebooks(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the copies go.")],
    lessons: Annotated[
        bool, Option("--lessons", help="Only chapters 00 to 05, cut after their exercises and without the answers.")
    ] = False,
    install: Annotated[
        str | None,
        Option(metavar="SPEC", help="Add a first cell that installs fogkit from this address or wheel if needed."),
    ] = None,
) -> None:
    """Copy the notebooks into a folder. Edited ones are kept."""
    from fogkit.files import write_new
    from fogkit.reporting.lessons.copies import copies

    for name, content in copies(lessons, install).items():
        target = folder / name
        if target.is_file() and target.read_bytes() != content:
            log.warning("Kept your %s, which differs from ours. Move it away to get a fresh copy.", target)
        else:
            write_new(target, content)
            print(target)
