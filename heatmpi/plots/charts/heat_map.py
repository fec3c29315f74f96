"""A map of the mean error over the two keys of a sweep."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm

from ...results.summary.comparison import Comparison, mean_and_std
from .. import labels
from .measures import main_measure

MOST_TICKS = 8
MOST_NUMBERED_CELLS = 6
"""The most tick labels, and the most cells with a number in them, that fit along one side of the map."""
LONGEST_TICK = 16
COLOUR_MARGIN = 1.01
"""The factor that widens the colour scale at both ends, so that it is not empty when all errors are equal."""
DARK_ABOVE = 0.55
"""The part of the colour scale on which white text reads better than black."""
WARNS = "†"


def heat_map(axes: Axes, comparison: Comparison) -> None:
    """Draw the map in greys, since colours stand for the keys' values in the other charts."""
    keys = sorted(comparison.keys, key=lambda key: -len(comparison.distinct(key)))
    rows, columns = (comparison.distinct(key) for key in keys)
    measure = main_measure(comparison)
    means, warns = np.full((len(rows), len(columns)), np.nan), np.zeros((len(rows), len(columns)), bool)
    for group in comparison.groups(keys):
        cell = rows.index(group.point[keys[0]]), columns.index(group.point[keys[1]])
        means[cell] = mean_and_std(measure.of(comparison)[group.runs])[0]
        warns[cell] = comparison.warns[group.runs].any()

    norm = LogNorm(vmin=np.nanmin(means) / COLOUR_MARGIN, vmax=np.nanmax(means) * COLOUR_MARGIN)
    image = axes.imshow(means, norm=norm, cmap="Greys", origin="lower", aspect="auto")
    labels.plain_ticks(axes.figure.colorbar(image, ax=axes, label=measure.axis_label(comparison)).ax.yaxis)
    _label_cells(axes.yaxis, keys[0], rows)
    _label_cells(axes.xaxis, keys[1], columns)
    if warns.any():
        axes.set_title(f"{WARNS} a run warns", fontsize="small")
    is_numbered = max(means.shape) <= MOST_NUMBERED_CELLS
    for (row, column), mean in np.ndenumerate(means):
        text = ""
        if is_numbered:
            text = "none" if np.isnan(mean) else f"{mean:.3g}"
        if warns[row, column]:
            text += WARNS
        colour = "white" if np.isfinite(mean) and norm(mean) > DARK_ABOVE else "black"
        if text:
            axes.text(column, row, text, ha="center", va="center", color=colour)


def _label_cells(axis: Axis, key: str, values: list[Any]) -> None:
    cells = range(0, len(values), 1 + (len(values) - 1) // MOST_TICKS)
    axis.set_ticks(cells, [labels.plain(values[cell], LONGEST_TICK) for cell in cells])
    axis.set_label_text(labels.key_name(key))
