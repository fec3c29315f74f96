"""The case file: its keys, their defaults and their limits. docs/case.md describes each."""

import codecs
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, model_validator

from ..errors import InputError
from .documents import Section, overridden, read_yaml, validated
from .formula import Formula

MOST_READINGS = 50_000_000
MOST_COEFFICIENTS = 10_000
MOST_NODES = {2: 8192, 3: 256}


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _auto_or(value: Any, validate: Any) -> Any:
    return None if _word(value) in ("auto", None) else validate(value)


def _number_or_text(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"should be a number or a formula, but is {'empty' if value is None else repr(value)}")
    with suppress(ValueError):
        if abs(float(value)) < float("inf"):
            return float(value)
    return str(value).strip()


def _codec(name: str) -> str:
    try:
        b"".decode(name) + "a".encode(name).decode(name)
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not a known text encoding") from None
    return codecs.lookup(name).name


Word, OrAuto = BeforeValidator(_word), WrapValidator(_auto_or)
Positive = Annotated[float, Field(gt=0, lt=1e30)]
Expression = Annotated[float | str, BeforeValidator(_number_or_text)]
Text = Annotated[
    str, BeforeValidator(lambda value: str(value) if type(value) in (int, float) or isinstance(value, Path) else value)
]
Nodes = Annotated[Annotated[int, Field(ge=6, le=MOST_NODES[2])] | None, OrAuto]


class Body(Section):
    dimension: Annotated[int, Field(ge=2, le=3)] = 2
    wall: Expression = 1.0
    diffusivity: Positive = 1.0
    conductivity: Positive = 1.0
    initial_temperature: float = 0.0


class Truth(Section):
    radius: Expression
    centre: Annotated[list[Expression], Field(min_length=2, max_length=3)] | None = None


class GridSettings(Section):
    """Here and in the other sections, None stands for ``auto``."""

    n_t: Annotated[Annotated[int, Field(ge=4, le=100_000)] | None, OrAuto] = None
    n_x: Nodes = None
    n_void: Nodes = None
    tolerance: Annotated[Annotated[float, Field(ge=1e-9, le=0.1)] | None, OrAuto] = None
    rule: Annotated[Literal["auto", "paper", "corrected"], Word] = "auto"
    history: Annotated[Literal["fast", "direct"], Word] = "fast"


class SyntheticGrid(GridSettings):
    tolerance: Annotated[Annotated[float, Field(ge=1e-9, le=0.1)] | None, OrAuto] = 1e-4


class Synthetic(Section):
    duration: Positive = 1.0
    heating: Expression = "t"
    samples: Annotated[int, Field(ge=1, le=10_000_000)] = 90
    sensors: Annotated[int, Field(ge=1, le=10_000)] = 80
    noise: Annotated[float, Field(ge=0, le=100)] = 0.01
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    formulation: Annotated[Literal["indirect", "direct"], Word] = "indirect"
    grid: SyntheticGrid = SyntheticGrid.model_construct()


class Sensor(Section):
    angle_deg: float
    polar_angle_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    temperature: Text | None = None
    flux: Text | None = None

    @model_validator(mode="after")
    def _measures(self) -> Self:
        if self.temperature is None and self.flux is None:
            raise ValueError("name a temperature column, a flux column or both")
        return self


class Units(Section):
    time: Text | None = None
    angle: Text | None = None
    temperature: Text | None = None
    flux: Text | None = None


class Data(Section):
    file: Text | None = None
    time: Text | None = None
    sensors: Annotated[list[Sensor], Field(min_length=1, max_length=10_000)] | None = None
    noise: Annotated[Positive | None, OrAuto] = None
    units: Units = Units.model_construct()
    flux_direction: Annotated[Literal["in", "out"], Word] = "in"
    decimal: Annotated[Literal["auto", "point", "comma"], Word] = "auto"
    date_order: Annotated[Literal["auto", "day-first", "month-first", "year-first"], Word] = "auto"
    encoding: Annotated[Annotated[str, AfterValidator(_codec)] | None, OrAuto] = None
    sheet: Text | None = None


class Shape(Section):
    n_k: Annotated[int, Field(ge=0, le=128)] = 8
    n_l: Annotated[int, Field(ge=0, le=128)] = 9
    centre: Annotated[Literal["free", "fixed"], Word] = "free"
    initial_radius: Annotated[Positive | None, OrAuto] = None


class Method(Section):
    name: Annotated[Literal["gauss-newton", "lbfgs"], Word] = "gauss-newton"
    iterations: Annotated[int, Field(ge=0, le=100_000)] = 100
    memory: Annotated[int, Field(ge=1, le=1000)] = 10
    gradient: Annotated[Literal["discrete", "continuous"], Word] = "discrete"


