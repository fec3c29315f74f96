"""One rank against two, by the clock. As a program, it times one grid on the launcher's ranks."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from statistics import median

import numpy as np

from heatmpi.arrays import Array
from heatmpi.parallel import Ranks, world
from heatmpi.solvers.bem.problems import Grid

from .hosts import two_hosts
from .simulated_ranks import JOBS
from .tools import BIN, ROOT, Bench, launch, seconds, state_solve, table

LARGE_BALL = Grid(140, 38, 26)
GRIDS = (
    ("drift", Grid(90, 80, 80, "paper"), 101),
    ("drift", Grid(720, 320, 320, "paper"), 5),
    ("drift", Grid(720, 320, 320), 3),
    ("ball", LARGE_BALL, 3),
)
COMMAND_ROUNDS = 3
"""One rank and two take turns so often, since a shared host's speed wanders."""


def timed(ranks: int, name: str, grid: Grid, repeats: int, launcher: Sequence[object] = ()) -> list[float]:
    """In processes of their own: seconds of a state solve, numbers in a step's message, and its seconds."""
    command = [
        *(launcher or launch(ranks)),
        sys.executable,
        "-m",
        "benchmarks.ranks",
        json.dumps([name, astuple(grid), repeats]),
    ]
    return json.loads(subprocess.check_output([str(part) for part in command], cwd=ROOT))


def commands(bench: Bench) -> str:
    """Whole inversions on one rank and on two, beside what the machine gains from two unrelated processes.

    That gain is "the machine's limit". A value above 2 shows that the machine's speed has drifted.
    """
    rows = []
    for task, arguments in JOBS.items():

        def invert(output: str, ranks: int = 1, arguments: list = arguments) -> float:
            return bench.command(*launch(ranks), BIN / "heatmpi", "invert", *arguments, "-o", output)[0]

        def side_by_side(invert: Callable[[str], float] = invert) -> float:
            with ThreadPoolExecutor() as pool:
                return max(pool.map(invert, ("a.nc", "b.nc")))

        rounds = [(invert("a.nc"), invert("a.nc", ranks=2), side_by_side()) for _ in range(COMMAND_ROUNDS)]
        one, two, both = map(median, zip(*rounds, strict=True))
        rows.append((task, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{2 * one / both:.2f}"))
    return table(("Job", "1 rank [s]", "2 ranks [s]", "Speed-up", "The machine's limit"), rows)


def link(_: Bench) -> str:
    """The same two ranks on one host, and on two.

    The link has a real network's software, but no wire.
    For a real one, add its latency and the message's size over its bandwidth.
    """
    if os.geteuid():
        return "Not measured: making the two hosts takes root."
    rows = []
    with two_hosts() as hosts:
        for name, grid, repeats in GRIDS:
            near = timed(2, name, grid, repeats)
            apart = timed(2, name, grid, repeats, hosts.mpiexec("-n", 2))
            messages = (f"{1e6 * figures[2]:.0f}" for figures in (near, apart))
            solves = (f"{figures[0]:.3g}" for figures in (near, apart))
            rows.append((_label(name, grid), _kilobytes(near[1]), *messages, *solves))
    header = ("Grid", "Message per step", "On one host [µs]", "Between two [µs]", "Solve on one [s]", "On two [s]")
    return table(header, rows)


def _label(name: str, grid: Grid) -> str:
    return f"{name}, {grid.n_t} x {grid.n_x}, {grid.rule}"


def _kilobytes(numbers: float) -> str:
    return f"{8 * numbers / 1000:.0f} kB"


def _measure(name: str, grid: list, repeats: int) -> None:
    group, sizes = world(), []

    class Counting(Ranks):
        def sum(self, values: Array) -> Array:
            sizes.append(values.size)
            return super().sum(values)

    counting = Counting()
    vars(counting).update(vars(group))
    time = seconds(state_solve(name, Grid(*grid), counting)[1], repeats)
    message = np.zeros(int(median(sizes)))
    figures = [time, message.size, seconds(lambda: group.sum(message), 101)]
    if group.rank == 0:
        print(json.dumps(figures))


if __name__ == "__main__":
    _measure(*json.loads(sys.argv[1]))
