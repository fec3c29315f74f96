"""As a program: check one of the parts that the launcher's ranks divide, against what one rank finds alone."""

import sys

import numpy as np
import pytest
from problems import objective_of
from scipy import linalg
from support import relative

from heatmpi.inference.noise import Noise
from heatmpi.inference.normal import normal_equations
from heatmpi.linalg.arrow import Arrow
from heatmpi.linalg.dense import PANEL, dealt
from heatmpi.parallel import world
from heatmpi.solvers.bem import operator
from heatmpi.solvers.bem.problems import Grid


def arrow(ranks):
    """Against NumPy's dense algebra: with several panels, and with fewer rows and sensors than ranks."""
    random = np.random.default_rng(0)
    for n, sensors, kinds in ((2 * PANEL + 37, 9, 2), (2, 2, 3), (30, 4, 0)):
        shared, own = random.standard_normal((sensors, n + 9, n)), random.standard_normal((sensors, n + 9, kinds))
        rows = np.c_[shared.reshape(-1, n), linalg.block_diag(*own)]
        dense, size = rows.T @ rows, rows.shape[1]
        held = Arrow(dense[:n, :n][dealt(ranks)], (own.mT @ shared)[ranks.share(sensors)], own.mT @ own, ranks)
        std, index = random.uniform(0.5, 2, size), np.arange(size)
        held, dense = held.scaled(std).plus(index, index, std), std[:, None] * dense * std + np.diag(std)
        inverse, factor = np.linalg.inv(dense), held.draws(np.eye(size))
        assert relative(held @ np.eye(size), dense) < 1e-13
        assert relative(held.whole() @ np.eye(size), dense) < 1e-13
        assert relative(held.solve(std), inverse @ std) < 1e-11
        assert relative(factor @ factor.T, inverse) < 1e-11
        assert relative(held.inverse_diagonal, np.diag(inverse)) < 1e-11
        assert relative(held.inverse_at(*np.indices((n, n))), inverse[:n, :n]) < 1e-11
        assert relative(held.inverse_rows(slice(1, size), n - 1), inverse[1:, : n - 1]) < 1e-11
        assert held.log_determinant() == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-9)


def jacobian(ranks):
    """With the ranks in one group and each in its own, against one rank's Jacobian and its dense products."""
    grid = Grid(12, 24, 20)
    alone, shape = objective_of(2, grid)
    whole = alone.operator.linearise(shape)
    readings, axes = alone.readings, np.eye(len(shape))
    noise = Noise(*np.random.default_rng(1).uniform(0.01, 0.1, (5, len(readings.noise))))
    whitening = noise.whitening(readings.times, 1.0 * readings.present)
    values = np.nan_to_num(readings.values)
    rows = whitening(whole.binned(axes)).reshape(-1, len(axes))
    for size in (1, ranks.size):
        operator.group_size = lambda *_, size=size: size
        held = objective_of(2, grid, ranks=ranks)[0].operator.linearise(shape)
        assert held.marched.values.shape[-1] <= -(-len(shape) // ranks.size)
        assert relative(held.whole().marched.values, whole.marched.values) < 1e-10
        assert relative(held.apply(shape), whole.apply(shape)) < 1e-10
        assert relative(held.transpose(values), whole.transpose(values)) < 1e-10
        normal, rhs = normal_equations(held, whitening, values, ranks)
        assert len(normal.shared) <= -(-len(shape) // ranks.size)
        assert relative(normal @ axes, rows.T @ rows) < 1e-10
        assert relative(rhs, rows.T @ whitening(values).ravel()) < 1e-10


def guard(ranks):
    """A message from a task that one rank runs alone is an error, and no hang."""

    def task():
        try:
            return float(ranks.sum(np.ones(1))[0])
        except RuntimeError as error:
            return str(error)

    outcome = ranks.on_root(task)
    assert outcome == 1 if ranks.size == 1 else "task of its own" in outcome


if __name__ == "__main__":
    everyone = world()
    with everyone.together():
        {"arrow": arrow, "jacobian": jacobian, "guard": guard}[sys.argv[1]](everyone)
    print("agreed")
