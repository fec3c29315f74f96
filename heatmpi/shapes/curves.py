"""Voids in 2-D that are given by their nodes, and need not be star-shaped. They can be simulated, but not sought."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from .grids import Copies, UnitGrid
from .polylines import Edges, cross
from .surface import Surface

MOST_CORNERS = 512
"""The corners of a curve's polygon. It then misses a circle by 2e-5 of the radius, and more would slow its search."""


@dataclass(frozen=True)
class Curves(Surface):
    """One closed curve or several, whose ``nodes`` (levels, nodes, 2) run anticlockwise at even steps of a parameter.

    The ``radius`` only tells a solver how thin they are. It is twice the area over the perimeter, which is the
    radius of a circle and the width of a strip.
    """

    nodes: Array

    @classmethod
    def through(cls, grid: UnitGrid, curves: list[Array], centres: list[Array]) -> "Curves":
        """The curves that each have nodes (levels, nodes, 2) on the grid, and a centre (levels, 2)."""
        radii = []
        for nodes in curves:
            chords = np.roll(nodes, -1, axis=1) - nodes
            width = cross(nodes, chords).sum(1) / np.linalg.norm(chords, axis=-1).sum(1)
            radii.append(width[:, None].repeat(grid.size, 1))
        if len(curves) == 1:
            return cls(grid, radii[0], centres[0], side=-1, nodes=curves[0])
        return cls(Copies(grid, len(curves)), np.hstack(radii), np.stack(centres, 1), side=-1, nodes=np.hstack(curves))

    @cached_property
    def parts(self) -> list[Surface]:
        if not isinstance(self.grid, Copies):
            return [self]
        each = zip(np.split(self.nodes, self.grid.count, axis=1), self.centre.swapaxes(0, 1), strict=True)
        return [Curves.through(self.grid.unit, [nodes], [centre]) for nodes, centre in each]

    @cached_property
    def separation(self) -> float:
        return min((one.gap_from(other) for one, other in combinations(self.parts, 2)), default=np.inf)

    def gap_from(self, other: Surface) -> float:
        return min(self.gap_to(other.points), other.gap_to(self.points))

    def holds(self, points: Array) -> Array:
        return np.array([polygon.holds(points) for polygon in polygons_of(self.nodes)])

    def _derivative(self, values: Array) -> Array:
        """The derivative of values (levels, nodes, 2) in the parameter, which is the grid's angle."""
        along = self.grid.directions[:, ::-1] * [-1, 1]
        return np.moveaxis(np.vecdot(self.grid.gradient(np.moveaxis(values, -1, 0)), along), 0, -1)

    @cached_property
    def _tangents(self) -> Array:
        return self._derivative(self.nodes)

    @cached_property
    def points(self) -> Array:
        return self.nodes

    @cached_property
    def distance(self) -> Array:
        return np.linalg.norm(self.nodes, axis=-1)

    @cached_property
    def stretch(self) -> Array:
        return np.linalg.norm(self._tangents, axis=-1)

    @cached_property
    def weights(self) -> Array:
        return self.grid.weights * self.stretch

    @cached_property
    def normals(self) -> Array:
        return self._tangents[..., ::-1] * [-1, 1] / self.stretch[..., None]

    @cached_property
    def curvature(self) -> Array:
        """Half the curvature, as `Surface` has it: negative where the void is convex."""
        return -cross(self._tangents, self._derivative(self._tangents)) / (2 * self.stretch**3)

    @property
    def sizes(self) -> Array:
        shares = cross(self.nodes, self._tangents) * self.grid.weights / 2
        return shares.reshape(len(shares), len(self.parts), -1).sum(-1)


class Polygon:
    """The polygon through the nodes (nodes, 2) of one curve at one time."""

    def __init__(self, nodes: Array) -> None:
        import shapely

        nodes = nodes[:: 1 + (len(nodes) - 1) // MOST_CORNERS]
        self.edges = Edges(nodes, np.roll(nodes, -1, axis=0), samples=0)
        self._area: Any = shapely.Polygon(nodes)
        shapely.prepare(self._area)

    def holds(self, points: Array) -> Array:
        import shapely

        return shapely.contains_xy(self._area, points[..., 0], points[..., 1])

    def beyond(self, points: Array) -> Array:
        """How far points (..., 2) lie outside it; negative within."""
        return self.edges.nearest(points).distance * np.where(self.holds(points), -1, 1)


def polygons_of(nodes: Array) -> list[Polygon]:
    """The polygon at each level of the nodes (levels, nodes, 2). Levels at rest share one."""
    polygons = [Polygon(nodes[0])]
    for before, after in pairwise(nodes):
        polygons.append(polygons[-1] if np.array_equal(before, after) else Polygon(after))
    return polygons
