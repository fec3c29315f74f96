"""Reconstructions: the two methods on the reference data."""

import warnings

import numpy as np
import xarray

import heatmpi
from heatmpi.arrays import Array
from heatmpi.case.schema import Case, formulas
from heatmpi.shapes.grids import angles_of

from .tools import DATA, ROOT, Bench, chart, table


def _distances(result: xarray.Dataset, case: Case) -> tuple[Array, Array]:
    """|p - c| - w and w at the void's points."""
    t, truth = result.time.values[:, None], formulas(case)
    offsets = result.void_points.values - np.stack([truth[f"truth.centre.{axis}"](t=t) for axis in (0, 1)], -1)
    radius = truth["truth.radius"](t=t, **angles_of(offsets))
    return np.linalg.norm(offsets, axis=-1) - radius, radius


def methods(_: Bench) -> str:
    names = ("drift", "near-wall", "off-centre")
    stopped: dict[str, object] = {"method.stop": "discrepancy"}
    small: dict[str, object] = {"shape.n_k": 4, "shape.n_l": 4}
    by_lbfgs: dict[str, dict[str, object]] = {
        "the paper's: L-BFGS": {},
        "L-BFGS, stopped at the noise": stopped,
        "L-BFGS with N_K = N_L = 4, stopped at the noise": stopped | small,
        "L-BFGS with N_K = N_L = 4": small,
    }
    runs = [
        ("drift", method, heatmpi.load_case(ROOT / "config/paper.yaml", settings), DATA / "drift.nc")
        for method, settings in by_lbfgs.items()
    ]
    default = len(runs)
    runs += [
        (name, "default: Gauss-Newton", heatmpi.load_case(DATA / f"{name}.yaml"), DATA / f"{name}.nc") for name in names
    ]
    runs += [
        ("steel-disc", "default: Gauss-Newton", heatmpi.load_case(DATA / "steel-disc.yaml"), DATA / "steel-disc.csv")
    ]
    results = [heatmpi.invert(case, data) for _name, _method, case, data in runs]
    part = xarray.load_dataset(DATA / "drift.nc").isel(sensor=np.linspace(0, 60, 24).round().astype(int))
    with warnings.catch_warnings(action="ignore"):
        results.append(heatmpi.invert(runs[default][2], part))
    runs.append(("drift, 24 sensors on 3/4 of the wall", *runs[default][1:]))

    rows = []
    for (name, method, case, _data), result in zip(runs, results, strict=True):
        distance, radius = _distances(result, case)
        middle = abs(result.time.values / result.time.values[-1] - 0.55) <= 0.35 + 1e-9
        errors = [f"{np.linalg.norm(distance[part]) / np.linalg.norm(radius[part]):.2%}" for part in (..., middle)]
        rows.append((name, method, result.iteration.item(-1), *errors, f"{result.misfit_ratio:.3f}"))
    curves = {
        run[1]: list(zip(r.elapsed.values, r.shape_error.values, strict=True))
        for run, r in [(runs[index], results[index]) for index in (0, default - 1, default)]
    }
    header = ("Data", "Method", "Iterations", "Shape error", "Over 0.2 to 0.9 of the time", "`misfit_ratio`")
    return table(header, rows) + "\n\n" + chart("methods", [("seconds", "shape error on drift.nc", curves)])
