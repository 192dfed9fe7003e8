"""The cores and the memory that this process may use."""

import os
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """`NUMBA_NUM_THREADS` limits all of the work, not only numba's."""
    if (asked := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(int(asked), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory() -> int:
    """In bytes. A container or a batch job may have less than the machine."""
    return min([psutil.virtual_memory().total, *_group_limits()])


def free_memory() -> int:
    return min(psutil.virtual_memory().available, memory() - psutil.Process().memory_info().rss)


def _group_limits() -> list[int]:
    """Those of this process's control group and of the groups above it, in either version."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
        limits = []
        for _, controllers, name in (line.split(":", 2) for line in lines):
            if controllers in ("", "memory"):
                file = "memory.limit_in_bytes" if controllers else "memory.max"
                group = Path(name.lstrip("/"))
                paths = (_CGROUPS / controllers / each / file for each in (group, *group.parents))
                limits += [path.read_text().strip() for path in paths if path.is_file()]
    except (OSError, ValueError):
        return []
    return [int(limit) for limit in limits if limit.isdigit()]
