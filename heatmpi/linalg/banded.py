"""Symmetric matrices in which a spline is coupled to its neighbours in time, and to a border of all else.

Each operation costs in proportion to the splines. The band is kept in square blocks, since the prior and the credible
intervals need the inverse's entries within it. Those follow block by block (Takahashi's recursion), and SciPy's banded
solvers do not offer them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Array
from ..parallel import Ranks

LIFT = 1e-12
"""The share by which a diagonal is raised before factoring: well above rounding, too little to change a solution."""


@dataclass(frozen=True)
class Banded:
    """A symmetric block tridiagonal matrix of the ``local`` parameters, in blocks of B, with a dense border.

    ``strips`` (blocks, 2 B, B) holds each diagonal block above the one below it. ``mixed`` (blocks, B, n) couples
    them to the n other parameters, whose own matrix is ``border``. The last block is padded with zeros.
    """

    local: slice
    strips: Array
    mixed: Array
    border: Array
    ranks: ClassVar[Ranks] = Ranks()
    """Each rank holds all of it, and works on it alone: the recursions over the blocks cannot be divided."""

    @classmethod
    def zeros(cls, size: int, local: slice, width: int) -> "Banded":
        """A zero matrix with room to couple local parameters that are less than ``width`` apart."""
        count = local.stop - local.start
        blocks, others = -(-count // width), size - count
        shapes = (blocks, 2 * width, width), (blocks, width, others), (others, others)
        return cls(local, *(np.zeros(shape) for shape in shapes))

    @property
    def _count(self) -> int:
        return self.local.stop - self.local.start

    @property
    def _width(self) -> int:
        return self.strips.shape[2]

    @property
    def size(self) -> int:
        return self._count + len(self.border)

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        return self.strips, self.mixed, self.border

    def holds(self, index: Array) -> Array:
        return np.ones(index.shape, bool)

    def whole(self) -> "Banded":
        return self

    def _split(self, vectors: Array) -> tuple[Array, Array]:
        """Split vectors (size, ...) into the local part (blocks, B, columns) and the others (n, columns)."""
        vectors = vectors.reshape(len(vectors), -1)
        local = np.zeros((len(self.strips) * self._width, vectors.shape[1]))
        local[: self._count] = vectors[self.local]
        return local.reshape(len(self.strips), self._width, -1), np.delete(vectors, self.local, 0)

    def _joined(self, local: Array, others: Array) -> Array:
        before, after = np.split(others, [self.local.start])
        return np.concatenate([before, _flat(local)[: self._count], after])

    def _places(self, rows: Array, columns: Array) -> list[tuple[Array, tuple[Array, ...]]]:
        """For each of the `parts`, a mask of the entries that it stores, and their indices. Others are mirrored."""
        start, stop = self.local.start, self.local.stop
        row_is_local, column_is_local = ((start <= index) & (index < stop) for index in (rows, columns))
        row, column = (np.where(index < start, index, index - self._count) for index in (rows, columns))
        row_block, row_within = np.divmod(rows - start, self._width)
        block, within = np.divmod(columns - start, self._width)
        found = [
            (
                row_is_local & column_is_local & (row_block >= block),
                (block, rows - start - block * self._width, within),
            ),
            (row_is_local & ~column_is_local, (row_block, row_within, column)),
            (~row_is_local & ~column_is_local, (row, column)),
        ]
        return [(held, tuple(index[held] for index in where)) for held, where in found]

    def add(self, rows: Array, columns: Array, values: Array) -> None:
        """Add entries in place. They must be distinct, and come with their mirror images."""
        rows, columns = np.broadcast_arrays(rows, columns)
        for part, (held, where) in zip(self.parts, self._places(rows, columns), strict=True):
            part[where] += values[held]

    def add_block(self, index: Array, block: Array) -> None:
        """Add a dense block among the parameters ``index`` in place. The local ones among them must be consecutive."""
        is_local = (self.local.start <= index) & (index < self.local.stop)
        local = np.flatnonzero(is_local)[np.argsort(index[is_local])]
        others = np.flatnonzero(~is_local)
        in_border = np.where(index < self.local.start, index, index - self._count)[others]
        self.border[in_border[:, None], in_border] += block[others[:, None], others]

        first = index[local[0]] - self.local.start
        width = self._width
        _flat(self.mixed)[first : first + len(local), in_border] += block[local[:, None], others]
        among = block[local][:, local]
        strip, within = divmod(first, width)
        split = min(width - within, len(local))  # so many lie in the first of the two blocks
        self.strips[strip, within : within + len(local), within : within + split] += among[:, :split]
        if rest := len(local) - split:
            self.strips[strip + 1, :rest, :rest] += among[split:, split:]

    def at(self, rows: Array, columns: Array) -> Array:
        """Entries within the band or the border."""
        rows, columns = np.broadcast_arrays(rows, columns)
        values = np.empty(rows.shape)
        for pair in ((rows, columns), (columns, rows)):
            for part, (held, where) in zip(self.parts, self._places(*pair), strict=True):
                values[held] = part[where]
        return values

    def __matmul__(self, vectors: Array) -> Array:
        local, others = self._split(vectors)
        diagonal, below = np.split(self.strips, 2, 1)
        product = diagonal @ local + self.mixed @ others
        product[1:] += below[:-1] @ local[:-1]
        product[:-1] += below[:-1].mT @ local[1:]
        return self._joined(product, self.border @ others + _flat(self.mixed).T @ _flat(local)).reshape(vectors.shape)

    def __truediv__(self, divisor: float) -> "Banded":
        return Banded(self.local, *(part / divisor for part in self.parts))

    def scaled(self, std: Array) -> "Banded":
        """S A S for S = diag(std)."""
        local, others = self._split(std)
        rows = np.concatenate([local, np.roll(local, -1, 0)], 1)
        return Banded(
            self.local, rows * self.strips * local.mT, local * self.mixed * others.T, others * self.border * others.T
        )

    def plus(self, rows: Array, columns: Array, values: Array) -> "Banded":
        """A copy with these entries added, as by `add`."""
        total = replace(self, strips=self.strips.copy(), border=self.border.copy(), mixed=self.mixed.copy())
        total.add(rows, columns, values)
        return total

    @cached_property
    def _factor(self) -> tuple[Array, Array]:
        """The band's Cholesky factor L, as the inverses of its diagonal blocks and the blocks below the diagonal."""
        diagonal, below = (half.copy() for half in np.split(self.strips, 2, 1))
        padding = np.arange(self._count - (len(diagonal) - 1) * self._width, self._width)
        diagonal[-1, padding, padding] = 1
        _lift(diagonal)
        for k in range(len(diagonal)):
            if k:
                diagonal[k] -= below[k - 1] @ below[k - 1].T
            diagonal[k] = _inverse_root(diagonal[k])
            below[k] = below[k] @ diagonal[k].T
        return diagonal, below

    def _forward(self, local: Array) -> Array:
        """L^-1 @ local."""
        inverses, below = self._factor
        result = np.empty_like(local)
        for k, rhs in enumerate(local):
            if k:
                rhs = rhs - below[k - 1] @ result[k - 1]
            result[k] = inverses[k] @ rhs
        return result

    def _backward(self, local: Array) -> Array:
        """L^-T @ local."""
        inverses, below = self._factor
        result = np.zeros((len(local) + 1, *local.shape[1:]))
        for k in reversed(range(len(local))):
            result[k] = inverses[k].T @ (local[k] - below[k].T @ result[k + 1])
        return result[:-1]

    @cached_property
    def _border_factor(self) -> tuple[Array, Array]:
        """The border's part of the Cholesky factor: the rows under L, transposed, and the inverse of the corner."""
        under = self._forward(self.mixed)
        border = self.border.copy()
        _lift(border)
        return under, _inverse_root(border - _flat(under).T @ _flat(under))

    def _unwhitened(self, local: Array, others: Array) -> Array:
        under, corner = self._border_factor
        others = corner.T @ others
        return self._joined(self._backward(local - under @ others), others)

    def solve(self, rhs: Array) -> Array:
        local, others = self._split(rhs)
        under, corner = self._border_factor
        local = self._forward(local)
        return self._unwhitened(local, corner @ (others - _flat(under).T @ _flat(local))).reshape(rhs.shape)

    def draws(self, standard: Array) -> Array:
        """Gaussian samples whose covariance is the inverse matrix, from standard normal numbers (size, draws)."""
        return self._unwhitened(*self._split(standard))

    def log_determinant(self) -> float:
        pivots = np.r_[np.einsum("kii->ki", self._factor[0]).ravel(), np.diag(self._border_factor[1])]
        return float(-2 * np.log(pivots).sum())

    @cached_property
    def _inverse(self) -> "Banded":
        """The inverse's entries within the band and the border."""
        (inverses, below), (under, corner) = self._factor, self._border_factor
        through_border = self._backward(under) @ corner.T
        strips = np.concatenate([through_border, np.roll(through_border, -1, 0)], 1) @ through_border.mT
        later = np.zeros_like(inverses[0])
        for k in reversed(range(len(strips))):
            link = below[k] @ inverses[k]
            across = -later @ link
            later = inverses[k].T @ inverses[k] - link.T @ across
            strips[k] += np.r_[later, across]
        return Banded(self.local, strips, -through_border @ corner, corner.T @ corner)

    def inverse_at(self, rows: Array, columns: Array) -> Array:
        """Entries of the inverse, within the band or the border."""
        return self._inverse.at(rows, columns)

    held_inverse_at = inverse_at

    @cached_property
    def inverse_diagonal(self) -> Array:
        return self.inverse_at(np.arange(self.size), np.arange(self.size))

    def inverse_rows(self, rows: slice, count: int) -> Array:
        """The given rows of the inverse, over its first ``count`` columns. The rows must lie after the local ones."""
        among_others = slice(rows.start - self._count, rows.stop - self._count)
        inverse = self._inverse
        return self._joined(inverse.mixed[..., among_others], inverse.border[:, among_others])[:count].T


def _flat(by_block: Array) -> Array:
    blocks, width, columns = by_block.shape
    return by_block.reshape(blocks * width, columns)


def _lift(blocks: Array) -> None:
    """Raise the blocks' diagonals by `LIFT` in place, since elimination may cancel them down to rounding."""
    np.einsum("...ii->...i", blocks)[:] *= 1 + LIFT


def _inverse_root(matrix: Array) -> Array:
    """The inverse of the lower Cholesky factor."""
    from scipy.linalg.lapack import dtrtri

    return dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
