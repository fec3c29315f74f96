"""The charts of a summary by name, and the pictures that `heatmpi plot` makes of them."""

import re

from matplotlib.figure import Figure

from ...errors import InputError
from ...results.summary.comparison import Comparison, variable_name
from ...results.summary.rates import errors_against
from .. import layout
from ..layout import Panels, on_axes
from . import by_run
from .heat_map import heat_map
from .measures import COVERAGE, GRID_ERROR, VOID_STD, Measure, main_measure
from .styles import is_numeric
from .trends import trend

HEIGHT = 4.1
COLUMN_HEIGHT = 3.0
SCREEN_ROWS = 2
"""The rows of charts that fit a screen."""
MOST_KEYS = 4
"""The most keys that have charts of their own."""


def panels_of(comparison: Comparison) -> Panels:
    """The charts, the most telling first. There are none if no run has finished."""
    if not main_measure(comparison).is_in(comparison):
        return {}
    room = {"height": HEIGHT, "column_height": COLUMN_HEIGHT}
    keys = sorted(comparison.keys, key=lambda key: not is_numeric(comparison, key))[:MOST_KEYS]
    found = {}
    for key in keys:
        for measure in _measures(comparison, key):
            name = re.sub(r"[^\w-]", "_", f"{measure.name}-{variable_name(key)}")  # it names a file too
            found[name] = on_axes(trend, comparison, measure, key, **room)
        if key == keys[0] and by_run.OVER_TIME.is_in(comparison):
            found[by_run.OVER_TIME.name] = on_axes(by_run.over_time, comparison, **room)
    if not keys and by_run.OVER_TIME.is_in(comparison):
        found[by_run.OVER_TIME.name] = on_axes(by_run.over_time, comparison, **room)
    if len(comparison.keys) == 2:
        found["map"] = on_axes(heat_map, comparison, **room)
    for measure in by_run.HISTORIES:
        if measure.is_in(comparison):
            found[measure.name] = on_axes(by_run.histories, comparison, measure, **room)
    return found | ({"cost": on_axes(by_run.cost, comparison, **room)} if keys else {})


def _measures(comparison: Comparison, key: str) -> list[Measure]:
    """What is drawn against a key: the error, and then the grid's error or the band."""
    columns = errors_against(comparison, key)
    further = [GRID_ERROR] if GRID_ERROR.column in columns else [VOID_STD, COVERAGE]
    return [main_measure(comparison), *(measure for measure in further if measure.is_in(comparison))]


def picture(comparison: Comparison, panel: str | None = None) -> Figure:
    """By default the leading charts on one screen; or all of them; or one by its name."""
    panels = panels_of(comparison)
    if not panels:
        raise InputError(f"{comparison.name} has no run that finished, so there is nothing to draw")
    if panel not in (None, "all"):
        return layout.named(panels, str(panel), comparison.name)
    rows = layout.in_rows(panels.values())
    return layout.page(rows if panel else rows[:SCREEN_ROWS])
