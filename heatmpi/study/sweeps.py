"""From a study's settings to its `Plan`, with every point validated.

The rules in users' study folders call ``make_plan(home, files, given)``, so it keeps its place and its arguments.
"""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..case.documents import index_in, read_yaml
from ..case.fields import Text
from ..case.loading import make_case
from ..case.schema import Case, document_of
from ..errors import InputError
from .jobs import Jobs
from .plan import Plan, Sweep
from .settings import JobSettings, Sources, free_folder, sections_first
from .sizing import Sizer

MOST_POINTS = 100_000
"""The most points of a sweep. All are validated before any job starts, so a mistyped sweep is refused by its count."""
RESERVED = ("runs", "data", "plans", "logs", "report.html")
"""The names that the workflow itself uses in the output folder, and so no sweep may have."""


class StudySettings(JobSettings):
    """The keys of config/config.yaml for sweeps."""

    case: Text = "config/paper.yaml"
    sweeps: Annotated[dict[Text, dict[str, Any] | None], Field(min_length=1)] = Field(default={"case": {}})


def make_plan(home: Path, files: Sequence[Path], given: Mapping[str, Any]) -> Plan:
    """The plan of ``home``/config/config.yaml, each key replaced by that of the ``files``, then ``given``."""
    sources = Sources(home, files, given)
    settings = sources.settings(StudySettings)
    case_file = sources.find_case(settings.case)
    document = read_yaml(case_file)
    jobs = Jobs(Sizer(ranks=settings.ranks, mem_mb=settings.mem_mb, runtime=settings.runtime))

    sweeps = []
    taken = list(RESERVED)
    for name, axes in settings.sweeps.items():
        taken.append(free_folder("sweep", name, taken))
        lists = _lists(name, axes or {})
        sweeps.append(_sweep(name, lists, document=document, case_folder=case_file.parent, jobs=jobs))
    jobs.report_bad_data()

    return Plan(
        output=settings.output_folder,
        ranks=settings.ranks,
        blas_threads=settings.blas_threads,
        launcher=settings.launch_command,
        simulations=jobs.simulations,
        measured=jobs.measured,
        runs=jobs.runs,
        sweeps=sweeps,
    )


def _lists(name: str, axes: dict[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    """Dotted keys with their values. Keys may be nested, and a single value needs no list."""
    lists: dict[str, list[Any]] = {}
    for key, values in axes.items():
        dotted = f"{prefix}{key}"
        if isinstance(values, dict):
            lists |= _lists(name, values, f"{dotted}.")
        elif values in ([], None):
            raise InputError(f"sweep '{name}': {dotted} has no values")
        elif isinstance(values, list):
            lists[dotted] = values
        else:
            lists[dotted] = [values]
    return lists


def _sweep(name: str, lists: dict[str, list[Any]], *, document: dict[str, Any], case_folder: Path, jobs: Jobs) -> Sweep:
    """Add a job for each point of the lists' product, as a change to the case's document."""
    count = math.prod(len(values) for values in lists.values())
    if count > MOST_POINTS:
        raise InputError(f"sweep '{name}' has {count:,} points; the limit is {MOST_POINTS:,}")

    run_at = {}
    labels: dict[str, dict[int, Any]] = {key: {} for key in lists}
    ranges = [range(len(values)) for values in lists.values()]
    for indices in product(*ranges):
        index_of = dict(zip(lists, indices, strict=True))
        point = {key: lists[key][index] for key, index in index_of.items()}
        try:
            case = make_case(document, sections_first(point), case_folder)
            run_at[indices] = jobs.add(case)
        except InputError as error:
            raise InputError(f"{_place(name, point)}: {error}") from None
        for key, index in index_of.items():
            if index not in labels[key]:
                labels[key][index] = _label(case, key, point[key])

    distinct = {key: _distinct(labels[key]) for key in lists}
    axes = {key: list(kept.values()) for key, kept in distinct.items()}
    kept_indices = [list(kept) for kept in distinct.values()]
    runs = [run_at[indices] for indices in product(*kept_indices)]
    return Sweep(name=name, axes=axes, runs=runs)


def _place(name: str, point: dict[str, Any]) -> str:
    """A point, as a message names it."""
    if not point:
        return f"sweep '{name}'"
    values = ", ".join(f"{key} = {value}" for key, value in point.items())
    return f"sweep '{name}' at {values}"


def _label(case: Case, key: str, given: Any) -> Any:
    """A swept value as its summary shows it: the resolved number or word, else as it was written."""
    if isinstance(given, dict | list) or given is None:
        return json.dumps(given, ensure_ascii=False).replace('"', "")
    if key == "data.file":
        return given
    resolved: Any = document_of(case)
    for name in key.split("."):
        resolved = resolved[index_in(resolved, name) or 0] if isinstance(resolved, list) else resolved.get(name, given)
    return resolved


def _distinct(labels: dict[int, Any]) -> dict[int, Any]:
    """Each label at its first index. One value written twice, as 0.001 and 1e-3, is one point."""
    kept: dict[int, Any] = {}
    for index, label in labels.items():
        if label not in kept.values():
            kept[index] = label
    return kept
