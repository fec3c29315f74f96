r"""The terms of the weak form at one time level. For each shape function v, their sum is 0:

    int_body (dH/dt v + k grad u . grad v)  -  int_boundary q v  +  int_contact h [u] [v]

H(u) is the enthalpy, q the heat that enters, and [u] the jump across a contact of conductance h. A temperature g is
imposed by Nitsche's method, in the non-symmetric form, which is stable however the void cuts an element:

    int_boundary (- n . k grad u  v  +  n . k grad v (u - g)  +  PENALTY p^2 k / length (u - g) v)

Each term is a sum over quadrature points. Its *fields* there are u and its derivatives in x and y, and its *fluxes*
are the factors on v and on its derivatives. Both are (pieces, 3, points).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Array
from ....physics.materials import Layer, Property
from .mesh import Points
from .space import Space

PENALTY = 8.0
"""Nitsche's penalty. A larger one locks cut elements, and a smaller one leaves the boundary's temperature loose."""

Slopes = dict[tuple[int, int], Array]
"""The derivatives (pieces, points) of the fluxes in the fields that are not 0, by the indices of the two."""


class Factors(NamedTuple):
    """The factors on each material's properties, and the conductance of its contact."""

    conductivity: Array
    heat_capacity: Array
    contact: Array


class Materials:
    """The stated properties at points in elements of this ``material`` (pieces,), which is sorted."""

    def __init__(self, layers: tuple[Layer, ...], material: Array) -> None:
        starts = material.searchsorted(np.arange(len(layers) + 1))
        self._spans = [
            (layer, slice(*starts[i : i + 2])) for i, layer in enumerate(layers) if np.ptp(starts[i : i + 2])
        ]

    def _each(self, u: Array, count: int, of_layer: Callable[[Layer, Array], Any]) -> Array:
        found = np.empty((count, *u.shape))
        for layer, span in self._spans:
            found[:, span] = of_layer(layer, u[span])
        return found

    def conductivities(self, u: Array) -> Array:
        """(2, ...): along x and along y."""
        return self._each(u, 2, lambda layer, u: [each(u)[0] for each in _by_axis(layer)])

    def conductivity_slopes(self, u: Array) -> Array:
        return self._each(u, 2, lambda layer, u: [each.slope(u) for each in _by_axis(layer)])

    def heat(self, u: Array) -> Array:
        """(2, ...): the heat capacity and the enthalpy."""
        return self._each(u, 2, lambda layer, u: layer.heat_capacity(u))


def _by_axis(layer: Layer) -> list[Property]:
    return [layer.conductivity, *([layer.second_conductivity] if layer.second_conductivity else [])]


class Term(ABC):
    """Pieces with their unknowns ``dofs`` (pieces, nodes), their ``basis`` as in `Points`, and quadrature weights."""

    def __init__(self, dofs: Array, basis: Array, weights: Array) -> None:
        self.dofs = dofs
        self.basis = basis
        self.weights = weights[:, None]
        self._flat = basis.reshape(len(dofs), basis.shape[1] * basis.shape[2], basis.shape[3])

    @abstractmethod
    def fluxes(self, fields: Array) -> Array: ...

    @abstractmethod
    def slopes(self, fields: Array) -> Slopes: ...

    def fields(self, u: Array) -> Array:
        return (self._flat @ u[self.dofs][..., None]).reshape(self.basis.shape[:-1])

    def tested(self, fluxes: Array) -> Array:
        """The integrals (pieces, nodes) of fluxes against the shape functions."""
        return ((fluxes * self.weights).reshape(len(fluxes), 1, self._flat.shape[1]) @ self._flat)[:, 0]

    def residuals(self, u: Array) -> Array:
        return self.tested(self.fluxes(self.fields(u)))

    def blocks(self, slopes: Slopes) -> Array:
        """The derivatives (pieces, nodes, nodes) of the residuals in the unknowns."""
        changes = np.zeros_like(self.basis)
        for (flux, field), slope in slopes.items():
            changes[:, flux] += (slope * self.weights[:, 0])[..., None] * self.basis[:, field]
        return self._flat.mT @ changes.reshape(self._flat.shape)


