"""One direction's flow as a job: its mesh, and what a stored flow must match to stand for it."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

from terrainwind._progress import Advance
from terrainwind.case.values import FlowPlan
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.meshing import build_mesh, reach_of
from terrainwind.flow.settings import SolverSettings
from terrainwind.formats.stored.integrity import digest
from terrainwind.formats.stored.summary import AtmosphereFigures, FlowFigures, MeshFigures
from terrainwind.study.store import stored_direction
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.stability import StabilityClass

if TYPE_CHECKING:
    from terrainwind.flow.rans.iteration import Iteration
    from terrainwind.flow.rans.solve import Observer
    from terrainwind.flow.solution import Convergence

SOLVER_REVISION = 1
"""Raise it when stored flows have become wrong, so that they are solved again."""


@dataclass(frozen=True, eq=False)
class FlowJob:
    direction: float
    """Against the case's north."""
    air: StabilityClass
    mesh: Mesh
    settings: str
    """A digest of all but the mesh that a converged flow depends on."""


def flow_job(plan: FlowPlan, direction: float) -> FlowJob:
    direction = stored_direction(direction)
    mesh = build_mesh(plan.terrain, plan.focus, (direction + plan.north) % 360, plan.mesh)
    return FlowJob(direction, plan.classes[0], mesh, settings_digest(plan.inflow, plan.solver))


def settings_digest(inflow: Inflow, solver: SolverSettings) -> str:
    return digest(
        SOLVER_REVISION,
        [float(inflow.height), inflow.exponent],
        [solver.closure, solver.assembly, solver.tolerance, solver.target],
        inflow.layer and astuple(inflow.layer),
    )


def observer(mesh: Mesh, settings: SolverSettings, advance: Advance) -> Observer:
    """Reports how far the error on that mesh has come towards the tolerance."""

    def observe(iteration: Iteration, error: float) -> None:
        share = math.log(min(max(error, 1e-9), 1)) / math.log(settings.target)
        advance(share if iteration.space.mesh is mesh else 0)

    return observe


def convergence_figures(direction: float, stability: str, record: Convergence) -> FlowFigures:
    return {
        "direction": direction,
        "stability": stability,
        "status": record.status,
        "iterations": len(record.residuals),
        "error": record.error if math.isfinite(record.error) else None,
        "remedies": list(record.remedies),
    }


def atmosphere_figures(
    inflow: Inflow | None, terrain: Terrain, basis: str
) -> AtmosphereFigures | None:
    if inflow is None:
        return None
    layer = inflow.layer
    return {
        "profile": "boundary-layer" if layer else "log" if inflow.exponent is None else "power",
        "geostrophic_speed": layer.geostrophic_speed if layer else None,
        "coriolis": float(f"{layer.coriolis:.4g}") if layer else None,
        "veer": bool(layer and layer.veers),
        "obukhov_length": round(1 / layer.stability, 1) if layer and layer.stability else None,
        "mean_profile": basis,
        "forest": terrain.forest is not None,
    }


def mesh_figures(plan: FlowPlan) -> MeshFigures:
    """Return the figures of the first direction's mesh."""
    mesh = flow_job(plan, plan.directions[0]).mesh
    return {
        "cells": list(mesh.shape),
        "cell_size": float(f"{mesh.finest_cell:.3g}"),
        "margin": round(reach_of(plan.terrain, plan.focus, plan.mesh)),
        "depth": round(float(mesh.vertex_depth[0].mean())),
    }
