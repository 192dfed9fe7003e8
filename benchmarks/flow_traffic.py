"""The bytes that an iteration moves for each cell, and the share of one core's bandwidth."""

from __future__ import annotations

import math
import time
from unittest import mock

import numpy as np

from benchmarks.peer_flow import shared_mesh
from benchmarks.reference import site
from benchmarks.wake_speed import fastest
from terrainwind.flow.rans import multigrid
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.settings import SolverSettings

CELLS = [183, 183, 30]
"""Too many for the processor's cache."""
# Counted in the kernels, for the log profile: whole arrays of singles that are read or written.
PASSES = {
    "momentum: conductance, inertia, sources and a sweep": 7 + 14 + 23 + 16,
    "continuity: fluxes, matrix, first residual and correction": 18 + 27 + 7 + 23,
    "turbulence: strain, two equations and viscosity": 8 + 2 * (6 + 15 + 10 + 3) + 8,
    "a quarter of a mixing, and of the last step's change": (210 + 21) / 4,
}
PASSES_PER_PRESSURE_STEP = 50


def bandwidth() -> float:
    """Bytes a second, in the sum of two long arrays."""
    first, second, total = np.ones((3, 50_000_000), np.float32)
    return 3 * total.nbytes / fastest(lambda: np.add(first, second, out=total), 10)


def main() -> None:
    with site("askervein", {"mesh.cells": CELLS, "wind.profile": "log"}) as case:
        mesh, inflow = shared_mesh(case), case._case.resource.inflow
    marks, steps, advance = [], [], multigrid._advance

    def counted(*arguments: object) -> None:
        steps.append(None)
        advance(*arguments)

    def observe(iteration: object, _: float) -> None:
        if iteration.space.mesh is mesh:
            marks.append((time.perf_counter(), len(steps)))

    with mock.patch.object(multigrid, "_advance", counted):
        iterations = len(solve(mesh, inflow, SolverSettings(), observe).convergence.residuals)
    seconds, pressure_steps = np.diff(marks, axis=0).mean(axis=0) * len(marks) / iterations
    moved = 4 * (sum(PASSES.values()) + PASSES_PER_PRESSURE_STEP * pressure_steps)
    per_cell, most = seconds / math.prod(CELLS), bandwidth()
    print(
        f"An iteration takes {per_cell * 1e9:.0f} ns and moves {moved:.0f} bytes a cell: "
        f"{moved / per_cell / most:.0%} of one core's {most / 1e9:.1f} GB/s",
        flush=True,
    )


if __name__ == "__main__":
    main()
