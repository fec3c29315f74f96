"""The part of a forward operator that all solvers share: the void, the sensors' errors and the Jacobian's assembly."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..inference.seam import Recipe
from ..linalg.stencil import Stencil
from ..physics.experiment import Experiment
from ..physics.instruments import Calibration, Depths, Instruments
from ..physics.unknowns import WallGrid
from ..shapes.grids import UnitGrid
from ..shapes.surface import Surface
from ..shapes.trust_region import TrustRegion
from .jacobian import Jacobian
from .marched import Marched
from .packing import Packing
from .problem import Problem

GAP_MARGIN = 1.1
"""The margin on the narrowest gap that a grid resolves, so that a void does not come to rest at the very limit."""
LAGS_REMEMBERED = 5
"""A sensor forgets in so many of its response times."""


class Discretisation(WallGrid, Protocol):
    """An experiment on one grid. A solution gives *traces* at its time levels, from which the sensors read."""

    times: Array
    """The time levels."""
    steps: int
    """Their number within the record."""
    void_grid: UnitGrid
    to_sensors: Array
    """(sensors, traces)."""

    def stencil(self, times: Array) -> Stencil:
        """The interpolation from the levels to other times."""

    def reader(self, times: Array) -> Callable[[Any], Array]:
        """The function that gives a solution's field at the sensors, (times, sensors)."""


@dataclass(frozen=True)
class Prediction:
    """The ``readings`` (times, sensors) for some parameters, and the solver's own ``solution``.

    A solid body has no ``void``.
    """

    parameters: Array
    void: Surface | None
    solution: Any
    readings: Array


@dataclass(frozen=True)
class Tangent:
    """The derivatives of a ``solution`` that only its solver can give."""

    solution: Any
    packing: Packing
    marched: Marched
    """The traces' derivatives (levels, traces, columns): in the packed coefficients, then in the perturbations."""
    of_constants: list[Array]
    """The derivatives (bins, sensors) of the readings at the bins' times, in each constant."""
    traces_by_constant: Array | None = None
    """The same of the traces, (levels, traces, constants), if the solver has them."""


