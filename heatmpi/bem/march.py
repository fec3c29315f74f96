r"""The one march in time that solves the state, adjoint, linearised and indirect problems.

Each is a single-layer equation for a density sigma on wall and void, with known dipoles beside it:

    mu_n sigma_n + (potential of the charges sigma ds and of the dipoles, at earlier levels) = rhs_n

A rank owns a block of each boundary's nodes: their rows of the operators, and the sources on them.
One sum over the ranks per step joins the blocks.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import ComputeError
from ..geometry.surface import Surface
from ..parallel import Ranks
from .balance import cheapest_lags
from .boundary import Boundary, History
from .direct import DirectHistory
from .fast import FastHistory
from .modes import heat_modes
from .near import NearHistory
from .rules import TimeRule


@dataclass(frozen=True)
class Layer:
    """One boundary's part in a problem. Arrays are (levels, nodes), or end in an axis of columns."""

    surface: Surface
    rhs: Array | None = None
    dipoles: Array | None = None
    """Known double-layer density. Like the gradient, it is for a single right-hand side only."""
    gradient: bool = False
    memo: list[Array] | None = None
    """An empty list, if the layer will be used again in marches like this one."""


@dataclass(frozen=True)
class Solution:
    """On one boundary: the density, and if asked for, the gradient (levels, nodes, d) of the history."""

    density: Array
    gradient: Array


class March:
    """Marches on one wall and one time grid. ``tolerance`` is the fast history's; None sums directly."""

    def __init__(self, wall: Surface, ranks: Ranks, tolerance: float | None) -> None:
        self.ranks, self.tolerance = ranks, tolerance
        self._reach = float(wall.radius.max())
        self._store: dict[object, Any] = {}

    def __call__(self, rule: TimeRule, *layers: Layer) -> list[Solution]:
        """Solve on the wall and, if it is given, the void. Every rank gets the whole solution."""
        sides = self._divide(layers)
        levels, dimension = len(rule.local), layers[0].surface.grid.dimension
        tail = next(layer.rhs.shape[2:] for layer in layers if layer.rhs is not None)
        columns = int(np.prod(tail))
        density = np.zeros((levels, sides[-1].place.stop, columns))
        weights = np.empty((*density.shape[:2], 1))
        for side, layer in zip(sides, layers, strict=True):
            weights[:, side.place, 0] = side.surface.weights[:, side.rows]
            if layer.rhs is not None:
                density[:, side.place] = -layer.rhs[:, side.rows].reshape(levels, side.count, columns)
        wanted = any(side.gradient for side in sides)
        gradient = np.zeros((levels if wanted else 1, density.shape[1], dimension))

        histories = self._histories(sides, rule, columns)
        message = np.empty(sum(history.message_size for history in histories))
        parts = list(zip(histories, np.split(message, [histories[0].message_size]), strict=False))
        with np.errstate(over="ignore", invalid="ignore"):
            for n, (row, factor) in enumerate(zip(density, -1 / rule.diagonal, strict=True)):
                for history in histories:
                    history.add_potential(n, row, gradient[n * wanted])
                row *= factor
                charges = row * weights[n]
                for history, part in parts:
                    history.emit(n, charges, part)
                self.ranks.sum(message)
                for history, part in parts:
                    history.absorb(n, part)

        solutions = []
        for side in sides:
            whole = self._gather(side, density).reshape(levels, -1, *tail)
            if not np.isfinite(whole).all():
                raise ComputeError("the march in time diverged: the grid has too few nodes for its time step")
            solutions.append(Solution(whole, self._gather(side, gradient) if side.gradient else np.empty(0)))
        return solutions

    def _divide(self, layers: tuple[Layer, ...]) -> list[Boundary]:
        sizes = [layer.surface.grid.size for layer in layers]
        rows = [self.ranks.share(size) for size in sizes]
        places, nodes = _stacked([r.stop - r.start for r in rows]), _stacked(sizes)
        return [
            Boundary(
                x.surface,
                rows[i],
                places[i],
                nodes[i],
                None if x.dipoles is None else x.dipoles * x.surface.weights,
                x.gradient,
                x.memo,
            )
            for i, x in enumerate(layers)
        ]

    def _gather(self, side: Boundary, values: Array) -> Array:
        if self.ranks.size == 1:
            return values[:, side.place]
        whole = np.zeros((len(values), side.surface.grid.size, values.shape[2]))
        whole[:, side.rows] = values[:, side.place]
        return self.ranks.sum(whole)

    def _histories(self, sides: list[Boundary], rule: TimeRule, columns: int) -> list[History]:
        lags = max(len(rule.own), len(rule.cross))
        far: History
        if self.tolerance is None:
            far = DirectHistory(sides, rule, columns, lags + 1)
        else:
            if len(sides) == 2:
                lags = cheapest_lags(sides[0], sides[1], columns > 1, rule.step / self._reach**2, self.tolerance, lags)
            shortest = (lags + 1) * rule.step
            # The equation is of the first kind: the shorter the lag, the more it amplifies an error of the kernel.
            tolerance = max(self.tolerance * min(1.0, 90 * shortest) ** 1.5, 1e-11)
            modes = heat_modes(self._reach, shortest, len(rule.local) * rule.step, tolerance)
            far = FastHistory(sides, rule, columns, lags + 1, modes, self._store)
        return [NearHistory(sides, rule, columns, lags, self._store), far] if lags else [far]


def _stacked(sizes: list[int]) -> list[slice]:
    return [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]
