"""The forward model of one case and record, for methods of the user's own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..arrays import Array
from ..case.loading import changed
from ..case.schema import DEFAULT_DEGREES, Case
from ..errors import ComputeError, HeatmpiWarning, InputError
from ..inference.accuracy import ErrorControl
from ..parallel import Ranks, one_thread
from ..physics.scaling import ScaledCase
from ..records.record import Record
from ..results.accuracy import compared_times, shape_error
from ..results.variables import output_grid
from ..solvers.problem import Problem
from ..solvers.protocol import Solver
from .inversion import Inversion
from .search.monitor import Monitor


class ForwardModel:
    """From the void's coefficients ``x`` to the readings, on a fixed grid. `heatmpi.forward_model` makes one.

    The constants and the sensors are as the case states them. Its attributes:

    start       coefficients of a round first guess, in metres
    modes       the name of each, such as "cos 2, legendre 1": its function in space, and its function in time
    degrees     (coefficients, 2): the degree of each in space and in time, for a prior of your own
    readings    the readings that are fitted: flux in W/m2, and temperature on the case's scale
    noise       the standard deviation of each, as stated or as estimated from the record alone
    warnings    the warnings from reading the record
    times, sensors, is_flux     each reading's time, its sensor's index in the record, and its quantity
    """

    def __init__(self, case: Case, record: Record, ranks: Ranks) -> None:
        self._case = case
        inversion = Inversion(_with_shape_alone(case), record, ranks)
        first = inversion.first_guess()
        problem = inversion.problem.in_basis(inversion.design.basis.with_voids(inversion.voids or 1))
        parameters = problem.unknowns.joined(first.coefficients, _unknown_past(inversion))
        self._set_up(inversion, inversion.design.solver, problem, parameters, varying=problem.basis.size)

    def _set_up(self, inversion: Inversion, solver: Solver, problem: Problem, parameters: Array, varying: int) -> None:
        """Make the model about these parameters, of which the first so many are ``varying``."""
        self._ranks, self._problem, self._held = inversion.ranks, problem, parameters[varying:]
        self._observation = observation = inversion.observation
        readings, basis = observation.readings, problem.basis
        accuracy = ErrorControl(solver, readings, inversion.case.grid.tolerance).final_accuracy
        self._model, self._linear = solver.roomy(problem, parameters, accuracy)

        self.warnings = observation.record.warnings
        self._present = readings.present
        self._unit = observation.scales.unit(observation.reads_flux)
        self._x_unit = np.where(np.arange(varying) < basis.size, observation.scaled.length, 1.0)
        self.start: Array = self._x_unit * parameters[:varying]
        self.degrees: Array = np.stack(np.meshgrid(basis.degree, np.arange(basis.n_l + 1)), -1).reshape(-1, 2)
        in_time = "spline" if basis.splines else "legendre"
        self.modes = [f"{name}, {in_time} {number}" for number in range(basis.n_l + 1) for name in basis.names()]
        self.readings = self._restored(readings.values)
        self.noise = self._flat(readings.noise * self._unit)
        self.times = self._flat(observation.record.source.time[:, None])
        self.sensors = self._flat(observation.sensor)
        self.is_flux = self._flat(observation.reads_flux)

    def __call__(self, x: Any) -> Array:
        """The readings that a shape would give. One that `admits` refuses gives NaN, with a warning.

        SciPy's optimisers take NaN as the sign to try a shorter step.
        """
        with self._shared(x) as parameters:
            flaw = self._flaw(parameters)
            if flaw is None:
                return self._restored(self._model.predict(parameters).readings)
        warnings.warn(f"the readings are NaN, since {flaw}", HeatmpiWarning, stacklevel=2)
        return np.full(len(self.readings), np.nan)

    def admits(self, x: Any) -> bool:
        """Whether the void stays open and clear of wall, sensors and other voids, by as much as the grid needs."""
        with self._shared(x) as parameters:
            return self._flaw(parameters) is None

    def jacobian(self, x: Any) -> LinearOperator:
        """The derivative of the readings in x, with its exact transpose. Applying either solves nothing more."""
        with self._shared(x) as parameters:
            if flaw := self._flaw(parameters):
                raise ComputeError(f"there is no Jacobian, since {flaw}")
            jacobian = self._linear.linearise(parameters).whole()  # a user may apply it on one rank alone

        def apply(change: Array) -> Array:
            return self._flat(self._unit * jacobian.apply(np.r_[change.ravel() / self._x_unit, 0 * self._held]))

        def transpose(values: Array) -> Array:
            by_reading = np.zeros(self._present.shape)
            by_reading[self._present] = values.ravel()
            return jacobian.transpose(self._unit * by_reading)[: len(self.start)] / self._x_unit

        return LinearOperator((len(self.readings), len(self.start)), apply, transpose, dtype=float)

    def void_points(self, x: Any) -> Array:
        """The void's points (times, nodes, d) in metres, at the times and nodes of a result's ``void_points``."""
        basis, times = self._problem.basis, self._observation.readings.times
        void = basis.surface(self._problem.unknowns.coefficients(self._checked(x)), times, output_grid(basis))
        return self._observation.scaled.centre + void.points

    def shape_error(self, shape: Any) -> float:
        """The error of a shape against the case's truth, by the measure of a result's ``shape_error``.

        The shape is a vector x, or a void's points (times, nodes, d) in metres at the record's times.
        Three points or more will do. They go round the void in order, and several voids have equally many.
        """
        if self._case.truth is None:
            raise InputError("a shape error needs the case's truth, and it has none")
        times, voids = self._observation.readings.times, self._problem.basis.voids
        scaled = ScaledCase(self._case, self._observation.scaled.origin)
        points = _finite(shape, "the shape")
        if points.ndim == 1:
            points = self.void_points(points)
        nodes = points.shape[1] if points.ndim == 3 else 0
        fewest = 1 if scaled.dimension == 1 else 3
        if points.shape != (len(times), nodes, scaled.dimension) or nodes % voids or nodes < voids * fewest:
            raise InputError(
                f"the shape must be flat like model.start, or points of the shape ({len(times)}, nodes, "
                f"{scaled.dimension}) like those of model.void_points, not {points.shape}"
            )
        some = compared_times(len(times))
        return shape_error(scaled, times[some], scaled.from_metres(points[some]), voids)

    def _flat(self, values: Array) -> Array:
        return np.broadcast_to(values, self._present.shape)[self._present]

    def _restored(self, readings: Array) -> Array:
        observation = self._observation
        initial = np.where(observation.reads_flux, 0, observation.scaled.case.body.initial_temperature)
        return self._flat(initial + observation.scales.restored(readings, observation.reads_flux))

    def _checked(self, x: Any) -> Array:
        coefficients = _finite(x, "x")
        if coefficients.shape != self.start.shape:
            raise InputError(f"x must be flat like model.start, of shape {self.start.shape}, not {coefficients.shape}")
        return coefficients

    @contextmanager
    def _shared(self, x: Any) -> Iterator[Array]:
        """A context for a call that all ranks make. It gives the dimensionless parameters of rank 0's x."""
        with self._ranks.together(), one_thread():
            yield np.r_[self._ranks.on_root(lambda: self._checked(x)) / self._x_unit, self._held]

    def _flaw(self, parameters: Array) -> str | None:
        def find() -> str | None:
            try:
                self._model.admit(parameters)
            except ComputeError as error:
                return f"this void cannot be: {error}"
            recipe = self._model.recipe
            if recipe["rule"] == "corrected" and self._model.clearance(parameters) < 1:
                return f"this void leaves a gap that grid.n_t = {recipe['n_t']} steps do not resolve"
            return None

        return self._ranks.on_root(find)


