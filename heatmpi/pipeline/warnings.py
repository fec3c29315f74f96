"""What a finished inversion has to warn of."""

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..case.schema import DEFAULT_DEGREES, Case, shape_of
from ..inference.checks import DECISIVE, Verdict
from ..inference.iteration import ITERATION_LIMIT, NO_DESCENT, NO_VOID, Outcome
from ..results.dates import time_in_words
from ..shapes.basis import ShapeBasis
from ..shapes.wall import THINNEST_SLAB
from .constants import material_keys
from .estimates import DIAGNOSE, FAR, Estimates
from .experiments import scale_warnings
from .layers import check_temperatures, description_warnings
from .observation import Observation
from .posterior import LaplacePosterior
from .search.fit import Fit
from .search.found import Found
from .search.views import prediction_of

GRID_SHARE = 0.3
"""A grid given by hand is too coarse if its error exceeds this share of the noise."""
CRAMPED = 1.15
"""A void whose gap is within this factor of the narrowest that the grid resolves was held back by it."""
EARLY = 0.2
"""The first share of a record, in which a void should not change as much as it typically does in a whole one."""
MANY_OUTLIERS = 0.005
"""The share of outliers among the readings that gets a warning. Gaussian noise has a fiftieth of that."""


def ignored_settings(case: Case, laplace: LaplacePosterior | None) -> list[str]:
    """Settings that had no effect. L-BFGS has no prior, so it cannot weigh an uncertain quantity against the shape."""
    found = []
    if case.method.name == "lbfgs" and _has_any(
        case.model_dump(include={"uncertainty", "prior"}, exclude_defaults=True)
    ):
        found.append(
            "method.name: lbfgs takes all constants and sensors as exact; gauss-newton would use the uncertainty given"
        )
    if laplace is not None:
        acting, _, _ = laplace.hyperparameters()
        idle = [name for name, value in case.prior if value and name not in acting]
        found += [f"prior.{name} has no effect, since nothing in this fit has that hyperparameter" for name in idle]
    return found


def _has_any(settings: object) -> bool:
    return any(map(_has_any, settings.values())) if isinstance(settings, dict) else bool(settings)


def body_warnings(observation: Observation, found: Found) -> list[str]:
    """Warnings that the fitted body leaves what its case describes. A property not above 0 raises `InputError`."""
    case, final = observation.scaled.case, prediction_of(found.outcome.final)
    guessed_unit = None if observation.record.temperature_unit else observation.temperature_unit
    messages = [*scale_warnings(case, guessed_unit), *description_warnings(case)]
    ranges = found.solver.temperature_ranges(final)
    if ranges is not None:
        messages += check_temperatures(
            case, observation.scales.temperatures(case, ranges), observation.temperature_unit
        )
    if final.void is not None:
        messages += _lost_sensors(observation, found)
    return messages


def _lost_sensors(observation: Observation, found: Found) -> list[str]:
    """The warning that a sensor has readings from when the fit puts it in a void of no given temperature."""
    problem, readings = found.operator.problem, observation.readings
    lost = problem.experiment.is_lost(
        problem.tube(found.outcome.final.parameters), readings.times, observation.scaled.fine
    )
    rows, channels = np.nonzero(readings.present & lost)
    if not len(rows):
        return []
    data = observation.record.source
    return [
        f"from {time_in_words(data, data.time[rows[0]])}, the fit puts {observation.name(int(channels[0]))} "
        "inside the void, where it was taken to read the temperature of the body's face. Check its depth, "
        "or leave out its readings from when the void passed it"
    ]


