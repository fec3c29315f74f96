"""The case file: its keys, their defaults and their limits. `make docs` writes the keys' docstrings into docs/case.md.

In every section, None stands for ``auto`` where a key may be that.
"""

from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, model_validator

from ..errors import hint
from .body import Body, check_body
from .conditions import INITIAL, MEASURED, SIDES, Column, Conditions, quantity_of
from .data import MOST_SENSORS, CountOrPlaces, Data, Sensor
from .documents import Section
from .fields import Expression, NonNegative, OrAuto, Positive, PositiveOrAuto, Word
from .formula import Formula
from .points import AsBuilt, Point
from .prior import Hyperparameters
from .solvers import check_solver, obstacle
from .truth import MOST_VOIDS, Truths, by_key, check_truths
from .uncertainty import SensorErrors, Uncertainty, absolute, check_entries, check_of_materials
from .watching import Surveys, Watch, check_watching

MOST_READINGS = 50_000_000
MOST_GIVEN_STEPS = 100_000
MOST_COEFFICIENTS = 10_000
DEFAULT_DEGREES = (8, 9)
"""The shape's default degrees in space and in time, N_K and N_L, as in the paper."""
HIGHEST_DEGREE = 128
FEWEST_SPLINES = 4
"""The number of cubic splines on a single piece."""
MOST_NODES = {2: 8192, 3: 256}
"""The most nodes round the equator of a boundary, by dimension."""

Nodes = Annotated[Annotated[int, Field(ge=6, le=MOST_NODES[2])] | None, OrAuto]
Tolerance = Annotated[Annotated[float, Field(ge=1e-9, le=0.1)] | None, OrAuto]
Degree = Annotated[Annotated[int, Field(ge=0, le=HIGHEST_DEGREE)] | None, OrAuto]


class GridSettings(Section):
    n_t: Annotated[Annotated[int, Field(ge=4, le=MOST_GIVEN_STEPS)] | None, OrAuto] = None
    """The number of time steps. For finite elements it sets the longest step."""
    n_x: Nodes = None
    """Boundary elements: the nodes round the wall, or in 3-D round its equator."""
    n_void: Nodes = None
    """Boundary elements: the nodes round the void."""
    tolerance: Tolerance = None
    """The relative error of the readings that automatic sizes aim at. `auto` is well below the noise."""
    rule: Annotated[Literal["auto", "paper", "corrected"], Word] = "auto"
    """The time rule: `corrected`, which `auto` means, or `paper`."""
    history: Annotated[Literal["fast", "direct"], Word] = "fast"
    """`fast`, or the `direct` sum over all earlier steps."""
    solver: Annotated[Literal["auto", "bem", "fem"], Word] = "auto"
    """`bem` or `fem`. `auto` takes boundary elements wherever they apply."""


class SyntheticGrid(GridSettings):
    tolerance: Tolerance = 1e-4


Quantity = Annotated[Literal["temperature", "flux"], Word]


class Synthetic(Section):
    duration: Positive = 1.0
    """The duration, in s."""
    heating: Expression = "t"
    """A formula for whichever entry of `conditions.wall` is `measured`: a flux, or a rise in temperature from 0."""
    samples: Annotated[int, Field(ge=1, le=10_000_000)] = 90
    """The number of intervals between readings."""
    sensors: CountOrPlaces = 80
    """So many at each depth, evenly spaced; or a list of places, given as in `data.sensors`."""
    depths: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_SENSORS)] = Field(default=[0.0])
    """Below the wall."""
    quantities: Annotated[list[Quantity], Field(min_length=1)] = Field(default=["temperature", "flux"])
    """What the sensors read. Flux is read on the wall only."""
    noise: Annotated[float, Field(ge=0, le=100)] = 0.01
    """Gaussian, as a share of each fitted quantity's RMS."""
    flux_noise: NonNegative | None = None
    """The noise in W/m², in place of `noise`."""
    temperature_noise: NonNegative | None = None
    """The noise in K, in place of `noise`."""
    errors: SensorErrors = SensorErrors.model_construct()
    """Faults of the simulated sensors."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The seed of the noise, the gains and the offsets."""
    formulation: Annotated[Literal["indirect", "direct"], Word] = "indirect"
    """In the paper's set-up, `indirect` solves another equation than an inversion does, and `direct` the same."""
    grid: SyntheticGrid = SyntheticGrid.model_construct()
    """The keys of `grid`, with a default `tolerance` of 1e-4."""


