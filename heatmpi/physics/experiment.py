"""An experiment in dimensionless form: the body, its conditions, its start and its sensors."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..shapes.grids import Arc, Circle, UnitGrid, spread_evenly
from ..shapes.surface import Tube
from ..shapes.wall import Wall
from .conditions import Condition, Temperature, drives
from .materials import FLAT, Form, Layer
from .section import Section
from .sources import Source
from .wear import Reach, Wear

AT_REST = 1e-6
"""Data that begin below this share of their largest value are not switched on."""
PAPERS_SETUP = (
    "the paper's set-up: a wall temperature that rises without a jump, a void at the initial temperature, "
    "a uniform start, and no fitted reading but the wall's flux, in 2-D or 3-D"
)
SAMPLED_TIMES = 17
SAMPLED_DIRECTIONS = 31
"""The times and directions at which the wall's data are compared with `AT_REST`. A rough size is enough."""


@dataclass(frozen=True, eq=False)
class Sensors:
    """The fitted channels, each of which reads one quantity at one place."""

    wall: Wall
    directions: Array
    depths: Array
    """Each sensor's depth below the wall, along the ray from the origin unless it has a foot."""
    reads_flux: Array
    feet: Array | None = None
    outward: Array | None = None
    """Within an outline: the nearest point of a side, and the unit vector that leads to it. Each is (sensors, 2)."""

    def __len__(self) -> int:
        return len(self.depths)

    @cached_property
    def points(self) -> Array:
        """The places (sensors, d)."""
        if self.feet is None or self.outward is None:
            return self.wall.beneath(self.directions, self.depths)
        return self.feet - self.depths[:, None] * self.outward

    def chosen(self, index: Array, depths: Array) -> "Sensors":
        """Some of the sensors, at other depths."""
        arrays = {name: getattr(self, name) for name in ("directions", "reads_flux", "feet", "outward")}
        return replace(self, depths=depths, **{name: each[index] for name, each in arrays.items() if each is not None})

    @cached_property
    def embedded(self) -> Array:
        return self.depths > 0

    @cached_property
    def embedded_points(self) -> Array:
        """The places (count, d) of the embedded sensors."""
        return self.points[self.embedded]

    @cached_property
    def embedded_distances(self) -> Array:
        """The shortest distance from each embedded sensor to the wall."""
        return self.wall.distance(self.embedded_points)


@dataclass(frozen=True)
class Experiment:
    wall: Wall
    duration: float
    on_wall: Condition
    on_void: Condition
    start: str
    """``uniform``, ``steady`` or ``unknown``. The last two are marched through a past, with the void at rest."""
    sensors: Sensors
    diffusivity: float = 1.0
    conductivity: float = 1.0
    """The true diffusivity and conductivity, each as a multiple of its stated value."""
    level: float = 0.0
    """The uniform temperature from which the march begins."""
    may_jump: bool = False
    """Whether an estimate may shift a condition's data, which then no longer start from 0."""
    layers: tuple[Layer, ...] = (Layer(),)
    form: Form = FLAT
    """The materials in the case's order, and the curvature of a wall in one dimension."""
    absolute_zero: float = 0.0
    """The value of u at 0 K, which radiation needs."""
    section: Section | None = None
    """Where the materials lie, if finite elements solve a body in 2-D."""
    on_sides: dict[str, Condition] = field(default_factory=dict, hash=False)
    """The conditions of an outline's sides that do not have the wall's, by name."""
    wear: Wear | None = None
    """How the lining wears, if the last of the ``layers`` is a deposit on it."""

    @property
    def lining(self) -> tuple[Layer, ...]:
        """The layers without a deposit."""
        return self.layers if self.wear is None else self.layers[:-1]

    def reach(self, void: Tube, times: Array, grid: UnitGrid, samples: int = 0) -> Reach | None:
        """Where the lining ends, as `Wear.reach` gives it; None if no deposit can lie on it."""
        return None if self.wear is None else self.wear.reach(void, times, grid, samples)

    @property
    def boundaries(self) -> dict[str, Condition]:
        """All conditions by their case keys: the wall's, the void's, and then the sides'."""
        sides = {f"sides.{name}": condition for name, condition in self.on_sides.items()}
        return {"wall": self.on_wall, "void": self.on_void} | sides

    def with_condition(self, key: str, condition: Condition) -> "Experiment":
        if key.startswith("sides."):
            return replace(self, on_sides=self.on_sides | {key.removeprefix("sides."): condition})
        return replace(self, on_wall=condition) if key == "wall" else replace(self, on_void=condition)

    def sources(self) -> list[Source]:
        """All that drives any boundary."""
        return [source for condition in self.boundaries.values() for _, source in drives(condition)]

    @property
    def is_plain(self) -> bool:
        """Whether the body is one linear material within a ``body.wall``."""
        return self.layers == (Layer(),) and type(self.wall) is Wall

    @property
    def void_starts_heating(self) -> bool:
        """Whether the void's data set in at the start, or are switched later."""
        sources = [source for _, source in self.on_void.terms()]
        return any(self.start == "uniform" or len(source.switches) for source in sources)

    @cached_property
    def is_papers(self) -> bool:
        """Whether a wall temperature rises without a jump round a cold void, and only the wall's flux is fitted."""
        on_wall, on_void = self.on_wall, self.on_void
        if not (isinstance(on_wall, Temperature) and isinstance(on_void, Temperature)) or on_void.terms():
            return False
        starts_at_rest = self.start == "uniform" and not self.may_jump
        if not (starts_at_rest and self.is_plain) or self.wall.dimension == 1 or not self.sensors.reads_flux.all():
            return False
        times = np.linspace(0, self.duration, SAMPLED_TIMES)
        directions = spread_evenly(self.wall.dimension, SAMPLED_DIRECTIONS)
        for _, source in on_wall.terms():
            values = abs(source.values(times, directions))
            if len(source.switches) or values[0].max() > AT_REST * values.max():
                return False
        return True

    def is_covered(self, voids: Tube, times: Array, grid: UnitGrid) -> Array:
        """The mask (times, sensors) of those that lie in the voids, which finite elements allow."""
        covered = np.zeros((len(times), len(self.sensors)), bool)
        if self.wall.dimension == 1:
            return self.sensors.depths > 1 - voids(times, grid).radius
        if self.section is not None and isinstance(grid, Arc | Circle):
            for void in voids(times, grid).parts:
                covered |= void.holds(self.sensors.points) == self.section.inside
        return covered

    def is_lost(self, voids: Tube, times: Array, grid: UnitGrid) -> Array:
        """The mask of the sensors that read nothing known, since they lie in a void that has no given temperature."""
        return self.is_covered(voids, times, grid) & (not isinstance(self.on_void, Temperature))

    def require_papers(self, key: str, value: str, instead: str) -> None:
        """Refuse a setting that only the paper's set-up has."""
        if self.section is not None:
            raise InputError(f"{key}: {value} is only for boundary elements. Use {key}: {instead}")
        if not self.is_papers:
            raise InputError(f"{key}: {value} is only for {PAPERS_SETUP}. Use {key}: {instead}")