def basis_warnings(case: Case, basis: ShapeBasis) -> list[str]:
    """A warning if the basis is another than the case would lead its reader to expect."""
    shape = shape_of(case)
    if case.method.name == "lbfgs" and None in (shape.n_k, shape.n_l):
        return [f"method.name: lbfgs cannot choose a basis, and takes shape.n_k = {basis.n_k}, shape.n_l = {basis.n_l}"]
    if not shape.grows_if_poor or basis.is_within(basis.with_degrees(*DEFAULT_DEGREES, splines=False)):
        return []
    in_time = f"{basis.n_l} splines in time" if basis.splines else f"n_l = {basis.n_l}"
    return [
        f"the default basis is too small for this record, so the run went on with shape.n_k: auto and shape.n_l: auto, "
        f"and ended with n_k = {basis.n_k} and {in_time}. Put those two settings in the case to start that way"
    ]


def doubts(observation: Observation, found: Found, verdict: Verdict) -> list[str]:
    """Warnings that the data show no void, or that this one is not to be trusted."""
    case, fit, parameters = observation.scaled.case, found.fit, found.outcome.final.parameters
    estimates = Estimates(observation, found.operator.problem.basis, uncertain=fit is not None)
    if found.outcome.stop_reason == NO_VOID:
        kept = ". The shape in the result is the initial guess" if case.shape.voids == 1 else ""
        if kept and case.body.dimension > 1:
            kept += "; shape.voids: auto also looks for a faint void off the centre"
        return [
            *estimates.warnings(parameters, 0 * parameters),
            f"the data show no void: a solid body explains them{kept}",
        ]
    if fit is None:
        return _of_poor_fit(observation, found, verdict)
    return [
        *estimates.warnings(parameters, fit.search.optimiser.full_step.posterior.std),
        *observation.ranks.broadcast(_of_shape(case, fit) + _of_search(case, fit)),
        *_of_poor_fit(observation, found, verdict),
    ]


def _of_shape(case: Case, fit: Fit) -> list[str]:
    """The warning that Gauss-Newton was held back by body.wall, or by the shapes that it has."""
    step = fit.search.optimiser.full_step
    at, wanted = (fit.operator.void(fit.outcome.final.parameters + change) for change in (0, step.change))
    if at.flat and min(at.radius.min() - THINNEST_SLAB, wanted.radius.min()) < 0:
        return [f"the thickness rests against body.wall ({case.body.depth:g}), and the data ask for more. Raise that"]
    if fit.has_lobes and not case.body.outline:  # an outline's void may be long by design
        more = "" if case.shape.voids is None else "shape.voids: auto allows for several voids. "
        return [
            "the void is pinched. The model assumes that it is star-shaped: every ray from its centre leaves it once. "
            f"If it is not, or is several, neither the shape nor its band can be trusted. {more}{DIAGNOSE}"
        ]
    return []


def _of_search(case: Case, fit: Fit) -> list[str]:
    """The warning that Gauss-Newton has not reached the mode. A stall that `_of_shape` explains is left to that."""
    step, stop_reason = fit.search.optimiser.full_step, fit.outcome.stop_reason
    distance = np.sqrt(max(step.gain(step.change), 0))
    if stop_reason == ITERATION_LIMIT:
        return [f"the run reached method.iterations ({case.method.iterations}) before it converged; raise that"]
    if (
        stop_reason == NO_DESCENT
        and distance**2 > DECISIVE * step.posterior.resolved.sum()
        and not _of_shape(case, fit)
    ):
        return [
            f"the search stalled {distance:.0f} standard deviations from where the data point. Neither the shape nor "
            f"its band can be trusted. {DIAGNOSE}"
        ]
    return []


