"""The history as one array of mode amplitudes, at a cost per step that does not grow with the steps.

The heat kernel is a product of one-dimensional ones, so `HeatModes` on each axis separates it. A step
decays the amplitudes, adds the newest sources and evaluates the sum at the targets.
Each rank decays only its share of the amplitudes, and adds that to its message. The sum is then the new amplitudes.
"""

from collections import deque
from functools import reduce

import numpy as np

from ...arrays import Array
from ...parallel import Ranks
from .boundary import Boundary, Target
from .modes import HeatModes
from .nodal import NodeModes
from .rings import RingModes, has_rings
from .rules import TimeRule

MOST_REMEMBERED = 1_000_000
"""The most numbers that are kept of known dipoles' amplitudes, for the next march with the same data."""


class FastHistory:
    """The field of one column at every lag from ``first_lag`` on, which must be the shortest lag of the ``modes``.

    ``memo`` keeps the amplitudes of the known dipoles from one march to the next.
    """

    def __init__(
        self,
        targets: list[Target],
        rule: TimeRule,
        first_lag: int,
        modes: HeatModes,
        *,
        dimension: int,
        ranks: Ranks,
        memo: list[Array] | None,
    ) -> None:
        self._nodes: list[NodeModes | RingModes] = []
        if targets and isinstance(wall := targets[0], Boundary) and has_rings(wall.surface):
            self._nodes.append(RingModes(modes, wall, rule.step))
            targets = targets[1:]
        if targets:
            self._nodes.append(NodeModes(modes, targets, rule.step))

        rates = reduce(np.add.outer, [modes.rates] * dimension).ravel()
        self.message_size = len(rates)
        self._shape = (len(rates) // len(modes.rates), len(modes.rates))
        self._own = ranks.share(len(rates))
        self._decay = np.exp(-rule.step * rates[self._own])
        self._amplitudes = deque([np.zeros(self._shape)] * first_lag, first_lag)
        self._newest = np.zeros_like(self._decay)
        """This rank's share of the newest amplitudes."""
        self._memo = memo if len(rates) * len(rule.local) <= MOST_REMEMBERED else None

        self._first = None if rule.first is None else np.pad(rule.first, (0, first_lag), "edge")[first_lag:]
        """The factor on the sources of level 0, within the amplitudes of each level."""
        self._origin = self._newest
        """This rank's share of the amplitudes of those sources."""

    def add_field(self, n: int) -> None:
        for nodes in self._nodes:
            nodes.add_field(n, self._amplitudes[0])

    def _deposit(self, charges: Array, out: Array, dipoles_at: int | None) -> None:
        if not self._nodes:
            out[:] = 0
            return
        self._nodes[0].deposit(charges, out, dipoles_at)
        for nodes in self._nodes[1:]:
            more = np.empty_like(out)
            nodes.deposit(charges, more, dipoles_at)
            out += more

    def emit(self, n: int, charges: Array, message: Array) -> None:
        amplitudes, memo = message.reshape(self._shape), self._memo
        self._deposit(charges[:, 0], amplitudes, n if memo is None else None)
        if memo is not None:
            if n == len(memo):
                memo.append(np.empty(self._shape))
                self._deposit(np.zeros(len(charges)), memo[n], n)
            amplitudes += memo[n]

        own = message[self._own]
        own += self._decay * self._newest
        if self._first is not None and n == 0:
            message *= self._first[0]
        elif self._first is not None:
            self._origin *= self._decay
            own += (self._first[n] - self._first[n - 1]) * self._origin

    def absorb(self, n: int, message: Array) -> None:
        self._amplitudes.append(message.reshape(self._shape))
        self._newest = message[self._own]
        if self._first is not None and n == 0:
            self._origin = self._newest / self._first[0]
