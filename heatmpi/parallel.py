"""MPI ranks and BLAS threads. This is the only module that knows mpi4py.

It imports neither NumPy nor mpi4py at load time: the thread count has to be set before the first,
and a serial run should neither need nor wait for the second.

The rules in users' study folders import `THREAD_VARIABLES` and `one_thread`, so both must stay here.
"""

from __future__ import annotations

import os
import sys
import time
import traceback
import zlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache, partial
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import launchers, memory
from .errors import EXIT_FAILED, ComputeError, InputError, described, exit_status

if TYPE_CHECKING:
    from .arrays import Array

T = TypeVar("T")
A = TypeVar("A")
B = TypeVar("B")

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ADVICE = (
    "Use the launcher that belongs to the MPI library: with the mpich wheel, the mpiexec beside this Python "
    "or 'srun --mpi=pmi2'; with Open MPI, its mpirun or 'srun --mpi=pmix', and MPI4PY_MPIABI=openmpi if the "
    "mpich wheel is installed too. 'heatmpi doctor' shows what is in use."
)
SECONDS_TO_SPEAK = 0.5
"""Seconds that a failing rank waits for its message to get out before it aborts, as a launcher may kill all ranks."""
PATIENCE = 3
SLOWER_NODE = 2
"""A rank with an error waits for the others to meet it too: for `PATIENCE` seconds, plus, for slower nodes,
`SLOWER_NODE` times as long as it has computed since the last message."""


