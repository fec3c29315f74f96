r"""The forward model: coefficients -> flux at the readings -> J, with its gradient and its linearisation.

J = 1/2 int_0^T int_wall (dv/dn - g)^2
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..bem.march import Solution
from ..bem.problems import Grid, Solver
from ..errors import ComputeError
from ..geometry.shape import ShapeBasis
from ..geometry.surface import Surface
from ..parallel import Ranks
from .readings import Readings
from .sampling import Sampler

BATCH = 10_000_000
"""Numbers in the densities of one march of Jacobian columns."""


@dataclass
class Problem:
    """What stays the same on every grid. ``solves`` counts marches, whatever their number of columns."""

    basis: ShapeBasis
    readings: Readings
    heating: Callable[[Array, Array], Array]
    ranks: Ranks
    solves: int = 0


@dataclass(frozen=True)
class Evaluation:
    """One shape, solved. ``fit`` and ``residual`` are (times, sensors)."""

    coefficients: Array
    void: Surface
    state: Solution
    fit: Array
    residual: Array
    objective: float


class Model:
    """The problem on one grid."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self.problem, self.grid = problem, grid
        readings = problem.readings
        self.solver = Solver(readings.wall, problem.basis.duration, grid, problem.ranks)
        self.sampler = Sampler(self.solver, readings.times, readings.directions)
        self._heating = problem.heating(self.solver.times, self.solver.wall.grid.directions)

    def void(self, coefficients: Array) -> Surface:
        return self.problem.basis.surface(coefficients, self.solver.times, self.solver.void_grid)

    def evaluate(self, coefficients: Array, exact_gradient: bool = False) -> Evaluation:
        """Solve the state equation. ``exact_gradient`` keeps what `discrete_gradient` needs of it."""
        readings, ranks = self.problem.readings, self.problem.ranks
        void = self.void(coefficients)
        self.solver.check_stable(void)
        self.problem.solves += 1
        flux, state = self.solver.state(void, self._heating, exact_gradient)
        with np.errstate(over="ignore", invalid="ignore"):
            fit = self.sampler.apply(flux)
            residual = readings.residual(fit)
            objective = ranks.agree(float(np.vdot(readings.weights * residual, residual)) / 2)
        if not np.isfinite(objective):
            raise ComputeError("the march in time diverged: the grid is too coarse for this void")
        return Evaluation(coefficients, void, state, fit, residual, objective)

    def trial(self, coefficients: Array, exact_gradient: bool = False) -> Evaluation | None:
        """`evaluate`, or None for a shape that collapses or reaches the wall, which is never solved."""
        try:
            self.problem.ranks.on_root(lambda: self.problem.readings.wall.admit(self.void(coefficients)))
            return self.evaluate(coefficients, exact_gradient)
        except ComputeError:
            return None

    @cached_property
    def solid_fit(self) -> Array:
        """The flux (times, sensors) of a body with no void."""
        return self.problem.ranks.agree(self.sampler.apply(self.solver.solid(self._heating)))

    def _by_flux(self, at: Evaluation) -> Array:
        return self.sampler.transpose(self.problem.readings.weights * at.residual)

    def discrete_gradient(self, at: Evaluation) -> Array:
        """The exact gradient of the discretised J."""
        if not at.state.gradient.size:
            at = self.evaluate(at.coefficients, exact_gradient=True)
        self.problem.solves += 1
        parts = self.solver.sensitivity(at.void, at.state, self._by_flux(at))
        return self.problem.basis.pull_back(at.void, self.solver.times, *parts)

    def continuous_gradient(self, at: Evaluation) -> Array:
        """The paper's shape gradient, -int int dp/dn dv/dn <Z, n>, by the trapezoidal rule."""
        self.problem.solves += 1
        in_time = np.full((len(self.solver.times), 1), self.solver.step)
        in_time[[0, -1]] /= 2
        adjoint = self.solver.adjoint(at.void, self._by_flux(at) / (in_time * self.solver.wall.weights))
        density = -adjoint * at.state.density * in_time * at.void.weights
        return self.problem.basis.pull_back(at.void, self.solver.times, density[..., None] * at.void.normals)

    def linearise(self, coefficients: Array) -> "Linearisation":
        """The paper's local shape derivative for every coefficient: data -<Z, n> dv/dn on the void.

        The columns are independent, so each rank marches its share of them with no message until the end.
        """
        basis, ranks, solver = self.problem.basis, self.problem.ranks, self._serial_solver
        at = self.evaluate(coefficients)
        self.problem.solves += 1
        data = -at.state.density[..., None] * basis.normal_shift(at.void)
        legendre = basis.legendre(solver.times)
        columns = np.zeros((len(solver.times), solver.wall.grid.size, coefficients.size))
        mine = np.arange(coefficients.size)[ranks.share(coefficients.size)]
        numbers = len(mine) * len(solver.times) * (solver.wall.grid.size + solver.void_grid.size)
        failed = np.zeros(1)
        for batch in np.array_split(mine, 1 + numbers // BATCH):
            if len(batch):
                degree, mode = np.unravel_index(batch, basis.shape)
                try:
                    marched = solver.linearised(at.void, legendre[:, None, degree] * data[..., mode])
                    columns[..., batch[0] : batch[-1] + 1] = marched
                except ComputeError:
                    failed += 1
        if ranks.sum(failed):
            raise ComputeError("the march for the Jacobian diverged: the grid is too coarse for this void")
        return Linearisation(self, ranks.sum(columns))

    @cached_property
    def _serial_solver(self) -> Solver:
        return Solver(self.problem.readings.wall, self.problem.basis.duration, self.grid, Ranks())

    @cached_property
    def normal_bands(self) -> Array:
        return self.sampler.in_time.normal_bands(self.problem.readings.present * 1.0)


@dataclass(frozen=True)
class Linearisation:
    """The Jacobian A of the fit, kept as ``columns`` (levels, wall nodes, coefficients) on the model's grid.

    It is never formed at the readings, so its size does not depend on how many there are.
    """

    model: Model
    columns: Array

    def apply(self, change: Array) -> Array:
        """A @ change, (times, sensors)."""
        return self.model.sampler.apply(self.columns @ change.ravel())

    def transpose(self, values: Array) -> Array:
        """A.T @ values, flat."""
        return np.tensordot(self.model.sampler.transpose(values), self.columns, 2)

    def normal_matrix(self) -> Array:
        """A.T @ A over the readings that exist. Each rank takes a share of the sensors."""
        levels, _, size = self.columns.shape
        ranks, bands = self.model.problem.ranks, self.model.normal_bands
        sensors = np.arange(bands.shape[2])[ranks.share(bands.shape[2])]
        half = np.zeros((size, size))
        for batch in np.array_split(sensors, 1 + len(sensors) * levels * size // (BATCH // 10)):
            at_sensors = self.model.sampler.along_wall[batch] @ self.columns
            weighted = bands[0][:, batch, None] / 2 * at_sensors
            for offset in range(1, len(bands)):
                weighted[:-offset] += bands[offset][:-offset, batch, None] * at_sensors[offset:]
            half += at_sensors.reshape(-1, size).T @ weighted.reshape(-1, size)
        return ranks.sum(half + half.T)
