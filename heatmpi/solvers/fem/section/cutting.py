"""What the void leaves of the elements and their edges.

A level set is positive in the body. It is taken at a fine lattice in each element, and is linear between its points.
So the body's part of an element consists of small triangles and quadrilaterals, whose corners slide with the void.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Array
from ....shapes.curves import Polygon
from ....shapes.grids import Arc, Circle
from .element import lattice
from .space import Space, divisions_for, sparse

DIFFERENCE = 1e-6
"""The shift of a void's centre that gives the level set's derivative in it."""


@dataclass(frozen=True)
class LevelSet:
    """Voids at one time, by their ``radii`` (voids, nodes) on a fine ``grid`` and their ``centres`` (voids, 2).

    ``sign`` is 1 if the body lies beyond them, and -1 if within.
    """

    grid: Arc | Circle
    radii: Array
    centres: Array
    sign: int

    def _of_each(self, points: Array) -> Array:
        found = np.empty((len(self.radii), *points.shape[:-1]))
        for of_one, radii, centre in zip(found, self.radii, self.centres, strict=True):
            offsets = points - centre
            nodes, weights = self.grid.lookup(offsets)
            of_one[...] = np.hypot(offsets[..., 0], offsets[..., 1]) - np.vecdot(radii[nodes], weights)
        return found

    def __call__(self, points: Array) -> Array:
        """Its values at points (..., 2): their distance from the nearest void, along the ray from its centre."""
        return self.sign * self._of_each(points).min(0, initial=1.0)

    def nearest(self, points: Array) -> Array:
        """The void that is nearest to each point."""
        return self._of_each(points).argmin(0) if len(self.radii) > 1 else np.zeros(points.shape[:-1], int)

    def onto(self, points: Array) -> Array:
        """The points of the voids' boundaries that lie on the rays through these."""
        offsets = points - self.centres[self.nearest(points)]
        lengths = np.linalg.norm(offsets, axis=-1, keepdims=True).clip(DIFFERENCE)
        return points - offsets / lengths * self._of_each(points).min(0)[..., None]

    def changes(self, points: Array, radial: Array, translation: Array) -> Array:
        """Its derivatives (..., modes) at points, in modes that add to the radii and shift the centres.

        They do so by ``radial`` (voids * nodes, modes) and ``translation`` (voids, 2, modes).
        """
        void = self.nearest(points)
        nodes, weights = self.grid.lookup(points - self.centres[void])
        found = -self.sign * (weights[..., None, :] @ radial[nodes + self.grid.size * void[..., None]])[..., 0, :]
        for axis, shift in enumerate(DIFFERENCE * np.eye(2) if translation.any() else ()):
            slope = (self(points - shift) - self(points + shift)) / (2 * DIFFERENCE)
            found += slope[..., None] * translation[void, axis]
        return found


@dataclass(frozen=True)
class CurvesLevelSet(LevelSet):
    """The signed distance from voids that have no radii, but are some ``polygons``. It has no `changes`."""

    polygons: Sequence[Polygon]

    def _of_each(self, points: Array) -> Array:
        return np.array([polygon.beyond(points) for polygon in self.polygons])

    def onto(self, points: Array) -> Array:
        feet = np.array([polygon.edges.nearest(points).foot for polygon in self.polygons])
        return np.take_along_axis(feet, self.nearest(points)[None, ..., None], 0)[0]


class Lines(NamedTuple):
    """Straight lines within some ``elements``, with the body on their left. ``tags`` say what each is part of.

    Each of their two ends lies at a ``share`` (lines, 2) of the way between two points of the lattice, which are
    ``between`` (lines, 2, 2). It slides with the void if those differ.
    """

    elements: Array
    between: Array
    shares: Array
    tags: Array

    def ends(self, points: Array) -> Array:
        """The local coordinates (lines, 2, 2) of the ends, given the lattice's points."""
        first, second = points[self.between[..., 0]], points[self.between[..., 1]]
        return first + self.shares[..., None] * (second - first)

    @property
    def slides(self) -> Array:
        return self.between[..., 0] != self.between[..., 1]

    def chosen(self, index: Array) -> "Lines":
        return Lines(*(each[index] for each in self))


