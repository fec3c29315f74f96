"""The history as the plain sum over all past levels: O(n_t^2), and the reference for the fast one."""

import numpy as np

from ...arrays import Array
from .boundary import CHUNK, Boundary, ChargeRecord, Target
from .kernels import derivative_factors, gaussians, homogeneous, normal_offsets, potential_gradient
from .rules import TimeRule


class DirectHistory(ChargeRecord):
    """The field at every lag from ``first_lag`` on, summed directly."""

    def __init__(
        self, sides: list[Boundary], targets: list[Target], rule: TimeRule, columns: int, first_lag: int
    ) -> None:
        super().__init__(sides, rule, columns, len(rule.local))
        self._targets = targets
        self._first_lag = first_lag

    def add_field(self, n: int) -> None:
        for target in self._targets:
            for source in self.sides:
                batch = max(1, 2 * CHUNK // (target.count * source.surface.grid.size))
                for start in range(self._first_lag, n + 1, batch):
                    self._add_lags(n, target, source, np.arange(start, min(start + batch, n + 1)))

    def _add_lags(self, n: int, target: Target, source: Boundary, lags: Array) -> None:
        step = self.rule.step
        here = target.level(n), target.rows
        levels = [0] if source.at_rest else n - lags
        x = target.points[here]
        charges = self.charges(source, n, lags[0], lags[-1] + 1)
        moments = self.moments(source, n, lags[0], lags[-1] + 1)
        shapes = gaussians(target.lifted[0][here], source.lifted[1][levels], lags * step)
        value, first, second = step * derivative_factors(lags * step, x.shape[-1], 3)[..., None, None]

        if target.value is not None:
            target.value[n] += (shapes @ (value * charges)).sum(0)
            if moments is not None:
                target.value[n, :, 0] += np.vecdot((shapes @ (first * moments)).sum(0), homogeneous(x))
        if target.slope is not None:
            assert isinstance(target, Boundary)
            offsets = normal_offsets(x, target.surface.normals[here], source.points[levels])
            target.slope[n] += ((shapes * offsets) @ (first * charges)).sum(0)
        if target.gradient is not None:
            parts = potential_gradient(first * shapes, second * shapes, x, source.points[levels], charges, moments)
            target.gradient[n] += parts.sum(0)
