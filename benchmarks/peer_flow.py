"""OpenFOAM on one of our meshes, read back through our own interpolation."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.reference import openfoam
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.solution import MeshFlow
from terrainwind.study.stages.flow_jobs import flow_job

SPEED = 10.0


def shared_mesh(case: Case) -> Mesh:
    """The case's mesh under a level lid: OpenFOAM's fixed wind would blow through a sloping one."""
    plan = case._case.resource.flow
    mesh = flow_job(plan, plan.directions[0]).mesh
    return replace(mesh, lid=np.full_like(mesh.lid, mesh.lid[0]))


def run_openfoam(
    mesh: Mesh, inflow: Inflow, iterations: int, every: int, ranks: int
) -> tuple[dict[int, MeshFlow], float]:
    """The flow per unit of reference speed by iteration, and the solver's wall time."""
    roughness = mesh.inlet_roughness
    friction = SPEED * float(inflow.friction_velocity(roughness))
    with tempfile.TemporaryDirectory() as folder:
        saved, each = openfoam().solve(
            Path(folder) / "case", mesh.vertices(), friction, roughness, iterations, every, ranks
        )
    return {
        step: as_flow(mesh, velocity / SPEED) for step, velocity in saved.items()
    }, each * iterations


def as_flow(mesh: Mesh, velocity: Array) -> MeshFlow:
    return MeshFlow(mesh, np.pad(velocity, [(0, 0)] * 3 + [(0, 1)]).astype(np.float32))
