"""Direct measurements of the shape. They are linear in its coefficients, and so a Gaussian factor of the posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class DirectData:
    """Data  b = A z + noise of unit variance,  where z are the parameters less the prior's mean.

    Each row of A has a few ``values`` (data, n), in the columns ``index`` (data, n). ``measured`` is b.
    """

    index: Array
    values: Array
    measured: Array

    def residual(self, offset: Array) -> Array:
        """A z - b."""
        return np.vecdot(self.values, offset[self.index]) - self.measured

    def rhs(self, size: int) -> Array:
        """A.T b, among so many parameters."""
        return np.bincount(self.index.ravel(), (self.values * self.measured[:, None]).ravel(), size)

    @cached_property
    def _groups(self) -> list[Array]:
        """The masks of the rows that have the same columns."""
        _, group = np.unique(self.index[:, -1], return_inverse=True)
        return [group == each for each in range(group.max() + 1)]

    @cached_property
    def normal(self) -> tuple[Array, Array, Array]:
        """The rows, columns and values of A.T A, each entry once."""
        size = self.index.max() + 1
        columns = [self.index[rows][0] for rows in self._groups]
        places = np.ravel([size * each[:, None] + each for each in columns])
        products = np.ravel([self.values[rows].T @ self.values[rows] for rows in self._groups])
        distinct, place = np.unique(places, return_inverse=True)
        return *np.divmod(distinct, size), np.bincount(place, products)

    def variances(self, covariance_of: Callable[[Array], Array]) -> Array:
        """The variance of each entry of A z, given the function that returns the covariance of some parameters."""
        found = np.empty(len(self.measured))
        for rows in self._groups:
            found[rows] = np.vecdot(self.values[rows] @ covariance_of(self.index[rows][0]), self.values[rows])
        return found
