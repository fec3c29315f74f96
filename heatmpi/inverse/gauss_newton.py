"""Regularised Gauss-Newton: each step heads for the posterior mean of the linearised problem."""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import numpy as np

from ..arrays import Array
from ..bem.problems import Grid
from ..bem.resolution import FEWEST_STEPS, Planner
from ..forward.model import Evaluation, Model
from ..geometry.grids import unit_grid
from ..geometry.shape import ShapeBasis
from .prior import EXPECTED, Posterior, Prior

LONGEST_MOVE = 0.2
"""No point of the void moves farther in one step, in wall radii; nor does a radius or the gap halve."""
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
    tube, least = basis.tube(coefficients), max(3 * basis.n_l, FEWEST_STEPS, ceil(JACOBIAN_RATE * basis.duration))
    nodes = unit_grid(basis.dimension, 2 * basis.n_k + 16)
    first_gap, gap = (planner.wall.gap(tube(np.linspace(0, basis.duration, count), nodes)) for count in (1, 25))
    limit = max(least, state_steps, ceil(basis.duration * (planner.clearance / gap) ** 2))
    steps = max(least, ceil(basis.duration * 8 / first_gap**2))
    grid = replace(planner.unconstrained(), step_limit=limit).propose(tube, tolerance, steps)
    return replace(grid, history="fast", history_tolerance=tolerance / 5)


@dataclass(frozen=True)
class _Plan:
    """The linearised problem at an iterate: a change d lowers the merit by 2 pull . d - d . hessian d."""

    posterior: Posterior
    variance: float
    hessian: Array
    pull: Array
    change: Array

    def gain(self, change: Array) -> float:
        """For the whole change, this is its squared length in posterior standard deviations."""
        return float((2 * self.pull - self.hessian @ change) @ change)


class GaussNewton:
    """``start`` is the prior's mean. ``state`` is all that it remembers between iterations."""

    grid_check_interval = 1

    def __init__(self, planner: Planner, prior: Prior, start: Array) -> None:
        self._planner, self._prior, self.start = planner, prior, start
        self.state: dict[str, Array] = {"prior": EXPECTED, "stalls": np.array(0)}
        self._coarse: Model | None = None
        self._plan: _Plan

    @property
    def variance(self) -> float:
        """What a reading's error counts for at the iterate last examined: its noise, and the model's error."""
        return self._plan.variance

    def regridded(self) -> None:
        """Nothing that it remembers depends on the grid."""

    def examine(self, model: Model, at: Evaluation, grid_error: float) -> Array:
        """Linearise at a new iterate and plan the step. Returns the gradient of J."""
        problem, readings = model.problem, model.problem.readings
        misfit = readings.relative_misfit(at.residual)
        grid = problem.ranks.agree(jacobian_grid(self._planner, problem.basis, at.coefficients, misfit, model.grid.n_t))
        if self._coarse is None or self._coarse.grid != grid:
            self._coarse = Model(problem, grid)
        jacobian = self._coarse.linearise(at.coefficients)
        normal, slope = jacobian.normal_matrix(), jacobian.transpose(at.residual)
        self._plan = problem.ranks.on_root(lambda: self._make_plan(model, at, normal, slope, grid_error))
        self.state["prior"] = self._plan.posterior.parameters
        return jacobian.transpose(readings.weights * at.residual)

    def _make_plan(self, model: Model, at: Evaluation, normal: Array, slope: Array, grid_error: float) -> _Plan:
        """Weigh the data by all that separates them from the linear model, not by their noise alone.

        Far from the solution that is mostly nonlinearity, so the prior starts stiff and relaxes by itself.
        """
        readings = model.problem.readings
        offset = (at.coefficients - self.start).ravel()
        load, misfit = normal @ offset - slope, readings.mean_square(at.residual)
        repeats = max(1.0, readings.count / PATTERNS)

        variance = max(misfit, readings.noise**2)
        change = self._prior.posterior(self.state["prior"], normal / variance, load / variance).mean - offset
        removable = np.clip(-(2 * slope + normal @ change) @ change / readings.count, 0, misfit)
        variance = max(readings.noise**2, misfit - removable)
        variance += repeats * (NONLINEARITY**2 * removable + (min(grid_error * readings.size, misfit**0.5) / 2) ** 2)

        precision = normal / variance
        posterior = self._prior.learn(self.state["prior"], precision, load / variance)
        hessian = precision + np.diag(posterior.prior_std**-2)
        pull = -slope / variance - offset / posterior.prior_std**2
        return _Plan(posterior, float(variance), hessian, pull, posterior.mean - offset)

    def step(self, model: Model, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the length of the step relative to the undamped one, or the reason to stop."""
        plan, ranks = self._plan, model.problem.ranks
        if ranks.agree(plan.gain(plan.change)) < 1:
            return "converged"
        if self.state["stalls"] >= PATIENCE:
            return "no further descent"

        def merit(point: Evaluation) -> float:
            scaled = (point.coefficients - self.start).ravel() / plan.posterior.prior_std
            return float((point.residual**2).sum() / plan.variance + scaled @ scaled)

        reach = LONGEST_MOVE
        for _ in range(6):
            change, move = ranks.on_root(partial(self._damped, model, at, reach))
            point = model.trial(at.coefficients + change.reshape(at.coefficients.shape))
            if point is not None and ranks.agree(merit(at) - merit(point) > 0.1 * plan.gain(change)):
                length = ranks.agree(float(np.linalg.norm(change) / np.linalg.norm(plan.change)))
                stalled = length < 0.3 and point.objective > 0.98 * at.objective
                self.state["stalls"] = (self.state["stalls"] + 1) * stalled
                return point, length
            reach = move / 2.5
        return "no further descent"

    def _damped(self, model: Model, at: Evaluation, reach: float) -> tuple[Array, float]:
        """The least damped change (Levenberg-Marquardt) that keeps within reach, and its longest move.

        The damping is stiffest on the finest modes, so a distant void is approached whole, not by a finger.
        """
        plan, wall, change = self._plan, model.problem.readings.wall, self._plan.change
        # The paper's rule loses the heat across a gap that it cannot resolve, which would draw the void to the wall.
        gap = wall.gap(at.void)
        least_gap = max(gap / 2, gap * min(1.0, 1.1 / model.solver.clearance(at.void)))
        scale = self._prior.damping_scale
        values, vectors = np.empty(0), np.empty(0)
        for power in range(80):
            void = model.void(at.coefficients + change.reshape(at.coefficients.shape))
            move = float(np.linalg.norm(void.points - at.void.points, axis=-1).max())
            if move <= reach and (void.radius >= at.void.radius / 2).all() and wall.gap(void) >= least_gap:
                break
            if not power:
                values, vectors = np.linalg.eigh(scale[:, None] * plan.hessian * scale)
            change = scale * (vectors @ ((scale * plan.pull) @ vectors / (values.clip(0) + 1e-3 * 1.6**power)))
        return change, move
