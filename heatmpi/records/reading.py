"""The entry points: from files of any kind, or from arrays in memory, to a screened `Record`."""

from dataclasses import replace
from pathlib import Path

from ..bundle import Bundle
from ..case.data import Data
from ..case.data_files import data_files
from ..case.schema import Case
from ..files import read_bytes
from .containers import opened
from .exports import Export, Request
from .joining import joined
from .measurements import Measurements
from .netcdf.datasets import export_of_bundle
from .record import Record
from .screening.checks import covers_the_wall as covers_the_wall
from .screening.checks import screen


def record_in_files(case: Case) -> Record:
    """The record in the case's ``data.file``."""
    return screen(read_measurements(data_files(case.data), case), case)


def record_in_memory(bundle: Bundle, case: Case) -> Record:
    """The record in the arrays of a user's Dataset."""
    return screen(from_bundle(bundle, case, "the Dataset"), case)


def simulated_record(bundle: Bundle, case: Case) -> Record:
    """The record that a simulation has made. The section ``data`` describes users' files, so its names do not apply."""
    data = from_bundle(bundle, case.model_copy(update={"data": Data()}), "the simulated data")
    return screen(replace(data, notes=bundle.attrs["warnings"].splitlines()), case)


def read_measurements(paths: Path | list[Path], case: Case) -> Measurements:
    """The readings in one file or several, not yet screened."""
    paths = [paths] if isinstance(paths, Path) else paths
    of_each = case
    if len(paths) > 1:  # the window is on the clock of them all
        of_each = case.model_copy(update={"data": case.data.model_copy(update={"start": None, "end": None})})
    exports = [_export(read_bytes(path), Request(of_each, path, several=len(paths) > 1)) for path in paths]
    return joined(exports, case)


def from_bundle(bundle: Bundle, case: Case, source: str) -> Measurements:
    """The readings in named arrays, not yet screened."""
    return joined([export_of_bundle(bundle, Request(case, Path(source)))], case)


def _export(content: bytes, request: Request) -> Export:
    found = opened(content, request.path, request.case.data)
    del content  # a large table's text is held once
    if isinstance(found, Bundle):
        return request.with_own_names(export_of_bundle(found, request))
    from .tables.layouts import export_of_table

    return request.with_own_names(export_of_table(found, request))
