r"""The discrete heat equation in a wall of layers, for a window of time levels at once.

With the enthalpy H(u) = int c du and Kirchhoff's transform K(u) = int k du, the area A at the depth x, and the
mesh's velocity w, each element of length l has the equations

    int A (dH/dt - w dH/dx) v dx + int A dK/dx dv/dx dx = Q_left v(0) - Q_right v(l)

for its shape functions v. The derivative in time follows the nodes, and is the BDF. H and K are interpolated from
the nodes, so the Newton matrix needs no derivative of c or k.

Elements share no nodes. The heat flow Q through each face is an unknown, whose equation is the contact there or the
boundary's condition. A state lists Q and then u for each element, and ends with the last Q, so its matrix is banded.
An element of no length passes on the heat flow and the temperature, from which it starts if it grows again.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....physics.materials import Form, Layer
from ..levels import ORDER, Levels
from .mesh import SLIVER, Element, Mesh, live_elements, locate

CONTACT_WIDTH = 2e-3
"""A contact's resistance fades as the layer behind it wears below this share of the contact's depth.

The readings then stay continuous in the thickness, which an optimiser needs.
"""


class Coefficients(NamedTuple):
    """All numbers in the equations that an inversion may change. The equations are analytic in each of them.

    The last four have a column for the wall and one for the void. ``data`` is a temperature or a flux.
    """

    thickness: Array
    remaining: Array
    """The body's thickness, and that of the lining under any deposit. Each is (levels,)."""
    initial: Array
    """The uniform temperature of the first level, unless that is steady."""
    interfaces: Array
    resistances: Array
    """The depths and the contact resistances between the layers."""
    conductivity: Array
    heat_capacity: Array
    """The factors on each layer's properties."""
    transfer: Array
    emissivity: Array
    data: Array
    ambient: Array
    """The data and the ambient temperatures are each (levels, 2)."""

    def faces(self, mesh: Mesh, levels: slice = slice(None)) -> Array:
        return mesh.faces(self.interfaces, self.remaining[levels], self.thickness[levels])


class Properties(NamedTuple):
    """The stated properties and their integrals at the nodes, each (levels, elements, nodes)."""

    conductivity: Array
    kirchhoff: Array
    heat_capacity: Array
    enthalpy: Array


@dataclass(frozen=True, eq=False)
class Equations:
    """What stays the same for all coefficients. ``is_held`` says if wall and void each have a given temperature."""

    levels: Levels
    mesh: Mesh
    layers: tuple[Layer, ...]
    form: Form
    is_held: tuple[bool, bool]
    is_steady_at_first: bool
    absolute_zero: float
    depths: Array
    reads_flux: Array
    """Each sensor's depth, and whether it reads the flux."""
    has_deposit: bool = False
    """Whether the last of the layers is a deposit."""

    def remaining(self, faces: Array) -> Array:
        """The depth (levels, 1) at which the lining ends."""
        return faces[:, self.mesh.layer.searchsorted([len(self.layers) - self.has_deposit])]

    @cached_property
    def of_nodes(self) -> Array:
        """The places (elements, nodes) of the temperatures in a state."""
        elements, nodes = self.mesh.shape
        return np.arange(elements * (nodes + 1)).reshape(elements, -1)[:, 1:]

    @cached_property
    def of_faces(self) -> Array:
        """The places of the heat flows in a state."""
        elements, nodes = self.mesh.shape
        return (nodes + 1) * np.arange(elements + 1)

    @property
    def size(self) -> int:
        return int(self.of_faces[-1]) + 1

    def temperatures(self, states: Array) -> Array:
        """The view (levels, elements, nodes, ...) of the temperatures in states (levels, size, ...)."""
        return states[:, :-1].reshape(len(states), len(self.mesh.layer), -1, *states.shape[2:])[:, :, 1:]

    def properties(self, states: Array) -> Properties:
        u = self.temperatures(states)
        found = np.empty((4, *u.shape))
        for index, layer in enumerate(self.layers):
            elements = self.mesh.of_layer(index)
            found[:2, :, elements] = layer.conductivity(u[:, elements])
            found[2:, :, elements] = layer.heat_capacity(u[:, elements])
        return Properties(*found)

    def _sensor_depths(self, faces: Array) -> Array:
        """The depths (levels, sensors) at which the sensors read, in layers that may differ from the stated ones.

        Each stays in the layer that it is stated to be in, and one in a joint moves with that joint.
        Otherwise its readings would jump as an estimated contact passes it.
        """
        stated = np.cumsum([layer.thickness for layer in self.layers])
        layer = (stated + SLIVER).searchsorted(self.depths)
        first, last = (faces[:, self.mesh.layer.searchsorted(layer + side)] for side in (0, 1))
        first = np.where(layer > 0, first + 2 * SLIVER, first)
        is_at_end = (self.depths > stated[layer] - SLIVER) | (self.depths > last.real)
        in_layer = np.where(is_at_end, last, np.where(self.depths < first.real, first, self.depths))
        is_in_deposit = (self.depths > self.remaining(faces).real) & (self.remaining(faces).real < faces[:, -1:].real)
        return np.where(is_in_deposit, self.depths, in_layer)

    def traces(self, faces: Array, states: Array) -> Array:
        """What perfect sensors read, (levels, sensors, ...), of states (levels, size, ...) on these faces."""
        index, functions = locate(self.mesh.element, faces, self._sensor_depths(faces))
        around = self.temperatures(states)[np.arange(len(states))[:, None], index]
        traces = np.einsum("tsn,tsn...->ts...", functions, around)
        traces[:, self.reads_flux] = states[:, :1]
        return traces


