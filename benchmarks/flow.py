"""Time to convergence beside OpenFOAM, with the same mesh and closure.

Converged means that every column's speed at 10 m and at 80 m is within 0.2% of the reference
speed from its final value. Ours runs on one core, with kernels already compiled.
"""

from __future__ import annotations

import argparse
import math
import time
from typing import Any

import numpy as np
import shapely

from benchmarks.peer_flow import as_flow, run_openfoam, shared_mesh
from benchmarks.reference import site
from terrainwind._arrays import Array
from terrainwind.flow.field import horizontal_speed
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh, midpoints
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.solution import MeshFlow

CLOSE = 0.002
FINAL_ITERATIONS = {"askervein": 2.0, "butte": 4.5}
"""OpenFOAM's iterations to its final value, per cell across the mesh."""


def columns(mesh: Mesh) -> tuple[Array, Array]:
    x, y = mesh.frame.to_map(midpoints(mesh.along)[:, None], midpoints(mesh.across)[None, :])
    return x.ravel(), y.ravel()


def speeds(flow: MeshFlow) -> Array:
    x, y = columns(flow.mesh)
    return np.array(
        [horizontal_speed(flow.sample(x, y, np.full(x.size, height))) for height in (10, 80)]
    )


def last_miss(history: list[Array]) -> tuple[int, Array]:
    errors = np.array([np.abs(each - history[-1]).max() for each in history])
    if errors[-2] > CLOSE / 10:
        raise SystemExit("The run ended too early for its last value to count as final.")
    return int(np.nonzero(errors > CLOSE)[0].max()), errors


def ours(mesh: Mesh, inflow: Inflow) -> tuple[float, Array]:
    seconds, history, started = [], [], time.perf_counter()

    def observe(iteration: Any, _: float) -> None:
        nonlocal started
        if iteration.space.mesh is mesh:
            paused = time.perf_counter()
            seconds.append(paused - started)
            history.append(speeds(as_flow(mesh, iteration.velocity().transpose(1, 3, 2, 0))))
            started += time.perf_counter() - paused

    solve(mesh, inflow, SolverSettings(tolerance=2e-5), observe)
    return seconds[last_miss(history)[0] + 1], history[-1]


def theirs(mesh: Mesh, inflow: Inflow, final: int) -> tuple[int, list[float], Array]:
    """The iterations needed are found first, so that the timed runs write only once."""
    every = 20
    saved, _ = run_openfoam(mesh, inflow, math.ceil(final / every) * every, every, ranks=2)
    history = [speeds(flow) for flow in saved.values()]
    miss, errors = last_miss(history)
    needed = math.ceil(
        every * (miss + 1 + np.log(errors[miss] / CLOSE) / np.log(errors[miss] / errors[miss + 1]))
    )
    return (
        needed,
        [run_openfoam(mesh, inflow, needed, needed, ranks)[1] for ranks in (1, 2)],
        history[-1],
    )


def compare(cells: list[int]) -> None:
    for name, per_cell in FINAL_ITERATIONS.items():
        with site(name, {"mesh.cells": cells, "wind.profile": "log"}) as case:
            mesh, inflow = shared_mesh(case), case._case.resource.inflow
            on_site = shapely.intersects_xy(case._case.ground.site.boundary, *columns(mesh))
        solve(mesh.coarsened(), inflow, SolverSettings(max_iterations=20))
        seconds, own = ours(mesh, inflow)
        iterations, peer_seconds, peer = theirs(mesh, inflow, round(per_cell * cells[0]))
        difference = (own - peer)[1, on_site] / peer[1, on_site].mean()
        windy = peer[1, on_site] > inflow.speed(80, mesh.inlet_roughness)
        print(
            f"{name}: ours {seconds:.2f} s; OpenFOAM {iterations} iterations, "
            f"{peer_seconds[0]:.1f} s on one rank "
            f"and {peer_seconds[1]:.1f} s on two; {peer_seconds[0] / seconds:.1f} and "
            f"{peer_seconds[1] / seconds:.1f} times faster. "
            "RMS difference at 80 m: "
            f"{np.sqrt(np.mean(difference**2)):.2%} over the site, "
            f"{np.sqrt(np.mean(difference[windy] ** 2)):.2%} where the wind is faster than the "
            "inflow",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs=3, default=[64, 64, 30])
    compare(parser.parse_args().cells)
