"""The inversion of one record under one case."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..case.loading import with_data_file
from ..case.schema import Case
from ..forward.model import Problem
from ..inverse.band import Band, posterior_band, unknown_band
from ..inverse.diagnosis import NO_VOID, sensor_noise
from ..inverse.gauss_newton import GaussNewton
from ..inverse.grid_control import GridControl
from ..inverse.iteration import CONVERGED, Course, Optimiser, Outcome, minimise
from ..inverse.lbfgs import Lbfgs
from ..inverse.noise import Noise
from ..inverse.noise_learning import learn_noise
from ..inverse.objective import Evaluation
from ..inverse.prior import Prior
from ..parallel import Ranks
from ..records.checks import screen
from ..records.measurements import QUANTITIES, Measurements
from ..storage.bundle import Bundle
from . import results, verdict
from .constants import may_jump
from .design import Design
from .estimates import Estimates
from .observation import Observation


class Inversion:
    """Building one checks the case and the data, and solves nothing; `run` solves."""

    def __init__(self, case: Case, data: Measurements, ranks: Ranks) -> None:
        self._case = case
        self._data = data
        self._ranks = ranks
        self._observation = observation = Observation(case, screen(data, case), ranks)
        readings, has_prior = observation.readings, case.method.name == "gauss-newton"
        experiment = replace(observation.experiment, may_jump=has_prior and may_jump(observation))
        self.design = Design(
            observation.scaled,
            experiment,
            times=len(readings.times),
            resolution=observation.resolution,
            ranks=ranks.size,
        )
        planner = self.design.planner
        wall_nodes, void_nodes = ranks.agree((planner.wall_nodes, planner.void_nodes))
        self.design.planner = replace(planner, wall_nodes=wall_nodes, void_nodes=void_nodes)
        self._estimates = Estimates(observation, self.design.basis, uncertain=has_prior)
        self._problem = Problem(experiment, self._estimates.unknowns, readings.times, ranks)

    def fingerprint(self, simulated: bool) -> str:
        """A digest of the settings and the data. Simulated data follow from the settings, up to rounding."""
        settings = with_data_file(self._case, None).model_dump(exclude_defaults=True)
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
        if simulated:
            return digest.hexdigest()
        data = self._data
        arrays = [data.time, data.directions, *(getattr(data, name) for name in QUANTITIES), *data.series.values()]
        if data.depth.any():
            arrays.append(data.depth)
        for values in arrays:
            digest.update(np.nan_to_num(values, nan=-1e300).tobytes())
        return digest.hexdigest()

    def _optimiser(self) -> Optimiser:
        method, grid, unknowns = self._case.method, self._case.grid, self._problem.unknowns
        if method.name == "lbfgs":
            return Lbfgs(method.memory, method.gradient == "continuous", fixed_grid=bool(grid.n_t and grid.n_x))
        return GaussNewton(self.design.planner, Prior(unknowns), unknowns.joined(self.design.start))

    def run(
        self,
        course: Course | None = None,
        report: Callable[[int, float, float], None] = lambda *_: None,
        stepped: Callable[[Course], None] = lambda _: None,
    ) -> Bundle:
        """Start, or go on with a course. ``report`` gets each iteration's number, J and misfit ratio."""
        observation, readings = self._observation, self._observation.readings
        optimiser = self._optimiser()
        course = course or Course(self.design.start, self._ranks.agree(self.design.grid))
        control = GridControl(readings, self.design.planner, self._case.grid.tolerance)
        verdict.check_sign(observation, self._problem, course)

        def examined(course: Course, at: Evaluation) -> None:
            objective = at.objective * results.objective_unit(observation.scaled, self._first_unit())
            learnt = optimiser.state.get("noise")
            noise = None if learnt is None else Noise(*learnt).of_sensors
            report(course.iteration - 1, objective, readings.misfit_ratio(at.residual, noise))

        outcome = minimise(
            self._problem,
            readings,
            control=control,
            optimiser=optimiser,
            course=course,
            iterations=self._case.method.iterations,
            examined=examined,
            stepped=stepped,
        )
        band = self._band(optimiser, outcome)
        noise = self._noise(optimiser, outcome)
        own_noise = self._ranks.agree(sensor_noise(readings, noise, outcome.final.residual))
        warnings = [
            *observation.record.warnings,
            *verdict.ignored_settings(self._case),
            *verdict.grid_warnings(outcome, own_noise, self._case, control, course.grid_error),
            *self._estimates.warnings(outcome.final.parameters),
            *verdict.fit_warnings(outcome, own_noise, observation),
        ]
        result = self._result(outcome, own_noise, course, band, warnings)
        results.add_noise(result, observation, noise, own_noise)
        return result

    def _first_unit(self) -> float:
        """That of the first channel, in which J counts."""
        return float(self._observation.scales.unit(self._observation.reads_flux)[0])

    def _band(self, optimiser: Optimiser, outcome: Outcome) -> Band | None:
        if not isinstance(optimiser, GaussNewton):
            return None
        if outcome.stop_reason == NO_VOID:
            return unknown_band(self._problem.unknowns, len(self._observation.sensor))
        return posterior_band(optimiser, self.design.planner, outcome.objective, outcome.final)

    def _noise(self, optimiser: Optimiser, outcome: Outcome) -> Noise:
        """That of the last residual. The optimiser's is of the residual that it aims at, and serves if it got there."""
        if isinstance(optimiser, GaussNewton) and outcome.stop_reason == CONVERGED:
            return optimiser.plan.noise
        readings, residual = self._observation.readings, outcome.final.residual
        trust, first = readings.trust(residual), Noise.of_size(readings.noise)
        errors = readings.binned(residual, trust)[..., None]
        return self._ranks.on_root(lambda: learn_noise(readings, errors, readings.bins.sum(trust), first))

    def _result(self, outcome: Outcome, noise: Array, course: Course, band: Band | None, warnings: list[str]) -> Bundle:
        observation, basis, final = self._observation, self.design.basis, outcome.final
        scaled, data, readings = observation.scaled, observation.record.source, observation.readings
        result = Bundle.new(
            "result",
            (*results.LABELS, "mode_name"),
            case=self._case.to_yaml(),
            ranks=self._ranks.size,
            stop_reason=outcome.stop_reason,
            misfit_ratio=readings.misfit_ratio(final.residual, noise),
            start_time=scaled.origin,
            warnings="\n".join(warnings),
            grid_error=course.grid_error,
            **results.grid_attributes(outcome.objective.grid),
        )
        history = {name: np.array(values) for name, values in course.history.items()}
        results.add_history(result, scaled, basis, history, self._first_unit(), bool(observation.reads_flux[0]))
        if self._case.truth:
            results.add_errors(result, scaled, basis, history["coefficients"], readings.times)
        results.add_sensors(result, scaled, data.time, data.angle, data.polar_angle, data.depth)
        coefficients = self._problem.unknowns.coefficients(final.parameters)
        results.add_void(result, scaled, basis, coefficients, band, readings.times)
        results.add_fit(result, observation, final.prediction.readings)
        if band is not None:
            self._estimates.add_to(result, final.parameters, band)
        return result
