"""An earlier result from which an inversion goes on: whether it is of the same body, and its void as a first guess."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from ...arrays import Array
from ...case.loading import identity_of
from ...case.schema import Case
from ...errors import InputError
from ...inference.iteration import NO_VOID, IterationState
from ...physics.scaling import ScaledCase
from ...results.stored import Stored, basis_of
from ...shapes.basis import ShapeBasis
from ...shapes.timing import DEGREE
from ..design import Design
from ..search.single import Search
from .kept import Kept

NOT_OF_THE_MODEL = ("data", "surveys", "watch", "truth", "synthetic", "method")
"""The sections of a case that change neither the forward model nor its unknowns."""


def _body_of(case: Case) -> dict[str, Any]:
    """The settings that tell one body from another, by key. What its materials conduct may be corrected at any time."""
    body = case.body
    keys = ("dimension", "form", "radius", "void", "axisymmetric", "wall", "outline")
    found = {f"body.{key}": getattr(body, key) for key in keys} | {"shape.origin": case.shape.origin}
    # A lone material may be renamed, and the last layer's thickness is the unknown.
    found["body.materials"] = [material.name for material in body.lining] if len(body.lining) > 1 else []
    for material in body.lining[:-1]:
        found |= {f"body.materials.{material.name}.{key}": getattr(material, key) for key in ("thickness", "region")}
    return found


def _model_of(case: Case) -> dict[str, Any]:
    return {section: settings for section, settings in identity_of(case).items() if section not in NOT_OF_THE_MODEL}


class Previous:
    """A ``stored`` result of the same body as the ``case``. It ``has_same_model`` if only the data may differ."""

    def __init__(self, stored: Stored, case: Case) -> None:
        self.stored = stored
        earlier = stored.scaled.case
        then = _body_of(earlier)
        for key, now in _body_of(case).items():
            if now != then[key]:
                values = f"it is {now} here and {then[key]} there" if len(f"{now}{then[key]}") < 200 else "it differs"
                raise InputError(f"{stored.name} is a result of another body, by {key}: {values}")
        self.has_same_model = _model_of(earlier) == _model_of(case) and case.method.name == earlier.method.name
        self.kept = Kept.read(stored.result) if self.has_same_model else None
        self.obstacle = None
        """Why the result is no start for the case, if it is not."""
        if stored.result.attrs.get("stop_reason") == NO_VOID:
            self.obstacle = "it shows no void"
        elif stored.voids != 1 or (case.shape.voids != 1 and case.body.dimension > 1):
            self.obstacle = "only a single void can be continued"

    @property
    def void(self) -> tuple[ShapeBasis, Array]:
        """The basis and the dimensionless coefficients of the void."""
        stored, result = self.stored, self.stored.result
        if "field_shape" in result:
            stored.require("field_shape", "go on from it")
            attrs = result.variables["field_shape"].attrs
            if "n_l" not in attrs or (basis := basis_of(attrs)).shape != result["field_shape"].shape:
                raise InputError(f"{stored.name} has lost part of field_shape; give the result as it was made")
            return basis, result["field_shape"]
        # Formats 1 to 3 have no field, and a user may have dropped it.
        shape, names = stored.scaled.case.shape, list(result["mode_name"])
        coefficients = result["coefficients"][-1] / stored.scaled.length
        basis = ShapeBasis(
            dimension=stored.scaled.dimension,
            n_k=int(result.attrs.get("n_k", shape.n_k or 0)),
            n_l=len(coefficients) - 1,
            duration=float(stored.times[-1]),
            free_centre="centre x" in names,
            splines="knot" in result,
        )
        return basis, coefficients

    def coefficients_in(self, basis: ShapeBasis, scaled: ScaledCase) -> Array:
        """The void in a basis on another case's clock. Beyond its own record, it is at rest."""
        own, coefficients = self.void
        times, weights = basis.timing.quadrature()
        then = (scaled.origin + scaled.time * times - self.stored.scaled.origin) / self.stored.scaled.time
        by_name = dict(
            zip(own.names(), (own.timing.table(then.clip(0, self.stored.times[-1])) @ coefficients).T, strict=True)
        )
        return basis.timing.fit(times, weights, np.transpose([by_name.get(name, 0 * then) for name in basis.names()]))

    def first_state(self, design: Design, search: Search, scaled: ScaledCase) -> IterationState | None:
        """The state from which to fit the whole record again; None if the void does not suit the case."""
        basis = self._basis_for(design, scaled.time)
        if bool(basis.moves.any()) != bool(self.void[0].moves.any()):
            return None
        search = search.for_basis(basis)
        state = search.state_at(self.coefficients_in(basis, scaled))
        return replace(state, degrees=basis.degrees) if search.can_solve(state) else None

    def _basis_for(self, design: Design, time_unit: float) -> ShapeBasis:
        """The design's first basis, grown as far as the earlier one had, where the case lets it grow."""
        own, first, limits = self.void[0], design.basis, design.limits
        n_k = max(first.n_k, min(own.n_k, limits.n_k))
        if not limits.pieces or (first.splines and not own.splines) or (own.splines and limits.pieces == 1):
            return first.with_degrees(n_k, first.n_l)
        if not own.splines:
            return first.with_degrees(n_k, max(first.n_l, own.n_l))
        spacing = own.duration / own.timing.pieces * self.stored.scaled.time / time_unit
        return first.with_degrees(n_k, min(ceil(first.duration / spacing), limits.pieces) + DEGREE, splines=True)
