r"""The boundary value problems of the heat equation between a wall and a moving void.

With n out of the body and v = <V, n>, Green's formula on either boundary reads

    V (q + v u) - K u = u / 2,        q = du/dn,

and K u tends to (v / 2 - H) u where V tends to the identity. Arrays are (levels, nodes).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import ComputeError
from ..geometry.grids import unit_grid
from ..geometry.surface import Surface, Wall
from ..parallel import Ranks
from .march import Layer, March, Solution
from .rules import NARROWEST_GAP, TimeRule, corrected_rule, paper_adjoint_rule, paper_rule

HISTORY_TOLERANCE = 1e-6
"""Of the fast history's kernel. The flux is then within 1e-6 of the direct sum's."""


@dataclass(frozen=True)
class Grid:
    """A discretisation: time steps, nodes round the equator of wall and void, time rule and history."""

    n_t: int
    n_x: int
    n_void: int
    rule: str = "corrected"
    history: str = "fast"
    history_tolerance: float = HISTORY_TOLERANCE


class Solver:
    """The problems on one wall, duration and grid, for any void on its ``times`` and ``void_grid``."""

    def __init__(self, wall: Wall, duration: float, grid: Grid, ranks: Ranks) -> None:
        self.grid, self.step = grid, duration / grid.n_t
        self.times = np.linspace(0, duration, grid.n_t + 1)
        self.wall, self._gap = wall.on(grid.n_x), wall.gap
        self.void_grid = unit_grid(wall.dimension, grid.n_void)
        self.rule = (paper_rule if grid.rule == "paper" else corrected_rule)(grid.n_t, self.step)
        self._march = March(self.wall, ranks, grid.history_tolerance if grid.history == "fast" else None)
        self._heated: tuple[Array, Layer] | None = None

    def clearance(self, void: Surface) -> float:
        """The gap between void and wall, as a multiple of the narrowest that the time step can resolve."""
        return self._gap(void) / (NARROWEST_GAP * self.step**0.5)

    def check_stable(self, void: Surface) -> None:
        """Raise `ComputeError` if the void is so near the wall that the corrected march would diverge."""
        if self.grid.rule == "corrected" and (excess := self.clearance(void) ** -2) > 1:
            raise ComputeError(
                f"{self.grid.n_t} time steps are too few for a void this near the wall; "
                f"use n_t = {int(2 * excess * self.grid.n_t)} or auto"
            )

    def _green(self, surface: Surface, data: Array) -> Layer:
        limit = (
            surface.curvature
            if len(surface.radius) == 1
            else surface.curvature - surface.normal_velocity(self.step) / 2
        )
        return Layer(surface, (1 / 2 - self.rule.local[:, None] * limit) * data, -data)

    def state(self, void: Surface, heating: Array, gradient: bool = False) -> tuple[Array, Solution]:
        """Wall flux and the solution on a cold void, by Green's equation, for the wall at ``heating``."""
        if self._heated is None or not np.array_equal(heating, self._heated[0]):  # an inversion keeps its heating
            self._heated = heating.copy(), replace(self._green(self.wall, self.rule.weigh(heating)), memo=[])
        wall, inner = self._march(self.rule, self._heated[1], Layer(void, gradient=gradient))
        return self.rule.finish(wall.density, heating, self.wall.curvature), inner

    def dirichlet(self, void: Surface, on_wall: Array, on_void: Array) -> tuple[Array, Array]:
        """Flux on wall and void when both carry data, where the void's normal velocity enters."""
        wall, inner = self._march(
            self.rule, self._green(self.wall, self.rule.weigh(on_wall)), self._green(void, self.rule.weigh(on_void))
        )
        flux = self.rule.finish(wall.density, on_wall, self.wall.curvature)
        return flux, inner.density - void.normal_velocity(self.step) * on_void

    def solid(self, heating: Array) -> Array:
        """Wall flux of the body without a void."""
        (wall,) = self._march(self.rule, self._green(self.wall, self.rule.weigh(heating)))
        return self.rule.finish(wall.density, heating, self.wall.curvature)

    def indirect(self, void: Surface, heating: Array) -> Array:
        """Wall flux by the single-layer ansatz u = V sigma, as sigma / 2 + K' sigma."""
        wall, _ = self._march(self.rule, Layer(self.wall, self.rule.weigh(heating), gradient=True), Layer(void))
        flux = (1 / 2 - self.rule.local[:, None] * self.wall.curvature) * wall.density
        return self.rule.finish(flux + np.vecdot(wall.gradient, self.wall.normals), heating, self.wall.curvature)

    def linearised(self, void: Surface, on_void: Array) -> Array:
        """Wall flux (levels, nodes, columns) for a cold wall, and each column of data on the void.

        A single layer that vanishes on the wall vanishes outside it, so its density there is the flux.
        """
        return self._march(self.rule, Layer(self.wall), Layer(void, on_void))[0].density

    def adjoint(self, void: Surface, on_wall: Array) -> Array:
        """dp/dn on the void, where p solves the heat equation backwards in time with these wall data."""
        rule = paper_adjoint_rule(self.grid.n_t, self.step) if self.grid.rule == "paper" else self.rule
        # The data are a trapezoidal sum's integrand, smooth or not, so they get that rule's weights.
        wall = self._green(self.wall, TimeRule.weigh(rule, on_wall[::-1]))
        return self._march(rule, wall, Layer(void.reversed()))[1].density[::-1]

    def sensitivity(self, void: Surface, state: Solution, by_flux: Array) -> tuple[Array, Array]:
        """Exact derivatives of sum(by_flux * wall flux) in the void's points and quadrature weights.

        In the charges c = q ds the discrete equations are A c = b, and the transpose of A is A on the
        reversed motion. With A^T a = by_flux / ds, the derivative is -a . (dA c - db).
        """
        backwards = self.rule.transposed()
        source = Layer(self.wall, (by_flux / self.wall.weights)[::-1])
        adjoint = self._march(backwards, source, Layer(void.reversed(), gradient=True))[1]
        density, gradient = adjoint.density[::-1], adjoint.gradient[::-1]
        by_point = density[..., None] * state.gradient + state.density[..., None] * gradient
        return -void.weights[..., None] * by_point, self.rule.local[:, None] * density * state.density
