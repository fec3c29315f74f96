"""The inversion of one record under one case."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..case.loading import with_data_file
from ..case.schema import Case
from ..forward.model import Problem
from ..forward.unknowns import Unknowns, unknown_start
from ..inverse.band import Band, posterior_band, unknown_band
from ..inverse.diagnosis import NO_VOID
from ..inverse.gauss_newton import GaussNewton
from ..inverse.grid_control import GridControl
from ..inverse.iteration import Course, Optimiser, Outcome, minimise
from ..inverse.lbfgs import Lbfgs
from ..inverse.objective import Evaluation
from ..inverse.prior import Prior
from ..inverse.readings import Readings
from ..parallel import Ranks
from ..records.checks import screen
from ..records.measurements import QUANTITIES, Measurements
from ..records.noise import noise_level
from ..storage.bundle import Bundle
from . import results, verdict
from .design import Design
from .observation import Observation


class Inversion:
    """Building one checks the case and the data, and solves nothing; `run` solves."""

    def __init__(self, case: Case, data: Measurements, ranks: Ranks) -> None:
        self._case = case
        self._data = data
        self._ranks = ranks
        self._observation = observation = Observation(case, screen(data, case), ranks)
        readings = observation.readings
        self.design = Design(
            observation.scaled,
            observation.experiment,
            times=len(readings.times),
            resolution=observation.resolution,
            ranks=ranks.size,
        )
        planner = self.design.planner
        wall_nodes, void_nodes = ranks.agree((planner.wall_nodes, planner.void_nodes))
        self.design.planner = replace(planner, wall_nodes=wall_nodes, void_nodes=void_nodes)
        self._problem = Problem(observation.experiment, self._unknowns(), readings.times, ranks)

    def _unknowns(self) -> Unknowns:
        experiment, readings = self._observation.experiment, self._observation.readings
        if experiment.start != "unknown":
            return Unknowns(self.design.basis)
        swing = np.nanmax(readings.values) - np.nanmin(readings.values)
        level, past = unknown_start(experiment, float(np.median(np.diff(readings.times))), float(swing))
        return Unknowns(self.design.basis, (level,), (past,))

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
            report(course.iteration - 1, objective, readings.misfit_ratio(at.residual))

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
        readings = self._with_noise_of_residual(outcome)
        warnings = [
            *observation.record.warnings,
            *verdict.grid_warnings(outcome, readings, self._case, control, course.grid_error),
            *verdict.fit_warnings(outcome, readings, observation, course.grid_error),
        ]
        return self._result(outcome, readings, course, band, warnings)

    def _first_unit(self) -> float:
        """That of the first channel, in which J counts."""
        return float(self._observation.scales.unit(self._observation.reads_flux)[0])

    def _band(self, optimiser: Optimiser, outcome: Outcome) -> Band | None:
        if not isinstance(optimiser, GaussNewton):
            return None
        if outcome.stop_reason == NO_VOID:
            return unknown_band(self.design.basis)
        return posterior_band(optimiser, self.design.planner, outcome.objective, outcome.final)

    def _with_noise_of_residual(self, outcome: Outcome) -> Readings:
        """A fast signal leaks into the estimate of the noise from the data, and is absent from the residual."""
        observation, readings = self._observation, self._observation.readings
        noise = readings.noise.copy()
        for quantity, channels in observation.quantities().items():
            if observation.stated_noise(quantity) is None:
                values = readings.values[:, channels]
                left = noise_level(readings.times, outcome.final.prediction.readings[:, channels] - values)
                noise[channels] = np.maximum(np.minimum(noise[channels], left), observation.least_noise(values))
        return replace(readings, noise=self._ranks.agree(noise))

    def _result(
        self, outcome: Outcome, readings: Readings, course: Course, band: Band | None, warnings: list[str]
    ) -> Bundle:
        observation, basis, final = self._observation, self.design.basis, outcome.final
        scaled, data = observation.scaled, observation.record.source
        noise = readings.noise * observation.scales.unit(observation.reads_flux)
        result = Bundle.new(
            "result",
            (*results.LABELS, "mode_name"),
            case=self._case.to_yaml(),
            ranks=self._ranks.size,
            stop_reason=outcome.stop_reason,
            misfit_ratio=readings.misfit_ratio(final.residual),
            noise=noise[0],
            start_time=scaled.origin,
            warnings="\n".join(warnings),
            grid_error=course.grid_error,
            **results.grid_attributes(outcome.objective.grid),
        )
        if not observation.reads_flux.all():
            result.attrs["temperature_noise"] = noise[-1]
        history = {name: np.array(values) for name, values in course.history.items()}
        results.add_history(result, scaled, basis, history, self._first_unit(), bool(observation.reads_flux[0]))
        if self._case.truth:
            results.add_errors(result, scaled, basis, history["coefficients"], readings.times)
        results.add_sensors(result, scaled, data.time, data.angle, data.polar_angle, data.depth)
        coefficients = self._problem.unknowns.coefficients(final.parameters)
        results.add_void(result, scaled, basis, coefficients, band, readings.times)
        results.add_fit(result, observation, final.prediction.readings)
        return result
