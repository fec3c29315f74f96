"""The rows that lead a vessel's page, and the stage of its animation. Sizes are in inches."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import field, lining, panels
from ..rows import Row
from ..view import View
from . import drawing, sections, wear_panels
from .profiles import Profiles
from .temperatures import Temperatures
from .wear import Wear

SECTION_ROOM = (11.0, 8.0)
FIELD_ROOM = (2.5, 3.2)
FRAME_ROOM = (7.0, 5.6)
"""The greatest width and height of the leading section, of one of the field's, and of an animation's."""
FIELD_TRIM = 1.1
FRAME_TRIM = (3.2, 0.9)
"""The room for titles and ticks, and beside a frame for the legend."""


def rows(view: View) -> list[Row]:
    """The last section, the thickness and the wear, and the temperature at several times."""
    profiles = Profiles(view)
    wear, of_wear = None, []
    if view.case.body.outline is None and not profiles.is_from_built and lining.is_lining(view):
        of_wear = lining.rows(view)  # round a smooth wall, an angle tells a place best
    elif view.voids == 1 and (found := Wear(profiles)).is_seen:
        wear, of_wear = found, wear_panels.rows(found)

    moments = view.spaced(field.MOMENTS)
    temperatures = _temperatures(profiles, moments)
    _, height = drawing.size_within(profiles.geometry, SECTION_ROOM, len(sections.entries(profiles, temperatures)))
    lead = Row(height + FIELD_TRIM, partial(_lead, profiles=profiles, temperatures=temperatures, wear=wear))
    if temperatures is None:
        return [lead, *of_wear]
    _, height = drawing.size_within(profiles.geometry, FIELD_ROOM)
    return [lead, *of_wear, Row(height + FIELD_TRIM, partial(_fields, profiles=profiles, temperatures=temperatures))]


def _temperatures(profiles: Profiles, indices: list[int]) -> Temperatures | None:
    return Temperatures(profiles, indices) if profiles.has_field else None


def _lead(part: Any, view: View, *, profiles: Profiles, temperatures: Temperatures | None, wear: Wear | None) -> None:
    axes = part.subplots()
    sections.lettered(axes, profiles, profiles.last, temperatures)
    if wear is not None:
        sections.stations(axes, wear)
    axes.set_title(f"the section at the end, {view.moment(profiles.last)}")
    drawing.legend(axes, sections.entries(profiles, temperatures))


def _fields(part: Any, view: View, *, profiles: Profiles, temperatures: Temperatures) -> None:
    geometry, indices = profiles.geometry, view.spaced(field.MOMENTS)
    cells = part.subplots(1, len(indices), sharey=True, squeeze=False)[0]
    for axes, index in zip(cells, indices, strict=True):
        voids = profiles.at(index)
        body = geometry.body(voids)
        shades = temperatures.shades(axes, index, geometry.body(profiles.reached(index)))
        drawing.fill(axes, profiles.deposit(index), **drawing.DEPOSIT_STYLE | drawing.UNSHADED)
        drawing.sides(axes, geometry, body)
        drawing.stroke(axes, geometry.lines(voids), **panels.VOID_STYLE)
        drawing.frame(axes, geometry)
        axes.set_title(f"field at {view.moment(index)}")
        axes.label_outer()
    part.colorbar(shades, ax=cells, label=view.label("fitted temperature", temperatures.unit), pad=0.01, shrink=0.9)


def stage(view: View, indices: list[int], dots_per_inch: float) -> tuple[Figure, Callable[[int], None]]:
    """A figure, and the function that draws the section at one of the ``indices`` in it."""
    profiles = Profiles(view)
    temperatures = _temperatures(profiles, indices)
    entries = sections.entries(profiles, temperatures)
    width, height = np.add(drawing.size_within(profiles.geometry, FRAME_ROOM, len(entries)), FRAME_TRIM)
    figure = Figure(figsize=(width, height), dpi=dots_per_inch, layout="constrained")
    axes = figure.subplots()
    figure.legend(handles=entries, loc="outside right center", frameon=False, fontsize=9)

    def redraw(index: int) -> None:
        axes.clear()
        sections.lettered(axes, profiles, index, temperatures, is_frame=True)
        axes.set_title(view.moment(index))

    return figure, redraw
