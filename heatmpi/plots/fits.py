"""The readings against their fit, and the residual by time and sensor."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..arrays import Array
from . import labels, panels, sensors
from .binning import Bins
from .layout import Panels, legend_below, on_axes
from .view import View

MOST_CURVES = 6
"""The most sensors whose curves are drawn. More would hide one another."""
READING_OPACITY = 0.35
COLOURED_SHARE = 0.995
"""The colour scale spans this share of the residuals, so that a few outliers do not bleach the rest."""
NO_READING = "#b8b8b8"
"""The colour of a missing reading. It is unlike any colour of the scale, whose middle is white."""


class Quantity(NamedTuple):
    """A fitted quantity and its variables in a result."""

    name: str
    fit: str
    residual: str


QUANTITIES = (
    Quantity("heat flux", "flux_fit", "residual"),
    Quantity("temperature", "temperature_fit", "temperature_residual"),
)


def panels_of(view: View) -> Panels:
    """The panels of each fitted quantity. If both are fitted, those of the temperature have that in their names."""
    result = view.result
    found: Panels = {}
    for quantity in QUANTITIES:
        if quantity.fit not in result or quantity.residual not in result:
            continue
        has_readings = np.count_nonzero(np.isfinite(result[quantity.residual]), axis=0) > 0
        if has_readings.any():
            suffix = f"-{quantity.name}" if found else ""
            shown = view, quantity, Bins(view.clock), sensors.in_order(view, has_readings)
            found[f"fit{suffix}"] = on_axes(_readings, *shown, column_height=3.0)
            found[f"residual{suffix}"] = on_axes(_residual_map, *shown)
    return found


def _readings(axes: Axes, view: View, quantity: Quantity, bins: Bins, reading_sensors: Array) -> None:
    shown = reading_sensors[sensors.spread(len(reading_sensors), MOST_CURVES)]
    for sensor, colour in zip(shown, labels.colours(len(shown)), strict=True):
        fit = view.result[quantity.fit][:, sensor]
        readings = fit - view.result[quantity.residual][:, sensor]
        if bins.merges:
            _range(axes, bins, readings, color=colour, alpha=READING_OPACITY, linewidth=0.8)
            _range(axes, bins, fit, color=colour, linewidth=1, zorder=3)
        else:
            axes.plot(view.clock, readings, "o", color=colour, alpha=READING_OPACITY, markersize=4, markeredgewidth=0)
            axes.plot(bins.with_pauses(bins.times), bins.with_pauses(fit), color=colour, linewidth=1, zorder=3)

    title = f"readings ({'pale' if bins.merges else 'dots'}) and fit (lines)"
    if len(shown) < len(reading_sensors):
        title += f", {len(shown)} of {len(reading_sensors)} sensors"
    axes.set(title=title, ylabel=view.label(quantity.name, view.result.units(quantity.fit)))
    view.time_axis(axes.xaxis)
    axes.grid(alpha=panels.GRID_OPACITY)
    named = zip(shown, labels.colours(len(shown)), strict=True)
    handles = [Line2D([], [], color=colour, label=sensors.name(view, sensor)) for sensor, colour in named]
    legend_below(axes.figure, handles)


def _range(axes: Axes, bins: Bins, values: Array, **style: Any) -> None:
    """Fill from the least to the greatest value of each bin, so that no spike is lost."""
    times = bins.with_pauses(bins.times)
    least = bins.with_pauses(bins.least(values))
    most = bins.with_pauses(bins.most(values))
    axes.fill_between(times, least, most, **style)


def _residual_map(axes: Axes, view: View, quantity: Quantity, bins: Bins, reading_sensors: Array) -> None:
    means = bins.mean(view.result[quantity.residual])[:, reading_sensors]
    reach = float(np.nanquantile(abs(means), COLOURED_SHARE)) or 1.0  # an exact fit still needs a scale
    rows = np.arange(len(reading_sensors) + 1) - 0.5
    colours = colormaps["RdBu_r"].with_extremes(bad=NO_READING)
    cells = bins.with_pauses(means).T
    mesh = axes.pcolormesh(bins.edges(), rows, cells, cmap=colours, vmin=-reach, vmax=reach, rasterized=True)

    depths = view.depths[reading_sensors]
    new_depths = np.flatnonzero(np.diff(depths)) + 1
    if len(new_depths) < sensors.MOST_TICKS and not sensors.are_at_points(view):
        for row in new_depths:
            axes.axhline(rows[row], color=panels.WALL, linewidth=0.6)
    sensors.name_ticks(axes.yaxis, view, reading_sensors)
    axes.invert_yaxis()  # deeper is lower

    notes = ["means over time"] if bins.merges else []
    if np.isnan(cells).any():
        notes.append("grey: no reading")
    axes.set_title(f"residual: fit less reading\n{'; '.join(notes)}".strip())
    view.time_axis(axes.xaxis)
    label = view.label(quantity.name, view.result.units(quantity.residual))
    axes.figure.colorbar(mesh, ax=axes, label=label, extend="both", pad=0.02)
