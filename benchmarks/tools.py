"""Timers, the drift problem and tables, for all sections."""

import os
import runpy
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import heatmpi
from heatmpi.arrays import Array
from heatmpi.launchers import default_launcher
from heatmpi.parallel import Ranks
from heatmpi.physics.scaling import ScaledCase
from heatmpi.solvers.bem.problems import Grid, Solver

ROOT = Path(__file__).parent.parent
DATA, DOCS, BIN = ROOT / "tests" / "data", ROOT / "docs", Path(sys.executable).parent


def seconds(task: Callable[[], object], repeats: int = 3) -> float:
    """The median time."""

    def once() -> float:
        start = time.perf_counter()
        task()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(repeats))


def launch(ranks: int) -> list[object]:
    return [default_launcher(), "-n", ranks] if ranks > 1 else []


def state_solve(name: str, grid: Grid, ranks: Ranks | None = None) -> tuple[Solver, Callable[[], Array]]:
    """A reference case's solver, and one state solve as an inversion repeats it: a new void, the same wall."""
    scaled = ScaledCase(heatmpi.load_case(DATA / f"{name}.yaml"))
    solver = Solver(scaled.wall, 1.0, grid, ranks or Ranks())
    void = scaled.true_void(solver.times, solver.void_grid)
    heating = scaled.evaluate("synthetic.heating", solver.times, solver.wall.grid.directions)
    return solver, lambda: solver.state(type(void)(void.grid, void.radius, void.centre, void.side), heating)[0]


@dataclass(frozen=True)
class Bench:
    """A scratch folder, one for simulated records, and those from outside the repository if they were given."""

    folder: Path
    cache: Path
    yardsticks: Path | None
    measured: Path | None
    experiments: Path | None
    bodies: Path | None
    jobs: int
    """Inversions at a time, where a section has many and does not compare their times."""
    only: Sequence[str]
    """The cases of a trial; all, if there are none."""
    settings: Sequence[str]
    """KEY=VALUE, for each inversion of a trial."""
    reuse: bool = False
    """Whether random-pots scores the results that are in the cache, and only inverts the rest."""

    @property
    def is_trial(self) -> bool:
        return bool(self.only or self.settings)

    def figure(self, name: str) -> Path:
        """The file for a picture. That of a trial stays out of the docs."""
        return self.cache / f"{name}.png" if self.is_trial else figure_file(name)

    def chosen(self, cases: Iterable[str]) -> list[str]:
        return [name for name in cases if name in self.only or not self.only]

    def yardstick(self, name: str) -> dict[str, Any]:
        if self.yardsticks is None:
            return {}
        sys.path.append(str(self.yardsticks))  # they import each other
        return runpy.run_path(str(self.yardsticks / f"{name}.py"))

    @property
    def unit(self) -> str:
        return "plain solves" if self.yardsticks else "direct-history solves"

    def plain_solve(self) -> float:
        """Seconds of the unit of speed, in a process of its own."""
        if self.yardsticks is None:
            return seconds(state_solve("drift", Grid(90, 80, 80, "paper", "direct"))[1])
        return float(subprocess.check_output([sys.executable, self.yardsticks / "plain_nystrom.py"]).split()[0])

    def command(self, *arguments: object) -> tuple[float, float]:
        """Seconds of a whole command, and the peak memory in MB of its largest process."""
        # A child's peak starts from its parent's size, so a small process stands between.
        meter = "import os, sys; _, s, u = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0); "
        meter += "print(u.ru_maxrss); sys.exit(bool(s))"
        start = time.perf_counter()
        command = [sys.executable, "-S", "-c", meter, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, env=os.environ)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1e3


def figure_file(name: str) -> Path:
    """The file for a picture: in the docs if they show it, and else in results/benchmarks."""
    shown = DOCS / "figures" / f"{name}.png"
    if shown.exists():
        return shown
    (folder := ROOT / "results" / "benchmarks").mkdir(parents=True, exist_ok=True)
    return folder / shown.name


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def chart(
    name: str,
    panels: Sequence[tuple[str, str, Mapping[str, Sequence[tuple[float, float]]]]],
    x_ticks: Sequence[int] = (),
) -> str:
    """Log-log curves by label, a panel for each pair of axis titles. Returns the Markdown that shows them."""
    figure = Figure(figsize=(7.5 if len(panels) == 1 else 5.5 * len(panels), 4.4), layout="constrained")
    for axes, (x, y, curves) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for label, points in curves.items():
            axes.loglog(*zip(*points, strict=True), "o-", markersize=3 if len(points) < 30 else 0, label=label)
        axes.set(xlabel=x, ylabel=y)
        if x_ticks:
            axes.set_xticks(x_ticks, [str(tick) for tick in x_ticks])
            axes.set_xticks([], minor=True)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:g}"[0] in "2356" else "")
        axes.grid(alpha=0.25)
        axes.legend(fontsize=9)
    figure.savefig(figure_file(name), dpi=100)
    return f"![{panels[0][1]} against {panels[0][0]}](figures/{name}.png)"
