"""The first few lags, as dense blocks. The time rule's corrections live here.

The wall's sources are pulled: this rank's rows sum them when their level comes. The void's sources are
pushed: once this rank's are known, their potential at the next levels goes into the step's message.
That way the block between wall and void needs the distances of one level only, for both directions.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from .boundary import CHUNK, Boundary, ChargeRecord
from .kernels import derivative_factors, dipole_moments, gaussians, homogeneous, potential_gradient
from .rules import SUB_LAGS, TimeRule


class _Block:
    """Profiles (orders, lags, rows, nodes) between some rows of one boundary and all nodes of another."""

    def __init__(
        self, side: Boundary, rows: slice, other: Boundary, rule: TimeRule, lags: int, shortest: float
    ) -> None:
        self.side, self.rows, self.other, self._lags = side, rows, other, lags
        start = side.place.start - side.rows.start
        self.place = slice(start + rows.start, start + rows.stop)
        self.x, self.y = side.surface.points[:, rows], other.surface.points
        self.orders = 1 + max((a.dipoles is not None) + b.gradient for a, b in ((side, other), (other, side)))

        whole = np.arange(1.0, lags + 1)
        widths = whole if side is other or not len(rule.cross) else np.union1d(whole, SUB_LAGS)
        weights = (whole[:, None] == widths) * 1.0
        if side is other:
            weights[: len(rule.own)] *= rule.own[:, None]
        elif len(rule.cross):
            weights[: len(rule.cross), np.searchsorted(widths, SUB_LAGS)] += rule.cross
        self._widths = widths * rule.step
        if side is not other:
            crosses = self._widths > shortest
            widths, weights, self._widths = widths[crosses], weights[:, crosses], self._widths[crosses]
        factors = derivative_factors(self._widths, self.x.shape[-1], self.orders)
        self._mixture = (rule.step * weights * factors[:, None]).reshape(-1, len(widths))
        self._span = max(1, CHUNK // (len(widths) * self.x.shape[1] * self.y.shape[1]))
        self._rows, self._columns = side.lifted[0][: len(self.x), None, rows], other.lifted[1]
        if not other.at_rest:  # for each level, the next few
            self._columns = np.moveaxis(sliding_window_view(self._columns[1:], lags, 0), -1, 1)
        self._start, self._profiles = 0, np.empty(0)

    def prepare(self, n: int) -> Array:
        """The profiles for some levels of the rows, from n on."""
        rows = self._rows[n : n + self._span]
        if self.other.at_rest:
            shapes = gaussians(rows, self._columns, self._widths)
            profiles = self._mixture @ shapes.reshape(*shapes.shape[:2], -1)
            return profiles.reshape(len(shapes), self.orders, self._lags, *shapes.shape[2:])
        shapes = gaussians(rows, self._columns[n : n + len(rows)], self._widths)
        factors = self._mixture.sum(1).reshape(self.orders, -1, 1, 1)
        return np.multiply(shapes[:, None], factors, out=shapes[:, None] if self.orders == 1 else None)

    def at(self, n: int) -> Array:
        """The profiles for level n of the rows. Levels are asked for in order."""
        if n >= self._start + len(self._profiles):
            self._start, self._profiles = n, self.prepare(n)
        return self._profiles[n - self._start]


class NearHistory(ChargeRecord):
    """Lags 1 ... ``lags``. ``store`` keeps the wall's block on itself from one march to the next."""

    def __init__(
        self, sides: list[Boundary], rule: TimeRule, columns: int, lags: int, store: dict[object, Array]
    ) -> None:
        super().__init__(sides, rule, columns, lags)
        self._lags, self._columns, self._gathered = lags, columns, self.message_size
        wall, *voids = sides
        width = columns + wall.surface.grid.dimension * any(side.gradient for side in sides)
        self._ahead = np.zeros((lags, sides[-1].nodes.stop, width))
        self.message_size += self._ahead.size

        # No heat, to one part in 1e8, crosses the gap between wall and void in a shorter lag.
        gap = max(0.0, float(wall.surface.radius.min() - sides[-1].surface.distance.max()))
        shortest = gap**2 / (4 * np.log(1e8))

        def tiles(side: Boundary, other: Boundary) -> list[_Block]:
            depth = lags if side is other else max(lags, len(SUB_LAGS) * bool(len(rule.cross)))
            size = max(8 if columns == 1 else 128, 2 * CHUNK // (depth * other.surface.grid.size))
            starts = range(side.rows.start, side.rows.stop, size)
            return [_Block(side, slice(i, min(i + size, side.rows.stop)), other, rule, lags, shortest) for i in starts]

        self._own_wall = []
        self._known = np.zeros((len(rule.local), wall.count))
        if wall.count:
            block = _Block(wall, wall.rows, wall, rule, lags, shortest)
            if (key := (wall.gradient, wall.dipoles is None, lags)) not in store:
                store[key] = np.concatenate([_at_rest(tile) for tile in tiles(wall, wall)], 2)
            self._own_wall = [(block, store[key])]
            if wall.dipoles is not None:  # they are known, so all levels take one matrix product
                for lag, double_layer in enumerate(store[key][1], 1):
                    potentials = wall.dipoles[:-lag] @ double_layer.T
                    if rule.first is not None:
                        potentials[:1] *= rule.first[lag : lag + 1, None]
                    self._known[lag:] += potentials
        reach = max(lags, SUB_LAGS[-1] * bool(len(rule.cross))) * rule.step
        self._cross = [b for void in voids if reach > shortest for b in tiles(void, wall)]
        self._pushed = self._cross + [block for void in voids for block in tiles(void, void)]

    def add_potential(self, n: int, potential: Array, gradient: Array) -> None:
        for side in self.sides:
            arrived = self._ahead[0, side.nodes][side.rows]
            potential[side.place] += arrived[:, : self._columns]
            if side.gradient:
                gradient[side.place] += arrived[:, self._columns :]
        if not (lags := min(n, self._lags)):
            return
        charges, moments = self.past(self.sides[0], n, 1, lags + 1)
        for block, stack in (*self._own_wall, *((block, block.at(n)) for block in self._cross)):
            profiles, x = stack[:, :lags], block.x[0 if block.side.at_rest else n]
            potential[block.place] += (profiles[0] @ charges).sum(0)
            if block.side.at_rest:
                potential[block.place, 0] += self._known[n]
            elif moments is not None:
                sums = (profiles[1] @ moments).sum(0)
                potential[block.place, 0] += np.vecdot(sums[:, :-1], x) + sums[:, -1]
            if block.side.gradient:
                parts = potential_gradient(profiles[1], profiles[-1], x, block.y, charges, moments)
                gradient[block.place] += parts.sum(0)

    def emit(self, n: int, charges: Array, message: Array) -> None:
        super().emit(n, charges, message[: self._gathered])
        ahead = message[self._gathered :].reshape(self._ahead.shape)
        ahead[:] = 0
        for block in self._pushed:
            profiles, target, own = block.at(n).mT, ahead[:, block.other.nodes], charges[block.place]
            target[..., : self._columns] += profiles[0] @ own
            moments = None if block.side.moments is None else block.side.moments[n, block.rows]
            if moments is not None or block.other.gradient:
                later = (
                    block.y
                    if block.other.at_rest
                    else block.y[(n + 1 + np.arange(self._lags)).clip(0, len(block.y) - 1)]
                )
                if moments is not None:
                    target[..., 0] += np.vecdot(profiles[1] @ moments, homogeneous(later))
                if block.other.gradient:
                    target[..., 1:] += potential_gradient(profiles[1], profiles[-1], later, block.x[n], own, moments)

    def absorb(self, n: int, message: Array) -> None:
        super().absorb(n, message[: self._gathered])
        ahead = message[self._gathered :].reshape(self._ahead.shape).copy()
        ahead[:-1] += self._ahead[1:]
        self._ahead = ahead


def _at_rest(block: _Block) -> Array:
    """The wall's profiles on itself. If it has dipoles, no gradient is asked there, and P' becomes the double layer."""
    profiles, wall = block.prepare(0)[0], block.side
    if wall.dipoles is not None:
        moments = dipole_moments(block.y[0], wall.surface.normals[0], np.ones(len(block.y[0])))
        profiles[1] *= homogeneous(block.x[0]) @ moments.T
    return profiles
