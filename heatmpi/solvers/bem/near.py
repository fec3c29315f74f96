"""The first few lags, as dense blocks. The time rule's corrections live here.

Most sources are pulled: this rank's rows sum them when their level comes. Those of a void are pushed to the
wall: once this rank's are known, their field there is kept for the next levels, and sent when it is due.
That way the block between wall and void needs the distances of one level only, for both directions.
Two voids both move, so each pulls from the other.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from ...shapes.surface import Surface
from .blocks import Block, Coupling
from .boundary import Boundary, ChargeRecord
from .kernels import dipole_moments, homogeneous, normal_offsets, potential_gradient
from .rules import SUB_LAGS, TimeRule
from .tiling import WholeTile

NEGLIGIBLE = 1e-8
"""Heat that crosses the gap between two boundaries with less than this share of its peak is left out."""


class NearHistory(ChargeRecord):
    """The field at lags 1 ... ``lags``, between nodes within ``reach`` of each other.

    ``store`` keeps the wall's block on itself from one march to the next.
    """

    def __init__(
        self,
        sides: list[Boundary],
        rule: TimeRule,
        columns: int,
        lags: int,
        *,
        reach: float,
        precision: DTypeLike,
        store: dict[object, Any],
    ) -> None:
        super().__init__(sides, rule, columns, lags, precision)
        self._lags = lags
        wall, *voids = sides
        self._wall = wall

        widest = max(lags, SUB_LAGS[-1]) if len(rule.cross) else lags

        def coupled(side: Boundary, other: Boundary) -> list[Coupling]:
            shortest = _least_gap(side, other) ** 2 / (4 * np.log(1 / NEGLIGIBLE))
            if widest * rule.step <= shortest:
                return []
            sizes: dict[str, Any] = {"lags": lags, "reach": reach, "shortest": shortest, "columns": columns}
            return [Coupling(side, other, rule=rule, precision=precision, **sizes)]

        self._cross = [coupling for void in voids for coupling in coupled(void, wall)]
        self._to_voids = self._cross + [each for void in voids for other in voids for each in coupled(void, other)]

        key = (wall.slope is None, wall.gradient is None, wall.dipoles is None, lags, columns > 1, precision)
        if key not in store:
            (own,) = coupled(wall, wall)
            store[key] = [(block.tiles, _at_rest(wall, block)) for block in own.blocks]
        self._own_wall: list[tuple[WholeTile, Array]] = store[key]
        if wall.dipoles is not None:
            self._add_field_of_wall_dipoles(wall.dipoles)

        # What is pushed to the wall: the potential, then its slope or its gradient.
        self._value = slice(columns if wall.value is not None else 0)
        self._derivative = slice(self._value.stop, None)
        width = sum(sums.shape[-1] for sums in (wall.value, wall.slope, wall.gradient) if sums is not None)
        self._ahead = np.zeros((2 * lags, wall.surface.grid.size, width), precision)
        """The field on the wall of this rank's sources on the voids, at the levels from `_due` on."""
        self._due = 0
        self._gathered = self.message_size
        self.message_size += self._ahead[0].size

    def _add_field_of_wall_dipoles(self, known: Array) -> None:
        """Add the field of the wall's dipoles on itself. They are known, so all levels take one product."""
        wall, first = self._wall, self.rule.first
        assert wall.value is not None
        for tiles, profiles in self._own_wall:
            dipoles = tiles.of_nodes(known.T[None])[:, 0]
            for lag in range(1, self._lags + 1):
                potentials = profiles[1, :, lag - 1].mT @ dipoles
                potentials = tiles.to_own(potentials).T[:-lag]
                if first is not None:
                    potentials[:1] *= first[lag : lag + 1, None]
                wall.value[lag:, tiles.own, 0] += potentials

    def add_field(self, n: int) -> None:
        if not n:
            return
        charges = self.charges(self._wall, n, 1, self._lags + 1)
        for tiles, profiles in self._own_wall:
            self._pull_to_wall(n, tiles, profiles, tiles.of_nodes(charges))
        for coupling in self._to_voids:
            self._pull_to_void(n, coupling)

    def _pull_to_wall(self, n: int, tiles: WholeTile, profiles: Array, charges: Array) -> None:
        wall = self._wall
        if wall.value is not None:
            tiles.add_to_own(wall.value[n], _pulled(profiles[0], charges))
        if wall.slope is not None:
            tiles.add_to_own(wall.slope[n], _pulled(profiles[1], charges))
        if wall.gradient is not None:
            x = tiles.of_rows(wall.points[0])[:, None]
            y = tiles.of_nodes(wall.points)
            by_lag = potential_gradient(profiles[1].mT, profiles[-1].mT, x, y, charges, None)
            tiles.add_to_own(wall.gradient[n], by_lag.sum(1))

    def _pull_to_void(self, n: int, coupling: Coupling) -> None:
        void, source, level = coupling.side, coupling.other, coupling.side.level(n)
        charges = self.charges(source, n, 1, self._lags + 1)
        moments = self.moments(source, n, 1, self._lags + 1)
        if void.value is not None:
            sources = coupling.as_sources(0, charges)
            dipoles = None if moments is None else coupling.as_sources(1, moments)
            for block in coupling.blocks:
                tiles, profiles = block.tiles, block.at(level)
                potential = _pulled(profiles[0], tiles.of_nodes(sources))
                if dipoles is not None:
                    sums = _pulled(profiles[1], tiles.of_nodes(dipoles))
                    potential[..., 0] += np.vecdot(sums[..., :-1], tiles.of_rows(void.points[level])) + sums[..., -1]
                tiles.add_to_own(void.value[n], potential)
        if not void.differentiated:
            return

        sources = coupling.as_sources(1, charges)
        places = source.points if source.at_rest else source.points[(n - 1 - np.arange(self._lags)).clip(0)]
        for block in coupling.blocks:
            tiles, profiles = block.tiles, block.at(level)
            x, y = tiles.of_rows(void.points[level])[:, None], tiles.of_nodes(places)
            if void.slope is not None:
                offsets = normal_offsets(x, tiles.of_rows(void.surface.normals[level])[:, None], y).mT
                kernel = np.multiply(profiles[1], offsets, dtype=profiles.dtype)
                tiles.add_to_own(void.slope[n], _pulled(kernel, tiles.of_nodes(sources)))
            if void.gradient is not None:
                dipoles = None if moments is None else tiles.of_nodes(moments)
                by_lag = potential_gradient(profiles[1].mT, profiles[-1].mT, x, y, tiles.of_nodes(sources), dipoles)
                tiles.add_to_own(void.gradient[n], by_lag.sum(1))

    def emit(self, n: int, charges: Array, message: Array) -> None:
        super().emit(n, charges, message[: self._gathered])
        if not self._cross:
            message[self._gathered :] = 0
            return
        lags = self._lags
        if self._due == lags:
            self._ahead[:lags] = self._ahead[lags:]
            self._ahead[lags:] = 0
            self._due = 0
        ahead = self._ahead[self._due : self._due + lags]
        charges = charges.astype(ahead.dtype, copy=False)
        for coupling in self._cross:
            field = np.zeros((len(coupling.widths), *ahead.shape[1:]), ahead.dtype) if coupling.mixes_sources else ahead
            for block in coupling.blocks:
                self._push(coupling.side, n, block, block.tiles.of_own(charges[coupling.side.place]), field)
            if coupling.mixes_sources:
                for order, part in enumerate((self._value, self._derivative)[: len(coupling.mixture)]):
                    ahead[..., part] += coupling.by_lag(order, field[..., part])
        message[self._gathered :] = ahead[0].ravel()
        self._due += 1

    def _push(self, void: Boundary, n: int, block: Block, charges: Array, field: Array) -> None:
        """Add the field of the block's rows to ``field`` (terms, the wall's nodes, width)."""
        wall, tiles, level = self._wall, block.tiles, void.level(n)
        profiles = block.at(level)
        if wall.value is not None:
            tiles.add_to_nodes(field[..., self._value], _pushed(profiles[0], charges))
        if void.moments is None and not wall.differentiated:
            return

        x = tiles.of_nodes(wall.points)
        y = tiles.of_rows(void.points[level])[:, None]
        moments = None
        if void.moments is not None:
            moments = tiles.of_rows(void.moments[n])[:, None] * tiles.of_own(np.ones((void.count, 1)))[:, None]
            potential = np.vecdot(profiles[1] @ moments, homogeneous(x))
            tiles.add_to_nodes(field[..., self._value], potential[..., None])
        if wall.slope is not None:
            offsets = normal_offsets(x, tiles.of_nodes(wall.surface.normals), y)
            kernel = np.multiply(profiles[1], offsets, dtype=profiles.dtype)
            tiles.add_to_nodes(field[..., self._derivative], _pushed(kernel, charges))
        if wall.gradient is not None:
            gradient = potential_gradient(profiles[1], profiles[-1], x, y, charges[:, None], moments)
            tiles.add_to_nodes(field[..., self._derivative], gradient)

    def absorb(self, n: int, message: Array) -> None:
        super().absorb(n, message[: self._gathered])
        wall = self._wall
        if not self._cross or n + 1 == len(self.rule.local):
            return
        arrived = message[self._gathered :].reshape(self._ahead.shape[1:])[wall.rows]
        if wall.value is not None:
            wall.value[n + 1] += arrived[:, self._value]
        if wall.slope is not None:
            wall.slope[n + 1] += arrived[:, self._derivative]
        if wall.gradient is not None:
            wall.gradient[n + 1] += arrived[:, self._derivative]


