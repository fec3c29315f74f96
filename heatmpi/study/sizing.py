"""What a job should ask a scheduler for. Sizing a job also checks it, as far as that goes without solving."""

import json
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from ..case.schema import Case, placing_of, synthetic_sensors
from ..errors import InputError
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..pipeline.design import Design
from ..pipeline.inputs import synthetic_design
from ..pipeline.observation import Observation
from ..pipeline.simulation import BYTES_PER_READING, Simulation
from ..records.reading import record_in_files
from ..solvers.protocol import Cost

SLOW_CORE = 2e9
"""Operations per second that run times assume: a tenth or less of a current core's."""
START_MB = 400
START_MINUTES = 10
"""The memory and time of a rank that solves nothing: Python and the libraries, loaded from a slow shared disk."""
GROWTH_OF_GIVEN_GRID = 2
GROWTH_OF_AUTOMATIC_GRID = 6
GROWTH_OF_EXTRA_BYTES = 2
"""Margins on the first grid's cost. An automatic grid needs the widest, since it is refined as the run goes."""
SIMULATION_SOLVES = 10
"""The solves allowed for a simulation, which solves on several grids to estimate its error."""
LBFGS_SOLVES_PER_ITERATION = 3
"""The solves in an L-BFGS iteration: the state, the adjoint, and a second trial of the line search."""
GAUSS_NEWTON_SOLVES = 100
SOLVES_PER_COEFFICIENT = 0.5
"""The solves allowed for Gauss-Newton's steps, and per Jacobian column: columns share marches on a coarser grid."""
FITS_PER_VOID = 10
"""The factor on the solves for each of several voids: each count takes a fit or two, on small voids' finer grids."""
T = TypeVar("T")


class Size(NamedTuple):
    """Megabytes for all ranks together, and minutes."""

    mem_mb: int
    runtime: int


FAILING_RUN = Size(mem_mb=2000, runtime=START_MINUTES)
"""The size of a run on unusable data: enough to read them, and to say what is wrong with them."""


class UnusableData(InputError):
    """A data file is at fault, which fails its runs and need not stop those on other data."""


class Sizer:
    """Sizes the jobs of one study. A check that many of them share is made once.

    ``mem_mb`` and ``runtime`` replace the estimates, where they are given.
    """

    def __init__(self, *, ranks: int, mem_mb: int | None, runtime: int | None) -> None:
        self._ranks = ranks
        self._mem_mb = mem_mb
        self._runtime = runtime
        self._known: dict[str, Any] = {}

    def _simulation(self, case: Case) -> Simulation:
        sections = {"body", "conditions", "truth", "synthetic"}
        settings = case.model_dump(include=sections, exclude={"synthetic": {"noise", "seed"}})
        return self._once(["simulation", settings, placing_of(case)], lambda: Simulation(case, Ranks()))

    def simulation(self, case: Case) -> Size:
        simulation = self._simulation(case)
        readings = case.synthetic.samples * synthetic_sensors(case)
        return self._size(
            case,
            cost=simulation.solver.cost(simulation.recipe, ranks=1),
            solves=SIMULATION_SOLVES,
            extra_bytes=BYTES_PER_READING * readings,
            ranks=1,
        )

    def inversion(self, case: Case, data_id: str) -> Size:
        """The size of an inversion. A fault of the data raises `UnusableData`, and one of the case an `InputError`."""
        design = self.design(case, data_id, self._ranks)
        solves: float
        if case.method.name == "lbfgs":
            solves = LBFGS_SOLVES_PER_ITERATION * case.method.iterations
        else:
            solves = GAUSS_NEWTON_SOLVES + SOLVES_PER_COEFFICIENT * design.columns
        if design.likely_voids > 1:
            solves *= FITS_PER_VOID * design.likely_voids
        return self._size(
            case,
            cost=design.solver.cost(design.recipe, self._ranks, design.likely_voids),
            solves=solves,
            extra_bytes=design.extra_bytes,
            ranks=self._ranks,
        )

    def design(self, case: Case, data_id: str, ranks: int) -> Design:
        """The first basis and grid of an inversion on so many ranks."""
        if case.data.file is None:
            settings = ["design", ranks, case.model_dump(exclude={"synthetic": {"noise", "seed"}})]
            return self._once(settings, lambda: synthetic_design(case, self._simulation(case), ranks))
        key = ["record", data_id, case.model_dump(include={"body", "conditions", "data"})]
        found = self._once(key, lambda: _observation_or_fault(case))
        if isinstance(found, InputError):
            raise UnusableData(str(found))
        return Design(
            ScaledCase(case, found.record.origin),
            found.experiment,
            times=found.readings.times,
            resolution=found.resolution,
            ranks=ranks,
        )

    def _size(self, case: Case, *, cost: Cost, solves: float, extra_bytes: float, ranks: int) -> Size:
        growth = GROWTH_OF_GIVEN_GRID if case.grid.n_t else GROWTH_OF_AUTOMATIC_GRID

        rank_bytes = growth * cost.bytes
        rank_bytes += GROWTH_OF_EXTRA_BYTES * extra_bytes
        megabytes = ranks * (START_MB + rank_bytes / 1e6)

        operations = growth * solves * cost.operations
        speed_up = math.sqrt(ranks)  # cautious: ranks also wait for one another
        minutes = START_MINUTES + operations / (SLOW_CORE * 60 * speed_up)
        return Size(
            mem_mb=self._mem_mb or math.ceil(megabytes),
            runtime=self._runtime or math.ceil(minutes),
        )

    def _once(self, key: Any, compute: Callable[[], T]) -> T:
        name = json.dumps(key, sort_keys=True)
        if name not in self._known:
            self._known[name] = compute()
        return self._known[name]


def _observation_or_fault(case: Case) -> Observation | InputError:
    """Read and check the data file. Neither the shape nor the grid has a part in that."""
    try:
        return Observation(case, record_in_files(case), Ranks())
    except InputError as fault:
        return fault
