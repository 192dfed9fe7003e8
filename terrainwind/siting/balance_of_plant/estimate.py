"""A quick estimate of the cost of roads and cables, which a search needs in microseconds.

Each turbine is linked to the nearest one that is nearer the root (the site's access or the
substation), or else to the root. A road between two places costs at least the difference of their
costs from any third, so the costs from a few landmarks stand for those of all pairs.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.siting.balance_of_plant.roads import RoadModel
from terrainwind.siting.plan import CablePlan

LANDMARKS = 16
X, Y, CABLE_LINK, ROAD_LINK, CABLE_ROOT, ROAD_ROOT = range(6)
"""The columns of `ties`: a turbine's place, and the costs of its links and from the roots."""


class NetworkCosts(NamedTuple):
    """The rates and tables of the estimate. A rate of zero leaves that network out."""

    road_costs: Array = np.zeros((2, 2, 1), np.float32)
    """`[i, j, origin]`: from the access, and from each landmark."""
    x0: float = 0.0
    y0: float = 0.0
    per_metre: float = 1.0
    road_rate: float = 0.0
    substation_x: float = 0.0
    substation_y: float = 0.0
    cable_rate: float = 0.0
    """Like `road_rate`, the cost of a metre."""
    feeder_rate: float = 0.0
    """Per kW and metre from the substation, for thicker cables and further strings."""

    def with_roads(self, roads: RoadModel, region: BaseGeometry, scale: float) -> NetworkCosts:
        """Add roads. Each landmark is the place in the region farthest from those before it."""
        grid, costs = roads.grid, [roads.access.cost]
        is_reached = np.isfinite(costs[0])
        # The test prepares its geometry, which is then not safe across threads.
        inside = np.flatnonzero(
            is_reached & shapely.intersects_xy(copy.copy(region), *grid.places.T)
        )
        if not len(inside):
            return self
        distance = costs[0][inside]
        for _ in range(LANDMARKS):
            costs.append(grid.paths_from(inside[[distance.argmax()]], np.zeros(1)).cost)
            distance = np.minimum(distance, costs[-1][inside])
        table = scale * np.nan_to_num(np.stack(costs, axis=1), posinf=0).reshape(*grid.shape, -1)
        nearest = ndimage.distance_transform_edt(
            ~is_reached.reshape(grid.shape), return_distances=False, return_indices=True
        )
        return self._replace(
            road_costs=table[tuple(nearest)].astype(np.float32),
            x0=float(grid.corner[0]),
            y0=float(grid.corner[1]),
            per_metre=1 / grid.cell,
            road_rate=scale * grid.rules.cost_per_metre,
        )

    def with_cables(self, plan: CablePlan, farm_kw: float, scale: float) -> NetworkCosts:
        capacities, prices = plan.rules.capacities, plan.rules.prices
        capacity, (x, y) = capacities.max(), map(float, plan.substation)
        # One thin string is in the links already.
        trunk = prices[capacities.argmax()] - prices.min() * min(capacity / farm_kw, 1)
        return self._replace(
            substation_x=x,
            substation_y=y,
            cable_rate=float(scale * prices.min()),
            feeder_rate=float(scale * trunk / capacity),
        )

    def ties(self, rows: int) -> Array:
        """Return a work array with a row for each turbine. Its last columns are the landmarks'."""
        return np.zeros((rows, ROAD_ROOT + self.road_costs.shape[2]))

    def total(self, x: Array, y: Array, ratings: Array) -> float:
        feeders = self.feeder_rate * np.hypot(x - self.substation_x, y - self.substation_y)
        return float(link(self, x, y, self.ties(len(x))) + feeders @ ratings)

    def additions(self, placed: Array, positions: Array, ratings: Array) -> Array:
        """Return what each position would add to the cost of those placed. Both are `[n, 2]`."""
        ties, out = self.ties(len(placed) + 1), np.empty(len(positions))
        link(self, placed[:, 0].copy(), placed[:, 1].copy(), ties)
        _additions(self, ties, np.ascontiguousarray(positions), ratings, out)
        return out


@inline
def _locate(costs: NetworkCosts, x: float, y: float, ties: Array, row: int) -> None:
    """Fill a row of the ties for a turbine that is linked straight to both roots."""
    table = costs.road_costs
    column = min(max((x - costs.x0) * costs.per_metre, 0.0), table.shape[0] - 1.000001)
    line = min(max((y - costs.y0) * costs.per_metre, 0.0), table.shape[1] - 1.000001)
    i, j = int(column), int(line)
    for origin in range(table.shape[2]):
        west = table[i, j, origin] + (line - j) * (table[i, j + 1, origin] - table[i, j, origin])
        east = table[i + 1, j, origin]
        east += (line - j) * (table[i + 1, j + 1, origin] - east)
        ties[row, ROAD_ROOT + origin] = west + (column - i) * (east - west)
    ties[row, X], ties[row, Y] = x, y
    ties[row, CABLE_ROOT] = costs.cable_rate * math.hypot(
        x - costs.substation_x, y - costs.substation_y
    )
    ties[row, CABLE_LINK], ties[row, ROAD_LINK] = ties[row, CABLE_ROOT], ties[row, ROAD_ROOT]


@lean_kernel
def _connect(costs: NetworkCosts, ties: Array, row: int, commit: int) -> float:
    """Return what a row adds to the links' cost. With `commit` 1, earlier rows may link to it."""
    saved = 0.0
    for other in range(row):
        distance = math.sqrt(
            (ties[row, X] - ties[other, X]) ** 2 + (ties[row, Y] - ties[other, Y]) ** 2
        )
        for network in range(2):
            column, root = CABLE_LINK + network, CABLE_ROOT + network
            child = other if ties[other, root] > ties[row, root] else row
            cost = distance * (costs.road_rate if network else costs.cable_rate)
            if network and cost < ties[child, column]:
                for origin in range(ROAD_ROOT, ties.shape[1]):
                    cost = max(cost, abs(ties[row, origin] - ties[other, origin]))
            if cost < ties[child, column]:
                saved += (ties[child, column] - cost) * (child == other)
                if commit or child == row:
                    ties[child, column] = cost
    return ties[row, CABLE_LINK] + ties[row, ROAD_LINK] - saved


@lean_kernel
def link(costs: NetworkCosts, x: Array, y: Array, ties: Array) -> float:
    """Fill the first rows of the ties, and return the cost of all links."""
    total = 0.0
    for row in range(len(x)):
        _locate(costs, x[row], y[row], ties, row)
        total += _connect(costs, ties, row, signed(1))
    return total


@inline
def feeder(costs: NetworkCosts, x: float, y: float, rating: float) -> float:
    return costs.feeder_rate * rating * math.hypot(x - costs.substation_x, y - costs.substation_y)


@lean_kernel
def addition(
    costs: NetworkCosts, ties: Array, row: int, x: float, y: float, rating: float
) -> float:
    """Return the cost of one more turbine, worked out in `row`, the first that is unused."""
    _locate(costs, x, y, ties, row)
    return _connect(costs, ties, row, signed(0)) + feeder(costs, x, y, rating)


@lean_kernel
def _additions(
    costs: NetworkCosts, ties: Array, positions: Array, ratings: Array, out: Array
) -> None:
    for n in range(len(out)):
        out[n] = addition(costs, ties, len(ties) - 1, positions[n, 0], positions[n, 1], ratings[n])
