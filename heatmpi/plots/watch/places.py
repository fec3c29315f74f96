"""The panel that shows where a 2-D lining is critical: what remains round a ring, or a vessel's section."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...arrays import Array
from ...results.status.facts import Spot, Status, face_of
from ...results.status.words import Words
from .. import panels
from ..vessel import drawing
from ..vessel.geometry import Curve, Geometry
from ..view import View
from . import styles
from .campaign import forecast_at


def draw(axes: Axes, view: View, words: Words) -> None:
    place = words.status.critical.place
    if place is not None and place.angle_deg is not None:
        _round_the_wall(axes, view, words)
    else:
        _section(axes, view, words)


def _marks(status: Status) -> list[tuple[Spot, dict[str, Any]]]:
    """The spots to mark, each with its style and its name."""
    if status.critical.node == status.thinnest.node:
        return [(status.thinnest, styles.CRITICAL | {"label": "thinnest"})]
    return [
        (status.critical, styles.CRITICAL | {"label": "first at the limit"}),
        (status.thinnest, styles.THINNEST | {"label": "thinnest"}),
    ]


def _round_the_wall(axes: Axes, view: View, words: Words) -> None:
    """Draw what remains by angle, at the last reading and at the horizon."""
    result, status = view.result, words.status
    x, y = face_of(result).T
    angles = np.degrees(np.arctan2(y, x)) % 360
    order = np.tile(angles.argsort(), 3)  # a turn before and a turn after carry the curves to the frame
    angles = angles[order] + np.repeat([-360, 0, 360], len(angles))

    remaining, std, deposit = (
        result[name][-1, order] * words.scale for name in ("remaining", "remaining_std", "deposit")
    )
    axes.plot(angles, remaining, **styles.REMAINING)
    edges = remaining - panels.BAND * std, remaining + panels.BAND * std
    axes.fill_between(angles, *edges, zorder=2, **panels.INTERVAL_STYLE)
    axes.fill_between(angles, remaining, remaining + deposit, **styles.DEPOSIT)

    horizon = np.array([status.horizon])
    low, median, high = np.hstack([forecast_at(view, horizon, node) for node in order]) * words.scale
    axes.plot(angles, median, **styles.FORECAST)
    axes.fill_between(angles, low, high, **styles.FORECAST_BAND)
    if status.limit:
        axes.axhline(status.limit.thickness * words.scale, **styles.LIMIT)
    for spot, style in _marks(status):
        assert spot.place is not None and spot.place.angle_deg is not None
        axes.plot(spot.place.angle_deg, spot.remaining * words.scale, clip_on=False, **style)

    axes.set_title(f"round the wall: at the last reading, and {words.span(status.horizon)} on")
    axes.set(xlabel="angle [deg]", xlim=(0, 360), xticks=panels.QUARTERS, ylabel=view.label("thickness", words.unit))
    axes.grid(alpha=panels.GRID_OPACITY)


def _section(axes: Axes, view: View, words: Words) -> None:
    """Draw the lining that remains within its outline, with the deposit on it and the surveyed points."""
    result, geometry = view.result, Geometry(view.stored.scaled)

    def curve(points: Array) -> Curve:
        return Curve(points * geometry.scale, geometry.origin if geometry.scaled.wall.sector else None)

    face, built = curve(face_of(result)), geometry.as_built()
    lining = geometry.body([face]) & geometry.body(built)
    drawing.materials(axes, geometry, lining)
    drawing.fill(axes, geometry.body([curve(result["void_points"][-1])]) - lining, **styles.DEPOSIT)
    drawing.sides(axes, geometry, lining)
    drawing.stroke(axes, geometry.lines([face]) & geometry.body(built), **styles.REMAINING)

    start = built or [curve(result["void_points"][0])]
    drawing.stroke(axes, geometry.lines(start), **drawing.REFERENCE_STYLE)
    axes.plot([], [], label="as built" if built else "at the start", **drawing.REFERENCE_STYLE)
    if "survey_point" in result:
        axes.plot(*result["survey_point"].T * geometry.scale, label="surveyed", **styles.SURVEYED_POINT)
    for spot, style in _marks(words.status):
        assert spot.place is not None
        axes.plot(*np.array(spot.place.at) * geometry.scale, clip_on=False, **style)
    drawing.frame(axes, geometry)
    axes.set_title("the section at the last reading")
