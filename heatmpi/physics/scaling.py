"""A case's body and true voids in dimensionless form: wall radii, and the time that heat takes to cross one."""

from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Array
from ..case.properties import uniform_equivalent
from ..case.schema import Case, formulas
from ..case.solvers import obstacle
from ..case.truth import SIZES, by_key
from ..errors import InadmissibleShape, InputError
from ..shapes.curves import Curves
from ..shapes.grids import Sector, UnitGrid, angles_of, unit_grid
from ..shapes.outline import Outline, Profile, beyond_the_sector, sector_at, size_of
from ..shapes.polylines import Edges
from ..shapes.surface import Surface, together
from ..shapes.wall import FINE_NODES, SMALLEST_RADIUS, Wall
from .outlines import profile_of, scaled_outline
from .true_curves import TrueCurve, check_parametric, parametric, through

LONGEST = {"bem": 2500.0, "fem": 1e8}
"""The longest record in diffusion times, by solver: what the boundary elements' most steps span.

Finite elements have no such limit, and theirs only catches a wrong unit.
"""
CHECKED_TIMES = {1: 1001, 2: 101, 3: 31}
"""The number of times at which a formula is checked, by dimension."""
RADIUS_RANGE = (1e-30, 1e30)
"""The range of the wall's radius, in metres, within which the powers in the units neither overflow nor vanish."""
CHECKED_THETAS = np.array([0.7, 1.6, 2.3])
"""The polar angles at which periodicity in phi is checked. They avoid simple angles, at which a term may vanish."""
AXIS_ROUNDING = 1e-9
"""A direction that misses the z axis by this many radians lies on it."""
SEAM_SHARE = 1e-6
SEAM_ROUNDING = 1e-12
"""After a turn a formula may differ by this share of its size, plus the rounding of one that is 0 there."""


