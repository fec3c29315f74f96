"""Small watched linings, simulated and inverted once for all tests."""

import warnings
from functools import cache

from support import ROOT, case_of

import heatmpi

EXAMPLE = ROOT / "config" / "watch"
DAY = 86400
RING = {
    "truth": {"radius": "0.6 + 0.1*t*(1 + 0.6*cos(phi - 2))"},
    "synthetic": {"samples": 30, "sensors": 16, "grid": {"tolerance": 1e-3}},
    "shape": {"n_k": 2, "n_l": 1, "centre": "fixed"},
    "surveys": [
        {"time": 0.5, "angle_deg": 115, "thickness": 0.32, "std": 0.01},
        {"time": 0.6, "angle_deg": 295, "thickness": 0.376, "std": 0.01},
    ],
    "watch": {"limit": 0.2, "horizon": 0.5},
}
"""Dimensionless. It wears most at 114.6 degrees, by 0.16 in unit time, and 0.24 remain there at the end."""
POT = {
    "body": {
        "axisymmetric": True,
        "outline": {"bottom": [[0, 0], [1, 0]], "side": [[1, 0], [1, 1.2]], "top": [[1, 1.2], [0, 1.2]]},
        "conductivity": 10,
        "diffusivity": 5e-6,
    },
    "conditions": {
        "start": "steady",
        "wall": {"transfer": 500, "ambient": 30},
        "void": {"temperature": 1150},
        "sides": {"top": "insulated"},
    },
    "shape": {"origin": [0, 1.2], "n_k": 1, "n_l": 1},
    "grid": {"tolerance": 0.03},
    "truth": {"radius": "0.5 + 0.1*t/1e7"},
    "synthetic": {
        "duration": 1e7,
        "samples": 20,
        "noise": 0.005,
        "grid": {"tolerance": 0.01},
        "sensors": [{"at": at} for at in ([0, 0.2], [0.4, 0.2], [0.8, 0.4], [0.85, 0.8], [0.85, 1.1])],
    },
    "watch": {"limit": 0.3},
}
"""A hemisphere that grows in a cylinder. At the end 0.4 m remain at its rim, and the limit comes 1e7 s later."""


def _inverted(case):
    with warnings.catch_warnings(action="ignore", category=heatmpi.HeatmpiWarning):
        return heatmpi.invert(case)


@cache
def sector(name, limit=0.5, end=None):
    """A dated slab of the shipped example, whose truths config/watch/wall.yaml states."""
    changes = {"data.file": f"exports/{name}-*.csv", "watch.limit": limit} | ({"data.end": end} if end else {})
    return _inverted(heatmpi.load_case(EXAMPLE / "wall.yaml", changes))


@cache
def ring():
    return _inverted(case_of(RING))


@cache
def pot():
    return _inverted(case_of(POT))
