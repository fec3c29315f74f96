"""Which nodes of one boundary the rows of another can reach within the dense lags.

Neighbouring rows form a tile, and share a window: the nodes that are ever within reach of one of them.
All tiles have one size, and so have all windows, so that a stack of matrix products serves them at once.
"""

from functools import cached_property
from math import ceil, pi

import numpy as np

from ...arrays import Array
from .boundary import CHUNK, Boundary

TILE_ROWS = 12
"""The most rows in a tile. A smaller tile has a narrower window, but its matrix products are slow."""
FEWEST_ROWS = {False: 8, True: 128}
"""The fewest rows of a `WholeTile`, by whether there are many columns: their matrix products want large tiles."""
WIDEST_SHARE = 0.7
"""The widest window, as a share of the nodes. A wider one saves less than it costs to gather."""
TIE_DIGITS = 9
"""The decimals to which gaps are compared, so that rounding does not choose between the two sides of a tile."""


class WholeTile:
    """Some of this rank's ``rows`` of a side as one tile, whose window is all of the other boundary."""

    def __init__(self, side: Boundary, rows: slice) -> None:
        self._rows = rows
        self.own = slice(rows.start - side.rows.start, rows.stop - side.rows.start)
        """Where the rows stand among this rank's rows of the side."""

    def of_rows(self, values: Array) -> Array:
        """The tiles' rows (..., tiles, rows, k), from values (..., nodes, k) on the whole side."""
        return values[..., None, self._rows, :]

    def of_own(self, values: Array) -> Array:
        """The tiles' rows (tiles, rows, k), from values on this rank's rows. Other rows get 0."""
        return values[None, self.own]

    def to_own(self, values: Array) -> Array:
        """The values (own rows, k) on this rank's rows, from the tiles' rows (tiles, rows, k)."""
        return values[0]

    def add_to_own(self, sums: Array, values: Array) -> None:
        """Add values on the tiles' rows (tiles, rows, k) to sums (own rows, k) on all of this rank's rows."""
        own = sums[self.own]
        own += self.to_own(values)

    def of_nodes(self, values: Array) -> Array:
        """The windows (tiles, levels, window, k), from values (levels, nodes, k) on the other boundary."""
        return values[None]

    def add_to_nodes(self, sums: Array, values: Array) -> None:
        """The transpose of `of_nodes`."""
        sums += values[0]

    def make_mutual(self, kernels: Array) -> None:
        """Drop the pairs that see each other one way only, from a boundary's kernels on itself, in place.

        The kernels are (..., tiles, lags, window, rows).
        What is left out is then symmetric, and the march on the reversed motion stays the exact transpose.
        """


class WindowedTiles(WholeTile):
    """The tiles that hold the ``rows``, out of all that have these ``windows`` (tiles, window)."""

    def __init__(self, side: Boundary, rows: slice, size: int, windows: Array) -> None:
        super().__init__(side, rows)
        first, skipped = divmod(rows.start, size)
        stop = -(-rows.stop // size)
        self._all_windows = windows
        self._windows = windows[first:stop]
        self._kept = slice(skipped, skipped + rows.stop - rows.start)
        members = np.arange(first * size, stop * size).reshape(-1, size)
        self._members = np.minimum(members, side.surface.grid.size - 1)
        self._places: dict[int, Array] = {}

    def of_rows(self, values: Array) -> Array:
        return values.take(self._members, -2)

    def of_own(self, values: Array) -> Array:
        padded = np.zeros((self._members.size, values.shape[1]), values.dtype)
        padded[self._kept] = values[self.own]
        return padded.reshape(*self._members.shape, -1)

    def to_own(self, values: Array) -> Array:
        return values.reshape(self._members.size, -1)[self._kept]

    def of_nodes(self, values: Array) -> Array:
        levels, nodes, width = values.shape
        if levels not in self._places:
            self._places[levels] = nodes * np.arange(levels)[:, None] + self._windows[:, None]
        return values.reshape(-1, width).take(self._places[levels], 0)

    def add_to_nodes(self, sums: Array, values: Array) -> None:
        for tile, in_window, nodes in self._runs:
            part = sums[:, nodes]
            part += values[tile, :, in_window]

    def make_mutual(self, kernels: Array) -> None:
        kernels *= self._mutual

    @cached_property
    def _mutual(self) -> Array:
        """1 where a row is in the window of a node's own tile, else 0, (tiles, 1, window, rows)."""
        tiles, size = len(self._all_windows), self._members.shape[1]
        sees = np.zeros((tiles, tiles * size), np.float32)
        np.put_along_axis(sees, self._all_windows, 1, axis=1)
        return sees[self._windows[:, None, :, None] // size, self._members[:, None, None]]

    @cached_property
    def _runs(self) -> list[tuple[int, slice, slice]]:
        """The windows as runs of consecutive nodes, since NumPy adds to slices fastest."""
        runs = []
        for tile, window in enumerate(self._windows):
            breaks = 1 + np.flatnonzero(np.diff(window) > 1)
            for start, stop in zip([0, *breaks], [*breaks, len(window)], strict=True):
                runs.append((tile, slice(start, stop), slice(window[start], window[stop - 1] + 1)))
        return runs


def tilings(side: Boundary, other: Boundary, reach: float, depth: int, many: bool) -> list[WholeTile]:
    """This rank's rows of the side, in parts of which the cache holds ``depth`` kernels.

    A row's window does not depend on the ranks, so neither does what is left out.
    """
    start, stop = side.rows.start, side.rows.stop
    rows_in_all = side.surface.grid.size
    size = ceil(rows_in_all / ceil(rows_in_all / TILE_ROWS))  # so that the last tile is nearly full
    windows = _windows(side, other, reach, size)
    if windows is None:
        count = max(FEWEST_ROWS[many], 2 * CHUNK // (depth * other.surface.grid.size))
        return [WholeTile(side, slice(i, min(i + count, stop))) for i in range(start, stop, count)]
    count = size * max(1, 2 * CHUNK // (depth * size * windows.shape[1]))
    parts = [slice(max(i, start), min(i + count, stop)) for i in range(start - start % size, stop, count)]
    return [WindowedTiles(side, rows, size, windows) for rows in parts if rows.start < rows.stop]


def window_cost(dimension: int, nodes: int, reach: float) -> float:
    """The rough share of a dense lag's cost that windows leave, on the unit circle. On a sphere they seldom pay."""
    if dimension != 2:
        return 1.0
    share = TILE_ROWS / nodes + reach / pi
    return min(1.0, share / WIDEST_SHARE)


def _windows(side: Boundary, other: Boundary, reach: float, size: int) -> Array | None:
    """The nodes (tiles, window) for all tiles of ``size`` rows, in rising order. None if it would not pay."""
    nodes = other.surface.grid.size
    if nodes * WIDEST_SHARE < size or reach > other.surface.distance.max() * np.sqrt(2):
        return None  # half of a round boundary is within sqrt(2) radii of any point on it
    centres, radii = side.bounding_spheres
    other_centres, other_radii = other.bounding_spheres
    gaps = []
    for start in range(0, len(centres), size):
        tile = slice(start, start + size)
        distances = np.linalg.norm(centres[tile, None] - other_centres, axis=-1)
        gaps.append((distances - radii[tile, None]).min(0) - other_radii)
    width = max(1, np.less(gaps, reach).sum(1).max())
    if width > WIDEST_SHARE * nodes:
        return None
    nearest = np.argsort(np.round(gaps, TIE_DIGITS), kind="stable")
    return np.sort(nearest[:, :width])
