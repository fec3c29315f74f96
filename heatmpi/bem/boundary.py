"""What one march hands to its history: the boundaries, their known dipoles, and this rank's rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..geometry.surface import Surface
from .kernels import dipole_moments, lifted
from .rules import TimeRule

MOST_DENSE_LAGS = 8
CHUNK = 60_000
"""Kernels are prepared for as many steps at once as fit in this many numbers, which the cache holds."""


@dataclass(frozen=True)
class Boundary:
    """The wall or the void within one march."""

    surface: Surface
    rows: slice
    """The nodes that this rank owns."""
    place: slice
    """Where those stand among this rank's rows: the wall's first, then the void's."""
    nodes: slice
    """Where all its nodes stand among the nodes of both boundaries."""
    dipoles: Array | None
    """Known dipole strengths along the normal, times quadrature weights, (levels, nodes)."""
    gradient: bool
    """Whether the gradient of the potential is wanted here."""
    memo: list[Array] | None = None
    """Where the fast history keeps the dipoles' amplitudes, if they will be needed again."""

    @property
    def at_rest(self) -> bool:
        return len(self.surface.radius) == 1

    @property
    def count(self) -> int:
        """The number of this rank's rows."""
        return self.rows.stop - self.rows.start

    @cached_property
    def lifted(self) -> tuple[Array, Array]:
        """The `lifted` points. A moving boundary stays at its last level for a few more, for looking ahead."""
        points = self.surface.points
        return lifted(points if self.at_rest else np.concatenate([points, points[-1:].repeat(MOST_DENSE_LAGS, 0)]))

    @cached_property
    def moments(self) -> Array | None:
        """The dipoles as `dipole_moments`, (levels, nodes, d + 1)."""
        if self.dipoles is None:
            return None
        return dipole_moments(self.surface.points, self.surface.normals, self.dipoles)


class History(Protocol):
    """The potential of the levels from some lag on. Arrays end in one axis of right-hand sides."""

    message_size: int
    """How many numbers the ranks sum for it at each step."""

    def add_potential(self, n: int, potential: Array, gradient: Array) -> None:
        """Add to this rank's rows at level n: the potential (rows, columns), the gradient (rows, d)."""

    def emit(self, n: int, charges: Array, message: Array) -> None:
        """Write this rank's part of the message, from its charges (rows, columns) at level n."""

    def absorb(self, n: int, message: Array) -> None:
        """Take in the message, summed over the ranks."""


class ChargeRecord:
    """The part of a dense history that gathers all ranks' charges, and keeps the last ``depth`` levels."""

    def __init__(self, sides: list[Boundary], rule: TimeRule, columns: int, depth: int) -> None:
        self.sides, self.rule = sides, rule
        self._depth, self._shape = depth, (sides[-1].nodes.stop, columns)
        self.message_size = self._shape[0] * columns
        # Each level is stored twice, so that any run of lags is one slice of the ring.
        self._charges = np.zeros((2 * depth, *self._shape))

    def emit(self, n: int, charges: Array, message: Array) -> None:
        message[:] = 0
        for side in self.sides:
            message.reshape(self._shape)[side.nodes][side.rows] = charges[side.place]

    def absorb(self, n: int, message: Array) -> None:
        self._charges[-n % self._depth :: self._depth] = message.reshape(self._shape)

    def past(self, side: Boundary, n: int, start: int, stop: int) -> tuple[Array, Array | None]:
        """Charges (lags, nodes, columns) and dipole moments that level n sees at lags start ... stop - 1."""
        newest = (start - n) % self._depth
        charges = self._charges[newest : newest + stop - start, side.nodes]
        moments = None if side.moments is None else side.moments[n - stop + 1 : n - start + 1][::-1]
        if self.rule.first is None or stop <= n:
            return charges, moments
        factors = np.r_[np.ones(len(charges) - 1), self.rule.first[n]][:, None, None]
        return factors * charges, None if moments is None else factors * moments
