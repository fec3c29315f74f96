"""The history as one array of mode amplitudes, at a cost per step that does not grow with the steps.

The heat kernel is a product of one-dimensional ones, so `HeatModes` on each axis separates it. A step
decays the amplitudes, adds the newest sources and evaluates the sum at the targets. A mode at a node is
kept as two factors, ``head`` (the first axis) and ``tail`` (the others), which makes both matrix products.
"""

from collections import deque
from functools import reduce

import numpy as np

from ..arrays import Array
from .modes import HeatModes
from .rules import TimeRule
from .sources import CHUNK, Boundary

Factors = tuple[Array, Array]


def _factors(axes: list[Array]) -> Factors:
    """Head (rows, M) and tail (rows, M^(d-1)), from the modes (rows, M) along each axis."""
    return axes[0], axes[1] if len(axes) == 2 else _outer(axes[1], axes[2])


def _outer(a: Array, b: Array) -> Array:
    return np.einsum("ri,rj->rij", a, b).reshape(len(a), a.shape[1] * b.shape[1])


class _NodeModes:
    """The modes at this rank's rows of one boundary, level by level."""

    def __init__(self, modes: HeatModes, side: Boundary) -> None:
        self.side, self._modes = side, modes
        self._coordinates = side.surface.points[:, side.rows].transpose(2, 0, 1)
        self._span = max(1, CHUNK // max(1, self._coordinates[:, 0].size * len(modes.rates)))
        self._start = self._stop = 0
        self._slopes = side.gradient or side.dipoles is not None
        self.move_to(0)

    def move_to(self, n: int) -> None:
        """Set ``value`` and, where they are needed, ``derivatives`` by axis and ``normal``."""
        if n >= self._stop:
            self._start, self._stop = n, n + self._span
            self._tables = self._modes(self._coordinates[:, n : self._stop], self._slopes)
        psi = list(self._tables[0][:, n - self._start])
        self.value = _factors(psi)
        if self._slopes:
            slopes = self._tables[1][:, n - self._start]
            self.derivatives = [(slopes[0], self.value[1])]
            self.derivatives += [_factors([*psi[:a], slopes[a], *psi[a + 1 :]]) for a in range(1, len(psi))]
        if self.side.dipoles is not None:
            normals = self.side.surface.normals[n, self.side.rows].T[..., None]
            tails = sum(normal * tail for normal, (_, tail) in zip(normals[1:], self.derivatives[1:], strict=True))
            self.normal = np.stack([normals[0] * slopes[0], psi[0]]), np.concatenate([self.value[1], tails])


class FastHistory:
    """Every lag from ``first_lag`` on, which must be the shortest lag of the ``modes``."""

    def __init__(self, sides: list[Boundary], rule: TimeRule, columns: int, first_lag: int, modes: HeatModes) -> None:
        self._rule, self._columns = rule, columns
        self._nodes = [_NodeModes(modes, side) for side in sides if side.count]
        self._moving = [nodes for nodes in self._nodes if not nodes.side.at_rest]
        rates = reduce(np.add.outer, [modes.rates] * sides[0].surface.grid.dimension)
        decay = np.exp(-rule.step * rates).reshape(-1, len(modes.rates))
        self._decay = decay if columns == 1 else decay.reshape(-1, 1)
        self._shape = decay.shape if columns == 1 else (decay.size, columns)
        self.message_size = decay.size * columns
        self._amplitudes = deque([np.zeros(self._shape)] * first_lag, first_lag)
        self._origin = self._amplitudes[0]
        self._first_lag = first_lag
        self._full: dict[_NodeModes, Array] = {}

    def add_potential(self, n: int, potential: Array, gradient: Array) -> None:
        if n:
            for nodes in self._moving:
                nodes.move_to(n)
        amplitudes = self._amplitudes[0]
        if self._rule.first is not None and n >= self._first_lag:
            amplitudes = amplitudes + (self._rule.first[n] - 1) * self._origin
            self._origin = self._origin * self._decay
        if self._columns > 1:
            for nodes in self._moving if n else self._nodes:
                self._full[nodes] = _outer(*nodes.value[::-1])
            for nodes, full in self._full.items():
                potential[nodes.side.place] += full @ amplitudes
            return
        for nodes in self._nodes:
            head, tail = nodes.value
            partial = tail @ amplitudes
            potential[nodes.side.place, 0] += np.vecdot(partial, head)
            if nodes.side.gradient:
                for axis, (head, tail) in enumerate(nodes.derivatives):
                    gradient[nodes.side.place, axis] += np.vecdot(tail @ amplitudes if axis else partial, head)

    def emit(self, n: int, charges: Array, message: Array) -> None:
        total = message.reshape(self._shape)
        total[:] = 0
        charges = charges * self._rule.step
        for nodes in self._nodes:
            side, (head, tail) = nodes.side, nodes.value
            if self._columns > 1:
                total += self._full[nodes].T @ charges[side.place]
            elif side.dipoles is None:
                total += tail.T @ (head * charges[side.place])
            else:
                heads = nodes.normal[0] * (self._rule.step * side.dipoles[n, side.rows, None])
                heads[0] += head * charges[side.place]
                total += nodes.normal[1].T @ heads.reshape(-1, head.shape[1])

    def absorb(self, n: int, message: Array) -> None:
        amplitudes = self._decay * self._amplitudes[-1]
        amplitudes += message.reshape(self._shape)
        self._amplitudes.append(amplitudes)
        if n == 0:
            self._origin = amplitudes
