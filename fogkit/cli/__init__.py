"""The command line. Commands import what they need when they run, so that `fogkit --help` answers at once."""

import gc
import glob
import io
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from fogkit import __version__
from fogkit.cli import data, detecting, plausible, runs, strides, training
from fogkit.errors import FogkitError
from fogkit.process import GC_THRESHOLD, ONE_THREAD

_PAIRED = {"-p", "--parameter", "--sweep"}
"""The options that take a name and a value."""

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
    runs.compare,
    runs.check,
    detecting.detect,
    training.train,
    strides.strides,
    plausible.plausible,
    runs.notebooks,
):
    app.command()(command)
app.add_typer(data.app, name="data")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fogkit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def expand_wildcards(words: list[str]) -> list[str]:
    """Do for `*` and `?` what the shells of Windows leave to the program. A parameter's value stays as it is."""
    expanded = []
    for place, word in enumerate(words):
        is_parameter = bool(_PAIRED & set(words[max(place - 2, 0) : place]))
        pattern = os.path.expanduser(word).replace("[", "[[]")  # on Windows, brackets are just part of a name
        has_wildcard = ("*" in word or "?" in word) and not word.startswith("-") and not is_parameter
        matches = sorted(glob.glob(pattern)) if has_wildcard else []
        expanded += matches or [word]
    return expanded


def _join_pairs(words: list[str]) -> list[str]:
    """Turn each `-p NAME VALUE` into `-p NAME=VALUE`, as Typer has no repeated option with two values."""
    joined = []
    rest = list(words)
    while rest:
        word = rest.pop(0)
        joined.append(word)
        if word in _PAIRED and len(rest) > 1 and "=" not in rest[0]:
            name = rest.pop(0)
            joined.append(f"{name}={rest.pop(0)}")
    return joined


def main() -> None:
    os.environ.update(ONE_THREAD | os.environ)
    gc.set_threshold(GC_THRESHOLD)
    # Where JupyterLab has brought this package, jsonschema spends over a second loading it, for checks we never use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not fit the terminal's encoding
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log = logging.getLogger("fogkit")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    words = expand_wildcards(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]
    try:
        app(_join_pairs(words), prog_name="fogkit")
    except FogkitError as error:
        log.error("Error: %s", error)
        sys.exit(2)
    except UnicodeEncodeError as error:
        if error.reason != "surrogates not allowed":
            raise
        from fogkit.files import NOT_UTF_8

        around = error.object[max(error.start - 30, 0) : error.end + 30]
        log.error("Error: %s It stands in %a.", NOT_UTF_8, around)
        sys.exit(2)
    except OSError as error:  # such as a full disk under a library's temporary file
        log.error("Error: %s. Check that the disk has room, and that you may use the file.", error)
        sys.exit(2)
