"""The data on the void with which the shape derivative solves the same problem as the temperature does."""

import numpy as np

from ...arrays import Array
from ...physics.experiment import Experiment
from ...shapes.basis import ShapeBasis
from ...shapes.surface import Surface
from .problems import Traces

BACKWARD_DIFFERENCE = np.array([11 / 6, -3, 3 / 2, -1 / 3])
"""The weights of third order. They look back only, as the march does, and so keep the moments of a switch."""


def shape_data(experiment: Experiment, basis: ShapeBasis, void: Surface, traces: Traces, step: float) -> Array:
    """The data (levels, nodes, modes) for the displacement Z of each spatial mode."""
    a = experiment.on_void.robin_coefficient(experiment.conductivity)
    return _of_temperature(basis, void, traces) if a is None else _of_exchange(basis, void, traces, step, a)


def _of_temperature(basis: ShapeBasis, void: Surface, traces: Traces) -> Array:
    """-<Z, grad u>, for a void of given temperature."""
    gradient = traces.flux[..., None] * void.normals
    if traces.temperature.any():
        gradient += void.gradient(traces.temperature)
    return basis.shift_along(void, -gradient)


def _of_exchange(basis: ShapeBasis, void: Surface, traces: Traces, step: float, a: float) -> Array:
    """div(z grad u) - z (du/dt + (a - 2 H) q) - <Z, grad g>, for a void with a u + du/dn = g.

    Here z = <Z, n> and q = du/dn; div and grad act along the surface, and du/dt is at a fixed point.
    """
    u = traces.temperature
    q = traces.flux
    along = void.gradient(u)
    rate = np.zeros_like(u)
    for lag, weight in enumerate(BACKWARD_DIFFERENCE):
        rate[lag:] += weight / step * u[: len(u) - lag]
    rate -= np.vecdot(void.velocity(step), along + q[..., None] * void.normals)

    shift = basis.normal_shift(void)
    data = shift * (void.divergence(along) - rate - (a - 2 * void.curvature) * q)[..., None]
    for mode in range(shift.shape[-1]):
        data[..., mode] += np.vecdot(void.gradient(shift[..., mode]), along)
    return data - basis.shift_along(void, void.gradient(a * u + q))
