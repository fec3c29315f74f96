"""Panels of a result's errors: by iteration, and over the record."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..results.accuracy import errors_over_time
from . import panels
from .layout import Panels, on_axes
from .view import View

DOTTED_BELOW = 30
"""Shorter histories get a dot at each iteration; in longer ones the dots would touch."""
HEIGHT = 2.6
HISTORIES = {
    "history": ("objective", "objective J"),
    "history-gradient": ("gradient_norm", "gradient norm"),
    "history-coefficients": ("coefficient_error", "coefficient error"),
    "history-error": ("shape_error", "shape error"),
}
"""Each panel's variable and label."""


def panels_of(view: View) -> Panels:
    found = {"error": on_axes(_error_over_time, view, height=HEIGHT)} if "shape_error" in view.result else {}
    for name, (variable, label) in HISTORIES.items():
        if variable in view.result:
            found[name] = on_axes(_history, view, variable, label, height=HEIGHT)
    return found


def _history(axes: Axes, view: View, variable: str, label: str) -> None:
    history = view.result[variable]
    axes.plot(history, ".-" if len(history) < DOTTED_BELOW else "-", color=panels.VOID)
    axes.set(xlabel="iteration", ylabel=view.label(label, view.result.units(variable)))
    axes.set_yscale("log" if (history > 0).any() else "linear")
    axes.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    axes.grid(alpha=panels.GRID_OPACITY)


def _error_over_time(axes: Axes, view: View) -> None:
    indices = view.spaced(panels.MAP_TIMES)
    axes.plot(view.clock[indices], 100 * errors_over_time(view.stored, indices), **panels.VOID_STYLE)
    axes.set(ylabel="shape error [%]", ylim=0, xlim=(view.clock[0], view.clock[-1]))
    view.time_axis(axes.xaxis)
    axes.grid(alpha=panels.GRID_OPACITY)
