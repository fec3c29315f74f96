"""Regularised Gauss-Newton: each step heads for the posterior mean of the linearised problem."""

from functools import partial

import numpy as np

from ..arrays import Array
from .damping import DampedSteps
from .iteration import CONVERGED, NO_DESCENT
from .linearised import NEARLY_THERE, GaussNewtonStep, Linearised
from .noise import Noise
from .normal import ranks_for_tasks
from .objective import Evaluation, Objective
from .prior import Prior
from .seam import ForwardOperator, Linearisation, Solver
from .states import GaussNewtonState

LONGEST_MOVE = 0.2
"""The radius of the trust region at the first trial of each step, in wall radii."""
FINER_WITH_CONSTANTS = 5
"""Near the solution, the Jacobian is so many times more exact if a constant may trade against the shape.

Their columns then nearly cancel, and the search would stall on what the error leaves of them.
"""
POLISHED = 0.04
"""A step of a fifth of a standard deviation, which gains this, is not worth taking even to polish a fit."""
PATIENCE = 4
"""So many stalls in a row mean that the shape is pressing against its limits."""
SHORT_STEP = 0.3
NEXT_TO_NOTHING = 0.02
"""A stall is a step shorter than this share of the undamped one, which lowers J by less than this share."""
TRIALS = 6
SHORTENING = 2.5
"""The factor by which the trust region shrinks after a trial that gained less than `LEAST_GAIN` of its promise."""
LEAST_GAIN = 0.1
CURVED = 0.5
"""Near the solution, a trial that gains less than this share of its promise gets a second-order correction."""


