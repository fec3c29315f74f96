"""What `PolarModes` need to know of the dimension: the harmonics of a circle or a sphere, and their Bessel functions.

The harmonics Y of a degree l stand in slots. A circle has two: cos(l phi) and sin(l phi). A sphere has 2 l + 1:
the order 0, and then the cosine and the sine of each order. A degree has all the slots of the degrees below it.
"""

from collections.abc import Sequence
from functools import cache
from math import pi, sqrt
from typing import Protocol

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import DTypeLike

from ...arrays import Array
from ...shapes.grids import angles_of, directions_of

COMPLEX_STEP = 1e-20
"""The imaginary step that differentiates a polynomial. Its square is lost in rounding, so the result is exact."""

gauss = cache(leggauss)


class Harmonics(Protocol):
    """Real harmonics Y of the degrees l below ``degrees``, and the radial waves that go with them."""

    def waves(self, k: Array, radii: Array, degrees: int) -> Array:
        """The Bessel function B_l(k r), its derivative in r, and l B_l(k r) / r, (degrees, 3, k, radii)."""

    def density(self, k: Array) -> Array:
        """The weight of a wavenumber: int B_l(k r) B_l(k r') density dk = delta(r - r') / r^(d - 1)."""

    def norm(self, degree: int) -> float:
        """The L2 norm of the harmonics of this degree."""

    def slots(self, degrees: int) -> Sequence[Array]:
        """For each slot, the row of the tables that it has at each degree. A degree that lacks the slot has -1."""

    def values(self, points: Array, degrees: int, precision: DTypeLike) -> Array:
        """Y (levels, rows, n) in the directions of the points (levels, n, d). The origin gets some direction."""

    def slopes(self, points: Array, normals: Array, degrees: int, precision: DTypeLike) -> tuple[Array, Array, Array]:
        """Y, its derivative r / l dY/dn along the normals, and the normals' radial parts (levels, 1, n)."""


class CircularHarmonics:
    """cos(l phi) by rising l, and then sin(l phi). Their Bessel functions are J_l."""

    def waves(self, k: Array, radii: Array, degrees: int) -> Array:
        # J_l are the Fourier coefficients of a plane wave on a circle, which spares the import of SciPy.
        angles = np.linspace(0, 2 * pi, 3 * (degrees + 2), endpoint=False)
        phases = np.sin(angles)[:, None, None] * np.outer(k, radii)
        spectrum = np.fft.rfft(np.cos(phases) + np.sin(phases), axis=0, norm="forward")[: degrees + 1]
        bessel = spectrum.real - spectrum.imag
        below = np.concatenate([-bessel[1:2], bessel[:-2]])
        above = bessel[1:]
        half_k = k[:, None] / 2
        return np.stack([bessel[:-1], half_k * (below - above), half_k * (below + above)], 1)

    def density(self, k: Array) -> Array:
        return k

    def norm(self, degree: int) -> float:
        return sqrt(pi if degree else 2 * pi)

    def slots(self, degrees: int) -> Sequence[Array]:
        degree = np.arange(degrees)
        return degree, np.where(degree > 0, degrees + degree, -1)

    def values(self, points: Array, degrees: int, precision: DTypeLike) -> Array:
        return _cosines_and_sines(_turns(points), degrees, precision)

    def slopes(self, points: Array, normals: Array, degrees: int, precision: DTypeLike) -> tuple[Array, Array, Array]:
        turns = _turns(points)
        values = _cosines_and_sines(turns, degrees, precision)
        in_frame = (normals @ [1, 1j])[:, None] / turns
        sideways = in_frame.imag.astype(precision)
        slopes = np.empty_like(values)
        np.multiply(values[:, degrees:], -sideways, out=slopes[:, :degrees])
        np.multiply(values[:, :degrees], sideways, out=slopes[:, degrees:])
        return values, slopes, in_frame.real


def _turns(points: Array) -> Array:
    """exp(i phi) (levels, 1, n) at the points (levels, n, 2)."""
    return np.exp(1j * np.angle(points @ [1, 1j]))[:, None]


def _cosines_and_sines(turns: Array, degrees: int, precision: DTypeLike) -> Array:
    """The real and then the imaginary parts of the powers 0 ... degrees - 1 of (levels, 1, n), on the middle axis."""
    factors = turns.repeat(degrees, 1)
    factors[:, 0] = 1
    powers = factors.cumprod(1)
    return np.concatenate([powers.real, powers.imag], 1, dtype=precision)


