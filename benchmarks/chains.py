"""The band beside a Markov chain on the same posterior, which `heatmpi.forward_model` offers.

The hyperparameters are fixed at the values that the inversion has learnt, for the band and for the chain alike.
The chain's width is its RMS distance from the estimate, along the normal.
"""

import runpy
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import heatmpi
from heatmpi.case.documents import parse_yaml
from heatmpi.case.loading import make_case

from .calibration import FIRST_SEED, case_file
from .tools import ROOT, Bench, table

CASES = (f"disc-{FIRST_SEED}", *(f"slab-{FIRST_SEED + index}" for index in range(4)), f"ordinary-slab-{FIRST_SEED + 2}")
"""The first disc of the calibration, a slab of each set-up, and one with ordinary sensors."""
STEPS = 3000
THINNING = 10


def _row(bench: Bench, name: str) -> list[object]:
    path = case_file(bench, name)
    with warnings.catch_warnings(action="ignore"):
        case = make_case(parse_yaml(heatmpi.invert(heatmpi.load_case(path)).resolved_case, name), {}, path.parent)
        result = heatmpi.invert(case)
        model = heatmpi.forward_model(case, posterior=True)
    chain = runpy.run_path(str(ROOT / "examples/markov_chain.py"))["chain_of"](model, STEPS)

    # A displacement counts along the normal, as void_std does.
    points = result.void_points.values
    normals = np.ones_like(points)
    if points.shape[-1] == 2:
        normals = (np.roll(points, -1, 1) - np.roll(points, 1, 1)) @ [[0, -1], [1, 0]]
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    moves = np.array([np.vecdot(model.void_points(x) - points, normals) for x in chain[::THINNING]])
    band = np.linalg.norm(result.void_std.values)
    halves = [np.linalg.norm(half) / np.sqrt(len(half)) for half in np.array_split(moves, 2)]
    accepted = np.diff(chain, axis=0).any(1).mean()
    ratios = [band / np.sqrt(np.mean(np.square(halves))), *(band / half for half in halves)]
    return [name, len(model.start), f"{accepted:.0%}", f"{ratios[0]:.2f}", "{:.2f}, {:.2f}".format(*ratios[1:])]


def chains(bench: Bench) -> str:
    with ProcessPoolExecutor(bench.jobs) as pool:
        rows = list(pool.map(partial(_row, bench), CASES))
    return table(["Case", "Unknowns", "Accepted", "The band's width over the chain's", "In each half of it"], rows)
