"""The history as one array of mode amplitudes, at a cost per step that does not grow with the steps.

The heat kernel is a product of one-dimensional ones, so `HeatModes` on each axis separates it. A step
decays the amplitudes, adds the newest sources and evaluates the sum at the targets.
Each rank decays only its share of the amplitudes, and adds that to its message. The sum is then the new amplitudes.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from ...arrays import Array
from ...parallel import Ranks
from .boundary import CHUNK, Boundary, Target, levels_at_once
from .modes import HeatModes
from .nodal import NodeModes
from .rings import RingModes, has_rings
from .rules import TimeRule

Nodes = NodeModes | RingModes

MOST_REMEMBERED = 8_000_000
"""The most numbers that a rank keeps of known dipoles' amplitudes, for the next march with the same data."""


class FastHistory:
    """The field of one column at every lag from ``first_lag`` on, which must be the shortest lag of the ``modes``.

    ``memo`` keeps this rank's share of the amplitudes of the wall's dipoles, from one march to the next.
    In 3-D they are too many to keep, and cost little beside the rest.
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
        self._nodes = _modes_at(targets, modes, rule.step)
        rates = reduce(np.add.outer, [modes.rates] * dimension).ravel()
        self.message_size = len(rates)
        self._shape = (len(rates) // len(modes.rates), len(modes.rates))
        self._own = ranks.share(len(rates))
        self._decay = np.exp(-rule.step * rates[self._own])
        self._amplitudes = deque([np.zeros(self._shape)] * first_lag, first_lag)
        self._newest = np.zeros_like(self._decay)
        """This rank's share of the newest amplitudes."""
        is_worth_keeping = dimension == 2 and len(rates) * len(rule.local) <= MOST_REMEMBERED * ranks.size
        self._memo = memo if is_worth_keeping else None
        if self._memo is not None and ranks.broadcast(not self._memo):
            walls = [target for target in targets if isinstance(target, Boundary) and target.dipoles is not None]
            self._memo[:] = self._of_dipoles(walls, _modes_at(walls, modes, rule.step), len(rule.local), ranks)

        self._first = None if rule.first is None else np.pad(rule.first, (0, first_lag), "edge")[first_lag:]
        """The factor on the sources of level 0, within the amplitudes of each level."""
        self._origin = self._newest
        """This rank's share of the amplitudes of those sources."""

    def _of_dipoles(self, walls: list[Boundary], nodes: list[Nodes], levels: int, ranks: Ranks) -> Iterator[Array]:
        """This rank's share of what all ranks' dipoles add to the amplitudes, at each level."""
        no_charges = np.zeros(sum(wall.count for wall in walls))
        span = levels_at_once(self.message_size, 2 * CHUNK)
        for start in range(0, levels, span):
            added = np.empty((min(span, levels - start), *self._shape))
            for n, amplitudes in enumerate(added, start):
                _deposit(nodes, no_charges, amplitudes, n)
            yield from ranks.sum(added).reshape(len(added), -1)[:, self._own].copy()

    def add_field(self, n: int) -> None:
        for nodes in self._nodes:
            nodes.add_field(n, self._amplitudes[0])

    def emit(self, n: int, charges: Array, message: Array) -> None:
        _deposit(self._nodes, charges[:, 0], message.reshape(self._shape), n if self._memo is None else None)
        own = message[self._own]
        own += self._decay * self._newest
        if self._memo is not None:
            own += self._memo[n]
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


def _modes_at(targets: Sequence[Target], modes: HeatModes, weight: float) -> list[Nodes]:
    """The modes at the targets' nodes: of a wall with rings, and of all the others together."""
    found: list[Nodes] = []
    if targets and isinstance(wall := targets[0], Boundary) and has_rings(wall.surface):
        found.append(RingModes(modes, wall, weight))
        targets = targets[1:]
    return [*found, NodeModes(modes, list(targets), weight)] if targets else found


def _deposit(nodes: list[Nodes], charges: Array, out: Array, dipoles_at: int | None) -> None:
    """Write the amplitudes of this rank's charges, and of its dipoles at a level if one is given."""
    if not nodes:
        out[:] = 0
        return
    nodes[0].deposit(charges, out, dipoles_at)
    for others in nodes[1:]:
        more = np.empty_like(out)
        others.deposit(charges, more, dipoles_at)
        out += more
