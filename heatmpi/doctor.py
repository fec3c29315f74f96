"""`heatmpi doctor`: what the installation consists of, what a case needs of it, and what to fix."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from . import __version__, launchers, parallel
from .errors import EXIT_BAD_INPUT, InputError

PATIENCE = 60
"""Seconds after which the trial launch of two ranks is given up."""
IN_TRIAL = "HEATMPI_DOCTORS_TRIAL"
"""The environment variable that marks the two ranks of a trial, which must not start trials of their own."""
MOST_LINES = 12
"""The most lines of a failed trial's messages that are shown. Launchers go on for pages."""


def doctor(case: Path | None, data: Path | None, settings: list[str]) -> int:
    """Print the findings, and return 2 if one of them needs fixing."""
    if case is None and (data or settings):
        raise InputError("--data and --set need a case: heatmpi doctor CASE")
    ranks = parallel.world()
    of_case = ranks.on_root(partial(_needs_of, case, data, settings)) if case else []
    if not launchers.is_first_process():
        return 0
    _show_libraries(ranks.size)
    fix = _show_mpi(ranks.size)
    for line in of_case:
        print(line)
    print(f"fix: {fix}" if fix else "Nothing to fix.")
    return EXIT_BAD_INPUT if fix else 0


def _needs_of(case: Path, data: Path | None, settings: list[str]) -> list[str]:
    from .commands import prepare
    from .study.needs import needs_in_words

    return needs_in_words(prepare(case, settings, None, data))


def _show_libraries(ranks: int) -> None:
    import numpy
    from threadpoolctl import threadpool_info

    print(f"heatmpi       {__version__}, NumPy {numpy.__version__}, Python {sys.version.split()[0]} ({sys.executable})")
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    threads = max((pool["num_threads"] for pool in pools), default=1)
    names = ", ".join(pool["internal_api"] for pool in pools) or "unknown library"
    print(f"BLAS threads  {threads} per rank ({names})")
    if threads > 1 and threads * ranks > (os.cpu_count() or 1):
        print(f"note: {ranks} ranks of {threads} threads exceed this node's cores; unset OMP_NUM_THREADS")


def _show_mpi(ranks: int) -> str | None:
    """Print the MPI library, the launcher and the ranks. Returns what to fix, if anything."""
    try:
        print(f"MPI library   {parallel.library()}")
    except InputError as error:
        print("MPI library   none\nlauncher      not tried\nranks         1")
        return str(error)
    if ranks > 1 and (started := launchers.launch()):
        print(f"launcher      {started.launcher}\nranks         {ranks}")
        return None
    if os.environ.get(IN_TRIAL):
        return f"each process ran alone. {parallel.ADVICE}"
    program = launchers.default_launcher()
    if program is None:
        print("launcher      none\nranks         1")
        return "no mpiexec for this library is on the PATH: load your site's MPI module, or install the [mpich] extra"
    print(f"launcher      {program}")
    failure = _try_two_ranks(program)
    print(f"ranks         1 now; a trial of two {'failed' if failure else 'works'}")
    return failure


def _try_two_ranks(program: str) -> str | None:
    """What went wrong in starting two ranks on this host, if anything did."""
    command = [program, "-n", "2", sys.executable, "-m", "heatmpi", "doctor"]
    env = launchers.environment_outside_a_launch() | {IN_TRIAL: "1"}
    try:
        trial = subprocess.run(
            command, capture_output=True, text=True, stdin=subprocess.DEVNULL, env=env, timeout=PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if "ranks         2" in trial.stdout:
        return None
    lines = [line.strip() for line in trial.stderr.splitlines() if line.strip("-= ")]
    cause = " ".join(lines[:MOST_LINES]).removeprefix("heatmpi: error: ")
    return cause or f"{program} did not start two ranks. {parallel.ADVICE}"
