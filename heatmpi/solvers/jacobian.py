"""The Jacobian of the readings. It is formed at the times of the `Bins`, and is linear between them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from ..arrays import Array
from ..inference.noise import Whitening
from ..inference.seam import Recipe
from ..linalg.stencil import Stencil
from ..parallel import Ranks
from ..physics.lag import Lag
from .marched import Marched
from .packing import Packing

NUMBERS_AT_ONCE = 2_000_000
"""The size of a batch of rows. It bounds the memory."""
FEWEST_AT_ONCE = 16
"""The fewest sensors whose packed rows are formed together, since each such batch costs a pass over the pieces."""
MOST_DENSE_LEVELS = 200
"""The most levels for which a dense matrix interpolates in time faster than a sparse one."""


@dataclass(frozen=True)
class Jacobian:
    """The matrix A, from changes of the parameters to changes of the readings (times, sensors).

    Most columns are kept as they were ``marched``, (levels, traces, columns), and reach the readings through
    ``to_sensors``, ``to_knots`` and the sensors' ``response_times``. The ``direct`` ones (knots, sensors, columns)
    stand among them, after the shape's. Last come each sensor's ``own`` (knots, sensors, kinds), which move no other.
    The ``packing`` says which of the shape's coefficients a column stands for at each of the ``levels``' times.
    """

    marched: Marched
    packing: Packing
    levels: Array
    to_sensors: Array
    to_knots: Stencil
    response_times: Array
    direct: Array
    own: Array
    knots: Array
    times: Array
    recipe: Recipe
    traces_by_constant: Array | None = None
    """The derivatives (levels, traces, constants) behind the constants' direct columns, if the solver has them."""

    @property
    def shared(self) -> int:
        """The number of parameters before the sensors' own."""
        return int(self.parameters.max()) + 1

    @property
    def own_shape(self) -> tuple[int, int]:
        """(sensors, kinds of own error)."""
        return self.own.shape[1], self.own.shape[2]

    @cached_property
    def blocks(self) -> list[tuple[slice, Array]]:
        """The knots of each piece of the record, and the parameters that the shared columns stand for there."""
        return list(zip(self.packing.spans(self.knots), self.parameters, strict=True))

    @property
    def bandwidth(self) -> tuple[slice, int] | None:
        """The coefficients of splines, and how many of them act at one time; None for polynomials."""
        basis = self.packing.basis
        modes = basis.shape[1]
        return (slice(modes, basis.size), self.packing.size - modes) if basis.splines else None

    @cached_property
    def parameters(self) -> Array:
        """The parameter that each of the shared columns stands for, (pieces, columns)."""
        return self.packing.parameters(self.marched.shape[-1] - self.packing.size + self.direct.shape[-1])

    @cached_property
    def _of_direct(self) -> slice:
        start = self.packing.basis.size
        return slice(start, start + self.direct.shape[-1])

    @cached_property
    def _marched_pieces(self) -> list[tuple[slice, Array]]:
        """The levels of each piece, and the parameters that this rank's marched columns stand for there."""
        direct = self.packing.size + np.arange(self.direct.shape[-1])
        parameters = np.delete(self.parameters, direct, 1)[:, self.marched.held]
        return list(zip(self.packing.spans(self.levels), parameters, strict=True))

    def whole(self) -> "Jacobian":
        """A copy that every rank holds alone."""
        return replace(self, marched=Marched.shared_out(self.marched.whole(), Ranks()))

    @cached_property
    def _between_knots(self) -> Stencil | None:
        return None if len(self.knots) == len(self.times) else Stencil(self.knots, self.times, width=2)

    def _lagged(self, values: Array, sensors: Array | slice = slice(None)) -> Array:
        if not self.response_times.any():
            return values
        return values + Lag(self.knots, self.response_times[sensors]).error(values)

    def binned(self, changes: Array) -> Array:
        """A @ changes, (parameters, count) -> (knots, sensors, count)."""
        shared, own = np.split(changes, [self.shared])
        columns, ranks = self.marched.values, self.marched.ranks
        on_traces = np.concatenate([columns[span] @ shared[index] for span, index in self._marched_pieces])
        on_levels = self.to_sensors @ ranks.sum(on_traces)
        marched = self.to_knots.apply(on_levels.reshape(len(on_levels), -1)).reshape(-1, *on_levels.shape[1:])
        of_own = np.einsum("tsk,skc->tsc", self.own, own.reshape(*self.own.shape[1:], changes.shape[1]))
        return self._lagged(marched) + self.direct @ shared[self._of_direct] + of_own

    def apply(self, change: Array) -> Array:
        """A @ change, (times, sensors)."""
        at_knots = self.binned(change[:, None])[..., 0]
        return at_knots if self._between_knots is None else self._between_knots.apply(at_knots)

    def transpose(self, values: Array) -> Array:
        """A.T @ values, flat."""
        at_knots = values if self._between_knots is None else self._between_knots.transpose(values)
        before_lag = at_knots + Lag(self.knots, self.response_times).transpose(at_knots)
        on_traces = self.to_knots.transpose(before_lag) @ self.to_sensors
        shared = np.zeros(self.shared)
        for span, index in self._marched_pieces:
            shared[index] += np.tensordot(on_traces[span], self.marched.values[span], 2)
        self.marched.ranks.sum(shared)
        shared[self._of_direct] = np.tensordot(at_knots, self.direct, 2)
        return np.r_[shared, np.einsum("ts,tsk->sk", at_knots, self.own).ravel()]

    def rows(self, whitening: Whitening, values: Array) -> Iterator[tuple[slice, Array]]:
        """This rank's sensors in batches, each with its rows of W A beside W ``values``, as the seam describes."""
        (pieces, columns), levels, ranks = self.parameters.shape, len(self.levels), self.marched.ranks
        is_reduced = pieces == 1 and levels < min(len(self.knots), columns / 2)
        height = levels if is_reduced else len(self.knots)
        at_once = max(1 if pieces == 1 else FEWEST_AT_ONCE, NUMBERS_AT_ONCE // (height * columns))
        owners = ranks.owners(len(self.to_sensors))
        shares = [np.flatnonzero(owners == rank) for rank in range(ranks.size)]
        rounds = ceil(max(map(len, shares)) / at_once)
        for batches in zip(*(np.array_split(share, rounds) for share in shares), strict=True):
            on_levels = self.marched.at_sensors(self.to_sensors, list(batches))
            if not len(mine := batches[ranks.rank]):
                continue
            some = slice(mine[0], mine[-1] + 1)
            others = whitening(np.dstack([self.direct[:, some], self.own[:, some], values[:, some]]), some)
            if is_reduced:
                marched, others = self._reduced(on_levels, others, whitening, some)
            else:
                marched = self._whitened(on_levels, whitening, some)
            before, after = np.split(marched, [self.packing.size], -1)
            direct, rest = np.split(others, [self.direct.shape[-1]], -1)
            yield some, np.concatenate([before, direct, after, rest], -1)

    def _whitened(self, on_levels: Array, whitening: Whitening, sensors: slice) -> Array:
        """What the sensors read of columns (levels, sensors, columns), at the knots and whitened."""
        at_knots = self._to_knots @ on_levels.reshape(len(on_levels), -1)
        return whitening(self._lagged(at_knots.reshape(-1, *on_levels.shape[1:]), sensors), sensors)

    def _reduced(self, on_levels: Array, others: Array, whitening: Whitening, sensors: slice) -> tuple[Array, Array]:
        """The `_whitened` columns and some ``others``, in about as few rows as there are levels.

        A sensor's map from the levels to its whitened readings is Q R, and Q changes no product of two columns.
        """
        levels, count, _ = on_levels.shape
        of_levels = self._whitened(np.eye(levels)[:, None].repeat(count, 1), whitening, sensors)
        factors: Any = np.linalg.qr(np.dstack([of_levels, others]).swapaxes(0, 1), mode="r")
        marched = factors[..., :levels] @ on_levels.swapaxes(0, 1)
        return marched.swapaxes(0, 1), factors[..., levels:].swapaxes(0, 1)

    @cached_property
    def _to_knots(self) -> Any:
        return self.to_knots.matrix() if len(self.levels) <= MOST_DENSE_LEVELS else self.to_knots.sparse()
