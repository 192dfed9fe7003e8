"""Cables from the turbines to a substation: straight over the ground, or around its barriers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.siting.balance_of_plant.cable_tree import SLACK, carried, cheapest_tree
from terrainwind.siting.balance_of_plant.plans import CablePlan, CableType, RoadRules
from terrainwind.siting.balance_of_plant.step_grid import INSET, StepGrid, length_of, on_ground
from terrainwind.terrain.surface import Terrain

MOST_PIECES, MOST_SAMPLES = 32, 2e7
DETOUR_ROUNDS = 4
_ANY_GRADE = RoadRules(max_grade=1e6, cost_per_metre=1, earthworks=0, bend_radius=0)


class Cable(NamedTuple):
    turbine: int
    to: int | None
    """None for the substation."""
    line: Array
    """Rows of x, y and elevation."""
    load: float
    """kW, with all turbines at their rating."""
    kind: CableType
    cost: float
    crosses_barrier: bool
    """Where no way around was found."""

    @property
    def length(self) -> float:
        return length_of(self.line)


class CableModel:
    def __init__(self, terrain: Terrain, plan: CablePlan) -> None:
        self._terrain, self._plan = terrain, plan

    @cached_property
    def _grid(self) -> StepGrid:
        return StepGrid(self._terrain, self._plan.land, _ANY_GRADE)

    def network(self, places: Array, ratings: Array) -> list[Cable]:
        """A tree that meets barriers is sought again, with the lengths of its detours."""
        rules, ends = self._plan.rules, np.vstack([places, self._plan.substation])
        pieces = int(np.clip(MOST_SAMPLES / len(ends) ** 2, 2, MOST_PIECES))
        lengths, barriers = self._lengths(ends, pieces), self._plan.land.barriers.buffer(-INSET)
        detours: dict[tuple[int, int], Array | None] = {}
        for _ in range(DETOUR_ROUNDS):
            parent = cheapest_tree(lengths, ratings, rules.capacities, rules.prices)
            straight = shapely.linestrings(np.stack([places, ends[parent]], axis=1))
            blocked = np.flatnonzero(shapely.intersects(barriers, straight)).tolist()
            if not (new := [each for each in blocked if (each, parent[each]) not in detours]):
                break
            for turbine in new:
                detours[turbine, parent[turbine]] = self._detour(
                    ends, turbine, parent[turbine], lengths
                )
        flow = np.zeros(len(ends))
        carried(parent, ratings, flow, np.zeros(len(ends), np.int64))
        cables = []
        for turbine, (to, load) in enumerate(zip(parent.tolist(), flow.tolist(), strict=False)):
            direct = on_ground(self._terrain, np.linspace(ends[turbine], ends[to], pieces + 1))
            detour = detours.get((turbine, to), direct)
            line = direct if detour is None else detour
            kind = int(np.where(load <= rules.capacities * SLACK, rules.prices, np.inf).argmin())
            cost, end = rules.prices[kind] * length_of(line), to if to < len(places) else None
            cables.append(
                Cable(turbine, end, line, load, rules.types[kind], float(cost), detour is None)
            )
        return cables

    def _lengths(self, ends: Array, pieces: int) -> Array:
        rows = []
        for start in ends:
            line = np.linspace(start, ends, pieces + 1)
            rise = np.diff(self._terrain.ground(line[..., 0], line[..., 1]), axis=0)
            rows.append(np.hypot(np.hypot(*(ends - start).T) / pieces, rise).sum(axis=0))
        return np.array(rows)

    def _detour(self, ends: Array, turbine: int, to: int, lengths: Array) -> Array | None:
        """Also corrects the `lengths` of all that turbine's links that meet a barrier."""
        grid = self._grid
        nodes, spurs = grid.spurs(ends)
        reach = grid.reach(nodes[turbine], spurs[turbine])
        total = reach.cost[nodes] + spurs
        around = total.min(axis=1)
        longer = grid.crosses(np.tile(ends[turbine], (len(ends), 1)), ends) & np.isfinite(around)
        lengths[turbine, longer] = lengths[longer, turbine] = around[longer]
        if not np.isfinite(around[to]):
            return None
        return grid.line(ends[turbine], grid.path(reach, nodes[to, total[to].argmin()]), ends[to])

    def losses(self, cables: Sequence[Cable], power: Array, probability: Array) -> Array:
        """Each cable's mean `3 I^2 R` in kW, from each turbine's kW in winds `[turbine, wind]`."""
        flow = power.copy()
        # A cable's load is less than that of the next on its way.
        for cable in sorted(cables, key=lambda each: each.load):
            if cable.to is not None:
                flow[cable.to] += flow[cable.turbine]
        ohms = np.array([each.kind.resistance * each.length / 1000 for each in cables])
        return np.asarray(
            3e-3 * ohms * ((flow / self._plan.rules.kw_per_ampere) ** 2 @ probability)
        )
