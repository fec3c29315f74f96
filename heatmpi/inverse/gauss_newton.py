"""Regularised Gauss-Newton: each step heads for the posterior mean of the linearised problem."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..bem.resolution import Planner
from ..forward.model import Model, jacobian_grid
from .objective import Evaluation, Objective
from .prior import EXPECTED, Posterior, Prior
from .readings import Readings

LONGEST_MOVE = 0.2
"""No point of the void moves farther in one step, in wall radii."""
PATTERNS = 100
"""A model error is smooth: it weighs like this many independent readings, however many there are."""
NONLINEARITY = 0.2
"""The error of the linearisation, as a share of the misfit that a step is to remove."""
PATIENCE = 4
"""So many short steps in a row that gain next to nothing mean that the shape is pressing against its limits."""
TRIALS = 6
SHORTENING = 2.5
"""Of the move, after a trial that gained less than `LEAST_GAIN` of what was promised."""
LEAST_GAIN = 0.1
DAMPINGS = 1e-3 * 1.6 ** np.arange(80)
"""From next to none, in steps small enough that the first which will do wastes little."""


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
        self.start = start
        self.state: dict[str, Array] = {"prior": EXPECTED, "stalls": np.array(0)}
        self._planner = planner
        self._prior = prior
        self._coarse: Model | None = None
        self._plan: _Plan

    @property
    def variance(self) -> float:
        """What a reading's error counts for at the iterate last examined, in units of its noise's variance."""
        return self._plan.variance

    def regridded(self) -> None:
        """Nothing that it remembers depends on the grid."""

    def examine(self, objective: Objective, at: Evaluation, grid_error: float) -> Array:
        """Linearise at a new iterate and plan the step. Returns the gradient of J."""
        problem, readings = objective.problem, objective.readings
        coefficients = problem.unknowns.coefficients(at.parameters)
        misfit = readings.relative_misfit(at.residual)
        grid = jacobian_grid(self._planner, problem.basis, coefficients, misfit, objective.grid.n_t)
        grid = problem.ranks.agree(grid)
        if self._coarse is None or self._coarse.grid != grid:
            self._coarse = Model(problem, grid)
        jacobian = self._coarse.linearise(at.parameters)
        whitening = readings.whitening
        normal = jacobian.normal_matrix(whitening)
        slope = jacobian.transpose(whitening.transpose(whitening(at.residual)))
        self._plan = problem.ranks.on_root(lambda: self._make_plan(readings, at, normal, slope, grid_error))
        self.state["prior"] = self._plan.posterior.parameters
        return jacobian.transpose(readings.weights * at.residual)

    def _make_plan(self, readings: Readings, at: Evaluation, normal: Array, slope: Array, grid_error: float) -> _Plan:
        """Weigh the data by all that separates them from the linear model, not by their noise alone.

        Far from the solution that is mostly nonlinearity, so the prior starts stiff and relaxes by itself.
        """
        offset = at.parameters - self.start
        load = normal @ offset - slope
        misfit = readings.misfit_ratio(at.residual) ** 2

        variance = max(misfit, 1.0)
        change = self._prior.posterior(self.state["prior"], normal / variance, load / variance).mean - offset
        removable = np.clip(-(2 * slope + normal @ change) @ change / readings.count, 0, misfit)
        of_grid = min(grid_error * readings.signal, misfit**0.5) / 2
        repeats = max(1.0, readings.count / PATTERNS)
        variance = max(1.0, misfit - removable) + repeats * (NONLINEARITY**2 * removable + of_grid**2)

        precision = normal / variance
        posterior = self._prior.learn(self.state["prior"], precision, load / variance)
        hessian = precision + np.diag(posterior.prior_std**-2)
        pull = -slope / variance - offset / posterior.prior_std**2
        return _Plan(posterior, float(variance), hessian, pull, posterior.mean - offset)

    def step(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the length of the step relative to the undamped one, or the reason to stop."""
        plan, ranks = self._plan, objective.ranks
        if ranks.agree(plan.gain(plan.change)) < 1:
            return "converged"
        if self.state["stalls"] >= PATIENCE:
            return "no further descent"

        def merit(point: Evaluation) -> float:
            scaled = (point.parameters - self.start) / plan.posterior.prior_std
            return float((objective.readings.whitening(point.residual) ** 2).sum() / plan.variance + scaled @ scaled)

        reach = LONGEST_MOVE
        for _ in range(TRIALS):
            change, move = ranks.on_root(partial(self._damped, objective.model, at, reach))
            point = objective.trial(at.parameters + change)
            if point is not None and ranks.agree(merit(at) - merit(point) > LEAST_GAIN * plan.gain(change)):
                length = ranks.agree(float(np.linalg.norm(change) / np.linalg.norm(plan.change)))
                stalled = length < 0.3 and point.objective > 0.98 * at.objective
                self.state["stalls"] = self.state["stalls"] + 1 if stalled else np.array(0)
                return point, length
            reach = move / SHORTENING
        return "no further descent"

    def _damped(self, model: Model, at: Evaluation, reach: float) -> tuple[Array, float]:
        """The least damped change (Levenberg-Marquardt) that keeps within reach, and its longest move.

        The damping is stiffest on the finest modes, so a distant void is approached whole, not by a finger.
        """
        plan, scale = self._plan, self._prior.damping_scale
        move, modest = model.move(at.prediction, at.parameters + plan.change)
        if modest and move <= reach:
            return plan.change, move
        values, vectors = np.linalg.eigh(scale[:, None] * plan.hessian * scale)
        for damping in DAMPINGS:
            change = scale * (vectors @ ((scale * plan.pull) @ vectors / (values.clip(0) + damping)))
            move, modest = model.move(at.prediction, at.parameters + change)
            if modest and move <= reach:
                break
        return change, move
