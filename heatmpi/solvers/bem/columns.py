"""The fast history of many columns, for which it pays to form every mode at every node.

A step is then two large matrix products, whose cost goes with the number of modes. The ranks share the decay of
the amplitudes as in `fast.py`.
"""

from collections import deque
from collections.abc import Iterator
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from ...parallel import Ranks
from .boundary import CHUNK, Boundary, Target
from .modes import HeatModes
from .rules import TimeRule

LEFT_OUT = 1.0
"""The share of the kernel's peak that the dropped products of modes may add up to, in units of the tolerance.

Those products fade within a step or two, so they spoil far less than that.
"""


class SpaceModes(Protocol):
    """A separable expansion G(x - y, s) ~ sum_i psi_i(x) psi_i(y) exp(-rates_i (s - delta)), for lags s >= delta."""

    rates: Array

    def tables(self, points: Array, normals: Array | None, precision: DTypeLike) -> Iterator[Array]:
        """psi (modes, n) at each level of the points (levels, n, d); or its derivative along the normals."""


class ProductModes:
    """Tensor products of the modes on each axis. The weakest are left out, as far as the ``tolerance`` allows."""

    def __init__(self, on_axis: HeatModes, dimension: int, tolerance: float) -> None:
        self._on_axis = on_axis
        (values,) = on_axis(on_axis.reach * np.cos(np.linspace(0, np.pi, 4 * len(on_axis.rates))))
        shares = reduce(np.multiply.outer, [(values**2).mean(1)] * dimension).ravel()  # of the kernel's peak
        weakest_first = np.argsort(shares)
        is_needed = np.cumsum(shares[weakest_first]) > LEFT_OUT * tolerance * shares.sum()
        self._kept = np.sort(weakest_first[is_needed])
        self.rates: Array = reduce(np.add.outer, [on_axis.rates] * dimension).ravel()[self._kept]

    def tables(self, points: Array, normals: Array | None, precision: DTypeLike) -> Iterator[Array]:
        span = max(1, 2 * CHUNK // (points[0].size * len(self._on_axis.rates)))
        extent = float(abs(points).max())
        for start in range(0, len(points), span):
            levels = slice(start, start + span)
            factors = self._on_axis(points[levels].mT, normals is not None, extent)
            values = factors[0].astype(precision, copy=False)
            if normals is None:
                yield from (reduce(_outer, on_axes)[self._kept] for on_axes in values)
            else:
                slopes = factors[1] * normals[levels].mT[:, :, None]
                products = map(_product_rule, values, slopes.astype(precision, copy=False))
                yield from (table[self._kept] for table in products)


def _outer(first: Array, second: Array) -> Array:
    return (first[:, None] * second).reshape(len(first) * len(second), -1)


def _product_rule(values: Array, slopes: Array) -> Array:
    """The derivative of the tensor products, from the factors' values and derivatives, each (d, M, n)."""
    slope = slopes[0]
    for axis in range(1, len(values)):
        slope = _outer(slope, values[axis])
        slope += _outer(reduce(_outer, values[:axis]), slopes[axis])
    return slope


class ColumnHistory:
    """The field of many columns at every lag from ``first_lag`` on, which must be the shortest lag of the ``modes``.

    It knows no dipoles and no gradient. The boundaries must come first among the targets.
    """

    def __init__(
        self,
        targets: list[Target],
        rule: TimeRule,
        first_lag: int,
        modes: SpaceModes,
        *,
        columns: int,
        precision: DTypeLike,
        ranks: Ranks,
    ) -> None:
        assert rule.first is None
        self._step = float(rule.step)  # a NumPy scalar would raise single precision to double

        # One table holds the modes at all targets, and then the slopes that are wanted.
        sides = [target for target in targets if isinstance(target, Boundary)]
        parts: list[tuple[Target, Array | None, Array | None]] = [(target, target.value, None) for target in targets]
        parts += [(side, side.slope, side.surface.normals[:, side.rows]) for side in sides if side.slope is not None]
        table = np.empty((len(modes.rates), sum(target.count for target, _, _ in parts)), precision)
        self._at_sources = table[:, : sum(side.count for side in sides)]

        self._moving = []
        wanted = []
        start = 0
        for target, sums, normals in parts:
            rows = slice(start, start + target.count)
            start = rows.stop
            by_level = modes.tables(target.points[:, target.rows], normals, precision)
            if target.at_rest:
                table[:, rows] = next(by_level)
            else:
                self._moving.append((table[:, rows], by_level))
            if sums is not None:
                wanted.append((sums, rows))
        first = wanted[0][1].start if wanted else 0
        self._at_targets = table[:, first:].T
        self._sums = [(sums, slice(rows.start - first, rows.stop - first)) for sums, rows in wanted]

        self._own = ranks.share(len(modes.rates))
        # A slow mode's factor of decay would be rounded to nearly 1, and that error would add up over the steps.
        self._change = np.expm1(-rule.step * modes.rates[self._own, None]).astype(precision)
        self._shape = (len(modes.rates), columns)
        self.message_size = len(modes.rates) * columns
        self._amplitudes = deque([np.zeros(self._shape, precision)] * first_lag, first_lag)

    def add_field(self, n: int) -> None:
        for table, by_level in self._moving:
            table[:] = next(by_level)
        field = self._at_targets @ self._amplitudes[0]
        for sums, rows in self._sums:
            sums[n] += field[rows]

    def emit(self, n: int, charges: Array, message: Array) -> None:
        amplitudes = np.matmul(self._at_sources, self._step * charges, out=message.reshape(self._shape))
        own, newest = amplitudes[self._own], self._amplitudes[-1][self._own]
        own += self._change * newest
        own += newest

    def absorb(self, n: int, message: Array) -> None:
        self._amplitudes.append(message.reshape(self._shape))
