"""What a finished inversion has to warn of."""

import numpy as np

from ..case.schema import Case
from ..inverse.diagnosis import NO_VOID, abrupt_heating, early_flux_ratio, within_noise
from ..inverse.iteration import GridControl, Outcome
from ..records.measurements import Measurements

GRID_SHARE = 0.3
"""A grid given by hand is too coarse if its error exceeds this share of the noise."""


def fit_warnings(outcome: Outcome, case: Case, data: Measurements, grid_error: float) -> list[str]:
    """Whether the data show a void at all, and whether this one explains them."""
    if outcome.stop_reason == NO_VOID:
        return ["the data show no void: a solid body explains them. The shape in the result is the initial guess"]
    readings, residual = outcome.model.problem.readings, outcome.final.residual
    early = early_flux_ratio(outcome.model, grid_error)
    start = "" if early is None else f"the first readings of flux are {early:.2f} times those of this material"
    if within_noise(readings, residual):
        return [
            f"the fit does not explain the data in a plausible way: {start}. Only a void that starts close to most of "
            "the wall could cause more, and none less. Check body.diffusivity, body.conductivity and the units"
        ] * bool(start)
    if (row := abrupt_heating(outcome.model, residual)) is not None:
        return [
            f"misfit_ratio is {readings.misfit_ratio(residual):.3g}, but the fit misses only a few readings, most near "
            f"t = {data.time[row]:g}, where the heating changes faster than its readings resolve. The shape is less "
            "certain there than its band shows; sampling faster, or heating more gently, would help"
        ]
    causes = f"body.diffusivity, body.conductivity and the units{f' ({start})' * bool(start)}"
    causes += "; then try more modes (shape.n_k, shape.n_l)"
    if outcome.stop_reason == "iteration limit":
        causes += " or more method.iterations"
    if case.shape.centre == "fixed":
        causes += ", or shape.centre: free"
    by_sensor = (residual**2).sum(0) / np.maximum(readings.present.sum(0), 1)
    ranked = np.sort(by_sensor)
    if len(ranked) > 2 and ranked[-1] > 3 * ranked[-2]:
        causes = f"{data.channel('flux', int(by_sensor.argmax()))}, which fits worst by far; then {causes}"
    if readings.mean_square(readings.residual(outcome.model.solid_fit)) <= readings.mean_square(residual):
        causes += ". A solid body fits better, so the data may show no void"
    return [
        f"the fit does not explain the data: misfit_ratio is {readings.misfit_ratio(residual):.3g}, and should be "
        f"near 1, so neither the shape nor its error band can be trusted. Check {causes}"
    ]


def grid_warnings(outcome: Outcome, case: Case, control: GridControl, grid_error: float) -> list[str]:
    """Whether the grid is too coarse for the data, and which would do."""
    readings, grid = outcome.model.problem.readings, outcome.model.grid
    by_hand = case.grid.n_t or case.grid.n_x or case.grid.n_void
    noise = readings.noise / readings.size
    cramped = by_hand and outcome.model.solver.clearance(outcome.final.void) < 1.15
    if not cramped and grid_error <= (case.grid.tolerance or max(GRID_SHARE * noise, control.tolerance)):
        return []
    found = f"the grid (n_t = {grid.n_t}, n_x = {grid.n_x}) has a flux error of about {grid_error:.1e}"
    if not by_hand:
        return [f"{found}, above grid.tolerance, and is refined no further"] if case.grid.tolerance else []
    found += ", and cannot follow the void nearer to the wall" * bool(cramped)
    better = control.advice(outcome.model, outcome.final)
    return [
        f"{found}: it is too coarse for these data, with a noise of {noise:.1e}; use grid.n_t = {better.n_t}, "
        f"grid.n_x = {better.n_x} and grid.rule = corrected, or leave all three at auto"
    ]
