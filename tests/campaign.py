"""A flat lining that wears so slowly that it is always steady. Its readings follow from resistances in series."""

import warnings

import numpy as np
import xarray
from support import case_of

import heatmpi

DAY = 86400.0
HOT, AMBIENT, TRANSFER, BRICK, SKULL = 1200, 30, 400, 10, 2
CASE = {
    "body": {
        "dimension": 1,
        "wall": 0.5,
        "temperature_scale": "celsius",
        "materials": [{"name": "brick", "conductivity": BRICK, "heat_capacity": 1e5}],
    },
    "conditions": {"start": "steady", "wall": {"transfer": TRANSFER, "ambient": AMBIENT}, "void": {"temperature": HOT}},
    "watch": {"limit": 0.2},
}
WITH_SKULL = {
    "body.materials": [
        *CASE["body"]["materials"],
        {"name": "skull", "deposit": True, "conductivity": SKULL, "heat_capacity": 1e5},
    ],
    "shape.n_l": "auto",
}


def steady_wear(days):
    """0.4 m at first, and the limit after 500 days."""
    return 0.4 - 0.0004 * days


def record(days=200, remaining=steady_wear, deposit=lambda days: 0 * days, depths=(0.02, 0.1), brick=BRICK, noise=0.5):
    day, depths = np.arange(days + 1.0)[:, None], np.array(depths)
    flux = (HOT - AMBIENT) / (1 / TRANSFER + remaining(day) / brick + deposit(day) / SKULL)
    readings = AMBIENT + flux * (1 / TRANSFER + depths / brick)
    readings += noise * np.random.default_rng(1).standard_normal((1000, 4))[: days + 1, : len(depths)]
    variables = {"temperature": (("time", "sensor"), readings, {"units": "degC"})}
    return xarray.Dataset(variables, {"time": DAY * day[:, 0], "depth": ("sensor", depths)})


def inverted(data, settings=None, previous=None):
    with warnings.catch_warnings(action="ignore", category=heatmpi.HeatmpiWarning):
        return heatmpi.invert(case_of(CASE, settings), data, previous=previous)


def deviations(result, name, truth):
    return abs(result[name].values[:, 0] - truth) / result[f"{name}_std"].values[:, 0]
