"""The history as one array of mode amplitudes, at a cost per step that does not grow with the steps.

The heat kernel is a product of one-dimensional ones, so `HeatModes` on each axis separates it. A step
decays the amplitudes, adds the newest sources and evaluates the sum at the targets.
"""

from collections import deque
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array
from .boundary import Boundary
from .modes import HeatModes
from .nodal import NodeModes, RingModes, has_rings
from .rules import TimeRule

MOST_REMEMBERED = 1_000_000
"""Numbers up to which the amplitudes of known dipoles are kept for the next march with the same data."""


class FastHistory:
    """Every lag from ``first_lag`` on, which must be the shortest lag of the ``modes``.

    ``store`` keeps the modes at the wall's nodes from one march to the next.
    """

    def __init__(
        self,
        sides: list[Boundary],
        rule: TimeRule,
        columns: int,
        first_lag: int,
        modes: HeatModes,
        store: dict[object, Any],
    ) -> None:
        self._rule, self._columns, self._first_lag = rule, columns, first_lag
        self._nodes: list[NodeModes] = []
        for side in (side for side in sides if side.count):
            kind = RingModes if columns == 1 and has_rings(side) else NodeModes
            key = (kind, modes, side.gradient, side.dipoles is None)
            nodes = store[key] if side.at_rest and key in store else kind(modes, side, rule.step)
            if side.at_rest:
                store[key], nodes.side = nodes, side
            self._nodes.append(nodes)
        self._moving = [nodes for nodes in self._nodes if not nodes.side.at_rest]
        rates = reduce(np.add.outer, [modes.rates] * sides[0].surface.grid.dimension)
        self._decay = np.exp(-rule.step * rates).reshape(-1, len(modes.rates) if columns == 1 else 1)
        self._shape = self._decay.shape if columns == 1 else (rates.size, columns)
        self.message_size = rates.size * columns
        self._amplitudes = deque([np.zeros(self._shape)] * first_lag, first_lag)
        self._origin = self._amplitudes[0]
        self._whole: dict[NodeModes, Array] = {}
        self._remember = rates.size * len(rule.local) <= MOST_REMEMBERED

    def add_potential(self, n: int, potential: Array, gradient: Array) -> None:
        for nodes in self._moving if n else ():
            nodes.move_to(n)
        amplitudes = self._amplitudes[0]
        if self._rule.first is not None and n >= self._first_lag:
            amplitudes = amplitudes + (self._rule.first[n] - 1) * self._origin
            self._origin = self._origin * self._decay
        if self._columns > 1:
            for nodes in self._moving if n else self._nodes:
                self._whole[nodes] = nodes.whole()
            for nodes, whole in self._whole.items():
                potential[nodes.place] += self._rule.step * (whole.T @ amplitudes)
            return
        for nodes in self._nodes:
            potential[nodes.place, 0] += nodes.potential(amplitudes)
            if nodes.side.gradient:
                gradient[nodes.place] += nodes.gradient(amplitudes)

    def emit(self, n: int, charges: Array, message: Array) -> None:
        parts = []
        for nodes in self._nodes:
            side = nodes.side
            if self._columns > 1:
                parts.append(self._whole[nodes] @ charges[nodes.place])
            elif side.dipoles is None:
                parts.append(nodes.deposit(charges[nodes.place, 0]))
            elif side.memo is None or not self._remember:
                parts.append(nodes.deposit(charges[nodes.place, 0], side.dipoles[n, side.rows]))
            else:
                if n == len(side.memo):
                    side.memo.append(nodes.deposit(0.0, side.dipoles[n, side.rows]))
                parts += [nodes.deposit(charges[nodes.place, 0]), side.memo[n]]
        total = message.reshape(self._shape)
        total[:] = parts[0] if parts else 0
        for part in parts[1:]:
            total += part

    def absorb(self, n: int, message: Array) -> None:
        amplitudes = self._decay * self._amplitudes[-1]
        amplitudes += message.reshape(self._shape)
        self._amplitudes.append(amplitudes)
        if n == 0:
            self._origin = amplitudes
