"""Where an inversion's record comes from."""

from pathlib import Path

from ..case.loading import with_data_file
from ..case.schema import Case
from ..errors import InputError
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..records.reading import record_in_files, simulated_record
from ..records.record import Record
from ..results.readings import stored_record
from ..results.stored import Stored
from ..solvers.protocol import Announce
from .design import FIRST_TOLERANCE, Design
from .observation import shortest_record
from .simulation import Simulation


def synthetic_design(case: Case, simulation: Simulation, ranks: int) -> Design:
    """The design of an inversion of simulated data on so many ranks, which can be checked before those data exist."""
    scaled = ScaledCase(case)
    scaled.duration(case.synthetic.duration, "synthetic.duration", shortest_record(case))
    return Design(scaled, simulation.experiment, times=simulation.times, resolution=FIRST_TOLERANCE, ranks=ranks)


def record_for(case: Case, ranks: Ranks, announce: Announce = lambda *_: None) -> Record:
    """The record in the case's data file or, if it has none, a simulated one. Rank 0 reads and screens it."""
    if case.data.file is not None:
        return ranks.on_root(lambda: record_in_files(case))
    simulation = Simulation(case, ranks)
    synthetic_design(case, simulation, ranks.size)
    simulated = simulation.run(announce)
    return ranks.on_root(lambda: simulated_record(simulated, case))


def record_behind(stored: Stored, data: Path | None, ranks: Ranks) -> Record:
    """The record that a result was fitted to: from a ``data`` file, from the result itself, or as its case says."""
    case = stored.scaled.case
    if data is not None:
        return record_for(with_data_file(case, data), ranks)
    if record := stored_record(stored):
        return record
    if not (Path(str(case.data.file)).exists() if case.data.file else case.truth):
        raise InputError(f"{stored.name} is too old to hold its measured conditions; give its data file with --data")
    return record_for(case, ranks)
