"""The cut finite elements beside ngsxfem: error against time, for the moving void of the drift case.

heatmpi's times leave out its choice of the grid, as the grids of ngsxfem are fixed beforehand.
heatmpi has elements of its own since they spare its users that large package, and give the tangent in the shape.
"""

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import xarray

import heatmpi
from heatmpi.arrays import Array
from heatmpi.inference.seam import Recipe
from heatmpi.parallel import Ranks
from heatmpi.physics.scaling import ScaledCase
from heatmpi.pipeline.simulation import Simulation
from heatmpi.solvers.fem.section.discretisation import Discretisation, Grid
from heatmpi.solvers.fem.section.space import Meshes
from heatmpi.solvers.protocol import SimulationTask

from .forward import flux_error
from .tools import DATA, Bench, chart, table

RIVAL = "ngsxfem"
TARGETS = (1e-2, 1e-3, 2e-4)
"""The errors for which the table has the cheapest grid."""
REPEATS = 3
"""The least of so many times counts, which leaves out imports and most of what other processes cost a solve."""
TOLERANCES = (1e-2, 3e-3, 1e-3)
"""Choosing the grid for 1e-4 takes minutes."""
FIRST_MESH_GRIDS = ((2, 16), (2, 24), (3, 24), (3, 32), (4, 24))
"""Degree and `n_t`. On the first mesh, more steps gain nothing."""
RIVAL_GRIDS = ((2, 0.25, 12), (2, 0.2, 16), (2, 0.15, 24), (3, 0.15, 36), (3, 0.12, 48), (3, 0.1, 64))
"""Degree, size of the elements and steps: the cheapest for their error among some twenty that were tried."""

Solve = Callable[[], Array]
Points = dict[str, tuple[float, float]]
"""The seconds and the error, by the grid's name."""


def _simulation(**grid: float) -> tuple[Simulation, ScaledCase]:
    settings = {"synthetic.grid": {"solver": "fem", **grid}, "synthetic.quantities": ["flux"]}
    case = heatmpi.load_case(DATA / "drift.yaml", settings)
    return Simulation(case, Ranks()), ScaledCase(case)


def _on_first_mesh(degree: int, n_t: int) -> tuple[str, Solve]:
    simulation, scaled = _simulation(n_t=n_t)
    return _single_solve(simulation, scaled, simulation.recipe | {"degree": degree})


def _on_chosen_grid(tolerance: float) -> tuple[str, Solve]:
    simulation, scaled = _simulation(tolerance=tolerance)
    task = SimulationTask(
        voids=scaled.true_void,
        times=simulation.times,
        response_time=0.0,
        tolerance=tolerance,
        admit=lambda _: None,
        indirect=True,
        sector=None,
    )
    chosen = simulation.solver.simulate(task, simulation.recipe, Ranks(), lambda *_: None).recipe
    return _single_solve(simulation, scaled, chosen)


def _single_solve(simulation: Simulation, scaled: ScaledCase, recipe: Recipe) -> tuple[str, Solve]:
    """A grid's name, and one solve on it from nothing: the mesh is made anew. No error is estimated."""
    experiment, grid, ranks = simulation.experiment, Grid.of(recipe), Ranks()

    def solve() -> Array:
        assert experiment.section is not None
        discretisation = Discretisation(experiment, grid, Meshes(experiment.section, ranks), None)
        voids = discretisation.voids(scaled.true_void)
        solution = discretisation.solve(discretisation.coefficients(experiment, voids), voids, ranks)
        return grid.levels.stencil(simulation.times).apply(solution.traces)

    nodes = f"{recipe['n_x']:,} nodes, " if grid.spots else ""
    return f"degree {grid.degree}, {nodes}{len(grid.levels.times) - 1} steps", solve


def _timed(solve: Solve, exact: xarray.Dataset) -> tuple[float, float]:
    """The seconds of processor time, and the flux's error."""
    spent = []
    for _ in range(REPEATS):
        start = time.process_time()
        flux = solve()
        spent.append(time.process_time() - start)
    return min(spent), flux_error(flux, exact)


def unfitted(_: Bench) -> str:
    if find_spec("xfem") is None:
        return "Skipped: it needs ngsxfem. Install that with `pip install xfem`."
    from . import ngsxfem

    exact = xarray.load_dataset(DATA / "drift-exact.nc")
    rival = partial(ngsxfem.flux, exact.time.values, exact.angle.values)
    ladders: dict[str, dict[str, Solve]] = {
        "heatmpi, on the grid for a tolerance": dict(map(_on_chosen_grid, TOLERANCES)),
        "heatmpi, on its first mesh": dict(_on_first_mesh(*grid) for grid in FIRST_MESH_GRIDS),
        RIVAL: {"degree {}, h = {}, {} steps".format(*grid): partial(rival, *grid) for grid in RIVAL_GRIDS},
    }
    points = {name: {size: _timed(solve, exact) for size, solve in ladder.items()} for name, ladder in ladders.items()}
    curves = {name: sorted(found.values()) for name, found in points.items()}
    figure = chart("unfitted", [("seconds of processor time", "flux error", curves)])
    header = ("Within", "Solver", "Cheapest grid", "Error", "ms", "Relative time")
    return f"{figure}\n\n" + table(header, [row for target in TARGETS for row in _cheapest(points, target)])


def _cheapest(points: dict[str, Points], target: float) -> list[tuple[str, ...]]:
    """A row for each solver that reaches the target. Times are relative to the rival's."""
    best = {}
    for name, found in points.items():
        if enough := [(*point, size) for size, point in found.items() if point[1] <= target]:
            best[name] = min(enough)
    return [
        (f"{target:.0e}", name, size, f"{error:.1e}", f"{1e3 * spent:.0f}", f"{spent / best[RIVAL][0]:.1f}")
        for name, (spent, error, size) in best.items()
    ]
