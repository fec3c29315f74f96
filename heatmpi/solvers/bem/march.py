r"""The one march in time that solves every problem.

Each is an equation for a density sigma on every boundary, with known dipoles beside it. With h the field of
the dipoles and of the charges sigma ds at earlier levels, a step solves one of

    mu_n sigma_n + h = rhs_n                                          (a temperature)
    (1/2 - mu_n (H + v/2) + a mu_n) sigma_n + dh/dn + a h = rhs_n     (a flux, with heat transfer a)

A rank owns a block of each boundary's nodes: their rows of the operators, and the sources on them.
One sum over the ranks per step joins the blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import accumulate, cycle
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import ComputeError
from ...parallel import Ranks
from ...shapes.surface import Surface
from .boundary import Boundary, History, Target
from .columns import ColumnHistory
from .direct import DirectHistory
from .fast import FastHistory
from .modes import HeatModes
from .near import NearHistory
from .probes import Probes
from .rules import TimeRule
from .scheme import Scheme, scheme_for


@dataclass(frozen=True)
class Layer:
    """One boundary's part in a problem. Arrays are (levels, nodes), or end in an axis of columns."""

    surface: Surface
    rhs: Array | None = None
    transfer: float | None = None
    """The Robin coefficient a of a flux condition. None stands for a temperature condition."""
    free_trace: bool = False
    """Whether to find what the condition leaves free: the flux under a temperature, else the temperature."""
    dipoles: Array | None = None
    """Known double-layer density. Like the gradient, it needs temperatures throughout, and no axis of columns."""
    gradient: bool = False
    memo: list[Array] | None = None
    """A cache for the wall's dipoles' amplitudes, if no void has dipoles. Give an empty list to marches that repeat."""

    def parts(self) -> list["Layer"]:
        """One layer for each closed surface of this one."""
        surfaces = self.surface.parts
        if len(surfaces) == 1:
            return [self]

        def split(values: Array | None) -> Sequence[Array | None]:
            return [None] * len(surfaces) if values is None else np.split(values, len(surfaces), axis=1)

        shares = zip(surfaces, split(self.rhs), split(self.dipoles), strict=True)
        return [replace(self, surface=surface, rhs=rhs, dipoles=dipoles) for surface, rhs, dipoles in shares]


@dataclass(frozen=True)
class Solution:
    """The solution on one boundary. What was not asked for is empty. Many columns may come in single precision."""

    density: Array
    free_trace: Array
    gradient: Array
    """The gradient of the history's potential, (levels, nodes, d)."""

    @classmethod
    def joined(cls, parts: list["Solution"]) -> "Solution":
        """The solution on a layer, from the solutions on its parts."""
        if len(parts) == 1:
            return parts[0]
        by_field = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(arrays, axis=1) if arrays[0].size else arrays[0] for arrays in by_field))


