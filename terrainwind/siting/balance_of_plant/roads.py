"""Roads over a grid of the ground: the cheapest turbine is joined to the network, in turn.

Dijkstra's search is written out, since SciPy's can neither charge for a bend nor go on from
earlier costs. Grade belongs to a step between cells, and not to a cell.
"""

import copy
import heapq
import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._jit import kernel, signed
from terrainwind.siting.balance_of_plant.plans import Land, RoadPlan, RoadRules
from terrainwind.terrain.surface import WATER_ROUGHNESS, Terrain

START = -1


@kernel
def spread(
    steps: Array, offsets: Array, bends: Array, cost: Array, arrival: Array, sources: Array
) -> None:
    """Lower each node's `cost` to that from the `sources`, and note its step of `arrival`.

    `steps` are `[node, heading]`, and `bends[before, after]` multiply them. A node keeps only its
    cheapest arrival, so that with bends a path is nearly, and not surely, the cheapest.
    """
    queue = [(cost[node], signed(node)) for node in sources]
    heapq.heapify(queue)
    while queue:
        so_far, node = heapq.heappop(queue)
        if so_far > cost[node]:
            continue
        for heading in range(len(offsets)):
            # The last row of the bends is that of a start.
            reached = so_far + steps[node, heading] * bends[arrival[node], heading]
            if reached < 1e30 and reached < cost[node + offsets[heading]]:
                following = node + offsets[heading]
                cost[following], arrival[following] = reached, heading
                heapq.heappush(queue, (reached, following))


MOVES = np.array([(i, j) for i in range(-3, 4) for j in range(-3, 4) if math.gcd(i, j) == 1])
"""32 headings. Fewer could not follow a contour across a steep side. Reversed, they are opposed."""
_LENGTHS = np.hypot(*MOVES.T)
_AROUND = np.array([(i, j) for i in range(-1, 3) for j in range(-1, 3)])
SPUR_PIECES = 3
SHARP_BEND = math.radians(60)
INSET = 0.05
"""Metres into a barrier, so that a turbine on its edge can be reached."""
POSITIONS_AT_ONCE = 10_000


class Reach(NamedTuple):
    """By node: the least cost from a network, and the heading of the last step."""

    cost: Array
    arrival: Array


