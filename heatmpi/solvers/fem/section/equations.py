"""The discrete heat equation in a section, one time level after another. `terms.py` has its weak form.

The mesh is at rest, so the BDF needs earlier states wherever the body is now. Each state is therefore carried on into
the void by the ghost penalty, as far as the next levels will need it (Lehrenfeld and Olshanskii, 2019).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import ComputeError
from ....physics.materials import Layer
from ....shapes.curves import Polygon
from ....shapes.grids import Arc, Circle
from ..levels import ORDER, Levels
from ..sampling import Side
from .coating import Coat, Coated, CoatedExchanging, CoatedHeld
from .cutting import CurvesLevelSet, Cut, LevelSet, Lines
from .deposit import Deposit
from .element import lattice
from .mesh import Points
from .space import Space, nodes_on
from .terms import Cells, Contacts, Exchanging, Factors, Held, Materials, Term

WALL, VOID = 0, 1
"""The places of these two among the conditions. The sides' follow."""
CUT_POINTS = 3
"""Gauss's points along each direction of a piece of a cut element. The pieces shrink as the degree rises."""
ANCHOR = 1e-12
"""The weight that draws a node in the void to 0, if nothing else decides it."""


class Coefficients(NamedTuple):
    """All numbers in the equations that an inversion may change, but for the radii of the voids.

    ``initial`` is the uniform temperature of the first level, unless that is steady. The void's data depend on the
    direction from its centre, and ``centres`` (levels, voids, 2) are those that are taken for that.
    """

    initial: float
    factors: Factors
    sides: tuple[Side, ...]
    centres: Array


class Voids(NamedTuple):
    """The voids at all levels, as `LevelSet` has them at one. A solid body has none.

    If a ``deposit`` may lie on the lining, the ``radii`` are where the lining ends.
    """

    grid: Arc | Circle
    radii: Array
    centres: Array
    sign: int
    deposit: Deposit | None = None
    polygons: Sequence[Sequence[Polygon]] = ()
    """Each void at each level, if they are curves."""

    def at(self, level: int) -> LevelSet:
        about_centres = self.grid, self.radii[level], self.centres[level], self.sign
        if self.polygons:
            return CurvesLevelSet(*about_centres, [of_void[level] for of_void in self.polygons])
        return LevelSet(*about_centres)


@dataclass(frozen=True, eq=False)
class Equations:
    """What stays the same for all coefficients and voids.

    For each condition, ``is_held`` says if it gives a temperature, and ``grids`` has the directions of its data.
    ``of_outer`` is the condition of each of the space's outer edges. The ``sensors`` have the wall's normal if they
    read its flux, and none if not.
    """

    space: Space
    levels: Levels
    layers: tuple[Layer, ...]
    is_held: tuple[bool, ...]
    grids: tuple[Arc | Circle, ...]
    of_outer: Array
    is_steady_at_first: bool
    absolute_zero: float
    sensors: Points

    def active(self, voids: Voids) -> Array:
        """The mask (levels, elements) of those that have unknowns.

        They are in the body at that level, at the one before, or at one whose BDF looks back to it.
        """
        count = len(self.levels.times)
        touched = np.array([(voids.at(level)(self.space.fine_points) > 0).any(1) for level in range(count)])
        return touched[(np.arange(count)[:, None] + np.arange(-1, ORDER + 1)).clip(0, count - 1)].any(1)


class Part(NamedTuple):
    """The pieces of one term. ``kind`` is "cells", "contacts", or the index of a condition.

    The ``lines`` bound them, unless they are whole elements.
    """

    kind: str | int
    lines: Lines | None
    points: Points


