"""The forward operator of the boundary elements, with its shape derivative and the paper's adjoints."""

from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...errors import ComputeError
from ...inference.seam import Recipe
from ...linalg.stencil import Stencil
from ...physics.experiment import Experiment
from ...shapes.surface import Surface, together
from ..jacobian import Jacobian
from ..operator import Operator, Prediction, Tangent
from ..packing import Packing
from ..problem import Problem
from .discretisation import Discretisation, Response
from .paper import PaperDiscretisation, discretisation_for
from .past import settling_time
from .problems import Grid
from .shape_derivative import shape_data

BATCH = 20_000_000
"""The most numbers in the densities of one march of Jacobian columns."""
BATCH_LEVELS = 500
"""No more levels count for that, so that the number of marches does not grow with the record."""
FORGOTTEN = 30
"""What is left of a spline's effect when the next in its slot begins, in units of the grid's history tolerance."""
DIFFERENCE = 0.1
"""The change of a constant that gives its column, as a share of its standard deviation, or of its longest step.

It is this large because the fast history's small error jumps with the diffusivity.
"""


class BoundaryOperator(Operator):
    """A problem on one `Grid`."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem)
        self.grid = grid

    @property
    def recipe(self) -> Recipe:
        return asdict(self.grid)

    @cached_property
    def discretisation(self) -> Discretisation:
        return discretisation_for(self.experiment, self.grid, self.ranks)

    def for_problem(self, problem: Problem) -> "BoundaryOperator":
        return BoundaryOperator(problem, self.grid)

    def clearance(self, parameters: Array, void: Surface | None = None) -> float:
        """The narrowest gap between two boundaries, as a multiple of the narrowest that the time step resolves."""
        experiment = self.problem.unknowns.applied(self.experiment, parameters)
        return self.discretisation.solver(experiment).clearance(void or self.void(parameters))

    def _solve(self, parameters: Array, void: Surface | None, adjoint: bool, derivable: bool = False) -> Response:
        unknowns, discretisation = self.problem.unknowns, self.discretisation
        experiment = unknowns.applied(self.experiment, parameters)
        extra = self.added_on_wall(parameters) if unknowns.perturbations else 0.0
        if void is not None:
            solver = discretisation.solver(experiment)
            self.ranks.on_root(lambda: solver.check_stable(void))
            self.solves += 1
            if adjoint and isinstance(discretisation, PaperDiscretisation):
                return discretisation.state(experiment, void, extra, gradient=True)
        return discretisation.solve(experiment, void, extra, derivable)

    def gradient(self, at: Prediction, by_reading: Array, continuous: bool = False) -> Array:
        """The gradient of sum(by_reading * readings) in the parameters.

        The paper's set-up has two adjoints for the shape: the exact one of the discretisation, and the
        ``continuous`` one. Elsewhere the gradient comes from the Jacobian on this grid.
        """
        paper, unknowns = self.discretisation, self.problem.unknowns
        if not isinstance(paper, PaperDiscretisation) or unknowns.size > unknowns.basis.size:
            return super().gradient(at, by_reading)
        assert at.void is not None
        response = at.solution
        if not continuous and not response.state.gradient.size:
            response = self._solve(at.parameters, at.void, adjoint=True)
        self.solves += 1
        by_flux = self._to_readings.transpose(by_reading) @ paper.to_sensors
        adjoint = paper.continuous_gradient if continuous else paper.discrete_gradient
        return adjoint(unknowns.basis, at.void, response, by_flux).ravel()

    @cached_property
    def _to_readings(self) -> Stencil:
        return self.discretisation.stencil(self.problem.times)

    def _tangent(self, parameters: Array, void: Surface | None, like: Jacobian | None) -> Tangent:
        """A Jacobian ``like`` it spares the solves for the constants, and on the same grid its own columns too."""
        response = self._solve(parameters, void, adjoint=False, derivable=True)
        of_constants = [
            self._difference(parameters, void, index) if like is None else like.direct[..., index]
            for index in range(len(self.problem.unknowns.constants))
        ]
        packing = self._packing(parameters, self._memory(void, response.experiment))
        return Tangent(response, packing, self._march_columns(void, response, packing, like), of_constants)

    def _memory(self, void: Surface | None, experiment: Experiment) -> float:
        """How long the body remembers a change of the void."""
        if void is None or not self.problem.basis.splines:
            return experiment.duration
        sides = experiment.on_wall, experiment.on_void
        on_wall, on_void = (side.robin_coefficient(experiment.conductivity) for side in sides)
        smallest = together([_at_its_least(part) for part in void.parts])
        forgotten = FORGOTTEN * self.grid.history_tolerance
        return settling_time(experiment.wall, smallest, on_wall, on_void, forgotten) / experiment.diffusivity

    def _difference(self, parameters: Array, void: Surface | None, index: int) -> Array:
        """One constant's column (bins, sensors), by a central difference."""
        unknowns = self.problem.unknowns
        constant = unknowns.constants[index]
        size = DIFFERENCE * min(constant.std, constant.longest_step)
        change = np.zeros_like(parameters)
        change[unknowns.of_constants][index] = size
        errors = self._calibration(parameters)
        more, less = (
            self._at_knots.read(self._solve(changed, void, adjoint=False), errors)
            for changed in (parameters + change, parameters - change)
        )
        return (more - less) / (2 * size)

    def _places_in(self, like: Jacobian | None, count: int) -> Array:
        """Where each of so many columns stands in a Jacobian in a smaller basis. -1 if that cannot supply it."""
        basis, places = self.problem.basis, np.full(count, -1)
        if like is None or basis.splines or replace(Grid(**like.recipe), n_void=self.grid.n_void) != self.grid:
            return places
        smaller = like.packing.basis
        places[: basis.size] = basis.embed(smaller, 1.0 + np.arange(smaller.size).reshape(smaller.shape)).ravel() - 1
        return places

    def _march_columns(
        self, void: Surface | None, response: Response, packing: Packing, like: Jacobian | None
    ) -> Array:
        """The traces (levels, traces, columns) for the packed coefficients, then for the perturbations.

        The columns are independent, so each rank marches its share of them with no message until the end.
        """
        basis, ranks, discretisation = self.problem.basis, self.ranks, self.discretisation
        experiment, levels = response.experiment, len(discretisation.times)
        count = packing.size + self.perturbations.shape[-1]
        places = self._places_in(like, count)
        wanted = np.flatnonzero(places < 0)
        traces = discretisation.to_sensors.shape[1]
        void_nodes = basis.voids * discretisation.void_grid.size
        by_mode = np.zeros((levels, void_nodes, basis.shape[1]))
        if void is not None:
            assert response.on_void is not None
            step = discretisation.solver(experiment).step
            by_mode = shape_data(experiment, basis, void, response.on_void, step)
        elif count == packing.size:
            return np.zeros((levels, traces, count))
        slots = packing.slots(discretisation.times)

        def march(batch: Array) -> Array:
            of_shape = batch < packing.size
            slot, mode = np.divmod(batch[of_shape], basis.shape[1])
            on_void = np.zeros((levels, void_nodes, len(batch)))
            on_void[..., : len(mode)] = slots[:, None, slot] * by_mode[..., mode]
            on_wall = None
            if not of_shape.all():
                on_wall = np.zeros((levels, discretisation.wall.grid.size, len(batch)))
                index = batch[~of_shape] - packing.size
                on_wall[..., len(mode) :] = (
                    self.perturbations[..., index] * self._perturbation_factors(experiment)[index]
                )
            return discretisation.columns(experiment, void, on_wall, on_void)

        mine = wanted[ranks.share(len(wanted))]
        marched = np.zeros((levels, traces, len(wanted)))
        numbers = len(mine) * min(levels, BATCH_LEVELS) * (discretisation.wall.grid.size + void_nodes)
        self.solves += 1
        failed = np.zeros(1)
        for batch in np.array_split(mine, min(1 + numbers // BATCH, max(len(mine), 1))):
            try:
                if len(batch):
                    first = np.searchsorted(wanted, batch[0])
                    marched[..., first : first + len(batch)] = march(batch)
            except ComputeError:
                failed += 1
        if ranks.sum(failed):
            raise ComputeError("the march for the Jacobian diverged: the grid is too coarse for this void")
        ranks.sum(marched)
        return marched if like is None or len(wanted) == count else _merged(like.marched, marched, places)


def _merged(known: Array, new: Array, places: Array) -> Array:
    """The ``known`` columns at these places, with the ``new`` ones in turn wherever the place is -1."""
    is_new = places < 0
    order = np.where(is_new, known.shape[-1] + is_new.cumsum() - 1, places)
    merged = np.empty((*new.shape[:2], len(places)))
    for level, parts in enumerate(zip(known, new, strict=True)):  # one at a time, which the cache holds
        merged[level] = np.hstack(parts).take(order, 1)
    return merged


def _at_its_least(void: Surface) -> Surface:
    """A void at rest that lets the body settle no sooner than this one ever does."""
    farthest = void.centre[[np.linalg.norm(void.centre, axis=1).argmax()]]
    return replace(void, radius=void.radius.min(0, keepdims=True), centre=farthest)
