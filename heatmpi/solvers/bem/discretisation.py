"""An experiment on one grid: from a void to the field that its sensors see, and on to their readings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from ...arrays import Array
from ...linalg.stencil import Stencil
from ...parallel import Ranks
from ...physics.conditions import Condition
from ...physics.experiment import Experiment
from ...physics.sources import Source
from ...shapes.grids import unit_grid
from ...shapes.surface import Surface
from .march import Layer, Solution
from .probes import Probes
from .problems import Grid, Solver, Traces
from .switching import NearField
from .weighing import weigh, weighed

Reader = Callable[["Response"], Array]
"""A function from a response to the readings (times, sensors) at some fixed times."""


@dataclass(frozen=True)
class Response:
    """One solve. ``traces`` (levels, traces) is the part of the field from which `Discretisation.to_sensors` reads."""

    experiment: Experiment
    traces: Array
    on_void: Traces | None = None
    state: Solution | None = None
    """The solution on the void, kept in the paper's set-up only, whose adjoints need it."""


class Discretisation:
    """The discretisation of any experiment on one grid, by the single-layer ansatz.

    Its methods take variants of the ``experiment``, with other constants but the same sources and sensors.
    ``probes`` replace those of the embedded sensors.
    The traces are the wall's temperature and its flux at the nodes, as far as they are read, then the probes.
    """

    def __init__(self, experiment: Experiment, grid: Grid, ranks: Ranks, probes: Probes | None = None) -> None:
        self.grid = grid
        self.steps = grid.n_t
        self.times = grid.times(experiment.duration)
        self.wall = experiment.wall.on(grid.n_x)
        self.wall_directions = self.wall.grid.directions
        self.void_grid = unit_grid(experiment.wall.dimension, grid.n_void)
        self._experiment = experiment
        self._solvers = lru_cache(maxsize=3)(partial(self.new_solver, ranks=ranks))
        self.weighed = cache(self._weigh)

        sensors = experiment.sensors
        if probes is None and sensors.embedded.any():
            probes = Probes(sensors.embedded_points, sensors.embedded_distances)
        self._probes = probes
        along_wall = self.wall.grid.interpolation(sensors.directions)
        on_wall = {"temperature": ~sensors.reads_flux & ~sensors.embedded, "flux": sensors.reads_flux}
        self._quantities = [quantity for quantity, reads in on_wall.items() if reads.any()]
        blocks = [along_wall * on_wall[quantity][:, None] for quantity in self._quantities]
        to_probes = np.arange(len(sensors))[:, None] == np.flatnonzero(sensors.embedded)
        self.to_sensors: Array = np.hstack([*blocks, to_probes.astype(float)])
        """The matrix (sensors, traces) that takes the traces to what the sensors see."""

    def new_solver(self, diffusivity: float, ranks: Ranks) -> Solver:
        """A solver on this grid, whose rows these ranks share."""
        return Solver(self._experiment.wall, self._experiment.duration, self.grid, ranks, diffusivity)

    def solver(self, experiment: Experiment) -> Solver:
        """The solver for the experiment that all ranks share."""
        return self._solvers(experiment.diffusivity)

    def _weigh(self, source: Source, on_wall: bool) -> Array:
        nodes = self.wall.grid if on_wall else self.void_grid
        return weighed(source, self.times, nodes.directions, self.grid.past)

    def on_wall(self, source: Source) -> Array:
        return self.weighed(source, True)

    def in_time(self, function: Callable[[Array], Array], breaks: Array) -> Array:
        return weigh(function, self.times, breaks)

    def _data(self, experiment: Experiment, condition: Condition, on_wall: bool) -> Array:
        data = np.zeros((len(self.times), (self.wall.grid if on_wall else self.void_grid).size))
        for factor, source in condition.terms(experiment.conductivity, experiment.level):
            data += factor * self.weighed(source, on_wall)
        return data

    def wall_data(self, experiment: Experiment) -> Array:
        """The data g of the wall's condition, (levels, nodes), as this grid marches them."""
        return self._data(experiment, experiment.on_wall, on_wall=True)

    def solve(self, experiment: Experiment, void: Surface | None, extra: Array | float, derivable: bool) -> Response:
        """Solve with ``extra`` added to the wall's data.

        A ``void`` of None is a solid body. ``derivable`` keeps the void's traces.
        """
        on_wall = self.wall_data(experiment) + extra
        on_void = np.tile(self._data(experiment, experiment.on_void, on_wall=False), len(void.parts) if void else 1)
        traces, of_void = self._march(self.solver(experiment), experiment, void, on_wall, on_void, derivable)
        return Response(experiment, traces, of_void)

    def columns(
        self, solver: Solver, experiment: Experiment, void: Surface | None, on_wall: Array | None, on_void: Array | None
    ) -> Array:
        """The traces (levels, traces, columns) for data with columns, where None is 0."""
        return self._march(solver, experiment, void, on_wall, on_void, False)[0]

    def _march(
        self,
        solver: Solver,
        experiment: Experiment,
        void: Surface | None,
        on_wall: Array | None,
        on_void: Array | None,
        derivable: bool,
    ) -> tuple[Array, Traces | None]:
        conductivity = experiment.conductivity
        transfer = experiment.on_wall.robin_coefficient(conductivity)
        layers = [Layer(solver.wall, on_wall, transfer, free_trace=bool(self._quantities))]
        if void is not None:
            layers.append(
                Layer(void, on_void, experiment.on_void.robin_coefficient(conductivity), free_trace=derivable)
            )
        (wall, *voids), at_probes = solver.single_layer(layers, self._probes)
        traces = []
        if wall is not None:
            traces = [
                wall.temperature if name == "temperature" else conductivity * wall.flux for name in self._quantities
            ]
        if at_probes.size:
            traces.append(at_probes)
        return traces[0] if len(traces) == 1 else np.concatenate(traces, 1), voids[0] if voids else None

    def stencil(self, times: Array) -> Stencil:
        """The interpolation from levels to times. A body with no past reads 0 at the start, even if its data jump."""
        stencil = Stencil(self.times, times)
        if not self.grid.past:
            stencil.weights[:, times <= 0] = 0
        return stencil

    def reader(self, times: Array) -> Reader:
        stencil = self.stencil(times)
        near_field = NearField(self._experiment, self.grid, times, stencil)

        def read(response: Response) -> Array:
            experiment = response.experiment
            readings = stencil.apply(response.traces @ self.to_sensors.T) + near_field(experiment)
            if not self.grid.past:
                readings[times <= 0] = 0
            return readings + experiment.level * ~experiment.sensors.reads_flux

        return read
