"""A moving surface: all that the solver knows of the geometry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Array
from .grids import Arc, Circle, Copies, UnitGrid

NUMBERS_AT_ONCE = 1_000_000
"""The most distances between points and nodes that are formed at once. It bounds the memory."""


@dataclass(frozen=True)
class Surface:
    """The points ``centre + radius * direction`` over a unit grid, at each time level.

    ``radius`` is (levels, nodes) and ``centre`` (levels, d); a surface at rest has one level.
    ``side`` is +1 for the wall and -1 for the void, so that normals point out of the body.
    In a slab the surface is one flat face, and its radius is its place on the x axis.
    """

    grid: UnitGrid
    radius: Array
    centre: Array
    side: int

    @property
    def at_rest(self) -> bool:
        return len(self.radius) == 1

    @property
    def flat(self) -> bool:
        return self.grid.dimension == 1

    @property
    def parts(self) -> list["Surface"]:
        """The closed surfaces that it consists of."""
        return [self]

    @property
    def separation(self) -> float:
        """The least distance between two of its parts, at any level; negative if they overlap."""
        return np.inf

    @property
    def mean_radii(self) -> Array:
        """The mean radius of each part, (levels, parts)."""
        return self.radius.reshape(len(self.radius), len(self.parts), -1).mean(-1)

    @property
    def sizes(self) -> Array:
        """The length, area or volume inside each part, (levels, parts)."""
        shares = self.radius**self.grid.dimension * self.grid.weights / self.grid.dimension
        return shares.reshape(len(shares), len(self.parts), -1).sum(-1)

    def gap_to(self, points: Array, levels: Array | None = None) -> float:
        """The least distance from a void to points (levels or 1, count, d); negative if it covers one.

        It is measured from the tangent at the nearest node, at the given ``levels`` or at all.
        """
        levels = np.arange(len(self.radius)) if levels is None else levels
        points = np.broadcast_to(points, (len(self.radius), *points.shape[1:]))
        span = max(1, NUMBERS_AT_ONCE // (points.shape[1] * self.grid.size))
        least = np.inf
        for start in range(0, len(levels), span):
            some = levels[start : start + span]
            nodes = self.points[some]
            squares = np.vecdot(nodes, nodes)[:, None] - 2 * points[some] @ nodes.mT
            nearest = some[:, None], squares.argmin(-1)
            offsets = self.points[nearest] - points[some]
            along_normal = np.vecdot(offsets, self.normals[nearest])
            # Far from the void, a tangent says little, and the node itself is as good.
            gaps = np.where(along_normal > 0, np.maximum(along_normal, np.linalg.norm(offsets, axis=-1) / 2), -1)
            least = min(least, float(gaps.min()))
        return least

    def holds(self, points: Array) -> Array:
        """The mask (levels, count) of the points (count, 2) within one void in 2-D, whose grid is a fine one."""
        assert isinstance(self.grid, Arc | Circle)
        offsets = points - self.centre[:, None]
        nodes, weights = self.grid.lookup(offsets)
        radii = np.vecdot(self.radius[np.arange(len(self.radius))[:, None, None], nodes], weights)
        return np.linalg.norm(offsets, axis=-1) < radii

    def gap_from(self, other: "Surface") -> float:
        """The least distance from another void; negative if they overlap. Two spheres each rule out most levels."""
        apart = np.linalg.norm(self.centre - other.centre, axis=-1)
        at_least = apart - self.radius.max(1) - other.radius.max(1)
        at_most = apart - self.radius.min(1) - other.radius.min(1)
        if at_most.min() <= 0:
            return -1.0
        levels = np.flatnonzero(at_least <= at_most.min())
        return min(self.gap_to(other.points, levels), other.gap_to(self.points, levels))

    def reversed(self) -> "Surface":
        """The same motion, run backwards."""
        return replace(self, radius=self.radius[::-1], centre=self.centre[::-1])

    @cached_property
    def points(self) -> Array:
        """The positions of the nodes, (levels, nodes, d)."""
        # Stored axis by axis: NumPy is slow on a last axis of two or three.
        by_axis = self.radius * self.grid.directions.T.copy()[:, None] + self.centre.T[..., None]
        return by_axis.transpose(1, 2, 0)

    @cached_property
    def distance(self) -> Array:
        """The distance of each node from the origin, (levels, nodes)."""
        if not self.centre.any():
            return abs(self.radius)
        return np.sqrt(np.einsum("tnd,tnd->tn", self.points, self.points))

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
        if self.flat:
            return np.ones_like(self.radius)
        return self.grid.weights * self.stretch * self.radius ** (self.grid.dimension - 2)

    @cached_property
    def normals(self) -> Array:
        """The unit normals, which point out of the body, (levels, nodes, d)."""
        if self.flat:
            return np.full((len(self.radius), 1, 1), float(self.side))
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

    def velocity(self, step: float) -> Array:
        """The nodes' velocity V, by second-order differences over levels ``step`` apart, (levels, nodes, d)."""
        if self.at_rest:
            return np.zeros_like(self.points)
        return np.gradient(self.points, step, axis=0, edge_order=2)

    def normal_velocity(self, step: float) -> Array:
        """The normal velocity <V, n>, (levels, nodes)."""
        return np.vecdot(self.velocity(step), self.normals)

    def gradient(self, values: Array) -> Array:
        """The gradient along the surface, (..., levels, nodes, d), of the values (..., levels, nodes).

        The gradient on the unit grid, over the radius, is that of an extension which is constant along the
        rays. Its part along the normal is taken off.
        """
        extended = self.grid.gradient(values) / self.radius[..., None]
        return extended - np.vecdot(extended, self.normals)[..., None] * self.normals

    def divergence(self, field: Array) -> Array:
        """The divergence along the surface, (..., levels, nodes), of a field (..., levels, nodes, d)."""
        axes = range(self.grid.dimension)
        return np.sum([self.gradient(field[..., axis])[..., axis] for axis in axes], axis=0)


class Several(Surface):
    """Voids as one surface, whose nodes follow each other on `Copies` of a grid. ``centre`` is (levels, voids, d)."""

    @cached_property
    def parts(self) -> list[Surface]:
        assert isinstance(self.grid, Copies)
        radii = np.split(self.radius, self.grid.count, axis=1)
        return [Surface(self.grid.unit, radius, self.centre[:, index], -1) for index, radius in enumerate(radii)]

    @cached_property
    def points(self) -> Array:
        return np.concatenate([part.points for part in self.parts], axis=1)

    @cached_property
    def separation(self) -> float:
        return min(one.gap_from(other) for one, other in combinations(self.parts, 2))


def together(voids: Sequence[Surface]) -> Surface:
    """Voids on the same grid and levels, as one surface."""
    if len(voids) == 1:
        return voids[0]
    radius = np.concatenate([void.radius for void in voids], axis=1)
    centre = np.stack([void.centre for void in voids], axis=1)
    return Several(Copies(voids[0].grid, len(voids)), radius, centre, -1)


Tube = Callable[[Array, UnitGrid], Surface]
"""A void as a function of times and a unit grid."""
