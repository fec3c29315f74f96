"""Irreversible wear: the lining ends where the void has ever reached, and what the void has left since is a deposit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..shapes.grids import UnitGrid
from ..shapes.surface import Tube

SAMPLES = 500
"""The fewest times in a record at which the void's reach is looked for, so that the time levels hardly matter."""
AS_BUILT = np.nan
"""The time from which a reach stems, if the void has never passed the lining as it was built."""


class Reach(NamedTuple):
    """The ``radius`` (times, nodes) at which the lining ends, and the time ``since`` which it has ended there.

    ``since`` is the time itself while the void is wearing, and `AS_BUILT` before it first does.
    """

    radius: Array
    since: Array


@dataclass(frozen=True)
class Wear:
    """The wear of a lining in a record of this ``duration``. ``built`` gives the void's radius when it was new.

    The void wears outwards if it is ``inside`` the body. Its centre is at rest.
    """

    duration: float
    inside: bool = True
    built: Callable[[Array], Array] | None = None

    def reach(self, void: Tube, times: Array, grid: UnitGrid, samples: int = SAMPLES) -> Reach:
        """The farthest that a void has come along each ray, up to each of the increasing ``times``."""
        every = np.union1d(times, np.linspace(0, self.duration, max(samples, SAMPLES)))
        every = every[every <= times[-1]]
        sign = 1 if self.inside else -1
        advance = sign * void(every, grid).radius
        floor = -np.inf if self.built is None else sign * self.built(grid.directions)
        farthest = np.maximum(np.maximum.accumulate(advance), floor)
        latest = np.maximum.accumulate(np.where(advance >= farthest, np.arange(len(every))[:, None], -1))
        rows = every.searchsorted(times)
        return Reach(sign * farthest[rows], np.where(latest[rows] < 0, AS_BUILT, every[latest[rows]]))
