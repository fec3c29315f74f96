"""The first few lags, as dense blocks. The time rule's corrections live here."""

import numpy as np

from ..arrays import Array
from .kernels import derivative_factors, gaussians, homogeneous, potential_gradient
from .rules import SUB_LAGS, TimeRule
from .sources import CHUNK, Boundary, ChargeRecord


class _Block:
    """Some rows of one boundary, acted on by another, at lags 1 ... ``lags``.

    Between wall and void all lags share the distances of one level, that of the void. So a wall source
    is pulled when the target's level comes, and a void source is pushed ahead once it is known.
    """

    def __init__(self, target: Boundary, source: Boundary, rows: slice, rule: TimeRule, lags: int) -> None:
        self.target, self.source, self.lags = target, source, lags
        start = target.place.start - target.rows.start
        self.place = slice(start + rows.start, start + rows.stop)
        self.x, self.y = target.surface.points[:, rows], source.surface.points
        self.x1 = homogeneous(self.x) if source.dipoles is not None else self.x
        self.orders = 1 + (source.dipoles is not None) + target.gradient

        whole = np.arange(1.0, lags + 1)
        widths = whole if target is source or not len(rule.cross) else np.union1d(whole, SUB_LAGS)
        weights = (whole[:, None] == widths) * 1.0
        if target is source:
            weights[: len(rule.own)] *= rule.own[:, None]
        elif len(rule.cross):
            weights[: len(rule.cross), np.searchsorted(widths, SUB_LAGS)] += rule.cross
        self.widths = widths * rule.step
        factors = derivative_factors(self.widths, self.x.shape[-1], self.orders)
        self.mixture = (rule.step * weights * factors[:, None]).reshape(-1, len(widths))
        self._span = max(1, CHUNK // (len(widths) * self.x.shape[1] * self.y.shape[1]))

    def prepare(self, n: int) -> Array:
        """Profiles (levels, orders, lags, m, n) for some levels of the void, from n on."""
        x = self.x[None] if self.target.at_rest else self.x[n : n + self._span, None]
        y = self.y[None] if self.source.at_rest else self.y[n : n + self._span, None]
        if not (self.target.at_rest or self.source.at_rest):
            x = self.x.take(n + 1 + np.arange(len(y))[:, None] + np.arange(self.lags), 0, mode="clip")
        shapes = gaussians(x, y, self.widths)
        profiles = self.mixture @ shapes.reshape(*shapes.shape[:2], -1)
        return profiles.reshape(len(shapes), self.orders, self.lags, *shapes.shape[2:])


class NearHistory(ChargeRecord):
    """Lags 1 ... ``lags``. ``store`` keeps the wall's blocks on itself from one march to the next."""

    def __init__(
        self, sides: list[Boundary], rule: TimeRule, columns: int, lags: int, store: dict[object, Array]
    ) -> None:
        super().__init__(sides, rule, columns, lags)
        self._lags = lags
        levels, rows, d = len(rule.local), sides[-1].place.stop, sides[0].surface.grid.dimension
        self._ahead = np.zeros((lags + 1, rows, columns))
        self._gradient_ahead = np.zeros((lags + 1, rows, d))
        self._blocks: list[_Block] = []
        for target in sides:
            for source in sides:
                if target is not source and _out_of_reach(sides, max(lags, SUB_LAGS[-1]) * rule.step):
                    continue
                tile = max(8 if columns == 1 else 128, CHUNK // (8 * source.surface.grid.size))
                for start in range(target.rows.start, target.rows.stop, tile):
                    rows_of_tile = slice(start, min(start + tile, target.rows.stop))
                    self._blocks.append(_Block(target, source, rows_of_tile, rule, lags))
        self._prepared: dict[_Block, tuple[int, Array]] = {}
        for block in self._blocks:
            if block.target.at_rest and block.source.at_rest:
                key = (block.place.start, block.place.stop, block.orders, lags)
                if key not in store:
                    store[key] = block.prepare(0)
                self._prepared[block] = (0, np.broadcast_to(store[key], (levels, *store[key].shape[1:])))

    def _profiles(self, block: _Block, n: int) -> Array:
        start, profiles = self._prepared.get(block, (0, np.empty(0)))
        if n >= start + len(profiles):
            start, profiles = n, block.prepare(n)
            if len(profiles) > 1:
                self._prepared[block] = start, profiles
        return profiles[n - start]

    def add_potential(self, n: int, potential: Array, gradient: Array) -> None:
        slot = n % (self._lags + 1)
        potential += self._ahead[slot]
        gradient += self._gradient_ahead[slot]
        self._ahead[slot] = self._gradient_ahead[slot] = 0
        lags = min(n, self._lags)
        if not lags:
            return
        charges, moments = self.past(self.sides[0], n, 1, lags + 1)
        for block in self._blocks:
            if block.source.at_rest:
                profiles, level = self._profiles(block, n)[:, :lags], 0 if block.target.at_rest else n
                potential[block.place] += (profiles[0] @ charges).sum(0)
                if moments is not None:
                    potential[block.place, 0] += np.vecdot((profiles[1] @ moments).sum(0), block.x1[level])
                if block.target.gradient:
                    parts = potential_gradient(profiles[1], profiles[-1], block.x[level], block.y, charges, moments)
                    gradient[block.place] += parts.sum(0)

    def absorb(self, n: int, message: Array) -> None:
        super().absorb(n, message)
        void = self.sides[-1]
        if void.at_rest:
            return
        charges, moments = self.past(void, n, 0, 1)
        later = n + 1 + np.arange(self._lags)
        values, gradients = np.zeros_like(self._ahead[1:]), np.zeros_like(self._gradient_ahead[1:])
        for block in self._blocks:
            if block.source is void:
                profiles = self._profiles(block, n)
                values[:, block.place] = profiles[0] @ charges
                if moments is not None:
                    x1 = block.x1.take(later, 0, mode="clip")
                    values[:, block.place, 0] += np.vecdot(profiles[1] @ moments, x1)
                if block.target.gradient:
                    x = block.x.take(later, 0, mode="clip")
                    gradients[:, block.place] = potential_gradient(
                        profiles[1], profiles[-1], x, block.y[n], charges, moments
                    )
        slots = later % (self._lags + 1)
        self._ahead[slots] += values
        self._gradient_ahead[slots] += gradients


def _out_of_reach(sides: list[Boundary], lag: float) -> bool:
    """Whether no heat, to one part in 1e10, crosses between wall and void within the lag."""
    wall, void = (side.surface for side in sides)
    gap = wall.radius.min() - np.sqrt(np.einsum("tnd,tnd->tn", void.points, void.points).max())
    return bool(gap > np.sqrt(4 * lag * 23))
