"""A vessel's case as Shapely's shapes, on the case's own axes and in the unit in which it is drawn."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...arrays import Array
from ...case.conditions import Condition
from ...physics.scaling import ScaledCase
from ...physics.section import section_of
from ...shapes.grids import Sector, UnitGrid, directions_of, unit_grid
from .. import labels
from ..view import handy_length_unit

NODES = 720
"""The nodes round a profile that the case states. With this many, its corners are cut by about a pixel."""
PLACE_DIGITS = 3
"""The digits of a place on a profile. Its points lie too far apart for more."""
HAIR = 1e-6
"""A void is widened by this share of the body's size, so that rounding leaves no sliver of body along a side."""


class Curve(NamedTuple):
    """A void's boundary through ``points`` (nodes, 2). An open one has the ``apex`` of its sector."""

    points: Array
    apex: Array | None

    @property
    def path(self) -> Array:
        """The points, and the first again if the curve is closed."""
        return self.points if self.apex is not None else np.r_[self.points, self.points[:1]]

    @property
    def enclosed(self) -> Any:
        corners = self.points if self.apex is None else np.r_[self.points, [self.apex]]
        return shapely.make_valid(shapely.Polygon(corners), method="structure")


class Side(NamedTuple):
    """The edges that share a ``name``, which may be empty, as a ``line``."""

    name: str
    line: Any
    condition: Condition


class Geometry:
    """The ``whole`` within the outline or the wall, and its ``parts`` by material. Lengths are in ``unit``."""

    def __init__(self, scaled: ScaledCase) -> None:
        self.scaled = scaled
        case = scaled.case
        self.unit, self.scale = handy_length_unit(scaled)
        self.size = scaled.length * self.scale
        self.origin = scaled.centre * self.scale
        self.axes = ("r", "z") if case.body.axisymmetric else ("x", "y")
        self.is_inside = case.body.void == "inside"

        section = section_of(scaled)
        starts, ends = self.drawn(section.edges.starts), self.drawn(section.edges.ends)
        self.whole = shapely.Polygon(starts)
        self.extent = np.ptp(starts, axis=0)
        """The width and the height."""
        names = [material.name for material in case.body.lining] or ["body"]
        self.parts = {
            name: shapely.transform(part, self.drawn) for name, part in zip(names, section.parts, strict=True)
        }

        edges, of_edge = np.stack([starts, ends], 1)[~section.on_axis], section.names[~section.on_axis]
        self.sides = [
            Side(
                name,
                shapely.line_merge(shapely.multilinestrings(edges[of_edge == name]), directed=True),
                case.conditions.sides.get(name, case.conditions.wall),
            )
            for name in dict.fromkeys(of_edge.tolist())
        ]

    def drawn(self, points: Array) -> Array:
        """The solver's points (..., 2) as they are drawn."""
        return self.origin + self.size * points

    def label(self, name: str) -> str:
        return labels.with_unit(name, self.unit)

    def place(self, point: Array) -> str:
        """A point in words, to about a thousandth of the body's size."""
        return labels.place(point.round(PLACE_DIGITS - math.ceil(math.log10(self.size))), self.axes, self.unit)

    def sensors(self, angle: Array, depth: Array, position: Array | None) -> Array:
        """The sensors' points, from lengths in metres. One without a position lies on its ray from the origin."""
        points = np.full((len(depth), 2), np.nan) if position is None else position * self.scale
        on_ray = np.isnan(points[:, 0])
        if on_ray.any():
            beneath = self.scaled.wall.beneath(directions_of(angle[on_ray]), depth[on_ray] / self.scaled.length)
            points[on_ray] = self.drawn(beneath)
        return points

    def as_built(self) -> list[Curve]:
        """The profile as built, if the case has one."""
        if not self.scaled.case.shape.as_built:
            return []
        sector = self.scaled.wall.sector
        directions = fine_grid(sector).directions
        points = self.drawn(self.scaled.built_radius(directions)[:, None] * directions)
        return [Curve(points, self.origin if sector else None)]

    def truth(self, time: float) -> list[Curve]:
        """The true voids at a time on the case's clock."""
        scaled = self.scaled
        if not scaled.truth_keys:
            return []
        voids = scaled.true_void(np.array([time - scaled.origin]) / scaled.time, fine_grid(scaled.true_sector))
        return [
            Curve(self.drawn(void.points[0]), self.drawn(void.centre[0]) if scaled.true_sector else None)
            for void in voids.parts
        ]

    def body(self, voids: list[Curve]) -> Any:
        """What some voids leave of the whole."""
        if not voids:
            return self.whole
        return self.whole - self.widened(voids) if self.is_inside else self.whole & self.widened(voids)

    def widened(self, voids: list[Curve]) -> Any:
        """All that some profiles enclose, and a hair more."""
        return shapely.union_all([void.enclosed for void in voids]).buffer(HAIR * self.size, join_style="mitre")

    def lines(self, voids: list[Curve]) -> Any:
        """The voids' boundaries, as far as they lie within the whole."""
        return shapely.MultiLineString([void.path for void in voids]) & self.whole

    def holds(self, points: Array) -> Array:
        """Whether each of the points (..., 2) lies within the whole, or on its edge."""
        outline = self.scaled.outline
        return outline.holds(self._scaled(points)) if outline else self.thickness(points) >= 0

    def thickness(self, points: Array) -> Array:
        return self.size * self.scaled.wall.thickness(self._scaled(points))

    def _scaled(self, points: Array) -> Array:
        return (points - self.origin) / self.size


def fine_grid(sector: Sector | None) -> UnitGrid:
    return unit_grid(2, NODES, sector)


def lines_of(shape: Any) -> list[Array]:
    """The points (count, 2) of each line in a shape."""
    parts = shapely.get_parts(shape)
    return [shapely.get_coordinates(part) for part in parts if isinstance(part, shapely.LineString) and part.length]


def polygons_of(shape: Any) -> list[Any]:
    return [part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon) and part.area]
