"""The history as the plain sum over all past levels: O(n_t^2), and the reference for the fast one."""

import numpy as np

from ..arrays import Array
from .boundary import CHUNK, Boundary, ChargeRecord
from .kernels import derivative_factors, gaussians, homogeneous, potential_gradient
from .rules import TimeRule


class DirectHistory(ChargeRecord):
    """Every lag from ``first_lag`` on."""

    def __init__(self, sides: list[Boundary], rule: TimeRule, columns: int, first_lag: int) -> None:
        super().__init__(sides, rule, columns, len(rule.local))
        self._first_lag = first_lag

    def add_potential(self, n: int, potential: Array, gradient: Array) -> None:
        for target in self.sides:
            here = 0 if target.at_rest else n, target.rows
            x, rows = target.surface.points[here], target.lifted[0][here]
            for source in self.sides:
                batch = max(1, 2 * CHUNK // max(1, len(x) * source.surface.grid.size))
                for start in range(self._first_lag, n + 1, batch):
                    lags = np.arange(start, min(start + batch, n + 1))
                    levels = [0] if source.at_rest else n - lags
                    charges, moments = self.past(source, n, start, start + len(lags))
                    shapes = gaussians(rows, source.lifted[1][levels], lags * self.rule.step)
                    factors = self.rule.step * derivative_factors(lags * self.rule.step, x.shape[-1], 3)
                    value, first, second = factors[..., None, None]
                    potential[target.place] += (shapes @ (value * charges)).sum(0)
                    if moments is not None:
                        potential[target.place, 0] += np.vecdot((shapes @ (first * moments)).sum(0), homogeneous(x))
                    if target.gradient:
                        y = source.surface.points[levels]
                        parts = potential_gradient(first * shapes, second * shapes, x, y, charges, moments)
                        gradient[target.place] += parts.sum(0)
