"""Label columns as frozen, scored and outside the experiment."""

import numpy as np

from fogkit.data.userfiles.cells import Table
from fogkit.data.userfiles.columns import Roles
from fogkit.data.userfiles.layout import Layout
from fogkit.data.userfiles.options import Options
from fogkit.errors import FogkitError


def decode_labels(
    table: Table, layout: Layout, roles: Roles, options: Options, notes: list[str]
) -> dict[str, np.ndarray]:
    """Masks over the table's rows: "labels", "scored" and "inside", each only where the file says so."""
    masks = {}
    if roles.scored:
        masks["scored"] = (table.values.pop("scored") == 1).all(axis=1)
    if not roles.labels:
        return masks
    codes, shown = table.values.pop("labels"), layout.show(roles.labels[0])
    empty = np.isnan(codes).any(axis=1)
    if empty.all():
        notes.append(f"No labels read: {shown} is empty.")
        return masks
    daphnet = options.freeze_value is None and _is_daphnet(codes, roles)
    if (bad := (~np.isin(codes, (0, 1, 2) if daphnet else (0, 1)) & ~np.isnan(codes)).any(axis=1)).any():
        raise FogkitError(
            f"Line {layout.first_line + bad.argmax()}: the label {np.nanmax(codes[bad.argmax()]):g} in {shown} is not "
            "0 or 1. Correct it, say which value marks a freeze with --freeze-value, or use --label none."
        )
    masks["labels"] = (codes == 1 + daphnet).any(axis=1)
    if daphnet:
        masks["inside"] = codes[:, 0] != 0
        notes.append(f"Read {shown} as Daphnet does: 2 is a freeze, 1 is none, and 0 is left out.")
    if count := int((empty & (table.kinds == 0)).sum()):
        if (masks["labels"] | empty).all():
            notes.append(f"{shown} marks only freezes; its {count:,} empty cells count as not frozen.")
        else:
            masks["scored"] = masks.get("scored", True) & ~empty
            notes.append(f"{count:,} row(s) have no label and are not scored.")
    return masks


def _is_daphnet(codes: np.ndarray, roles: Roles) -> bool:
    """Whether the codes are Daphnet's 0, 1 and 2. A recording without a freeze shows that only by its columns."""
    annotation = roles.names[roles.labels[0]].text.startswith("annot")
    three_places = len({name.place for name in roles.names} - {None}) == 3 and len(roles.names) <= 12
    return annotation + three_places + bool((codes == 2).any()) >= 2
