"""Validates a case without solving it, and estimates what a run will take."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from terrainwind._workers import HERE, Workers
from terrainwind.case import flow_plan
from terrainwind.case.footprint import bytes_per_solve, require_memory
from terrainwind.case.inputs import Inputs
from terrainwind.optimize.lattice import grid_positions, with_options

# From smooth hills to mountains, the coarser meshes included.
ITERATIONS = (70, 300)
# Measured with benchmarks/flow_scaling.py.
SECONDS_PER_CELL_AND_ITERATION = {"fast": 2.5e-7, "stock": 2e-5}


def check(inputs: Inputs, workers: Workers) -> dict[str, Any]:
    west, south, east, north = inputs.boundary.bounds
    ground = inputs.terrain.ground(
        np.linspace(west, east, 200)[:, None], np.linspace(south, north, 200)
    )
    facts = {
        "crs": inputs.terrain.crs,
        "site_size": [east - west, north - south],
        "ground": [float(ground.min()), float(ground.max())],
        "wind_directions": len(inputs.climate.directions),
        **_flow_facts(inputs, workers),
    }
    if inputs.keys.turbine or inputs.keys.optimize:
        _ = inputs.constraints, inputs.cost
    if inputs.keys.optimize:
        _ = inputs.start
    facts["memory_gb"] = require_memory(inputs, workers, searching=bool(inputs.keys.optimize)) / 1e9
    if inputs.keys.optimize:
        facts["candidates"] = _count_candidates(inputs)
    return facts


def _flow_facts(inputs: Inputs, workers: Workers) -> dict[str, Any]:
    _ = inputs.inflow, inputs.mast, inputs.mesh, inputs.wake_directions
    if not inputs.needs_solving:
        return {"flow_directions": 0}
    require_memory(inputs, workers)
    directions = flow_plan.first_directions(inputs)
    mesh = flow_plan.flow_job(inputs, directions[0]).mesh
    turns = math.ceil(len(directions) / HERE.at_once(len(directions), bytes_per_solve(inputs)))
    per_iteration = math.prod(mesh.shape) * SECONDS_PER_CELL_AND_ITERATION[inputs.solver.assembly]
    return {
        "flow_directions": len(directions),
        "cells": list(mesh.shape),
        "cell_size": mesh.finest_cell,
        "flow_seconds": [per_iteration * count * turns for count in ITERATIONS],
    }


def _count_candidates(inputs: Inputs) -> int:
    rules = inputs.constraints
    spots = with_options(*grid_positions(rules.bounds, rules.region, inputs.grid), rules.types)
    spots = spots.take(rules.has_room_for(spots).nonzero()[0])
    packed = len(
        rules.first_fit(spots.take(np.argsort(spots.hub_height, kind="stable")), rules.fewest)
    )
    if packed < rules.fewest:
        complaint = f"only {packed} of the {rules.fewest} turbines fit when packed in rows."
        if rules.fewest > rules.room and not rules.spacing.vertical:
            raise inputs.source.error(
                "optimize",
                "turbines",
                f"{complaint} Ask for fewer, lower the spacing, or enlarge the site.",
            )
        inputs.progress.warn(f"The site is tight: {complaint}")
    return spots.size
