"""From a study's settings to its `Plan`, with every point validated."""

import json
import math
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from .. import parallel
from ..bem.cost import march_bytes, march_operations
from ..bem.problems import Grid
from ..case.documents import Section, read_yaml, validated
from ..case.fields import OrAuto, Text
from ..case.loading import make_case, with_data_file
from ..case.schema import Case, document_of
from ..errors import InputError
from ..progress import say
from ..records.reading import read_measurements
from ..runs.inputs import synthetic_design
from ..runs.inversion import Design, Inversion
from ..runs.scaling import ScaledCase
from ..runs.simulation import Simulation
from .plan import Job, Plan, Sweep, digest, file_digest

MOST_POINTS = 100_000
RESERVED = ("runs", "data", "plans", "logs", "report.html")
SLOW_CORE = 2e9
"""Operations per second that run times assume: a tenth or less of a current core's."""
Count = Annotated[int, Field(ge=1)]


class StudySettings(Section):
    """The keys of config/config.yaml."""

    case: Text = "config/paper.yaml"
    output: Text = "results"
    ranks: Count = 1
    blas_threads: Count = 1
    launcher: Annotated[Text | None, OrAuto] = None
    mem_mb: Annotated[Count | None, OrAuto] = None
    runtime: Annotated[Count | None, OrAuto] = None
    sweeps: Annotated[dict[Text, dict[str, Any] | None], Field(min_length=1)] = Field(default={"case": {}})


def make_plan(home: Path, files: Sequence[Path], given: Mapping[str, Any]) -> Plan:
    """The plan of ``home``/config/config.yaml, each key replaced by that of the ``files``, then ``given``."""
    shipped = home / "config" / "config.yaml"
    document = read_yaml(shipped) if shipped.exists() else {}
    for file in files:
        document |= read_yaml(file)
    settings = validated(StudySettings, document | dict(given))
    if not settings.output.strip() or re.search(r"[{}<>]", settings.output):
        raise InputError(f"output: '{settings.output}' must name a folder, without braces or angle brackets")
    case_file = Path(settings.case).expanduser()
    places = [folder / case_file for folder in (Path(), *(file.parent for file in files), home)]
    points = _Points(settings, next((path for path in places if path.exists()), case_file))
    sweeps = [points.sweep(name, axes or {}) for name, axes in settings.sweeps.items()]
    points.report_bad_data()
    launcher = settings.launcher or shlex.quote(parallel.default_launcher() or "mpiexec")
    output = str(Path(settings.output).expanduser())
    return Plan(
        output,
        settings.ranks,
        settings.blas_threads,
        launcher,
        points.simulations,
        points.measured,
        points.runs,
        sweeps,
    )


