"""Surveys: points of the void's surface that were measured directly, by a drill or a scan."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..inference.direct import DirectData
from ..shapes.basis import ShapeBasis


@dataclass(frozen=True, eq=False)
class Surveys:
    """At the ``times``, the void had the ``radius`` in the ``directions`` from the origin, to within ``std``."""

    times: Array
    directions: Array
    radius: Array
    std: Array

    def data(self, basis: ShapeBasis, mean: Array) -> DirectData:
        """The surveys as data on the departure from the flat coefficients ``mean``. The void's centre is fixed."""
        timing, modes = basis.timing, basis.shape[1]
        functions = timing.members[timing.piece(self.times)]
        index = (modes * functions[..., None] + np.arange(modes)).reshape(len(functions), -1)
        values = timing.of_members(self.times)[..., None] * basis.radial_in(self.directions).T[:, None]
        values = values.reshape(index.shape) / self.std[:, None]
        return DirectData(index, values, self.radius / self.std - np.vecdot(values, mean[index]))
