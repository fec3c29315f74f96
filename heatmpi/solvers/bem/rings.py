"""The sums of `nodal.py` for a wall of revolution about z.

The nodes of a ring share their z, so the sum over the modes along z is made once for each ring.
"""

import numpy as np

from ...arrays import Array
from ...shapes.surface import Surface
from .boundary import Boundary
from .modes import HeatModes


class RingModes:
    """The modes at this rank's rows of such a wall. Its methods are those of `NodeModes`."""

    def __init__(self, modes: HeatModes, side: Boundary, weight: float) -> None:
        self._side = side
        size = side.surface.grid.n
        first_ring, skipped = divmod(side.rows.start, size)
        rings = slice(first_ring, -(-side.rows.stop // size))
        self._own = slice(skipped, skipped + side.count)
        self._ring_normals = side.surface.normals[0].T.reshape(3, -1, size)[:, rings]
        points = side.points[0].T.reshape(3, -1, size)[:, rings]
        self._psi, self._slope = ([x, y, z[..., 0]] for x, y, z in modes(points, slopes=True))
        self._sum = np.full(len(modes.rates), weight)

    def add_field(self, n: int, amplitudes: Array) -> None:
        side = self._side
        if side.value is not None:
            side.value[n, :, 0] += self._evaluate(amplitudes, *self._psi)
        if not side.differentiated:
            return
        factors = ([*self._psi[:axis], self._slope[axis], *self._psi[axis + 1 :]] for axis in range(3))
        gradient = np.transpose([self._evaluate(amplitudes, *axes) for axes in factors])
        if side.slope is not None:
            side.slope[n, :, 0] += np.vecdot(gradient, side.surface.normals[0, side.rows])
        if side.gradient is not None:
            side.gradient[n] += gradient

    def _evaluate(self, amplitudes: Array, x: Array, y: Array, z: Array) -> Array:
        count = len(self._sum)
        by_ring = z @ amplitudes.reshape(-1, count, count)  # (y modes, rings, x modes)
        values = self._sum @ (by_ring.transpose(1, 0, 2) @ x * y)
        return values.ravel()[self._own]

    def _on_rings(self, values: Array) -> Array:
        padded = np.zeros(self._ring_normals[0].size)
        padded[self._own] = values
        return padded.reshape(len(self._ring_normals[0]), 1, -1)

    def deposit(self, charges: Array, out: Array, dipoles_at: int | None) -> None:
        side, (x, y, z) = self._side, self._psi
        by_ring = y * self._on_rings(charges[side.place]) @ x.mT
        if dipoles_at is not None and side.dipoles is not None:
            dx, dy, dz = self._slope
            dipoles = self._on_rings(side.dipoles[dipoles_at, side.rows])
            along_x, along_y, along_z = dipoles * self._ring_normals[:, :, None]
            within_rings = by_ring + y * along_x @ dx.mT + dy * along_y @ x.mT
            by_ring = np.concatenate([within_rings, y * along_z @ x.mT])
            z = np.concatenate([z, dz])
        np.matmul(z.T, by_ring.transpose(1, 0, 2), out=out.reshape(3 * (len(self._sum),)))


def has_rings(surface: Surface) -> bool:
    """Whether `RingModes` can serve the boundary."""
    if not (surface.at_rest and surface.grid.dimension == 3):
        return False
    return bool(np.ptp(surface.radius.reshape(-1, surface.grid.n), axis=1).max() < 1e-14)
