"""A small inverse problem, built from arrays. As a program: its flux and derivatives on the launcher's ranks."""

import sys

import numpy as np
from support import wall_of

from heatmpi.bem.problems import Grid
from heatmpi.forward.model import Model, Problem
from heatmpi.forward.readings import Readings
from heatmpi.geometry.grids import spread_evenly
from heatmpi.geometry.shape import ShapeBasis
from heatmpi.parallel import Ranks, world


def model_of(dimension, grid, free_centre=True, ranks=None, regular=False):
    """A model whose readings are uneven and have gaps, unless ``regular``; and a shape that does not fit them."""
    random = np.random.default_rng(1)
    times = np.linspace(0, 1, grid.n_t + 1) if regular else np.r_[0, np.sort(random.random(30)), 1]
    directions = spread_evenly(dimension, grid.n_x if regular else 17)
    flux = (np.sqrt(times) + 0.5 * times)[:, None] * (1 + 0.2 * directions[:, 1])
    flux[(random.random(flux.shape) < 0.1) & (not regular)] = np.nan
    basis = ShapeBasis(dimension, 2, 2, 1.0, free_centre)
    readings = Readings(
        wall_of(dimension, 0.06 * (dimension == 2 or grid.rule == "paper")), times, directions, flux, 0.01
    )
    problem = Problem(basis, readings, lambda t, to: t[:, None] * (1 + 0.3 * to[:, 0]), ranks or Ranks())
    return Model(problem, grid), basis.ball(0.45) + 0.008 * random.standard_normal(basis.shape)


def main(output):
    ranks, answers = world(), {}
    for history in ("fast", "direct"):
        for rule in ("paper", "corrected"):
            for dimension, sizes in ((2, (20, 25, 17)), (3, (14, 14, 8))):
                model, coefficients = model_of(dimension, Grid(*sizes, rule, history), ranks=ranks)
                at = model.evaluate(coefficients)
                heating = model.problem.heating(model.solver.times, model.solver.wall.grid.directions)
                found = {
                    "flux": at.fit,
                    "indirect": model.solver.indirect(at.void, heating),
                    "discrete": model.discrete_gradient(at),
                    "continuous": model.continuous_gradient(at),
                    "normal": model.linearise(coefficients).normal_matrix(),
                }
                answers |= {f"{history} {rule} {dimension} {name}": value for name, value in found.items()}
    if ranks.rank == 0:
        np.savez(output, ranks=ranks.size, **answers)


if __name__ == "__main__":
    main(sys.argv[1])
