"""The fitted temperature in a vessel's section: as isotherms, and in shades."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from ...arrays import Array
from ...results.temperature import temperature_of
from .. import field, labels
from . import drawing
from .lettering import Lettering
from .profiles import Profiles

LATTICE_POINTS = 40_000
"""The points at which the field is read. An isotherm then ends within a few pixels of the body's edge."""
ISOTHERMS = 10
"""The most isotherms. The labels of more would not fit across a wall."""
ISOTHERM_STYLE: dict[str, Any] = {"color": "#7a4a6e", "linewidth": 0.6}


class Temperatures:
    """The field on a lattice over the section, at the times of some ``indices``."""

    def __init__(self, profiles: Profiles, indices: list[int]) -> None:
        view, geometry = profiles.view, profiles.geometry
        counts = np.ceil(geometry.extent * np.sqrt(LATTICE_POINTS / geometry.extent.prod())).astype(int) + 1
        left, bottom, right, top = geometry.whole.bounds
        self._x, self._y = np.meshgrid(np.linspace(left, right, counts[0]), np.linspace(bottom, top, counts[1]))
        points = np.c_[self._x.ravel(), self._y.ravel()] / view.scale
        values, self.unit = temperature_of(view.stored, view.times[indices], points)
        self._values = dict(zip(indices, values.reshape(-1, *self._x.shape), strict=True))

    @property
    def name(self) -> str:
        return labels.with_unit("isotherms", self.unit)

    def _levels(self, count: int, indices: Iterable[int]) -> Array:
        """Round temperatures that span the field at some of the times."""
        values = np.array([self._values[index] for index in indices])
        known = values[np.isfinite(values)]
        ends = (known.min(), known.max()) if known.size else (0, 1)
        return np.array(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(*ends))

    def isotherms(self, axes: Axes, index: int, lettering: Lettering, *, is_frame: bool) -> None:
        """Draw the isotherms at one time, and label the longest piece of each. Frames all have the same ones."""
        values, levels = self._values[index], self._levels(ISOTHERMS, self._values if is_frame else [index])
        levels = levels[[(values < level).any() and (values > level).any() for level in levels]]
        if not len(levels):
            return
        colour, width = ISOTHERM_STYLE["color"], ISOTHERM_STYLE["linewidth"]
        lines = axes.contour(self._x, self._y, values, levels, colors=colour, linewidths=width, linestyles="solid")
        for level, pieces in zip(levels, lines.allsegs, strict=True):
            if len(longest := max(pieces, key=len, default=np.empty(0))) > 1:
                lettering.label_line(longest, f"{level:zg}", color=colour, fontsize="small")

    def shades(self, axes: Axes, index: int, body: Any) -> Any:
        """Shade the ``body`` at one time. The field is continued beyond it and cut off, so as to reach its edges."""
        values = self._values[index]
        nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
        levels = self._levels(field.SHADES, self._values)
        shades = axes.contourf(self._x, self._y, values[tuple(nearest)], levels, cmap=field.COLOURS)
        shades.set_clip_path(drawing.path_of(body), axes.transData)
        return shades
