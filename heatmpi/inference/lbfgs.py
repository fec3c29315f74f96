"""The paper's optimiser: limited-memory inverse BFGS without damping, and a second-order line search.

No prior holds the shape where the data say little.
So the shape is poor near t = 0, before heat reaches the void, and near the end, before the echo returns.
For a void far from the initial guess the search can stall, with the shape pinched at one of those ends.
"""

import numpy as np

from ..arrays import Array
from .iteration import AT_THE_NOISE, CONVERGED, NO_DESCENT
from .objective import Evaluation, Objective
from .states import LbfgsState

FIRST_MOVE = 0.05
"""The largest change of a parameter that a steepest-descent step tries."""
GRID_CHECK_INTERVAL = 5
"""Iterations between checks of the grid. An L-BFGS step is short, and a check costs more than a step."""
LEAST_CURVATURE = 1e-10
"""The cosine between the changes of parameters and of gradient below which the BFGS update is skipped."""
SUFFICIENT_DECREASE = 1e-4
"""Armijo's constant: the share of the decrease promised by the slope that a step must achieve."""
SHORTEST_STEP = 1e-8
BLOCKED_BELOW = 0.3
"""The step length below which an inadmissible trial shows that the BFGS updates mislead, so they are dropped."""
MOST_SHORTENING = 20
MOST_LENGTHENING = 10
"""The largest factors between a trial step and its parabola's vertex. Farther off, the parabola says little."""
LENGTHENING = 4
"""The factor by which a trial step is lengthened if the parabola has no minimum."""
SHORTENING = 4
"""The factor by which a step is shortened if neither the trial nor the vertex decreases J enough."""


class Lbfgs:
    """L-BFGS for the misfit J alone, with no prior. It keeps the latest ``memory`` changes of the gradient.

    If it ``stops_at_noise``, it ends by Morozov's discrepancy principle: once the residual is no larger than the noise.
    """

    def __init__(self, memory: int, continuous_gradient: bool, fixed_grid: bool, stops_at_noise: bool = False) -> None:
        self._stops_at_noise = stops_at_noise
        self.grid_check_interval = 0 if fixed_grid else GRID_CHECK_INTERVAL
        self.state = LbfgsState()
        self._memory = memory
        self._continuous = continuous_gradient
        self._gradient = np.empty(0)

    @property
    def _pairs(self) -> Array:
        return np.empty((0, 2, self._gradient.size)) if self.state.pairs is None else self.state.pairs

    def examine(self, objective: Objective, at: Evaluation, grid_error: float) -> Array:
        """The gradient of J at a new iterate, which also completes the newest update."""
        self._gradient = objective.ranks.broadcast(objective.gradient(at, self._continuous))
        pairs = self._pairs
        if self.state.previous is not None:
            pair = np.array([at.parameters, self._gradient]) - self.state.previous
            s, y = pair
            if objective.ranks.broadcast(s @ y > LEAST_CURVATURE * np.linalg.norm(s) * np.linalg.norm(y)):
                pairs = np.concatenate([pairs, pair[None]])[-self._memory :]
        self.state = LbfgsState(pairs)
        return self._gradient

    def regridded(self) -> None:
        """Drop the previous gradient, since gradients of two different discretisations make no valid update."""
        self.state.previous = None

    def step(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the step length, or the reason to stop."""
        if self._stops_at_noise and objective.ranks.broadcast(_is_noise(objective, at)):
            return AT_THE_NOISE
        if not self._gradient.any():
            return CONVERGED
        found = self._search(objective, at)
        if found is None and len(self._pairs):
            self._forget()
            found = self._search(objective, at)
        self.state.previous = np.array([at.parameters, self._gradient])
        return found or NO_DESCENT

    def _forget(self) -> None:
        self.state.pairs = self._pairs[:0]

    def _direction(self) -> Array:
        """The search direction, by the two-loop recursion."""
        pairs = self._pairs
        direction = -self._gradient
        if not len(pairs):
            return direction * FIRST_MOVE / abs(direction).max()
        factors = []
        for s, y in pairs[::-1]:
            factors.append(s @ direction / (s @ y))
            direction = direction - factors[-1] * y
        s, y = pairs[-1]
        direction = direction * (s @ y) / (y @ y)
        for (s, y), factor in zip(pairs, factors[::-1], strict=True):
            direction = direction + (factor - y @ direction / (s @ y)) * s
        return direction

    def _search(self, objective: Objective, at: Evaluation) -> tuple[Evaluation, float] | None:
        """Go to the vertex of the parabola through J, its slope and one trial, unless the trial was better."""
        direction = self._direction()
        direction, slope = objective.ranks.broadcast((direction, float(direction @ self._gradient)))
        length = 1.0
        blocked = False
        while slope < 0 and length > SHORTEST_STEP:
            first = objective.trial(at.parameters + length * direction)
            if first is None:
                blocked = length < BLOCKED_BELOW
                length /= 2
                continue
            vertex = _vertex(slope, length, first.objective - at.objective)
            second = objective.trial(at.parameters + vertex * direction, adjoint=not self._continuous)
            best = (first, length) if second is None or first.objective < second.objective else (second, vertex)
            if best[0].objective < at.objective + SUFFICIENT_DECREASE * slope * best[1]:
                if blocked:
                    self._forget()
                return best
            length = min(length, vertex) / SHORTENING
        return None


def _is_noise(objective: Objective, at: Evaluation) -> bool:
    """Whether the misfit ratio is within one standard deviation of pure noise's, whose variance is 1 / (2 readings)."""
    readings = objective.readings
    return readings.misfit_ratio(at.residual) <= 1 + (2 * readings.count) ** -0.5


def _vertex(slope: float, length: float, change: float) -> float:
    """The step to the minimum of the parabola with this slope at 0 and this change over ``length``, kept near that."""
    bend = (change - slope * length) / length**2
    if bend <= 0:
        return LENGTHENING * length
    vertex = -slope / (2 * bend)
    return min(max(vertex, length / MOST_SHORTENING), MOST_LENGTHENING * length)