class Shape(Section):
    n_k: Degree = DEFAULT_DEGREES[0]
    """N_K, the highest Fourier mode or degree of spherical harmonics; or `auto`."""
    n_l: Annotated[Annotated[int, Field(ge=0)] | None, OrAuto] = DEFAULT_DEGREES[1]
    """N_L, the highest degree in time; or `auto`. 0 is a void at rest."""
    time_basis: Annotated[Literal["auto", "legendre", "splines"], Word] = "auto"
    """`legendre`; or `splines`, of which `n_l` is then the number."""
    default_basis: Annotated[Literal["may-grow", "fixed"], Word] = "may-grow"
    """`fixed` keeps the default 8 and 9 even if they fit poorly."""
    voids: Annotated[Annotated[int, Field(ge=1, le=MOST_VOIDS)] | None, OrAuto] = 1
    """1 to 8, or `auto` to count them."""
    centre: Annotated[Literal["free", "fixed"], Word] = "free"
    """`fixed` keeps the void star-shaped about the origin."""
    initial_radius: PositiveOrAuto = None
    """The radius of a round void from which to start. `auto` finds one in the data."""
    initial_thickness: PositiveOrAuto = None
    """The starting void's distance from the wall."""
    origin: Point = None
    """Within an outline, the point about which the void is star-shaped; by default `[0, 0]`."""
    as_built: AsBuilt = None
    """The profile's points, or a slab's thickness, when new."""

    @model_validator(mode="before")
    @classmethod
    def _named_is_kept(cls, given: Any) -> Any:
        """Fix the basis if a degree is named. Only the default degrees need this, since no other named ones grow."""
        if isinstance(given, dict) and not given.keys().isdisjoint({"n_k", "n_l"}):
            return {"default_basis": "fixed"} | given
        return given

    @property
    def is_default_and_may_grow(self) -> bool:
        return self.default_basis == "may-grow" and (self.n_k, self.n_l) == DEFAULT_DEGREES

    @property
    def degrees(self) -> tuple[int | None, int | None]:
        """N_K and N_L to begin with. The paper's are a default for its one void, and any other number takes auto."""
        return (None, None) if self.voids != 1 and self.is_default_and_may_grow else (self.n_k, self.n_l)

    @property
    def grows_if_poor(self) -> bool:
        """Whether the default basis is kept for as long as it fits."""
        return self.voids == 1 and self.is_default_and_may_grow


class Method(Section):
    name: Annotated[Literal["gauss-newton", "lbfgs"], Word] = "gauss-newton"
    """`lbfgs` is the paper's method, which has no prior and no band."""
    iterations: Annotated[int, Field(ge=0, le=100_000)] = 100
    """The most to take."""
    memory: Annotated[int, Field(ge=1, le=1000)] = 10
    """L-BFGS: the updates that it keeps."""
    gradient: Annotated[Literal["discrete", "continuous"], Word] = "discrete"
    """L-BFGS: `continuous` is the paper's adjoint."""
    stop: Annotated[Literal["iterations", "discrepancy"], Word] = "iterations"
    """L-BFGS: `discrepancy` ends once the residual is as small as the noise."""


GRID_AUTO_KEYS = ("n_t", "n_x", "n_void", "tolerance")
AUTO_KEYS = {
    "grid": GRID_AUTO_KEYS,
    "synthetic.grid": GRID_AUTO_KEYS,
    "data": ("noise", "temperature_noise", "encoding"),
    "shape": ("n_k", "n_l", "voids", "initial_radius", "initial_thickness"),
    "watch": ("horizon",),
    "prior": tuple(Hyperparameters.model_fields),
    "uncertainty": ("conductivity", "diffusivity"),
    "uncertainty.sensors": ("gain", "offset", "response_time", "depth"),
}
"""The keys that may be ``auto``, by section."""


