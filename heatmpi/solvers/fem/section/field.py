"""The temperature anywhere in a section, from the values at the nodes of its triangles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Array
from ....physics.wear import Wear
from ....shapes.grids import Sector
from ....shapes.surface import Tube
from ..levels import Levels
from .cutting import LevelSet
from .deposit import Deposit
from .discretisation import RADIUS_NODES, fine_grid, voids_on
from .equations import VOID
from .march import Solution
from .mesh import Mesh

ON_THE_FACE = 1e-4
"""A point that was meant to lie on a face may miss it, or the mesh's curved edge, by this share of the body's size."""
NUMBERS_AT_ONCE = 2_000_000
SAMPLED_LEVELS = 12
"""The levels at which a deposit's range of temperature is looked for, beside that at which it is thickest."""


@dataclass(frozen=True)
class SectionField:
    """The ``values`` (levels, size) at the ``places`` (size, 2) of triangles with the nodes ``dofs``.

    The ``void`` is given within a ``sector``, and lies ``inside`` its profile or not. A solid body has none.
    With ``wear``, the values hold only in the lining that remains, and a deposit has none.
    """

    levels: Levels
    places: Array
    dofs: Array
    values: Array
    void: Tube | None
    sector: Sector | None
    inside: bool
    wear: Wear | None = None

    @classmethod
    def of(cls, solution: Solution, void: Tube | None, sector: Sector | None) -> "SectionField":
        """The field within the record, above the solution's initial temperature."""
        levels, space = solution.equations.levels, solution.equations.space
        kept = levels.times >= 0
        in_record = Levels(levels.times[kept], levels.restarts[levels.restarts >= 0])
        values = solution.states[kept] - solution.coefficients.initial
        wear = solution.voids.deposit.wear if solution.voids.deposit else None
        return cls(in_record, space.places, space.dofs, values, void, sector, solution.voids.sign > 0, wear)

    def __call__(self, times: Array, points: Array) -> Array:
        """(times, points) for increasing times and points (count, 2), with NaN outside the body and in a deposit."""
        mesh, stencil = Mesh(self.places[self.dofs]), self.levels.stencil(times)
        field = np.empty((len(times), len(points)))
        span = 1 + NUMBERS_AT_ONCE // (len(self.values) * self.dofs.shape[1])
        for start in range(0, len(points), span):
            elements, local, outside = mesh.locate(points[start : start + span])
            at_levels = np.vecdot(self.values[:, self.dofs[elements]], mesh.at(elements, local).basis[:, 0, 0])
            field[:, start : start + span] = np.where(outside < ON_THE_FACE, stencil.apply(at_levels), np.nan)
        for of_time, level_set in zip(field, self._level_sets(times), strict=True):
            of_time[level_set(points) < -ON_THE_FACE] = np.nan
        return field

    def _level_sets(self, times: Array) -> Iterator[LevelSet]:
        """The level set of the body without any deposit, at each of the increasing times."""
        reached = None
        if self.wear is not None and self.void is not None and len(times):
            every = np.union1d(times, self.levels.times)
            reach = self.wear.reach(self.void, every, fine_grid(RADIUS_NODES, self.sector))
            reached = reach.radius[every.searchsorted(times)]
        for index in range(len(times)):
            level_set = voids_on(self.void, times[index : index + 1], self.sector, self.inside).at(0)
            yield level_set if reached is None else replace(level_set, radii=reached[index : index + 1])


def temperature_ranges(solution: Solution) -> Array:
    """The lowest and the highest temperature (layers, 2) of each material within the record; NaN if it is never there.

    Just after a switch the elements overshoot. So the ranges keep to the bounds of the maximum principle.
    """
    equations, given = solution.equations, solution.coefficients
    is_there = solution.in_body & (equations.levels.times >= 0)[:, None]
    ranges = np.full((len(equations.layers), 2), np.nan)
    for index, found in enumerate(ranges):
        nodes = np.unique(equations.space.dofs[equations.space.material == index])
        if (values := solution.states[:, nodes][is_there[:, nodes]]).size:
            found[:] = values.min(), values.max()
    if solution.voids.deposit and (of_deposit := _deposit_temperatures(solution, solution.voids.deposit)).size:
        ranges[-1] = of_deposit.min(), of_deposit.max()

    bounds = [solution.states[0][solution.in_body[0]]]
    for index in {*equations.of_outer, VOID}:
        side = given.sides[index]
        if equations.is_held[index]:
            bounds.append(side.data.ravel())
            continue
        bounds.append(np.where(side.data > 0, np.inf, -np.inf)[side.data != 0])
        if side.transfer or side.emissivity:
            bounds.append(side.ambient.ravel())
    return ranges.clip(np.concatenate(bounds).min(), np.concatenate(bounds).max())


def _deposit_temperatures(solution: Solution, deposit: Deposit) -> Array:
    """The temperatures on both sides of a deposit, at some of the levels in the record at which there is one."""
    thickest = deposit.thickness.max(1) * (solution.equations.levels.times >= 0)
    levels = np.flatnonzero(thickest)
    found = [np.empty(0)]
    for index in {*levels[:: 1 + len(levels) // SAMPLED_LEVELS], *levels[thickest[levels] == thickest.max()][:1]}:
        level = solution.level(index)
        for points in (part.points for part in level.parts if part.kind == VOID):
            term = level.coated(points, solution.coefficients)
            face = term.fields(solution.states[index])[:, 0]
            found += [each[term.coat.thickness > 0] for each in (face, term.surface(face))]
    return np.concatenate(found)
