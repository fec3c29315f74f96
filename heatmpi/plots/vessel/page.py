"""A vessel's panels, and the stage of its animation. Sizes are in inches."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import field, lining, panels
from ..layout import ACROSS, Panel, Panels, is_column, legend_below
from ..view import View
from . import drawing, sections, wear_panels
from .profiles import Profiles
from .temperatures import Temperatures
from .wear import Wear

SECTION_ROOM = (7.0, 4.4)
COLUMN_ROOM = (2.9, 4.0)
FIELD_ROOM = (2.5, 3.2)
FRAME_ROOM = (7.0, 5.6)
"""The greatest width and height of the section on a page and in a column, of the field's, and of an animation's."""
COLUMN_LEGEND_LINE = 0.08
"""The height that each entry adds to the legend below a column, in which two stand side by side."""
FIELD_TRIM = 1.1
FRAME_TRIM = (3.2, 0.9)
"""The room for titles and ticks, and beside a frame for the legend."""


def panels_of(view: View) -> Panels:
    """The last section, the thickness and the wear, and the temperature."""
    profiles = Profiles(view)
    wear, of_wear = None, {}
    if view.case.body.outline is None and not profiles.is_from_built and lining.is_lining(view):
        of_wear = lining.panels_of(view)  # round a smooth wall, an angle tells a place best
    elif view.voids == 1 and (found := Wear(profiles)).is_seen:
        wear, of_wear = found, wear_panels.panels_of(found)

    temperatures = _temperatures(profiles, view.spaced(field.MOMENTS))
    legend_lines = len(sections.entries(profiles, temperatures))
    _, height = drawing.size_within(profiles.geometry, SECTION_ROOM, legend_lines)
    _, in_column = drawing.size_within(profiles.geometry, COLUMN_ROOM)
    section = partial(_section, profiles=profiles, temperatures=temperatures, wear=wear)
    with_legend = in_column + FIELD_TRIM + COLUMN_LEGEND_LINE * legend_lines
    found_panels = {"void": Panel(section, 2, height + FIELD_TRIM, with_legend), **of_wear}
    if temperatures is not None:
        _, height = drawing.size_within(profiles.geometry, FIELD_ROOM)
        fields = partial(_fields, profiles=profiles, temperatures=temperatures)
        found_panels["temperature"] = Panel(fields, ACROSS, height + FIELD_TRIM, in_column + FIELD_TRIM / 2)
    return found_panels


def _temperatures(profiles: Profiles, indices: list[int]) -> Temperatures | None:
    return Temperatures(profiles, indices) if profiles.has_field else None


def _section(part: Any, profiles: Profiles, temperatures: Temperatures | None, wear: Wear | None) -> None:
    axes = part.subplots()
    sections.lettered(axes, profiles, profiles.last, temperatures)
    if wear is not None:
        sections.stations(axes, wear)
    axes.set_title(f"the section at the end, {profiles.view.moment(profiles.last)}")
    if is_column(part):
        legend_below(part, sections.entries(profiles, temperatures))
    else:
        drawing.legend(axes, sections.entries(profiles, temperatures))


def _fields(part: Any, profiles: Profiles, temperatures: Temperatures) -> None:
    view, geometry = profiles.view, profiles.geometry
    indices = field.moments(part, view)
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
    figure.legend(handles=entries, loc="outside right center", frameon=False, fontsize="small")

    def redraw(index: int) -> None:
        axes.clear()
        sections.lettered(axes, profiles, index, temperatures, is_frame=True)
        axes.set_title(view.moment(index))

    return figure, redraw
