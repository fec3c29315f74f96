"""Regularised Gauss-Newton: each step goes to the posterior mean of the linearised problem."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ..arrays import Array
from ..bem.problems import Grid
from ..bem.resolution import FEWEST_STEPS, Planner
from ..geometry.grids import unit_grid
from ..geometry.shape import ShapeBasis
from .model import Evaluation, Model
from .prior import EXPECTED, Posterior, Prior

LONGEST_MOVE = 0.15
"""No point of the void moves farther in one step, in wall radii."""
PATTERNS = 100
"""A model error is smooth: it weighs like this many independent readings, however many there are."""
NONLINEARITY = 0.2
"""The error of the linearisation, as a share of the misfit that a step is to remove."""
JACOBIAN_TOLERANCES = (5e-3, 1.5e-3, 5e-4, 1.5e-4, 5e-5)
JACOBIAN_RATE = 40
"""Steps per diffusion time, at least."""
PATIENCE = 4
"""So many short steps in a row that gain next to nothing mean that the shape is pressing against its limits."""


def jacobian_grid(planner: Planner, basis: ShapeBasis, coefficients: Array, misfit: float, state_steps: int) -> Grid:
    """A grid for the Jacobian, coarser than the state's: its error only has to stay below the relative misfit.

    It must resolve the first arrival of heat at the void, though. If not, it sees information about the
    earliest shape that the data do not hold, and the iteration crawls.
    """
    tolerance = next((t for t in JACOBIAN_TOLERANCES if t < 0.7 * misfit), JACOBIAN_TOLERANCES[-1])
    tube, least = basis.tube(coefficients), max(3 * basis.n_l, FEWEST_STEPS)
    nodes = unit_grid(basis.dimension, 2 * basis.n_k + 16)
    first_gap, gap = (planner.wall.gap(tube(np.linspace(0, basis.duration, count), nodes)) for count in (1, 25))
    steps = max(least, ceil(basis.duration * max(JACOBIAN_RATE, 8 / first_gap**2)))
    stable = ceil(basis.duration * (planner.clearance / gap) ** 2)
    limit = max(least, state_steps, stable, ceil(JACOBIAN_RATE * basis.duration))
    grid = replace(planner.unconstrained(), step_limit=limit).propose(tube, tolerance, steps)
    return replace(grid, history="fast", history_tolerance=tolerance / 5)


@dataclass(frozen=True)
class _Plan:
    posterior: Posterior
    variance: float
    change: Array
    gain: float
    """Squared length of the change, in posterior standard deviations."""


class GaussNewton:
    """``start`` is the prior's mean. ``state`` is all that it remembers between iterations."""

    grid_check_interval = 1

    def __init__(self, planner: Planner, prior: Prior, start: Array) -> None:
        self._planner, self._prior, self._start = planner, prior, start
        self.state: dict[str, Array] = {"prior": EXPECTED, "stalls": np.array(0)}
        self._coarse: Model | None = None
        self._plan: _Plan

    @property
    def covariance(self) -> Array:
        """Posterior covariance of the flat coefficients at the iterate last examined."""
        return self._plan.posterior.covariance

    def regridded(self) -> None:
        """Nothing that it remembers depends on the grid."""

    def examine(self, model: Model, at: Evaluation, grid_error: float) -> Array:
        """Linearise at a new iterate and plan the step. Returns the gradient of J."""
        problem = model.problem
        readings = problem.readings
        misfit = max(readings.noise, readings.mean_square(at.residual) ** 0.5) / readings.size
        grid = problem.ranks.agree(jacobian_grid(self._planner, problem.basis, at.coefficients, misfit, model.grid.n_t))
        if self._coarse is None or self._coarse.grid != grid:
            self._coarse = Model(problem, grid)
        jacobian = self._coarse.linearise(at.coefficients)
        normal, slope = jacobian.normal_matrix(), jacobian.transpose(at.residual)
        self._plan = problem.ranks.on_root(lambda: self._make_plan(model, at, normal, slope, grid_error))
        self.state["prior"] = self._plan.posterior.parameters
        return jacobian.transpose(problem.readings.weights * at.residual)

    def _make_plan(self, model: Model, at: Evaluation, normal: Array, slope: Array, grid_error: float) -> _Plan:
        """Weigh the data by all that separates them from the linear model, not by their noise alone.

        Far from the solution that is mostly nonlinearity, so the prior starts stiff and relaxes by itself.
        """
        readings = model.problem.readings
        offset = (at.coefficients - self._start).ravel()
        load, misfit = normal @ offset - slope, readings.mean_square(at.residual)
        repeats = max(1.0, readings.count / PATTERNS)

        variance = max(misfit, readings.noise**2)
        change = self._prior.posterior(self.state["prior"], normal / variance, load / variance).mean - offset
        removable = np.clip(-(2 * slope + normal @ change) @ change / readings.count, 0, misfit)
        variance = max(readings.noise**2, misfit - removable)
        variance += repeats * (NONLINEARITY**2 * removable + (min(grid_error * readings.size, misfit**0.5) / 2) ** 2)

        posterior = self._prior.learn(self.state["prior"], normal / variance, load / variance)
        change = posterior.mean - offset
        gain = change @ normal @ change / variance + ((change / posterior.prior_std) ** 2).sum()
        return _Plan(posterior, float(variance), change.reshape(at.coefficients.shape), float(gain))

    def step(self, model: Model, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the step length, or the reason to stop."""
        plan, problem = self._plan, model.problem
        if plan.gain < 1:
            return "converged"
        if self.state["stalls"] >= PATIENCE:
            return "no further descent"

        def merit(point: Evaluation) -> float:
            scaled = (point.coefficients - self._start).ravel() / plan.posterior.prior_std
            return problem.ranks.agree(float((point.residual**2).sum() / plan.variance + scaled @ scaled))

        move = np.linalg.norm(model.void(at.coefficients + plan.change).points - at.void.points, axis=-1).max()
        length, before = problem.ranks.agree(min(1.0, LONGEST_MOVE / float(move))), merit(at)
        least = min(1.0, model.solver.clearance(at.void))
        for _ in range(6):
            target = at.coefficients + length * plan.change
            # The paper's rule loses the heat across a gap it cannot resolve, which would draw the void on to the wall.
            point = (
                model.trial(target)
                if problem.ranks.agree(model.solver.clearance(model.void(target)) >= least)
                else None
            )
            if point is not None and merit(point) < before - 0.05 * length * plan.gain:
                stalled = length < 0.3 and point.objective > 0.98 * at.objective
                self.state["stalls"] = (self.state["stalls"] + 1) * stalled
                return point, length
            length /= 2
        return "no further descent"
