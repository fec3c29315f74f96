r"""The void's parametrisation: spatial modes Y_m times functions L_l of time, which are polynomials or splines.

    w(t, .) = sum_{l <= N_L} L_l(t) sum_m c[l, m] Y_m

In 2-D the Y_m are the paper's sin((N_K - 1) phi) ... sin(phi), 1, cos(phi) ... cos(N_K phi); in 3-D, the
real spherical harmonics up to degree N_K. With a free centre, the modes of degree 1 do not change the
radius but translate the void, each along the axis on which it grows. A slab has the constant mode alone.
A void that is seen only within a sector has the modes cos(k pi s), where s runs from 0 to 1 across it.
Several voids have the same modes each, and those of one void follow those of the one before.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Array
from .grids import Copies, Sector, UnitGrid, angles_of, unit_grid
from .harmonics import harmonics, mode_indices
from .surface import Surface, Tube, together
from .timing import Legendre, Splines, Timing

ORDER_ALONG_AXIS = [1, -1, 0]
"""The order of the mode of degree 1 that grows along x, y and z."""
FINE_NODES = 64
"""The nodes for each spatial degree at which a profile is sampled, since it may have corners."""


class ShapeBasis:
    """Maps coefficients (N_L + 1, modes) to moving surfaces, and derivatives back to coefficients."""

    def __init__(
        self,
        dimension: int,
        n_k: int,
        n_l: int,
        duration: float,
        free_centre: bool,
        splines: bool = False,
        voids: int = 1,
        sector: Sector | None = None,
    ) -> None:
        self.sector = sector
        free_centre = free_centre and sector is None
        self.voids = voids
        self.dimension = dimension
        self.n_k = 0 if dimension == 1 else n_k
        self.n_l = n_l
        self.duration = duration
        self.splines = splines
        self.timing: Timing = Splines(n_l, duration) if splines else Legendre(n_l, duration)
        degree, order = mode_indices(dimension, max(n_k, 1) if free_centre else n_k)
        moves = (degree == 1) & free_centre
        keep = np.ones_like(moves)
        if dimension == 2:  # the paper has no sine of the highest degree
            keep = moves | (order > (-1 if sector else -max(n_k, 1)))
        self.degree, self.order, self.moves = (np.tile(each[keep], voids) for each in (degree, order, moves))
        self.owner = np.arange(voids).repeat(keep.sum())
        """The void of each mode."""
        self.shape = (n_l + 1, len(self.degree))
        self.size = self.shape[0] * self.shape[1]
        grows_along = self.order[:, None] == ORDER_ALONG_AXIS[:dimension]
        self._translation = (grows_along & self.moves[:, None]).astype(float)
        self._tables: dict[int, Array] = {}

    def names(self) -> list[str]:
        """A label for each spatial mode."""

        def name(k: int, m: int, moves: bool) -> str:
            if moves:
                return "centre " + "xyz"[ORDER_ALONG_AXIS.index(m)]
            if self.dimension == 1:
                return "far face"
            if self.dimension == 3:
                return f"Y {k} {m}"
            return f"{'sin' if m < 0 else 'cos'} {k}"

        names = [name(*mode) for mode in zip(self.degree, self.order, self.moves, strict=True)]
        if self.voids == 1:
            return names
        return [f"void {owner}: {name}" for owner, name in zip(self.owner, names, strict=True)]

    @property
    def degrees(self) -> tuple[int, int, bool]:
        """The arguments of `with_degrees` that give this basis."""
        return self.n_k, self.n_l, self.splines

    def with_degrees(self, n_k: int, n_l: int, splines: bool | None = None) -> "ShapeBasis":
        splines = self.splines if splines is None else splines
        free_centre = bool(self.moves.any())
        return ShapeBasis(self.dimension, n_k, n_l, self.duration, free_centre, splines, self.voids, self.sector)

    def still(self) -> "ShapeBasis":
        """The basis of one round void at rest about the origin."""
        return ShapeBasis(self.dimension, 0, 0, self.duration, free_centre=False, sector=self.sector)

    def is_within(self, other: "ShapeBasis") -> bool:
        """Whether this basis equals the other one, except that it may lack some spatial modes."""
        return self.n_k <= other.n_k and self.timing == other.timing

    def with_voids(self, voids: int) -> "ShapeBasis":
        return ShapeBasis(
            self.dimension, self.n_k, self.n_l, self.duration, bool(self.moves.any()), self.splines, voids, self.sector
        )

    def grid(self, n: int) -> UnitGrid:
        """The grid of one void, with ``n`` nodes round it."""
        return unit_grid(self.dimension, n, self.sector)

    def nodes(self, grid: UnitGrid) -> UnitGrid:
        """The grid of all voids' nodes, given the grid of one."""
        return grid if self.voids == 1 else Copies(grid, self.voids)

    def embed(self, other: "ShapeBasis", coefficients: Array) -> Array:
        """A void's coefficients in this basis, from one with no more spatial modes. The motion is projected."""
        if self.splines and other.splines and self.timing.pieces == 2 * other.timing.pieces:
            functions, shares = self.timing.shares_of(other.timing)
            coefficients = np.einsum("fk,fkm->fm", shares, coefficients[functions])
        elif self.timing != other.timing and (self.splines or other.splines):
            times, weights = max(self.timing.quadrature(), other.timing.quadrature(), key=lambda rule: len(rule[0]))
            coefficients = self.timing.fit(times, weights, other.timing.table(times) @ coefficients)
        result, names = np.zeros(self.shape), self.names()
        result[: len(coefficients), [names.index(name) for name in other.names()]] = coefficients[: len(result)]
        return result

    def ball(self, radius: float) -> Array:
        """Coefficients of a round void at rest at the origin."""
        coefficients = np.zeros(self.shape)
        coefficients[0, self.degree == 0] = radius
        return coefficients

    def at_rest(self, radius: Callable[[Array], Array]) -> Array:
        """The coefficients of a void at rest, from its radius about the origin in any directions."""
        grid = self.grid(FINE_NODES * max(self.n_k, 1))
        points = radius(grid.directions)[:, None] * grid.directions
        coefficients = np.zeros(self.shape)
        if self.moves.any():
            coefficients[0] = self._translation @ (2 * points.mean(0))
        offsets = points - self.centres(coefficients[0])
        radii = np.linalg.norm(offsets, axis=1)
        if self.moves.any():
            phi, about_centre = angles_of(grid.directions)["phi"], angles_of(offsets)["phi"]
            radii = np.interp(phi, about_centre, radii, period=2 * np.pi)
        weighted = self.radial(grid) * grid.weights
        coefficients[0] += weighted @ radii / (np.vecdot(weighted, self.radial(grid)) + self.moves)
        return coefficients

    def centres(self, amplitudes: Array) -> Array:
        """The centre (..., d) of a single void, from the amplitudes (..., modes) of the spatial modes."""
        return amplitudes @ self._translation

    def radial(self, grid: UnitGrid) -> Array:
        """Each mode's share of the radius at the nodes of all voids, (modes, nodes)."""
        if grid.n not in self._tables:
            nodes = self.nodes(self.grid(grid.n))
            self._tables[grid.n] = self.radial_in(nodes.directions) * self._owns(nodes)
        return self._tables[grid.n]

    def radial_in(self, directions: Array) -> Array:
        """Each mode's share of a single void's radius in any directions, (modes, directions)."""
        if self.sector:
            return np.cos(np.pi * np.outer(self.degree, self.sector.shares(directions)))
        return harmonics(self.degree, self.order, directions) * ~self.moves[:, None]

    def _owns(self, nodes: UnitGrid) -> Array:
        """Whether a mode and a node belong to the same void, (modes, nodes)."""
        return self.owner[:, None] == np.arange(self.voids).repeat(nodes.size // self.voids)

    def surface(self, coefficients: Array, times: Array, grid: UnitGrid) -> Surface:
        """The void at the times. The grid must have more than 2 N_K nodes round its equator."""
        if self.voids > 1:
            return together([self._single.surface(each, times, grid) for each in np.hsplit(coefficients, self.voids)])
        in_time = self.timing.table(times)
        if self.dimension == 2 and not self.sector:
            factor = np.where(self.order < 0, -0.5j, np.where(self.order > 0, 0.5, 1)) * ~self.moves
            spectrum = np.zeros((len(coefficients), grid.n // 2 + 1), complex)
            np.add.at(spectrum.T, self.degree, (coefficients * factor).T)
            radii = np.fft.irfft(spectrum, grid.n, norm="forward")
        else:
            radii = coefficients @ self.radial(grid)
        return Surface(grid, in_time @ radii, in_time @ self.centres(coefficients), -1)

    @cached_property
    def _single(self) -> "ShapeBasis":
        return self.with_voids(1)

    def tube(self, coefficients: Array) -> Tube:
        """The void with these coefficients, on any times and grid."""
        return lambda times, grid: self.surface(coefficients, times, grid)

    def shift_along(self, void: Surface, field: Array) -> Array:
        """<Z, field> for the displacement Z of each spatial mode: (levels, nodes, d) -> (levels, nodes, modes)."""
        outward = np.vecdot(field, void.grid.directions)
        moved = field @ self._translation[self.moves].T
        if self.voids > 1:
            moved *= self._owns(void.grid)[self.moves].T
        shifts = outward[..., None] * np.ascontiguousarray(self.radial(void.grid).T)
        shifts[..., self.moves] += moved
        return shifts

    def normal_shift(self, void: Surface) -> Array:
        """<Z, n> for the field Z of each spatial mode, (levels, nodes, modes)."""
        return self.shift_along(void, void.normals)

    def pull_back(self, void: Surface, times: Array, by_point: Array, by_weight: Array | None = None) -> Array:
        """Gradient in the coefficients, from those in the nodes' positions and quadrature weights."""
        radial = self.radial(void.grid)
        by_centre = by_point.reshape(len(by_point), self.voids, -1, self.dimension).sum(2)
        modes = np.vecdot(by_point, void.grid.directions) @ radial.T
        modes += np.vecdot(by_centre[:, self.owner], self._translation)
        if by_weight is not None:
            relative = by_weight * void.weights
            modes += relative * ((self.dimension - 2) / void.radius + void.radius / void.stretch**2) @ radial.T
            by_slope = (relative / void.stretch**2)[..., None] * void.slope
            modes += np.tensordot(by_slope, void.grid.gradient(radial), ((1, 2), (1, 2)))
        return self.timing.table(times).T @ modes

    def project(self, tube: Tube, grid: UnitGrid) -> Array:
        """Coefficients of the L2 projection of a tube's radius."""
        times, weights = self.timing.quadrature()
        weighted = self.radial(grid) * self.nodes(grid).weights
        norms = np.vecdot(weighted, self.radial(grid)) + self.moves
        return self.timing.fit(times, weights, tube(times, grid).radius @ weighted.T / norms)
