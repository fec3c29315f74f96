"""A result as it was stored, with its case back in dimensionless form."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..bundle import Bundle
from ..case.documents import parse_yaml
from ..case.loading import make_case
from ..errors import InputError
from ..physics.scaling import ScaledCase
from ..shapes.basis import ShapeBasis
from ..shapes.grids import Sector, unit_grid
from .dates import Dates


class Stored:
    """A result that messages call ``name``. Its ``times`` are dimensionless, and ``grid`` is that of each void."""

    def __init__(self, result: Bundle, name: str) -> None:
        self.result = result
        self.name = name
        if lacking := [each for each in ("time", "void_points") if each not in result]:
            raise InputError(f"{name} has lost its variable '{lacking[0]}'; give the result as it was made")
        case = make_case(parse_yaml(result.attrs["case"], name), {}, Path())
        self.scaled = ScaledCase(case, float(result.attrs["start_time"]))
        self.voids = int(result.attrs.get("voids", 1))  # formats 1 and 2 always hold one, and do not say so
        if result.variables["void_points"].dims != ("time", "node", "axis"):
            raise InputError(f"{name} has lost or turned a dimension of void_points; give the result as it was made")
        self.times = (result["time"] - self.scaled.origin) / self.scaled.time
        self.dates = Dates.of_result(result)

        _, nodes, dimension = result["void_points"].shape
        nodes = nodes // self.voids if self.voids else self.scaled.fine.size
        nodes_round = nodes if dimension == 2 else round(np.sqrt(2 * nodes))  # a sphere has n / 2 rings of n
        sector = self.scaled.wall.sector
        self.grid = unit_grid(dimension, 2 * (nodes - 1) if sector else nodes_round, sector)

    @classmethod
    def read(cls, path: Path) -> "Stored":
        return cls(Bundle.read(path, "result"), str(path))

    def moment(self, seconds: float) -> datetime | None:
        """The date of any time on the record's clock, in its zone if that is known; None if the record has no dates."""
        return self.dates.moment(seconds) if self.dates else None

    def date_text(self, seconds: float) -> str:
        """The date of a time as text, to a hundredth of the record or better; empty if the record has no dates."""
        return self.dates.text(seconds, float(np.ptp(self.result["time"]))) if self.dates else ""

    def require(self, variable: str, purpose: str) -> None:
        """Refuse a result that lacks a variable of format 4, or has gaps in its family."""
        if variable in self.result:
            family = (name for name in self.result.variables if name.startswith(variable.split("_")[0]))
            if not all(np.isfinite(self.result[name]).all() for name in family):
                raise InputError(f"{self.name} was padded to join others; to {purpose}, give it as it was made")
            return
        attrs = self.result.attrs
        if int(attrs["format_version"]) >= 4:
            raise InputError(f"{self.name} has lost its variable '{variable}', which is needed to {purpose}")
        raise InputError(
            f"{self.name} is too old to {purpose}: heatmpi {attrs['heatmpi_version']} did not store what that needs. "
            "Run the inversion again; the attribute 'case' has its settings"
        )


def number_dimensions(result: Bundle) -> None:
    """Give indices to the dimensions whose sizes differ from run to run, so that xarray can join results."""
    for dims, values, _ in list(result.variables.values()):
        for dim, size in zip(dims, values.shape, strict=True):
            if dim.startswith(("field_", "posterior_", "update_")) and dim not in result:
                result.add(dim, dim, np.arange(size, dtype=np.int32), "index")


def basis_recipe(basis: ShapeBasis) -> dict[str, Any]:
    """The attributes from which `basis_of` rebuilds a basis. The duration is in diffusion times."""
    return {
        "dimension": basis.dimension,
        "n_k": basis.n_k,
        "n_l": basis.n_l,
        "duration": basis.duration,
        "free_centre": int(basis.moves.any()),
        "splines": int(basis.splines),
        "voids": basis.voids,
    } | ({"sector": list(basis.sector)} if basis.sector else {})


def basis_of(attrs: Mapping[str, Any]) -> ShapeBasis:
    return ShapeBasis(
        dimension=int(attrs["dimension"]),
        n_k=int(attrs["n_k"]),
        n_l=int(attrs["n_l"]),
        duration=float(attrs["duration"]),
        free_centre=bool(attrs["free_centre"]),
        splines=bool(attrs["splines"]),
        voids=int(attrs["voids"]),
        sector=Sector(*map(float, attrs["sector"])) if "sector" in attrs else None,
    )
