"""ELAN's own files (.eaf), read and written."""

import re
from itertools import pairwise
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.layout import number
from fogkit.laboratory.userfiles.marks import Mark, Marks


def eaf_marks(text: str) -> Marks:
    """The annotations in the text of an ELAN file. Those that refer to another share that one's time."""
    document = _parse(text)
    times_s = _slot_times(document)
    spans_s = {}
    for annotation in document.iterfind("TIER/ANNOTATION/ALIGNABLE_ANNOTATION"):
        start, end = _slots(annotation)
        spans_s[annotation.get("ANNOTATION_ID")] = (times_s.get(start, np.nan), times_s.get(end, np.nan))
    _share_parents_times(document, spans_s)
    found = Marks(origins_s=_origins_s(document))
    for tier in document.iterfind("TIER"):
        name = tier.get("TIER_ID", "").strip()
        found.tiers.append(name)
        for annotation in tier.iterfind("ANNOTATION/*"):
            start_s, end_s = spans_s.get(annotation.get("ANNOTATION_ID"), (np.nan, np.nan))
            value = annotation.findtext("ANNOTATION_VALUE", "").strip()
            found.marks.append(Mark(start_s, end_s, name, value, f"Annotation {annotation.get('ANNOTATION_ID')}"))
    return found


def _parse(text: str) -> Element:
    if re.search("<!(?:DOCTYPE|ENTITY)", text):  # entities can unfold without bound
        raise FogkitError("This XML file declares a document type, which ELAN's do not. Save it again in ELAN.")
    try:
        document = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise FogkitError(f"The ELAN file is damaged ({error}). Save it again in ELAN.") from None
    if document.tag != "ANNOTATION_DOCUMENT":
        raise FogkitError("This XML file is no ELAN file. Give the .eaf, or its export as tab-delimited text.")
    if document.find("HEADER[@TIME_UNITS]") is not None and document.find("HEADER[@TIME_UNITS='milliseconds']") is None:
        raise FogkitError("The ELAN file counts frames, not milliseconds. Export it as tab-delimited text.")
    return document


def _slots(annotation: Element) -> tuple[str, str]:
    return annotation.get("TIME_SLOT_REF1", ""), annotation.get("TIME_SLOT_REF2", "")


def _parents_first(document: Element) -> list[Element]:
    """The tiers, each after the one that it depends on."""
    parents = {tier.get("TIER_ID"): tier.get("PARENT_REF") for tier in document.iterfind("TIER")}

    def depth(tier: Element) -> int:
        line = [tier.get("TIER_ID")]
        while parents.get(line[-1]) not in (None, *line):  # a damaged file may refer in a circle
            line.append(parents[line[-1]])
        return len(line)

    return sorted(document.iterfind("TIER"), key=depth)


def _slot_times(document: Element) -> dict[str, float]:
    """The seconds of each time slot. Slots without a time are spread evenly along their tier's chain of annotations."""
    slots = document.iterfind("TIME_ORDER/TIME_SLOT")
    times_s = {slot.get("TIME_SLOT_ID", ""): number(slot.get("TIME_VALUE", "")) / 1000 for slot in slots}
    times_s = {slot: time_s for slot, time_s in times_s.items() if np.isfinite(time_s)}
    for tier in _parents_first(document):
        following = dict(map(_slots, tier.iterfind("ANNOTATION/ALIGNABLE_ANNOTATION")))
        for first in [slot for slot in following if slot in times_s]:
            chain = [first, following.pop(first)]
            while chain[-1] not in times_s and chain[-1] in following:
                chain.append(following.pop(chain[-1]))
            if chain[-1] in times_s:
                spread_s = np.linspace(times_s[first], times_s[chain[-1]], len(chain))
                times_s.update(zip(chain, spread_s.tolist(), strict=True))
    return times_s


