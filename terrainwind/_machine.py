"""The cores and the memory that this process may use."""

import ctypes
import math
import os
import sys
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def cores() -> int:
    """`NUMBA_NUM_THREADS` limits all of the work, not only numba's. So does a container's quota."""
    if (asked := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(int(asked), 1)
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = _group_limits("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return min([seen, *(math.ceil(quota / period) for quota, period in quotas)])


def memory() -> int:
    """In bytes. A container or a batch job may have less than the machine."""
    limits = _group_limits("memory", ["memory.max"], ["memory.limit_in_bytes"])
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits)])


def free_memory() -> int:
    return min(psutil.virtual_memory().available, memory() - psutil.Process().memory_info().rss)


def release_memory() -> None:
    """glibc keeps what a thread has freed for that thread, where the next stage cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def _group_limits(controller: str, version_2: list[str], version_1: list[str]) -> list[list[int]]:
    """The numbers in some files of this process's control group, and of each group above it."""
    limits = []
    try:
        for line in _MEMBERSHIP.read_text("utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            group, files = Path(name.lstrip("/")), version_1 if controllers else version_2
            for folder in (_CGROUPS / controllers / each for each in (group, *group.parents)):
                if (folder / files[0]).is_file():
                    limits.append(" ".join((folder / file).read_text("utf-8") for file in files))
    except (OSError, ValueError):
        return []
    # No limit is written as "max" or as -1.
    return [list(map(int, text.split())) for text in limits if "".join(text.split()).isdigit()]
