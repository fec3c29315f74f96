"""Solving the discrete equations, and their tangent.

Newton's method works on a window of many levels at once. NumPy then assembles and LAPACK factorises all their
matrices in one call each, and only the substitution goes level by level.
"""

from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ....errors import ComputeError
from ..levels import ORDER
from .equations import Coefficients, Equations, Properties, Window

WINDOW = 12_000
"""The unknowns in a window. Its arrays then fit into the processor's cache."""
COLUMNS_PER_LEVEL = 100
"""So many columns of the tangent take about as much room as a level's matrix and its assembly."""
SETTLED = 1e-6
"""Newton's method ends with an update below this share of the range of temperature, which leaves about its square."""
ITERATIONS = 12
"""A window that needs more Newton iterations is halved."""
LAST_ITERATIONS = 300
"""The limit for a single level, which cannot be halved."""
LEAST_DAMPING = 1 / 64
"""The shortest share of an update that is taken, when the updates do not shrink."""
COMPLEX_STEP = 1e-30
"""f'(x) = Im f(x + i h) / h takes no difference, so h can be too small to leave any error."""


class Factors:
    """The LU factors of a window's matrices, with the coupling of each level to those before it."""

    def __init__(self, window: Window, states: Array, properties: Properties) -> None:
        from scipy.linalg.lapack import dgbtrf

        band = window.matrix(states, properties)
        count, size, rows = band.shape
        self._width = rows // 3
        factors, pivots, failure = dgbtrf(band.reshape(-1, rows).T, self._width, self._width, overwrite_ab=True)
        if failure:
            raise ComputeError(
                "the finite elements' matrix is singular: the body has no steady state, or a property is 0"
            )
        self._factors = factors.T.reshape(band.shape).mT
        self._pivots = pivots.reshape(count, size) - size * np.arange(count, dtype=pivots.dtype)[:, None]

        self._oldest_first = window.weights[:, :0:-1].copy()
        self._masses, self._capacities = np.zeros((2, count, size))
        window.equations.temperatures(self._masses)[:] = window.masses
        window.equations.temperatures(self._capacities)[:] = properties.heat_capacity[window.own]

    def solve(self, rhs: Array, enthalpies: Array) -> Array:
        """The changes of the states for right-hand sides (levels, columns, size), which it overwrites.

        ``enthalpies`` (ORDER, columns, size) are the changes of H before the window. They are moved on to its end.
        """
        from scipy.linalg.lapack import dgbtrs

        history = np.empty((ORDER + len(rhs), *rhs.shape[1:]))
        history[:ORDER] = enthalpies
        flat = history.reshape(len(history), -1)
        width, shape = self._width, rhs.shape[1:]
        levels = zip(rhs, self._factors, self._pivots, self._oldest_first, self._masses, self._capacities, strict=True)
        for level, (change, factors, pivots, weights, masses, capacities) in enumerate(levels):
            change -= masses * weights.dot(flat[level : level + ORDER]).reshape(shape)
            change[:] = dgbtrs(factors, width, width, change.T, pivots, overwrite_b=True)[0].T
            np.multiply(capacities, change, out=history[level + ORDER])
        enthalpies[:] = history[-ORDER:]
        return rhs


def solve(equations: Equations, coefficients: Coefficients) -> Array:
    """The states (levels, size)."""
    states = np.zeros((len(equations.levels.times), equations.size))
    equations.temperatures(states)[0] = coefficients.initial
    for rows in _windows(equations):
        _solve_window(equations, coefficients, rows, states)
    return states


