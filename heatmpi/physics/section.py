"""A body in two dimensions as finite elements take it: the part of it that each material fills."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..case.materials import Material, key_of
from ..case.solvers import WALL_POINTS
from ..errors import InputError
from ..shapes.grids import unit_grid
from ..shapes.polylines import Edges
from .outlines import check_simple, in_words
from .scaling import ScaledCase

SNAP = 1e-8
"""Points are rounded to this share of the wall's radius, so that lines which were meant to meet do."""
SLIVER = 1e-4
"""A part that is narrower than this arises from rounded coordinates, and joins its neighbour unless it is a layer."""
REACH = 2
"""Such a part lies within so many of its widths from the bulk of its own material."""
ARC_POINTS = 64
"""The points on a quarter circle, where a layer goes round a corner."""
OFFSET_SPACING = 0.003
"""The spacing of the points on a layer's curved boundary."""


@dataclass(frozen=True, eq=False)
class Section:
    """The ``parts``, which are Shapely's polygons by material, and the ``edges`` round them all.

    ``names`` has each edge's side, or "" if it has none. ``axis`` is the x of the axis of a body of revolution.
    The body lies beyond the void's profile if the void is ``inside``.
    """

    parts: tuple[Any, ...]
    edges: Edges
    names: Array
    on_axis: Array
    axis: float | None
    inside: bool


def section_of(scaled: ScaledCase) -> Section:
    if outline := scaled.outline:
        edges, walls, names, on_axis = outline.edges, outline.walls, outline.names, outline.on_axis
    else:
        directions = unit_grid(2, WALL_POINTS).directions
        edges = walls = Edges.closing(scaled.wall.beneath(directions, np.zeros(WALL_POINTS)))
        names, on_axis = np.full(WALL_POINTS, ""), np.zeros(WALL_POINTS, bool)
    parts = _parts(scaled, edges, walls)
    return Section(parts, edges, names, on_axis, scaled.axis, scaled.case.body.void == "inside")


def _parts(scaled: ScaledCase, edges: Edges, walls: Edges) -> tuple[Any, ...]:
    """Each material's part. All lines are cut where they meet, so that neighbours share their points."""
    import shapely

    whole, materials = shapely.Polygon(edges.starts), scaled.case.body.lining
    if not materials:
        return (whole,)
    claims = _claims(scaled, materials, whole, walls)
    lines = shapely.union_all([whole.boundary, *(claim.boundary for claim in claims)], grid_size=SNAP)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    faces = faces[shapely.contains(whole, shapely.point_on_surface(faces))]
    inner = shapely.point_on_surface(faces)
    is_claimed = np.array([shapely.contains(claim, inner) for claim in claims])
    owner = np.where(is_claimed.any(0), is_claimed.argmax(0), -1)

    is_layer = np.array([*(material.thickness is not None for material in materials), False])
    is_sliver = (2 * shapely.area(faces) < SLIVER * shapely.length(faces)) & ~is_layer[owner]
    for index in np.flatnonzero(is_sliver).tolist():
        if owner[index] >= 0 and claims[owner[index]].buffer(-SLIVER / 2).distance(inner[index]) > REACH * SLIVER:
            continue  # it is thin by design
        shared = shapely.length(shapely.intersection(faces[index].boundary, shapely.boundary(faces)))
        owner[index] = owner[np.where(is_sliver, -1, shared).argmax()]
    if (owner < 0).any():
        point = scaled.in_metres(shapely.get_coordinates(inner[owner < 0])[0])
        raise InputError(
            f"body.materials: no material lies at {in_words(point)}. Add one with neither thickness nor region, "
            "which fills the rest; the void's place needs one too"
        )
    for index, material in enumerate(materials):
        if index not in owner:
            raise InputError(
                f"{key_of(materials, material)} has no part of the body: it lies outside, "
                "or the materials before it in the list have taken all of its place, "
                f"or it is narrower than {SLIVER * scaled.length:.2g} m and is better described as a contact"
            )
    return tuple(shapely.union_all(faces[owner == index]) for index in range(len(materials)))


def _claims(scaled: ScaledCase, materials: list[Material], whole: Any, walls: Edges) -> list[Any]:
    """What each material would fill if it were the first in the list."""
    import shapely

    claims, depth = [], 0.0
    for material in materials:
        if material.region is not None:
            points = np.array(material.region[: -1 if material.region[0] == material.region[-1] else None])
            check_simple(points, key_of(materials, material, "region"))
            claims.append(shapely.Polygon(scaled.from_metres(points)))
        elif material.thickness is not None:
            depth += material.thickness / scaled.length
            claims.append(_within(walls, depth))
        else:
            claims.append(whole)
    return claims


def _within(walls: Edges, depth: float) -> Any:
    """All that lies within a depth of the walls. Shapely's buffer errs by 1% of it, so its points are set right."""
    import shapely

    lines = shapely.line_merge(shapely.multilinestrings(np.stack([walls.starts, walls.ends], 1)))
    rough = shapely.segmentize(lines.buffer(depth, quad_segs=ARC_POINTS), OFFSET_SPACING)

    def corrected(points: Array) -> Array:
        nearest = walls.nearest(points)
        return nearest.foot + (points - nearest.foot) * (depth / nearest.distance)[:, None]

    return shapely.make_valid(shapely.transform(rough, corrected).simplify(SNAP), method="structure")
