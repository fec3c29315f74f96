"""Lines of straight edges in the plane: the nearest point on them, and where rays from a centre meet them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array

FEW_EDGES = 24
"""Up to so many edges are all tried, which is faster than a search among points on long straight lines."""
SAMPLES = 4000
"""The points along all edges among which the nearest is sought. Its edge is then taken exactly."""
NUMBERS_AT_ONCE = 1_000_000
ROUNDING = 1e-9
"""The share of an edge by which a ray may miss its end."""


def cross(first: Array, second: Array) -> Array:
    """The cross product of vectors (..., 2): positive if the second lies to the left of the first."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


class Nearest(NamedTuple):
    """For each point: the nearest ``edge``, the ``foot`` on it, and the ``distance``."""

    edge: Array
    foot: Array
    distance: Array


class Edges:
    """Edges from their ``starts`` to their ``ends``, each (edges, 2).

    The nearest edge is sought among their middles and so many further ``samples``, which short edges do not need.
    """

    def __init__(self, starts: Array, ends: Array, samples: int = SAMPLES) -> None:
        self._sample_count = samples
        self.starts, self.ends = starts, ends
        self.vectors = ends - starts
        self.lengths = np.linalg.norm(self.vectors, axis=1)

    @classmethod
    def closing(cls, points: Array) -> "Edges":
        """The edges of a polygon."""
        return cls(points, np.roll(points, -1, axis=0))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Array) -> "Edges":
        return Edges(self.starts[chosen], self.ends[chosen])

    @cached_property
    def normals(self) -> Array:
        """The unit normals to the right, which point out of a polygon that runs anticlockwise."""
        return self.vectors[:, ::-1] * [1, -1] / self.lengths[:, None]

    def along(self, shares: Array) -> tuple[Array, Array]:
        """The points at these shares of the edges' whole length, and the edge of each."""
        ends = self.lengths.cumsum()
        edge = ends.searchsorted(shares * ends[-1]).clip(max=len(self) - 1)
        left = (ends[edge] - shares * ends[-1]) / self.lengths[edge]
        return self.ends[edge] - left[:, None] * self.vectors[edge], edge

    @cached_property
    def _samples(self) -> tuple[Any, Array]:
        from scipy.spatial import KDTree

        points, edge = self.along((np.arange(self._sample_count) + 0.5) / max(self._sample_count, 1))
        return KDTree(np.r_[points, (self.starts + self.ends) / 2]), np.r_[edge, np.arange(len(self))]

    def nearest(self, points: Array) -> Nearest:
        """The nearest place on the edges to each of the points (..., 2)."""
        if len(self) <= FEW_EDGES:
            edges = np.broadcast_to(np.arange(len(self)), (*points.shape[:-1], len(self)))
        else:
            tree, edge_of = self._samples
            edges = (edge_of[tree.query(points)[1]][..., None] + [0, -1, 1]) % len(self)
        offsets = points[..., None, :] - self.starts[edges]
        shares = (np.vecdot(offsets, self.vectors[edges]) / self.lengths[edges] ** 2).clip(0, 1)
        gaps = offsets - shares[..., None] * self.vectors[edges]
        distances = np.linalg.norm(gaps, axis=-1)
        best = distances.argmin(-1)[..., None]
        foot = points - np.take_along_axis(gaps, best[..., None], -2)[..., 0, :]
        return Nearest(np.take_along_axis(edges, best, -1)[..., 0], foot, distances.min(-1))

    def first_met(self, directions: Array) -> Array:
        """How far rays from the origin go before they meet an edge; infinity if they never do."""
        rays = directions.reshape(-1, 2) / np.linalg.norm(directions.reshape(-1, 2), axis=1, keepdims=True)
        found = np.empty(len(rays))
        span = 1 + NUMBERS_AT_ONCE // len(self)
        for start in range(0, len(rays), span):
            some = rays[start : start + span, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                slant = cross(some, self.vectors)
                reach, share = cross(self.starts, self.vectors) / slant, cross(self.starts, some) / slant
            meets = (reach > ROUNDING) & (abs(share - 0.5) <= 0.5 + ROUNDING)
            found[start : start + span] = np.where(meets, reach, np.inf).min(1)
        return found.reshape(directions.shape[:-1])
