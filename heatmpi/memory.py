"""How much memory there is, and refusing work that cannot fit."""

import os
import resource
import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError

Limits = dict[tuple[str, str], int]
"""Memory limits in bytes, keyed by host and by what is limited. Ranks that have the same key share those bytes."""
NEGLIGIBLE = 2**27
"""The bytes below which a request is granted without a look at the limits."""
IDLE_BYTES = 130e6
"""The memory of a rank that solves nothing: Python, the libraries and MPI."""
CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")

_share: ContextVar[float | None] = ContextVar("share", default=None)


def limits() -> Limits:
    """The memory limits of the machine, of this process and of its control groups, which a scheduler sets for a job."""
    found = {
        "machine": os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        f"process {os.getpid()}": resource.getrlimit(resource.RLIMIT_AS)[0],
    }
    for file in _limit_files():
        with suppress(OSError, ValueError):  # absent, or 'max'
            found[str(file)] = int(file.read_text())
    return {(socket.gethostname(), what): size for what, size in found.items() if size > 0}


def _limit_files() -> Iterator[Path]:
    """The files with the memory limits of this process's control groups and all above them, in cgroup v1 and v2."""
    lines = ["0::/", "1:memory:/"]
    with suppress(OSError):
        lines += MEMBERSHIP.read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield CGROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def least_share(by_rank: list[Limits]) -> float:
    """The bytes that every one of these ranks can count on."""
    sharing = Counter(key for found in by_rank for key in found)
    return min(size / sharing[key] for found in by_rank for key, size in found.items())


@contextmanager
def limited_to(share: float | None) -> Iterator[None]:
    """Make `available` return ``share`` within a block, so that all ranks refuse alike. None undoes that."""
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)


def available() -> float:
    """Bytes that this process may use."""
    return _share.get() or least_share([limits()])


def require(size: float, what: str, more_ranks_help: bool = False) -> None:
    """Refuse ``what`` if its ``size`` in bytes cannot fit."""
    if size > NEGLIGIBLE and size > (limit := available()):
        there = "the rank with the least has" if _share.get() else "there are"
        cure = ". Ranks divide it: 'heatmpi doctor CASE' says what each would need" if more_ranks_help else ""
        raise InputError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, and {there} {limit / 1e9:.1f} GB{cure}"
        )