class Case(Section):
    """A validated case. Its sections and keys are attributes, as in ``case.shape.n_k``; ``auto`` is None."""

    body: Body = Body.model_construct()
    """The solid, with its outer boundary, the *wall*."""
    conditions: Conditions = Conditions.model_construct()
    """The boundary and initial conditions. The defaults are the paper's."""
    uncertainty: Uncertainty = Uncertainty.model_construct()
    """Standard deviations, in the quantity's unit or as a share such as `5%`. 0 is exact."""
    truth: Truths = None
    """The true void, or a list of them. `simulate` needs it; an inversion uses it only to report its error."""
    synthetic: Synthetic = Synthetic.model_construct()
    """The simulated experiment, for `simulate` and `design`, and for `invert` if there is no data file."""
    data: Data = Data.model_construct()
    """The measured record."""
    grid: GridSettings = GridSettings.model_construct()
    """The discretisation."""
    shape: Shape = Shape.model_construct()
    """The basis in which the void is sought."""
    prior: Hyperparameters = Hyperparameters.model_construct()
    """The prior's hyperparameters. Each is learnt unless it is given, and then counts as certain."""
    method: Method = Method.model_construct()
    """The optimiser."""
    surveys: Surveys = Field(default=[])
    """A list of thicknesses that were measured directly."""
    watch: Watch = Watch.model_construct()
    """The limit and the alarm of a lining."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_body(self.body)
        for key, grid in (("grid", self.grid), ("synthetic.grid", self.synthetic.grid)):
            check_solver(key, grid.solver, self.body, self.conditions)
        _check_places(self)
        check_truths(self.truth, self.body.dimension)
        _check_voids(self)
        formulas(self)
        _check_nodes(self)
        _check_sizes(self)
        _check_sensors(self)
        _check_uncertainty(self)
        check_watching(self.body, self.surveys, self.watch, voids=self.shape.voids, method=self.method.name)
        return self

    def to_yaml(self) -> str:
        """Every setting, as a case file that `load_case` reads back."""
        return yaml.dump(document_of(self), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)


def has_section(case: Case, grid: GridSettings) -> bool:
    """Whether one of the case's grids is of finite elements in 2-D."""
    return case.body.dimension == 2 and (grid.solver == "fem" or obstacle(case.body, case.conditions) is not None)


def is_watched(case: Case) -> bool:
    """Whether a case says that its wall is a lining that wears."""
    return bool(case.watch != Watch() or case.surveys or case.shape.as_built or case.body.deposit)


def shape_of(case: Case) -> Shape:
    """The section ``shape``, with the defaults and limits that the body brings.

    The paper's degrees are no default for a body that only finite elements solve in 2-D.
    Surveys and a deposit are measured along rays from the origin, so with them the void's centre stays there.
    A deposit comes and goes, so a wall with one begins with splines: polynomials would bend the whole record to it.
    """
    shape = case.shape
    is_free = shape.time_basis == "auto" and (shape.n_l is None or shape.is_default_and_may_grow)
    if case.body.dimension == 1 and case.body.deposit and is_free and case.method.name != "lbfgs":
        shape = shape.model_copy(update={"time_basis": "splines", "n_l": None, "default_basis": "fixed"})
    is_vessel = case.body.dimension == 2 and (case.body.outline or case.body.unevenness())
    if is_vessel and shape.is_default_and_may_grow:
        shape = shape.model_copy(update={"n_k": None, "n_l": None, "default_basis": "fixed"})
    return shape.model_copy(update={"centre": "fixed"}) if case.surveys or case.body.deposit else shape


def placing_of(case: Case) -> dict[str, Any]:
    """The keys of ``shape`` on which a simulation depends: within an outline, they settle the angles and the wall."""
    matters = case.body.outline or case.body.deposit  # that begins where the lining as built ends
    return case.shape.model_dump(include={"origin", "as_built"}, exclude_none=True) if matters else {}


def _check_places(case: Case) -> None:
    """Refuse sides, an origin and a profile that the body does not have."""
    body, shape = case.body, case.shape
    named = body.outline if isinstance(body.outline, dict) else {}
    for name in case.conditions.sides.keys() - named.keys():
        choices = hint(name, named) if named else ", since that has no named sides"
        raise ValueError(f"conditions.sides.{name} names no side of body.outline{choices}")
    if any(shape.origin or []) and not body.outline:
        raise ValueError("shape.origin needs body.outline: a body.wall is a radius about [0, 0]")
    if shape.as_built and body.dimension != (1 if isinstance(shape.as_built, float) else 2):
        raise ValueError("shape.as_built is a thickness with body.dimension: 1, and a profile's points with 2")
    if shape.as_built and (shape.initial_radius or shape.initial_thickness):
        raise ValueError("shape.as_built is the first guess; leave out shape.initial_radius and initial_thickness")
    if shape.as_built and shape.voids != 1:
        raise ValueError(f"shape.as_built is one profile, but shape.voids is {shape.voids or 'auto'}")
    if body.outline and (shape.initial_thickness or any(each.thickness for each in by_key(case.truth).values())):
        key = "shape.initial_thickness" if shape.initial_thickness else "truth.thickness"
        raise ValueError(f"{key} does not describe a void within body.outline; give a radius or a profile")


