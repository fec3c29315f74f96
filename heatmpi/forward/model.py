"""The forward model: from the parameters to the readings, and its derivatives."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from ..arrays import Array
from ..bem.problems import Grid
from ..bem.resolution import FEWEST_STEPS, SURVEY_TIMES, Planner
from ..errors import ComputeError
from ..geometry.grids import unit_grid
from ..geometry.shape import ShapeBasis
from ..geometry.stencil import Stencil
from ..geometry.surface import Surface
from ..parallel import Ranks
from .experiment import Experiment
from .jacobian import Jacobian, knots_among
from .paper import PaperRig, rig_for
from .rig import Reader, Response
from .unknowns import Unknowns

BATCH = 10_000_000
"""Numbers in the densities of one march of Jacobian columns."""
JACOBIAN_TOLERANCES = (5e-3, 1.5e-3, 5e-4, 1.5e-4, 5e-5)
"""A ladder, so that the Jacobian's grid does not change at every iteration."""
JACOBIAN_RATE = 40
"""Steps per diffusion time, at least."""
FIRST_ARRIVAL_STEPS = 8
"""In the time that heat takes to cross the gap at the start."""
DIFFERENCE = 1e-3
"""The change of a constant that gives its column, as a share of its standard deviation."""


@dataclass
class Problem:
    """What stays the same on every grid. ``solves`` counts marches, whatever their number of columns."""

    experiment: Experiment
    unknowns: Unknowns
    times: Array
    """Of the readings."""
    ranks: Ranks
    solves: int = 0

    @property
    def basis(self) -> ShapeBasis:
        return self.unknowns.basis


@dataclass(frozen=True)
class Prediction:
    """What some parameters would read, (times, sensors). A solid body has no ``void``."""

    parameters: Array
    void: Surface | None
    response: Response
    readings: Array


