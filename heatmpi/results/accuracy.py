"""How far recovered voids lie from the true ones: the only use that an inversion makes of the truth."""

from functools import partial

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..shapes.basis import ShapeBasis
from ..shapes.grids import UnitGrid, unit_grid
from ..shapes.surface import Surface
from .variables import output_grid

MOST_COMPARED_TIMES = 500
"""The most times at which an iterate is compared with the truth."""
BISECTIONS = 35


def _from_one(scaled: ScaledCase, index: int, times: Array, points: Array) -> tuple[Array, Array]:
    offsets = points - scaled.true_centre(times, index)[:, None]
    if scaled.dimension == 1:
        radius = scaled.true_radius(times, np.ones_like(offsets))
        return offsets[..., 0] - radius, 1 - radius
    radius = scaled.true_radius(times, offsets, index)
    return np.sqrt(np.einsum("tnd,tnd->tn", offsets, offsets)) - radius, radius


def nearest_truths(scaled: ScaledCase, times: Array, points: Array, voids: int) -> list[int]:
    """For each of the ``voids`` in the points (times, nodes, d), the true one that it stays nearest to."""
    indices = range(len(scaled.truth_keys))
    if len(indices) == 1:
        return [0] * voids
    some = slice(None, None, 1 + len(times) // MOST_COMPARED_TIMES)

    def distance(of_void: Array, index: int) -> float:
        return float(np.linalg.norm(_from_one(scaled, index, times[some], of_void)[0]))

    return [min(indices, key=partial(distance, of_void)) for of_void in np.split(points[some], voids, axis=1)]


def distances_from_truth(scaled: ScaledCase, times: Array, points: Array, truths: list[int]) -> tuple[Array, Array]:
    """How far the points (times, nodes, d) lie outside their voids' ``truths``, and the size that measures this.

    Both are along the rays from the true centre. The size is the true radius; in a slab, the true thickness.
    """
    pairs = zip(truths, np.split(points, len(truths), axis=1), strict=True)
    distances, sizes = zip(*(_from_one(scaled, index, times, of_void) for index, of_void in pairs), strict=True)
    return np.hstack(distances), np.hstack(sizes)


def add_errors(
    result: Bundle, scaled: ScaledCase, basis: ShapeBasis, iterates: Array, times: Array, ranks: Ranks
) -> None:
    """Add each iterate's error against the truth: in the shape, and where they compare, in the coefficients."""
    times = times[:: 1 + len(times) // MOST_COMPARED_TIMES]
    grid = output_grid(basis)

    def shape_error(coefficients: Array) -> float:
        points = basis.surface(coefficients, times, grid).points
        truths = nearest_truths(scaled, times, points, basis.voids)
        distances, sizes = distances_from_truth(scaled, times, points, truths)
        counted = scaled.outline.holds(points) if scaled.outline else slice(None)
        return float(np.linalg.norm(distances[counted]) / (np.linalg.norm(sizes[counted]) or 1.0))

    errors = ranks.each([partial(shape_error, coefficients) for coefficients in iterates])
    result.add("shape_error", "iteration", errors, "relative L2 distance from the true void")

    origin = np.zeros((len(times), 1, basis.dimension))
    is_single = len(scaled.truth_keys) == 1 and not scaled.outline
    holds_origin = is_single and (_from_one(scaled, 0, times, origin)[0] < 0).all()
    if holds_origin and not (basis.moves.any() or basis.splines):
        truth = basis.project(partial(_about_origin, scaled), unit_grid(basis.dimension, 2 * grid.n))
        distance = np.linalg.norm(iterates - truth, axis=(1, 2)) * scaled.length
        result.add("coefficient_error", "iteration", distance, "l2 error of the coefficients", scaled.units("m"))


def _about_origin(scaled: ScaledCase, times: Array, grid: UnitGrid) -> Surface:
    """The true void as a radius about the origin, which it contains, by bisection along each ray."""
    void = scaled.true_void(times, grid)
    if not void.centre.any():
        return void
    reach = np.linalg.norm(void.points, axis=-1).max()
    radius = np.full_like(void.radius, reach)
    for halving in range(1, BISECTIONS + 1):
        outside, _ = _from_one(scaled, 0, times, radius[..., None] * grid.directions)
        radius -= np.sign(outside) * reach / 2**halving
    return Surface(grid, radius, 0 * void.centre, -1)
