"""The variables of a result file, in the case's units. docs/files.md lists them."""

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..inference.seam import Recipe
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..records.ledger import Fate, Ledger, RowKind
from ..shapes.basis import ShapeBasis
from ..shapes.grids import UnitGrid, unit_grid
from ..shapes.outline import Outline
from ..shapes.polylines import cross
from ..shapes.surface import Surface
from ..shapes.timing import Splines
from ..shapes.wall import gradient_of
from .intervals import CredibleIntervals, spread

LABELS = ("angle", "polar_angle", "depth", "position")
"""The coordinates that label the sensors."""
NUMBERS_AT_ONCE = 200_000
FEWEST_NODES = {2: 64, 3: 32}
"""The fewest nodes round a result's void, by dimension, so that one of few modes is drawn smoothly too."""


def grid_attributes(recipe: Recipe) -> dict[str, Any]:
    return {f"grid_{name}": recipe[name] for name in ("n_t", "n_x", "n_void", "rule")} | {
        "grid_solver": recipe.get("solver", "bem")
    }


def basis_attributes(basis: ShapeBasis) -> dict[str, Any]:
    return {"n_k": basis.n_k, "n_l": basis.n_l, "time_basis": basis.timing.name, "voids": basis.voids}


def record_attribute(about: dict[str, str]) -> str:
    """How the data file was understood, as one "topic: text" a line. A column's title may itself hold line ends."""
    return "\n".join(" ".join(f"{topic}: {text}".splitlines()) for topic, text in about.items())


def add_sensors(
    bundle: Bundle, scaled: ScaledCase, time: Array, angle: Array | None, polar_angle: Array | None, depth: Array
) -> None:
    bundle.add("time", "time", time, "time", scaled.units("s"))
    bundle.variables["time"].attrs["standard_name"] = "time"
    if angle is not None:
        bundle.add("angle", "sensor", angle, "sensor's angle from the x axis", "radian")
    if polar_angle is not None:
        bundle.add("polar_angle", "sensor", polar_angle, "sensor's angle from the z axis", "radian")
    if angle is None or depth.any():
        meaning = "from the nearest side" if scaled.outline else "below the wall, along the ray"
        bundle.add("depth", "sensor", depth, f"sensor's distance {meaning}", scaled.units("m"))


def add_positions(bundle: Bundle, scaled: ScaledCase, position: Array | None) -> None:
    if position is not None:
        _add_axes(bundle, scaled)
        bundle.add("position", "sensor axis", position, "sensor's place", scaled.units("m"))


def _add_axes(bundle: Bundle, scaled: ScaledCase) -> None:
    if scaled.axis is None:
        bundle.add("axis", "axis", list("xyz"[: scaled.dimension]), "Cartesian axis")
    else:
        bundle.add("axis", "axis", ["r", "z"], "cylindrical axis")


def output_grid(basis: ShapeBasis) -> UnitGrid:
    """The nodes at which results give the void."""
    if basis.dimension == 2:
        return basis.grid((2 if basis.sector else 1) * max(FEWEST_NODES[2], 4 * basis.n_k))
    return unit_grid(basis.dimension, max(FEWEST_NODES[3], 2 * basis.n_k + 4))


def objective_unit(scaled: ScaledCase, reading_unit: float) -> float:
    """The dimensionless problem's unit of the objective J, given that of its readings."""
    return reading_unit**2 * scaled.length ** (scaled.dimension - 1) * scaled.time


def add_history(
    result: Bundle, scaled: ScaledCase, basis: ShapeBasis, history: dict[str, Array], unit: float, of_flux: bool
) -> None:
    """Add the iterations' history. J is measured in readings of this ``unit``, ``of_flux`` or else of temperature."""
    result.add("iteration", "iteration", np.arange(len(history["objective"])), "iteration")
    in_time = "0 for the constant, then the number of a B-spline" if basis.splines else "Legendre degree"
    result.add("degree", "degree", np.arange(basis.n_l + 1), in_time)
    if isinstance(basis.timing, Splines):
        knots = scaled.origin + scaled.time * basis.timing.knots
        result.add("knot", "knot", knots, "knots of the cubic B-splines", scaled.units("s"))
    result.add("mode", "mode", np.arange(basis.shape[1]), "spatial mode")
    result.add("mode_name", "mode", basis.names(), "name of the spatial mode")

    squared, metres = ("W2", scaled.dimension - 5) if of_flux else ("K2", scaled.dimension - 1)
    of_objective = objective_unit(scaled, unit)

    def units(power: int) -> str:
        return scaled.units(f"{squared} m{power} s".replace(" m0 ", " ").replace(" m1 ", " m "))

    result.add(
        "objective",
        "iteration",
        history["objective"] * of_objective,
        "J, half the integral of the squared residual",
        units(metres),
    )
    result.add(
        "gradient_norm",
        "iteration",
        history["gradient_norm"] * of_objective / scaled.length,
        "largest entry of the gradient of J",
        units(metres - 1),
    )
    result.add("step_length", "iteration", history["step_length"], "accepted multiple of the search direction")
    result.add("solves", "iteration", history["solves"], "marches in time so far")
    result.add("elapsed", "iteration", history["elapsed"], "wall-clock time so far", "s")
    coefficients = history["coefficients"] * scaled.length
    result.add("coefficients", "iteration degree mode", coefficients, "shape coefficients", scaled.units("m"))


