"""The fitted temperature field in a result file: storing it, and reading it back.

The ``field_`` variables are dimensionless, as the solver takes them. Finite elements store their nodal values, and
boundary elements the data from which the field is solved again.
"""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from ..arrays import Array
from ..bundle import Bundle
from ..errors import InputError
from ..physics.wear import Wear
from ..shapes.basis import ShapeBasis
from ..solvers.bem.field import Field, Sampled, Separated
from ..solvers.bem.problems import Grid
from ..solvers.fem.levels import Levels
from ..solvers.fem.section.field import SectionField
from ..solvers.fem.wall.field import NodalField
from .migrations import slab_field
from .stored import Stored, basis_of, basis_recipe

EDGE = 1e-9
"""The share of the record by which a requested time may lie beyond its ends."""


def add_field(
    result: Bundle,
    field: Field | NodalField | SectionField,
    basis: ShapeBasis,
    coefficients: Array,
    *,
    level: float,
    kelvin: float,
    units: str,
) -> None:
    """Store a field whose value u stands for the temperature ``level + kelvin * u``, in these ``units``."""
    result.add("field_shape", "field_degree field_mode", coefficients, "coefficients of the void in the field")
    attrs = result.variables["field_shape"].attrs
    attrs.update(basis_recipe(basis), kelvin=kelvin, level=level, temperature_units=units)
    if not isinstance(field, Field):
        result.add("field_time", "field_level", field.levels.times, "times of the field")
        result.add("field_restart", "field_span", field.levels.restarts, "times after which the field may jump")
    if isinstance(field, SectionField):
        result.add("field_places", "field_point field_axis", field.places, "places of the nodes, from shape.origin")
        result.add("field_nodes", "field_element field_node", field.dofs.astype(np.int32), "nodes of each triangle")
        result.add("field_nodal", "field_level field_point", field.values.astype(np.float32), "field at the nodes")
        return
    if isinstance(field, NodalField):
        result.add("field_faces", "field_level field_face", field.faces, "depths of the elements' ends")
        nodal = field.values.astype(np.float32)
        result.add("field_values", "field_level field_element field_node", nodal, "field at the Gauss-Lobatto nodes")
        return
    attrs.update(grid=json.dumps(asdict(field.grid)), diffusivity=field.diffusivity)
    _add_sampled(result, "wall", field.on_wall)
    _add_sampled(result, "void", field.on_void)
    if field.estimated is not None:
        _add_separated(result, "estimated", field.estimated)


def _add_sampled(result: Bundle, side: str, sampled: Sampled) -> None:
    name = f"field_{side}_time"
    result.add(name, f"field_{side}_sample", sampled.times, f"times of the {side}'s data")
    result.variables[name].attrs["condition"] = json.dumps(
        {"transfer": sampled.transfer, "switches": sampled.switches.tolist()}
    )
    _add_separated(result, side, sampled.data)


def _add_separated(result: Bundle, part: str, values: Separated) -> None:
    name = f"field_{part}"
    result.add(f"{name}_courses", f"{name}_row {name}_pattern", values.amplitudes, "amplitudes of the patterns in time")
    result.add(f"{name}_patterns", f"{name}_pattern {name}_node", values.patterns, "patterns along the boundary")


def temperature_of(stored: Stored, times: Array, points: Array) -> tuple[Array, str]:
    """The fitted temperature (times, points) on the case's scale, and its unit. Arguments are in the result's units."""
    stored.require("field_shape", "give its temperature field")
    scaled = stored.scaled
    attrs = stored.result.variables["field_shape"].attrs
    field, duration = field_of(stored, attrs), float(stored.result.get("field_time", [attrs["duration"]])[-1])
    since_start = (times - scaled.origin) / scaled.time
    beyond = abs(since_start - duration / 2) > (1 / 2 + EDGE) * duration
    if beyond.any():
        end = scaled.origin + scaled.time * duration
        span = f"from {scaled.origin:.12g} to {end:.12g}"
        raise InputError(f"the time {times[beyond][0]:.12g} lies outside the record, {span}")
    distinct, order = np.unique(since_start.clip(0, duration), return_inverse=True)
    values = field(distinct, scaled.from_metres(points))[order]
    return attrs["level"] + attrs["kelvin"] * values, str(attrs["temperature_units"])


def field_of(stored: Stored, attrs: dict[str, Any]) -> Field | NodalField | SectionField:
    result, basis = stored.result, basis_of(attrs)
    void = basis.tube(result["field_shape"]) if stored.voids else None
    if "field_time" in result:
        levels = Levels(result["field_time"], result["field_restart"])
        if "field_nodal" in result:
            case, mesh = stored.scaled.case, (result["field_places"], result["field_nodes"].astype(int))
            inside, built = case.body.void == "inside", stored.scaled.built_radius if case.shape.as_built else None
            wear = Wear(levels.times[-1], inside, built) if case.body.deposit else None
            return SectionField(levels, *mesh, result["field_nodal"].astype(float), void, basis.sector, inside, wear)
        return NodalField(levels, result["field_faces"], result["field_values"].astype(float), void)

    def separated(part: str) -> Separated:
        return Separated(result[f"field_{part}_courses"], result[f"field_{part}_patterns"])

    def sampled(side: str) -> Sampled:
        _, times, labels = result.variables[f"field_{side}_time"]
        condition = json.loads(labels["condition"])
        return Sampled(condition["transfer"], times, separated(side), np.array(condition["switches"], float))

    field = Field(
        wall=stored.scaled.wall,
        void=void,
        grid=Grid(**json.loads(attrs["grid"])),
        duration=basis.duration,
        diffusivity=float(attrs["diffusivity"]),
        on_wall=sampled("wall"),
        on_void=sampled("void"),
        estimated=separated("estimated") if "field_estimated_courses" in result else None,
    )
    return slab_field(field) if basis.dimension == 1 else field
