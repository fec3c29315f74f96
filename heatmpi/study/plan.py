"""A study with every point resolved: what the workflow's rules ask, and what its jobs read.

The plan is frozen in the output folder when a workflow starts, so editing the settings or the data
afterwards does not change the jobs that are queued.
"""

import hashlib
import json
import re
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..storage.files import check_writable, replacing, write_text

MEASURED = "measured"
"""The name of a data file's copy. Its own name would make renaming the file a change."""


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:12]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@dataclass(frozen=True)
class Job:
    """A simulation or an inversion: its case as YAML, and what to ask a scheduler for."""

    case: str
    mem_mb: int
    runtime: int
    data: str = ""
    """For an inversion: the ID of its data."""


@dataclass(frozen=True)
class Sweep:
    """The values of each swept key, and the run at each point of their product, the last key fastest."""

    name: str
    axes: dict[str, list[Any]]
    runs: list[str]

    @property
    def folder(self) -> str:
        """The name without the characters that mean something in a path, or to Snakemake."""
        return re.sub(r"[/\\<>{}\x00-\x1f]", "_", self.name)


@dataclass(frozen=True)
class Plan:
    output: str
    ranks: int
    blas_threads: int
    launcher: str
    simulations: dict[str, Job]
    measured: dict[str, str]
    """Data files by the digest of their content."""
    runs: dict[str, Job]
    sweeps: list[Sweep]

    def path(self, *parts: str) -> str:
        return str(Path(self.output, *parts))

    def result(self, run: str) -> str:
        return self.path("runs", run, "result.nc")

    def data_file(self, run: str) -> str:
        data = self.runs[run].data
        return self.path("data", data, MEASURED if data in self.measured else "data.nc")

    def simulated_input(self, run: str) -> list[str]:
        return [self.data_file(run)] if self.runs[run].data in self.simulations else []

    def log(self, run: str) -> str:
        """The log that tells of a run: its own, or its simulation's if that gave no data."""
        if self.simulated_input(run) and not Path(self.data_file(run)).exists():
            return self.path("data", self.runs[run].data, "simulate.log")
        return self.path("runs", run, "invert.log")

    def stamp(self, sweep: Sweep | None = None) -> str:
        """A file that exists while a sweep's summary, or the report, is complete and of exactly these runs."""
        content = [[s.name, list(s.axes.items()), s.runs] for s in ([sweep] if sweep else self.sweeps)]
        return self.path(sweep.folder if sweep else "", f".complete-{digest(content)}")

    @property
    def file(self) -> str:
        return self.path("plans", f"{digest(json.dumps(asdict(self)))}.json")

    def freeze(self) -> None:
        """Write the plan, each job's case and a copy of each data file."""
        texts = {self.file: json.dumps(asdict(self))}
        for folder, jobs in (("data", self.simulations), ("runs", self.runs)):
            texts |= {self.path(folder, name, "case.yaml"): job.case for name, job in jobs.items()}
        for name, text in texts.items():
            if not (path := Path(name)).is_file() or path.read_text(encoding="utf-8") != text:
                check_writable(path)
                write_text(path, text)
        for data, source in self.measured.items():
            if not (copy := Path(self.path("data", data, MEASURED))).exists():
                check_writable(copy)
                with replacing(copy) as temporary:
                    if file_digest(shutil.copyfile(source, temporary)) != data:
                        raise InputError(f"{source} changed while the workflow was starting; start it again")

    @classmethod
    def read(cls, file: str) -> "Plan":
        content = json.loads(Path(file).read_text(encoding="utf-8"))
        for jobs in ("simulations", "runs"):
            content[jobs] = {name: Job(**job) for name, job in content[jobs].items()}
        return cls(**content | {"sweeps": [Sweep(**sweep) for sweep in content["sweeps"]]})
