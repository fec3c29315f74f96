"""The finite elements behind the solvers' protocol. `solvers/protocol.py` says what each method is for."""

from collections import Counter
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from .... import memory
from ....arrays import Array
from ....inference.seam import Accuracy, Recipe
from ....parallel import Ranks
from ....physics.instruments import simulated_readings
from ....shapes.basis import ShapeBasis
from ....shapes.surface import Tube
from ...jacobian import Jacobian
from ...operator import Operator, Prediction
from ...problem import Problem
from ...protocol import Announce, Cost, Simulated, SimulationTask
from ..base import ImplicitSolver
from ..stepping import coarser, limited
from .discretisation import Discretisation, Grid, Solution
from .field import NodalField, temperature_ranges
from .operator import FiniteOperator
from .refinement import FIRST_RUNG, first_grid, refine

STEPS_PER_READING = 8
STEPS_PER_SWITCH = 100
SPARE_STEPS = 10_000
MOST_STEPS = 300_000
"""Refinement ends at the sum of the three allowances above, or at `MOST_STEPS` if that is less."""
ROOMY_GAIN = 10
"""A forward model is so many times more exact at its first guess, so that it serves other thicknesses too."""
OPERATIONS_PER_UNKNOWN = 3e4
BYTES_PER_UNKNOWN = 80
"""For one node at one level: the operations that a solve's time is worth, and the memory of the states kept."""


