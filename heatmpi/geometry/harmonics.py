"""Real Fourier modes and spherical harmonics, in the order that results store them."""

import numpy as np

from ..arrays import Array
from .grids import angles_of


def mode_indices(dimension: int, highest: int) -> tuple[Array, Array]:
    """Degree k and order m of each mode up to a degree. A negative order stands for a sine.

    2-D: m = -highest ... highest and k = |m|. 3-D: k = 0 ... highest, and within each, m = -k ... k.
    A slab has the constant alone.
    """
    if dimension == 1:
        return np.zeros(1, int), np.zeros(1, int)
    if dimension == 2:
        order = np.arange(-highest, highest + 1)
        return abs(order), order
    degree, order = np.array([(k, m) for k in range(highest + 1) for m in range(-k, k + 1)]).T
    return degree, order


def harmonics(degree: Array, order: Array, directions: Array) -> Array:
    """The modes (modes, points): cos(m phi) or sin(|m| phi); in 3-D, harmonics of mean square 1."""
    if directions.shape[-1] == 1:
        return np.ones((len(degree), len(directions)))
    angles = angles_of(directions)
    phase = np.outer(abs(order), angles["phi"])
    waves = np.where(order[:, None] < 0, np.sin(phase), np.cos(phase))
    if directions.shape[-1] == 2:
        return waves
    from scipy.special import sph_legendre_p_all

    highest = int(degree.max())
    polar = sph_legendre_p_all(highest, highest, angles["theta"])[0][degree, abs(order)]
    # The sign undoes the Condon-Shortley phase, so that Y(1, 1) grows along +x.
    scale = (-1.0) ** order * np.sqrt(4 * np.pi * np.where(order == 0, 1, 2))
    return scale[:, None] * polar * waves
