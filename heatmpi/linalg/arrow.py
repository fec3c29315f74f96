"""Symmetric matrices in which each sensor's own errors are coupled to the shared parameters, and to no other's.

Those errors are eliminated sensor by sensor, so that the cost grows only in proportion to the sensors.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..parallel import Ranks
from .dense import InverseRoot, dealt

ROUNDING = 1e-13
"""The share of the diagonal that is added to the Schur complement, since elimination may cancel nearly all of it."""


@dataclass(frozen=True)
class Arrow:
    """A symmetric block arrowhead matrix, with the n shared parameters first and then each sensor's own errors.

    Its blocks are ``shared`` (n, n), ``mixed`` (sensors, kinds, n) and ``own`` (sensors, kinds, kinds).
    Each of the ``ranks`` holds its `dealt` rows of the first, its share of the sensors in the second, and all of the
    third. Only scaling it and adding to it take no message. All ranks must make every other call.
    """

    shared: Array
    mixed: Array
    own: Array
    ranks: Ranks = field(default_factory=Ranks)

    @property
    def _count(self) -> int:
        return self.shared.shape[1]

    @property
    def _rows(self) -> slice:
        return dealt(self.ranks)

    @property
    def _sensors(self) -> slice:
        return self.ranks.share(len(self.own))

    def holds(self, index: Array) -> Array:
        """Whether this rank holds the rows of some shared parameters."""
        return index % self.ranks.size == self.ranks.rank

    def whole(self) -> "Arrow":
        """A copy that every rank holds alone."""
        return Arrow(self._of_all_rows(self.shared), self._of_all_sensors(self.mixed), self.own)

    def _of_all_rows(self, values: Array) -> Array:
        return self.ranks.whole(values, self._rows, self._count)

    def _of_all_sensors(self, values: Array) -> Array:
        return self.ranks.whole(values, self._sensors, len(self.own))

    def _split(self, vectors: Array) -> tuple[Array, Array]:
        """Split vectors (size, ...) into the shared part (n, columns) and the own part (sensors, kinds, columns)."""
        shared, own = np.split(vectors.reshape(len(vectors), -1), [self._count])
        return shared, own.reshape(*self.own.shape[:2], shared.shape[1])

    def __matmul__(self, vectors: Array) -> Array:
        shared, own = self._split(vectors)
        of_shared = _flat(self.mixed).T @ _flat(own[self._sensors])
        of_shared[self._rows] += self.shared @ shared
        of_own = np.zeros(own.shape)
        of_own[self._sensors] = self.mixed @ shared + (self.own @ own)[self._sensors]
        return self.ranks.sum(np.r_[of_shared, _flat(of_own)]).reshape(vectors.shape)

    def __truediv__(self, divisor: float) -> "Arrow":
        return Arrow(self.shared / divisor, self.mixed / divisor, self.own / divisor, self.ranks)

    def scaled(self, std: Array) -> "Arrow":
        """S A S for S = diag(std)."""
        shared, own = self._split(std)
        among_shared = shared[self._rows] * self.shared * shared.T
        return Arrow(among_shared, own[self._sensors] * self.mixed * shared.T, own * self.own * own.mT, self.ranks)

    def plus(self, rows: Array, columns: Array, values: Array) -> "Arrow":
        """A copy with these entries added. They are distinct and symmetric, and diagonal among the own errors."""
        shared, own = self.shared.copy(), self.own.copy()
        is_shared = rows < self._count
        held = is_shared & self.holds(rows)
        shared[rows[held] // self.ranks.size, columns[held]] += values[held]
        sensor, kind = np.divmod(rows[~is_shared] - self._count, max(own.shape[1], 1))
        own[sensor, kind, kind] += values[~is_shared]
        return replace(self, shared=shared, own=own)

    @cached_property
    def _own_root(self) -> Array:
        """The inverse of the Cholesky factor of each of this rank's own blocks."""
        return np.linalg.inv(np.linalg.cholesky(self.own[self._sensors]))

    @cached_property
    def _coupling(self) -> Array:
        """L^-1 @ mixed for this rank's sensors, (sensors, kinds, n), where L is the Cholesky factor of ``own``."""
        return self._own_root @ self.mixed

    @cached_property
    def _root(self) -> InverseRoot:
        """The factor of the Schur complement that is left when the own errors are eliminated."""
        coupling = _flat(self._coupling)
        reduced = self.shared - (self.ranks.sum(coupling.T @ coupling)[self._rows] if self.own.size else 0)
        diagonal = np.arange(len(reduced)), np.arange(self._count)[self._rows]
        reduced[diagonal] += ROUNDING * self.shared[diagonal]
        return InverseRoot(reduced, self.ranks)

    def _unwhitened(self, shared: Array, own: Array) -> Array:
        """Back substitution, for the shared part (n, columns) and this rank's own part (sensors, kinds, columns)."""
        shared = self._root @ shared
        own = self._own_root.mT @ (own - self._coupling @ shared)
        return np.r_[shared, _flat(self._of_all_sensors(own))]

    def solve(self, rhs: Array) -> Array:
        shared, own = self._split(rhs)
        own = self._own_root @ own[self._sensors]
        shared = self._root.transposed(shared - self.ranks.sum(_flat(self._coupling).T @ _flat(own)))
        return self._unwhitened(shared, own).reshape(rhs.shape)

    def draws(self, standard: Array) -> Array:
        """Gaussian samples whose covariance is the inverse matrix, from standard normal numbers (size, draws)."""
        shared, own = self._split(standard)
        return self._unwhitened(shared, own[self._sensors])

    def log_determinant(self) -> float:
        pivots = np.r_[self._root.diagonal, np.einsum("skk->sk", self._own_root).ravel()]
        return float(-2 * self.ranks.sum(np.log(pivots).sum(keepdims=True))[0])

    def held_inverse_at(self, rows: Array, columns: Array) -> Array:
        """Entries of the inverse among the shared parameters, in rows that this rank `holds`. Each asks for its own."""
        return self._root.inverse[rows // self.ranks.size, columns]

    def inverse_at(self, rows: Array, columns: Array) -> Array:
        """Entries of the inverse, among the shared parameters."""
        rows, columns = np.broadcast_arrays(rows, columns)
        entries, held = np.zeros(rows.shape), self.holds(rows)
        if rows.size:
            entries[held] = self.held_inverse_at(rows[held], columns[held])
        return self.ranks.sum(entries)

    @property
    def _regression(self) -> Array:
        """How this rank's own errors follow the shared parameters, with the opposite sign, (sensors, kinds, n)."""
        return self._own_root.mT @ self._coupling

    def inverse_rows(self, rows: slice, count: int) -> Array:
        """The given rows of the inverse, over its first ``count`` columns, which must be shared parameters."""
        columns = self._root.inverse[: len(range(count)[self._rows])]
        of_own = -columns @ _flat(self._of_all_sensors(self._regression)).T
        return self.ranks.whole(np.c_[columns, of_own][:, rows], self._rows, count).T

    @cached_property
    def inverse_diagonal(self) -> Array:
        regression = _flat(self._regression)
        of_own = (self._own_root**2).sum(1)
        for panel in self._root.panels() if self.own.size else ():
            through_shared = regression[:, : len(panel)] @ panel
            of_own += np.vecdot(through_shared, through_shared).reshape(of_own.shape)
        of_shared = np.vecdot(self._root.rows, self._root.rows)
        return np.r_[self._of_all_rows(of_shared), self._of_all_sensors(of_own).ravel()]


def _flat(by_sensor: Array) -> Array:
    sensors, kinds, columns = by_sensor.shape
    return by_sensor.reshape(sensors * kinds, columns)