class FiniteElements(ImplicitSolver):
    """The solver for a wall in one dimension."""

    tolerance_range = (1e-5, 1e-3)
    steps_per_degree = 4

    @cached_property
    def _first(self) -> Grid:
        grid = first_grid(self.experiment, self.times, self.given_steps)
        return replace(grid, levels=self._resolving(grid.levels))

    def _most_steps(self, grid: Grid) -> int:
        wanted = SPARE_STEPS + STEPS_PER_READING * len(self.times) + STEPS_PER_SWITCH * len(grid.levels.restarts)
        return 0 if self.given_steps else min(wanted, MOST_STEPS)

    def first_recipe(self, voids: Tube, tolerance: float, ranks: int) -> Recipe:
        recipe = self._first.recipe(self.experiment)
        memory.require(self.cost(recipe, ranks).bytes, f"a grid of {recipe['n_t']:,} time steps")
        return recipe

    def cost(self, recipe: Recipe, ranks: int, voids: int | None = None) -> Cost:
        unknowns = len(recipe["times"]) * recipe["n_x"]
        return Cost(OPERATIONS_PER_UNKNOWN * unknowns, BYTES_PER_UNKNOWN * unknowns)

    def column_size(self, basis: ShapeBasis, coefficients: Array) -> tuple[int, int]:
        return len(self._first.levels.times), len(self.experiment.sensors)

    def simulate(self, task: SimulationTask, first: Recipe, ranks: Ranks, announce: Announce) -> Simulated:
        return ranks.on_root(lambda: self._simulated(task, Grid.of(first)))

    def _simulated(self, task: SimulationTask, grid: Grid) -> Simulated:
        experiment, reads_flux = self.experiment, self.experiment.sensors.reads_flux

        @lru_cache(maxsize=3)
        def solve(grid: Grid) -> Solution:
            discretisation = Discretisation(experiment, grid)
            void = task.voids(discretisation.times, discretisation.void_grid)
            task.admit(void)
            reach = experiment.reach(task.voids, discretisation.times, discretisation.void_grid)
            return discretisation.solve(discretisation.coefficients(experiment, 1 - void.radius[:, 0], reach))

        # Each quantity counts by its own size, so that the tolerance holds for both.
        readings = grid.levels.stencil(task.times).apply(solve(grid).traces)
        of_flux, of_temperature = (np.linalg.norm(readings[:, kind]) or 1.0 for kind in (reads_flux, ~reads_flux))
        scale = np.where(reads_flux, of_flux, of_temperature)
        grid, error = refine(grid, solve, task.times, scale, task.tolerance, self._most_steps(grid))

        solution = solve(grid)
        readings = simulated_readings(
            Discretisation(experiment, grid), experiment, solution, task.times, task.response_time
        )
        estimate = None if self.given_steps else error
        return Simulated(readings, grid.recipe(experiment), estimate, [], temperature_ranges(solution))

    def rough(self, problem: Problem, parameters: Array, gap: float | None = None) -> FiniteOperator:
        return FiniteOperator(problem, problem.ranks.on_root(lambda: self.for_basis(problem.basis)._first))

    def restore(self, problem: Problem, recipe: Recipe) -> FiniteOperator:
        """A checkpoint of format 4 or before has the recipe of boundary elements, and begins on the first grid."""
        return FiniteOperator(problem, Grid.of(recipe)) if "solver" in recipe else self.rough(problem, np.empty(0))

    def carried_over(self, recipe: Recipe, larger: ShapeBasis) -> Recipe:
        grid = Grid.of(recipe)
        return replace(grid, levels=self.for_basis(larger)._resolving(grid.levels)).recipe(self.experiment)

    def refine(
        self, operator: FiniteOperator, at: Prediction, accuracy: Accuracy
    ) -> tuple[FiniteOperator, Prediction, float]:
        def solve(grid: Grid) -> Solution:
            return at.solution if grid is operator.grid else FiniteOperator(alone, grid).solution(at.parameters)

        alone = replace(operator.problem, ranks=Ranks(), counts=Counter())
        most_steps = self._most_steps(operator.grid)

        def refined() -> tuple[Grid | None, float, int]:
            grid, error = refine(operator.grid, solve, self.times, accuracy.noise, accuracy.tolerance, most_steps)
            return None if grid is operator.grid else grid, error, alone.counts["solves"]

        grid, error, solves = operator.ranks.on_root(refined)
        operator.solves += solves
        if grid is None:
            return operator, at, error
        finer = FiniteOperator(operator.problem, grid)
        return finer, finer.predict(at.parameters), error

    def for_jacobian(self, operator: FiniteOperator, parameters: Array, misfit: float, sharp: bool) -> FiniteOperator:
        """The operator itself, unless a grid that resolves just the basis would do at a fraction of the cost."""
        cheaper = self._for_jacobian(operator.problem, operator.recipe)
        return operator if sharp or cheaper is None else cheaper

    def _for_jacobian(self, problem: Problem, recipe: Recipe) -> FiniteOperator | None:
        def coarsened() -> Grid | None:
            grid = Grid.of(recipe)
            levels = limited(coarser(coarser(grid.levels)), self.for_basis(problem.basis).longest_step)
            if self.given_steps or len(levels.times) < self._first.steps:
                return None
            return replace(grid, levels=levels, rung=max(grid.rung - 1, FIRST_RUNG))

        grid = problem.ranks.on_root(coarsened)
        return None if grid is None else FiniteOperator(problem, grid)

    def linearise_in(
        self, operator: Operator, larger: Problem, parameters: Array, misfit: float, like: Jacobian | None
    ) -> Jacobian:
        recipe = larger.ranks.on_root(lambda: self.carried_over(operator.recipe, larger.basis))
        return (self._for_jacobian(larger, recipe) or self.restore(larger, recipe)).linearise(parameters)

    def roomy(self, problem: Problem, parameters: Array, accuracy: Accuracy) -> tuple[Operator, Operator]:
        first = self.rough(problem, parameters)
        tighter = replace(accuracy, tolerance=accuracy.tolerance / ROOMY_GAIN)
        operator, _, _ = self.refine(first, first.predict(parameters), tighter)
        return operator, operator

    def field(self, operator: Operator, at: Prediction) -> NodalField:
        return NodalField.of(at.solution, None if at.void is None else operator.problem.tube(at.parameters))

    def temperature_ranges(self, at: Prediction) -> Array:
        return temperature_ranges(at.solution)
