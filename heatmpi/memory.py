"""How much memory there is, and refusing work that cannot fit."""

import os
import resource
from contextlib import suppress
from pathlib import Path

from .errors import InputError


def available() -> float:
    """Bytes that this process may use: the least of the machine's, its container's and its own limit."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)


def require(size: float, what: str) -> None:
    """Refuse ``what`` if its ``size`` in bytes cannot fit."""
    if size > 2**27 and size > (limit := available()):
        raise InputError(f"{what} would need about {size / 1e9:,.1f} GB of memory, and there are {limit / 1e9:.1f} GB")
