"""Files that are no tables, told by their content, and how to get a table out of each."""

import re
import zlib
from contextlib import suppress

from fogkit.errors import FogkitError

_EXPORT = "Export the raw acceleration as CSV"
_REFUSALS = {
    rb"\xd0\xcf\x11\xe0": "This is an old .xls workbook, or one with a password. Save it as CSV or xlsx.",
    rb"MATLAB ": "This is a MATLAB file. Save the signal as CSV with one row a sample, as writetable does.",
    rb"\x89HDF": "This is an HDF5 file. Export the signal as CSV with one row a sample.",
    rb"0 {7}[^\n]{160}(?:\d\d\D\d\d\D\w\w){2}": f"This is an EDF file. {_EXPORT}, for example with EDFbrowser.",
    rb"\xffBIOSEMI": f"This is a BDF file. {_EXPORT}, for example with EDFbrowser.",
    rb".{0,3}Device Identity\s+Device ": f"This is a GENEActiv .bin file. {_EXPORT} with GENEActiv's software.",
    rb"MD\xfc[\x03\xff]": f"This is an Axivity .cwa file. {_EXPORT} with OmGui.",
    rb"[\x02-\x08]P.\x00": f"This is a C3D file. {_EXPORT} with the motion capture software.",
    rb"[\x0c\x0e].{7}\.FIT": f"This is a FIT file. {_EXPORT} with one row a sample.",
    rb"SQLite format 3\x00": f"This is an SQLite database, as ActiGraph's .agd files of counts are. {_EXPORT}.",
    rb"\x93NUMPY": f"This is a NumPy file. {_EXPORT} with numpy.savetxt.",
    rb"ARROW1\x00": f"This is a Feather file. {_EXPORT} or Parquet.",
}
"""By the pattern of a file's first bytes."""


def refuse_other_formats(first_bytes: bytes) -> None:
    """Name the format of a file that begins so, also if it is gzipped, unless it could be a table."""
    with suppress(zlib.error):
        first_bytes = zlib.decompressobj(wbits=31).decompress(first_bytes, 256)
    for pattern, refusal in _REFUSALS.items():
        if re.match(pattern, first_bytes, re.DOTALL):
            raise FogkitError(refusal)


def zip_refusal(members: list[str]) -> FogkitError:
    """The error for a zip that is no workbook."""
    if "info.txt" in members and {"log.bin", "activity.bin"} & set(members):
        return FogkitError(f"This is an ActiGraph .gt3x file. {_EXPORT} with ActiLife.")
    return FogkitError("This is a zip archive but no xlsx workbook. Unpack it, or save it as CSV or xlsx.")
