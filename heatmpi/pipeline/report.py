"""The result of an inversion: its variables in the case's units, and its warnings."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..case.loading import changed
from ..case.schema import Case
from ..inference.checks import Verdict, judged
from ..inference.iteration import CONVERGED, NO_VOID
from ..inference.noise import Noise
from ..inference.noise_learning import learn_noise
from ..results import counts, variables
from ..results.accuracy import add_errors
from ..results.dates import Dates
from ..results.intervals import CredibleIntervals
from ..results.posterior import add_posterior
from ..results.readings import FITTED, add_conditions
from ..results.temperature import add_field
from ..shapes.basis import ShapeBasis
from . import warnings
from .constants import HANDBOOK
from .estimates import Estimates
from .hyperparameters import add_hyperparameters, values_by_key
from .observation import Observation
from .posterior import LaplacePosterior
from .search.found import Found
from .search.views import prediction_of
from .uncertainty import credible_intervals, prior_intervals
from .watching.lining import add_lining


def report(observation: Observation, found: Found) -> Bundle:
    """The result of an inversion that has ended."""
    case, outcome = observation.scaled.case, found.outcome
    unknowns, parameters = found.operator.problem.unknowns, outcome.final.parameters
    basis = unknowns.basis
    estimates = Estimates(observation, basis, uncertain=found.fit is not None)
    of_body = warnings.body_warnings(observation, found)

    laplace, intervals = found.laplace, None
    if found.fit is not None:
        intervals = credible_intervals(laplace) if laplace else prior_intervals(unknowns, len(observation.sensor))
    noise, verdict = verdict_on(found)
    result = Bundle.new(
        "result",
        (*variables.LABELS, "mode_name"),
        case=case.to_yaml(),
        resolved_case=resolved(observation, basis, laplace).to_yaml(),
        record=variables.record_attribute(observation.record.source.about),
        ranks=observation.ranks.size,
        stop_reason=outcome.stop_reason,
        misfit_ratio=verdict.misfit_ratio,
        nonwhiteness=verdict.nonwhiteness,
        start_time=observation.scaled.origin,
        grid_error=found.state.grid_error,
        **variables.grid_attributes(found.operator.recipe),
        **variables.basis_attributes(basis),
    )
    _add_solution(result, observation, found, intervals)
    if intervals is not None:
        estimates.add_to(result, parameters, intervals)
    if laplace is not None:
        add_hyperparameters(result, observation, *laplace.hyperparameters())
    _add_noise(result, observation, noise, verdict.noise)
    if found.scores:
        counts.add_evidence(result, found.scores)
    of_lining = add_lining(result, observation, found, verdict.noise)
    messages = [
        *of_lining,
        *observation.record.warnings,
        *warnings.ignored_settings(case, laplace),
        *of_body,
        *estimates.surveyed.warnings(laplace.mode if laplace else None),
        *warnings.grid_warnings(found, verdict.noise, case),
        *counts.count_warnings(basis.voids, found.scores),
        *warnings.doubts(observation, found, verdict),
        *([] if verdict.is_poor else warnings.outlier_warnings(observation, outcome)),
        *warnings.start_warnings(case, result),
        *warnings.basis_warnings(case, basis),
    ]
    result.attrs["warnings"] = "\n".join(dict.fromkeys(messages))
    if outcome.stop_reason == NO_VOID and case.shape.voids != 1:
        counts.empty_of_voids(result)
    return result


def resolved(observation: Observation, basis: ShapeBasis, laplace: LaplacePosterior | None) -> Case:
    """The case with what its defaults and ``auto`` came to: the basis, the count, the uncertainties and the prior."""
    case = observation.scaled.case
    settings: dict[str, Any] = {"shape.n_l": basis.n_l, "shape.time_basis": basis.timing.name}
    settings |= {"shape.voids": basis.voids, "shape.default_basis": "fixed"}
    if basis.dimension > 1:
        settings["shape.n_k"] = basis.n_k
    if laplace is not None:
        default = 0 if case.body.dimensionless else HANDBOOK
        for name in ("conductivity", "diffusivity"):
            if getattr(case.uncertainty, name) is None:
                settings[f"uncertainty.{name}"] = default
        settings |= values_by_key(observation, *laplace.hyperparameters()[:2])
    return changed(case, settings)


def verdict_on(found: Found) -> tuple[Noise, Verdict]:
    """The noise model of the last residual, and whether that residual is the sensors' noise."""
    objective, noise = found.outcome.objective, _noise(found)
    return noise, objective.ranks.on_root(lambda: judged(objective.readings, noise, found.outcome.final.residual))