class Window:
    """The equations of the levels ``rows``, for given coefficients.

    Its methods take states and `Properties` for the levels ``span``: those rows, after the ones that they look back to.
    """

    def __init__(self, equations: Equations, coefficients: Coefficients, rows: slice, steady: bool = False) -> None:
        self.equations = equations
        self.rows = rows
        self._given = coefficients
        levels, mesh = equations.levels, equations.mesh
        self.span = slice(levels.history[rows.start, -1], rows.stop)
        self.own = slice(rows.start - self.span.start, None)
        """The rows, within the span."""
        self.weights = levels.weights[rows] * (not steady)
        self._history = levels.history[rows] - self.span.start

        faces = coefficients.faces(mesh, self.span)
        self.faces = faces[self.own]
        self.is_live = live_elements(self.faces)
        self._lengths = np.where(self.is_live, np.diff(self.faces), 1)[..., None]
        self._areas = equations.form.area(self._at_nodes(self.faces))
        self._conductivity = coefficients.conductivity[mesh.layer, None]

        capacity = self.is_live[..., None] * coefficients.heat_capacity[mesh.layer, None]
        capacity = capacity * mesh.element.weights * self._areas
        self.masses = capacity * self._lengths
        """The lumped mass matrix, (levels, elements, nodes)."""
        self._advection = capacity * self._at_nodes(self._rate(faces))

    def _at_nodes(self, at_faces: Array) -> Array:
        return at_faces[:, :-1, None] + np.diff(at_faces)[..., None] * self.equations.mesh.element.nodes

    def _rate(self, values: Array) -> Array:
        """The BDF of values on the span. It is taken of differences, which short steps would otherwise lose."""
        weights = self.weights.reshape(*self.weights.shape, *[1] * (values.ndim - 1))
        own = values[self.own]
        terms = [weights[:, lag] * (values[self._history[:, lag]] - own) for lag in range(1, ORDER + 1)]
        return sum(terms[1:], terms[0])

    @cached_property
    def _resistances(self) -> Array:
        """The resistance of each inner face, per unit area of the wall: (levels, elements - 1)."""
        mesh, inner = self.equations.mesh, self.faces[:, 1:-1]
        stated = np.r_[0, self._given.resistances, 0][mesh.layer[1:]] * (mesh.share[1:] == 0)
        behind = (self.equations.remaining(self.faces) / inner - 1) / CONTACT_WIDTH
        areas = np.where(self.is_live[:, 1:], self.equations.form.area(inner), 1)
        return stated * self.is_live[:, 1:] * np.where(behind.real < 1, behind, 1) / areas

    def _condition(self, side: int, u: Array, inflow: Array) -> tuple[Array, Array, float]:
        """The residual on the wall (0) or the void (1), and its derivatives in the face's u and in the heat let in."""
        given = self._given
        data = given.data[self.rows, side]
        if self.equations.is_held[side]:
            return u - data, np.ones_like(u), 0.0
        ambient = given.ambient[self.rows, side]
        zero = self.equations.absolute_zero
        cube = abs(u - zero) ** 3  # so that an iterate below 0 K is still drawn back
        flux = data + given.transfer[side] * (ambient - u)
        flux = flux + given.emissivity[side] * ((ambient - zero) ** 4 - cube * (u - zero))
        area = self.equations.form.area(self.faces[:, -1 if side else 0])
        return inflow - area * flux, area * (given.transfer[side] + 4 * given.emissivity[side] * cube), 1.0

    def _conditions(self, states: Array) -> list[tuple[Array, Array, float]]:
        states = states[self.own]
        return [self._condition(0, states[:, 1], states[:, 0]), self._condition(1, states[:, -2], -states[:, -1])]

    def residual(self, states: Array, properties: Properties) -> Array:
        """The residuals (levels, size) of all equations."""
        equations, element = self.equations, self.equations.mesh.element
        u = equations.temperatures(states[self.own])
        flows = states[self.own][:, equations.of_faces]

        gradients = _slopes(properties.kirchhoff[self.own], element)
        conduction = _times(element.weights * self._areas * gradients, element.derivative)
        balance = self._conductivity / self._lengths * conduction + self.masses * self._rate(properties.enthalpy)
        balance = balance - self._advection * _slopes(properties.enthalpy[self.own], element)
        balance[..., 0] -= flows[:, :-1]
        balance[..., -1] += flows[:, 1:]
        rises = np.diff(u)
        passed_on = np.concatenate([rises[..., :1], np.diff(flows)[..., None], rises[..., 1:]], -1)

        (on_wall, *_), (on_void, *_) = self._conditions(states)
        contacts = u[:, :-1, -1] - u[:, 1:, 0] - self._resistances * flows[:, 1:-1]
        of_faces = np.c_[on_wall, contacts, on_void]

        residual = np.empty((len(u), equations.size), np.result_type(balance, of_faces))
        equations.temperatures(residual)[:] = np.where(self.is_live[..., None], balance, passed_on)
        residual[:, equations.of_faces] = of_faces
        return residual

    def matrix(self, states: Array, properties: Properties) -> Array:
        """Each level's derivative of its residual in its own state, in LAPACK's band storage: (levels, size, rows)."""
        equations, element = self.equations, self.equations.mesh.element
        nodes, faces, live = equations.of_nodes, equations.of_faces, self.is_live
        count = nodes.shape[1]
        conductivity = self._conductivity / self._lengths * properties.conductivity[self.own]
        heat_capacity = properties.heat_capacity[self.own]

        blocks = _times(self._areas, element.stiffness).reshape(*live.shape, count, count) * conductivity[..., None, :]
        blocks -= self._advection[..., None] * element.derivative * heat_capacity[..., None, :]
        np.einsum("teii->tei", blocks)[:] += self.weights[:, :1, None] * self.masses * heat_capacity
        blocks[~live] = np.insert(np.diff(np.eye(count), axis=0), 1, 0, axis=0)

        width = count - 1
        band = np.zeros((len(live), equations.size, 3 * width + 1))

        def put(rows: Array | int, columns: Array | int, values: Array | float) -> None:
            band[:, columns, 2 * width + rows - columns] = values

        put(nodes[:, :, None], nodes[:, None], blocks)
        put(nodes[:, 0], faces[:-1], -1.0 * live)
        put(nodes[:, -1], faces[1:], live)
        put(nodes[:, 1], faces[:-1], -1.0 * ~live)
        put(nodes[:, 1], faces[1:], ~live)

        put(faces[1:-1], nodes[:-1, -1], 1.0)
        put(faces[1:-1], nodes[1:, 0], -1.0)
        put(faces[1:-1], faces[1:-1], -self._resistances)

        (_, wall_by_u, wall_by_inflow), (_, void_by_u, void_by_inflow) = self._conditions(states)
        put(0, 1, wall_by_u)
        put(0, 0, wall_by_inflow)
        put(faces[-1], faces[-1] - 1, void_by_u)
        put(faces[-1], faces[-1], -void_by_inflow)
        return band


def _times(values: Array, matrix: Array) -> Array:
    """values @ matrix, as one product and not as one for each level."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def _slopes(values: Array, element: Element) -> Array:
    """The derivative within each element on [0, 1]. Taking off the first value spares a thin element its rounding."""
    return _times(values - values[..., :1], element.derivative.T)
