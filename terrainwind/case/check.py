"""Validates a case without solving it, and estimates what a run will take."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from terrainwind.case import flow_plan
from terrainwind.case.inputs import Inputs
from terrainwind.optimize.lattice import grid_positions, with_options

# From smooth hills to mountains, the coarser meshes included.
ITERATIONS = (70, 300)


def check(inputs: Inputs) -> dict[str, Any]:
    west, south, east, north = inputs.boundary.bounds
    ground = inputs.terrain.ground(
        np.linspace(west, east, 200)[:, None], np.linspace(south, north, 200)
    )
    facts = {
        "crs": inputs.terrain.crs,
        "site_size": [east - west, north - south],
        "ground": [float(ground.min()), float(ground.max())],
        "wind_directions": len(inputs.climate.directions),
        **_flow_facts(inputs),
    }
    if inputs.keys.turbine or inputs.keys.optimize:
        _ = inputs.constraints, inputs.cost
    if inputs.keys.optimize:
        _ = inputs.start
        facts["candidates"] = _count_candidates(inputs)
    return facts


def _flow_facts(inputs: Inputs) -> dict[str, Any]:
    _ = inputs.inflow, inputs.mast, inputs.mesh
    if inputs.imported or inputs.terrain.is_uniform:
        return {"flow_directions": 0, "memory_gb": flow_plan.BASE_BYTES / 1e9}
    directions = flow_plan.first_directions(inputs)
    workers = flow_plan.workers(inputs, len(directions))
    mesh = flow_plan.flow_job(inputs, directions[0]).mesh
    cells = math.prod(mesh.shape)
    per_iteration = cells * flow_plan.SECONDS_PER_CELL_AND_ITERATION[inputs.solver.assembly]
    kept = len(directions) * cells * 16
    return {
        "flow_directions": len(directions),
        "cells": list(mesh.shape),
        "cell_size": mesh.finest_cell,
        "flow_seconds": [
            per_iteration * count * math.ceil(len(directions) / workers) for count in ITERATIONS
        ],
        "memory_gb": (flow_plan.BASE_BYTES + workers * flow_plan.bytes_per_solve(inputs) + kept)
        / 1e9,
    }


def _count_candidates(inputs: Inputs) -> int:
    rules = inputs.constraints
    spots = with_options(*grid_positions(rules.bounds, rules.region, inputs.grid), rules.types)
    spots = spots.take(rules.has_room_for(spots).nonzero()[0])
    packed = len(
        rules.first_fit(spots.take(np.argsort(spots.hub_height, kind="stable")), rules.fewest)
    )
    if packed < rules.fewest:
        # Discs of half the spacing cannot overlap, and must lie in the region widened by as much.
        gap = min(
            rules.spacing.least_distance(kind.diameter, min(kind.hub_heights))
            for kind in rules.types
        )
        bound = rules.region.buffer(gap / 2).area / (math.sqrt(3) / 2 * gap**2)
        complaint = f"only {packed} of the {rules.fewest} turbines fit when packed in rows."
        if rules.fewest > bound and not rules.spacing.vertical:
            raise inputs.source.error(
                "optimize",
                "turbines",
                f"{complaint} Ask for fewer, lower the spacing, or enlarge the site.",
            )
        inputs.progress.warn(f"The site is tight: {complaint}")
    return spots.size