class Model:
    """The problem on one grid."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self.problem = problem
        self.grid = grid
        self._rig = rig_for(problem.experiment, grid, problem.ranks)

    @cached_property
    def _read(self) -> Reader:
        return self._rig.reader(self.problem.times)

    @cached_property
    def _patterns(self) -> Array:
        """(levels, nodes, patterns)."""
        none = np.empty((len(self._rig.times), self._rig.wall.grid.size, 0))
        return np.concatenate([none, *(group.on_wall(self._rig) for group in self.problem.unknowns.patterns)], -1)

    def void(self, parameters: Array) -> Surface:
        coefficients = self.problem.unknowns.coefficients(parameters)
        return self.problem.basis.surface(coefficients, self._rig.times, self._rig.void_grid)

    def admit(self, parameters: Array) -> None:
        """Raise `InadmissibleShape` for a void that collapses, or reaches the wall or a sensor."""
        self.problem.experiment.wall.admit(self.void(parameters))

    def clearance(self, at: Prediction) -> float:
        """The gap between void and wall, as a multiple of the narrowest that the time step can resolve."""
        assert at.void is not None
        return self._rig.solver(at.response.experiment).clearance(at.void)

    def move(self, at: Prediction, parameters: Array) -> tuple[float, bool]:
        """How far any point of the void moves on the way to the parameters, and whether that is a modest step.

        It is if neither a radius nor a gap halves, and the grid still resolves the gap to the wall.
        """
        assert at.void is not None
        wall, void = self.problem.experiment.wall, self.void(parameters)
        distance = float(np.linalg.norm(void.points - at.void.points, axis=-1).max())
        # The paper's rule loses the heat across a gap that it cannot resolve, which would draw the void to the wall.
        resolved_share = min(1.0, 1.1 / self.clearance(at))
        modest = (
            (void.radius >= at.void.radius / 2).all()
            and wall.gap(void) >= wall.gap(at.void) * max(1 / 2, resolved_share)
            and wall.probe_gap(void) >= wall.probe_gap(at.void) / 2
        )
        return distance, bool(modest)

    def _respond(self, parameters: Array, void: Surface | None, derivable: bool, adjoint: bool = False) -> Response:
        unknowns = self.problem.unknowns
        experiment = unknowns.applied(self.problem.experiment, parameters)
        extra = self._patterns @ parameters[unknowns.of_patterns] if unknowns.patterns else 0.0
        if void is not None:
            self._rig.solver(experiment).check_stable(void)
            self.problem.solves += 1
            if adjoint and isinstance(self._rig, PaperRig):
                return self._rig.state(experiment, void, extra, gradient=True)
        return self._rig.solve(experiment, void, extra, derivable)

    def predict(self, parameters: Array, solid: bool = False, adjoint: bool = False) -> Prediction:
        """``solid`` leaves out the void. ``adjoint`` keeps what the discrete `gradient` would solve for again."""
        void = None if solid else self.void(parameters)
        response = self._respond(parameters, void, derivable=False, adjoint=adjoint)
        with np.errstate(over="ignore", invalid="ignore"):
            return Prediction(parameters, void, response, self._read(response))

    def gradient(self, at: Prediction, by_reading: Array, continuous: bool = False) -> Array:
        """The gradient of sum(by_reading * readings) in the parameters.

        The paper's set-up has two adjoints for the shape: the exact one of the discretisation, and the
        ``continuous`` one. Elsewhere it is the transpose of the Jacobian on this grid.
        """
        rig, unknowns = self._rig, self.problem.unknowns
        if not isinstance(rig, PaperRig) or unknowns.size > unknowns.basis.size:
            return self.linearise(at.parameters).transpose(by_reading)
        assert at.void is not None and at.response.state is not None
        response = at.response
        if not continuous and not at.response.state.gradient.size:
            response = self._respond(at.parameters, at.void, derivable=True, adjoint=True)
        self.problem.solves += 1
        by_flux = self._to_readings.transpose(by_reading) @ rig.to_sensors
        adjoint = rig.continuous_gradient if continuous else rig.discrete_gradient
        return adjoint(unknowns.basis, at.void, response, by_flux).ravel()

    @cached_property
    def _to_readings(self) -> Stencil:
        return self._rig.stencil(self.problem.times)

    @cached_property
    def _knots(self) -> Array:
        return knots_among(self.problem.times, self.grid.n_t)

    @cached_property
    def _read_at_knots(self) -> Reader:
        return self._rig.reader(self._knots)

    def linearise(self, parameters: Array) -> Jacobian:
        """The shape derivative for every coefficient, the response to every pattern, and the constants' effects."""
        unknowns, rig = self.problem.unknowns, self._rig
        void = self.void(parameters)
        response = self._respond(parameters, void, derivable=True)
        marched = self._march_columns(void, response)

        differences = np.empty((len(self._knots), len(rig.to_sensors), len(unknowns.constants)))
        unchanged = self._read_at_knots(response) if unknowns.constants else 0
        for index, constant in enumerate(unknowns.constants):
            changed = parameters.copy()
            changed[unknowns.of_constants][index] += DIFFERENCE * constant.std
            readings = self._read_at_knots(self._respond(changed, void, derivable=False))
            differences[..., index] = (readings - unchanged) / (DIFFERENCE * constant.std)
        return Jacobian(
            marched=marched,
            to_sensors=rig.to_sensors,
            to_knots=rig.stencil(self._knots),
            differences=differences,
            place=unknowns.of_constants.start,
            knots=self._knots,
            times=self.problem.times,
            ranks=self.problem.ranks,
        )

    def _march_columns(self, void: Surface, response: Response) -> Array:
        """The ports (levels, ports, columns) for the shape's coefficients, then for the patterns.

        The columns are independent, so each rank marches its share of them with no message until the end.
        """
        basis, ranks, rig = self.problem.basis, self.problem.ranks, self._rig
        experiment, levels = response.experiment, len(rig.times)
        assert response.on_void is not None
        step = rig.solver(experiment).step
        by_mode = experiment.on_void.shape_data(basis, void, response.on_void, step, experiment.conductivity)
        legendre = basis.legendre(rig.times)

        def march(batch: Array) -> Array:
            of_shape = batch < basis.size
            degree, mode = np.unravel_index(batch[of_shape], basis.shape)
            on_void = np.zeros((levels, void.grid.size, len(batch)))
            on_void[..., : len(mode)] = legendre[:, None, degree] * by_mode[..., mode]
            on_wall = None
            if not of_shape.all():
                on_wall = np.zeros((levels, rig.wall.grid.size, len(batch)))
                on_wall[..., len(mode) :] = self._patterns[..., batch[~of_shape] - basis.size]
            return rig.columns(experiment, void, on_wall, on_void)

        count = basis.size + self._patterns.shape[-1]
        columns = np.zeros((levels, rig.to_sensors.shape[1], count))
        mine = np.arange(count)[ranks.share(count)]
        numbers = len(mine) * levels * (rig.wall.grid.size + void.grid.size)
        self.problem.solves += 1
        failed = np.zeros(1)
        for batch in np.array_split(mine, min(1 + numbers // BATCH, max(len(mine), 1))):
            try:
                if len(batch):
                    columns[..., batch[0] : batch[-1] + 1] = march(batch)
            except ComputeError:
                failed += 1
        if ranks.sum(failed):
            raise ComputeError("the march for the Jacobian diverged: the grid is too coarse for this void")
        return ranks.sum(columns)


def jacobian_grid(planner: Planner, basis: ShapeBasis, coefficients: Array, misfit: float, state_steps: int) -> Grid:
    """A grid for the Jacobian, coarser than the state's: its error only has to stay below the relative misfit.

    It must resolve the first arrival of heat at the void, though. If not, it sees information about the
    earliest shape that the data do not hold, and the iteration crawls.
    """
    tolerance = next((t for t in JACOBIAN_TOLERANCES if t < 0.7 * misfit), JACOBIAN_TOLERANCES[-1])
    tube, duration = basis.tube(coefficients), basis.duration
    nodes = unit_grid(basis.dimension, 2 * basis.n_k + 16)
    first_gap = planner.wall.gap(tube(np.zeros(1), nodes))
    gap = planner.wall.gap(tube(np.linspace(0, duration, SURVEY_TIMES), nodes))

    least = max(3 * basis.n_l, FEWEST_STEPS, ceil(JACOBIAN_RATE * duration))
    steps = max(least, ceil(duration * FIRST_ARRIVAL_STEPS / first_gap**2))
    limit = max(least, state_steps, ceil(duration * (planner.clearance / gap) ** 2))
    grid = replace(planner.unconstrained(), step_limit=limit).propose(tube, tolerance, steps)
    return replace(grid, history="fast", history_tolerance=tolerance / 5)