class March:
    """Marches on one wall and one time grid. ``tolerance`` is the fast history's; None sums directly."""

    def __init__(self, wall: Surface, ranks: Ranks, tolerance: float | None) -> None:
        self._ranks = ranks
        self._tolerance = tolerance
        self._dimension = wall.grid.dimension
        self._store: dict[object, Any] = {}

    def __call__(self, rule: TimeRule, *layers: Layer) -> list[Solution]:
        """Solve on the wall and on the voids after it. Every rank gets the whole solution."""
        return self.with_probes(rule, layers, None)[0]

    def with_probes(
        self, rule: TimeRule, layers: Sequence[Layer], probes: Probes | None
    ) -> tuple[list[Solution], Array]:
        """The solution on each layer, and the potential (levels, probes, ...) at points inside the body."""
        by_layer = [layer.parts() for layer in layers]
        solutions, at_probes = self._solve(rule, [part for parts in by_layer for part in parts], probes)
        shares = _stacked([len(parts) for parts in by_layer])
        return [Solution.joined(solutions[share]) for share in shares], at_probes

    def _solve(self, rule: TimeRule, layers: list[Layer], probes: Probes | None) -> tuple[list[Solution], Array]:
        """The solutions and the potential at the probes, for layers that are one closed surface each."""
        levels = len(rule.local)
        tail = next(layer.rhs.shape[2:] for layer in layers if layer.rhs is not None)
        columns = int(np.prod(tail))
        # A rank's share of the columns may be one. It is marched like the others, so the ranks change no error.
        many = bool(tail)
        rows = [self._ranks.share(layer.surface.grid.size) for layer in layers]
        places = _stacked([block.stop - block.start for block in rows])
        nodes = _stacked([layer.surface.grid.size for layer in layers])

        surfaces = [layer.surface for layer in layers]
        scheme = self._ranks.on_root(lambda: scheme_for(surfaces, probes, rule, self._tolerance, many))
        scheme = self._with_cached_modes(scheme)

        # A row of the density first sums the defect of its equation, and is then scaled to undo it.
        density = np.zeros((levels, places[-1].stop, columns), scheme.precision if many else float)
        sides = [_boundary(*parts, density) for parts in zip(layers, rows, places, nodes, strict=True)]
        targets: list[Target] = [*sides]
        if probes is not None:
            own = self._ranks.share(len(probes.points))
            at_probes = np.zeros((levels, own.stop - own.start, columns))
            targets.append(Target(probes.points[None], own, at_probes, None, None))
        histories = self._histories(targets, rule, density, scheme, layers[0].memo)
        self._march(rule, layers, sides, histories, density, scheme.lags + 1)

        solutions = [self._solution(rule, *parts, density, tail) for parts in zip(layers, sides, strict=True)]
        if probes is None:
            return solutions, np.empty((levels, 0, *tail))
        for layer, solution in zip(layers, solutions, strict=True):
            whole = solution.density.reshape(levels, -1, columns)
            at_probes += probes.first_lags(own, layer.surface, whole, rule.step, scheme.lags)
        return solutions, self._ranks.whole(at_probes, own, len(probes.points), axis=1).reshape(levels, -1, *tail)

    def _march(
        self,
        rule: TimeRule,
        layers: Sequence[Layer],
        sides: list[Boundary],
        histories: list[History],
        density: Array,
        first_lag: int,
    ) -> None:
        weights = np.empty((*density.shape[:2], 1), density.dtype)
        factors = np.empty_like(weights)
        convective = []
        for layer, side in zip(layers, sides, strict=True):
            weights[:, side.place, 0] = side.surface.weights[:, side.rows]
            if layer.transfer is None:
                factors[:, side.place, 0] = -1 / rule.diagonal[:, None]
                continue
            diagonal = _jump(rule, side.surface) + layer.transfer * rule.diagonal[:, None]
            factors[:, side.place, 0] = -1 / diagonal[:, side.rows]
            if layer.transfer and side.value is not None:
                convective.append((side.place, float(layer.transfer), side.value))

        shares = _stacked([history.message_size for history in histories])
        # The histories keep views of the last messages, so those take turns in a ring.
        messages = np.empty((first_lag + 1, shares[-1].stop), density.dtype)
        ring = [
            (message, list(zip(histories, [message[share] for share in shares], strict=True))) for message in messages
        ]
        with np.errstate(over="ignore", invalid="ignore"):
            for n, (row, (message, parts)) in enumerate(zip(density, cycle(ring))):
                for history in histories:
                    history.add_field(n)
                for place, transfer, value in convective:
                    row[place] += transfer * value[n]
                row *= factors[n]
                charges = row * weights[n]
                for history, part in parts:
                    history.emit(n, charges, part)
                self._ranks.sum(message)
                for history, part in parts:
                    history.absorb(n, part)

    def _solution(
        self, rule: TimeRule, layer: Layer, side: Boundary, density: Array, tail: tuple[int, ...]
    ) -> Solution:
        def whole(values: Array) -> Array:
            return self._ranks.whole(values, side.rows, side.surface.grid.size, axis=1)

        def completed(of_history: Array, own_share: Array) -> Array:
            trace = own_share[..., None].astype(sigma.dtype) * sigma
            trace += whole(of_history)
            return trace.reshape(shape)

        shape = (len(density), side.surface.grid.size, *tail)
        sigma = whole(density[:, side.place])
        if not np.isfinite(sigma).all():
            raise ComputeError("the march in time diverged: the grid has too few nodes for its time step")
        trace = gradient = np.empty(0)
        if layer.free_trace and layer.transfer is None and side.slope is not None:
            trace = completed(side.slope, _jump(rule, side.surface))
        elif layer.free_trace and side.value is not None:
            trace = completed(side.value, rule.diagonal[:, None])
        if side.gradient is not None:
            gradient = whole(side.gradient)
        return Solution(sigma.reshape(shape), trace, gradient)

    def _with_cached_modes(self, scheme: Scheme) -> Scheme:
        """The scheme with equal modes from earlier broadcasts reused, with the series that they have fitted since."""
        if self._ranks.size == 1 or not isinstance(scheme.modes, HeatModes):
            return scheme
        return replace(scheme, modes=self._store.setdefault(scheme.modes.rates.tobytes(), scheme.modes))

    def _histories(
        self, targets: list[Target], rule: TimeRule, density: Array, scheme: Scheme, memo: list[Array] | None
    ) -> list[History]:
        columns, modes = density.shape[-1], scheme.modes
        sides = [target for target in targets if isinstance(target, Boundary)]
        owned = [target for target in targets if target.count]
        first_lag = scheme.lags + 1
        far: History
        if modes is None:
            far = DirectHistory(sides, owned, rule, columns, first_lag)
        elif isinstance(modes, HeatModes):
            far = FastHistory(owned, rule, first_lag, modes, dimension=self._dimension, ranks=self._ranks, memo=memo)
        else:
            far = ColumnHistory(
                owned, rule, first_lag, modes, columns=columns, precision=density.dtype, ranks=self._ranks
            )
        if not scheme.lags:
            return [far]
        near = NearHistory(
            sides, rule, columns, scheme.lags, reach=scheme.reach, precision=scheme.precision, store=self._store
        )
        return [near, far]


def _jump(rule: TimeRule, surface: Surface) -> Array:
    """The share (levels, nodes) of a density that enters the flux at its own node and level."""
    return 1 / 2 - rule.local[:, None] * (surface.curvature + surface.normal_velocity(rule.step) / 2)


def _boundary(layer: Layer, rows: slice, place: slice, nodes: slice, density: Array) -> Boundary:
    """The layer's part in a march. The trace that its condition is about is summed in the density's own rows."""
    surface = layer.surface
    defect = density[:, place]
    if layer.rhs is not None:
        np.negative(layer.rhs[:, rows].reshape(defect.shape), out=defect)
    other = np.zeros(defect.shape, defect.dtype) if layer.free_trace or layer.transfer else None
    return Boundary(
        points=surface.points,
        rows=rows,
        value=defect if layer.transfer is None else other,
        slope=other if layer.transfer is None else defect,
        gradient=np.zeros((*defect.shape[:2], surface.grid.dimension)) if layer.gradient else None,
        surface=surface,
        place=place,
        nodes=nodes,
        dipoles=None if layer.dipoles is None else layer.dipoles * surface.weights,
    )


def _stacked(sizes: list[int]) -> list[slice]:
    return [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]
