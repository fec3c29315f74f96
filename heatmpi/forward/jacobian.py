"""The Jacobian of the readings, and its normal matrix, at a cost that hardly depends on how many there are."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.stencil import Stencil
from ..parallel import Ranks

KNOTS_PER_STEP = 4
FEWEST_KNOTS = 250
"""A record with more times than these allow is thinned, and the Jacobian is linear between the times kept."""
NUMBERS_AT_ONCE = 1_000_000
MOST_DENSE_LEVELS = 200
"""Up to here, a full matrix interpolates in time faster than a stencil."""


def knots_among(times: Array, steps: int) -> Array:
    """The times at which a Jacobian on so many steps is formed. They crowd at the start, as sqrt(t) needs."""
    count = max(FEWEST_KNOTS, KNOTS_PER_STEP * steps)
    if len(times) <= count:
        return times
    wanted = times[0] + (times[-1] - times[0]) * np.linspace(0, 1, count) ** 1.5
    return times[np.unique(np.searchsorted(times, wanted).clip(0, len(times) - 1))]


@dataclass(frozen=True)
class Whitening:
    """The map W from readings to independent errors of unit variance. Arrays are (times, sensors).

    A reading counts with the weight ``own``, which is 0 where there is none.
    """

    own: Array

    def __call__(self, values: Array, sensors: Array | slice = slice(None)) -> Array:
        """W @ values, for values (times, some sensors, ...)."""
        own = self.own[:, sensors]
        return own.reshape(own.shape + (1,) * (values.ndim - 2)) * values

    def transpose(self, values: Array) -> Array:
        """W.T @ values, (times, sensors)."""
        return self.own * values

    def sparse(self, sensor: int) -> Any:
        """One sensor's W, as a sparse matrix."""
        from scipy.sparse import diags_array

        return diags_array(self.own[:, sensor])


@dataclass(frozen=True)
class Jacobian:
    """The matrix A, from changes of the parameters to changes of the readings (times, sensors).

    Most columns are kept as they were ``marched``, (levels, ports, columns), and reach the readings through
    ``to_sensors`` and ``to_knots``. The ``differences`` (knots, sensors, columns) stand among them at ``place``.
    """

    marched: Array
    to_sensors: Array
    to_knots: Stencil
    differences: Array
    place: int
    knots: Array
    times: Array
    ranks: Ranks

    @property
    def size(self) -> int:
        return self.marched.shape[-1] + self.differences.shape[-1]

    @cached_property
    def _of_differences(self) -> slice:
        return slice(self.place, self.place + self.differences.shape[-1])

    @cached_property
    def _between_knots(self) -> Stencil | None:
        return None if len(self.knots) == len(self.times) else Stencil(self.knots, self.times, width=2)

    def apply(self, change: Array) -> Array:
        """A @ change, (times, sensors)."""
        ports = self.marched @ np.delete(change, self._of_differences)
        at_knots = self.to_knots.apply(ports @ self.to_sensors.T) + self.differences @ change[self._of_differences]
        return at_knots if self._between_knots is None else self._between_knots.apply(at_knots)

    def transpose(self, values: Array) -> Array:
        """A.T @ values, flat."""
        at_knots = values if self._between_knots is None else self._between_knots.transpose(values)
        marched = np.tensordot(self.to_knots.transpose(at_knots) @ self.to_sensors, self.marched, 2)
        return np.insert(marched, self.place, np.tensordot(at_knots, self.differences, 2))

    def _blocks(self) -> Iterator[tuple[Array, Array]]:
        """This rank's sensors, some at a time, with their rows of A as (knots, sensors, columns)."""
        levels, sensors = len(self.marched), len(self.to_sensors)
        mine = np.arange(sensors)[self.ranks.share(sensors)]
        at_once = max(1, NUMBERS_AT_ONCE // (len(self.knots) * self.size))
        dense = self.to_knots.matrix() if levels <= MOST_DENSE_LEVELS else None
        for start in range(0, len(mine), at_once):
            some = mine[start : start + at_once]
            on_levels = (self.to_sensors[some] @ self.marched).reshape(levels, -1)
            block = self.to_knots.apply(on_levels) if dense is None else dense @ on_levels
            block = block.reshape(len(self.knots), len(some), -1)
            if self.differences.size:
                before, after = np.split(block, [self.place], -1)
                block = np.concatenate([before, self.differences[:, some], after], -1)
            yield some, block

    def normal_matrix(self, whitening: Whitening) -> Array:
        """(W A).T @ (W A). Each rank takes a share of the sensors."""
        normal = np.zeros((self.size, self.size))
        for sensors, block in self._blocks():
            if self._between_knots is None:
                rows = weighed = whitening(block, sensors)
            else:
                rows, weighed = block, self._weighed_on_knots(whitening, sensors, block)
            normal += rows.reshape(-1, self.size).T @ weighed.reshape(-1, self.size)
        return self.ranks.sum(normal)

    def _weighed_on_knots(self, whitening: Whitening, sensors: Array, block: Array) -> Array:
        """(W P).T @ (W P) @ block, where P leads from the knots to the readings."""
        assert self._between_knots is not None
        to_readings = self._between_knots.sparse()
        weighed = np.empty_like(block)
        for index, sensor in enumerate(sensors):
            whitened = whitening.sparse(sensor) @ to_readings
            weighed[:, index] = (whitened.T @ whitened) @ block[:, index]
        return weighed
