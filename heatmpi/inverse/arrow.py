"""Symmetric matrices in which each sensor's own errors are coupled to the shared parameters, and to no other's.

Those errors are eliminated sensor by sensor, so that the cost grows only in proportion to the sensors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Arrow:
    """Its blocks are ``shared`` (n, n), ``mixed`` (sensors, kinds, n) and ``own`` (sensors, kinds, kinds)."""

    shared: Array
    mixed: Array
    own: Array

    def _split(self, vectors: Array) -> tuple[Array, Array]:
        """(size, ...) -> (n, columns) and (sensors, kinds, columns)."""
        shared, own = np.split(vectors.reshape(len(vectors), -1), [len(self.shared)])
        return shared, own.reshape(*self.own.shape[:2], shared.shape[1])

    def __matmul__(self, vectors: Array) -> Array:
        shared, own = self._split(vectors)
        of_shared = self.shared @ shared + _flat(self.mixed).T @ _flat(own)
        return np.r_[of_shared, _flat(self.mixed @ shared + self.own @ own)].reshape(vectors.shape)

    def __truediv__(self, divisor: float) -> "Arrow":
        return Arrow(self.shared / divisor, self.mixed / divisor, self.own / divisor)

    def scaled(self, std: Array) -> "Arrow":
        """S A S for S = diag(std)."""
        shared, own = self._split(std)
        return Arrow(shared * self.shared * shared.T, own * self.mixed * shared.T, own * self.own * own.mT)

    def plus(self, rows: Array, columns: Array, values: Array) -> "Arrow":
        """With these entries added, which are distinct and come with their mirror images. Own ones are diagonal."""
        shared, own = self.shared.copy(), self.own.copy()
        is_shared = rows < len(shared)
        shared[rows[is_shared], columns[is_shared]] += values[is_shared]
        sensor, kind = np.divmod(rows[~is_shared] - len(shared), max(own.shape[1], 1))
        own[sensor, kind, kind] += values[~is_shared]
        return Arrow(shared, self.mixed, own)

    @cached_property
    def _own_inverse(self) -> Array:
        return np.linalg.inv(self.own)

    @cached_property
    def _following(self) -> Array:
        """How the own errors answer a change of the shared parameters, (sensors * kinds, n)."""
        return -_flat(self._own_inverse @ self.mixed)

    @cached_property
    def _reduced(self) -> Array:
        """The Schur complement: the matrix of the shared parameters, with the own errors free to follow."""
        return self.shared + _flat(self.mixed).T @ self._following

    def solve(self, loads: Array) -> Array:
        shared, own = self._split(loads)
        shared = np.linalg.solve(self._reduced, shared + self._following.T @ _flat(own))
        return np.r_[shared, _flat(self._own_inverse @ own) + self._following @ shared].reshape(loads.shape)

    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self._reduced)[1] + np.linalg.slogdet(self.own)[1].sum())

    @cached_property
    def shared_inverse(self) -> Array:
        """The inverse's block (n, n)."""
        return np.linalg.inv(self._reduced)

    def inverse_at(self, rows: Array, columns: Array) -> Array:
        """Entries of the inverse, among the shared parameters."""
        return self.shared_inverse[rows, columns]

    def inverse_rows(self, rows: slice, count: int) -> Array:
        """Those rows of the inverse, over its first ``count`` columns, which are shared ones."""
        columns = self.shared_inverse[:, :count]
        return np.r_[columns, self._following @ columns][rows]

    @cached_property
    def inverse_diagonal(self) -> Array:
        following = np.vecdot(self._following @ self.shared_inverse, self._following)
        return np.r_[np.diag(self.shared_inverse), np.einsum("skk->sk", self._own_inverse).ravel() + following]

    def draws(self, standard: Array) -> Array:
        """From independent standard normal numbers (size, draws), to ones whose covariance is the inverse."""
        shared, own = self._split(standard)
        against_rounding = 1e-13 * np.diag(np.diag(self.shared))
        shared = np.linalg.solve(np.linalg.cholesky(self._reduced + against_rounding).T, shared)
        own = np.linalg.solve(np.linalg.cholesky(self.own).mT, own)
        return np.r_[shared, _flat(own) + self._following @ shared]


def _flat(by_sensor: Array) -> Array:
    return by_sensor.reshape(-1, by_sensor.shape[-1])
