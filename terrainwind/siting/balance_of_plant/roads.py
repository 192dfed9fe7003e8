"""A network of roads: from those that exist, the cheapest turbine is joined, again and again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.balance_of_plant.plans import RoadPlan
from terrainwind.siting.balance_of_plant.step_grid import Reach, StepGrid, length_of
from terrainwind.terrain.surface import Terrain


class Road(NamedTuple):
    turbine: int
    """The turbine that it leads to, from the roads before it."""
    line: Array
    """Rows of x, y and elevation."""
    cost: float
    sharp_bends: int

    @property
    def length(self) -> float:
        return length_of(self.line)

    @property
    def steepest_grade(self) -> float:
        east, north, up = np.diff(self.line, axis=0).T
        return float((np.abs(up) / np.maximum(np.hypot(east, north), 1e-9)).max(initial=0))


class RoadModel:
    def __init__(self, terrain: Terrain, plan: RoadPlan) -> None:
        self.grid = grid = StepGrid(terrain, plan.land, plan.rules)
        nodes, points = grid.gates(plan.access)
        self._gates = dict(zip(nodes.tolist(), points, strict=True))
        self.access = grid.reach(nodes, grid.costs(nodes, points))

    def reaches(self, places: Array) -> Array:
        nodes, spurs = self.grid.spurs(places)
        return np.asarray(np.isfinite(self.access.cost[nodes] + spurs).any(axis=1))

    def network(self, places: Array) -> list[Road]:
        """A place that no road can reach gets none."""
        grid, gates, roads = self.grid, dict(self._gates), []
        reach = Reach(*(part.copy() for part in self.access))
        nodes, spurs = grid.spurs(places)
        while np.isfinite(total := reach.cost[nodes] + spurs).any():
            turbine, corner = (int(each) for each in np.unravel_index(total.argmin(), total.shape))
            path = grid.path(reach, nodes[turbine, corner])
            headings = reach.arrival[path]
            bends = grid.bends[headings[:-1], headings[1:]]
            cost = reach.cost[path[0]] + grid.steps[path[:-1], headings[1:]] @ bends
            line = grid.line(gates.get(path[0], grid.places[path[0]]), path, places[turbine])
            roads.append(
                Road(turbine, line, float(cost + spurs[turbine, corner]), int((bends > 1).sum()))
            )
            spurs[turbine] = np.inf
            for node in path.tolist():
                gates.pop(node, None)
            grid.extend(reach, path, 0.0)
        return roads
