"""The variables of a result file, in the case's units. docs/files.md lists them."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..bem.problems import Grid
from ..geometry.grids import UnitGrid, unit_grid
from ..geometry.shape import ShapeBasis
from ..geometry.surface import Surface
from ..inverse.band import Band
from ..storage.bundle import Bundle
from .scaling import ScaledCase


def grid_attributes(grid: Grid) -> dict[str, Any]:
    return {"grid_n_t": grid.n_t, "grid_n_x": grid.n_x, "grid_n_void": grid.n_void, "grid_rule": grid.rule}


def add_sensors(record: Bundle, setting: ScaledCase, time: Array, angle: Array, polar_angle: Array | None) -> None:
    record.add("time", "time", time, "time", setting.units("s"))
    record.add("angle", "sensor", angle, "sensor's angle from the x axis", "radian")
    if polar_angle is not None:
        record.add("polar_angle", "sensor", polar_angle, "sensor's angle from the z axis", "radian")


def output_grid(basis: ShapeBasis) -> UnitGrid:
    """The nodes at which results give the void."""
    return unit_grid(basis.dimension, max(64, 4 * basis.n_k) if basis.dimension == 2 else max(32, 2 * basis.n_k + 4))


def objective_unit(setting: ScaledCase, flux: float) -> float:
    """The dimensionless problem's unit of J, given its unit of flux."""
    return flux**2 * setting.length ** (setting.dimension - 1) * setting.time


def add_history(record: Bundle, setting: ScaledCase, basis: ShapeBasis, history: dict[str, Array], flux: float) -> None:
    """``flux`` is the dimensionless problem's unit of flux."""
    d, length = setting.dimension, setting.length
    objective = objective_unit(setting, flux)
    record.add("iteration", "iteration", np.arange(len(history["objective"])), "iteration")
    record.add("degree", "degree", np.arange(basis.n_l + 1), "Legendre degree")
    record.add("mode", "mode", np.arange(basis.shape[1]), "spatial mode")
    record.add("mode_name", "mode", basis.names(), "name of the spatial mode")
    for name, values, long_name, units in (
        (
            "objective",
            history["objective"] * objective,
            "J, half the integral of the squared flux residual",
            setting.units(f"W2 m{d - 5} s"),
        ),
        (
            "gradient_norm",
            history["gradient_norm"] * objective / length,
            "largest entry of the gradient of J",
            setting.units(f"W2 m{d - 6} s"),
        ),
        ("step_length", history["step_length"], "accepted multiple of the search direction", "1"),
        ("solves", history["solves"], "marches in time so far", "1"),
        ("elapsed", history["elapsed"], "wall-clock time so far", "s"),
    ):
        record.add(name, "iteration", values, long_name, units)
    coefficients = history["coefficients"] * length
    record.add("coefficients", "iteration degree mode", coefficients, "shape coefficients", setting.units("m"))


def add_void(
    record: Bundle, setting: ScaledCase, basis: ShapeBasis, coefficients: Array, band: Band | None, times: Array
) -> None:
    """The void's points and, given a band, their spread along the normal."""
    grid, metres = output_grid(basis), setting.units("m")
    points = np.empty((len(times), grid.size, basis.dimension))
    std = np.empty(points.shape[:2])
    span = 1 + 200_000 // (grid.size * basis.shape[1])
    for part in (slice(start, start + span) for start in range(0, len(times), span)):
        void = basis.surface(coefficients, times[part], grid)
        points[part] = void.points * setting.length
        if band:
            std[part] = band.std(void, times[part]) * setting.length
    record.add("axis", "axis", list("xyz"[: basis.dimension]), "Cartesian axis")
    record.add("void_points", "time node axis", points, "points of the recovered void", metres)
    if band:
        record.add("void_std", "time node", std, "standard deviation of a point along the normal", metres)


def add_errors(record: Bundle, setting: ScaledCase, basis: ShapeBasis, iterates: Array, times: Array) -> None:
    """The error histories: the only use that an inversion makes of the truth."""
    times, grid = times[:: 1 + len(times) // 500], output_grid(basis)
    centre, errors = setting.true_centre(times)[:, None], []
    for coefficients in iterates:
        offsets = basis.surface(coefficients, times, grid).points - centre
        radius = setting.true_radius(times, offsets)
        errors.append(
            np.linalg.norm(np.sqrt(np.einsum("tnd,tnd->tn", offsets, offsets)) - radius) / np.linalg.norm(radius)
        )
    record.add("shape_error", "iteration", errors, "relative L2 distance from the true void")

    inside = np.linalg.norm(centre, axis=-1) < setting.true_radius(times, -centre)
    if not basis.moves.any() and inside.all():
        fine = unit_grid(basis.dimension, 2 * grid.n)
        truth = basis.project(lambda times, grid: _about_origin(setting, times, grid), fine)
        distance = np.linalg.norm(iterates - truth, axis=(1, 2)) * setting.length
        record.add("coefficient_error", "iteration", distance, "l2 error of the coefficients", setting.units("m"))


def _about_origin(setting: ScaledCase, times: Array, grid: UnitGrid) -> Surface:
    """The true void as a radius about the origin, which it contains, by bisection along each ray."""
    void = setting.true_void(times, grid)
    if not void.centre.any():
        return void
    radius = np.full_like(void.radius, reach := np.linalg.norm(void.points, axis=-1).max())
    for halving in range(1, 36):
        offsets = radius[..., None] * grid.directions - void.centre[:, None]
        radius += np.sign(setting.true_radius(times, offsets) - np.linalg.norm(offsets, axis=-1)) * reach / 2**halving
    return Surface(grid, radius, 0 * void.centre, -1)
