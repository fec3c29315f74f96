"""The record in a file of any kind."""

from pathlib import Path

from ..case.schema import Case
from ..storage.bundle import SIGNATURES, Bundle
from ..storage.files import read_bytes
from .datasets import from_bundle
from .measurements import Measurements


def read_measurements(path: Path, case: Case) -> Measurements:
    """The record in a netCDF file or a table."""
    content = read_bytes(path)
    if content.startswith(SIGNATURES) or path.suffix.lower() in (".nc", ".nc4"):
        return from_bundle(Bundle.parse(content, path), case, str(path))
    from .tables import from_table

    return from_table(content, path, case)