class Level:
    """The equations of one time level, on the body as the ``voids`` leave it. ``active`` masks the elements."""

    def __init__(self, equations: Equations, index: int, voids: Voids, active: Array) -> None:
        self.equations = equations
        self.index = index
        self.space = space = equations.space
        self.cut = cut = Cut(space, voids.at(index))
        self.deposit = voids.deposit
        self.unknowns = np.unique(space.dofs[active])
        """The space's unknowns that this level solves for."""
        self.weights = equations.levels.weights[index, : equations.levels.orders[index] + 1]

        pairs = space.inner // 3
        self._patches = np.flatnonzero(active[pairs].all(1) & ~cut.is_whole[pairs].all(1))
        outer = cut.of_edges(space.outer)
        conditions = equations.of_outer[outer.tags]
        lines: dict[str | int, Lines] = {"cells": cut.pieces, VOID: cut.front}
        lines |= {int(each): outer.chosen(conditions == each) for each in np.unique(conditions)}
        lines["contacts"] = cut.of_edges(space.contacts[:, 0])
        self.parts = [Part("cells", None, space.mesh.whole.chosen(cut.is_whole))]
        self.parts += [self.part(kind, each) for kind, each in lines.items() if len(each.elements)]

    def part(self, kind: str | int, lines: Lines) -> Part:
        mesh, points = self.space.mesh, self.cut.lattice.points
        if kind == "cells":
            return Part(kind, lines, mesh.between(lines.elements, points[lines.tags], lines.ends(points), CUT_POINTS))
        count = CUT_POINTS if kind == VOID else mesh.degree + 2
        return Part(kind, lines, mesh.along(lines.elements, lines.ends(points), count))

    def lookup(self, condition: int, places: Array, given: Coefficients) -> tuple[Array, Array]:
        """The nodes and weights that interpolate a condition's data to some places."""
        if condition == VOID:
            places = places - given.centres[self.index][self.cut.level_set.nearest(places)]
        return self.equations.grids[condition].lookup(places)

    def _data(self, condition: int, places: Array, given: Coefficients) -> tuple[float, float, Array, Array]:
        """A condition's numbers at some places."""
        side, (nodes, weights) = given.sides[condition], self.lookup(condition, places, given)
        data, ambient = (np.vecdot(table[self.index][nodes], weights) for table in (side.data, side.ambient))
        return side.transfer, side.emissivity, data, ambient

    def term(self, part: Part, given: Coefficients, states: Array) -> Term:
        """A part's term. Of the ``states`` (levels, size), it looks at those before this level."""
        equations, space, points = self.equations, self.space, part.points
        if part.kind == "cells":
            past = states[self.index - np.arange(1, len(self.weights))]
            return Cells(space, points, equations.layers, given.factors, self.weights, past)
        if isinstance(part.kind, str):
            return self._contacts(part, given)
        if part.kind == VOID and self.deposit is not None and self.deposit.thickness[self.index].any():
            return self.coated(points, given)
        side = self._data(part.kind, points.places, given)
        if equations.is_held[part.kind]:
            return Held(space, points, equations.layers, given.factors, side[2])
        return Exchanging(space, points, side, equations.absolute_zero)

    def _coat(self, measures: Array, given: Coefficients) -> Coat:
        thickness, area = measures
        return Coat(thickness, area, self.equations.layers[-1].conductivity, given.factors.conductivity[-1])

    def coated(self, points: Points, given: Coefficients) -> Coated:
        """The void's term at points of the lining's face, under the level's deposit."""
        assert self.deposit is not None
        equations, side = self.equations, self._data(VOID, points.places, given)
        coat = self._coat(self.deposit.measures_at(self.index, points.places), given)
        if equations.is_held[VOID]:
            return CoatedHeld(self.space, points, equations.layers, given.factors, side[2], coat)
        return CoatedExchanging(self.space, points, side, equations.absolute_zero, coat)

    def _contacts(self, part: Part, given: Coefficients) -> Contacts:
        assert part.lines is not None
        space, points = self.space, part.points
        near, far = space.contacts[part.lines.tags].T
        degree = space.mesh.degree
        dofs = space.dofs.ravel()[np.c_[nodes_on(near, degree), nodes_on(far, degree)[:, ::-1]]]
        values = np.take_along_axis(points.basis[:, :1], lattice(degree).edges[near % 3][:, None, None], -1)
        conductance = given.factors.contact[space.material[points.elements], None]
        return Contacts(dofs, np.concatenate([values, -values], -1), points.weights, conductance)

    @cached_property
    def _ghosts(self) -> tuple[Array, Array]:
        """The unknowns and the matrices of the ghost penalty, in proportion to the materials' typical conductivity."""
        space = self.space
        dofs, matrices = (each[self._patches] for each in space.ghost_penalty)
        typical = np.array([layer.typical_conductivity for layer in self.equations.layers])
        return dofs, matrices * typical[space.material[space.inner[self._patches, 0] // 3], None, None]

    def summed(self, dofs: Array, values: Array) -> Array:
        """The sums of values at their unknowns, for those of this level."""
        return np.bincount(dofs.ravel(), values.ravel(), self.space.size)[self.unknowns]

    def residual(self, terms: list[Term], u: Array) -> Array:
        dofs, matrices = self._ghosts
        found = self.summed(dofs, matrices @ u[dofs][..., None]) + ANCHOR * u[self.unknowns]
        return sum((self.summed(term.dofs, term.residuals(u)) for term in terms), found)

    @cached_property
    def rows(self) -> Array:
        """The place of each of the space's unknowns among this level's."""
        rows = np.zeros(self.space.size, np.intc)
        rows[self.unknowns] = np.arange(len(self.unknowns))
        return rows

    def matrix(self, terms: list[Term], u: Array) -> Any:
        """The derivative of the residual in this level's unknowns, as a sparse matrix by columns."""
        from scipy.sparse import csc_array

        blocks = [merged(term.dofs, term.blocks(term.slopes(term.fields(u)))) for term in terms]
        blocks += [self._ghosts, (self.unknowns[:, None], np.full((len(self.unknowns), 1, 1), ANCHOR))]
        rows = np.concatenate([self.rows[dofs].repeat(dofs.shape[1]) for dofs, _ in blocks])
        columns = np.concatenate([np.tile(self.rows[dofs], dofs.shape[1]).ravel() for dofs, _ in blocks])
        values = np.concatenate([each.ravel() for _, each in blocks])
        return csc_array((values, (rows, columns)), shape=(len(self.unknowns),) * 2)

    @cached_property
    def in_body(self) -> Array:
        """The mask of this level's unknowns whose nodes lie in the body."""
        return self.cut.level_set(self.space.places[self.unknowns]) > 0

    @cached_property
    def is_covered(self) -> Array:
        """The mask of the sensors that lie in a void or in a deposit."""
        return self.cut.level_set(self.equations.sensors.places[:, 0]) <= 0

    @cached_property
    def rays(self) -> Array:
        """The reach, the profile and the deposit's two measures on the sensors' rays, (4, sensors)."""
        assert self.deposit is not None
        deposit, places = self.deposit, self.equations.sensors.places[:, 0]
        nodes, weights = deposit.grid.lookup(places)
        radii = [np.vecdot(each[self.index][nodes], weights) for each in (deposit.reach.radius, deposit.profile)]
        return np.array([*radii, *deposit.measures_at(self.index, places)])

    @cached_property
    def reads_face(self) -> Array:
        """The mask of the covered sensors that feel the body's face: all but those in a void of given temperature."""
        if not self.equations.is_held[VOID]:
            return self.is_covered
        if self.deposit is None:
            return np.zeros_like(self.is_covered)
        distances = np.linalg.norm(self.equations.sensors.places[:, 0], axis=1)
        return self.is_covered & (self.cut.level_set.sign * (distances - self.rays[1]) > 0)

    @cached_property
    def sensors(self) -> Points:
        """Where the sensors read. One that `reads_face` does so on its ray."""
        sensors, mesh = self.equations.sensors, self.space.mesh
        if not self.reads_face.any():
            return sensors
        elements, local, outside = mesh.locate(self.cut.level_set.onto(sensors.places[self.reads_face, 0]))
        if outside.max() > mesh.lengths.min():
            raise ComputeError("the void covers a sensor, and leaves no body on that sensor's ray")
        moved = Points(*(each.copy() for each in sensors))
        for whole, part in zip(moved, mesh.at(elements, local), strict=True):
            whole[self.reads_face] = part
        return moved

    def sensed(self, u: Array) -> Array:
        """The fields (sensors, 3) at the sensors."""
        return (self.sensors.basis[:, :, 0] @ u[self.space.dofs[self.sensors.elements]][..., None])[..., 0]

    def traces(self, fields: Array, given: Coefficients, rays: Array | None = None) -> Array:
        """What perfect sensors read of their fields. In a void of given temperature, they read that, and no flux.

        Other ``rays`` than the level's own serve to take differences.
        """
        sensors = self.sensors
        traces, reads_flux = fields[:, 0].copy(), self.equations.sensors.normals[:, 0].any(1)
        if reads_flux.any():
            material = self.space.material[sensors.elements]
            order = material.argsort()
            k = Materials(self.equations.layers, material[order]).conductivities(fields[order, 0]).T[order.argsort()]
            flux = given.factors.conductivity[material] * np.vecdot(k * fields[:, 1:], sensors.normals[:, 0])
            traces[reads_flux] = flux[reads_flux]
        if self.equations.is_held[VOID] and self.is_covered.any():
            inside = self._data(VOID, sensors.places[:, 0], given)[2] * ~reads_flux
            traces[self.is_covered] = inside[self.is_covered]
        if self.deposit is not None and (chosen := self.reads_face & ~reads_flux).any():
            traces[chosen] = self._in_deposit(chosen, fields[chosen, :1], given, self.rays if rays is None else rays)
        return traces

    def _in_deposit(self, chosen: Array, face: Array, given: Coefficients, rays: Array) -> Array:
        """What some sensors read above a ``face`` (count, 1) of these temperatures. Beyond the deposit, its surface."""
        (reach, profile), measures = np.split(rays[:, chosen, None], 2)
        points, coat = self.sensors.chosen(chosen), self._coat(measures, given)
        side = self._data(VOID, points.places, given)
        surface = side[2]
        if not self.equations.is_held[VOID]:
            surface = CoatedExchanging(self.space, points, side, self.equations.absolute_zero, coat).surface(face)
        depth, gap = reach - np.linalg.norm(self.equations.sensors.places[chosen], axis=-1), reach - profile
        share = np.divide(depth, gap, out=np.ones_like(gap), where=abs(depth) < abs(gap))
        share *= coat.area ** ((1 - share) / 2)  # of the resistance, which is denser where the area is smaller
        return coat.within(face, surface, share)[:, 0]


def merged(dofs: Array, blocks: Array) -> tuple[Array, Array]:
    """The unknowns and blocks (pieces, ...), with the sum for each run of pieces that have the same unknowns."""
    if not len(dofs):
        return dofs, blocks
    starts = np.flatnonzero(np.r_[True, (dofs[1:] != dofs[:-1]).any(1)])
    return (dofs, blocks) if len(starts) == len(dofs) else (dofs[starts], np.add.reduceat(blocks, starts))
