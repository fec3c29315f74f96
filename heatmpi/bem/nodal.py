"""Between nodes and mode amplitudes: the sums over the modes at each node, and over the nodes for each mode.

A mode is a product over the axes, so both are matrix products that never form it whole. Amplitudes are
(M^(d-1), M), with the first axis of space last. Nodes run along the last axis of every other array, so
that scaling by a charge and summing over modes are long, dense loops.
"""

import numpy as np

from ..arrays import Array
from .boundary import CHUNK, Boundary
from .modes import HeatModes


def _outer(a: Array, b: Array) -> Array:
    return (a[:, None] * b).reshape(len(a) * len(b), -1)


def _tail(axes: Array | list[Array]) -> Array:
    """(M^(d-1), rows), from the modes (M, rows) along each axis."""
    return axes[1] if len(axes) == 2 else _outer(axes[1], axes[2])


class NodeModes:
    """The modes at this rank's rows of one boundary, at one level. ``weight`` scales what is evaluated."""

    def __init__(self, modes: HeatModes, side: Boundary, weight: float) -> None:
        self.side, self.place, self._modes = side, side.place, modes
        self._coordinates = side.surface.points[:, side.rows].transpose(0, 2, 1)
        self._extent = float(side.surface.distance.max())
        self._span = max(1, 2 * CHUNK // (self._coordinates[0].size * len(modes.rates)))
        self._start = self._stop = 0
        self._slopes = side.gradient or side.dipoles is not None
        self._sum = np.full(len(modes.rates), weight)
        self.move_to(0)

    def move_to(self, n: int) -> None:
        if n >= self._stop:
            self._start, self._stop = n, n + self._span
            self._tables = self._modes(self._coordinates[n : self._stop], self._slopes, self._extent)
        psi = self._tables[0][n - self._start]
        self._head, self._tail = psi[0], _tail(psi)
        if self._slopes:
            slopes = self._tables[1][n - self._start]
            self._head_slope = slopes[0]
            self._tail_slopes = [_tail([*psi[:a], slopes[a], *psi[a + 1 :]]) for a in range(1, len(psi))]
            if self.side.dipoles is not None:
                normals = self.side.surface.normals[n, self.side.rows].T
                self._normal_head = normals[0] * self._head_slope
                self._normal_tail = sum(a * tail for a, tail in zip(normals[1:], self._tail_slopes, strict=True))

    def whole(self) -> Array:
        """Every mode at every row, (M^d, rows). Forming it pays for many right-hand sides."""
        return _outer(self._tail, self._head)

    def potential(self, amplitudes: Array) -> Array:
        """(rows,)."""
        partial = amplitudes.T.dot(self._tail)
        partial *= self._head
        return self._sum.dot(partial)

    def gradient(self, amplitudes: Array) -> Array:
        """(rows, d)."""
        pairs = [(self._tail, self._head_slope), *((tail, self._head) for tail in self._tail_slopes)]
        return np.transpose([self._sum.dot(amplitudes.T.dot(tail) * head) for tail, head in pairs])

    def deposit(self, charges: Array | float, dipoles: Array | None = None) -> Array:
        """The amplitudes of sources (rows,)."""
        if dipoles is None:
            return self._tail.dot((self._head * charges).T)
        along_first = self._tail.dot((self._head * charges + self._normal_head * dipoles).T)
        return along_first + self._normal_tail @ (self._head * dipoles).T


class RingModes(NodeModes):
    """The same for a wall of revolution about z. A ring's nodes share their z, which saves a factor M."""

    def move_to(self, n: int) -> None:
        surface, rows = self.side.surface, self.side.rows
        size = surface.grid.n
        rings = slice(rows.start // size, -(-rows.stop // size))
        self._own = slice(rows.start % size, rows.start % size + self.side.count)
        points, self._normals = (a[0].T.reshape(3, -1, size)[:, rings] for a in (surface.points, surface.normals))
        self._psi, self._slope = ([x, y, z[..., 0]] for x, y, z in self._modes(points, slopes=True))

    def _evaluate(self, amplitudes: Array, x: Array, y: Array, z: Array) -> Array:
        by_ring = z @ amplitudes.reshape(-1, *self._sum.shape * 2)  # (y modes, rings, x modes)
        return (self._sum @ (by_ring.transpose(1, 0, 2) @ x * y)).ravel()[self._own]

    def potential(self, amplitudes: Array) -> Array:
        return self._evaluate(amplitudes, *self._psi)

    def gradient(self, amplitudes: Array) -> Array:
        factors = ([*self._psi[:a], self._slope[a], *self._psi[a + 1 :]] for a in range(3))
        return np.transpose([self._evaluate(amplitudes, *axes) for axes in factors])

    def _on_rings(self, values: Array | float) -> Array:
        padded = np.zeros(self._normals[0].size)
        padded[self._own] = values
        return padded.reshape(len(self._normals[0]), 1, -1)

    def deposit(self, charges: Array | float, dipoles: Array | None = None) -> Array:
        (x, y, z), (dx, dy, dz) = self._psi, self._slope
        by_ring = y * self._on_rings(charges) @ x.mT
        if dipoles is not None:
            a, b, c = self._on_rings(dipoles) * self._normals[:, :, None]
            by_ring = np.concatenate([by_ring + y * a @ dx.mT + dy * b @ x.mT, y * c @ x.mT])
            z = np.concatenate([z, dz])
        return (z.T @ by_ring.transpose(1, 0, 2)).reshape(-1, len(self._sum))


def has_rings(side: Boundary) -> bool:
    """Whether `RingModes` can serve the boundary."""
    radius, grid = side.surface.radius, side.surface.grid
    return side.at_rest and grid.dimension == 3 and np.ptp(radius.reshape(-1, grid.n), axis=1).max() < 1e-14
