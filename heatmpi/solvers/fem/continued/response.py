"""The sensors' traces as an affine function of the parameters, which stands in for solving a record's old part."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....linalg.stencil import Stencil
from ....shapes.basis import ShapeBasis
from ...packing import Packing


@dataclass(frozen=True, eq=False)
class Response:
    """At some ``times``, the traces are  ``constant`` + ``columns`` @ x,  of the shapes (times, traces[, count]).

    The columns are those of `Derivatives`: the shape's as they are packed, the perturbations', and the constants'.
    ``by_shape`` is the shape's share of the traces when each time was last solved for.
    """

    times: Array
    packing: Packing
    columns: Array
    constant: Array
    by_shape: Array

    @classmethod
    def about(cls, times: Array, packing: Packing, columns: Array, traces: Array, x: Array) -> "Response":
        """The response whose traces at x are the given ones."""
        linear = cls(times, packing, columns, 0 * traces, 0 * traces)
        return replace(linear, constant=traces - linear(x), by_shape=linear.of_shape(x))

    @cached_property
    def _of_columns(self) -> Array:
        """The entry of x that each of the shape's columns stands for, (times, columns)."""
        return self.packing.parameters(0)[self.packing.basis.timing.piece(self.times)]

    def of_shape(self, x: Array) -> Array:
        return np.vecdot(self.columns[..., : self.packing.size], x[self._of_columns][:, None])

    def __call__(self, x: Array) -> Array:
        """The traces for x: the shape's flat coefficients, the perturbations, and the constants."""
        others = self.columns[..., self.packing.size :] @ x[self.packing.basis.size :]
        return self.constant + self.of_shape(x) + others

    def chosen(self, rows: slice, traces: Array | slice = slice(None)) -> "Response":
        parts = (each[rows][:, traces] for each in (self.columns, self.constant, self.by_shape))
        return Response(self.times[rows], self.packing, *parts)

    def then(self, later: "Response") -> "Response":
        """This response followed by a later one in the same basis."""
        memory = max(self.packing.memory, later.packing.memory)
        both = [each.in_basis(self.packing.basis, memory) for each in (self, later)]
        names = ("times", "columns", "constant", "by_shape")
        times, *parts = (np.concatenate([getattr(each, name) for each in both]) for name in names)
        return Response(times, both[0].packing, *parts)

    def in_basis(self, basis: ShapeBasis, memory: float | None = None) -> "Response":
        """The same response to the coefficients of a basis that the present one contains, at these times."""
        old, new = self.packing, Packing(basis, memory or self.packing.memory)
        if old.basis.timing == basis.timing and old.basis.n_k == basis.n_k and old.size == new.size:
            return self
        times, traces, _ = self.columns.shape
        modes = [old.basis.names().index(name) for name in basis.names()]
        of_shape = self.columns[..., : old.size].reshape(times, traces, -1, old.basis.shape[1])[..., modes]

        functions, weights = old.basis.timing.shares_of(basis.timing)
        owners = old.owners[old.basis.timing.piece(self.times)]
        slots = new.owners.shape[1]
        places = np.arange(times)[:, None, None] * slots + new.slot_of(functions)[owners]
        repacked = np.empty((times, traces, slots, len(modes)))
        for trace, mode in np.ndindex(traces, len(modes)):
            terms = of_shape[:, trace, :, mode, None] * weights[owners]
            repacked[:, trace, :, mode] = np.bincount(places.ravel(), terms.ravel(), times * slots).reshape(times, -1)
        columns = np.concatenate([repacked.reshape(times, traces, -1), self.columns[..., old.size :]], -1)
        return replace(self, packing=new, columns=columns)


def resampled(stencil: Stencil, values: Array) -> Array:
    """Values (levels, ...) at the stencil's times."""
    return stencil.apply(values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
