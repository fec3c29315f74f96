"""A method of your own on heatmpi's forward model: Tikhonov's, by SciPy's least squares, on simulated data."""

from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import heatmpi

CASE = Path(__file__).parent.parent / "config" / "sensor-rig.yaml"
SIZE = 0.02
"""In m: how far the mean radius may be from the first guess."""
DECAY = 0.35
"""Each degree, in space or in time, is expected to be so much smaller than the last."""

case = heatmpi.load_case(CASE, {"shape": {"n_k": 4, "n_l": 3}})
data = heatmpi.simulate(case)
model = heatmpi.forward_model(case, data)
expected = SIZE * DECAY ** model.degrees.sum(axis=1)


def residuals(x):
    return np.r_[(model(x) - model.readings) / model.noise, (x - model.start) / expected]


def derivatives(x):
    dense = model.jacobian(x) @ np.eye(len(x))
    return np.r_[dense / model.noise[:, None], np.diag(1 / expected)]


# The Jacobian is not the discrete model's exact derivative, so the last digits of the cost cannot be had.
found = least_squares(residuals, model.start, derivatives, x_scale=expected, ftol=1e-4)

misfit = found.fun[: len(model.readings)]
ours = heatmpi.invert(case, data).void_points.values
apart = np.linalg.norm(model.void_points(found.x) - ours, axis=-1)
print(f"{found.nfev} solves, {found.njev} Jacobians. {found.message}")
print(f"misfit ratio: {np.sqrt(np.mean(misfit**2)):.3f}")
print(f"distance from the void of heatmpi.invert: {1000 * np.sqrt(np.mean(apart**2)):.3f} mm")