class GaussNewton:
    """Minimises misfit + prior penalty, and learns the prior's hyperparameters and the noise as it goes.

    ``linearised`` and ``full_step`` belong to the iterate that was examined last.
    It ends within one standard deviation of the mode. If it ``polishes``, it takes one more step from there.
    """

    grid_check_interval = 1

    def __init__(
        self, solver: Solver, prior: Prior, prior_mean: Array, learns_noise: bool = True, polishes: bool = False
    ) -> None:
        self._is_polished = not polishes
        self.prior = prior
        self.prior_mean = prior_mean
        self.state = GaussNewtonState(prior.expected)
        self.linearised: Linearised
        self.full_step: GaussNewtonStep
        self._solver = solver
        self._learns_noise = learns_noise
        self._for_jacobian: ForwardOperator | None = None
        self._latest: tuple[Array, Linearisation] | None = None
        """The parameters and the Jacobian of the latest linearisation of `_for_jacobian`."""

    def regridded(self) -> None:
        """Nothing in the state depends on the discretisation."""

    def examine(self, objective: Objective, at: Evaluation, grid_error: float) -> Array:
        """Linearise at a new iterate and find the undamped step. Returns the gradient of J."""
        readings, state = objective.readings, self.state
        jacobian = self._jacobian(objective, at)
        offset = at.parameters - self.prior_mean
        self.linearised = Linearised(jacobian, readings, at.residual, offset, grid_error, objective.ranks)

        noise = state.noise or Noise.of_size(readings.noise)
        self.full_step = self.linearised.step(self.prior, state.hyperparameters, noise)
        state.hyperparameters = self.full_step.posterior.hyperparameters
        if self._learns_noise and (state.noise or self.full_step.removable < NEARLY_THERE):
            self._learn_noise()
        return jacobian.transpose(readings.weights * at.residual)

    def _jacobian(self, objective: Objective, at: Evaluation) -> Linearisation:
        """The Jacobian at the iterate, or an earlier one if the solver finds that it still serves."""
        state, solver, operator = self.state, self._solver, objective.operator
        earlier = None if state.needs_sharp_jacobian else state.linearised_at
        is_kept = earlier is not None and solver.keeps_jacobian(operator, at.prediction, earlier)
        about = state.linearised_at = earlier if earlier is not None and is_kept else at.parameters

        misfit = objective.readings.relative_misfit(at.residual)
        constants = self.prior.layout.of_constants
        if state.noise and constants.stop > constants.start:
            misfit /= FINER_WITH_CONSTANTS
        wanted = solver.for_jacobian(operator, about, misfit, state.needs_sharp_jacobian)
        if self._for_jacobian is None or self._for_jacobian.recipe != wanted.recipe:
            self._for_jacobian = wanted
            self._latest = None
        if self._latest is None or self._latest[0] is not about:
            self._latest = about, self._for_jacobian.linearise(about)
        return self._latest[1]

    def deviance(self, noise: Noise, variance: float) -> float:
        """-2 log of the evidence at the iterate last examined, for comparison with other models in the same noise."""
        return self.linearised.deviance(self.prior, self.full_step, noise, variance)

    def _learn_noise(self) -> None:
        """Learn the noise from the step's residual.

        A fit that allows for a discrepancy may leave what looks like filtered noise, and the other way round.
        When that cycle has come round again, the discrepancy stays, which is the cautious one of the two.
        """
        state, before = self.state, self.full_step.noise
        if state.lapses > 1:
            return
        self.full_step = self.linearised.with_learnt_noise(self.prior, self.full_step)
        state.hyperparameters, state.noise = self.full_step.posterior.hyperparameters, self.full_step.noise
        state.lapses += bool((before.correlated * state.noise.model).any())

    def step(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the length of the step relative to the undamped one, or the reason to stop."""
        found = self._step(objective, at)
        if isinstance(found, str) and self._learns_noise and not self.state.noise:
            self._learn_noise()
            return self._step(objective, at)
        return found

    def _step(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | str:
        state, full, ranks = self.state, self.full_step, objective.ranks
        gain = ranks.broadcast(full.gain(full.change))
        if gain < (1 if self._is_polished else POLISHED):
            return CONVERGED
        self._is_polished |= gain < 1
        if state.stalls >= PATIENCE:
            return NO_DESCENT
        whitening = self.linearised.whitening(full.noise)

        def merit(point: Evaluation) -> float:
            penalty = full.penalty(point.parameters - self.prior_mean)
            whitened = whitening(self.linearised.binned(point.residual))
            return float((whitened**2).sum() / full.variance + penalty)

        region = objective.operator.trust_region(at.prediction)
        steps = DampedSteps(region, at.parameters, full, self.prior)
        reach, here = LONGEST_MOVE, merit(at)
        for trial in range(TRIALS):
            change, move = ranks_for_tasks(ranks, full.posterior.precision).on_root(partial(steps.within, reach))
            point = objective.trial(at.parameters + change)
            promised = full.gain(change)
            if point is not None and state.noise and ranks.broadcast(here - merit(point) < CURVED * promised):
                parameters = self._corrected(at, point)
                corrected = objective.trial(parameters) if ranks.broadcast(region.move(parameters)[1]) else None
                if corrected is not None and ranks.broadcast(merit(corrected) < merit(point)):
                    point = corrected
            if point is not None and ranks.broadcast(here - merit(point) > LEAST_GAIN * promised):
                length = ranks.broadcast(self._relative_length(change))
                stalled = length < SHORT_STEP and point.objective > (1 - NEXT_TO_NOTHING) * at.objective
                state.stalls = state.stalls + 1 if stalled else 0
                if self._learns_noise and length < 1 and point.objective > (1 - NEARLY_THERE) * at.objective:
                    state.noise = full.noise  # so that it is learnt from now on: what is left may be a discrepancy
                if stalled and trial:
                    state.needs_sharp_jacobian = True
                return point, length
            if gain < 1:
                return CONVERGED
            reach = move / SHORTENING
        return NO_DESCENT

    def _corrected(self, at: Evaluation, point: Evaluation) -> Array:
        """The parameters of a trial point after a second step with the same Jacobian."""
        change = point.parameters - at.parameters
        return point.parameters + self.linearised.correction(self.full_step, change, point.residual)

    def _relative_length(self, change: Array) -> float:
        """The length of a change of the shape, over that of the undamped step."""
        shape = self.prior.layout.of_shape
        return float(np.linalg.norm(change[shape]) / (np.linalg.norm(self.full_step.change[shape]) + 1e-300))