def _check_voids(case: Case) -> None:
    shape = case.shape
    if shape.voids == 1:
        return
    stated = f"shape.voids is {shape.voids or 'auto'}"
    if shape.voids and case.body.dimension == 1:
        raise ValueError(f"{stated}, but a slab has one far face: several voids need 2-D or 3-D")
    if case.body.axisymmetric or (case.body.void == "outside" and case.body.dimension > 1):
        raise ValueError(f"{stated}, but several voids need a plane body with body.void: inside")
    if shape.centre == "fixed" and case.body.dimension > 1:
        raise ValueError(f"{stated}, which needs shape.centre: free, since voids cannot share the origin")
    if shape.voids is None and case.method.name == "lbfgs":
        raise ValueError(f"{stated}, but method.name: lbfgs has no evidence to count by; give the number of voids")


def _check_nodes(case: Case) -> None:
    if case.body.dimension == 1:  # the finite elements choose their own nodes
        return
    n_k = case.shape.degrees[0] or 0
    if case.grid.n_void and case.grid.n_void <= 2 * max(n_k, 1):
        raise ValueError(f"grid.n_void must exceed 2 * shape.n_k = {2 * n_k}")
    if case.body.dimension == 2:
        return
    for section, grid in (("grid", case.grid), ("synthetic.grid", case.synthetic.grid)):
        for key, nodes in (("n_x", grid.n_x), ("n_void", grid.n_void)):
            if nodes and (nodes % 2 or nodes > MOST_NODES[3]):
                raise ValueError(f"{section}.{key} is {nodes}; in 3-D it must be even and at most {MOST_NODES[3]}")


def _check_sizes(case: Case) -> None:
    shape = case.shape
    if shape.initial_radius and shape.initial_thickness:
        raise ValueError("give either shape.initial_radius or shape.initial_thickness, not both")
    n_k, n_l = (degree or 0 for degree in shape.degrees)
    if shape.time_basis == "splines":
        if shape.n_l is not None and shape.n_l < FEWEST_SPLINES:
            raise ValueError(f"shape.n_l is {shape.n_l}, but shape.time_basis: splines needs {FEWEST_SPLINES} or more")
        if case.method.name == "lbfgs":
            raise ValueError("shape.time_basis: splines need a prior, which method.name: lbfgs lacks")
        n_l = min(n_l, FEWEST_SPLINES)  # only so many act at one time
    if n_l > HIGHEST_DEGREE:
        raise ValueError(f"shape.n_l should be at most {HIGHEST_DEGREE}, but is {n_l}; splines may be more")
    coefficients = {1: 1, 2: 2 * n_k, 3: (n_k + 1) ** 2}[case.body.dimension] * (n_l + 1) * (shape.voids or 1)
    if coefficients > MOST_COEFFICIENTS:
        raise ValueError(
            f"shape.n_k and shape.n_l ask for {coefficients:,} coefficients; the limit is {MOST_COEFFICIENTS:,}"
        )
    sensors = synthetic_sensors(case)
    if sensors > MOST_SENSORS:
        raise ValueError(
            f"synthetic.sensors and synthetic.depths ask for {sensors:,} sensors; the limit is {MOST_SENSORS:,}"
        )
    readings = sensors * (case.synthetic.samples + 1)
    if readings > MOST_READINGS:
        raise ValueError(
            f"synthetic.samples and synthetic.sensors ask for {readings:,} readings; the limit is {MOST_READINGS:,}"
        )


def _check_sensors(case: Case) -> None:
    dimension = case.body.dimension
    simulated = case.synthetic.sensors if isinstance(case.synthetic.sensors, list) else []
    if simulated and case.synthetic.depths != [0]:
        raise ValueError("synthetic.depths goes with a number of synthetic.sensors; in a list, each has its own depth")
    for section, sensors in (("data", case.data.sensors or []), ("synthetic", simulated)):
        for index, sensor in enumerate(sensors):
            entry = f"{section}.sensors.{index}"
            if sensor.at is not None and dimension != 2:
                raise ValueError(f"{entry}: at is for 2-D, and body.dimension is {dimension}")
            for key, first_dimension in (("angle_deg", 2), ("polar_angle_deg", 3)):
                given = getattr(sensor, key) is not None
                if dimension >= first_dimension and not given and sensor.at is None:
                    column = f", for '{sensor.temperature or sensor.flux}'" if isinstance(sensor, Sensor) else ""
                    raise ValueError(f"{entry}.{'at' if case.body.outline else key} is missing{column}")
                if dimension < first_dimension and given:
                    raise ValueError(f"{entry}: {key} is for {first_dimension}-D, and body.dimension is {dimension}")


