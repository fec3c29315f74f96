"""How far recovered voids lie from the true ones: the only use that an inversion makes of the truth."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..parallel import Ranks
from ..physics.scaling import ScaledCase
from ..shapes.basis import ShapeBasis
from ..shapes.grids import UnitGrid, unit_grid
from ..shapes.surface import Surface
from .stored import Stored
from .variables import output_grid

MOST_COMPARED_TIMES = 500
"""The most times at which an iterate is compared with the truth."""
MISSED_POINTS = 64
"""The points of a true curve from which the distance to the recovered void is taken."""
BISECTIONS = 35


def _from_one(scaled: ScaledCase, index: int, times: Array, points: Array) -> tuple[Array, Array]:
    if index in scaled.true_curves:
        return _from_curve(scaled.true_void(times, scaled.true_grid).parts[index], points)
    offsets = points - scaled.true_centre(times, index)[:, None]
    if scaled.dimension == 1:
        radius = scaled.true_radius(times, np.ones_like(offsets))
        return offsets[..., 0] - radius, 1 - radius
    radius = scaled.true_radius(times, offsets, index)
    return np.sqrt(np.einsum("tnd,tnd->tn", offsets, offsets)) - radius, radius


def _from_curve(curve: Surface, points: Array) -> tuple[Array, Array]:
    """The shortest distances, negative within the curve; and the radius of the circle with its area."""
    import shapely

    areas = shapely.polygons(curve.points)[:, None]
    distances = shapely.distance(shapely.boundary(areas), shapely.points(points))
    distances[shapely.contains_xy(areas, points[..., 0], points[..., 1])] *= -1
    return distances, np.broadcast_to(np.sqrt(curve.sizes / np.pi), distances.shape)


def nearest_truths(scaled: ScaledCase, times: Array, points: Array, voids: int) -> list[int]:
    """For each of the ``voids`` in the points (times, nodes, d), the true one that it stays nearest to."""
    indices = range(len(scaled.truth_keys))
    if len(indices) == 1:
        return [0] * voids
    some = compared_times(len(times))

    def distance(of_void: Array, index: int) -> float:
        return float(np.linalg.norm(_from_one(scaled, index, times[some], of_void)[0]))

    return [min(indices, key=partial(distance, of_void)) for of_void in np.split(points[some], voids, axis=1)]


def distances_from_truth(scaled: ScaledCase, times: Array, points: Array, truths: list[int]) -> tuple[Array, Array]:
    """How far the points (times, nodes, d) lie outside their voids' ``truths``, and the size that measures this.

    For a star-shaped truth, both are along the rays from its centre, and the size is its radius.
    In a slab, the size is the true thickness.
    """
    pairs = zip(truths, np.split(points, len(truths), axis=1), strict=True)
    distances, sizes = zip(*(_from_one(scaled, index, times, of_void) for index, of_void in pairs), strict=True)
    return np.hstack(distances), np.hstack(sizes)


class Deviations(NamedTuple):
    """The `distances_from_truth` and their ``sizes``, (times, nodes). Points outside an outline have 0 for both.

    ``missed`` (times,) is the mean squared distance the other way, from true curves to the recovered voids.
    It is multiplied by the number of recovered points, so that it compares with their sum of squares.
    A curve may have an arm that the recovered void lacks, with every recovered point still near the curve.
    """

    distances: Array
    sizes: Array
    missed: Array

    @classmethod
    def of(cls, scaled: ScaledCase, times: Array, points: Array, voids: int) -> "Deviations":
        """The deviations of so many voids, whose points (times, nodes, d) follow one another."""
        truths = nearest_truths(scaled, times, points, voids)
        distances, sizes = distances_from_truth(scaled, times, points, truths)
        counted = scaled.outline.holds(points) if scaled.outline else np.ones(distances.shape, bool)
        missed = np.zeros(len(times))
        for index in set(truths) & set(scaled.true_curves):
            of_index = np.repeat(np.equal(truths, index), points.shape[1] // voids)
            missed += _mean_squared_miss(scaled, index, times, points, voids) * counted[:, of_index].sum(1)
        return cls(distances * counted, sizes * counted, missed)

    def error(self, axis: int | None = None) -> Array:
        """The shape error: the relative L2 distance over all times, or with ``axis=1`` at each."""
        squares = np.maximum((self.distances**2).sum(axis), self.missed[:, None].sum(axis))
        sizes = (self.sizes**2).sum(axis)
        return np.sqrt(squares / np.where(sizes > 0, sizes, 1))


def _mean_squared_miss(scaled: ScaledCase, index: int, times: Array, points: Array, voids: int) -> Array:
    """The mean square (times,) of the distance from a true curve to the nearest recovered void."""
    import shapely

    truth = scaled.true_points(times, unit_grid(2, MISSED_POINTS).directions, index)
    lines = shapely.linestrings if scaled.wall.sector else shapely.linearrings
    recovered = lines(points.reshape(len(times), voids, -1, 2))
    distances = shapely.distance(recovered[..., None], shapely.points(truth)[:, None]).min(1)
    counted = scaled.outline.holds(truth) if scaled.outline else np.ones(distances.shape, bool)
    return (distances**2 * counted).sum(1) / counted.sum(1).clip(1)


def shape_error(scaled: ScaledCase, times: Array, points: Array, voids: int) -> float:
    """The shape error of some voids' dimensionless points (times, nodes, d)."""
    return float(Deviations.of(scaled, times, points, voids).error())


def compared_times(count: int) -> slice:
    """Those of a record's times at which a void is compared with the truth."""
    return slice(None, None, 1 + count // MOST_COMPARED_TIMES)


def errors_over_time(stored: Stored, indices: list[int]) -> Array:
    """A result's shape error at some of its times."""
    points = stored.scaled.from_metres(stored.result["void_points"][indices])
    return Deviations.of(stored.scaled, stored.times[indices], points, stored.voids).error(axis=1)


def add_errors(
    result: Bundle, scaled: ScaledCase, basis: ShapeBasis, iterates: Array, times: Array, ranks: Ranks
) -> None:
    """Add each iterate's error against the truth: in the shape, and where they compare, in the coefficients."""
    times, grid = times[compared_times(len(times))], output_grid(basis)

    def error_of(coefficients: Array) -> float:
        return shape_error(scaled, times, basis.surface(coefficients, times, grid).points, basis.voids)

    errors = ranks.each([partial(error_of, coefficients) for coefficients in iterates])
    result.add("shape_error", "iteration", errors, "relative L2 distance from the true void")

    origin = np.zeros((len(times), 1, basis.dimension))
    is_single = len(scaled.truth_keys) == 1 and not (scaled.outline or scaled.true_curves)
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
