"""Documents of settings: YAML as people mean it, dotted overrides, and the models that they must fit."""

import copy
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..errors import InputError
from ..files import decode, read_bytes
from .mistakes import first_mistake, shown

LARGEST_FILE = 2**22
"""The most bytes in a file of settings. A larger one is a data file that was given in its place."""
MOST_ITEMS = 200_000
"""The most items in a document, with aliases expanded. It leaves room for many thousands of sensors."""
SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}
"""What unquoted text means, by the first pattern that it matches. Anything else stays text."""
M = TypeVar("M", bound=BaseModel)


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars: 1e-3 is a number, 010 is ten, and 'no' and dates are text. A key stands once."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue
            if key.value in seen:
                problem = f"the key '{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def parse_yaml(text: str, source: str) -> Any:
    try:
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{source}{line}: not valid YAML: {cause}") from None
    except (yaml.YAMLError, ValueError, KeyError, RecursionError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{source}: not valid YAML: {cause}") from None
    _check_expanded_size(document, source)
    return document


def _check_expanded_size(document: Any, source: str) -> None:
    """Refuse a document of more than `MOST_ITEMS` items: aliases can make a short file endless."""
    pending = [document]
    count = 0
    while pending:
        item = pending.pop()
        if not isinstance(item, dict | list):
            continue
        count += len(item)
        if count > MOST_ITEMS:
            raise InputError(f"{source} expands to more than {MOST_ITEMS:,} items")
        pending.extend(item.values() if isinstance(item, dict) else item)


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. An empty file gives an empty mapping."""
    text = decode(read_bytes(path, LARGEST_FILE), path)
    text = text.replace("\u00a0", " ")  # no-break spaces, as in text pasted from a web page
    text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)  # the parser refuses a trailing tab
    document = parse_yaml(text, str(path))
    if not isinstance(document, dict | None):
        raise InputError(f"{path} must hold 'key: value' lines, not {shown(document)}")
    return document or {}


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the document with each dotted key set."""
    result = copy.deepcopy(dict(document))
    for key, value in overrides.items():
        *parents, last = str(key).strip().split(".")
        section: Any = result
        for depth, name in enumerate(parents, start=1):
            section = _opened(section, name, f"cannot set {key}: {'.'.join(parents[:depth])}")
        if isinstance(section, list) and not last.isdigit():
            parent = ".".join(parents)
            raise InputError(f"cannot set {key}: {parent} is a list, so say which entry, as in {parent}.0.{last}")
        if last.isdigit():
            raise InputError(f"cannot set {key}: give the whole list, as {'.'.join(parents)}")
        from_numpy = hasattr(value, "tolist")
        section[last] = value.tolist() if from_numpy else copy.deepcopy(value)
    return result


def index_in(entries: list[Any], name: str) -> int | None:
    """The index of the entry that a part of a dotted key stands for: its number, or else its ``name``."""
    if name in map(str, range(len(entries))):
        return int(name)
    names = [str(entry.get("name")) if isinstance(entry, dict) else None for entry in entries]
    return names.index(name) if name in names else None


def _opened(section: dict[str, Any] | list[Any], name: str, place: str) -> dict[str, Any] | list[Any]:
    """Replace a section within another, or a list, by a copy, since aliases share theirs. Returns the copy."""
    index: Any = name
    if isinstance(section, list):
        index = index_in(section, name)
        if index is None:
            named = [str(entry["name"]) for entry in section if isinstance(entry, dict) and "name" in entry]
            names = f", and named {', '.join(named)}" if named else ""
            raise InputError(
                f"{place} is no entry of the list, whose {len(section)} entries are numbered from 0{names}"
            )
    inner = section[index] if isinstance(section, list) else section.get(name)
    if not isinstance(inner, dict | list | None):
        raise InputError(f"{place} is a value, not a section")
    section[index] = {} if inner is None else copy.copy(inner)
    return section[index]


class Section(BaseModel):
    """A group of settings: immutable, with no unknown keys and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, given: Any) -> Any:
        """An empty section has its defaults, and true and false do not pass for the numbers 1 and 0."""
        if given is None:
            return {}
        if isinstance(given, dict):
            for key, value in given.items():
                field = cls.model_fields.get(key)
                if isinstance(value, bool) and field is not None and field.annotation not in (bool, bool | None):
                    raise ValueError(f"{key} cannot be {str(value).lower()}")
        return given


def validated(model: type[M], document: Any) -> M:
    """The model, or an `InputError` about the first thing wrong."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        raise InputError(first_mistake(model, failure)) from None
