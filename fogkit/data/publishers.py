"""Fetching each data set from its publisher. An archive is kept as it comes, and read from where it lies."""

from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from fogkit.data import daphnet, foot
from fogkit.data.catalog import PARTS
from fogkit.data.contents import Contents, contents_of
from fogkit.data.download import ask, fetch
from fogkit.errors import FogkitError, option

ZENODO_API = "https://zenodo.org/api/records/12565292"
FIGSHARE_API = "https://api.figshare.com/v2/articles/14984667"
HUGADB_URL = "https://github.com/romanchereshnev/HuGaDB/raw/refs/heads/master/HumanGaitDataBase.zip"
HUGADB_SHA256 = "26ab06de5aed2eead220358f4d3fee5d0e7e7a79bb67e17657edf9b951daa13c"
SELFBACK_URL = "https://archive.ics.uci.edu/static/public/521/selfback.zip"


class Offer(NamedTuple):
    """A file as its publisher lists it."""

    url: str
    checksum: str
    size_bytes: int


def _zenodo_offers(answer: dict) -> dict[str, Offer]:
    """Zenodo's API has had two forms: with `key` and `size`, and with `filename` and `filesize`."""
    offers = {}
    for file in answer["files"]:
        checksum = "md5:" + file["checksum"].removeprefix("md5:")
        if "key" in file:
            offers[file["key"]] = Offer(file["links"]["self"], checksum, int(file["size"]))
        else:
            url = f"{ZENODO_API}/files/{quote(file['filename'])}/content"
            offers[file["filename"]] = Offer(url, checksum, int(file["filesize"]))
    return offers


def _figshare_offers(answer: dict) -> dict[str, Offer]:
    offers = {}
    for file in answer["files"]:
        checksum = f"md5:{file['computed_md5'] or file['supplied_md5']}"
        offers[file["name"]] = Offer(file["download_url"], checksum, int(file["size"]))
    return offers


def _fetch_listed(part: str, folder: Path) -> None:
    """Fetch an archive of which Zenodo's or figshare's API gives the address, the size and the checksum."""
    api, offers_in, name = {
        "tdcsfog": (ZENODO_API, _zenodo_offers, "Competition Dataset.zip"),
        "turning": (FIGSHARE_API, _figshare_offers, "IMU.zip"),
    }[part]
    by_hand = f"Fetch {name} from {PARTS[part].source} by hand and save it in {folder}."
    answer = ask(api, by_hand)
    try:
        offer = offers_in(answer)[name]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise FogkitError(f"{api} lists no {name}. {by_hand}") from None
    fetch(offer.url, folder / name, offer.checksum, size_bytes=offer.size_bytes)


def _is_selfback(archive: Path) -> bool:
    """Its publisher gives no checksum. Reading a file checks it against the one that the zip keeps."""
    trials = contents_of(archive).of("selfback")
    return bool(trials) and all(trial.file.read() for trial in trials)


def is_whole(part: str, contents: Contents) -> bool:
    """Whether there is nothing left to fetch of a part."""
    if part == "daphnet":
        texts = daphnet.texts_of(tuple(contents.of(part)))
        return bool((daphnet.inventory_of(texts).state == "intact").all())
    return contents.count(part) >= PARTS[part].whole


def by_hand_only(part: str, folder: Path) -> str:
    """How to get a part that has no dependable address; nothing for the others."""
    if part != "sisfall":
        return ""
    return (
        "SisFall has no dependable address. Get SisFall_dataset.zip (232 MB) by hand from its authors at the "
        f"Universidad de Antioquia (Sucerquia et al., Sensors 17(1):198, 2017), and save it in {folder}."
    )


def get(part: str, folder: Path) -> None:
    """Fetch one part of the catalog into a data folder.

    Raises:
        FogkitError: With the cause, and how to get the part by hand.
    """
    option("data set", part, PARTS)
    if part == "daphnet":
        daphnet.download_daphnet(folder, daphnet.URL)
    elif part in ("tdcsfog", "turning"):
        _fetch_listed(part, folder)
    elif part in ("gaitmap", "xio"):
        foot.download_walk(part, folder / "foot")
    elif part == "hugadb":
        fetch(HUGADB_URL, folder / "HumanGaitDataBase.zip", HUGADB_SHA256)
    elif part == "selfback":
        fetch(SELFBACK_URL, folder / "selfback.zip", "", accept=_is_selfback)
    else:
        raise FogkitError(by_hand_only(part, folder))
    contents = contents_of(folder)
    if not contents.of(part):
        cause = " ".join(contents.notices) or f"It should hold {PARTS[part].sign}."
        raise FogkitError(f"The publisher's file has arrived, but {PARTS[part].title} is not found in it. {cause}")
