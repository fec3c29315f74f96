"""A workflow's settings, as far as sweeps and watched walls share them, and the files that they come from."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from ..case.documents import SCALARS, Section, read_yaml, validated
from ..case.fields import OrAuto, Text
from ..errors import InputError
from ..launchers import default_launcher
from .plan import folder_name

LONGEST_NAME = 60
"""The most characters of a sweep's or a wall's name. At four bytes each, it fits the 255 that file systems allow."""
KINDS = ("sweeps", "walls")
"""The keys that say what a workflow does. It does one of these."""
Count = Annotated[int, Field(ge=1)]


class JobSettings(Section):
    """The keys of config/config.yaml that say where and how jobs run."""

    output: Text = "results"
    ranks: Count = 1
    blas_threads: Count = 1
    launcher: Annotated[Text | None, OrAuto] = None
    mem_mb: Annotated[Count | None, OrAuto] = None
    runtime: Annotated[Count | None, OrAuto] = None

    @property
    def output_folder(self) -> str:
        return str(Path(self.output).expanduser())

    @property
    def launch_command(self) -> str:
        return self.launcher or shlex.quote(default_launcher() or "mpiexec")


S = TypeVar("S", bound=JobSettings)


class Sources:
    """The settings of ``home``/config/config.yaml, each key replaced by that of the ``files``, then ``given``."""

    def __init__(self, home: Path, files: Sequence[Path], given: Mapping[str, Any]) -> None:
        shipped = home / "config" / "config.yaml"
        self._folders = [Path(), *(file.parent for file in files), home]
        self._document: dict[str, Any] = {}
        self._is_case_of_kind = False
        """Whether the case was named together with sweeps or walls, and so belongs to those."""
        for file in [shipped, *files] if shipped.exists() else files:
            self._add(read_yaml(file))
        self._add(_with_nulls(dict(given)))

    def _add(self, layer: dict[str, Any]) -> None:
        """Lay settings over the earlier ones. Walls that replace sweeps, or the reverse, do not inherit their case."""
        if all(kind in layer for kind in KINDS):
            raise InputError("give either sweeps or walls, not both; each can have a file of its own, for --configfile")
        for kind, other in (KINDS, KINDS[::-1]):
            if kind in layer and other in self._document:
                del self._document[other]
                if self._is_case_of_kind:
                    del self._document["case"]
                    self._is_case_of_kind = False
        if "case" in layer:
            self._is_case_of_kind = any(kind in layer for kind in KINDS)
        self._document |= layer

    @property
    def watches(self) -> bool:
        return "walls" in self._document

    def settings(self, model: type[S]) -> S:
        settings = validated(model, self._document)
        if not settings.output.strip() or re.search(r"[{}<>]", settings.output):
            raise InputError(f"output: '{settings.output}' must name a folder, without braces or angle brackets")
        return settings

    def find_case(self, name: str) -> Path:
        """The file in the first folder that has it. If none has, the name as given, for the error to quote."""
        case_file = Path(name).expanduser()
        for folder in self._folders:
            if (folder / case_file).exists():
                return folder / case_file
        return case_file


def _with_nulls(value: Any) -> Any:
    """The value with 'null' made None. Snakemake leaves --config values as text; numbers are converted later."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_nulls(inner) for inner in value]
    return None if isinstance(value, str) and value and re.fullmatch(SCALARS["null"], value) else value


def free_folder(kind: str, name: str, taken: list[str]) -> str:
    """The folder of a sweep or a wall, in lower case since some file systems ignore case."""
    folder = folder_name(name).lower()
    if folder in taken or folder.startswith(".") or not 1 <= len(folder) <= LONGEST_NAME:
        raise InputError(
            f"the {kind} name '{name}' cannot be a folder of the output: it needs 1 to {LONGEST_NAME} characters, "
            f"no leading dot, and must differ from {', '.join(taken) or 'the others'}"
        )
    return folder


def sections_first(overrides: dict[str, Any]) -> dict[str, Any]:
    """Dotted keys with whole sections first, so that setting a section does not undo a key within it."""
    keys = sorted(overrides, key=lambda key: key.count("."))
    return {key: overrides[key] for key in keys}
