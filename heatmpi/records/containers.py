"""A data file's kind, told by its content, since a sweep copies the file to a name without an extension."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from ..bundle import SIGNATURES, Bundle
from ..case.data import Data
from ..errors import InputError

if TYPE_CHECKING:
    from .tables.cells import Cut

EXPORT = "export its readings as .csv"
UNREAD = {
    rb"MATLAB 7\.3 MAT-file": "a MATLAB file of version 7.3; save it again with save(FILE, '-v7')",
    rb"[\0\n\x14\x1e(2\x01\x0b\x15\x1f)3]\0\0\0.{8}[\0\x01]\0\0\0[\x02-@]\0\0\0[A-Za-z]\w*\0": (
        "a MATLAB file of version 4; save it again with save(FILE, '-v7')"
    ),
    rb"TDS[mh].\0\0\0": f"a LabVIEW TDMS file; {EXPORT}",
    rb'"TOB[123]",': "a Campbell binary table (TOB); convert it to TOA5 with CardConvert",
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or .csv",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file; save it as .xlsx or .csv",
    rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,255}\.npy": "a NumPy file; write its arrays as netCDF with xarray, or as .csv",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "an archive; unpack it first",
    rb"SQLite format 3\0": f"an SQLite database; {EXPORT}",
    rb"ARROW1\0|FEA1\0": "an Arrow (Feather) file; write it as Parquet or .csv",
    rb"\x80[\x02-\x05][\x95c}\](]": f"a Python pickle; {EXPORT}",
    rb"MDF {5}\d": f"an ASAM MDF file; {EXPORT}",
    rb"\x0e\x03\x13\x01": f"an HDF4 file; {EXPORT} or netCDF",
    rb"%PDF-": "a PDF document; export the readings as .csv from the program that made it",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "an image; export its temperatures as .csv or netCDF",
}
"""The formats that are not read, by a pattern of their first bytes: what each is, and what to do with it."""
MATLAB = re.compile(rb"MATLAB 5\.0 MAT-file|.{124}(\0\x01IM|\x01\0MI)", re.DOTALL)
"""The header of versions 5 to 7. Its text is free, and ends in the version and the order of the bytes."""


def opened(content: bytes, path: Path, settings: Data) -> "Bundle | list[Cut]":
    """A data file's content: its named arrays, or the ways to divide it into a table's cells."""
    for pattern, kind in UNREAD.items():
        if re.match(pattern, content, re.DOTALL):
            raise InputError(f"{path} is {kind}")
    if content.startswith(SIGNATURES):
        return Bundle.parse(content, path, as_stored=True)
    if MATLAB.match(content):
        from .matlab import bundle_of_matlab

        return bundle_of_matlab(content, path, settings)
    if content.startswith(b"PAR1\x15"):  # with the first byte of a page's header, since a title may be PAR1 too
        from .tables.parquet import cut_of_parquet

        return [cut_of_parquet(content, path)]
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from .tables.workbook import cuts_of_workbook

        has_directory = b"PK\x05\x06" in content  # a truncated archive lacks it, and may have been a workbook
        if has_directory and b"xl/workbook" not in content:
            raise InputError(f"{path} is a zip archive, and no .xlsx workbook; unpack it first")
        return cuts_of_workbook(content, path, settings.sheet)
    if path.suffix.lower() in (".nc", ".nc4"):  # HDF5 allows for a block of any content before its signature
        return Bundle.parse(content, path, as_stored=True)
    from .tables.cells import cuts_of_text

    return cuts_of_text(content, path, settings.encoding)
