"""A moving surface: all that the solver knows of the geometry."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InadmissibleShape
from .grids import UnitGrid, unit_grid

SMALLEST_RADIUS = 0.02
"""A void thinner than this has collapsed, and one nearer to the wall has reached it. Unit: wall radii."""


@dataclass(frozen=True)
class Surface:
    """The points ``centre + radius * direction`` over a unit grid, at each time level.

    ``radius`` is (levels, nodes) and ``centre`` (levels, d); a surface at rest has one level.
    ``side`` is +1 for the wall and -1 for the void, so that normals point out of the body.
    """

    grid: UnitGrid
    radius: Array
    centre: Array
    side: int

    def reversed(self) -> "Surface":
        """The same motion, run backwards."""
        return replace(self, radius=self.radius[::-1], centre=self.centre[::-1])

    @cached_property
    def points(self) -> Array:
        """(levels, nodes, d)."""
        # Stored axis by axis: NumPy is slow on a last axis of two or three.
        by_axis = self.radius * self.grid.directions.T.copy()[:, None] + self.centre.T[..., None]
        return by_axis.transpose(1, 2, 0)

    @cached_property
    def distance(self) -> Array:
        """Of each point from the origin, (levels, nodes)."""
        return np.sqrt(np.einsum("tnd,tnd->tn", self.points, self.points)) if self.centre.any() else abs(self.radius)

    @cached_property
    def slope(self) -> Array:
        """Gradient of the radius on the unit grid, (levels, nodes, d)."""
        return self.grid.gradient(self.radius)

    @cached_property
    def stretch(self) -> Array:
        """Length on the surface per radian, in the steepest direction, (levels, nodes)."""
        return np.sqrt(self.radius**2 + np.einsum("tnd,tnd->tn", self.slope, self.slope))

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights of the surface measure, (levels, nodes)."""
        return self.grid.weights * self.stretch * self.radius ** (self.grid.dimension - 2)

    @cached_property
    def normals(self) -> Array:
        """(levels, nodes, d)."""
        outward = self.radius[..., None] * self.grid.directions - self.slope
        return self.side * outward / self.stretch[..., None]

    @cached_property
    def curvature(self) -> Array:
        """H, half the sum of the principal curvatures: 1/2 on the unit circle as a wall. (levels, nodes)."""
        r, g, d = self.radius, self.slope, self.grid.dimension
        laplacian = sum(self.grid.gradient(g[..., axis])[..., axis] for axis in range(d))
        g2 = np.vecdot(g, g)
        twist = r * g2 + np.vecdot(g, self.grid.gradient(g2)) / 2
        return self.side * ((d - 1) * r - laplacian + twist / self.stretch**2) / (2 * r * self.stretch)

    def normal_velocity(self, step: float) -> Array:
        """<V, n> by second-order differences over levels ``step`` apart, (levels, nodes)."""
        return np.vecdot(np.gradient(self.points, step, axis=0, edge_order=2), self.normals)


Tube = Callable[[Array, UnitGrid], Surface]
"""A void as a function of times and a unit grid."""


class Wall:
    """The outer boundary, from its radius as a function of directions (..., d)."""

    def __init__(self, dimension: int, radius: Callable[[Array], Array]) -> None:
        self.dimension, self.radius = dimension, radius
        self.fine = self.on(256 if dimension == 2 else 48)
        self._least_cosine = float((self.fine.radius / self.fine.stretch).min())
        self._round = bool(np.ptp(self.fine.radius) == 0)

    def on(self, n: int) -> Surface:
        """The wall with ``n`` nodes round its equator."""
        grid = unit_grid(self.dimension, n)
        return Surface(grid, self.radius(grid.directions)[None], np.zeros((1, self.dimension)), +1)

    def gap(self, void: Surface) -> float:
        """A cautious estimate of the least distance from the void to the wall; negative if they cross."""
        if self._round:
            return float(self.fine.radius[0, 0] - void.distance.max())
        outward = void.points / np.maximum(void.distance, 1e-300)[..., None]
        return float((self.radius(outward) - void.distance).min()) * self._least_cosine

    def admit(self, void: Surface) -> None:
        """Raise `InadmissibleShape` unless the void is open and clear of the wall at all times."""
        if not void.radius.min() >= SMALLEST_RADIUS:
            raise InadmissibleShape(f"its radius falls below {SMALLEST_RADIUS:.0%} of the wall's")
        if not self.gap(void) >= SMALLEST_RADIUS:
            raise InadmissibleShape(f"it reaches the wall, or comes within {SMALLEST_RADIUS:.0%} of its radius")
