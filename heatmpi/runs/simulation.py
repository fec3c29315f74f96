"""Synthetic measurements of a case's true void."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .. import memory
from ..arrays import Array
from ..bem.problems import Grid, Solver
from ..bem.resolution import nodes_to_resolve
from ..case.schema import Case
from ..errors import InputError
from ..forward.sampling import Sampler
from ..geometry.grids import angles_of, spread_evenly
from ..parallel import Ranks
from ..storage.bundle import Bundle
from .results import add_sensors, grid_attributes
from .scaling import ScaledCase

SHORTEST = 1e-3


class Simulation:
    """Building one checks the case and computes nothing; `run` computes."""

    def __init__(self, case: Case, ranks: Ranks) -> None:
        if case.truth is None:
            raise InputError("there is nothing to simulate: the case has no truth.radius, and no data file is given")
        self._case, self._ranks, synthetic = case, ranks, case.synthetic
        self._setting = setting = ScaledCase(case)
        self.duration = setting.duration(synthetic.duration, "synthetic.duration", SHORTEST)
        setting.check_truth(self.duration, solvable=True)
        setting.check_heating(self.duration)
        memory.require(50 * (synthetic.samples + 1) * synthetic.sensors, "synthetic.samples by synthetic.sensors")

        self._tolerance = synthetic.grid.tolerance or 1e-4
        times = np.linspace(0, self.duration, 8)
        wall_nodes = nodes_to_resolve(setting.dimension, lambda to: setting.heating(times, to), self._tolerance)
        void_nodes = nodes_to_resolve(setting.dimension, lambda to: setting.true_radius(times, to), self._tolerance)
        self._planner = setting.planner("synthetic.grid", synthetic.grid, self.duration, wall_nodes, void_nodes)
        self.grid = setting.first_grid("synthetic.grid", self._planner, setting.true_void, self._tolerance, ranks.size)

    def run(self, announce: Callable[[int, float, Grid], None] = lambda *_: None) -> Bundle:
        """``announce`` gets the dimension, the duration and the grid of each solve, before it."""
        setting, synthetic = self._setting, self._case.synthetic
        times = np.linspace(0, self.duration, synthetic.samples + 1)
        directions = spread_evenly(setting.dimension, synthetic.sensors)

        @cache
        def solve(grid: Grid) -> Array:
            announce(setting.dimension, self.duration, grid)
            solver = Solver(setting.wall, self.duration, grid, self._ranks)
            void = setting.true_void(solver.times, solver.void_grid)
            setting.admit(void, "the void of truth.radius and truth.centre")
            solver.check_stable(void)
            heating = setting.heating(solver.times, solver.wall.grid.directions)
            flux = (
                solver.indirect(void, heating)
                if synthetic.formulation == "indirect"
                else solver.state(void, heating)[0]
            )
            return self._ranks.agree(Sampler(solver, times, directions).apply(flux))

        grid, estimate, warnings = self.grid, {}, []
        if self._planner.request.n_t is None:
            grid, error = self._planner.refine(setting.true_void, self._tolerance, solve)
            estimate = {"grid_error": error}
            if error > self._tolerance:
                warnings.append(
                    f"the flux has an estimated error of {error:.1e}, above synthetic.grid.tolerance, on the finest "
                    f"automatic grid; a synthetic.grid.n_t above {grid.n_t}, with n_x auto, goes further"
                )
        elif grid.n_x < (nodes := self._planner.fewest_nodes(grid.n_t, 2.4)):
            warnings.append(f"synthetic.grid.n_x = {grid.n_x} is too coarse for {grid.n_t} steps; use {nodes} or more")

        flux = solve(grid) * self._case.body.conductivity / setting.length
        noise = synthetic.noise * float(np.sqrt(np.mean(flux**2)))
        flux += noise * np.random.default_rng(synthetic.seed).standard_normal(flux.shape)
        record = Bundle.new(
            "measurements",
            ("angle", "polar_angle"),
            title="Simulated wall temperature and flux",
            case=self._case.to_yaml(),
            ranks=self._ranks.size,
            noise=noise,
            warnings="\n".join(warnings),
            **grid_attributes(grid),
            **estimate,
        )
        angles = angles_of(directions)
        add_sensors(record, setting, np.linspace(0, synthetic.duration, len(times)), angles["phi"], angles.get("theta"))
        temperature = self._case.body.initial_temperature + setting.heating(times, directions)
        # The case may count in Celsius or kelvin. Only the label depends on this guess, never a result.
        scale = setting.units("K" if self._case.body.initial_temperature > 200 else "degC")
        record.add("temperature", "time sensor", temperature, "wall temperature", scale)
        record.add("flux", "time sensor", flux, "heat flux into the body", setting.units("W m-2"))
        return record
