"""A dense Cholesky factorisation that the ranks share.

The rows of a matrix are dealt out like cards: of p ranks, rank r holds the rows r, r + p, r + 2 p and so on.
Each rank then has the same share of any triangle. Vectors are whole on every rank.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..arrays import Array
from ..parallel import Ranks

PANEL = 192
"""The columns that are eliminated or sent at once, and the rows that one product updates. Fewer slow the products."""
SMALL = 24
"""The largest triangular system that is solved whole. Larger ones go faster by halves, mostly as matrix products."""


def dealt(ranks: Ranks) -> slice:
    """This rank's rows."""
    return slice(ranks.rank, None, ranks.size)


class InverseRoot:
    """The upper triangular T with T T' = A^-1, from this rank's ``rows`` of a positive definite A.

    T is the transposed inverse of the Cholesky factor. It overwrites ``rows``.

    >>> matrix = np.array([[4.0, 2.0], [2.0, 5.0]])
    >>> root = InverseRoot(matrix.copy(), Ranks())
    >>> bool(np.allclose(root.inverse @ matrix, np.eye(2)))
    True
    """

    def __init__(self, rows: Array, ranks: Ranks) -> None:
        self.rows = rows
        self._ranks = ranks
        self._size = rows.shape[1]
        self._index = np.arange(self._size)[dealt(ranks)]
        for start in range(0, self._size, PANEL):
            self._eliminate(start, min(start + PANEL, self._size))

    def _held_before(self, row: int) -> int:
        return int(np.searchsorted(self._index, row))

    def _eliminate(self, start: int, stop: int) -> None:
        """One step of block elimination. Rows above ``stop`` then belong to T, and the rest to the Schur complement."""
        rows, ranks, panel = self.rows, self._ranks, slice(start, stop)
        first, last = self._held_before(start), self._held_before(stop)
        pivot = ranks.interleaved(rows[first:last, panel], stop - start, start)
        factor = ranks.on_root(partial(np.linalg.cholesky, pivot))
        rows[first:last, start:] = 0
        rows[np.arange(first, last), self._index[first:last]] = 1
        solved = _forward(factor, rows[:, panel].T.copy()).T
        rows[:last, panel] = solved[:last]
        if stop == self._size:
            return
        rows[last:, panel] = 0
        below = ranks.interleaved(solved[last:], self._size - stop, stop)
        for top in range(0, last, PANEL):
            some = slice(top, min(top + PANEL, last))
            rows[some, stop:] -= solved[some] @ below.T
        for top in range(last, len(rows), PANEL):
            some = slice(top, top + PANEL)
            end = (self._index[some][-1] // PANEL + 1) * PANEL  # the complement is symmetric, so no more is read
            rows[some, stop:end] -= solved[some] @ below[: end - stop].T

    def __matmul__(self, vectors: Array) -> Array:
        """T @ vectors."""
        return self._ranks.whole(self.rows @ vectors, dealt(self._ranks), self._size)

    def transposed(self, vectors: Array) -> Array:
        """T' @ vectors."""
        return self._ranks.sum(self.rows.T @ vectors[dealt(self._ranks)])

    @property
    def diagonal(self) -> Array:
        """This rank's entries of the diagonal of T."""
        return self.rows[np.arange(len(self.rows)), self._index]

    def panels(self) -> Iterator[Array]:
        """All of T on every rank, some columns at a time, and without the zeros below the last of them."""
        for start in range(0, self._size, PANEL):
            stop = min(start + PANEL, self._size)
            yield self._ranks.interleaved(self.rows[: self._held_before(stop), start:stop], stop)

    @cached_property
    def inverse(self) -> Array:
        """This rank's rows of A^-1."""
        inverse = np.zeros_like(self.rows)
        for panel in self.panels():
            own = panel[dealt(self._ranks)]
            inverse[: len(own), : len(panel)] += own @ panel.T
        return inverse


def _forward(factor: Array, values: Array) -> Array:
    """Solve a lower triangular system in place of the ``values``. Importing SciPy would slow every small job."""
    if len(factor) <= SMALL:
        values[:] = np.linalg.solve(factor, values)
        return values
    half = len(factor) // 2
    values[half:] -= factor[half:, :half] @ _forward(factor[:half, :half], values[:half])
    _forward(factor[half:, half:], values[half:])
    return values
