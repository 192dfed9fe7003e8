"""Time and peak memory of one Askervein solve, at 100,000 cells and at a million."""

from __future__ import annotations

import multiprocessing
import resource
import time

from benchmarks.reference import site

MESHES = ([68, 68, 22], [183, 183, 30])


def measure(cells: list[int]) -> tuple[float, float]:
    """In a process of its own. The first, tiny solve loads the libraries and the kernels."""
    for each in ([16, 16, 10], cells):
        with site("askervein", {"mesh.cells": each, "wind.profile": "log"}) as case:
            started = time.perf_counter()
            case.flow()
            seconds = time.perf_counter() - started
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (_, base), small, large = pool.map(measure, ([16, 16, 10], *MESHES), chunksize=1)
    for cells, (seconds, memory) in zip(MESHES, (small, large), strict=True):
        print(f"{cells}: {seconds:.1f} s, {memory:.2f} GB")
    print(
        f"Ten times the cells: {large[0] / small[0]:.1f} times the time, "
        f"{large[1] / small[1]:.1f} times the memory, "
        f"or {(large[1] - base) / (small[1] - base):.1f} times beyond the {base:.2f} GB of the "
        "libraries"
    )