class ScaledCase:
    """A case in dimensionless form.

    ``length``, ``time`` and ``conductivity`` are the units, in SI. The case's time ``origin`` becomes 0,
    and so does the point ``centre``, which is ``shape.origin``.
    """

    def __init__(self, case: Case, origin: float = 0.0) -> None:
        self.case = case
        self.origin = origin
        self.dimension = case.body.dimension
        self.formulas = formulas(case)
        self.truth_keys = list(by_key(case.truth))
        self.centre = np.array(case.shape.origin or [0.0] * self.dimension)
        self.outline: Outline | None = None
        if case.body.outline:
            self.outline, self.length = scaled_outline(case)
        else:
            self.length = self._mean_radius()
        self.wall = self.outline or Wall(self.dimension, lambda directions: self._wall_radius(directions) / self.length)
        self.fine = self.wall.fine.grid
        self.axis = -self.centre[0] / self.length if case.body.axisymmetric else None
        """The x at which r is 0, in a body of revolution."""
        self.conductivity, diffusivity = uniform_equivalent(case)
        self.time = self.length**2 / diffusivity

    def _mean_radius(self) -> float:
        fine = unit_grid(self.dimension, FINE_NODES[self.dimension])
        self.check_closed("body.wall")
        radii = self._wall_radius(fine.directions)
        smallest, largest = RADIUS_RANGE
        if radii.max() >= largest:
            raise InputError(f"body.wall reaches {radii.max():g}, which is too large for a radius in metres")
        if not radii.min() > smallest:
            raise InputError(f"body.wall must be a positive radius at every angle, but reaches {radii.min():g}")
        return float(radii[0] if np.ptp(radii) == 0 else np.average(radii, weights=fine.weights))

    def _wall_radius(self, directions: Array) -> Array:
        return np.broadcast_to(self.formulas["body.wall"](**angles_of(directions)), directions.shape[:-1])

    def from_metres(self, points: Array) -> Array:
        return (points - self.centre) / self.length

    def in_metres(self, points: Array) -> Array:
        return self.centre + self.length * points

    def angles(self, directions: Array) -> dict[str, Array]:
        """The angles that formulas have, for directions (..., d). In a body of revolution, that is from the z axis."""
        if self.axis is None:
            return angles_of(directions)
        theta = np.arctan2(directions[..., 0], directions[..., 1])
        return {"theta": (theta + AXIS_ROUNDING) % (2 * np.pi) - AXIS_ROUNDING if self.axis else abs(theta)}

    def units(self, name: str) -> str:
        """The SI unit's name, or 1 in a case with the paper's dimensionless material."""
        return "1" if self.case.body.dimensionless else name

    def checked_times(self, duration: float) -> Array:
        return np.linspace(0, duration, CHECKED_TIMES[self.dimension])

    def variables(self, times: Array) -> dict[str, Array | float]:
        """A formula's variables other than the angles: ``t`` as a column, on the case's clock."""
        return {"t": self._seconds(times)}

    def _seconds(self, times: Array) -> Array:
        """Scaled times as a column, on the case's clock."""
        return self.origin + self.time * times[:, None]

    def check_closed(self, key: str, **others: Array | float) -> None:
        """Refuse a formula that does not return to its value after a turn."""
        if self.dimension == 1 or (self.outline and (self.outline.sector or self.true_sector)):
            return
        name = "theta" if self.case.body.axisymmetric else "phi"
        angles = {name: np.array([0, 2 * np.pi])}
        if self.dimension == 3:
            angles["theta"] = CHECKED_THETAS[:, None, None]
        ends = self.formulas[key](**angles, **others)
        if abs(np.diff(ends)).max() > SEAM_SHARE * abs(ends).max() + SEAM_ROUNDING:
            raise InputError(f"{key} must be periodic in {name}, but differs at {name} = 0 and 2 pi")

    def evaluate(self, key: str, times: Array, directions: Array, **others: float) -> Array:
        """A formula's values (times, points), for directions (points, d) or (times, points, d)."""
        values = self.formulas[key](**self.variables(times), **self.angles(directions), **others)
        shape = (len(times), directions.shape[-2])
        return values if values.shape == shape else np.broadcast_to(values, shape).copy()

    def size_key(self, index: int = 0) -> str:
        """The key that gives a true void's size."""
        key, truth = list(by_key(self.case.truth).items())[index]
        return next(f"{key}.{name}" for name in SIZES if getattr(truth, name) is not None)

    @property
    def _outline_in_metres(self) -> Edges | None:
        return Edges.closing(self.in_metres(self.outline.edges.starts)) if self.outline else None

    @cached_property
    def _true_profiles(self) -> dict[int, Profile]:
        """The true voids that are given by points, by their index."""
        return {
            index: Profile(np.array(truth.profile), np.array(truth.centre or self.centre), self._outline_in_metres)
            for index, truth in enumerate(by_key(self.case.truth).values())
            if truth.profile
        }

    @cached_property
    def true_curves(self) -> dict[int, TrueCurve]:
        """The true voids that have no radius, by their index. Their points count from the void's centre."""
        found = {}
        for index, (key, truth) in enumerate(by_key(self.case.truth).items()):
            if truth.curve:
                found[index] = parametric(self.formulas[f"{key}.curve.0"], self.formulas[f"{key}.curve.1"], self.origin)
            elif truth.profile and self._true_profiles[index].turns_back is not None:
                outline = self._outline_in_metres if self._true_profiles[index].is_open else None
                centre = np.array(truth.centre or self.centre)
                found[index] = through(np.array(truth.profile), centre, outline, f"{key}.profile")
        return found

    @cached_property
    def _built(self) -> Profile:
        points = np.array(self.case.shape.as_built)
        return profile_of(points, self.centre, self._outline_in_metres, "shape.as_built", "shape.origin")

    def built_radius(self, directions: Array) -> Array:
        """The radius of the void as built, in the directions (points, d)."""
        if self.dimension == 1:
            return np.full(len(directions), 1 - self.case.shape.as_built / self.length)
        return self._built.radius(directions) / self.length

    @cached_property
    def true_sector(self) -> Sector | None:
        """The sector within which a single true void is seen from its centre, if that rests on the outline."""
        if self.outline is None or len(self.truth_keys) != 1 or self.true_curves:
            return None
        (truth,) = by_key(self.case.truth).values()
        if any(isinstance(each, str) for each in truth.centre or []):
            return None
        edges, centre = self.outline.edges, self.true_centre(np.zeros(1))[0]
        return sector_at(edges, centre) if beyond_the_sector(edges, centre) is None else None

    @property
    def true_grid(self) -> UnitGrid:
        """A grid that shows all of the true voids."""
        return unit_grid(self.dimension, FINE_NODES[self.dimension], self.true_sector)

    def true_radius(self, times: Array, directions: Array, index: int = 0) -> Array:
        """A star-shaped true void's radius (times, points), for directions (points, d) or (times, points, d)."""
        key = self.size_key(index)
        if key.endswith("profile"):
            radii = self._true_profiles[index].radius(directions) / self.length
            return np.broadcast_to(radii, (len(times), directions.shape[-2])).copy()
        values = self.evaluate(key, times, directions) / self.length
        if self.outline:  # a straight profile that has left the outline may run off to infinity
            return np.minimum(values, 2 * size_of(self.outline.edges))
        return values if key.endswith("radius") else self.wall.radius(directions) - values

    def true_centre(self, times: Array, index: int = 0) -> Array:
        """A true void's centre (times, d)."""
        keys = [f"{self.truth_keys[index]}.centre.{axis}" for axis in range(self.dimension)]
        return self.from_metres(np.concatenate([self.formulas[key](**self.variables(times)) for key in keys], -1))

    def true_points(self, times: Array, directions: Array, index: int = 0) -> Array:
        """A true void's points (times, points, d) in some directions, whose angle is the parameter of a curve."""
        if index in self.true_curves:
            seconds, s = self._seconds(times), angles_of(directions)["phi"]
            offsets = self.true_curves[index](seconds, s) / self.length
        else:
            offsets = self.true_radius(times, directions, index)[..., None] * directions
        return self.true_centre(times, index)[:, None] + offsets

    def true_void(self, times: Array, grid: UnitGrid) -> Surface:
        """All true voids as one surface. They are at rest before t = 0."""
        times, indices = np.maximum(times, 0), range(len(self.truth_keys))
        if self.true_curves:
            nodes = [self.true_points(times, grid.directions, index) for index in indices]
            return Curves.through(grid, nodes, [self.true_centre(times, index) for index in indices])

        def one(index: int) -> Surface:
            return Surface(grid, self.true_radius(times, grid.directions, index), self.true_centre(times, index), -1)

        return together([one(index) for index in indices])

    def check_truth(self, duration: float) -> None:
        """Each true void must be a closed surface throughout, and apart from the others."""
        times = self.checked_times(duration)
        for index in range(len(self.truth_keys)):
            if self.size_key(index) in self.formulas:
                self.check_closed(self.size_key(index), **self.variables(times))
            if self.size_key(index).endswith("curve"):
                check_parametric(self.true_curves[index], self._seconds(times), self.size_key(index))
        for index in sorted(set(range(len(self.truth_keys))) - set(self.true_curves)):
            key = self.size_key(index)
            radius = self.true_radius(times, self.true_grid.directions, index).min() * self.length
            if key.endswith("radius") and radius <= 0:
                raise InputError(f"{key} must be positive, but falls to {radius:.3g}")
            if radius < 0:
                raise InputError(f"{key} exceeds body.wall by {-radius:.3g}")
        voids = self.true_void(times, self.true_grid).parts
        for (first, one), (second, other) in combinations(zip(self.truth_keys, voids, strict=True), 2):
            if one.gap_from(other) < SMALLEST_RADIUS:
                raise InputError(
                    f"the voids of {first} and {second} touch, or come within {SMALLEST_RADIUS:.0%} of the wall's "
                    "radius; keep them apart, or describe them as one"
                )

    def duration(self, seconds: float, what: str, shortest: float) -> float:
        """A duration in diffusion times, refused if there is nothing to see in it or no grid can span it."""
        duration = seconds / self.time
        crossed = "the slab" if self.dimension == 1 else "the body's radius"
        size = "body.outline" if self.outline else "body.wall"
        source = f"from {size} and body.materials" if self.case.body.materials else f"{size}^2 / body.diffusivity"
        case = self.case
        longest = LONGEST["fem" if case.grid.solver == "fem" or obstacle(case.body, case.conditions) else "bem"]
        scale = f"heat crosses {crossed} in about {self.time:.3g} s ({source})"
        if duration < shortest:
            raise InputError(
                f"{what} lasts {seconds:.4g} s, too short for heat to reach the interior: {scale}, and at least "
                f"{shortest * self.time:.3g} s are needed. Check those two keys and the unit of time"
            )
        if duration > longest:
            raise InputError(
                f"{what} lasts {seconds:.4g} s, but {scale}; the limit is {longest:,.0f} times "
                "that. Check those two keys and the unit of time"
            )
        return duration


def admit(wall: Wall, void: Surface, what: str) -> None:
    """Raise `InputError` if a void that the user described is not admissible."""
    try:
        wall.admit(void)
    except InadmissibleShape as error:
        raise InputError(f"{what} cannot be solved for: {error}") from None
