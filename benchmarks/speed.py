"""One solve, whole commands, the rate of arithmetic, and what a job of a sweep pays besides.

The plain solve is bound by memory, so a busy machine slows it more than heatmpi, and flatters the ratios.
"""

import os
import platform
import re
import sys
from pathlib import Path
from statistics import median

import numpy as np
import yaml
from threadpoolctl import threadpool_info

from heatmpi.solvers.bem.modes import heat_modes
from heatmpi.solvers.bem.problems import HISTORY_TOLERANCE, Grid

from .tools import BIN, DATA, ROOT, Bench, seconds, state_solve, table

PAPER = Grid(90, 80, 80, "paper")


def machine(_: Bench) -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    return (
        f"Measured on {os.cpu_count()} cores of an {name[1] if name else platform.machine()}, with Python "
        f"{platform.python_version()}, NumPy {np.__version__} and {blas['internal_api']} "
        f"({blas.get('architecture', 'default')} kernels)."
    )


def speed(bench: Bench) -> str:
    def cold() -> None:
        heat_modes.cache_clear()
        state_solve("drift", PAPER)[1]()

    def invert(case: Path, data: str = "drift.nc") -> float:
        return bench.command(BIN / "heatmpi", "invert", case, "--data", DATA / data, "-o", "result.nc")[0]

    solve = state_solve("drift", PAPER)[1]
    rounds = [
        (
            bench.plain_solve(),
            seconds(solve, 101),
            seconds(cold, 21),
            *map(invert, (ROOT / "config/paper.yaml", DATA / "drift.yaml")),
            invert(DATA / "ball.yaml", "ball.nc"),
        )
        for _ in range(5)
    ]
    plain, warm, first, paper, default, ball = map(median, zip(*rounds, strict=True))
    rows = [
        ("The unit", f"{plain:.2f} s", "1"),
        (
            "One state solve on the paper's grid, as an inversion repeats it",
            f"{1e3 * warm:.1f} ms",
            f"1/{plain / warm:.0f}",
        ),
        ("The first one, with all set-up", f"{1e3 * first:.1f} ms", f"1/{plain / first:.0f}"),
        ("The paper's 100 iterations on `drift.nc`, whole command", f"{paper:.2f} s", f"{paper / plain:.1f}"),
        ("The default inversion of `drift.nc`, whole command", f"{default:.2f} s", f"{default / plain:.1f}"),
        ("The default inversion of `ball.nc`, whole command", f"{ball:.2f} s", f"{ball / plain:.1f}"),
    ]

    matrix = np.ones((1200, 1200))
    peak = 2 * 1200**3 / seconds(lambda: matrix @ matrix, 7)
    modes = len(heat_modes(1.0, 1 / 90, 91 / 90, HISTORY_TOLERANCE).rates)
    rate = 91 * 2 * 160 * 2 * modes**2 / warm
    return table(("Task", "Time", f"In {bench.unit}"), rows) + (
        f"\n\nCounting only its matrix products with the {modes} x {modes} amplitudes, that state solve runs at "
        f"{rate / 1e9:.0f} GFlop/s: {rate / peak:.0%} of the {peak / 1e9:.0f} GFlop/s of a large matrix product."
    )


def overhead(bench: Bench) -> str:
    def timed(*command: object) -> float:
        return median(bench.command(*command)[0] for _ in range(5))

    def sweep(output: str, points: int, *options: str) -> float:
        axes = {"shape.initial_radius": np.linspace(0.2, 0.4, points).tolist()}
        settings = {"case": "case.yaml", "output": output, "sweeps": {"starts": axes}}
        (bench.folder / "study.yaml").write_text(yaml.safe_dump(settings))
        return bench.command(BIN / "snakemake", *options, "--configfile", "study.yaml")[0]

    bench.command(BIN / "heatmpi", "init", ".")
    case = {"data": {"file": str(DATA / "drift.nc")}, "method": {"iterations": 0}}
    (bench.folder / "case.yaml").write_text(yaml.safe_dump(case))
    job = timed(BIN / "heatmpi", "invert", "case.yaml", "-o", "result.nc")
    per_job = (sweep("a", 52, "--cores=1") - sweep("b", 12, "--cores=1")) / 40
    dry = sweep("c", 1000, "--cores=1", "--dry-run")
    (bench.folder / "case.yaml").write_text(yaml.safe_dump({"data": case["data"]}))
    rows = [
        ("Python and NumPy start", timed(sys.executable, "-c", "import numpy")),
        ("`heatmpi invert` with no iteration: start, read, check, linearise once, write", job),
        ("The same as one more job of a sweep, on one core", per_job),
        ("A dry run of 1,000 points", dry),
        ("A sweep of 100 default inversions of `drift.nc` with its report, on two cores", sweep("d", 100, "--cores=2")),
        ("The shipped sweeps, on two cores", bench.command(BIN / "snakemake", "--cores=2")[0]),
    ]
    return table(("Task", "Seconds"), [(task, f"{time:.2f}") for task, time in rows])
