"""The fast history of many columns, for which it pays to form every mode at every node.

A step is then two large matrix products, whose cost goes with the number of modes. The ranks share the decay of
the amplitudes as in `fast.py`.
"""

from collections import deque
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from ...parallel import Ranks
from .boundary import Boundary, Target
from .rules import TimeRule


class SpaceModes(Protocol):
    """A separable expansion G(x - y, s) ~ sum_i psi_i(x) psi_i(y) exp(-rates_i (s - delta)), for lags s >= delta."""

    rates: Array

    def tables(self, points: Array, normals: Array | None, precision: DTypeLike) -> Iterator[Array]:
        """psi (modes, n) at each level of the points (levels, n, d); or its derivative along the normals."""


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
