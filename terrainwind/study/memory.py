"""The memory that a study will need, so that one that cannot fit is refused before it starts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind import _machine
from terrainwind._workers import Workers
from terrainwind.case.values import DiscPlan, EnergyPlan, FlowPlan, SearchPlan
from terrainwind.errors import SettingError
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import CellSizes
from terrainwind.optimize.candidates import candidate_estimate
from terrainwind.optimize.catalogue import METHODS
from terrainwind.optimize.constraints import Constraints
from terrainwind.study.store import Cache
from terrainwind.wakes.catalogue import WAKE_MODELS

LIBRARIES = 900e6
# Measured with benchmarks/flow_scaling.py, and rounded up for the remedies that hard sites need.
BYTES_PER_CELL = {"fast": 900, "stock": 3500}
KEPT_PER_CELL = 20
"""With the coarser solve."""
FREE_FLOW_PER_CELL = 100
MAX_DISC_CELLS = 50e6
TRACKING_PER_DIRECTION = 19e6
REACHED = 0.2
"""The share of all other places that one wake touches, with the widest model."""
BYTES_PER_PAIR = 110
"""While pairs are gathered, and their table grows."""
BYTES_PER_POSITION = 40
BYTES_PER_ANEMOMETER = 8
BYTES_PER_TURBINE = 6000
BYTES_PER_HISTOGRAM = 80_000
"""All these are per direction."""
SITING_TABLES, BYTES_PER_NODE = 3e8, 700
SEARCH_CACHES = 500e6


class MemoryNeed(NamedTuple):
    size: float
    """Bytes."""
    section: str
    key: str
    cure: str


def total(needs: Sequence[MemoryNeed]) -> float:
    return sum(need.size for need in needs)


def bytes_per_solve(flow: FlowPlan) -> float:
    return math.prod(flow.shape) * BYTES_PER_CELL[flow.solver.assembly]


def require_memory(
    flow: FlowPlan | None,
    store: Cache,
    workers: Workers,
    later: Sequence[MemoryNeed] = (),
    solving: bool = False,
) -> float:
    """Returns the bytes expected at the peak, for the flow and then for the `later` needs.

    Flows that seem to be stored, as after a run on a cluster, count only when `solving` them.
    """
    kept, working = kept_flows(flow), total(later)
    _require([*kept, *later])
    if flow and workers.is_local:
        paths = (store.flow_path(each, air) for each in flow.directions for air in flow.classes)
        stored = all(path.exists() for path in paths)
        if solving or not stored:
            each = bytes_per_solve(flow)
            _require([*kept, _of_cells(flow, each)])
            working = max(working, workers.at_once(flow.most_directions, each) * each)
    return LIBRARIES + total(kept) + working


def disc_bytes(plan: DiscPlan, shape: CellCounts) -> float:
    """For one solve, beside which the flow without the discs is kept."""
    return math.prod(shape) * (BYTES_PER_CELL[plan.solver.assembly] + FREE_FLOW_PER_CELL)


def require_disc_memory(plan: DiscPlan, shape: CellCounts, workers: Workers) -> float:
    """Returns the bytes of one solve."""
    size, cure = disc_bytes(plan, shape), "Use fewer, or a part of the farm"
    if math.prod(shape) > MAX_DISC_CELLS:
        raise SettingError(
            "wake",
            "cells_per_diameter",
            f"the discs need {math.prod(shape) / 1e6:,.0f} million cells, and {MAX_DISC_CELLS / 1e6:g} million is the limit. {cure}.",
        )
    if workers.is_local:
        _require([MemoryNeed(size, "wake", "cells_per_diameter", cure)])
    return size


def _require(needs: Sequence[MemoryNeed]) -> None:
    needed, there = (LIBRARIES + total(needs)) / 1e9, _machine.memory() / 1e9
    if needs and needed > there:
        _, section, key, cure = max(needs)
        raise SettingError(
            section,
            key,
            f"the case needs about {needed:,.1f} GB, and this machine has {there:.1f} GB. {cure}.",
        )


def _of_cells(flow: FlowPlan, size: float) -> MemoryNeed:
    if isinstance(flow.mesh.cells, CellSizes):
        return MemoryNeed(size, "mesh", "cell_size", "Set a larger one, or use a coarser preset")
    return MemoryNeed(size, "mesh", "cells", "Use fewer cells")


def kept_flows(flow: FlowPlan | None) -> list[MemoryNeed]:
    if flow is None:
        return []
    return [_of_cells(flow, flow.most_flows * math.prod(flow.shape) * KEPT_PER_CELL)]


def farm_needs(
    flow: FlowPlan | None, energy: EnergyPlan, directions: int, turbines: int
) -> list[MemoryNeed]:
    """For scoring so many turbines with wakes in so many directions."""
    wakes = energy.wakes
    size = directions * turbines * (BYTES_PER_TURBINE + turbines * REACHED * BYTES_PER_PAIR)
    needs = [MemoryNeed(size, "wake", "direction_step", "Raise it, or use fewer turbines")]
    if energy.campaign and len(energy.campaign.levels) > 1:
        size = directions * len(energy.campaign.levels) * BYTES_PER_HISTOGRAM
        needs.append(
            MemoryNeed(size, "mast", "height", "Use fewer heights, or raise direction_step")
        )
    if flow and WAKE_MODELS[wakes.model].tracks_particles:
        size = flow.most_directions * len(energy.climate.classes) * TRACKING_PER_DIRECTION
        needs.append(MemoryNeed(size, "flow", "directions", "Solve fewer"))
    if wakes.model == "particle" and wakes.particles:
        # Random numbers for every particle, plane and direction, and the copies that shape them.
        span = np.ptp(energy.site.outline(energy.built.xy), axis=0).max()
        diameters = span / min(kind.diameter for kind in energy.types)
        size = directions * wakes.particles * (40 + 0.7 * diameters) * 20
        needs.append(MemoryNeed(size, "wake", "particles", "Use fewer"))
    return needs


def search_needs(
    flow: FlowPlan | None,
    energy: EnergyPlan,
    directions: int,
    rules: Constraints,
    search: SearchPlan,
) -> list[MemoryNeed]:
    most = min(max(search.tradeoffs.turbines, default=0), math.ceil(rules.room))
    turbines = rules.built.size + max(rules.most_with_room, most)
    tables, siting = METHODS[search.method].wake_tables, energy.siting
    masts = BYTES_PER_ANEMOMETER * len(energy.campaign.blended if energy.campaign else ())
    per_position = BYTES_PER_POSITION + masts + tables * turbines * REACHED * BYTES_PER_PAIR
    size = SEARCH_CACHES + candidate_estimate(rules, search.grid) * directions * per_position
    size += SITING_TABLES * bool(siting.constraints)
    for land in (each.land for each in (siting.roads, siting.cables) if each):
        size += BYTES_PER_NODE * shapely.box(*land.bounds).area / land.cell**2
    cure = 'Set a coarser one, or use method = "anneal"' if tables else "Set a coarser one"
    return [
        *farm_needs(flow, energy, directions, turbines),
        MemoryNeed(size, "optimize", "grid", cure),
    ]


def search_bytes(
    flow: FlowPlan | None,
    energy: EnergyPlan,
    directions: int,
    rules: Constraints,
    search: SearchPlan,
) -> float:
    """For one restart on a cluster's worker, which holds the flows too."""
    return total([*kept_flows(flow), *search_needs(flow, energy, directions, rules, search)])