class Cut:
    """A space as a level set cuts it."""

    def __init__(self, space: Space, level_set: LevelSet) -> None:
        self.space = space
        self.level_set = level_set
        self.lattice = lattice(divisions_for(space.mesh.degree))
        self._values = level_set(space.fine_points)
        self._is_in = self._values > 0
        self.is_whole: Array = np.asarray(self._is_in.all(1))
        self.is_touched = self._is_in.any(1)

    def _lines(self, elements: Array, between: Array, tags: Array) -> Lines:
        first, second = np.moveaxis(self._values[elements[:, None, None], between], -1, 0)
        slides = between[..., 0] != between[..., 1]
        return Lines(elements, between, np.divide(first, first - second, out=0 * first, where=slides), tags)

    @cached_property
    def pieces(self) -> Lines:
        """The body's parts of the small triangles in cut elements.

        Each reaches from a base to its line, which is the void's boundary unless the triangle is whole.
        The base runs between two points of the lattice, which are its ``tags`` (lines, 2).
        """
        cut = np.flatnonzero(self.is_touched & ~self.is_whole)
        is_in = self._is_in[cut][:, self.lattice.triangles]
        element, triangle = np.nonzero(is_in.any(-1))
        is_in = is_in[element, triangle]
        count = is_in.sum(1)
        # The corner a is the one that differs from the others, and b and c follow it anticlockwise.
        odd = np.where(count == 1, is_in.argmax(1), is_in.argmin(1))
        a, b, c = self.lattice.triangles[triangle[:, None], (odd[:, None] + np.arange(3)) % 3].T
        bases = np.where(count == 1, [a, a], [c, b]).T
        between = np.select([count == 1, count == 2], [[[a, b], [a, c]], [[c, a], [b, a]]], np.array([[a, a], [a, a]]))
        return self._lines(cut[element], np.moveaxis(between, -1, 0), bases)

    @property
    def front(self) -> Lines:
        """The void's boundary."""
        return self.pieces.chosen(self.pieces.slides[:, 0])

    def of_edges(self, edges: Array) -> Lines:
        """The body's parts of some edges. Each is tagged with its edge's place in the list."""
        points = self.lattice.edges[edges % 3]
        changes = np.diff(self._is_in[edges[:, None] // 3, points].astype(int), prepend=0, append=0)
        (edge, first), (_, beyond) = np.nonzero(changes > 0), np.nonzero(changes < 0)
        along = np.array([[first, first - 1], [beyond - 1, beyond]]).clip(0, points.shape[1] - 1)
        return self._lines(edges[edge] // 3, np.moveaxis(points[edge, along], -1, 0), edge)

    def speeds(self, lines: Lines, radial: Array, translation: Array) -> Array:
        """The derivatives (lines, 2, modes) of the lines' shares, in modes as `LevelSet.changes` takes them."""
        index = lines.elements[:, None, None], lines.between
        changes = self.level_set.changes(self.space.fine_points[index], radial, translation)
        first, second = np.moveaxis(self._values[index], -1, 0)
        shares = lines.shares[..., None]
        fall = np.where(lines.slides, first - second, np.inf)[..., None]
        return ((1 - shares) * changes[:, :, 0] + shares * changes[:, :, 1]) / fall

    def nodal_speeds(self, lines: Lines) -> Any:
        """The shares' derivatives in the radii of a single void about the origin, as a sparse (2 * lines, nodes)."""
        index, grid = (lines.elements[:, None, None], lines.between), self.level_set.grid
        nodes, weights = grid.lookup(self.space.fine_points[index])
        first, second = np.moveaxis(self._values[index], -1, 0)
        fall = np.where(lines.slides, first - second, np.inf)[..., None]
        by_value = np.stack([1 - lines.shares, lines.shares], -1) / fall
        ends = np.arange(lines.shares.size).reshape(-1, 2, 1, 1)
        return sparse(ends, nodes, -self.level_set.sign * by_value[..., None] * weights, (ends.size, grid.size))
