"""Exact solutions of the heat equation, with diffusivity and conductivity 1. Nothing here comes from heatmpi.

A law (a, b) stands for a u + b du/dn = g, with n out of the body. Flux is into the body.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

HELD = (1.0, 0.0)
FLUX = (0.0, 1.0)
TERMS = 400
"""Of a slab's series: the last has decayed by exp(-150) at 1e-4 diffusion times."""
CONTOUR_NODES = 24
"""On Talbot's contour, which then gives ten digits."""


def convection(transfer):
    return (transfer, 1.0)


def switched(body, times, depths, switches, before=None):
    """Temperature (times, depths) and wall flux (times,), for ``switches`` of (time, jump on wall, jump on void).

    The body starts at 0, or in the steady state of the data ``before``. At the instant of a switch, it is not felt.
    """
    times, depths = np.asarray(times, float), np.asarray(depths, float)
    fields = np.zeros((len(times), len(depths) + 1))
    if before is not None:
        fields += body.stepped(np.array([1e4]), depths, *before)
    for time, on_wall, on_void in switches:
        later = times > time + 1e-12
        fields[later] += body.stepped(times[later] - time, depths, on_wall, on_void)
    return fields[:, :-1], fields[:, -1]


@dataclass(frozen=True)
class Slab:
    """By its eigenfunctions cos(k x - near), where x is the depth, tan(near) = a / (b k) and likewise ``far``."""

    thickness: float
    wall: tuple[float, float]
    void: tuple[float, float]

    def _phases(self, k):
        return [np.arctan2(a, b * k) for a, b in (self.wall, self.void)]

    def _wave_numbers(self, n):
        """The roots of k L = near + far + n pi, by bisection."""
        low, high = n * np.pi / self.thickness, (n + 1) * np.pi / self.thickness
        for _ in range(60):
            k = (low + high) / 2
            above = k * self.thickness > sum(self._phases(k)) + n * np.pi
            low, high = np.where(above, low, k), np.where(above, k, high)
        return k

    def _lasting(self, times, depths, on_wall, on_void):
        """What is left when all modes have decayed: the temperature at the depths, then the wall's flux."""
        (a, b), (far_a, far_b), length = self.wall, self.void, self.thickness
        if a or far_a:
            level, slope = np.linalg.solve([[a, -b], [far_a, far_a * length + far_b]], [on_wall, on_void])
            return np.r_[level + slope * depths, -slope]
        profile = (on_wall * (length - depths) ** 2 + on_void * depths**2) / (2 * length)
        mean = (on_wall + on_void) * (times[:, None] / length - length / 6)
        return np.c_[mean + profile, np.full(len(times), on_wall)]

    def stepped(self, times, depths, on_wall, on_void):
        """(times, depths + 1) for data that are switched on at 0: the temperatures, then the wall's flux."""
        n = np.arange(self.wall[0] == self.void[0] == 0, TERMS)
        k = self._wave_numbers(n)
        near, far = self._phases(k)
        norms = self.thickness / 2 + (np.sin(2 * near) + np.sin(2 * far)) / (4 * k)
        by_wall, by_void = (np.hypot(a, b * k) for a, b in (self.wall, self.void))
        amplitudes = (on_wall / by_wall + (-1) ** n * on_void / by_void) / (k * norms)
        modes = np.c_[np.cos(np.outer(k, depths) - near[:, None]), -k * np.sin(near)]
        return self._lasting(times, depths, on_wall, on_void) - amplitudes * np.exp(-np.outer(times, k**2)) @ modes


@dataclass(frozen=True)
class Shell:
    """The unit disc or ball with a concentric void: by Bessel functions in the Laplace domain."""

    dimension: int
    radius: float
    wall: tuple[float, float]
    void: tuple[float, float]

    def _solutions(self, root, r):
        """The values and the slopes (..., 2) of the solutions that fade away from the wall, and from the void."""
        order, z = self.dimension / 2 - 1, root * r
        growing = np.exp(root.real * (r - 1)) / r**order
        fading = np.exp(root * (self.radius - r)) / r**order
        values = [growing * special.ive(order, z), fading * special.kve(order, z)]
        slopes = [root * growing * special.ive(order + 1, z), -root * fading * special.kve(order + 1, z)]
        return np.stack(values, -1), np.stack(slopes, -1)

    def stepped(self, times, depths, on_wall, on_void):
        """As for a `Slab`."""
        angles = np.pi * (np.arange(CONTOUR_NODES) + 0.5) / CONTOUR_NODES
        scale = 0.4 * CONTOUR_NODES / times[:, None]
        p = scale * angles * (1 / np.tan(angles) + 1j)
        tangent = scale * (1 / np.tan(angles) - angles / np.sin(angles) ** 2 + 1j)

        root, rows = np.sqrt(p), []
        for (a, b), r, outward in ((self.wall, 1.0, 1), (self.void, self.radius, -1)):
            values, slopes = self._solutions(root, r)
            rows.append(a * values + outward * b * slopes)
        strengths = np.linalg.solve(np.stack(rows, -2), [on_wall, on_void])
        read = [*(self._solutions(root, 1 - depth)[0] for depth in depths), self._solutions(root, 1.0)[1]]
        transforms = (np.array(read) * strengths).sum(-1) / p
        return (transforms * np.exp(p * times[:, None]) * tangent).imag.mean(-1).T


def heat_kernel(times, offsets):
    """The temperature (times, points) and its gradient, at offsets (times or 1, points, d) from a pulse at t = 0."""
    t = np.maximum(times, 1e-9)[:, None]
    temperature = np.exp(-(offsets**2).sum(-1) / (4 * t)) / (4 * np.pi * t) ** (offsets.shape[-1] / 2)
    return temperature, -(temperature / (2 * t))[..., None] * offsets


def normals_of(radius, directions):
    """The outward normals (times, points, d) of the surface |x| = radius(x / |x|), by differences."""

    def level(points):
        distance = np.linalg.norm(points, axis=-1)
        return distance - radius(points / distance[..., None])

    points = radius(directions)[..., None] * directions
    shifts = 1e-5 * np.eye(directions.shape[-1])
    gradient = np.stack([level(points + shift) - level(points - shift) for shift in shifts], -1)
    return gradient / np.linalg.norm(gradient, axis=-1, keepdims=True)


def fitted_order(steps, errors):
    return -np.polyfit(np.log(steps), np.log(errors), 1)[0]