def _noise(found: Found) -> Noise:
    """The noise model of the last residual. The optimiser's own serves if it has reached the residual it aimed at."""
    objective, residual = found.outcome.objective, found.outcome.final.residual
    if found.fit is not None and found.outcome.stop_reason == CONVERGED:
        return found.fit.search.optimiser.full_step.noise
    readings = objective.readings
    weights = readings.robust_weights(residual)
    errors = readings.binned(residual, weights)[..., None]
    first = Noise.of_size(readings.noise)
    return objective.ranks.on_root(lambda: learn_noise(readings, errors, readings.bins.sum(weights), first))


def _add_solution(result: Bundle, observation: Observation, found: Found, intervals: CredibleIntervals | None) -> None:
    """Add the history, the void, the fitted readings and the temperature field."""
    scaled, scales, data = observation.scaled, observation.scales, observation.record.source
    problem, final = found.operator.problem, prediction_of(found.outcome.final)
    basis, times = problem.basis, observation.readings.times
    coefficients = problem.unknowns.coefficients(final.parameters)

    history = {name: np.array(values) for name, values in found.state.history.items()}
    variables.add_history(result, scaled, basis, history, observation.first_unit, bool(observation.reads_flux[0]))
    if scaled.case.truth and final.void is not None:
        add_errors(result, scaled, basis, history["coefficients"], times, observation.ranks)
    variables.add_sensors(result, scaled, data.time, data.angle, data.polar_angle, data.depth)
    if dates := Dates.of_record(data):
        dates.add_to(result)
    variables.add_positions(result, scaled, data.position)
    variables.add_void(result, scaled, basis, coefficients, intervals, times, observation.ranks)
    variables.add_counts(result, observation.record.ledger)
    _add_fit(result, observation, final.readings)
    add_conditions(result, scaled, observation.record)

    level = problem.unknowns.applied(problem.experiment, final.parameters).level
    add_field(
        result,
        found.solver.field(found.operator, final),
        basis,
        coefficients,
        level=scaled.case.body.initial_temperature + scales.zero + scales.kelvin * level,
        kelvin=scales.kelvin,
        units=scaled.units(observation.temperature_unit),
    )
    if intervals is not None and (final.void is not None or scaled.case.shape.voids == 1):
        add_posterior(result, intervals, scaled.length, scaled.units("m"))


def _add_fit(result: Bundle, observation: Observation, fit: Array) -> None:
    """Add the fitted readings (times, channels) and their residuals, by quantity, at the record's sensors."""
    scaled, scales, reads_flux = observation.scaled, observation.scales, observation.reads_flux
    fitted = scales.restored(fit, reads_flux) + np.where(reads_flux, 0, scaled.case.body.initial_temperature)
    residual = (fit - observation.readings.values) * scales.unit(reads_flux)
    described = {
        "flux": ("heat flux into the body", "W m-2", "W m-2"),
        "temperature": ("temperature", observation.temperature_unit, "K"),
    }
    for quantity, channels in observation.quantities().items():
        fit_name, residual_name = FITTED[quantity]
        long_name, unit, difference_unit = described[quantity]
        by_sensor = np.full((2, *observation.record.rise.shape), np.nan)
        by_sensor[..., observation.sensor[channels]] = fitted[:, channels], residual[:, channels]
        result.add(fit_name, "time sensor", by_sensor[0], f"fitted {long_name}", scaled.units(unit))
        meaning = f"fitted less measured {quantity}; NaN where there is no reading"
        result.add(residual_name, "time sensor", by_sensor[1], meaning, scaled.units(difference_unit))


def _add_noise(result: Bundle, observation: Observation, noise: Noise, own: Array) -> None:
    """Add each sensor's ``own`` noise, and by quantity its correlation time and the model's error."""
    scaled = observation.scaled
    unit = observation.scales.unit(observation.reads_flux)
    for quantity, channels in observation.quantities().items():
        by_sensor = np.full(observation.record.rise.shape[1], np.nan)
        by_sensor[observation.sensor[channels]] = (own * unit)[channels]
        units = scaled.units("W m-2" if quantity == "flux" else "K")
        result.add(f"sensor_{quantity}_noise", "sensor", by_sensor, f"standard deviation of the {quantity}", units)

        level = float(np.sqrt(np.nanmean(by_sensor**2)))
        result.attrs.setdefault("noise", level)
        if quantity == "temperature":
            result.attrs["temperature_noise"] = level
        correlation_times = np.where(noise.correlated > 0, noise.time, 0.0)
        result.attrs[f"{quantity}_correlation_time"] = scaled.time * correlation_times[channels][0]
        result.attrs[f"{quantity}_model_error"] = np.sqrt(np.mean((noise.model * unit**2)[channels]))
