"""YAML as people mean it, dotted overrides, and pydantic's errors as one plain sentence."""

import copy
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..errors import InputError, hint
from ..storage.files import decode, read_bytes

LARGEST_FILE = 2**22
MOST_ITEMS = 200_000
M = TypeVar("M", bound=BaseModel)


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars: 1e-3 is a number, 010 is ten, and 'no' and dates are text. A key stands once."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"the key '{key.value}' is given twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}.items():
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
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    pending, count = [document], 0
    while pending:  # aliases can make a short file endless
        item = pending.pop()
        if isinstance(item, dict | list):
            pending.extend(item.values() if isinstance(item, dict) else item)
            if (count := count + len(item)) > MOST_ITEMS:
                raise InputError(f"{source} expands to more than {MOST_ITEMS:,} items")
    return document


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a file. An empty file is an empty one."""
    text = decode(read_bytes(path, LARGEST_FILE), path).replace("\u00a0", " ")
    document = parse_yaml(re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE), str(path))
    if not isinstance(document, dict | None):
        raise InputError(f"{path} must hold 'key: value' lines, not {_shown(document)}")
    return document or {}


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the document with each dotted key set."""
    result = copy.deepcopy(dict(document))
    for key, value in overrides.items():
        *parents, last = str(key).strip().split(".")
        section = result
        for depth, name in enumerate(parents):
            if not isinstance(section.get(name), dict | None):
                raise InputError(f"cannot set {key}: {'.'.join(parents[: depth + 1])} is a value, not a section")
            section[name] = dict(section.get(name) or {})  # a copy, since aliases share their sections
            section = section[name]
        if last.isdigit():
            raise InputError(f"cannot set {key}: give the whole list, as {'.'.join(parents)}")
        section[last] = value.tolist() if hasattr(value, "tolist") else copy.deepcopy(value)
    return result


class Section(BaseModel):
    """A group of settings: immutable, with no unknown keys and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key, value in given.items():
                if isinstance(value, bool) and key in cls.model_fields:
                    raise ValueError(f"{key} cannot be {str(value).lower()}")
        return {} if given is None else given


def validated(model: type[M], document: Any) -> M:
    """The model, or an `InputError` about the first thing wrong."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    key = ".".join(str(part) for part in error["loc"])
    if error["type"] == "extra_forbidden":
        raise InputError(f"unknown key '{key}'{_nearest(model, error['loc'])}")
    if error["type"] == "missing":
        raise InputError(f"{key} is missing")
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
        raise InputError(f"{key}: {cause}" if key else cause)
    cause = "should be a section of 'key: value' lines" if error["type"] == "model_type" else error["msg"]
    raise InputError(f"{key}: {cause.removeprefix('Input ')}, but is {_shown(error['input'])}")


def _shown(value: Any) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) < 60 else text[:57] + "..."


def _keys(annotation: Any, prefix: str = "") -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields.items()
        return [key for name, f in fields for key in (prefix + name, *_keys(f.annotation, f"{prefix}{name}."))]
    return [key for argument in get_args(annotation) for key in _keys(argument, prefix)]


def _nearest(model: type[BaseModel], location: tuple[int | str, ...]) -> str:
    """A hint: the same name in another section if there is one, else the most alike in this section."""
    *parents, name = [part for part in location if isinstance(part, str)]
    keys, prefix = _keys(model), "".join(f"{parent}." for parent in parents)
    if name in keys and "." in name:
        return f"; in a file, write it as {name.replace('.', ': {', 1)}: ...}}"
    siblings = [key.removeprefix(prefix) for key in keys if key.rpartition(".")[0] == prefix[:-1]]
    elsewhere = sorted((key for key in keys if key.rpartition(".")[2] == name), key=len)
    if elsewhere:
        return f"; did you mean '{elsewhere[0]}'?"
    return hint(name, siblings).replace("mean '", f"mean '{prefix}")
