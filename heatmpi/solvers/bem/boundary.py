"""What one march hands to its history: where the field is wanted, the known dipoles, and this rank's rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from ...shapes.surface import Surface
from .kernels import dipole_moments, lifted
from .rules import TimeRule

CHUNK = 60_000
"""The numbers that the CPU's cache holds. Kernels are prepared for as many steps at once as fit in this many."""


def levels_at_once(numbers: int, room: int = CHUNK) -> int:
    """For how many levels to prepare so many ``numbers`` each.

    It is a power of two, so that ranks with unequal shares prepare at the same steps, and wait for each other once.
    """
    return 2 ** max(0, (room // numbers).bit_length() - 1)


@dataclass(frozen=True, eq=False)
class Target:
    """Points at which the histories add up their field. Alone, it stands for the probes, which have no sources.

    The sums hold this rank's rows. One that is None is not wanted.
    """

    points: Array
    """The points (levels, nodes, d), with one level if they are at rest."""
    rows: slice
    """The nodes that this rank owns."""
    value: Array | None
    """The potential, (levels, rows, columns)."""
    slope: Array | None
    """The potential's derivative along the normal, (levels, rows, columns)."""
    gradient: Array | None
    """The potential's gradient (levels, rows, d), for a single column."""

    @property
    def at_rest(self) -> bool:
        return len(self.points) == 1

    @property
    def count(self) -> int:
        """The number of this rank's rows."""
        return self.rows.stop - self.rows.start

    @property
    def differentiated(self) -> bool:
        return self.slope is not None or self.gradient is not None

    def level(self, n: int) -> int:
        """Where level n stands in the arrays of the geometry."""
        return 0 if self.at_rest else n

    @cached_property
    def lifted(self) -> tuple[Array, Array]:
        return lifted(self.points)


@dataclass(frozen=True, eq=False)
class Boundary(Target):
    """The wall or a void within one march."""

    surface: Surface
    place: slice
    """Where its rows stand among this rank's: the wall's first, then the voids'."""
    nodes: slice
    """Where all its nodes stand among the nodes of all boundaries."""
    dipoles: Array | None
    """Known dipole strengths along the normal, times quadrature weights, (levels, nodes)."""

    @cached_property
    def moments(self) -> Array | None:
        """The dipoles as `dipole_moments`, (levels, nodes, d + 1)."""
        if self.dipoles is None:
            return None
        return dipole_moments(self.points, self.surface.normals, self.dipoles)

    @cached_property
    def bounding_spheres(self) -> tuple[Array, Array]:
        """The centres (nodes, d) and radii (nodes,) of spheres that each enclose one node's whole path."""
        lowest = self.points.min(0)
        highest = self.points.max(0)
        return (lowest + highest) / 2, np.linalg.norm(highest - lowest, axis=-1) / 2


class History(Protocol):
    """The field of the levels at some range of lags."""

    message_size: int
    """How many numbers the ranks sum for this history at each step."""

    def add_field(self, n: int) -> None:
        """Add to the targets' sums at level n."""

    def emit(self, n: int, charges: Array, message: Array) -> None:
        """Write this rank's part of the message, from its charges (rows, columns) at level n."""

    def absorb(self, n: int, message: Array) -> None:
        """Take in the message, summed over the ranks. It stays unchanged until the modes' first lag has passed."""


class ChargeRecord:
    """The part of a dense history that gathers all ranks' charges, and keeps the last ``depth`` levels."""

    def __init__(
        self, sides: list[Boundary], rule: TimeRule, columns: int, depth: int, precision: DTypeLike = float
    ) -> None:
        self.sides = sides
        self.rule = rule
        self._depth = depth
        self._shape = (sides[-1].nodes.stop, columns)
        self.message_size = self._shape[0] * columns
        self._alone = sides[-1].place.stop == self._shape[0]
        # Each level is stored twice, so that any run of lags is one slice of the ring.
        self._charges = {side: np.zeros((2 * depth, side.surface.grid.size, columns), precision) for side in sides}

    def emit(self, n: int, charges: Array, message: Array) -> None:
        gathered = message.reshape(self._shape)
        if self._alone:
            gathered[:] = charges
            return
        gathered[:] = 0
        for side in self.sides:
            gathered[side.nodes][side.rows] = charges[side.place]

    def absorb(self, n: int, message: Array) -> None:
        gathered = message.reshape(self._shape)
        for side, ring in self._charges.items():
            ring[-n % self._depth :: self._depth] = gathered[side.nodes]

    def charges(self, side: Boundary, n: int, start: int, stop: int) -> Array:
        """The charges (lags, nodes, columns) that level n sees at lags start ... stop - 1. None precede level 0."""
        newest = (start - n) % self._depth
        return self._with_start(self._charges[side][newest : newest + stop - start], n, start)

    def moments(self, side: Boundary, n: int, start: int, stop: int) -> Array | None:
        """The dipoles' moments (lags, nodes, d + 1) at the same lags, if there are any."""
        if side.moments is None:
            return None
        moments = side.moments[max(n - stop + 1, 0) : n - start + 1][::-1]
        if stop > n + 1:
            moments = np.pad(moments, ((0, stop - n - 1), (0, 0), (0, 0)))
        return self._with_start(moments, n, start)

    def _with_start(self, by_lag: Array, n: int, start: int) -> Array:
        """The sources from the lag ``start`` on, with the rule's factor on those of level 0."""
        if self.rule.first is None or n - start >= len(by_lag):
            return by_lag
        weighed = by_lag.copy()
        weighed[n - start] *= self.rule.first[n]
        return weighed
