"""The tangent of a section's discrete equations. The ranks share its columns, which share one factorisation a level.

The void enters a level only through the ends of the lines that bound its pieces. So two differences, one for each end,
give the derivative of every piece's residual in every mode of the shape. Under a deposit, the lines slide with the
reach, which on each ray is the shape of an earlier time; and the deposit's thickness depends on both shapes.

A sensor within a void of no given temperature reads the face, and moves with it.
The tangent leaves that term out, unless the body has a deposit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Array
from ....parallel import Ranks
from ...marched import Marched
from ..levels import ORDER
from .cutting import Lines
from .deposit import Deposit
from .equations import VOID, WALL, Coefficients, Level, merged
from .march import Solution, factorised
from .space import sparse
from .terms import Cells, Term

DIFFERENCE = 1e-7
"""The step of the one-sided differences: in a line's end, a constant, a datum or a field. All are of order 1."""


@dataclass(frozen=True)
class Directions:
    """What the columns stand for, in their order.

    First come the modes for each of the ``slots`` (levels, slots), with ``radial`` and ``translation`` as
    `LevelSet.changes` takes them. Then come the additions (levels, nodes, count) to the wall's entries, which are
    ``perturbed``. Last come the constants, each as the coefficients after a step of `DIFFERENCE`.
    ``slots_at`` gives the slots at other times than the levels'.
    """

    slots: Array
    slots_at: Callable[[Array], Array]
    radial: Array
    translation: Array
    perturbed: dict[str, Array]
    constants: list[Coefficients]

    @property
    def others(self) -> int:
        return max((each.shape[-1] for each in self.perturbed.values()), default=0) + len(self.constants)

    def columns(self, level: int) -> tuple[Array, Array]:
        """For each column, the index of its mode or other cause, and its multiple of that at a level."""
        modes, slots = self.radial.shape[1], self.slots[level]
        causes = np.r_[np.tile(np.arange(modes), len(slots)), modes + np.arange(self.others)]
        return causes, np.r_[slots.repeat(modes), np.ones(self.others)]

    def of_reach(self, since: Array, columns: slice) -> Array:
        """The derivatives (nodes, columns) of a reach that stems from the times ``since`` (nodes,)."""
        times, of_node = np.unique(np.nan_to_num(since), return_inverse=True)
        slots = np.pad(self.slots_at(times)[of_node] * np.isfinite(since)[:, None], [(0, 0), (0, 1)])
        slot, mode = np.divmod(np.arange(columns.start, columns.stop), self.radial.shape[1])
        return slots[:, slot.clip(max=self.slots.shape[1])] * self.radial[:, mode]  # other causes have the padding's 0


class Linearised(NamedTuple):
    """The derivatives of a level's residual and traces: in its ``unknowns``, in past states, and in the causes.

    Under a deposit, the modes among the causes move only the profile, and ``by_reach`` has the residual's and then the
    traces' derivatives in the radii of the reach.
    """

    unknowns: Array
    matrix: Any
    by_past: list[Any]
    by_cause: Array
    traces_by_state: Any
    traces_by_cause: Array
    by_reach: Any


def tangent(solution: Solution, directions: Directions, ranks: Ranks) -> Marched:
    """The derivatives (levels, sensors, columns) of the traces."""
    count = len(directions.columns(0)[0])
    mine = ranks.share(count)
    found = np.zeros((*solution.traces.shape, mine.stop - mine.start))
    history = np.zeros((ORDER, solution.states.shape[1], mine.stop - mine.start))
    initial = [(each.initial - solution.coefficients.initial) / DIFFERENCE for each in directions.constants]

    levels = ranks.in_turn(len(found), partial(_linearised, solution, directions), lambda level: level)
    for index, level in enumerate(levels):
        causes, multiples = (each[mine] for each in directions.columns(index))
        changes = history[index % ORDER]
        rhs, direct = level.by_cause[:, causes] * multiples, level.traces_by_cause[:, causes] * multiples
        if deposit := solution.voids.deposit:
            through_reach = level.by_reach @ directions.of_reach(deposit.reach.since[index], mine)
            rhs += through_reach[: len(rhs)]
            direct += through_reach[len(rhs) :]
        if index == 0 and not solution.equations.is_steady_at_first:
            changes[:] = np.r_[np.zeros(count - len(initial)), initial][mine]
        elif len(causes):
            for lag, by_past in enumerate(level.by_past, 1):
                rhs += by_past @ history[(index - lag) % ORDER]
            begun = np.flatnonzero(rhs.any(0))
            rhs[:, begun] = factorised(level.matrix).solve(-rhs[:, begun])
            changes[level.unknowns] = rhs
        found[index] = level.traces_by_state @ changes + direct
    return Marched(found, ranks.owners(count), ranks)


