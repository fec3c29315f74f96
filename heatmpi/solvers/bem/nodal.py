"""Between nodes and mode amplitudes: the sums over the modes at each node, and over the nodes for each mode.

A mode is a product over the axes, so both are matrix products that never form it whole. Amplitudes are
(M^(d-1), M), with the first axis of space last: that axis is a mode's head, and the others are its tail.
Nodes run along the last axis of every other array, so that scaling by a charge and summing over modes
are long, dense loops.
"""

from itertools import accumulate

import numpy as np

from ...arrays import Array
from .boundary import CHUNK, Boundary, Target, levels_at_once
from .modes import HeatModes


def _tail(axes: Array | list[Array], out: Array) -> Array:
    """The products (M^(d-1), rows) of the modes (M, rows) along all axes but the first."""
    if len(axes) == 3:
        np.multiply(
            axes[1][:, None], axes[2], out=out.reshape(len(axes[1]), *axes[2].shape)
        )  # splitting an axis is a view
    else:
        out[:] = axes[1] if len(axes) == 2 else 1
    return out


class TargetModes:
    """The modes at this rank's nodes of one target, at one level.

    It writes them into the columns ``rows`` of a ``head`` and a ``tail`` that several targets share.
    """

    def __init__(self, modes: HeatModes, target: Target, rows: slice, head: Array, tail: Array) -> None:
        self.target = target
        self.rows = rows
        self.head = head[:, rows]
        self._tail = tail[:, rows]
        self._modes = modes
        self._coordinates = target.points[:, target.rows].transpose(0, 2, 1)
        self._extent = np.inf
        self._normals = None
        if isinstance(target, Boundary):
            self._extent = float(target.surface.distance.max())
            if target.slope is not None or target.dipoles is not None:
                self._normals = target.surface.normals[:, target.rows]
        self._slopes = target.gradient is not None or self._normals is not None
        levels, axes, count = self._coordinates.shape
        self._span = min(levels, levels_at_once(axes * count * len(modes.rates), 4 * CHUNK))
        # Filled again for each span of levels, since touching fresh memory costs as much as filling it.
        self._tables = np.empty((2 if self._slopes else 1, self._span, axes, len(modes.rates), count))
        self.tail_slopes = np.empty((axes - 1 if self._slopes else 0, *self._tail.shape))
        self._start = self._stop = 0
        self.move_to(0)

    def move_to(self, n: int) -> None:
        if n >= self._stop:
            self._start, self._stop = n, n + self._span
            coordinates = self._coordinates[n : self._stop]
            self._modes(coordinates, self._slopes, self._extent, out=self._tables[:, : len(coordinates)])
        psi = self._tables[0, n - self._start]
        self.head[:] = psi[0]
        _tail(psi, self._tail)
        if not self._slopes:
            return
        slopes = self._tables[1, n - self._start]
        self.head_slope = slopes[0]
        for axis, tail in enumerate(self.tail_slopes, start=1):
            _tail([*psi[:axis], slopes[axis], *psi[axis + 1 :]], tail)
        if self._normals is not None:
            normals = self._normals[n].T
            self.normal_head = normals[0] * self.head_slope
            self.normal_tail = np.einsum("an,amn->mn", normals[1:], self.tail_slopes)


class NodeModes:
    """The modes at this rank's rows of some targets, side by side, so that one matrix product serves them all.

    The boundaries come first. ``weight`` scales what is evaluated.
    """

    def __init__(self, modes: HeatModes, targets: list[Target], weight: float) -> None:
        count, axes = len(modes.rates), targets[0].points.shape[-1]
        edges = [0, *accumulate(target.count for target in targets)]
        self._head = np.empty((count, edges[-1]))
        self._tail = np.empty((count ** (axes - 1), edges[-1]))
        self._sum = np.full(count, weight)
        parts = [
            TargetModes(modes, target, slice(start, stop), self._head, self._tail)
            for target, start, stop in zip(targets, edges, edges[1:], strict=False)
        ]
        self._moving = [part for part in parts if not part.target.at_rest]
        self._differentiated = [part for part in parts if part.target.differentiated]
        self._potentials = [(part.target.value[..., 0], part.rows) for part in parts if part.target.value is not None]

        sides = [(part.target, part) for part in parts if isinstance(part.target, Boundary)]
        self._dipoles = [(side.dipoles[:, side.rows], part) for side, part in sides if side.dipoles is not None]
        sources = sum(side.count for side, _ in sides)
        self._places = slice(sides[0][0].place.start, sides[-1][0].place.stop) if sides else slice(0)
        self._of_sources = self._head[:, :sources], self._tail[:, :sources]

    def add_field(self, n: int, amplitudes: Array) -> None:
        """Add the field of these amplitudes to the targets' sums at level n. Levels are asked for in order."""
        for part in self._moving:
            part.move_to(n)
        over_tails = amplitudes.T.dot(self._tail)
        for part in self._differentiated:
            self._add_derivatives(n, part, amplitudes, over_tails[:, part.rows])
        over_tails *= self._head
        potential = self._sum.dot(over_tails)
        for sums, rows in self._potentials:
            at_level = sums[n]
            at_level += potential[rows]

    def _add_derivatives(self, n: int, part: TargetModes, amplitudes: Array, over_tails: Array) -> None:
        target = part.target
        if target.slope is not None:
            by_head = over_tails * part.normal_head + amplitudes.T.dot(part.normal_tail) * part.head
            target.slope[n, :, 0] += self._sum.dot(by_head)
        if target.gradient is not None:
            by_axis = [over_tails * part.head_slope, *(amplitudes.T @ part.tail_slopes * part.head)]
            target.gradient[n] += (self._sum @ by_axis).T

    def deposit(self, charges: Array, out: Array, dipoles_at: int | None) -> None:
        """Write the amplitudes of this rank's charges (rows,), and of the dipoles at a level if one is given."""
        head, tail = self._of_sources
        weighted = head * charges[self._places]
        dipoles = [] if dipoles_at is None else [(known[dipoles_at], part) for known, part in self._dipoles]
        for strengths, part in dipoles:
            weighted[:, part.rows] += part.normal_head * strengths
        tail.dot(weighted.T, out=out)
        for strengths, part in dipoles:
            out += part.normal_tail.dot((part.head * strengths).T)
