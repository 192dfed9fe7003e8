"""Validates a case without solving it, and estimates what a run will take."""

import math
from typing import NotRequired, TypedDict

import numpy as np

from terrainwind._progress import Progress
from terrainwind._workers import HERE, Workers
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.values import DiscPlan, FlowPlan
from terrainwind.errors import SettingError
from terrainwind.formats.crs import crs_name
from terrainwind.formats.stored.summary import AtmosphereFigures, InputFigures
from terrainwind.optimize.candidates import candidate_positions
from terrainwind.optimize.constraints import Constraints
from terrainwind.study import memory
from terrainwind.study.stages.flow_jobs import atmosphere_figures, mesh_figures
from terrainwind.study.store import Store
from terrainwind.turbine.types import Rotors

# From smooth hills to mountains, the coarser meshes included.
ITERATIONS = (25, 110)
DISC_ITERATIONS = {"flat": (70, 250), "hills": (100, 1700)}
"""Without the discs and with them, together."""
# Measured with benchmarks/flow_scaling.py, and for the stock assembly on a coarse mesh of a hill.
SECONDS_PER_CELL_AND_ITERATION = {"fast": 1.5e-7, "stock": 1e-4}


class DiscCost(TypedDict):
    """For one wind, and a farm that fills the site."""

    cells: list[int]
    cell_size: float
    seconds: list[float]
    memory_gb: float
    winds: int | None
    """The number of the climate's winds, unless they are too many to evaluate."""


class CaseFacts(TypedDict):
    crs: str | None
    crs_name: str | None
    inputs: list[InputFigures]
    site_size: list[float]
    ground: list[float]
    wind_directions: int
    flow_directions: int
    atmosphere: AtmosphereFigures | None
    stability: dict[str, float]
    made_up: list[str]
    memory_gb: float
    most_flow_directions: NotRequired[int]
    flow_classes: NotRequired[int]
    cells: NotRequired[list[int]]
    cell_size: NotRequired[float]
    margin: NotRequired[float]
    depth: NotRequired[float]
    flow_seconds: NotRequired[list[float]]
    candidates: NotRequired[int]
    discs: NotRequired[DiscCost]


def check(case: LoadedCase, store: Store, workers: Workers, progress: Progress) -> CaseFacts:
    west, south, east, north = case.ground.site.boundary.bounds
    x, y = np.linspace(west, east, 200)[:, None], np.linspace(south, north, 200)
    ground = case.ground.terrain.ground(x, y)
    case.read_all()
    needs = []
    if case.has_search:
        needs = memory.search_needs(
            case.resource.flow,
            case.energy,
            case.resource.wake_directions,
            case.constraints,
            case.search,
        )
    peak = memory.require_memory(case.resource.flow, store, workers, needs)
    climate, inflow = case.resource.climate, None if case.keys.flow.file else case.resource.inflow
    facts: CaseFacts = {
        "crs": case.ground.site.crs,
        "crs_name": case.ground.site.crs and crs_name(case.ground.site.crs),
        "inputs": case.source.log.records,
        "site_size": [east - west, north - south],
        "ground": [float(ground.min()), float(ground.max())],
        "wind_directions": len(case.resource.climate.directions),
        "flow_directions": len(case.resource.flow.directions) if case.resource.flow else 0,
        "atmosphere": atmosphere_figures(inflow, case.ground.terrain, case.resource.profile_basis),
        "stability": climate.class_frequencies if inflow else {},
        "made_up": list(case.made_up),
        "memory_gb": peak / 1e9,
    }
    if case.resource.flow:
        mesh = mesh_figures(case.resource.flow)
        facts["cells"], facts["cell_size"] = mesh["cells"], mesh["cell_size"]
        facts["margin"], facts["depth"] = mesh["margin"], mesh["depth"]
        facts["most_flow_directions"] = case.resource.flow.most_directions
        facts["flow_classes"] = len(case.resource.flow.classes)
        facts["flow_seconds"] = _flow_seconds(case.resource.flow)
    if case.has_search:
        facts["candidates"] = _count_candidates(case.constraints, case.search.grid, progress)
    if case.keys.turbine and case.discs:
        facts["discs"] = _disc_cost(case, case.discs, workers, progress)
    return facts


def _disc_cost(case: LoadedCase, plan: DiscPlan, workers: Workers, progress: Progress) -> DiscCost:
    """In the wind that takes the most cells."""
    x, y = case.ground.site.outline(case.turbines.built.xy).T
    diameters = [kind.diameter for kind in case.turbines.types]
    heights = [max(kind.hub_heights) for kind in case.turbines.types]
    rotors = Rotors(x, y, np.resize(heights, len(x)), np.resize(diameters, len(x)))
    shape = max((plan.domain.shape(rotors, turn) for turn in range(0, 180, 15)), key=math.prod)
    try:
        memory.require_disc_memory(plan, shape, workers)
    except SettingError as error:
        progress.warn(f"For a farm that fills the site, {error.complaint}")
    per_iteration = math.prod(shape) * SECONDS_PER_CELL_AND_ITERATION[plan.solver.assembly]
    counts = DISC_ITERATIONS["flat" if plan.domain.terrain.is_uniform else "hills"]
    return {
        "cells": list(shape),
        "cell_size": plan.domain.cell(rotors),
        "seconds": [per_iteration * count for count in counts],
        "memory_gb": (memory.LIBRARIES + memory.disc_bytes(plan, shape)) / 1e9,
        "winds": case.energy.disc_winds,
    }


def _flow_seconds(plan: FlowPlan) -> list[float]:
    """The least and the most to expect."""
    counts, size = (len(plan.directions), plan.most_directions), memory.bytes_per_solve(plan)
    per_iteration = math.prod(plan.shape) * SECONDS_PER_CELL_AND_ITERATION[plan.solver.assembly]
    return [
        len(plan.classes)
        * per_iteration
        * iterations
        * math.ceil(count / HERE.at_once(count, size))
        for iterations, count in zip(ITERATIONS, counts, strict=True)
    ]


def _count_candidates(rules: Constraints, grid: tuple[int, int], progress: Progress) -> int:
    positions = candidate_positions(rules, grid)
    lowest_first = positions.take(np.argsort(positions.hub_height, kind="stable"))
    packed, wanted = len(rules.first_fit(lowest_first, rules.fewest)), rules.fewest
    if packed < wanted:
        if wanted > rules.room and not rules.spacing.vertical:
            raise SettingError(
                "optimize",
                "turbines",
                f"only {packed} of the {wanted} turbines fit when packed in rows. Ask for fewer, lower the spacing{' or the setbacks' * bool(rules.exclusions)}, or enlarge the site.",
            )
        progress.warn(
            f"The site is tight: only {packed} of the {wanted} turbines fit when packed in rows."
        )
    return positions.size
