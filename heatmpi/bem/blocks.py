"""The heat kernel at the first few lags, between some rows of one boundary and all nodes of another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from .boundary import CHUNK, Boundary
from .kernels import derivative_factors, gaussians
from .rules import SUB_LAGS, TimeRule

FEWEST_ROWS = {False: 8, True: 128}
"""Of a block, by whether there are many columns: their matrix products want large blocks."""


class Block:
    """Profiles (orders, lags, rows, nodes), each a mixture of Gaussians that holds the rule's corrections.

    Gaussians narrower than the lag ``shortest`` do not reach from one boundary to another, and are left out.
    """

    def __init__(
        self, side: Boundary, rows: slice, other: Boundary, rule: TimeRule, lags: int, shortest: float
    ) -> None:
        self.side = side
        self.other = other
        self.rows = rows
        self.own = slice(rows.start - side.rows.start, rows.stop - side.rows.start)
        """Where the rows stand among this rank's rows of the side."""
        self.x = side.points[:, rows]
        self._lags = lags
        self._orders = 1 + max(_derivatives(side, other), _derivatives(other, side))

        widths, weights = _own_mixture(rule, lags) if side is other else _cross_mixture(rule, lags, shortest)
        self._widths = widths * rule.step
        factors = derivative_factors(self._widths, self.x.shape[-1], self._orders)
        self._mixture = (rule.step * weights * factors[:, None]).reshape(-1, len(widths))

        self._span = max(1, CHUNK // (len(widths) * self.x.shape[1] * other.points.shape[1]))
        self._rows = side.lifted[0][: len(self.x), None, rows]
        self._columns = other.lifted[1]
        if not other.at_rest:  # for each level, the next few
            self._columns = np.moveaxis(sliding_window_view(self._columns[1:], lags, 0), -1, 1)
        self._start = 0
        self._profiles = np.empty(0)

    def prepare(self, n: int) -> Array:
        """The profiles for some levels of the rows, from n on."""
        rows = self._rows[n : n + self._span]
        if self.other.at_rest:
            shapes = gaussians(rows, self._columns, self._widths)
            profiles = self._mixture @ shapes.reshape(*shapes.shape[:2], -1)
            return profiles.reshape(len(shapes), self._orders, self._lags, *shapes.shape[2:])
        shapes = gaussians(rows, self._columns[n : n + len(rows)], self._widths)[:, None]
        factors = self._mixture.sum(1).reshape(self._orders, -1, 1, 1)
        return np.multiply(shapes, factors, out=shapes if self._orders == 1 else None)

    def at(self, n: int) -> Array:
        """The profiles for level n of the rows. Levels are asked for in order."""
        if n >= self._start + len(self._profiles):
            self._start = n
            self._profiles = self.prepare(n)
        return self._profiles[n - self._start]


def tiles(side: Boundary, other: Boundary, rule: TimeRule, lags: int, shortest: float, many: bool) -> list[Block]:
    """Blocks that cover this rank's rows of the side, each small enough for the cache."""
    depth = lags
    if side is not other and len(rule.cross):
        depth = max(lags, len(SUB_LAGS))
    size = max(FEWEST_ROWS[many], 2 * CHUNK // (depth * other.surface.grid.size))
    starts = range(side.rows.start, side.rows.stop, size)
    return [Block(side, slice(i, min(i + size, side.rows.stop)), other, rule, lags, shortest) for i in starts]


def _derivatives(source: Boundary, target: Boundary) -> int:
    """How often the kernel is differentiated: once for dipoles, and once for a slope or a gradient."""
    return int(source.dipoles is not None) + int(target.differentiated)


def _own_mixture(rule: TimeRule, lags: int) -> tuple[Array, Array]:
    """Widths in steps, and weights (lags, widths), for a boundary that acts on itself."""
    weights = np.eye(lags)
    weights[: len(rule.own)] *= rule.own[:, None]
    return np.arange(1.0, lags + 1), weights


def _cross_mixture(rule: TimeRule, lags: int, shortest: float) -> tuple[Array, Array]:
    """The same between two boundaries."""
    whole = np.arange(1.0, lags + 1)
    widths = np.union1d(whole, SUB_LAGS) if len(rule.cross) else whole
    weights = (whole[:, None] == widths).astype(float)
    if len(rule.cross):
        weights[: len(rule.cross), np.searchsorted(widths, SUB_LAGS)] += rule.cross
    crosses = widths * rule.step > shortest
    return widths[crosses], weights[:, crosses]
