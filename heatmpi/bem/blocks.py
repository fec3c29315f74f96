"""The heat kernel at the first few lags, between tiles of one boundary's rows and their windows on another."""

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array
from .boundary import CHUNK, Boundary
from .kernels import derivative_factors, exponentials
from .ladder import Ladder
from .rules import SUB_LAGS, TimeRule
from .tiling import WholeTile


class Block:
    """Profiles (orders, tiles, lags, window, rows), each a mixture of Gaussians that holds the rule's corrections.

    Gaussians narrower than the lag ``shortest`` do not reach from one boundary to another, and are left out.
    """

    def __init__(
        self,
        side: Boundary,
        other: Boundary,
        tiles: WholeTile,
        *,
        rule: TimeRule,
        lags: int,
        shortest: float,
        precision: DTypeLike,
    ) -> None:
        self.side = side
        self.other = other
        self.tiles = tiles
        self._lags = lags
        self._orders = 1 + max(_derivatives(side, other), _derivatives(other, side))

        widths, weights = _own_mixture(rule, lags) if side is other else _cross_mixture(rule, lags, shortest)
        self._widths = widths * rule.step
        factors = derivative_factors(self._widths, side.points.shape[-1], self._orders)
        self._mixture = (rule.step * weights * factors[:, None]).astype(precision)
        """(orders, lags, widths)."""
        self._ladder = Ladder(self._widths)

        self._nodes = tiles.of_nodes(other.lifted[0][:1])
        """The windows at the first level, which serve throughout if they are at rest."""
        count, rows, _ = tiles.of_rows(side.points[0]).shape
        self._span = max(1, CHUNK // (len(widths) * count * rows * self._nodes.shape[2]))
        self._start = 0
        self._profiles = np.empty(0)

    def prepare(self, n: int) -> Array:
        """The profiles for some levels of the rows, from n on."""
        lifted = self.side.lifted[1][n : n + self._span]
        rows = self.tiles.of_rows(lifted.mT).mT[:, :, None]
        profiles = self._mixed(self._nodes @ rows) if self.other.at_rest else self._along_motion(n, rows)
        if self.side is self.other:
            self.tiles.make_mutual(profiles)
        return profiles

    def _mixed(self, quarter_squares: Array) -> Array:
        """All lags share their distances, and mix the same Gaussians."""
        levels, tiles, _, window, rows = quarter_squares.shape
        by_tile = quarter_squares.reshape(levels * tiles, -1).astype(self._mixture.dtype, copy=False)
        shapes = self._ladder(by_tile).swapaxes(0, 1).reshape(levels, 1, tiles, len(self._widths), -1)
        profiles = self._mixture[:, None, :, self._ladder.order] @ shapes
        return profiles.reshape(levels, self._orders, tiles, self._lags, window, rows)

    def _along_motion(self, n: int, rows: Array) -> Array:
        """A moving boundary on itself: each lag has one Gaussian, from where the nodes then were."""
        oldest = max(0, n - self._lags)
        nodes = self.tiles.of_nodes(self.other.lifted[0][oldest : n + len(rows)])
        earlier = np.arange(n, n + len(rows))[:, None] - np.arange(1, self._lags + 1)
        nodes = nodes.take(np.maximum(earlier - oldest, 0), 1).swapaxes(0, 1)
        exponents = nodes @ (rows / self._widths[:, None, None])
        shapes = exponentials(exponents.astype(self._mixture.dtype, copy=False), self._widths)[:, None]
        factors = self._mixture.sum(2)[:, None, :, None, None]
        return np.multiply(shapes, factors, out=shapes if self._orders == 1 else None)

    def at(self, n: int) -> Array:
        """The profiles for level n of the rows. Levels are asked for in order."""
        level = self.side.level(n)
        if level >= self._start + len(self._profiles):
            self._start = level
            self._profiles = self.prepare(level)
        return self._profiles[level - self._start]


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
