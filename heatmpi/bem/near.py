"""The first few lags, as dense blocks. The time rule's corrections live here.

The wall's sources are pulled: this rank's rows sum them when their level comes. The void's sources are
pushed: once this rank's are known, their field at the next levels goes into the step's message.
That way the block between wall and void needs the distances of one level only, for both directions.
"""

from functools import partial

import numpy as np

from ..arrays import Array
from .blocks import Block, tiles
from .boundary import Boundary, ChargeRecord
from .kernels import dipole_moments, homogeneous, normal_offsets, potential_gradient
from .rules import SUB_LAGS, TimeRule

NEGLIGIBLE = 1e-8
"""Heat that crosses the gap between wall and void with less than this share of its peak is left out."""


class NearHistory(ChargeRecord):
    """Lags 1 ... ``lags``. ``store`` keeps the wall's block on itself from one march to the next."""

    def __init__(
        self, sides: list[Boundary], rule: TimeRule, columns: int, lags: int, store: dict[object, Array]
    ) -> None:
        super().__init__(sides, rule, columns, lags)
        self._lags = lags
        self._wall, *voids = sides

        # What was pushed to each node for the next levels: the potential, then its slope or its gradient.
        self._value = slice(columns)
        self._derivative = slice(columns, None)
        width = columns
        if any(side.slope is not None for side in sides):
            width += columns
        elif any(side.gradient is not None for side in sides):
            width += self._wall.surface.grid.dimension
        self._ahead = np.zeros((lags, sides[-1].nodes.stop, width))
        self._gathered = self.message_size
        self.message_size += self._ahead.size

        gap = max(0.0, float(self._wall.surface.radius.min() - sides[-1].surface.distance.max()))
        shortest = gap**2 / (4 * np.log(1 / NEGLIGIBLE))
        blocks = partial(tiles, rule=rule, lags=lags, shortest=shortest, many=columns > 1)
        widest = max(lags, SUB_LAGS[-1]) if len(rule.cross) else lags
        self._cross = []
        if widest * rule.step > shortest:
            self._cross = [block for void in voids for block in blocks(void, self._wall)]
        self._pushed = self._cross + [block for void in voids for block in blocks(void, void)]

        wall = self._wall
        if wall.count:
            key = (wall.slope is None, wall.gradient is None, wall.dipoles is None, lags)
            if key not in store:
                store[key] = np.concatenate([_at_rest(block) for block in blocks(wall, wall)], 2)
            self._own_wall = store[key]
            self._known = self._field_of_wall_dipoles()

    def _field_of_wall_dipoles(self) -> Array | None:
        """On the wall itself, (levels, rows). The dipoles are known, so all levels take one matrix product."""
        wall, first = self._wall, self.rule.first
        if wall.dipoles is None:
            return None
        known = np.zeros((len(wall.dipoles), wall.count))
        for lag, double_layer in enumerate(self._own_wall[1], 1):
            potentials = wall.dipoles[:-lag] @ double_layer.T
            if first is not None:
                potentials[:1] *= first[lag : lag + 1, None]
            known[lag:] += potentials
        return known

    def add_field(self, n: int) -> None:
        for side in self.sides:
            arrived = self._ahead[0, side.nodes][side.rows]
            if side.value is not None:
                side.value[n] += arrived[:, self._value]
            if side.slope is not None:
                side.slope[n] += arrived[:, self._derivative]
            if side.gradient is not None:
                side.gradient[n] += arrived[:, self._derivative]
        lags = min(n, self._lags)
        if not lags:
            return
        charges, moments = self.past(self._wall, n, 1, lags + 1)
        if self._wall.count:
            self._pull_to_wall(n, self._own_wall[:, :lags], charges)
        for block in self._cross:
            self._pull_to_void(n, block, block.at(n)[:, :lags], charges, moments)

    def _pull_to_wall(self, n: int, profiles: Array, charges: Array) -> None:
        wall = self._wall
        if wall.value is not None:
            wall.value[n] += (profiles[0] @ charges).sum(0)
            if self._known is not None:
                wall.value[n, :, 0] += self._known[n]
        if wall.slope is not None:
            wall.slope[n] += (profiles[1] @ charges).sum(0)
        if wall.gradient is not None:
            x = wall.points[0, wall.rows]
            wall.gradient[n] += potential_gradient(profiles[1], profiles[-1], x, wall.points, charges, None).sum(0)

    def _pull_to_void(self, n: int, block: Block, profiles: Array, charges: Array, moments: Array | None) -> None:
        void, x, y = block.side, block.x[n], self._wall.points
        if void.value is not None:
            void.value[n, block.own] += (profiles[0] @ charges).sum(0)
            if moments is not None:
                sums = (profiles[1] @ moments).sum(0)
                void.value[n, block.own, 0] += np.vecdot(sums[:, :-1], x) + sums[:, -1]
        if void.slope is not None:
            offsets = normal_offsets(x, void.surface.normals[n, block.rows], y)
            void.slope[n, block.own] += ((profiles[1] * offsets) @ charges).sum(0)
        if void.gradient is not None:
            void.gradient[n, block.own] += potential_gradient(profiles[1], profiles[-1], x, y, charges, moments).sum(0)

    def emit(self, n: int, charges: Array, message: Array) -> None:
        super().emit(n, charges, message[: self._gathered])
        ahead = message[self._gathered :].reshape(self._ahead.shape)
        ahead[:] = 0
        for block in self._pushed:
            self._push(n, block, charges[block.side.place][block.own], ahead[:, block.other.nodes])

    def _push(self, n: int, block: Block, charges: Array, ahead: Array) -> None:
        """Add the field of the block's rows to ``ahead`` (lags, the other boundary's nodes, width)."""
        void, target = block.side, block.other
        profiles = block.at(n).mT
        if target.value is not None:
            ahead[..., self._value] += profiles[0] @ charges
        if void.moments is None and not target.differentiated:
            return
        later: slice | Array = slice(None)
        if not target.at_rest:
            later = np.minimum(n + 1 + np.arange(self._lags), len(target.points) - 1)
        x, y = target.points[later], block.x[n]
        moments = None
        if void.moments is not None:
            moments = void.moments[n, block.rows]
            ahead[..., 0] += np.vecdot(profiles[1] @ moments, homogeneous(x))
        if target.slope is not None:
            offsets = normal_offsets(x, target.surface.normals[later], y)
            ahead[..., self._derivative] += (profiles[1] * offsets) @ charges
        if target.gradient is not None:
            ahead[..., self._derivative] += potential_gradient(profiles[1], profiles[-1], x, y, charges, moments)

    def absorb(self, n: int, message: Array) -> None:
        super().absorb(n, message[: self._gathered])
        ahead = message[self._gathered :].reshape(self._ahead.shape).copy()
        ahead[:-1] += self._ahead[1:]
        self._ahead = ahead


def _at_rest(block: Block) -> Array:
    """The wall's profiles on itself. P' becomes the double layer for dipoles, and its transpose for a slope."""
    profiles = block.prepare(0)[0]
    wall = block.side
    x, y, normals = block.x[0], wall.points[0], wall.surface.normals[0]
    if wall.dipoles is not None:
        profiles[1] *= homogeneous(x) @ dipole_moments(y, normals, np.ones(len(y))).T
    elif wall.slope is not None:
        profiles[1] *= normal_offsets(x, normals[block.rows], y)
    return profiles
