"""Where an inversion's measurements come from."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..io.case import Case, Data
from ..io.datasets import from_record
from ..io.files import read_bytes
from ..io.measurements import Measurements
from ..io.record import SIGNATURES, Record
from ..parallel import Ranks
from .inversion import Design
from .setting import Setting
from .simulation import Simulation


def read_measurements(path: Path, case: Case) -> Measurements:
    """The record in a netCDF file or a table."""
    content = read_bytes(path)
    if content.startswith(SIGNATURES) or path.suffix.lower() in (".nc", ".nc4"):
        return from_record(Record.parse(content, path), case, str(path))
    from ..io.tables import from_table

    return from_table(content, path, case)


def synthetic_design(case: Case, ranks: int) -> Design:
    """The design of an inversion of simulated data, which can be checked before those exist."""
    return Design(Setting(case), case.synthetic.duration, "synthetic.duration", case.synthetic.samples + 1, 0, ranks)


def measurements_for(case: Case, ranks: Ranks, announce: Callable[..., None] = lambda *_: None) -> Measurements:
    """The case's data file or, if it has none, simulated data."""
    if (file := case.data.file) is not None:
        return ranks.on_root(lambda: read_measurements(Path(file), case))
    simulation = Simulation(case, ranks)
    synthetic_design(case, ranks.size)
    record = simulation.run(announce)
    plain = case.model_copy(update={"data": Data()})
    return replace(from_record(record, plain, "the simulated data"), notes=record.attrs["warnings"].splitlines())
