"""The command line. Commands import what they need when they run, so that `fogkit --help` answers at once."""

import gc
import io
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from fogkit import __version__
from fogkit.cli import detecting, plausible, runs, strides, training
from fogkit.errors import FogkitError
from fogkit.process import GC_THRESHOLD, ONE_THREAD

app = typer.Typer(
    help="Five freezing-of-gait papers, re-run. Research software, not a medical device.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    runs.report,
    runs.check,
    detecting.detect,
    training.train,
    strides.strides,
    plausible.plausible,
    runs.notebooks,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fogkit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def _join_pairs(words: list[str]) -> list[str]:
    """Turn each `-p NAME VALUE` into `-p NAME=VALUE`, as Typer has no repeated option with two values."""
    joined, rest = [], iter(words)
    for word in rest:
        joined.append(word)
        if word in ("-p", "--parameter") and (name := next(rest, None)) is not None:
            value = None if "=" in name else next(rest, None)
            joined.append(name if value is None else f"{name}={value}")
    return joined


def main() -> None:
    os.environ.update(ONE_THREAD | os.environ)
    gc.set_threshold(GC_THRESHOLD)
    # If JupyterLab brought this optional parser of addresses along, nbformat would spend a second on loading it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not fit the terminal's encoding
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log = logging.getLogger("fogkit")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        app(_join_pairs(sys.argv[1:]), prog_name="fogkit")
    except FogkitError as error:
        log.error("Error: %s", error)
        sys.exit(2)
