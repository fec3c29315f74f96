"""The linear recurrence of first order, which a sensor's lag and correlated noise both follow."""

from ..arrays import Array

WIDE = 500
"""From so many numbers in a row on, a loop over the rows is faster than halving them."""


def accumulated(decay: Array, values: Array) -> Array:
    """y[k] = decay[k] * y[k - 1] + values[k] along the first axis, from y[0] = values[0].

    >>> import numpy as np
    >>> accumulated(np.full(5, 0.5), np.full(5, 16.0)).tolist()
    [16.0, 24.0, 28.0, 30.0, 31.0]
    """
    result = values.copy()
    if len(values) < 2 or values[0].size >= WIDE:
        for row in range(1, len(values)):
            result[row] += decay[row] * result[row - 1]
        return result
    # The odd rows follow a recurrence of their own, and each even row follows from the one before it.
    result[1::2] = accumulated(decay[1::2] * decay[:-1:2], values[1::2] + decay[1::2] * values[:-1:2])
    result[2::2] += decay[2::2] * result[1:-1:2]
    return result
