"""A case's body and true void in dimensionless form: wall radii, and the time that heat takes to cross one."""

from math import ceil

import numpy as np

from .. import memory
from ..arrays import Array
from ..bem.cost import march_bytes
from ..bem.problems import Grid
from ..bem.resolution import MOST_STEPS, WIDEST_SPACING, GridRequest, Planner, nodes_to_resolve
from ..bem.rules import NARROWEST_GAP
from ..case.schema import Case, GridSettings, formulas
from ..errors import InadmissibleShape, InputError
from ..geometry.grids import UnitGrid, angles_of, unit_grid
from ..geometry.surface import Surface, Tube, Wall

LONGEST = MOST_STEPS / 40


class ScaledCase:
    """``length`` and ``time`` are the units in metres and seconds. The case's time ``origin`` becomes 0."""

    def __init__(self, case: Case, origin: float = 0.0) -> None:
        self.case, self.origin = case, origin
        self.dimension = case.body.dimension
        self._formulas = formulas(case)
        self.probe = unit_grid(self.dimension, 256 if self.dimension == 2 else 48)
        self._check_closed("body.wall")
        radii = self._formulas["body.wall"](**angles_of(self.probe.directions))
        if not 1e-30 < radii.min() <= radii.max() < 1e30:
            raise InputError(f"body.wall must be a positive radius at every angle, but reaches {radii.min():g}")
        self.length = float(radii[0] if np.ptp(radii) == 0 else np.average(radii, weights=self.probe.weights))
        self.time = self.length**2 / case.body.diffusivity
        self.wall = Wall(self.dimension, lambda to: self._formulas["body.wall"](**angles_of(to)) / self.length)

    def units(self, name: str) -> str:
        """The SI unit's name, or 1 in a case with the paper's dimensionless material."""
        return "1" if self.case.body.diffusivity == self.case.body.conductivity == 1 else name

    def _check_closed(self, key: str, **time: Array) -> None:
        polar = {"theta": np.array([[0.7], [1.6], [2.3]])[..., None]} if self.dimension == 3 else {}
        ends = self._formulas[key](phi=np.array([0, 2 * np.pi]), **polar, **time)
        if abs(np.diff(ends)).max() > 1e-6 * abs(ends).max() + 1e-12:
            raise InputError(f"{key} must be periodic in phi, but differs at phi = 0 and 2 pi")

    def _in_time(self, key: str, times: Array, directions: Array) -> Array:
        return self._formulas[key](t=self.origin + self.time * times[:, None], **angles_of(directions))

    def heating(self, times: Array, directions: Array) -> Array:
        """The synthetic wall temperature above the initial one, (times, points), in the case's unit."""
        return self._in_time("synthetic.heating", times, directions)

    def true_radius(self, times: Array, directions: Array) -> Array:
        """(times, points), for directions (points, d) or (times, points, d)."""
        return self._in_time("truth.radius", times, directions) / self.length

    def true_centre(self, times: Array) -> Array:
        """(times, d)."""
        axes = [self._formulas[f"truth.centre.{a}"](t=self.origin + self.time * times) for a in range(self.dimension)]
        return np.stack(axes, -1) / self.length

    def true_void(self, times: Array, grid: UnitGrid) -> Surface:
        return Surface(grid, self.true_radius(times, grid.directions), self.true_centre(times), -1)

    def check_truth(self, duration: float, solvable: bool) -> None:
        """The truth must be a closed surface throughout; to simulate it, also clear of the wall."""
        times = np.linspace(0, duration, 101 if self.dimension == 2 else 31)
        self._check_closed("truth.radius", t=self.origin + self.time * times[:, None])
        void = self.true_void(times, self.probe)
        if void.radius.min() <= 0:
            raise InputError(f"truth.radius must be positive, but falls to {void.radius.min() * self.length:.3g}")
        if solvable:
            self.admit(void, "the void of truth.radius and truth.centre")

    def check_heating(self, duration: float) -> None:
        times = np.linspace(0, duration, 101 if self.dimension == 2 else 31)
        self._check_closed("synthetic.heating", t=self.time * times[:, None])
        values = abs(self.heating(times, self.probe.directions))
        if not 1e-100 < values.max() < 1e100:
            raise InputError(f"synthetic.heating reaches only {values.max():g}: there is no heating to simulate")
        if values[0].max() > 1e-6 * values.max():
            raise InputError("synthetic.heating must be 0 at t = 0: it is the rise above the initial temperature")

    def admit(self, void: Surface, what: str) -> None:
        try:
            self.wall.admit(void)
        except InadmissibleShape as error:
            raise InputError(f"{what} cannot be solved for: {error}") from None

    def duration(self, seconds: float, what: str, shortest: float) -> float:
        """A duration in diffusion times, refused if there is nothing to see in it or no grid can span it."""
        duration = seconds / self.time
        scale = f"heat crosses the body's radius in about {self.time:.3g} s (body.wall^2 / body.diffusivity)"
        if duration < shortest:
            raise InputError(
                f"{what} lasts {seconds:.4g} s, too short for heat to reach the interior: {scale}, and at least "
                f"{shortest * self.time:.3g} s are needed. Check those two keys and the unit of time"
            )
        if duration > LONGEST:
            raise InputError(
                f"{what} lasts {seconds:.4g} s, but {scale}; the limit is {LONGEST:,.0f} times that. "
                "Check those two keys and the unit of time"
            )
        return duration

    def planner(self, key: str, grid: GridSettings, duration: float, wall_nodes: int, void_nodes: int) -> Planner:
        """The planner for the case's section ``key``, once the sizes given there are known to be usable."""
        request = GridRequest(grid.n_t, grid.n_x, grid.n_void, grid.rule.replace("auto", "corrected"), grid.history)
        wall_nodes = max(wall_nodes, nodes_to_resolve(self.dimension, self.wall.radius, 1e-6))
        planner = Planner(self.wall, duration, request, wall_nodes, void_nodes)
        steps = grid.n_t or max(16, round(34 * duration))
        if grid.n_x and grid.n_x < planner.fewest_nodes(steps, WIDEST_SPACING):
            raise InputError(
                f"{key}.n_x = {grid.n_x} is too coarse for {steps} time steps, and the march would diverge; "
                f"use {key}.n_x = {planner.fewest_nodes(steps, 1.5)} or auto"
            )
        return planner

    def first_grid(self, key: str, planner: Planner, tube: Tube, tolerance: float, ranks: int) -> Grid:
        """The grid that a run starts on, if the memory holds it."""
        grid = planner.propose(tube, tolerance)
        gap = self.wall.gap(tube(np.linspace(0, planner.duration, 41), unit_grid(self.dimension, grid.n_void)))
        if grid.rule == "corrected" and grid.n_t < (least := planner.duration * (NARROWEST_GAP / gap) ** 2):
            raise InputError(
                f"{key}: {grid.n_t} time steps are too few for a void this near the wall, and the march would "
                f"diverge; use {key}.n_t = {ceil(2 * least)} with n_x auto"
            )
        what = f"{key} with n_t = {grid.n_t:,} and n_x = {grid.n_x:,}"
        memory.require(march_bytes(self.dimension, planner.duration, grid, ranks), what)
        return grid
