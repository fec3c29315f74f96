"""The forward operator of the finite elements. Its Jacobian is the tangent of the discrete equations.

A solve takes milliseconds, and would gain nothing from messages at each step. So rank 0 makes it for all ranks.
A sensor's lag is no part of the tangent, and the Jacobian applies it at the times of the readings' bins alone.
"""

from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ....arrays import Array
from ....inference.seam import Recipe
from ....physics.wear import Reach
from ....shapes.surface import Surface
from ...marched import Marched
from ...packing import Packing
from ...problem import Problem
from ..base import Derivatives, ImplicitOperator
from ..levels import ORDER
from . import march
from .discretisation import Discretisation, Grid, Solution
from .equations import Coefficients

DIFFERENCE = 1e-5
"""The step in a constant's parameter for the central difference of the equations' `Coefficients`."""
SAMPLED_LEVELS = 5
"""The levels at which the body's slowest time constant is found, beside that at which it is thickest."""


class FiniteOperator(ImplicitOperator):
    """A problem on one `Grid`."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem)
        self.grid = grid
        self._remembered = lru_cache(maxsize=2)(self._solution)

    @cached_property
    def recipe(self) -> Recipe:
        return self.grid.recipe(self.experiment)

    @cached_property
    def discretisation(self) -> Discretisation:
        return Discretisation(self.experiment, self.grid)

    def for_problem(self, problem: Problem) -> "FiniteOperator":
        return FiniteOperator(problem, self.grid)

    def _coefficients(self, parameters: Array, solid: bool) -> Coefficients:
        unknowns = self.problem.unknowns
        thickness = None if solid else 1 - self.void(parameters).radius[:, 0]
        reach = None if solid else self.reach(parameters, self.discretisation.void_grid)
        coefficients = self.discretisation.coefficients(unknowns.applied(self.experiment, parameters), thickness, reach)
        for name, of_entry in self._perturbed.items():
            getattr(coefficients, name)[:, 0] += of_entry[:, 0] @ parameters[unknowns.of_perturbations]
        return coefficients

    def _solution(self, parameters: bytes, solid: bool) -> Solution:
        return self.discretisation.solve(self._coefficients(np.frombuffer(parameters), solid), solid)

    def _solve(self, parameters: Array, void: Surface | None, adjoint: bool) -> Solution:
        self.solves += void is not None
        return self.ranks.on_root(lambda: self._remembered(parameters.tobytes(), void is None))

    def derivatives(self, parameters: Array, solid: bool = False) -> Derivatives:
        solution = self._solve(parameters, None if solid else self.void(parameters), adjoint=False)
        reach = None if solid else self.reach(parameters, self.discretisation.void_grid)
        packing = self._packing(parameters, self.ranks.on_root(lambda: self._memory(solution, reach, solid)))
        columns = self.ranks.on_root(lambda: self._columns(parameters, solution, packing, reach, solid))
        return Derivatives(solution, packing, Marched.shared_out(columns, self.ranks))

    def _columns(
        self, parameters: Array, solution: Solution, packing: Packing, reach: Reach | None, solid: bool
    ) -> Array:
        unknowns, levels = self.problem.unknowns, np.arange(len(self.discretisation.times))
        edges = np.cumsum([0, packing.size, self.perturbations.shape[-1], len(unknowns.constants)])
        unchanged = Coefficients(*(np.zeros_like(each) for each in solution.coefficients))
        directions = []

        def add(change: Coefficients, first_column: int, multiples: Array) -> None:
            directions.append((change, np.zeros((len(levels), edges[-1]))))
            directions[-1][1][:, first_column : first_column + multiples.shape[1]] = multiples

        # A level feels the thickness at itself and ORDER levels before it. Thickening every (ORDER + 1)-th level at
        # once gives each level one of those derivatives, so ORDER + 1 such changes give them all.
        slots = {"thickness": packing.slots(self.discretisation.times) * (not solid)}
        if reach is not None:
            slots["remaining"] = packing.slots(np.nan_to_num(reach.since[:, 0])) * np.isfinite(reach.since)
        for phase, name in product(range(ORDER + 1), slots):
            since = (levels - phase) % (ORDER + 1)
            add(unchanged._replace(**{name: 1.0 * (since == 0)}), 0, -slots[name][(levels - since).clip(0)])
        for name, of_entry in self._perturbed.items():
            add(unchanged._replace(**{name: np.tile([1.0, 0.0], (len(levels), 1))}), edges[1], of_entry[:, 0])
        for index in range(len(unknowns.constants)):
            step = DIFFERENCE * (np.arange(unknowns.size) == unknowns.of_constants.start + index)
            more, less = (self._coefficients(parameters + sign * step, solid) for sign in (1, -1))
            change = Coefficients(*((a - b) / (2 * DIFFERENCE) for a, b in zip(more, less, strict=True)))
            add(change, edges[2] + index, np.ones((len(levels), 1)))
        return march.tangent(solution.equations, solution.coefficients, solution.states, directions)

    def _time_constant(self, solution: Solution) -> float:
        sampled = np.linspace(0, len(self.grid.levels.times) - 1, SAMPLED_LEVELS).astype(int)
        return max(
            march.time_constant(solution.equations, solution.coefficients, solution.states, level)
            for level in (*sampled, int(solution.coefficients.thickness.argmax()))
        )
