"""Random layered walls, whose readings the finite volumes of yardsticks/volumes.py simulate.

Three kinds take turns: a lining that wears over months, a cold wall that is heated up, and a crust that grows on a
cooled tube. The true constants are drawn from the case's default uncertainty of 5%.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray
import yaml

from heatmpi.arrays import Array
from heatmpi.case.formula import Formula

KINDS = ("lining", "heated", "crust")
DEVIATION = 0.05
CELLS = 240
SUBSTEPS = {"lining": 1, "heated": 4, "crust": 16}
TIMES = {"lining": 400, "heated": 200, "crust": 200}


@dataclass(frozen=True)
class DrawnWall:
    """The ``case`` as its user would write it. It is read at ``depths``, with ``noise`` and ``offset`` in K."""

    kind: str
    case: dict[str, Any]
    duration: float
    depths: Array
    noise: float
    offset: float
    samples: int | None = None

    @property
    def times(self) -> Array:
        return np.linspace(0, self.duration, (self.samples or TIMES[self.kind]) + 1)

    def thickness(self, times: Array | float) -> Array:
        return Formula(self.case["truth"]["thickness"], ("t",), "truth")(t=times)


def drawn(seed: int) -> DrawnWall:
    random = np.random.default_rng([seed, 1])
    kind = KINDS[seed % len(KINDS)]
    return _crust(random) if kind == "crust" else furnace(random, kind)


def between(random: np.random.Generator, low: float, high: float) -> float:
    """A number of three digits, evenly spread in its logarithm."""
    return float(f"{low * (high / low) ** random.random():.3g}")


def _refractory(random: np.random.Generator, name: str) -> dict[str, Any]:
    k, c = between(random, 1.5, 15), between(random, 1.5e6, 3e6)
    conductivity = f"{k} + {k * random.uniform(-0.3, 0.8) / 1200:.3g}*T"
    return {"name": name, "conductivity": conductivity, "heat_capacity": f"{c} + {c * random.uniform(0, 4e-4):.3g}*T"}


def furnace(random: np.random.Generator, kind: str) -> DrawnWall:
    """A steel shell and one to three refractories. Every second wall is round, and every second one radiates."""
    first = between(random, 0.3, 1.5)
    shares = np.sort(random.uniform([0.15, 0.6], [0.45, 0.9]))[random.random(2) < 0.6]
    edges = first * np.r_[0.04, shares]
    shell = {"name": "shell", "conductivity": 45, "heat_capacity": 3.7e6, "contact": between(random, 200, 3000)}
    materials = [shell, *(_refractory(random, f"brick {number}") for number in range(1, len(edges) + 1))]
    for material, thickness in zip(materials, np.diff(edges, prepend=0), strict=False):
        material["thickness"] = float(f"{thickness:.3g}")
    if len(materials) > 2 and random.random() < 0.3:
        materials[-2]["contact"] = between(random, 200, 3000)

    body = {"dimension": 1, "wall": round(first * random.uniform(1.15, 1.6), 3), "temperature_scale": "celsius"}
    if random.random() < 0.5:
        body |= {"form": "cylinder", "radius": round(first * random.uniform(2, 6), 2)}
    on_wall = {"transfer": between(random, 200, 2000), "ambient": 25}
    if random.random() < 0.5:
        on_wall = {"transfer": between(random, 8, 25), "emissivity": round(random.uniform(0.6, 0.9), 2), "ambient": 25}

    hot, lost = round(random.uniform(900, 1400)), random.uniform(0.1, 0.35) * first
    if kind == "lining":
        duration = between(random, 1e7, 8e7)
        sudden = random.uniform(0.03, 0.1) * first * (random.random() < 0.5)
        event = f"{sudden:.3g}/(1 + exp(({random.uniform(0.2, 0.9) * duration:.3g} - t)/{duration / 150:.3g}))"
        truth = f"{first} - {lost:.3g}*(t/{duration})^{random.uniform(0.8, 1.6):.2f} - {event}"
        conditions = {"start": "steady", "wall": on_wall, "void": {"temperature": hot}}
    else:
        duration = float(f"{first**2 / 2.5e-6 * random.uniform(1, 3):.3g}")
        truth = f"{first} - {lost / 2:.3g}*t/{duration}"
        conditions = {"wall": on_wall, "void": {"temperature": f"25 + {hot}*(1 - exp(-t/{duration / 20:.3g}))"}}
        body["initial_temperature"] = 25

    depths = first * np.sort(random.uniform(0.06, 0.5, random.integers(2, 5))).round(3)
    case = {"body": body | {"materials": materials}, "conditions": conditions, "truth": {"thickness": truth}}
    return DrawnWall(kind, case | {"uncertainty": {"sensors": {"offset": 1}}}, duration, depths, noise=1, offset=1)


def _crust(random: np.random.Generator) -> DrawnWall:
    """A melt freezes outwards on a steel tube, and passes some of the thermocouples."""
    last, k, c = between(random, 0.01, 0.05), between(random, 0.5, 4), between(random, 1.5e6, 2.5e6)
    tube = {"name": "tube", "thickness": round(0.05 * last, 5), "conductivity": 15, "heat_capacity": 3.9e6}
    crust = {"name": "crust", "conductivity": f"{k} + {k * random.uniform(-2e-3, 2e-3):.3g}*T", "heat_capacity": c}
    body = {"dimension": 1, "wall": round(last * random.uniform(1.2, 1.8), 4), "materials": [tube, crust]}
    body |= {"form": "cylinder", "void": "outside", "radius": round(last * random.uniform(0.3, 2), 4)}
    body |= {"initial_temperature": 60, "temperature_scale": "celsius"}

    duration = float(f"{last**2 * c / k * random.uniform(5, 30):.3g}")
    truth = f"{0.1 * last:.3g} + {0.9 * last:.3g}*(t/{duration} + 0.003)^{random.uniform(0.4, 0.8):.2f}"
    conditions = {"wall": {"transfer": between(random, 500, 5000), "ambient": 20}, "void": {"temperature": 60}}
    depths = last * np.r_[0, np.sort(random.uniform(0.15, 0.8, random.integers(1, 4)))].round(3)
    case = {"body": body, "conditions": conditions, "truth": {"thickness": truth}}
    return DrawnWall("crust", case, duration, depths, noise=0.1, offset=0)


def write(seed: int, volumes: dict[str, Any], folder: Path) -> Path:
    """The case file of a wall, with its simulated record beside it. A record that is there already is kept."""
    wall, path = drawn(seed), folder / f"wall-{seed}.yaml"
    record = path.with_suffix(".nc")
    path.write_text(yaml.safe_dump(wall.case | {"shape": {"n_l": "auto"}, "data": {"file": record.name}}))
    if not record.exists():
        record_of(wall, volumes, np.random.default_rng([seed, 2])).to_netcdf(record)
    return path


def record_of(wall: DrawnWall, volumes: dict[str, Any], random: np.random.Generator) -> xarray.Dataset:
    readings = _simulated(wall, volumes, random)
    readings += wall.noise * random.standard_normal(readings.shape)
    readings += wall.offset * random.standard_normal(len(wall.depths))
    variables = {"temperature": (("time", "sensor"), readings, {"units": "degC"})}
    return xarray.Dataset(variables, {"time": wall.times, "depth": ("sensor", wall.depths)})


def _simulated(wall: DrawnWall, volumes: dict[str, Any], random: np.random.Generator) -> Array:
    body, conditions = wall.case["body"], wall.case["conditions"]
    edges = np.r_[0, np.cumsum([material["thickness"] for material in body["materials"][:-1]]), body["wall"]]
    spans = [np.linspace(a, b, 4 + round(CELLS * (b - a) / edges[-1]), endpoint=False) for a, b in pairwise(edges)]
    lines = np.r_[np.concatenate(spans), edges[-1]]

    # The grid's coordinate is radius + sign * depth.
    radius, sign = body.get("radius", body["wall"]), 1 if body.get("void") == "outside" else -1

    def varied(stated: float | str) -> Any:
        formula, factor = Formula(stated, ("T",), "property"), np.exp(DEVIATION * random.standard_normal())
        return lambda temperature: factor * formula(T=temperature)

    materials = [
        volumes["Material"](varied(each["conductivity"]), varied(each["heat_capacity"]), each.get("contact", np.inf))
        for each in body["materials"]
    ]
    on_wall, hot = conditions["wall"], Formula(conditions["void"]["temperature"], ("t",), "void")
    side = volumes["Side"](
        transfer=on_wall["transfer"],
        ambient=partial(_constant, on_wall["ambient"]),
        emissivity=on_wall.get("emissivity", 0),
    )
    return volumes["simulate"](
        "axisymmetric" if "radius" in body else "planar",
        np.sort(radius + sign * lines),
        np.array([0.0, 1.0]),
        lambda u, v: np.searchsorted(edges[1:-1], sign * (u - radius)),
        materials,
        {"u0" if sign > 0 else "u1": side},
        lambda t, u, v: wall.thickness(t) - sign * (u - radius),
        lambda t: hot(t=t),
        wall.times,
        np.c_[radius + sign * wall.depths, np.full(len(wall.depths), 0.5)],
        start=body.get("initial_temperature"),
        substeps=SUBSTEPS[wall.kind],
    )


def _constant(value: float, time: float) -> float:
    return value
