"""A chart of one measure against one swept key: means over the seeds, with their standard deviation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from ...results.summary.comparison import Comparison, Group, mean_and_std
from ...results.summary.rates import rates_of, size_of
from .. import labels
from ..layout import legend_below
from .measures import Measure
from .styles import Styles, is_numeric, line_of, mark, warning_entry

MOST_TICKS = 8
"""The labels that fit side by side under a chart."""
LETTERS_ACROSS = 36
"""With more letters than this in all of them, they are slanted."""
LONGEST_TICK = 28
SIDE_BY_SIDE = 0.5
"""The share of a category's width over which its groups are spread."""
MOST_RATES = 4
"""The most rates that are written into a chart. Tables have them all."""
LOWEST_BAR = 0.1
"""An error bar ends at this share of its mean, since a logarithmic axis has no 0."""


def trend(axes: Axes, comparison: Comparison, measure: Measure, key: str) -> None:
    """Draw a line for each combination of the other keys. Categories are not joined."""
    places, is_joined = _places(axes, comparison, key)
    others = comparison.beside(key)
    drawn = np.flatnonzero(np.isfinite(measure.of(comparison))).tolist()
    groups = comparison.groups(others, drawn)
    styles = Styles(comparison, others or ([] if is_joined else [key]))
    for number, group in enumerate(groups):
        shift = 0 if is_joined else SIDE_BY_SIDE * ((number + 0.5) / len(groups) - 0.5)
        by_value = [each for each in comparison.groups([key], group.runs) if each.point[key] in places]
        by_value.sort(key=lambda each: places[each.point[key]])
        lines = [by_value] if is_joined else [[each] for each in by_value]
        for line in filter(None, lines):
            x = np.array([places[each.point[key]] + shift for each in line])
            _means(axes, comparison, measure, x, line, styles(group.point | line[0].point))
    measure.finish(axes, comparison)
    _write_rates(axes, comparison, measure, key, styles)
    entries = styles.legend(drawn, **{} if is_joined else {"linestyle": ""}) if others else []
    legend_below(axes.figure, entries + warning_entry(comparison.warns[drawn]))


def _places(axes: Axes, comparison: Comparison, key: str) -> tuple[dict[Any, float], bool]:
    """Set up the horizontal axis. Returns the place of each of the key's values, and whether lines may join them.

    Sizes get a logarithmic axis. If one of their values is 0 or a word, such as auto, all are categories.
    """
    values, size = comparison.distinct(key), size_of(comparison, key)
    axes.set_xlabel(labels.key_name(key))
    if size and len(size.numbers) == len(values):
        axes.set(xscale="log", xlabel=labels.key_name(size.key))
        labels.plain_ticks(axes.xaxis)
        _tick_each(axes, {f"{number:g}": number for number in size.numbers.values()})
        return size.numbers, True
    if not size and is_numeric(comparison, key):
        if all(isinstance(value, int) for value in values):
            axes.xaxis.set_major_locator(MaxNLocator(MOST_TICKS, integer=True))
        return {value: value for value in values}, True
    places = {value: float(place) for place, value in enumerate(values)}
    shown = list(places.items())[:: 1 + (len(places) - 1) // MOST_TICKS]
    axes.set_xticks([place for _, place in shown], [labels.plain(value, LONGEST_TICK) for value, _ in shown])
    axes.set_xlim(-0.5, len(values) - 0.5)
    if sum(len(str(value)) for value, _ in shown) > LETTERS_ACROSS:
        for label in axes.get_xticklabels():
            label.set(rotation=25, horizontalalignment="right", rotation_mode="anchor", fontsize="small")
    return places, False


def _tick_each(axes: Axes, places: dict[str, float]) -> None:
    if len(places) <= MOST_TICKS:
        axes.set_xticks(list(places.values()), list(places))
        axes.xaxis.set_minor_locator(NullLocator())


def _means(
    axes: Axes, comparison: Comparison, measure: Measure, x: Any, groups: list[Group], style: dict[str, Any]
) -> None:
    values = measure.of(comparison)
    mean, std = np.transpose([mean_and_std(values[group.runs]) for group in groups])
    bars = np.nan_to_num([np.minimum(std, (1 - LOWEST_BAR) * mean), std])
    axes.errorbar(x, mean, bars if bars.any() else None, **line_of(style), capsize=2)
    mark(axes, x, mean, style, [comparison.warns[group.runs].any() for group in groups])


def _write_rates(axes: Axes, comparison: Comparison, measure: Measure, key: str, styles: Styles) -> None:
    """Add a legend of the fitted rates within the chart."""
    fits = [fit for fit in rates_of(comparison) if (fit.column, fit.key) == (measure.column, key) and fit.is_fitted]
    if 0 < len(fits) <= MOST_RATES and axes.get_xscale() == "log":
        lines = [axes.plot([], [], **styles(fit.held), linewidth=1)[0] for fit in fits]
        texts = [f"rate {fit.rate:z.2f} ± {fit.std:.2f}" for fit in fits]
        axes.legend(lines, texts, fontsize="small", frameon=False)
