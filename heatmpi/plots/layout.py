"""Figures made of panels: one alone at the width of a journal's column, or several on a page. Sizes are in inches."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ..errors import InputError
from ..files import replacing

COLUMN_WIDTH = 3.4
"""The width of a column in most two-column journals: 86 mm."""
PAGE_WIDTH = 15
ACROSS = 3
"""The thirds of a panel that goes all the way across a page."""
TITLE_LINE_HEIGHT = 0.25
POINTS_PER_INCH = 72
KEY_WIDTH = 3.6
LETTER_WIDTH = 0.45
"""The widths of a legend's key with its margins, and of an average letter beside it, in units of the font's size."""
PAGE_STYLE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 110}
"""TrueType fonts, since journals refuse Type 3; and a resolution at which a page fits a full-HD screen."""
COLUMN_STYLE: dict[Any, Any] = PAGE_STYLE | {
    "font.size": 8,
    "axes.titlesize": 8,
    "lines.markersize": 4,
    "savefig.dpi": 300,
}


class Panel(NamedTuple):
    """A drawing, with the room that it takes: so many ``thirds`` of a page's width, or a column."""

    draw: Callable[[Any], None]
    """The function that fills a figure or a subfigure."""
    thirds: int = 1
    height: float = 3.4
    column_height: float = 2.7


Panels = dict[str, Panel]
"""Panels by the names that ``--panel`` takes."""


def legend_below(part: Any, handles: Sequence[Artist] | None = None, most_columns: int = 7) -> None:
    """Add a legend under a figure or subfigure, in as many columns as its width allows."""
    if handles is None:
        handles = [handle for axes in part.axes for handle in axes.get_legend_handles_labels()[0]]
    longest = max((len(str(handle.get_label())) for handle in handles), default=0)
    entry_width = (KEY_WIDTH + LETTER_WIDTH * longest) * rcParams["font.size"] / POINTS_PER_INCH
    columns = int(np.clip(width_of(part) // entry_width, 1, most_columns))
    if handles:
        columns = ceil(len(handles) / ceil(len(handles) / columns))  # the fewest that need no more rows
        part.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize="small")


def on_axes(draw: Callable[..., None], *arguments: Any, **room: Any) -> Panel:
    """The panel that ``draw(axes, *arguments)`` fills."""
    return Panel(lambda part: draw(part.subplots(), *arguments), **room)


def width_of(part: Any) -> float:
    return float(part.bbox.width / part.dpi)


def is_column(part: Any) -> bool:
    """Whether a figure or subfigure is narrower than any part of a page."""
    return width_of(part) < (COLUMN_WIDTH + PAGE_WIDTH / ACROSS) / 2


class StyledFigure(Figure):
    """A figure that is saved in the style in which it was drawn, whatever Matplotlib's settings are by then."""

    def __init__(self, style: Mapping[Any, Any], width: float, height: float) -> None:
        super().__init__(figsize=(width, height), layout="constrained")
        self._style = dict(style)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(self._style):
            super().savefig(*arguments, **options)


def column(panel: Panel) -> Figure:
    """One panel at the width of a column."""
    with rc_context(COLUMN_STYLE):
        figure = StyledFigure(COLUMN_STYLE, COLUMN_WIDTH, panel.column_height)
        panel.draw(figure)
    return figure


def named(panels: Panels, name: str, source: str) -> Figure:
    """The `column` of the panel with this name. A message calls the panels' file ``source``."""
    if name not in panels:
        raise InputError(f"{source} has no panel '{name}'. Its panels are: {', '.join([*panels, 'all'])}")
    return column(panels[name])


def in_rows(panels: Iterable[Panel]) -> list[list[Panel]]:
    """The panels in rows of a page. Each joins the first row that has room for it."""
    rows: list[list[Panel]] = []
    for panel in panels:
        with_room = [row for row in rows if sum(each.thirds for each in row) + panel.thirds <= ACROSS]
        if with_room:
            with_room[0].append(panel)
        else:
            rows.append([panel])
    return rows


def page(rows: list[list[Panel]], title: str = "", width: float = PAGE_WIDTH, most_height: float = 1e3) -> Figure:
    """Rows of panels under a title. They are made lower if the page would exceed ``most_height``."""
    heights = [max(panel.height for panel in row) for row in rows]
    height = sum(heights) + TITLE_LINE_HEIGHT * len(title.splitlines())
    figure = StyledFigure(PAGE_STYLE, width, min(height, most_height))
    strips = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)
    for strip, row in zip(strips.flat, rows, strict=True):
        parts = strip.subfigures(1, len(row), squeeze=False, width_ratios=[panel.thirds for panel in row])
        for part, panel in zip(parts.flat, row, strict=True):
            panel.draw(part)
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def save(figure: Figure, output: Path) -> None:
    """Write a figure in the format of the file's suffix."""
    with replacing(output) as temporary:
        figure.savefig(temporary, format=output.suffix.lower().removeprefix("."))
