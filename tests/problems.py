"""Small inverse problems, built from arrays. As a program: their readings and derivatives on the launcher's ranks."""

import sys

import numpy as np
from support import wall_of

from heatmpi.inference.noise import Noise
from heatmpi.inference.normal import normal_equations
from heatmpi.inference.objective import Objective
from heatmpi.inference.readings import Readings
from heatmpi.parallel import Ranks, world
from heatmpi.physics.conditions import Entry, Temperature
from heatmpi.physics.experiment import Experiment, Sensors
from heatmpi.physics.sources import Source
from heatmpi.physics.unknowns import Unknowns
from heatmpi.shapes.basis import ShapeBasis
from heatmpi.shapes.grids import spread_evenly
from heatmpi.solvers.bem.operator import BoundaryOperator
from heatmpi.solvers.bem.paper import PaperDiscretisation
from heatmpi.solvers.bem.problems import Grid
from heatmpi.solvers.problem import Problem


def objective_of(dimension, grid, free_centre=True, ranks=None, regular=False):
    """The paper's set-up with uneven readings that have gaps, unless ``regular``; and a shape that does not fit."""
    random = np.random.default_rng(1)
    times = np.linspace(0, 1, grid.n_t + 1) if regular else np.r_[0, np.sort(random.random(30)), 1]
    directions = spread_evenly(dimension, grid.n_x if regular else 17)
    count = len(directions)
    flux = (np.sqrt(times) + 0.5 * times)[:, None] * (1 + 0.2 * directions[:, 1])
    flux[(random.random(flux.shape) < 0.1) & (not regular)] = np.nan
    weights = np.gradient(times)[:, None] * np.isfinite(flux) / count
    weights[[0, -1]] /= 2

    wall = wall_of(dimension, 0.06 * (dimension == 2 or grid.rule == "paper"))
    heating = Temperature(Entry(Source(lambda t, to: t[:, None] * (1 + 0.3 * to[:, 0]))))
    sensors = Sensors(wall, directions, np.zeros(count), np.ones(count, bool))
    experiment = Experiment(wall, 1.0, heating, Temperature(Entry()), "uniform", sensors)
    basis = ShapeBasis(dimension, 2, 2, 1.0, free_centre)
    problem = Problem(experiment, Unknowns(basis), times, ranks or Ranks())
    shape = basis.ball(0.45) + 0.008 * random.standard_normal(basis.shape)
    noise, none = np.full(count, 0.01), np.zeros(count)
    readings = Readings(times, flux, weights, noise, least=none, stated=none, quantity=none, places=directions)
    return Objective(BoundaryOperator(problem, grid), readings), shape.ravel()


def normal_matrix(objective, shape):
    readings = objective.readings
    whitening = Noise.of_size(readings.noise).whitening(readings.times, 1.0 * readings.present)
    jacobian = objective.operator.linearise(shape)
    return normal_equations(jacobian, whitening, 0 * readings.weights, objective.ranks)[0].whole().shared


def main(output):
    ranks, answers = world(), {}
    for history in ("fast", "direct"):
        for rule in ("paper", "corrected"):
            for dimension, sizes in ((2, (20, 25, 17)), (3, (14, 14, 8))):
                objective, shape = objective_of(dimension, Grid(*sizes, rule, history), ranks=ranks)
                at, experiment = objective.evaluate(shape), objective.operator.problem.experiment
                rig = PaperDiscretisation(experiment, objective.operator.grid, ranks)
                found = {
                    "flux": at.prediction.readings,
                    "indirect": rig.indirect(experiment, at.prediction.void).traces,
                    "discrete": objective.gradient(at),
                    "continuous": objective.gradient(at, continuous=True),
                    "normal": normal_matrix(objective, shape),
                }
                answers |= {f"{history} {rule} {dimension} {name}": value for name, value in found.items()}
    if ranks.rank == 0:
        np.savez(output, ranks=ranks.size, **answers)


if __name__ == "__main__":
    main(sys.argv[1])
