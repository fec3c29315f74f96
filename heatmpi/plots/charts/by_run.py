"""Charts with a curve or a point for each run: over the record, by iteration, and against the cost."""

import numpy as np
from matplotlib.axes import Axes

from ...results.summary.comparison import Comparison, mean_and_std
from .. import labels, panels
from ..layout import legend_below
from .measures import SHAPE_ERROR, Measure, main_measure
from .styles import Styles, line_of, mark, warning_entry

OVER_TIME = Measure("error-over-time", "shape_error_over_time", SHAPE_ERROR.label, SHAPE_ERROR.factor)
HISTORIES = (
    Measure("history-error", "shape_error", SHAPE_ERROR.label, SHAPE_ERROR.factor),
    Measure("history", "objective", "objective J"),
)
LINEAR_ITERATIONS = 1
"""The axis of iterations is logarithmic from here on, so that a method of five shows beside one of a hundred."""


def over_time(axes: Axes, comparison: Comparison) -> None:
    """Draw the shape error over the record, as a mean over the seeds."""
    styles, errors = Styles(comparison, comparison.keys), OVER_TIME.of(comparison)
    shares = comparison.coordinate("record_share")
    for group in comparison.groups(comparison.keys):
        mean, style = mean_and_std(errors[group.runs])[0], styles(group.point)
        axes.plot(shares, mean, **line_of(style))
        mark(axes, shares[-1:], mean[-1:], style, [comparison.warns[group.runs].any()])
    axes.set_xlabel("time, as a share of the record")
    OVER_TIME.finish(axes, comparison)
    legend_below(axes.figure, styles.legend() + warning_entry(comparison.warns))


def histories(axes: Axes, comparison: Comparison, measure: Measure) -> None:
    """Draw each run's history, with a marker at its end."""
    styles, values = Styles(comparison, comparison.keys), measure.of(comparison)
    for group in comparison.groups(comparison.keys):
        style = styles(group.point)
        for run in group.runs:
            (known,) = np.isfinite(values[run]).nonzero()
            axes.plot(known, values[run, known], **line_of(style))
            mark(axes, known[-1:], values[run, known[-1:]], style, comparison.warns[run].repeat(len(known[-1:])))
    axes.set_xscale("symlog", linthresh=LINEAR_ITERATIONS, linscale=0.3)
    axes.set(xlabel="iteration", xlim=0)
    axes.xaxis.set_major_formatter("{x:g}")
    measure.finish(axes, comparison)
    legend_below(axes.figure, styles.legend() + warning_entry(comparison.warns))


def cost(axes: Axes, comparison: Comparison) -> None:
    """Draw each run's last error against the time that its iterations took."""
    styles, measure = Styles(comparison, comparison.keys), main_measure(comparison)
    seconds, errors = comparison.values("seconds"), measure.of(comparison)
    for group in comparison.groups(comparison.keys):
        mark(axes, seconds[group.runs], errors[group.runs], styles(group.point), comparison.warns[group.runs])
    axes.set(xlabel="seconds", xscale="log")
    axes.grid(alpha=panels.GRID_OPACITY)
    labels.plain_ticks(axes.xaxis)
    measure.finish(axes, comparison)
    legend_below(axes.figure, styles.legend(linestyle="") + warning_entry(comparison.warns))
