"""The forward operator of the cut finite elements."""

from functools import lru_cache

import numpy as np

from ....arrays import Array
from ....inference.seam import Recipe
from ....shapes.surface import Surface
from ...problem import Problem
from ..base import Derivatives, ImplicitOperator
from . import march
from .discretisation import Discretisation, Grid
from .equations import Coefficients, Voids
from .march import Solution
from .space import Meshes
from .tangent import DIFFERENCE, Directions, tangent


class CutOperator(ImplicitOperator):
    """A problem on one `Grid`. All ranks must make it together."""

    def __init__(self, problem: Problem, grid: Grid, meshes: Meshes) -> None:
        super().__init__(problem)
        self.grid = grid
        self._meshes = meshes
        self._discretisation = Discretisation(self.experiment, grid, meshes, problem.basis.sector)
        self._remembered = lru_cache(maxsize=3)(self._solution)

    @property
    def recipe(self) -> Recipe:
        return self._discretisation.recipe

    @property
    def discretisation(self) -> Discretisation:
        return self._discretisation

    def for_problem(self, problem: Problem) -> "CutOperator":
        return CutOperator(problem, self.grid, self._meshes)

    def _coefficients(self, parameters: Array, voids: Voids) -> Coefficients:
        unknowns = self.problem.unknowns
        coefficients = self.discretisation.coefficients(unknowns.applied(self.experiment, parameters), voids)
        for name, of_entry in self._perturbed.items():
            getattr(coefficients.sides[0], name)[:] += of_entry @ parameters[unknowns.of_perturbations]
        return coefficients

    def _solution(self, parameters: bytes, solid: bool) -> Solution:
        values = np.frombuffer(parameters)
        reach = None if solid else self.reach(values, self.discretisation.radius_grid)
        voids = self.discretisation.voids(None if solid else self.problem.tube(values), reach)
        return self.discretisation.solve(self._coefficients(values, voids), voids, self.ranks)

    def _solve(self, parameters: Array, void: Surface | None, adjoint: bool) -> Solution:
        self.solves += void is not None
        # Whether a solution is remembered must be the same on all ranks, whatever their rounding.
        return self._remembered(self.ranks.broadcast(parameters.tobytes()), void is None)

    def derivatives(self, parameters: Array, solid: bool = False) -> Derivatives:
        void = None if solid else self.void(parameters)
        solution = self._solve(parameters, void, adjoint=False)
        reach = solution.voids.deposit.reach if solution.voids.deposit else None
        packing = self._packing(parameters, self.ranks.on_root(lambda: self._memory(solution, reach, solid)))
        unknowns, basis = self.problem.unknowns, self.problem.basis
        steps = DIFFERENCE * np.eye(len(unknowns.constants), unknowns.size, unknowns.of_constants.start)
        owns = basis.owner == np.arange(basis.voids)[:, None]
        directions = Directions(
            slots=packing.slots(self.discretisation.times),
            slots_at=packing.slots,
            radial=np.ascontiguousarray(basis.radial(solution.voids.grid).T),
            translation=owns[:, None] * basis.centres(np.eye(basis.shape[1])).T * (void is not None),
            perturbed=self._perturbed,
            constants=[self._coefficients(parameters + step, solution.voids) for step in steps],
        )
        return Derivatives(solution, packing, tangent(solution, directions, self.ranks))

    def _time_constant(self, solution: Solution) -> float:
        thickest = int(solution.in_body.sum(1).argmax())
        levels = {thickest, len(solution.states) - 1}
        if deposit := solution.voids.deposit:
            levels |= {int(deposit.thickness.sum(1).argmax()), int(deposit.thickness.max(1).argmax())}
        return max(march.time_constant(solution, index) for index in levels)