class Operator(ABC):
    """A problem on one discretisation: the `ForwardOperator` of the inference.

    A solver supplies the field at perfect sensors. Their gains, offsets, lags and errors of depth are added here.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.ranks = problem.ranks
        sensors, errors = problem.experiment.sensors, problem.unknowns.errors
        self._kinds = [group.kind for group in errors]
        doubt = sum((group.std for group in errors if group.kind == "depth"), np.zeros(len(sensors)))
        self._depths = Depths(sensors, doubt)
        self.experiment = replace(problem.experiment, sensors=self._depths.sensors)
        """The stated experiment, with the further probes that uncertain depths need."""

    @property
    @abstractmethod
    def recipe(self) -> Recipe: ...

    @property
    @abstractmethod
    def discretisation(self) -> Discretisation: ...

    @abstractmethod
    def _solve(self, parameters: Array, void: Surface | None, adjoint: bool) -> Any: ...

    @abstractmethod
    def _tangent(self, parameters: Array, void: Surface | None, like: Jacobian | None) -> Tangent: ...

    @abstractmethod
    def for_problem(self, problem: Problem) -> "Operator":
        """The operator of other unknowns, on the same discretisation."""

    def clearance(self, parameters: Array, void: Surface | None = None) -> float:
        """The narrowest gap between two boundaries, as a multiple of the narrowest that the grid resolves."""
        return np.inf

    @property
    def solves(self) -> int:
        return self.problem.counts["solves"]

    @solves.setter
    def solves(self, count: int) -> None:
        self.problem.counts["solves"] = count

    def void(self, parameters: Array) -> Surface:
        return self.problem.tube(parameters)(self.discretisation.times, self.discretisation.void_grid)

    def admit(self, parameters: Array) -> None:
        """Raise `InadmissibleShape` for a void that collapses, or reaches the wall, a sensor or another void."""
        self.problem.experiment.wall.admit(self.void(parameters))

    def trust_region(self, at: Prediction) -> TrustRegion:
        """The modest steps from a prediction. None closes a gap beyond what the grid resolves."""
        assert at.void is not None
        unknowns = self.problem.unknowns
        longest = np.full(unknowns.size, np.inf)
        longest[unknowns.of_constants] = [constant.longest_step for constant in unknowns.constants]
        resolved_share = min(1.0, GAP_MARGIN / self.clearance(at.parameters, at.void))
        wall = self.problem.experiment.wall
        return TrustRegion(unknowns.basis, wall, at.parameters, at.void, self.void, resolved_share, longest)

    def predict(self, parameters: Array, *, adjoint: bool = False, solid: bool = False) -> Prediction:
        """The readings. ``solid`` leaves out the void; ``adjoint`` keeps what `gradient` would solve for again."""
        void = None if solid else self.void(parameters)
        solution = self._solve(parameters, void, adjoint)
        with np.errstate(over="ignore", invalid="ignore"):
            return Prediction(parameters, void, solution, self._at_times.read(solution, self._calibration(parameters)))

    @cached_property
    def solid_readings(self) -> Array:
        """The readings (times, sensors) of a body with no void, and with all else as stated."""
        return self.ranks.broadcast(self.predict(np.zeros(self.problem.unknowns.size), solid=True).readings)

    def gradient(self, at: Prediction, by_reading: Array, continuous: bool = False) -> Array:
        """The gradient of sum(by_reading * readings) in the parameters."""
        return self.linearise(at.parameters).transpose(by_reading)

    def linearise(self, parameters: Array, solid: bool = False, like: Jacobian | None = None) -> Jacobian:
        """The derivative in every parameter. A ``solid`` body's shape has columns of 0.

        A solver may take over columns from a Jacobian ``like`` it, of the same void in a smaller basis.
        """
        unknowns, discretisation, knots = self.problem.unknowns, self.discretisation, self.problem.bins.times
        tangent = self._tangent(parameters, None if solid else self.void(parameters), like)
        errors = self._calibration(parameters)
        by_kind = self._at_knots.derivatives(tangent.solution, errors, self._kinds)
        own = [by_kind[group.kind] * (group.std > 0) for group in unknowns.errors]
        common = [by_kind[error.kind] * error.sensors for error in unknowns.common]
        none = np.empty((len(knots), len(errors.gain), 0))
        return Jacobian(
            marched=tangent.marched,
            packing=tangent.packing,
            levels=discretisation.times,
            to_sensors=self._to_sensors(errors),
            to_knots=discretisation.stencil(knots),
            response_times=errors.response_time,
            direct=np.dstack([none, *tangent.of_constants, *common]),
            own=np.dstack([none, *own]),
            knots=knots,
            times=self.problem.times,
            recipe=self.recipe,
            traces_by_constant=tangent.traces_by_constant,
        )

    def added_on_wall(self, parameters: Array) -> Array:
        """What the boundary perturbations add to the wall's data, (levels, nodes)."""
        unknowns = self.problem.unknowns
        factors = self._perturbation_factors(unknowns.applied(self.experiment, parameters))
        return self.perturbations @ (factors * parameters[unknowns.of_perturbations])

    @cached_property
    def perturbations(self) -> Array:
        """Each boundary perturbation on the wall, (levels, nodes, perturbations)."""
        discretisation = self.discretisation
        none = np.empty((len(discretisation.times), len(discretisation.wall_directions), 0))
        return np.dstack([none, *(group.on_wall(discretisation) for group in self.problem.unknowns.perturbations)])

    def _perturbation_factors(self, experiment: Experiment) -> Array:
        """The factor with which each perturbation enters the wall's data."""
        groups = self.problem.unknowns.perturbations
        return np.repeat([group.factor(experiment) for group in groups], [len(group.std) for group in groups])

    def _packing(self, parameters: Array, memory_of_body: float) -> Packing:
        """The packing of the shape's columns, for a body that forgets in the given time."""
        of_sensors = LAGS_REMEMBERED * float(abs(self._calibration(parameters).response_time).max())
        return Packing(self.problem.basis, self.ranks.broadcast(memory_of_body + of_sensors))

    def _to_sensors(self, errors: Calibration) -> Array:
        """The map (sensors, traces) to sensors with these gains and errors of depth."""
        return ((1 + errors.gain) * self._depths.shifted(self.discretisation.to_sensors.T, errors.depth)).T

    def _calibration(self, parameters: Array) -> Calibration:
        return self.problem.unknowns.calibration(parameters, len(self.problem.experiment.sensors))

    def _instruments(self, times: Array) -> Instruments:
        fineness = self._kinds.count("response_time")
        return Instruments(self.discretisation, self.experiment, self._depths, times, fineness)

    @cached_property
    def _at_times(self) -> Instruments:
        return self._instruments(self.problem.times)

    @cached_property
    def _at_knots(self) -> Instruments:
        bins = self.problem.bins
        return self._instruments(bins.times) if bins.merges else self._at_times
