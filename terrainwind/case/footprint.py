"""The memory that a case will need, so that one that cannot fit is refused before it starts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind import _machine
from terrainwind._workers import Workers
from terrainwind.case.flow_plan import first_directions, flow_path
from terrainwind.case.inputs import Inputs

LIBRARIES = 900e6
# Measured with benchmarks/flow_scaling.py, and rounded up for the remedies that hard sites need.
BYTES_PER_CELL = {"fast": 900, "stock": 3500}
KEPT_PER_CELL = 16
TRACKING_PER_DIRECTION = 19e6
REACHED = 0.2
"""The share of all other places that one wake touches, with the widest model."""
BYTES_PER_PAIR = 90
"""While pairs are gathered, and their table grows."""
BYTES_PER_SPOT = 40
BYTES_PER_TURBINE = 3000
"""All three are per direction."""
SEARCH_CACHES = 500e6
GREEDY_METHODS = {"greedy": 2, "lazy-greedy": 1, "bionic": 1}
"""How many tables of turbines by candidates they keep."""


class Need(NamedTuple):
    size: float
    """Bytes."""
    section: str
    key: str
    cure: str


def bytes_per_solve(inputs: Inputs) -> float:
    return math.prod(inputs.mesh.cells) * BYTES_PER_CELL[inputs.solver.assembly]


def search_bytes(inputs: Inputs) -> float:
    return sum(need.size for need in [*_kept_flows(inputs), *_search(inputs)])


def require_memory(
    inputs: Inputs,
    workers: Workers,
    turbines: int = 0,
    searching: bool = False,
    solving: bool = False,
) -> float:
    """Returns the bytes expected at the peak, for the flow and then a layout or a search.

    Flows that seem to be stored, as after a run on a cluster, count only when `solving` them.
    """
    kept = _kept_flows(inputs)
    later = _search(inputs) if searching else _farm(inputs, turbines) if turbines else []
    stages, at_once = [kept + later], 0
    stored = (flow_path(inputs, direction).exists() for direction in first_directions(inputs))
    if kept and workers.is_local and (solving or not all(stored)):
        stages.append([*kept, kept[0]._replace(size=bytes_per_solve(inputs))])
        at_once = workers.at_once(len(first_directions(inputs)), bytes_per_solve(inputs))
    for needs in stages:
        if (total := LIBRARIES + sum(need.size for need in needs)) > _machine.memory():
            largest = max(needs)
            raise inputs.source.error(
                largest.section,
                largest.key,
                f"the case needs about {total / 1e9:,.1f} GB, and this machine has "
                f"{_machine.memory() / 1e9:.1f} GB. {largest.cure}.",
            )
    working = max(at_once * bytes_per_solve(inputs), sum(need.size for need in later))
    return LIBRARIES + sum(need.size for need in kept) + working


def _kept_flows(inputs: Inputs) -> list[Need]:
    if not inputs.needs_solving:
        return []
    size = len(first_directions(inputs)) * math.prod(inputs.mesh.cells) * KEPT_PER_CELL
    return [Need(size, "mesh", "cells", "Use fewer cells")]


def _farm(inputs: Inputs, turbines: int) -> list[Need]:
    wake, directions = inputs.keys.wake, inputs.wake_directions
    size = directions * turbines * (BYTES_PER_TURBINE + turbines * REACHED * BYTES_PER_PAIR)
    needs = [Need(size, "wake", "direction_step", "Raise it, or use fewer turbines")]
    if wake.model.startswith("particle") and inputs.needs_solving:
        size = len(first_directions(inputs)) * TRACKING_PER_DIRECTION
        needs.append(Need(size, "flow", "directions", "Solve fewer"))
    if wake.model == "particle" and wake.particles:
        # Random numbers for every particle, plane and direction, and the copies that shape them.
        diameters = np.ptp(inputs.focus, axis=0).max() / min(kind.diameter for kind in inputs.types)
        size = directions * wake.particles * (40 + 0.7 * diameters) * 20
        needs.append(Need(size, "wake", "particles", "Use fewer"))
    return needs


def _search(inputs: Inputs) -> list[Need]:
    rules = inputs.constraints
    turbines = rules.built.size + rules.most_with_room
    tables = GREEDY_METHODS.get(inputs.optimize.method, 0)
    per_spot = BYTES_PER_SPOT + tables * turbines * REACHED * BYTES_PER_PAIR
    size = inputs.candidate_count(inputs.grid) * inputs.wake_directions * per_spot
    cure = "Set a coarser one" + ', or use method = "anneal"' * bool(tables)
    return [*_farm(inputs, turbines), Need(SEARCH_CACHES + size, "optimize", "grid", cure)]
