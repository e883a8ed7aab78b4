"""Label columns: finding one, and reading it as frozen, scored and outside the experiment."""

import re

import numpy as np

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.cells import SAMPLE, Coder, Table
from fogkit.laboratory.userfiles.headings import GROUP
from fogkit.laboratory.userfiles.layout import Layout, number
from fogkit.laboratory.userfiles.names import Name
from fogkit.laboratory.userfiles.options import Options
from fogkit.laboratory.userfiles.plan import Plan
from fogkit.laboratory.userfiles.vocabulary import flag_in

_FREEZE = re.compile(r"freez|frozen|fog", re.I)
_LABEL = re.compile(r"\b(?:labels?|annotations?|annot|class|target|truth)\b")
_NO_TRUTH = re.compile(rf"\b(?:no|not|non|un) ?(?:f[or]|$)|pred|prob|score|detect|index|{GROUP.pattern}")


def _left_out(layout: Layout, column: int, notes: list[str]) -> None:
    notes.append(
        f"No labels read: {layout.show(column)} does not plainly mark freezes. "
        f"If it does, give --label {column + 1}, and --freeze-value unless a freeze is 1."
    )


def find_label(layout: Layout, names: list[Name], options: Options, notes: list[str]) -> tuple[list[int], bool]:
    """The label column, if any, and whether it is doubtful that it marks freezes."""
    unread = []
    for form in (_FREEZE, _LABEL):
        named = [at for at, name in enumerate(names) if form.search(name.text) and not _NO_TRUTH.search(name.text)]
        found = [at for at in named if options.freeze_value is not None or _is_coded(layout.cells(at))]
        if len(found) == 1:
            said = " ".join([names[found[0]].text, *layout.cells(found[0])])
            doubtful = options.freeze_value is None and not _FREEZE.search(said)
            return found, doubtful
        if found:
            notes.append(f"No labels read: choose one of {layout.show(*found)} with --label.")
            return [], False
        unread += named
    unread += [at for at, name in enumerate(names) if "activity" in name.text]
    if unread:
        _left_out(layout, unread[0], notes)
    return [], False


def _is_coded(cells: list[str]) -> bool:
    """Whether nearly all cells are flags, or Daphnet's 2."""
    return not cells or bool(np.mean([flag_in(cell) in (0, 1, 2) for cell in cells]) >= 0.9)


def label_coders(plan: Plan) -> dict[str, Coder]:
    """How the cells of the groups "labels" and "scored" become numbers."""
    values = [value.strip() for value in str(plan.options.freeze_value).lower().split(",")]

    def code(cell: str) -> float:
        if plan.options.freeze_value is not None:
            return float(any(cell.strip().lower() == value or number(cell) == number(value) for value in values))
        flag = flag_in(cell)
        if plan.doubtful and plan.options.only_sure_labels and not np.isfinite(flag):
            return -1  # the column will be left out, so a stray word in it must not stop the run
        return flag

    return {"labels": code, "scored": flag_in}


def decode_labels(table: Table, plan: Plan) -> dict[str, np.ndarray]:
    """Masks over the table's rows: "labels", "scored" and "inside", each only where the file says so."""
    masks = {}
    if plan.scored:
        masks["scored"] = (table.values.pop("scored") == 1).all(axis=1)
    if not plan.labels:
        return masks
    codes = table.values.pop("labels")
    shown = plan.layout.show(plan.labels[0])
    empty = np.isnan(codes).any(axis=1)
    if empty.all():
        plan.notes.append(f"No labels read: {shown} is empty.")
        return masks
    daphnet = plan.options.freeze_value is None and _is_daphnet(codes, plan)
    bad = (~np.isin(codes, (0, 1, 2) if daphnet else (0, 1)) & ~np.isnan(codes)).any(axis=1)
    if plan.doubtful and plan.options.only_sure_labels and (bad.any() or not daphnet):
        _left_out(plan.layout, plan.labels[0], plan.notes)
        return masks
    if bad.any():
        raise FogkitError(
            f"Line {plan.layout.first_line + bad.argmax()}: the label {np.nanmax(codes[bad.argmax()]):g} in {shown} "
            "is not 0 or 1. Correct it, say which value marks a freeze with --freeze-value, or use --label none."
        )
    if plan.doubtful and not daphnet:
        plan.notes.append(f"Took 1 in {shown} for a freeze. If it marks something else, use --label none.")
    freeze_code = 2 if daphnet else 1
    masks["labels"] = (codes == freeze_code).any(axis=1)
    if daphnet:
        masks["inside"] = codes[:, 0] != 0
        plan.notes.append(f"Read {shown} as Daphnet does: 2 is a freeze, 1 is none, and 0 is left out.")
    count = int((empty & (table.kinds == SAMPLE)).sum())
    if count:
        if (masks["labels"] | empty).all():
            plan.notes.append(f"{shown} marks only freezes; its {count:,} empty cells count as not frozen.")
        else:
            masks["scored"] = masks.get("scored", True) & ~empty
            plan.notes.append(f"{count:,} row(s) have no label and are not scored.")
    return masks


def _is_daphnet(codes: np.ndarray, plan: Plan) -> bool:
    """Whether the codes are Daphnet's 0, 1 and 2. A recording without a freeze shows that only by its columns."""
    annotation = plan.names[plan.labels[0]].text.startswith("annot")
    three_places = len({name.place for name in plan.names} - {None}) == 3 and len(plan.names) <= 12
    signs = [annotation, three_places, bool((codes == 2).any())]
    return sum(signs) >= 2
