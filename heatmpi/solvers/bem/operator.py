"""The forward operator of the boundary elements, with its shape derivative and the paper's adjoints."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from ...arrays import Array
from ...errors import ComputeError
from ...inference.seam import Recipe
from ...linalg.stencil import Stencil
from ...parallel import Ranks
from ...physics.experiment import Experiment
from ...shapes.surface import Surface, together
from ..jacobian import Jacobian
from ..marched import Marched
from ..operator import Operator, Prediction, Tangent
from ..packing import Packing
from ..problem import Problem
from .discretisation import Discretisation, Response
from .groups import group_size
from .paper import PaperDiscretisation, discretisation_for
from .past import settling_time
from .problems import Grid
from .shape_derivative import shape_data

BATCH = 20_000_000
"""The most numbers in the densities of one march of Jacobian columns, summed over the ranks that hold a copy."""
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
        self._latest: tuple[Array, Response] | None = None
        """The parameters and the response of the latest solve that a linearisation could start from."""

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
        response = discretisation.solve(experiment, void, extra, derivable)
        if response.on_void is not None:
            self._latest = parameters.copy(), response
        return response

    def _derivable(self, parameters: Array, void: Surface | None) -> Response:
        """The response with the void's traces. The latest solve may have given it already."""
        if void is not None and self._latest and self.ranks.broadcast(np.array_equal(parameters, self._latest[0])):
            return self._latest[1]
        return self._solve(parameters, void, adjoint=False, derivable=True)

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
        """The constants' columns are copied from a Jacobian ``like`` it. On the same grid, so are the shape's."""
        response = self._derivable(parameters, void)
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
        """The index in ``like`` of each of ``count`` columns, or -1 for a column that must be marched."""
        basis, places = self.problem.basis, np.full(count, -1)
        if like is None or basis.splines or replace(Grid(**like.recipe), n_void=self.grid.n_void) != self.grid:
            return places
        smaller = like.packing.basis
        places[: basis.size] = basis.embed(smaller, 1.0 + np.arange(smaller.size).reshape(smaller.shape)).ravel() - 1
        return places

    def _march_columns(
        self, void: Surface | None, response: Response, packing: Packing, like: Jacobian | None
    ) -> Marched:
        """The traces (levels, traces, columns) for the packed coefficients, then for the perturbations.

        The columns are independent, so each group of ranks marches those that its members will hold.
        """
        ranks, discretisation = self.ranks, self.discretisation
        places = self._places_in(like, packing.size + self.perturbations.shape[-1])
        is_new = places < 0
        owners = np.zeros(len(places), int) if like is None else like.marched.owners[places]
        owners[is_new] = ranks.owners(is_new.sum())
        held = np.flatnonzero(owners == ranks.rank)
        levels = len(discretisation.times)
        values = np.zeros((levels, discretisation.to_sensors.shape[1], len(held)))
        if void is None and len(places) == packing.size:
            return Marched(values, owners, ranks)
        if like is not None and not is_new.all():
            known = np.searchsorted(like.marched.held, places[held[~is_new[held]]])
            for level, of_like in zip(values, like.marched.values, strict=True):  # one at a time, which the cache holds
                level[:, ~is_new[held]] = of_like[:, known]

        nodes = discretisation.wall.grid.size + self.problem.basis.voids * discretisation.void_grid.size
        size = group_size(ranks.size, nodes, int(is_new.sum()))
        of_group = np.flatnonzero(is_new & (owners // size == ranks.rank // size))
        batches = ceil(len(of_group) * min(levels, BATCH_LEVELS) * nodes * size / BATCH)
        self.solves += 1
        failed = np.zeros(1)
        with ranks.in_groups_of(size) as group:
            march = self._marcher(void, response, packing, group)
            for batch in np.array_split(of_group, min(batches, len(of_group))) if batches else ():
                is_mine = owners[batch] == ranks.rank
                try:
                    _put(values, np.searchsorted(held, batch[is_mine]), march(batch)[..., _true_span(is_mine)])
                except ComputeError:
                    failed += 1
        if ranks.sum(failed):
            raise ComputeError("the march for the Jacobian diverged: the grid is too coarse for this void")
        return Marched(values, owners, ranks)

    def _marcher(
        self, void: Surface | None, response: Response, packing: Packing, group: Ranks
    ) -> Callable[[Array], Array]:
        """The function with which a ``group`` of ranks finds the traces (levels, traces, columns) of some columns."""
        basis, discretisation, experiment = self.problem.basis, self.discretisation, response.experiment
        solver = discretisation.new_solver(experiment.diffusivity, group)
        levels, void_nodes = len(discretisation.times), basis.voids * discretisation.void_grid.size
        by_mode = np.zeros((levels, void_nodes, basis.shape[1]))
        if void is not None:
            assert response.on_void is not None
            by_mode = shape_data(experiment, basis, void, response.on_void, solver.step)
        slots = packing.slots(discretisation.times)

        def march(columns: Array) -> Array:
            of_shape = columns < packing.size
            slot, mode = np.divmod(columns * of_shape, basis.shape[1])
            on_void = by_mode.take(mode, 2)
            on_void *= slots[:, None, slot] * of_shape
            on_wall = None
            if not of_shape.all():
                on_wall = np.zeros((levels, discretisation.wall.grid.size, len(columns)))
                index = columns[~of_shape] - packing.size
                on_wall[..., ~of_shape] = self.perturbations[..., index] * self._perturbation_factors(experiment)[index]
            return discretisation.columns(solver, experiment, void, on_wall, on_void)

        return march


def _true_span(mask: Array) -> slice:
    """The slice of a mask's one run of true values."""
    start = int(mask.argmax())
    return slice(start, start + int(mask.sum()))


def _put(values: Array, columns: Array, new: Array) -> None:
    """values[..., columns] = new, by runs of consecutive columns, which NumPy copies several times as fast."""
    starts = np.flatnonzero(np.diff(columns, prepend=-2) > 1)
    for start, stop in pairwise([*starts, len(columns)]):
        values[..., columns[start] : columns[stop - 1] + 1] = new[..., start:stop]


def _at_its_least(void: Surface) -> Surface:
    """A void at rest that lets the body settle no sooner than this one ever does."""
    farthest = void.centre[[np.linalg.norm(void.centre, axis=1).argmax()]]
    return replace(void, radius=void.radius.min(0, keepdims=True), centre=farthest)
