"""A moving-mesh finite element solver for the drift case, written to do well.

Biquadratic isoparametric elements, graded towards the wall, follow the void (arbitrary Lagrangian-Eulerian
form). Time steps are equal in sqrt(t), with BDF up to order 4. The flux is the consistent one, the residual
at the wall's nodes, and is read off by Fourier modes, where it converges fastest.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import skfem
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import splu
from skfem.helpers import dot

from heatmpi.arrays import Array

GRADING = 1.6


@skfem.BilinearForm
def _operator(u: Any, v: Any, w: Any) -> Any:
    return (w.shift * u - dot(w.velocity, u.grad)) * v + dot(u.grad, v.grad)


@skfem.LinearForm
def _load(v: Any, w: Any) -> Any:
    return w.past * v


def _annulus(layers: int, sectors: int) -> tuple[skfem.MeshQuad2, Array, Array]:
    """The mesh, and each node's depth from the wall (0 to 1) and direction."""
    index = np.arange((layers + 1) * sectors).reshape(layers + 1, sectors)
    turned = np.roll(index, -1, 1)
    cells = np.array([index[1:], index[:-1], turned[:-1], turned[1:]]).reshape(4, -1)
    depth = np.repeat(np.linspace(0, 1, layers + 1) ** GRADING, sectors)
    ray = np.tile(np.exp(2j * np.pi * np.arange(sectors) / sectors), layers + 1)
    mesh = skfem.MeshQuad2.from_mesh(skfem.MeshQuad(np.array([ray.real, ray.imag]) * (2 - depth), cells))
    depth, ray = (np.r_[a, a[mesh.facets].mean(0), a[mesh.t].mean(0)] for a in (depth, ray))
    return mesh, depth, ray / abs(ray)


def flux(
    radius: Callable[[float, Array], Array], times: Array, angles: Array, layers: int, sectors: int, steps: int
) -> Array:
    """Flux (times, angles) on the unit circle at temperature t, round a cold void of radius(t, phi)."""
    mesh, depth, ray = _annulus(layers, sectors)
    wall, inner, phi = depth == 0, (depth > 0) & (depth < 1), np.angle(ray)

    def nodes(t: float) -> Array:
        return (1 - depth + depth * radius(t, phi)) * np.array([ray.real, ray.imag])

    k = np.arange(sectors // 2 + 1)
    to_angles = (np.exp(1j * np.outer(angles, k)) * np.where(k, 2, 1) @ np.exp(-1j * np.outer(k, phi[wall]))).real
    roots = np.linspace(0, np.sqrt(times[-1]), steps + 1)
    past, fluxes = [np.zeros(len(depth))], [np.zeros(len(angles))]
    for root in roots[1:]:
        t, lags = root**2, np.arange(len(past) + 1.0)
        bdf = np.linalg.solve(lags ** lags[:, None], -1.0 * (lags == 1)) / (2 * root * roots[1])
        basis = skfem.Basis(replace(mesh, doflocs=nodes(t)), skfem.ElementQuad2(), intorder=4)
        velocity = np.array([basis.interpolate(part).value for part in (nodes(t + 1e-6) - nodes(t - 1e-6)) / 2e-6])
        matrix = _operator.assemble(basis, shift=bdf[0], velocity=velocity)
        load = _load.assemble(basis, past=basis.interpolate(bdf[1:] @ np.array(past)))
        u = t * wall
        factors = splu(matrix[inner][:, inner].tocsc(), permc_spec="MMD_AT_PLUS_A")
        u[inner] = factors.solve(-(matrix @ u + load)[inner])
        past = [u, *past[:3]]
        fluxes.append(to_angles @ (matrix @ u + load)[wall] / (2 * np.pi))
    return make_interp_spline(roots, fluxes, k=5)(np.sqrt(times))