def _of_poor_fit(observation: Observation, found: Found, verdict: Verdict) -> list[str]:
    """The warning that the residual is not noise, with where it is largest and what to check."""
    if not verdict.is_poor:
        return []
    case, readings, residual = observation.scaled.case, observation.readings, found.outcome.final.residual
    symptom = f"misfit_ratio is {verdict.misfit_ratio:.3g}, and should be near 1"
    if not verdict.is_too_large:
        symptom = f"its residual is not white, by {verdict.nonwhiteness:.0f} standard deviations"
    squares = (residual / verdict.noise) ** 2
    channel = int((squares.sum(0) / np.maximum(readings.present.sum(0), 1)).argmax())
    data = observation.record.source
    worst = f"{observation.name(channel)}, near {time_in_words(data, data.time[squares[:, channel].argmax()])}"

    causes = [material_keys(case), "conditions", "their uncertainty", "the units"]
    if case.body.dimension == 1:
        causes.insert(1, "any layer, k(T) or curvature that the case leaves out")
    if case.conditions.measured() or case.conditions.columns():
        causes.append("whether the readings resolve the heating")
    trust, then = "Neither the shape nor its band can be trusted fully", ""
    if found.fit is None:
        trust, then = "The shape cannot be trusted", "; then try more method.iterations"
    return [
        f"the fit does not explain the data: {symptom}. It is worst in {worst}. {trust}. "
        f"Check {', '.join(causes[:-1])} and {causes[-1]}{then}. {DIAGNOSE}"
    ]


def start_warnings(case: Case, result: Bundle) -> list[str]:
    """The warning that a void's size changes only while the first heat arrives.

    The readings then tell little of it, so it can stand in for a wrong condition or a lag, and still fit.
    """
    if case.body.dimension == 1 or case.conditions.start != "uniform" or "void_size_std" not in result:
        return []
    times, sizes = result["time"], result["void_size"].sum(1)
    speeds, early = abs(np.gradient(sizes, times)), times <= times[0] + EARLY * np.ptp(times)
    is_real = np.ptp(sizes[early]) > FAR * np.median(np.linalg.norm(result["void_size_std"][early], axis=1))
    if not (is_real and speeds[early].max() > np.sqrt(np.mean(speeds[~early] ** 2)) / EARLY):
        return []
    return [
        "the void's size changes far faster while the first heat arrives than ever after. Unless it really does, it "
        "stands in for a wrong conditions.void or a sensor's lag, and neither the shape nor its band can be trusted"
    ]


def outlier_warnings(observation: Observation, outcome: Outcome) -> list[str]:
    readings = observation.readings
    outliers = readings.present & (readings.robust_weights(outcome.final.residual) < 1 / 2)
    if outliers.sum() <= max(MANY_OUTLIERS * readings.count, 2):
        return []
    return [
        f"{outliers.sum():,} of {readings.count:,} readings leap far from the fit and were given little weight, "
        f"most of them in {observation.name(int(outliers.sum(0).argmax()))}"
    ]


def grid_warnings(found: Found, own_noise: Array, case: Case) -> list[str]:
    """A warning if the grid is too coarse for the data, which names one that would do."""
    operator, final, error = found.operator, prediction_of(found.outcome.final), found.state.grid_error
    by_hand = case.grid.n_t or ("solver" not in operator.recipe and (case.grid.n_x or case.grid.n_void))
    noise = float(np.nanmean((found.outcome.objective.readings.values / own_noise) ** 2) ** -0.5)
    cramped = by_hand and operator.clearance(final.parameters) < CRAMPED
    if not cramped and error <= (case.grid.tolerance or max(GRID_SHARE * noise, found.control.tolerance)):
        return []

    recipe = operator.recipe
    message = f"the grid (n_t = {recipe['n_t']}, n_x = {recipe['n_x']}) has an error of about {error:.1e}"
    if not by_hand:
        return [f"{message}, above grid.tolerance, and is refined no further"] if case.grid.tolerance else []
    if cramped:
        message += ", and cannot follow the void nearer to the wall"
        message += " or to another void" if operator.problem.basis.voids > 1 else ""
    better = found.solver.advice(operator, final, found.control.final_accuracy)
    rest = f", grid.n_x = {better['n_x']} and grid.rule = corrected, or leave them"
    if "solver" in recipe:
        rest = ", or leave it"
    return [
        f"{message}: it is too coarse for these data, with a noise of {noise:.1e}; "
        f"use grid.n_t = {better['n_t']}{rest} at auto"
    ]