class _Points:
    """Resolves points to jobs. A check that many points share is made once."""

    def __init__(self, settings: StudySettings, case_file: Path) -> None:
        self._settings, self._folder, self._document = settings, case_file.parent, read_yaml(case_file)
        self.simulations: dict[str, Job] = {}
        self.measured: dict[str, str] = {}
        self.runs: dict[str, Job] = {}
        self._folders = list(RESERVED)
        self._known: dict[str, Any] = {}
        self._bad_data: dict[str, InputError] = {}

    def _once(self, key: Any, compute: Callable[[], Any]) -> Any:
        if (name := json.dumps(key, sort_keys=True)) not in self._known:
            self._known[name] = compute()
        return self._known[name]

    def sweep(self, name: str, axes: dict[str, Any]) -> Sweep:
        folder = Sweep(name, {}, []).folder.lower()
        if folder in self._folders or not re.fullmatch(r"[^.].{0,59}", folder):
            raise InputError(
                f"the sweep name '{name}' cannot be a folder of the output: it needs 1 to 60 characters, no leading "
                f"dot, and must differ from {', '.join(self._folders)}"
            )
        self._folders.append(folder)
        lists = _lists(name, axes)
        if (count := math.prod(map(len, lists.values()))) > MOST_POINTS:
            raise InputError(f"sweep '{name}' has {count:,} points; the limit is {MOST_POINTS:,}")
        runs, labels = {}, [dict[int, Any]() for _ in lists]
        for indices in product(*(range(len(values)) for values in lists.values())):
            point = {key: values[i] for (key, values), i in zip(lists.items(), indices, strict=True)}
            try:
                case = make_case(
                    self._document, dict(sorted(point.items(), key=lambda p: p[0].count("."))), self._folder
                )
                runs[indices] = self._run(case)
            except InputError as error:
                where = ", ".join(f"{key} = {value}" for key, value in point.items())
                raise InputError(f"sweep '{name}'{' at ' + where if where else ''}: {error}") from None
            for (key, value), index, known in zip(point.items(), indices, labels, strict=True):
                if index not in known:
                    known[index] = _label(case, key, value)
        # One value written twice, as 0.001 and 1e-3, is one point.
        kept = [[i for i in known if known[i] not in [known[j] for j in range(i)]] for known in labels]
        values = {key: [known[i] for i in indices] for key, known, indices in zip(lists, labels, kept, strict=True)}
        return Sweep(name, values, [runs[indices] for indices in product(*kept)])

    def _run(self, case: Case) -> str:
        # Defaults are left out of an ID, so that keys which later versions add will not change it.
        settings = with_data_file(case, None).model_dump(exclude_defaults=True)
        if case.data.file is None:
            data = self._simulation(case, {key: settings.get(key) for key in ("body", "truth", "synthetic")})
        else:
            data = self._once(case.data.file, lambda: file_digest(Path(str(case.data.file))))
            self.measured.setdefault(data, case.data.file)
        settings.pop("synthetic", None)
        if (run := digest([settings, data])) not in self.runs:
            ranks = self._settings.ranks
            if case.data.file is None:
                design = self._once([settings, case.synthetic.duration], lambda: synthetic_design(case, ranks))
            else:
                design = self._measured_design(case, data, run)
            if design is None:
                self.runs[run] = Job(case.to_yaml(), 2000, 10, data)
            else:
                solves = 3 * case.method.iterations if case.method.name == "lbfgs" else 100 + design.start.size / 2
                sizes = self._sizes(case, design.basis.duration, design.grid, solves, design.extra_bytes, ranks)
                self.runs[run] = Job(case.to_yaml(), *sizes, data)
        return run

    def _simulation(self, case: Case, settings: dict[str, Any]) -> str:
        if (data := digest(settings)) not in self.simulations:
            synthetic = case.synthetic.model_dump(exclude={"noise", "seed"})
            simulation = self._once(settings | {"synthetic": synthetic}, lambda: Simulation(case, parallel.Ranks()))
            extra = 50 * case.synthetic.samples * case.synthetic.sensors
            sizes = self._sizes(case, simulation.duration, simulation.grid, 10, extra, 1)
            alone = Case(body=case.body, truth=case.truth, synthetic=case.synthetic)
            self.simulations[data] = Job(alone.to_yaml(), *sizes)
        return data

    def _measured_design(self, case: Case, data: str, run: str) -> Design | None:
        """None if the data are at fault, which fails this run and need not stop those on other data."""

        def read() -> tuple[float, float, int] | InputError:
            plain = Case(body=case.body, data=case.data).model_copy(update={"method": case.method})
            try:
                measurements = read_measurements(Path(str(case.data.file)), case)
                origin = Inversion(plain, measurements, parallel.Ranks()).origin
            except InputError as error:
                return error
            return origin, measurements.time[-1] - origin, len(measurements.time)

        found = self._once([data, case.body.model_dump(), case.data.model_dump()], read)
        if isinstance(found, InputError):
            self._bad_data[run] = found
            return None
        origin, seconds, times = found
        return Design(ScaledCase(case, origin), seconds, "the record", times, 0, self._settings.ranks)

    def report_bad_data(self) -> None:
        if len(self._bad_data) == len(self.runs):
            raise next(iter(self._bad_data.values()))
        for message in dict.fromkeys(map(str, self._bad_data.values())):
            say(f"warning: the runs on these data will fail: {message}")

    def _sizes(
        self, case: Case, duration: float, grid: Grid, solves: float, extra: float, ranks: int
    ) -> tuple[int, int]:
        """Megabytes for all ranks and minutes, with room for the grid to be refined."""
        d, growth = case.body.dimension, 2 if case.grid.n_t else 6
        memory = ranks * (400 + (growth * march_bytes(d, duration, grid, ranks) + 2 * extra) / 1e6)
        minutes = 10 + growth * solves * march_operations(d, duration, grid) / (SLOW_CORE * 60 * math.sqrt(ranks))
        return self._settings.mem_mb or math.ceil(memory), self._settings.runtime or math.ceil(minutes)


def _lists(name: str, axes: dict[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    """Dotted keys with their values. Keys may be nested, and a single value needs no list."""
    lists: dict[str, list[Any]] = {}
    for key, values in axes.items():
        if isinstance(values, dict):
            lists |= _lists(name, values, f"{prefix}{key}.")
        elif values in ([], None):
            raise InputError(f"sweep '{name}': {prefix}{key} has no values")
        else:
            lists[f"{prefix}{key}"] = values if isinstance(values, list) else [values]
    return lists


def _label(case: Case, key: str, given: Any) -> Any:
    """A swept value as its summary shows it: the resolved number or word, else as it was written."""
    if isinstance(given, dict | list) or given is None:
        return json.dumps(given, ensure_ascii=False).replace('"', "")
    return (
        given if key == "data.file" else reduce(lambda section, name: section[name], key.split("."), document_of(case))
    )
