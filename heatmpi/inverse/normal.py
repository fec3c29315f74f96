"""Symmetric matrices in which each sensor's own errors are coupled to the shared parameters, and to no other's.

Those errors are eliminated sensor by sensor, so that the cost grows only in proportion to the sensors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..forward.jacobian import Jacobian
from ..parallel import Ranks
from .noise import Whitening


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

    def with_unit_prior(self, std: Array) -> "Arrow":
        """I + S A S for S = diag(std): a posterior's precision in units of the prior's, where it is well scaled."""
        shared, own = self._split(std)
        return Arrow(
            shared=shared * self.shared * shared.T + np.eye(len(shared)),
            mixed=own * self.mixed * shared.T,
            own=own * self.own * own.mT + np.eye(own.shape[1]),
        )

    @cached_property
    def _own_inverse(self) -> Array:
        return np.linalg.inv(self.own)

    @cached_property
    def _following(self) -> Array:
        """How the own errors answer a change of the shared parameters, (sensors * kinds, n)."""
        return -_flat(self._own_inverse @ self.mixed)

    @cached_property
    def reduced(self) -> Array:
        """The Schur complement: the matrix of the shared parameters, with the own errors free to follow."""
        return self.shared + _flat(self.mixed).T @ self._following

    def reduced_load(self, load: Array) -> Array:
        shared, own = np.split(load, [len(self.shared)])
        return shared + self._following.T @ own

    def completed(self, shared: Array, load: Array) -> Array:
        """The whole vector whose own errors solve their rows of the system, given the shared parameters."""
        return np.r_[shared, (self._own_inverse @ self._split(load)[1]).ravel() + self._following @ shared]

    def solve(self, load: Array) -> Array:
        return self.completed(np.linalg.solve(self.reduced, self.reduced_load(load)), load)

    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.reduced)[1] + np.linalg.slogdet(self.own)[1].sum())

    @cached_property
    def shared_inverse(self) -> Array:
        """The inverse's block (n, n)."""
        return np.linalg.inv(self.reduced)

    def inverse_columns(self) -> Array:
        """The inverse's first n columns."""
        return np.r_[self.shared_inverse, self._following @ self.shared_inverse]

    @cached_property
    def inverse_diagonal(self) -> Array:
        following = np.vecdot(self._following @ self.shared_inverse, self._following)
        return np.r_[np.diag(self.shared_inverse), np.einsum("skk->sk", self._own_inverse).ravel() + following]

    def draws(self, standard: Array) -> Array:
        """From independent standard normal numbers (size, draws), to ones whose covariance is the inverse."""
        shared, own = self._split(standard)
        against_rounding = 1e-13 * np.diag(np.diag(self.shared))
        shared = np.linalg.solve(np.linalg.cholesky(self.reduced + against_rounding).T, shared)
        own = np.linalg.solve(np.linalg.cholesky(self.own).mT, own)
        return np.r_[shared, _flat(own) + self._following @ shared]


def _flat(by_sensor: Array) -> Array:
    return by_sensor.reshape(-1, by_sensor.shape[-1])


def normal_equations(jacobian: Jacobian, whitening: Whitening, values: Array, ranks: Ranks) -> tuple[Arrow, Array]:
    """B.T @ B for B = W A, and B.T @ W @ values for values (bins, sensors). Each rank takes a share of the sensors."""
    n, (_, sensors, kinds) = jacobian.shared, jacobian.own.shape
    whitened = whitening(values)
    shared, mixed, own = np.zeros((n, n)), np.zeros((sensors, kinds, n)), np.zeros((sensors, kinds, kinds))
    shared_load, own_load = np.zeros(n), np.zeros((sensors, kinds))
    for some, block in jacobian.rows(np.arange(sensors)[ranks.share(sensors)]):
        rows = whitening(block, some)
        shared += (_flat(rows).T @ _flat(rows))[:n, :n]
        mixed[some], own[some] = np.split(rows[..., n:].transpose(1, 2, 0) @ rows.swapaxes(0, 1), [n], -1)
        by_sensor = np.einsum("ts,tsc->sc", whitened[:, some], rows)
        shared_load += by_sensor[:, :n].sum(0)
        own_load[some] = by_sensor[:, n:]
    return Arrow(ranks.sum(shared), ranks.sum(mixed), ranks.sum(own)), ranks.sum(np.r_[shared_load, own_load.ravel()])
