"""The columns of a summary, as its charts show them."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...arrays import Array
from ...results.summary.comparison import Comparison
from .. import labels, panels

LEAST_RANGE = 2
"""The ratio that a logarithmic axis spans, so that a change of a few percent does not fill its panel."""
PROMISED_COVERAGE = 95
LEAST_COVERAGE_SHOWN = 75
"""The nominal coverage of the credible intervals, in percent; and how far down its axis reaches at least."""


class Measure(NamedTuple):
    """A ``column`` of the summary times a ``factor``. Its charts' names begin with ``name``."""

    name: str
    column: str
    label: str
    factor: float = 1

    def of(self, comparison: Comparison) -> Array:
        """Its value at each run. One that a logarithmic axis has no place for is NaN."""
        values = self.factor * comparison.values(self.column)
        return values if self is COVERAGE else np.where(values > 0, values, np.nan)

    def is_in(self, comparison: Comparison) -> bool:
        """Whether any run has a value to draw."""
        return bool(np.isfinite(self.of(comparison)).any())

    def axis_label(self, comparison: Comparison) -> str:
        return labels.with_unit(self.label, comparison.units(self.column))

    def finish(self, axes: Axes, comparison: Comparison) -> None:
        """Label and scale the vertical axis, once all is drawn."""
        axes.set_ylabel(self.axis_label(comparison))
        axes.grid(alpha=panels.GRID_OPACITY)
        if self is COVERAGE:
            axes.axhline(PROMISED_COVERAGE, color=panels.WALL, linestyle=":", linewidth=1)
            axes.annotate("as promised", (0.02, PROMISED_COVERAGE), xycoords=axes.get_yaxis_transform(), va="top")
            lowest = min(axes.get_ylim()[0], LEAST_COVERAGE_SHOWN)
            axes.set_ylim(max(lowest, -2), 102)  # with room for the markers at both ends
            return
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if (margin := np.sqrt(LEAST_RANGE * low / high)) > 1:
            axes.set_ylim(low / margin, high * margin)
        labels.plain_ticks(axes.yaxis)


SHAPE_ERROR = Measure("error", "final_shape_error", "shape error [%]", 100)
MISFIT_RATIO = Measure("misfit", "misfit_ratio", "misfit ratio")
GRID_ERROR = Measure("grid-error", "grid_error", "relative error of the readings")
VOID_STD = Measure("band", "final_void_std", "RMS void std")
COVERAGE = Measure("coverage", "band_coverage", "truth within the 95% band [%]", 100)


def main_measure(comparison: Comparison) -> Measure:
    """The shape error; or without a truth, the misfit ratio."""
    return SHAPE_ERROR if SHAPE_ERROR.is_in(comparison) else MISFIT_RATIO
