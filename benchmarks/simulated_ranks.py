"""Whole inversions on up to 32 ranks, by the yardstick that simulates a core for each rank."""

import json
import subprocess
import sys
from statistics import median
from typing import NamedTuple

from .tools import DATA, ROOT, Bench, chart, launch, table

BALL = [DATA / "ball.yaml", "--data", DATA / "ball.nc"]
DISC = [ROOT / "config/paper.yaml", "--data", DATA / "drift.nc", "--set", "method.iterations=5"]
JOBS = {
    "ball": [*BALL, "--set", "shape={n_k: 10, n_l: 9}", "--set", "grid={n_t: 140, n_x: 38, n_void: 26}"],
    "disc": [*DISC, "--set", "grid={n_t: 720, n_x: 320, rule: paper}"],
}
LONG_JOB = [*BALL, "--set", "shape={n_k: 10, n_l: 9}", "--set", "grid={n_t: 360, n_x: 72, n_void: 50}"]
COUNTS = (1, 2, 4, 8, 1, 16, 32, 1)
"""The numbers of ranks, in the order in which they are run. One rank recurs, since the machine's speed drifts."""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The peak memory of the largest rank."""


def simulated(bench: Bench, job: list[object], ranks: int) -> Run:
    assert bench.yardsticks is not None
    command = [*launch(ranks), sys.executable, bench.yardsticks / "critical_path.py", "invert", *job, "-o", "result.nc"]
    done = subprocess.run([str(part) for part in command], cwd=bench.folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    figures = json.loads(done.stdout.splitlines()[-1])
    return Run(figures["seconds"], figures["peak_mb"])


def _by_count(bench: Bench, job: list[object], counts: tuple[int, ...]) -> dict[int, Run]:
    runs: dict[int, list[Run]] = {}
    for count in counts:
        runs.setdefault(count, []).append(simulated(bench, job, count))
    return {count: Run(*map(median, zip(*runs[count], strict=True))) for count in sorted(runs)}


def _cells(runs: dict[int, Run], count: int) -> tuple[str, str, str]:
    seconds, megabytes = runs[count]
    return f"{seconds:.1f}", f"{runs[1].seconds / seconds:.1f}", f"{megabytes:.0f}"


def ranks(bench: Bench) -> str:
    found = {name: _by_count(bench, job, COUNTS) for name, job in JOBS.items()}
    counts = sorted(set(COUNTS))
    header = ["Ranks", *(title for name in found for title in (f"The {name} [s]", "Speed-up", "MB a rank"))]
    rows = [[count, *(cell for runs in found.values() for cell in _cells(runs, count))] for count in counts]

    speed_ups = {name: [(p, runs[1].seconds / runs[p].seconds) for p in counts] for name, runs in found.items()}
    memory = {name: [(p, runs[p].megabytes) for p in counts] for name, runs in found.items()}
    speed_ups["ideal"] = [(p, p) for p in counts]
    panels = [("ranks", "simulated speed-up", speed_ups), ("ranks", "peak memory of a rank [MB]", memory)]
    return f"{table(header, rows)}\n\n{chart('ranks', panels, x_ticks=counts)}"


def long_job(bench: Bench) -> str:
    runs = _by_count(bench, LONG_JOB, (1, 16))
    return table(("Ranks", "Seconds", "Speed-up", "MB a rank"), [(count, *_cells(runs, count)) for count in runs])
