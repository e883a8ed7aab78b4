"""The commands about the public data sets: data, and data get."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from fogkit.errors import FogkitError, option

if TYPE_CHECKING:
    from fogkit.data.contents import Contents

log = logging.getLogger("fogkit")

app = typer.Typer(rich_markup_mode=None)

Folder = Annotated[
    str | None, Option("--data", metavar="DIR", help="The data folder. Default: the one that `fogkit report` uses.")
]


def _folder(data: str | None) -> Path:
    from fogkit.data.source import data_folder

    if data == "synthetic":
        raise FogkitError("The synthetic cohort needs no files. Name a folder (--data), or none.")
    return data_folder(data)


def _state(part: str, contents: "Contents") -> str:
    """How much of a part is here, in words."""
    from fogkit.data.catalog import PARTS
    from fogkit.data.publishers import is_whole

    count = contents.count(part)
    if not count:
        return "missing"
    amount = f"{count} of {max(count, PARTS[part].whole)} {PARTS[part].unit}"
    try:
        if is_whole(part, contents):
            return "here"
    except FogkitError as error:
        return f"here, but unusable. {error}"
    if count >= PARTS[part].whole:
        return f"partly here ({amount}, but not all are as published)"
    return f"partly here ({amount})"


@app.callback(invoke_without_command=True)
def show(context: typer.Context, data: Folder = None) -> None:
    """List the public data sets, here and missing; `data get` fetches them."""
    if context.invoked_subcommand:
        context.obj = data
        return
    from fogkit.data.catalog import GROUPS, PARTS, get_command, parts_of
    from fogkit.data.contents import contents_of
    from fogkit.places import download_folder

    folder = _folder(data)
    contents = contents_of(folder)
    fetched_walks = contents_of(download_folder() / "foot")
    print(f"Data folder: {folder}{'' if folder.exists() else ' (does not exist yet)'}")
    incomplete = {}
    for name, group in GROUPS.items():
        print(f"\n{name}: for {group.results} (studies {', '.join(group.studies)})")
        for key in parts_of(name):
            part = PARTS[key]
            state = _state(key, contents)
            if state == "missing" and fetched_walks.of(key):
                state = "here, in the download folder"
            if state.startswith(("missing", "partly")):
                incomplete[name] = True
            print(f"  {part.title.removeprefix('the ')}: {state}")
            print(f"    {part.size}; licence {part.licence}; from {part.source}")
            if part.version_note:
                print(f"    {part.version_note}")
    print("\n* As third parties quote it. Check at the source before you pass the data on.")
    for notice in contents.notices:
        log.warning("Warning: %s", notice)
    if incomplete:
        print(f"To fetch what is lacking: {get_command(incomplete, data)}")


@app.command()
def get(
    context: typer.Context,
    names: Annotated[list[str], Argument(metavar="NAME...|all", help="As `fogkit data` lists them, such as daphnet.")],
    data: Folder = None,
) -> None:
    """Fetch data sets from their publishers. A download that broke off goes on where it stopped."""
    from fogkit.data.catalog import GROUPS, PARTS

    for name in names:
        option("data set", name, [*GROUPS, "all"])
    folder = _folder(data or context.obj)
    if folder.exists() and not folder.is_dir():
        raise FogkitError(f"{folder} is a file. Name a folder for the data sets (--data).")
    parts = [key for key, part in PARTS.items() if part.group.key in names or "all" in names]
    failed = []
    for key in parts:
        try:
            _get_part(key, folder)
        except FogkitError as error:
            log.error("Error: %s: %s", PARTS[key].title, error)
            failed.append(PARTS[key].title)
        except KeyboardInterrupt:
            log.error("Interrupted. The same command goes on from here.")
            raise typer.Exit(130) from None
    if failed:
        raise FogkitError(f"Not fetched: {', '.join(failed)}.")
    print(folder)


def _get_part(key: str, folder: Path) -> None:
    from fogkit.data import publishers
    from fogkit.data.catalog import PARTS
    from fogkit.data.contents import contents_of

    part = PARTS[key]
    if _state(key, contents_of(folder)) == "here":
        log.info("Already here: %s.", part.title)
    elif publishers.by_hand_only(key, folder):
        log.warning("%s", publishers.by_hand_only(key, folder))
    else:
        log.info("Fetching %s (%s; licence %s) from %s.", part.title, part.size, part.licence.rstrip("*"), part.source)
        publishers.get(key, folder)
        if part.version_note:
            log.warning("%s", part.version_note)
