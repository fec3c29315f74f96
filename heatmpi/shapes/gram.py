"""The size of a change of the shape: its mean square over the record."""

import numpy as np

from ..arrays import Array
from ..inference.normal import Normal
from .basis import ShapeBasis


class Gram:
    """The Gram matrix G: c.T G c is the mean square over time of a change c, with a weight for each spatial mode."""

    def __init__(self, basis: ShapeBasis, weights: Array | float = 1.0) -> None:
        self._basis = basis
        self._weights = weights * np.ones(basis.shape[1])
        times, of_times = basis.timing.quadrature()
        table = basis.timing.table(times)
        self._in_time = (table.T * of_times) @ table

    def __matmul__(self, changes: Array) -> Array:
        """G @ changes, for flat coefficients (size, ...)."""
        by_mode = changes.reshape(*self._basis.shape, changes.size // self._basis.size) * self._weights[:, None]
        return (self._in_time @ by_mode.reshape(len(by_mode), -1)).reshape(changes.shape)

    def of_error(self, precision: Normal, std: Array) -> float:
        """The expected mean square of an error with this precision, which is in units of ``std``."""
        functions, others = precision.ranks.broadcast(self._in_time.nonzero())  # rounding makes some entries 0
        flat = np.arange(self._basis.size).reshape(self._basis.shape)
        rows, columns = flat[functions], flat[others]
        covariances = std[rows] * precision.inverse_at(rows, columns) * std[columns]
        return float(self._in_time[functions, others] @ covariances @ self._weights)


def displacement_gram(basis: ShapeBasis) -> Gram:
    """The Gram matrix of the boundary's mean squared displacement, over the record and all round a round void."""
    grid = basis.nodes(basis.grid(2 * basis.n_k + 4))
    mean_squares = np.average(basis.radial(grid) ** 2, axis=1, weights=grid.weights)
    return Gram(basis, mean_squares + basis.moves / (basis.dimension * basis.voids))