class Ranks:
    """The processes that share one computation. Without a communicator it is a single process.

    All run the same code, but unlike CPUs round differently. So a sign, an order, a count or a decision that ranks
    must share is found on one rank alone: by `broadcast`, `on_root`, `each` or `led`.
    """

    def __init__(self, comm: Any = None) -> None:
        self.size: int = 1 if comm is None else comm.Get_size()
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self._comm = comm
        self._for_errors: Any = None
        self._traffic = 0
        """A count of the numbers summed and the values broadcast so far. Ranks that differ in it are out of step."""
        self._last_message = time.monotonic()
        self._is_alone = False
        """Whether this rank is in a task of its own, in which no other would answer a message."""
        if self.size > 1:
            from mpi4py import MPI

            self._mpi = MPI

    def share(self, count: int) -> slice:
        """This rank's block of ``count`` items. Blocks differ by at most one item, and may be empty."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def owners(self, count: int) -> Array:
        """The rank in whose `share` each of ``count`` items lies."""
        import numpy as np

        return np.repeat(np.arange(self.size), np.diff(count * np.arange(self.size + 1) // self.size))

    def _send(self, traffic: int, collective: Callable[..., T], *arguments: Any) -> T:
        """Call one of MPI's collectives, and keep count."""
        if self._is_alone:
            raise RuntimeError(f"rank {self.rank} sends a message from a task of its own, which is a bug in heatmpi")
        received = collective(*arguments)
        self._traffic += traffic
        self._last_message = time.monotonic()
        return received

    def sum(self, values: Array) -> Array:
        """Replace a contiguous array by its sum over the ranks."""
        if self.size > 1:
            self._send(values.size, self._comm.Allreduce, self._mpi.IN_PLACE, values)
        return values

    def whole(self, part: Array, places: Array | slice, count: int, axis: int = 0) -> Array:
        """The array with ``count`` entries along an axis, of which each rank has the ``part`` at its ``places``."""
        if self.size == 1:
            return part
        import numpy as np

        whole = np.zeros((*part.shape[:axis], count, *part.shape[axis + 1 :]), part.dtype)
        whole[(*[slice(None)] * axis, places)] = part
        return self.sum(whole)

    def interleaved(self, rows: Array, count: int, start: int = 0) -> Array:
        """The rows ``start`` to ``start + count`` of a matrix whose row i is on rank i mod size.

        ``rows`` are exactly those of them that this rank holds.
        MPI puts each row in its place, so this sends half as much as `whole` and fills nothing with zeros.
        """
        if self.size == 1:
            return rows
        import numpy as np

        each, width = -(-count // self.size), rows.shape[1]
        sent, joined = np.zeros((each, width)), np.empty((each * self.size, width))
        sent[: len(rows)] = rows
        spaced = self._mpi.DOUBLE.Create_vector(each, width, self.size * width)
        of_rank = spaced.Create_resized(0, joined.itemsize * width).Commit()
        first_rows = [(rank - start) % self.size for rank in range(self.size)]
        self._send(joined.size, self._comm.Allgatherv, sent, [joined, [1] * self.size, first_rows, of_rank])
        of_rank.Free()
        spaced.Free()
        return joined[:count]

    def exchange(self, parts: Sequence[Array], shapes: Sequence[tuple[int, ...]]) -> list[Array]:
        """Send one of the ``parts`` to each rank, and get one from each, with the known ``shapes``."""
        if self.size == 1:
            return list(parts)
        import numpy as np

        sizes = [prod(shape) for shape in shapes]
        sent = np.concatenate(parts, axis=None)
        received = np.empty(sum(sizes), sent.dtype)
        self._send(1, self._comm.Alltoallv, [sent, [part.size for part in parts]], [received, sizes])
        pieces = np.split(received, np.cumsum(sizes[:-1]))
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    @contextmanager
    def in_groups_of(self, size: int) -> Iterator[Ranks]:
        """This rank's group of ``size`` neighbours, which work among themselves within a block."""
        if size == 1:
            yield Ranks()
            return
        comm = self._send(1, self._comm.Split, self.rank // size, self.rank)
        yield Ranks(comm)
        comm.Free()

    def broadcast(self, value: T, root: int = 0) -> T:
        """The value of one rank, by default the first, on every rank."""
        if self.size == 1:
            return value
        expected = self._traffic
        traffic, received = self._send(1, self._comm.bcast, (expected, value if self.rank == root else None), root)
        if traffic != expected:
            raise RuntimeError(f"rank {self.rank} is out of step with rank {root}, which is a bug in heatmpi")
        return received

    def _alone(self, task: Callable[[], T]) -> T | InputError | ComputeError:
        """The outcome of a task that this rank runs by itself."""
        self._is_alone = True
        try:
            return _outcome(task)
        finally:
            self._is_alone = False

    def on_root(self, task: Callable[[], T]) -> T:
        """Run a task on rank 0 alone. Every rank gets its value, or raises its reported error."""
        if self.size == 1:
            return task()
        with memory.limited_to(None):  # the others are idle, so it may have what its node has
            return _delivered(self.broadcast(self._alone(task) if self.rank == 0 else None))

    def each(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Run each task on one rank, in turn. Every rank gets all values, or raises the first reported error."""
        if self.size == 1:
            return [task() for task in tasks]
        outcomes = [self._alone(task) for task in tasks[self.rank :: self.size]]
        by_rank = self._send(1, self._comm.allgather, outcomes)
        return [_delivered(by_rank[index % self.size][index // self.size]) for index in range(len(tasks))]

    def in_turn(self, count: int, prepare: Callable[[int], A], finish: Callable[[A], B]) -> Iterator[B]:
        """``finish(prepare(i))`` for each i in order, on every rank. The ranks prepare the next few side by side."""
        for first in range(0, count, self.size):
            mine = first + self.rank
            prepared = _outcome(partial(prepare, mine)) if mine < count else None

            def finished(prepared: Any = prepared) -> B:
                return finish(_delivered(prepared))

            for index in range(first, min(first + self.size, count)):
                yield _delivered(self.broadcast(_outcome(finished) if index == mine else None, index - first))

    def led(self, plan: Callable[[Callable[[A], B]], T], step: Callable[[A], B]) -> T:
        """Run ``plan(step)`` on rank 0 alone, while the others join each step. Every rank gets the plan's value."""
        if self.size == 1:
            return plan(step)

        def announced(argument: A) -> B:
            self.broadcast((False, argument))
            with self.alike():
                return step(argument)

        if self.rank == 0:
            return _delivered(self.broadcast((True, _outcome(lambda: plan(announced))))[1])
        while True:
            message: Any = self.broadcast(None)
            is_done, content = message
            if is_done:
                return _delivered(content)
            with suppress(InputError, ComputeError), self.alike():  # rank 0 decides what follows from them
                step(content)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Enclose the whole of a shared computation. An error in it is raised on all ranks, or aborts them all."""
        if self.size == 1:
            yield
            return
        self._for_errors = self._comm.Dup()
        try:
            with memory.limited_to(memory.least_share(self._comm.allgather(memory.limits()))):
                yield
        except BaseException as error:
            self._meet_or_abort(error, "final")
            raise
        finally:
            self._for_errors.Free()
            self._for_errors = None

    @contextmanager
    def alike(self) -> Iterator[None]:
        """Enclose shared work whose error the caller catches. Unless every rank has met that error, all abort."""
        try:
            yield
        except (InputError, ComputeError) as error:
            if self._for_errors is not None:
                self._meet_or_abort(error, "caught")
            raise

    def _meet_or_abort(self, error: BaseException, stage: str) -> None:
        """Return if all ranks have this kind of error at this point. If not, abort: some are waiting for this rank."""
        is_reported = isinstance(error, InputError | ComputeError | MemoryError)
        is_bug = isinstance(error, Exception) and not is_reported
        status = exit_status(error) if is_reported else EXIT_FAILED
        if not is_bug:
            is_everywhere, status = self._meet(f"{type(error).__name__} {stage} {self._traffic}", status)
            if is_everywhere:
                return
        if not is_reported:
            traceback.print_exception(error)
        where = f"rank {self.rank} of {self.size}, on {self._mpi.Get_processor_name()}"
        print(f"heatmpi: error: {where}: {described(error)}", file=sys.stderr, flush=True)
        time.sleep(SECONDS_TO_SPEAK)
        self._comm.Abort(status)

    def _meet(self, event: str, status: int) -> tuple[bool, int]:
        """Whether all ranks have this event; and their highest exit status, for whichever aborts first."""
        mark = zlib.crc32(event.encode())
        extremes = array("q", [mark, -mark, status])
        request = self._for_errors.Iallreduce(self._mpi.IN_PLACE, extremes, self._mpi.MAX)
        started = time.monotonic()
        deadline = started + PATIENCE + SLOWER_NODE * (started - self._last_message)
        while not request.Test():
            if time.monotonic() > deadline:
                return False, status
            os.sched_yield()
        return extremes[0] == -extremes[1], extremes[2]


def _outcome(task: Callable[[], T]) -> T | InputError | ComputeError:
    try:
        return task()
    except (InputError, ComputeError) as error:
        return error


def _delivered(outcome: Any) -> Any:
    if isinstance(outcome, InputError | ComputeError):
        raise outcome
    return outcome


def _load_mpi() -> Any:
    """mpi4py's MPI module, with the library loaded but not yet initialised."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        mpi4py.rc.finalize = True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        causes = "; ".join(line.strip() for line in str(error).splitlines())  # one for each library that was tried
        raise InputError(
            f"no MPI library could be loaded ({causes}). Load your site's MPI module, "
            "or install heatmpi with its [mpich] extra. Serial runs need neither."
        ) from None
    return MPI


def library() -> str:
    """Name and version of the MPI library that mpi4py finds."""
    name, version = _load_mpi().get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def world() -> Ranks:
    """All ranks that the launcher started, after checking that they can reach each other."""
    started = launchers.launch()
    if started is None or started.size == 1:
        return Ranks()
    mpi = _load_mpi()
    vendor, _ = mpi.get_vendor()
    if _cannot_start(started.launcher, vendor):
        raise InputError(f"{started}, which does not match the MPI library, {library()}. {ADVICE}")
    if not mpi.Is_initialized():
        # Only at this level does a waiting MPICH rank yield its core. If not, a message on shared cores takes 10 ms.
        mpi.Init_thread(mpi.THREAD_MULTIPLE if vendor == "MPICH" else mpi.THREAD_SINGLE)
    ranks = Ranks(mpi.COMM_WORLD)
    if ranks.size != (started.size or ranks.size) or ranks.size <= started.rank:
        raise InputError(f"{started}, but the MPI library, {library()}, sees {ranks.size}: they do not match. {ADVICE}")
    return ranks


def has_started() -> bool:
    """Whether this process has joined the other ranks."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is not None and mpi.Is_initialized()


def _cannot_start(launcher: str, vendor: str) -> bool:
    """Whether launcher and library do not match, so that MPI_Init aborts with no message or each process runs alone."""
    if vendor == "Open MPI":
        return not launchers.serves_open_mpi(launcher)
    is_wheel = any(Path(sys.prefix, "lib").glob("libmpi.*"))
    return (launcher == launchers.OPEN_MPI and vendor == "MPICH") or (launcher == launchers.PMIX and is_wheel)


def _user_chose_threads() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


def default_to_one_thread() -> None:
    """Before NumPy is loaded: ask for one BLAS thread, unless the environment names a count."""
    if not _user_chose_threads():
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def one_thread() -> AbstractContextManager[Any]:
    """After NumPy is loaded: one BLAS thread within a block, unless the environment names a count."""
    return nullcontext() if _user_chose_threads() else _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
