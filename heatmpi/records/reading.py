"""The entry points: from a file of any kind, or from arrays in memory, to a screened `Record`."""

from dataclasses import replace
from pathlib import Path

from ..bundle import Bundle
from ..case.data import Data
from ..case.schema import Case
from ..files import read_bytes
from .containers import opened
from .measurements import Measurements
from .netcdf.datasets import from_bundle
from .places import with_places
from .record import Record
from .screening.checks import screen


def read_measurements(path: Path, case: Case) -> Measurements:
    """The readings in a file of arrays or a table, not yet screened."""
    content = read_bytes(path)
    found = opened(content, path, case.data)
    if isinstance(found, Bundle):
        return from_bundle(found, case, str(path))
    from .tables import from_table

    return with_places(from_table(found, path, case, is_ascii=content.isascii()), case)


def record_in_file(path: Path, case: Case) -> Record:
    return screen(read_measurements(path, case), case)


def record_in_memory(bundle: Bundle, case: Case) -> Record:
    """The record in the arrays of a user's Dataset."""
    return screen(from_bundle(bundle, case, "the Dataset"), case)


def simulated_record(bundle: Bundle, case: Case) -> Record:
    """The record that a simulation has made. The section ``data`` describes users' files, so its names do not apply."""
    data = from_bundle(bundle, case.model_copy(update={"data": Data()}), "the simulated data")
    return screen(replace(data, notes=bundle.attrs["warnings"].splitlines()), case)
