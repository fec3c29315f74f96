"""As a program: fluxes on many grids, and one inversion, on the launcher's ranks. NEGATE turns eigenvectors round."""

import os
import sys

import numpy as np
from support import SMALL, case_of

import heatmpi
from heatmpi.parallel import world


def negate_eigenvectors():
    """As good as the usual ones, and what another CPU may give."""
    eigh, svd = np.linalg.eigh, np.linalg.svd

    def other_eigh(matrix):
        values, vectors = eigh(matrix)
        return values, vectors * (-1) ** np.arange(vectors.shape[-1])

    def other_svd(matrix, **options):
        left, values, right = svd(matrix, **options)
        return -left, values, -right

    np.linalg.eigh, np.linalg.svd = other_eigh, other_svd


def main(output, every=10):
    if "NEGATE" in os.environ:
        negate_eigenvectors()
    ranks = world()
    comm = sys.modules["mpi4py.MPI"].COMM_WORLD if ranks.size > 1 else None
    found = {"ranks": ranks.size}
    grids = [(2, n_t, 60) for n_t in range(40, 121, int(every))] + [(3, 20, 14), (3, 27, 16)]
    for dimension, n_t, n_x in grids:
        for rule in ("paper", "corrected"):
            synthetic = {"noise": 0, "sensors": 16, "grid": {"n_t": n_t, "n_x": n_x, "rule": rule}}
            case = case_of(SMALL, {"body.dimension": dimension, "truth.radius": "0.4 + 0.1*t", "synthetic": synthetic})
            found[f"flux {dimension} {n_t} {rule}"] = heatmpi.simulate(case, comm=comm).flux

    # The noise of a measured wall temperature brings in patterns that are singular vectors.
    data = heatmpi.simulate(case_of(SMALL), comm=comm)
    data["temperature"][1:] += 3e-3 * np.random.default_rng(0).standard_normal(data.flux[1:].shape)
    # At this degree, rounding makes unlike entries of the polynomials' Gram matrix exactly 0.
    result = heatmpi.invert(case_of(SMALL, {"shape.n_l": 9}), data, comm=comm)
    if ranks.rank == 0:
        np.savez(output, points=result.void_points, std=result.void_std, **found)


if __name__ == "__main__":
    main(*sys.argv[1:])
