"""The heat kernel at the first few lags, between tiles of one boundary's rows and their windows on another."""

from functools import cached_property
from weakref import proxy

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from .boundary import Boundary, levels_at_once
from .kernels import derivative_factors, exponentials
from .ladder import Ladder
from .rules import SUB_LAGS, TimeRule
from .tiling import WholeTile, tilings


class Coupling:
    """The kernel between this rank's rows of a ``side`` and the nodes of an ``other``, in ``blocks``.

    At each lag it is a mixture of Gaussians, with the rule's corrections. Those narrower than the lag ``shortest`` do
    not reach from one boundary to another, and are left out.
    For one column, it costs less to apply the mixture's weights to the sources than to the Gaussians.
    The blocks' terms are then the Gaussians, and not the lags.
    """

    def __init__(
        self,
        side: Boundary,
        other: Boundary,
        *,
        rule: TimeRule,
        lags: int,
        reach: float,
        shortest: float,
        columns: int,
        precision: DTypeLike,
    ) -> None:
        self.side = side
        self.other = other
        self.lags = lags
        orders = 1 + max(_derivatives(side, other), _derivatives(other, side))
        widths, weights = _own_mixture(rule, lags) if side is other else _cross_mixture(rule, lags, shortest)
        self.widths = widths * rule.step
        factors = derivative_factors(self.widths, side.points.shape[-1], orders)
        self.mixture = (rule.step * weights * factors[:, None]).astype(precision)
        """The weight of each Gaussian in each profile, (orders, lags, widths)."""
        self.ladder = Ladder(self.widths)
        self.by_ladder = self.mixture if side is other and not side.at_rest else self.mixture[..., self.ladder.order]
        """The weights of `mixture`, in the order in which the Gaussians are formed."""

        is_plain = side.gradient is None and other.gradient is None and side.dipoles is None
        self.mixes_sources = columns == 1 and is_plain and not side.at_rest and (other.at_rest or side is other)
        depth = max(lags, len(SUB_LAGS)) if side is not other and len(rule.cross) else lags
        self.blocks = [Block(self, tiles) for tiles in tilings(side, other, reach, depth, many=columns > 1)]

    def as_sources(self, order: int, by_lag: Array) -> Array:
        """The sources (terms, nodes, k) on which the blocks' profiles of this order act, from those at each lag."""
        by_lag = by_lag.astype(self.mixture.dtype, copy=False)
        return _combined(self.by_ladder[order].T, by_lag) if self.mixes_sources else by_lag

    def by_lag(self, order: int, field: Array) -> Array:
        """The transpose of `as_sources`."""
        return _combined(self.by_ladder[order], field) if self.mixes_sources else field

    @cached_property
    def recipes(self) -> list[tuple[Ladder, Array]]:
        """For each lag, the ladder of the Gaussians that it needs, and their mixture."""
        recipes = []
        for lag in range(self.lags):
            is_needed = self.mixture[0, lag] != 0
            is_needed[-1] |= not is_needed.any()  # a lag that does not reach gets one, of weight 0
            ladder = Ladder(self.widths[is_needed])
            recipes.append((ladder, self.mixture[:, [lag]][..., is_needed][..., ladder.order]))
        return recipes


class Block:
    """A coupling's profiles (orders, tiles, terms, window, rows) on some ``tiles``. A term is a lag or a Gaussian."""

    def __init__(self, coupling: Coupling, tiles: WholeTile) -> None:
        self.tiles = tiles
        self._coupling = proxy(coupling)  # a cycle would keep the profiles until the garbage is collected
        self._nodes = tiles.of_nodes(coupling.other.lifted[0][:1])
        """The windows at the first level, which serve throughout if they are at rest."""
        count, rows, _ = tiles.of_rows(coupling.side.points[0]).shape
        self._span = levels_at_once(len(coupling.widths) * count * rows * self._nodes.shape[2])
        self._start = self._stop = 0
        self._profiles = np.empty(0)

    def prepare(self, n: int) -> Array:
        """The profiles for some levels of the rows, from n on."""
        coupling = self._coupling
        lifted = coupling.side.lifted[1][n : n + self._span]
        rows = self.tiles.of_rows(lifted.mT).mT[:, :, None]
        if coupling.other.at_rest:
            gaussians = self._gaussians(self._nodes @ rows, coupling.ladder)
        elif coupling.side is coupling.other:
            gaussians = self._along_motion(self._earlier_nodes(n, len(rows)), rows)
        else:
            return self._between_voids(self._earlier_nodes(n, len(rows)) @ rows)
        if coupling.side is coupling.other:
            self.tiles.make_mutual(gaussians)
        if coupling.mixes_sources:
            return np.broadcast_to(gaussians[:, None], (len(gaussians), len(coupling.mixture), *gaussians.shape[1:]))
        if coupling.other.at_rest:
            return _mixed(gaussians, coupling.by_ladder)
        return gaussians[:, None] * coupling.mixture.sum(2)[:, None, :, None, None]

    def _gaussians(self, quarter_squares: Array, ladder: Ladder) -> Array:
        """The Gaussians (levels, tiles, widths, window, rows) of lags that share their distances."""
        levels, tiles, _, window, rows = quarter_squares.shape
        by_tile = quarter_squares.reshape(levels * tiles, -1).astype(self._coupling.mixture.dtype, copy=False)
        return ladder(by_tile).reshape(levels, tiles, -1, window, rows)

    def _earlier_nodes(self, n: int, levels: int) -> Array:
        """The windows (levels, tiles, lags, window, d + 2) where they were at each lag, seen from level n on."""
        lags = self._coupling.lags
        oldest = max(0, n - lags)
        nodes = self.tiles.of_nodes(self._coupling.other.lifted[0][oldest : n + levels])
        earlier = np.arange(n, n + levels)[:, None] - np.arange(1, lags + 1)
        return nodes.take(np.maximum(earlier - oldest, 0), 1).swapaxes(0, 1)

    def _along_motion(self, nodes: Array, rows: Array) -> Array:
        """The Gaussians of a moving boundary on itself, where each lag has one."""
        widths = self._coupling.widths
        exponents = nodes @ (rows / widths[:, None, None])
        return exponentials(exponents.astype(self._coupling.mixture.dtype, copy=False), widths)

    def _between_voids(self, quarter_squares: Array) -> Array:
        """The profiles between two voids. Both move, so each lag has distances of its own."""
        by_lag = [
            _mixed(self._gaussians(quarter_squares[:, :, [lag]], ladder), mixture)
            for lag, (ladder, mixture) in enumerate(self._coupling.recipes)
        ]
        return np.concatenate(by_lag, axis=3)

    def at(self, level: int) -> Array:
        """The profiles for a level of the rows. Levels are asked for in order."""
        if level >= self._stop:
            self._profiles = self.prepare(level)
            self._start, self._stop = level, level + len(self._profiles)
        return self._profiles[level - self._start]


def _mixed(gaussians: Array, mixture: Array) -> Array:
    """The profiles (levels, orders, tiles, lags, window, rows) for a mixture (orders, lags, widths)."""
    levels, tiles, widths, window, rows = gaussians.shape
    profiles = mixture[:, None] @ gaussians.reshape(levels, 1, tiles, widths, -1)
    return profiles.reshape(*profiles.shape[:-1], window, rows)


def _combined(weights: Array, values: Array) -> Array:
    """weights @ values, along the first axis of the values."""
    return weights.dot(values.reshape(len(values), -1)).reshape(len(weights), *values.shape[1:])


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