class StepGrid:
    def __init__(self, terrain: Terrain, land: Land, rules: RoadRules) -> None:
        self.terrain, self.rules, self.cell = terrain, rules, land.cell
        west, south, east, north = land.bounds
        self.corner = np.array([west, south])
        self.shape = int((east - west) / land.cell) + 1, int((north - south) / land.cell) + 1
        self.places = self.corner + land.cell * np.indices(self.shape).reshape(2, -1).T
        self._barriers = land.barriers.buffer(-INSET)
        self._is_near_barrier = np.zeros(len(self.places), bool)
        if not self._barriers.is_empty:
            around = self._barriers.buffer(4 * land.cell, 2)
            self._is_near_barrier = shapely.intersects_xy(around, *self.places.T)
        ground = terrain.ground(*self.places.T).reshape(self.shape)
        self._gradient = np.reshape(np.gradient(ground, land.cell), (2, -1)).T
        self.offsets = MOVES @ np.array([self.shape[1], 1])
        self.steps = self._steps()
        """`[node, heading]`: the cost, which is infinite where there is no way."""
        headings = MOVES @ np.array([1, 1j])
        turn = np.abs(np.angle(headings[:, None] / headings))
        arcs = rules.bend_radius * turn * (turn > SHARP_BEND) / (land.cell * _LENGTHS)
        self.bends = 1 + np.pad(arcs, ((0, 1), (0, 0)))
        """A sharp bend costs as much as an arc of the least radius."""

    def _steps(self) -> Array:
        steps = np.full((len(self.places), len(MOVES)), np.inf, np.float32)
        index = np.indices(self.shape).reshape(2, -1).T
        for heading, move in enumerate(MOVES[: len(MOVES) // 2]):
            start = np.flatnonzero(((index + move >= 0) & (index + move < self.shape)).all(axis=1))
            end = start + self.offsets[heading]
            cost = self.costs(start, self.places[end], math.ceil(_LENGTHS[heading]))
            steps[start, heading] = steps[end, -1 - heading] = cost
        return steps

    def costs(self, nodes: Array, ends: Array, pieces: int = SPUR_PIECES) -> Array:
        """Return the costs of straight steps from nodes to points.

        Each of their pieces must keep the grade.
        """
        starts, rules = self.places[nodes], self.rules
        run = ends - starts
        length = np.hypot(*run.T)
        x, y = starts.T[..., None] + run.T[..., None] * np.linspace(0, 1, pieces + 1)
        rise, piece = np.abs(np.diff(self.terrain.ground(x, y))), length[:, None] / pieces
        is_open = (rise <= rules.max_grade * piece + 1e-12).all(axis=1)
        if not self.terrain.log_roughness.is_uniform:
            is_open &= (self.terrain.roughness(x, y) > 1.01 * WATER_ROUGHNESS).all(axis=1)
        doubtful = np.flatnonzero(is_open & self._is_near_barrier[nodes])
        is_open[doubtful] = ~self.crosses(starts[doubtful], ends[doubtful])
        east, north = self._gradient[nodes].T
        side = np.abs(east * run[:, 1] - north * run[:, 0]) / np.maximum(length, 1e-9)
        cost = np.hypot(piece, rise).sum(axis=1) * (1 + rules.earthworks * side)
        return np.where(is_open, rules.cost_per_metre * cost, np.inf)

    def crosses(self, starts: Array, ends: Array) -> Array:
        """Whether each straight line meets a barrier."""
        if self._barriers.is_empty or not len(starts):
            return np.zeros(len(starts), bool)
        # A prepared geometry is not safe across threads.
        barriers = copy.copy(self._barriers)
        shapely.prepare(barriers)
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.asarray(shapely.intersects(barriers, lines))

    def spurs(self, points: Array) -> tuple[Array, Array]:
        """`[point, 16]`: the nodes around each, and the cost of the step between the two."""
        index = np.floor((points - self.corner) / self.cell).astype(int)[:, None] + _AROUND
        is_inside = ((index >= 0) & (index < self.shape)).all(axis=2)
        nodes = np.where(is_inside, index @ np.array([self.shape[1], 1]), 0)
        costs = np.full(nodes.shape, np.inf)
        for first in range(0, len(points), POSITIONS_AT_ONCE):
            point, corner = np.nonzero(is_inside[first : first + POSITIONS_AT_ONCE])
            point += first
            costs[point, corner] = self.costs(nodes[point, corner], points[point])
        return nodes, costs

    def gates(self, access: BaseGeometry) -> tuple[Array, Array]:
        """The nodes beside an access, and its nearest point to each."""
        nodes = np.flatnonzero(shapely.intersects_xy(access.buffer(2 * self.cell), *self.places.T))
        lines = shapely.shortest_line(access, shapely.points(self.places[nodes]))
        return nodes, shapely.get_coordinates(lines)[::2]

    def reach(self, nodes: Array, costs: Array) -> Reach:
        """From nodes that have these costs to begin with."""
        count = len(self.places)
        found = Reach(np.full(count, np.inf), np.full(count, START, np.int8))
        self.extend(found, nodes[np.isfinite(costs)], costs[np.isfinite(costs)])
        return found

    def extend(self, reach: Reach, nodes: Array, costs: Array | float) -> None:
        reach.cost[nodes], reach.arrival[nodes] = costs, START
        if len(nodes):
            spread(self.steps, self.offsets, self.bends, *reach, nodes)

    def path(self, reach: Reach, node: int) -> Array:
        """The nodes from the network to this one."""
        nodes = [node]
        while (heading := reach.arrival[nodes[-1]]) != START:
            nodes.append(nodes[-1] - self.offsets[heading])
        return np.array(nodes[::-1])

    def line(self, start: Array, nodes: Array, end: Array) -> Array:
        """Rows of x, y and elevation, at every point where the grade was taken."""
        corners = np.vstack([start, self.places[nodes], end])
        lengths = np.hypot(*np.diff(corners, axis=0).T)
        pieces = np.ceil(lengths / self.cell - 1e-6).astype(int)
        pieces[[0, -1]] = SPUR_PIECES * (lengths[[0, -1]] > 1e-6)
        plan = [
            np.linspace(first, second, count, endpoint=False)
            for first, second, count in zip(corners, corners[1:], pieces, strict=False)
        ]
        return on_ground(self.terrain, np.vstack([*plan, end]))


def on_ground(terrain: Terrain, plan: Array) -> Array:
    return np.column_stack([plan, terrain.ground(*plan.T)])


def length_of(line: Array) -> float:
    """Metres over the ground."""
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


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
