"""`heatmpi doctor`: what the installation consists of, and what to fix."""

import os
import subprocess
import sys

from . import __version__, parallel
from .errors import InputError

PATIENCE = 60


def doctor() -> int:
    """Print the findings, and return 2 if one of them needs fixing."""
    ranks = parallel.world()
    if not parallel.is_first_process():
        return 0
    import numpy
    from threadpoolctl import threadpool_info

    fixes = []
    print(f"heatmpi       {__version__}, NumPy {numpy.__version__}, Python {sys.version.split()[0]} ({sys.executable})")
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    threads = max((pool["num_threads"] for pool in pools), default=1)
    print(
        f"BLAS threads  {threads} per rank ({', '.join(pool['internal_api'] for pool in pools) or 'unknown library'})"
    )
    if threads > 1 and threads * ranks.size > (os.cpu_count() or 1):
        print(f"note: {ranks.size} ranks of {threads} threads exceed this node's cores; unset OMP_NUM_THREADS")
    try:
        print(f"MPI library   {parallel.library()}")
    except InputError as error:
        print(f"MPI library   none\nlauncher      not tried\nranks         1\nnote: {error}")
        return 0
    if found := parallel.launcher():
        print(f"launcher      {parallel.LAUNCHERS[found[0]]}\nranks         {ranks.size}")
    elif program := parallel.default_launcher():
        print(f"launcher      {program}")
        failure = _try_two_ranks(program)
        print(f"ranks         1 now; a trial of two {'failed' if failure else 'works'}")
        fixes += [failure] if failure else []
    else:
        print("launcher      none\nranks         1")
        fixes.append("no mpiexec is on the PATH: load your site's MPI module, or install the [mpich] extra")
    print("\n".join(f"fix: {fix}" for fix in fixes) or "Nothing to fix.")
    return 2 if fixes else 0


def _try_two_ranks(program: str) -> str | None:
    """What went wrong in starting two ranks, if anything did."""
    command = [program, "-n", "2", sys.executable, "-m", "heatmpi", "doctor"]
    try:
        trial = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=PATIENCE)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if "ranks         2" in trial.stdout:
        return None
    lines = [line for line in trial.stderr.splitlines() if line.strip("- ")]
    return (
        " ".join(lines[:3]).removeprefix("heatmpi: error: ") or f"{program} did not start two ranks. {parallel.ADVICE}"
    )