class SphericalHarmonics:
    """Spherical harmonics of mean square 1, with the slot j of the degree l in the row l^2 + j.

    Their Bessel functions are the spherical ones, j_l.
    """

    def waves(self, k: Array, radii: Array, degrees: int) -> Array:
        # j_l are the Legendre coefficients of a plane wave: i^l j_l(x) is the mean of P_l(z) exp(i x z) on [-1, 1].
        heights, weights = gauss(3 * (degrees + 2) // 2)
        phases = heights[:, None, None] * np.outer(k, radii)
        signs = (-1) ** (np.arange(degrees + 1) // 2)
        projection = signs[:, None] * legvander(heights, degrees).T * weights / 2
        bessel = np.tensordot(projection, np.cos(phases) + np.sin(phases), 1)
        below = np.roll(bessel, 1, 0)[:-1]  # the degree 0 has none below it, and gives it no weight
        above = bessel[1:]
        degree = np.arange(degrees)[:, None, None]
        scale = k[:, None] / (2 * degree + 1)
        radial = scale * (degree * below - (degree + 1) * above)
        return np.stack([bessel[:-1], radial, scale * degree * (below + above)], 1)

    def density(self, k: Array) -> Array:
        return 2 / pi * k * k

    def norm(self, degree: int) -> float:
        return sqrt(4 * pi)

    def slots(self, degrees: int) -> Sequence[Array]:
        degree = np.arange(degrees)
        return [np.where(slot <= 2 * degree, degree**2 + slot, -1) for slot in range(2 * degrees - 1)]

    def values(self, points: Array, degrees: int, precision: DTypeLike) -> Array:
        return _polynomials(directions_of(**angles_of(points)), degrees).astype(precision, copy=False)

    def slopes(self, points: Array, normals: Array, degrees: int, precision: DTypeLike) -> tuple[Array, Array, Array]:
        directions = directions_of(**angles_of(points))
        outward = np.vecdot(normals, directions)
        tangents = normals - outward[..., None] * directions
        stepped = _polynomials(directions + 1j * COMPLEX_STEP * tangents, degrees)
        degree_of_row = np.sqrt(np.arange(degrees**2)).astype(int)
        slopes = stepped.imag * (1 / COMPLEX_STEP / np.maximum(degree_of_row, 1))[:, None]
        return stepped.real.astype(precision), slopes.astype(precision, copy=False), outward[:, None]


def _polynomials(directions: Array, degrees: int) -> Array:
    """The spherical harmonics (levels, degrees^2, n) at real or complex directions (levels, n, 3).

    They are polynomials in x, y and z, so the poles need no care.
    """
    x, y, z = np.ascontiguousarray(np.moveaxis(directions, -1, 0))
    table = np.empty((degrees**2, *z.shape), z.dtype)
    by_degree = [table[degree**2 : (degree + 1) ** 2] for degree in range(degrees)]
    table[0] = 1
    cosine, sine = sqrt(2), 0.0
    for degree in range(1, degrees):
        rows, last = by_degree[degree], by_degree[degree - 1]
        np.multiply(last, z, out=rows[:-2])
        if degree > 1:
            rows[:-4] -= _coupling(degree - 1) * by_degree[degree - 2]
        rows[:-2] *= 1 / _coupling(degree)
        growth = sqrt(1 + 1 / (2 * degree))
        rows[-2] = growth * (x * cosine - y * sine)
        rows[-1] = growth * (x * sine + y * cosine)
        cosine, sine = rows[-2:]
    return table.swapaxes(0, 1)


@cache
def _coupling(degree: int) -> Array:
    """c_l (slots, 1, 1) in the recurrence  z Y_(l-1) = c_l Y_l + c_(l-1) Y_(l-2),  for the slots of degree l - 1."""
    orders = np.arange(1, 2 * degree) // 2
    return np.sqrt((degree**2 - orders**2) / (4 * degree**2 - 1))[:, None, None]


HARMONICS: dict[int, Harmonics] = {2: CircularHarmonics(), 3: SphericalHarmonics()}
"""The harmonics by dimension."""
