"""The cores and the memory that this process may use."""

import ctypes
import os
import sys
from pathlib import Path

import loky
import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def cores() -> int:
    """`NUMBA_NUM_THREADS` limits all of the work, not only numba's. So does a container's quota."""
    if (asked := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(int(asked), 1)
    return int(loky.cpu_count())


def memory() -> int:
    """In bytes. A container or a batch job may have less than the machine."""
    return min([psutil.virtual_memory().total, *_memory_limits()])


def free_memory() -> int:
    return min(psutil.virtual_memory().available, memory() - psutil.Process().memory_info().rss)


def release_memory() -> None:
    """glibc keeps what a thread has freed for that thread, where the next stage cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def _memory_limits() -> list[int]:
    """Return the limits of this process's control group, and of each group above it."""
    texts = []
    try:
        for line in _MEMBERSHIP.read_text("utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                group = Path(name.lstrip("/"))
                file = "memory.limit_in_bytes" if controllers else "memory.max"
                paths = (_CGROUPS / controllers / each / file for each in (group, *group.parents))
                texts += [path.read_text("utf-8").strip() for path in paths if path.is_file()]
    except (OSError, ValueError):
        return []
    # No limit is written as "max".
    return [int(text) for text in texts if text.isdigit()]
