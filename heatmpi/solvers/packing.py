"""Several columns of the Jacobian in one march.

Heat forgets: the readings' answer to a spline dies out soon after the spline does. So splines that lie far enough
apart are marched as their sum, and at each time the answer is credited to the last of them that has begun.
The number of marched columns then does not grow with the record.
A body that is insulated on both sides never forgets, so each of its splines is marched alone.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from ..arrays import Array
from ..shapes.basis import ShapeBasis
from ..shapes.timing import SUPPORT, Splines


@dataclass(frozen=True)
class Packing:
    """The packing for a body that forgets within the time ``memory``. Polynomials are marched one by one.

    A slot is one function of time as it is marched. Each gives a column for every spatial mode.
    """

    basis: ShapeBasis
    memory: float

    @cached_property
    def owners(self) -> Array:
        """The function that each slot stands for on each piece of the record, (pieces, slots)."""
        timing = self.basis.timing
        if not isinstance(timing, Splines):
            return timing.members
        period = min(SUPPORT + ceil(self.memory / timing.spacing), timing.n_l)
        oldest = np.maximum(np.arange(timing.pieces) + SUPPORT - period, 0)[:, None]
        splines = oldest + (np.arange(period) - oldest) % period
        return np.c_[np.zeros(timing.pieces, int), 1 + splines]

    @property
    def size(self) -> int:
        """The number of marched columns."""
        return self.owners.shape[1] * self.basis.shape[1]

    def slots(self, times: Array) -> Array:
        """The values of the slots' functions of time, (times, slots)."""
        timing = self.basis.timing
        piece = timing.piece(times)
        is_in_slot = timing.members[piece][:, :, None] == self.owners[piece][:, None]
        return np.einsum("tm,tms->ts", timing.of_members(times), is_in_slot)

    def slot_of(self, functions: Array) -> Array:
        """The slot in which each of some functions of time is marched."""
        period = max(self.owners.shape[1] - 1, 1)
        return np.where(functions > 0, 1 + (functions - 1) % period, 0)

    def parameters(self, others: int) -> Array:
        """The parameter (pieces, columns) that each column stands for, with ``others`` more after the shape's."""
        pieces = len(self.owners)
        modes = self.basis.shape[1]
        of_shape = (modes * self.owners[:, :, None] + np.arange(modes)).reshape(pieces, -1)
        return np.c_[of_shape, np.tile(self.basis.size + np.arange(others), (pieces, 1))]

    def spans(self, times: Array) -> list[slice]:
        """The rows of increasing ``times`` that lie on each piece."""
        edges = np.searchsorted(self.basis.timing.piece(times), np.arange(len(self.owners) + 1))
        return [slice(start, stop) for start, stop in pairwise(edges)]
