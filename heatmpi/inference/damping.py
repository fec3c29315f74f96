"""Gauss-Newton steps that stay within a trust region.

Levenberg-Marquardt damping shortens a step everywhere. If the region is tight at one place and time only, that
would freeze all the rest. The step is then held there by linear constraints, and the rest goes on.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..arrays import Array
from .linearised import GaussNewtonStep
from .normal import Normal
from .prior import Prior
from .seam import TrustRegion

DAMPINGS = 1e-3 * 1.6 ** np.arange(80)
"""The dampings that are tried: from next to none, in steps so small that the first which will do wastes little."""
HAMPERED = 0.6
"""A damped step that promises less than this share of the whole gain is tried with constraints."""
ROUNDS = 8
"""The most rounds of adding violated constraints to the active set."""
LIFT = 1e-9
"""The share by which the diagonal of the dual problem is raised, since two alike constraints make it singular."""
NNLS_ITERATIONS = 50
"""The limit for each constraint. SciPy raises an error at its limit, so this is ample."""


class DampedSteps:
    """The shorter versions of an undamped ``step`` from the parameters ``start``."""

    def __init__(self, region: TrustRegion, start: Array, step: GaussNewtonStep, prior: Prior) -> None:
        self._region = region
        self._start = start
        self._step = step
        self._ranks = step.posterior.precision.ranks
        self._shared = np.arange(prior.layout.of_errors.start)
        scale = prior.damping_scale(step.posterior.hyperparameters)
        self._stiffness = (step.posterior.prior_std / scale)[self._shared] ** 2

    def within(self, reach: float) -> tuple[Array, float]:
        """The change that promises most among the modest ones no longer than ``reach``, and its length."""
        step = self._step
        move, modest = self._move(step.change)
        if modest and move <= reach:
            return step.change, move
        damped = self._least_damped(reach, lambda precision: precision.solve(step.descent))
        if modest or step.gain(damped[0]) > HAMPERED * step.gain(step.change):
            return damped
        return max(damped, self._least_damped(reach, self._constrained), key=lambda found: step.gain(found[0]))

    def _move(self, change: Array) -> tuple[float, bool]:
        return self._ranks.on_root(lambda: self._region.move(self._start + change))

    def _least_damped(self, reach: float, solve: Callable[[Normal], Array]) -> tuple[Array, float]:
        """The change under the weakest damping that keeps it modest and within reach, and its length.

        The channels' own errors, in which the readings are linear, follow undamped.
        """
        posterior = self._step.posterior

        @cache
        def damped(damping: float) -> tuple[Array, float, bool]:
            precision = posterior.precision.plus(self._shared, self._shared, damping * self._stiffness)
            change = self._ranks.broadcast(posterior.prior_std * solve(precision))
            move, modest = self._move(change)
            return change, move, modest and move <= reach

        first = bisect_left(DAMPINGS[:-1], True, key=lambda damping: damped(damping)[2])
        return damped(DAMPINGS[first])[:2]

    def _constrained(self, precision: Normal) -> Array:
        """The best change that keeps the region's linear constraints, in units of the prior's deviations.

        The multipliers of the active constraints solve the dual problem, by non-negative least squares.
        """
        from scipy.optimize import nnls

        std = self._step.posterior.prior_std
        free = change = precision.solve(self._step.descent)
        rows = np.empty((0, len(std)))
        bounds = np.empty(0)
        for _ in range(ROUNDS):
            more_rows, more_bounds = self._ranks.on_root(partial(self._region.violated, std * change))
            if not len(more_bounds):
                break
            rows = np.r_[rows, more_rows * std]
            bounds = np.r_[bounds, more_bounds]
            responses = precision.solve(rows.T)
            coupling = rows @ responses
            root = np.linalg.cholesky(coupling + LIFT * np.diag(np.diag(coupling)))
            excess = np.linalg.solve(root, rows @ free - bounds)
            multipliers = nnls(root.T, excess, maxiter=NNLS_ITERATIONS * len(root))[0]
            change = free - responses @ multipliers
        return change