class Cells(Term):
    """Conduction and storage. The BDF has the ``weights``, for this level and for the ``past`` states before it."""

    def __init__(
        self, space: Space, points: Points, layers: tuple[Layer, ...], factors: Factors, weights: Array, past: Array
    ) -> None:
        super().__init__(space.dofs[points.elements], points.basis, points.weights)
        material = space.material[points.elements]
        self._materials = Materials(layers, material)
        self._conductivity = factors.conductivity[material, None]
        self._rates = factors.heat_capacity[material, None] * weights[:, None, None]
        self._past = past

    @cached_property
    def _past_heat(self) -> Array:
        """The heat capacity and the enthalpy of the past states, (2, states, pieces, points)."""
        u = self.basis[:, 0] @ self._past.T[self.dofs]
        return np.moveaxis(self._materials.heat(u), -1, 1)

    @cached_property
    def _stored(self) -> Array:
        return (self._rates[1:] * self._past_heat[1]).sum(0)

    def fluxes(self, fields: Array) -> Array:
        u, fluxes = fields[:, 0], np.empty_like(fields)
        fluxes[:, 0] = self._rates[0] * self._materials.heat(u)[1] + self._stored
        fluxes[:, 1:] = (self._conductivity * self._materials.conductivities(u)).swapaxes(0, 1) * fields[:, 1:]
        return fluxes

    def slopes(self, fields: Array) -> Slopes:
        u = fields[:, 0]
        k = self._conductivity * self._materials.conductivities(u)
        slopes = {(0, 0): self._rates[0] * self._materials.heat(u)[0], (1, 1): k[0], (2, 2): k[1]}
        if (by_u := self._conductivity * self._materials.conductivity_slopes(u)).any():
            slopes |= {(1, 0): by_u[0] * fields[:, 1], (2, 0): by_u[1] * fields[:, 2]}
        return slopes

    def past_blocks(self) -> Array:
        """The derivatives (states, pieces, nodes, nodes) of the residuals in the past states."""
        values = self.basis[:, 0]
        return values.mT @ ((self._rates[1:] * self._past_heat[0] * self.weights[:, 0])[..., None] * values)


class Held(Term):
    """A boundary at the temperatures ``data`` (pieces, points). Its conductivity is taken at those."""

    def __init__(self, space: Space, points: Points, layers: tuple[Layer, ...], factors: Factors, data: Array) -> None:
        super().__init__(space.dofs[points.elements], points.basis, points.weights)
        mesh, material = space.mesh, space.material[points.elements]
        self._materials = Materials(layers, material)
        self._factor = factors.conductivity[material, None]
        self._normals = np.moveaxis(points.normals, -1, 0)
        heights = (2 * mesh.areas / mesh.lengths)[points.elements, None]
        self._stiffness = PENALTY * mesh.degree**2 / heights
        self._hold(data)

    def _nitsche(self, conductivities: Array) -> tuple[Array, Array]:
        """The conormals k n (2, pieces, points) and the penalty, for the conductivities along x and y."""
        conormals = self._factor * conductivities * self._normals
        return conormals, self._stiffness * (conormals * self._normals).sum(0)

    def _hold(self, data: Array) -> None:
        self._conormals, self._penalty = self._nitsche(self._materials.conductivities(data))
        self._data = data

    def fluxes(self, fields: Array) -> Array:
        missed, (x, y) = fields[:, 0] - self._data, self._conormals
        return np.stack([self._penalty * missed - x * fields[:, 1] - y * fields[:, 2], x * missed, y * missed], 1)

    def slopes(self, fields: Array) -> Slopes:
        x, y = self._conormals
        return {(0, 0): self._penalty, (0, 1): -x, (0, 2): -y, (1, 0): x, (2, 0): y}


class Exchanging(Term):
    """A boundary with a flux, convection and radiation. ``side`` has its numbers at the points."""

    def __init__(self, space: Space, points: Points, side: tuple[float, float, Array, Array], zero: float) -> None:
        super().__init__(space.dofs[points.elements], points.basis[:, :1], points.weights)
        self._transfer, self._emissivity, flux, ambient = side
        self._zero = zero
        self._gain = flux + self._transfer * ambient + self._emissivity * (ambient - zero) ** 4

    def fluxes(self, fields: Array) -> Array:
        absolute = fields - self._zero  # its sign is kept, so that an iterate below 0 K is drawn back
        return self._transfer * fields + self._emissivity * abs(absolute) ** 3 * absolute - self._gain[:, None]

    def slopes(self, fields: Array) -> Slopes:
        return {(0, 0): self._transfer + 4 * self._emissivity * abs(fields[:, 0] - self._zero) ** 3}


class Contacts(Term):
    """Heat that crosses contacts. Its one field is the jump, and its ``conductance`` is (pieces, 1)."""

    def __init__(self, dofs: Array, basis: Array, weights: Array, conductance: Array) -> None:
        super().__init__(dofs, basis, weights)
        self._conductance = conductance

    def fluxes(self, fields: Array) -> Array:
        return self._conductance[..., None] * fields

    def slopes(self, fields: Array) -> Slopes:
        return {(0, 0): self._conductance}
