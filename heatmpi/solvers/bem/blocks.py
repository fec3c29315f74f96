"""The heat kernel at the first few lags, between tiles of one boundary's rows and their windows on another."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from .boundary import Boundary, levels_at_once
from .kernels import derivative_factors, exponentials
from .ladder import Ladder
from .rules import SUB_LAGS, TimeRule
from .tiling import WholeTile


class Block:
    """The kernel's profiles (orders, tiles, lags, window, rows): mixtures of Gaussians with the rule's corrections.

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
        """The weight of each Gaussian in each profile, (orders, lags, widths)."""
        self._ladder = Ladder(self._widths)

        self._nodes = tiles.of_nodes(other.lifted[0][:1])
        """The windows at the first level, which serve throughout if they are at rest."""
        count, rows, _ = tiles.of_rows(side.points[0]).shape
        self._span = levels_at_once(len(widths) * count * rows * self._nodes.shape[2])
        self._start = 0
        self._profiles = np.empty(0)

    def prepare(self, n: int) -> Array:
        """The profiles for some levels of the rows, from n on."""
        lifted = self.side.lifted[1][n : n + self._span]
        rows = self.tiles.of_rows(lifted.mT).mT[:, :, None]
        if self.other.at_rest:
            profiles = self._mixed(self._nodes @ rows, self._ladder, self._mixture[:, :, self._ladder.order])
        elif self.side is self.other:
            profiles = self._along_motion(self._earlier_nodes(n, len(rows)), rows)
        else:
            profiles = self._between_voids(self._earlier_nodes(n, len(rows)) @ rows)
        if self.side is self.other:
            self.tiles.make_mutual(profiles)
        return profiles

    def _mixed(self, quarter_squares: Array, ladder: Ladder, mixture: Array) -> Array:
        """The profiles of lags that share their distances and Gaussians. ``mixture`` is in the ladder's order."""
        levels, tiles, _, window, rows = quarter_squares.shape
        orders, lags, widths = mixture.shape
        by_tile = quarter_squares.reshape(levels * tiles, -1).astype(mixture.dtype, copy=False)
        shapes = ladder(by_tile).swapaxes(0, 1).reshape(levels, 1, tiles, widths, -1)
        return (mixture[:, None] @ shapes).reshape(levels, orders, tiles, lags, window, rows)

    def _earlier_nodes(self, n: int, levels: int) -> Array:
        """The windows (levels, tiles, lags, window, d + 2) where they were at each lag, seen from level n on."""
        oldest = max(0, n - self._lags)
        nodes = self.tiles.of_nodes(self.other.lifted[0][oldest : n + levels])
        earlier = np.arange(n, n + levels)[:, None] - np.arange(1, self._lags + 1)
        return nodes.take(np.maximum(earlier - oldest, 0), 1).swapaxes(0, 1)

    def _along_motion(self, nodes: Array, rows: Array) -> Array:
        """The profiles of a moving boundary on itself, where each lag has one Gaussian."""
        exponents = nodes @ (rows / self._widths[:, None, None])
        shapes = exponentials(exponents.astype(self._mixture.dtype, copy=False), self._widths)[:, None]
        factors = self._mixture.sum(2)[:, None, :, None, None]
        return np.multiply(shapes, factors, out=shapes if self._orders == 1 else None)

    def _between_voids(self, quarter_squares: Array) -> Array:
        """The profiles between two voids. Both move, so each lag has distances of its own."""
        by_lag = [self._mixed(quarter_squares[:, :, [lag]], *recipe) for lag, recipe in enumerate(self._recipes)]
        return np.concatenate(by_lag, axis=3)

    @cached_property
    def _recipes(self) -> list[tuple[Ladder, Array]]:
        """For each lag, the ladder of the Gaussians that it needs, and their mixture."""
        recipes = []
        for lag in range(self._lags):
            is_needed = self._mixture[0, lag] != 0
            is_needed[-1] |= not is_needed.any()  # a lag that does not reach gets one, of weight 0
            ladder = Ladder(self._widths[is_needed])
            recipes.append((ladder, self._mixture[:, [lag]][..., is_needed][..., ladder.order]))
        return recipes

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
    """Widths in steps, and weights (lags, widths), for one boundary that acts on another."""
    whole = np.arange(1.0, lags + 1)
    widths = np.union1d(whole, SUB_LAGS) if len(rule.cross) else whole
    weights = (whole[:, None] == widths).astype(float)
    if len(rule.cross):
        weights[: len(rule.cross), np.searchsorted(widths, SUB_LAGS)] += rule.cross
    crosses = widths * rule.step > shortest
    return widths[crosses], weights[:, crosses]
