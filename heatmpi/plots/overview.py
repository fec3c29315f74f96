"""One result on one page. Sizes are in inches."""

from functools import partial
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from ..case.watching import Watch
from . import estimates, field, fits, lining, panels, several, slab, track
from .rows import Row, titled
from .vessel import page
from .view import View
from .watch import page as watch_page

WIDTH = 15
ROW_HEIGHT = 3.5
HISTORY_HEIGHT = 2.6
TUBE_HEIGHT = 4.3
"""The heights of rows. Histories need less room than others, and 3-D axes more."""
SLICES_HEIGHT = 3.9
SLAB_HEIGHT = 4.3
"""The heights of the rows that hold a legend too."""
SLICES = 5
"""The number of times at which the void is shown: the start, the end and the quarters."""
DOTTED_BELOW = 30
"""Shorter histories get a dot at each iteration; in longer ones the dots would touch."""
TUBE_AZIMUTH = -60
MAPS_ACROSS = 3
HISTORY_TITLES = {
    "objective": "J",
    "gradient_norm": "gradient norm",
    "coefficient_error": "coefficient error",
    "shape_error": "shape error",
}


def overview(view: View) -> Figure:
    """The histories, the void, the temperature, the fit to each quantity, and the estimates if there are any.

    A vessel's page begins with its section, and ends with the histories. A watched lining's campaign comes
    first, but after the section of a vessel that does not ask for it by ``watch``.
    """
    histories = Row(HISTORY_HEIGHT, _histories)
    rows = page.rows(view) if view.is_vessel else [histories, *_void_rows(view), *field.rows(view)]
    place = 1 if view.is_vessel and view.case.watch == Watch() else 0
    rows[place:place] = watch_page.rows(view)
    rows += several.rows(view)
    for quantity in fits.fitted_quantities(view):
        rows.append(Row(ROW_HEIGHT, partial(fits.fit_row, quantity=quantity)))
    rows += estimates.rows(view)
    if view.is_vessel:
        rows.append(histories)
    return titled(view, rows, width=WIDTH, lines=[_outcome(view)])


def _void_rows(view: View) -> list[Row]:
    """A slab's thickness; in 2-D the wear, the tube, a long track and slices; in 3-D the surface at several times."""
    if view.dimension == 1:
        return [Row(SLAB_HEIGHT, slab.thickness_row)]
    if view.dimension == 3:
        return [Row(ROW_HEIGHT * len(panels.solid_names(view)), _solids)]
    rows = lining.rows(view) if lining.is_lining(view) else []
    if view.voids:
        rows.append(Row(TUBE_HEIGHT, _tubes))
    if view.has_intervals and view.voids > 1:
        rows.append(Row(ROW_HEIGHT * ceil(view.voids / MAPS_ACROSS), _uncertainty_maps))
    if track.is_far(view):
        rows.append(Row(ROW_HEIGHT, track.track_row))
    rows.append(Row(SLICES_HEIGHT, _slices))
    return rows


def _outcome(view: View) -> str:
    """How the run ended."""
    result = view.result
    outcome = f"{view.case.method.name}: {result.attrs['stop_reason']}"
    outcome += f" after {result['iteration'][-1]} iterations"
    outcome += f", misfit ratio {result.attrs['misfit_ratio']:.3f}"
    if view.case.shape.voids != 1:
        outcome += f", voids: {view.voids}"
    if "shape_error" in result:
        outcome += f", shape error {result['shape_error'][-1]:.2%}"
    return outcome


def _histories(part: Any, view: View) -> None:
    result = view.result
    names = [name for name in HISTORY_TITLES if name in result]
    for axes, name in zip(part.subplots(1, len(names)), names, strict=True):
        history = result[name]
        style = ".-" if len(history) < DOTTED_BELOW else "-"
        axes.plot(history, style, color=panels.VOID)
        panels.history_axes(axes, view.label(HISTORY_TITLES[name], result.units(name)))


def _tubes(part: Any, view: View) -> None:
    """The tube from two sides, and for a single void the map of its standard deviation."""
    has_map = view.has_intervals and view.voids == 1
    columns = 3 if has_map else 2
    front_title = "the void in space-time" if view.voids == 1 else "the voids in space-time"
    if view.has_truth:
        front_title += " (wireframe: truth)"
    sides = [(TUBE_AZIMUTH, front_title), (TUBE_AZIMUTH + 90, "turned by 90 deg")]
    for column, (azimuth, title) in enumerate(sides, start=1):
        axes = part.add_subplot(1, columns, column, projection="3d", azim=azimuth, elev=18)
        panels.tube(axes, view)
        axes.set_title(title)
    if has_map:
        axes = part.add_subplot(1, columns, columns)
        panels.uncertainty_map(axes, view)


def _uncertainty_maps(part: Any, view: View) -> None:
    rows = ceil(view.voids / MAPS_ACROSS)
    columns = min(view.voids, MAPS_ACROSS)
    for number in range(view.voids):
        panels.uncertainty_map(part.add_subplot(rows, columns, 1 + number), view, number)


def _slices(part: Any, view: View) -> None:
    indices = view.spaced(SLICES)
    cells = part.subplots(1, len(indices), sharey=True)
    for axes, index in zip(cells, indices, strict=True):
        panels.section(axes, view, index)
        axes.set(title=view.moment(index), xlabel=view.label("x"))
    cells[0].set(ylabel=view.label("y"))
    panels.legend(part, [view])


def _solids(part: Any, view: View) -> None:
    """A row of the recovered void at several times, and one of the truth."""
    names = panels.solid_names(view)
    indices = view.spaced(SLICES)
    cells = part.subplots(len(names), len(indices), squeeze=False, subplot_kw={"projection": "3d"})
    for row, name in zip(cells, names, strict=True):
        for axes, index in zip(row, indices, strict=True):
            panels.solid(axes, view, index, name)
    colours = panels.uncertainty_colours(view)
    if colours is not None:
        part.colorbar(colours, ax=cells, shrink=0.6, pad=0.03, label=view.label("standard deviation"))
