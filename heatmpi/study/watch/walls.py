"""From settings that list ``walls`` to their `WatchPlan`. A fault in one wall's case or data stops only that wall."""

from datetime import date
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from ...case.data_files import data_files
from ...case.documents import read_yaml
from ...case.fields import Text
from ...case.loading import identity_of, make_case
from ...case.schema import Case
from ...errors import ComputeError, InputError
from ...progress import say
from ..plan import Job, digest, file_digest
from ..settings import JobSettings, Sources, free_folder, sections_first
from ..sizing import FAILING_RUN, Sizer, UnusableData
from .plan import Wall, WatchPlan


class WatchSettings(JobSettings):
    """The keys of config/watch.yaml. A wall is the name of its case file, or dotted keys and perhaps a ``case``."""

    case: Text | None = None
    walls: Annotated[dict[Text, Any], Field(min_length=1)]


def plan_walls(sources: Sources) -> WatchPlan:
    settings = sources.settings(WatchSettings)
    planner = _Planner(sources, settings)
    taken: list[str] = []
    walls = []
    for name, given in settings.walls.items():
        taken.append(free_folder("wall", name, taken))
        walls.append(planner.wall(name, *_case_and_changes(name, given, settings.case)))
    return WatchPlan(
        output=settings.output_folder,
        ranks=settings.ranks,
        blas_threads=settings.blas_threads,
        launcher=settings.launch_command,
        simulations={},
        measured={},
        runs=planner.runs,
        sweeps=[],
        walls=walls,
        day=date.today().isoformat(),
    )


def _case_and_changes(name: str, given: Any, shared_case: str | None) -> tuple[str, dict[str, Any]]:
    """The name of a wall's case file, and the dotted keys that the wall sets in it."""
    if not isinstance(given, str | dict | None):
        raise InputError(f"walls.{name} must name a case file, or hold settings such as 'data.file: north/*.csv'")
    changes = {"case": given} if isinstance(given, str) else {str(key): value for key, value in (given or {}).items()}
    case = changes.pop("case", shared_case)
    if not isinstance(case, str):
        raise InputError(f"walls.{name} needs the name of a case file: give it a 'case', or give one for all walls")
    return case, sections_first(changes)


class _Planner:
    """Collects the ``runs`` of walls."""

    def __init__(self, sources: Sources, settings: WatchSettings) -> None:
        self.runs: dict[str, Job] = {}
        self._sources = sources
        self._sizer = Sizer(ranks=settings.ranks, mem_mb=settings.mem_mb, runtime=settings.runtime)
        self._file_digest = cache(file_digest)

    def wall(self, name: str, case_name: str, changes: dict[str, Any]) -> Wall:
        file = self._sources.find_case(case_name)
        try:
            case = make_case(read_yaml(file), changes, file.parent)
            data_id = digest([[path.name, self._file_digest(path)] for path in data_files(case.data)])
            wall = Wall(name, run=digest([name, identity_of(case), data_id]))
            self.runs[wall.run] = self._job(case, data_id)
        except (InputError, ComputeError) as fault:
            say(f"warning: the wall '{name}' cannot be updated: {fault}")
            return Wall(name, fault=str(fault))
        return wall

    def _job(self, case: Case, data_id: str) -> Job:
        try:
            size = self._sizer.inversion(case, data_id)
        except UnusableData:  # the job says what is wrong with them, or finds that an export is complete by then
            size = FAILING_RUN
        return Job(case=case.to_yaml(), mem_mb=size.mem_mb, runtime=size.runtime, data=data_id)
