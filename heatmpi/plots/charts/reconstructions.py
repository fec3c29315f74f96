"""The recovered voids of a summary's runs, side by side. Sizes are in inches."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...results.summary.comparison import Comparison
from .. import labels, panels, slab
from ..layout import PAGE_STYLE, StyledFigure
from ..vessel import sections
from ..vessel.drawing import ENTRY_HEIGHT
from ..vessel.profiles import Profiles
from ..view import View

FULL_WIDTH = 13
"""The width that fills the report's column."""
MOST_RECONSTRUCTIONS = 12
"""The most reconstructions shown. Each reads a result file, and this many fill a page."""
RECONSTRUCTIONS_ACROSS = 2
RECONSTRUCTION_TIMES = 3
RECONSTRUCTION_HEIGHT = 2.45
LEGEND_HEIGHT = 0.4
LEGEND_COLUMNS = 4
"""The entries that fit under one reconstruction."""


def reconstructions(comparison: Comparison) -> Figure:
    """The first run of each group of seeds, or of an even selection of the groups. It reads their result files."""
    firsts = comparison.groups(comparison.keys)
    count = min(len(firsts), MOST_RECONSTRUCTIONS)
    chosen = np.linspace(0, len(firsts) - 1, count).round().astype(int)

    columns = min(RECONSTRUCTIONS_ACROSS, count)
    rows = math.ceil(count / columns)
    width = FULL_WIDTH / RECONSTRUCTIONS_ACROSS * columns
    height = RECONSTRUCTION_HEIGHT * rows + LEGEND_HEIGHT
    figure = StyledFigure(PAGE_STYLE, width, height)
    parts = figure.subfigures(rows, columns, squeeze=False).ravel()

    views = []
    for place, index in enumerate(chosen):
        group = firsts[index]
        view = View(Path(comparison.values("result")[group.runs[0]]))
        _reconstruction(parts[place], view, title=labels.point_name(group.point))
        views.append(view)
    if all(view.is_vessel for view in views):
        entries = {entry.get_label(): entry for view in views for entry in sections.entries(Profiles(view))}
        figure.legend(
            handles=entries.values(), loc="outside lower center", ncols=LEGEND_COLUMNS * columns, frameon=False
        )
        figure.set_figheight(height + ENTRY_HEIGHT * (len(entries) // (LEGEND_COLUMNS * columns)))
    else:
        panels.legend(figure, views, most_columns=LEGEND_COLUMNS * columns)
    return figure


def _reconstruction(part: Any, view: View, title: str) -> None:
    if view.dimension == 3:
        title += " (equator, from above)" if view.voids == 1 else " (equators, from above)"
    part.suptitle(title, fontsize=10)
    if view.dimension == 1:
        slab.thickness(part.subplots(), view)
        return
    indices = [view.middle] if view.is_at_rest else view.spaced(RECONSTRUCTION_TIMES)
    (cells,) = part.subplots(1, len(indices), squeeze=False)
    profiles = Profiles(view) if view.is_vessel else None
    for axes, index in zip(cells, indices, strict=True):
        if profiles is None:
            panels.section(axes, view, index)
        else:
            sections.section(axes, profiles, index, is_small=True)
        axes.set_axis_off()
        axes.set_title("at rest" if view.is_at_rest else view.moment(index), fontsize="small", pad=1)