def _share_parents_times(document: Element, spans_s: dict[str | None, tuple[float, float]]) -> None:
    """Add the annotations that refer to another. Those of one tier divide their parent's time equally."""
    children: dict[str | None, dict[str | None, list[Element]]] = {}
    for tier in document.iterfind("TIER"):
        for child in tier.iterfind("ANNOTATION/REF_ANNOTATION"):
            children.setdefault(child.get("ANNOTATION_REF"), {}).setdefault(tier.get("TIER_ID"), []).append(child)
    timed = list(spans_s)
    while timed:
        parent = timed.pop()
        for siblings in children.pop(parent, {}).values():
            names = _in_order(siblings)
            edges_s = np.linspace(*spans_s[parent], len(names) + 1).tolist()
            spans_s.update(zip(names, pairwise(edges_s), strict=True))
            timed += names


def _in_order(siblings: list[Element]) -> list[str | None]:
    """The annotations' ids, each after the one that it names as its previous one; else as in the file."""
    following = {each.get("PREVIOUS_ANNOTATION"): each.get("ANNOTATION_ID") for each in siblings}
    chain: list[str | None] = [None]
    while chain[-1] in following:
        chain.append(following.pop(chain[-1]))
    return chain[1:] if len(chain) > len(siblings) else [each.get("ANNOTATION_ID") for each in siblings]


def _origins_s(document: Element) -> dict[str, float]:
    """The name of each linked file, and how far into it the annotations' time starts."""
    origins_s = {}
    for link in document.iterfind("HEADER/*"):
        address = unquote(link.get("LINK_URL") or link.get("MEDIA_URL", ""))
        name = re.split(r"[\\/]", address)[-1]
        origin_ms = number(link.get("TIME_ORIGIN", ""))
        if name:
            origins_s[name] = origin_ms / 1000 if np.isfinite(origin_ms) else 0.0
    return origins_s


def to_eaf(episodes_s: ArrayLike, tier: str = "FOG_detected") -> str:
    """The text of an ELAN file with one tier of freezes, to be corrected against the video.

    Args:
        episodes_s: Start and end of each episode in the video's seconds, one row each. Time before 0 is cut off.
        tier: The tier's name.

    Example:
        >>> text = to_eaf([[12.0, 18.5]])
        >>> [(mark.tier, mark.start_s, mark.end_s) for mark in eaf_marks(text).marks]
        [('FOG_detected', 12.0, 18.5)]
    """
    spans_ms = np.rint(1000 * np.asarray(episodes_s, float).reshape(-1, 2)).clip(min=0).astype(int)
    spans_ms = spans_ms[spans_ms[:, 1] > spans_ms[:, 0]]
    schema = {
        "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
        "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
    }
    date = "1970-01-01T00:00:00+00:00"  # required; fixed so that the same episodes give the same file
    document = Element("ANNOTATION_DOCUMENT", schema, AUTHOR="fogkit", DATE=date, FORMAT="3.0", VERSION="3.0")
    header = SubElement(document, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(len(spans_ms))
    order = SubElement(document, "TIME_ORDER")
    freezes = SubElement(document, "TIER", LINGUISTIC_TYPE_REF="default-lt", TIER_ID=tier)
    for count, (start_ms, end_ms) in enumerate(sorted(spans_ms.tolist()), 1):
        start = f"ts{2 * count - 1}"
        end = f"ts{2 * count}"
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=start, TIME_VALUE=str(start_ms))
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=end, TIME_VALUE=str(end_ms))
        links = {"ANNOTATION_ID": f"a{count}", "TIME_SLOT_REF1": start, "TIME_SLOT_REF2": end}
        annotation = SubElement(SubElement(freezes, "ANNOTATION"), "ALIGNABLE_ANNOTATION", links)
        SubElement(annotation, "ANNOTATION_VALUE").text = "FOG"
    kind = {"GRAPHIC_REFERENCES": "false", "LINGUISTIC_TYPE_ID": "default-lt", "TIME_ALIGNABLE": "true"}
    SubElement(document, "LINGUISTIC_TYPE", kind)
    ElementTree.indent(document, "    ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(document, "unicode")}\n'