def _finite(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, not a {type(values).__name__}") from None
    if array.ndim and not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def _unknown_past(inversion: Inversion) -> Array | None:
    """The parameters after the shape's, as a fit finds them, if the start is unknown."""
    if inversion.problem.experiment.start != "unknown":
        return None
    found = inversion.solve(Monitor())
    return found.outcome.final.parameters[found.operator.problem.basis.size :]


def _with_shape_alone(case: Case) -> Case:
    """The case with a basis that cannot grow, and with nothing uncertain."""
    shape = case.shape
    if shape.voids is None and case.body.dimension > 1:
        raise InputError("shape.voids is auto, but a forward model has a fixed number of voids; give that number")
    n_k, n_l = (
        usual if named is None else named for named, usual in zip((shape.n_k, shape.n_l), DEFAULT_DEGREES, strict=True)
    )
    if shape.time_basis == "splines" and shape.n_l is None:
        raise InputError("shape.n_l is auto, but a forward model has a fixed number of splines; give that number")
    exact = {"conductivity": 0, "diffusivity": 0, "sensors": {"gain": 0, "offset": 0, "response_time": 0}}
    fixed = {"shape.n_k": n_k, "shape.n_l": n_l, "shape.default_basis": "fixed", "uncertainty": exact}
    return changed(case, fixed | {"method": {}, "truth": None})
