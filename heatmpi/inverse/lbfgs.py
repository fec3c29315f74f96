"""The paper's optimiser: limited-memory inverse BFGS without damping, and a second-order line search."""

import numpy as np

from ..arrays import Array
from ..forward.model import Evaluation, Model

FIRST_MOVE = 0.05
"""The largest change of a coefficient that a steepest-descent step tries, in wall radii."""


class Lbfgs:
    """``state`` is all that it remembers between iterations."""

    def __init__(self, memory: int, exact_gradient: bool, fixed_grid: bool) -> None:
        self.grid_check_interval = 0 if fixed_grid else 5
        self._memory, self._exact = memory, exact_gradient
        self.state: dict[str, Array] = {}
        self._gradient = np.empty(0)

    def examine(self, model: Model, at: Evaluation, grid_error: float) -> Array:
        """The gradient of J at a new iterate, which also completes the newest update."""
        gradient = model.discrete_gradient(at) if self._exact else model.continuous_gradient(at)
        self._gradient = model.problem.ranks.agree(gradient.ravel())
        pairs = self.state.get("pairs", np.empty((0, 2, gradient.size)))
        if "previous" in self.state:
            s, y = pair = np.array([at.coefficients.ravel(), self._gradient]) - self.state["previous"]
            if model.problem.ranks.agree(s @ y > 1e-10 * np.linalg.norm(s) * np.linalg.norm(y)):
                pairs = np.concatenate([pairs, pair[None]])[-self._memory :]
        self.state = {"pairs": pairs}
        return self._gradient

    def regridded(self) -> None:
        """Gradients of two different discretisations make no update."""
        self.state.pop("previous", None)

    def step(self, model: Model, at: Evaluation) -> tuple[Evaluation, float] | str:
        """The next iterate and the step length, or the reason to stop."""
        if not self._gradient.any():
            return "converged"
        found = self._search(model, at)
        if found is None and len(self.state["pairs"]):
            self.state["pairs"] = self.state["pairs"][:0]
            found = self._search(model, at)
        self.state["previous"] = np.array([at.coefficients.ravel(), self._gradient])
        return found or "no further descent"

    def _direction(self) -> Array:
        """The two-loop recursion."""
        pairs, direction = self.state["pairs"], -self._gradient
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

    def _search(self, model: Model, at: Evaluation) -> tuple[Evaluation, float] | None:
        """Go to the vertex of the parabola through J, its slope and one trial, unless the trial was better."""
        direction = self._direction()
        direction, slope = model.problem.ranks.agree((direction, float(direction @ self._gradient)))

        def trial(length: float, likely: bool) -> Evaluation | None:
            return model.trial(
                at.coefficients + length * direction.reshape(at.coefficients.shape), likely and self._exact
            )

        length, blocked = 1.0, False
        while slope < 0 and length > 1e-8:
            first = trial(length, False)
            if first is None:
                length, blocked = length / 2, length < 0.3
                continue
            bend = (first.objective - at.objective - slope * length) / length**2
            vertex = min(max(-slope / (2 * bend), length / 20), 10 * length) if bend > 0 else 4 * length
            second = trial(vertex, True)
            best = (first, length) if second is None or first.objective < second.objective else (second, vertex)
            if best[0].objective < at.objective + 1e-4 * slope * best[1]:
                if blocked:  # the updates keep aiming at a shape that cannot be, so they are dropped
                    self.state["pairs"] = self.state["pairs"][:0]
                return best
            length = min(length, vertex) / 4
        return None
