"""The functions of time from which a void's motion is made. The first is the constant 1.

Each family is polynomial on some pieces of the record, and on each piece only a few of its members are not 0.
Before t = 0 the void is at rest.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array

DEGREE = 3
"""The polynomial degree of the splines."""
SUPPORT = DEGREE + 1
"""The number of pieces on which one spline is not 0."""
ON_A_PIECE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
"""The four splines that act on a piece (columns), in the powers of the share of the piece that has passed."""
HALVED = np.array([1, 4, 6, 4, 1, 0]) / 8
"""A spline as a sum of those with half its spacing."""
SPARE_TIMES = 32
"""Extra nodes of the Legendre basis's quadrature, for functions that are not polynomials of its degree."""


@dataclass(frozen=True)
class Legendre:
    """L_l(t) = sqrt(2 l + 1) P_l(2 t / T - 1), up to the degree ``n_l``. The record is one piece."""

    n_l: int
    duration: float
    name = "legendre"
    pieces = 1

    @property
    def first_detail(self) -> float:
        """The shortest time over which the void can change at the start."""
        return self.duration / (self.n_l + 1) ** 2

    def piece(self, times: Array) -> Array:
        return np.zeros(len(times), int)

    @property
    def members(self) -> Array:
        """The indices of the functions that are not 0 on each piece, (pieces, members)."""
        return np.arange(self.n_l + 1)[None]

    def of_members(self, times: Array) -> Array:
        """The values (times, members) of the functions that are not 0 on each time's piece."""
        table = np.polynomial.legendre.legvander(2 * np.maximum(times, 0) / self.duration - 1, self.n_l)
        return table * np.sqrt(2 * np.arange(self.n_l + 1) + 1)

    def table(self, times: Array) -> Array:
        """The values of all the functions, (times, n_l + 1)."""
        return self.of_members(times)

    def quadrature(self) -> tuple[Array, Array]:
        """Times and weights for the mean over the record of a product of two functions, with room for others."""
        x, weights = np.polynomial.legendre.leggauss(2 * self.n_l + SPARE_TIMES)
        return (x + 1) * self.duration / 2, weights / 2

    def fit(self, times: Array, weights: Array, values: Array) -> Array:
        """The coefficients (n_l + 1, columns) nearest to the values (times, columns) on a fine enough quadrature."""
        return self.table(times).T * weights @ values

    def shares_of(self, other: "Timing") -> tuple[Array, Array]:
        """How another family is made of this one, on this record: each function's share in some of the other's.

        Returns the other's functions and the shares, each (n_l + 1, count). The other has no higher degree.
        """
        times, weights = self.quadrature()
        shares = self.fit(times, weights, other.table(times))
        return np.broadcast_to(np.arange(other.n_l + 1), shares.shape), shares


@dataclass(frozen=True)
class Splines:
    """The constant, and then ``n_l`` cubic B-splines on evenly spaced knots.

    The splines add up to the constant. It is there so that a prior can tell what lasts from what changes.
    """

    n_l: int
    duration: float
    name = "splines"

    @property
    def pieces(self) -> int:
        return self.n_l - DEGREE

    @property
    def spacing(self) -> float:
        return self.duration / self.pieces

    @property
    def first_detail(self) -> float:
        return self.spacing / 2

    @cached_property
    def knots(self) -> Array:
        """The knots, which go on beyond both ends of the record so that all splines have the same shape."""
        inside = np.linspace(0, self.duration, self.pieces + 1)
        beyond = self.spacing * np.arange(1, SUPPORT)
        return np.r_[-beyond[::-1], inside, self.duration + beyond]

    def piece(self, times: Array) -> Array:
        return np.searchsorted(self.knots[SUPPORT:-SUPPORT], times, "right")

    @property
    def members(self) -> Array:
        splines = 1 + np.arange(self.pieces)[:, None] + np.arange(SUPPORT)
        return np.c_[np.zeros(self.pieces, int), splines]

    def of_members(self, times: Array) -> Array:
        within = times.clip(0, self.duration) / self.spacing - self.piece(times)
        return np.c_[np.ones(len(times)), np.vander(within, SUPPORT, increasing=True) @ ON_A_PIECE]

    def table(self, times: Array) -> Any:
        """The values of all the functions, as a sparse array (times, n_l + 1)."""
        from scipy.sparse import csr_array

        values = self.of_members(times)
        columns = self.members[self.piece(times)]
        starts = values.shape[1] * np.arange(len(times) + 1)
        return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(times), self.n_l + 1))

    def quadrature(self) -> tuple[Array, Array]:
        x, weights = np.polynomial.legendre.leggauss(2 * SUPPORT)
        times = self.spacing * (np.arange(self.pieces)[:, None] + (x + 1) / 2)
        return times.ravel(), np.tile(weights / (2 * self.pieces), self.pieces)

    def fit(self, times: Array, weights: Array, values: Array) -> Array:
        from scipy.interpolate import make_lsq_spline

        mean = weights @ values
        return np.vstack([mean, make_lsq_spline(times, values - mean, self.knots, DEGREE, np.sqrt(weights)).c])

    def shares_of(self, other: "Timing") -> tuple[Array, Array]:
        """As `Legendre.shares_of`, for splines with these knots or with every second one. They may go on longer."""
        own = np.arange(self.n_l)[:, None]
        if round(other.duration / other.pieces / self.spacing) == 1:
            return np.r_[[[0]], 1 + own], np.ones((self.n_l + 1, 1))
        terms = (own + DEGREE) % 2 + np.arange(0, len(HALVED), 2)
        splines = ((own + DEGREE - terms) // 2).clip(0)
        return np.r_[[[0, 0, 0]], 1 + splines], np.r_[[[1, 0, 0]], HALVED[terms]]


Timing = Legendre | Splines
