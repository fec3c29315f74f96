"""Which launcher started this process, as its environment tells; and which one belongs to the MPI library."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

OPEN_MPI = "Open MPI's mpirun"
PMI = "MPICH's mpiexec or srun --mpi=pmi2"
PMIX = "srun --mpi=pmix or another PMIx launcher"
SRUN = "srun"
OF_HYDRA = ("MPI_LOCALNRANKS", "PMI_PORT")
"""Environment variables of which MPICH's mpiexec (Hydra) sets one, and srun sets neither."""
OF_LAUNCHERS = ("SLURM_", "PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MPI_LOCAL")
"""The prefixes of the environment variables by which launchers tell a process its rank."""
PROGRAMS = ("mpiexec", "mpirun", "mpiexec.openmpi")
PATIENCE = 10
"""Seconds to wait for a launcher to print its version."""


class Launch(NamedTuple):
    launcher: str
    rank: int
    size: int | None
    """The number of processes, or None if only the MPI library will learn it."""

    def __str__(self) -> str:
        return f"{self.size or 'the'} processes were started by {self.launcher}"


def launch() -> Launch | None:
    """The launch that started this process, if any. The innermost counts: mpiexec inherits a Slurm step's variables."""
    if size := _number("OMPI_COMM_WORLD_SIZE"):
        return Launch(OPEN_MPI, _number("OMPI_COMM_WORLD_RANK") or 0, size)
    by_hydra = any(name in os.environ for name in OF_HYDRA)
    if not by_hydra and _has_inherited_a_step():
        return None
    tasks = _number("SLURM_STEP_NUM_TASKS")
    if "PMI_PORT" in os.environ and (rank := _number("PMI_ID")) is not None:
        return Launch(PMI, rank, None)
    if (size := _number("PMI_SIZE")) or "PMI_RANK" in os.environ:
        return Launch(PMI, _number("PMI_RANK") or 0, size)
    if (rank := _number("PMIX_RANK")) is not None:
        return Launch(PMIX, rank, tasks)
    return Launch(SRUN, _number("SLURM_PROCID") or 0, tasks) if tasks else None


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else None


def _has_inherited_a_step() -> bool:
    """Whether Slurm's variables are those of an interactive shell's step, and this process is none of its tasks.

    They pass to the commands typed there, and to the batch jobs that those submit.
    """
    is_interactive = "SLURM_PTY_PORT" in os.environ
    task = _number("SLURM_TASK_PID")
    with suppress(OSError, ValueError):
        if task in _ancestors():
            daemon = Path(f"/proc/{_parent(task)}/cmdline").read_bytes()
            has_terminal = os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
            return b".batch]" in daemon or (is_interactive and has_terminal and task != os.getpid())
    return is_interactive


def _ancestors() -> list[int]:
    """The IDs of this process, its parent, and so on upwards."""
    found = [os.getpid()]
    with suppress(OSError):  # other users' processes may be hidden
        while found[-1] > 1:
            found.append(_parent(found[-1]))
    return found


def inherited_environments() -> Iterator[dict[str, str]]:
    """The environments with which this process and its ancestors were started, as far as those can be read."""
    for process in _ancestors():
        with suppress(OSError):
            entries = os.fsdecode(Path(f"/proc/{process}/environ").read_bytes()).split("\0")
            yield dict(entry.partition("=")[::2] for entry in entries)


def _parent(process: int | None) -> int:
    _, _, after_name = Path(f"/proc/{process}/stat").read_text(errors="replace").rpartition(")")
    return int(after_name.split()[1])


def is_first_process() -> bool:
    """Whether the launcher numbered this process 0. It holds even where MPI could not start."""
    started = launch()
    return started is None or started.rank == 0


def end_the_others(status: int, after: float) -> None:
    """Abort the other ranks if this one fails before MPI has started. They would wait for it in MPI_Init for ever.

    This is the abort command of the PMI-1 protocol. Open MPI needs none.
    The launcher drops any output that it has not yet passed on, so the command is sent only ``after`` some seconds.
    """
    started = launch()
    channel = _number("PMI_FD")
    if started is not None and started.size != 1 and channel is not None:
        time.sleep(after)
        with suppress(OSError):
            os.write(channel, f"cmd=abort exitcode={status}\n".encode())


def default_launcher() -> str | None:
    """The mpiexec beside this Python, which is the mpich wheel's, or else one on the PATH.

    If mpi4py is told to use Open MPI, it is the first of those that is Open MPI's.
    """
    folders = [str(Path(sys.executable).parent), *os.get_exec_path()]
    programs = [found for folder in folders for name in PROGRAMS if (found := shutil.which(name, path=folder))]
    if os.environ.get("MPI4PY_MPIABI", "").lower().replace(" ", "") == "openmpi":
        return next(filter(_is_open_mpi, programs), None)
    return next(iter(programs), None)


def _is_open_mpi(program: str) -> bool:
    answer = _answer(program, "--version")
    return any(name in answer for name in (b"Open MPI", b"OpenRTE", b"open-mpi"))


def serves_open_mpi(launcher: str) -> bool:
    """Whether Open MPI can start under a launcher. For srun's PMI-2 it must be of version 4, and built --with-pmi."""
    if launcher not in (PMI, SRUN) or "PMIX_RANK" in os.environ:
        return True
    is_pmi2 = launcher == PMI and not any(name in os.environ for name in OF_HYDRA)
    return is_pmi2 and b"mca:pmix:s2:" in _answer("ompi_info", "--parsable")


def _answer(*command: str) -> bytes:
    """All that a command prints; nothing if it cannot be run."""
    with suppress(OSError, subprocess.TimeoutExpired):
        answer = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=PATIENCE)
        return answer.stdout + answer.stderr
    return b""


def environment_outside_a_launch() -> dict[str, str]:
    """The environment without the launchers' variables. A launcher run in it starts its processes on this host."""
    return {name: value for name, value in os.environ.items() if not name.startswith(OF_LAUNCHERS)}
