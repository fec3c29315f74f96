"""The true voids that have no radius: a case's ``truth.curve``, or a ``truth.profile`` that is not star-shaped.

Each is a function of the times in seconds (times, 1) and of a parameter s (points,) from 0 to 2 pi.
It gives points (times, points, 2) in metres, from the void's centre.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..case.formula import Formula
from ..errors import InputError
from ..shapes.outline import size_of
from ..shapes.polylines import Edges, cross

TrueCurve = Callable[[Array, Array], Array]

CHECKED_POINTS = 512
SEAM_SHARE = 1e-6
"""After a turn, a curve may miss its start by this share of its size."""
SLOWEST = 0.05
"""A curve has a cusp, or halts, where it runs at less than this share of its mean speed in s."""
BEYOND_OUTLINE = 0.05
"""An open profile is closed outside the outline, at this share of the outline's size from it."""


def _area(points: Array) -> Array:
    """The area within polygons (..., points, 2); negative if they run clockwise."""
    return cross(points, np.roll(points, -1, axis=-2)).sum(-1) / 2


def parametric(x: Formula, y: Formula, first_time: float) -> TrueCurve:
    """The curve of two formulas in t and s. It is turned to run anticlockwise."""

    def given(times: Array, s: Array) -> Array:
        return np.stack([np.broadcast_to(each(t=times, s=s), (len(times), len(s))) for each in (x, y)], -1)

    s = np.linspace(0, 2 * np.pi, CHECKED_POINTS, endpoint=False)
    if _area(given(np.full((1, 1), first_time), s))[0] >= 0:
        return given
    return lambda times, s: given(times, 2 * np.pi - s)


def check_parametric(curve: TrueCurve, times: Array, key: str) -> None:
    """Refuse a curve that, at any of the times, is open, crosses itself or has a cusp."""
    import shapely

    points = curve(times, np.linspace(0, 2 * np.pi, CHECKED_POINTS + 1))
    if abs(points[:, 0] - points[:, -1]).max() > SEAM_SHARE * np.ptp(points, axis=1).max():
        raise InputError(f"{key} must be closed, but differs at s = 0 and 2 pi")
    points = points[:, :-1]
    is_simple = shapely.is_simple(shapely.linearrings(points)) & (_area(points) > 0)
    if not is_simple.all():
        raise InputError(f"{key} crosses itself or encloses nothing, at t = {times[is_simple.argmin(), 0]:.4g}")
    speeds = np.linalg.norm(np.roll(points, -1, axis=1) - points, axis=-1)
    halts = speeds < SLOWEST * speeds.mean(1, keepdims=True)
    if halts.any():
        s = 2 * np.pi * halts.any(0).argmax() / CHECKED_POINTS
        raise InputError(f"{key} has a cusp or halts, near s = {s:.3g}; round it off, or give it as a profile")


def through(points: Array, centre: Array, outline: Edges | None, key: str) -> TrueCurve:
    """The closed curve at rest through a profile's points, by arc length. An open one ends on the ``outline``."""
    import shapely

    is_loop = np.array_equal(points[0], points[-1])
    if not shapely.is_simple(shapely.LineString(points if outline or is_loop else np.r_[points, points[:1]])):
        raise InputError(f"{key} crosses itself")
    ring = _closed_outside(points, centre, outline, key) if outline else points[: len(points) - is_loop]
    edges = Edges.closing((ring if _area(ring) > 0 else ring[::-1]) - centre)
    return lambda times, s: np.broadcast_to(edges.along(s / (2 * np.pi))[0], (len(times), len(s), 2))


def _closed_outside(points: Array, centre: Array, outline: Edges, key: str) -> Array:
    """The polygon round all on the centre's side of an open profile. It leaves the outline at right angles."""
    import shapely
    from shapely.ops import split

    margin = BEYOND_OUTLINE * size_of(outline)
    ends = outline.nearest(points[[0, -1]])
    outside = ends.foot + 2 * margin * outline.normals[ends.edge] * np.sign(_area(outline.starts))
    line = shapely.LineString(np.r_[outside[:1], ends.foot[:1], points[1:-1], ends.foot[1:], outside[1:]])
    pieces = split(shapely.Polygon(outline.starts).buffer(margin, join_style="mitre"), line).geoms
    if len(pieces) != 2:
        raise InputError(f"{key} must divide body.outline in two, but leaves {len(pieces)} parts")
    return np.array(min(pieces, key=shapely.Point(centre).distance).exterior.coords)[:-1]
