"""Where an inversion's measurements come from."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..case.schema import Case, Data
from ..parallel import Ranks
from ..records.datasets import from_bundle
from ..records.measurements import Measurements
from ..records.reading import read_measurements
from .inversion import Design
from .scaling import ScaledCase
from .simulation import Simulation


def synthetic_design(case: Case, ranks: int) -> Design:
    """The design of an inversion of simulated data, which can be checked before those exist."""
    return Design(ScaledCase(case), case.synthetic.duration, "synthetic.duration", case.synthetic.samples + 1, 0, ranks)


def measurements_for(case: Case, ranks: Ranks, announce: Callable[..., None] = lambda *_: None) -> Measurements:
    """The case's data file or, if it has none, simulated data."""
    if (file := case.data.file) is not None:
        return ranks.on_root(lambda: read_measurements(Path(file), case))
    simulation = Simulation(case, ranks)
    synthetic_design(case, ranks.size)
    record = simulation.run(announce)
    plain = case.model_copy(update={"data": Data()})
    return replace(from_bundle(record, plain, "the simulated data"), notes=record.attrs["warnings"].splitlines())
