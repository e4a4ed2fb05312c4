"""Refusing, from its header alone, a file that memory cannot hold."""

import functools
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(size: int, advice: str = "") -> None:
    """Raise unless `size` bytes of pixels fit twice over: once as read and once as filtered."""
    if 2 * size > memory():
        raise MemoryError(
            f"its header claims {size / 1e9:,.1f} GB of pixels; filtering needs twice that, "
            f"and there are {memory() / 1e9:,.1f} GB of memory{advice}"
        )


@functools.cache
def memory() -> float:
    """The bytes that the machine, or this container, has."""
    limits = [math.inf]
    # Windows does not overcommit, so there the allocation itself fails at once.
    if sys.platform != "win32":
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits)