def _linearised(solution: Solution, directions: Directions, index: int) -> Linearised:
    level, given, u = solution.level(index), solution.coefficients, solution.states[index]
    terms = [level.term(part, given, solution.states) for part in level.parts]
    residual, fields = level.residual(terms, u), level.sensed(u)
    traces = level.traces(fields, given)

    def differences(stepped: Coefficients) -> Array:
        """The derivatives of the residual and then of the traces, towards other coefficients."""
        changed = [
            level.term(part, stepped, solution.states) if _feels(part.kind, given, stepped) else term
            for part, term in zip(level.parts, terms, strict=True)
        ]
        by_term = (
            level.summed(new.dofs, new.residuals(u) - own)
            for new, old, own in zip(changed, terms, residuals, strict=True)
            if new is not old
        )
        return np.r_[sum(by_term, 0 * residual), level.traces(fields, stepped) - traces] / DIFFERENCE

    residuals = [term.residuals(u) for term in terms]
    size = len(level.unknowns)
    if level.deposit is None:
        by_reach, by_mode = None, np.pad(_by_modes(level, solution, directions), [(0, len(traces)), (0, 0)])
    else:
        by_reach, by_profile = _by_radii(level, solution, fields)
        by_mode = by_profile @ directions.radial
    if directions.translation.any() and _varies_along(given):
        for void, axis in np.ndindex(directions.translation.shape[:2]):
            centres = given.centres.copy()
            centres[:, void, axis] += DIFFERENCE
            by_mode += np.outer(differences(given._replace(centres=centres)), directions.translation[void, axis])
    of_wall = np.pad(_by_perturbations(level, solution, directions, terms), [(0, len(traces)), (0, 0)])
    by_cause = np.column_stack([by_mode, of_wall, *map(differences, directions.constants)])
    return Linearised(
        unknowns=level.unknowns,
        matrix=level.matrix(terms, u),
        by_past=_by_past(level, terms),
        by_cause=by_cause[:size],
        traces_by_state=_traces_by_state(level, fields, given),
        traces_by_cause=by_cause[size:],
        by_reach=by_reach,
    )


def _feels(kind: str | int, given: Coefficients, stepped: Coefficients) -> bool:
    """Whether a part's term may differ between two sets of coefficients."""
    if any(not np.array_equal(*pair) for pair in zip(given.factors, stepped.factors, strict=True)):
        return True
    return not isinstance(kind, str)


def _varies_along(given: Coefficients) -> bool:
    """Whether the void's data depend on the direction."""
    _, _, data, ambient = given.sides[1]
    return bool(np.ptp(data, axis=1).any() or np.ptp(ambient, axis=1).any())


def _by_ends(level: Level, solution: Solution) -> Iterator[tuple[Lines, Any]]:
    """Each part's lines that slide, with the residual's derivatives (unknowns, 2 * lines) in their ends' shares."""
    u = solution.states[level.index]
    for kind, lines, _ in level.parts:
        if lines is None or not lines.slides.any():
            continue
        sliding = lines.chosen(np.flatnonzero(lines.slides.any(1)))
        count = len(sliding.elements)
        # Each line is there thrice: as it is, and with either end moved away from the body.
        thrice = sliding.chosen(np.arange(count).repeat(3))
        moved = thrice._replace(shares=thrice.shares + DIFFERENCE * np.tile(np.eye(3, 2, -1), (count, 1)))
        term = level.term(level.part(kind, moved), solution.coefficients, solution.states)
        residuals = term.residuals(u).reshape(count, 3, -1)
        by_end = (residuals[:, 1:] - residuals[:, :1]) / DIFFERENCE
        ends = np.arange(2 * count).reshape(-1, 2, 1)
        yield sliding, sparse(level.rows[term.dofs[::3, None]], ends, by_end, (len(level.unknowns), ends.size))


def _by_modes(level: Level, solution: Solution, directions: Directions) -> Array:
    """The residual's derivatives (unknowns, modes) in the shape, as the ends of the lines slide."""
    found = np.zeros((len(level.unknowns), directions.radial.shape[1]))
    for lines, by_end in _by_ends(level, solution):
        found += by_end @ level.cut.speeds(lines, directions.radial, directions.translation).reshape(-1, found.shape[1])
    return found


