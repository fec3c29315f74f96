"""Write the list of keys in docs/case.md from the schema's defaults and docstrings. Run it with `make docs`."""

import ast
import inspect
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel

from heatmpi.case.conditions import Condition
from heatmpi.case.data import Sensor
from heatmpi.case.materials import Material
from heatmpi.case.schema import Case, document_of
from heatmpi.case.truth import Truth
from heatmpi.case.uncertainty import OfSensors, SensorErrors
from heatmpi.case.watching import Survey

PAGE = Path(__file__).with_name("case.md")
INNER: dict[str, type[BaseModel]] = {
    "body.materials": Material,
    "conditions.wall": Condition,
    "uncertainty.sensors": OfSensors,
    "truth": Truth,
    "synthetic.errors": SensorErrors,
    "data.sensors": Sensor,
    "surveys": Survey,
}
"""The keys whose own keys are listed too, beyond the case's plain sections."""


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The docstring that follows each of a section's keys, in its class or in a base."""
    found = {}
    for each in reversed([base for base in model.__mro__ if base.__module__.startswith("heatmpi.")]):
        (definition,) = ast.parse(inspect.getsource(each)).body
        assert isinstance(definition, ast.ClassDef)
        for key, text in pairwise(definition.body):
            if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[ast.unparse(key.target)] = " ".join(ast.literal_eval(text.value).split())
    return {name: found[name] for name in model.model_fields}


def _default(value: Any) -> str:
    """A default as a case file has it. Nothing is shown for one that is absent or empty."""
    if value in (None, [], {}):
        return ""
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    text = yaml.safe_dump([value], default_flow_style=True).strip()[1:-1]
    return f" (`{text}`)"


def _entries(path: str, model: type[BaseModel], defaults: Any, depth: int = 0) -> Iterator[str]:
    defaults = defaults if isinstance(defaults, dict) else {}
    for name, text in descriptions(model).items():
        key, value = f"{path}.{name}", defaults.get(name)
        is_shown = not isinstance(value, dict) or path == "conditions"
        yield f"{'  ' * depth}- `{name}`{_default(value) if is_shown else ''}: {text}"
        if key in INNER:
            yield from _entries(key, INNER[key], None if path == "conditions" else value, depth + 1)


def page() -> str:
    """The page, with all keys between its markers."""
    defaults, parts = document_of(Case()), []
    for name, text in descriptions(Case).items():
        model = INNER.get(name) or type(getattr(Case(), name))
        parts += [f"### {name}", text, "\n".join(_entries(name, model, defaults[name]))]
    before, _, after = re.split(r"(?<=<!-- keys -->)(.*?)(?=<!-- end -->)", PAGE.read_text(), flags=re.S)
    return "\n\n".join([before, *parts, after])


if __name__ == "__main__":
    PAGE.write_text(page())
