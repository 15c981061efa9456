"""Refusing, before anything is allocated, what cannot fit in memory."""

import gc
from pathlib import Path

import psutil

from upc_widgets._errors import InputError
from upc_widgets.stats._scores import BYTES_PER_VALUE

# Requests below this are not worth the system calls.
_SMALL = 2**27


def available_bytes() -> int:
    free = int(psutil.virtual_memory().available)
    # In a container or a cluster job, the machine's free memory is not ours to use.
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            limit = int(Path(name).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, limit - int(psutil.Process().memory_info().rss))
    return max(free, 0)


def available_for(needed: int) -> int:
    """The free bytes. If they are too few, that is after collecting garbage, such as a dropped explorer."""
    if (free := available_bytes()) >= needed:
        return free
    gc.collect()
    return available_bytes()


def require_memory(what: str, n_values: int, remedy: str, extra_bytes: int = 0) -> None:
    needed = n_values * BYTES_PER_VALUE + extra_bytes
    if needed > _SMALL and needed > (free := available_for(needed)):
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )
