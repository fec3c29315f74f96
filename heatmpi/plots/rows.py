"""A figure as a stack of rows of panels. Sizes are in inches."""

import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from .view import View

TITLE_LINE_HEIGHT = 0.25
MOST_WARNINGS = 3
WARNING_LETTERS_PER_INCH = 10
"""A title takes this many warnings, and this many characters to the inch, before it crowds the panels."""


class Row(NamedTuple):
    height: float
    draw: Callable[[Any, View], None]
    """The function that fills the row's subfigure."""


def stack(view: View, rows: list[Row], *, width: float, headroom: float = 0) -> Figure:
    heights = [row.height for row in rows]
    figure = Figure(figsize=(width, sum(heights) + headroom), layout="constrained")
    parts = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)
    for part, row in zip(parts.flat, rows, strict=True):
        row.draw(part, view)
    return figure


def titled(view: View, rows: list[Row], *, width: float, lines: list[str]) -> Figure:
    """The `stack` under a title of some ``lines`` and the result's first warnings."""
    warnings = view.result.attrs["warnings"].splitlines()[:MOST_WARNINGS]
    longest = round(WARNING_LETTERS_PER_INCH * width)
    lines = lines + [textwrap.shorten(f"warning: {warning}", longest) for warning in warnings]
    figure = stack(view, rows, width=width, headroom=TITLE_LINE_HEIGHT * len(lines))
    if lines:
        figure.suptitle("\n".join(lines), parse_math=False)
    return figure
