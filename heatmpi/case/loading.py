"""From a case file and its overrides to a `Case`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from .conditions import INSULATED
from .documents import overridden, read_yaml, validated
from .fields import as_word
from .points import path_in, with_files_read
from .schema import Case, Shape, document_of


def make_case(document: Mapping[str, Any], overrides: Mapping[str, Any], folder: Path) -> Case:
    """The case of a parsed file in ``folder``, with its files of points read and the data file's path made absolute."""
    case = validated(Case, with_files_read(overridden(_opened(document, overrides), overrides), folder))
    file = case.data.file
    if isinstance(file, list):
        return with_data_file(case, [path_in(folder, name) for name in file])
    return case if file is None else with_data_file(case, path_in(folder, file))


def _opened(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> Mapping[str, Any]:
    """The document, in which an insulated boundary is an empty section if an override gives it an entry."""
    keys = [str(key).strip() for key in overrides]

    def opened(section: Any, path: str) -> Any:
        if not any(key.startswith(f"{path}.") for key in keys):
            return section
        if isinstance(section, dict):
            return {name: opened(inner, f"{path}.{name}") for name, inner in section.items()}
        return {} if as_word(section) == INSULATED else section

    return {name: opened(section, name) if name == "conditions" else section for name, section in document.items()}


def changed(case: Case, overrides: Mapping[str, Any]) -> Case:
    """The case with some dotted keys set."""
    return validated(Case, overridden(document_of(case), overrides))


def with_data_file(case: Case, path: Path | list[Path] | None) -> Case:
    file = [str(each.absolute()) for each in path] if isinstance(path, list) else path and str(path.absolute())
    return case.model_copy(update={"data": case.data.model_copy(update={"file": file})})


def identity_of(case: Case) -> dict[str, Any]:
    """The settings by which stored runs and checkpoints are recognised, without the data file's name.

    Defaults are left out, so that keys which later versions add do not change it. So is ``shape.default_basis``,
    which naming a degree sets, for the single void that released versions know.
    """
    shape = case.shape
    if shape.voids == 1:
        shape = shape.model_copy(update={"default_basis": Shape.model_fields["default_basis"].default})
    return with_data_file(case, None).model_copy(update={"shape": shape}).model_dump(exclude_defaults=True)


def load_case(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case file. ``overrides`` maps dotted keys, such as ``grid.n_t``, to values.

    >>> import heatmpi
    >>> case = heatmpi.load_case("config/paper.yaml", {"grid.n_t": 180})
    >>> case.grid.n_t, case.method.name
    (180, 'lbfgs')
    """
    file = Path(path)
    document = read_yaml(file)
    try:
        return make_case(document, overrides or {}, file.parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