def _check_uncertainty(case: Case) -> None:
    check_entries(case.uncertainty, case.conditions, case.body.initial_temperature)
    check_of_materials(case.uncertainty, case.body.materials or [], case.body.dimension)
    if case.body.materials:
        return
    for name in ("conductivity", "diffusivity"):
        deviation, stated = getattr(case.uncertainty, name), getattr(case.body, name)
        if deviation and absolute(deviation, stated) > stated:
            raise ValueError(
                f"uncertainty.{name} is {deviation}, more than body.{name} itself ({stated:g}). "
                "A number is in the constant's own unit; write a share as 5%"
            )


def is_papers(case: Case) -> bool:
    """Whether this is the paper's set-up, in which all the wall's sensors see much the same."""
    is_plain = case.body.dimension > 1 and not case.body.outline and case.body.unevenness() is None
    return is_plain and case.conditions == Conditions()


def synthetic_sensors(case: Case) -> int:
    """How many sensors `simulate` places. A slab has one at each depth."""
    if isinstance(case.synthetic.sensors, list):
        return len(case.synthetic.sensors)
    at_each_depth = 1 if case.body.dimension == 1 else case.synthetic.sensors
    return at_each_depth * len(case.synthetic.depths)


class _Dumper(yaml.SafeDumper):
    """Quotes text such as 1e3, which PyYAML would write bare and `read_yaml` would read as a number."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        quote = "'" if data[:1] in "+-.0123456789" else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, quote)

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        """A point stands on one line."""
        is_point = len(data) == 2 and all(isinstance(each, float) for each in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=is_point)

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(list, _Dumper.represent_list)


def document_of(case: Case) -> dict[str, Any]:
    """Every setting, as nested dictionaries in the case file's words."""
    document = case.model_dump()
    for path, keys in AUTO_KEYS.items():
        section = document
        for name in path.split("."):
            section = section[name]
        section.update({key: "auto" for key in keys if section[key] is None})
    if case.body.materials:
        document["body"]["materials"] = [material.model_dump(exclude_none=True) for material in case.body.materials]
        del document["body"]["conductivity"], document["body"]["diffusivity"]
    for name, of_material in case.uncertainty.materials.items():
        document["uncertainty"]["materials"][name] = of_material.model_dump(exclude_none=True)
    document["surveys"] = [survey.model_dump(exclude_none=True) for survey in case.surveys]
    for side in SIDES:
        document["conditions"][side] = getattr(case.conditions, side).in_words()
        document["uncertainty"][side] = getattr(case.uncertainty, side).model_dump(exclude_none=True)
    document["conditions"]["sides"] = {name: each.in_words() for name, each in case.conditions.sides.items()}
    for name, of_side in case.uncertainty.sides.items():
        document["uncertainty"]["sides"][name] = of_side.model_dump(exclude_none=True)
    return document


def formulas(case: Case) -> dict[str, Formula]:
    """The case's formulas by key, each with the variables that it may use."""
    angles = ("theta",) if case.body.axisymmetric else ("phi", "theta")[: case.body.dimension - 1]
    everywhere = ("t", *angles)
    found = {
        "body.wall": Formula(case.body.wall, angles, "body.wall"),
        "synthetic.heating": Formula(case.synthetic.heating, everywhere, "synthetic.heating"),
    }

    def add(key: str, source: float | str, variables: tuple[str, ...]) -> None:
        found[key] = Formula(source, variables, key)

    for entry, value in case.conditions.entries().items():
        if value == MEASURED or isinstance(value, Column):
            continue
        is_temperature = quantity_of(entry) == "temperature"
        add(f"conditions.{entry}", value, (*everywhere, INITIAL) if is_temperature else everywhere)
    for key, truth in by_key(case.truth).items():
        for name, source in truth.formulas(case.shape.origin or [0.0] * case.body.dimension).items():
            variables = {"centre": ("t",), "curve": ("t", "s")}.get(name.partition(".")[0], everywhere)
            add(f"{key}.{name}", source, variables)
    return found
