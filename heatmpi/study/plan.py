"""A study with every point resolved: what the workflow's rules ask, and what its jobs read.

The plan is frozen in the output folder when a workflow starts, so editing the settings or the data
afterwards does not change the jobs that are queued.

Users' study folders keep the rules of the release that made them, so these names that the rules use must stay:

- of `Plan`: read, freeze, file, path, result, data_file, simulated_input, stamp, targets, tables, runs, simulations,
  sweeps, ranks, blas_threads and launcher;
- of `Sweep`: folder and runs; of `Job`: mem_mb and runtime.

The rules also spell out the paths data/ID/ and runs/ID/ with their case.yaml, data.nc and logs.
"""

import hashlib
import json
import re
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import check_writable, replacing, write_text

MEASURED = "measured"
"""The name of a data file's copy. Its own name would make renaming the file a change."""
ID_DIGITS = 12
"""The hexadecimal digits of an ID. The rules' wildcards match exactly this many."""


def digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:ID_DIGITS]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:ID_DIGITS]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def folder_name(sweep_name: str) -> str:
    """The name without the characters that mean something in a path, or to Snakemake."""
    return re.sub(r"[/\\<>{}\x00-\x1f]", "_", sweep_name)


@dataclass(frozen=True)
class Job:
    """A simulation or an inversion: its case as YAML, and what to ask a scheduler for."""

    case: str
    mem_mb: int
    runtime: int
    data: str = ""
    """The ID of an inversion's data. Empty for a simulation."""


@dataclass(frozen=True)
class Sweep:
    """The values of each swept key, and the run at each point of their product, the last key fastest."""

    name: str
    axes: dict[str, list[Any]]
    runs: list[str]

    @property
    def folder(self) -> str:
        return folder_name(self.name)


@dataclass(frozen=True)
class Plan:
    output: str
    ranks: int
    blas_threads: int
    launcher: str
    simulations: dict[str, Job]
    measured: dict[str, str | dict[str, str]]
    """Data files by the digest of their content. A record of several files has the digest of each, by its path."""
    runs: dict[str, Job]
    sweeps: list[Sweep]

    def path(self, *parts: str) -> str:
        return str(Path(self.output, *parts))

    def result(self, run: str) -> str:
        return self.path("runs", run, "result.nc")

    def data_file(self, run: str) -> str:
        data = self.runs[run].data
        if isinstance(self.measured.get(data), dict):
            return self.path("data", data, MEASURED, "*", "*")
        return self.path("data", data, MEASURED if data in self.measured else "data.nc")

    def simulated_input(self, run: str) -> list[str]:
        """What a run has to wait for: its data file if that is simulated, else nothing."""
        if self.runs[run].data in self.simulations:
            return [self.data_file(run)]
        return []

    def log(self, run: str) -> str:
        """The log that tells of a run: its own, or its simulation's if that gave no data."""
        if self.simulated_input(run) and not Path(self.data_file(run)).exists():
            return self.path("data", self.runs[run].data, "simulate.log")
        return self.path("runs", run, "invert.log")

    def stamp(self, sweep: Sweep | None = None) -> str:
        """A file that exists while a sweep's summary, or the report, is complete and of exactly these runs."""
        covered = self.sweeps if sweep is None else [sweep]
        folder = "" if sweep is None else sweep.folder
        content = [[each.name, list(each.axes.items()), each.runs] for each in covered]
        return self.path(folder, f".complete-{digest(content)}")

    def targets(self) -> list[str]:
        """The files that the whole workflow makes."""
        return [
            *(self.result(run) for run in self.runs),
            *(self.path(sweep.folder, name) for sweep in self.sweeps for name in ("summary.nc", "summary.csv")),
            *(self.path(sweep.folder, "result.png") for sweep in self.sweeps if len(sweep.runs) == 1),
            *(self.stamp(sweep) for sweep in (*self.sweeps, None)),
            self.path("report.html"),
        ]

    def tables(self) -> list[str]:
        """Further files that the workflow makes. They are not among the `targets`, since older rules name none."""
        return [self.path(sweep.folder, name) for sweep in self.sweeps for name in ("table.tex", "rates.csv")]

    @property
    def file(self) -> str:
        return self.path("plans", f"{digest(self._json())}.json")

    def _json(self) -> str:
        return json.dumps(asdict(self))

    def freeze(self) -> None:
        """Write the plan, each job's case and a copy of each data file."""
        write_if_changed(Path(self.file), self._json())
        for data, job in self.simulations.items():
            write_if_changed(Path(self.path("data", data, "case.yaml")), job.case)
        for run, job in self.runs.items():
            write_if_changed(Path(self.path("runs", run, "case.yaml")), job.case)
        for data, source in self.measured.items():
            copy = Path(self.path("data", data, MEASURED))
            if isinstance(source, str):
                _copy_data(source, copy, expected_digest=data)
                continue
            for number, (file, expected) in enumerate(source.items()):  # names may repeat, so each gets a folder
                _copy_data(file, copy / f"{number:05}" / Path(file).name, expected)

    @classmethod
    def read(cls, file: str) -> "Plan":
        return cls(**cls.content_of(file))

    @staticmethod
    def content_of(file: str) -> dict[str, Any]:
        """The fields of a frozen plan."""
        content = json.loads(Path(file).read_text(encoding="utf-8"))
        for kind in ("simulations", "runs"):
            content[kind] = {name: Job(**job) for name, job in content[kind].items()}
        content["sweeps"] = [Sweep(**sweep) for sweep in content["sweeps"]]
        return content


def write_if_changed(path: Path, text: str) -> None:
    if path.is_file() and path.read_text(encoding="utf-8") == text:
        return
    check_writable(path)
    write_text(path, text)


def _copy_data(source: str, copy: Path, expected_digest: str) -> None:
    if copy.exists():
        return
    check_writable(copy)
    with replacing(copy) as temporary:
        shutil.copyfile(source, temporary)
        if file_digest(temporary) != expected_digest:
            raise InputError(f"{source} changed while the workflow was starting; start it again")
