"""How a march sums its history: the dense lags, the modes after them, and the precision.

The ranks add up each mode's amplitude, so they must have the very same modes. These come from an eigenproblem,
whose signs, order and count depend on the CPU. One rank therefore makes the scheme for all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ...shapes.surface import Surface
from .balance import cheapest_lags, heat_reach, kernel_tolerance, precision_for
from .columns import SpaceModes
from .modes import HeatModes, heat_modes
from .polar import polar_modes
from .probes import Probes
from .rules import TimeRule


@dataclass(frozen=True)
class Scheme:
    lags: int
    reach: float
    """The distance that heat reaches within the dense ``lags``."""
    modes: HeatModes | SpaceModes | None
    """The modes of the later lags: along an axis for one column, in space for many, or None to sum directly."""
    precision: DTypeLike
    """The type of the dense lags. Many columns have it throughout; one column has its modes in double precision."""


def scheme_for(
    surfaces: list[Surface], probes: Probes | None, rule: TimeRule, tolerance: float | None, many: bool
) -> Scheme:
    """The scheme for a wall and the voids after it, and for one column or ``many``."""
    wall, *voids = surfaces
    lags = max(len(rule.own), len(rule.cross))
    precision = precision_for(tolerance, many, surfaces)
    if tolerance is None:
        return Scheme(lags, np.inf, None, precision)

    radius = float(wall.radius.max())
    if voids:
        void_nodes = sum(void.grid.size for void in voids)
        lags = cheapest_lags(wall, void_nodes, many, step=rule.step / radius**2, tolerance=tolerance, least=lags)
    shortest = (lags + 1) * rule.step
    longest = len(rule.local) * rule.step
    tolerance = kernel_tolerance(tolerance, shortest)
    modes: HeatModes | SpaceModes
    if many:
        points = [surface.points for surface in surfaces] + ([] if probes is None else [probes.points])
        nearest = min(float(np.linalg.norm(each, axis=-1).min(initial=np.inf)) for each in points)
        modes = polar_modes(wall.grid.dimension, nearest, radius, shortest, longest, tolerance)
    else:
        modes = heat_modes(radius, shortest, longest, tolerance)
    return Scheme(lags, heat_reach(lags * rule.step, tolerance), modes, precision)
