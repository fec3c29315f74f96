"""The uncertainty of a fit, from which a result's standard deviations follow."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..physics.instruments import Calibration
from ..shapes.basis import ShapeBasis

BAND = 1.96
"""The half width of a 95% credible interval, in standard deviations of a normal distribution."""


@dataclass(frozen=True)
class CredibleIntervals:
    """The ``covariance`` of the error in the coefficients that act on each piece of the record, (pieces, n, n)."""

    basis: ShapeBasis
    covariance: Array
    constants_std: Array
    sensors_std: Calibration
    shares: dict[str, float]
    """The shares of the shape's variance, by source. They add up to 1."""

    def by_mode(self, times: Array) -> Array:
        """The covariance of the spatial modes at each time, (times, modes, modes)."""
        modes, piece = self.basis.shape[1], self.basis.timing.piece(times)
        in_time = self.basis.timing.of_members(times)
        result = np.empty((len(times), modes, modes))
        for index in np.unique(piece):
            values = in_time[piece == index]
            half = values @ self.covariance[index].reshape(values.shape[1], -1)
            result[piece == index] = (values[:, None, None] @ half.reshape(len(values), modes, -1, modes))[:, :, 0]
        return result


def spread(by_mode: Array, derivatives: Array) -> Array:
    """The standard deviations (times, quantities) of quantities with the derivatives (times, quantities, modes)."""
    return np.sqrt(np.vecdot(derivatives @ by_mode, derivatives).clip(0))
