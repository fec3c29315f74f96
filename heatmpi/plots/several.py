"""Panels of a result with any number of voids: their sizes, and the evidence for their count."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..results.intervals import BAND
from . import labels, panels
from .layout import Panels, legend_below, on_axes
from .view import View

LINEAR_WITHIN = 10
"""The evidence's axis is logarithmic beyond this. A count that is far off loses by thousands."""
REJECTED = "#9ca3af"
TRUTH_STYLE: dict[str, Any] = panels.TRUTH_STYLE | {"color": "black"}
"""The style of the true sizes. They are black, since the truth's usual colour is one of the voids' here."""


def panels_of(view: View) -> Panels:
    has_evidence = "log_evidence" in view.result
    found = {"sizes": on_axes(_sizes, view)} if view.voids > 1 or (view.voids and has_evidence) else {}
    return found | ({"evidence": on_axes(_evidence, view)} if has_evidence else {})


def _sizes(axes: Axes, view: View) -> None:
    """Each void's area or volume over time, with its 95% credible interval, and the true ones."""
    indices = view.spaced(panels.MAP_TIMES)
    scale = view.scale**view.dimension
    clock = view.clock[indices]
    for number, colour in enumerate(labels.colours(view.voids)):
        size = view.result["void_size"][indices, number] * scale
        axes.plot(clock, size, color=colour, label=f"void {number}")
        if view.has_intervals:
            margin = BAND * view.result["void_size_std"][indices, number] * scale
            axes.fill_between(clock, size - margin, size + margin, **panels.INTERVAL_STYLE | {"color": colour})
    if view.has_truth:
        true = axes.plot(clock, view.true_sizes(indices), **TRUTH_STYLE)
        true[0].set_label("truth")
    unit = "1" if view.unit == "1" else f"{view.unit}{view.dimension}"
    axes.set(ylabel=view.label("area" if view.dimension == 2 else "volume", unit))
    view.time_axis(axes.xaxis)
    axes.set_ylim(bottom=0)
    axes.grid(alpha=panels.GRID_OPACITY)
    legend_below(axes.figure)


def _evidence(axes: Axes, view: View) -> None:
    counts, evidence = view.result["void_count"], view.result["log_evidence"]
    colours = np.where(counts == view.voids, panels.VOID, REJECTED).tolist()
    axes.vlines(counts, evidence, 0, color=REJECTED)
    axes.scatter(counts, evidence, color=colours, zorder=3)
    misfits = view.result["count_misfit_ratio"]
    axes.set_xticks(counts, [f"{count}\n{misfit:.3g}" for count, misfit in zip(counts, misfits, strict=True)])
    axes.set_yscale("symlog", linthresh=LINEAR_WITHIN)
    axes.set(title="log evidence, less that of the result", xlabel="number of voids, and its misfit ratio")
    axes.set(xlim=(counts[0] - 0.5, counts[-1] + 0.5))
    margin = LINEAR_WITHIN / 2
    axes.set_ylim(2 * evidence.min() - margin, 2 * evidence.max() + margin)
    axes.grid(alpha=panels.GRID_OPACITY)