def add_counts(result: Bundle, ledger: Ledger) -> None:
    """Add the counts of what became of the data file's readings, and of a table's rows."""
    result.add("fate", "fate", [fate.label for fate in Fate], "what became of a reading in the data file")
    result.add("reading_count", "fate", [ledger.total(fate) for fate in Fate], "readings with that fate")
    if ledger.rows:
        result.add("row_kind", "row_kind", [kind.value for kind in RowKind], "what a row of the data file holds")
        result.add("row_count", "row_kind", [ledger.rows.get(kind, 0) for kind in RowKind], "rows of that kind")


def add_void(
    result: Bundle,
    scaled: ScaledCase,
    basis: ShapeBasis,
    coefficients: Array,
    intervals: CredibleIntervals | None,
    times: Array,
    ranks: Ranks,
) -> None:
    """Add the void's points, its size and the thickness that it leaves; given intervals, their deviations too."""
    grid = output_grid(basis)
    dimension = basis.dimension + (scaled.axis is not None)
    span = 1 + NUMBERS_AT_ONCE // (basis.voids * grid.size * basis.shape[1])

    def measures(some: Array) -> dict[str, Array]:
        return _measures(scaled, basis.surface(coefficients, some, grid), intervals, some)

    parts = ranks.each([partial(measures, times[start : start + span]) for start in range(0, len(times), span)])
    size = {1: "length", 2: "area", 3: "volume"}[dimension]
    to_the_wall = "to the nearest side that it does not meet" if scaled.outline else "to the wall, along the ray"
    described = {
        "void_points": ("time node axis", "points of the recovered void", 1),
        "void_std": ("time node", "standard deviation of a point along the normal", 1),
        "thickness": ("time node", f"distance from a point of the void {to_the_wall}", 1),
        "thickness_std": ("time node", "standard deviation of the thickness", 1),
        "void_size": ("time void", f"{size} of the void", dimension),
        "void_size_std": ("time void", f"standard deviation of the void's {size}", dimension),
    }
    _add_axes(result, scaled)
    if basis.voids > 1:
        result.add("void_index", "node", np.arange(basis.voids).repeat(grid.size), "the void that a node belongs to")
    for name, (dims, long_name, power) in described.items():
        if name in parts[0]:
            values = np.concatenate([part.pop(name) for part in parts])
            values *= scaled.length**power
            values += scaled.centre if name == "void_points" else 0
            result.add(name, dims, values, long_name, scaled.units("m" if power == 1 else f"m{power}"))
    if scaled.outline:
        is_within = scaled.outline.holds(scaled.from_metres(result["void_points"])).astype(np.int8)
        result.add(
            "void_in_outline", "time node", is_within, "1 within the outline; 0 beyond, where a point means nothing"
        )


def _measures(scaled: ScaledCase, void: Surface, intervals: CredibleIntervals | None, times: Array) -> dict[str, Array]:
    measures = {
        "void_points": void.points,
        "thickness": scaled.wall.thickness(void.points),
        "void_size": void.sizes,
    }
    weights = void.weights
    if scaled.outline:
        measures["void_size"], weights = _within_outline(scaled.outline, scaled.axis, void)
    if intervals is None:
        return measures
    by_mode = intervals.by_mode(times)
    along_normal = intervals.basis.normal_shift(void)
    of_thickness = intervals.basis.shift_along(void, gradient_of(scaled.wall.thickness, void.points))
    by_node = weights[..., None] * along_normal
    of_size = np.stack([of_void.sum(1) for of_void in np.split(by_node, len(void.parts), axis=1)], axis=1)
    return measures | {
        "void_std": spread(by_mode, along_normal),
        "thickness_std": spread(by_mode, of_thickness),
        "void_size_std": spread(by_mode, of_size),
    }


def _within_outline(outline: Outline, axis: float | None, void: Surface) -> tuple[Array, Array]:
    """The sizes (times, voids) of the voids' parts within an outline, and the weights of their boundaries there.

    About an ``axis``, the sizes are volumes.
    """
    grid = void.grid
    radius = void.radius if void.centre.any() else np.minimum(void.radius, outline.radius(grid.directions))
    shares, weights = radius**2 / 2 * grid.weights, void.weights * (void.radius <= radius)
    starts, edges = outline.edges.starts, outline.edges
    wedges = cross(starts, edges.ends) / 2
    if axis is not None:  # Pappus's theorem, for thin wedges from the centre
        shares *= 2 * np.pi * (void.centre[:, :1] + 2 / 3 * radius * grid.directions[:, 0] - axis)
        wedges *= 2 * np.pi * ((starts + edges.ends)[:, 0] / 3 - axis)
        weights = weights * 2 * np.pi * (void.points[..., 0] - axis)
    sizes = shares.reshape(len(shares), len(void.parts), -1).sum(-1)
    return sizes if outline.inside else wedges.sum() - sizes, weights