def _windows(equations: Equations, columns: int = 1) -> Iterator[slice]:
    """The levels that have equations. A steady first level stands alone, since it is the others' first guess."""
    count = len(equations.levels.times)
    length = max(WINDOW // (equations.size * (1 + columns // COLUMNS_PER_LEVEL)), 1)
    if equations.is_steady_at_first:
        yield slice(0, 1)
    for start in range(1, count, length):
        yield slice(start, min(start + length, count))


def _solve_window(equations: Equations, coefficients: Coefficients, rows: slice, states: Array) -> None:
    """Fill in these rows of the states, by a damped Newton method from the last state before them."""
    window = Window(equations, coefficients, rows)
    is_single = rows.stop - rows.start == 1
    is_linear = not coefficients.emissivity.any() and all(layer.is_linear for layer in equations.layers)
    states[rows] = states[max(rows.start - 1, 0)]
    span = states[window.span]

    damping, previous, is_hard = 1.0, np.inf, False
    for _ in range(LAST_ITERATIONS if is_single else ITERATIONS):
        with np.errstate(over="ignore", invalid="ignore"):
            properties = equations.properties(span)
            residual = window.residual(span, properties)[:, None]
            update = Factors(window, span, properties).solve(-residual, np.zeros((ORDER, 1, equations.size)))[:, 0]
        length = abs(equations.temperatures(update)).max()
        if not np.isfinite(length):
            break
        if is_linear or length <= SETTLED * abs(equations.temperatures(span)).max():
            states[rows] += update
            return
        damping = min(2 * damping, 1) if length < previous else max(damping / 2, LEAST_DAMPING)
        previous = length
        is_hard |= damping < 1
        if is_hard:
            _limit(equations, states[rows], update)
        states[rows] += damping * update

    if is_single:
        raise ComputeError(
            "Newton's method found no temperature for this body; check that its properties are smooth and positive, "
            "and the sizes and units of its conditions"
        )
    middle = (rows.start + rows.stop) // 2
    _solve_window(equations, coefficients, slice(rows.start, middle), states)
    _solve_window(equations, coefficients, slice(middle, rows.stop), states)


def _limit(equations: Equations, states: Array, update: Array) -> None:
    """Shorten an update, node by node, wherever it would change H or K by more than the linear model says.

    A plain Newton step leaps over a peak of a property, such as a latent heat, and then leaps back.
    """
    for index, layer in enumerate(equations.layers):
        elements = equations.mesh.of_layer(index)
        u, change = equations.temperatures(states)[:, elements], equations.temperatures(update)[:, elements]
        for limited in [each.linear_in_integral(u, change) for each in (layer.conductivity, layer.heat_capacity)]:
            np.copyto(change, limited, where=abs(limited) < abs(change))


def traces(equations: Equations, coefficients: Coefficients, states: Array) -> Array:
    """What perfect sensors read at the levels, (levels, sensors)."""
    faces = coefficients.faces(equations.mesh)
    return equations.traces(faces, states)


Direction = tuple[Coefficients, Array]
"""A change of the coefficients, and the multiple (levels, columns) of its effect that each column gets."""


def tangent(equations: Equations, coefficients: Coefficients, states: Array, directions: list[Direction]) -> Array:
    """The derivatives (levels, sensors, columns) of the traces. All columns share one factorisation a level."""
    columns = directions[0][1].shape[1]
    multiples = np.stack([multiple for _, multiple in directions], -1)
    stepped = [_stepped(coefficients, change) for change, _ in directions]
    faces = coefficients.faces(equations.mesh)
    found = np.stack([traces(equations, each, states).imag / COMPLEX_STEP for each in stepped], -1) @ multiples.mT

    enthalpies = np.zeros((ORDER, columns, equations.size))
    if not equations.is_steady_at_first:
        first = np.zeros((1, equations.size, columns))
        equations.temperatures(first)[:] = multiples[0] @ [change.initial for change, _ in directions]
        found[:1] += equations.traces(faces[:1], first)
        equations.temperatures(first)[:] *= equations.properties(states[:1]).heat_capacity[..., None]
        enthalpies[-1] = first[0].T

    for rows in _windows(equations, columns):
        window = Window(equations, coefficients, rows)
        span = states[window.span]
        properties = equations.properties(span)
        partials = [Window(equations, each, rows).residual(span, properties).imag for each in stepped]
        rhs = multiples[rows] @ (np.stack(partials, 1) / -COMPLEX_STEP)
        changes = Factors(window, span, properties).solve(rhs, enthalpies)
        found[rows] += equations.traces(faces[rows], changes.mT)
    return found


def _stepped(coefficients: Coefficients, change: Coefficients) -> Coefficients:
    """The coefficients after a complex step. Those that it leaves alone stay real, which spares most of the work."""
    pairs = zip(coefficients, change, strict=True)
    return Coefficients(*(value + 1j * COMPLEX_STEP * step if np.any(step) else value for value, step in pairs))


def time_constant(equations: Equations, coefficients: Coefficients, states: Array, level: int) -> float:
    """An upper bound on the slowest time constant of the body as it is at one level.

    It is the longest time that heat takes on average to leave the body: the largest z in  stiffness @ z = mass.
    """
    window = Window(equations, coefficients, slice(level, level + 1), steady=True)
    span = states[window.span]
    properties = equations.properties(span)
    rhs = np.zeros((1, equations.size))
    equations.temperatures(rhs)[:] = window.masses * properties.heat_capacity[window.own]
    times = Factors(window, span, properties).solve(rhs[:, None], np.zeros((ORDER, 1, equations.size)))
    return float(equations.temperatures(times[:, 0]).max())
