"""A sensor's first-order lag: it reads y, where tau dy/dt = m - y, and m is what it should read.

A negative tau is the mirror image, so that readings are smooth in tau about 0. That is a sensor which is
quicker than those that measure the wall's condition.
"""

import numpy as np

from ..arrays import Array
from ..linalg.recurrence import accumulated
from .conditions import drives
from .experiment import Experiment

YOUNGEST = 1e-6
"""The first time after a switch at which a lag is followed, as a share of the record."""
GRADED_TIMES = 2000
"""The most graded times, which resolve a lag just after a switch, for all switches together."""
TYPICAL_OLDEST = 0.02
"""About where the graded times end, as a share of the record. Only its logarithm counts."""


class Lag:
    """The exact lag of values that are linear between the ``times``, for sensors that have settled at the first."""

    def __init__(self, times: Array, response_times: Array) -> None:
        steps = np.diff(times)[:, None] / np.maximum(abs(response_times), 1e-200)
        self._decay = np.exp(-steps)
        self._behind = np.sign(response_times) * np.expm1(-steps) / steps

    def error(self, values: Array) -> Array:
        """The lag's error y - m, for the values m (times, sensors, ...)."""
        to_values = (..., *(None,) * (values.ndim - 2))
        errors = accumulated(self._decay[to_values], self._behind[to_values] * np.diff(values, axis=0))
        return np.concatenate([np.zeros_like(values[:1]), errors])

    def transpose(self, errors: Array) -> Array:
        """The transpose of `error`, on (times, sensors)."""
        carried = accumulated(np.roll(self._decay, -1, 0)[::-1], errors[:0:-1])[::-1]
        return -np.diff(self._behind * carried, axis=0, prepend=0, append=0)


def lag_times(experiment: Experiment, steps: int) -> Array:
    """Times between which the readings are as good as linear: even steps, and shorter ones after each switch."""
    duration = experiment.duration
    outer = [term for side in (experiment.on_wall, *experiment.on_sides.values()) for term in drives(side)]
    switches = np.unique(np.concatenate([[0.0], *(source.switches for _, source in outer)]))
    count = int(np.clip(GRADED_TIMES // len(switches), 4, steps // 4))
    # The graded steps grow until they are about as long as the even ones.
    oldest = count / steps / np.log(TYPICAL_OLDEST / YOUNGEST)
    ages = duration * np.r_[0, np.geomspace(YOUNGEST, oldest, count)]
    times = np.r_[np.linspace(0, duration, steps + 1), (switches[:, None] + ages).ravel()]
    return np.unique(times[times <= duration])