def _least_gap(void: Boundary, other: Boundary) -> float:
    """A lower bound on the distance between the nodes of two boundaries, at any two levels."""
    if void is other:
        return 0.0
    if other.surface.side > 0:
        return max(0.0, float(other.surface.radius.min() - void.surface.distance.max()))
    (first, first_radius), (second, second_radius) = _ball_round(void.surface), _ball_round(other.surface)
    return max(0.0, float(np.linalg.norm(first - second)) - first_radius - second_radius)


def _ball_round(void: Surface) -> tuple[Array, float]:
    """The centre and the radius of a sphere that encloses the void at all levels."""
    centre = void.centre.mean(0)
    return centre, float(np.linalg.norm(void.points - centre, axis=-1).max())


def _pulled(kernel: Array, sources: Array) -> Array:
    """The sum (tiles, rows, k) over the lags and the window, of sources (tiles, lags, window, k)."""
    tiles, lags, window, rows = kernel.shape
    return kernel.reshape(tiles, -1, rows).mT @ sources.reshape(tiles, lags * window, -1)


def _pushed(kernel: Array, sources: Array) -> Array:
    """The transpose of `_pulled`: the field (tiles, lags, window, k) of sources (tiles, rows, k)."""
    tiles, lags, window, rows = kernel.shape
    return (kernel.reshape(tiles, -1, rows) @ sources).reshape(tiles, lags, window, -1)


def _at_rest(wall: Boundary, block: Block) -> Array:
    """The wall's profiles on itself. P' becomes the double layer for dipoles, and its transpose for a slope."""
    profiles = block.prepare(0)[0]
    tiles = block.tiles
    x = tiles.of_rows(wall.points[0])[:, None]
    y = tiles.of_nodes(wall.points)
    if wall.dipoles is not None:
        moments = dipole_moments(y, tiles.of_nodes(wall.surface.normals), np.ones(y.shape[:-1]))
        profiles[1] *= moments @ homogeneous(x).mT
    elif wall.slope is not None:
        profiles[1] *= normal_offsets(x, tiles.of_rows(wall.surface.normals[0])[:, None], y).mT
    return profiles
