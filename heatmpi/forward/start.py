"""The past through which a march reaches a steady or an unknown start."""

from math import ceil, log

import numpy as np

from ..arrays import Array
from ..geometry.surface import Surface
from ..geometry.wall import Wall

UNKNOWN_PAST = 0.5
"""In diffusion times. Of what is older, all but the mean temperature has faded to under a hundredth."""
CELLS = 32
"""Of the shell on which the slowest decay is estimated."""
GRADATION = 1.25
"""A steady past is a power of this, so that it does not change with every step of the void."""
AGE_RATIO = 2.5
"""Between the knots of an unknown past. Heat blurs a change over a time like its age."""
MOST_AGES = 8


def settling_time(wall: Wall, void: Surface, on_wall: float | None, on_void: float | None, tolerance: float) -> float:
    """How long the body takes to come within the tolerance of its steady state, given both laws.

    The slowest decay is that of a shell which fits inside the void and round the wall, and so settles later.
    """
    inner = float(void.radius[0].min())
    outer = float(wall.fine.radius.max() + np.linalg.norm(void.centre[0]))
    faces = np.linspace(inner, outer, CELLS + 1)
    width = faces[1] - faces[0]
    areas = faces ** (wall.dimension - 1)
    conductances = areas / width
    for end, transfer in ((0, on_void), (-1, on_wall)):
        half_cell = 2 / width
        conductances[end] = areas[end] * (half_cell if transfer is None else transfer / (1 + transfer / half_cell))
    between = np.diag(conductances[1:-1], 1)
    stiffness = np.diag(conductances[:-1] + conductances[1:]) - between - between.T
    root_volumes = np.sqrt(width * (areas[:-1] + areas[1:]) / 2)
    slowest = max(np.linalg.eigvalsh(stiffness / np.outer(root_volumes, root_volumes))[0], 1e-12)
    time = log(3 / tolerance) / slowest
    return GRADATION ** ceil(log(time, GRADATION))


def past_ages(youngest: float) -> Array:
    """Knots (0, ..., `UNKNOWN_PAST`) of an unknown past, which resolve it to about the age ``youngest``."""
    count = int(np.clip(ceil(log(UNKNOWN_PAST / youngest, AGE_RATIO)) + 1, 2, MOST_AGES))
    return np.r_[0, UNKNOWN_PAST / AGE_RATIO ** np.arange(count)[::-1]]


def past_hats(ages: Array, times: Array) -> Array:
    """(times, ages - 1): the piecewise linear functions that are 1 at one of the positive ages."""
    return np.stack([np.interp(-times, ages, hat, right=0) for hat in np.eye(len(ages))[1:]], -1)