def _by_radii(level: Level, solution: Solution, fields: Array) -> tuple[Any, Any]:
    """The derivatives (unknowns + sensors, nodes) of the residual and the traces, in the reach and in the profile."""
    from scipy.sparse import csr_array, hstack, vstack

    assert level.deposit is not None
    deposit, given, u = level.deposit, solution.coefficients, solution.states[level.index]
    shape = len(level.unknowns), deposit.grid.size
    none = csr_array(shape)
    by_measure = [none, none]
    by_cut = sum((by_end @ level.cut.nodal_speeds(lines) for lines, by_end in _by_ends(level, solution)), none)
    for points in (part.points for part in level.parts if part.kind == VOID):
        term = level.coated(points, given)
        lookup = deposit.lookup(points.places)
        by_measure = [_by_table(level, term, slopes, lookup, shape) for slopes in term.by_measures(term.fields(u))]

    pairs = zip((by_cut, none, *by_measure), _traces_by_rays(level, deposit, fields, given), strict=True)
    by_reach, by_profile, *by_measure = (vstack(pair, "csr") for pair in pairs)
    through_reach, through_profile = (hstack(by_measure) @ each for each in deposit.derivatives(level.index))
    return by_reach + through_reach, by_profile + through_profile


def _traces_by_rays(level: Level, deposit: Deposit, fields: Array, given: Coefficients) -> Iterator[Any]:
    """The traces' derivatives (sensors, nodes) in each of the level's `rays`."""
    places, traces = level.equations.sensors.places[:, 0], level.traces(fields, given)
    at_farther_face, moves = fields.copy(), level.reads_face
    on_face = level.sensors.places[moves, 0]
    at_farther_face[moves, 0] += DIFFERENCE * np.vecdot(fields[moves, 1:], on_face) / np.linalg.norm(on_face, axis=1)
    of_radii, of_measures = deposit.grid.lookup(places), deposit.lookup(places)
    sensors, shape = np.arange(len(places))[:, None], (len(places), deposit.grid.size)
    for index, (nodes, weights) in enumerate((of_radii, of_radii, of_measures, of_measures)):
        rays = level.rays.copy()
        rays[index] += DIFFERENCE
        slopes = (level.traces(fields if index else at_farther_face, given, rays) - traces) / DIFFERENCE
        yield sparse(sensors, nodes, slopes[:, None] * weights, shape)


def _by_table(level: Level, term: Term, slopes: Array, lookup: tuple[Array, Array], shape: tuple[int, int]) -> Any:
    """The residual's derivatives in a table's nodes, from the fluxes' ``slopes`` in the value that is looked up."""
    nodes, weights = lookup
    by_point = np.einsum("pcq,pcqn->pqn", slopes * term.weights, term.basis)
    values = by_point[..., None] * weights[:, :, None]
    return sparse(level.rows[term.dofs][:, None, :, None], nodes[:, :, None], values, shape)


def _by_perturbations(level: Level, solution: Solution, directions: Directions, terms: list[Term]) -> Array:
    """The residual's derivatives (unknowns, perturbations) in additions to the wall's data."""
    given, u = solution.coefficients, solution.states[level.index]
    found = np.zeros((len(level.unknowns), directions.others - len(directions.constants)))
    for part, term in zip(level.parts, terms, strict=True):
        for name, additions in directions.perturbed.items() if part.kind == WALL else ():
            wall = given.sides[WALL]
            raised = given._replace(sides=(wall._replace(**{name: getattr(wall, name) + DIFFERENCE}), *given.sides[1:]))
            fields = term.fields(u)
            slopes = (level.term(part, raised, solution.states).fluxes(fields) - term.fluxes(fields)) / DIFFERENCE
            lookup, shape = level.lookup(WALL, part.points.places, given), (len(found), additions.shape[1])
            found += _by_table(level, term, slopes, lookup, shape) @ additions[level.index]
    return found


def _by_past(level: Level, terms: list[Term]) -> list[Any]:
    """The residual's derivatives (unknowns, size) in each earlier state that the BDF looks at."""
    parts = [merged(term.dofs, term.past_blocks().swapaxes(0, 1)) for term in terms if isinstance(term, Cells)]
    dofs, blocks = (np.concatenate(each) for each in zip(*parts, strict=True))
    shape = len(level.unknowns), level.space.size
    return [sparse(level.rows[dofs][:, :, None], dofs[:, None], each, shape) for each in blocks.swapaxes(0, 1)]


def _traces_by_state(level: Level, fields: Array, given: Coefficients) -> Any:
    """The traces' derivatives (sensors, size) in the state."""
    stepped = np.transpose([level.traces(fields + step, given) for step in DIFFERENCE * np.eye(3)])
    by_field = (stepped - level.traces(fields, given)[:, None]) / DIFFERENCE
    by_node = (by_field[:, None] @ level.sensors.basis[:, :, 0])[:, 0]
    dofs = level.space.dofs[level.sensors.elements]
    return sparse(np.arange(len(dofs))[:, None], dofs, by_node, (len(dofs), level.space.size))
