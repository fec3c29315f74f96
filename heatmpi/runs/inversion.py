"""The inversion of one record under one case."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import memory
from ..bem.cost import node_counts
from ..bem.resolution import nodes_to_resolve
from ..case.loading import with_data_file
from ..case.schema import Case
from ..errors import InputError
from ..forward.model import Evaluation, Problem
from ..forward.readings import Readings
from ..geometry.shape import ShapeBasis
from ..inverse.band import Band, posterior_band, unknown_band
from ..inverse.diagnosis import NO_VOID
from ..inverse.gauss_newton import GaussNewton, jacobian_grid
from ..inverse.iteration import Course, GridControl, Optimiser, Outcome, minimise
from ..inverse.lbfgs import Lbfgs
from ..inverse.prior import Prior
from ..parallel import Ranks
from ..records.checks import check_sign, screen
from ..records.measurements import QUANTITIES, Measurements
from ..records.noise import noise_level, rounding
from ..records.smoothing import Heating
from ..storage.bundle import Bundle
from . import results, verdict
from .scaling import ScaledCase

SHORTEST = 0.01
"""In this many diffusion times, an echo comes back from a fifth of the way to the centre."""
LEAST_NOISE = {2: 1e-4, 3: 3e-4}
"""Exact data are treated as having this relative noise, which automatic grids can still stay below."""


class Design:
    """The part of an inversion that the case and the duration settle: the basis, the start and the first grid."""

    def __init__(self, setting: ScaledCase, seconds: float, what: str, times: int, wall_nodes: int, ranks: int) -> None:
        case, shape = setting.case, setting.case.shape
        duration = setting.duration(seconds, what, SHORTEST)
        if case.truth:
            setting.check_truth(duration, solvable=False)
        self.basis = ShapeBasis(setting.dimension, shape.n_k, shape.n_l, duration, shape.centre == "free")
        self.start = self.basis.ball(shape.initial_radius / setting.length if shape.initial_radius else 0.3)
        tube, nodes = self.basis.tube(self.start), 2 * max(shape.n_k, 2) + 2
        setting.admit(tube(np.zeros(1), results.output_grid(self.basis)), "the void of shape.initial_radius")
        self.planner = setting.planner("grid", case.grid, duration, max(wall_nodes, nodes), nodes)
        self.grid = setting.first_grid("grid", self.planner, tube, case.grid.tolerance or 1e-3, ranks)
        self.extra_bytes = 16 * (setting.dimension + 1) * times * results.output_grid(self.basis).size
        """Memory beside that of a march: the result's, and the Jacobian's."""
        memory.require(self.extra_bytes, f"the void at the {times:,} times of {what}")
        if case.method.name == "gauss-newton":
            coarse, size = jacobian_grid(self.planner, self.basis, self.start, 0.01, 0), self.start.size
            self.extra_bytes += 8 * size * (2 * coarse.n_t * node_counts(setting.dimension, coarse)[0] + 12 * size)
            memory.require(self.extra_bytes, f"Gauss-Newton with {size:,} coefficients over {coarse.n_t:,} steps")


class Inversion:
    """Building one checks the case and the data, and solves nothing; `run` solves."""

    def __init__(self, case: Case, data: Measurements, ranks: Ranks) -> None:
        self._case, self._data, self._ranks = case, data, ranks
        record = screen(data, case)
        self._warnings, self.origin = record.warnings, record.origin
        self._setting = setting = ScaledCase(case, record.origin)
        times, directions = (data.time - record.origin) / setting.time, data.directions
        seconds, what = data.time[-1] - record.origin, f"the record in {data.source}"
        duration = setting.duration(seconds, what, SHORTEST)

        kelvin, used = float(np.nanmax(abs(record.rise))), np.isfinite(record.rise).any(0)
        heating = ranks.on_root(lambda: Heating(times, directions[used], record.rise[:, used] / kelvin, duration))
        self._flux_unit = case.body.conductivity * kelvin / setting.length
        flux = record.flux / self._flux_unit
        check_sign(data, flux, heating(times, directions))
        size = float(np.sqrt(np.nanmean(flux**2)))
        if not 1e-2 < size < 300:
            raise InputError(
                f"{data.source}: the flux is {size:.2g} times what this heating would drive through such a body. "
                "Check body.conductivity, body.wall and the unit of the flux (data.units.flux)"
            )
        noise = case.data.noise / self._flux_unit if case.data.noise else noise_level(times, flux)
        noise = noise if case.data.noise else max(noise, LEAST_NOISE[setting.dimension] * size)
        readings = Readings(setting.wall, times, directions, flux, ranks.agree(noise))

        some = np.linspace(0, duration, 8)
        wall_nodes = nodes_to_resolve(setting.dimension, lambda to: heating(some, to), max(noise / size / 20, 1e-5))
        self.design = Design(setting, seconds, what, len(times), ranks.agree(wall_nodes), ranks.size)
        self._problem = Problem(self.design.basis, readings, heating, ranks)

    def fingerprint(self, simulated: bool) -> str:
        """A digest of the settings and the data. Simulated data follow from the settings, up to rounding."""
        settings = with_data_file(self._case, None).model_dump(exclude_defaults=True)
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
        for name in () if simulated else ("time", "directions", *QUANTITIES):
            digest.update(np.nan_to_num(getattr(self._data, name), nan=-1e300).tobytes())
        return digest.hexdigest()

    def run(
        self,
        course: Course | None = None,
        report: Callable[[int, float, float], None] = lambda *_: None,
        stepped: Callable[[Course], None] = lambda _: None,
    ) -> Bundle:
        """Start, or go on with a course. ``report`` gets each iteration's number, J and misfit ratio."""
        design, method, readings = self.design, self._case.method, self._problem.readings
        grid = self._case.grid
        optimiser: Optimiser = (
            Lbfgs(method.memory, method.gradient == "discrete", bool(grid.n_t and grid.n_x))
            if method.name == "lbfgs"
            else GaussNewton(design.planner, Prior(design.basis), design.start)
        )
        course = course or Course(design.start, self._ranks.agree(design.grid))
        control = GridControl(self._problem, design.planner, grid.tolerance)

        def examined(course: Course, at: Evaluation) -> None:
            objective = at.objective * results.objective_unit(self._setting, self._flux_unit)
            report(course.iteration - 1, objective, readings.misfit_ratio(at.residual))

        outcome = minimise(self._problem, control, optimiser, course, method.iterations, examined, stepped)
        band = None
        if isinstance(optimiser, GaussNewton):
            found = outcome.stop_reason != NO_VOID
            band = (
                posterior_band(optimiser, design.planner, outcome.model, outcome.final)
                if found
                else unknown_band(design.basis)
            )
        if self._case.data.noise is None:
            # A fast signal leaks into the estimate from the data, and is absent from the residual.
            left = noise_level(readings.times, outcome.final.fit - readings.flux)
            least = max(LEAST_NOISE[self._setting.dimension] * readings.size, rounding(readings.flux)[0])
            noise = max(min(readings.noise, left), least)
            self._problem.readings = replace(readings, noise=self._ranks.agree(noise))
        warnings = [
            *self._warnings,
            *verdict.grid_warnings(outcome, self._case, control, course.grid_error),
            *verdict.fit_warnings(outcome, self._case, self._data, course.grid_error),
        ]
        return self._record(outcome, course, band, warnings)

    def _record(self, outcome: Outcome, course: Course, band: Band | None, warnings: list[str]) -> Bundle:
        setting, data, basis, final = self._setting, self._data, self.design.basis, outcome.final
        readings, watts = self._problem.readings, setting.units("W m-2")
        record = Bundle.new(
            "result",
            ("angle", "polar_angle", "mode_name"),
            case=self._case.to_yaml(),
            ranks=self._ranks.size,
            stop_reason=outcome.stop_reason,
            misfit_ratio=readings.misfit_ratio(final.residual),
            noise=readings.noise * self._flux_unit,
            start_time=setting.origin,
            warnings="\n".join(warnings),
            grid_error=course.grid_error,
            **results.grid_attributes(outcome.model.grid),
        )
        history = {name: np.array(values) for name, values in course.history.items()}
        results.add_history(record, setting, basis, history, self._flux_unit)
        if self._case.truth:
            results.add_errors(record, setting, basis, history["coefficients"], readings.times)
        assert data.angle is not None
        results.add_sensors(record, setting, data.time, data.angle, data.polar_angle)
        results.add_void(record, setting, basis, final.coefficients, band, readings.times)
        record.add("flux_fit", "time sensor", final.fit * self._flux_unit, "fitted heat flux into the body", watts)
        residual = (final.fit - readings.flux) * self._flux_unit
        record.add(
            "residual", "time sensor", residual, "fitted less measured flux; NaN where there is no reading", watts
        )
        return record
