"""The forward operator of a record whose old part has a `Response`.

A body forgets. So the new levels need only a short solve, from a steady state some time constants before them.
"""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ....arrays import Array
from ....inference.seam import Accuracy, Recipe
from ....physics.unknowns import Unknowns
from ....shapes.basis import ShapeBasis
from ....shapes.surface import Surface
from ...jacobian import Jacobian
from ...marched import Marched
from ...operator import Discretisation, Operator, Prediction
from ...packing import Packing
from ...problem import Problem
from ...protocol import Solver
from ..base import Derivatives, ImplicitOperator
from ..levels import Levels
from ..wall.field import NodalField
from .response import Response


def marched_parameters(unknowns: Unknowns, parameters: Array) -> Array:
    """The parameters on which the traces depend, in the order of a `Response`."""
    return np.r_[
        tuple(parameters[part] for part in (unknowns.of_shape, unknowns.of_perturbations, unknowns.of_constants))
    ]


def with_levels(recipe: Recipe, levels: Levels) -> Recipe:
    steps = int((levels.times > 0).sum())
    return recipe | {"n_t": steps, "times": levels.times.tolist(), "restarts": levels.restarts.tolist()}


class Continuation:
    """A solver for one ``problem`` on one ``recipe``, whose first levels have the ``old`` response and a ``field``.

    The others are solved for, from the level ``first`` on. The problem's basis is the largest that is served.
    Nothing is refined: the new levels are as fine as the old, which had the ``grid_error``.
    """

    def __init__(
        self,
        solver: Solver,
        problem: Problem,
        recipe: Recipe,
        *,
        old: Response,
        field: Any,
        first: int,
        grid_error: float,
    ) -> None:
        self.tolerance_range = solver.tolerance_range
        self.temperature_ranges = solver.temperature_ranges
        self.solver = solver
        self.problem = problem
        self.recipe = recipe
        self.old = old.in_basis(problem.basis)
        self._field = field
        self._grid_error = grid_error
        self.whole = cast(ImplicitOperator, solver.restore(problem, recipe))

        times, restarts = np.array(recipe["times"][first:]), np.array(recipe["restarts"])
        levels = Levels(times, np.r_[times[0], restarts[restarts > times[0]]])
        steady = replace(problem, experiment=replace(problem.experiment, start="steady"))
        self.window = cast(ImplicitOperator, solver.restore(steady, with_levels(recipe, levels)))
        self.new = slice(len(old.times) - first, None)
        """The window's levels that follow the old ones."""
        self._tangent: tuple[Array, Packing, Array] | None = None

    def response(self, parameters: Array) -> Response:
        """The response of all levels, which is exact in the new ones for these parameters.

        A day's change is too small to alter the Jacobian, unless it turns wear into the growth of a deposit.
        """
        is_smooth = self.problem.experiment.wear is None
        if self._tangent is None or not (is_smooth or np.array_equal(self._tangent[0], parameters)):
            _, packing, held = self.window.derivatives(parameters)
            self._tangent = parameters, packing, held.whole()
        _, packing, columns = self._tangent
        traces, x = self.window.solution(parameters).traces, marched_parameters(self.problem.unknowns, parameters)
        solved = Response.about(self.window.discretisation.times, packing, columns, traces, x)
        return self.old.then(solved.chosen(self.new))

    def for_basis(self, basis: ShapeBasis) -> "Continuation":
        return self

    def restore(self, problem: Problem, recipe: Recipe) -> "ContinuedOperator":
        return ContinuedOperator(problem, self)

    def refine(self, operator: Operator, at: Prediction, accuracy: Accuracy) -> tuple[Operator, Prediction, float]:
        return operator, at, self._grid_error

    def still_serves(self, operator: Operator, at: Prediction, tolerance: float) -> bool:
        return True

    def keeps_jacobian(self, operator: Operator, at: Prediction, earlier: Array) -> bool:
        return False

    def for_jacobian(self, operator: Operator, parameters: Array, misfit: float, sharp: bool) -> Operator:
        return operator

    def linearise_in(
        self, operator: Operator, larger: Problem, parameters: Array, misfit: float, like: Jacobian | None
    ) -> Jacobian:
        return ContinuedOperator(larger, self).linearise(parameters)

    def field(self, operator: Operator, at: Prediction) -> Any:
        """The earlier field, followed by the window's."""
        old, new, end = self._field, self.solver.field(operator, at), self.old.times[-1]
        before, after = old.levels.times <= end, new.levels.times > end
        restarts = np.array(self.recipe["restarts"])
        levels = Levels(np.r_[old.levels.times[before], new.levels.times[after]], restarts[restarts >= 0])
        joined = {"values": np.r_[old.values[before] - at.solution.coefficients.initial, new.values[after]]}
        if isinstance(new, NodalField):
            joined["faces"] = np.r_[old.faces[before], new.faces[after]]
        return replace(new, levels=levels, **joined)


class ContinuedOperator(ImplicitOperator):
    """A problem in a basis that a `Continuation` serves. Its solutions are the window's, with all levels' traces."""

    def __init__(self, problem: Problem, continuation: Continuation) -> None:
        super().__init__(problem)
        self._continuation = continuation

    @property
    def recipe(self) -> Recipe:
        return self._continuation.recipe

    @property
    def discretisation(self) -> Discretisation:
        return self._continuation.whole.discretisation

    def for_problem(self, problem: Problem) -> "ContinuedOperator":
        return ContinuedOperator(problem, self._continuation)

    def _in_largest(self, parameters: Array) -> Array:
        return self.problem.unknowns.embedded(self._continuation.problem.basis, parameters)

    def _solve(self, parameters: Array, void: Surface | None, adjoint: bool) -> Any:
        continuation, parameters = self._continuation, self._in_largest(parameters)
        solution = continuation.window.solution(parameters)
        old = continuation.old(marched_parameters(continuation.problem.unknowns, parameters))
        return replace(solution, traces=np.r_[old, solution.traces[continuation.new]])

    def derivatives(self, parameters: Array, solid: bool = False) -> Derivatives:
        response = self._continuation.response(self._in_largest(parameters)).in_basis(self.problem.basis)
        return Derivatives(
            self.solution(parameters), response.packing, Marched.shared_out(response.columns, self.ranks)
        )

    def _time_constant(self, solution: Any) -> float:
        return self._continuation.window.time_constant(solution)
