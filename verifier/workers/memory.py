"""How much memory this machine lets a process have."""

import os
from contextlib import suppress
from math import inf
from pathlib import Path

MEGABYTE = 2**20
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def machine_memory() -> float:
    """In bytes, and infinite where the system does not tell."""
    most = inf
    with suppress(AttributeError, OSError, ValueError):
        most = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        most = min(most, int(_CONTAINER_LIMIT.read_text()))
    return most