AUTO_KEYS = {
    "grid": ("n_t", "n_x", "n_void", "tolerance"),
    "data": ("noise", "encoding"),
    "shape": ("initial_radius",),
}


class Case(Section):
    """A validated case. Its sections and keys are attributes, as in ``case.shape.n_k``; ``auto`` is None."""

    body: Body = Body.model_construct()
    truth: Truth | None = None
    synthetic: Synthetic = Synthetic.model_construct()
    data: Data = Data.model_construct()
    grid: GridSettings = GridSettings.model_construct()
    shape: Shape = Shape.model_construct()
    method: Method = Method.model_construct()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        d = self.body.dimension
        formulas(self)
        if self.truth and self.truth.centre and len(self.truth.centre) != d:
            raise ValueError(f"truth.centre needs {d} entries, since body.dimension is {d}")
        for section, grid in (("grid", self.grid), ("synthetic.grid", self.synthetic.grid)):
            for key, nodes in (("n_x", grid.n_x), ("n_void", grid.n_void)):
                if d == 3 and nodes and (nodes % 2 or nodes > MOST_NODES[3]):
                    raise ValueError(f"{section}.{key} is {nodes}; in 3-D it must be even and at most {MOST_NODES[3]}")
        if self.grid.n_void and self.grid.n_void <= 2 * max(self.shape.n_k, 1):
            raise ValueError(f"grid.n_void must exceed 2 * shape.n_k = {2 * self.shape.n_k}")
        count = (self.shape.n_l + 1) * (2 * self.shape.n_k if d == 2 else (self.shape.n_k + 1) ** 2)
        if count > MOST_COEFFICIENTS:
            raise ValueError(
                f"shape.n_k and shape.n_l ask for {count:,} coefficients; the limit is {MOST_COEFFICIENTS:,}"
            )
        if (count := (self.synthetic.samples + 1) * self.synthetic.sensors) > MOST_READINGS:
            raise ValueError(
                f"synthetic.samples and synthetic.sensors ask for {count:,} readings; the limit is {MOST_READINGS:,}"
            )
        for index, sensor in enumerate(self.data.sensors or []):
            if (sensor.polar_angle_deg is None) != (d == 2):
                raise ValueError(
                    f"data.sensors.{index}: polar_angle_deg is for 3-D, and body.dimension is {d}"
                    if d == 2
                    else f"data.sensors.{index}.polar_angle_deg is missing"
                )
        return self

    def to_yaml(self) -> str:
        """Every setting, as a case file that `load_case` reads back."""
        return yaml.dump(document_of(self), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)


class _Dumper(yaml.SafeDumper):
    """Quotes text such as 1e3, which PyYAML would write bare and `read_yaml` would read as a number."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, "'" if data[:1] in "+-.0123456789" else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def document_of(case: Case) -> dict[str, Any]:
    """Every setting, as nested dictionaries in the case file's words."""
    document = case.model_dump()
    sections = [*((document[name], name) for name in AUTO_KEYS), (document["synthetic"]["grid"], "grid")]
    for section, name in sections:
        section.update({key: "auto" for key in AUTO_KEYS[name] if section[key] is None})
    return document


def formulas(case: Case) -> dict[str, Formula]:
    """The case's formulas by key, each with the variables that it may use."""
    angles = ("phi", "theta")[: case.body.dimension - 1]
    sources = {"body.wall": (case.body.wall, angles), "synthetic.heating": (case.synthetic.heating, ("t", *angles))}
    if case.truth:
        sources["truth.radius"] = case.truth.radius, ("t", *angles)
        for axis, source in enumerate(case.truth.centre or [0.0] * case.body.dimension):
            sources[f"truth.centre.{axis}"] = source, ("t",)
    return {key: Formula(source, variables, key) for key, (source, variables) in sources.items()}


def make_case(document: Mapping[str, Any], overrides: Mapping[str, Any], folder: Path) -> Case:
    """The case of a parsed file in ``folder``, with the data file's path made absolute."""
    case = validated(Case, overridden(document, overrides))
    if case.data.file is None:
        return case
    name = os.path.expanduser(case.data.file)
    if not os.path.exists(folder / name):
        name = name.replace("\\", "/")  # a path written on Windows
    return with_data_file(case, folder / name)


def with_data_file(case: Case, path: Path | None) -> Case:
    file = None if path is None else str(path.absolute())
    return case.model_copy(update={"data": case.data.model_copy(update={"file": file})})


def load_case(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case file. ``overrides`` maps dotted keys, such as ``grid.n_t``, to values."""
    file = Path(path)
    document = read_yaml(file)
    try:
        return make_case(document, overrides or {}, file.parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
